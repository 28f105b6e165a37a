"""The sub-daily layers: the estimate from the climate, corrected by the recording gauges nearby."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN
from raingrid.methods.curves.bands import bands_of, rising
from raingrid.methods.curves.model import Curves, between, layer, log_median
from raingrid.methods.curves.tails import DISPERSION_RANGE
from raingrid.methods.fitting import StepInput
from raingrid.methods.mapping.surface import Places, positions_m
from raingrid.methods.subdaily import flags
from raingrid.methods.subdaily.corrections import Correction
from raingrid.methods.subdaily.estimate import ANCHORS_MIN, KNOTS_MIN, ClimateEstimate, Site
from raingrid.methods.subdaily.recording_gauges import RecordingGauges
from raingrid.prior import Estimate
from raingrid.storage.rasters import Band

log = logging.getLogger(__name__)

_OTHER_KNOTS_MIN = [each for each in KNOTS_MIN if each != HOUR_MIN]
_SHAPE_RANGE = (-0.15, 0.3)
# Sampling variances from one year: of a relative dispersion, and of a shape. Both allow for the
# storms that neighbours share.
_DISPERSION_VARIANCE, _SHAPE_VARIANCE = 0.8, 1.2
_RATIO_VARIANCE_SHARE = 0.6  # of a year's ratio of two durations, over that of either depth
# A gauge is not used if its medians are on average this many standard errors, and at least the
# first factor, from the estimate. Nor is any one duration that is out by the second factor.
_IMPLAUSIBLE, _IMPLAUSIBLE_FACTORS = 4.0, (1.5, 3.5)
# Where several gauges agree, the estimate itself may be out, by up to this factor.
_GAUGES_FOR_CONSENSUS, _LARGEST_CONSENSUS = 3, 1.8
# A gauge vouches for places within this distance, and for durations within this factor of its own.
_NEARBY_M, _NEAR_DURATION = 100_000, 1.25

_BANDS = {
    flags.SUPPORT: Band(
        "The 1-hour depth: 0 near recording gauges, 1 estimated, 2 extrapolated", "1"
    ),
    flags.SHORTEST: Band("Shortest duration that recording gauges nearby support", "min"),
    flags.LONGEST: Band("Longest sub-daily duration that recording gauges nearby support", "min"),
    "share_prior": Band("Weight of the world prior in the 1-hour median", "1"),
    "share_recording": Band("Weight of recording gauges in the 1-hour median", "1"),
}


class _Medians(NamedTuple):
    """Log medians and their errors by duration, at some places."""

    values: dict[float, np.ndarray]
    errors: dict[float, np.ndarray]
    covariates: dict[int, np.ndarray]  # the estimate's pattern, which gauges may rescale
    # The weights in the 1-hour median. That of the daily records is of what the gauges leave.
    recording_weight: np.ndarray
    records_weight: np.ndarray

    def at_durations(self, durations_min: np.ndarray) -> np.ndarray:
        """Of shape (places, durations)."""
        shortest = KNOTS_MIN[0]
        return np.column_stack(
            [
                # A little under the first knot, rain falls at nearly the same intensity.
                log_median(self.values, max(each, shortest)) + 0.7 * min(np.log(each / shortest), 0)
                for each in durations_min
            ]
        )


def _uncorrected(durations_min: tuple[int, ...]) -> Any:
    return field(default_factory=lambda: dict.fromkeys(durations_min, Correction()))


@dataclass(frozen=True)
class SubdailyMaps:
    """Places have the mapped ``rmed_mm`` and ``dispersion_1d``, and may have ``rmed_error``."""

    crs: str
    estimate: ClimateEstimate
    typical_shapes: tuple[float, ...] = (0.08,) * len(ANCHORS_MIN)  # for curves at a gauge
    medians: Mapping[int, Correction] = _uncorrected(KNOTS_MIN)
    dispersions: Mapping[int, Correction] = _uncorrected(ANCHORS_MIN)
    shapes: Mapping[int, Correction] = _uncorrected(ANCHORS_MIN)
    recording: pd.DataFrame = field(default_factory=pd.DataFrame)  # the gauges that were used

    @classmethod
    def fit(cls, given: StepInput, gauges: pd.DataFrame) -> Self:
        """``gauges`` are places too, and there may be none."""
        settings, recorders = given.settings.subdaily, None
        gauges = gauges.dropna(subset="rmed_mm") if len(gauges) else gauges
        maps = cls(given.crs, ClimateEstimate.fit(given, gauges))
        if gauges.empty:
            return maps
        maxima = given.tables["maxima"]
        if settings.source != "climate":
            recorders = maps._plausible_recorders(gauges, maxima, settings.min_years)
        if recorders:
            maps = maps._corrected(gauges.loc[recorders.station_ids], recorders)
        elif settings.source == "gauges":
            raise InputError(f'subdaily.source is "gauges", but {_lacking(settings.min_years)}')
        elif settings.source == "auto" and maxima["duration_min"].min() < DAY_MIN:
            log.warning("the sub-daily records are not used: %s", _lacking(settings.min_years))
        site = Site.of(gauges, given.crs)
        shapes = [float(np.median(maps._shape(site, each))) for each in ANCHORS_MIN]
        return replace(maps, typical_shapes=tuple(shapes))

    @property
    def curves(self) -> Curves:
        anchors_min, shapes = list(ANCHORS_MIN), list(self.typical_shapes)
        return Curves(DAY_MIN, [*KNOTS_MIN, DAY_MIN], anchors_min, shapes, shaped_min=anchors_min)

    @property
    def bands(self) -> dict[str, Band]:
        own = {name: band for name, band in bands_of(self.curves).items() if name != "rmed"}
        return own | _BANDS

    def describe(self) -> dict[str, Any]:
        relation = "daily_records" if self.estimate.records.field else "annual_maxima"
        return {"relation": relation, "recording_gauges": len(self.recording)}

    def at(self, places: Places) -> dict[str, np.ndarray]:
        """Each of the ``bands``."""
        site = Site.of(places, self.crs)
        medians = self._medians(site)
        layers = {layer("median", each): np.exp(medians.values[each]) for each in KNOTS_MIN}
        for each in ANCHORS_MIN:
            dispersion, name = self._dispersion(site, each), layer("dispersion", each)
            layers[name], layers[f"{name}_error"] = dispersion
            layers[f"{layer('median', each)}_error"] = medians.errors[each]
            layers[layer("shape", each)] = self._shape(site, each)
        shortest, longest = self._recorded_range(site.points_m)
        unmeasured = np.where(self.estimate.is_rough(site), flags.EXTRAPOLATED, flags.ESTIMATED)
        is_measured = (shortest <= HOUR_MIN) & (longest >= HOUR_MIN)
        return layers | {
            flags.SUPPORT: np.where(is_measured, flags.MEASURED, unmeasured),
            flags.SHORTEST: shortest,
            flags.LONGEST: longest,
            "share_prior": (1 - medians.recording_weight) * (1 - medians.records_weight),
            "share_recording": medians.recording_weight,
        }

    def _medians(self, site: Site) -> _Medians:
        """The 1-hour median first, since the rest of the curve is estimated from it."""
        estimate, records_weight = self.estimate.hour(site)
        covariates = {HOUR_MIN: np.column_stack([estimate.value - site.log_day, site.log_day])}
        hour = self.medians[HOUR_MIN].at(site.points_m, estimate.error, covariates[HOUR_MIN])
        log_hour = rising({DAY_MIN: site.log_day, HOUR_MIN: estimate.value + hour.shift})[HOUR_MIN]
        values: dict[float, np.ndarray] = {HOUR_MIN: log_hour, DAY_MIN: site.log_day}
        errors: dict[float, np.ndarray] = {HOUR_MIN: hour.error}
        for each in _OTHER_KNOTS_MIN:
            own = self.estimate.median(site, each, log_hour)
            sensitivity = site.prior.hour_sensitivity(each)
            inherited = sensitivity * hour.error
            if each > HOUR_MIN:
                inherited = inherited + (1 - sensitivity) * site.day_error
            error = np.hypot(own.error, inherited)
            covariates[each] = np.column_stack([own.value - log_hour])
            found = self.medians[each].at(site.points_m, error, covariates[each])
            values[each] = own.value + found.shift
            # Gauges that also measured the hour give only the ratio to it, so its error remains.
            errors[each] = np.hypot(found.error, inherited * np.sqrt(hour.weight * found.weight))
        # The 6-hour median stays between its neighbours, and does not move the 1-hour one.
        bounds = log_hour + np.outer([0.1, 0.97], site.log_day - log_hour)
        values[KNOTS_MIN[-1]] = np.clip(values[KNOTS_MIN[-1]], *bounds)
        values |= rising({each: values[each] for each in KNOTS_MIN[-2::-1]})
        values, errors = dict(sorted(values.items())), dict(sorted(errors.items()))
        return _Medians(values, errors, covariates, hour.weight, records_weight)

    def _dispersion(self, site: Site, anchor_min: int) -> Estimate:
        estimate = self.estimate.dispersion(site, anchor_min)
        found = self.dispersions[anchor_min].at(site.points_m, estimate.error)
        dispersion = np.exp(estimate.value) * (1 + found.shift).clip(0.3)
        return Estimate(dispersion.clip(*DISPERSION_RANGE), found.error)

    def _shape(self, site: Site, anchor_min: int) -> np.ndarray:
        estimate = site.prior.shape(anchor_min)
        shift = self.shapes[anchor_min].at(site.points_m, estimate.error).shift
        return (estimate.value + shift).clip(*_SHAPE_RANGE)

    def _recorded_range(self, points_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shortest and longest durations that gauges nearby vouch for: none, if none is."""
        shortest, longest = np.full(len(points_m), float(DAY_MIN)), np.zeros(len(points_m))
        if self.recording.empty:
            return shortest, longest
        by_range = self.recording.groupby(["shortest_min", "longest_min"])
        for (first_min, last_min), gauges in by_range:
            tree = KDTree(positions_m(gauges))
            near = np.isfinite(tree.query(points_m, distance_upper_bound=_NEARBY_M)[0])
            # From an hour up, the curve is held at its other end by the 1-day median.
            last_min = DAY_MIN if last_min >= HOUR_MIN else last_min * _NEAR_DURATION
            shortest[near] = np.minimum(shortest[near], first_min / _NEAR_DURATION)
            longest[near] = np.maximum(longest[near], last_min)
        return shortest, longest

    def _plausible_recorders(
        self, gauges: pd.DataFrame, maxima: pd.DataFrame, min_years: int
    ) -> RecordingGauges | None:
        """Without those whose depths cannot be right, such as a gauge in the wrong unit."""
        recorders = RecordingGauges.of(gauges, maxima, min_years)
        if recorders is None:
            return None
        durations_min = recorders.durations_min
        expected = self._medians(Site.of(gauges.loc[recorders.station_ids], self.crs))
        differences = recorders.log_medians - expected.at_durations(durations_min)
        errors = np.column_stack([between(expected.errors, each) for each in durations_min])
        least, most = np.log(_IMPLAUSIBLE_FACTORS)
        # The sampling error is that of a typical record: a faulty one cannot vouch for itself.
        limits = _IMPLAUSIBLE * np.sqrt(errors**2 + 0.3**2 / recorders.years)
        nearest = np.fmin(np.abs(differences), np.abs(differences - _consensus(differences)))
        wrong = np.abs(differences) > most
        excesses = pd.DataFrame(nearest / limits.clip(least, most)).mask(wrong).mean(axis=1)
        wrong |= np.isfinite(differences) & (excesses.to_numpy() > 1)[:, None]
        if not wrong.any():
            return recorders
        for row in np.flatnonzero(wrong.any(axis=1)):
            log.warning(
                "sub-daily maxima of gauge %r are not used: they are %.2g times what the daily "
                "rainfall and the climate imply. Check their unit",
                recorders.station_ids[row],
                np.exp(np.median(differences[row, wrong[row]])),
            )
        rows, columns = np.nonzero(wrong)
        series = list(zip(recorders.station_ids[rows], durations_min[columns], strict=True))
        maxima = maxima[maxima["duration_min"] < DAY_MIN]
        keys = pd.MultiIndex.from_frame(maxima[["station_id", "duration_min"]])
        return RecordingGauges.of(gauges, maxima[~keys.isin(series)], min_years)

    def _corrected(self, gauges: pd.DataFrame, recorders: RecordingGauges) -> Self:
        site, maps = Site.of(gauges, self.crs), self
        for knots_min in ([HOUR_MIN], _OTHER_KNOTS_MIN):
            corrections = maps._median_corrections(site, recorders, knots_min)
            maps = replace(maps, medians={**maps.medians, **corrections})
        maps = replace(maps, shapes=maps._shape_corrections(site, recorders))
        maps = replace(maps, dispersions=maps._dispersion_corrections(site, recorders))
        measured = np.where(np.isfinite(recorders.years), recorders.durations_min, np.nan)
        fitted = maps._medians(site)
        residuals = recorders.log_medians - fitted.at_durations(recorders.durations_min)
        own_hour = fitted.values[HOUR_MIN] + recorders.at_duration(residuals, HOUR_MIN)
        listed = gauges[["easting", "northing"]].assign(
            years=np.nanmax(recorders.years, axis=1).astype(int),
            median_1h_mm=np.exp(own_hour),
            shortest_min=np.nanmin(measured, axis=1),
            longest_min=np.nanmax(measured, axis=1),
        )
        return replace(maps, recording=listed)

    def _median_corrections(
        self, site: Site, recorders: RecordingGauges, knots_min: list[int]
    ) -> dict[int, Correction]:
        expected, corrections = self._medians(site), {}
        residuals = recorders.log_medians - expected.at_durations(recorders.durations_min)
        at_hour = recorders.at_duration(residuals, HOUR_MIN)
        for each in knots_min:
            differences = recorders.at_duration(residuals, each)
            variances = recorders.at_duration(recorders.median_variances, each)
            if each != HOUR_MIN:
                # Sampling errors are correlated across durations, so subtract the 1-hour residual.
                differences -= np.nan_to_num(at_hour) * site.prior.hour_sensitivity(each)
                variances *= np.where(np.isnan(at_hour), 1, _RATIO_VARIANCE_SHARE)
            corrections[each] = Correction.fit(
                site.points_m,
                differences,
                variances,
                expected.errors[each],
                expected.covariates[each],
            )
        return corrections

    def _shape_corrections(self, site: Site, recorders: RecordingGauges) -> dict[int, Correction]:
        corrections = {}
        for each in ANCHORS_MIN:
            expected = site.prior.shape(each)
            corrections[each] = Correction.fit(
                site.points_m,
                recorders.at_duration(recorders.shapes, each) - expected.value,
                _SHAPE_VARIANCE / recorders.at_duration(recorders.years, each),
                expected.error,
                fits_variogram=False,
            )
        return corrections

    def _dispersion_corrections(
        self, site: Site, recorders: RecordingGauges
    ) -> dict[int, Correction]:
        """As ratios, since the logarithm of a short record's dispersion is biased low."""
        corrections = {}
        for each in ANCHORS_MIN:
            expected = self.estimate.dispersion(site, each)
            own = recorders.dispersions(self._shape(site, each)[:, None])
            corrections[each] = Correction.fit(
                site.points_m,
                recorders.at_duration(own, each) / np.exp(expected.value) - 1,
                _DISPERSION_VARIANCE / recorders.at_duration(recorders.years, each),
                expected.error,
            )
        return corrections


def _consensus(differences: np.ndarray) -> np.ndarray:
    """At each duration, the difference from the estimate that several gauges share."""
    enough = np.isfinite(differences).sum(axis=0) >= _GAUGES_FOR_CONSENSUS
    shared = np.where(enough, np.nanmedian(differences, axis=0), 0)
    return shared.clip(-np.log(_LARGEST_CONSENSUS), np.log(_LARGEST_CONSENSUS))


def _lacking(min_years: int) -> str:
    return (
        f"no gauge has {min_years} years (subdaily.min_years) of plausible maxima for a duration "
        "from 5 minutes to 6 hours"
    )
