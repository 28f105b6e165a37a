"""Fit the regression of the 1-hour ratio on the statistics of daily records, and write its file.

python scripts/fit_daily_records.py DATA

DATA holds the folders that fit_prior.py needs, and us_contiguous and ireland.
"""

import json
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
from reference_gauges import positions_km, reference_gauges
from scipy.spatial import KDTree

from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.fitting import StepInput
from raingrid.methods.subdaily.daily_records import REGRESSION_PATH, Regression, record_statistics
from raingrid.spatial.crs import LONLAT, transform

NETWORKS = ("us_contiguous", "ireland")
SOURCES = (
    "Fitted by scripts/fit_daily_records.py to the world prior's reference gauges, and to daily "
    "records from NOAA (GHCN-Daily) and Met Éireann (CC BY 4.0)."
)
STATISTICS = ["log_warm_share", "log_two_day_ratio", "cos_latitude"]

_FEWEST_YEARS, _PAIRED_KM = 20, 40
_US_REGIONS_LON = (-115, -104, -92)  # the Pacific states, mountains, plains and east
_SITES_FOR_HALF_WEIGHT = 30
# The statistics move together in the few climates sampled, so none is trusted alone.
_RIDGE = 0.04


def paired_sites(references: pd.DataFrame, networks: Iterable[StepInput]) -> pd.DataFrame:
    """Reference gauges with the statistics of the daily gauges around them."""
    daily = pd.concat(map(_daily_gauges, networks))
    sites = references.dropna(subset=["median_60", "median_1440"])
    tree = KDTree(positions_km(daily["lon"], daily["lat"]))
    distances_km, nearest = tree.query(positions_km(sites["lon"], sites["lat"]), 4)
    weights = (distances_km + 10) ** -3.0
    around = {
        name: np.average(daily[name].to_numpy()[nearest], axis=1, weights=weights)
        for name in (*STATISTICS, "log_daily_median")
    }
    part = np.digitize(sites["lon"], _US_REGIONS_LON) * (sites["country"] == "US")
    sites = sites.assign(**around, region=sites["country"] + part.astype(str))
    # The daily gauges' median is the one that a build multiplies by the ratio.
    sites["log_ratio"] = sites["median_60"] - sites["log_daily_median"]
    return sites[distances_km[:, 0] < _PAIRED_KM]


def _daily_gauges(given: StepInput) -> pd.DataFrame:
    stations, maxima = given.tables["stations"], given.tables["maxima"]
    lon, lat = transform(stations["easting"], stations["northing"], given.crs, LONLAT)
    gauges = record_statistics(
        pd.Series(lat, stations.index), maxima, given.tables["totals"], given.settings.period
    )
    days = maxima[maxima["duration_min"] == DAY_MIN].groupby("station_id", observed=True)
    gauges = gauges.assign(lon=lon, lat=lat, log_daily_median=np.log(days["sliding_mm"].median()))
    return gauges[gauges["years"] >= _FEWEST_YEARS].dropna()


def fit_regression(sites: pd.DataFrame) -> Regression:
    """With the error of each region's sites when the others are fitted."""
    squares = pd.Series(np.nan, sites.index)
    for region, own in sites.groupby("region"):
        predicted = _ridge(sites[sites["region"] != region])(own)
        squares[own.index] = (predicted - own["log_ratio"]) ** 2
    return replace(_ridge(sites), error=np.sqrt(_weights(sites) @ squares))


def _weights(sites: pd.DataFrame) -> np.ndarray:
    """Regions weigh alike, unless they have few sites."""
    weights = 1 / (sites.groupby("region")["region"].transform("size") + _SITES_FOR_HALF_WEIGHT)
    return (weights / weights.sum()).to_numpy()


def _ridge(sites: pd.DataFrame) -> Regression:
    weights, terms = _weights(sites), sites[STATISTICS].to_numpy(float)
    centred = terms - weights @ terms
    covariance = (centred.T * weights) @ centred
    penalised = covariance + _RIDGE * np.diag(np.diag(covariance))
    slopes = np.linalg.solve(penalised, (centred.T * weights) @ sites["log_ratio"])
    return Regression(
        intercept=weights @ (sites["log_ratio"] - terms @ slopes),
        slopes=dict(zip(STATISTICS, slopes, strict=True)),
        ranges={name: (sites[name].min(), sites[name].max()) for name in STATISTICS},
        error=np.nan,
    )


def write_regression(regression: Regression) -> None:
    text = json.dumps({"sources": SOURCES, "regression": asdict(regression)})
    rounded = json.loads(text, parse_float=lambda number: round(float(number), 4))
    REGRESSION_PATH.write_text(json.dumps(rounded, indent=1, ensure_ascii=False) + "\n", "utf-8")


def main(data: Path) -> None:
    sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))
    from networks import Networks

    with tempfile.TemporaryDirectory(prefix="raingrid-subdaily-") as scratch:
        networks = map(Networks(data, Path(scratch)).prepared, NETWORKS)
        write_regression(fit_regression(paired_sites(reference_gauges(data), networks)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
