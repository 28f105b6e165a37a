"""The rain over an area and over each part of it, from the gauges in and around it."""

import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from raingrid.analyses.observed import analysis_step_min, observed
from raingrid.config.settings import Period
from raingrid.errors import InputError
from raingrid.gauges import windows
from raingrid.gauges.records import Series
from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.spatial.thiessen import Thiessen

log = logging.getLogger(__name__)

# The least that Bell used (Table 4).
MIN_GAUGES = 3
MIN_YEARS = 7

_AMPLE_GAUGES = 12  # Section 3
_COMPLETENESS = 0.9
_OUT_OF_STEP_SHARE = 0.2


@dataclass(frozen=True)
class ArealSeries:
    """Rain at a common step. It is NaN out of season, and wherever the gauges are too few."""

    step_min: int
    gauges_mm: np.ndarray  # a row a gauge
    thiessen: Thiessen
    year_edges: np.ndarray  # a row for each usable year: where its season starts and ends
    mean_gauges: float  # that carry weight at a time
    ungauged_share: float  # of the area, farther from every gauge than the halo

    def rows_mm(self) -> Iterator[np.ndarray]:
        """The areal series, then each part's."""
        weights = self.thiessen.gauge_weights(len(self.gauges_mm))
        areal_mm = np.zeros(self.gauges_mm.shape[1])
        for gauge_mm, by_state in zip(self.gauges_mm, weights.T, strict=True):
            weight = by_state[self.thiessen.states]
            areal_mm += np.where(weight > 0, weight * gauge_mm, 0)
        yield areal_mm
        yield from self.thiessen.part_series_mm(self.gauges_mm)


def areal_series(
    area: shapely.Geometry,
    stations: pd.DataFrame,
    records: Mapping[str, Series],
    duration_min: float,
    period: Period,
) -> ArealSeries:
    """Raises InputError if the gauges or their years are too few."""
    frame, gauges = _aligned(_nearby(area, stations, records), duration_min)
    if frame.step_min == DAY_MIN:
        gauges = _in_step(gauges)
    gauges_mm = np.array(list(gauges.values()))
    gauges_m = stations.loc[list(gauges), ["easting", "northing"]].to_numpy(float)
    seasons = _seasons(frame, period)
    steps = len(frame.rain_mm)
    thiessen = Thiessen.of(area, gauges_m, ~np.isnan(gauges_mm) & _within(seasons, steps))
    working = np.count_nonzero(thiessen.gauge_weights(len(gauges)), axis=1)
    counts = working[thiessen.states]

    # A thin network overstates the factor: with one gauge it is 1.
    half_of_best = math.ceil(_means(counts, seasons).max(initial=0) / 2)
    needed = min(max(half_of_best, MIN_GAUGES), _AMPLE_GAUGES)
    covered = counts >= needed
    usable = _means(covered, seasons) >= _COMPLETENESS
    if usable.sum() < MIN_YEARS:
        raise InputError(
            f"{usable.sum()} years have {needed} or more gauges working together; "
            f"{MIN_YEARS} are needed"
        )
    kept = covered & _within(seasons[usable], steps)
    gauges_mm[:, ~kept] = np.nan
    year_edges = seasons[usable].clip(0, steps)
    ungauged = float(np.mean(thiessen.distances_m > _halo_m(area)))
    return ArealSeries(
        frame.step_min, gauges_mm, thiessen, year_edges, counts[kept].mean(), ungauged
    )


def _seasons(frame: Series, period: Period) -> np.ndarray:
    """A row for each year of the period: its season's first step, and the one after its last."""
    years, starts, ends = windows.season_bounds(frame, period)
    first_year, last_year = period.year_range
    return np.column_stack([starts, ends])[(first_year <= years) & (years <= last_year)]


def _within(seasons: np.ndarray, steps: int) -> np.ndarray:
    inside = np.zeros(steps, bool)
    for start, end in seasons.clip(0):
        inside[start:end] = True
    return inside


