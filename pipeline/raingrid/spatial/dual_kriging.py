"""The compiled kriging engine: one factorisation serves every target of a neighbourhood.

With C the covariances between the gauges and z their values, the dual weights w solve
K w = (z, 0),  K = [[C, 1], [1', 0]].  A target with covariances c, and r = (c, 1), has the
estimate r'w and the variance sill - r' inv(K) r. Simple kriging has 0 in place of each 1.

K is factorised as U' inv(D) U, where D is the diagonal of U. C is positive definite, so this needs
no pivoting. Sums run in the order of the gauges and are never regrouped, so a target's result does
not depend on the targets around it.
"""

import math

import numpy as np

from raingrid.compiled import compiled
from raingrid.spatial.neighbourhoods import Neighbourhoods
from raingrid.spatial.variogram import System

# A gauge is left out where the earlier ones explain all but this share of its variance.
_REDUNDANT = 1e-10


def solve(
    system: System,
    sets: Neighbourhoods,
    targets_m: np.ndarray,
    smooth_nugget: bool,
    estimates: np.ndarray,
    variances: np.ndarray,
) -> None:
    """Fill in the estimates of the targets served, and the variances unless that array is empty."""
    count = sets.gauges.shape[1]
    matrices = np.empty((2, count, count)), np.empty((count + 1, count + 2))
    vectors = *np.empty((3, count + 1)), np.empty(count, np.int64)
    _solve(system, sets, targets_m, smooth_nugget, estimates, variances, *matrices, *vectors)


@compiled
def _solve(
    system: System,
    sets: Neighbourhoods,
    targets_m: np.ndarray,
    smooth_nugget: bool,
    estimates: np.ndarray,
    variances: np.ndarray,
    between: np.ndarray,
    upper: np.ndarray,
    inverse: np.ndarray,
    weights: np.ndarray,
    right: np.ndarray,
    was: np.ndarray,
) -> None:
    """The last six arrays are working space."""
    count, size = len(was), len(upper)
    on_gauge = 0.0 if smooth_nugget else system.nugget
    for index in range(len(sets.gauges)):
        gauges, covariances = sets.gauges[index], between[index % 2]
        _match(gauges, sets.gauges[index - 1], count if index else 0, was)
        _covariances(system, gauges, covariances, was, between[1 - index % 2])
        _assemble(system, gauges, covariances, upper)
        _factorise(upper, inverse)
        _back_substitute(upper, inverse, weights)
        for served in range(sets.starts[index], sets.starts[index + 1]):
            target = sets.served[served]
            for place in range(count):
                apart_m = _distance_m(system.points_m, gauges[place], targets_m, target)
                right[place] = _covariance(
                    apart_m / system.range_m, system.spherical, system.partial_sill
                ) + on_gauge * (apart_m == 0)
            right[count] = 0.0 if system.zero_mean else 1.0
            estimate = 0.0 if system.zero_mean else system.values[gauges[0]]
            for place in range(size):
                estimate += weights[place] * right[place]
            estimates[target] = estimate
            if len(variances):
                variance = system.nugget + system.partial_sill - _explained(upper, inverse, right)
                variances[target] = 0.0 if variance < 0 else variance


@compiled
def _distance_m(first_m: np.ndarray, first: int, second_m: np.ndarray, second: int) -> float:
    east_m = first_m[first, 0] - second_m[second, 0]
    north_m = first_m[first, 1] - second_m[second, 1]
    return math.sqrt(east_m * east_m + north_m * north_m)


@compiled
def _covariance(lag: float, spherical: bool, partial_sill: float) -> float:
    if spherical:
        return partial_sill * (1 - lag * (1.5 - 0.5 * lag * lag)) if lag < 1 else 0.0
    return partial_sill * math.exp(-lag)


