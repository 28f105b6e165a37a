"""Storm profiles, and the hyetographs made from them.

Symmetrical profiles are Packman's (Section 3). A nested storm holds the design depth of every
shorter duration around its peak: the alternating block storm (Chow, Maidment and Mays, Applied
Hydrology, Section 14.4), the Chicago storm (Keifer and Chu, 1957) and Euler's Type II.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN, duration_label

CENTRAL_PERCENT = (4, 10, 20, 40, 60, 80)
SUMMER_MONTHS = (5, 6, 7, 8, 9, 10)  # Section 4.1
# The peakedness that a bare season stands for (Section 3.4).
DESIGN_PROFILES = {"summer": "summer_50", "winter": "winter_75"}
ANALYSIS_STEPS = 24  # Section 3.3: fewer steps flatten a profile
MAX_STEPS = 100_000
# The share of a nested storm that comes before its peak.
CENTRAL_PEAK, CHICAGO_PEAK, EULER_PEAK = 0.5, 3 / 8, 0.3
# A storm's peak is unlike the atlas if the lesser of their depths is under this share of the other.
PEAK_TOLERANCE = 0.75

_ROUND_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)
_LONG_STORM_MIN = 9 * HOUR_MIN


class MassCurve(Protocol):
    def fallen(self, time_share: np.ndarray) -> np.ndarray:
        """The share of the depth that has fallen by each share of the duration."""


@dataclass(frozen=True)
class Profile:
    """The percentage of a storm's depth that falls in each central percentage of its duration."""

    depth_percent: tuple[float, ...]  # at CENTRAL_PERCENT
    duration_range_min: tuple[float, float] = (0, DAY_MIN)  # of the storms that it suits

    def fallen(self, time_share: np.ndarray) -> np.ndarray:
        """The share of the depth that has fallen by each share of the duration.

        Linear between the points, as are the intensity ratios of Appendix 2.
        """
        central = 100 * np.abs(2 * time_share - 1)
        depth = np.interp(central, (0, *CENTRAL_PERCENT, 100), (0, *self.depth_percent, 100))
        return 0.5 + np.sign(time_share - 0.5) * depth / 200


def _pair(
    summer: tuple[float, ...], winter: tuple[float, ...], suits_min: tuple[float, float]
) -> dict[str, Profile]:
    return {
        "summer_50": Profile(summer, suits_min),
        "winter_75": Profile(winter, suits_min),
    }


# Table 3.10, columns 1, 2, 3a, 3b and 3c. Column 3c at 40% is misprinted: these are Appendix 2's.
PROFILE_SETS = {
    "fsr": _pair((15, 33, 54, 74, 85, 93), (10, 24, 45, 72, 85, 94), (0, 4 * DAY_MIN)),
    "24h": _pair(
        (12.3, 29.6, 54.8, 79.0, 90.7, 96.1), (14.9, 32.9, 58.8, 80.0, 86.8, 93.6), (0, DAY_MIN)
    ),
    "long": _pair(
        (10.6, 25.0, 47.3, 72.5, 86.2, 93.7),
        (14.5, 32.5, 57.3, 80.2, 88.6, 94.4),
        (_LONG_STORM_MIN, DAY_MIN),
    ),
    "short": _pair(
        (10.9, 24.0, 43.6, 67.8, 80.2, 90.5),
        (8.7, 21.7, 41.8, 67.0, 80.5, 90.8),
        (0, _LONG_STORM_MIN),
    ),
    "short-sw": _pair(
        (7.4, 16.8, 32.4, 61.2, 77.5, 89.7),
        (7.5, 18.4, 36.2, 61.9, 77.1, 88.7),
        (0, _LONG_STORM_MIN),
    ),
}


def step_shares(profile: MassCurve, duration_min: float, step_min: float) -> np.ndarray:
    """The share of the depth in each step; they sum to 1.

    If the step does not divide the duration, the storm lies in the middle of the next whole
    number of steps, and so fills only part of the first and the last.

    >>> step_shares(PROFILE_SETS["fsr"]["summer_50"], 25, 5).round(3)
    array([0.075, 0.155, 0.54 , 0.155, 0.075])
    """
    steps = step_count(duration_min, step_min)
    edges = 0.5 + (np.arange(steps + 1) - steps / 2) * step_min / duration_min
    edges[[0, -1]] = 0, 1
    return np.diff(profile.fallen(edges))


