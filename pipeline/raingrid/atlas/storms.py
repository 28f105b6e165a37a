"""Design storms: a design depth spread over time by a profile."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raingrid.atlas.finished_build import FinishedBuild
from raingrid.atlas.flags import united
from raingrid.atlas.interpolation import Patches
from raingrid.atlas.points import point_depths
from raingrid.atlas.query import Query, Units
from raingrid.atlas.results import depth_text, in_units, to_mm
from raingrid.atlas.storm_profiles import DEFAULT_SET, Depth, Depths, StormProfile, named_profiles
from raingrid.errors import InputError
from raingrid.hydrology import wetness
from raingrid.hydrology.durations import HOUR_MIN, duration_label, parse_duration
from raingrid.hydrology.frequency import asked_as_interval
from raingrid.hydrology.peaks import running_totals
from raingrid.hydrology.profiles import PEAK_TOLERANCE, peak_steps
from raingrid.hydrology.warming import scenario_name
from raingrid.methods.model import DepthModel

log = logging.getLogger(__name__)

# A row of the table of design depths.
Design = dict[str, Any]

_SAAR_POINTS = 200
_MOST_PEAK_WARNINGS = 4


class _Shape(NamedTuple):
    """A storm, but for its place and frequency."""

    profile: StormProfile
    duration_min: float
    step_min: float
    peak_min: float | None  # over which its peak is compared with the atlas, if it can differ

    @property
    def needed_min(self) -> list[float]:
        own_min = self.profile.needed_min(self.duration_min, self.step_min)
        return own_min if self.peak_min is None else [*own_min, self.peak_min]


class _Peak(NamedTuple):
    """A storm's wettest window, which is unlike the atlas's depth for that duration."""

    storm: str
    duration_min: float
    storm_mm: float
    atlas_mm: float


def design_storms(
    build: FinishedBuild,
    query: Query,
    step: str | None,
    profile: str | Sequence[str] | None,
    profile_set: str | os.PathLike[str],
    peak_position: float | None,
) -> pd.DataFrame:
    """The result of ``Atlas.storm``."""
    query.check_place(build, "at", "lonlat", "catchments")
    if not query.has_frequency:
        raise InputError("give --return-period, --recurrence-interval or --aep")
    if profile is None:
        profile = _default_profile(build, profile_set)
    model, units = build.model, query.units_in(build)
    profiles = named_profiles(profile, profile_set, peak_position, model.duration_range_min[0])
    shapes = [shape for each in profiles for shape in _shapes(model, each, query.durations, step)]
    needed = {duration_label(minutes) for shape in shapes for minutes in shape.needed_min}
    design_depths = _site_depths if query.catchments is None else _areal_depths
    table = design_depths(build, replace(query, durations=list(needed), units="mm"))

    storms, peaks = [], []
    for design, depths, shape in _designs(table, shapes):
        design = design | _names(design, shape.profile, len(profiles) > 1, query)
        depth_mm, flags = shape.profile.spread(depths, shape.duration_min, shape.step_min)
        peak = _unlike_peak(design["storm"], depth_mm, depths, shape)
        storms.append(pd.DataFrame(_hyetograph(design, shape, depth_mm, flags, bool(peak))))
        peaks += [peak] if peak else []
    _warn_of_peaks(peaks, units)
    return in_units(pd.concat(storms, ignore_index=True), units)


def _default_profile(build: FinishedBuild, profile_set: str | os.PathLike[str]) -> str:
    """The build's own, unless a set of summer and winter profiles was chosen to replace it."""
    own = build.manifest["settings"]["outputs"].get("storm_profile", "summer")
    return own if profile_set == DEFAULT_SET or own == "winter" else "summer"


