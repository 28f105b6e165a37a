"""Medians, dispersions and shapes from the index duration up, from the mapped statistics."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.curves.bands import rising
from raingrid.methods.curves.model import Curves, between
from raingrid.methods.curves.tails import DISPERSION_RANGE, Tail, fit_tail
from raingrid.methods.gev.prior import (
    CURVATURE,
    LONGEST_MIN,
    RATIO,
    SKEW,
    NetworkPrior,
)
from raingrid.methods.mapping.statistics import LeftOut, StatisticMaps
from raingrid.methods.mapping.surface import Places, positions_m
from raingrid.methods.model import CLIPPED

_DAILY_KNOTS_MIN = [days * DAY_MIN for days in (1, 2, 6, 25)]
# Log growth is in proportion to the scale of the log maxima, so growth itself rises faster. This
# power of the scale holds the proportion at about 20 years.
_SCALE_POWER = 1.3
_ARID_SCALE = 0.4  # above which that power also sets the prior for a whole network
_SKEW_PRIOR_YEARS = 30  # the prior's skew has the weight of this many gauge-years
_EXTRAPOLATION_ERROR = 0.07  # per unit of log duration past the longest that was measured

# The shape's departures are smoothed by a Gaussian kernel of this width, and shrunk towards 0 as
# if by this many more gauge-years.
_SHAPE_KERNEL_M, _SHAPE_PRIOR_YEARS = 250_000, 1500
_SHAPE_CELL_M = _SHAPE_KERNEL_M / 8
_L_SKEWNESS_PER_SHAPE = 0.66  # for shapes near 0.05 (Hosking and Wallis, 1997, Appendix A.6)


@dataclass(frozen=True)
class RegionalShapes:
    """How far the shape departs from the network's, on a coarse grid for each of some durations."""

    corner_m: np.ndarray
    departures: dict[float, np.ndarray]  # indexed by easting, then northing

    @classmethod
    def fit(
        cls, left_out: LeftOut, durations_min: np.ndarray, anchors_min: list[float]
    ) -> "RegionalShapes":
        """From each gauge's L-skewness, which an error in its mapped median does not affect."""
        skewness, years = _l_skewness(np.exp(left_out.residuals))
        means = (skewness * years).sum(axis=0) / years.sum(axis=0).clip(1)
        scores = years * (skewness - means) / _L_SKEWNESS_PER_SHAPE
        corner_m = left_out.points_m.min(axis=0) - 4 * _SHAPE_KERNEL_M
        cells = ((left_out.points_m - corner_m) / _SHAPE_CELL_M).round().astype(int)
        width = _SHAPE_KERNEL_M / _SHAPE_CELL_M

        def kernel_sums(values: np.ndarray) -> np.ndarray:
            sums = np.zeros(cells.max(axis=0) + int(4 * width))
            np.add.at(sums, tuple(cells.T), values)
            return 2 * math.pi * width**2 * ndimage.gaussian_filter(sums, width, mode="constant")

        departures = {}
        for each in anchors_min:
            # Neighbouring durations steady the estimate.
            weights = np.exp(-np.abs(np.log(durations_min / each)))
            score, count = (own @ weights / weights.sum() for own in (scores, years))
            departures[each] = kernel_sums(score) / (kernel_sums(count) + _SHAPE_PRIOR_YEARS)
        return cls(corner_m, departures)

    def at(self, places: Places, duration_min: float) -> np.ndarray:
        position = ((positions_m(places) - self.corner_m) / _SHAPE_CELL_M).T
        return ndimage.map_coordinates(self.departures[duration_min], position, order=1)


