"""Variogram models, and the variogram that a set of gauges shows."""

import logging
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

from raingrid.errors import InputError
from raingrid.spatial.coincident import note_shared_spots, spot_means, spots
from raingrid.spatial.likelihood import most_likely

log = logging.getLogger(__name__)

MODELS = ("exponential", "spherical")
# One more than the numbers fitted: mean, nugget, partial sill and range.
FEWEST_GAUGES = 5
# Akaike's criterion: the deviance must fall by 2 for each of partial sill and range.
_LEAST_EVIDENCE = 4.0
# A network narrower than this share of its length counts as a line.
_LEAST_WIDTH = 0.02
_BINS = 15
# Pairs grow with the square of the gauges, so a larger network is binned from an even sample.
_MOST_BINNED = 2000


@dataclass(frozen=True)
class Variogram:
    """An isotropic model in gstat's conventions.

    The spherical model reaches its sill at the range, the exponential 95% of it at three ranges.

    >>> Variogram("spherical", 1.0, 16.0, 2000.0).semivariance(np.array([0, 1000, 5000]))
    array([ 0., 12., 17.])
    """

    model: str
    nugget: float
    partial_sill: float
    range_m: float

    def __post_init__(self) -> None:
        sills_fit = 0 <= self.nugget < np.inf and 0 <= self.partial_sill < np.inf
        if not (self.model in MODELS and sills_fit and 0 < self.range_m < np.inf):
            raise ValueError(f"{self} is not a valid variogram")

    def covariance(self, distance_m: np.ndarray) -> np.ndarray:
        """Between two different gauges, so without the nugget."""
        lag = np.asarray(distance_m) / self.range_m
        if self.model == "exponential":
            return self.partial_sill * np.exp(-lag)
        lag = np.minimum(lag, 1)
        return self.partial_sill * (1 - lag * (1.5 - 0.5 * lag * lag))

    def semivariance(self, distance_m: np.ndarray) -> np.ndarray:
        sill = self.nugget + self.partial_sill
        return np.where(np.asarray(distance_m) > 0, sill - self.covariance(distance_m), 0.0)


class System(NamedTuple):
    """A field in the form that the engines take. ``noise`` is nugget plus error variance."""

    points_m: np.ndarray
    values: np.ndarray
    noise: np.ndarray
    zero_mean: bool
    spherical: bool
    nugget: float
    partial_sill: float
    range_m: float


def empirical_variogram(
    points_m: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mean distance, semivariance and number of pairs in each bin that has any.

    The bins are gstat's: 15, out to a third of the diagonal of the gauges' bounding box.
    """
    points_m, values = np.asarray(points_m, float), np.asarray(values, float)
    if len(values) < 2:
        return np.empty(0), np.empty(0), np.empty(0, int)
    width_m = max(np.hypot(*np.ptp(points_m, axis=0)) * 0.33333, 1) / _BINS
    sample = np.lexsort(points_m.T)[:: math.ceil(len(values) / _MOST_BINNED)]
    distance_m, squares = pdist(points_m[sample]), pdist(values[sample, None], "sqeuclidean")
    bins = np.maximum(np.ceil(distance_m / width_m).astype(int) - 1, 0)
    pairs, total_m, total = (
        np.bincount(bins, each)[:_BINS] for each in (None, distance_m, squares)
    )
    used = pairs > 0
    return total_m[used] / pairs[used], total[used] / pairs[used] / 2, pairs[used]


def fit_variogram(points_m: np.ndarray, values: np.ndarray, name: str) -> Variogram:
    """The most likely exponential model, or a pure nugget if the values show no pattern.

    Whatever is odd about the gauges is logged here, once, under the field's ``name``.
    """
    points_m, values = np.asarray(points_m, float), np.asarray(values, float)
    if not (np.isfinite(points_m).all() and np.isfinite(values).all()):
        raise ValueError(f"{name}: gauge coordinates and values must be finite")
    spot = spots(points_m)
    if (places := len(np.unique(spot))) < FEWEST_GAUGES:
        raise InputError(
            f"{name}: fitting a variogram needs at least {FEWEST_GAUGES} gauges in different "
            f"places, not {places}; add gauges, or give one in [kriging.variograms.{name}]"
        )
    note_shared_spots(points_m)
    points_m, values = spot_means(spot, points_m), spot_means(spot, values)
    _note_line(points_m, name)
    if np.ptp(values) <= 1e-12 * np.abs(values).max():  # equal, but for rounding
        log.warning("%s: the value to krige is the same at every gauge, so its map is flat", name)
        return _pure_nugget(0.0)
    fit = most_likely(points_m, values - values.mean())
    if fit.deviance > -_LEAST_EVIDENCE:
        log.warning(
            "%s: near gauges are no more alike than far ones (no spatial pattern, only noise), "
            "so kriging gives the plain mean of each neighbourhood",
            name,
        )
        return _pure_nugget(float(values.var(ddof=1)))
    return Variogram("exponential", fit.nugget, fit.partial_sill, fit.range_m)


def _pure_nugget(variance: float) -> Variogram:
    return Variogram("exponential", variance, partial_sill=0.0, range_m=1000.0)  # any range will do


def _note_line(points_m: np.ndarray, name: str) -> None:
    length_m, width_m = np.linalg.svd(points_m - points_m.mean(axis=0), compute_uv=False)
    if width_m < _LEAST_WIDTH * length_m:
        log.warning(
            "%s: the gauges lie on a line, so the map cannot show how values change across it", name
        )