def _shapes(
    model: DepthModel, profile: StormProfile, durations: Sequence[str] | None, step: str | None
) -> Iterator[_Shape]:
    shortest_min, longest_min = model.duration_range_min
    if durations is None:
        # A published table, or one gauge's own fit, may lack some of these.
        usual_min = profile.default_durations_min
        held_min = [each for each in usual_min if shortest_min <= each <= longest_min]
        if profile.is_nested:  # which needs at least two steps
            held_min = [each for each in held_min if each > shortest_min]
        if not held_min:
            raise InputError(
                f"give --duration: the {profile.name} profile lasts "
                f"{', '.join(map(duration_label, usual_min))} by default, and this atlas covers "
                f"{duration_label(shortest_min)} to {duration_label(longest_min)}"
            )
        durations = [duration_label(minutes) for minutes in held_min]
    for minutes in model.table(durations, None, None)[0]:
        step_min = profile.default_step_min(minutes) if step is None else parse_duration(step)
        peak_min = round(step_min * peak_steps(minutes, step_min, shortest_min), 6)
        can_differ = peak_min < minutes and not profile.is_nested
        yield _Shape(profile, minutes, step_min, peak_min if can_differ else None)


def _site_depths(build: FinishedBuild, query: Query) -> pd.DataFrame:
    """A row a duration and frequency, with ``place``, ``total_mm``, ``arf`` and ``saar_mm``."""
    depths = pd.DataFrame(point_depths(build, query))
    easting, northing = depths[["easting", "northing"]].iloc[0]
    return depths.rename(columns={"depth_mm": "total_mm"}).assign(
        place=depths.get("site_id", f"E{easting:.0f}_N{northing:.0f}"),
        arf=1.0,
        saar_mm=_mean_saar_mm(build, np.array([[easting, northing]])),
    )


def _areal_depths(build: FinishedBuild, query: Query) -> pd.DataFrame:
    """As ``_site_depths``, for each catchment."""
    from raingrid.atlas.catchments import catchment_depths, read_polygons  # slow to import
    from raingrid.spatial.thiessen import lattice_m

    polygons = read_polygons(build, query)
    as_read = replace(query, catchments=polygons, id_column=None, layer=None, crs=None)
    depths = pd.DataFrame(catchment_depths(build, as_read))
    with_depths = depths.dropna(subset="areal_mm")["catchment_id"].unique()
    areas = polygons.set_index("catchment_id").geometry[with_depths]
    saar_mm = {
        key: _mean_saar_mm(build, lattice_m(area, _SAAR_POINTS)) for key, area in areas.items()
    }
    return depths.rename(columns={"areal_mm": "total_mm"}).assign(
        place=depths["catchment_id"], saar_mm=depths["catchment_id"].map(saar_mm)
    )


def _mean_saar_mm(build: FinishedBuild, points_m: np.ndarray) -> float:
    if "saar" not in build.parameters.files:
        return np.nan
    if site := build.manifest.get("site"):
        points_m = np.array([[site["easting"], site["northing"]]])
    patches = Patches.around(build.parameters, ["saar"], *points_m.T)
    saar_mm = patches.at_sites(patches.fields["saar"])
    return float(np.nanmean(saar_mm)) if patches.has_value.any() else np.nan


def _designs(table: pd.DataFrame, shapes: list[_Shape]) -> list[tuple[Design, Depths, _Shape]]:
    """Each storm's own row, and the depths of all durations at its place and frequency."""
    curves: dict[tuple[str, str], dict[float, Depth]] = defaultdict(dict)
    designs: list[tuple[Design, Depths, _Shape]] = []
    lacking = {}
    for row in table.to_dict("records"):
        duration, place = row["duration"], row["place"]
        duration_min, depths = parse_duration(duration), curves[place, _frequency_label(row)]
        depths[duration_min] = Depth(row["total_mm"], row["flags"])
        for shape in (shape for shape in shapes if shape.duration_min == duration_min):
            if np.isfinite(row["total_mm"]):
                designs.append((row, depths, shape))
            else:
                lacking[place, duration] = row["flags"]
    causes = [
        f"no {duration} storm for catchment {place} ({flags})"
        for (place, duration), flags in lacking.items()
    ]
    if not designs:
        raise InputError(causes[0])
    for cause in causes:
        log.warning("%s", cause)
    return designs


