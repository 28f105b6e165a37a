"""Why a place has its depth: the parts that add up to it, and the gauges behind them."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from raingrid.atlas.finished_build import FinishedBuild
from raingrid.atlas.interpolation import Patches
from raingrid.atlas.points import point_depths
from raingrid.atlas.query import Query
from raingrid.atlas.results import in_units
from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN, duration_label, parse_duration
from raingrid.hydrology.frequency import heading
from raingrid.spatial.kriging import Field, kriged
from raingrid.spatial.variogram import Variogram
from raingrid.writers.spreadsheet import read_own_csv

log = logging.getLogger(__name__)

Row = dict[str, Any]

# The layers ``part_NAME`` are additive terms of the log median at the index duration.
_MAPPED_PARTS = {
    "terrain": "height, exposure and position, by regression over the network",
    "saar": "mean annual rainfall, by regression over the network",
    "grid": "the pattern of the gridded rainfall",
    "prior": "the pattern of the world prior",
    "gauges": "how the nearby gauges depart from the parts above, by kriging",
}
_PART_NAMES = {"saar": "annual_rainfall"}
_COLUMNS = [
    *("kind", "name", "depth_mm", "running_mm", "share", "factor"),
    *("station_id", "distance_km", "weight", "years", "median_mm", "note"),
]
_LISTED_GAUGES = 6
_LISTED_RECORDING_GAUGES = 3


def explanation(build: FinishedBuild, query: Query) -> pd.DataFrame:
    """The result of ``Atlas.explain``."""
    query.check_place(build, "at", "lonlat")
    model = build.model
    if query.durations is None:
        hour_min = float(np.clip(HOUR_MIN, *model.duration_range_min))
        query = replace(query, durations=[duration_label(hour_min)])
    if not query.has_frequency:
        query = replace(query, return_periods=float(np.clip(100, *model.return_period_range)))
    rows = pd.DataFrame(point_depths(build, replace(query, units="mm")))
    if len(rows) > 1:
        raise InputError("an explanation is for one duration and one frequency")
    result = rows.iloc[0]
    place = _Place.of(build, query)
    duration_min = parse_duration(result["duration"])
    table = pd.DataFrame(
        [*_parts(place, result), *_gauges(place), *_subdaily_sources(place, duration_min)],
        columns=_COLUMNS,
    )
    table = table.assign(
        **result.loc[:"recurrence_interval"],
        total_mm=result["depth_mm"],
        **result[["lower_mm", "upper_mm", "climate", "flags"]],
    )
    return in_units(table, query.units_in(build))


@dataclass(frozen=True)
class _Place:
    """What a build holds at one place."""

    build: FinishedBuild
    position_m: np.ndarray
    patches: Patches

    @classmethod
    def of(cls, build: FinishedBuild, query: Query) -> "_Place":
        places, patches = query.locate(build)
        own = build.manifest.get("site", places)
        return cls(build, np.ravel([own["easting"], own["northing"]]), patches)

    @property
    def index(self) -> tuple[float, float]:
        """The duration and return period of the depth on which the others rest."""
        model = self.build.model
        duration_min = np.clip(model.index_duration_min, *model.duration_range_min)
        return float(duration_min), float(np.clip(2, *model.return_period_range))

    @property
    def table_source(self) -> str | None:
        """The name of the published table that the build holds, if it is one."""
        return getattr(self.build.model, "source", None)

    def depth_mm(self, duration_min: float, return_period: float) -> float:
        """In the build's own climate."""
        return self.patches.value_of(self.build.model.depth_mm, duration_min, return_period).item()

    def layer(self, name: str) -> float | None:
        """A layer's value, weighted between cells as the log depths are; None if there is none."""
        parameters = self.build.parameters
        if name not in parameters.files:
            return None
        cells = Patches.around(parameters, [name], *self.position_m[:, np.newaxis]).fields[name]
        return self.patches.mean_at_sites(np.nan_to_num(cells)).item()

    def listing(self, name: str) -> pd.DataFrame:
        """One of the build's tables of gauges, nearest first. It is empty if there is none."""
        path = self.build.folder / name
        if not path.is_file():
            return pd.DataFrame()
        gauges = read_own_csv(path)
        offsets_m = gauges[["easting", "northing"]].to_numpy(float) - self.position_m
        return gauges.assign(distance_km=np.hypot(*offsets_m.T) / 1000).sort_values("distance_km")

    @cached_property
    def stations(self) -> pd.DataFrame:
        return self.listing("stations.csv")

    @cached_property
    def surface(self) -> Mapping[str, Any]:
        """The manifest's account of the map of the index median, if its kriging can be repeated."""
        stages = self.build.manifest["stages"]
        for stage in stages.values():
            if "rmed" in stage.get("surfaces", {}):
                return stage["surfaces"]["rmed"]
        surfaces = stages["parameters"].get("surfaces", {})
        return next(iter(surfaces.values()), {}) if "error_variance" in self.stations else {}


