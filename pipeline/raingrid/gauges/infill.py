"""Estimates of daily rain from neighbours: accumulations spread, and gaps filled.

The methods are Fitzgerald's, Section 3.1 and Appendix B.
"""

import numpy as np

from raingrid.config.gauges import Infill
from raingrid.config.period import Period
from raingrid.gauges.archive import Archive
from raingrid.gauges.neighbours import first_few
from raingrid.gauges.quality_log import QualityLog
from raingrid.gauges.records import Status
from raingrid.gauges.years import by_year, day_label

_LONGEST_DAYS = 35  # a gauge read monthly, a few days late

_SIMILAR = 0.1  # B1: SAAR within about 10%
_SHARED_MONTHS = 12
_MOST_ESTIMATED_DAYS = 3


def spread_accumulations(archive: Archive, settings: Infill, log: QualityLog) -> None:
    """Share each total out as the rain fell at the nearest gauge that had any, or else evenly."""
    index = archive.own_index(archive.has(Status.ACCUMULATED))
    index = index[~np.isnan(archive.rain_mm[index])]
    gauges, ends = archive.locate(index)
    lengths = _lengths(archive, gauges, ends)
    for length in np.unique(lengths):
        rows = lengths == length
        if length > _LONGEST_DAYS:
            _drop(archive, index[rows], log)
        elif length > 1:
            days = ends[rows, None] + np.arange(1 - length, 1)
            _spread(archive, gauges[rows], days, settings, log)
    unspread = np.append(index[lengths == 1], archive.own_index(archive.has(Status.ACCUMULATING)))
    archive.put(unspread, archive.rain_mm[unspread], Status.OBSERVED)


