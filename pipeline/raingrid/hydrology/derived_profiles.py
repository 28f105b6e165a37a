"""Average storm profiles from a rain series (Packman, Sections 3.2 and 3.3)."""

from dataclasses import dataclass

import numpy as np

from raingrid.hydrology.peaks import largest_first, running_totals
from raingrid.hydrology.profiles import CENTRAL_PERCENT

QUARTILES = (25, 50, 75)

_LEAST_CENTRED_SHARE = 0.7
_PEAK_PERCENT = 20
_MOVING_WEIGHTS = np.arange(5, 21) / 20


@dataclass(frozen=True)
class Shape:
    """A storm's profile about either its fixed or its moving centre."""

    depth_percent: np.ndarray  # at CENTRAL_PERCENT
    peakedness: float  # the percentage of the depth in the wettest fifth of the duration


@dataclass(frozen=True)
class Storm:
    """An observed storm, and its shape about a fixed and a moving centre."""

    start: int
    depth_mm: float
    fixed: Shape
    moving: Shape


def largest_storms(
    rain_mm: np.ndarray, steps: int, eligible: np.ndarray, count: int
) -> list[Storm]:
    """The wettest separate windows of so many steps that start where ``eligible`` is true.

    A storm is skipped if centring it meets a gap or leaves under 70% of its depth.
    """
    totals_mm = np.where(eligible, running_totals(rain_mm, steps), np.nan)
    padded_mm = np.pad(rain_mm.astype(float), steps, constant_values=np.nan)
    taken = np.zeros(len(rain_mm), bool)
    storms: list[Storm] = []
    for start in largest_first(totals_mm, taken):
        around_mm = padded_mm[start : start + 3 * steps]
        centre = _centre(np.nan_to_num(around_mm), steps)
        # No later storm may share rain with this one, as first found or as centred.
        centred_start = start + centre - steps - steps // 2
        first, last = min(start, centred_start), max(start, centred_start + 1)
        taken[max(first - steps + 1, 0) : last + steps] = True
        centred_mm = _centred(around_mm, centre, steps)
        if centred_mm.sum() >= _LEAST_CENTRED_SHARE * totals_mm[start]:
            moving = _moving_shape(around_mm[steps : 2 * steps])
            storms.append(Storm(start, totals_mm[start], _fixed_shape(centred_mm), moving))
        if len(storms) == count:
            break
    return storms


def _centre(around_mm: np.ndarray, steps: int) -> int:
    """The middle of the shortest odd run of steps that holds half the storm (step 4).

    The storm is the middle third of ``around_mm``; the run may reach outside it.
    """
    fallen_mm = np.concatenate([[0], np.cumsum(around_mm)])
    centres, reaches = np.arange(steps, 2 * steps), np.arange(steps // 2 + 1)[:, None]
    held_mm = (fallen_mm[centres + reaches + 1] - fallen_mm[centres - reaches]).round(6)
    half_mm = round(around_mm[steps : 2 * steps].sum() / 2, 6)
    shortest = held_mm[np.argmax(held_mm.max(axis=1) >= half_mm)]
    # In even rain many runs tie; the one nearest the storm's own middle keeps most of it.
    best = centres[shortest == shortest.max()]
    return int(best[np.argmin(np.abs(best - (3 * steps - 1) / 2))])


def _centred(around_mm: np.ndarray, centre: int, steps: int) -> np.ndarray:
    """The storm about its centre, in half steps, since an even one ends in halves (step 5)."""
    return np.repeat(around_mm / 2, 2)[2 * centre + 1 - steps : 2 * centre + 1 + steps]


def _odd_widths(steps: int) -> np.ndarray:
    return np.append(np.arange(1, steps, 2), steps)


def _percent_at(central_percent: tuple[float, ...], steps: int, held_mm: list[float]) -> np.ndarray:
    """Interpolate the depths in odd numbers of central steps, as percentages of the storm."""
    widths_percent = 100 * _odd_widths(steps) / steps
    return 100 * np.interp(central_percent, [0, *widths_percent], [0, *held_mm]) / held_mm[-1]


def _fixed_shape(halves_mm: np.ndarray) -> Shape:
    """Step 6."""
    steps = len(halves_mm) // 2
    central_mm = [halves_mm[steps - width : steps + width].sum() for width in _odd_widths(steps)]
    wettest_mm = [np.nanmax(running_totals(halves_mm, 2 * width)) for width in _odd_widths(steps)]
    peakedness = _percent_at((_PEAK_PERCENT,), steps, wettest_mm)[0]
    return Shape(_percent_at(CENTRAL_PERCENT, steps, central_mm), peakedness)


def _moving_shape(storm_mm: np.ndarray) -> Shape:
    """The profile from the wettest run of each width, wherever it lies in the storm."""
    steps = len(storm_mm)
    wettest_mm = [np.nanmax(running_totals(storm_mm, width)) for width in _odd_widths(steps)]
    peakedness = _percent_at((_PEAK_PERCENT,), steps, wettest_mm)[0]
    return Shape(_percent_at(CENTRAL_PERCENT, steps, wettest_mm), peakedness)


def quartile_profiles(shapes: list[Shape]) -> np.ndarray:
    """Rows for 25, 50 and 75% peakedness: midway between the quartiles' means (steps 2, 3)."""
    ranked = [shape.depth_percent for shape in sorted(shapes, key=lambda shape: shape.peakedness)]
    # Four copies of each storm let any number of them be cut into equal quarters.
    means = np.repeat(ranked, 4, axis=0).reshape(4, len(ranked), -1).mean(axis=1)
    return (means[:-1] + means[1:]) / 2


def blend(fixed: np.ndarray, moving: np.ndarray) -> tuple[np.ndarray, float]:
    """Rows of blended profiles, and the weight of the moving centre (Section 3.3).

    The weight is 0.25, or as much more as it takes to make every profile peak at its centre.
    """
    for weight in _MOVING_WEIGHTS:
        blended = (1 - weight) * fixed + weight * moving
        intensity = np.diff(blended, prepend=0, append=100) / np.diff([0, *CENTRAL_PERCENT, 100])
        if np.all(intensity[:, 0] >= intensity.max(axis=1) - 1e-9):
            break
    return blended, float(weight)
