"""Sub-daily depths of whole atlases, against gauges and official atlases that they never saw.

The prior and the daily records' regression are refitted without the region that is scored.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
from left_out_regions import (
    block_folds,
    coverage,
    error_and_bias,
    gauge_log_depths,
    read_references,
    refitted,
)
from networks import Networks, Rows
from scipy.spatial import KDTree

from raingrid import prior
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN, duration_label
from raingrid.hydrology.frequency import return_period_from_interval
from raingrid.methods.fitting import FittedMaps, StepInput
from raingrid.methods.registry import METHODS
from raingrid.methods.subdaily.daily_records import using_regression
from raingrid.spatial.crs import LONLAT, transform
from raingrid.validation.cross_validation import places_of

# isort: split
# left_out_regions has put the scripts' folder on the path.
from fit_daily_records import NETWORKS, fit_regression, paired_sites
from reference_gauges import positions_km

INTERVALS = (2, 100)  # both official atlases go by average recurrence interval, in years
_KOSTRA_MIN = (5, 15, 30, 60, 360, 1440)
_US_FOLDS = 5
_WEST_OF_LON = -104
_NEAR_A_DAILY_GAUGE_KM = 100  # the network has no gauge in the north-east, Alaska or Hawaii


def tables(networks: Networks) -> dict[str, Rows]:
    given = {name: networks.prepared(name) for name in NETWORKS}
    trial = Trial(networks, list(given.values()))
    official = networks.data / "official"
    return {
        **united_states(
            trial, given["us_contiguous"], pd.read_csv(official / "atlas14_points.csv")
        ),
        "kostra": wupper(
            trial, networks.prepared("wupper"), pd.read_csv(official / "kostra_2010r.csv.gz")
        ),
    }


class Trial:
    """Fits `gev` to a network, with everything that ships refitted without some gauges."""

    def __init__(self, networks: Networks, daily: list[StepInput]) -> None:
        self.references = read_references(networks.data)
        self.gauges = self.references.gauges
        self._paired = paired_sites(self.gauges, daily)

    @contextmanager
    def without(self, out: pd.Series, given: StepInput, places: pd.DataFrame) -> Iterator[None]:
        """The refitted prior covers the network's gauges and these places."""
        around = pd.concat([positions(given), places[["lon", "lat"]]])
        regression = fit_regression(self._paired[~out[self._paired.index]])
        with prior.using(refitted(self.references, out, around)), using_regression(regression):
            yield


def positions(given: StepInput) -> pd.DataFrame:
    stations = given.tables["stations"]
    lon, lat = transform(stations["easting"], stations["northing"], given.crs, LONLAT)
    return pd.DataFrame({"lon": lon, "lat": lat}, stations.index)


class Answers:
    """An atlas's log depths and their standard errors at some places."""

    def __init__(self, fitted: FittedMaps, given: StepInput, places: pd.DataFrame) -> None:
        easting, northing = transform(places["lon"], places["lat"], LONLAT, given.crs)
        layers = fitted.at(places_of(places.assign(easting=easting, northing=northing), given))
        self._model, self._index = fitted.model, places.index
        self._cells = {name: values[:, None, None] for name, values in layers.items()}

    def log_depths(self, duration_min: float, return_period: float) -> pd.Series:
        depths_mm = self._model.depth_mm(self._cells, duration_min, return_period)
        return pd.Series(np.log(depths_mm).ravel(), self._index)

    def errors(self, duration_min: float, return_period: float) -> pd.Series:
        errors = self._model.relative_error(self._cells, duration_min, return_period)
        return pd.Series(errors.ravel(), self._index)

    def over(self, official: pd.DataFrame, interval: int) -> pd.Series:
        """Log ratios to an official table, which has a row for each place."""
        years, found = float(return_period_from_interval(interval)), []
        for duration_min, own in official.groupby("duration_min"):
            ours = self.log_depths(duration_min, years)[own.index]
            found.append(ours - np.log(own[f"ari{interval}_mm"]))
        return pd.concat(found)


