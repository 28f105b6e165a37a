"""Annual maxima of series and of event lists (Fitzgerald, Sections 3.1 and 3.2, Appendix A2)."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from raingrid.config.period import Period
from raingrid.errors import InputError
from raingrid.gauges import windows
from raingrid.gauges.partitions import GaugeSettings
from raingrid.gauges.quality_log import QualityLog
from raingrid.gauges.records import Network, Series, Status
from raingrid.hydrology.durations import (
    DAILY_DURATIONS_MIN,
    DAY_MIN,
    SUBDAILY_DURATIONS_MIN,
    duration_label,
    parse_duration,
)
from raingrid.hydrology.sliding import sliding_factor

COLUMN_TYPES = {
    "station_id": "str",
    "year": "int64",
    "duration_min": "float64",
    "depth_mm": "float64",
    "step_min": "int64",
    "start": "datetime64[s]",
    "infilled_share": "float64",
    "censored": "bool",
}
_KEYS = ["station_id", "year", "duration_min"]

# A Poisson process leaves a stretch empty once in a hundred when 4.6 events are expected in it.
_MOST_MISSED_STORMS = 4.6


def wanted_durations(
    labels: list[str] | None, network: Network, subdaily_steps_min: set[int]
) -> list[float]:
    """The durations to take from series. One that is asked for must suit some record."""
    if labels is None:
        return [*SUBDAILY_DURATIONS_MIN, *DAILY_DURATIONS_MIN]
    durations_min = sorted(set(map(parse_duration, labels)))
    steps_min = sorted(subdaily_steps_min | ({int(DAY_MIN)} if network.daily else set()))
    listed = {*network.maxima["duration_min"], *network.events["duration_min"]}
    for duration_min in durations_min:
        if duration_min not in listed and all(duration_min % step for step in steps_min):
            steps = " or ".join(map(duration_label, steps_min))
            raise InputError(
                f"maxima.durations: a {duration_label(duration_min)} maximum cannot be taken from "
                + (f"records with a time step of {steps}" if steps else "lists that lack it")
            )
    return durations_min


def annual_maxima(
    records: Iterable[tuple[str, Series]],
    durations_min: Sequence[float],
    settings: GaugeSettings,
    log: QualityLog,
) -> pd.DataFrame:
    """Each gauge's maxima for those of the durations that are whole numbers of its steps.

    With `period.months`, they are of the windows that start in those months.
    """
    found = {}
    for station_id, series in records:
        if durations := sorted(d for d in durations_min if d % series.step_min == 0):
            years, starts, ends = windows.season_bounds(series, settings.period)
            needed = _needed_share(station_id, series, years, starts, ends, settings, log)
            peaks = windows.peaks_between(series, durations, starts, ends)
            found[station_id] = _maxima(station_id, series, durations, years, peaks, needed, log)
        else:
            reason = f"no duration is a whole number of {_steps(series)}; see maxima.durations"
            log.note(station_id, "", "unsuited_step", np.nan, "dropped", reason)
    if not found:
        return _no_maxima()
    parts = list(found.values())
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    station_ids = pd.Index(found, dtype="str").repeat([len(part["year"]) for part in parts])
    return as_maxima(pd.DataFrame({"station_id": station_ids, **columns}))


def as_maxima(table: pd.DataFrame) -> pd.DataFrame:
    """A table of maxima with every column, of its proper type."""
    defaults = {"start": pd.NaT, "infilled_share": 0.0, "censored": False}
    table = table.assign(**{name: value for name, value in defaults.items() if name not in table})
    return table[list(COLUMN_TYPES)].astype(COLUMN_TYPES)


def best_maxima(*sources: pd.DataFrame) -> pd.DataFrame:
    """One row for each gauge, year and duration: known before censored, then the finest step."""
    if not sources:
        return _no_maxima()
    table = pd.concat(sources, ignore_index=True)
    table = table.sort_values([*_KEYS, "censored", "step_min"], kind="stable")
    return table.drop_duplicates(_KEYS)


def sliding_mm(maxima: pd.DataFrame, own_factors: dict[str, float]) -> pd.Series:
    factors = np.empty(len(maxima))
    for step_min in maxima["step_min"].unique():
        rows = maxima["step_min"] == step_min
        codes, durations_min = maxima["duration_min"][rows].factorize()
        by_duration = [sliding_factor(each, step_min, own_factors) for each in durations_min]
        factors[rows] = np.array(by_duration)[codes]
    return (maxima["depth_mm"] * factors).round(6)


def _no_maxima() -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in COLUMN_TYPES.items()})


def _needed_share(
    station_id: str,
    series: Series,
    years: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    settings: GaugeSettings,
    log: QualityLog,
) -> np.ndarray:
    """The share of each year's windows that a maximum needs: infinite if the year gives none."""
    completeness, max_filled_share = settings.maxima.completeness, settings.infill.max_share
    held = np.minimum(ends, len(series.rain_mm)) - np.maximum(starts, 0)
    present = (held - _count(np.isnan(series.rain_mm), starts, ends)) / (ends - starts)
    filled = _count(_is_filled(series), starts, ends) / (ends - starts)
    needed = np.full(len(years), windows.least_window_share(completeness))
    for row in np.flatnonzero((present < completeness) | (filled > max_filled_share)):
        if present[row] < completeness:
            flag = "incomplete_year"
            reason = (
                f"{present[row]:.1%} of {_steps(series)} have a value; {completeness:.1%} needed"
            )
        else:
            flag = "too_much_infill"
            reason = f"{filled[row]:.1%} is spread or infilled; {max_filled_share:.1%} allowed"
        dropped = not present[row] and log.has_dropped(station_id, years[row])
        dropped = dropped or log.reject(station_id, years[row], flag, np.nan, reason)
        needed[row] = np.inf if dropped else 0
    return needed


