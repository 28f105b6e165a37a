"""Areal reduction factors measured from a gauge network (Bell, 1976)."""

import logging
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from raingrid.analyses.areal_series import ArealSeries, areal_series
from raingrid.atlas.places import Columns, Pair, Sites, site_table
from raingrid.config.settings import Period, Settings
from raingrid.errors import InputError
from raingrid.gauges.prepare import Prepared, prepare
from raingrid.hydrology import bell
from raingrid.hydrology.areal_reduction import areal_reduction_factor
from raingrid.hydrology.durations import DAY_MIN, duration_label, parse_duration
from raingrid.hydrology.frequency import Frequency, Years, frequencies
from raingrid.hydrology.peaks import running_totals
from raingrid.methods.config import load_settings
from raingrid.progress import track
from raingrid.readers.catchment_polygons import read_catchments
from raingrid.readers.network import read_network
from raingrid.stages.grid_settings import settle_grid
from raingrid.stages.plan import RECORDS
from raingrid.storage.paths import expand

if TYPE_CHECKING:
    from raingrid.atlas.query import Polygons

log = logging.getLogger(__name__)

_BELLS_INTERVALS = (2, 5, 10, 20)
_BELLS_AREA_KM2 = 1000
_LONGEST_MIN = 25 * DAY_MIN
_CIRCLE_SEGMENTS = 256
# Bell separates daily storms by a dry day. A recording gauge needs more than one dry step.
_DRY_SPELL_MIN = 360
# The fewest that Bell had on 1,000 km² (Table 4).
_FEW_GAUGES = 8
_UNGAUGED_SHARE = 0.15
# Bell estimates 20-year depths from 14 years of record.
_REACH_RECORDS = 1.5


def measure_areal_reduction(
    config: str | os.PathLike[str],
    polygons: "Polygons | None" = None,
    *,
    at: Pair | None = None,
    lonlat: Pair | None = None,
    sites: "Sites | None" = None,
    area_km2: float | None = None,
    durations: Sequence[str] | str | None = None,
    return_periods: Years = None,
    recurrence_intervals: Years = None,
    annual: bool = False,
    overrides: Mapping[str, Any] | None = None,
    id_column: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
) -> pd.DataFrame:
    """Measure areal reduction factors from a network's own gauges, by Bell's method.

    Parameters
    ----------
    config
        A config file. Its records, quality control and ``[period]`` are used; no build is needed.
    polygons
        The areas, as a vector file or a GeoDataFrame. By default, the config's catchments.
    at, lonlat, sites
        In place of polygons, the centres of circles, as for `Atlas.point`.
    area_km2
        The area of each circle. By default, 1,000 km².
    durations
        Up to 25 days; by default, 1 day. Any but whole days needs sub-daily records.
    return_periods, recurrence_intervals
        In years. By default, recurrence intervals of 2, 5, 10 and 20 years.
    annual
        Fit Gumbel curves to annual maxima, in place of exponential curves to independent peaks.
    overrides
        Settings that replace the config's, as for `build`.
    id_column, layer, crs
        The field that names the polygons, their layer, and their CRS if they have none.

    Returns
    -------
    pandas.DataFrame
        One row an area, duration and frequency, with the factor ``arf``, its standard error
        ``arf_se``, and ``formula_arf``, the British formula's.

    Examples
    --------
    >>> factors = raingrid.measure_areal_reduction("demo/config.toml", at=(500000, 5000000))
    >>> factors[["recurrence_interval", "formula_arf"]].round(2)
       recurrence_interval  formula_arf
    0                  2.0         0.89
    1                  5.0         0.89
    2                 10.0         0.89
    3                 20.0         0.89
    """
    durations_min = _durations_min(durations)
    asked = _frequencies(return_periods, recurrence_intervals)
    settings = settle_grid(load_settings(config, overrides))
    is_circle = any(place is not None for place in (at, lonlat, sites))
    if polygons is not None and is_circle:
        raise InputError("give polygons or the centres of circles, not both")
    if area_km2 is not None and not (is_circle and 0 < area_km2 < math.inf):
        raise InputError(
            "--area is a circle's km², above 0; it goes with --at, --lonlat or --sites"
        )
    if polygons is None and not is_circle:
        if not (polygons := expand(settings.inputs.catchments)):
            raise InputError("say where, with polygons, --at, --lonlat or --sites")
        own = settings.catchments
        id_column, layer, crs = id_column or own.id_column, layer or own.layer, crs or own.crs
    prepared, grid_crs = _checked_records(settings)
    if is_circle:
        areas = _circles(site_table(grid_crs, at, lonlat, sites), area_km2 or _BELLS_AREA_KM2)
    else:
        found = read_catchments(
            polygons, grid_crs, id_column=id_column, layer=layer, assumed_crs=crs
        )
        areas = list(zip(found["catchment_id"], found.geometry, strict=True))
    return _measured(areas, prepared, settings.period, durations_min, asked, annual)


