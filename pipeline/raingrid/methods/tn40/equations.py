"""Depths by Logue (1975), Technical Note 40, from annual rainfall and three 5-year depths.

Results are for sliding durations. M5(2d) is for two days read at 09:00, as Logue mapped it.
Past the edge of a table its last row or column is held, and ``outside_tables`` says where.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN
from raingrid.hydrology.frequency import interval_from_return_period
from raingrid.methods.tn40 import tables
from raingrid.methods.tn40.tables import SLIDING_48H

DurationModel = Literal["logue", "fsr", "packman"]

TWO_DAYS_MIN = 2 * DAY_MIN
# Far outside Tables I and II, M5 rises with duration more slowly than the growth factors fall.
# Within these bounds on M5(60min) / M5(2d) and M5(CM) / M5(2d), depth never falls with duration.
HIGHEST_HOUR_RATIO = 0.6
LOWEST_MONTH_RATIO = 1.8

# Days with thunder from May to September. Logue gives only a map of them; with 4, Equation 3
# gives the M5(60min) that Packman's Table 2.3 reads from Logue's maps for Dublin and for Cork.
IRISH_THUNDER_DAYS = 4
MOST_THUNDER_DAYS = 153

_HELD = "so the edge of Logue's table is used"
FLAGS = {
    "outside_table_I": f"M5 of the month is not 2.6 to 4.4 times M5 of 2 days, {_HELD}",
    "outside_table_II": "M5 of 60 minutes is not 0.14 to 0.36 times M5 of 2 days, Logue's range",
    "outside_table_III": f"M5/M2 is under 1.10, {_HELD}",
    "outside_table_IV": f"annual rainfall is not 700 to 3,000 mm, {_HELD}",
    "outside_table_IV_B": f"M5 of the month is not 16% to 22% of annual rainfall, {_HELD}",
    "outside_packman": "M5 of 60 minutes is under 0.18 times M5 of 2 days, so B is that for 0.18",
    "irish_tables": "Logue's tables and his equation for 60 minutes are Irish, and untested here",
}

# Logue's reduced variate, -ln ln(T / (T - 1)), is the logarithm of the recurrence interval.
VARIATES = np.log(
    [*tables.RECURRENCE_INTERVALS, *interval_from_return_period(tables.RETURN_PERIODS)]
)
_DURATIONS_IV_MIN = np.concatenate([tables.DURATIONS_IV_A_MIN, tables.DURATIONS_IV_B_MIN])

# Packman, Section 2: the modification is restricted to r above this.
PACKMAN_LOWEST_RATIO = 0.18

B_PER_HOUR = 15
BREAK_H = 4


@dataclass(frozen=True)
class SiteRainfall:
    """What Logue's maps give for a place. Only durations over 48 hours need the month."""

    annual_mm: np.ndarray
    m5_60min_mm: np.ndarray
    m5_2day_mm: np.ndarray
    m5_month_mm: np.ndarray

    @property
    def hour_ratio(self) -> np.ndarray:
        return self.m5_60min_mm / self.m5_2day_mm

    @property
    def month_ratio(self) -> np.ndarray:
        return self.m5_month_mm / self.m5_2day_mm

    @property
    def month_percent(self) -> np.ndarray:
        """Logue's P."""
        return 100 * self.m5_month_mm / self.annual_mm


def depth_mm(
    climate: SiteRainfall,
    duration_min: float,
    return_period: ArrayLike,
    model: DurationModel = "logue",
) -> np.ndarray:
    """The procedure of Logue's conclusions. Here is Packman's Dublin, for 15 minutes:

    >>> depth_mm(SiteRainfall(*np.array([760, 16, 55, np.nan])), 15, [5, 50]).round(1)
    array([ 9.4, 18.8])
    """
    growth = growth_factor(m5_over_m2(climate, duration_min), return_period)
    return m5_mm(climate, duration_min, model) * growth