def _maxima(
    station_id: str,
    series: Series,
    durations_min: list[float],
    years: np.ndarray,
    peaks: windows.Peaks,
    needed: np.ndarray,
    log: QualityLog,
) -> dict[str, np.ndarray]:
    depth_mm, first_step, whole_share = peaks
    usable = (whole_share >= needed[:, None]) & (whole_share > 0)
    for row in np.flatnonzero(np.isfinite(needed) & ~usable.all(axis=1)):
        shortest = duration_label(durations_min[usable[row].argmin()])
        reason = f"missing {_steps(series)} break too many windows of {shortest} or more"
        log.note(station_id, years[row], "scattered_gaps", np.nan, "dropped", reason)
    lengths = np.array(durations_min, int) // series.step_min
    last_step = first_step + lengths
    # Gaps on both sides can hide a storm from the longer windows, which held at least as much.
    for row, column in np.argwhere(usable & (depth_mm < np.fmax.accumulate(depth_mm, axis=1))):
        source = np.nanargmax(depth_mm[row, :column])
        reason = (
            f"gaps hide the wettest {duration_label(durations_min[column])}; "
            f"raised to the {duration_label(durations_min[source])} maximum"
        )
        value_mm = depth_mm[row, column]
        log.note(station_id, years[row], "inconsistent_durations", value_mm, "changed", reason)
        for values in (depth_mm, first_step, last_step):
            values[row, column] = values[row, source]
    rows, columns = np.nonzero(usable)
    depth_mm, first_step = depth_mm[usable], first_step[usable]
    return {
        "year": years[rows],
        "duration_min": np.array(durations_min, float)[columns],
        "depth_mm": depth_mm,
        "step_min": np.full(len(rows), series.step_min),
        "start": series.start + first_step * np.timedelta64(series.step_min * 60, "s"),
        "infilled_share": _filled_share(series, first_step, last_step[usable], depth_mm),
    }


