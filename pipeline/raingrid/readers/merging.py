"""Each gauge's rows, from however many files, merged into one record. Equal repeats count once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raingrid.errors import InputError
from raingrid.gauges.records import Series, Status
from raingrid.gauges.years import day_label
from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.parallel import JobMap, in_turn
from raingrid.readers import limits
from raingrid.readers.contents import ROW_TYPES, Finding, Rows
from raingrid.readers.dry_steps import fill_dry_steps
from raingrid.storage.arrays import StoredArray
from raingrid.storage.cache_files import StoredSeries

_SAME_MM = 0.051  # the same reading, rounded to 0.1 mm in one copy
_MOST_DAYS_A_ROW = 10  # sparser rows are laid out only after the network's size has been checked
_LASTING_DAYS = 180  # a step kept for less than this gives no annual maximum


def minute_label(minute: int) -> str:
    return str(np.datetime64(int(minute), "m"))


def _month_label(month: int) -> str:
    return str(np.datetime64(int(month), "M"))


# For the records that are tables: the columns that tell rows apart, and how to name the first.
_TABLE_KEYS: dict[str, tuple[list[str], Callable[[int], str]]] = {
    "monthly": (["month"], _month_label),
    "maxima": (["year", "duration_min"], str),
    # Two storms on one date are two events, so only rows equal in all else are repeats.
    "events": (["minute", "duration_min", "rain_mm"], minute_label),
}


@dataclass(frozen=True)
class OrderedDays:
    """Daily rows that needed no merging, kept as a series. ``numpy.asarray`` gives the rows.

    Most gauges have one such file, and its series is then neither made nor cached a second time.
    """

    records: StoredSeries  # of one gauge, under the id ""
    precedence: int

    @classmethod
    def of(cls, rows: np.ndarray) -> "OrderedDays | None":
        """None unless the rows are in order, with a depth each and nothing else to say."""
        days, rain_mm = rows["day"].copy(), rows["rain_mm"].copy()  # quicker when contiguous
        if not len(rows) or (days[1:] <= days[:-1]).any() or np.isnan(rain_mm).any():
            return None
        marks = rows["absent"], rows["dated_by_end"], rows["precedence"] != rows["precedence"][0]
        if any(map(np.count_nonzero, marks)):
            return None
        if days[-1] - days[0] > _MOST_DAYS_A_ROW * len(rows):
            return None
        series = _empty(int(days[0]) * DAY_MIN, DAY_MIN, days[-1] - days[0] + 1)
        steps = np.subtract(days, days[0], dtype=np.intp)
        series.rain_mm[steps], series.status[steps] = rain_mm, rows["status"]
        return cls(StoredSeries({"": series}), int(rows["precedence"][0]))

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        series = self.records[""]
        steps = np.flatnonzero(~np.isnan(series.rain_mm))
        rows = np.zeros(len(steps), ROW_TYPES["daily"])
        rows["day"], rows["precedence"] = _first_day(series) + steps, self.precedence
        rows["rain_mm"], rows["status"] = series.rain_mm[steps], series.status[steps]
        return rows


class _Joined(NamedTuple):
    """One gauge's series, under its id as in a network."""

    daily: Mapping[str, Series]
    subdaily: Mapping[str, Series]
    findings: list[Finding]


def join_records(
    rows: Iterable[Rows], findings: list[Finding], map_jobs: JobMap = in_turn
) -> dict[str, Any]:
    """The records of a Network, by the name of their field."""
    pieces: dict[str, dict[str, list[Any]]] = defaultdict(dict)
    for each in rows:
        pieces[each.station_id].setdefault(each.kind, []).append(each.values)
    ids, ordered, jobs = sorted(pieces), {}, []
    for key in ids:
        own = {kind: parts for kind, parts in pieces[key].items() if kind not in _TABLE_KEYS}
        if len(own.get("daily", ())) == 1 and isinstance(own["daily"][0], OrderedDays):
            ordered[key] = own.pop("daily")[0].records.unread[""]
        if own:
            jobs.append((key, own, StoredSeries({key: ordered[key]} if key in ordered else {})))
    gauges = map_jobs(_join_gauge, jobs, "gauges joined")
    findings += [finding for gauge in gauges for finding in gauge.findings]

    def stacked(kind: str) -> tuple[pd.Series, np.ndarray]:
        """The rows of all gauges, and the gauge of each."""
        tables = {
            key: without_repeats(key, _concatenated(parts), *_TABLE_KEYS[kind], findings)
            for key in ids
            if (parts := pieces[key].get(kind))
        }
        owners = pd.array(list(tables), dtype="str").repeat([*map(len, tables.values())])
        return pd.Series(owners), _concatenated([np.zeros(0, ROW_TYPES[kind]), *tables.values()])

    return {
        "daily": _united([ordered, *(gauge.daily for gauge in gauges)]),
        "subdaily": _united([gauge.subdaily for gauge in gauges]),
        "monthly": _monthly(*stacked("monthly")),
        "maxima": _maxima(*stacked("maxima"), findings),
        "events": _events(*stacked("events")),
    }


