"""What differs between two builds: their gauges, annual maxima and depths."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raingrid.hydrology.durations import duration_label
from raingrid.parallel import in_threads
from raingrid.progress import track
from raingrid.spatial.crs import transform
from raingrid.spatial.grid import Grid
from raingrid.storage.digests import file_digest
from raingrid.storage.json_files import plain
from raingrid.storage.rasters import read_grid, read_window
from raingrid.writers.spreadsheet import read_own_csv

_STATIONS, _MAXIMA = "stations.csv", "maxima.csv"
_DEPTHS = re.compile(r"depths/depth_[^_]+_(ari)?[\d.e+-]+y\.tif")
_TILE_CELLS = 1024
_MAP_CELLS = 250  # along the longer side
_NOTICEABLE_PERCENT = 1
# New records move a few maxima in and out of quality control; they do not take this many away.
_NOTABLE_PERCENT = 20
_NOTABLE_YEARS = 3

_Sampler = Callable[[str], np.ndarray]


def is_compared(name: str) -> bool:
    return name in (_STATIONS, _MAXIMA) or bool(_DEPTHS.fullmatch(name))


@dataclass
class ComparedBuild:
    """One of the two builds, with its files by their place in it."""

    build_id: str
    files: Mapping[str, Path]

    @cached_property
    def rasters(self) -> dict[str, Path]:
        return {Path(name).stem: self.files[name] for name in self.files if _DEPTHS.fullmatch(name)}

    @cached_property
    def grid(self) -> Grid:
        return read_grid(next(iter(self.rasters.values())))

    @cached_property
    def station_ids(self) -> list[str]:
        if _STATIONS not in self.files:
            return []
        return read_own_csv(self.files[_STATIONS])["station_id"].tolist()

    def area_km2(self) -> float:
        """That has values. All the depths of a build cover the same cells."""
        if not self.rasters:
            return 0
        path, tiles = next(iter(self.rasters.values())), self.grid.tiles(_TILE_CELLS)
        cells = sum(np.isfinite(read_window(path, tile)).sum() for tile in tiles)
        return float(cells * self.grid.cell_m**2 / 1e6)


def compare(old: ComparedBuild, new: ComparedBuild) -> dict[str, Any]:
    """The summary that changes.json holds; docs/how-to/scheduling.md lists its keys."""
    summary = {
        "old_build": old.build_id,
        "new_build": new.build_id,
        "gauges": {
            "old": len(old.station_ids),
            "new": len(new.station_ids),
            "gained": sorted(set(new.station_ids) - set(old.station_ids)),
            "lost": sorted(set(old.station_ids) - set(new.station_ids)),
        },
        "maxima": None,
        "rasters_added": [name for name in new.rasters if name not in old.rasters],
        "rasters_removed": [name for name in old.rasters if name not in new.rasters],
        "same_grid": None,
        "area_km2": None,
        "largest": None,
        "rasters": [],
        "map": None,
    }
    if _MAXIMA in old.files and _MAXIMA in new.files:
        summary["maxima"] = _count_losses(old.files[_MAXIMA], new.files[_MAXIMA])
    if names := [name for name in new.rasters if name in old.rasters]:
        summary |= _compare_depths(old, new, names)
    return plain(summary)


def _compare_depths(old: ComparedBuild, new: ComparedBuild, names: list[str]) -> dict[str, Any]:
    """At the centres of the coarser grid's cells, so that nothing is interpolated."""
    grid = old.grid if old.grid.cell_m > new.grid.cell_m else new.grid
    differing = [n for n in names if file_digest(old.rasters[n]) != file_digest(new.rasters[n])]
    read = differing or names[:1]  # one is needed to find the cells that have values
    tally = _Tally(grid)
    side_cells = max(int(_TILE_CELLS * min(old.grid.cell_m, new.grid.cell_m) / grid.cell_m), 1)
    tiles = list(grid.tiles(side_cells))
    for tile in track(tiles, len(tiles), "tiles compared"):
        percent = partial(_percent, _sampler(old, tile), _sampler(new, tile))
        tally.add(tile, zip(read, in_threads(percent, read), strict=True))
    both_km2, moved_km2 = (cells * grid.cell_m**2 / 1e6 for cells in (tally.cells, tally.moved))
    return {
        "same_grid": old.grid == new.grid,
        "area_km2": {
            "both": round(both_km2, 4),
            "moved": round(moved_km2, 4),
            "gained": round(max(new.area_km2() - both_km2, 0), 4),
            "lost": round(max(old.area_km2() - both_km2, 0), 4),
        },
        "largest": tally.largest,
        "rasters": [tally.row(name) for name in names] if tally.cells else [],
        "map": tally.map() if tally.cells else None,
    }


