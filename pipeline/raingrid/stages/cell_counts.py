"""How many cells a model had to constrain, and how many it flags."""

import logging
from collections import Counter
from typing import Any

import numpy as np

from raingrid.atlas.parameters import Parameters
from raingrid.methods.model import DepthModel

log = logging.getLogger(__name__)

_TILE_CELLS = 512


def count_cells(model: DepthModel, parameters: Parameters) -> dict[str, Any]:
    """The counts for the manifest, with a warning for each."""
    cells = constrained = 0
    flagged: Counter[str] = Counter()
    for tile in parameters.grid.tiles(_TILE_CELLS):
        fields = parameters.read(tile, parameters.files)
        cells += int(np.isfinite(fields[model.parameters[0]]).sum())
        constrained += int(np.sum(fields.get("constrained") == 1))
        raised: dict[str, np.ndarray] = {}
        for duration_min in model.default_durations_min:
            for flag, holds in model.place_flags(fields, duration_min).items():
                raised[flag] = holds | raised.get(flag, False)
        flagged += {flag: int(holds.sum()) for flag, holds in raised.items()}
    for flag, count in sorted(flagged.items()):
        where = f" in {count} of {cells} cells" if cells > 1 else ""
        log.warning("%s%s: %s", flag, where, model.flag_meanings[flag])
    if constrained and model.constrained_warning:
        log.warning(
            "in %d of %d cells %s; see parameters/constrained.tif",
            *(constrained, cells, model.constrained_warning),
        )
    counts = {"cells": cells, "cells_outside_tables": dict(flagged)}
    return counts | ({"cells_constrained": constrained} if "constrained" in fields else {})