def _join_gauge(
    station_id: str, pieces: Mapping[str, list[Any]], ordered: Mapping[str, Series]
) -> _Joined:
    """``pieces`` are a gauge's rows from each file, by kind, but for days that are ``ordered``."""
    rows = {kind: _concatenated(own) for kind, own in pieces.items()}
    findings: list[Finding] = []
    daily = subdaily = None
    if not ordered:
        daily = daily_series(station_id, rows.get("daily"), rows.get("accumulations"), findings)
    elif "accumulations" in rows:
        daily = _with_totals(station_id, ordered[station_id], rows["accumulations"], findings)
    if "subdaily" in rows:
        subdaily = subdaily_series(station_id, rows["subdaily"], findings)
    return _Joined(
        {station_id: daily} if daily else {}, {station_id: subdaily} if subdaily else {}, findings
    )


def _concatenated(parts: Sequence[Any]) -> np.ndarray:
    arrays = list(map(np.asarray, parts))
    if len(arrays) == 1:
        return arrays[0]
    # As bytes, or NumPy would compare the fields' types for every part.
    joined = np.concatenate([np.ascontiguousarray(each).view(np.uint8) for each in arrays])
    return joined.view(arrays[0].dtype)


def _united(parts: Sequence[Mapping[str, Series]]) -> Mapping[str, Series]:
    """In order of their ids. What is on disk stays there."""
    unread = dict(sorted(StoredSeries.joined(parts).unread.items()))
    is_on_disk = any(isinstance(series.rain_mm, StoredArray) for series in unread.values())
    return StoredSeries(unread) if is_on_disk else unread


def without_repeats(
    station_id: str,
    rows: np.ndarray,
    keys: Sequence[str],
    label: Callable[[int], str],
    findings: list[Finding],
) -> np.ndarray:
    """Rows in order of their keys, one for each. Where repeats differ, none can be trusted."""
    first = rows[keys[0]]
    if (first[1:] > first[:-1]).all():
        return rows
    names = rows.dtype.names or ()
    if "precedence" in names and np.ptp(rows["precedence"]):
        rows = _preferred(station_id, rows, keys, label, findings)
    ties = [rows[name] for name in ("rain_mm", "status") if name in names]
    rows = rows.take(np.lexsort([*ties, *(rows[key] for key in reversed(keys))]))
    starts = np.flatnonzero(_are_first(rows, keys))
    least, most = (each.reduceat(rows["rain_mm"], starts) for each in (np.fmin, np.fmax))
    differ = most - least > _SAME_MM
    if differ.any() and len(rows) >= max(3 * len(starts), 8):
        raise InputError(
            f"gauge {station_id} has about {len(rows) / len(starts):.0f} rows for each time, such "
            f"as {label(rows[keys[0]][starts[differ][0]])}, and they differ; does the table lack "
            "a column for the gauge or for the time of day, or hold more than rain?"
        )
    for row, low, high in zip(rows[starts[differ]], least[differ], most[differ], strict=True):
        what = (
            f"the {duration_label(row['duration_min'])} depth" if "duration_min" in keys else "it"
        )
        reason = f"{what} is given more than once, as {low:g} and as {high:g} mm"
        when, value_mm = label(row[keys[0]]), round(float(high), 3)
        findings.append(Finding(station_id, "conflicting_repeat", reason, when, value_mm))
    return rows.take(starts[~differ])


