"""Checks on days: false storms, unflagged accumulations, and the publisher's estimates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raingrid.gauges.archive import Archive
from raingrid.gauges.neighbours import first_few, quantile
from raingrid.gauges.quality_log import QualityLog
from raingrid.gauges.records import Status
from raingrid.gauges.years import by_year, day_label

NEAR_KM, FAR_KM = 50, 100  # no check on days looks farther
_HEAVY = 0.75  # of the median annual maximum
_COMPARED_GAUGES = 5
_MAD_TO_DEVIATION = 1.48

_LONGEST_RUN_DAYS = 14


class MedianMaximum(NamedTuple):
    """By gauge: the median of its years' wettest days, and the deviation of their logarithms."""

    depth_mm: np.ndarray
    log_deviation: np.ndarray

    def of(self, gauges: np.ndarray) -> "MedianMaximum":
        rows = np.append(gauges, -1)
        return MedianMaximum(self.depth_mm[rows], self.log_deviation[rows])


def median_maximum(wettest_mm: np.ndarray, neighbours: np.ndarray) -> MedianMaximum:
    """From each month's wettest day. A short record takes its neighbours', if that is higher."""
    monthly_mm = by_year(wettest_mm)
    whole = np.sum(~np.isnan(monthly_mm), axis=2) >= 10
    annual_mm = np.fmax.reduce(monthly_mm, axis=2).astype(float)
    annual_mm = np.where(whole & (annual_mm > 0), annual_mm, np.nan)
    median_mm = quantile(annual_mm, at_least=8)
    deviation = _MAD_TO_DEVIATION * quantile(np.abs(np.log(annual_mm / median_mm[:, None])))
    chosen = first_few(~np.isnan(median_mm[neighbours]), _COMPARED_GAUGES)
    nearby_mm, nearby_deviation = (
        np.append(quantile(np.where(chosen, values[neighbours], np.nan)), np.nan)
        for values in (median_mm, deviation)
    )
    short_mm = np.fmax(nearby_mm, quantile(annual_mm, at_least=3))
    return MedianMaximum(
        np.where(np.isnan(median_mm), short_mm, median_mm), np.fmax(deviation, nearby_deviation)
    )


@dataclass(frozen=True)
class HeavyDays:
    """Single days' readings at a partition's own gauges."""

    index: np.ndarray  # in the archive
    gauges: np.ndarray
    days: np.ndarray
    rain_mm: np.ndarray
    times_median: np.ndarray

    @classmethod
    def find(cls, archive: Archive, median: MedianMaximum) -> "HeavyDays":
        least_mm = archive.by_day(_HEAVY * median.depth_mm)
        index = np.flatnonzero(archive.rain_mm[: len(least_mm)] >= least_mm)
        index = index[archive.status[index] != Status.ACCUMULATED]
        (gauges, days), rain_mm = archive.locate(index), archive.rain_mm[index]
        return cls(index, gauges, days, rain_mm, rain_mm / median.depth_mm[gauges])

    def where(self, chosen: np.ndarray) -> "HeavyDays":
        return HeavyDays(*(values[chosen] for values in vars(self).values()))


class NearbyRain(NamedTuple):
    """For each day, the five nearest gauges that were read at the time, padded with -1 or NaN."""

    gauges: np.ndarray
    distance_km: np.ndarray
    # Of three days, as observers differ in the hour and the date that they write down.
    rain_mm: np.ndarray


def nearby_rain(archive: Archive, heavy: HeavyDays, reach_km: float) -> NearbyRain:
    shape = (len(heavy.days), _COMPARED_GAUGES)
    nearby = NearbyRain(np.full(shape, -1), np.full(shape, np.nan), np.full(shape, np.nan, "f4"))
    found = np.zeros(len(heavy.days), int)
    rows = np.arange(len(heavy.days))
    for neighbours, distance_km in zip(archive.neighbours.T, archive.distance_km.T, strict=True):
        rows = rows[found[rows] < _COMPARED_GAUGES]
        others, apart_km = neighbours[heavy.gauges[rows]], distance_km[heavy.gauges[rows]]
        three_days = heavy.days[rows] + np.array([[-1], [0], [1]])
        rain_mm = archive.measured_mm(others, three_days).sum(axis=0)
        read = ~np.isnan(rain_mm) & (apart_km <= reach_km)
        for table, values in zip(nearby, (others, apart_km, rain_mm), strict=True):
            table[rows[read], found[rows[read]]] = values[read]
        found[rows[read]] += 1
    return nearby


