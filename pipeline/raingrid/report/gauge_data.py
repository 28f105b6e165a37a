"""What the page and the sheet show of the gauges: the use of each, its maxima and its findings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raingrid.atlas.interpolation import Patches
from raingrid.atlas.parameters import Parameters
from raingrid.hydrology.durations import HOUR_MIN, duration_label
from raingrid.methods.model import DepthModel
from raingrid.report.rendering import packed_array
from raingrid.storage.tables import load_table
from raingrid.writers.spreadsheet import read_own_csv

MOST_FINDINGS = 50_000
MOST_MAXIMA = 1_500_000

FINDING_COLUMNS = ["station_id", "when", "flag", "value_mm", "action", "reason"]
_MAXIMA_COLUMNS = ["station_id", "year", "duration_min", "sliding_mm", "censored"]
_DESCRIPTION_COLUMNS = ["name", "easting", "northing"]
_CURVE_PERIODS = (1.2, 1.5, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200)


def build_table(files: Mapping[str, Path], name: str, columns: list[str]) -> pd.DataFrame:
    """One of a build's tables, with at least these columns. It is empty if the build lacks it."""
    if name not in files:
        return pd.DataFrame(columns=columns)
    table = (load_table if name.startswith("work/") else read_own_csv)(files[name])
    return table.assign(**{column: np.nan for column in columns if column not in table})


def annual_maxima(files: Mapping[str, Path], model: DepthModel) -> pd.DataFrame:
    """The annual maxima at the durations that the model covers."""
    name = "work/maxima" if "work/maxima" in files else "maxima.csv"
    maxima = build_table(files, name, _MAXIMA_COLUMNS)[_MAXIMA_COLUMNS]
    return maxima[maxima["duration_min"].between(*model.duration_range_min)]


def gauge_table(
    files: Mapping[str, Path], findings: pd.DataFrame, maxima: pd.DataFrame, needed: str
) -> pd.DataFrame:
    """Every gauge that the inputs name, by id, with its ``use``, a ``reason`` and its own fit.

    ``needed`` ends the reason given for a short record, by saying how long it had to be.
    """
    fitted = build_table(files, "stations.csv", ["station_id"]).set_index("station_id")
    dropped = findings[findings["when"].isna() & (findings["action"] == "dropped")]
    stations = build_table(files, "work/stations", _DESCRIPTION_COLUMNS)[_DESCRIPTION_COLUMNS]
    ids = stations.index.union(dropped["station_id"].dropna().unique())
    gauges = stations.reindex(ids).rename_axis("station_id")
    names = build_table(files, "work/names", ["name"])["name"]
    gauges["name"] = gauges["name"].astype(object).fillna(names[~names.index.duplicated()])
    annual = build_table(files, "saar.csv", ["station_id", "saar_mm"]).dropna(subset="saar_mm")
    uses = {
        "depths": fitted.index,
        "sub-daily depths only": build_table(files, "subdaily.csv", ["station_id"])["station_id"],
        "annual rainfall only": annual["station_id"],
    }
    use = np.select([ids.isin(each) for each in uses.values()], [*uses], "not used")
    gauges["use"] = pd.Categorical(use, [*uses, "not used"])

    unfitted = ids[use != "depths"]
    own_maxima = maxima[maxima["station_id"].isin(unfitted)]
    years = own_maxima.groupby("station_id", observed=True)["year"].nunique()
    # A gauge that has maxima was not dropped, whatever rows of it were.
    reasons = _first_reasons(
        dropped[~dropped["station_id"].isin(years.index)],
        build_table(files, "fits.csv", ["station_id", "reason"]),
    )
    for key in unfitted:
        count = years.get(key, 0)
        reasons.setdefault(key, f"{count} year{'s' * int(count != 1)} of annual maxima{needed}")
    gauges["reason"] = pd.Series(reasons, dtype=object).reindex(unfitted)
    own_fits = fitted.drop(columns=gauges.columns, errors="ignore")
    return gauges.join(own_fits).sort_values("use", kind="stable")


def _first_reasons(*tables: pd.DataFrame) -> dict[str, str]:
    found: dict[str, list[str]] = {}
    for table in tables:
        for key, reason in table[["station_id", "reason"]].dropna().drop_duplicates().to_numpy():
            found.setdefault(key, []).append(reason)
    return {key: "; ".join(own[:3]) for key, own in found.items()}


