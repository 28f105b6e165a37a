"""What the steps of a method take and give."""

from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raingrid.config.settings import Settings
from raingrid.gauges.records import Network
from raingrid.hydrology.warming import Trend
from raingrid.methods.model import DepthModel
from raingrid.storage.rasters import Band

# Columns of equal length: easting, northing and whatever covariates the maps need.
Places: TypeAlias = Mapping[str, np.ndarray] | pd.DataFrame

LOCATION = ("easting", "northing")
# A map reads earlier layers under the names of the gauges' columns, where those differ.
_LAYER_OF_COLUMN = {"dem_m": "elevation", "saar_mm": "saar", "rmed_mm": "rmed"}


@dataclass(frozen=True)
class Map:
    """Layers that can be evaluated anywhere. A build writes each as parameters/NAME.tif."""

    function: Callable[[Places], np.ndarray]  # gives (bands, places); it must be picklable
    covariates: Sequence[str]  # the columns that it needs, besides easting and northing
    bands: Mapping[str, Band]

    @property
    def sources(self) -> dict[str, str]:
        """The earlier layer behind each covariate."""
        names = [name for name in self.covariates if name not in LOCATION]
        return {name: _LAYER_OF_COLUMN.get(name, name) for name in names}

    def at(self, places: Mapping[str, np.ndarray]) -> np.ndarray:
        """Values as a raster stores them, and NaN where any column of the places is."""
        known = np.all([np.isfinite(column) for column in places.values()], axis=0)
        values = np.full((len(self.bands), *known.shape), np.nan, dtype=np.float32)
        if known.any():
            values[:, known] = self.function({name: each[known] for name, each in places.items()})
        return values


@dataclass(frozen=True)
class StepResult:
    """What a step made."""

    maps: Sequence[Map] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # for later steps
    # Published as NAME.csv. That named "stations" lists the gauges behind the maps.
    listings: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    # For the manifest. The last step gives "model", from DepthModel.describe.
    facts: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class StepInput:
    """The gauges, and what earlier steps made of them."""

    settings: Settings
    inputs: Mapping[str, list[Path]]  # the user's files, by key of [inputs]
    # stations, maxima, totals and, with an elevation input, terrain; then the earlier steps' own.
    tables: Mapping[str, pd.DataFrame]
    layers: frozenset[str]  # that are mapped so far, such as "elevation" and "saar"
    facts: Mapping[str, Mapping[str, Any]]  # by stage
    records: Callable[[], Network]  # the checked series, which are slow to load

    @property
    def crs(self) -> str:
        return self.facts["maxima"]["crs"]

    @property
    def cell_m(self) -> float:
        return self.facts["grid"]["cell_m"]

    def log_trend_factor(self, duration_min: ArrayLike) -> np.ndarray:
        """How far a trend has raised ln depth above the records' mean climate: 0 with no trend.

        The maxima have that already. A relation that was fitted to steady records does not.
        """
        return _log_trend_factor(self.facts, duration_min)

    def stations_with_heights(self) -> pd.DataFrame:
        """With the height ``dem_m`` and a rainfall grid's statistics, if the build has them."""
        stations = self.tables["stations"]
        if "terrain" not in self.tables:
            return stations
        absent = [] if "elevation" in self.layers else ["dem_m"]
        return stations.join(self.tables["terrain"].drop(columns=absent, errors="ignore"))

    def with_table(self, name: str, table: pd.DataFrame) -> "StepInput":
        """The other tables stay unread until they are asked for."""
        return replace(self, tables=ChainMap({name: table}, self.tables))  # type: ignore[arg-type]

    def after(self, step: str, result: StepResult) -> "StepInput":
        return replace(
            self,
            tables={**self.tables, **result.tables},
            layers=self.layers.union(*(each.bands for each in result.maps)),
            facts={**self.facts, step: result.facts},
        )


@dataclass(frozen=True)
class FittedMaps:
    """A method fitted to gauges: its maps in order, and the model that reads them."""

    maps: Sequence[Map]
    model: DepthModel
    facts: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by stage

    def log_trend_factor(self, duration_min: ArrayLike) -> np.ndarray:
        """As that of ``StepInput``."""
        return _log_trend_factor(self.facts, duration_min)

    def at(self, places: pd.DataFrame) -> dict[str, np.ndarray]:
        """Every layer, as in cells centred on the places, which may have an ``elevation``."""
        layers = {str(name): column.to_numpy(float) for name, column in places.items()}
        for each in self.maps:
            columns = {"easting": "easting", "northing": "northing", **each.sources}
            values = each.at({name: layers[layer] for name, layer in columns.items()})
            layers |= zip(each.bands, values.astype(float), strict=True)
        return layers


def listing(gauges: pd.DataFrame, decimals: int | dict[str, int]) -> pd.DataFrame:
    """A table that is indexed by gauge, ready to publish."""
    return gauges.round(decimals).rename_axis("station_id").reset_index()


def station_listing(gauges: pd.DataFrame) -> pd.DataFrame:
    coarse = ("easting", "northing", "saar_mm")
    return listing(gauges, {str(name): 1 if name in coarse else 6 for name in gauges})


def _log_trend_factor(
    facts: Mapping[str, Mapping[str, Any]], duration_min: ArrayLike
) -> np.ndarray:
    trend = Trend.among(facts)
    return trend.log_factor(duration_min) if trend else np.zeros(np.shape(duration_min))
