"""The cells that stand for each catchment, a tile at a time.

Fitzgerald (Section 8.2.2) takes the mean over the cell centres inside a catchment, or the nearest
one for a small catchment. Both jump when a catchment of a few cells is moved a little. So as a
catchment shrinks, its mean passes gradually to one by area, and then to the value at its centroid.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from raingrid.atlas.interpolation import Patches, Quantity
from raingrid.atlas.parameters import Parameters
from raingrid.errors import InputError
from raingrid.methods.model import DepthModel, Fields
from raingrid.progress import track
from raingrid.spatial.crs import true_areas_km2
from raingrid.spatial.grid import Grid
from raingrid.spatial.zonal import Overlaps, holds_centre, overlaps

# The longer side of a catchment's bounds, over which its centroid gives way to its cells.
_CENTROID_TO_CELLS = (1.5, 3)
# Its area in cells, over which their shares give way to their centres.
_SHARES_TO_CENTRES = (8, 16)
# Fixed, so that sums are rounded alike whatever the chunk size.
_TILE_CELLS = 256
_STENCILS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Cells:
    """Cells of one tile, each with its catchment and its weight in that catchment's mean."""

    catchment: np.ndarray
    weight: np.ndarray
    fields: Fields  # with a halo of one cell
    cell: np.ndarray  # into the flattened fields

    @classmethod
    def cut(cls, fields: Fields, met: Overlaps, weight: np.ndarray) -> "Cells":
        """From the fields of a tile with its halo, keeping no more than these cells need."""
        top, left = met.row.min(), met.column.min()
        bottom, right = met.row.max() + 3, met.column.max() + 3
        fields = {name: values[top:bottom, left:right].copy() for name, values in fields.items()}
        cell = (met.row - top + 1) * (right - left) + met.column - left + 1
        return cls(met.polygon, weight, fields, cell)

    def holding(self, holds: np.ndarray) -> np.ndarray:
        return holds.take(self.cell)

    def value_of(
        self, quantity: Quantity, duration_min: float, return_period: float | np.ndarray
    ) -> np.ndarray:
        """In each cell, for one return period or for one for each cell."""
        years, unknown = np.asarray(return_period), np.full(len(self.cell), np.nan)
        whole = next(iter(self.fields.values()))
        if years.min() == years.max() and whole.size < 9 * len(self.cell):
            values = quantity(self.fields, duration_min, years.min())
            return unknown if values is None else values.take(self.cell)
        # Otherwise each cell goes to the model on its own, in the middle of its neighbours.
        years = np.broadcast_to(years, self.cell.shape)[:, None, None]
        around = np.add.outer(np.arange(-1, 2) * whole.shape[1], np.arange(-1, 2))
        parts = []
        for start in range(0, len(self.cell), _STENCILS_AT_ONCE):
            part = slice(start, start + _STENCILS_AT_ONCE)
            cells = np.add.outer(self.cell[part], around)
            stencils = {name: values.take(cells) for name, values in self.fields.items()}
            values = quantity(stencils, duration_min, years[part])
            if values is None:
                return unknown
            parts.append(values[:, 1, 1])
        return np.concatenate(parts)


@dataclass(frozen=True)
class Centroids:
    """The centroids of small catchments, which are answered as any site is."""

    catchment: np.ndarray
    weight: np.ndarray
    patches: Patches

    @property
    def fields(self) -> Fields:
        return self.patches.fields

    def holding(self, holds: np.ndarray) -> np.ndarray:
        return self.patches.any_at_sites(holds)

    def value_of(
        self, quantity: Quantity, duration_min: float, return_period: float | np.ndarray
    ) -> np.ndarray:
        return self.patches.value_of(quantity, duration_min, return_period)


Piece = Cells | Centroids