def united_states(trial: Trial, given: StepInput, atlas_14: pd.DataFrame) -> dict[str, Rows]:
    """The daily network at GSDR's gauges, and at five sites of NOAA Atlas 14."""
    gauges = trial.gauges
    sites = gauges.query("source == 'gsdr' and country == 'US'").dropna(subset="median_60")
    daily = KDTree(positions_km(*positions(given).to_numpy().T))
    sites = sites[daily.query(positions_km(sites["lon"], sites["lat"]))[0] < _NEAR_A_DAILY_GAUGE_KM]
    folds = block_folds(gauges, _US_FOLDS)
    by_blocks = []
    for fold, own in sites.groupby(folds):
        with trial.without(folds == fold, given, own):
            by_blocks.append(_hourly_misses(METHODS["gev"].fit(given), given, own))
    with trial.without(gauges["country"] == "US", given, pd.concat([sites, atlas_14])):
        fitted = METHODS["gev"].fit(given)
        whole = _hourly_misses(fitted, given, sites)
        against = _against_atlas_14(Answers(fitted, given, atlas_14), atlas_14)
    rows = [["Left out", "Gauges", "2 years", "Covered", "100 years", "Covered"]]
    is_west = sites["lon"] < _WEST_OF_LON
    for name, misses in {"5° blocks": pd.concat(by_blocks), "All the US": whole}.items():
        misses = misses.dropna().sort_index()
        west = is_west[misses.index]
        for part, own in {"All": misses, "West": misses[west], "East": misses[~west]}.items():
            cells = [
                cell
                for years in INTERVALS
                for cell in (
                    error_and_bias(own[years, "miss"]),
                    coverage(own[years, "miss"], own[years, "error"]),
                )
            ]
            rows.append([name, f"{part}, {len(own)}", *cells])
    return {"us-hourly": rows, "atlas14": against}


def _hourly_misses(fitted: FittedMaps, given: StepInput, sites: pd.DataFrame) -> pd.DataFrame:
    answers, columns = Answers(fitted, given, sites), {}
    for years in INTERVALS:
        theirs = gauge_log_depths(sites, HOUR_MIN, years)
        columns[years, "miss"] = answers.log_depths(HOUR_MIN, years) - theirs
        columns[years, "error"] = answers.errors(HOUR_MIN, years)
    return pd.DataFrame(columns)


def _against_atlas_14(answers: Answers, official: pd.DataFrame) -> Rows:
    durations_min = sorted(set(official["duration_min"]))
    rows = [["Site", "Years", *map(duration_label, durations_min)]]
    for interval in INTERVALS:
        found = official.assign(ratio=np.exp(answers.over(official, interval)))
        for site, own in found.pivot(
            index="site", columns="duration_min", values="ratio"
        ).iterrows():
            cells = ["" if np.isnan(ratio) else f"{ratio:.2f}" for ratio in own]
            rows.append([str(site), str(interval), *cells])
    return rows


def wupper(trial: Trial, given: StepInput, kostra: pd.DataFrame) -> Rows:
    """The median over the gauges of our depth over KOSTRA's, with Germany left out of the prior."""
    places, parts = positions(given), []
    for _, cells in kostra[kostra["duration_min"].isin(_KOSTRA_MIN)].groupby("duration_min"):
        tree = KDTree(positions_km(cells["lon"], cells["lat"]))
        nearest = tree.query(positions_km(places["lon"], places["lat"]))[1]
        parts.append(cells.iloc[nearest].set_axis(places.index).assign(**places))
    official = pd.concat(parts, ignore_index=True)
    maxima = given.tables["maxima"]
    daily = {**given.tables, "maxima": maxima[maxima["duration_min"] >= DAY_MIN]}
    networks = {
        "1-day maxima and longer": replace(given, tables=daily),
        "With recording gauges": given,
    }
    rows = [["From", "Years", *map(duration_label, _KOSTRA_MIN)]]
    with trial.without(trial.gauges["country"] == "DE", given, places):
        for name, network in networks.items():
            answers = Answers(METHODS["gev"].fit(network), network, official)
            for interval in INTERVALS:
                ratios = answers.over(official, interval).groupby(official["duration_min"]).median()
                rows.append([name, str(interval), *(f"{each:.2f}" for each in np.exp(ratios))])
    return rows
