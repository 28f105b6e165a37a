"""Whether a position is on or near land, from a mask that scripts/draw_land.py draws."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

MASK_PATH = Path(__file__).with_name("land.npz")
CELLS_A_DEGREE = 20


def near_land(lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """True on land and lakes, and within about 10 km of any coast. False for no valid position.

    >>> near_land([-6.3, 179.2, -30.0], [53.3, -8.5, 40.0])  # Dublin, Funafuti, the Atlantic
    array([ True,  True, False])
    """
    lon, lat = np.broadcast_arrays(np.asarray(lon, float), np.asarray(lat, float))
    valid = np.isfinite(lon) & (np.abs(lat) <= 90)
    bits = _packed_mask()
    rows = ((90 - np.where(valid, lat, 0)) * CELLS_A_DEGREE).astype(int).clip(0, len(bits) - 1)
    columns = np.floor((np.where(valid, lon, 0) + 180) * CELLS_A_DEGREE).astype(int)
    columns %= 360 * CELLS_A_DEGREE
    return valid & (bits[rows, columns // 8] >> (7 - columns % 8) & 1 == 1)


@cache
def _packed_mask() -> np.ndarray:
    """Eight cells a byte, from 90 degrees north and 180 degrees west."""
    with np.load(MASK_PATH) as stored:
        return stored["near_land"]