def _lengths(archive: Archive, gauges: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The days in each total: those marked as its own or, with no marks, the gap before it."""
    earlier = archive.index(gauges[:, None], ends[:, None] - np.arange(1, _LONGEST_DAYS + 1))
    gap = np.logical_and.accumulate(np.isnan(archive.rain_mm[earlier]), axis=1)
    marked = gap & (archive.status[earlier] == Status.ACCUMULATING)
    farthest = _LONGEST_DAYS - marked[:, ::-1].argmax(axis=1)
    return 1 + np.where(marked.any(axis=1), farthest, gap.sum(axis=1))


def _drop(archive: Archive, index: np.ndarray, log: QualityLog) -> None:
    reason = f"it ends a gap of over {_LONGEST_DAYS} days, too long to share out"
    for gauge, day, total_mm in zip(*archive.locate(index), archive.rain_mm[index], strict=True):
        log.note(archive.ids[gauge], day_label(day), "accumulation", total_mm, "dropped", reason)
    archive.put(index, np.nan, Status.OBSERVED)


def _spread(
    archive: Archive, gauges: np.ndarray, days: np.ndarray, settings: Infill, log: QualityLog
) -> None:
    index = archive.index(gauges[:, None], days)
    totals_mm = archive.rain_mm[index[:, -1]]
    profiles, donors = np.ones(days.shape), np.full(len(days), -1)
    for neighbours, distance_km in zip(archive.neighbours.T, archive.distance_km.T, strict=True):
        if (donors >= 0).all():
            break
        rows = np.flatnonzero((donors < 0) & (distance_km[gauges] <= settings.max_distance_km))
        if not len(rows):
            continue
        theirs_mm = archive.measured_mm(neighbours[gauges[rows], None], days[rows])
        # Skip a nearly dry donor, which would put the whole of a large total on one day.
        wet = theirs_mm.sum(axis=1) > totals_mm[rows] / 5
        profiles[rows[wet]], donors[rows[wet]] = theirs_mm[wet], neighbours[gauges[rows[wet]]]
    shared_mm = totals_mm[:, None] * profiles / profiles.sum(axis=1, keepdims=True)
    archive.put(index, shared_mm, Status.SPREAD)
    for gauge, day, total_mm, donor in zip(gauges, days[:, -1], totals_mm, donors, strict=True):
        how = f"as at gauge {archive.ids[donor]}" if donor >= 0 else "evenly, for want of a donor"
        action, reason = "changed", f"spread over {days.shape[1]} days {how}"
        if not settings.enabled:
            action, reason = "dropped", f"the rain of {days.shape[1]} days, and infill is off"
        log.note(archive.ids[gauge], day_label(day), "accumulation", total_mm, action, reason)


def infill(archive: Archive, settings: Infill, period: Period, log: QualityLog) -> None:
    """Fill the gaps in the season's months, in years that stay within the share allowed.

    Donors are chosen before anything is filled, so an estimate never feeds another.
    """
    month_days = archive.calendar.month_days
    missing = month_days - archive.count(~np.isnan(archive.rain_mm))
    spread = archive.count(archive.has(Status.SPREAD))
    estimated = archive.count(archive.has(Status.ESTIMATED))
    complete = (missing == 0) & (spread == 0) & (estimated <= _MOST_ESTIMATED_DAYS)
    own = slice(archive.own_count)
    fillable = _fillable(missing[own] + spread[own], month_days, settings.max_share, period)
    gauges, columns = np.nonzero(fillable & (missing[own] > 0) & archive.read_daily[:, None])
    totals_mm, neighbours = archive.totals_mm(), archive.neighbours[gauges]
    usable = complete[neighbours, columns[:, None]]
    usable &= archive.distance_km[gauges] <= settings.max_distance_km
    ratios = _long_term_ratios(totals_mm, gauges, neighbours)
    ratios[~first_few(usable, 10)] = np.nan
    rows = (ratios > 0).any(axis=1)
    gauges, columns, ratios = gauges[rows], columns[rows], ratios[rows]
    neighbours = neighbours[rows]

    donors_mm = totals_mm[neighbours, columns[:, None]]
    whole = missing[gauges, columns] == month_days[columns]
    chosen, target_mm, methods = _plan(
        ratios, donors_mm, archive.distance_km[gauges], totals_mm[gauges, columns], whole
    )
    donors = neighbours[np.arange(len(gauges)), chosen]
    _fill(archive, gauges, columns, donors, target_mm, methods, log)


def _fillable(
    lacking_days: np.ndarray, month_days: np.ndarray, max_share: float, period: Period
) -> np.ndarray:
    """By gauge and month: those of a season that lacks no more than this share of its days."""
    in_season = np.isin(np.arange(len(month_days)) % 12, period.months_of_year)
    lacking = by_year(lacking_days * in_season).sum(axis=2)
    share = lacking / by_year(month_days[None] * in_season).sum(axis=2)
    return np.repeat(share <= max_share, 12, axis=1) & in_season


def _long_term_ratios(
    totals_mm: np.ndarray, gauges: np.ndarray, neighbours: np.ndarray
) -> np.ndarray:
    """Each gap's gauge over each of its neighbours, in the months that they share.

    This is the ratio of their SAARs, free of the years that each happens to cover.
    """
    own, rows = np.unique(gauges, return_inverse=True)
    known = (~np.isnan(totals_mm)).astype(float)
    # Whole thousandths add exactly, so no sum depends on the shape of the partition.
    depths = np.rint(1000 * np.nan_to_num(totals_mm))
    ours, theirs = depths[own] @ known.T, known[own] @ depths.T
    enough = (known[own] @ known.T >= _SHARED_MONTHS) & (theirs > 0)
    return (ours / np.where(enough, theirs, np.nan))[rows[:, None], neighbours]


def _plan(
    ratios: np.ndarray,
    donors_mm: np.ndarray,
    distance_km: np.ndarray,
    known_mm: np.ndarray,
    whole: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each gap: the neighbour whose days are used, the month's total, and the section."""
    usable = ratios > 0
    similar = first_few(usable, 6) & (np.abs(ratios - 1) <= _SIMILAR)
    # B2.1: three donors, each pro rata, weighted by the reciprocal of distance.
    weights = first_few(usable, 3) / np.maximum(distance_km, 0.1)
    estimate_mm = np.nansum(weights * ratios * donors_mm, axis=1) / weights.sum(axis=1)
    # A total that is far from the neighbours' is a fault, or covers only a part of the month.
    has_total = (known_mm <= 3 * estimate_mm + 25) & (estimate_mm <= 3 * known_mm + 25)
    copied = similar.any(axis=1) & ~has_total
    # Use the nearest donor, unless it was nearly dry and would put a month's rain on one day.
    expected_mm = np.where(has_total, known_mm, estimate_mm)
    wet_enough = usable & (ratios * donors_mm >= expected_mm[:, None] / 3)
    nearest = np.where(wet_enough.any(axis=1), wet_enough.argmax(axis=1), usable.argmax(axis=1))
    chosen = np.where(copied, similar.argmax(axis=1), nearest)
    cases = [copied, ~has_total, whole]
    copied_mm = donors_mm[np.arange(len(chosen)), chosen]
    target_mm = np.select(cases, [copied_mm, estimate_mm, (estimate_mm + known_mm) / 2], known_mm)
    target_mm[~copied & ~wet_enough.any(axis=1)] = np.nan
    return chosen, target_mm, np.select(cases, ["B1", "B2.1", "B2.2"], "B2.3")


def _fill(
    archive: Archive,
    gauges: np.ndarray,
    columns: np.ndarray,
    donors: np.ndarray,
    target_mm: np.ndarray,
    methods: np.ndarray,
    log: QualityLog,
) -> None:
    """Give missing days the donor's, times the ratio of the month's depths."""
    index = archive.month_index(gauges, columns)
    theirs_mm = archive.rain_mm[archive.month_index(donors, columns)]
    month_mm = np.nansum(theirs_mm, axis=1, dtype=float).round(3)
    filled_mm = theirs_mm * (target_mm / np.where(month_mm > 0, month_mm, 1))[:, None]
    gaps = (index >= 0) & np.isnan(archive.rain_mm[index]) & ~np.isnan(filled_mm)
    archive.put(index[gaps], filled_mm[gaps].round(2), Status.INFILLED)
    days, added_mm = gaps.sum(axis=1), np.nansum(filled_mm * gaps, axis=1).round(1)
    whens = archive.calendar.months[columns].astype(str)
    for row in np.flatnonzero(days):
        reason = f"{days[row]} of its days from gauge {archive.ids[donors[row]]} ({methods[row]})"
        log.note(archive.ids[gauges[row]], whens[row], "infilled", added_mm[row], "changed", reason)
