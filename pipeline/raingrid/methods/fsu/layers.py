"""The layers, output tables and model of any method that maps the FSU parameters."""

import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd

from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.methods.fitting import Map, StepInput, listing, station_listing
from raingrid.methods.fsu.equations import (
    LONGEST_MIN,
    SHAPES,
    consistent_daily,
    consistent_subdaily,
)
from raingrid.methods.fsu.model import FsuModel
from raingrid.methods.fsu.subdaily import Subdaily
from raingrid.methods.mapping import site_layers
from raingrid.methods.mapping.saar import SAAR_ERROR_BAND
from raingrid.methods.mapping.series import MaximaSeries, effective_years
from raingrid.methods.mapping.surface import Places
from raingrid.methods.model import CLIPPED
from raingrid.storage.rasters import Band

log = logging.getLogger(__name__)

BANDS = {
    "rmed": Band("Median annual maximum 1-day rainfall, sliding (RMED)", "mm"),
    "a": Band("a: curvature of the 1-day growth curve", "1"),
    "b": Band("b: change of curvature with log duration, from 1 day", "1"),
    "e": Band("e: duration exponent at 1 day", "1"),
    "f": Band("f: change of the duration exponent with log duration", "1"),
    "s": Band("s: duration exponent below 1 day", "1"),
    "h": Band("h: change of curvature with log duration, below 1 day", "1"),
    "constrained": Band("1 where a consistency condition moved a parameter", "1"),
    CLIPPED: site_layers.BANDS[CLIPPED],
    "saar_error": SAAR_ERROR_BAND,
    "rmed_error": Band("Kriging standard error of RMED, as a share of it", "1"),
    "a_error": Band("Kriging standard error of a", "1"),
    "e_error": Band("Kriging standard error of the mean duration exponent from 1 day", "1"),
}
STATION_COLUMNS = ["name", "easting", "northing", "years", "saar_mm", "rmed_mm", *SHAPES]

# Kriging gauges that sit exactly on a limit moves cells past it by rounding alone.
_MOVED_ABOVE = 1e-6


def listings(fitted: pd.DataFrame, recording: pd.DataFrame) -> dict[str, pd.DataFrame]:
    subdaily = {"subdaily": listing(recording, 5)} if len(recording) else {}
    return {"stations": station_listing(fitted[STATION_COLUMNS]), **subdaily}


def sample_years(fitted: pd.DataFrame, maxima: pd.DataFrame) -> float:
    """The effective length of record behind the 1-day maps."""
    return effective_years(fitted, MaximaSeries.of(maxima, fitted.index, [DAY_MIN], min_years=2))


def fsu_model(
    given: StepInput, fitted: pd.DataFrame, subdaily: Subdaily, layers: Map, years: float
) -> FsuModel:
    """The model that turns the maps into depths, with a warning where it is stretched."""
    longest_min = float(fitted["longest_min"].quantile(0.5, interpolation="lower"))
    if longest_min < LONGEST_MIN:
        log.warning(
            "most gauges have no maxima above %s: depths for longer durations are extrapolated",
            duration_label(longest_min),
        )
    return FsuModel(
        years=float(fitted["years"].mean()),
        ratio_5min=given.settings.subdaily.ratio_5min,
        ratio_10min=given.settings.subdaily.ratio_10min,
        longest_fitted_min=longest_min,
        effective_years=years,
        site_layers=site_layers.site_layers_of(layers),
        **subdaily.model_fields,
    )


def consistent_parameters(
    shapes: Mapping[str, np.ndarray], subdaily: Subdaily, places: Places
) -> dict[str, np.ndarray]:
    """a, b, e, f, the sub-daily layers, and ``constrained``: 1 where a condition moved any.

    ``parameter_clipped`` marks where that moved a or e, and so the 1-day curve or the medians.
    ``shapes`` are the mapped a, b, e and f, and ``places`` has ``rmed_mm``.
    """
    daily = consistent_daily(shapes)
    mapped = {**shapes, **subdaily.at({**places, "a": daily["a"]})}
    final = daily | consistent_subdaily(mapped | daily)
    moved = np.any([np.abs(final[name] - mapped[name]) > _MOVED_ABOVE for name in final], axis=0)
    is_clipped = np.any([daily[name] - shapes[name] > _MOVED_ABOVE for name in "ae"], axis=0)
    return {**mapped, **final, "constrained": moved.astype(float), CLIPPED: 2.0 * is_clipped}