def count_isolated(archive: Archive, heavy: HeavyDays) -> tuple[int, int]:
    """Ordinary heavy days that missed every neighbour, and all that had three to compare with."""
    ordinary = heavy.where((heavy.times_median >= 1) & (heavy.times_median < 2))
    nearby = nearby_rain(archive, ordinary, NEAR_KM)
    compared = nearby.gauges[:, 2] >= 0
    isolated = quantile(nearby.rain_mm, 1) < 0.1 * ordinary.rain_mm
    return int(np.sum(isolated & compared)), int(np.sum(compared))


def storms_are_widespread(isolated_days: int, compared_days: int) -> bool:
    """Whether a network's ordinary heavy days nearly always show at the neighbours.

    Where rain comes in lone thunderstorms they do not, and a dry neighbour proves little.
    """
    return isolated_days <= 0.02 * compared_days + 1


def find_false_storms(
    archive: Archive, heavy: HeavyDays, median: MedianMaximum, widespread: bool, log: QualityLog
) -> np.ndarray:
    """The `index` of the days to drop, among those above twice the median annual maximum.

    Fitzgerald re-examined the days above 75 mm likewise. Dropping a real storm lowers design
    depths, so a day that is only doubtful is listed and kept.
    """
    _list_repeated_days(archive, heavy, log)
    heavy = heavy.where(heavy.times_median >= 2)
    times_median = heavy.times_median
    nearby = nearby_rain(archive, heavy, FAR_KM)
    # A gauge that is usually wetter than a neighbour is expected to be wetter now.
    scale = np.fmax(median.depth_mm[heavy.gauges, None] / median.depth_mm[nearby.gauges], 1)
    share_nearby = quantile(nearby.rain_mm * scale, 1) / heavy.rain_mm
    # A cloudburst can miss gauges 20 km away, but hardly three that are closer.
    surrounded = widespread & (nearby.distance_km[:, 2] <= 20)
    three_read = nearby.gauges[:, 2] >= 0
    deviations = np.log(times_median) / np.fmax(median.log_deviation[heavy.gauges], 0.25)
    false = (
        (surrounded & (share_nearby < 0.05))
        | (surrounded & (share_nearby < 0.2) & (times_median > 4))
        | (three_read & (share_nearby < 0.2) & (times_median > 6) & (deviations > 5))
        | (~(share_nearby >= 0.2) & (times_median > 10) & (deviations > 6))
    )
    doubtful = (share_nearby < 0.25) | (~(share_nearby >= 0.5) & (times_median > 4))
    for row in np.flatnonzero(false | doubtful).tolist():
        reason = (
            f"{times_median[row]:.1f} times the median annual maximum; {_evidence(nearby, row)}"
        )
        station_id, when = archive.ids[heavy.gauges[row]], day_label(heavy.days[row])
        action = "dropped" if false[row] else "kept"
        false[row] = log.reject(station_id, when, "heavy_day", heavy.rain_mm[row], reason, action)
    return heavy.index[false]


def _list_repeated_days(archive: Archive, heavy: HeavyDays, log: QualityLog) -> None:
    """Heavy days that equal the day before, where the neighbours had far less in the two."""
    before = archive.measured_mm(heavy.gauges, heavy.days - 1)
    heavy = heavy.where(
        (before == heavy.rain_mm) & (archive.status[heavy.index] == Status.OBSERVED)
    )
    nearby = nearby_rain(archive, heavy, NEAR_KM)
    for row in np.flatnonzero(
        quantile(nearby.rain_mm, 1, at_least=3) < 1.5 * heavy.rain_mm
    ).tolist():
        reason = f"the same as the day before, so perhaps written twice; {_evidence(nearby, row)}"
        station_id, when = archive.ids[heavy.gauges[row]], day_label(heavy.days[row])
        log.reject(station_id, when, "repeated_day", heavy.rain_mm[row], reason, "kept")


