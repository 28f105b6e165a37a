"""Mapping RMED, a, b, e and f as the Flood Studies Update did (Fitzgerald, Chapter 4)."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from raingrid.config.mapping import Kriging
from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.fsu.equations import SHAPES
from raingrid.methods.fsu.settings import Rmed
from raingrid.methods.mapping.surface import (
    FEWEST_GAUGES,
    LEAST_SPREAD,
    LOCATION,
    Places,
    Surface,
    fit_surface,
    positions_m,
    predict,
)
from raingrid.spatial.kriging import Field, krige
from raingrid.spatial.variogram import Variogram, fit_variogram

log = logging.getLogger(__name__)

EQUATION_4_2 = {"saar_mm": 0.03331, "easting": 0.000062, "northing": -0.0000353}

_WORST_LOG_MISS = 0.1  # of the longest duration's median, at any gauge


def check_enough(fits: pd.DataFrame) -> None:
    """Refuse a table from ``fit_gauges`` in which too few gauges have a fit."""
    fitted = fits["rmed_mm"].count()
    if fitted < FEWEST_GAUGES:
        others = fits[fits["rmed_mm"].isna()].nlargest(1, "years")
        example = "".join(f"; gauge {key} has {why}" for key, why in others["reason"].items())
        raise InputError(
            f"{fitted} of {len(fits)} gauges can be fitted, and a map needs at least "
            f'{FEWEST_GAUGES}{example}; method = "gev" can do with one gauge'
        )


def map_rmed(gauges: pd.DataFrame, rmed: Rmed, kriging: Kriging) -> tuple[Surface, pd.DataFrame]:
    """RMED on location and SAAR (Equation 4.2), or on ``dem_m`` if there is no SAAR.

    Takes the gauges from ``map_saar`` with their fits, and returns them with ``mapped_rmed_mm``.
    """
    gauges = gauges.assign(saar_mm=gauges["saar_mm"].fillna(gauges["mapped_saar_mm"]))
    has = [name for name in ("saar_mm", "dem_m") if name in gauges and gauges[name].notna().any()]
    covariates = [*has[:1], *LOCATION]
    if rmed.regression != "intercept" and "saar_mm" not in covariates:
        raise InputError(f'rmed.regression = "{rmed.regression}" needs SAAR, and there is none')
    coefficients = None
    if rmed.regression == "published":
        coefficients = EQUATION_4_2
    elif rmed.regression == "no_intercept":
        coefficients = _through_origin(gauges.dropna(subset=["rmed_mm", *covariates]), covariates)
    surface = fit_surface(
        "rmed", gauges, "rmed_mm", covariates, kriging, positive=True, coefficients=coefficients
    )
    as_mapped = gauges.assign(saar_mm=gauges["mapped_saar_mm"])
    return surface, gauges.assign(mapped_rmed_mm=predict([surface], as_mapped, kriging)[0])


def _through_origin(gauges: pd.DataFrame, covariates: Sequence[str]) -> dict[str, float]:
    terms = gauges[list(covariates)].to_numpy(float)
    slopes = np.linalg.lstsq(terms, gauges["rmed_mm"].to_numpy(float))[0]
    return dict(zip(covariates, slopes.tolist(), strict=True))


@dataclass(frozen=True)
class ShapeMaps:
    """The surface named e is of ``e + f * log_days``. In the paper, ``log_days`` is 0."""

    surfaces: list[Surface]
    log_days: float
    kriging: Kriging

    @classmethod
    def fit(cls, gauges: pd.DataFrame, kriging: Kriging) -> Self:
        """As published, unless that takes the longest depths far from the gauges' own.

        A gauge with a high e has a low f. If kriging smooths one more than the other, the two no
        longer offset each other, so then the exponent that they make together is kriged for e.
        """
        a, b, e, f = (fit_surface(name, gauges, name, (), kriging) for name in SHAPES)
        published = cls([a, b, e, f], 0, kriging)
        if {"e", "f"} & set(kriging.variograms):
            return published
        fitted = gauges.dropna(subset="e")
        log_days = float(np.log(fitted["longest_min"].median() / DAY_MIN))
        fitted = fitted.assign(exponent=fitted["e"] + fitted["f"] * log_days)
        exponent = fit_surface("e", fitted, "exponent", (), kriging)
        at_e, at_f, at_exponent = predict([e, f, exponent], fitted, kriging)
        if np.abs(at_e + at_f * log_days - at_exponent).max() * log_days <= _WORST_LOG_MISS:
            return published
        log.info("e and f are kriged together: apart, they miss the gauges' longest depths")
        return cls([a, b, exponent, f], log_days, kriging)

    def at(self, places: Places) -> dict[str, np.ndarray]:
        found = dict(zip(SHAPES, predict(self.surfaces, places, self.kriging), strict=True))
        return found | {"e": found["e"] - found["f"] * self.log_days}


@dataclass(frozen=True)
class Leverage:
    """The variance of a regression's prediction, less the most that it has at any gauge."""

    centres: dict[str, float]  # by covariate
    axes: np.ndarray  # rows that turn the centred covariates into independent errors
    most_at_gauges: float = 0

    @classmethod
    def of(cls, gauges: pd.DataFrame, covariates: list[str], residual_variance: float) -> Self:
        terms = gauges[covariates].astype(float).dropna()
        spreads = terms.std().clip(lower=1e-9).to_numpy()
        _, sizes, axes = np.linalg.svd((terms - terms.mean()) / spreads, full_matrices=False)
        spanned = sizes > LEAST_SPREAD * sizes[0]
        axes = np.sqrt(residual_variance) * axes[spanned] / sizes[spanned, None] / spreads
        whole = cls(dict(zip(covariates, terms.mean(), strict=True)), axes)
        return replace(whole, most_at_gauges=float(whole.variance(terms).max()))

    def variance(self, places: Places) -> np.ndarray:
        centred = [np.asarray(places[name]) - centre for name, centre in self.centres.items()]
        squares = (sum(map(np.multiply, axis, centred)) ** 2 for axis in self.axes)
        return np.maximum(sum(squares, np.zeros_like(centred[0])) - self.most_at_gauges, 0)


