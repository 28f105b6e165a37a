"""The prior's medians and growth curves at places, each with its standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN
from raingrid.prior.maps import MAPS_PATH, WorldMaps, bilinear

DURATIONS_MIN = (5, 15, HOUR_MIN, 6 * HOUR_MIN, DAY_MIN)
# The largest error of the 1-hour median, and distance to a reference gauge, that count as support.
_WELL_SUPPORTED_ERROR, _WELL_SUPPORTED_KM = 0.15, 1000
# The first harmonic of the year, by month. The maps hold its terms for log monthly rainfall.
ANNUAL_CYCLE = np.array([wave(np.arange(12) * np.pi / 6) for wave in (np.cos, np.sin)])
# ERA5's normals are means over some 50 km, so a gauge in mountains can differ by half or more.
_ANNUAL_RAINFALL_ERROR = 0.35
# The standard deviation of log annual rainfall around a place adds error beyond what is usual in
# the mountains that have reference gauges.
_USUAL_SPREAD, _ERROR_PER_SPREAD, _LARGEST_UNRESOLVED_ERROR = 0.5, 3.0, 1.4
# The hour's median approaches this share of the day's, as in deserts, and never passes it.
_LARGEST_HOUR_RATIO, _SHARPNESS = 0.9, 10
# Far outside the gauges' range, these bounds keep the curve possible: on the share of the rise
# from 1 hour to 1 day that has come by 6 hours, and on the exponent of duration.
_SIX_HOUR_SHARES, _FLATTEST, _STEEPEST = (0.4, 0.88), 0.25, 0.8

_refitted: list[WorldMaps] = []


class Estimate(NamedTuple):
    """``error`` is the standard error of the value's logarithm, or of a shape itself."""

    value: np.ndarray
    error: np.ndarray