def _parts(place: _Place, result: pd.Series) -> Iterator[Row]:
    """Each part takes the depth from where the last left it, so that they add up to the result."""
    duration_min, years = parse_duration(result["duration"]), result["return_period"]
    # A published table has no index depth: each of its values stands alone.
    index_min, index_years = (duration_min, years) if place.table_source else place.index
    index, duration = duration_label(index_min), result["duration"]
    steps = _mapped_steps(
        place, f"{index_years:.3g}-year {index} depth", place.depth_mm(index_min, index_years)
    )
    mapped_parts, mapped_mm = len(steps), steps[-1][1]
    if duration_min != index_min:
        note = f"from {index} to {duration}, at {index_years:.3g} years"
        steps.append(("duration", place.depth_mm(duration_min, index_years), note))
    if years != index_years:
        rarity = heading(years, result["recurrence_interval"])
        note = f"the growth curve at {duration}, from {index_years:.3g}y to {rarity}"
        steps.append(("frequency", place.depth_mm(duration_min, years), note))
    if result["climate_factor"] != 1:
        steps.append(("climate", result["depth_mm"], result["climate"]))
    before_mm = 0.0
    for number, (name, after_mm, note) in enumerate(steps):
        yield {
            "kind": "part",
            "name": name,
            "depth_mm": after_mm - before_mm,
            "running_mm": after_mm,
            "share": (after_mm - before_mm) / mapped_mm if number < mapped_parts else np.nan,
            "factor": after_mm / before_mm if before_mm else np.nan,
            "note": note,
        }
        before_mm = after_mm


def _mapped_steps(
    place: _Place, index_depth: str, mapped_mm: float
) -> list[tuple[str, float, str]]:
    """The name of each part of the index depth, that depth once the part is added, and a note."""
    found = {name: place.layer(f"part_{name}") for name in _MAPPED_PARTS}
    logs = {name: value for name, value in found.items() if value is not None}
    if logs:
        level_mm = mapped_mm / np.exp(sum(logs.values()))
        after_mm = dict(zip(logs, level_mm * np.exp(np.cumsum([*logs.values()])), strict=True))
    elif by_regression := _regression_steps(place, mapped_mm):
        level_mm, after_mm = by_regression
    else:
        return [_unexplained_step(place, index_depth, mapped_mm)]
    level = ("network", level_mm, f"the network's mean {index_depth}")
    if place.build.manifest["stages"]["parameters"].get("level") == "prior":
        level = ("prior", level_mm, f"the world prior's {index_depth} here")
    return [level, *((_PART_NAMES.get(n, n), mm, _MAPPED_PARTS[n]) for n, mm in after_mm.items())]


def _regression_steps(place: _Place, mapped_mm: float) -> tuple[float, dict[str, float]] | None:
    """For a median that is a straight line in its covariates, plus kriged residuals.

    The level is the line's value at the gauges' mean covariates. None for any other median.
    """
    slopes = dict(place.surface.get("coefficients", {}))
    intercept_mm = slopes.pop("intercept", None)
    here = dict(zip(("easting", "northing"), place.position_m, strict=True))
    here |= {"saar_mm": place.layer("saar"), "dem_m": place.layer("elevation")}
    if intercept_mm is None or any(here.get(name) is None for name in slopes):
        return None
    gauges = place.stations.dropna(subset="rmed_mm")
    if "dem_m" in slopes:
        positions_m = gauges[["easting", "northing"]].to_numpy(float).T
        cells = Patches.around(place.build.parameters, ["elevation"], *positions_m)
        gauges = gauges.assign(dem_m=cells.mean_at_sites(cells.fields["elevation"]))
    means = gauges[[*slopes]].mean()
    level_mm = intercept_mm + sum(slope * means[name] for name, slope in slopes.items())
    terms_mm = {name: slope * (here[name] - means[name]) for name, slope in slopes.items()}
    terrain_mm = sum(term for name, term in terms_mm.items() if name != "saar_mm")
    after_mm = {"terrain": level_mm + terrain_mm}
    if "saar_mm" in terms_mm:
        after_mm["saar"] = after_mm["terrain"] + terms_mm["saar_mm"]
    return level_mm, after_mm | {"gauges": mapped_mm}


