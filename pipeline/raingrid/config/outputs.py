"""What a build writes."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from raingrid.config.section import GivenPath, Section, as_list
from raingrid.hydrology.durations import duration_label, parse_duration
from raingrid.hydrology.warming import WARMING_RANGE_C


def _tidy_durations(labels: list[str]) -> list[str]:
    return [duration_label(minutes) for minutes in sorted(set(map(parse_duration, labels)))]


Units = Literal["mm", "in"]
StormProfileName = Literal[
    "summer",
    "winter",
    "alternating-block",
    "chicago",
    "euler-ii",
    "nrcs-i",
    "nrcs-ia",
    "nrcs-ii",
    "nrcs-iii",
]
Durations = Annotated[list[str], BeforeValidator(as_list), AfterValidator(_tidy_durations)]
Years = Annotated[list[float], BeforeValidator(as_list)]
Warmings = Annotated[
    list[Annotated[float, Field(ge=WARMING_RANGE_C[0], le=WARMING_RANGE_C[1])]],
    BeforeValidator(as_list),
    AfterValidator(lambda warmings_c: sorted(set(warmings_c))),
]


class Outputs(Section):
    """The [outputs] table. A list that is left out takes the method's default."""

    directory: GivenPath
    """The build's folder."""

    durations: Durations | None = Field(None, min_length=1)
    """The durations that are written as rasters, such as `["1h", "1d"]`. By default, the method's
    own list. Queries can ask for others."""

    return_periods: Years | None = None
    """The return periods that are written as rasters, in years. By default, the method's own."""

    recurrence_intervals: Years | None = None
    """Average recurrence intervals that are written too, in years. By default the method's own,
    or none if return periods are given."""

    warming_c: Warmings = []
    """Levels of global warming, in °C above 1850-1900, for which further rasters are written, in
    folders such as `depths/warming_2c/`."""

    limits: bool = False
    """Also write rasters of the 90% confidence interval's lower and upper ends."""

    cube: bool = False
    """Also write all the depths as one NetCDF file, `depths.nc`."""

    units: Units = "mm"
    """The units that queries, the sheet and the page use unless others are asked for. Rasters and
    the build's own tables are always in mm."""

    storm_profile: StormProfileName = "summer"
    """The profile of a design storm unless another is asked for. `summer` and `winter` are British;
    `alternating-block` follows the atlas's own depths in any climate."""

    title: str = "Design rainfall atlas"
    """The heading of the report and of plots."""

    attribution: Annotated[list[str], BeforeValidator(as_list)] = []
    """Credits for the data, as text or a list, which the rasters, report and plots carry."""


class Catchments(Section):
    """The [catchments] table."""

    mean: Literal["grid_points", "area_weighted"] = "grid_points"
    """Average the cells whose centres lie in a catchment, or weight each by its share inside."""

    areal_reduction: Literal["uk", "us"] = "uk"
    """The formula for areal reduction, where no factor was measured: that of the UK Flood Studies
    Report, or the US Weather Bureau's curves."""

    id_column: str | None = None
    """The column of `inputs.catchments` that names each catchment. By default it is detected."""

    layer: str | None = None
    """The layer to read, if the file has several."""

    crs: str | None = None
    """The polygons' CRS, if their file states none."""