def _percent(before: _Sampler, after: _Sampler, name: str) -> np.ndarray:
    return 100 * (after(name) / before(name) - 1)


def _sampler(side: ComparedBuild, tile: Grid) -> _Sampler:
    """From a raster's name to its values under the tile's cell centres, in one row."""
    eastings, northings = tile.centres_m(np.ones(tile.shape, dtype=bool)).T
    if side.grid.crs != tile.crs:
        eastings, northings = transform(eastings, northings, tile.crs, side.grid.crs)
    rows, columns = (np.floor(place + 0.5) for place in side.grid.position(eastings, northings))
    inside = (rows >= 0) & (rows < side.grid.rows) & (columns >= 0) & (columns < side.grid.columns)
    if not inside.any():
        return lambda _: np.full(inside.shape, np.nan)
    rows, columns = rows[inside].astype(int), columns[inside].astype(int)
    top, left = int(rows.min()), int(columns.min())
    window = side.grid.window(top, left, int(rows.max()) - top + 1, int(columns.max()) - left + 1)
    places = (rows - top) * window.columns + columns - left

    def sampled(name: str) -> np.ndarray:
        values = np.full(inside.shape, np.nan)
        values[inside] = read_window(side.rasters[name], window).take(places)
        return np.where(values > 0, values, np.nan)

    return sampled


