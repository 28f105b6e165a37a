"""From the timestamps on a table's rows to the steps that they label."""

from typing import Any

import numpy as np

from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.readers import limits
from raingrid.readers.contents import Contents, Gauges, places_by_gauge
from raingrid.readers.tables.cells import Table

_DAY_S = DAY_MIN * 60
_SETTLED_RUN = 8  # equal gaps in a row that show a step, and not some readings lost


def usable_rows(contents: Contents, table: Table, gauges: Gauges, dated: np.ndarray) -> np.ndarray:
    """Which rows have a date and a gauge. The others are listed."""
    named = np.ones(len(table), bool)
    if gauges.codes is not None:
        named = np.array([bool(each) for each in gauges.ids], bool)[gauges.codes]
    for lacking, flag, what in (
        (~dated, "no_date", "date"),
        (dated & ~named, "no_station", "station"),
    ):
        if lacking.sum() > max(len(table) / 2, 2):
            raise table.error(f"most rows have no {what}; write it on every row", lacking)
        contents.leave_out(table, gauges, lacking, flag, f"the row has no {what}")
    return dated & named


def refuse_repetition(
    table: Table, gauges: Gauges, timestamps: np.ndarray, kept: np.ndarray
) -> None:
    """Rows that repeat a few times over and over are refused before they can fill the memory."""
    for station_id, places in places_by_gauge(gauges, kept):
        own = timestamps[places]
        if (own[1:] <= own[:-1]).any() and len(own) > limits.ROWS_FOR_ONE_TIME * len(
            np.unique(own)
        ):
            cause = (
                f"{station_id} has more than the limit of {limits.ROWS_FOR_ONE_TIME} rows for each"
            )
            advice = "does the table lack a column for the gauge or for the time of day?"
            raise table.error(f"{cause} time; {advice}", places[1])


def times_label_ends(table: Table, default: bool = False) -> bool:
    """Whether a service's times label the ends of steps, unless the settings say otherwise."""
    setting = table.source.setting("stamps")
    return default if setting is None else setting == "end"


def closing_midnights(seconds: np.ndarray) -> np.ndarray:
    """The rows in which 00:00 stands for 24:00, as it regularly comes last under its date."""
    midnights = np.flatnonzero(seconds[1:] % _DAY_S == 0) + 1
    before_s = seconds[midnights - 1] - seconds[midnights]
    closing = midnights[(before_s >= _DAY_S / 2) & (before_s < _DAY_S)]
    return closing if len(closing) > max(1, 0.8 * len(midnights)) else closing[:0]


