"""A table of depths as a depth model: exact at its cells, and smooth and monotone between them.

The surface is bicubic in log duration, log recurrence interval and log depth. It is held as the
control points of its Bézier patches, since a patch rises wherever its control points do.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from raingrid.hydrology.durations import DAY_MIN
from raingrid.hydrology.frequency import interval_from_return_period, return_period_from_interval
from raingrid.methods.model import DepthModel, Fields

if TYPE_CHECKING:
    from raingrid.readers.depth_table import DepthTable


@dataclass
class TableModel(DepthModel):
    """``depths_mm`` has a row for each duration, and a column for each frequency, rarest last.

    The frequencies are ``return_periods`` and ``recurrence_intervals`` together.
    """

    source: str
    durations_min: list[float]
    return_periods: list[float]
    recurrence_intervals: list[float]
    depths_mm: list[list[float]]

    name = "table"
    parameters = ("gauge_distance",)  # only for where there is a value
    is_bilinear = True

    def __post_init__(self) -> None:
        converted = return_period_from_interval(self.recurrence_intervals).tolist()
        periods = sorted([*self.return_periods, *converted])
        self._axes = np.log(self.durations_min), np.log(interval_from_return_period(periods))
        self.duration_range_min = self.durations_min[0], self.durations_min[-1]
        self.return_period_range = self.rarity_range = periods[0], periods[-1]
        self.default_durations_min = tuple(self.durations_min)
        self.default_return_periods = tuple(self.return_periods)
        self.default_recurrence_intervals = tuple(self.recurrence_intervals)
        self.index_duration_min = min(self.durations_min, key=lambda each: abs(each - DAY_MIN))

    @classmethod
    def of(cls, table: "DepthTable") -> Self:
        partial = [each for each in table.frequencies if each.label.startswith("ari")]
        return cls(
            table.source,
            table.durations_min,
            [each.return_period for each in table.frequencies if each not in partial],
            [each.recurrence_interval for each in partial],
            table.depths_mm.tolist(),
        )

    def at(self, duration_min: float, return_period: ArrayLike) -> np.ndarray:
        """The depth in mm, or NaN outside the table."""
        log_intervals = np.log(interval_from_return_period(return_period))
        down = _bezier_weights(self._axes[0], np.log(duration_min))
        across = _bezier_weights(self._axes[1], log_intervals)
        return np.exp(across @ (down @ self._control_points))

    def depth_mm(self, fields: Fields, duration_min: float, return_period: ArrayLike) -> np.ndarray:
        periods = np.asarray(return_period, float)
        depth_mm = self.at(duration_min, np.nan_to_num(periods, nan=2))
        return depth_mm + 0 * periods * fields["gauge_distance"]  # NaN where either is

    def page_constants(self) -> dict[str, Any]:
        axes = [axis.tolist() for axis in self._axes]
        return {"AXES": axes, "CONTROL_POINTS": self._control_points.tolist()}

    @cached_property
    def _control_points(self) -> np.ndarray:
        """From the slopes at each cell, which are lessened where the points would not rise."""
        logs = np.log(self.depths_mm)
        logs = np.maximum.accumulate(np.maximum.accumulate(logs, 0), 1)  # rounding of intensities
        (rows, down), (columns, across) = map(_thirds, self._axes)
        cells = np.ix_(rows, columns)
        change = down[:, None] * _slopes(self._axes[0], logs)[cells]
        change += across * _slopes(self._axes[1], logs.T).T[cells]
        kept = np.ones_like(logs)
        while True:
            points = logs[cells] + kept[cells] * change
            falls = np.zeros(points.shape, bool)
            for own, values in ((falls, points), (falls.T, points.T)):
                own[1:] |= (fall := np.diff(values, axis=0) < -1e-13)
                own[:-1] |= fall
            if not falls.any():
                return points
            row, column = np.nonzero(falls)
            kept[rows[row], columns[column]] *= 0.8


def _thirds(axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each control point along an axis, the nearest cell and the distance from it."""
    thirds = np.arange(3 * len(axis) - 2) / 3
    nearest = thirds.round().astype(int)
    return nearest, np.interp(thirds, np.arange(len(axis)), axis) - axis[nearest]


def _slopes(axis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Down each column: the harmonic mean of the slopes on each side (Butland, 1980)."""
    if len(axis) == 1:
        return np.zeros_like(values)
    between = np.diff(values, axis=0) / np.diff(axis)[:, None]
    before, after = np.vstack([between[:1], between]), np.vstack([between, between[-1:]])
    return 2 * before * after / np.maximum(before + after, np.finfo(float).tiny)


def _bezier_weights(axis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The weight of each control point along an axis, in a last dimension. NaN beyond its ends."""
    position = np.interp(values, axis, np.arange(len(axis)))[..., None]
    patch = np.floor(position)
    order = np.arange(3 * len(axis) - 2) - 3 * patch
    within, share = (order >= 0) & (order <= 3), position - patch
    order = np.clip(order, 0, 3)
    weights = within * np.where(order % 3, 3, 1) * share**order * (1 - share) ** (3 - order)
    is_inside = (values >= axis[0] - 1e-6) & (values <= axis[-1] + 1e-6)
    return np.where(is_inside[..., None], weights, np.nan)