def _durations_min(durations: Sequence[str] | str | None) -> list[float]:
    labels = [durations] if isinstance(durations, str) else durations or ["1d"]
    durations_min = sorted(set(map(parse_duration, labels)))
    if durations_min[-1] > _LONGEST_MIN:
        raise InputError(f"the longest duration is {duration_label(_LONGEST_MIN)}")
    return durations_min


def _frequencies(return_periods: Years, recurrence_intervals: Years) -> list[Frequency]:
    kinds: list[Any] = [
        [] if kind is None else kind for kind in (return_periods, recurrence_intervals)
    ]
    asked = frequencies(*kinds) or frequencies([], _BELLS_INTERVALS)
    if asked[0].recurrence_interval < 1:
        raise InputError(
            f"no factor for {asked[0].label}: the curves are fitted to the rarer storms, and reach "
            "down to a recurrence interval of 1 year (a return period of 1.59)"
        )
    return asked


def _checked_records(settings: Settings) -> tuple[Prepared, str]:
    """Checked as in a build. Infill is off: a copy of a neighbour would raise the factor."""
    if not (settings.inputs.daily or settings.inputs.subdaily):
        raise InputError("areal rainfall needs daily or subdaily records; maxima do not give it")
    inputs = {name: expand(getattr(settings.inputs, name)) for name in RECORDS.inputs}
    network = read_network(inputs, settings.reading, settings.grid.crs)
    return prepare(network, settings.without_infill()), network.crs


def _circles(centres: Columns, area_km2: float) -> list[tuple[str, shapely.Geometry]]:
    unit = shapely.Point(0, 0).buffer(1, quad_segs=_CIRCLE_SEGMENTS)
    radius_m = 1000 * math.sqrt(area_km2 / unit.area)
    points = shapely.points(centres["easting"], centres["northing"])
    names = map(str, centres.get("site_id", ["circle"]))
    return list(
        zip(names, shapely.buffer(points, radius_m, quad_segs=_CIRCLE_SEGMENTS), strict=True)
    )


def _measured(
    areas: list[tuple[str, shapely.Geometry]],
    prepared: Prepared,
    period: Period,
    durations_min: list[float],
    asked: list[Frequency],
    annual: bool,
) -> pd.DataFrame:
    tables: list[pd.DataFrame] = []
    failures = []
    for name, area in track(areas, len(areas), "areas"):
        for group in _sharing_records(durations_min):
            try:
                tables += _area_tables(name, area, prepared, period, group, asked, annual)
            except InputError as error:
                failures.append(f"no {duration_label(group[0])} factor for {name}: {error}")
    for failure in failures if tables else failures[1:]:
        log.warning("%s", failure)
    if not tables:
        raise InputError(failures[0])
    return pd.concat(tables, ignore_index=True)


def _sharing_records(durations_min: list[float]) -> Iterator[list[float]]:
    """Whole days share one areal series; each other duration has a step of its own."""
    yield from ([minutes] for minutes in durations_min if minutes % DAY_MIN)
    if whole_days := [minutes for minutes in durations_min if not minutes % DAY_MIN]:
        yield whole_days


