"""What is known about a place without a gauge: its position, terrain and annual rainfall."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from raingrid.methods.mapping.surface import Places, positions_m
from raingrid.prior import prior_at
from raingrid.spatial.crs import LONLAT, transform
from raingrid.spatial.grid import Grid

GRIDDED = ("gridded_1d", "gridded_10d", "gridded_annual")  # layers of a rainfall grid

_FINEST_CELL_M = 1000
_MOST_CELLS = 1_500_000
_LEVELS = 5  # Gaussian means over 2, 4, 8, 16 and 32 km, from cells of 1 km
_SMOOTHING_CELLS = 2
_MARGIN_M = 64_000

# Differences smaller than these say nothing of rainfall, however well they fit.
_LEAST_SPREAD = {"location": 1000.0, "heights": 10.0, "rises": 5.0, "saar": 0.01, "prior": 0.05}
# A straight line is trusted this share of the gauges' range past either end, and is flat beyond.
_REACH = 0.25
_FLAT_RELIEF_M = 20.0


def terrain_grid(crs: str, points_m: np.ndarray) -> Grid:
    """The grid on which to read the elevations that surround these points."""
    bounds_m = (*(points_m.min(axis=0) - _MARGIN_M), *(points_m.max(axis=0) + _MARGIN_M))
    area_m2 = (bounds_m[2] - bounds_m[0]) * (bounds_m[3] - bounds_m[1])
    multiple = math.ceil(math.sqrt(area_m2 / _MOST_CELLS) / _FINEST_CELL_M)
    return Grid.covering(crs, bounds_m, multiple * _FINEST_CELL_M)


@dataclass(frozen=True)
class Terrain:
    """Ever broader means of the elevation, each on a grid half as fine as the last."""

    levels: tuple[tuple[Grid, np.ndarray], ...]
    relief: np.ndarray  # on the first level's grid: the spread of the heights nearby, in metres

    @classmethod
    def of(cls, grid: Grid, elevation_m: np.ndarray) -> "Terrain":
        # A gap may be the sea or the far side of a border: the nearest height suits both.
        nearest = ndimage.distance_transform_edt(
            np.isnan(elevation_m), return_distances=False, return_indices=True
        )
        height_m = np.nan_to_num(elevation_m[tuple(nearest)]).clip(0).astype(float)
        mean_m, square_m2 = (_smooth(height_m**power, 2 * _SMOOTHING_CELLS) for power in (1, 2))
        relief = np.sqrt((square_m2 - mean_m**2).clip(0)).astype(np.float32)
        levels = []
        for _ in range(_LEVELS):
            height_m = _smooth(height_m, _SMOOTHING_CELLS)
            levels.append((grid, height_m.astype(np.float32)))
            grid, height_m = _every_other_cell(grid), height_m[::2, ::2]
        return cls(tuple(levels), relief)

    def heights_m(self, points_m: np.ndarray) -> np.ndarray:
        """Mean heights, shape (points, levels)."""
        return np.column_stack([_sample(*level, points_m) for level in self.levels])

    def rises_m(self, points_m: np.ndarray) -> np.ndarray:
        """How the ground rises eastward and northward at each level, shape (points, 2 levels).

        A regression on both finds the windward side by itself, whatever the prevailing wind.
        """
        return np.column_stack(
            [
                _sample(grid, height_m, points_m + step_m)
                - _sample(grid, height_m, points_m - step_m)
                for grid, height_m in self.levels
                for step_m in np.eye(2) * _SMOOTHING_CELLS * grid.cell_m
            ]
        )

    def relief_m(self, points_m: np.ndarray) -> np.ndarray:
        return _sample(self.levels[0][0], self.relief, points_m)


def _smooth(values: np.ndarray, cells: float) -> np.ndarray:
    return ndimage.gaussian_filter(values, cells, mode="nearest")


def _every_other_cell(grid: Grid) -> Grid:
    return replace(
        grid,
        west_m=grid.west_m - grid.cell_m / 2,
        north_m=grid.north_m + grid.cell_m / 2,
        cell_m=2 * grid.cell_m,
        rows=(grid.rows + 1) // 2,
        columns=(grid.columns + 1) // 2,
    )


def _sample(grid: Grid, values: np.ndarray, points_m: np.ndarray) -> np.ndarray:
    position = grid.position(points_m[:, 0], points_m[:, 1])
    return ndimage.map_coordinates(values, position, float, order=1, mode="nearest")


def log_depth(depths_mm: ArrayLike) -> np.ndarray:
    # A desert's SAAR may be given as 0.
    return np.log(np.asarray(depths_mm, dtype=float).clip(1))


class Surroundings(NamedTuple):
    """Where covariates come from. With a ``crs``, the world prior's annual rainfall is one."""

    terrain: Terrain | None = None
    crs: str | None = None


