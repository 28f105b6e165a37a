"""What the page needs to spread a depth over time as `storm` does."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raingrid.atlas.storm_profiles import DEFAULT_SET, StormProfile, named_profiles
from raingrid.errors import InputError
from raingrid.hydrology import nrcs, profiles
from raingrid.hydrology.durations import DAY_MIN
from raingrid.hydrology.frequency import Frequency
from raingrid.hydrology.profiles import CENTRAL_PEAK, CHICAGO_PEAK
from raingrid.methods.model import DepthModel

# Even times on which every point of every symmetrical profile lies, so that none is rounded off.
_TIME_SHARES = np.linspace(0, 1, 101)
_STEPS_MIN = (1, 2, 5, 6, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
_MOST_STEPS = 720


def storm_data(
    model: DepthModel, durations_min: Sequence[float], frequencies: Sequence[Frequency]
) -> dict[str, Any]:
    """Each profile's shape, and the time steps that it offers for each duration."""
    shortest_min, longest_min = model.duration_range_min
    shapes: dict[str, dict[str, Any]] = {
        "summer": {"title": "British summer", **_symmetrical("summer")},
        "winter": {"title": "British winter", **_symmetrical("winter")},
        "alternating-block": {"title": "Alternating block", "peak_position": CENTRAL_PEAK},
        "chicago": {"title": "Chicago", "peak_position": CHICAGO_PEAK},
        "nrcs-ii": {
            "title": "NRCS Type II",
            "fallen": nrcs.TYPE_II,
            "table_min": DAY_MIN,
            "duration_range_min": (DAY_MIN, DAY_MIN),
        },
    }
    for key, shape in shapes.items():
        (profile,) = named_profiles(key, DEFAULT_SET, None, shortest_min)
        longest_storm_min = shape.get("table_min", longest_min)
        steps = [_steps(profile, m) if m <= longest_storm_min else None for m in durations_min]
        shape |= {"name": profile.name, "steps": steps}
    # A nested storm holds the depth of a single step, and so has that depth's flags too.
    peaks_min = np.clip(_STEPS_MIN, shortest_min, longest_min)
    peak_flags = {
        step_min: [model.flags(peak_min, each.return_period) for each in frequencies]
        for step_min, peak_min in zip(_STEPS_MIN, peaks_min, strict=True)
    }
    return {"profiles": shapes, "shortest_min": shortest_min, "peak_flags": peak_flags}


def _symmetrical(season: str) -> dict[str, Any]:
    profile = profiles.PROFILE_SETS[DEFAULT_SET][profiles.DESIGN_PROFILES[season]]
    return {
        "fallen": profile.fallen(_TIME_SHARES).round(12),
        "duration_range_min": profile.duration_range_min,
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
    default_min = profile.default_step_min(duration_min)
    usual_min = min(offered_min, key=lambda step_min: abs(step_min - default_min))
    return {"usual_min": usual_min, "offered_min": offered_min}


def _accepts(profile: StormProfile, duration_min: float, step_min: float) -> bool:
    try:
        profile.needed_min(duration_min, step_min)
    except InputError:
        return False
    return True
