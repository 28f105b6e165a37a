"""The steps of Logue's method, from annual maxima to his three maps of M5."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from raingrid.errors import InputError
from raingrid.methods.fitting import Map, StepInput, StepResult, station_listing
from raingrid.methods.mapping.ireland import in_ireland
from raingrid.methods.mapping.site_layers import site_layers_of, with_site_layers
from raingrid.methods.mapping.surface import Places, described, positions_m
from raingrid.methods.tn40.equations import FLAGS, IRISH_THUNDER_DAYS, MOST_THUNDER_DAYS
from raingrid.methods.tn40.maps import (
    Maps,
    gauge_table,
    month_maxima,
    summarise_gauges,
    two_day_maxima,
)
from raingrid.methods.tn40.model import Tn40Model
from raingrid.methods.tn40.settings import Tn40
from raingrid.readers.coverage import THUNDER_DAYS, Coverage, read_coverage
from raingrid.storage.rasters import Band

log = logging.getLogger(__name__)

ThunderDays = Callable[[Places], np.ndarray] | float

_BANDS = {
    "m5_2day": Band("5-year rainfall of two fixed days, M5(2d)", "mm"),
    "m5_60min": Band("5-year rainfall of any 60 minutes, M5(60min)", "mm"),
    "m5_month": Band("5-year rainfall of a calendar month, M5(CM)", "mm"),
    "constrained": Band(
        "1 where M5 of 60 minutes or the month was moved to keep depth rising", "1"
    ),
}
_STATION_COLUMNS = ["name", "easting", "northing", "years", "saar_mm", "m5_2day_mm", "m5_month_mm"]


def fit_at_gauges(given: StepInput) -> StepResult:
    """Quartile means of the 2-day and calendar-month maxima at each gauge."""
    period = given.settings.period
    if period.months:
        raise InputError("Logue's tables are for the whole year, so tn40 takes no period.months")
    summaries = summarise_gauges(
        two_day_maxima(given.tables["maxima"], given.records().daily, period.start_month),
        month_maxima(given.tables["totals"], period),
        given.settings.table(Tn40).min_years,
    )
    return StepResult(
        tables={"summaries": summaries},
        listings={"fits": summaries.round(2)},
        facts={"gauges": int(summaries.loc[summaries["series"] == "2day", "m5_mm"].count())},
    )


def map_m5(given: StepInput) -> StepResult:
    stations = given.tables["saar"]
    stations = stations.assign(saar_mm=stations["saar_mm"].fillna(stations["mapped_saar_mm"]))
    gauges = gauge_table(stations, given.tables["summaries"])
    maps = Maps.fit(gauges, given.settings.kriging)
    borrowed = not in_ireland(gauges, given.crs)
    if borrowed:
        log.warning("%s", FLAGS["irish_tables"])
    duration_model = given.settings.table(Tn40).duration_model
    model = Tn40Model(duration_model, maps.month_percent is not None, borrowed)
    bands = {name: _BANDS[name] for name in (*model.parameters, "constrained") if name != "saar"}
    own = Map(partial(_layers, maps, _thunder_days(given), list(bands)), ["saar_mm"], bands)
    layers = with_site_layers(own, given, gauges, allows_for_rainless=False)
    model = replace(model, site_layers=site_layers_of(layers))
    return StepResult(
        maps=[layers],
        listings={"stations": station_listing(gauges[_STATION_COLUMNS])},
        facts={"surfaces": described(maps.surfaces), "model": model.describe()},
    )


def _layers(maps: Maps, thunder_days: ThunderDays, names: list[str], places: Places) -> np.ndarray:
    found = maps.at(places, thunder_days(places) if callable(thunder_days) else thunder_days)
    return np.array([found[name] for name in names])


def _thunder_days(given: StepInput) -> ThunderDays:
    paths, constant = given.inputs.get("thunder_days"), given.settings.table(Tn40).thunder_days
    if paths and constant is not None:
        raise InputError("give inputs.thunder_days or tn40.thunder_days, not both")
    if paths:
        return partial(
            _sampled_thunder_days,
            read_coverage(paths, given.crs, THUNDER_DAYS),
            given.crs,
            given.cell_m,
        )
    if constant is None:
        log.warning(
            "assuming %g days with thunder from May to September, as in Dublin and Cork; each day "
            "more adds 4%% to the 60-minute depth; set tn40.thunder_days or inputs.thunder_days",
            IRISH_THUNDER_DAYS,
        )
        return IRISH_THUNDER_DAYS
    return constant


def _sampled_thunder_days(
    coverage: Coverage, crs: str, cell_m: float, places: Places
) -> np.ndarray:
    points_m = positions_m(places)
    days = coverage.near_points(points_m, crs, cell_m)
    wrong = np.flatnonzero(~((days >= 0) & (days <= MOST_THUNDER_DAYS)))
    if len(wrong):
        (easting, northing), value = points_m[wrong[0]], days[wrong[0]]
        raise InputError(
            f"{'no value' if np.isnan(value) else f'{value:g}'} at {easting:.0f} {northing:.0f}; "
            f"each cell needs 0 to {MOST_THUNDER_DAYS} days with thunder from May to September",
            coverage.files[0].name,
        )
    return days