@dataclass(frozen=True)
class Covariates:
    """Groups of columns, each with a row for every place."""

    points_m: np.ndarray
    groups: dict[str, np.ndarray]
    roughness: np.ndarray
    gridded: dict[str, np.ndarray] = field(default_factory=dict)  # logarithms of GRIDDED layers

    @classmethod
    def at(
        cls, places: Places, surroundings: "Surroundings", uses_saar: bool = False
    ) -> "Covariates":
        """With a terrain, the places need ``dem_m``. Log ``saar_mm`` is the last column if used."""
        points_m = positions_m(places)
        groups, roughness = {"location": points_m}, np.zeros(len(points_m))
        if terrain := surroundings.terrain:
            groups["heights"] = np.column_stack([places["dem_m"], terrain.heights_m(points_m)])
            groups["rises"] = terrain.rises_m(points_m)
            roughness = np.log(terrain.relief_m(points_m) + _FLAT_RELIEF_M)
        if surroundings.crs:
            prior = prior_at(*transform(points_m[:, 0], points_m[:, 1], surroundings.crs, LONLAT))
            groups["prior"] = log_depth(prior.annual_rainfall_mm().value)[:, None]
        if uses_saar:
            groups["saar"] = log_depth(places["saar_mm"])[:, None]
        gridded = {name: log_depth(places[name]) for name in GRIDDED if name in places}
        return cls(points_m, groups, roughness, gridded)

    def rows(self, chosen: np.ndarray) -> "Covariates":
        groups = {name: columns[chosen] for name, columns in self.groups.items()}
        gridded = {name: values[chosen] for name, values in self.gridded.items()}
        return Covariates(self.points_m[chosen], groups, self.roughness[chosen], gridded)

    def guide(self, powers: Mapping[str, float]) -> np.ndarray:
        """The logarithm of a product of powers of the rainfall grid's layers."""
        terms = (power * self.gridded[name] for name, power in powers.items())
        return sum(terms, np.zeros(len(self.points_m)))

    @property
    def column_groups(self) -> np.ndarray:
        """The number of each column's group."""
        widths = [columns.shape[1] for columns in self.groups.values()]
        return np.repeat(np.arange(len(widths)), widths)

    def table(self) -> np.ndarray:
        """Every column, and the roughness after them."""
        return np.column_stack([*self.groups.values(), self.roughness])


@dataclass(frozen=True)
class Scaling:
    """Standardises covariates by their values at the gauges."""

    centres: np.ndarray
    spreads: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray

    @classmethod
    def of(cls, gauges: Covariates) -> "Scaling":
        # One spread for a whole group, so that a line of gauges gives no gradient across it.
        spreads = [
            max(np.sqrt(columns.var(axis=0).mean()), _LEAST_SPREAD[name])
            for name, columns in gauges.groups.items()
        ]
        by_column = np.append(np.array(spreads)[gauges.column_groups], 0.5)
        table = gauges.table()
        reach = _REACH * np.ptp(table, axis=0)
        return cls(
            table.mean(axis=0), by_column, table.min(axis=0) - reach, table.max(axis=0) + reach
        )

    def apply(self, covariates: Covariates) -> tuple[np.ndarray, np.ndarray]:
        """The columns and the roughness."""
        table = covariates.table().clip(self.lowest, self.highest)
        table -= self.centres
        table /= self.spreads
        return table[:, :-1], table[:, -1]
