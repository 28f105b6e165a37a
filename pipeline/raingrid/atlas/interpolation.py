"""Values between cell centres: bilinear, or weighted as in Fitzgerald's Section E3."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from raingrid.atlas.parameters import Parameters
from raingrid.methods.model import Fields

# A depth model's method, of fields, a duration and a return period. None if it has no such value.
Quantity = Callable[[Fields, float, ArrayLike], np.ndarray | None]

# A site uses the 2 × 2 cells around it, and their depths use a halo of one more.
_PATCH_CELLS = 4
_BLOCK_CELLS = 256
_ON_LINE_CELLS = 1e-7


@dataclass(frozen=True)
class Patches:
    """The cells around each of several sites."""

    fields: dict[str, np.ndarray]  # each of shape (sites, 4, 4)
    weights: np.ndarray  # of the middle cells, (sites, 2, 2); all 0 for a site with no value

    @classmethod
    def around(
        cls,
        parameters: Parameters,
        names: Iterable[str],
        easting: np.ndarray,
        northing: np.ndarray,
        *,
        is_bilinear: bool = False,
    ) -> "Patches":
        grid = parameters.grid
        # Whatever is far off the grid is just as empty, and must not overflow an integer.
        row, column = (
            _snapped(np.clip(np.nan_to_num(position, nan=-9), -9, cells + 9))
            for position, cells in zip(grid.position(easting, northing), grid.shape, strict=True)
        )
        corners = np.floor([row, column]).astype(int).T - 1
        fields = _read_patches(parameters, list(names), corners)
        has_data = np.all([np.isfinite(_middle(field)) for field in fields.values()], axis=0)
        weigh = _bilinear_weights if is_bilinear else _inverse_square_weights
        weights = weigh(*_cells_away(row % 1, column % 1)) * has_data
        totals = weights.sum(axis=(1, 2), keepdims=True)
        return cls(fields, weights / np.where(totals > 0, totals, 1))

    @cached_property
    def has_value(self) -> np.ndarray:
        return self.weights.sum(axis=(1, 2)) > 0

    def of(self, sites: Sequence[int] | np.ndarray) -> "Patches":
        return Patches(
            {name: each[sites] for name, each in self.fields.items()}, self.weights[sites]
        )

    def value_of(
        self, quantity: Quantity, duration_min: float, return_period: float | np.ndarray
    ) -> np.ndarray:
        """At each site, for one return period or for one for each site."""
        years = np.reshape(return_period, (-1, 1, 1)) if np.ndim(return_period) else return_period
        values = quantity(self.fields, duration_min, years)
        return np.full(len(self.weights), np.nan) if values is None else self.at_sites(values)

    def at_sites(self, values: np.ndarray) -> np.ndarray:
        """The weighted geometric mean of positive values, given for every cell of the patches.

        From a day up, this equals the paper's weighting of parameters. For sub-daily depths it
        keeps the smoothing.
        """
        logs = np.log(np.where(self.weights > 0, _middle(values), 1))
        return np.where(self.has_value, np.exp((self.weights * logs).sum(axis=(1, 2))), np.nan)

    def mean_at_sites(self, values: np.ndarray) -> np.ndarray:
        """As ``at_sites``, but the arithmetic mean, of values of either sign."""
        used = np.where(self.weights > 0, _middle(values), 0)
        return np.where(self.has_value, (self.weights * used).sum(axis=(1, 2)), np.nan)

    def any_at_sites(self, holds: np.ndarray) -> np.ndarray:
        """Whether something holds in any cell that a site uses."""
        return ((self.weights > 0) & _middle(holds)).any(axis=(1, 2))


def _middle(patches: np.ndarray) -> np.ndarray:
    return patches[:, 1:3, 1:3]


def _snapped(position: np.ndarray) -> np.ndarray:
    nearest = np.round(position)
    return np.where(np.abs(position - nearest) < _ON_LINE_CELLS, nearest, position)


def _cells_away(down: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each site to its two rows and to its two columns of centres."""
    return np.abs(down[:, None, None] - [[0], [1]]), np.abs(across[:, None, None] - [[0, 1]])


def _bilinear_weights(down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """A cell's weight has fallen to nothing by the time it is left behind, so nothing jumps."""
    return (1 - down) * (1 - across)


def _inverse_square_weights(down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """A site on a line of cell centres uses two cells, and a site on a centre uses one."""
    squared = np.maximum(down**2 + across**2, _ON_LINE_CELLS**2)
    return np.where((down < 1) & (across < 1), 1 / squared, 0)


def _read_patches(
    parameters: Parameters, names: list[str], corners: np.ndarray
) -> dict[str, np.ndarray]:
    """Sites that lie close together share one read."""
    fields = {name: np.empty((len(corners), _PATCH_CELLS, _PATCH_CELLS)) for name in names}
    blocks = np.unique(corners // _BLOCK_CELLS, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(blocks, kind="stable")
    steps = np.arange(_PATCH_CELLS)
    for sites in np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1):
        first = corners[sites].min(axis=0)
        rows, columns = (corners[sites] - first).T
        size = int(rows.max()) + _PATCH_CELLS, int(columns.max()) + _PATCH_CELLS
        window = parameters.grid.window(int(first[0]), int(first[1]), *size)
        cells = rows[:, None, None] + steps[:, None], columns[:, None, None] + steps
        for name, values in parameters.read(window, names).items():
            fields[name][sites] = values[cells]
    return fields