def _are_first(rows: np.ndarray, keys: Sequence[str]) -> np.ndarray:
    """Which of the sorted rows differ in their keys from the row before."""
    return np.r_[True, np.any([rows[key][1:] != rows[key][:-1] for key in keys], axis=0)]


def _preferred(
    station_id: str,
    rows: np.ndarray,
    keys: Sequence[str],
    label: Callable[[int], str],
    findings: list[Finding],
) -> np.ndarray:
    """For each time, only the rows of the highest precedence."""
    rows = rows.take(np.lexsort([~rows["precedence"], *(rows[key] for key in reversed(keys))]))
    first = _are_first(rows, keys)
    best = rows[first][first.cumsum() - 1]
    lesser = rows["precedence"] < best["precedence"]
    differ = lesser & (abs(rows["rain_mm"] - best["rain_mm"]) > _SAME_MM)
    if differ.any():
        reason = f"{differ.sum()} values give way to those of a better checked copy of the record"
        findings.append(Finding(station_id, "superseded", reason, label(rows[keys[0]][differ][0])))
    return rows[~lesser]


def daily_series(
    station_id: str, rows: np.ndarray | None, totals: np.ndarray | None, findings: list[Finding]
) -> Series | None:
    """From single days, and totals over several."""
    given = np.zeros(0, ROW_TYPES["daily"]) if rows is None else rows
    rows = without_repeats(station_id, given, ["day"], day_label, findings)
    series = None
    if len(rows):
        first = int(given["day"].min())
        series = _empty(first * DAY_MIN, DAY_MIN, int(given["day"].max()) - first + 1)
        _fill(series, rows["day"] - first, rows)
    if totals is not None:
        series = _with_totals(station_id, series, _dated_as_days(totals, rows), findings)
    if series and len(rows):
        fill_dry_steps(
            station_id, series, given, given["day"].astype(int) * DAY_MIN, DAY_MIN, findings
        )
    return series


def _with_totals(
    station_id: str, days: Series | None, totals: np.ndarray, findings: list[Finding]
) -> Series | None:
    """A copy of a daily series, with totals over several days entered, and lengthened for them."""
    totals = without_repeats(station_id, totals, ["day"], day_label, findings)
    if not len(totals):
        return days
    first = int((totals["day"] - np.maximum(totals["days"] - 1, 0)).min())
    end = int(totals["day"][-1]) + 1
    if days:
        first, end = min(first, _first_day(days)), max(end, _first_day(days) + len(days.rain_mm))
    series = _empty(first * DAY_MIN, DAY_MIN, end - first)
    if days:
        held = slice(_first_day(days) - first, _first_day(days) - first + len(days.rain_mm))
        series.rain_mm[held], series.status[held] = days.rain_mm, days.status
    for day, count, total_mm, status, *_ in totals.tolist():
        steps = slice(day - first - max(count - 1, 0), day - first + 1)
        if fault := _place_total(series, steps, total_mm, status, count == 1):
            findings.append(Finding(station_id, *fault, day_label(day), round(total_mm, 3)))
    return series


def _first_day(series: Series) -> int:
    return int(series.start.astype("M8[D]").astype(int))