@dataclass(frozen=True)
class FsuErrors:
    """A kriging variance is that of a new gauge's estimate. The error of the true value is less
    by the gauge's own sampling noise, which lies in the nugget."""

    fields: dict[str, Field]
    noise: dict[str, float]
    scale: dict[str, float]  # errors in mm become relative through a typical depth
    saar_slope: float
    leverage: Leverage  # of the regression for RMED
    kriging: Kriging

    @property
    def names(self) -> list[str]:
        return [f"{name}_error" for name in self.fields]

    def at(self, places: Places) -> dict[str, np.ndarray]:
        _, found = krige(
            list(self.fields.values()),
            positions_m(places),
            neighbours=self.kriging.neighbours,
            engine=self.kriging.engine,
            variance=True,
            smooth_nugget=True,
        )
        assert found is not None
        variances = dict(zip(self.fields, found, strict=True))
        through_saar = self.saar_slope**2 * variances.get("saar", 0)
        variances["rmed"] = variances["rmed"] + through_saar + self.leverage.variance(places)
        return {
            f"{name}_error": np.sqrt((variance - self.noise.get(name, 0)).clip(0))
            / self.scale.get(name, 1)
            for name, variance in variances.items()
        }


def map_fsu_errors(
    fitted: pd.DataFrame,
    stations: pd.DataFrame,
    surfaces: Mapping[str, Mapping[str, Any]],
    effective_years: float,
    kriging: Kriging,
) -> FsuErrors:
    """From the fitted gauges, the stations from ``map_saar``, and each surface's description."""

    def field(name: str, gauges: pd.DataFrame) -> Field:
        variogram = Variogram(**surfaces[name]["variogram"])
        return Field(positions_m(gauges), np.zeros(len(gauges)), variogram)

    # The errors of e and f all but cancel, so take the exponent that they make together.
    log_days = np.log(fitted["longest_min"].median() / DAY_MIN)
    points_m, exponent = positions_m(fitted), (fitted["e"] + fitted["f"] * log_days).to_numpy(float)
    fields = {
        "rmed": field("rmed", fitted),
        "a": field("a", fitted),
        "e": Field(points_m, exponent, fit_variogram(points_m, exponent, "the duration exponent")),
    }
    scale = {"rmed": _root_mean_square(fitted["rmed_mm"])}
    if "saar" in surfaces:
        with_saar = stations.dropna(
            subset=[name for name in ("saar_mm", "dem_m") if name in stations]
        )
        fields["saar"] = field("saar", with_saar)
        scale["saar"] = _root_mean_square(with_saar["saar_mm"])
    noise = {name: fields[name].variogram.nugget for name in ("rmed", "a", "e")}
    # A sample median has a variance of 4 (a RMED)^2 / n, and neighbours share a part of it.
    unshared = (1 / fitted["years"] - 1 / effective_years).clip(lower=0)
    sampling = float(np.mean(4 * (fitted["a"] * fitted["rmed_mm"]) ** 2 * unshared))
    noise["rmed"] = min(noise["rmed"], sampling)
    slopes, variogram = surfaces["rmed"]["coefficients"], fields["rmed"].variogram
    covariates = [name for name in slopes if name != "intercept"]
    leverage = Leverage.of(fitted, covariates, variogram.nugget + variogram.partial_sill)
    return FsuErrors(fields, noise, scale, slopes.get("saar_mm", 0.0), leverage, kriging)


def _root_mean_square(values: pd.Series) -> float:
    return float(np.sqrt(np.mean(values**2)))