def _means(values: np.ndarray, seasons: np.ndarray) -> np.ndarray:
    """The mean of each season, in which steps beyond the record count as 0."""
    return np.array([values[max(start, 0) : end].sum() / (end - start) for start, end in seasons])


def _halo_m(area: shapely.Geometry) -> float:
    """Half the radius of a circle as large as the area."""
    return math.sqrt(area.area / math.pi) / 2


def _nearby(
    area: shapely.Geometry, stations: pd.DataFrame, records: Mapping[str, Series]
) -> dict[str, Series]:
    halo_m = _halo_m(area)
    places = shapely.points(stations[["easting", "northing"]].to_numpy(float))
    near = stations.index[shapely.dwithin(area, places, halo_m)]
    found = {key: records[key] for key in near if key in records}
    if len(found) < MIN_GAUGES:
        raise InputError(
            f"{len(found)} gauges with records lie in the area or within {halo_m / 1000:.1f} km "
            f"of it; {MIN_GAUGES} are needed"
        )
    return found


def _aligned(
    records: Mapping[str, Series], duration_min: float
) -> tuple[Series, dict[str, np.ndarray]]:
    """An empty series that spans the records, and each record laid on its steps."""
    fitting = {key: one for key, one in records.items() if duration_min % one.step_min == 0}
    if len(fitting) < MIN_GAUGES:
        steps = sorted({one.step_min for one in records.values()})
        raise InputError(
            f"records with steps of {', '.join(map(duration_label, steps))} "
            f"cannot give totals over {duration_label(duration_min)}"
        )
    step_min = math.lcm(*(one.step_min for one in fitting.values()))
    if step_min < DAY_MIN:
        step_min = analysis_step_min(step_min, duration_min)
    coarse = {key: observed(one, step_min) for key, one in fitting.items()}
    start, step = min(one.start for one in coarse.values()), np.timedelta64(step_min, "m")
    firsts = {key: round((one.start - start) / step) for key, one in coarse.items()}
    length = max(firsts[key] + len(one.rain_mm) for key, one in coarse.items())
    laid = {key: np.full(length, np.nan, np.float32) for key in coarse}
    for key, one in coarse.items():
        laid[key][firsts[key] : firsts[key] + len(one.rain_mm)] = one.rain_mm
    return Series(start, step_min, np.zeros(length, np.float32), np.zeros(length, np.uint8)), laid


def _in_step(gauges: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Leave out gauges read at another hour, which would smear the areal peaks over two days."""
    rain_mm = np.array(list(gauges.values()))
    total_mm, working = np.nansum(rain_mm, axis=0), np.count_nonzero(~np.isnan(rain_mm), axis=0)
    kept = {}
    for key, own_mm in gauges.items():
        absent = np.isnan(own_mm)
        others = working - ~absent
        others_mm = (total_mm - np.nan_to_num(own_mm)) / np.where(others >= 2, others, np.nan)
        if _share_on_other_days(own_mm, others_mm) <= _OUT_OF_STEP_SHARE:
            kept[key] = own_mm
    if len(kept) < max(MIN_GAUGES, len(gauges) / 2):
        log.warning("the gauges seem to be read at different hours, which lowers the factor")
        return gauges
    if left_out := [key for key in gauges if key not in kept]:
        log.info("left out, as their days differ from their neighbours': %s", ", ".join(left_out))
    return kept


def _share_on_other_days(own_mm: np.ndarray, others_mm: np.ndarray) -> float:
    """By regression, how much of a gauge's rain its neighbours have a day earlier or later."""
    days = np.column_stack([own_mm[1:-1], others_mm[:-2], others_mm[1:-1], others_mm[2:]])
    days = days[~np.isnan(days).any(axis=1)]
    if len(days) < 365:
        return 0.0
    days -= days.mean(axis=0)
    before, same, after = np.linalg.lstsq(days[:, 1:], days[:, 0])[0]
    return float(max(before, after) / max(same + max(before, after), 1e-9))
