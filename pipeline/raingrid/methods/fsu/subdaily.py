"""The sub-daily FSU model: the paper's power law, or the curve that the climate implies."""

import logging
from dataclasses import asdict, dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from raingrid.config.mapping import Kriging
from raingrid.config.mapping import Subdaily as SubdailySettings
from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN
from raingrid.methods.fitting import StepInput
from raingrid.methods.fsu.equations import MARGIN, SHORTEST_MIN, consistent_subdaily, table_c1
from raingrid.methods.fsu.gauge_fit import fit_power_law, maxima_by_gauge, median_mm
from raingrid.methods.mapping.ireland import in_ireland
from raingrid.methods.mapping.series import MaximaSeries, medians
from raingrid.methods.mapping.surface import Places, Surface, described, fit_surface, predict
from raingrid.methods.subdaily.flags import LAYERS
from raingrid.methods.subdaily.maps import SubdailyMaps
from raingrid.spatial.kriging import Field
from raingrid.spatial.variogram import Variogram
from raingrid.storage.rasters import Band

log = logging.getLogger(__name__)

# The logistic's mean absolute deviation is ln 4 scales, and a GEV's dispersion 1.15 of that.
_DISPERSION_PER_CURVATURE = 1.15 * np.log(4)
_CENTURY_LOG_ODDS = np.log(99)

_FEWEST_TO_KRIGE = 10
# Close to a day, ln D is so small that s would mostly be the 1-day sampling error.
_MUST_REACH_MIN = 360

# In Ireland, Table C.1's s is good to about half of one of its steps. Elsewhere it may be out
# by as much as on the Wupper gauges, where its 1-hour median is a third too low.
_IRISH_S_ERROR, _BORROWED_S_ERROR = 0.025, 0.125
_LEAST_S_ERROR = 0.01


class Subdaily(Protocol):
    """Places have the mapped ``rmed_mm`` and ``a``."""

    @property
    def recording(self) -> pd.DataFrame:
        """The recording gauges that were used."""

    @property
    def bands(self) -> dict[str, Band]:
        """Of the layers that ``at`` gives besides s and h."""

    @property
    def surfaces(self) -> dict[str, dict[str, Any]]: ...

    @property
    def model_fields(self) -> dict[str, Any]:
        """Those of FsuModel that it decides."""

    def at(self, places: Places) -> dict[str, np.ndarray]: ...


def fit_subdaily(given: StepInput, gauges: pd.DataFrame) -> Subdaily:
    """By default, the paper's method for Ireland's whole year, and else the climate's curve."""
    settings, irish = given.settings, in_ireland(gauges, given.crs)
    table_belongs = irish and not settings.period.months
    source = settings.subdaily.source
    if source == "climate" or (source == "auto" and not table_belongs):
        return ClimateCurve(
            SubdailyMaps.fit(given, gauges.assign(dispersion_1d=_dispersion(gauges)))
        )
    recording = fit_recording_gauges(gauges, given.tables["maxima"], settings.subdaily)
    borrowed = recording.empty and not table_belongs
    if borrowed:
        log.warning(
            "depths below 1 day come from Fitzgerald's Table C.1, which is for Ireland's whole "
            "year and can give half the true depth elsewhere; leave out subdaily.source"
        )
    error = s_error(recording, given.tables["maxima"], settings.subdaily.min_years, table_belongs)
    fields = {"borrowed_subdaily": borrowed, "s_error": error}
    maps = map_subdaily(recording, settings.kriging)
    rises = given.log_trend_factor([HOUR_MIN, DAY_MIN]).tolist()
    return PowerLaw(recording, maps, settings.kriging, fields, *rises)


@dataclass(frozen=True)
class PowerLaw:
    """s and h from maps of the recording gauges or, with none, from Table C.1."""

    recording: pd.DataFrame
    maps: list[Surface]
    kriging: Kriging
    model_fields: dict[str, Any]
    # Of ln depth, by a trend. Table C.1 is for the climate of the records.
    hour_rise: float = 0
    day_rise: float = 0

    @property
    def bands(self) -> dict[str, Band]:
        return {}

    @property
    def surfaces(self) -> dict[str, dict[str, Any]]:
        return described(self.maps)

    def at(self, places: Places) -> dict[str, np.ndarray]:
        rmed_mm = np.asarray(places["rmed_mm"], dtype=float)
        if self.maps:
            s, h = predict(self.maps, {**places, "log_rmed": np.log(rmed_mm)}, self.kriging)
        else:
            steady_mm = rmed_mm / np.exp(self.day_rise)
            # As stored, so that the table's steps fall where a reader of the rasters finds them.
            s, h = table_c1(*np.array([steady_mm, places["a"]], dtype=np.float32).astype(float))
            s = s + (self.hour_rise - self.day_rise) / np.log(HOUR_MIN / DAY_MIN)
        return {"s": s, "h": h}


@dataclass(frozen=True)
class ClimateCurve:
    """Depths come from the curve's own layers. s and h are those of the power law nearest it."""

    maps: SubdailyMaps

    @property
    def recording(self) -> pd.DataFrame:
        return self.maps.recording

    @property
    def bands(self) -> dict[str, Band]:
        return self.maps.bands

    @property
    def surfaces(self) -> dict[str, dict[str, Any]]:
        return {}

    @property
    def model_fields(self) -> dict[str, Any]:
        return {"subdaily_curves": asdict(self.maps.curves), "support_layers": list(LAYERS)}

    def at(self, places: Places) -> dict[str, np.ndarray]:
        a = np.asarray(places["a"])
        layers = self.maps.at({**places, "dispersion_1d": _dispersion(places)})
        curves, log_days = self.maps.curves, np.log(HOUR_MIN / DAY_MIN)
        growth = curves.log_growth(layers, HOUR_MIN, 100)
        s = np.log(layers[curves.medians[HOUR_MIN]] / places["rmed_mm"]) / log_days
        h = (growth / _CENTURY_LOG_ODDS - a) / log_days
        return layers | consistent_subdaily({"a": a, "s": s, "h": h})