@dataclass(frozen=True)
class GevMaps:
    """Arrays have an element for each of the durations that the gauges have."""

    statistics: StatisticMaps
    durations_min: np.ndarray
    typical_scales: np.ndarray  # of the log maxima
    skews: np.ndarray  # the log median less the mean, in scales
    ratios: np.ndarray  # of the dispersion to the scale, where that is the typical one
    curves: Curves
    regional: RegionalShapes
    # Exponents of duration, for the median and the scale past the longest that was measured.
    prior_exponent: float
    prior_scale_exponent: float
    level_error: float  # of 1-day maxima that were inferred from shorter ones

    @classmethod
    def fit(
        cls,
        statistics: StatisticMaps,
        left_out: LeftOut,
        durations_min: np.ndarray,
        prior: NetworkPrior,
        level_error: float = 0,
    ) -> Self:
        """To the residuals of left-out gauges, so that depths hold where there is no gauge."""
        # Short records are the least checked and the least typical of the period.
        years = np.isfinite(left_out.residuals[:, :, 0]).sum(axis=1)
        long = years >= 0.75 * np.median(years[years > 0])
        residuals, scales = left_out.residuals[long], left_out.scales[long]
        own_share = years[long].sum() / (years[long].sum() + _SKEW_PRIOR_YEARS)
        skews = SKEW + own_share * (np.nanmedian(residuals / scales, axis=(0, 1)) - SKEW)
        typical_scales = np.nanmedian(scales, axis=(0, 1))
        log_ratios, scales = residuals - skews * scales, _stretched(scales, typical_scales)
        expected = RATIO * np.maximum(typical_scales / _ARID_SCALE, 1) ** (_SCALE_POWER - 1)
        samples = [
            (log_ratios[:, :, n], scales[:, :, n], Tail(expected[n], prior.shape(each)))
            for n, each in enumerate(durations_min)
        ]
        shapes = _smoothed(np.log(durations_min), [fit_tail(*each).shape for each in samples])
        ratios = [fit_tail(*each, shape).ratio for each, shape in zip(samples, shapes, strict=True)]
        curves = _curves(durations_min, shapes, prior, statistics.rests_on_prior)
        regional = RegionalShapes.fit(left_out, durations_min, list(curves.anchors_min))
        fitted = typical_scales, skews, np.array(ratios), curves, regional
        exponents = prior.exponent, prior.scale_exponent
        return cls(statistics, durations_min, *fitted, *exponents, level_error)

    def at(self, places: Places) -> dict[str, np.ndarray]:
        """The layers of ``curves``, the parts of the log median, and ``parameter_clipped``."""
        found = self.statistics.at(places)
        curves, basis, scales = self.curves, self.statistics.basis, found.scales
        medians = self._by_duration(found.means + self.skews[:, None] * scales)
        fitted = {each: self._log_median(medians, each) for each in curves.knots_min}
        knots = rising(fitted)
        layers = {curves.medians[each]: np.exp(knots[each]) for each in knots}
        dispersions = self._by_duration(self.dispersions(scales.T).T)
        errors = self._by_duration(np.hypot(found.mean_errors, self.level_error))
        scale_error = basis.scale_error(found.variances) * basis.scale_shapes[0, 0] / scales[0]
        # A few gauges have nearly one scale, the typical one, so the power does not stretch it.
        power = 1 if self.statistics.rests_on_prior else _SCALE_POWER
        for (each, name), shape in zip(curves.dispersions.items(), curves.shapes, strict=True):
            beyond = max(np.log(each / self.durations_min[-1]), 0)
            dispersion = between(dispersions, each) * np.exp(self.prior_scale_exponent * beyond)
            layers[name] = dispersion.clip(*DISPERSION_RANGE)
            layers[f"{name}_error"] = np.hypot(power * scale_error, _EXTRAPOLATION_ERROR * beyond)
            error = np.hypot(between(errors, each), _EXTRAPOLATION_ERROR * beyond)
            layers[f"{curves.medians[each]}_error"] = error
            layers[curves.shape_layers[each]] = shape + self.regional.at(places, each)
        moved = np.any([np.abs(knots[each] - fitted[each]) > 0.01 for each in knots], axis=0)
        parts = {f"part_{name}": part for name, part in found.parts.items()}
        return {**layers, **parts, CLIPPED: 2.0 * (found.is_clipped | moved)}

    def dispersions(self, scales: np.ndarray) -> np.ndarray:
        """From scales of log maxima, of shape (places, durations)."""
        return self.ratios * _stretched(scales, self.typical_scales)

    def _by_duration(self, rows: np.ndarray) -> dict[float, np.ndarray]:
        return dict(zip(self.durations_min.tolist(), rows, strict=True))

    def _log_median(self, medians: dict[float, np.ndarray], duration_min: float) -> np.ndarray:
        first, last = self.durations_min[[0, -1]]
        if duration_min <= last:
            return between(medians, duration_min)
        span, known_span = np.log(duration_min / first), np.log(last / first)
        if known_span:
            exponent = (medians[last] - medians[first]) / known_span
        else:
            exponent, known_span = self.prior_exponent, np.log(LONGEST_MIN / first)
        return medians[first] + span * (exponent + CURVATURE * (span - known_span))


def _curves(
    durations_min: np.ndarray, shapes: np.ndarray, prior: NetworkPrior, rests_on_prior: bool
) -> Curves:
    """A network that has 1-day maxima and none longer stops there, unless it rests on the prior."""
    knots_min = durations_min.tolist()
    if knots_min[0] == DAY_MIN and (len(knots_min) > 1 or rests_on_prior):
        knots_min = _DAILY_KNOTS_MIN
    anchors_min = sorted({knots_min[0], knots_min[len(knots_min) // 2], knots_min[-1]})
    departures = shapes - [prior.shape(each) for each in durations_min]
    at_anchors = np.interp(np.log(anchors_min), np.log(durations_min), departures)
    at_anchors += [prior.shape(each) for each in anchors_min]
    return Curves(knots_min[0], knots_min, anchors_min, at_anchors.tolist(), anchors_min)


def _stretched(scales: np.ndarray, typical_scales: np.ndarray) -> np.ndarray:
    return typical_scales * (scales / typical_scales) ** _SCALE_POWER


def _smoothed(log_durations: np.ndarray, shapes: list[float]) -> np.ndarray:
    """A straight line in log duration."""
    if len(shapes) < 3:
        return np.array(shapes)
    return np.polynomial.Polynomial.fit(log_durations, shapes, 1)(log_durations)


def _l_skewness(depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along the second axis, with the years behind each: both 0 for fewer than 10 years.

    By Hosking and Wallis (1997), Equations 2.59 to 2.66.
    """
    ordered, years = np.nan_to_num(np.sort(depths, axis=1)), np.isfinite(depths).sum(axis=1)
    ranks, count = np.arange(depths.shape[1])[:, None], years[:, None].clip(3)
    first = ranks / (count - 1)
    second = first * (ranks - 1) / (count - 2)
    spread = (ordered * (2 * first - 1)).sum(axis=1)
    third = (ordered * (6 * second - 6 * first + 1)).sum(axis=1)
    usable = (years >= 10) & (spread > 1e-9)
    return usable * third / np.where(usable, spread, 1), usable * years