def m5_mm(climate: SiteRainfall, duration_min: float, model: DurationModel = "logue") -> np.ndarray:
    """The 5-year depth: by Table I over 48 hours, else by Table II or a formula."""
    if duration_min > TWO_DAYS_MIN:
        table = tables.TABLE_I, tables.MONTH_RATIOS, tables.LONG_DURATIONS_MIN
        ratio = _duration_ratio(*table, climate.month_ratio, duration_min)
    elif model == "logue":
        table = tables.TABLE_II, tables.HOUR_RATIOS, tables.SHORT_DURATIONS_MIN
        ratio = _duration_ratio(*table, climate.hour_ratio, duration_min)
    else:
        formula = fsr_ratio if model == "fsr" else packman_ratio
        ratio = formula(climate.hour_ratio, duration_min)
    return climate.m5_2day_mm * ratio


def m5_over_m2(climate: SiteRainfall, duration_min: float) -> np.ndarray:
    """Table IV, interpolated in P and in the logarithms of duration and annual rainfall."""
    row, share = _bracket(np.log(_DURATIONS_IV_MIN), np.log(duration_min))
    shorter = _table_iv(climate, int(row))
    return shorter + share * (_table_iv(climate, int(row) + 1) - shorter)


def growth_factor(m5_over_m2: np.ndarray, return_period: ArrayLike) -> np.ndarray:
    """Table III, interpolated on Logue's plot of log depth against the reduced variate."""
    variate = np.log(interval_from_return_period(return_period))
    logs = _bilinear(np.log(tables.TABLE_III), tables.M5_OVER_M2, VARIATES, m5_over_m2, variate)
    return np.exp(logs)


def m5_60min_mm(
    m5_2day_mm: np.ndarray, annual_mm: np.ndarray, thunder_days: np.ndarray | float
) -> np.ndarray:
    """Equation 3, between M2 values, with Table IV to go to them and back.

    ``thunder_days`` is the mean number of days with thunder from May to September.
    """
    m2_2day_mm = m5_2day_mm / _table_iv_a(annual_mm, TWO_DAYS_MIN)
    m2_60min_mm = 10 ** (0.373 * np.log10(m2_2day_mm) + 0.0169 * thunder_days + 0.385)
    return m2_60min_mm * _table_iv_a(annual_mm, HOUR_MIN)


def outside_tables(
    climate: SiteRainfall, duration_min: float, model: DurationModel = "logue"
) -> dict[str, np.ndarray]:
    """For each table that a duration uses, the places that lie past its edge."""
    found = {
        "outside_table_III": _outside(m5_over_m2(climate, duration_min), tables.M5_OVER_M2),
        "outside_table_IV": _outside(climate.annual_mm, tables.ANNUAL_MM),
    }
    if duration_min < TWO_DAYS_MIN:
        found["outside_table_II"] = _outside(climate.hour_ratio, tables.HOUR_RATIOS)
        if model == "packman" and duration_min > 4 * HOUR_MIN:
            found["outside_packman"] = _outside(climate.hour_ratio, [PACKMAN_LOWEST_RATIO, np.inf])
    if duration_min > TWO_DAYS_MIN:
        found["outside_table_I"] = _outside(climate.month_ratio, tables.MONTH_RATIOS)
    if duration_min > tables.DURATIONS_IV_A_MIN[-1]:
        found["outside_table_IV_B"] = _outside(climate.month_percent, tables.MONTH_PERCENTS)
    return found


def _duration_ratio(
    table: np.ndarray,
    arguments: np.ndarray,
    durations_min: np.ndarray,
    ratio: np.ndarray,
    duration_min: float,
) -> np.ndarray:
    """Table I or II, log-log in duration. The line from 16 to 25 days runs on to 30."""
    column, share = _bracket(np.log(durations_min), np.log(duration_min))
    held = np.clip(ratio, arguments[0], arguments[-1])
    shorter, longer = (np.interp(held, arguments, table[:, column + side]) for side in (0, 1))
    tabulated = shorter * (longer / shorter) ** share
    # Logue built the tables by placing each duration a fixed part of the way, in logarithms,
    # between two mapped depths. Past the edge, the last row's part keeps both mapped depths.
    part = np.log(tabulated / tables.SLIDING_48H) / np.log(held / tables.SLIDING_48H)
    return tables.SLIDING_48H * (ratio / tables.SLIDING_48H) ** part


