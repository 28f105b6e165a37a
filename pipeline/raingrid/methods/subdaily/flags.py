"""What a sub-daily depth rests on, as layers and as flags. flags.js is the page's copy."""

import numpy as np

from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.model import Fields

SUPPORT = "subdaily_support"  # of the 1-hour depth
MEASURED, ESTIMATED, EXTRAPOLATED = 0, 1, 2
# The durations in minutes that recording gauges nearby vouch for. Earlier builds lack these.
SHORTEST, LONGEST = "recorded_shortest", "recorded_longest"
LAYERS = (SUPPORT, SHORTEST, LONGEST)

MEANINGS = {
    "subdaily_estimated": "no recording gauge nearby measured this duration, so the depth is "
    "estimated from daily rainfall and the climate",
    "subdaily_extrapolated": "the sub-daily estimate is rough: the place, its climate or the "
    "season is unlike those to which it was fitted",
}


def support_flags(fields: Fields, duration_min: float) -> dict[str, np.ndarray]:
    if duration_min >= DAY_MIN:
        return {}
    if SHORTEST in fields:
        estimated = (duration_min < fields[SHORTEST]) | (duration_min > fields[LONGEST])
    else:
        estimated = fields[SUPPORT] >= ESTIMATED
    return {
        "subdaily_estimated": estimated,
        "subdaily_extrapolated": estimated & (fields[SUPPORT] == EXTRAPOLATED),
    }
