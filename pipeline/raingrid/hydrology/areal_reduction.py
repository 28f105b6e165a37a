"""Areal reduction factors: the depth over an area as a share of the depth at a point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN

# The British formula goes negative for minutes over thousands of km²; this low it means nothing.
LOWEST_FACTOR = 0.2
_KM2_PER_SQUARE_MILE = 2.589988
# The reduction that each of the US curves tends to over a large area, by duration in minutes.
_US_REDUCTIONS = {
    **{30: 0.48, 60: 0.35, 180: 0.22, 360: 0.17, DAY_MIN: 0.09},
    **{2 * DAY_MIN: 0.068, 4 * DAY_MIN: 0.055, 7 * DAY_MIN: 0.049, 10 * DAY_MIN: 0.044},
}


def areal_reduction_factor(area_km2: ArrayLike, duration_min: ArrayLike) -> np.ndarray:
    """The British factor, 1 - b D^-a with D in hours; NaN below ``LOWEST_FACTOR``.

    Keers and Wescott's fit to the Flood Studies Report's table (Fitzgerald, Section 8.2.3).

    >>> round(float(areal_reduction_factor(500, 12 * 60)), 4)
    0.8847
    """
    area_km2 = np.asarray(area_km2, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        from_100_km2 = np.abs(4.6 - np.log(area_km2))
        middling = (area_km2 > 20) & (area_km2 < 500)
        a = 0.40 - np.where(middling, 0.00382 * from_100_km2**2, 0.0208 * np.log(from_100_km2))
        b = np.select(
            [area_km2 < 100, area_km2 < 1000],
            [0.0394 * area_km2**0.354, 0.0627 * area_km2**0.254],
            0.1050 * area_km2**0.180,
        )
        factor = 1 - b * (np.asarray(duration_min) / HOUR_MIN) ** -a
    return np.where(factor >= LOWEST_FACTOR, factor, np.nan)


def us_factor(area_km2: ArrayLike, duration_min: ArrayLike) -> np.ndarray:
    """The US factor, 1 - k (1 - exp(-0.015 A)), with A in square miles.

    This is HEC-HMS's form of the Weather Bureau's depth-area curves (Technical Papers 40 and 49).
    k is linear in log duration between the curves, and level beyond them.

    >>> round(float(us_factor(1036, 24 * 60)), 3)
    0.91
    """
    k = np.interp(np.log(duration_min), np.log([*_US_REDUCTIONS]), [*_US_REDUCTIONS.values()])
    return 1 + k * np.expm1(-0.015 * np.asarray(area_km2) / _KM2_PER_SQUARE_MILE)


@dataclass(frozen=True)
class ArfFormula:
    """A formula for the factor, and the range of the curves that it was fitted to."""

    title: str
    factor: Callable[[ArrayLike, ArrayLike], np.ndarray]  # of km² and minutes
    largest_km2: float = np.inf
    duration_range_min: tuple[float, float] = (0, np.inf)

    def is_extrapolated(self, area_km2: np.ndarray, duration_min: float) -> np.ndarray:
        shortest, longest = self.duration_range_min
        return (area_km2 > self.largest_km2) | (not shortest <= duration_min <= longest)


FORMULAS = {
    "uk": ArfFormula("UK Flood Studies Report (Keers and Wescott)", areal_reduction_factor),
    "us": ArfFormula(
        "US Weather Bureau depth-area curves (TP-40 and TP-49)",
        us_factor,
        largest_km2=400 * _KM2_PER_SQUARE_MILE,
        duration_range_min=(min(_US_REDUCTIONS), max(_US_REDUCTIONS)),
    ),
}
MEASURED = "measured"


def formula_title(name: str) -> str:
    """The words for a value of the column ``arf_formula``."""
    return "measured factors" if name == MEASURED else FORMULAS[name].title


def consistent_depth_mm(
    duration_min: float, depth_mm: np.ndarray, knots_min: Sequence[float], knots_mm: np.ndarray
) -> np.ndarray:
    """An areal depth, moved if a longer storm would otherwise be shallower or more intense.

    ``knots_mm`` has a row of areal depths for each of ``knots_min``, which rise by at most a factor
    of 2 and enclose the duration. Depths at the knots are only ever raised: a storm holds every
    shorter one, and its wettest part is at least as intense as the whole. A depth between two
    knots is held between the depths and the intensities of those two.

    >>> knots_mm = np.array([[4.7], [10.7], [16.0]])
    >>> consistent_depth_mm(15, knots_mm[0], [15, 30, 60], knots_mm)
    array([5.35])
    """
    minutes = np.asarray(knots_min, dtype=float)[:, np.newaxis]
    rising_mm = np.fmax.accumulate(knots_mm)
    mm_per_min = np.fmax.accumulate((rising_mm / minutes)[::-1])[::-1]
    mm_per_min[np.isnan(rising_mm)] = np.nan
    shorter = np.searchsorted(knots_min, duration_min, side="right") - 1
    longer = np.searchsorted(knots_min, duration_min)
    held_mm = mm_per_min * minutes
    least_mm = np.fmax(held_mm[shorter], mm_per_min[longer] * duration_min)
    most_mm = np.fmin(held_mm[longer], mm_per_min[shorter] * duration_min)
    return np.where(np.isnan(depth_mm), np.nan, np.fmin(np.fmax(depth_mm, least_mm), most_mm))
