"""A GEV distribution at each duration that one gauge measured."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raingrid.hydrology.durations import DAY_MIN
from raingrid.hydrology.frequency import interval_from_return_period
from raingrid.methods.model import SHORT_RECORD_YEARS, DepthModel, Fields

ERROR_RETURN_PERIODS = (1.5, 2, 5, 10, 25, 50, 100, 200, 500, 1000)
LEAST_MM = 0.01  # the distribution passes zero at short return periods in a desert


def quantile_mm(
    location_mm: ArrayLike, scale_mm: ArrayLike, shape: ArrayLike, return_period: ArrayLike
) -> np.ndarray:
    """Coles (2001), Equation 3.4. The shape is positive for a heavy tail, and 0 for Gumbel's."""
    variate, shape = -np.log(-np.log1p(-1 / np.asarray(return_period, float))), np.asarray(shape)
    reduced = np.where(shape == 0, variate, np.expm1(shape * variate) / np.where(shape, shape, 1))
    return np.maximum(np.asarray(location_mm) + np.asarray(scale_mm) * reduced, LEAST_MM)


@dataclass
class LMomentModel(DepthModel):
    """Each list has an entry for each duration. Between them, log depth is linear in log time."""

    durations_min: list[float]
    years: list[int]
    locations_mm: list[float]
    scales_mm: list[float]
    shapes: list[float]
    errors: list[list[float]]  # of the log depth, at ERROR_RETURN_PERIODS

    name = "lmoments"
    parameters = ("gauge_distance",)  # only for where there is a value
    is_bilinear = True
    return_period_range = rarity_range = (ERROR_RETURN_PERIODS[0], ERROR_RETURN_PERIODS[-1])
    default_return_periods = (2, 5, 10, 20, 25, 50, 100, 200, 500)
    flag_meanings = {
        "beyond_record": "the return period is over twice the length of the gauge's record",
        "falls_with_duration": "the fit at a shorter duration gives a greater depth",
    }

    def __post_init__(self) -> None:
        self.duration_range_min = self.durations_min[0], self.durations_min[-1]
        self.default_durations_min = tuple(self.durations_min)
        self.index_duration_min = min(self.durations_min, key=lambda each: abs(each - DAY_MIN))

    def depth_mm(self, fields: Fields, duration_min: float, return_period: ArrayLike) -> np.ndarray:
        return self._at(duration_min, return_period) + 0 * fields["gauge_distance"]

    def log_errors(
        self, fields: Fields, duration_min: float, return_period: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray]:
        axis, asked = (
            np.log(interval_from_return_period(each))
            for each in (ERROR_RETURN_PERIODS, return_period)
        )
        no_error = 0 * fields["gauge_distance"]
        return no_error, no_error + np.interp(
            asked, axis, self._weights(duration_min) @ self.errors
        )

    def flags(self, duration_min: float, return_period: float) -> list[str]:
        years = self._weights(duration_min) @ self.years
        shorter = [each for each in self.durations_min if each < duration_min]
        depth_mm = self._at(duration_min, return_period)
        raised = {
            "short_record": years < SHORT_RECORD_YEARS,
            "beyond_record": return_period > 2 * years,
            "falls_with_duration": any(self._at(m, return_period) > depth_mm for m in shorter),
        }
        return [name for name, is_raised in raised.items() if is_raised]

    def page_constants(self) -> dict[str, Any]:
        return {"ERROR_RETURN_PERIODS": ERROR_RETURN_PERIODS, "LEAST_MM": LEAST_MM}

    def _at(self, duration_min: float, return_period: ArrayLike) -> np.ndarray:
        periods = np.asarray(return_period, float)[..., None]
        depths_mm = quantile_mm(self.locations_mm, self.scales_mm, self.shapes, periods)
        return np.exp(np.log(depths_mm) @ self._weights(duration_min))

    def _weights(self, duration_min: float) -> np.ndarray:
        """Of each fitted duration."""
        axis = np.log(self.durations_min)
        return np.array([np.interp(np.log(duration_min), axis, own) for own in np.eye(len(axis))])
