"""One gauge's own frequency curve, to set beside the atlas (Fitzgerald, Appendix D)."""

import difflib
import logging
import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from raingrid.errors import InputError
from raingrid.hydrology import log_logistic
from raingrid.hydrology.durations import duration_label, parse_duration
from raingrid.hydrology.frequency import frequencies
from raingrid.storage.manifest import read_manifest
from raingrid.writers.spreadsheet import read_own_csv

log = logging.getLogger(__name__)

_FITS = {"lmoments": log_logistic.fit_l_moments, "likelihood": log_logistic.fit_likelihood}
_RETURN_PERIODS = (2, 5, 10, 20, 50, 100, 250, 500)


def gauge_curve(
    build: str | os.PathLike[str],
    station_id: str,
    *,
    duration: str = "1d",
    return_periods: Sequence[float] | None = None,
    fit: str = "lmoments",
    fixed: bool = False,
) -> pd.DataFrame:
    """Fit a log-logistic curve to one gauge's annual maxima, to set beside the atlas.

    Parameters
    ----------
    build
        The folder of a build.
    station_id
        The gauge, as ``maxima.csv`` names it.
    duration
        One for which the gauge has maxima.
    return_periods
        In years. By default, eight from 2 to 500.
    fit
        ``"lmoments"``, or ``"likelihood"`` for maximum likelihood.
    fixed
        Fit the maxima as they were read, without converting them to sliding durations.

    Returns
    -------
    pandas.DataFrame
        One row a return period, with ``depth_mm``, its ``standard_error_mm`` by bootstrap, and the
        curve's parameters.

    Examples
    --------
    >>> curve = raingrid.gauge_curve("demo/build", "G001", return_periods=[10, 100])
    >>> curve[["return_period", "years", "flags"]]
       return_period  years          flags
    0           10.0     42
    1          100.0     42  beyond_record
    """
    if fit not in _FITS:
        raise InputError(f"the fit is {' or '.join(_FITS)}, not {fit!r}")
    duration_min = parse_duration(duration)
    maxima = _gauge_maxima(build, str(station_id), duration_min)
    maxima_mm = maxima["depth_mm" if fixed else "sliding_mm"].to_numpy(float)
    asked = frequencies(_RETURN_PERIODS if return_periods is None else return_periods, [])
    years = np.array([frequency.return_period for frequency in asked])
    # The curve is of the years with rain, so it is read at return periods that count only those.
    record_years, maxima_mm = len(maxima_mm), maxima_mm[maxima_mm > 0]
    wet_periods = years * len(maxima_mm) / record_years
    is_wet = wet_periods > 1
    wet_periods = np.where(is_wet, wet_periods, 2)
    curve = _FITS[fit](maxima_mm)
    if curve.curvature < 0:
        log.warning("the curvature is negative, so no depth can exceed %.1f mm", curve.location_mm)
    redrawn_mm = log_logistic.bootstrap_depths_mm(maxima_mm, _FITS[fit], wet_periods)
    columns = {
        "station_id": str(station_id),
        "duration": duration_label(duration_min),
        "return_period": years,
        "depth_mm": curve.depth_mm(wet_periods) * is_wet,
        "standard_error_mm": redrawn_mm.std(axis=0, ddof=1) * is_wet,
        "paper_error_mm": curve.paper_error_mm(wet_periods, len(maxima_mm)) * is_wet,
        "years": record_years,
        "curvature": curve.curvature,
        "scale_mm": curve.scale_mm,
        "location_mm": curve.location_mm,
        "flags": np.where(years > 2 * record_years, "beyond_record", ""),
    }
    return pd.DataFrame(columns)


def _gauge_maxima(
    build: str | os.PathLike[str], station_id: str, duration_min: float
) -> pd.DataFrame:
    folder, manifest = read_manifest(build)
    if "maxima.csv" not in manifest["files"]:
        raise InputError("this build stopped before its maxima; build on", build)
    path = folder / "maxima.csv"
    maxima = read_own_csv(path)
    own = maxima[maxima["station_id"] == station_id]
    if own.empty:
        alike = difflib.get_close_matches(station_id, maxima["station_id"].unique())
        hint = f"; did you mean {' or '.join(alike)}?" if alike else ""
        raise InputError(f"no gauge {station_id!r} has annual maxima{hint}", path)
    chosen = own[own["duration_min"] == duration_min]
    if chosen.empty:
        held = ", ".join(map(duration_label, sorted(set(own["duration_min"]))))
        step_min = own["step_min"].min()
        step = f"a time step of {duration_label(step_min)} and " if step_min else ""
        cause = f"gauge {station_id} has {step}maxima for {held} only"
        raise InputError(f"no {duration_label(duration_min)} maxima: {cause}", path)
    if chosen["censored"].any():
        raise InputError(
            f"{chosen['censored'].sum()} of gauge {station_id}'s maxima are only known to lie "
            "below a threshold, and this fit needs every year's value",
            path,
        )
    return chosen
