"""The fit at each gauge, and the maps made from those fits."""

from typing import Literal

from pydantic import Field, model_validator

from raingrid.config.section import Section


class Fit(Section):
    """The [fit] table."""

    min_years: int = Field(20, ge=5)
    """The shortest record that `fsu` fits, and that `validate` tests against."""


class Saar(Section):
    """The [saar] table."""

    first_year: int = 1961
    """The first year of the standard period of average annual rainfall (SAAR)."""
    last_year: int = 1990
    """Its last year."""
    min_years: int = Field(5, ge=1)
    """The shortest record that gives a gauge its SAAR."""

    @model_validator(mode="after")
    def _in_order(self) -> "Saar":
        if self.first_year > self.last_year:
            raise ValueError("first_year is after last_year")
        return self


class VariogramSetting(Section):
    """A [kriging.variograms.NAME] table, used in place of a fitted variogram."""

    model: Literal["exponential", "spherical"] = "exponential"
    """The form of the variogram."""
    nugget: float = Field(0, ge=0)
    """The variance at no distance, in the map's unit squared."""
    partial_sill: float = Field(ge=0)
    """The further variance at a great distance."""
    range_km: float = Field(gt=0)
    """The range, as gstat defines it."""


class Kriging(Section):
    """The [kriging] table."""

    engine: Literal["native", "pykrige"] = "native"
    """`pykrige` is slower, and serves as a check."""
    neighbours: int = Field(32, ge=3, le=500)
    """How many of the nearest gauges each cell is kriged from."""
    variograms: dict[str, VariogramSetting] = {}
    """Variograms to use in place of fitted ones, by the name of the map."""


class Subdaily(Section):
    """The [subdaily] table."""

    source: Literal["auto", "climate", "table", "gauges"] = "auto"
    """Where sub-daily depths come from. `climate`: the world prior and the daily records. `auto`:
    those, corrected by any recording gauges; but in Ireland `fsu` and `pooled` follow the paper.
    `gauges`: requires recording gauges. `table`: the published Irish ratios."""
    min_years: int = Field(8, ge=4)
    """The shortest sub-daily record that is used."""
    ratio_5min: float = Field(0.636, gt=0, le=1)
    """For `fsu` and `pooled`, the share of the 15-minute depth that falls in 5 minutes. The default
    is from the 75% winter profile, and gives way to the climate's own curve where that is used."""
    ratio_10min: float = Field(0.898, gt=0, le=1)
    """The same for 10 minutes."""

    @model_validator(mode="after")
    def _in_order(self) -> "Subdaily":
        if self.ratio_5min > self.ratio_10min:
            raise ValueError("ratio_5min is above ratio_10min")
        return self
