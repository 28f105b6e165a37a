"""Depths from the layers of the GEV method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raingrid.hydrology.durations import DAILY_DURATIONS_MIN, SUBDAILY_DURATIONS_MIN
from raingrid.hydrology.frequency import return_period_from_interval
from raingrid.methods.curves.model import Curves
from raingrid.methods.model import MEANINGS, DepthModel, Fields
from raingrid.methods.subdaily import flags as subdaily


@dataclass
class GevModel(DepthModel):
    """The first four fields, and ``shaped_min``, are those of ``Curves``."""

    index_min: float
    knots_min: list[float]
    anchors_min: list[float]
    shapes: list[float]
    longest_fitted_min: float
    effective_years: float
    shaped_min: Sequence[float] = ()
    build_flags: Sequence[str] = ()  # that every result has
    site_layers: Sequence[str] = ()
    support_layers: Sequence[str] = (subdaily.SUPPORT,)

    name = "gev"
    is_bilinear = True
    scripts = ("model.js", "curves/model.js", "subdaily/flags.js")
    return_period_range = rarity_range = (float(return_period_from_interval(0.5)), 1000)
    default_return_periods = (2, 5, 10, 20, 30, 50, 75, 100, 150, 200, 250, 500)
    default_recurrence_intervals = (0.5, 1)
    flag_meanings = MEANINGS | subdaily.MEANINGS

    def __post_init__(self) -> None:
        self._curves = curves = Curves(
            self.index_min, self.knots_min, self.anchors_min, self.shapes, self.shaped_min
        )
        shortest_min, longest_min = self.duration_range_min = self.knots_min[0], self.knots_min[-1]
        self._has_support = shortest_min < self.index_min
        support_layers = self.support_layers if self._has_support else ()
        self.parameters = (*curves.layers, *support_layers, *self.site_layers)
        self.index_duration_min = self.index_min
        usual_min = {*SUBDAILY_DURATIONS_MIN, *DAILY_DURATIONS_MIN, shortest_min, longest_min}
        self.default_durations_min = tuple(
            sorted(each for each in usual_min if shortest_min <= each <= longest_min)
        )

    def depth_mm(self, fields: Fields, duration_min: float, return_period: ArrayLike) -> np.ndarray:
        period, fade = self.among_wet_years(fields, return_period)
        return fade * self._curves.depth_mm(fields, duration_min, period)

    @property
    def limit_parameters(self) -> tuple[str, ...]:
        return self._curves.error_layers

    def log_errors(
        self, fields: Fields, duration_min: float, return_period: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray]:
        (period, _), years = self.among_wet_years(fields, return_period), self.effective_years
        mapping, sampling = self._curves.log_errors(fields, duration_min, period, years)
        return mapping, np.hypot(sampling, self.wet_share_error(fields, period, years))

    def relative_error(
        self, fields: Fields, duration_min: float, return_period: ArrayLike
    ) -> np.ndarray:
        """The one behind the confidence interval."""
        return np.hypot(*self.log_errors(fields, duration_min, return_period))

    def flags(self, duration_min: float, return_period: float) -> list[str]:
        raised = {
            "beyond_confidence": round(return_period, 6) > 500,
            "duration_extrapolated": duration_min > self.longest_fitted_min,
        }
        return [*self.build_flags, *(flag for flag, applies in raised.items() if applies)]

    def place_flags(self, fields: Fields, duration_min: float) -> dict[str, np.ndarray]:
        own = subdaily.support_flags(fields, duration_min) if self._has_support else {}
        return own | super().place_flags(fields, duration_min)
