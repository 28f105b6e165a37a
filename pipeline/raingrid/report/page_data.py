"""The map, climates, storms and catchments from which the page gives the commands' results."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from raingrid.atlas.parameters import Parameters
from raingrid.atlas.scaled_model import KEPT_RISE, ScaledModel
from raingrid.atlas.storm_profiles import DEFAULT_SET, StormProfile, named_profiles
from raingrid.errors import InputError
from raingrid.hydrology import nrcs, profiles, wetness
from raingrid.hydrology.climate import Climate
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN
from raingrid.hydrology.frequency import Frequency
from raingrid.hydrology.warming import SCENARIOS, WARMING_RANGE_C
from raingrid.methods.model import DepthModel
from raingrid.report.projection import projection_data
from raingrid.report.rendering import packed_array, packed_table
from raingrid.spatial.crs import crs_name
from raingrid.storage.rasters import read_band
from raingrid.writers.outline import drawn_rings
from raingrid.writers.spreadsheet import read_own_csv

# Enough for Ireland at 1 km, and for the contiguous United States at 10 km.
MOST_CELLS = 160_000
# More rows of catchments.csv would make the page slow to build and too large to send.
MOST_CATCHMENT_ROWS = 200_000

_WARMINGS_C = (1.5, 2, 2.5, 3, 3.5, 4)
_SCENARIO_YEARS = (2050, 2070, 2100)
_ALLOWANCES_PERCENT = (10, 20, 30, 40)
# Every point of every symmetrical profile lies on one of these times, so none is rounded off.
_TIME_SHARES = np.linspace(0, 1, 101)
_STEPS_MIN = (1, 2, 5, 6, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
_MOST_STEPS = 720
# A catchment's outline has the detail of a map this many times its own width.
_MAP_WIDTHS = 4


def map_data(parameters: Parameters) -> tuple[dict[str, Any], dict[str, str]]:
    """The description of the map, and its layers as packed arrays."""
    names = list(parameters.files)
    grid, layers = parameters.coarsened(
        MOST_CELLS, lambda tile: np.array(list(parameters.read(tile, names).values()))
    )
    described = {
        "grid": asdict(grid) | {"crs": crs_name(grid.crs)},
        "bands": {name: asdict(read_band(parameters.files[name])) for name in names},
        "projection": projection_data(grid),
    }
    return described, {
        name: packed_array(layer, "<f4") for name, layer in zip(names, layers, strict=True)
    }


def climate_data(model: DepthModel, own: Climate, warmings_c: Sequence[float]) -> dict[str, Any]:
    """The climates on offer: the build's own, the standard ones, and those of ``warmings_c``."""

    def choice(climate: Climate, group: str, label: str, /, **options: object) -> dict[str, Any]:
        """``options`` are those that select this climate on the command line."""
        return {
            "key": "-".join(map(str, options.values())),
            "group": group,
            "label": label,
            "options": [word for key, value in options.items() for word in (f"--{key}", value)],
            "description": climate.description,
            "allowance": climate.allowance,
            "change_c": climate.change_c,
            "offsets_c": () if climate.warming_c is None else climate.offsets_c,
            "warming_c": climate.stands_for_c,
            "checked_min": ScaledModel(model, climate).checked_min,
        }

    choices = [choice(own, "As built", own.baseline[:1].upper() + own.baseline[1:])]
    # Warming is measured from the climate of the records, which a published table may not state.
    if np.isfinite(own.baseline_c):
        for warming_c in sorted({*_WARMINGS_C, *warmings_c}):
            if warming_c <= WARMING_RANGE_C[1]:
                label = f"{warming_c:g} °C of warming"
                warmed = own.warmed(warming_c)
                choices.append(choice(warmed, "Global warming", label, warming=f"{warming_c:g}"))
        for name, year in product(SCENARIOS, _SCENARIO_YEARS):
            spelling = name.lower().replace("-", "").replace(".", "")
            label, future = f"{name} in {year}", own.under(name, year)
            choices.append(choice(future, "Scenario", label, scenario=spelling, year=year))
    for percent in _ALLOWANCES_PERCENT:
        climate = replace(own, allowance=1 + percent / 100)
        choices.append(choice(climate, "Allowance", f"{percent}% more", climate=f"{percent}%"))
    trend = None
    if own.trend:
        durations_min = own.trend.rates.durations_min
        trend = {"durations_min": durations_min, "log_errors": own.trend.log_error(durations_min)}
    return {"choices": choices, "rates": asdict(own.rates), "trend": trend, "kept_rise": KEPT_RISE}


