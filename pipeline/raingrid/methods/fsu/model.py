"""Depths from the parameter grids of the fsu and pooled methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raingrid.hydrology.durations import (
    DAILY_DURATIONS_MIN,
    DAY_MIN,
    HOUR_MIN,
    SUBDAILY_DURATIONS_MIN,
)
from raingrid.hydrology.frequency import relative_error
from raingrid.methods.curves.model import Curves, between
from raingrid.methods.fsu import equations as fsu
from raingrid.methods.fsu.equations import RETURN_PERIOD_RANGE
from raingrid.methods.model import MEANINGS, DepthModel, Fields
from raingrid.methods.subdaily import flags as subdaily
from raingrid.spatial.smoothing import five_point_mean

# The config's default ratio_5min and ratio_10min.
WINTER_SHARES = (0.636, 0.898)

# Standard errors of interpolation: of ln RMED, of a, and of the mean duration exponent.
LIMIT_PARAMETERS = ("rmed_error", "a_error", "e_error")

# The growth curve is not quite log-logistic: on Irish maxima, the curvature that fits one return
# period differs from that which fits another by about this share.
FORM_ERROR = 0.07
# h has too few gauges behind it for its error to be mapped: this is half of Table C.1's steps.
H_ERROR = 0.005
# The share of a 15-minute depth that comes in 5 minutes is a convention (Section 8.1). The winter
# and summer profiles, and the power law carried on, differ by about this much in its logarithm.
RATIO_5MIN_ERROR = 0.15


@dataclass
class FsuModel(DepthModel):
    """Fitzgerald's model from 5 minutes to 25 days."""

    years: float  # the gauges' mean record length, which Section D2.3 takes as the sample size
    ratio_5min: float
    ratio_10min: float
    longest_fitted_min: float = fsu.LONGEST_MIN
    borrowed_subdaily: bool = False  # Table C.1 is in use outside Ireland
    # For the confidence intervals: see s_error in subdaily.py.
    effective_years: float | None = None
    s_error: float = 0.0
    subdaily_curves: dict[str, Any] | None = None  # the fields of Curves, in place of s and h
    site_layers: Sequence[str] = ()
    support_layers: Sequence[str] = (subdaily.SUPPORT,)

    name = "fsu"
    scripts = ("model.js", "curves/model.js", "subdaily/flags.js")
    flag_meanings = MEANINGS | subdaily.MEANINGS
    duration_range_min = (5, fsu.LONGEST_MIN)
    return_period_range = RETURN_PERIOD_RANGE
    rarity_range = (1 + 1e-9, 1e9)
    default_durations_min = (*SUBDAILY_DURATIONS_MIN, *DAILY_DURATIONS_MIN)
    default_return_periods = (2, 5, 10, 20, 30, 50, 75, 100, 150, 200, 250, 500)
    default_recurrence_intervals = (0.5, 1)

    def __post_init__(self) -> None:
        self._curves = Curves(**self.subdaily_curves) if self.subdaily_curves else None
        extra = (*self._curves.layers, *self.support_layers) if self._curves else ()
        self.parameters = tuple(dict.fromkeys((*fsu.PARAMETERS, *extra, *self.site_layers)))

    def depth_mm(self, fields: Fields, duration_min: float, return_period: ArrayLike) -> np.ndarray:
        period, fade = self.among_wet_years(fields, return_period)
        return fade * self._wet_depth_mm(fields, duration_min, period)

    def _wet_depth_mm(
        self, fields: Fields, duration_min: float, return_period: ArrayLike
    ) -> np.ndarray:
        if duration_min >= DAY_MIN:
            return fsu.depth_mm(fields, duration_min, return_period)
        if self._curves:
            return self._on_curves(self._curves, fields, duration_min, return_period)
        modelled_min = max(duration_min, fsu.SHORTEST_MIN)
        smoothed_mm = five_point_mean(fsu.depth_mm(fields, modelled_min, return_period))
        # Beside a much wetter cell, the paper's smoothing can lift a depth above the 1-day one.
        capped_mm = np.minimum(smoothed_mm, fsu.depth_mm(fields, DAY_MIN, return_period))
        return capped_mm * fsu.share_of_15_minutes(duration_min, self.ratio_5min, self.ratio_10min)

    def _on_curves(
        self, curves: Curves, fields: Fields, duration_min: float, return_period: ArrayLike
    ) -> np.ndarray:
        """Shares of the 15-minute depth apply only if the config gives its own."""

        def daily_growth() -> np.ndarray:
            return fields["a"] * np.log(np.asarray(return_period, dtype=float) - 1)

        shares = self.ratio_5min, self.ratio_10min
        if shares == WINTER_SHARES or duration_min >= fsu.SHORTEST_MIN:
            return curves.depth_mm(fields, duration_min, return_period, daily_growth)
        quarter_mm = curves.depth_mm(fields, fsu.SHORTEST_MIN, return_period, daily_growth)
        return quarter_mm * fsu.share_of_15_minutes(duration_min, *shares)

    def relative_error(
        self, fields: Fields, duration_min: float, return_period: ArrayLike
    ) -> np.ndarray:
        curvature = fsu.curvature(fields, max(duration_min, fsu.SHORTEST_MIN))
        return relative_error(curvature, return_period, self.years)

    @property
    def limit_parameters(self) -> tuple[str, ...]:
        extra = self._curves.error_layers if self._curves else ()
        return (*LIMIT_PARAMETERS, *extra) if self.effective_years else ()

    def log_errors(
        self, fields: Fields, duration_min: float, return_period: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray] | None:
        if not self.effective_years:
            return None
        (period, _), years = self.among_wet_years(fields, return_period), self.effective_years
        mapping, sampling = self._wet_log_errors(fields, duration_min, period, years)
        return mapping, np.hypot(sampling, self.wet_share_error(fields, period, years))

    def _wet_log_errors(
        self, fields: Fields, duration_min: float, return_period: ArrayLike, years: float
    ) -> tuple[np.ndarray, np.ndarray]:
        if self._curves and duration_min < DAY_MIN:
            # From the curve's errors at an hour to the paper's at a day.
            by_duration = {
                HOUR_MIN: self._curves.log_errors(
                    fields, min(duration_min, HOUR_MIN), return_period, years
                ),
                DAY_MIN: self._wet_log_errors(fields, DAY_MIN, return_period, years),
            }
            mapping, sampling = between(
                {d: np.array(e) for d, e in by_duration.items()}, duration_min
            )
            return mapping, sampling
        asked = fields, duration_min, return_period
        return (
            interpolation_error(*asked, self.s_error),
            sampling_error(*asked, years),
        )

    def place_flags(self, fields: Fields, duration_min: float) -> dict[str, np.ndarray]:
        own = subdaily.support_flags(fields, duration_min) if self._curves else {}
        return own | super().place_flags(fields, duration_min)

    def page_constants(self) -> dict[str, Any]:
        return {
            "FORM_ERROR": FORM_ERROR,
            "H_ERROR": H_ERROR,
            "RATIO_5MIN_ERROR": RATIO_5MIN_ERROR,
            "WINTER_SHARES": WINTER_SHARES,
        }

    def flags(self, duration_min: float, return_period: float) -> list[str]:
        is_subdaily = duration_min < DAY_MIN
        years = round(return_period, 6)
        raised = {
            "beyond_confidence": years > (250 if is_subdaily else 500),  # Section E2.3
            "below_model_range": years < round(RETURN_PERIOD_RANGE[0], 6),
            "duration_extrapolated": duration_min > self.longest_fitted_min,
            "irish_subdaily_table": is_subdaily and self.borrowed_subdaily,
        }
        return [flag for flag, applies in raised.items() if applies]


