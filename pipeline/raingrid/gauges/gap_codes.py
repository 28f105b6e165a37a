"""Codes for a gap, such as 999.9 or 888, known by their repetition and not from a list.

The greater a depth, the rarer it is. So a heavy value is no measurement if it is much commoner than
the values just below it.
"""

import numpy as np
import pandas as pd

from raingrid.gauges.records import Series, Status
from raingrid.hydrology.durations import DAY_MIN

_VALUES_BELOW = 10
_FEWEST_BELOW = 4
# Observers favour round numbers: 2 inches can be 15 times as common as the readings beside it.
_TIMES_COMMONER = 8
_TIMES_COMMONER_IF_ROUND = 25
# Two storms can be equal by chance, but not if they are also this far above all others.
_FAR_ABOVE = 2.5
# In a few dozen annual maxima, up to three or four are equal by chance.
_FEWEST_IN_TABLE = 5
# A record may be read this coarsely in some years, and far more finely in others.
_RESOLUTIONS_MM = (0.01, 0.05, 0.1, 0.2, 0.25, 0.254, 0.5, 1)
_SAME_MM = 0.0004


def repeated_values(depth_mm: np.ndarray) -> dict[float, str]:
    """The codes among some depths, each with the evidence against it.

    >>> repeated_values(np.array([*range(1, 40), 888.0, 888.0, 888.0]))
    {888.0: '888 mm occurs 3 times, far more often than depths near it; is it a code for a gap?'}
    """
    values_mm, counts = np.unique(depth_mm[depth_mm > 0], return_counts=True)
    first = max(len(values_mm) // 2, _FEWEST_BELOW)
    rows = first + np.flatnonzero(counts[first:] > 1)
    below = np.maximum(rows[:, None] - np.arange(1, _VALUES_BELOW + 1), 0)
    # The third commonest, as the two commonest may be other codes.
    expected = np.sort(counts[below], axis=1)[:, -3]
    far_above = values_mm[rows] >= _FAR_ABOVE * values_mm[rows - 1]
    codes = {}
    for place in np.flatnonzero(far_above | (counts[rows] >= 3 * expected)):
        value_mm, count = float(values_mm[rows[place]]), counts[rows[place]]
        # Where resolutions are mixed, the values just below may all be of the finer, rarer kind.
        near = np.sort(counts[np.abs(values_mm - value_mm) < value_mm / 10])
        typical = max([expected[place], *near[-4:-3]])
        as_heavy = np.minimum(counts[values_mm > value_mm / 1.3], typical).sum() - min(
            count, typical
        )
        commoner = _TIMES_COMMONER_IF_ROUND if _is_round(value_mm) else _TIMES_COMMONER
        stands_out = far_above[place] or count > 2 * as_heavy or count >= commoner * typical
        if stands_out and count > 3 * _at_own_resolution(value_mm, values_mm, counts):
            codes[value_mm] = (
                f"{value_mm:g} mm occurs {count} times, far more often than depths near it; "
                "is it a code for a gap?"
            )
    return codes


def repeated_in_series(series: Series) -> dict[float, str]:
    """The codes in a series. A publisher's estimates are often equal shares, so are not counted."""
    steps = np.flatnonzero((series.rain_mm > 0) & (series.status != Status.ESTIMATED.value))
    depth_mm = series.rain_mm[steps]
    if series.step_min < DAY_MIN:  # a digitised chart holds one rate for many steps of one storm
        days = steps * series.step_min // DAY_MIN
        depth_mm = depth_mm[(np.diff(depth_mm, prepend=0) != 0) | (np.diff(days, prepend=-1) != 0)]
    return repeated_values(depth_mm)


def repeated_in_table(depth_mm: pd.Series, groups: list[pd.Series | pd.Index]) -> pd.Series:
    """The evidence against each row that holds a code of its group, such as its gauge."""
    if np.unique(depth_mm, return_counts=True)[1].max(initial=0) < _FEWEST_IN_TABLE:
        return depth_mm[:0].astype(object)
    often = depth_mm.groupby([*groups, depth_mm]).transform("size") >= _FEWEST_IN_TABLE
    group = depth_mm.groupby(groups).ngroup()
    chosen = group.isin(group[often & (depth_mm > 0)])
    reasons = [
        values.map(repeated_values(values.to_numpy())).dropna()
        for _, values in depth_mm[chosen].groupby(group[chosen])
    ]
    found = pd.concat([depth_mm[:0], *reasons]).astype(object)
    return found[often[found.index].to_numpy()]


def _at_own_resolution(value_mm: float, values_mm: np.ndarray, counts: np.ndarray) -> int:
    """How common the three depths below are, to a gauge so coarse that it could give this one."""
    found = [0]
    for step_mm in _RESOLUTIONS_MM:
        if abs(value_mm - step_mm * round(value_mm / step_mm)) < _SAME_MM:
            below_mm = value_mm - step_mm * np.arange(1, 4)
            found.append(min(counts[abs(values_mm - mm) < _SAME_MM].sum() for mm in below_mm))
    return max(found)


def _is_round(value_mm: float) -> bool:
    """Whether a depth is a whole number of half millimetres, or of twentieths of an inch."""
    return any(abs(value_mm - step * round(value_mm / step)) < 0.06 for step in (0.5, 1.27))
