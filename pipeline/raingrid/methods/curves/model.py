"""One smooth family of curves, in which depth cannot fall with duration or return period.

The median is a monotone cubic through its values at some durations, the knots. A few of those,
the anchors, have a growth curve. Between two anchors the log depth is a weighted mean of theirs,
with weights that follow the median. model.js is the page's copy.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from raingrid.hydrology.durations import duration_label
from raingrid.hydrology.frequency import relative_error
from raingrid.hydrology.gev import log_growth
from raingrid.methods.model import Fields

# Between anchors, every depth rises by at least this share of the median's rise, in logarithms.
_LEAST_RISE = 0.1

# Shapes differ between regions by about 0.05, which is this share of the 100-year log growth.
_FORM_ERROR = 0.08
_CENTURY_LOG_ODDS = np.log(99)


def layer(kind: str, duration_min: float) -> str:
    """The name of a layer that belongs to a duration, such as ``median_1h``."""
    return f"{kind}_{duration_label(duration_min)}"


def log_median(knots: Mapping[float, np.ndarray], duration_min: float) -> np.ndarray:
    """From rising log medians by duration, with the slopes of Fritsch and Butland (1984)."""
    if duration_min in knots:
        return knots[duration_min]
    logs, values = np.log(list(knots)), list(knots.values())
    widths = np.diff(logs)

    def secant(span: int) -> np.ndarray:
        return (values[span + 1] - values[span]) / widths[span]

    def slope(knot: int) -> np.ndarray:
        if knot in (0, len(widths)):
            return secant(min(knot, len(widths) - 1))
        before, after = widths[knot - 1], widths[knot]
        inverse = (before + 2 * after) / secant(knot - 1) + (2 * before + after) / secant(knot)
        return 3 * (before + after) / inverse

    span = int(np.searchsorted(logs, np.log(duration_min))) - 1
    share = (np.log(duration_min) - logs[span]) / widths[span]
    straight = secant(span)
    bow = (1 - share) * (slope(span) - straight) - share * (slope(span + 1) - straight)
    return values[span] + share * widths[span] * (straight + (1 - share) * bow)


def log_depth(
    knots: Mapping[float, np.ndarray],
    anchors_min: Iterable[float],
    log_growth: Callable[[float], np.ndarray],
    index_min: float,
    duration_min: float,
) -> np.ndarray:
    """``log_growth`` gives an anchor's. The anchor at ``index_min`` is never moved."""
    upward = duration_min > index_min
    outward = sorted(
        (each for each in anchors_min if each == index_min or (each > index_min) == upward),
        reverse=not upward,
    )
    near_depth = knots[index_min] + log_growth(index_min)
    for near, far in pairwise(outward if duration_min != index_min else ()):
        rise = knots[far] - knots[near]
        bound = np.maximum if upward else np.minimum
        far_depth = bound(knots[far] + log_growth(far), near_depth + _LEAST_RISE * rise)
        if min(near, far) <= duration_min <= max(near, far):
            share = (log_median(knots, duration_min) - knots[near]) / rise
            return near_depth + share * (far_depth - near_depth)
        near_depth = far_depth
    return near_depth


def between(values: Mapping[float, np.ndarray], duration_min: float) -> np.ndarray:
    """Linear in log duration between values at rising durations, and level beyond them."""
    logs = np.log(list(values))
    weights = [np.interp(np.log(duration_min), logs, row) for row in np.eye(len(logs))]
    return np.sum([w * value for w, value in zip(weights, values.values(), strict=True) if w], 0)


@dataclass(frozen=True)
class Curves:
    """The layer ``rmed`` is the median at the index duration, and ``rmed_error`` its error."""

    index_min: float
    knots_min: Sequence[float]  # each has a layer of medians
    anchors_min: Sequence[float]  # each has layers of dispersions and of errors, and a shape
    shapes: Sequence[float]
    shaped_min: Sequence[float] = ()  # the anchors that have a layer in place of that one shape

    @property
    def medians(self) -> dict[float, str]:
        return {d: "rmed" if d == self.index_min else layer("median", d) for d in self.knots_min}

    @property
    def dispersions(self) -> dict[float, str]:
        return {
            duration_min: layer("dispersion", duration_min) for duration_min in self.anchors_min
        }

    @property
    def shape_layers(self) -> dict[float, str]:
        return {duration_min: layer("shape", duration_min) for duration_min in self.shaped_min}

    @property
    def layers(self) -> tuple[str, ...]:
        return (*self.medians.values(), *self.dispersions.values(), *self.shape_layers.values())

    @property
    def error_layers(self) -> tuple[str, ...]:
        named = (self.medians, self.dispersions)
        return tuple(f"{names[each]}_error" for names in named for each in self.anchors_min)

    def log_growth(self, fields: Fields, anchor_min: float, return_period: ArrayLike) -> np.ndarray:
        name = self.shape_layers.get(anchor_min)
        shape = fields[name] if name else self.shapes[self.anchors_min.index(anchor_min)]
        return log_growth(fields[self.dispersions[anchor_min]], shape, return_period)

    def depth_mm(
        self,
        fields: Fields,
        duration_min: float,
        return_period: ArrayLike,
        index_growth: Callable[[], np.ndarray] | None = None,
    ) -> np.ndarray:
        """``index_growth`` is another model's log growth, to use at the index duration."""

        def growth(anchor_min: float) -> np.ndarray:
            if index_growth and anchor_min == self.index_min:
                return index_growth()
            return self.log_growth(fields, anchor_min, return_period)

        anchors_min = {*self.anchors_min, self.index_min}
        knots = {each: np.log(fields[name]) for each, name in self.medians.items()}
        return np.exp(log_depth(knots, anchors_min, growth, self.index_min, duration_min))

    def log_errors(
        self, fields: Fields, duration_min: float, return_period: ArrayLike, effective_years: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """As ``DepthModel.log_errors``."""

        def error(names: dict[float, str]) -> np.ndarray:
            return between({d: fields[f"{names[d]}_error"] for d in self.anchors_min}, duration_min)

        growth, century = (
            between({d: self.log_growth(fields, d, years) for d in self.anchors_min}, duration_min)
            for years in (return_period, 100)
        )
        # The derivative of log growth by log dispersion is 1 - exp(-growth).
        of_dispersion = error(self.dispersions) * np.expm1(-growth)
        mapping = np.sqrt(error(self.medians) ** 2 + of_dispersion**2 + (_FORM_ERROR * growth) ** 2)
        curvature = century / _CENTURY_LOG_ODDS  # of the log-logistic with the same 100-year depth
        return mapping, relative_error(curvature, return_period, effective_years)
