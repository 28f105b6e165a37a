"""The evidence that a review of a regional frequency analysis asks for, as plain data.

The page draws it in assets/evidence.js, and `raingrid plot` in evidence_figures.py.
"""

from typing import Any

import numpy as np
import pandas as pd

from raingrid.atlas.interpolation import Patches
from raingrid.atlas.parameters import Parameters
from raingrid.gauges.partitions import split
from raingrid.hydrology import regional_frequency as regional
from raingrid.hydrology.durations import HOUR_MIN, duration_label
from raingrid.methods.model import DepthModel

FEWEST_YEARS = 10
_REGION_GAUGES, _MOST_REGIONS = 30, 6
# Half of Hosking and Wallis's number, for speed. H then has an error of about 0.07, or 5% if large.
_SIMULATIONS = 250
_MOST_DRAWN_GAUGES, _MOST_LISTED_GAUGES, _MOST_CURVES = 1500, 20, 200
_DRAWN_MAXIMA = 120
_RETURN_PERIODS = (1.1, 1.25, 1.5, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000)


def evidence_data(
    maxima: pd.DataFrame, gauges: pd.DataFrame, parameters: Parameters, model: DepthModel
) -> list[dict[str, Any]]:
    """`evidence_at` the durations nearest to the model's index duration and to 1 hour."""
    offered_min = maxima["duration_min"].unique()
    durations_min = dict.fromkeys(
        offered_min[np.abs(np.log(offered_min / wanted_min)).argmin()]
        for wanted_min in (model.index_duration_min, HOUR_MIN)
        if len(offered_min)
    )
    found = (evidence_at(maxima, gauges, parameters, model, each) for each in durations_min)
    return [each for each in found if each]


def evidence_at(
    maxima: pd.DataFrame,
    gauges: pd.DataFrame,
    parameters: Parameters,
    model: DepthModel,
    duration_min: float,
) -> dict[str, Any] | None:
    """None unless two gauges have enough years. ``gauges`` has names and positions, by id."""
    gauges, series = _series(maxima[maxima["duration_min"] == duration_min], gauges)
    if len(gauges) < 2:
        return None
    years = np.array([len(each) for each in series])
    ratios = np.empty((len(series), 3))
    for size in np.unique(years):
        rows = np.flatnonzero(years == size)
        ratios[rows] = regional.sample_ratios(np.array([series[row] for row in rows]))
    gauges = gauges.assign(years=years, discordancy=regional.discordancy(ratios).round(2))
    gauges[["l_cv", "l_skewness", "l_kurtosis"]] = ratios.round(4)
    critical = regional.critical_discordancy(len(gauges))
    discordant = gauges[gauges["discordancy"] > critical].sort_values(
        "discordancy", ascending=False
    )
    return {
        "duration": duration_label(duration_min),
        "duration_min": float(duration_min),
        "fewest_years": FEWEST_YEARS,
        "gauge_count": len(gauges),
        "gauge_years": int(years.sum()),
        "observed_growth": _observed_growth(series),
        "fitted_growth": _fitted_growth(gauges, parameters, model, duration_min),
        "gauges": _records(gauges.iloc[_evenly(len(gauges), _MOST_DRAWN_GAUGES)]),
        "mean_ratios": np.average(ratios, 0, years).round(4).tolist(),
        "ratio_curves": {
            name: at.round(4).tolist() for name, at in regional.ratio_curves().items()
        },
        "critical_discordancy": critical if np.isfinite(critical) else None,
        "discordant_count": len(discordant),
        "discordant": _records(discordant[:_MOST_LISTED_GAUGES]),
        "regions": _regions(gauges, ratios, years),
    }