def _table_iv(climate: SiteRainfall, row: int) -> np.ndarray:
    if row < len(tables.TABLE_IV_A):
        return _table_iv_a(climate.annual_mm, _DURATIONS_IV_MIN[row])
    table = tables.TABLE_IV_B[row - len(tables.TABLE_IV_A)]
    axes = tables.MONTH_PERCENTS, np.log(tables.ANNUAL_MM)
    return _bilinear(table, *axes, climate.month_percent, np.log(climate.annual_mm))


def _table_iv_a(annual_mm: np.ndarray, tabulated_min: float) -> np.ndarray:
    row = tables.TABLE_IV_A[np.searchsorted(tables.DURATIONS_IV_A_MIN, tabulated_min)]
    return np.interp(np.log(annual_mm), np.log(tables.ANNUAL_MM), row)


def _bracket(axis: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The interval of the axis that each value is in, or nearest to, and the share of it."""
    lower = np.clip(np.searchsorted(axis, values) - 1, 0, len(axis) - 2)
    return lower, (values - axis[lower]) / (axis[lower + 1] - axis[lower])


def _bilinear(
    table: np.ndarray, rows: np.ndarray, columns: np.ndarray, down: np.ndarray, across: np.ndarray
) -> np.ndarray:
    """SciPy has this, but takes longer to import than a query takes."""
    row, row_share = _bracket(rows, np.clip(down, rows[0], rows[-1]))
    column, column_share = _bracket(columns, np.clip(across, columns[0], columns[-1]))
    upper, lower = (
        table[at, column] * (1 - column_share) + table[at, column + 1] * column_share
        for at in (row, row + 1)
    )
    return upper + row_share * (lower - upper)


def _outside(values: np.ndarray, axis: np.ndarray | list[float]) -> np.ndarray:
    # The margin keeps a value that is on the edge, such as 18 / 50, inside in spite of rounding.
    return (values < axis[0] * (1 - 1e-6)) | (values > axis[-1] * (1 + 1e-6))


def fsr_ratio(hour_ratio: np.ndarray, duration_min: float) -> np.ndarray:
    """M5 up to 48 hours over M5(2d), by the Flood Studies Report's model (Packman, Section 2).

    Intensity falls as (1 + 15 d)^-n, through the 1-hour and 48-hour depths.

    >>> round(float(fsr_ratio(np.array(0.3), 15)), 3)
    0.172
    """
    return _through(1, hour_ratio, B_PER_HOUR, duration_min / HOUR_MIN)


def packman_ratio(hour_ratio: np.ndarray, duration_min: float) -> np.ndarray:
    """The same up to 4 hours, then refitted with a lower B (Packman, Appendix 1).

    His listing prints (1 + 4b) / (1 + 4b) in r4h; the model requires (1 + 48b) / (1 + 4b).
    """
    if duration_min <= BREAK_H * HOUR_MIN:
        return fsr_ratio(hour_ratio, duration_min)
    b_per_hour = 0.2 * 2 ** (np.maximum(hour_ratio, PACKMAN_LOWEST_RATIO) / 0.06 - 3)
    at_break = fsr_ratio(hour_ratio, BREAK_H * HOUR_MIN)
    return _through(BREAK_H, at_break, b_per_hour, duration_min / HOUR_MIN)


def _through(
    known_h: float, known_ratio: np.ndarray, b_per_hour: np.ndarray | float, duration_h: float
) -> np.ndarray:
    """The curve through a known depth and the 48-hour one."""

    def stretch(hours: float) -> np.ndarray:
        return np.log((1 + 48 * b_per_hour) / (1 + hours * b_per_hour))

    intensity_48h = SLIDING_48H / 48
    exponent = np.log(known_ratio / known_h / intensity_48h) / stretch(known_h)
    return duration_h * intensity_48h * np.exp(exponent * stretch(duration_h))
