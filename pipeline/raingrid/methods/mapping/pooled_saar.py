"""Average annual rainfall, in logarithms, on the terrain at every scale."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from raingrid.config.settings import Settings
from raingrid.methods.fitting import Map, StepInput, StepResult
from raingrid.methods.mapping.covariates import (
    GRIDDED,
    Covariates,
    Surroundings,
    Terrain,
    log_depth,
    terrain_grid,
)
from raingrid.methods.mapping.pooled_surface import (
    PooledSurface,
    SurfaceOptions,
    predict,
    predict_left_out,
)
from raingrid.methods.mapping.saar import (
    SAAR_BAND,
    SAAR_ERROR_BAND,
    enough_saar,
    gauge_saar_mm,
    saar_from_raster,
    saar_result,
)
from raingrid.methods.mapping.series import Means
from raingrid.methods.mapping.surface import FEWEST_GAUGES, Places, positions_m
from raingrid.readers.coverage import Coverage

# The scatter of a gauge's log annual total about its neighbours'. The likelihood rescales it.
_ANNUAL_SCATTER = 0.07
_STANDARD_YEARS = 30  # behind a SAAR from the station table
_OPTIONS = SurfaceOptions()
_COLUMN_OF_LAYER = {"elevation": "dem_m", "saar": "saar_mm", "saar_error": "saar_error"}
_COLUMN_OF_LAYER |= {name: name for name in GRIDDED}


@dataclass(frozen=True)
class PooledSaar:
    surface: PooledSurface
    surroundings: Surroundings
    neighbours: int

    def at(self, places: Places) -> np.ndarray:
        """Two rows: SAAR in mm, and the standard error of its logarithm."""
        covariates = Covariates.at(places, self.surroundings)
        (log_saar,), (variance,) = predict([self.surface], covariates, self.neighbours)
        return np.array([np.exp(log_saar), np.sqrt(variance)])


def map_pooled_saar(
    stations: pd.DataFrame,
    totals: pd.DataFrame,
    surroundings: Surroundings,
    settings: Settings,
    options: SurfaceOptions,
) -> tuple[PooledSaar | None, pd.DataFrame]:
    """The map, unless too few gauges have SAAR, and the stations with what it says of them.

    They gain their own ``saar_mm`` and the ``mapped_saar_mm``, and ``left_out_saar_mm`` and
    ``left_out_saar_error`` as kriged without the gauge itself.
    """
    gauges = stations.dropna(subset=stations.columns.intersection(["dem_m", *GRIDDED]))
    unmapped = stations.assign(saar_mm=np.nan, mapped_saar_mm=np.nan)
    if len(gauges) < FEWEST_GAUGES:
        return None, unmapped
    saar_mm = gauge_saar_mm(gauges, totals, settings.saar, settings.period)
    if not enough_saar(saar_mm, settings.saar):
        return None, unmapped
    years = totals["station_id"].value_counts().reindex(gauges.index) / 12
    years = years.where(gauges["saar_mm"].isna(), _STANDARD_YEARS).to_numpy(float)
    covariates, neighbours = Covariates.at(gauges, surroundings), settings.kriging.neighbours
    means = Means(log_depth(saar_mm), _ANNUAL_SCATTER**2 / years, years)
    surface = PooledSurface.fit(covariates, means, options, {"gridded_annual": 1})
    saar_mm.iloc[list(surface.outliers)] = np.nan  # as a covariate it would mislead the other maps
    saar = PooledSaar(surface, surroundings, neighbours)
    (log_saar,), (variance,) = predict_left_out([surface], covariates, neighbours)
    found = {
        "saar_mm": saar_mm,
        "mapped_saar_mm": saar.at(gauges)[0],
        "left_out_saar_mm": np.exp(log_saar),
        "left_out_saar_error": np.sqrt(variance),
    }
    return saar, stations.drop(columns="saar_mm").join(pd.DataFrame(found, gauges.index))


def map_annual_rainfall(given: StepInput, options: SurfaceOptions = _OPTIONS) -> StepResult:
    """SAAR and, with an elevation input, the table ``surroundings``: heights about the gauges."""
    gauges, terrain, tables = given.stations_with_heights(), None, {}
    if (paths := given.inputs["elevation"]) and len(gauges) >= FEWEST_GAUGES:
        grid = terrain_grid(given.crs, positions_m(gauges))
        elevation_m = Coverage(paths, given.settings.reading.elevation.crs).on_grid(grid)
        tables["surroundings"] = pd.DataFrame({"dem_m": elevation_m.ravel()})
        terrain = Terrain.of(grid, elevation_m)
    surroundings = Surroundings(terrain, given.crs if options.uses_prior else None)
    result = (
        saar_from_raster(given)
        if given.inputs["saar"]
        else _kriged(given, gauges, surroundings, options)
    )
    return replace(result, tables={**result.tables, **tables})


def _kriged(
    given: StepInput, gauges: pd.DataFrame, surroundings: Surroundings, options: SurfaceOptions
) -> StepResult:
    saar, gauges = map_pooled_saar(
        gauges, given.tables["totals"], surroundings, given.settings, options
    )
    if saar is None:
        return saar_result(gauges)
    bands = {"saar": SAAR_BAND, "saar_error": SAAR_ERROR_BAND}
    saar_map = Map(saar.at, mapped_covariates(given), bands)
    return saar_result(gauges, [saar_map], {"surfaces": {"saar": saar.surface.describe()}})


def surroundings_of(given: StepInput, options: SurfaceOptions) -> Surroundings:
    """From the table of the saar step."""
    crs = given.crs if options.uses_prior else None
    if "surroundings" not in given.tables:
        return Surroundings(None, crs)
    grid = terrain_grid(given.crs, positions_m(given.tables["saar"]))
    elevation_m = given.tables["surroundings"]["dem_m"].to_numpy().reshape(grid.shape)
    return Surroundings(Terrain.of(grid, elevation_m), crs)


def mapped_covariates(given: StepInput) -> list[str]:
    return [column for layer, column in _COLUMN_OF_LAYER.items() if layer in given.layers]