@dataclass(frozen=True)
class Prior:
    """The prior at some places. Depths are annual maxima of whole years, for sliding durations."""

    maps: WorldMaps
    lon: np.ndarray
    lat: np.ndarray

    def daily_median_mm(self) -> Estimate:
        """The 1-day median from climate alone. Good enough to check a unit, not for design."""
        log_mm, error = self._quantity("log_day")
        return Estimate(np.exp(log_mm), np.hypot(error, self._unresolved_error()))

    def annual_rainfall_mm(self) -> Estimate:
        log_mm = self._read("log_annual_rainfall")
        return Estimate(np.exp(log_mm), np.hypot(_ANNUAL_RAINFALL_ERROR, self._unresolved_error()))

    def monthly_rainfall_shares(self) -> np.ndarray:
        """Each month's share of the annual rainfall, smoothed. Months are the last axis."""
        cycle = [self._read(f"rain_cycle_{name}") for name in ("cos", "sin")]
        weights = np.exp(np.stack(cycle, axis=-1) @ ANNUAL_CYCLE)
        return weights / weights.sum(axis=-1, keepdims=True)

    def median_ratio(
        self, duration_min: float, daily_median_mm: ArrayLike | None = None
    ) -> Estimate:
        """The median for a duration over the 1-day median, which should be given if it is known."""
        if daily_median_mm is None:
            log_day, day_error = self._quantity("log_day")
        else:
            log_day, day_error = np.log(daily_median_mm), np.zeros(())
        hour = self.log_hour_ratio(log_day)
        hour_error = np.hypot(hour.error, (1 - self.hour_elasticity) * day_error)

        def log_ratio(knot_min: int) -> Estimate:
            if knot_min == DAY_MIN:
                return Estimate(np.zeros_like(hour.value), np.zeros_like(hour.value))
            if knot_min == HOUR_MIN:
                return Estimate(hour.value, hour_error)
            own = self.log_ratio_to_hour(knot_min, log_day + hour.value, log_day)
            inherited = self.hour_sensitivity(knot_min) * hour_error
            return Estimate(hour.value + own.value, np.hypot(own.error, inherited))

        return _exponential(_between_knots(log_ratio, duration_min))

    def dispersion(self, duration_min: float) -> Estimate:
        """The GEV's scale at the median, over the median. Beyond a day it is that of 1 day."""
        return _exponential(self._growth("log_dispersion", duration_min))

    def shape(self, duration_min: float) -> Estimate:
        """The GEV's shape, positive for a heavy tail. Beyond a day it is that of 1 day."""
        return self._growth("shape", duration_min)

    def is_well_supported(self) -> np.ndarray:
        """Whether reference gauges lie near, in distance and in climate."""
        is_near = self._read("reference_km") <= _WELL_SUPPORTED_KM
        return is_near & (self._read("hour_ratio_error") <= np.log(_WELL_SUPPORTED_ERROR))

    def log_hour_ratio(self, log_day: np.ndarray) -> Estimate:
        """The log of the 1-hour median over the 1-day median, given the log of that in mm."""
        value, error = self._quantity("hour_ratio", log_day=log_day)
        excess = _SHARPNESS * (value - np.log(_LARGEST_HOUR_RATIO))
        value = value - np.logaddexp(0, excess) / _SHARPNESS
        return Estimate(np.maximum(value, _STEEPEST * np.log(HOUR_MIN / DAY_MIN)), error)

    def log_ratio_to_hour(
        self, knot_min: int, log_hour: np.ndarray, log_day: np.ndarray
    ) -> Estimate:
        """The log of the median for 5, 15 or 360 minutes over that for 1 hour."""
        ratio = log_hour - log_day
        value, error = self._quantity(f"ratio_{knot_min}", hour_ratio=ratio, log_hour=log_hour)
        span = np.log(knot_min / HOUR_MIN)
        if knot_min > HOUR_MIN:
            value = np.clip(value, *np.multiply.outer(_SIX_HOUR_SHARES, -ratio))
            least = _STEEPEST * np.log(knot_min / DAY_MIN) - ratio
            return Estimate(np.clip(value, least, _STEEPEST * span), error)
        return Estimate(np.clip(value, _STEEPEST * span, _FLATTEST * span), error)

    @property
    def hour_elasticity(self) -> float:
        """The power of the 1-day median that the 1-hour median follows, within one climate."""
        return 1 + self.maps.slopes["hour_ratio"]["log_day"]

    def hour_sensitivity(self, knot_min: int) -> float:
        """The power of the 1-hour median that another follows, for a given 1-day median."""
        return 1 + sum(self.maps.slopes[f"ratio_{knot_min}"].values())

    def _unresolved_error(self) -> np.ndarray:
        """Where rainfall changes steeply, as from Lima to the Andes, a node mixes climates."""
        excess = self._interpolate(self.maps.rainfall_spread) - _USUAL_SPREAD
        return np.clip(_ERROR_PER_SPREAD * excess, 0, _LARGEST_UNRESOLVED_ERROR)

    def _growth(self, name: str, duration_min: float) -> Estimate:
        def at_knot(knot_min: int) -> Estimate:
            if knot_min >= HOUR_MIN:
                return self._quantity(f"{name}_{knot_min}")
            # Few gauges record minutes, so what is mapped is the difference from 1 hour.
            hour, step = at_knot(HOUR_MIN), self._quantity(f"{name}_step_{knot_min}")
            return Estimate(hour.value + step.value, np.hypot(hour.error, step.error))

        return _between_knots(at_knot, duration_min)

    def _quantity(self, name: str, **predictors: np.ndarray) -> Estimate:
        terms = (slope * predictors[key] for key, slope in self.maps.slopes[name].items())
        return Estimate(sum(terms, self._read(name)), np.exp(self._read(f"{name}_error")))

    def _read(self, name: str) -> np.ndarray:
        return self._interpolate(self.maps.layer(name))

    @cached_property
    def _interpolate(self) -> Callable[[np.ndarray], np.ndarray]:
        return bilinear(self.lon, self.lat)


def prior_at(lon: ArrayLike, lat: ArrayLike) -> Prior:
    """The prior at positions in degrees. The sea takes the values of the nearest land.

    >>> dublin = prior_at(-6.3, 53.3)
    >>> print(dublin.median_ratio(60, daily_median_mm=40).value.round(1))
    0.3
    """
    lon, lat = np.broadcast_arrays(np.asarray(lon, float), np.asarray(lat, float))
    return Prior(_refitted[-1] if _refitted else _shipped(), lon, lat)


@contextmanager
def using(maps: WorldMaps) -> Iterator[None]:
    """Use other maps in this process, such as those refitted without a region that is scored."""
    _refitted.append(maps)
    try:
        yield
    finally:
        _refitted.pop()


@cache
def _shipped() -> WorldMaps:
    return WorldMaps.open(MAPS_PATH)


def _between_knots(at_knot: Callable[[int], Estimate], duration_min: float) -> Estimate:
    """Linear in log duration, and constant beyond the first and last knots."""
    place = np.interp(np.log(duration_min), np.log(DURATIONS_MIN), range(len(DURATIONS_MIN)))
    index, share = int(place), place % 1
    lower = at_knot(DURATIONS_MIN[index])
    if not share:
        return lower
    upper = at_knot(DURATIONS_MIN[index + 1])
    return Estimate(*(a + share * (b - a) for a, b in zip(lower, upper, strict=True)))


def _exponential(logarithm: Estimate) -> Estimate:
    return Estimate(np.exp(logarithm.value), logarithm.error)
