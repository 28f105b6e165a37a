"""Which cells polygons cover, and how much of each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from raingrid.spatial.grid import Grid

_OVERLAPS_AT_ONCE = 1_000_000
# A polygon that ends on a cell's edge can reach into the next cell by rounding.
_LEAST_AREA_M2 = 1e-3
# Positions are rounded to this share of a cell, so that sums of their differences are exact.
_RESOLUTION = 2.0**-32


@dataclass(frozen=True)
class Overlaps:
    """One element for each polygon and cell of a window that meet."""

    polygon: np.ndarray
    row: np.ndarray
    column: np.ndarray
    share: np.ndarray  # of the cell

    def where(self, chosen: np.ndarray) -> "Overlaps":
        return Overlaps(*(values[chosen] for values in vars(self).values()))


def overlaps(polygons: np.ndarray, chosen: np.ndarray, window: Grid) -> Iterator[Overlaps]:
    """For the chosen polygons, in batches, since nested ones may cover each cell many times."""
    west, south, east, north = shapely.bounds(polygons[chosen]).T
    columns = np.minimum((east - west) / window.cell_m + 2, window.columns)
    rows = np.minimum((north - south) / window.cell_m + 2, window.rows)
    batch_numbers = np.cumsum(rows * columns) // _OVERLAPS_AT_ONCE
    for number in np.unique(batch_numbers):
        yield _overlaps(polygons, chosen[batch_numbers == number], window)


def _overlaps(polygons: np.ndarray, chosen: np.ndarray, window: Grid) -> Overlaps:
    """Exact areas, by Green's theorem.

    Each piece of an outline adds its signed height to the cells east of it in its row, and to its
    own cell that height times the width that lies east of it.
    """
    parts, owner = parts_within(polygons[chosen], window.bounds_m)
    if not len(parts):
        return Overlaps(owner, owner, owner, np.empty(0))
    starts, ends, part = _pieces(parts, window)
    middles, heights = (starts + ends) / 2, ends[0] - starts[0]
    cell = np.minimum(middles.astype(np.intp), np.array(window.shape)[:, np.newaxis] - 1)
    # Each polygon has a box of cells, and the boxes lie end to end in one array.
    owners, firsts, box = np.unique(owner[part], return_index=True, return_inverse=True)
    corner = np.minimum.reduceat(cell, firsts, axis=1)
    rows, columns = np.maximum.reduceat(cell, firsts, axis=1) - corner + 1
    offsets = np.append(0, np.cumsum(rows * columns))
    place = offsets[box] + (cell[0] - corner[0, box]) * columns[box] + cell[1] - corner[1, box]
    share = np.cumsum(np.bincount(place, heights, offsets[-1]))
    share -= np.bincount(place, heights * (middles[1] - cell[1]), offsets[-1])
    met = np.flatnonzero(share * window.cell_m**2 > _LEAST_AREA_M2)
    box = offsets.searchsorted(met, side="right") - 1
    row, column = np.divmod(met - offsets[box], columns[box]) + corner[:, box]
    return Overlaps(chosen[owners[box]], row, column, share[met].astype(np.float32).astype(float))


def _pieces(parts: np.ndarray, window: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Outlines cut at the cells' edges: each piece's start and end as (row, column), and part."""
    rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    points_m, ring = shapely.get_coordinates(rings, return_index=True)
    points = np.array([window.north_m - points_m[:, 1], points_m[:, 0] - window.west_m])
    points = (points / window.cell_m).clip(0, np.array(window.shape)[:, np.newaxis])
    for axis in (0, 1):
        points, ring = _with_crossings(points, ring, axis)
    points = np.round(points / _RESOLUTION) * _RESOLUTION
    first = np.flatnonzero(ring[:-1] == ring[1:])
    return points[:, first], points[:, first + 1], part[ring[first]]


def _with_crossings(points: np.ndarray, ring: np.ndarray, axis: int) -> tuple[np.ndarray, ...]:
    """The rings with a vertex added wherever they pass a whole number along an axis."""
    here, following = points[axis, :-1], points[axis, 1:]
    lowest, highest = np.floor(np.minimum(here, following)), np.ceil(np.maximum(here, following))
    counts = ((highest - lowest - 1).clip(0) * (ring[:-1] == ring[1:])).astype(np.intp)
    edge = np.repeat(np.arange(len(counts)), counts)
    nth = np.arange(1, len(edge) + 1) - (np.cumsum(counts) - counts)[edge]
    lines = np.where(following[edge] > here[edge], lowest[edge] + nth, highest[edge] - nth)
    steps = points[:, edge + 1] - points[:, edge]
    added = points[:, edge] + steps * (lines - here[edge]) / steps[axis]
    added[axis] = lines
    return np.insert(points, edge + 1, added, axis=1), np.insert(ring, edge + 1, ring[edge])


def parts_within(polygons: np.ndarray, bounds: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The single polygons that are left in a box, and which of ``polygons`` each came from."""
    edges, cut = shapely.bounds(polygons), polygons.copy()
    crosses = ((edges[:, :2] < bounds[:2]) | (edges[:, 2:] > bounds[2:])).any(axis=1)
    cut[crosses] = shapely.intersection(polygons[crosses], shapely.box(*bounds))
    parts, owner = shapely.get_parts(cut, return_index=True)
    has_area = shapely.area(parts) > 0
    return parts[has_area], owner[has_area]


def holds_centre(polygons: np.ndarray, met: Overlaps, window: Grid) -> np.ndarray:
    """Whether each cell's centre lies in its polygon, or on its edge."""
    inside = met.share == 1
    edge = met.where(~inside)
    shapely.prepare(polygons[np.unique(edge.polygon)])
    inside[~inside] = shapely.intersects_xy(
        polygons[edge.polygon], window.eastings[edge.column], window.northings[edge.row]
    )
    return inside
