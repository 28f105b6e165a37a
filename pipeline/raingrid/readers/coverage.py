"""A user's raster, or set of tiles, sampled in any CRS and at any scale.

A sample is the area-weighted mean of the pixels with data in a square about its point. The square
is at least one pixel wide, where that mean is bilinear interpolation. GDAL's warper is not used:
its approximate transformer and its choice of kernel width depend on the window asked for, whereas
here a sample depends on its point alone.
"""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from rasterio.transform import Affine

from raingrid.errors import InputError
from raingrid.parallel import in_threads
from raingrid.readers.raster_files import RasterFile, describe_rasters
from raingrid.spatial.boxes import box_sums
from raingrid.spatial.crs import is_geographic, transform
from raingrid.spatial.grid import Grid

log = logging.getLogger(__name__)

_BLOCK_PIXELS = 512
_POINTS_AT_ONCE = 200_000
# A change of CRS is taken as linear about anchors this far apart, which is right to about 10 cm.
_ANCHOR_SPACING_M = 1000.0
# Below this share of a pixel, rounding in the summed-area table would show in the mean.
_LEAST_PIXELS = 1e-3
# A large raster is judged by so many blocks, spread over it.
_SAMPLE_BLOCKS, _SAMPLE_PIXELS = 64, 256
_LEAST_REPEATS = 5
# Among fewer different values, as on a map of classes, a gap says nothing.
_LEAST_DISTINCT = 20
# So many gauges can show that a raster agrees poorly with them, and that it is unrelated.
SOME_GAUGES, _MANY_GAUGES = 8, 20
# For heights, the rank correlation is over 0.8 in five real networks, with pixels of up to 9 km.
_WEAK_CORRELATION = 0.5


@dataclass(frozen=True)
class Quantity:
    """What a raster is a map of, and the range that it has on Earth."""

    name: str
    units: str
    lowest: float
    highest: float
    # Among gauges that differ by this much, a true map has at least this rank correlation.
    clear_spread: float = math.inf
    least_correlation: float = 0

    def allows(self, values: np.ndarray) -> np.ndarray:
        return (values >= self.lowest) & (values <= self.highest)


# The shore of the Dead Sea is at -430 m, and the top of Everest at 8,849 m.
ELEVATION = Quantity("heights", "m", -500, 8_900, clear_spread=100, least_correlation=0.3)
# Even the Atacama has some rain, and the wettest places have about 12,000 mm.
ANNUAL_RAINFALL = Quantity("average annual rainfall", "mm", 0.01, 20_000, clear_spread=300)
THUNDER_DAYS = Quantity("thunder days", "a season", 0, 366)


def read_coverage(paths: Sequence[Path], assumed_crs: str | None, quantity: Quantity) -> "Coverage":
    """A Coverage, with a warning of the values that it takes as no data."""
    coverage = Coverage(paths, assumed_crs, quantity)
    if (found := coverage.no_data).size:
        values = " and ".join(f"{value:g}" for value in found[:3])
        log.warning(
            "%s holds %s, which cannot be %s in %s: those pixels are taken as no data",
            Path(paths[0]).name + (" or another tile" if len(paths) > 1 else ""),
            values if found.size <= 3 else f"values such as {found[0]:g} and {found[-1]:g}",
            *(quantity.name, quantity.units),
        )
    return coverage


