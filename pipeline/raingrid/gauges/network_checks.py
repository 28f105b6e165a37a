"""Checks of whole gauges and months against the network: positions, copies and false zeros."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from raingrid.gauges.neighbours import Neighbourhood, first_few, nearest, quantile
from raingrid.gauges.partitions import WorkingNetwork
from raingrid.gauges.quality_log import QualityLog
from raingrid.gauges.records import Series, Status
from raingrid.gauges.years import by_year

_TOLERANCE_KM = 2
_COMPARED_GAUGES = 5
_SHARED_DAYS = 50
# Between positions a few km apart, correlations differ by about this much through chance.
_CLEAR_LEAD = 0.02

_COPIED_MONTHS = 6
_SAME_SITE_KM = 2
_CLEAR_OWNER_LEAD = 0.05  # in correlation with the neighbours
_LEAST_WET_DAYS = 5
_MOST_ESTIMATED_DAYS = 14
_WEIGHTS = np.random.default_rng(0).random(32)  # a different one for each day of any month

_REFERENCE_GAUGES = 12
_FEWEST_MONTHS = 60
# Where the neighbours agree less than this among themselves, disagreement proves nothing.
_COHERENT = 0.7
_UNRELATED = 0.3
_DOUBTFUL_SHORTFALL = 0.3

_REACH_KM = 100
_CLEARLY_WET_MM = 25
_WET_SEASON_MM, _WET_SEASON_SHARE = 300, 0.6
_MONTHS_AT_ONCE = 50_000  # a continent's deserts have millions


def settle_positions(network: WorkingNetwork, stations: pd.DataFrame, log: QualityLog) -> None:
    """Move a gauge to its second position if the evidence is clearly for that one."""
    first_m = network.points_m
    other_m = stations.loc[network.ids, ["other_easting", "other_northing"]].to_numpy(float)
    apart_km = np.hypot(*(first_m - other_m).T) / 1000
    settled_m = first_m.copy()
    for gauge in np.flatnonzero(np.isfinite(apart_km) & (apart_km > _TOLERANCE_KM)).tolist():
        move, evidence = _weigh(network, gauge, np.array([first_m[gauge], other_m[gauge]]))
        reason = f"the grid reference is {apart_km[gauge]:.1f} km from lon, lat; {evidence}"
        action = "changed" if move else "kept"
        if log.reject(network.ids[gauge], "", "coordinates_disagree", np.nan, reason, action):
            settled_m[gauge] = other_m[gauge]
    network.place(settled_m)


def agreement(network: WorkingNetwork, gauge: int, neighbours: np.ndarray) -> float:
    """The median correlation of daily rain with the first few neighbours open at the same time."""
    own = np.sqrt(network.read_mm(gauge))
    correlations: list[float] = []
    for neighbour in neighbours:
        theirs = np.sqrt(network.read_mm(neighbour, only_measured=True))
        shared = ~np.isnan(own + theirs)
        if shared.sum() >= _SHARED_DAYS and np.ptp(own[shared]) and np.ptp(theirs[shared]):
            correlations.append(np.corrcoef(own[shared], theirs[shared])[0, 1])
        if len(correlations) == _COMPARED_GAUGES:
            break
    return float(np.median(correlations)) if correlations else np.nan


def _weigh(network: WorkingNetwork, gauge: int, both_m: np.ndarray) -> tuple[bool, str]:
    """Whether the second position is the better, and why."""
    neighbours, distance_km = nearest(network.points_m, np.array([gauge, gauge]), both_m)
    first, other = (agreement(network, gauge, row) for row in neighbours)
    if abs(first - other) > _CLEAR_LEAD:
        used = "lon, lat" if other > first else "the grid reference"
        return other > first, (
            f"used {used}, where its rain agrees with the neighbours' "
            f"(correlation {max(first, other):.2f} against {min(first, other):.2f})"
        )
    first_km, other_km = distance_km.min(axis=1)
    if first_km > max(3 * other_km, 25):
        return True, f"used lon, lat, as the grid reference is {first_km:.0f} km from any gauge"
    return False, "used the grid reference, as there is no clear evidence against it"


def checksums(series: Series, month_starts: np.ndarray) -> np.ndarray:
    """A number for each month, which another gauge shares only if every day is the same.

    It is NaN for a month with a gap, or with so few wet or measured days that chance could do it.
    """
    first, size = series.start.astype("datetime64[D]").astype(int) % 32, len(series.rain_mm)
    weights = np.tile(_WEIGHTS, size // 32 + 2)[first : first + size]
    wet_days, estimated_days = (
        np.add.reduceat(chosen.view(np.uint8), month_starts, dtype=np.uint8)
        for chosen in (series.rain_mm > 0, series.status == Status.ESTIMATED.value)
    )
    distinctive = (wet_days >= _LEAST_WET_DAYS) & (estimated_days <= _MOST_ESTIMATED_DAYS)
    return np.where(distinctive, np.add.reduceat(weights * series.rain_mm, month_starts), np.nan)


def drop_copies(network: WorkingNetwork, checksum: np.ndarray, log: QualityLog) -> None:
    """Leave months that two gauges share day for day with only one. ``checksum`` is by month."""
    months = network.calendar.months
    for (first, second), shared in _identical_months(checksum).groupby(["first", "second"]):
        if len(shared) < _COPIED_MONTHS:
            continue
        apart_km = np.hypot(*(network.points_m[first] - network.points_m[second])) / 1000
        same_site, only_two = apart_km <= _SAME_SITE_KM, shared["only_two"].all()
        owner, copy = _owner_and_copy(network, first, second, only_two and not same_site)
        start, end = shared["column"].min(), shared["column"].max()
        reason = (
            f"{len(shared)} months from {months[start]} to {months[end]} equal "
            f"those of gauge {network.ids[owner]}, {apart_km:.1f} km away"
        )
        log.duplicates.add((network.ids[owner], network.ids[copy]))
        # A record at many sites is no copying slip, and nothing shows which site owns it.
        action = "dropped" if same_site or only_two else "kept"
        if log.reject(network.ids[copy], "", "duplicate_gauge", np.nan, reason, action):
            columns = np.arange(start, end + 1)
            network.drop_months(copy, columns[_adds_nothing(network, copy, owner)[columns]])


def _identical_months(checksum: np.ndarray) -> pd.DataFrame:
    """A row for each month that a second gauge shares with the first gauge to have it."""
    ranked = np.sort(checksum, axis=0)
    repeated = ranked[1:][ranked[1:] == ranked[:-1]]
    gauges, columns = np.nonzero(pd.DataFrame(checksum, copy=False).isin(repeated).to_numpy())
    rows = pd.DataFrame({"second": gauges, "column": columns})
    alike = rows["second"].groupby([columns, checksum[gauges, columns]])
    rows = rows.assign(first=alike.transform("first"), only_two=alike.transform("size") == 2)
    return rows[rows["first"] != rows["second"]]


def _owner_and_copy(
    network: WorkingNetwork, first: int, second: int, ask_neighbours: bool
) -> tuple[int, int]:
    """The record belongs where it clearly fits the neighbours' better, or else to the longer."""
    pair = (first, second)
    claims = [float(np.sum(network.read_mm(gauge) >= 0)) for gauge in pair]
    if ask_neighbours:
        others = [row[~np.isin(row, pair)] for row in network.neighbours[[first, second]]]
        fit = [agreement(network, gauge, row) for gauge, row in zip(pair, others, strict=True)]
        if abs(fit[0] - fit[1]) > _CLEAR_OWNER_LEAD:
            claims = fit
    return pair if claims[0] >= claims[1] else (second, first)


