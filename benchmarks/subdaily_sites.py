"""Sites where both the sub-daily maxima and the daily climate are known."""

import numpy as np
import pandas as pd
from networks import Networks
from scipy.spatial import KDTree

from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN
from raingrid.methods.fitting import StepInput
from raingrid.methods.fsu.equations import table_c1
from raingrid.methods.mapping.series import MaximaSeries, medians
from raingrid.methods.subdaily.predictors import gauge_predictors
from raingrid.methods.subdaily.recorders import Recorders
from raingrid.methods.subdaily.relations import ANCHORS_MIN, KNOTS_MIN
from raingrid.spatial.crs import LONLAT, transform

_MIN_YEARS = 10
_PAIRED_KM, _EARTH_RADIUS_KM = 120, 6371
_CANADIAN_REGIONS = {
    "BC": "British Columbia",
    **dict.fromkeys(("AB", "SK", "MB"), "Prairies"),
    **dict.fromkeys(("ON", "QC"), "Ontario and Quebec"),
    **dict.fromkeys(("NB", "NS", "PE", "NL"), "Atlantic Canada"),
    **dict.fromkeys(("YT", "NT", "NU"), "Northern Canada"),
}
# The only public figures found for a near-tropical site with daily gauges around it: NOAA Atlas 14,
# Volume 9, at Fort Myers. Medians in mm, interpolated between the 1- and 2-year intervals.
_FORT_MYERS_MM = {5: 14.9, 15: 26.7, 60: 57.6, 360: 88.4}
_FORT_MYERS = {"lon": -81.9, "lat": 26.6, "log_rmed": np.log(112.0)}


def site_table(networks: Networks) -> tuple[pd.DataFrame, list[Recorders]]:
    """A row a site: its ``region``, predictors, and ``median_D`` (log) and ``scale_D`` by minutes.

    Also the maxima behind the rows.
    """
    daily = _daily(networks.prepared("us_contiguous"))
    given = {name: networks.prepared(name) for name in ("canada", "texas", "wupper")}
    given["goerlitz"] = networks.goerlitz()
    recorders = {
        name: Recorders.of(own.tables["stations"], own.tables["maxima"], _MIN_YEARS)
        for name, own in given.items()
    }
    sites = {name: _recorded(given[name], recorders[name]) for name in given}
    provinces = pd.read_csv(networks.data / "canada" / "stations.csv", dtype=str, index_col=0)
    fort_myers = _FORT_MYERS | {f"median_{d}": np.log(mm) for d, mm in _FORT_MYERS_MM.items()}
    parts = [
        _paired(sites["canada"], daily).assign(region=provinces["province"].map(_CANADIAN_REGIONS)),
        _paired(sites["texas"], daily).assign(region="Texas"),
        _paired(pd.DataFrame([fort_myers]), daily).assign(region="Florida"),
        pd.concat([sites["wupper"], sites["goerlitz"]]).assign(region="Germany"),
        _by_table_c1(_daily(networks.prepared("ireland-2007"))).assign(region="Ireland"),
    ]
    return pd.concat(parts, ignore_index=True), list(recorders.values())


def _daily(given: StepInput) -> pd.DataFrame:
    """Every gauge's position, with its predictors, 1-day median and scale if it has them."""
    stations, maxima = given.tables["stations"], given.tables["maxima"]
    lon, lat = transform(stations["easting"], stations["northing"], given.crs, LONLAT)
    sites = pd.DataFrame({"lon": lon, "lat": lat}, stations.index)
    if not (maxima["duration_min"] == DAY_MIN).any():
        return sites
    logs = MaximaSeries.of(maxima, stations.index, [DAY_MIN], _MIN_YEARS).log_depths[:, :, 0]
    by_year = pd.DataFrame(logs, stations.index)
    sites["log_rmed"] = medians(logs)[:, 0]
    sites["daily_scale"] = by_year.sub(by_year.mean(axis=1), axis=0).abs().mean(axis=1)
    predictors = gauge_predictors(
        sites["lat"], maxima, given.tables["totals"], given.settings.period
    )
    return sites.join(predictors)


def _recorded(given: StepInput, recorders: Recorders) -> pd.DataFrame:
    """With each gauge's own sample medians, which are what the scores compare with."""
    own = medians(recorders.logs)[:, 0]
    columns = {f"median_{d}": recorders.at_duration(own, d, reach=1.3) for d in KNOTS_MIN}
    columns |= {f"scale_{d}": recorders.at_duration(recorders.scales, d, 1.3) for d in ANCHORS_MIN}
    return pd.DataFrame(columns, recorders.station_ids).join(_daily(given))


def unit_vectors(sites: pd.DataFrame) -> np.ndarray:
    lon, lat = np.radians(sites[["lon", "lat"]].to_numpy(float).T)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _paired(sites: pd.DataFrame, daily: pd.DataFrame) -> pd.DataFrame:
    """What a site lacks is taken from the four nearest daily gauges, if they are near."""
    daily = daily.dropna()
    daily = daily.assign(warm_share=daily["log_warm_day"] - daily["log_day"])
    chords, nearest = KDTree(unit_vectors(daily)).query(unit_vectors(sites), 4)
    distances_km = chords * _EARTH_RADIUS_KM
    weights = (distances_km + 15) ** -3.0
    weights /= weights.sum(axis=1, keepdims=True)
    weights[distances_km[:, 0] > _PAIRED_KM] = np.nan
    values = (daily.to_numpy(float)[nearest] * weights[:, :, None]).sum(axis=1)
    around = pd.DataFrame(values, sites.index, daily.columns).drop(columns="log_warm_day")
    sites = sites.combine_first(around)
    return sites.assign(log_warm_day=sites["log_day"] + sites.pop("warm_share"))


def _by_table_c1(sites: pd.DataFrame) -> pd.DataFrame:
    """Fitzgerald's table sums up Ireland's recording gauges, whose records are not to hand."""
    sites = sites[sites["years"] >= 30].dropna()
    s, _ = table_c1(np.exp(sites["log_rmed"].to_numpy()), a=np.zeros(1))
    return sites.assign(median_60=sites["log_rmed"] + s * np.log(HOUR_MIN / DAY_MIN))
