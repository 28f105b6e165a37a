"""Records that list wet steps only: which gaps were dry, and which were outages."""

import logging

import numpy as np

from raingrid.gauges.records import Series, Status
from raingrid.hydrology.durations import DAY_MIN
from raingrid.readers.contents import Absent, Finding

log = logging.getLogger(__name__)

_LARGEST_TIP_MM = 2.6  # a list with nothing this small holds only the storms above a threshold
# A gap is an outage if it lasts over a year, or a month and as long as the gauge usually
# takes, at that season, to have this many wet days.
_WET_DAYS_MISSED = 20
_LEAST_ROWS = 20  # both wet and dry, to tell by


def fill_dry_steps(
    station_id: str,
    series: Series,
    rows: np.ndarray,
    start_min: np.ndarray,
    span_min: np.ndarray | int,
    findings: list[Finding],
) -> None:
    """Put zeros between rows whose tables leave dry steps out. Rows may repeat, in any order."""
    if not rows["absent"].any():
        return
    order = np.argsort(start_min, kind="stable")
    ends_min = np.maximum.accumulate((start_min + span_min)[order])[:-1]
    rows, start_min = rows[order], start_min[order]
    absent = np.minimum(rows["absent"][:-1], rows["absent"][1:])
    unlisted_min = (start_min[1:] - ends_min) * (absent > 0)
    unlisted = unlisted_min >= series.step_min
    outage = unlisted & _are_outages(ends_min, start_min[1:], start_min[rows["rain_mm"] > 0])
    maybe = absent == Absent.MAYBE_DRY
    dry = unlisted & ~outage
    if not _lists_wet_steps(station_id, series, rows[1:][maybe], unlisted_min[dry & maybe]):
        dry, outage = dry & ~maybe, outage & ~maybe
    if not dry.any():
        return
    edges, first_min = np.zeros(len(series.rain_mm) + 1, np.int8), series.start.astype(int)
    for minutes, change in ((ends_min[dry], 1), (start_min[1:][dry], -1)):
        edges[(minutes - first_min + series.step_min // 2) // series.step_min] += change
    within = edges.cumsum(dtype=np.int8)[:-1] > 0
    filled = within & np.isnan(series.rain_mm) & (series.status == Status.OBSERVED)
    series.rain_mm[filled] = 0
    reason = f"only wet steps are listed, so the {filled.sum():,} between them are taken as dry"
    findings.append(Finding(station_id, "taken_as_dry", reason, action="changed"))
    for end_min, minutes in zip(ends_min[outage], unlisted_min[outage], strict=True):
        reason = (
            f"{minutes // DAY_MIN} days with no row are too many to be dry, and are left as a gap"
        )
        when = str(np.datetime64(int(end_min) // DAY_MIN, "D"))
        findings.append(Finding(station_id, "taken_as_gap", reason, when, action="kept"))


def _lists_wet_steps(
    station_id: str, series: Series, rows: np.ndarray, gaps_min: np.ndarray
) -> bool:
    """Whether a record has many gaps and no zeros, so lists only its wet steps."""
    wet_mm = rows["rain_mm"][rows["rain_mm"] > 0]
    gap_share = gaps_min.sum() / max(gaps_min.sum() + len(rows) * series.step_min, 1)
    is_sparse = series.step_min < DAY_MIN and len(gaps_min) >= 5 and gap_share > 0.8
    if not (is_sparse or (len(gaps_min) >= 30 and gap_share > 0.15)):
        return False
    if len(wet_mm) and wet_mm.min() <= _LARGEST_TIP_MM:
        return True
    log.warning(
        "gauge %s lists no dry or nearly dry step, so absent rows are gaps; if they are dry, set "
        'absent = "dry" under [reading.%s]',
        station_id,
        "daily" if series.step_min == DAY_MIN else "subdaily",
    )
    return False


def _are_outages(from_min: np.ndarray, to_min: np.ndarray, wet_min: np.ndarray) -> np.ndarray:
    long = to_min - from_min > 30 * DAY_MIN
    if not long.any():
        return long
    first = from_min[0] // DAY_MIN - 1
    days = np.arange(first, to_min[-1] // DAY_MIN + 2)
    from_day, to_day = from_min // DAY_MIN - first, to_min // DAY_MIN - first
    over_a_year = to_day - from_day > 366
    at_work = np.ones(len(days), bool)
    for start, end in zip(from_day[over_a_year], to_day[over_a_year], strict=True):
        at_work[start:end] = False
    month = days.astype("M8[D]").astype("M8[M]").astype(int) % 12
    wet_days = np.bincount(month, np.isin(days, wet_min // DAY_MIN), 12)
    usual = np.cumsum((wet_days / np.bincount(month, at_work, 12).clip(1))[month])
    return over_a_year | (long & (usual[to_day] - usual[from_day] > _WET_DAYS_MISSED))


def with_unlogged_steps(
    station_id: str, readings: np.ndarray, findings: list[Finding]
) -> np.ndarray:
    """Add zeros for a logger that writes each wet step, but only an occasional dry one."""
    seconds = readings["second"]
    if len(seconds) < 2 or (np.diff(seconds) == seconds[1] - seconds[0]).mean() > 0.99:
        return readings
    years = seconds.astype("M8[s]").astype("M8[Y]")  # as a logger's habits may change
    parts = np.split(readings, np.flatnonzero(np.diff(years)) + 1)
    dry_s = np.concatenate([_unwritten_s(part["second"], part["rain_mm"]) for part in parts])
    if not len(dry_s):
        return readings
    zeros = np.zeros(len(dry_s), readings.dtype)
    places = np.searchsorted(seconds, dry_s)
    zeros["second"], zeros["line"] = dry_s, readings["line"][places]
    reason = f"few dry steps are listed, so the {len(dry_s):,} between rows are taken as dry"
    findings.append(Finding(station_id, "taken_as_dry", reason, action="changed"))
    return np.insert(readings, places, zeros)


def _unwritten_s(seconds: np.ndarray, rain_mm: np.ndarray) -> np.ndarray:
    """The times of the steps with no row, between rows no farther apart than dry ones are."""
    is_wet, gaps_s, dry_gaps_s = rain_mm > 0, np.diff(seconds), np.diff(seconds[rain_mm == 0])
    if min(is_wet.sum(), len(dry_gaps_s)) < _LEAST_ROWS:
        return seconds[:0]
    step_s, dry_step_s = np.gcd.reduce(gaps_s), np.quantile(dry_gaps_s, 0.1, method="lower")
    if step_s < 60 or dry_step_s < 2 * step_s:
        return seconds[:0]
    # Many wet rows that stand a long step from both neighbours are the rain of that long step.
    stands_apart = np.minimum(gaps_s[:-1], gaps_s[1:])[is_wet[1:-1]] >= dry_step_s
    if stands_apart.mean() > 0.6 * step_s / dry_step_s:
        return seconds[:0]
    is_known = ~np.isnan(rain_mm)
    is_dry = (gaps_s > 0) & (gaps_s <= dry_step_s) & is_known[:-1] & is_known[1:]
    lacking = np.where(is_dry, gaps_s // step_s - 1, 0)
    into_gap = np.arange(lacking.sum()) - np.repeat(lacking.cumsum() - lacking, lacking) + 1
    return np.repeat(seconds[:-1], lacking) + into_gap * step_s
