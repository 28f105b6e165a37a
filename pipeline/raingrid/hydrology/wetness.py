"""Soil moisture deficit and the urban catchment wetness index (Packman, Section 4)."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from raingrid.errors import InputError

# Points of (mm of deficit past the root constant, actual over potential evaporation).
DryingCurve = Sequence[tuple[float, float]]
# An assumed curve, as Packman does not print Grindley's table.
DEFAULT_DRYING: DryingCurve = ((0, 1), (50, 0.1))

_API5_WEIGHTS = (0.707, 0.354, 0.177, 0.088, 0.044)
_ROOT_CONSTANT_SHARES = {75.0: 0.5, 200.0: 0.3, math.inf: 0.2}

# Table 4.2 for 1961-80, the period of the UK design curve, in order of annual rainfall:
# Dublin, Kilkenny, Shannon, Galway and Cork.
TABLE_SAAR_MM = (756, 841, 936, 1146, 1222)
_TABLE_UCWI = {"summer": (73, 92, 92, 115, 110), "winter": (131, 136, 141, 140, 140)}


def api5_mm(rain_mm: np.ndarray) -> np.ndarray:
    """The antecedent precipitation index at the end of each day; NaN within 5 days of a gap."""
    return np.convolve(np.concatenate([np.full(4, np.nan), rain_mm]), _API5_WEIGHTS, "valid")


def ucwi(smd_mm: np.ndarray | float, api5_mm: np.ndarray | float) -> np.ndarray | float:
    """The urban catchment wetness index."""
    return 125 - smd_mm + 8 * api5_mm


def within_day(smd_mm: float, api5_mm: float, hours: float, rain_mm: float) -> tuple[float, float]:
    """SMD and API5 some hours into a day, given their values at its start and the rain since.

    >>> within_day(smd_mm=20, api5_mm=8, hours=24, rain_mm=0)
    (20, 4.0)
    """
    # Packman's floor is field capacity; soil that Keane's model holds above it stays there.
    floor_mm = min(smd_mm, 0)
    api5_now_mm = api5_mm * 0.5 ** (hours / 24) + rain_mm * 0.5 ** (hours / 48)
    return max(floor_mm, smd_mm - rain_mm), api5_now_mm


def design_ucwi(saar_mm: float, season: str) -> float:
    """Table 4.2, linear between its stations and level beyond them.

    >>> design_ucwi(756, "summer"), design_ucwi(756, "winter")
    (73.0, 131.0)
    """
    return float(np.interp(saar_mm, TABLE_SAAR_MM, _TABLE_UCWI[season]))


def daily_evaporation_mm(monthly_mm: np.ndarray, month_days: np.ndarray) -> np.ndarray:
    """Daily values from consecutive months' totals, following the seasonal trend in each month."""
    firsts = np.cumsum(month_days) - month_days
    # Penman's formula can give a winter month a slightly negative total.
    rates = np.maximum(monthly_mm / month_days, 1e-6)
    march = np.interp(np.arange(month_days.sum()) + 0.5, firsts + month_days / 2, rates)
    return march * np.repeat(monthly_mm / np.add.reduceat(march, firsts), month_days)


def penman_grindley_mm(
    rain_mm: np.ndarray, evaporation_mm: np.ndarray, drying: DryingCurve = DEFAULT_DRYING
) -> np.ndarray:
    """The deficit at the end of each day, starting from none: the mean over three root zones."""
    _check_drying(drying)
    demand_mm = (evaporation_mm - rain_mm).tolist()
    zones_mm = [_zone_deficit_mm(demand_mm, root_mm, drying) for root_mm in _ROOT_CONSTANT_SHARES]
    return np.average(zones_mm, axis=0, weights=list(_ROOT_CONSTANT_SHARES.values()))


def _check_drying(drying: DryingCurve) -> None:
    rising = all(before[0] < after[0] for before, after in pairwise(drying))
    if not (len(drying) and rising and all(mm >= 0 and 0 <= ratio <= 1 for mm, ratio in drying)):
        raise InputError(
            "a drying curve needs deficits that rise from 0 mm or more, each with a ratio of 0 to 1"
        )


def _zone_deficit_mm(demand_mm: list[float], root_mm: float, drying: DryingCurve) -> list[float]:
    past_root_mm, ratios = np.transpose(drying)
    deficit_mm, free_until_mm = 0.0, root_mm
    deficits_mm = []
    for today_mm in demand_mm:
        deficit_mm = max(deficit_mm + today_mm, 0.0)
        if deficit_mm == 0:
            free_until_mm = root_mm
        elif deficit_mm > free_until_mm:
            # Rain since the deepest deficit evaporates freely; only new drying is slowed.
            ratio = float(np.interp(free_until_mm - root_mm, past_root_mm, ratios))
            deficit_mm = free_until_mm = free_until_mm + ratio * (deficit_mm - free_until_mm)
        deficits_mm.append(deficit_mm)
    return deficits_mm


def makkink_aslyng_keane_mm(rain_mm: np.ndarray, evaporation_mm: np.ndarray) -> np.ndarray:
    """The deficit at the end of each day, starting from none; negative above field capacity."""
    deficit_mm = 0.0
    deficits_mm = []
    for fall_mm, potential_mm in zip(rain_mm.tolist(), evaporation_mm.tolist(), strict=True):
        # Aslyng: the potential rate up to 30 mm, falling to nothing at 120 mm.
        actual_mm = potential_mm * min(max((120 - deficit_mm) / 90, 0), 1)
        # Keane: up to 10 mm stands above field capacity, and drains at 3 mm a day.
        drained_mm = min(max(-deficit_mm - actual_mm, 0), 3)
        deficit_mm = max(deficit_mm + actual_mm + drained_mm - fall_mm, -10.0)
        deficits_mm.append(deficit_mm)
    return np.array(deficits_mm)
