"""Records to annual maxima: quality control, infill, and the tables that the maps are made from."""

import logging
from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd

from raingrid.config.period import Period
from raingrid.engine.stage import Context
from raingrid.errors import InputError
from raingrid.gauges.prepare import Prepared, prepare
from raingrid.gauges.quality_log import summarise
from raingrid.gauges.records import STATION_COLUMNS, Network
from raingrid.gauges.wet_season import cut_season_warning
from raingrid.hydrology.durations import DAILY_DURATIONS_MIN, DAY_MIN, duration_label
from raingrid.hydrology.sliding import sliding_factor
from raingrid.parallel import run_together
from raingrid.readers.warming import read_temperature
from raingrid.storage.tables import load_network, save_network, save_table
from raingrid.writers.spreadsheet import write_csv

log = logging.getLogger(__name__)

_MOST_RAINLESS_SHARE = 0.05


def run(context: Context) -> None:
    network = load_network(context.earlier_files["work/network"])
    prepared = prepare(network, context.settings, context.map)
    if prepared.maxima.empty:
        raise InputError(_why_none(prepared.findings))
    for message in prepared.idle_rules:
        log.warning(message)
    stations = prepared.stations.reindex(columns=STATION_COLUMNS)
    checked = Network(network.crs, stations, prepared.daily, prepared.subdaily)
    context.facts["crs"] = network.crs
    run_together(
        partial(write_csv, prepared.maxima, context.output("maxima.csv")),
        *(
            partial(save_table, table, context.output(f"work/{name}"))
            for name, table in prepared.tables().items()
        ),
        partial(write_csv, prepared.findings, context.output("quality.csv")),
        partial(save_network, checked, context.output("work/checked")),
        partial(_describe, prepared, context),
    )


def _describe(prepared: Prepared, context: Context) -> None:
    _warn_of_period(prepared, context.settings.period)
    own_factors = context.settings.maxima.sliding_factors
    if paths := context.inputs.get("temperature"):
        context.facts["temperature"] = asdict(read_temperature(paths))
    context.facts["season"] = context.settings.period.season
    seasonal = bool(context.settings.period.months)
    context.facts["left_out"] = summarise(prepared.findings, prepared.maxima, seasonal)
    context.facts["gauge_years"] = _gauges_by_year(prepared.maxima)
    context.facts["sliding_factors"] = {
        duration_label(duration_min): sliding_factor(duration_min, DAY_MIN, own_factors)
        for duration_min in DAILY_DURATIONS_MIN
    } | own_factors


def _gauges_by_year(maxima: pd.DataFrame) -> dict[str, int]:
    # The rows are in order, so comparing each with the next spares sorting millions.
    ids, years = maxima["station_id"].array, maxima["year"].to_numpy()
    is_last = np.append((ids[:-1] != ids[1:]) | (years[:-1] != years[1:]), True)
    counts = pd.Series(years[is_last]).value_counts().sort_index()
    return {str(year): int(count) for year, count in counts.items()}


def _warn_of_period(prepared: Prepared, period: Period) -> None:
    if not period.months:
        if warning := cut_season_warning(prepared.totals, period.start_month):
            log.warning(warning)
        return
    rainless = prepared.findings[prepared.findings["flag"] == "rainless_year"]
    count = rainless["when"].astype(int).between(*period.year_range).sum()
    share = count / (count + sum(_gauges_by_year(prepared.maxima).values()))
    if share > _MOST_RAINLESS_SHARE:
        log.warning(
            "%s had no rain in %.0f%% of the gauges' years. Those are left out, so the depths are "
            "for years in which it does rain then, and are too high, most at short return periods",
            period.season,
            100 * share,
        )


def _why_none(findings: pd.DataFrame) -> str:
    dropped = findings[(findings["action"] == "dropped") & (findings["flag"] != "no_maxima")]
    cause = "no gauge has an annual maximum; check [period] and maxima.completeness"
    if dropped.empty:
        return cause
    commonest = dropped[dropped["flag"] == dropped["flag"].mode()[0]]
    example = commonest.iloc[0]
    return (
        f"{cause}. The commonest finding is {example['flag']} ({len(commonest)}), as at gauge "
        f"{example['station_id']} {example['when']}: {example['reason']}"
    )
