"""A value anywhere, as a regression plus kriged residuals (Fitzgerald, Section 4.2.3)."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from raingrid.config.mapping import Kriging, VariogramSetting
from raingrid.methods.fitting import LOCATION, Places
from raingrid.spatial.coincident import note_shared_spots
from raingrid.spatial.kriging import Field, krige
from raingrid.spatial.variogram import Variogram, empirical_variogram, fit_variogram

log = logging.getLogger(__name__)

FEWEST_GAUGES = 5
# Gauges spread along a covariate by less than this share of their widest spread say nothing
# about it: a line of gauges gives no gradient across the line.
LEAST_SPREAD = 0.02


@dataclass(frozen=True)
class Surface:
    """A fitted map. ``coefficients`` are by covariate, with the constant under ``intercept``."""

    name: str
    coefficients: dict[str, float]
    residuals: Field
    r_squared: float  # of the regression alone, about the mean
    floor: float = -np.inf

    @property
    def covariates(self) -> list[str]:
        return [name for name in self.coefficients if name != "intercept"]

    def describe(self) -> dict[str, Any]:
        """For the manifest and the report."""
        field = self.residuals
        bins = empirical_variogram(field.points_m, field.values)
        names = ("distance_m", "semivariance", "pairs")
        return {
            "gauges": len(field.values),
            "coefficients": self.coefficients,
            "r_squared": self.r_squared,
            "variogram": asdict(field.variogram),
            "empirical": {name: row.tolist() for name, row in zip(names, bins, strict=True)},
        }


def fit_surface(
    name: str,
    gauges: pd.DataFrame,
    column: str,
    covariates: Sequence[str],
    kriging: Kriging,
    *,
    positive: bool = False,
    coefficients: dict[str, float] | None = None,
) -> Surface:
    """Map a column, from the gauges that have it and every covariate.

    ``coefficients`` replace the regression. A ``positive`` surface stays above half the lowest
    gauge's value, since a straight line can run below zero in a rain shadow.
    """
    gauges = gauges.dropna(subset=[column, *covariates, *LOCATION]).sort_index()
    values = gauges[column].to_numpy(float)
    coefficients = coefficients or regress(name, gauges, column, covariates)
    residuals = values - _trend(coefficients, gauges)
    points_m = positions_m(gauges)
    overrides: Mapping[Any, VariogramSetting] = kriging.variograms
    if given := overrides.get(name):
        variogram = Variogram(given.model, given.nugget, given.partial_sill, given.range_km * 1000)
        note_shared_spots(points_m)
    else:
        variogram = fit_variogram(points_m, residuals, name)
    r_squared = float(1 - np.mean(residuals**2) / values.var()) if np.ptp(values) > 0 else 0.0
    floor = float(values.min()) / 2 if positive else -np.inf
    return Surface(name, coefficients, Field(points_m, residuals, variogram), r_squared, floor)


def regress(
    name: str, gauges: pd.DataFrame, column: str, covariates: Sequence[str]
) -> dict[str, float]:
    """Least squares with an intercept, flat in any direction that the gauges do not span."""
    values, terms = gauges[column].to_numpy(float), gauges[list(covariates)].to_numpy(float)
    if not covariates or len(values) <= len(covariates) + 1:
        return {"intercept": float(values.mean()) if len(values) else np.nan}
    centres, spreads = terms.mean(axis=0), terms.std(axis=0)
    spreads[spreads <= 1e-6 * np.abs(centres)] = np.inf  # constant, but for rounding
    is_location = np.isin(covariates, LOCATION)
    spreads[is_location] = max(np.hypot(*positions_m(gauges).std(axis=0)), 1)
    scaled, _, rank, _ = np.linalg.lstsq(
        (terms - centres) / spreads, values - values.mean(), rcond=LEAST_SPREAD
    )
    if rank < len(covariates):
        log.warning(
            "%s: the gauges lie on a line or do not differ enough in %s, so the regression is "
            "flat in the directions that they do not span",
            name,
            ", ".join(covariates),
        )
    slopes = scaled / spreads
    intercept = float(values.mean() - centres @ slopes)
    return {"intercept": intercept, **dict(zip(covariates, slopes.tolist(), strict=True))}


def predict(surfaces: Sequence[Surface], places: Places, kriging: Kriging) -> np.ndarray:
    """Values of shape (surfaces, places); NaN where a place lacks a covariate."""
    residuals, _ = krige(
        [surface.residuals for surface in surfaces],
        positions_m(places),
        neighbours=kriging.neighbours,
        engine=kriging.engine,
        smooth_nugget=True,
    )
    return np.array(
        [
            np.maximum(_trend(surface.coefficients, places) + residual, surface.floor)
            for surface, residual in zip(surfaces, residuals, strict=True)
        ]
    )


def described(surfaces: Sequence[Surface]) -> dict[str, dict[str, Any]]:
    return {surface.name: surface.describe() for surface in surfaces}


def positions_m(places: Places) -> np.ndarray:
    return np.column_stack([np.asarray(places[axis], dtype=float) for axis in LOCATION])


def _trend(coefficients: Mapping[str, float], places: Places) -> np.ndarray:
    trend = np.zeros(len(places["easting"]))
    for name, coefficient in coefficients.items():
        trend += coefficient * (1 if name == "intercept" else np.asarray(places[name], dtype=float))
    return trend
