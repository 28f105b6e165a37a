"""The table of docs/explanation/gridded.md: what a made-up grid adds to a few Irish gauges.

Half of the Irish gauges make the grid. The others are split, many times over, into a few
that are fitted and the rest that are scored, so no scored gauge is in the grid or in the fit.
"""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from networks import Networks, Rows
from scipy.spatial.distance import cdist

from raingrid.config.settings import Settings
from raingrid.gauges.prepare import Prepared, prepare
from raingrid.gauges.records import Series
from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.model import NORMAL_95
from raingrid.methods.registry import METHODS
from raingrid.spatial.crs import LONLAT, transform
from raingrid.stages.gridded import read_gridded
from raingrid.validation.cross_validation import places_of, sites, step_input
from raingrid.validation.scores import Predictions

_DAYS = pd.date_range("1981-01-01", "2011-04-30")
_LON, _LAT = np.arange(-10.65, -5.9, 0.1), np.arange(51.35, 55.45, 0.1)
_BIAS, _NEAREST, _LONG_YEARS = 0.7, 12, 20
_DRAWS = {1: 20, 3: 20, 12: 20, 50: 6}  # by the number of gauges that are fitted
_SETTINGS = {
    "method": "gev",
    "inputs.elevation": None,
    "inputs.boundary": None,
    "maxima.durations": ["1d", "2d", "6d", "25d"],
}


def tables(networks: Networks) -> dict[str, Rows]:
    network, settings, inputs = networks.read("ireland", _SETTINGS)
    record, crs = prepare(network, settings.without_infill()), network.crs
    daily = record.maxima[record.maxima["duration_min"] == DAY_MIN].groupby("station_id")
    medians_mm = daily["sliding_mm"].median()[daily.size() >= _LONG_YEARS]
    logs = np.log(record.maxima["sliding_mm"][record.maxima["duration_min"] == DAY_MIN])
    # The sampling variance of a gauge's log median, as for a normal distribution.
    own_variances = np.pi / 2 * logs.groupby(record.maxima["station_id"]).var() / daily.size()
    random = np.random.default_rng(0)
    site = sites(record.stations, record.duplicates)
    in_grid = site.isin(random.choice(site.unique(), site.nunique() // 2, replace=False))
    others = site[~in_grid & site.index.isin(medians_mm.index)].drop_duplicates().index

    rain = made_up_grid(record.stations[in_grid], record.daily, crs)
    # The same series, each moved to a cell at random: a confident pattern that means nothing.
    land = np.isfinite(rain).any("time").to_numpy()
    shuffled = rain.copy()
    shuffled.data[:, land] = rain.data[:, land][:, random.permutation(land.sum())]
    # The same series in the opposite order: a smooth pattern that is as useless.
    reversed_ = rain.copy()
    reversed_.data[:, land] = rain.data[:, land][:, ::-1]
    kinds = {"useful": rain, "shuffled": shuffled, "reversed": reversed_}
    grids = {"none": None} | {
        name: _cells(each, networks.scratch / f"made_up_{name}.nc", settings, record, crs)
        for name, each in kinds.items()
    }

    def scored(fitted_ids: pd.Index, cells: pd.DataFrame | None) -> tuple[float, float]:
        given = step_input(_only(record, fitted_ids), crs, settings, inputs, cells)
        if not len(fitted_ids):
            facts = {**given.facts, "grid": {"gridded": {"units": "mm"}}}
            given = replace(given, facts=facts)
        fitted = METHODS["gev" if len(fitted_ids) else "gridded"].fit(given)
        places = places_of(record.stations.loc[others.difference(fitted_ids)], given)
        found = Predictions.of(fitted, places, [DAY_MIN])
        misses = found.log_depths[:, 0, 0] - np.log(medians_mm[places.index].to_numpy())
        variances = np.hypot(found.mapping_errors, found.sampling_errors)[:, 0, 0] ** 2
        errors = np.sqrt(variances + own_variances[places.index].to_numpy())
        return np.sqrt(np.mean(misses**2)), np.mean(np.abs(misses) <= NORMAL_95 * errors)

    def cell(results: list[tuple[float, float]]) -> str:
        return "{:.3f} ({:.0%})".format(*np.mean(results, axis=0))

    logging.disable(logging.WARNING)  # of every small network's limits
    rows = [
        ["Gauges fitted", "No grid", "Made-up grid", "Its cells shuffled", "Its map turned round"]
    ]
    rows.append(["0", "", cell([scored(others[:0], grids["useful"])]), "", ""])
    for count, draws in _DRAWS.items():
        chosen = [pd.Index(random.choice(others, count, replace=False)) for _ in range(draws)]
        rows.append([str(count), *(cell([scored(c, g) for c in chosen]) for g in grids.values())])
        print(*rows[-1], sep=" | ", flush=True)
    logging.disable(logging.NOTSET)
    return {"gridded_accuracy": rows}


def made_up_grid(stations: pd.DataFrame, daily: Mapping[str, Series], crs: str) -> xr.DataArray:
    """Each day, the nearest gauges that report, weighted by inverse squared distance, times 0.7."""
    series = {
        key: pd.Series(daily[key].rain_mm, pd.DatetimeIndex(daily[key].times)).reindex(_DAYS)
        for key in stations.index
        if key in daily
    }
    gauges = pd.DataFrame(series).dropna(axis=1, how="all")
    centres_m = np.reshape(transform(*np.meshgrid(_LON, _LAT), LONLAT, crs), (2, -1)).T
    distances_km = cdist(centres_m, stations.loc[gauges.columns, ["easting", "northing"]]) / 1000
    # A cell is a mean over about 9 km, so no gauge within that counts for more than another.
    weights = np.maximum(distances_km, 5) ** -2.0
    weights[distances_km.argsort(axis=1).argsort(axis=1) >= _NEAREST] *= 1e-4
    rain_mm = _BIAS * (gauges.fillna(0).to_numpy() @ weights.T)
    rain_mm /= gauges.notna().to_numpy() @ weights.T
    rain_mm[:, distances_km.min(axis=1) > 30] = np.nan  # the sea, and Northern Ireland
    coords = {"time": _DAYS, "lat": _LAT, "lon": _LON}
    attributes = {"units": "mm", "comment": "Made up from gauges, and biased on purpose"}
    rain_mm = rain_mm.reshape(len(_DAYS), len(_LAT), len(_LON)).astype(np.float32)
    return xr.DataArray(rain_mm, coords, list(coords), "precip", attributes)


def _cells(
    rain: xr.DataArray, path: Path, settings: Settings, record: Prepared, crs: str
) -> pd.DataFrame:
    rain.to_netcdf(path)
    gauges_m = record.stations[["easting", "northing"]].to_numpy()
    return read_gridded(settings, {"gridded": [path]}, gauges_m, crs)[0].table


def _only(record: Prepared, ids: pd.Index) -> Prepared:
    return replace(
        record,
        stations=record.stations[record.stations.index.isin(ids)],
        maxima=record.maxima[record.maxima["station_id"].isin(ids)],
        totals=record.totals[record.totals["station_id"].isin(ids)],
        daily={key: record.daily[key] for key in ids},
        subdaily={},
    )
