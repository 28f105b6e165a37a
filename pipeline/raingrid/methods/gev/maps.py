"""Medians and dispersions from the index duration up, from the mapped statistics of the maxima."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.curves.bands import rising
from raingrid.methods.curves.model import Curves, between
from raingrid.methods.curves.tails import DISPERSION_RANGE, Tail, fit_tail
from raingrid.methods.mapping.statistics import LeftOut, StatisticMaps
from raingrid.methods.mapping.surface import Places

_DAILY_KNOTS_MIN = [days * DAY_MIN for days in (1, 2, 6, 25)]
# What the maxima of Ireland, the United States and Germany have in common: the tail is heavy up
# to a day and lightens over weeks. A small network keeps close to this.
_USUAL_SHAPES = {60: 0.1, DAY_MIN: 0.08, 25 * DAY_MIN: -0.05}
_USUAL_RATIO = 1.15
# Log growth is in proportion to the scale of the log maxima, so growth itself rises faster. This
# power of the scale holds the proportion at about 20 years.
_SCALE_POWER = 1.3
# Past the longest record, the curves go on as those networks' do: per unit of log duration, the
# median's exponent rises and the scale falls by these, and the median's error grows by the last.
_CURVATURE, _SCALE_EXPONENT, _EXTRAPOLATION_ERROR = 0.05, -0.08, 0.06


@dataclass(frozen=True)
class GevMaps:
    """Arrays have an element for each of the durations that the gauges have."""

    statistics: StatisticMaps
    durations_min: np.ndarray
    usual_scales: np.ndarray  # of the log maxima
    skews: np.ndarray  # the log median less the mean, in scales
    ratios: np.ndarray  # of the dispersion to the scale, where that is the usual one
    shapes: np.ndarray

    @classmethod
    def fit(cls, statistics: StatisticMaps, left_out: LeftOut, durations_min: np.ndarray) -> Self:
        """To the maxima as they fall at left-out gauges, so that depths hold where none is."""
        # Short records are the least checked and the least typical of the period.
        years = np.isfinite(left_out.residuals[:, :, 0]).sum(axis=1)
        long = years >= 0.75 * np.median(years[years > 0])
        residuals, scales = left_out.residuals[long], left_out.scales[long]
        skews = np.nanmedian(residuals / scales, axis=(0, 1))
        usual_scales = np.nanmedian(scales, axis=(0, 1))
        log_ratios, scales = residuals - skews * scales, _stretched(scales, usual_scales)
        samples = [
            (log_ratios[:, :, n], scales[:, :, n], _usual_tail(each))
            for n, each in enumerate(durations_min)
        ]
        shapes = _smoothed(np.log(durations_min), [fit_tail(*each).shape for each in samples])
        ratios = [fit_tail(*each, shape).ratio for each, shape in zip(samples, shapes, strict=True)]
        return cls(statistics, durations_min, usual_scales, skews, np.array(ratios), shapes)

    @property
    def curves(self) -> Curves:
        knots_min = self.durations_min.tolist()
        if knots_min[0] == DAY_MIN and len(knots_min) > 1:
            knots_min = _DAILY_KNOTS_MIN
        anchors_min = sorted({knots_min[0], knots_min[len(knots_min) // 2], knots_min[-1]})
        shapes = np.interp(np.log(anchors_min), np.log(self.durations_min), self.shapes)
        return Curves(knots_min[0], knots_min, anchors_min, shapes.tolist())

    def at(self, places: Places) -> dict[str, np.ndarray]:
        """The layers of ``curves``, and the ``daily_scale`` of log maxima at the index duration."""
        means, scales, variances = self.statistics.at(places)
        curves, shapes = self.curves, self.statistics.basis
        medians = self._by_duration(means + self.skews[:, None] * scales)
        knots = rising({each: self._log_median(medians, each) for each in curves.knots_min})
        layers = {curves.medians[each]: np.exp(knots[each]) for each in knots}
        dispersions = self._by_duration(self.dispersions(scales.T).T)
        errors = self._by_duration(shapes.mean_errors(variances))
        scale_error = shapes.scale_error(variances) * shapes.scale_shapes[0, 0] / scales[0]
        dispersion_error = _SCALE_POWER * scale_error
        for each, name in curves.dispersions.items():
            beyond = max(np.log(each / self.durations_min[-1]), 0)
            dispersion = between(dispersions, each) * np.exp(_SCALE_EXPONENT * beyond)
            layers[name] = dispersion.clip(*DISPERSION_RANGE)
            layers[f"{name}_error"] = np.hypot(dispersion_error, _EXTRAPOLATION_ERROR * beyond)
            error = np.hypot(between(errors, each), _EXTRAPOLATION_ERROR * beyond)
            layers[f"{curves.medians[each]}_error"] = error
        return {**layers, "daily_scale": scales[0]}

    def dispersions(self, scales: np.ndarray) -> np.ndarray:
        """From scales of log maxima, of shape (places, durations)."""
        return self.ratios * _stretched(scales, self.usual_scales)

    def _by_duration(self, rows: np.ndarray) -> dict[float, np.ndarray]:
        return dict(zip(self.durations_min.tolist(), rows, strict=True))

    def _log_median(self, medians: dict[float, np.ndarray], duration_min: float) -> np.ndarray:
        first, last = self.durations_min[[0, -1]]
        if duration_min <= last:
            return between(medians, duration_min)
        span, fitted_span = np.log(duration_min / first), np.log(last / first)
        exponent = (medians[last] - medians[first]) / fitted_span
        return medians[first] + span * (exponent + _CURVATURE * (span - fitted_span))


def _stretched(scales: np.ndarray, usual_scales: np.ndarray) -> np.ndarray:
    return usual_scales * (scales / usual_scales) ** _SCALE_POWER


def _usual_tail(duration_min: float) -> Tail:
    logs = np.log(list(_USUAL_SHAPES))
    return Tail(_USUAL_RATIO, np.interp(np.log(duration_min), logs, list(_USUAL_SHAPES.values())))


def _smoothed(log_durations: np.ndarray, shapes: list[float]) -> np.ndarray:
    """A straight line in log duration."""
    if len(shapes) < 3:
        return np.array(shapes)
    return np.polynomial.Polynomial.fit(log_durations, shapes, 1)(log_durations)
