"""The steps of Fitzgerald's method, from annual maxima to parameter maps."""

import logging
from functools import partial

import numpy as np
import pandas as pd

from raingrid.errors import InputError
from raingrid.methods.fitting import Map, StepInput, StepResult, listing
from raingrid.methods.fsu.equations import SHAPES
from raingrid.methods.fsu.gauge_fit import fit_gauges
from raingrid.methods.fsu.layers import (
    BANDS,
    consistent_parameters,
    fsu_model,
    listings,
    sample_years,
)
from raingrid.methods.fsu.maps import FsuErrors, ShapeMaps, check_enough, map_fsu_errors, map_rmed
from raingrid.methods.fsu.settings import Rmed
from raingrid.methods.fsu.subdaily import Subdaily, fit_subdaily
from raingrid.methods.mapping.ireland import in_ireland
from raingrid.methods.mapping.site_layers import with_site_layers, without_rainless_years
from raingrid.methods.mapping.surface import Places, described, positions_m, predict
from raingrid.methods.model import CLIPPED
from raingrid.readers.coverage import Coverage

log = logging.getLogger(__name__)

_IRISH_GRID = ("EPSG:29902", "EPSG:29903")
_LAYERS = (*SHAPES, "s", "h", "constrained", CLIPPED)
# Gauges are in mountains if their heights span the first of these, or the land around them the
# second, or if their mapped RMED spans the factor.
_GAUGES_RELIEF_M, _LAND_RELIEF_M, _MOUNTAIN_RMED_RATIO = 700, 1200, 2.5
_AROUND_M = 25_000


def fit_at_gauges(given: StepInput) -> StepResult:
    """RMED, a, b, e and f at each gauge with a long enough record."""
    stations, maxima = given.tables["stations"][["name"]], given.tables["maxima"]
    fits = fit_gauges(stations, maxima, given.settings.fit.min_years)
    check_enough(fits)
    facts = {
        "gauges": int(fits["rmed_mm"].count()),
        "gauges_constrained": int(fits["constrained"].sum()),
    }
    return StepResult(tables={"fits": fits}, listings={"fits": listing(fits, 5)}, facts=facts)


def map_index(given: StepInput) -> StepResult:
    """The map of RMED, and the table ``gauges``: each one's SAAR, fit and ``mapped_rmed_mm``."""
    rmed, kriging = given.settings.table(Rmed), given.settings.kriging
    if rmed.regression == "published" and given.crs not in _IRISH_GRID:
        raise InputError('rmed.regression = "published" holds only with grid.crs = "EPSG:29903"')
    if rmed.regression == "published" and given.settings.period.months:
        raise InputError('rmed.regression = "published" is for the whole year, not period.months')
    gauges = given.tables["saar"].join(given.tables["fits"].drop(columns="name"))
    surface, gauges = map_rmed(gauges, rmed, kriging)
    function = partial(predict, [surface], kriging=kriging)
    return StepResult(
        maps=[Map(function, surface.covariates, {"rmed": BANDS["rmed"]})],
        tables={"gauges": gauges},
        facts={"surfaces": described([surface])},
    )


def map_curves(all_years: StepInput) -> StepResult:
    """a, b, e, f, s and h, consistent in every cell, and the errors of the maps."""
    given = without_rainless_years(all_years)
    gauges, maxima, kriging = given.tables["gauges"], given.tables["maxima"], given.settings.kriging
    shapes = ShapeMaps.fit(gauges, kriging)
    as_mapped = gauges.assign(rmed_mm=gauges["mapped_rmed_mm"], a=shapes.at(gauges)["a"])
    subdaily = fit_subdaily(given, as_mapped)
    own = described(shapes.surfaces) | subdaily.surfaces
    surfaces = own | given.facts["saar"].get("surfaces", {}) | given.facts["rmed"]["surfaces"]
    fitted = gauges.dropna(subset=["rmed_mm", "mapped_rmed_mm"])
    _warn_in_mountains(given, fitted)
    years = sample_years(fitted, maxima)
    errors = map_fsu_errors(fitted, given.tables["saar"], surfaces, years, kriging)
    bands = {name: BANDS[name] for name in (*_LAYERS, *errors.names)} | subdaily.bands
    function = partial(_layers, shapes, subdaily, errors, list(bands))
    curves = Map(function, ["rmed_mm", *errors.leverage.centres], bands)
    layers = with_site_layers(curves, all_years, fitted)
    model = fsu_model(given, fitted, subdaily, layers, years)
    return StepResult(
        maps=[layers],
        listings=listings(fitted, subdaily.recording),
        facts={"surfaces": own, "model": model.describe()},
    )


def _is_mountainous(given: StepInput, fitted: pd.DataFrame) -> bool:
    heights_m, rmed_mm = fitted.get("dem_m", fitted["elevation_m"]), fitted["mapped_rmed_mm"]
    if heights_m.astype(float).max() - heights_m.astype(float).min() > _GAUGES_RELIEF_M:
        return True
    if rmed_mm.max() > _MOUNTAIN_RMED_RATIO * rmed_mm.min():
        return True
    if not (paths := given.inputs.get("elevation")):
        return False
    points_m = positions_m(fitted)
    axes_m = np.linspace(points_m.min(axis=0) - _AROUND_M, points_m.max(axis=0) + _AROUND_M, 40)
    around_m = np.reshape(np.meshgrid(*axes_m.T), (2, -1)).T
    terrain = Coverage(paths, given.settings.reading.elevation.crs)
    land_m = pd.Series(terrain.at_points(around_m, given.crs, given.cell_m)).clip(lower=0)
    return bool(land_m.max() - land_m.min() > _LAND_RELIEF_M)


def _warn_in_mountains(given: StepInput, fitted: pd.DataFrame) -> None:
    if not in_ireland(fitted, given.crs) and _is_mountainous(given, fitted):
        log.warning(
            "fsu, the default method, was made for Ireland. In mountains like these its 100-year "
            'depths can be exceeded three times too often: set method = "gev"'
        )


def _layers(
    shapes: ShapeMaps,
    subdaily: Subdaily,
    errors: FsuErrors,
    names: list[str],
    places: Places,
) -> np.ndarray:
    found = errors.at(places)
    found |= consistent_parameters(shapes.at(places), subdaily, {**places, **found})
    return np.array([found[name] for name in names])
