"""The nearest gauges to each of many targets, and the targets that have the same ones."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from raingrid.compiled import compiled

# Gauge numbers held at once. This, not the number of targets, sets the memory used.
_BATCH_ENTRIES = 2**21
# Targets in the nested tiles for which far gauges are ruled out.
_TILES = (4096, 256, 16)


class Neighbourhoods(NamedTuple):
    """Targets ``served[starts[i]:starts[i + 1]]`` are nearest to ``gauges[i]``, which ascend."""

    gauges: np.ndarray
    starts: np.ndarray
    served: np.ndarray


def neighbourhoods(
    points_m: np.ndarray, targets_m: np.ndarray, count: int
) -> Iterator[Neighbourhoods]:
    """Batches that serve each target once. Of gauges equally far, the earlier is the nearer."""
    count = min(count, len(points_m))
    order, batch = _z_order(targets_m), max(_BATCH_ENTRIES // count, 1)
    levels = len(_TILES) + 1
    candidates = np.tile(np.arange(len(points_m)), (levels, 1))
    space = candidates, np.full(levels, len(points_m)), np.empty((2, len(points_m)))
    for start in range(0, len(order), batch):
        chosen = order[start : start + batch]
        runs, run_of_target = np.empty((len(chosen), count), np.int32), np.empty_like(chosen)
        runs = runs[: _search(points_m, targets_m[chosen], runs, run_of_target, *space)]
        rows = runs.view(f"V{runs.strides[0]}").ravel()
        _, firsts, set_of_run = np.unique(rows, return_index=True, return_inverse=True)
        # Naming a set by its first run keeps sets that overlap next to each other.
        names = firsts[set_of_run][run_of_target]
        by_set, firsts = np.argsort(names, kind="stable"), np.sort(firsts)
        starts = np.append(np.searchsorted(names[by_set], firsts), len(chosen))
        yield Neighbourhoods(runs[firsts], starts, chosen[by_set])


def _z_order(targets_m: np.ndarray) -> np.ndarray:
    """An order in which consecutive targets form compact tiles."""
    if len(targets_m) == 0:
        return np.empty(0, np.intp)
    offsets_m = [column - column.min() for column in targets_m.T]
    step_m = max(offsets_m[0].max(), offsets_m[1].max(), 1) / (2**16 - 1)
    east, north = (_spread_bits((each_m / step_m).astype(np.uint32)) for each_m in offsets_m)
    return np.argsort(east | north << 1)


def _spread_bits(bits: np.ndarray) -> np.ndarray:
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        bits = (bits | bits << shift) & mask
    return bits


@compiled
def _search(
    points_m: np.ndarray,
    targets_m: np.ndarray,
    runs: np.ndarray,
    run_of_target: np.ndarray,
    candidates: np.ndarray,
    sizes: np.ndarray,
    work: np.ndarray,
) -> int:
    """Fill a row of ``runs`` whenever the set changes from one target to the next; count them.

    Row 0 of ``candidates`` is every gauge. Each later row has the ``sizes`` that may be among the
    nearest to some target of the present tile of that level.
    """
    count, made, last = runs.shape[1], 0, len(_TILES)
    for target in range(len(targets_m)):
        for level in range(last):
            if target % _TILES[level] == 0:
                tile_m = targets_m[target : target + _TILES[level]]
                gauges, kept = candidates[level][: sizes[level]], candidates[level + 1]
                sizes[level + 1] = _narrow(points_m, gauges, tile_m, count, kept, work)
        gauges = candidates[last][: sizes[last]]
        _nearest(points_m, gauges, targets_m[target, 0], targets_m[target, 1], runs[made], work)
        changed = made == 0
        for place in range(count):
            changed = changed or runs[made, place] != runs[made - 1, place]
        made += changed
        run_of_target[target] = made - 1
    return made


@compiled
def _narrow(
    points_m: np.ndarray,
    gauges: np.ndarray,
    tile_m: np.ndarray,
    count: int,
    kept: np.ndarray,
    work: np.ndarray,
) -> int:
    """Keep, and count, the gauges that may be among the nearest to some target of the tile."""
    easting = northing = radius_m2 = 0.0
    for target in range(len(tile_m)):
        easting += tile_m[target, 0] / len(tile_m)
        northing += tile_m[target, 1] / len(tile_m)
    for target in range(len(tile_m)):
        east_m, north_m = tile_m[target, 0] - easting, tile_m[target, 1] - northing
        square_m2 = east_m * east_m + north_m * north_m
        radius_m2 = square_m2 if square_m2 > radius_m2 else radius_m2
    limit_m2 = _rank_distances(points_m, gauges, easting, northing, count, work)
    # The triangle inequality, twice; the millimetre covers rounding.
    reach_m = math.sqrt(limit_m2) + 2 * math.sqrt(radius_m2) + 1e-3
    size = 0
    for place in range(len(gauges)):
        kept[size] = gauges[place]
        size += work[0, place] <= reach_m * reach_m
    return size


@compiled
def _nearest(
    points_m: np.ndarray,
    gauges: np.ndarray,
    easting: float,
    northing: float,
    found: np.ndarray,
    work: np.ndarray,
) -> None:
    limit_m2 = _rank_distances(points_m, gauges, easting, northing, len(found), work)
    ties, size = len(found), 0
    for place in range(len(gauges)):
        ties -= work[0, place] < limit_m2
    for place in range(len(gauges)):
        tied = work[0, place] == limit_m2 and ties > 0
        if tied or work[0, place] < limit_m2:
            found[size] = gauges[place]
            size, ties = size + 1, ties - tied


@compiled
def _rank_distances(
    points_m: np.ndarray,
    gauges: np.ndarray,
    easting: float,
    northing: float,
    rank: int,
    work: np.ndarray,
) -> float:
    """Put the squared distances in ``work[0]``, and give the rank-th smallest by quickselect."""
    squares = work[1]
    for place in range(len(gauges)):
        east_m, north_m = (
            points_m[gauges[place], 0] - easting,
            points_m[gauges[place], 1] - northing,
        )
        work[0, place] = squares[place] = east_m * east_m + north_m * north_m
    low, high, wanted = 0, len(gauges) - 1, rank - 1
    while low < high:
        pivot, left, right = squares[wanted], low, high
        while left <= right:
            while squares[left] < pivot:
                left += 1
            while squares[right] > pivot:
                right -= 1
            if left <= right:
                squares[left], squares[right] = squares[right], squares[left]
                left, right = left + 1, right - 1
        low, high = (left if right < wanted else low), (right if wanted < left else high)
    return squares[wanted]
