"""The profiles that a storm can be asked for by name, and how each spreads a depth over time."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raingrid.errors import InputError
from raingrid.hydrology import nrcs, profiles
from raingrid.hydrology.durations import DAY_MIN, duration_label

DEFAULT_SET = "24h"
# An even peak of this length or less does little harm to a drain. One of an hour or a day does.
_LONGEST_FLAT_PEAK_MIN = 15
_MOST_NESTED_STEPS = 3000  # each needs a depth of its own


class Depth(NamedTuple):
    mm: float  # NaN if the atlas gives none
    flags: str


# The depths of one place and frequency, by duration in minutes.
Depths = Mapping[float, Depth]


class StormProfile(ABC):
    name: str  # for the column ``profile``
    label: str  # the name, with whatever else sets the shape
    season: str | None = None  # of the design wetness, which only the British profiles have
    is_nested = False
    # The Wallingford Procedure takes the worst of these (Packman, Section 1).
    default_durations_min: tuple[float, ...] = (15, 30, 60, 120)

    def default_step_min(self, duration_min: float) -> float:
        return profiles.default_step_min(duration_min)

    def needed_min(self, duration_min: float, step_min: float) -> list[float]:
        """The durations whose depths ``spread`` needs."""
        return [duration_min]

    @abstractmethod
    def spread(
        self, depths: Depths, duration_min: float, step_min: float
    ) -> tuple[np.ndarray, list[str]]:
        """The depth in each step, and any flags beyond those of the whole depth."""


class Symmetrical(StormProfile):
    """One of Packman's, or one from a file."""

    def __init__(self, name: str, profile: profiles.Profile, set_name: str) -> None:
        self.name, self._profile = name, profile
        self.label = name if set_name == DEFAULT_SET else f"{set_name}-{name}"
        self.season = "winter" if "winter" in name else "summer"

    def spread(
        self, depths: Depths, duration_min: float, step_min: float
    ) -> tuple[np.ndarray, list[str]]:
        shares = profiles.step_shares(self._profile, duration_min, step_min)
        shortest_min, longest_min = self._profile.duration_range_min
        flags = [] if shortest_min <= duration_min <= longest_min else ["profile_duration"]
        return depths[duration_min].mm * shares, flags


class Nrcs(StormProfile):
    """One of the NRCS's 24-hour distributions."""

    default_durations_min = (DAY_MIN,)

    def __init__(self, name: str) -> None:
        self.name = self.label = name

    def default_step_min(self, duration_min: float) -> float:
        """No longer than the table's, which would flatten its peak."""
        usual_min = super().default_step_min(duration_min)
        if duration_min % nrcs.TABLE_STEP_MIN:
            return min(usual_min, 5)
        return min(usual_min, nrcs.TABLE_STEP_MIN)

    def spread(
        self, depths: Depths, duration_min: float, step_min: float
    ) -> tuple[np.ndarray, list[str]]:
        if duration_min > DAY_MIN:
            raise InputError(
                f"an {self.name} storm lasts at most 24 hours, not {duration_label(duration_min)}; "
                "alternating-block and chicago can be longer"
            )
        curve = nrcs.NrcsCurve(nrcs.DISTRIBUTIONS[self.name], duration_min)
        shares = profiles.step_shares(curve, duration_min, step_min)
        flags = [] if duration_min == DAY_MIN else ["profile_duration"]
        return depths[duration_min].mm * shares, flags