def _unexplained_step(place: _Place, index_depth: str, mapped_mm: float) -> tuple[str, float, str]:
    manifest = place.build.manifest
    if source := place.table_source:
        return (
            "table",
            mapped_mm,
            f"the {index_depth} of {source}, which has no parts",
        )
    if "site" in manifest:
        return "gauges", mapped_mm, f"the {index_depth} that was fitted to the gauge's own record"
    if place.stations.empty:
        return "grid", mapped_mm, f"the {index_depth} from the gridded rainfall, with no gauge"
    log.warning(
        "this %s build does not store the parts of its map, so terrain and gauges cannot be told "
        'apart; a new build with method = "gev" stores them',
        manifest["method"],
    )
    return "map", mapped_mm, f"the mapped {index_depth}, whose parts this build does not store"


def _gauges(place: _Place) -> list[Row]:
    """Those with most weight in the index median, or else the nearest."""
    gauges = place.stations
    if gauges.empty:
        return []
    note = f"its own median at {duration_label(place.index[0])}" if "rmed_mm" in gauges else ""
    if "variogram" in place.surface:
        gauges = gauges.dropna(subset=gauges.columns.intersection(["rmed_mm", "error_variance"]))
        gauges = _weighted(place, gauges).sort_values("weight", ascending=False, kind="stable")
    elif len(gauges) > 1:
        note = "; ".join(filter(None, [note, "one of the nearest, as the weights are not stored"]))
    listed = gauges.head(_LISTED_GAUGES).rename(columns={"rmed_mm": "median_mm"})
    return listed.assign(kind="gauge", note=note).reindex(columns=_COLUMNS).to_dict("records")


def _weighted(place: _Place, gauges: pd.DataFrame) -> pd.DataFrame:
    """The nearest gauges, each with its weight: the kriged value of 1 there and 0 elsewhere."""
    neighbours = place.build.manifest["settings"]["kriging"]["neighbours"]
    near = gauges.head(2 * neighbours)
    points_m = near[["easting", "northing"]].to_numpy(float)
    variogram = Variogram(**place.surface["variogram"])
    errors = near["error_variance"].to_numpy(float) if "error_variance" in near else None
    is_simple = place.surface.get("zero_mean", False)
    fields = [Field(points_m, values, variogram, errors, is_simple) for values in np.eye(len(near))]
    weights, _ = kriged(fields, place.position_m[np.newaxis], neighbours)
    return near.assign(weight=weights[:, 0])


def _subdaily_sources(place: _Place, duration_min: float) -> Iterator[Row]:
    """The weight of each source in the 1-hour median, and the nearest recording gauges."""
    if duration_min >= DAY_MIN or place.index[0] < DAY_MIN:
        return
    prior, recording = place.layer("share_prior"), place.layer("share_recording")
    if prior is not None and recording is not None:
        for name, weight, note in (
            ("prior", prior, "the world prior, from recording gauges in like climates"),
            ("daily_records", max(1 - prior - recording, 0), "the daily records' own statistics"),
            ("recording_gauges", recording, "the recording gauges nearby"),
        ):
            yield {"kind": "subdaily", "name": name, "weight": weight, "note": note}
    elif not place.table_source:
        note = "this build stores no weights for its sub-daily sources; the flags name them"
        yield {"kind": "subdaily", "name": "unknown", "note": note}
    recorders = place.listing("subdaily.csv").head(_LISTED_RECORDING_GAUGES)
    if len(recorders):
        names = place.stations.set_index("station_id")["name"]
        yield from (
            recorders.rename(columns={"median_1h_mm": "median_mm"})
            .assign(kind="recording_gauge", note="its own median at 1h")
            .assign(name=recorders["station_id"].map(names))
            .reindex(columns=_COLUMNS)
            .to_dict("records")
        )