class Coverage:
    """A map of one quantity, less the values that cannot be that. It can be pickled.

    ``assumed_crs`` serves for files that state no CRS.
    """

    def __init__(
        self, paths: Sequence[Path], assumed_crs: str | None = None, quantity: Quantity = ELEVATION
    ) -> None:
        if not paths:
            raise InputError("no raster was given")
        self.files = describe_rasters([Path(path) for path in paths], assumed_crs)
        self._quantity = quantity
        self.no_data = _undeclared_no_data(self.files, quantity)
        self._codes = self.no_data[quantity.allows(self.no_data)]

    def on_grid(self, window: Grid, support_m: float | None = None) -> np.ndarray:
        """The mean over each cell, or over a square of side ``support_m`` about it."""
        centres_m = window.centres_m(np.ones(window.shape, dtype=bool))
        parts_m = np.array_split(centres_m, len(centres_m) // _POINTS_AT_ONCE + 1)
        means = partial(self.at_points, crs=window.crs, support_m=support_m or window.cell_m)
        return np.concatenate(list(in_threads(means, parts_m))).reshape(window.shape)

    def at_points(self, points_m: np.ndarray, crs: str, support_m: float) -> np.ndarray:
        """The mean over a square of side ``support_m`` about each point; NaN where no data is."""
        points_m = np.asarray(points_m, dtype=float).reshape(-1, 2)
        known = np.isfinite(points_m).all(axis=1)
        totals = np.zeros((3, known.sum()))
        for file_crs in sorted({file.crs for file in self.files}) if known.any() else ():
            anchors = _Anchors(points_m[known], crs, file_crs)
            for file in self.files:
                if file.crs == file_crs:
                    for near, starts, ends in anchors.boxes(file, support_m):
                        totals[:, near] += _sums(file, starts, ends, self._is_data)
        weighted, weight, pixels = totals
        means = np.full(len(points_m), np.nan)
        means[known] = weighted / np.where(pixels >= _LEAST_PIXELS, weight, np.nan)
        return means

    def near_points(self, points_m: np.ndarray, crs: str, support_m: float) -> np.ndarray:
        """As at_points, but a point just off the data, as on a coast, takes the nearest there is.

        The square doubles until it meets data, or is both 10 km and three pixels wide.
        """
        points_m = np.asarray(points_m, dtype=float).reshape(-1, 2)
        means = self.at_points(points_m, crs, support_m)
        pixel_m = self.files[0].pixel_m
        side_m, widest_m = max(support_m, pixel_m), max(10_000, 3 * pixel_m)
        while side_m < widest_m and (missing := np.isnan(means)).any():
            side_m = min(2 * side_m, widest_m)
            means[missing] = self.at_points(points_m[missing], crs, side_m)
        return means

    def _is_data(self, values: np.ndarray) -> np.ndarray:
        return self._quantity.allows(values) & ~np.isin(values, self._codes)


class _Anchors:
    """Points, and how a metre east and a metre north of each look in a raster's CRS."""

    def __init__(self, points_m: np.ndarray, crs: str, file_crs: str) -> None:
        nodes = np.round(points_m / _ANCHOR_SPACING_M)
        self.offsets_m = points_m - nodes * _ANCHOR_SPACING_M
        unique, self.anchor = np.unique(nodes[:, 0] + 1j * nodes[:, 1], return_inverse=True)
        here_m = (unique + np.array([[0], [1], [1j]])) * _ANCHOR_SPACING_M
        moved = np.stack(transform(here_m.real, here_m.imag, crs, file_crs), axis=-1)
        self.origins, steps = moved[0], moved[1:] - moved[0]
        self.geographic = is_geographic(file_crs)
        if self.geographic:
            steps[..., 0] = (steps[..., 0] + 180) % 360 - 180
        self.per_metre = steps / _ANCHOR_SPACING_M

    def boxes(self, file: RasterFile, side_m: float) -> Iterator[tuple[np.ndarray, ...]]:
        """The points near a file, and each one's square as first and last (column, row).

        The square lies along the file's axes, so that its sum is quick to take.
        """
        to_pixels = ~file.transform
        east, north = (_turned(step, to_pixels) for step in self.per_metre)
        half = np.maximum(side_m * np.hypot(east, north), 1) / 2
        reach = half + (np.abs(east) + np.abs(north)) * _ANCHOR_SPACING_M
        for turn in (-360, 0, 360) if self.geographic else (0,):
            origins = self.origins + np.array([turn, 0])
            origins = _turned(origins, to_pixels) + np.array([to_pixels.c, to_pixels.f])
            reached = _overlap(origins - reach, origins + reach, (file.columns, file.rows))
            if reached.any():
                near = np.flatnonzero(reached[self.anchor])
                anchor, offsets_m = self.anchor[near], self.offsets_m[near]
                centres = origins[anchor] + east[anchor] * offsets_m[:, :1]
                centres += north[anchor] * offsets_m[:, 1:]
                yield near, centres - half[anchor], centres + half[anchor]


def _turned(vectors: np.ndarray, by: Affine) -> np.ndarray:
    # Not a matrix product, whose rounding may depend on how many vectors there are.
    return vectors[:, :1] * np.array([by.a, by.d]) + vectors[:, 1:] * np.array([by.b, by.e])


def _overlap(starts: np.ndarray, ends: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    return (ends[:, 0] > 0) & (ends[:, 1] > 0) & (starts[:, 0] < size[0]) & (starts[:, 1] < size[1])


def _sums(
    file: RasterFile,
    starts: np.ndarray,
    ends: np.ndarray,
    is_data: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Each box's weighted sum, weight and count of pixels, taken a fixed block at a time."""
    totals = np.zeros((3, len(starts)))
    members = _boxes_by_block(file, starts, ends)
    blocks = file.read_blocks(list(members), _BLOCK_PIXELS)
    for (corner, boxes), values in zip(members.items(), blocks, strict=True):
        valid = is_data(values)
        start, end = starts[boxes] - corner, ends[boxes] - corner
        box_pixels = (end - start).prod(axis=1)
        pixels = box_sums(valid, start, end)
        totals[0, boxes] += box_sums(np.where(valid, values, 0), start, end) / box_pixels
        totals[1, boxes] += pixels / box_pixels
        totals[2, boxes] += pixels
    return totals


def _boxes_by_block(
    file: RasterFile, starts: np.ndarray, ends: np.ndarray
) -> dict[tuple[int, int], np.ndarray]:
    """For the corner of each block that any box meets, those boxes' numbers."""
    size = (file.columns, file.rows)
    boxes = np.flatnonzero(_overlap(starts, ends, size))
    if not boxes.size:
        return {}
    first, last = (
        np.clip(edge[boxes], 0, np.subtract(size, 1)).astype(int) // _BLOCK_PIXELS
        for edge in (starts, ends)
    )
    members = {}
    for row in range(first[:, 1].min(), last[:, 1].max() + 1):
        in_row = np.flatnonzero((first[:, 1] <= row) & (row <= last[:, 1]))
        left, right = first[in_row, 0], last[in_row, 0]
        for column in range(left.min(), right.max() + 1) if in_row.size else ():
            if (inside := (left <= column) & (column <= right)).any():
                members[column * _BLOCK_PIXELS, row * _BLOCK_PIXELS] = boxes[in_row[inside]]
    return members


def _undeclared_no_data(files: Sequence[RasterFile], quantity: Quantity) -> np.ndarray:
    """The values that are out of range, or are codes, in order."""
    values, counts = np.unique(np.concatenate(list(_samples(files))), return_counts=True)
    allowed = quantity.allows(values)
    return np.union1d(values[~allowed], _codes(values[allowed], counts[allowed]))


def _codes(values: np.ndarray, counts: np.ndarray) -> list[float]:
    """A code, such as -99 or 999, is the lowest or highest value, repeated, far from the rest.

    A true extreme is a single peak, or has other values close to it. Zero is never a code, as
    heights of zero are judged against the gauges.
    """
    if len(values) < _LEAST_DISTINCT:
        return []
    codes = []
    for end, ordered in ((0, values), (-1, values[::-1])):
        # The gap to the next value is over 50 units, and wider than the next ten gaps together.
        gap, next_ten = abs(ordered[0] - ordered[1]), abs(ordered[1] - ordered[11])
        if ordered[0] and counts[end] >= _LEAST_REPEATS and gap > max(50, next_ten):
            codes.append(ordered[0])
    return codes


def _samples(files: Sequence[RasterFile]) -> Iterator[np.ndarray]:
    chosen = files[:: math.ceil(len(files) / _SAMPLE_BLOCKS)]
    per_side = math.isqrt(_SAMPLE_BLOCKS // len(chosen))
    for file in chosen:
        columns, rows = (_starts(size, per_side) for size in (file.columns, file.rows))
        corners = [(column, row) for row in rows for column in columns]
        for block in file.read_blocks(corners, _SAMPLE_PIXELS):
            yield block[np.isfinite(block)]


def _starts(size: int, most: int) -> list[int]:
    """Of blocks along one side, from edge to edge."""
    last = (size - 1) // _SAMPLE_PIXELS
    return (np.unique(np.linspace(0, last, most).round()) * _SAMPLE_PIXELS).astype(int).tolist()


class Comparison:
    """A raster's values at gauges, beside the gauges' own. Both are NaN where unknown."""

    def __init__(self, quantity: Quantity, name: str, mapped: pd.Series, gauged: pd.Series) -> None:
        self._quantity, self._name = quantity, name
        both = pd.DataFrame({"mapped": mapped, "gauged": gauged}).dropna()
        self.count, self.middle = len(both), both.median()
        self.spread = both.quantile(0.9) - both.quantile(0.1)
        # Where the gauges differ little, their order says nothing about a raster.
        self.correlation = np.nan
        if self.count >= SOME_GAUGES and self.spread["gauged"] >= 0.3 * quantity.clear_spread:
            self.correlation = np.nan_to_num(both.corr("spearman").iloc[0, 1])

    def __str__(self) -> str:
        mapped, gauged = self.middle
        return (
            f"at the gauges it is typically {mapped:.0f}, where they have {gauged:.0f} "
            f"{self._quantity.units}"
        )

    def check(self, is_level_wrong: bool, advice: str) -> None:
        """Refuse a raster that contradicts the gauges, and warn of one that agrees poorly."""
        quantity = self._quantity
        is_clear = self.count >= _MANY_GAUGES and self.spread["gauged"] >= quantity.clear_spread
        unrelated = is_clear and self.correlation < quantity.least_correlation
        if unrelated or is_level_wrong:
            raise InputError(
                f"this does not look like a map of {quantity.name} in {quantity.units}: {self}"
                f"{', and it does not rise where they do' if unrelated else ''}. {advice}",
                self._name,
            )
        if self.correlation < _WEAK_CORRELATION:
            log.warning(
                "%s agrees poorly with the gauges (rank correlation %.2f); check that it is a map "
                "of %s, and the gauges' coordinates",
                *(self._name, self.correlation, quantity.name),
            )


def check_annual_rainfall(
    name: str, mapped_mm: pd.Series, gauged_mm: pd.Series, maxima: pd.DataFrame
) -> None:
    """Refuse a raster that is under half or over twice the gauges' annual rainfall.

    Gauges that have only maxima still show that a year's rain is at least its largest storm.
    """
    advice = "Check inputs.saar, or leave it out to have annual rainfall mapped from the gauges"
    found = Comparison(ANNUAL_RAINFALL, name, mapped_mm, gauged_mm)
    mapped, gauged = found.middle
    found.check(mapped < gauged / 2 or mapped > 2 * gauged, advice)
    storms_mm = maxima.groupby(["station_id", "duration_min"], observed=True)["depth_mm"].median()
    storms_mm = storms_mm.groupby("station_id", observed=True).max()
    if (mapped_mm / storms_mm).median() < 1:
        raise InputError(
            f"this does not look like a map of annual rainfall in mm: at the gauges it is "
            f"typically {mapped_mm.median():.0f}, less than their annual maxima of "
            f"{storms_mm.median():.0f} mm. {advice}",
            name,
        )
