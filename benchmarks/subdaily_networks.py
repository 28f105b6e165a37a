"""Sub-daily depths of whole atlases, against gauges and official atlases that they never saw.

The prior and the daily records' regression are refitted without the region that is scored.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from left_out_regions import (
    BLOCK_DEG,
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
from raingrid.config.period import Period
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN, duration_label
from raingrid.hydrology.frequency import return_period_from_interval
from raingrid.methods.curves.model import layer
from raingrid.methods.fitting import FittedMaps, StepInput
from raingrid.methods.registry import METHODS
from raingrid.methods.subdaily.daily_records import using_regression
from raingrid.methods.subdaily.maps import SubdailyMaps
from raingrid.spatial.crs import LONLAT, transform
from raingrid.validation.cross_validation import places_of

# isort: split
# left_out_regions has put the scripts' folder on the path.
from fit_daily_records import NETWORKS, fit_regression, paired_sites
from fit_prior import blocks
from reference_gauges import positions_km

INTERVALS = (2, 100)  # both official atlases go by average recurrence interval, in years
_KOSTRA_MIN = (5, 15, 30, 60, 360, 1440)
_GOERLITZ = {"lon": 14.95, "lat": 51.16}
_SEASONS = {"Winter": [12, 1, 2], "Spring": [3, 4, 5], "Summer": [6, 7, 8], "Autumn": [9, 10, 11]}
_US_FOLDS = 5
_WEST_OF_LON = -104
_NEAR_A_DAILY_GAUGE_KM = 100  # the network has no gauge in the north-east, Alaska or Hawaii


def tables(networks: Networks) -> dict[str, Rows]:
    given = {name: networks.prepared(name) for name in NETWORKS}
    trial = Trial(networks, list(given.values()))
    official, german = networks.data / "official", networks.prepared("wupper")
    atlas_14 = pd.read_csv(official / "atlas14_points.csv")
    return {
        **united_states(trial, given["us_contiguous"], atlas_14),
        "kostra": wupper(trial, german, pd.read_csv(official / "kostra_2010r.csv.gz")),
        "seasons": seasons(trial, german, networks.data / "goerlitz" / "series_5min.csv.gz"),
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
    """The median over the gauges of our depth over KOSTRA's."""
    places, parts = positions(given), []
    for _, cells in kostra[kostra["duration_min"].isin(_KOSTRA_MIN)].groupby("duration_min"):
        tree = KDTree(positions_km(cells["lon"], cells["lat"]))
        nearest = tree.query(positions_km(places["lon"], places["lat"]))[1]
        parts.append(cells.iloc[nearest].set_axis(places.index).assign(**places))
    official = pd.concat(parts, ignore_index=True)
    maxima = given.tables["maxima"]
    daily = {**given.tables, "maxima": maxima[maxima["duration_min"] >= DAY_MIN]}
    without_recorders = replace(given, tables=daily)
    germany = trial.gauges["country"] == "DE"
    block = blocks(trial.gauges, BLOCK_DEG).isin(blocks(places, BLOCK_DEG))
    cases = [
        ("Without", "Its 5° block", block, without_recorders),
        ("Without", "All Germany", germany, without_recorders),
        ("With", "All Germany", germany, given),
    ]
    rows = [["Recording gauges", "Left out", "Years", *map(duration_label, _KOSTRA_MIN)]]
    for *labels, out, network in cases:
        with trial.without(out, given, places):
            answers = Answers(METHODS["gev"].fit(network), network, official)
        for interval in INTERVALS:
            ratios = answers.over(official, interval).groupby(official["duration_min"]).median()
            rows.append([*labels, str(interval), *(f"{each:.2f}" for each in np.exp(ratios))])
    return rows


def seasons(trial: Trial, given: StepInput, series: Path) -> Rows:
    """From each season's 1-day median at Görlitz, over the medians that its series gives."""
    table = pd.read_csv(series)
    rain_mm = pd.Series(table.iloc[:, -1].to_numpy(), pd.to_datetime(table.iloc[:, -2]))
    rain_mm = rain_mm["1992-12":"2019-11"]  # the years that are nearly complete
    durations_min = (5, 15, HOUR_MIN, 6 * HOUR_MIN, DAY_MIN)
    sums_mm = pd.DataFrame({each: rain_mm.rolling(each // 5).sum() for each in durations_min})
    maxima_mm = sums_mm.resample("QS-DEC").max()
    easting, northing = transform([_GOERLITZ["lon"]], [_GOERLITZ["lat"]], LONLAT, given.crs)
    place = {"easting": easting, "northing": northing, "dispersion_1d": np.array([0.3])}
    rows = [["Season", *map(duration_label, durations_min[:-1])]]
    with trial.without(trial.gauges["country"] == "DE", given, pd.DataFrame([_GOERLITZ])):
        for name, months in _SEASONS.items():
            own_mm = maxima_mm[maxima_mm.index.month == months[0]].median()
            settings = given.settings.model_copy(update={"period": Period(months=months)})
            maps = SubdailyMaps.fit(replace(given, settings=settings), pd.DataFrame())
            layers = maps.at({**place, "rmed_mm": own_mm[[DAY_MIN]].to_numpy()})
            ratios = [
                layers[layer("median", each)][0] / own_mm[each] for each in durations_min[:-1]
            ]
            rows.append([name, *(f"{each:.2f}" for each in ratios)])
    return rows