@compiled
def _match(gauges: np.ndarray, before: np.ndarray, count_before: int, was: np.ndarray) -> None:
    """Put each gauge's place in the set before, or -1, in ``was``."""
    old = 0
    for place in range(len(gauges)):
        while old < count_before and before[old] < gauges[place]:
            old += 1
        was[place] = old if old < count_before and before[old] == gauges[place] else -1


@compiled
def _covariances(
    system: System, gauges: np.ndarray, found: np.ndarray, was: np.ndarray, known: np.ndarray
) -> None:
    """Fill the upper triangle, copying the pairs that the set before had too: most of them."""
    for row in range(len(gauges)):
        found[row, row] = system.partial_sill + system.noise[gauges[row]]
        for column in range(row + 1, len(gauges)):
            if was[row] >= 0 and was[column] >= 0:
                found[row, column] = known[was[row], was[column]]
            else:
                apart_m = _distance_m(system.points_m, gauges[row], system.points_m, gauges[column])
                lag = apart_m / system.range_m
                found[row, column] = _covariance(lag, system.spherical, system.partial_sill)


@compiled
def _assemble(
    system: System, gauges: np.ndarray, covariances: np.ndarray, upper: np.ndarray
) -> None:
    """K's upper triangle, with (z, 0) as one more column.

    Values are measured from the first gauge's. That changes no result, keeps large
    offsets from costing digits, and keeps a flat field exactly flat.
    """
    count, size = len(gauges), len(upper)
    border, origin = (0.0, 0.0) if system.zero_mean else (1.0, system.values[gauges[0]])
    for row in range(count):
        for column in range(count):
            upper[row, column] = covariances[row, column]
        upper[row, count] = border
        upper[row, size] = system.values[gauges[row]] - origin
    upper[count, count] = upper[count, size] = 0.0


@compiled
def _factorise(upper: np.ndarray, inverse: np.ndarray) -> None:
    """Turn K into U in place, and put 1 / D in ``inverse``: 0 for a redundant gauge."""
    # Unsigned indices spare numba its check for negative ones, which halves the time.
    size, one = np.uint64(len(upper)), np.uint64(1)
    for row in range(size):
        blocked = row - row % np.uint64(4)
        for a in range(np.uint64(0), blocked, np.uint64(4)):  # Four rows a pass.
            b, c, d = a + one, a + one + one, a + one + one + one
            of_a, of_b = upper[a, row] * inverse[a], upper[b, row] * inverse[b]
            of_c, of_d = upper[c, row] * inverse[c], upper[d, row] * inverse[d]
            for column in range(row, size + one):
                upper[row, column] -= (of_a * upper[a, column] + of_b * upper[b, column]) + (
                    of_c * upper[c, column] + of_d * upper[d, column]
                )
        for a in range(blocked, row):
            of_a = upper[a, row] * inverse[a]
            for column in range(row, size + one):
                upper[row, column] -= of_a * upper[a, column]
        pivot, removed = upper[row, row], 0.0
        for a in range(row):
            removed += abs(upper[a, row] * upper[a, row] * inverse[a])
        inverse[row] = 1 / pivot if abs(pivot) > _REDUNDANT * removed else 0.0


@compiled
def _back_substitute(upper: np.ndarray, inverse: np.ndarray, weights: np.ndarray) -> None:
    size = len(upper)
    for row in range(size):
        weights[row] = upper[row, size]
    for column in range(size - 1, -1, -1):
        weight = weights[column] = weights[column] * inverse[column]
        for row in range(column):
            weights[row] -= upper[row, column] * weight


@compiled
def _explained(upper: np.ndarray, inverse: np.ndarray, right: np.ndarray) -> float:
    """r' inv(K) r, by forward substitution. Overwrites r."""
    size, total = np.uint64(len(upper)), 0.0
    for row in range(size):
        share = right[row] * inverse[row]
        total += share * right[row]
        for column in range(row + np.uint64(1), size):
            right[column] -= share * upper[row, column]
    return total