def _adds_nothing(network: WorkingNetwork, copy: int, owner: int) -> np.ndarray:
    """The months in which the copy has no reading of its own."""
    copy_mm, edges = network.read_mm(copy), network.calendar.month_edges
    differs = (copy_mm != network.read_mm(owner)) & ~np.isnan(copy_mm)
    return ~np.logical_or.reduceat(differs, edges[:-1] - edges[0])


def misplaced_gauges(
    totals_mm: np.ndarray, neighbours: Neighbourhood, log: QualityLog
) -> list[int]:
    """Gauges whose wet and dry months are not their neighbours': a wrong position or dates.

    ``totals_mm`` is by gauge and month, and covers whole years.
    """
    own = _correlations(_anomalies(totals_mm), neighbours)
    # The low quartile, so that a gauge is not blamed for standing where the climate changes.
    theirs = neighbours.quantile(own, 0.25)
    dropped = []
    for gauge in np.flatnonzero(
        (theirs > _COHERENT) & (own < theirs - _DOUBTFUL_SHORTFALL)
    ).tolist():
        reason = (
            f"its monthly totals hardly follow its neighbours' (correlation {own[gauge]:.2f}, "
            f"against {theirs[gauge]:.2f}); are its position and its dates right?"
        )
        action = "dropped" if own[gauge] < _UNRELATED else "kept"
        if log.reject(neighbours.ids[gauge], "", "misplaced_gauge", np.nan, reason, action):
            dropped.append(gauge)
    return dropped