def _dispersion(places: Places) -> np.ndarray:
    return _DISPERSION_PER_CURVATURE * np.maximum(np.asarray(places["a"]), MARGIN)


def fit_recording_gauges(
    gauges: pd.DataFrame, maxima: pd.DataFrame, subdaily: SubdailySettings
) -> pd.DataFrame:
    """The gauges that have enough sub-daily maxima, with ``years``, ``s`` and ``h``.

    ``gauges`` gives the mapped ``rmed_mm`` and ``a`` at each gauge: the mapped sub-daily curves
    must meet the mapped 1-day curve, and a short record knows its own one less well.
    """
    below_a_day = maxima["duration_min"].between(SHORTEST_MIN, DAY_MIN, inclusive="left")
    gauges = gauges.dropna(subset=["rmed_mm", "a"])
    wanted = maxima["station_id"].isin(gauges.index) & (subdaily.source != "table")
    rows = {}
    for station_id, own in maxima_by_gauge(maxima[below_a_day & wanted]):
        usable = {
            duration_min: depths_mm
            for duration_min, depths_mm in own.items()
            if len(depths_mm) >= subdaily.min_years and median_mm(depths_mm) > 0
        }
        if usable and min(usable) <= _MUST_REACH_MIN:
            curve = gauges.loc[station_id, ["rmed_mm", "a"]]
            rows[station_id] = (max(map(len, usable.values())), *fit_power_law(usable, *curve))
    if not rows:
        _explain_no_fit(subdaily, had_maxima=bool((below_a_day & wanted).any()))
    fits = pd.DataFrame(list(rows.values()), list(rows), ["years", "s", "h"])
    return gauges.loc[fits.index, ["easting", "northing", "rmed_mm", "a"]].join(fits)


def map_subdaily(fits: pd.DataFrame, kriging: Kriging) -> list[Surface]:
    """Surfaces of s and h; none if no gauge was fitted.

    Hills raise daily rain far more than hourly rain, so s rises with RMED, as in Table C.1.
    """
    if fits.empty:
        return []
    if len(fits) < _FEWEST_TO_KRIGE:
        log.warning(
            "s and h are the same everywhere: mapping them needs %d recording gauges, not %d",
            *(_FEWEST_TO_KRIGE, len(fits)),
        )
        return [_constant(name, fits) for name in ("s", "h")]
    fits = fits.assign(log_rmed=np.log(fits["rmed_mm"]))
    return [
        fit_surface("s", fits, "s", ["log_rmed"], kriging),
        fit_surface("h", fits, "h", [], kriging),
    ]


def _constant(name: str, fits: pd.DataFrame) -> Surface:
    mean = float(np.average(fits[name], weights=fits["years"]))
    points_m = fits[["easting", "northing"]].to_numpy(float)
    no_residuals = Field(points_m, np.zeros(len(fits)), Variogram("exponential", 0, 0, 1))
    return Surface(name, {"intercept": mean}, no_residuals, r_squared=0)


def _explain_no_fit(subdaily: SubdailySettings, had_maxima: bool) -> None:
    cause = (
        f"no gauge has {subdaily.min_years} years (subdaily.min_years) of maxima for a duration "
        "from 15 minutes to 6 hours"
    )
    if subdaily.source == "gauges":
        raise InputError(f'subdaily.source is "gauges", but {cause}')
    if had_maxima:
        log.warning("the sub-daily records are not used: %s", cause)


def s_error(recording: pd.DataFrame, maxima: pd.DataFrame, min_years: int, irish: bool) -> float:
    """The standard error of s: from the recording gauges that were fitted, or of Table C.1."""
    if recording.empty:
        return _IRISH_S_ERROR if irish else _BORROWED_S_ERROR
    # A few gauges give an unsure variance, so Table C.1's error abroad weighs in as half a gauge.
    count, variance = len(recording), _s_variance(recording, maxima, min_years)
    return float(np.sqrt((count * variance + _BORROWED_S_ERROR**2 / 2) / (count + 0.5)))


def _s_variance(recording: pd.DataFrame, maxima: pd.DataFrame, min_years: int) -> float:
    """How far the medians of recording gauges stray from one s, less what sampling explains.

    ``recording`` has the mapped ``rmed_mm`` at each. This counts the power law's own misfit, and
    takes no credit for mapping s.
    """
    durations_min = np.unique(maxima["duration_min"])
    durations_min = durations_min[(durations_min >= SHORTEST_MIN) & (durations_min < DAY_MIN)]
    logs = MaximaSeries.of(maxima, recording.index, durations_min.tolist(), min_years).log_depths
    middles, years = medians(logs), np.isfinite(logs).sum(axis=1).clip(1)
    log_ratios = middles[:, 0] - np.log(recording[["rmed_mm"]].to_numpy(float))
    log_days = np.where(np.isfinite(log_ratios), np.log(durations_min / DAY_MIN), np.nan)
    leverage = np.nansum(log_days**2)
    residuals = log_ratios - log_days * np.nansum(log_ratios * log_days) / leverage
    # The upper half of a logistic lies 2 c ln 2 above its median, whose variance is 4 c^2 / n.
    median_variance = (np.mean((logs - middles)[logs >= middles]) / np.log(2)) ** 2 / years
    return max(np.nansum(residuals**2 - median_variance) / leverage, _LEAST_S_ERROR**2)