class _Tally:
    """Running totals of the changes in percent, a tile at a time."""

    def __init__(self, grid: Grid) -> None:
        self.cells = self.moved = 0
        self.largest: dict[str, Any] | None = None
        self._grid, self._step = grid, math.ceil(max(grid.shape) / _MAP_CELLS)
        shape = [math.ceil(cells / self._step) for cells in grid.shape]
        self._rises, self._falls = np.full((2, *shape), np.nan)
        self._parts: dict[str, list[tuple[float, ...]]] = {}

    def add(self, tile: Grid, changes: Iterator[tuple[str, np.ndarray]]) -> None:
        rises, falls = np.full((2, tile.rows * tile.columns), np.nan)
        for name, percent in changes:
            known = percent[np.isfinite(percent)]
            if known.size:
                part = known.size, known.sum(), known.min(), known.max()
                self._parts.setdefault(name, []).append(part)
                if np.abs(known).max() > (abs(self.largest["percent"]) if self.largest else 0):
                    self.largest = _largest(name, percent, tile)
                rises, falls = np.fmax(rises, percent), np.fmin(falls, percent)
        self.cells += int(np.isfinite(rises).sum())
        self.moved += int((np.fmax(rises, -falls) > _NOTICEABLE_PERCENT).sum())
        places = np.indices(tile.shape).reshape(2, -1).T + tile.offset_in(self._grid)
        blocks = tuple(places.T // self._step)
        np.fmax.at(self._rises, blocks, rises)
        np.fmin.at(self._falls, blocks, falls)

    def row(self, name: str) -> dict[str, Any]:
        cells, sums, lows, highs = np.array(self._parts.get(name, [(self.cells, 0, 0, 0)])).T
        return {
            "raster": name,
            "cells": int(cells.sum()),
            "mean_percent": round(sums.sum() / cells.sum(), 4),
            "lowest_percent": round(lows.min(), 4),
            "highest_percent": round(highs.max(), 4),
        }

    def map(self) -> dict[str, Any]:
        """The greatest change, up or down, of any raster in each block of cells."""
        percent = np.where(self._rises > -self._falls, self._rises, self._falls)
        rows, columns = percent.shape
        blocks = {"cell_m": self._grid.cell_m * self._step, "rows": rows, "columns": columns}
        return {"grid": asdict(self._grid) | blocks, "percent": percent.round(2)}


def _largest(name: str, percent: np.ndarray, tile: Grid) -> dict[str, Any]:
    place = int(np.nanargmax(np.abs(percent)))
    row, column = divmod(place, tile.columns)
    where = {"easting": tile.eastings[column], "northing": tile.northings[row], "crs": tile.crs}
    return {"raster": name, "percent": percent[place], **where}


def describe(summary: Mapping[str, Any]) -> list[str]:
    """A summary in a few sentences."""
    gauges = summary["gauges"]
    gained, lost = (_counted(gauges[kind], kind) for kind in ("gained", "lost"))
    lines = [f"Gauges: {gauges['old']} before, {gauges['new']} now; {gained}, {lost}."]
    if (maxima := summary.get("maxima")) and (maxima["lost"] or maxima["old"] != maxima["new"]):
        lines.append("Annual maxima: {old:,} before, {new:,} now; {lost:,} lost.".format(**maxima))
    if summary["rasters_added"] or summary["rasters_removed"]:
        added, removed = (_counted(summary[f"rasters_{k}"], k) for k in ("added", "removed"))
        lines.append(f"Depth rasters: {added}, {removed}.")
    if not summary["rasters"]:
        return [*lines, "Depths: not compared, as the builds have no raster or no place in common."]
    if not summary["same_grid"]:
        lines.append("The grids differ: depths are compared at the coarser one's cell centres.")
    area, largest = summary["area_km2"], summary["largest"]
    if area["gained"] or area["lost"]:
        lines.append(f"Area with values: {area['gained']:g} km² gained, {area['lost']:g} lost.")
    if largest is None:
        return [*lines, "Depths: none moved."]
    return [
        *lines,
        f"Depths moved by over {_NOTICEABLE_PERCENT}% in {area['moved'] / area['both']:.1%} of the "
        f"area, and most by {largest['percent']:+.3g}%: {largest['raster']} at "
        f"{largest['easting']:.0f}, {largest['northing']:.0f}.",
    ]


def _counted(names: list[str], what: str) -> str:
    shown = ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
    return f"{len(names)} {what} ({shown})" if names else f"none {what}"


def _count_losses(old: Path, new: Path) -> dict[str, Any] | None:
    """From two builds' maxima.csv. What one gauge gains does not make up for another's loss."""
    before, after = _maxima_counts(old), _maxima_counts(new)
    if before.empty:  # it was made from a rainfall grid alone
        return None
    lost = (before - after.reindex(before.index, fill_value=0)).clip(lower=0)
    percent = 100 * lost.groupby("duration_min").sum() / before.groupby("duration_min").sum()
    notable = lost[(lost >= _NOTABLE_YEARS) & (100 * lost / before > _NOTABLE_PERCENT)]
    worst_first = notable.groupby("station_id").max().sort_values(ascending=False, kind="stable")
    return {
        "old": before.sum(),
        "new": after.sum(),
        "lost": lost.sum(),
        # The duration that lost most, as a few recording gauges may stand among many daily ones.
        "duration": duration_label(percent.idxmax()),
        "lost_percent": round(percent.max(), 4),
        "gauges": worst_first.index.tolist(),
    }


def _maxima_counts(path: Path) -> pd.Series:
    """The number of maxima, by gauge and duration."""
    import pyarrow as pa
    from pyarrow import csv

    types = {"station_id": pa.string(), "duration_min": pa.float64()}
    table = csv.read_csv(
        path,
        parse_options=csv.ParseOptions(newlines_in_values=True),
        convert_options=csv.ConvertOptions(column_types=types, include_columns=list(types)),
    )
    counts = table.group_by(list(types)).aggregate([([], "count_all")]).to_pandas()
    return counts.set_index(list(types))["count_all"].sort_index()


def loss_warning(summary: Mapping[str, Any]) -> str | None:
    """What to say of a summary of changes, if the network or any gauge lost much."""
    losses = summary.get("maxima")
    if not losses or not (losses["gauges"] or losses["lost_percent"] > _NOTABLE_PERCENT):
        return None
    gauges, where = losses["gauges"], ""
    if gauges:
        others = f" and {len(gauges) - 3} more" if len(gauges) > 3 else ""
        where = f", with over {_NOTABLE_PERCENT}% lost at {', '.join(gauges[:3])}{others}"
    return (
        f"this build has lost {losses['lost_percent']:.3g}% of the last one's {losses['duration']} "
        f"annual maxima{where}. Unless that was meant, look for a file that is missing or cut short"
    )
