"""What the layers of ``Curves`` hold, and keeping them in order."""

from itertools import pairwise

import numpy as np

from raingrid.hydrology.durations import duration_label
from raingrid.methods.curves.model import Curves
from raingrid.storage.rasters import Band

# The median's exponent of duration: above 0, and below that of rain at a steady rate.
_EXPONENT_RANGE = (0.02, 0.95)


def bands_of(curves: Curves) -> dict[str, Band]:
    bands = {
        name: Band(f"Median annual maximum {duration_label(each)} rainfall, sliding", "mm")
        for each, name in curves.medians.items()
    }
    for each, name in curves.dispersions.items():
        label = duration_label(each)
        bands |= {
            name: Band(f"Dispersion of the {label} maxima: GEV scale over the median", "1"),
            f"{name}_error": Band(f"Standard error of the {label} dispersion, as a share", "1"),
            f"{curves.medians[each]}_error": Band(
                f"Standard error of the {label} median, as a share of it", "1"
            ),
        }
    for each, name in curves.shape_layers.items():
        bands[name] = Band(f"GEV shape of the {duration_label(each)} maxima: heavy if above 0", "1")
    return bands


def rising(log_medians: dict[float, np.ndarray]) -> dict[float, np.ndarray]:
    """Moves each median as little as its neighbour needs, outward from the first, which stays."""
    found = dict(log_medians)
    for near, far in pairwise(found):
        span = np.log(far / near)
        exponent = np.clip((found[far] - found[near]) / span, *_EXPONENT_RANGE)
        found[far] = found[near] + exponent * span
    return found
