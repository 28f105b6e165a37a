"""The layers below a day: the climate's prediction, corrected by the recording gauges nearby."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN
from raingrid.methods.curves.bands import bands_of, rising
from raingrid.methods.curves.model import Curves, between, log_median
from raingrid.methods.curves.tails import DISPERSION_RANGE, Tail, fit_tail, without_outliers
from raingrid.methods.fitting import StepInput
from raingrid.methods.mapping.surface import Places, positions_m
from raingrid.methods.subdaily.climate import HourlyClimate
from raingrid.methods.subdaily.corrections import Correction
from raingrid.methods.subdaily.flags import ESTIMATED, EXTRAPOLATED, MEASURED, SUPPORT
from raingrid.methods.subdaily.recorders import Recorders
from raingrid.methods.subdaily.relations import (
    ANCHORS_MIN,
    KNOTS_MIN,
    Relations,
    shipped_relations,
    under_ceiling,
    without_ceiling,
)
from raingrid.storage.rasters import Band

log = logging.getLogger(__name__)

_SUPPORT_BAND = Band(
    "Below a day: 0 near recording gauges, 1 from daily records, 2 beyond the relations' range", "1"
)
_NEGLIGIBLE_EXTRAPOLATION = 0.05
_SEASONAL_ERROR = 0.2  # the relations were fitted to whole years
# The variance of a year's absolute deviation over its squared mean, for log maxima.
_SCALE_VARIANCE = 0.6
_RATIO_VARIANCE_SHARE = 0.6  # of a year's ratio of two durations, over that of either depth


@dataclass(frozen=True)
class SubdailyMaps:
    relations: Relations
    climate: HourlyClimate
    is_seasonal: bool
    medians: Mapping[float, Correction]  # at 1 hour; at other knots, of the ratio to it
    scales: Mapping[float, Correction]
    tails: Mapping[float, Tail]
    recording: pd.DataFrame  # the recording gauges that were used

    @classmethod
    def fit(
        cls, given: StepInput, gauges: pd.DataFrame, relations: Relations | None = None
    ) -> Self:
        """``gauges`` have the mapped ``rmed_mm`` and ``daily_scale``, as places must."""
        relations, settings = relations or shipped_relations(), given.settings.subdaily
        gauges = gauges.dropna(subset=["rmed_mm", "daily_scale"])
        maps = cls(
            relations,
            HourlyClimate.fit(given, gauges, relations),
            bool(given.settings.period.months),
            dict.fromkeys(KNOTS_MIN, Correction(None)),
            dict.fromkeys(ANCHORS_MIN, Correction(None)),
            relations.tails,
            recording=pd.DataFrame(),
        )
        recorders = None
        if settings.source != "climate":
            recorders = Recorders.of(gauges, given.tables["maxima"], settings.min_years)
        if recorders:
            return maps._corrected(gauges.loc[recorders.station_ids], recorders)
        if settings.source == "gauges":
            raise InputError(f'subdaily.source is "gauges", but {no_recorders(settings.min_years)}')
        if given.tables["maxima"]["duration_min"].min() < DAY_MIN and settings.source == "auto":
            log.warning("the sub-daily records are not used: %s", no_recorders(settings.min_years))
        return maps

    @property
    def curves(self) -> Curves:
        shapes = [self.tails[each].shape for each in ANCHORS_MIN]
        return Curves(DAY_MIN, [*KNOTS_MIN, DAY_MIN], list(ANCHORS_MIN), shapes)

    @property
    def bands(self) -> dict[str, Band]:
        own = {name: band for name, band in bands_of(self.curves).items() if name != "rmed"}
        return {**own, SUPPORT: _SUPPORT_BAND}

    def describe(self) -> dict[str, Any]:
        return {"relation": self.climate.relation, "recording_gauges": len(self.recording)}

    def at(self, places: Places) -> dict[str, np.ndarray]:
        """Each of the ``bands``."""
        found, curves = self._estimates(places), self.curves
        layers = {curves.medians[each]: np.exp(found.log_medians[each]) for each in KNOTS_MIN}
        for each, name in curves.dispersions.items():
            layers[name] = (self.tails[each].ratio * found.scales[each]).clip(*DISPERSION_RANGE)
            layers[f"{name}_error"] = found.scale_errors[each]
            layers[f"{curves.medians[each]}_error"] = found.median_errors[each]
        return {**layers, SUPPORT: found.support}

    @property
    def _is_best(self) -> bool:
        return self.climate.relation == next(iter(self.relations.hourly))

    def _estimates(self, places: Places, left_out: bool = False) -> "_Estimates":
        points_m, log_rmed = positions_m(places), np.log(np.asarray(places["rmed_mm"]))
        log_hour, error, extrapolation = self.climate.at(points_m, log_rmed)
        error = np.hypot(error, _SEASONAL_ERROR * self.is_seasonal)
        correction, error, unexplained = self.medians[HOUR_MIN].at(points_m, error, left_out)
        log_hour = rising({DAY_MIN: log_rmed, HOUR_MIN: log_hour + correction})[HOUR_MIN]
        predictors = {
            "log_hour": log_hour,
            "log_hour_ratio": log_hour - log_rmed,
            "log_daily_scale": np.log(np.asarray(places["daily_scale"])),
        }
        medians: dict[float, np.ndarray] = {HOUR_MIN: log_hour}
        errors: dict[float, np.ndarray] = {HOUR_MIN: error}
        for each, relation in self.relations.ratios.items():
            own_error = np.hypot(relation.error, relation.extrapolation(predictors) / 2)
            correction, own_error, _ = self.medians[each].at(points_m, own_error, left_out)
            medians[each] = under_ceiling(without_ceiling(log_hour) + relation(predictors), each)
            medians[each] += correction
            errors[each] = np.hypot(error, own_error)
        # The 6-hour median stays between its neighbours, and does not move the 1-hour one.
        medians[KNOTS_MIN[-1]] = np.clip(
            medians[KNOTS_MIN[-1]], *(log_hour + np.outer([0.2, 0.9], log_rmed - log_hour))
        )
        medians |= rising({each: medians[each] for each in KNOTS_MIN[-2::-1]})
        scales, scale_errors = {}, {}
        for each, relation in self.relations.scales.items():
            own_error = np.hypot(relation.error, relation.extrapolation(predictors) / 2)
            correction, scale_errors[each], _ = self.scales[each].at(points_m, own_error, left_out)
            scales[each] = np.exp(relation(predictors)) * (1 + correction).clip(0.3)
        is_beyond = (extrapolation > _NEGLIGIBLE_EXTRAPOLATION) | self.is_seasonal
        support = np.where(is_beyond | (not self._is_best), EXTRAPOLATED, ESTIMATED)
        knots = dict(sorted({**medians, DAY_MIN: log_rmed}.items()))
        support = np.where(unexplained < 0.5, MEASURED, support)
        return _Estimates(knots, errors, scales, scale_errors, support)

    def _corrected(self, gauges: pd.DataFrame, recorders: Recorders) -> Self:
        """The 1-hour median first, since the rest of the curve is predicted from it."""
        maps = replace(self, medians={**self.medians, HOUR_MIN: self._hourly(gauges, recorders)})
        points_m, durations_min = positions_m(gauges), recorders.durations_min
        found = maps._estimates(gauges)
        misses = recorders.log_medians - found.medians_at(durations_min)
        at_hour = recorders.at_duration(misses, HOUR_MIN, reach=6)
        medians, scales = dict(maps.medians), {}
        for each, relation in self.relations.ratios.items():
            # The gauge's luck at 1 hour, which kriging left, shows at the other durations too.
            differences = recorders.at_duration(misses, each, reach=2) - at_hour
            variances = recorders.at_duration(recorders.median_variances, each, reach=2)
            variances *= _RATIO_VARIANCE_SHARE
            medians[each] = Correction.fit(points_m, differences, variances, relation.error)
        ratios = recorders.scales / found.scales_at(durations_min) - 1
        for each, relation in self.relations.scales.items():
            variances = _SCALE_VARIANCE / recorders.at_duration(recorders.years, each, reach=3)
            differences = recorders.at_duration(ratios, each, reach=3)
            scales[each] = Correction.fit(points_m, differences, variances, relation.error)
        maps = replace(maps, medians=medians, scales=scales)
        listed = gauges[["easting", "northing"]].assign(
            years=np.nanmax(recorders.years, axis=1).astype(int),
            median_1h_mm=np.exp(found.log_medians[HOUR_MIN] + at_hour),
        )
        return replace(maps, tails=maps._tails(gauges, recorders), recording=listed)

    def _hourly(self, gauges: pd.DataFrame, recorders: Recorders) -> Correction:
        found = self._estimates(gauges)
        misses = recorders.log_medians - found.medians_at(recorders.durations_min)
        return Correction.fit(
            positions_m(gauges),
            recorders.at_duration(misses, HOUR_MIN, reach=6),
            recorders.at_duration(recorders.median_variances, HOUR_MIN, reach=6),
            self.climate.relation_error,
        )

    def _tails(self, gauges: pd.DataFrame, recorders: Recorders) -> dict[float, Tail]:
        """From the maxima near each anchor, against maps made without their own gauge."""
        found, tails = self._estimates(gauges, left_out=True), dict(self.tails)
        for each in ANCHORS_MIN:
            near = np.abs(np.log(recorders.durations_min / each)) <= np.log(2) + 1e-9
            if near.any():
                durations_min = recorders.durations_min[near]
                log_ratios = recorders.logs[:, :, near] - found.medians_at(durations_min)[:, None]
                scales = found.scales_at(durations_min)[:, None]
                tails[each] = fit_tail(without_outliers(log_ratios), scales, tails[each])
        return tails


@dataclass(frozen=True)
class _Estimates:
    """By duration, for some places."""

    log_medians: dict[float, np.ndarray]
    median_errors: dict[float, np.ndarray]
    scales: dict[float, np.ndarray]
    scale_errors: dict[float, np.ndarray]
    support: np.ndarray

    def medians_at(self, durations_min: np.ndarray) -> np.ndarray:
        """Log medians, of shape (places, durations)."""
        shortest = KNOTS_MIN[0]
        return np.column_stack(
            [
                # A little under the first knot, rain falls at nearly its rate.
                log_median(self.log_medians, max(each, shortest))
                + 0.7 * min(np.log(each / shortest), 0)
                for each in durations_min
            ]
        )

    def scales_at(self, durations_min: np.ndarray) -> np.ndarray:
        return np.column_stack([between(self.scales, each) for each in durations_min])


def no_recorders(min_years: int) -> str:
    return (
        f"no gauge has {min_years} years (subdaily.min_years) of maxima for a duration from 5 "
        "minutes to 6 hours"
    )