class Nested(StormProfile):
    """A storm that holds the atlas's depth of every duration, down to its ``shortest_min``."""

    is_nested = True

    def __init__(
        self, name: str, label: str, blocks: Callable[[np.ndarray], np.ndarray], shortest_min: float
    ) -> None:
        self.name, self.label = name, label
        self._blocks, self._shortest_min = blocks, shortest_min

    def default_step_min(self, duration_min: float) -> float:
        usual_min = super().default_step_min(duration_min)
        if usual_min >= self._shortest_min:
            return usual_min
        return profiles.shortest_step_min(duration_min, self._shortest_min)

    def needed_min(self, duration_min: float, step_min: float) -> list[float]:
        is_flat = step_min < self._shortest_min or duration_min == self._shortest_min
        if is_flat and self._shortest_min > _LONGEST_FLAT_PEAK_MIN:
            shortest = duration_label(self._shortest_min)
            raise InputError(
                f"this atlas has no depths below {shortest}, so the {self.name} profile needs "
                f"several steps of {shortest} or more; the British and NRCS profiles take any step"
            )
        inner_min = self._inner_min(duration_min, step_min)
        return np.unique(inner_min.clip(min=self._shortest_min)).tolist()

    def spread(
        self, depths: Depths, duration_min: float, step_min: float
    ) -> tuple[np.ndarray, list[str]]:
        # Over a large catchment, the shortest durations have no areal depth.
        needed_min = self.needed_min(duration_min, step_min)
        known_min = [minutes for minutes in needed_min if np.isfinite(depths[minutes].mm)]
        known_mm = np.array([depths[minutes].mm for minutes in known_min])
        capped_mm = profiles.capped_by_longer(known_mm)
        inner_min = self._inner_min(duration_min, step_min)
        inner_mm = np.interp(inner_min, [0, *known_min], [0, *capped_mm])
        flags = [depths[minutes].flags for minutes in known_min]
        if inner_min[0] < known_min[0]:
            flags.append("flat_peak")
        if not np.allclose(capped_mm, known_mm):
            flags.append("inner_depth_capped")
        return self._blocks(inner_mm), flags

    @staticmethod
    def _inner_min(duration_min: float, step_min: float) -> np.ndarray:
        steps = profiles.step_count(duration_min, step_min, _MOST_NESTED_STEPS)
        return np.append(step_min * np.arange(1, steps), duration_min).round(6)


class Euler(Nested):
    """Euler's Type II, which German practice draws for an hour in steps of 5 minutes."""

    default_durations_min = (60,)

    def __init__(self, shortest_min: float) -> None:
        super().__init__("euler-ii", "euler-ii", profiles.euler_blocks, shortest_min)

    def default_step_min(self, duration_min: float) -> float:
        step_min = profiles.shortest_step_min(duration_min, max(self._shortest_min, 5))
        fits = step_min < duration_min <= _MOST_NESTED_STEPS * step_min
        return step_min if fits else super().default_step_min(duration_min)


def named_profiles(
    names: str | Sequence[str],
    profile_set: str | os.PathLike[str],
    peak_position: float | None,
    shortest_min: float,
) -> list[StormProfile]:
    """Each profile once, in the order asked for."""
    peak = profiles.CHICAGO_PEAK if peak_position is None else peak_position
    if not 0 <= peak <= 1:
        raise InputError(f"the peak position is a share of the duration, 0 to 1, not {peak:g}")

    def around(position: float, name: str, label: str) -> Nested:
        blocks = partial(profiles.nested_blocks, peak_position=position)
        return Nested(name, label, blocks, shortest_min)

    chicago = around(peak, "chicago", f"chicago-{peak:g}")
    central = around(profiles.CENTRAL_PEAK, "alternating-block", "alternating-block")
    others = central, chicago, Euler(shortest_min), *map(Nrcs, nrcs.DISTRIBUTIONS)
    general = {profile.name: profile for profile in others}
    in_set = _symmetrical_profiles(profile_set)

    def find(name: str) -> StormProfile:
        wanted = str(name).lower()
        found = (
            in_set.get(wanted)
            or in_set.get(profiles.DESIGN_PROFILES.get(wanted, wanted))
            or general.get(wanted.replace("_", "-"))
        )
        if found:
            return found
        cause = f"the profile set {profile_set} has no profile {str(name)!r}"
        hint = f"the other profiles are {', '.join(general)}"
        if wanted in profiles.PROFILE_SETS or Path(name).is_file():
            hint = f"did you mean --profile-set {name}?"
        raise InputError(f"{cause}, only {', '.join(in_set)}; {hint}")

    chosen = list(dict.fromkeys(map(find, [names] if isinstance(names, str) else names)))
    if not chosen:
        raise InputError("give at least one profile")
    if peak_position is not None and chicago not in chosen:
        raise InputError("--peak-position needs --profile chicago")
    return chosen


def _symmetrical_profiles(profile_set: str | os.PathLike[str]) -> dict[str, Symmetrical]:
    set_name = str(profile_set).lower()
    offered = profiles.PROFILE_SETS.get(set_name)
    if offered is None:
        path = Path(profile_set)
        if not path.is_file():
            sets = ", ".join(profiles.PROFILE_SETS)
            raise InputError(
                f"the profile set {str(profile_set)!r} is not a file, nor one of {sets}"
            )
        from raingrid.readers.profiles import read_profiles  # slow to import

        offered, set_name = read_profiles(path), path.stem
    return {name: Symmetrical(name, profile, set_name) for name, profile in offered.items()}
