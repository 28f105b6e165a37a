"""Small cloud-optimised GeoTIFFs, of which a build writes and compares hundreds on one grid.

GDAL spends most of its time on such a file in setting up and on the CRS. So it lays out one blank
file for the grid, and each raster is that file's header with its own metadata and tiles. Reading
goes straight to the tiles. The layout is that of TIFF 6.0 and of GDAL's COG driver.
"""

import struct
from collections.abc import Iterator, Mapping
from enum import IntEnum
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from isal import isal_zlib

from raingrid.spatial.grid import Grid

# A raster no wider or taller than this is held in memory and needs no overviews.
SMALL_SIDE_CELLS = 512
BLOCK_CELLS = 256
_MOST_BYTES = 1_100_000  # four tiles that do not compress, and a header
_ENTRY = struct.Struct("<HHII")  # tag, type, count, and the values or else their offset
_UNREADABLE: tuple[Any, ...] = (OSError, KeyError, ValueError, struct.error, isal_zlib.error)
_ASCII = 2
_TYPES = {3: "H", 4: "I", 12: "d"}


class _Tag(IntEnum):
    WIDTH = 256
    LENGTH = 257
    BITS_PER_SAMPLE = 258
    COMPRESSION = 259
    SAMPLES_PER_PIXEL = 277
    PREDICTOR = 317
    TILE_WIDTH = 322
    TILE_LENGTH = 323
    TILE_OFFSETS = 324
    TILE_BYTE_COUNTS = 325
    SAMPLE_FORMAT = 339
    PIXEL_SCALE = 33550
    TIEPOINT = 33922
    GDAL_METADATA = 42112


# One band of float32, in deflated tiles, with no predictor.
_LAYOUT = {
    _Tag.BITS_PER_SAMPLE: 32,
    _Tag.SAMPLE_FORMAT: 3,
    _Tag.SAMPLES_PER_PIXEL: 1,
    _Tag.COMPRESSION: 8,
    _Tag.PREDICTOR: 1,
    _Tag.TILE_WIDTH: BLOCK_CELLS,
    _Tag.TILE_LENGTH: BLOCK_CELLS,
}


class _Tiff:
    """The tags of a little-endian TIFF's first image."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        (directory,) = struct.unpack_from("<I", content, 4)
        (count,) = struct.unpack_from("<H", content, directory)
        places = (directory + 2 + _ENTRY.size * number for number in range(count))
        self.entries = {_ENTRY.unpack_from(content, place)[0]: place for place in places}

    def values_at(self, tag: _Tag) -> tuple[str, int]:
        """Their struct format, and where they are. Up to four bytes stand in the entry itself."""
        _, kind, count, offset = _ENTRY.unpack_from(self._content, self.entries[tag])
        layout = f"<{count}{_TYPES[kind]}"
        return layout, self.entries[tag] + 8 if struct.calcsize(layout) <= 4 else offset

    def __getitem__(self, tag: _Tag) -> tuple[Any, ...]:
        layout, place = self.values_at(tag)
        return struct.unpack_from(layout, self._content, place)


def filled(
    blank: bytes, values: np.ndarray, tags: Mapping[str, str], band_tags: Mapping[str, str]
) -> bytes:
    """A COG of these values. ``blank`` is GDAL's, of the same shape and with no overviews."""
    header = _Tiff(blank)
    file = bytearray(blank[: header[_Tag.TILE_OFFSETS][0] - 4])
    file += bytes(len(file) % 2)  # a tag's values start on a word boundary
    metadata, entry = _metadata(tags, band_tags), header.entries[_Tag.GDAL_METADATA]
    _ENTRY.pack_into(file, entry, _Tag.GDAL_METADATA, _ASCII, len(metadata), len(file))
    file += metadata
    offsets, sizes = [], []
    for part in _parts(values):
        tile = np.zeros((BLOCK_CELLS, BLOCK_CELLS), dtype="<f4")
        tile[: part.shape[0], : part.shape[1]] = part
        packed = isal_zlib.compress(tile.data, 1)  # four times as fast as libdeflate
        offsets.append(len(file) + 4)
        sizes.append(len(packed))
        # In a COG, a tile's size comes before it, and its last four bytes are repeated after it.
        file += struct.pack("<I", len(packed)) + packed + packed[-4:]
    for tag, numbers in ((_Tag.TILE_OFFSETS, offsets), (_Tag.TILE_BYTE_COUNTS, sizes)):
        layout, place = header.values_at(tag)
        struct.pack_into(layout, file, place, *numbers)
    return bytes(file)


def read_small(path: Path, crs: str) -> tuple[Grid, np.ndarray] | None:
    """A raster's cells and values; or None if it is not such a file, and so is left to GDAL."""
    try:
        if Path(path).stat().st_size > _MOST_BYTES:
            return None
        content = Path(path).read_bytes()
        if not content.startswith(b"II*\0"):
            return None
        tiff = _Tiff(content)
        shape = tiff[_Tag.LENGTH] + tiff[_Tag.WIDTH]
        is_ours = all(tiff[tag] == (value,) for tag, value in _LAYOUT.items())
        if not is_ours or max(shape) > SMALL_SIDE_CELLS:
            return None
        values = np.empty(shape, dtype=np.float32)
        places = zip(tiff[_Tag.TILE_OFFSETS], tiff[_Tag.TILE_BYTE_COUNTS], strict=True)
        for part, (start, size) in zip(_parts(values), places, strict=True):
            raw = isal_zlib.decompress(content[start : start + size], bufsize=4 * BLOCK_CELLS**2)
            tile = np.frombuffer(raw, "<f4").reshape(BLOCK_CELLS, BLOCK_CELLS)
            part[:] = tile[: part.shape[0], : part.shape[1]]
        west_m, north_m = tiff[_Tag.TIEPOINT][3:5]
        return Grid(crs, west_m, north_m, tiff[_Tag.PIXEL_SCALE][0], *values.shape), values
    except _UNREADABLE:
        return None


def _metadata(tags: Mapping[str, str], band_tags: Mapping[str, str]) -> bytes:
    roles = {"UNITTYPE": ' role="unittype"', "DESCRIPTION": ' role="description"'}
    items = {f'name="{name}"': text for name, text in tags.items()}
    for name, text in band_tags.items():
        items[f'name="{name}" sample="0"{roles.get(name, "")}'] = text
    # GDAL unescapes a value twice.
    lines = "".join(f"  <Item {key}>{escape(escape(text))}</Item>\n" for key, text in items.items())
    return f"<GDALMetadata>\n{lines}</GDALMetadata>\n\0".encode()


def _parts(values: np.ndarray) -> Iterator[np.ndarray]:
    """A view of each tile's cells."""
    for row in range(0, values.shape[0], BLOCK_CELLS):
        for column in range(0, values.shape[1], BLOCK_CELLS):
            yield values[row : row + BLOCK_CELLS, column : column + BLOCK_CELLS]
