"""Records to annual maxima: quality control, infill, and the tables that the maps are made from."""

import logging
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from raingrid.engine.stage import Context
from raingrid.errors import InputError
from raingrid.gauges.climate_checks import UnitMismatch
from raingrid.gauges.prepare import Prepared, prepare
from raingrid.gauges.quality_log import summarise
from raingrid.gauges.records import STATION_COLUMNS, Network
from raingrid.gauges.wet_season import cut_season_warning
from raingrid.hydrology.durations import DAILY_DURATIONS_MIN, DAY_MIN, duration_label
from raingrid.hydrology.gumbel import SHORTEST_RECORD_YEARS
from raingrid.hydrology.sliding import sliding_factor
from raingrid.hydrology.warming import Temperature, observed_temperature
from raingrid.parallel import run_together
from raingrid.readers.warming import read_temperature
from raingrid.storage.tables import load_network, load_table, save_network, save_table
from raingrid.writers.spreadsheet import write_csv

log = logging.getLogger(__name__)

_UNIT_NAMES = {
    "in": "inches",
    "cm": "centimetres",
    "0.01in": "hundredths of an inch",
    "0.1mm": "tenths of a mm",
    "0.01mm": "hundredths of a mm",
}
_RECORD_REACH_M = 200_000
_LEAST_OFFSET_C = 0.02


class NoMaximaError(InputError):
    """The records are read, but no year of them gives a maximum."""


def run(context: Context) -> None:
    network = load_network(context.earlier_files["work/network"])
    prepared = prepare(network, context.settings, context.map)
    _check_units(prepared.unit_mismatches, context.earlier_facts["records"].get("units", {}))
    if prepared.maxima.empty:
        raise NoMaximaError(_why_none(prepared.findings))
    for message in prepared.rule_warnings:
        log.warning(message)
    stations = prepared.stations.reindex(columns=STATION_COLUMNS)
    checked = Network(network.crs, stations, prepared.daily, prepared.subdaily)
    names = load_table(context.earlier_files["work/names"])["name"].astype("str")
    findings = prepared.findings.assign(name=names.reindex(prepared.findings["station_id"]).array)
    context.facts["crs"] = network.crs
    run_together(
        partial(write_csv, prepared.maxima, context.output("maxima.csv")),
        *(
            partial(save_table, table, context.output(f"work/{name}"))
            for name, table in prepared.tables().items()
        ),
        partial(write_csv, findings, context.output("quality.csv")),
        partial(save_network, checked, context.output("work/checked")),
        partial(_describe, prepared, context),
    )


def _describe(prepared: Prepared, context: Context) -> None:
    period = context.settings.period
    if not period.months and (warning := cut_season_warning(prepared.totals, period.start_month)):
        log.warning(warning)
    own_factors = context.settings.maxima.sliding_factors
    temperature = observed_temperature()
    if paths := context.inputs.get("temperature"):
        temperature = read_temperature(paths)
        context.facts["temperature"] = asdict(temperature)
    context.facts["season"] = period.season
    context.facts["left_out"] = summarise(
        prepared.findings, set(prepared.maxima["station_id"].unique())
    )
    context.facts["gauge_years"] = gauge_years = _gauges_by_year(prepared.maxima)
    mean_c = np.average(temperature.at(list(gauge_years)), weights=list(gauge_years.values()))
    if offsets_c := _warming_offsets_c(prepared, temperature, mean_c):
        context.facts["warming_offsets_c"] = offsets_c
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


def _warming_offsets_c(
    prepared: Prepared, temperature: Temperature, mean_c: float
) -> list[list[float]]:
    """For each duration in minutes, how much warmer its records' years were than ``mean_c``.

    Depths far from any record of a duration rest on the other durations, so its offset counts by
    the share of the network that those records reach. Empty if no offset matters.
    """
    maxima = prepared.maxima
    if maxima["step_min"].min() >= DAY_MIN:
        return []
    points_m = prepared.stations[["easting", "northing"]]
    gauges = points_m.index.get_indexer(maxima["station_id"])
    everywhere_m, warming_c = points_m.iloc[np.unique(gauges)], temperature.at(maxima["year"])
    offsets_c = []
    for duration_min, rows in maxima.groupby("duration_min").indices.items():
        years = np.bincount(gauges[rows])[gauges[rows]]
        used = rows[years >= min(SHORTEST_RECORD_YEARS, years.max())]
        distance_m, _ = KDTree(points_m.iloc[np.unique(gauges[used])]).query(everywhere_m)
        offset_c = (warming_c[used].mean() - mean_c) * np.mean(distance_m <= _RECORD_REACH_M)
        offsets_c.append([float(duration_min), round(float(offset_c), 3)])
    return offsets_c if max(abs(each) for _, each in offsets_c) >= _LEAST_OFFSET_C else []


def _check_units(mismatches: list[UnitMismatch], sources: Mapping[str, str]) -> None:
    """``sources`` says what gave each input's unit: a "setting", the "file", or nothing."""
    for mismatch in mismatches:
        source, setting = sources.get(mismatch.kind, "file"), f"reading.{mismatch.kind}.units"
        units = " or ".join(f'"{unit}" ({_UNIT_NAMES[unit]})' for unit in mismatch.units)
        if source == "setting":
            log.warning(f"inputs.{mismatch.kind}: {mismatch.evidence}. Is {setting} right?")
        elif mismatch.is_not_mm and (mismatch.is_far_out or source != "file"):
            raise InputError(
                f"the depths of inputs.{mismatch.kind} cannot be mm in this climate: "
                f'{mismatch.evidence}. Set {setting} to {units} or, if they really are mm, to "mm"'
            )
        else:
            log.warning(
                f"inputs.{mismatch.kind}: {mismatch.evidence}. If the depths are not mm, "
                f"set {setting}, perhaps to {units}"
            )


def _why_none(findings: pd.DataFrame) -> str:
    dropped = findings[(findings["action"] == "dropped") & (findings["flag"] != "no_maxima")]
    cause = "no gauge has an annual maximum; check [period] and maxima.completeness"
    if dropped.empty:
        return cause
    commonest = dropped[dropped["flag"] == dropped["flag"].mode()[0]]
    example = commonest.iloc[0]
    if (dropped["flag"] == "estimated_gauge").sum() > dropped["station_id"].nunique() / 2:
        return (
            "no gauge has an annual maximum, as the daily values are the publisher's estimates (in "
            "GHCN, sums of synoptic reports), which are unreliable for extremes. Use the national "
            "service's own records, or a rainfall grid as inputs.gridded; or accept them with "
            'keep = [{ flag = ["estimated_gauge", "estimated_year"] }] under [quality]'
        )
    return (
        f"{cause}. The commonest finding is {example['flag']} ({len(commonest)}), as at gauge "
        f"{example['station_id']} {example['when']}: {example['reason']}"
    )