def refuse_other_step(
    table: Table, gauges: Gauges, timestamps: np.ndarray, kept: np.ndarray
) -> None:
    """Refuse daily rain whose step is shorter than a day, or is a month."""
    seconds = timestamps.astype("M8[s]").view("i8")
    for station_id, places in places_by_gauge(gauges, kept):
        places = places[np.argsort(seconds[places], kind="stable")]
        gaps_s, gaps_days = np.diff(seconds[places]), np.diff(seconds[places] // _DAY_S)
        twice = (gaps_days == 0) & (gaps_s > 0)
        if twice.any():
            step = duration_label(_commonest(gaps_s[twice]) / 60)
            cause = f"{station_id} has readings {step} apart on one day, so this is not daily rain"
            row = places[twice.argmax() + 1]
            raise table.error(f"{cause}; {table.source.redirection('subdaily')}", row)
        if len(places) >= 12 and ((gaps_days >= 28) & (gaps_days <= 31)).mean() > 0.9:
            cause = f"{station_id} has one reading a month; {table.source.redirection('monthly')}"
            raise table.error(cause, places[1])


def day_numbers(
    table: Table, gauges: Gauges, timestamps: np.ndarray, kept: np.ndarray, ends: bool
) -> np.ndarray:
    """Each row's day, counted from 1970. A record with another step is refused."""
    refuse_other_step(table, gauges, timestamps, kept)
    return np.where(kept, timestamps.astype("M8[D]").view("i8") - ends, 0)


def add_subdaily(
    contents: Contents,
    table: Table,
    gauges: Gauges,
    timestamps: np.ndarray,
    kept: np.ndarray,
    ends: bool,
    span_min: np.ndarray | None = None,
    **columns: Any,
) -> None:
    """Add readings, each with the time that it covers: as given, or as the timestamps show."""
    seconds = np.where(kept, timestamps.astype("M8[s]").view("i8"), 0)
    minute = (seconds + 30) // 60
    if span_min is None:
        span_min = np.zeros(len(table), int)
        for station_id, places in places_by_gauge(gauges, kept):
            places = places[np.argsort(seconds[places], kind="stable")]
            span_min[places] = spans_min(table, station_id, places, seconds[places], ends)
    start = minute - span_min * ends
    contents.add("subdaily", gauges, kept, minute=start, span_min=span_min, **columns)


def _refuse_seconds(table: Table, station_id: str, places: np.ndarray, gaps_s: np.ndarray) -> None:
    close = (gaps_s > 0) & (gaps_s < 50)
    if close.any():
        cause = f"{station_id} has readings {gaps_s[close][0]} seconds apart"
        advice = table.source.advice(
            "tip_mm if they are a bucket's tips", "say so if they are tips"
        )
        raise table.error(
            f"{cause}; sum them to whole minutes, or {advice}", places[close.argmax() + 1]
        )


def spans_min(
    table: Table,
    station_id: str,
    places: np.ndarray,
    seconds: np.ndarray,
    ends: bool,
    wet_only: bool = False,
) -> np.ndarray:
    """The step of each reading, in order of time. A lone one gets 0: other files must tell."""
    if (step_min := _only_step_min(seconds)) is not None:
        return np.full(len(seconds), step_min, np.int32)
    _refuse_seconds(table, station_id, places, np.diff(seconds))
    minute = (seconds + 30) // 60
    distinct, inverse = np.unique(minute, return_inverse=True)
    gaps = np.diff(distinct)
    if not len(gaps):
        return np.zeros(len(minute), int)
    wet_only = wet_only and len(np.unique(gaps)) > 5
    step_min = _common_divisor(gaps) if wet_only else _commonest(gaps)
    label, second = duration_label(step_min), places[1]
    if step_min >= DAY_MIN and gaps.min() > DAY_MIN / 2:
        cause = f"the time step of {station_id} is {label}, which gives no maximum under a day"
        raise table.error(f"{cause}; {table.source.redirection('daily')}", second)
    if (distinct[-1] - distinct[0]) // step_min > limits.SERIES_STEPS:
        cause = (
            f"{station_id} spans over {limits.SERIES_STEPS:,} steps of {label}; is a year wrong?"
        )
        stray = places[0] if gaps.argmax() < len(gaps) / 2 else places[-1]
        raise table.error(cause, stray)
    if wet_only:
        return _wet_spans(distinct, step_min)[inverse]
    spans = _settled_spans(gaps, step_min)
    odd = (gaps % spans != 0) & (gaps % step_min != 0)
    if odd.mean() > 0.5 or step_min >= DAY_MIN:
        cause = f"{station_id} has no regular time step; sum it to one, or give it as inputs.events"
        raise table.error(cause, second)
    return (np.r_[spans[0], spans] if ends else np.r_[spans, spans[-1]])[inverse]


def _only_step_min(seconds: np.ndarray) -> int | None:
    """The step of the usual record, which has one step and at most scattered gaps."""
    gaps_s = np.diff(seconds)
    step_s = int(gaps_s.min()) if len(gaps_s) else 0
    if not 0 < step_s < _DAY_S or step_s % 60 or gaps_s.sum() // step_s > limits.SERIES_STEPS:
        return None
    longer = np.flatnonzero(gaps_s != step_s)
    are_scattered = (
        len(longer) < len(gaps_s) / 20
        and not (longer[_SETTLED_RUN - 1 :] - longer[: 1 - _SETTLED_RUN] < _SETTLED_RUN).any()
    )
    return step_s // 60 if are_scattered and not (gaps_s[longer] % step_s).any() else None


def _settled_spans(gaps: np.ndarray, usual: int) -> np.ndarray:
    """The step in force at each gap, as a logger's may change over the years."""
    starts = np.r_[0, np.flatnonzero(np.diff(gaps)) + 1]
    lengths = np.diff(np.r_[starts, len(gaps)])
    settled = starts[lengths >= _SETTLED_RUN]
    if not len(settled):
        return np.full(len(gaps), usual)
    following = np.searchsorted(settled, np.arange(len(gaps)), "right")
    before = gaps[settled[np.maximum(following - 1, 0)]]
    after = gaps[settled[np.minimum(following, len(settled) - 1)]]
    spans = np.where((gaps < before) & (after < before), after, before)
    # Some loggers take a shorter step just while it rains.
    is_burst = np.repeat(lengths >= 2, lengths) & (gaps < spans) & (spans % gaps == 0)
    return np.where(is_burst, gaps, spans)


def _wet_spans(minute: np.ndarray, usual: int) -> np.ndarray:
    """With dry steps left out, a step shows only in what the gaps of a whole year share."""
    years = minute.astype("M8[m]").astype("M8[Y]")
    parts = np.split(minute, np.flatnonzero(np.diff(years)) + 1)
    spans = [_common_divisor(np.diff(part)) if len(part) > 50 else usual for part in parts]
    return np.repeat(spans, [len(part) for part in parts])


def _common_divisor(gaps: np.ndarray) -> int:
    """The longest step of which nearly every gap is a multiple."""
    commonest = _commonest(gaps)
    return commonest if (gaps % commonest == 0).mean() > 0.95 else int(np.gcd.reduce(gaps))


def _commonest(gaps: np.ndarray) -> int:
    values, counts = np.unique(gaps, return_counts=True)
    return int(values[counts.argmax()])
