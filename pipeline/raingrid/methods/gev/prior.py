"""What the world prior expects of a network's maxima, in the terms that `gev` maps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.fitting import StepInput
from raingrid.methods.mapping.pooled_surface import Expectation
from raingrid.methods.mapping.statistics import DurationBasis
from raingrid.prior import Prior, prior_at
from raingrid.spatial.crs import LONLAT, transform

LONGEST_MIN = 25 * DAY_MIN
# The prior stops at 1 day. Beyond it, these are from the daily gauges of Ireland and the United
# States. The median's exponent of duration up to 25 days is a line in ln(annual rainfall / 1-day
# median), and rises by CURVATURE for each unit of log duration.
_EXPONENT_LINE, _EXPONENT_RANGE, CURVATURE = (0.186, -0.18), (0.15, 0.55), 0.05
# Where many wet days make up a long spell, its maxima vary less. At the typical exponents of those
# two networks: the scale's own exponent of duration, and the fall in shape from 1 day to 25.
_EXPONENTS, _SCALE_EXPONENTS, _SHAPE_FALLS = (0.3, 0.45), (-0.04, -0.12), (0.09, 0.17)
# Recording gauges, behind the prior, show lighter tails than long daily records do. So its shape is
# averaged with theirs.
_DAILY_GAUGES_SHAPE = 0.11
# At those gauges, over the scale of log maxima: the dispersion, and the log median less the mean.
RATIO, SKEW = 1.15, -0.08

# Standard deviations of each statistic: about the prior's value, of the part of that which varies
# within a region, and of one year's value. The last is in scales of the log maxima, and the
# others are for a slope over 25 days. The prior's level can be out by a factor of three.
_DEVIATIONS = {
    "mean_1day": (0.8, 0.25, 1.25),
    "mean_slope": (0.3, 0.08, 1.0),
    "mean_curvature": (0.2, 0.05, 2.0),
}
# The same for the scale and its slope, all as shares of the scale.
_SCALE_DEVIATIONS = {"scale": (0.11, 0.06, 0.8), "scale_slope": (0.2, 0.08, 1.2)}
_SEASON_FACTOR = 3  # on the first of those, since the prior is for whole years


@dataclass(frozen=True)
class NetworkPrior:
    """The prior at a network's gauges, averaged over them, for any duration up to 25 days."""

    at_gauges: Prior
    is_seasonal: bool

    @classmethod
    def of(cls, gauges: pd.DataFrame, given: StepInput) -> Self:
        lon, lat = transform(gauges["easting"], gauges["northing"], given.crs, LONLAT)
        return cls(prior_at(lon, lat), bool(given.settings.period.months))

    @cached_property
    def exponent(self) -> float:
        """Of the median against duration, from 1 day to 25."""
        annual, day = self.at_gauges.annual_rainfall_mm(), self.at_gauges.daily_median_mm()
        exponent = np.polyval(_EXPONENT_LINE, np.log(annual.value / day.value).mean())
        return float(np.clip(exponent, *_EXPONENT_RANGE))

    @property
    def scale_exponent(self) -> float:
        return float(np.interp(self.exponent, _EXPONENTS, _SCALE_EXPONENTS))

    def log_median(self, duration_min: float) -> float:
        ratio = self.at_gauges.median_ratio(min(duration_min, DAY_MIN))
        log_days = _log_days(duration_min)
        rise = log_days * (self.exponent + CURVATURE * (log_days - _log_days(LONGEST_MIN)))
        return float(np.log(self.at_gauges.daily_median_mm().value * ratio.value).mean() + rise)

    def scale(self, duration_min: float) -> float:
        """The mean absolute deviation of the log maxima."""
        dispersion = self.at_gauges.dispersion(duration_min).value.mean()
        return float(dispersion / RATIO * np.exp(self.scale_exponent * _log_days(duration_min)))

    def shape(self, duration_min: float) -> float:
        shape = (self.at_gauges.shape(duration_min).value.mean() + _DAILY_GAUGES_SHAPE) / 2
        fall = np.interp(self.exponent, _EXPONENTS, _SHAPE_FALLS)
        return float(shape - fall * _log_days(duration_min) / _log_days(LONGEST_MIN))

    def expectations(self, durations_min: np.ndarray) -> tuple[DurationBasis, list[Expectation]]:
        """A basis with the prior's scales, and what is expected of each of its statistics."""
        scales = np.array([self.scale(each) for each in durations_min])
        basis = DurationBasis.of(durations_min, scales)
        means = np.array([self.log_median(each) for each in durations_min]) - SKEW * scales
        values = [means[0], *(means - means[0]) @ np.linalg.pinv(basis.mean_shapes[1:])]
        span = basis.log_days[-1] / _log_days(LONGEST_MIN)
        found = []
        for name, value in zip(basis.names, [*values, 1.0, 0.0], strict=False):
            error, local_error, yearly = (_DEVIATIONS | _SCALE_DEVIATIONS)[name]
            error *= _SEASON_FACTOR if self.is_seasonal else 1
            yearly *= scales[0] if name in _DEVIATIONS else 1
            size = 1 if name in ("mean_1day", "scale") else span
            found.append(Expectation(value, size * error, size * local_error, size * yearly))
        return basis, found

    def as_daily(self, maxima: pd.DataFrame) -> tuple[pd.DataFrame, float]:
        """The 1-day maxima that those of one shorter duration imply, and the error of their log."""
        duration_min, logs = maxima["duration_min"].iloc[0], np.log(maxima["sliding_mm"])
        means = logs.groupby(maxima["station_id"], observed=True).transform("mean")
        day_mm = np.exp(means.mean())
        for _ in range(20):  # the ratio depends on the 1-day median that it leads to
            ratio = self.at_gauges.median_ratio(duration_min, day_mm)
            day_mm = np.exp(means.mean()) / ratio.value.mean()
        day_logs = means + (logs - means) * self.scale(DAY_MIN) / self.scale(duration_min)
        day_maxima = maxima.assign(
            duration_min=float(DAY_MIN), sliding_mm=np.exp(day_logs) / ratio.value.mean()
        )
        # The ratio's error is for a known 1-day median, which the shorter one follows only in part.
        elasticity = np.interp(
            np.log(duration_min), np.log([60, DAY_MIN]), [self.at_gauges.hour_elasticity, 1]
        )
        return day_maxima, float(ratio.error.mean() / elasticity)


def _log_days(duration_min: float) -> float:
    """0 up to 1 day."""
    return max(float(np.log(duration_min / DAY_MIN)), 0)
