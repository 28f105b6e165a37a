"""Fixed-to-sliding factors measured from sub-daily series (Fitzgerald, Section 3.4)."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from raingrid.errors import InputError
from raingrid.gauges import windows
from raingrid.gauges.records import Series, Status
from raingrid.hydrology.durations import DAILY_DURATIONS_MIN, DAY_MIN, HOUR_MIN, duration_label
from raingrid.hydrology.log_logistic import FEWEST_YEARS, fit_l_moments
from raingrid.hydrology.sliding import sliding_factor
from raingrid.readers.series import read_series
from raingrid.storage.paths import expand

log = logging.getLogger(__name__)

_COMPLETENESS = 0.9


def sliding_factors(
    subdaily: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    day_start_hour: int = 9,
    start_month: int = 4,
) -> pd.DataFrame:
    """Measure how much the maxima of any 24 hours exceed those of fixed days.

    Parameters
    ----------
    subdaily
        One or more files, folders or globs of rain at a step of 3 hours or less.
    day_start_hour
        The hour at which daily gauges are read, on the clock of these records.
    start_month
        The first month of the rainfall year.

    Returns
    -------
    pandas.DataFrame
        One row a duration from 1 to 25 days, with two factors, each a mean over the gauges:
        ``quantile_factor`` from the medians, and ``event_factor`` from single large storms.

    Examples
    --------
    Ten years of made-up hourly rain:

    >>> import numpy as np, pandas as pd
    >>> hours = pd.date_range("2001-04-01", "2011-04-01", freq="h")
    >>> rain_mm = np.random.default_rng(1).gamma(0.05, 2, len(hours)).round(1)
    >>> pd.DataFrame({"time": hours, "rain_mm": rain_mm}).to_csv("hourly.csv", index=False)
    >>> factors = raingrid.sliding_factors("hourly.csv").set_index("duration")
    >>> bool(factors.loc["1d", "event_factor"] > factors.loc["25d", "event_factor"] > 1)
    True
    """
    if day_start_hour not in range(24) or start_month not in range(1, 13):
        raise InputError("the day starts at an hour from 0 to 23, and the year in month 1 to 12")
    paths = [subdaily] if isinstance(subdaily, str | os.PathLike) else subdaily
    rows = []
    for station_id, series in read_series(expand(list(map(Path, paths))), kind="subdaily").items():
        own = gauge_factors(series, day_start_hour, start_month)
        if own.empty:
            log.warning("gauge %s is left out: under %d complete years", station_id, FEWEST_YEARS)
        else:
            rows.append(own)
    if not rows:
        raise InputError(f"no gauge has {FEWEST_YEARS} years that are {_COMPLETENESS:.0%} complete")
    table = (
        pd.concat(rows)
        .groupby("duration_min")
        .agg(
            quantile_factor=("quantile_factor", "mean"),
            event_factor=("event_factor", "mean"),
            gauges=("years", "size"),
            years=("years", "sum"),
            events=("events", "sum"),
        )
    )
    table.insert(2, "table_3_4", table.index.map(sliding_factor))
    return table.rename(index=duration_label).rename_axis("duration").reset_index()


def gauge_factors(series: Series, day_start_hour: int, start_month: int) -> pd.DataFrame:
    """One gauge's factors, for the durations that have enough years."""
    fine, daily = _on_whole_days(series, day_start_hour)
    if not len(daily.rain_mm):
        return pd.DataFrame()
    edges = windows.year_edges(daily, start_month)[1]
    complete = windows.present_share(daily, edges) >= _COMPLETENESS
    steps_a_day = DAY_MIN // fine.step_min
    fixed_mm = windows.peaks(daily, DAILY_DURATIONS_MIN, edges).depth_mm[complete]
    sliding_mm = windows.peaks(fine, DAILY_DURATIONS_MIN, edges * steps_a_day).depth_mm[complete]
    rows = []
    for duration_min, fixed, sliding in zip(
        DAILY_DURATIONS_MIN, fixed_mm.T, sliding_mm.T, strict=True
    ):
        known = fixed > 0
        if known.sum() >= FEWEST_YEARS:
            # Section 3.4.1, at the 2-year quantile, which Section 3.4.5 adopts.
            ratio = fit_l_moments(sliding[known]).median_mm / fit_l_moments(fixed[known]).median_mm
            events = _event_ratios(fine, daily, duration_min // DAY_MIN, fixed[known].min())
            rows.append((duration_min, ratio, events.mean(), known.sum(), len(events)))
    names = ["duration_min", "quantile_factor", "event_factor", "years", "events"]
    return pd.DataFrame(rows, columns=names)


def _on_whole_days(series: Series, day_start_hour: int) -> tuple[Series, Series]:
    """The series cut to whole observing days, and its daily totals, with the same gaps in both."""
    step_min = series.step_min
    lead_min = (day_start_hour * HOUR_MIN - series.start.astype("M8[m]").astype(int)) % DAY_MIN
    if DAY_MIN % step_min or step_min > 3 * HOUR_MIN:
        raise InputError(f"a time step of {duration_label(step_min)} cannot slide through a day")
    lead = round(lead_min / step_min)
    sound = (series.status <= Status.ESTIMATED) & (series.rain_mm >= 0)
    rain_mm = np.where(sound, series.rain_mm, np.float32("nan"))[lead:]
    steps_a_day = DAY_MIN // step_min
    by_day_mm = rain_mm[: len(rain_mm) // steps_a_day * steps_a_day].reshape(-1, steps_a_day)
    daily_mm = by_day_mm.sum(axis=1, dtype=float).astype(np.float32)
    by_day_mm[np.isnan(daily_mm)] = np.nan
    midnight = (series.start + np.timedelta64(lead * step_min, "m")).astype("M8[D]").astype("M8[m]")
    fine = Series(midnight, step_min, by_day_mm.ravel(), np.zeros(by_day_mm.size, np.uint8))
    return fine, replace(
        fine, step_min=DAY_MIN, rain_mm=daily_mm, status=fine.status[::steps_a_day]
    )


def _event_ratios(fine: Series, daily: Series, days: int, threshold_mm: float) -> np.ndarray:
    """Sliding over fixed depth for each separate storm above the threshold (Section 3.4.2).

    The paper's thresholds are Irish; the lowest annual maximum suits any climate. It does not
    say how near a match must start: here, within half a day.
    """
    steps_a_day = DAY_MIN // fine.step_min
    fixed_mm = np.nan_to_num(sliding_window_view(daily.rain_mm, days).sum(axis=1, dtype=float))
    taken, ratios = np.zeros(len(fixed_mm), dtype=bool), []
    for day in np.argsort(-fixed_mm, kind="stable"):
        if fixed_mm[day] < threshold_mm - 1e-3:
            break
        if not taken[day]:
            taken[max(day - days + 1, 0) : day + days] = True
            first = max(day * steps_a_day - steps_a_day // 2, 0)
            around_mm = fine.rain_mm[first : (day + days) * steps_a_day + steps_a_day // 2]
            totals_mm = np.cumsum(np.r_[0, np.nan_to_num(around_mm)], dtype=float)
            length = days * steps_a_day
            ratios.append((totals_mm[length:] - totals_mm[:-length]).max() / fixed_mm[day])
    return np.array(ratios)