def maxima_data(
    maxima: pd.DataFrame, station_ids: pd.Index, model: DepthModel
) -> tuple[dict[str, Any], dict[str, str]]:
    """A description of the maxima, and the maxima as packed arrays, by gauge and then duration."""
    index_min = _nearest_duration_min(maxima, model.index_duration_min)
    is_cut = len(maxima) > MOST_MAXIMA
    if is_cut:
        maxima = maxima[maxima["duration_min"] == index_min]
    duration, durations_min = pd.factorize(maxima["duration_min"], sort=True)
    gauge, gauge_ids = maxima["station_id"].factorize()
    series = station_ids.get_indexer(gauge_ids)[gauge] * len(durations_min) + duration
    order = np.argsort(series, kind="stable")
    all_series = np.arange(len(station_ids) * len(durations_min) + 1)
    arrays = {
        "starts": np.searchsorted(series[order], all_series),
        "years": maxima["year"].to_numpy()[order],
        "tenths_mm": np.nan_to_num(np.round(10 * _plotted_mm(maxima)), nan=-1)[order],
    }
    described = {
        "durations": [{"minutes": each, "label": duration_label(each)} for each in durations_min],
        "index_min": index_min,
        "return_periods": _curve_periods(model),
        "is_cut": is_cut,
    }
    return described, {name: packed_array(values, "<i4") for name, values in arrays.items()}


def _nearest_duration_min(maxima: pd.DataFrame, wanted_min: float) -> float | None:
    offered_min = maxima["duration_min"].unique()
    return min(offered_min, key=lambda each: abs(np.log(each / wanted_min)), default=None)


def _plotted_mm(maxima: pd.DataFrame) -> np.ndarray:
    """NaN for a censored year, which is known only to be low: it has a rank but is not drawn."""
    return np.where(maxima["censored"].to_numpy(bool), np.nan, maxima["sliding_mm"].to_numpy(float))


def _curve_periods(model: DepthModel) -> list[float]:
    commonest, rarest = model.return_period_range
    return [years for years in _CURVE_PERIODS if commonest <= years <= rarest]


def listed_findings(findings: pd.DataFrame) -> pd.DataFrame:
    """The findings with the rarest flags first, as those are the ones to keep in a long list."""
    counts = findings.groupby("flag")["flag"].transform("size")
    return findings.loc[counts.sort_values(kind="stable").index[:MOST_FINDINGS]]


def record_data(
    files: Mapping[str, Path], parameters: Parameters, model: DepthModel, site: Mapping[str, Any]
) -> dict[str, Any] | None:
    """The record behind a one-gauge site: its maxima and fitted curves, its years, its findings."""
    maxima = annual_maxima(files, model)
    if maxima.empty:
        return None
    findings = build_table(files, "quality.csv", FINDING_COLUMNS)[FINDING_COLUMNS]
    place = np.array([[site["easting"]], [site["northing"]]], dtype=float)
    names = [*model.parameters, *model.limit_parameters]
    cells = Patches.around(parameters, names, *place, is_bilinear=model.is_bilinear)

    def series(minutes: float) -> dict[str, Any]:
        own = maxima[maxima["duration_min"] == minutes]
        curve = []
        for years in _curve_periods(model):
            (depth_mm,) = cells.value_of(model.depth_mm, minutes, years)
            (factor,) = cells.value_of(model.limit_factor, minutes, years)
            curve.append([years, depth_mm, depth_mm / factor, depth_mm * factor])
        observed = np.column_stack([own["year"], _plotted_mm(own).round(1)])
        return {"minutes": minutes, "maxima": observed, "curve": curve}

    wanted_min = (HOUR_MIN, model.index_duration_min)
    drawn_min = sorted({_nearest_duration_min(maxima, each) or each for each in wanted_min})
    used = set(maxima["year"].astype(int))
    when = findings["when"][findings["action"] == "dropped"].astype(str)
    dropped = set(when.str.extract(r"^(\d{4})(?:\.0)?$")[0].dropna().astype(int))
    span = range(min(used | dropped), max(used | dropped) + 1)
    return {
        "series": [series(minutes) for minutes in drawn_min],
        "years_used": sorted(used),
        "years_left_out": [year for year in span if year not in used],
        "finding_counts": findings.groupby(["flag", "action"], sort=False)
        .agg(count=("flag", "size"), when=("when", "first"), reason=("reason", "first"))
        .reset_index()
        .to_dict("records"),
    }