def _series(maxima: pd.DataFrame, gauges: pd.DataFrame) -> tuple[pd.DataFrame, list[np.ndarray]]:
    """The gauges whose maxima are all known and enough to use, and those maxima in order."""
    codes, ids = maxima["station_id"].factorize()
    depth_mm = np.where(maxima["censored"], np.nan, maxima["sliding_mm"].to_numpy(float))
    series = np.split(depth_mm[np.lexsort([depth_mm, codes])], np.bincount(codes).cumsum()[:-1])
    gauges = gauges[~gauges.index.duplicated()].reindex(ids)[["name", "easting", "northing"]]
    usable = gauges["easting"].notna().to_numpy() & [
        len(each) >= FEWEST_YEARS and 0 < each[(len(each) - 1) // 2] < each[-1] for each in series
    ]
    gauges = gauges[usable].rename_axis("station_id").reset_index().astype({"name": object})
    gauges["name"] = gauges["name"].fillna("")
    return gauges, [each for each, is_usable in zip(series, usable, strict=True) if is_usable]


def _observed_growth(series: list[np.ndarray]) -> list[list[float]]:
    """Return period and growth of all maxima over their gauge's median, by the station-year method.

    Points are thinned evenly in log rank, which keeps every one of the largest.
    """
    medians = ((each[len(each) // 2] + each[(len(each) - 1) // 2]) / 2 for each in series)
    growth = np.sort(np.concatenate([a / b for a, b in zip(series, medians, strict=True)]))[::-1]
    ranks = np.unique(np.geomspace(1, 0.95 * len(growth), _DRAWN_MAXIMA).astype(int))
    periods = gringorten_periods(len(growth))
    return np.column_stack([periods[ranks - 1], growth[ranks - 1]]).round(3).tolist()


def gringorten_periods(count: int) -> np.ndarray:
    """The plotting position of each of so many maxima as a return period, largest first."""
    return (count + 0.12) / (np.arange(1, count + 1) - 0.44)


def curve_periods(model: DepthModel) -> np.ndarray:
    commonest, rarest = model.return_period_range
    return np.union1d(np.clip(_RETURN_PERIODS, commonest, rarest), [rarest])


def _fitted_growth(
    gauges: pd.DataFrame, parameters: Parameters, model: DepthModel, duration_min: float
) -> list[list[float]]:
    """Return period, the atlas's growth at the median gauge, and the range of 90% of gauges."""
    gauges, periods = gauges.iloc[_evenly(len(gauges), _MOST_CURVES)], curve_periods(model)
    positions_m = gauges[["easting", "northing"]].to_numpy(float).T
    cells = Patches.around(
        parameters, model.parameters, *positions_m, is_bilinear=model.is_bilinear
    )
    depths_mm = np.array([cells.value_of(model.depth_mm, duration_min, t) for t in (2, *periods)])
    growth = depths_mm[1:] / depths_mm[0]
    growth = growth[:, np.isfinite(growth).all(axis=0)]
    if not growth.size:
        return []
    return np.vstack([periods, np.percentile(growth, [50, 5, 95], axis=1)]).T.round(3).tolist()


def _regions(gauges: pd.DataFrame, ratios: np.ndarray, years: np.ndarray) -> list[dict[str, Any]]:
    """The heterogeneity of the whole network and then, if it is large, of some compact parts."""
    points_m = gauges[["easting", "northing"]].to_numpy(float)
    regions = [("Whole network", np.arange(len(gauges)))]
    parts = [part for part in split(points_m, _REGION_GAUGES) if 1 < len(part) < len(gauges)]
    for part in (parts[place] for place in _evenly(len(parts), _MOST_REGIONS)):
        distance_m = np.hypot(*(points_m[part] - points_m[part].mean(axis=0)).T)
        centre = gauges.iloc[part[distance_m.argmin()]]
        regions.append((f"Around {centre['name'] or centre['station_id']}", part))
    measures = [
        regional.heterogeneity(ratios[part], years[part], _SIMULATIONS) for _, part in regions
    ]
    return [
        {"name": name, "gauges": len(part), "h": h.round(2).tolist(), "verdict": _verdict(h[0])}
        for (name, part), h in zip(regions, measures, strict=True)
    ]


def _verdict(h1: float) -> str:
    if h1 < 1:
        return "acceptably homogeneous"
    return "possibly heterogeneous" if h1 < 2 else "definitely heterogeneous"


def _evenly(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _records(gauges: pd.DataFrame) -> list[dict[str, Any]]:
    return gauges.round({"easting": 0, "northing": 0}).to_dict("records")
