"""The tables of a config that every method shares."""

from typing import Annotated, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from raingrid.config.climate import ClimateSettings
from raingrid.config.gauges import Infill, Maxima, Quality
from raingrid.config.grid import GridSettings
from raingrid.config.mapping import Fit, Kriging, Saar, Subdaily
from raingrid.config.outputs import Catchments, Outputs
from raingrid.config.period import Period
from raingrid.config.reading import Reading
from raingrid.config.running import Compute, Publish
from raingrid.config.section import GivenPath, Section, as_list

Table = TypeVar("Table", bound=Section)


Paths = Annotated[list[GivenPath], BeforeValidator(as_list)]  # each a file, a folder or a glob


class Inputs(Section):
    """The [inputs] table."""

    stations: Paths = []
    """A table of the gauges: `station_id`, with `lon` and `lat` or `easting` and `northing`."""
    daily: Paths = []
    """Daily rainfall."""
    monthly: Paths = []
    """Monthly totals, for annual rainfall and infill."""
    accumulations: Paths = []
    """Totals over several days, where the daily records have gaps."""
    subdaily: Paths = []
    """Rainfall at a step under a day."""
    events: Paths = []
    """Lists of the falls that reached a threshold."""
    maxima: Paths = []
    """Ready-made annual maxima."""
    gridded: Paths = []
    """Daily or sub-daily rainfall grids (NetCDF, Zarr or dated GeoTIFFs), alone or with gauges."""
    elevation: Paths = []
    """A raster of heights in metres, or its tiles."""
    saar: Paths = []
    """A raster of average annual rainfall in mm, in place of a map made from the gauges."""
    thunder_days: Paths = []
    """For `tn40`: a raster of the days with thunder from May to September."""
    boundary: Paths = []
    """Polygons outside which there are no values."""
    catchments: Paths = []
    """Polygons to give areal depths for."""
    places: Paths = []
    """Named points for the page and the sheet, in place of the gazetteer's towns."""
    areal_reduction: Paths = []
    """Factors from `raingrid areal-reduction`, in place of the formula."""
    temperature: Paths = []
    """A table of `year` and `warming_c` (above 1850-1900), in place of the series that ships."""

    @model_validator(mode="after")
    def _has_rain(self) -> "Inputs":
        if self.daily or self.subdaily or self.events or self.maxima:
            return self
        if not self.gridded:
            raise ValueError("no rain records; give daily, subdaily, events, maxima or gridded")
        for key in ("stations", "monthly", "accumulations", "saar"):
            if getattr(self, key):
                raise ValueError(f"{key} needs gauges' records: daily, subdaily, events or maxima")
        return self


class Validation(Section):
    """The [validation] table."""

    folds: int = Field(5, ge=2, le=100)
    """The number of groups of gauges that are left out in turn."""
    seed: int = Field(0, ge=0)
    """For the choice of folds, and for resampling."""


class Settings(Section):
    """The shared tables. ``methods.config`` adds each method's own, and the choice of method."""

    method: str = ""
    inputs: Inputs
    outputs: Outputs
    period: Period = Period()
    climate: ClimateSettings = ClimateSettings()
    grid: GridSettings = GridSettings()
    reading: Reading = Reading()
    quality: Quality = Quality()
    infill: Infill = Infill()
    maxima: Maxima = Maxima()
    fit: Fit = Fit()
    saar: Saar = Saar()
    kriging: Kriging = Kriging()
    subdaily: Subdaily = Subdaily()
    catchments: Catchments = Catchments()
    validation: Validation = Validation()
    compute: Compute = Compute()
    publish: Publish = Publish()

    def table(self, kind: type[Table]) -> Table:
        """A method's own table, by its type."""
        return next(value for value in vars(self).values() if isinstance(value, kind))

    def without_infill(self) -> "Settings":
        """For work that needs each gauge's own evidence, and no copy of a neighbour's."""
        return self.model_copy(update={"infill": self.infill.model_copy(update={"enabled": False})})