def storm_data(
    model: DepthModel, durations_min: Sequence[float], frequencies: Sequence[Frequency]
) -> dict[str, Any]:
    """Each storm profile's shape, and the time steps that it offers for each duration."""
    shortest_min, longest_min = model.duration_range_min
    shapes: dict[str, dict[str, Any]] = {
        "summer": {"title": "British summer", **_symmetrical("summer")},
        "winter": {"title": "British winter", **_symmetrical("winter")},
        "alternating-block": {"title": "Alternating block", "peak_position": profiles.CENTRAL_PEAK},
        "chicago": {"title": "Chicago", "peak_position": profiles.CHICAGO_PEAK},
        "euler-ii": {"title": "Euler II", "peak_position": profiles.EULER_PEAK, "is_euler": True},
    }
    for key, distribution in nrcs.DISTRIBUTIONS.items():
        shapes[key] = {
            "title": distribution.title,
            "cumulative": distribution.shares,
            "table_min": DAY_MIN,
            "peak_min": distribution.peak_hour * HOUR_MIN,
            "duration_range_min": (DAY_MIN, DAY_MIN),
        }
    for key, shape in shapes.items():
        (profile,) = named_profiles(key, DEFAULT_SET, None, shortest_min)
        longest_storm_min = shape.get("table_min", longest_min)
        steps = [_steps(profile, m) if m <= longest_storm_min else None for m in durations_min]
        shape |= {"name": profile.name, "label": profile.label, "steps": steps}
    # A nested storm holds the depth of a single step, and so has that depth's flags too.
    peaks_min = np.clip(_STEPS_MIN, shortest_min, longest_min)
    peak_flags = {
        step_min: [model.flags(peak_min, each.return_period) for each in frequencies]
        for step_min, peak_min in zip(_STEPS_MIN, peaks_min, strict=True)
    }
    return {
        "profiles": shapes,
        "shortest_min": shortest_min,
        "peak_flags": peak_flags,
        "peak_tolerance": profiles.PEAK_TOLERANCE,
    }


def _symmetrical(season: str) -> dict[str, Any]:
    profile = profiles.PROFILE_SETS[DEFAULT_SET][profiles.DESIGN_PROFILES[season]]
    saar_mm = wetness.TABLE_SAAR_MM
    return {
        "cumulative": profile.fallen(_TIME_SHARES).round(12),
        "duration_range_min": profile.duration_range_min,
        "wetness": {
            "saar_mm": saar_mm,
            "ucwi": [wetness.design_ucwi(mm, season) for mm in saar_mm],
        },
    }


def _steps(profile: StormProfile, duration_min: float) -> dict[str, Any] | None:
    """The round steps that divide the duration and that the profile accepts; None if none does."""
    offered_min = [
        step_min
        for step_min in _STEPS_MIN
        if duration_min % step_min == 0
        and 2 <= duration_min / step_min <= _MOST_STEPS
        and _accepts(profile, duration_min, step_min)
    ]
    if not offered_min:
        return None
    ideal_min = profile.default_step_min(duration_min)
    default_min = min(offered_min, key=lambda step_min: abs(step_min - ideal_min))
    return {"default_min": default_min, "offered_min": offered_min}


def _accepts(profile: StormProfile, duration_min: float, step_min: float) -> bool:
    try:
        profile.needed_min(duration_min, step_min)
    except InputError:
        return False
    return True


def catchment_data(
    files: Mapping[str, Path], rows_each: int
) -> tuple[list[dict[str, Any]], str | None]:
    """Each catchment's outline, and the packed rows of catchments.csv unless they are too many."""
    if "catchments.gpkg" not in files:
        return [], None
    from pyogrio import raw  # the build wrote this file, so it needs none of the reader's checks

    _, _, shapes, (ids,) = raw.read(files["catchments.gpkg"], layer=0, columns=["catchment_id"])
    polygons = shapely.from_wkb(shapes)
    if len(ids) * rows_each > MOST_CATCHMENT_ROWS:
        return [{"rings": drawn_rings(polygons, _width_m(polygons))}], None
    # The reader may choose another climate, so the page fills in those columns itself.
    of_climate = ["climate_factor", "warming_c", "climate"]
    rows = read_own_csv(files["catchments.csv"]).drop(columns=of_climate, errors="ignore")
    return list(map(catchment_outline, ids, polygons)), packed_table(rows)


def catchment_outline(catchment_id: str, polygon: shapely.Geometry | None) -> dict[str, Any]:
    """A catchment's id, rings and centre. A feature with no area has no rings."""
    if polygon is None or not polygon.area:
        return {"id": catchment_id, "rings": [], "centre": None}
    polygons = np.array([polygon])
    rings = drawn_rings(polygons, _MAP_WIDTHS * _width_m(polygons))
    return {"id": catchment_id, "rings": rings, "centre": polygon.centroid.coords[0][:2]}


def _width_m(polygons: np.ndarray) -> float:
    west, south, east, north = shapely.total_bounds(polygons)
    return max(east - west, north - south)