def _anomalies(totals_mm: np.ndarray) -> np.ndarray:
    """Departures from each calendar month's mean, in roots so that no one month counts for much."""
    roots = np.sqrt(totals_mm, dtype=np.float32).reshape(len(totals_mm), -1, 12)
    years = np.sum(~np.isnan(roots), axis=1, keepdims=True, dtype=np.float32)
    normal = np.nansum(roots, axis=1, keepdims=True) / np.where(years >= 3, years, np.nan)
    return (roots - normal).reshape(totals_mm.shape)


def _correlations(anomalies: np.ndarray, neighbours: Neighbourhood) -> np.ndarray:
    """Each gauge's correlation with the mean of its nearest neighbours, where three were read."""
    count = len(anomalies)
    found = neighbours.found[:, : _REFERENCE_GAUGES + 1]
    gauges, ranks = np.nonzero(found >= 0)
    links = csr_array(
        (np.ones(len(gauges), np.float32), (gauges, found[gauges, ranks])), (count, count)
    )
    known, own = ~np.isnan(anomalies), np.nan_to_num(anomalies)
    references = links @ known.astype(np.float32)
    shared = known & (references >= 3)
    own, theirs = own * shared, (links @ own) / np.maximum(references, 1) * shared
    scale = np.sqrt(np.sum(own**2, axis=1) * np.sum(theirs**2, axis=1))
    enough = (shared.sum(axis=1) >= _FEWEST_MONTHS) & (scale > 0)
    return np.sum(own * theirs, axis=1) / np.where(enough, scale, np.nan)


def drop_rainless(network: WorkingNetwork, totals_mm: np.ndarray, log: QualityLog) -> None:
    """Drop months of zeros that stand for missing readings (Fitzgerald, Section 3.1)."""
    normal_mm = quantile(by_year(totals_mm).transpose(0, 2, 1), at_least=5)
    gauges, columns = np.nonzero(totals_mm == 0)
    own_normal_mm = normal_mm[gauges, columns % 12]
    implied_mm = np.full(len(gauges), np.nan)
    for first in range(0, len(gauges), _MONTHS_AT_ONCE):
        rows = slice(first, first + _MONTHS_AT_ONCE)
        implied_mm[rows] = _least_implied(
            network, totals_mm, normal_mm, gauges[rows], columns[rows]
        )
    contradicted = (implied_mm >= _CLEARLY_WET_MM) & (own_normal_mm != 0)
    # With no neighbours, drop only a run of zeros that spans most of a wet season.
    spells = np.cumsum(np.diff(gauges * (totals_mm.shape[1] + 1) + columns, prepend=-2) != 1)
    missed_mm = np.bincount(spells, np.nan_to_num(own_normal_mm))[spells]
    season_mm = np.maximum(_WET_SEASON_MM, _WET_SEASON_SHARE * np.nansum(normal_mm, axis=1))
    too_long = (missed_mm > season_mm[gauges]) & (own_normal_mm > 0) & ~(implied_mm < 1)
    months = network.calendar.months
    for row in np.flatnonzero(contradicted | too_long):
        reason = (
            f"each of the nearest gauges implies {implied_mm[row]:.0f} mm or more"
            if contradicted[row]
            else f"one of a run of rainless months that usually bring {missed_mm[row]:.0f} mm"
        )
        gauge, column = gauges[row], columns[row]
        if log.reject(network.ids[gauge], months[column], "rainless_month", 0, reason):
            network.drop_months(gauge, column)


def _least_implied(
    network: WorkingNetwork,
    totals_mm: np.ndarray,
    normal_mm: np.ndarray,
    gauges: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """The least rain, in mm, that three to five neighbours imply for each of these months."""
    neighbours, own_normal_mm = network.neighbours[gauges], normal_mm[gauges, columns % 12]
    theirs_mm = totals_mm[neighbours, columns[:, None]]
    chosen = first_few((theirs_mm >= 0) & (network.distance_km[gauges] <= _REACH_KM), 5)
    # A gauge that is usually drier than a neighbour is expected to be drier now.
    their_normal_mm = np.maximum(normal_mm[neighbours, columns[:, None] % 12], 1)
    ratio = np.where(own_normal_mm > 0, own_normal_mm, np.nan)[:, None] / their_normal_mm
    return quantile(np.where(chosen, theirs_mm * np.fmin(ratio, 1), np.nan), 0, at_least=3)