def _evidence(nearby: NearbyRain, row: int) -> str:
    read = nearby.gauges[row] >= 0
    if not read.any():
        return "no gauge nearby was read"
    return (
        f"{read.sum()} gauges within {nearby.distance_km[row, read].max():.0f} km had at most "
        f"{nearby.rain_mm[row, read].max():.1f} mm in the three days around it"
    )


def find_unflagged_accumulations(
    archive: Archive, heavy: HeavyDays, widespread: bool, log: QualityLog
) -> tuple[np.ndarray, np.ndarray]:
    """The `index` of the readings that hold several days' rain, and of the days that they cover.

    They are only listed unless storms are ``widespread``.
    """
    two_before = archive.index(heavy.gauges, heavy.days - np.array([[1], [2]]))
    heavy = heavy.where(~(archive.rain_mm[two_before] > 0).any(axis=0))
    before = heavy.days[:, None] - np.arange(1, _LONGEST_RUN_DAYS + 1)
    earlier = archive.index(heavy.gauges[:, None], before)
    blank = ~(archive.rain_mm[earlier] > 0) & (archive.status[earlier] == Status.OBSERVED)
    run = np.logical_and.accumulate(blank & (earlier >= 0), axis=1)
    nearby = nearby_rain(archive, heavy, NEAR_KM)
    # Skip the day before, which the neighbours' three-day sums already include.
    theirs_mm = archive.rain_mm[archive.index(nearby.gauges[..., None], before[:, None, 1:])]
    missed_mm = np.nansum(theirs_mm * run[:, None, 1:], axis=2)
    missed_mm[nearby.gauges < 0] = np.nan
    median_missed_mm, median_day_mm = quantile(missed_mm, at_least=3), quantile(nearby.rain_mm)
    found = (
        (quantile(missed_mm, 0) >= 0.2 * heavy.rain_mm)
        & (median_missed_mm >= 0.35 * heavy.rain_mm)
        & (quantile(nearby.rain_mm, 1) <= 0.7 * heavy.rain_mm)
        & (median_day_mm + median_missed_mm <= 1.5 * heavy.rain_mm)
    )
    action = "changed" if widespread else "kept"
    for row in np.flatnonzero(found):
        reason = (
            f"neighbours had {median_missed_mm[row]:.0f} mm in the {run[row].sum()} blank days "
            f"before it, and {median_day_mm[row]:.0f} mm around the day"
        )
        station_id, when = archive.ids[heavy.gauges[row]], day_label(heavy.days[row])
        found[row] = log.reject(
            station_id, when, "unflagged_accumulation", heavy.rain_mm[row], reason, action
        )
    return heavy.index[found], earlier[run & found[:, None]]


def drop_estimated(archive: Archive, log: QualityLog) -> None:
    """Drop years that are mostly the publisher's estimates, which say nothing of extremes."""
    estimated = by_year(archive.count(archive.has(Status.ESTIMATED))).sum(axis=2)
    present = by_year(archive.count(~np.isnan(archive.rain_mm))).sum(axis=2)
    mostly = (estimated > present / 2) & (estimated > 183)
    wholly = estimated.sum(axis=1) > 0.99 * present.sum(axis=1)
    years, dropped = archive.calendar.years, np.zeros(mostly.shape, bool)
    for gauge in np.flatnonzero(wholly):
        reason = "its days are the publisher's estimates, so it can serve only for annual rainfall"
        dropped[gauge] = log.reject(archive.ids[gauge], "", "estimated_gauge", np.nan, reason)
    for gauge, year in np.argwhere(mostly & ~wholly[:, None]):
        reason = f"{estimated[gauge, year]} of its days are the publisher's estimates"
        dropped[gauge, year] = log.reject(
            archive.ids[gauge], years[year], "estimated_year", np.nan, reason
        )
    archive.blank_months(*np.nonzero(np.repeat(dropped, 12, axis=1)))