class CatchmentCells:
    """Yields the pieces. ``coverage`` and the total ``weight`` are set once all are yielded."""

    def __init__(
        self, parameters: Parameters, model: DepthModel, polygons: np.ndarray, mean: str
    ) -> None:
        if mean not in ("grid_points", "area_weighted"):
            raise InputError(f"the mean is grid_points or area_weighted, not {mean!r}")
        self._parameters, self._polygons, grid = parameters, polygons, parameters.grid
        self._names = (*model.parameters, *model.limit_parameters)
        self._is_bilinear = model.is_bilinear
        self.area_km2 = true_areas_km2(polygons, grid.crs)
        self._area_cells = shapely.area(polygons) / grid.cell_m**2
        by_centres = np.interp(self._area_cells, _SHARES_TO_CENTRES, (0, 1))
        self._by_centres = by_centres * (mean == "grid_points")
        self._centroids = self._small_catchments()

    def pieces(self) -> Iterator[Piece]:
        count, small = len(self._polygons), self._centroids
        covered_cells, self.weight = np.zeros(count), np.zeros(count)
        by_cells = np.ones(count)
        if small:
            by_cells[small.catchment] -= small.weight

        def counted(fields: Fields, met: Overlaps, weight: np.ndarray) -> Iterator[Cells]:
            self.weight += np.bincount(met.polygon, weight, count)
            weight = weight * by_cells[met.polygon]
            if weight.any():
                yield Cells.cut(fields, met.where(weight > 0), weight[weight > 0])

        for tile, fields, met in self._overlaps(np.arange(count)):
            covered_cells += np.bincount(met.polygon, met.share, count)
            by_centres = self._by_centres[met.polygon]
            weight = (1 - by_centres) * met.share
            if by_centres.any():
                weight += by_centres * holds_centre(self._polygons, met, tile)
            yield from counted(fields, met, weight)
        # A thin or coastal catchment may be large and still hold no centre that has a value.
        for _, fields, met in self._overlaps(
            np.flatnonzero((self.weight == 0) & (covered_cells > 0))
        ):
            yield from counted(fields, met, met.share)
        if small:
            yield Centroids(
                small.catchment, small.weight * self.weight[small.catchment], small.patches
            )
        area_cells = np.where(covered_cells > 0, self._area_cells, 1)
        self.coverage = np.minimum(covered_cells / area_cells, 1)

    def _small_catchments(self) -> Centroids | None:
        """Each with the share of its mean that its centroid gives."""
        west, south, east, north = shapely.bounds(self._polygons).T
        across_cells = np.maximum(east - west, north - south) / self._parameters.grid.cell_m
        share = np.interp(across_cells, _CENTROID_TO_CELLS, (1, 0))
        small = np.flatnonzero((share > 0) & (self._area_cells > 0))
        if not len(small):
            return None
        centroids_m = shapely.get_coordinates(shapely.centroid(self._polygons[small]))
        patches = Patches.around(
            self._parameters, self._names, *centroids_m.T, is_bilinear=self._is_bilinear
        )
        kept = np.flatnonzero(patches.has_value)
        return Centroids(small[kept], share[small[kept]], patches.of(kept)) if len(kept) else None

    def _overlaps(self, catchments: np.ndarray) -> Iterator[tuple[Grid, Fields, Overlaps]]:
        """Those of some catchments with cells that have values."""
        if not len(catchments):
            return
        tiles = list(self._parameters.grid.tiles(_TILE_CELLS))
        tree = shapely.STRtree(self._polygons[catchments])
        for tile in track(tiles, len(tiles), "tiles of catchments"):
            chosen = np.sort(tree.query(shapely.box(*tile.bounds_m), predicate="intersects"))
            if chosen.size:
                fields = self._parameters.read(tile.padded(1), self._names)
                known = np.all([np.isfinite(each[1:-1, 1:-1]) for each in fields.values()], axis=0)
                for met in overlaps(self._polygons, catchments[chosen], tile):
                    yield tile, fields, met.where(known[met.row, met.column])


class SiteCells:
    """As ``CatchmentCells``, for the folder of one site: its depths stand for every catchment."""

    def __init__(self, site: Patches, polygons: np.ndarray, crs: str) -> None:
        self.area_km2 = true_areas_km2(polygons, crs)
        self.weight = self.coverage = (self.area_km2 > 0).astype(float)
        self._site = site

    def pieces(self) -> Iterator[Piece]:
        catchments = np.flatnonzero(self.weight)
        yield Centroids(catchments, self.weight[catchments], self._site.of([0] * len(catchments)))
