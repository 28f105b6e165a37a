"""A regression and the covariance of its residuals, fitted together by penalised likelihood.

The model at gauge i, with everything standardised, is

    value = covariates . coefficients + amplitude * (field + nugget) + sampling error

The field has an exponential covariance, and the amplitude is exp(power * roughness). Each group
of coefficients is normal about zero with a variance that is fitted too, so covariates that
explain nothing fade out. Weak priors settle whatever a small network cannot.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from raingrid.spatial.blocks import compact_blocks

# Gauges in different blocks count as independent, which makes the cost linear in their number.
_BLOCK_GAUGES = 160
_MOST_BLOCKS = 16  # in the search; the coefficients then come from every block
_CONSTANT_VARIANCE = 100.0

_GAUGES_A_REGION = 40
_MOST_REGIONS = 64
_FITTED_GAUGES = 100  # the nearest to a region's centre, so regions overlap
# A region's coefficient departs from the network's by about this share of their typical size.
_DEPARTURE = 0.5


@dataclass(frozen=True)
class Sample:
    """What is known at the gauges."""

    points_m: np.ndarray
    values: np.ndarray
    error_variance: np.ndarray
    covariates: np.ndarray  # (gauges, columns), standardised
    groups: np.ndarray  # 0, 1, ... for each column
    roughness: np.ndarray  # standardised


@dataclass(frozen=True)
class Estimate:
    """The fitted model, in the units of the values."""

    partial_sill: float
    nugget: float
    range_m: float
    error_scale: float  # multiplies the gauges' error variances
    roughness_power: float
    constant: float
    coefficients: np.ndarray
    coefficient_covariance: np.ndarray


@dataclass(frozen=True)
class _Block:
    distance_m: np.ndarray
    design: np.ndarray
    values: np.ndarray
    error_variance: np.ndarray
    roughness: np.ndarray


def estimate(sample: Sample) -> Estimate:
    """The most probable model for a sample."""
    centre = sample.values.mean()
    noise = sample.error_variance.mean()
    unit = np.sqrt(max(sample.values.var() - noise, noise / 10, 1e-12))
    halvings = max(math.ceil(math.log2(len(sample.values) / _BLOCK_GAUGES)), 0)
    members = compact_blocks(sample.points_m, 2**halvings, np.var, math.ceil)
    blocks = [_block(sample, gauges, centre, unit) for gauges in members]
    searched = blocks[:: -(-len(blocks) // _MOST_BLOCKS)]
    prior_mean, prior_sd = _prior(sample)

    def penalised(deviates: np.ndarray) -> tuple[float, np.ndarray]:
        fit = _Fit(searched, sample.groups, prior_mean + prior_sd * deviates)
        return fit.cost + deviates @ deviates / 2, fit.gradient() * prior_sd + deviates

    start = np.zeros(len(prior_mean))
    found = optimize.minimize(
        penalised, start, jac=True, bounds=[(-5, 5)] * len(start), options={"gtol": 0.05}
    )
    parameters = prior_mean + prior_sd * found.x
    fit = _Fit(blocks, sample.groups, parameters)
    sill, nugget, range_m, error_scale = np.exp(parameters[:4]).tolist()
    return Estimate(
        partial_sill=float(sill * unit**2),
        nugget=float(nugget * unit**2),
        range_m=range_m,
        error_scale=error_scale,
        roughness_power=float(parameters[4]),
        constant=float(centre + unit * fit.coefficients[-1]),
        coefficients=unit * fit.coefficients[:-1],
        coefficient_covariance=unit**2 * fit.covariance[:-1, :-1],
    )


def _prior(sample: Sample) -> np.ndarray:
    """Rows of means and deviations of the parameters, in the order in which _Fit takes them."""
    area_share = min(1.0, _BLOCK_GAUGES / len(sample.values))
    block_radius_m = np.sqrt(sample.points_m.var(axis=0).sum() * area_share) + 1000
    return np.array(
        [
            (np.log(0.3), 1.5),  # partial sill
            (np.log(0.05), 1.5),  # nugget
            (np.log(block_radius_m / 2), 1.0),  # range
            (0.0, 0.25),  # error scale
            (0.0, 0.2),  # roughness power
            *[(np.log(0.1 / columns), 2.0) for columns in np.bincount(sample.groups)],
        ]
    ).T


def _block(sample: Sample, gauges: np.ndarray, centre: float, unit: float) -> _Block:
    return _Block(
        cdist(sample.points_m[gauges], sample.points_m[gauges]),
        np.column_stack([sample.covariates[gauges], np.ones(len(gauges))]),
        (sample.values[gauges] - centre) / unit,
        sample.error_variance[gauges] / unit**2,
        sample.roughness[gauges],
    )


class _Covariance:
    """One block's covariance matrix in its parts, and its inverse."""

    def __init__(self, block: _Block, parameters: np.ndarray) -> None:
        sill, nugget, range_m, error_scale = np.exp(parameters[:4])
        amplitude = np.exp(parameters[4] * block.roughness)
        self.block = block
        self.lag = block.distance_m / range_m
        self.field = np.exp(-self.lag) * np.outer(sill * amplitude, amplitude)
        self.nugget = nugget * amplitude**2
        self.error = error_scale * block.error_variance
        factor = linalg.cholesky(self.field + np.diag(self.nugget + self.error), check_finite=False)
        self.log_determinant = 2 * np.log(np.diag(factor)).sum()
        upper = linalg.lapack.dpotri(factor)[0]
        self.inverse = upper + upper.T - np.diag(np.diag(upper))
        self.weighted_design = self.inverse @ block.design

    def gradient(self, coefficients: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        weighted = self.inverse @ (self.block.values - self.block.design @ coefficients)
        # Twice the derivative of the cost by each entry of the matrix.
        slope = self.inverse - self.weighted_design @ covariance @ self.weighted_design.T
        slope -= np.outer(weighted, weighted)
        by_field, by_nugget = slope * self.field, np.diag(slope) * self.nugget
        by_range, by_error = np.vdot(by_field, self.lag), np.diag(slope) @ self.error
        by_power = 2 * (by_field.sum(axis=1) + by_nugget) @ self.block.roughness
        return np.array([by_field.sum(), by_nugget.sum(), by_range, by_error, by_power]) / 2


class _Fit:
    """The coefficients, and the negative log likelihood with them integrated out."""

    def __init__(self, blocks: list[_Block], groups: np.ndarray, parameters: np.ndarray) -> None:
        self._groups = groups
        self._parts = parts = [_Covariance(block, parameters) for block in blocks]
        self._prior_variance = np.append(np.exp(parameters[5:])[groups], _CONSTANT_VARIANCE)
        precision = np.diag(1 / self._prior_variance)
        precision += sum(part.block.design.T @ part.weighted_design for part in parts)
        moments = sum(part.block.values @ part.weighted_design for part in parts)
        self.covariance = np.linalg.inv(precision)
        self.coefficients = self.covariance @ moments
        squares = sum(part.block.values @ part.inverse @ part.block.values for part in parts)
        volume = np.linalg.slogdet(precision)[1] + np.log(self._prior_variance).sum()
        volume += sum(part.log_determinant for part in parts)
        self.cost = float(volume + squares - self.coefficients @ moments) / 2

    def gradient(self) -> np.ndarray:
        spatial = sum(part.gradient(self.coefficients, self.covariance) for part in self._parts)
        used = (np.diag(self.covariance) + self.coefficients**2) / self._prior_variance
        return np.append(spatial, np.bincount(self._groups, 1 - used[:-1]) / 2)


@dataclass(frozen=True)
class Regions:
    """Each region's departure from the network's regression.

    Height raises rain steeply on one coast and hardly at all behind it, so one regression cannot
    suit a continent. A region's coefficients are shrunk to the network's, and blended smoothly.
    """

    centres_m: np.ndarray
    radii_m: np.ndarray
    constants: np.ndarray
    coefficients: np.ndarray  # (regions, columns)

    def departures(self, points_m: np.ndarray, columns: np.ndarray) -> np.ndarray:
        total, weights = np.zeros((2, len(points_m)))
        (east_m, north_m), by_column = points_m.T.copy(), columns.T.copy()
        for (x_m, y_m), radius_m, constant, slopes in zip(
            self.centres_m, self.radii_m, self.constants, self.coefficients, strict=True
        ):
            nearness = 1 / (1 + ((east_m - x_m) ** 2 + (north_m - y_m) ** 2) / radius_m**2)
            weight = nearness * nearness**2
            # Not a matrix product, whose rounding may depend on how many points there are.
            total += weight * sum(map(np.multiply, by_column, slopes), constant)
            weights += weight
        return total / weights


def fit_regions(sample: Sample, model: Estimate) -> Regions | None:
    """None if the gauges are too few to tell regions apart."""
    count = min(len(sample.values) // _GAUGES_A_REGION, _MOST_REGIONS)
    if count < 2:
        return None
    blocks = compact_blocks(sample.points_m, count)
    centres_m = np.array([sample.points_m[block].mean(axis=0) for block in blocks])
    nearest = min(max(_FITTED_GAUGES, len(blocks[0])), len(sample.values))
    distances_m, members = KDTree(sample.points_m).query(centres_m, nearest)
    # The mean square of each group of the network's coefficients, allowing for their errors.
    squares = model.coefficients**2 + np.diag(model.coefficient_covariance)
    typical = (np.bincount(sample.groups, squares) / np.bincount(sample.groups))[sample.groups]
    fits = np.array([_departure(sample, model, own, _DEPARTURE**2 * typical) for own in members])
    return Regions(centres_m, distances_m[:, -1] + 1, fits[:, 0], fits[:, 1:])


def _departure(
    sample: Sample, model: Estimate, gauges: np.ndarray, prior_variance: np.ndarray
) -> np.ndarray:
    """A constant and coefficients for the network's residuals, by generalised ridge regression."""
    points_m, columns = sample.points_m[gauges], sample.covariates[gauges]
    amplitude = np.exp(model.roughness_power * sample.roughness[gauges])
    covariance = model.partial_sill * np.exp(-cdist(points_m, points_m) / model.range_m)
    covariance = (covariance + model.nugget * np.eye(len(gauges))) * np.outer(amplitude, amplitude)
    covariance += np.diag(model.error_scale * sample.error_variance[gauges])
    # Centred, so that slopes change and the region's level is left to kriging.
    centre = columns.mean(axis=0)
    design = np.column_stack([np.ones(len(gauges)), columns - centre])
    weighted = linalg.solve(covariance, design, assume_a="pos", check_finite=False)
    residuals = sample.values[gauges] - model.constant - columns @ model.coefficients
    precision = design.T @ weighted + np.diag(np.append(0, 1 / prior_variance))
    slopes = np.linalg.solve(precision, residuals @ weighted)[1:]
    return np.append(-centre @ slopes, slopes)
