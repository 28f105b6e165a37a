"""Running totals of a rain series, and its largest separate storms."""

from collections.abc import Iterator

import numpy as np


def running_totals(rain_mm: np.ndarray, steps: int) -> np.ndarray:
    """The total of the window that starts at each step; NaN if it meets a gap or the end.

    >>> running_totals(np.array([1, 2, 3, np.nan, 4, 5]), 2)
    array([ 3.,  5., nan, nan,  9., nan])
    """
    missing = np.isnan(rain_mm)
    fallen_mm = np.concatenate([[0], np.cumsum(np.where(missing, 0, rain_mm), dtype=float)])
    gaps = np.concatenate([[0], np.cumsum(missing)])
    whole = gaps[steps:] == gaps[:-steps]
    totals_mm = np.full(len(rain_mm), np.nan)
    totals_mm[: len(whole)] = np.where(whole, fallen_mm[steps:] - fallen_mm[:-steps], np.nan)
    return totals_mm


def largest_first(totals_mm: np.ndarray, taken: np.ndarray) -> Iterator[int]:
    """Positions of the wet totals from the largest down, but for those marked in ``taken``.

    The caller marks the surroundings of each storm as it goes. Only as much is sorted as is used.
    """
    left = np.flatnonzero(totals_mm > 0)
    batch = 512
    while len(left):
        values = totals_mm[left]
        cut = max(len(left) - batch, 0)
        large = values >= np.partition(values, cut)[cut]
        for position in left[large][np.argsort(-values[large], kind="stable")].tolist():
            if not taken[position]:
                yield position
        left = left[~large & ~taken[left]]
        batch *= 4
