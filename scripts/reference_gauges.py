"""The recording gauges that the world prior is fitted to, as one table.

A row is a site. Its columns are ``source``, ``country``, ``lon``, ``lat`` and ``years``, and for
each duration D in minutes ``median_D`` (the log of mm), ``dispersion_D`` (a log) and ``shape_D``.
Depths are for sliding durations. What a site did not measure is NaN.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import gamma

DURATIONS_MIN = (5, 15, 60, 360, 1440)
EARTH_RADIUS_KM = 6371

# GSDR's maxima are of clock hours. Sliding maxima at the same places were 1.13 times as large at
# 1 hour in Australia and Japan, and 1.02 times in Malaysia. Longer durations follow Weiss (1964).
CLOCK_HOUR_FACTORS = {60: 1.13, 360: 1.02, 1440: 1.01}
_MALAYSIAN_HOUR_FACTOR = 1.02
_FEWEST_YEARS = 10
_POOLED_GAUGES = 8  # share L-moment ratios, as GSDR's regional fits do
_PUBLISHED_YEARS = 25  # the record that a published curve counts as
_KOSTRA_THINNING = 20


def reference_gauges(data: Path) -> pd.DataFrame:
    """``data`` holds the folders world, canada, texas and official."""
    # The Texan maxima match GSDR's unadjusted ones within 3% at 48 places, so are of clock hours.
    texas = _from_maxima(data / "texas", "maxima.csv")
    texas["median_60"] += np.log(CLOCK_HOUR_FACTORS[60])
    parts = {
        "gsdr": _gsdr(data / "world" / "gsdr.csv.gz"),
        "canada": _from_maxima(data / "canada", "maxima.csv.gz").assign(country="CA"),
        "texas": texas.assign(country="US"),
        "kostra": _kostra(data / "official" / "kostra_2010r.csv.gz").assign(country="DE"),
        "malaysia": _malaysia(data / "world" / "malaysia.csv.gz").assign(country="MY"),
    }
    return pd.concat(parts, names=["source", "station_id"]).reset_index()


def positions_km(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Points in space, between which a straight line is close to the distance over the ground."""
    lon, lat = np.radians(np.asarray(lon, float)), np.radians(np.asarray(lat, float))
    unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return EARTH_RADIUS_KM * np.column_stack(unit)


def _gsdr(path: Path) -> pd.DataFrame:
    fits = pd.read_csv(path).query("fit == 'regional' and duration_min in @DURATIONS_MIN")
    fits["country"] = fits["country"].replace({"ISD": "US"})
    factors = fits["duration_min"].map(CLOCK_HOUR_FACTORS)
    factors[(fits["country"] == "MY") & (fits["duration_min"] == 60)] = _MALAYSIAN_HOUR_FACTOR
    curves = _curves(fits["location_mm"] * factors, fits["scale_mm"] * factors, fits["shape"])
    sites = fits.groupby("station_id").agg(
        country=("country", "first"),
        lon=("lon", "first"),
        lat=("lat", "first"),
        years=("record_years", "min"),
    )
    return sites.join(_wide(curves.set_index([fits["station_id"], fits["duration_min"]])))


