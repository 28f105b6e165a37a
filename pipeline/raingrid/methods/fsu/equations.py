"""The depth-duration-frequency model of the Flood Studies Update (Fitzgerald, Chapter 2).

The parameters keep the paper's letters: ``rmed`` (mm), ``a``, ``b``, ``e`` and ``f`` from one
day up, and ``s`` and ``h`` for sub-daily durations.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from raingrid.hydrology.durations import DAY_MIN
from raingrid.hydrology.frequency import return_period_from_interval

SHAPES = ("a", "b", "e", "f")
PARAMETERS = ("rmed", *SHAPES, "s", "h")
SHORTEST_MIN = 15
LONGEST_MIN = 25 * DAY_MIN

Parameters = Mapping[str, np.ndarray]

# From twice a year to the paper's 1,100 years, whatever a build asks for, so that asking for
# another return period never moves the parameters.
RETURN_PERIOD_RANGE = (float(return_period_from_interval(0.5)), 1100.0)
# The conditions are strict, and must survive rounding to float32.
MARGIN = 0.001

_COMMON_LOG_ODDS, _RARE_LOG_ODDS = np.log(np.array(RETURN_PERIOD_RANGE) - 1)
_LONGEST_LOG_DAYS = np.log(LONGEST_MIN / DAY_MIN)
_SHORTEST_LOG_DAYS = np.log(SHORTEST_MIN / DAY_MIN)

# Depth must rise with duration and return period (Section 4.4). Conditions 4.6 and 4.8 are linear
# in ln D and ln(T-1), so they hold everywhere if they hold at the corners of the range:
# consistent parameters have CORNERS @ (a, b, e, f) >= MARGIN.
CORNERS = np.array(
    [
        [0, log_odds, 1, 2 * log_days]  # Condition 4.6
        for log_days in (0, _LONGEST_LOG_DAYS)
        for log_odds in (_COMMON_LOG_ODDS, _RARE_LOG_ODDS)
    ]
    + [[1, log_days, 0, 0] for log_days in (0, _LONGEST_LOG_DAYS)]  # Condition 4.8
)


def curvature(parameters: Parameters, duration_min: float) -> np.ndarray:
    """The growth curve's exponent c (Equations 2.5 and 2.7)."""
    slope = parameters["b" if duration_min >= DAY_MIN else "h"]
    return parameters["a"] + slope * np.log(duration_min / DAY_MIN)


def depth_mm(parameters: Parameters, duration_min: float, return_period: ArrayLike) -> np.ndarray:
    """The depth for 15 minutes to 25 days, before any smoothing (Equations 2.4, 2.6 and 2.8).

    >>> phoenix_park = {"rmed": 33.0, "a": 0.239, "b": 0, "e": 0.3, "f": 0}
    >>> round(float(depth_mm(phoenix_park, 1440, 100)))
    99
    """
    log_days = np.log(duration_min / DAY_MIN)
    is_daily = duration_min >= DAY_MIN
    scale = parameters["e"] + parameters["f"] * log_days if is_daily else parameters["s"]
    log_odds = np.log(np.asarray(return_period, dtype=float) - 1)
    exponent = scale * log_days + curvature(parameters, duration_min) * log_odds
    return parameters["rmed"] * np.exp(exponent)


def table_c1(rmed_mm: np.ndarray, a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sub-daily parameters s and h for Ireland (Table C.1).

    >>> table_c1(np.array([33.0, 50.0]), np.array([0.2, 0.2]))
    (array([0.33, 0.43]), array([-0.023,  0.   ]))
    """
    wetness = [rmed_mm >= 60, rmed_mm >= 47, rmed_mm >= 35, rmed_mm < 35]
    steepness = [a >= 0.25, a > 0.16]
    h_by_wetness = [
        np.where(a < 0.15, -0.01, 0),
        np.where(a < 0.16, -0.015, 0),
        np.select(steepness, [-0.01, -0.015], -0.023),
        np.select(steepness, [-0.015, -0.023], -0.030),
    ]
    s = np.select(wetness, [0.48, 0.43, 0.375, 0.33], np.nan)
    return s, np.select(wetness, h_by_wetness, np.nan)


def share_of_15_minutes(duration_min: float, ratio_5min: float, ratio_10min: float) -> float:
    """The share of the 15-minute depth that falls in 5 to 15 minutes (Section 8.1)."""
    return float(np.interp(duration_min, [5, 10, 15], [ratio_5min, ratio_10min, 1]))


def consistent_daily(parameters: Parameters) -> dict[str, np.ndarray]:
    """The a, b, e and f of cells, moved no more than consistency needs.

    Moving b keeps the 1-day curve and every median, so the others move only where no b would do.
    """
    a, e = np.maximum(parameters["a"], MARGIN), np.maximum(parameters["e"], MARGIN)
    f = np.maximum(parameters["f"], (MARGIN - e) / (2 * _LONGEST_LOG_DAYS))
    spare_slope = np.maximum(np.minimum(e, e + 2 * f * _LONGEST_LOG_DAYS) - MARGIN, 0)
    lowest_b = np.maximum(-spare_slope / _RARE_LOG_ODDS, (MARGIN - a) / _LONGEST_LOG_DAYS)
    b = np.clip(parameters["b"], lowest_b, -spare_slope / _COMMON_LOG_ODDS)
    return {"a": a, "b": b, "e": e, "f": f}


def consistent_subdaily(parameters: Parameters) -> dict[str, np.ndarray]:
    """The s and h of cells under the same conditions, given a consistent a."""
    s = np.maximum(parameters["s"], MARGIN)
    highest_h = np.minimum(
        (MARGIN - s) / _COMMON_LOG_ODDS, (MARGIN - parameters["a"]) / _SHORTEST_LOG_DAYS
    )
    return {"s": s, "h": np.clip(parameters["h"], (MARGIN - s) / _RARE_LOG_ODDS, highest_h)}