def nested_blocks(inner_mm: np.ndarray, peak_position: float) -> np.ndarray:
    """The depth in each step, from the design depths of one step, two steps and so on.

    The storm grows outwards from its peak. Each further step adds the rise in design depth, on the
    side that keeps ``peak_position`` of the time before the peak. The blocks are not sorted, as
    that would put more than the design depth into some durations.

    >>> nested_blocks(np.array([10, 15, 18, 20, 21]), CENTRAL_PEAK)
    array([ 1,  3, 10,  5,  2])
    >>> nested_blocks(np.array([10, 15, 18, 20, 21]), 0.25)
    array([ 1, 10,  5,  3,  2])
    """
    blocks_mm = np.diff(inner_mm, prepend=0)
    steps = np.arange(1, len(blocks_mm) + 1)
    steps_before_peak = np.ceil((peak_position * steps).round(9)).clip(min=1) - 1
    goes_before = np.diff(steps_before_peak, prepend=0) > 0
    return np.concatenate([blocks_mm[goes_before][::-1], blocks_mm[~goes_before]])


def euler_blocks(inner_mm: np.ndarray) -> np.ndarray:
    """As ``nested_blocks``, in the order of Euler's Type II (DWA-A 118, 2006, Section 5.2.2.1).

    The peak starts at 0.3 of the duration, rounded down to a step. The next blocks fill the time
    before it, and the rest follow it.

    >>> euler_blocks(np.array([10, 16, 20, 23, 25, 26, 27]))
    array([ 4,  6, 10,  3,  2,  1,  1])
    """
    blocks_mm = np.diff(inner_mm, prepend=0)
    peak = math.floor(round(EULER_PEAK * len(blocks_mm), 9))
    return np.concatenate([blocks_mm[peak::-1], blocks_mm[peak + 1 :]])


def capped_by_longer(depths_mm: np.ndarray) -> np.ndarray:
    """No depth above that of a longer duration, as a step cannot have less than no rain.

    >>> capped_by_longer(np.array([10, 16, 15, 20]))
    array([10, 15, 15, 20])
    """
    return np.minimum.accumulate(depths_mm[::-1])[::-1]


def peak_steps(duration_min: float, step_min: float, shortest_min: float) -> int:
    """The steps over which a storm's peak is compared with the atlas.

    That is an hour, or a quarter of a shorter storm, but at least the atlas's shortest duration.

    >>> peak_steps(1440, 6, 5), peak_steps(60, 2, 5), peak_steps(15, 1, 5)
    (10, 8, 5)
    """
    return math.ceil(round(max(min(HOUR_MIN, duration_min / 4), shortest_min) / step_min, 9))


def step_count(duration_min: float, step_min: float, most: int = MAX_STEPS) -> int:
    """The whole steps that cover the duration."""
    step, duration = duration_label(step_min), duration_label(duration_min)
    if step_min > duration_min:
        raise InputError(f"a step of {step} is longer than the {duration} storm")
    if duration_min > most * step_min:
        raise InputError(f"a step of {step} cuts {duration} into more than {most:,} steps")
    return math.ceil(round(duration_min / step_min, 6))


def default_step_min(duration_min: float) -> float:
    """The longest round step that divides the duration into 24 steps or more; else a minute.

    >>> [default_step_min(minutes) for minutes in (15, 120, 1440)]
    [1, 5, 60]
    """
    fitting = [
        step_min
        for step_min in _ROUND_STEPS_MIN
        if duration_min % step_min == 0 and duration_min >= ANALYSIS_STEPS * step_min
    ]
    return max(fitting, default=1)


def shortest_step_min(duration_min: float, least_min: float) -> float:
    """The shortest round step of at least so long that divides the duration; else that long.

    >>> shortest_step_min(60, 5), shortest_step_min(60, 8), shortest_step_min(2880, 1440)
    (5, 10, 1440)
    """
    fitting = [
        step_min
        for step_min in _ROUND_STEPS_MIN
        if duration_min % step_min == 0 and least_min <= step_min < duration_min
    ]
    return min(fitting, default=least_min)


def sensitivity(profile: Profile) -> float:
    """Peak flow from a triangular unit hydrograph as long as the storm; 1 for even rain.

    Section 3.2.
    """
    steps = 500
    middles = (np.arange(steps) + 0.5) / steps
    triangle = 2 * (1 - np.abs(2 * middles - 1))
    return float(np.convolve(step_shares(profile, steps, 1), triangle).max())