def interpolation_error(
    fields: Fields, duration_min: float, return_period: ArrayLike, s_error: ArrayLike
) -> np.ndarray:
    """The standard error of a log depth that comes of having no gauge at the site."""
    modelled_min = max(duration_min, fsu.SHORTEST_MIN)
    log_days = np.log(modelled_min / DAY_MIN)
    log_odds = np.log(np.asarray(return_period, dtype=float) - 1)
    share = np.hypot(fields["a_error"] / fields["a"], FORM_ERROR)
    curvature_error = share * fsu.curvature(fields, modelled_min)
    variance = fields["rmed_error"] ** 2 + (curvature_error * log_odds) ** 2
    if duration_min >= DAY_MIN:
        return np.sqrt(variance + (fields["e_error"] * log_days) ** 2)
    ratio_error = RATIO_5MIN_ERROR * np.log(modelled_min / duration_min) / np.log(3)
    variance = variance + (np.square(s_error) + (H_ERROR * log_odds) ** 2) * log_days**2
    return np.sqrt(variance + ratio_error**2)


def sampling_error(
    fields: Fields,
    duration_min: float,
    return_period: ArrayLike,
    effective_years: ArrayLike,
) -> np.ndarray:
    """The standard error of a log depth that comes of seeing only some years (Equation D.3)."""
    curvature = fsu.curvature(fields, max(duration_min, fsu.SHORTEST_MIN))
    return relative_error(curvature, return_period, years=1) / np.sqrt(effective_years)