def _filled_share(
    series: Series, first_step: np.ndarray, last_step: np.ndarray, depth_mm: np.ndarray
) -> np.ndarray:
    """The share of each window's depth that was spread or infilled."""
    steps = np.flatnonzero(_is_filled(series))
    running_mm = np.concatenate([[0], np.cumsum(series.rain_mm[steps], dtype=float)])
    filled_mm = (
        running_mm[steps.searchsorted(last_step)] - running_mm[steps.searchsorted(first_step)]
    )
    return (filled_mm / np.where(depth_mm > 0, depth_mm, 1)).round(3)


def _is_filled(series: Series) -> np.ndarray:
    return series.status >= Status.SPREAD.value


def _count(chosen: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The number of chosen steps in each period."""
    steps = np.flatnonzero(chosen)
    return steps.searchsorted(ends) - steps.searchsorted(starts)


def _steps(series: Series) -> str:
    return "days" if series.step_min == DAY_MIN else f"{duration_label(series.step_min)} steps"


def event_maxima(
    events: pd.DataFrame, thresholds_mm: Mapping[str, float], period: Period, log: QualityLog
) -> pd.DataFrame:
    """Each season's largest listed depth or, where none reached the threshold, a censored row.

    A threshold that is not given is the smallest depth listed for the gauge and duration.
    """
    times = events["time"].to_numpy("datetime64[s]")
    months = times.astype("datetime64[M]").astype(int)
    years, months = np.divmod(months - period.start_month + 1, 12)
    in_season = np.isin(months, period.months_of_year)
    events = events.assign(year=years + 1970, start=times, step_min=0, in_season=in_season)
    tables = [as_maxima(events[:0])]
    for station_id, listed in events.groupby("station_id"):
        open_years = pd.Index(_open_years(str(station_id), listed, log), name="year", dtype=int)
        open_years = open_years[_reaches_season(listed, open_years.to_numpy(), period)]
        for duration_min, storms in listed.groupby("duration_min"):
            threshold_mm = thresholds_mm.get(duration_label(duration_min), storms["depth_mm"].min())
            storms = storms[storms["in_season"] & (storms["depth_mm"] >= threshold_mm)]
            ranked = storms.sort_values(["depth_mm", "start"], ascending=[False, True])
            largest = ranked.drop_duplicates("year").set_index("year").reindex(open_years)
            largest = largest.assign(
                station_id=station_id,
                duration_min=duration_min,
                step_min=0,
                censored=largest["depth_mm"].isna(),
                depth_mm=largest["depth_mm"].fillna(threshold_mm),
            )
            tables.append(as_maxima(largest.reset_index()))
    return pd.concat(tables, ignore_index=True)


def _reaches_season(listed: pd.DataFrame, years: np.ndarray, period: Period) -> np.ndarray:
    """Not a season before the first storm or after the last, when the gauge may have been shut."""
    months = listed["start"].to_numpy("datetime64[M]").astype(int)
    year_starts, season = (years - 1970) * 12 + period.start_month - 1, period.months_of_year
    return (year_starts + season.stop > months.min()) & (year_starts + season.start <= months.max())


def _open_years(station_id: str, listed: pd.DataFrame, log: QualityLog) -> list[int]:
    """The years from the first storm to the last, but for those when the gauge was evidently shut.

    A list does not say when its gauge was open. A year is dropped if it has too long a gap:
    through all of it, or before the first storm or after the last.
    """
    days = np.unique(listed["start"].to_numpy("datetime64[D]"))
    wet_years = set(listed["year"])
    storms_a_year = len(days) / len(wet_years)
    first, last = min(wet_years), max(wet_years)
    open_years = []
    for year in range(first, last + 1):
        start, end = log.span(str(year))
        gap_share = (max(days[0], start) - start + end - min(days[-1], end)) / (end - start)
        gap_share = gap_share if year in wet_years else 1.0
        if year not in wet_years and log.has_dropped(station_id, year):
            continue
        reason = (
            f"no storm is listed in {gap_share:.0%} of it, though a year has {storms_a_year:.0f}"
        )
        if gap_share * storms_a_year <= _MOST_MISSED_STORMS or not log.reject(
            station_id, year, "incomplete_year", np.nan, reason
        ):
            open_years.append(year)
    return open_years