def _from_maxima(folder: Path, name: str) -> pd.DataFrame:
    """Each gauge's mean times a GEV growth curve, by regional L-moments (Hosking and Wallis)."""
    sites = pd.read_csv(folder / "stations.csv", dtype={"station_id": str}, index_col=0)
    maxima = pd.read_csv(folder / name, dtype={"station_id": str})
    maxima = maxima.query("depth_mm > 0 and duration_min in @DURATIONS_MIN")
    parts = {}
    for duration_min, own in maxima.groupby("duration_min"):
        moments = own.groupby("station_id")["depth_mm"].apply(_l_moments).unstack()
        moments = moments[moments["years"] >= _FEWEST_YEARS]
        points = positions_km(*sites.loc[moments.index, ["lon", "lat"]].to_numpy().T)
        near = KDTree(points).query(points, _POOLED_GAUGES)[1]
        weights = moments["years"].to_numpy()[near]
        l_cv, l_skew = (
            np.average(moments[ratio].to_numpy()[near], axis=1, weights=weights)
            for ratio in ("l_cv", "l_skew")
        )
        # Hosking and Wallis (1997), Equations A.55 and A.56, whose k is minus the shape.
        c = 2 / (3 + l_skew) - np.log(2) / np.log(3)
        k = 7.859 * c + 2.9554 * c**2
        scale_mm = moments["mean_mm"] * l_cv * k / ((1 - 2**-k) * gamma(1 + k))
        location_mm = moments["mean_mm"] - scale_mm * (1 - gamma(1 + k)) / k
        parts[duration_min] = _curves(location_mm, scale_mm, -k)
    years = maxima[maxima["duration_min"] == 60].groupby("station_id").size().rename("years")
    return sites[["lon", "lat"]].join([years, _wide(pd.concat(parts).swaplevel())], how="inner")


def _l_moments(depths_mm: pd.Series) -> pd.Series:
    ordered, count = np.sort(depths_mm), len(depths_mm)
    if count < _FEWEST_YEARS:
        return pd.Series({"years": count, "mean_mm": np.nan, "l_cv": np.nan, "l_skew": np.nan})
    rank = np.arange(count)
    b0, b1 = ordered.mean(), np.mean(ordered * rank / (count - 1))
    b2 = np.mean(ordered * rank * (rank - 1) / ((count - 1) * (count - 2)))
    l2, l3 = 2 * b1 - b0, 6 * b2 - 6 * b1 + b0
    return pd.Series({"years": count, "mean_mm": b0, "l_cv": l2 / b0, "l_skew": l3 / l2})


def _kostra(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path).rename(columns={"cell": "station_id"})
    table = table[table["station_id"].isin(table["station_id"].unique()[::_KOSTRA_THINNING])]
    return _published(table, {1: table["ari1_mm"], 2: table["ari2_mm"]})


def _malaysia(path: Path) -> pd.DataFrame:
    places = ["station_id", "lon", "lat", "duration_min"]
    table = pd.read_csv(path).pivot(index=places, columns="recurrence_interval", values="depth_mm")
    table = table.reset_index()
    return _published(table, {2: table[2], 10: table[10]})


def _published(table: pd.DataFrame, depths_mm: dict[int, pd.Series]) -> pd.DataFrame:
    """The medians of published curves, from their depths at two recurrence intervals.

    Their growth curves are left out, since the publishers fixed the form of those.
    """
    (shorter, lower_mm), (longer, upper_mm) = depths_mm.items()
    # The median annual maximum has a recurrence interval of 1 / ln 2 years (Langbein, 1949).
    share = np.log(1 / np.log(2) / shorter) / np.log(longer / shorter)
    table = table.assign(median=np.log(lower_mm) + share * np.log(upper_mm / lower_mm))
    table = table[table["duration_min"].isin(DURATIONS_MIN)]
    sites = table.groupby("station_id")[["lon", "lat"]].first().assign(years=_PUBLISHED_YEARS)
    return sites.join(_wide(table.set_index(["station_id", "duration_min"])[["median"]]))


def _curves(location_mm: pd.Series, scale_mm: pd.Series, shape: np.ndarray) -> pd.DataFrame:
    shape = np.where(shape == 0, 1e-9, shape)
    at_median = np.log(2) ** -shape
    median_mm = location_mm + scale_mm * (at_median - 1) / shape
    dispersion = scale_mm * at_median / median_mm
    return pd.DataFrame(
        {"median": np.log(median_mm), "dispersion": np.log(dispersion), "shape": shape}
    )


def _wide(by_site_and_duration: pd.DataFrame) -> pd.DataFrame:
    wide = by_site_and_duration.unstack()
    return wide.set_axis([f"{name}_{duration_min}" for name, duration_min in wide], axis=1)