def _unlike_peak(storm: str, depth_mm: np.ndarray, depths: Depths, shape: _Shape) -> _Peak | None:
    if shape.peak_min is None:
        return None
    storm_mm = np.nanmax(running_totals(depth_mm, round(shape.peak_min / shape.step_min)))
    atlas_mm = depths[shape.peak_min].mm
    is_unlike = storm_mm < PEAK_TOLERANCE * atlas_mm or atlas_mm < PEAK_TOLERANCE * storm_mm
    return _Peak(storm, shape.peak_min, storm_mm, atlas_mm) if is_unlike else None


def _warn_of_peaks(peaks: list[_Peak], units: Units) -> None:
    """A warning each for the storms that are furthest from the atlas, and a count of the rest."""
    peaks = sorted(peaks, key=lambda peak: -abs(np.log(peak.storm_mm / peak.atlas_mm)))
    for storm, minutes, *depths_mm in peaks[:_MOST_PEAK_WARNINGS]:
        own, atlas = (depth_text(mm / to_mm(1, units), units) for mm in depths_mm)
        window = duration_label(minutes)
        log.warning(
            "%s",
            f"storm {storm}: its wettest {window} holds {own}, where the atlas's {window} depth is "
            f"{atlas}; --profile alternating-block holds the atlas's depths at every duration",
        )
    if rest := peaks[_MOST_PEAK_WARNINGS:]:
        log.warning("%d more of these storms have the flag peak_unlike_atlas", len(rest))


def _hyetograph(
    design: Design, shape: _Shape, depth_mm: np.ndarray, flags: list[str], is_peak_unlike: bool
) -> dict[str, Any]:
    profile, duration_min, step_min, _ = shape
    edges_min = (np.arange(len(depth_mm) + 1.0) * step_min).round(6)
    if edges_min[-1] != duration_min:
        flags.insert(0, "part_steps")
    ucwi = np.nan
    if profile.season:
        ucwi = round(wetness.design_ucwi(design["saar_mm"], profile.season), 1)
        driest_mm, *_, wettest_mm = wetness.TABLE_SAAR_MM
        if design["saar_mm"] < driest_mm or design["saar_mm"] > wettest_mm:
            flags.append("ucwi_outside_table")
    if is_peak_unlike:
        flags.append("peak_unlike_atlas")

    def copied(*names: str) -> dict[str, Any]:
        return {name: design[name] for name in names if name in design}

    return {
        **copied("storm", "site_id", "lon", "lat", "easting", "northing"),
        **copied("catchment_id", "area_km2", "duration"),
        **copied("return_period", "recurrence_interval", "aep"),
        "profile": profile.name,
        "start_min": edges_min[:-1],
        "end_min": edges_min[1:],
        "depth_mm": depth_mm,
        "intensity_mm_h": depth_mm * HOUR_MIN / step_min,
        **copied("total_mm", "arf", "climate_factor"),
        "design_ucwi": ucwi,
        **copied("warming_c", "climate", "series", "arf_formula"),
        "flags": united([design["flags"], *flags]),
    }


def _names(
    design: Design, profile: StormProfile, among_profiles: bool, query: Query
) -> dict[str, str]:
    """``storm`` tells apart the storms of one result, and ``series`` those of many."""
    event = f"{design['duration']}_{_frequency_label(design)}"
    storm = f"{design['catchment_id']}_{event}" if "catchment_id" in design else event
    return {
        "storm": f"{storm}_{profile.name}" if among_profiles else storm,
        "series": f"{design['place']}_{event}_{profile.label}_{_climate_label(design, query)}",
    }


def _frequency_label(design: Design) -> str:
    years, interval = design["return_period"], design["recurrence_interval"]
    return f"ari{interval:.10g}y" if asked_as_interval(years, interval) else f"{years:.10g}y"


def _climate_label(design: Design, query: Query) -> str:
    """Such as ``ssp245-2070``, ``2.5C``, ``x1.2`` or, for the atlas's own, ``baseline``."""
    if query.scenario is not None:
        scenario = "".join(filter(str.isalnum, scenario_name(query.scenario).lower()))
        return f"{scenario}-{query.year:g}"
    if query.warming is not None:
        return f"{design['warming_c']:g}C"
    return "baseline" if design["climate_factor"] == 1 else f"x{design['climate_factor']:g}"