def _area_tables(
    name: str,
    area: shapely.Geometry,
    prepared: Prepared,
    period: Period,
    durations_min: list[float],
    asked: list[Frequency],
    annual: bool,
) -> Iterator[pd.DataFrame]:
    records, shared_min = prepared.daily or prepared.subdaily, float(DAY_MIN)
    if durations_min[0] % DAY_MIN:
        records, shared_min = prepared.subdaily or prepared.daily, durations_min[0]
    series = areal_series(area, prepared.stations, records, shared_min, period)
    area_km2 = round(area.area / 1e6, 4)
    for duration_min in durations_min:
        table = area_factors(series, duration_min, asked, annual)
        formula_arf = float(areal_reduction_factor(area_km2, duration_min))
        table.insert(table.columns.get_loc("years"), "formula_arf", formula_arf)
        area_columns = {"catchment_id": name, "area_km2": area_km2}
        heading = pd.DataFrame(
            {**area_columns, "duration": duration_label(duration_min)}, table.index
        )
        yield heading.join(table)


@dataclass(frozen=True)
class _Extremes:
    """The largest totals. Row 0 of each array is the areal series; the others are its parts."""

    peaks_mm: np.ndarray
    peak_years: np.ndarray
    maxima_mm: np.ndarray  # a column a year
    coincident_mm: np.ndarray  # during the areal annual maximum


def area_factors(
    series: ArealSeries, duration_min: float, frequencies: Sequence[Frequency], annual: bool
) -> pd.DataFrame:
    """A row a frequency: the two curves, their ratio, and the other definitions of the factor."""
    extremes, weights = _extremes(series, duration_min), series.thiessen.weights
    years = len(series.year_edges)
    if annual:
        fit = bell.annual_fit(extremes.maxima_mm, weights)
    else:
        fit = bell.peaks_fit(extremes.peaks_mm, extremes.peak_years, weights)
    intervals = np.array([frequency.recurrence_interval for frequency in frequencies])
    areal, point = fit(np.ones(years, bool))
    ratios, errors = (
        bell.ratios(areal, point, intervals),
        bell.standard_errors(fit, years, intervals),
    )
    return pd.DataFrame(
        {
            "return_period": [frequency.return_period for frequency in frequencies],
            "recurrence_interval": intervals,
            "point_mm": point.depth_mm(intervals),
            "areal_mm": areal.depth_mm(intervals),
            "arf": ratios[:-1],
            "arf_se": errors[:-1],
            "limiting_arf": ratios[-1],
            "limiting_se": errors[-1],
            "fsr_arf": bell.flood_studies_factor(
                extremes.coincident_mm[1:], extremes.maxima_mm[1:], weights
            ),
            "uswb_arf": bell.weather_bureau_factor(extremes.maxima_mm, weights),
            "years": years,
            "gauges": round(series.mean_gauges, 1),
            "flags": [_flags(series, *pair) for pair in zip(intervals, ratios[:-1], strict=True)],
        }
    )


def _flags(series: ArealSeries, recurrence_interval: float, factor: float) -> str:
    raised = {
        "few_gauges": series.mean_gauges < _FEW_GAUGES,
        "ungauged_part": series.ungauged_share > _UNGAUGED_SHARE,
        "beyond_record": recurrence_interval > _REACH_RECORDS * len(series.year_edges),
        "above_one": factor > 1 + 1e-6,
    }
    return ";".join(name for name, holds in raised.items() if holds)


def _extremes(series: ArealSeries, duration_min: float) -> _Extremes:
    steps = round(duration_min / series.step_min)
    edges = series.year_edges
    count = round(len(edges) / bell.BASE_INTERVAL_YEARS)
    # Parts share the area's storm periods: their own, being shorter, would give them more peaks.
    periods = bell.storm_periods(
        next(series.rows_mm()), math.ceil(_DRY_SPELL_MIN / series.step_min)
    )
    peaks_mm, peak_years, maxima_mm, coincident_mm = [], [], [], []
    areal_starts: list[int] = []
    for rain_mm in series.rows_mm():
        totals_mm = np.nan_to_num(running_totals(rain_mm, steps))
        starts = bell.independent_peaks(totals_mm, steps, periods, count)
        if len(starts) < count:
            raise InputError(f"{len(edges)} years hold only {len(starts)} separate storms")
        peaks_mm.append(totals_mm[starts])
        peak_years.append(edges[:, 0].searchsorted(starts, side="right") - 1)
        annual_starts = [first + totals_mm[first:end].argmax() for first, end in edges]
        areal_starts = areal_starts or annual_starts
        maxima_mm.append(totals_mm[annual_starts])
        coincident_mm.append(totals_mm[areal_starts])
    return _Extremes(*map(np.array, (peaks_mm, peak_years, maxima_mm, coincident_mm)))