def _dated_as_days(totals: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A table of totals dates its days as does the daily table that was then in use."""
    if not rows["dated_by_end"].any():
        return totals
    before = np.maximum(rows["day"].searchsorted(totals["day"]) - 1, 0)
    totals = totals.copy()
    totals["day"] -= totals["separate"] & rows["dated_by_end"][before]
    return totals


def subdaily_series(station_id: str, rows: np.ndarray, findings: list[Finding]) -> Series | None:
    """At the finest step that lasted. Readings that are finer are summed; coarser are totals."""
    spans = np.flatnonzero(np.bincount(rows["span_min"]))
    step_min = _finest_step(rows, spans)
    if step_min == 0:
        findings.append(Finding(station_id, "other_step", "one reading shows no time step"))
        return None
    if spans[0] == 0:
        rows = rows.copy()
        rows["span_min"][rows["span_min"] == 0] = step_min
    given = rows
    rows = without_repeats(station_id, given, ["minute", "span_min"], minute_label, findings)
    if not len(rows):
        return None
    own = rows if len(spans) == 1 else rows.take(np.flatnonzero(rows["span_min"] == step_min))
    phase = int(np.bincount((own if len(own) else rows)["minute"] % step_min).argmax())
    earliest = given[given["minute"].argmin()]
    first = (int(earliest["minute"]) - phase + step_min // 2) // step_min * step_min + phase
    first -= step_min * (first > earliest["minute"] and earliest["span_min"] != step_min)
    end = int((given["minute"] + given["span_min"]).max())
    if (end - first) // step_min > limits.SERIES_STEPS:
        raise InputError(
            f"gauge {station_id} runs from {minute_label(first)} to {minute_label(end)}, over the "
            f"limit of {limits.SERIES_STEPS:,} steps; is a year wrong?"
        )
    series = _empty(first, step_min, -((first - end) // step_min))
    _fill_nearest(station_id, series, own, findings)
    for span_min in np.setdiff1d(spans, [0, step_min]):
        _fill_other_step(station_id, series, rows[rows["span_min"] == span_min], findings)
    if given["absent"].any():
        start_min = given["minute"].astype(int)
        fill_dry_steps(station_id, series, given, start_min, given["span_min"], findings)
    return series


def _finest_step(rows: np.ndarray, spans_min: np.ndarray) -> int:
    """The step that divides the longest lasting one, and any other that lasted."""
    if len(spans_min) == 1:
        return int(spans_min[0])
    day = rows["minute"] // DAY_MIN
    days = np.array(
        [len(np.unique(day[rows["span_min"] == span])) * (span > 0) for span in spans_min]
    )
    return int(np.gcd.reduce(spans_min[days >= min(_LASTING_DAYS, days.max())]))


def _empty(start_min: int, step_min: int, steps: int) -> Series:
    rain_mm, status = np.full(steps, np.nan, np.float32), np.zeros(steps, np.uint8)
    return Series(np.datetime64(int(start_min), "m"), step_min, rain_mm, status)


def _fill(series: Series, steps: np.ndarray, rows: np.ndarray) -> None:
    steps = steps.astype(np.intp)
    series.rain_mm[steps], series.status[steps] = rows["rain_mm"], rows["status"]


def _place_total(
    series: Series, steps: slice, total_mm: float, status: int, single: bool = False
) -> tuple[str, str] | None:
    """Enter a total over steps, or give the flag and the reason why not."""
    if status == Status.SUSPECT:
        return "suspect_total", "this total over several days failed its publisher's checks"
    known_mm = series.rain_mm[steps].tolist()  # a few values, for which NumPy is slow
    if abs(sum(known_mm) - total_mm) <= _SAME_MM * len(known_mm):
        return None
    # Observers write zeros on the days when they did not read the gauge.
    if any(each > 0 for each in known_mm) or Status.ACCUMULATED in series.status[steps].tolist():
        return "conflicting_total", "other readings already give rain for part of this total's time"
    series.rain_mm[steps], series.status[steps] = np.nan, Status.ACCUMULATING.value
    series.rain_mm[steps.stop - 1] = total_mm
    series.status[steps.stop - 1] = Status.OBSERVED if single else Status.ACCUMULATED
    return None


def _fill_nearest(
    station_id: str, series: Series, rows: np.ndarray, findings: list[Finding]
) -> None:
    """A logger's clock drifts: a reading off the step takes the nearest one, if that is free."""
    step_min = series.step_min
    offset = rows["minute"] - int(series.start.astype(int))
    steps, off = (offset + step_min // 2) // step_min, offset % step_min != 0
    if not off.any():
        _fill(series, steps, rows)
        return
    _fill(series, steps[~off], rows.take(np.flatnonzero(~off)))
    steps, rows = steps[off], rows[off]
    free = np.isnan(series.rain_mm[steps]) & (np.diff(steps, prepend=-1) > 0)
    _fill(series, steps[free], rows[free])
    for chosen, action, fate in (
        (free, "changed", "moved to it"),
        (~free, "dropped", "it has one"),
    ):
        if chosen.any():
            reason = (
                f"{chosen.sum()} readings are off the step of {duration_label(step_min)}: {fate}"
            )
            when = minute_label(rows["minute"][chosen][0])
            findings.append(Finding(station_id, "off_step", reason, when, action=action))


def _fill_other_step(
    station_id: str, series: Series, rows: np.ndarray, findings: list[Finding]
) -> None:
    if not len(rows):
        return
    span_min, step_min = int(rows["span_min"][0]), series.step_min
    steps, into = np.divmod(rows["minute"] - series.start.astype(int), step_min)
    action, fate = "changed", "summed to"
    if step_min % span_min == 0:
        sound = (
            (into % span_min == 0) & (rows["status"] <= Status.ESTIMATED) & (rows["rain_mm"] >= 0)
        )
        counts = np.bincount(steps[sound], minlength=len(series.rain_mm))
        is_wet_only = rows["absent"].all() and len(rows) * span_min < np.ptp(rows["minute"]) / 2
        needed = 1 if is_wet_only else step_min // span_min
        whole = (counts >= needed) & np.isnan(series.rain_mm)
        sums_mm = np.bincount(steps[sound], rows["rain_mm"][sound], len(series.rain_mm))
        series.rain_mm[whole] = sums_mm[whole]
    elif span_min % step_min == 0:
        fate = "kept at their own step, beside"
        sound = (into == 0) & (rows["status"] != Status.SUSPECT) & ~np.isnan(rows["rain_mm"])
        runs = steps[sound, None] + np.arange(span_min // step_min)
        free = np.isnan(series.rain_mm[runs]).all(axis=1) & ~series.status[runs].any(axis=1)
        free &= np.diff(runs[:, 0], prepend=-span_min) >= runs.shape[1]
        series.status[runs[free]] = Status.ACCUMULATING
        series.status[runs[free, -1]] = Status.ACCUMULATED
        series.rain_mm[runs[free, -1]] = rows["rain_mm"][sound][free]
        if lost := len(rows) - free.sum():
            reason = (
                f"{lost} readings of {duration_label(span_min)} are doubtful, or overlap others"
            )
            findings.append(Finding(station_id, "other_step", reason))
    else:
        action, fate = "dropped", "at odds with"
    reason = (
        f"{len(rows)} readings of {duration_label(span_min)} are {fate} "
        f"the gauge's step of {duration_label(step_min)}"
    )
    when = minute_label(rows["minute"][0])
    findings.append(Finding(station_id, "other_step", reason, when, action=action))


def _monthly(ids: pd.Series, rows: np.ndarray) -> pd.DataFrame:
    year, month = np.divmod(rows["month"].astype(int), 12)
    return ids.to_frame("station_id").assign(
        year=year + 1970, month=month + 1, rain_mm=rows["rain_mm"]
    )


def _maxima(ids: pd.Series, rows: np.ndarray, findings: list[Finding]) -> pd.DataFrame:
    maxima = ids.to_frame("station_id").assign(
        year=rows["year"].astype(int),
        duration_min=_whole_if_possible(rows["duration_min"]),
        depth_mm=rows["rain_mm"],
    )
    # Only a recording gauge gives a maximum under a day; in other years a gauge was read daily.
    shortest_min = maxima.groupby(["station_id", "year"])["duration_min"].transform("min")
    unstated, read_daily = np.isnan(rows["step_min"]), shortest_min.to_numpy() >= DAY_MIN
    reason = "with no duration under a day, maxima are taken to be of fixed days, not sliding"
    for station_id in ids[unstated & read_daily].unique():
        findings.append(Finding(station_id, "taken_as_fixed", reason, action="kept"))
    step_min = np.where(unstated, read_daily * DAY_MIN, rows["step_min"])
    return maxima.assign(step_min=_whole_if_possible(step_min))


def _events(ids: pd.Series, rows: np.ndarray) -> pd.DataFrame:
    return ids.to_frame("station_id").assign(
        time=rows["minute"].astype("M8[m]").astype("M8[s]"),
        duration_min=_whole_if_possible(rows["duration_min"]),
        depth_mm=rows["rain_mm"],
    )


def _whole_if_possible(minutes: np.ndarray) -> np.ndarray:
    return minutes if (minutes % 1).any() else minutes.astype(int)
