"""How to read the files that the user brings. What is left out is detected."""

import codecs
import re
from datetime import UTC, datetime
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field, PositiveInt

from raingrid.config.gridded import GriddedReading
from raingrid.config.section import Section, as_list
from raingrid.hydrology.durations import DAY_MIN, duration_label, parse_duration


def _known_encoding(name: str) -> str:
    try:
        b"".decode(name), "a".encode(name)  # some codecs are not of text
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding; try utf-8 or cp1252") from None


def _as_texts(value: Any) -> list[str]:
    return [str(item) for item in as_list(value)]


def _tidy_step(label: str) -> str:
    return label if label == "sliding" else duration_label(parse_duration(label))


def _subdaily_step(label: str) -> str:
    step_min = parse_duration(label)
    if step_min % 1 or step_min >= DAY_MIN:
        raise ValueError(f"{label!r} is not a whole number of minutes under a day")
    return duration_label(step_min)


def _known_zone(name: str) -> str:
    if not re.fullmatch(r"UTC|(UTC|GMT)?[-+](0?\d|1[0-4])(:?[0-5]\d)?", name):
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            advice = 'write it like "Europe/Dublin", "America/Chicago" or "+01:00"'
            raise ValueError(f"{name!r} is not a time zone; {advice}") from None
    return name


def _date_format(pattern: str) -> str:
    if pattern not in ("unix", "serial"):
        try:
            datetime.strptime(datetime(2001, 1, 1, tzinfo=UTC).strftime(pattern), pattern)
        except (ValueError, re.error):
            pattern = ""
        if "%" not in pattern:
            raise ValueError('write it like "%d.%m.%Y %H:%M", or as "unix" or "serial"')
    return pattern


def _twelve(names: list[str]) -> list[str]:
    if names and (len({name.lower() for name in names if name}) != 12 or len(names) != 12):
        raise ValueError("give twelve different names, from January to December")
    return names


Duration = Annotated[str, AfterValidator(lambda label: duration_label(parse_duration(label)))]
Marks = Annotated[list[str], BeforeValidator(_as_texts)]
RainUnit = Literal[
    "mm", "0.1mm", "0.01mm", "cm", "m", "in", "0.1in", "0.01in",
    "mm/h", "0.1mm/h", "cm/h", "m/h", "in/h", "mm/min", "mm/s", "l/s/ha",
]  # fmt: skip


class TableReading(Section):
    """What any table may need."""

    columns: dict[str, str] = {}
    """From raingrid's name for a column to the file's heading, as in `{ rain_mm = "N" }`.
    `"column 3"` names a column by its place. `"columns 3-33"`, or `"columns 3-63 by 2"`, names
    several columns of rain."""
    delimiter: str | None = Field(None, pattern=r"^[\t !#-~]$")
    """The character between cells. `" "` stands for any run of spaces."""
    widths: list[PositiveInt] = []
    """The number of characters in each column of fixed-width text."""
    header_line: int | None = Field(None, ge=0, le=100_000)
    """The line of the header, counted from 1, or 0 if there is none."""
    first_line: int | None = Field(None, ge=1, le=100_000)
    """The line of the first row of values."""
    footer_lines: int = Field(0, ge=0, le=100_000)
    """How many lines at the end are not rows. By default, totals and notes are passed over."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """Such as `"cp1251"`. By default UTF-8 or UTF-16, or else Windows-1252 with a warning."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only if a number such as 1,250 could be read either way."""
    sheet: str | None = None
    """The one sheet of a workbook to read. By default every visible sheet is read."""
    missing: Marks = []
    """More marks for a gap, such as `[888, "n.v."]`."""


class StationReading(TableReading):
    """The [reading.stations] table."""

    crs: str | None = None
    """The CRS of the eastings and northings, if it is not the grid's."""


class RainReading(TableReading):
    """The table of an input that holds depths of rain."""

    units: RainUnit | None = None
    """The unit of the rain, if the file does not name it. A rate is multiplied by its step."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year. Needed only if more than one fits every date."""
    date_format: Annotated[str, AfterValidator(_date_format)] | None = None
    """A pattern such as `"%y%j"`; `"unix"`; or `"serial"`, a spreadsheet's count of days."""
    month_names: Annotated[list[str], AfterValidator(_twelve)] = []
    """The file's twelve names for the months, from January."""
    year_offset: int = Field(0, ge=-10_000, le=10_000)
    """What to add to years of another era, such as `-543` for the Buddhist era."""
    shape: Literal["long", "wide", "days", "months", "years", "times", "dates"] | None = None
    """What the columns of rain are: one (`long`), or one for each gauge (`wide`), day of the
    month, month, year, time of day or date."""
    element: str | None = None
    """In a table with a column of elements, the word that marks the rows of rain."""
    trace: Marks = []
    """More marks for a trace, which is read as 0, such as `[-1]`."""


class SeriesReading(RainReading):
    """The [reading.daily] and [reading.subdaily] tables."""

    stamps: Literal["start", "end"] | None = None
    """Which end of its step a time labels. By default the start, unless the file says otherwise."""
    flags: dict[str, Literal["observed", "estimated", "suspect", "accumulated", "missing"]] = {}
    """What the marks in the `status` column mean, as in `{ 8 = "missing", X = "suspect" }`."""
    absent: Literal["dry", "missing"] | None = None
    """What a step with no row is. By default missing, unless the gauge never lists a dry step."""
    running_total: bool | None = None
    """`true` differences a total that rises until it is reset. Unset, such a series is refused."""
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    """The zone of sub-daily times that state none: `"Europe/Dublin"`, or an offset, `"+01:00"`."""
    step: Annotated[str, AfterValidator(_subdaily_step)] | None = None
    """The sub-daily step, such as `"5min"`. By default the times show it; tips go by the minute."""
    tip_mm: float | None = Field(None, gt=0, le=10)
    """The rain in one tip of a bucket, for a sub-daily file that counts or lists tips."""


class EventReading(RainReading):
    """The [reading.events] table."""

    durations: list[Duration] = []
    """The duration of each column of rain, such as `["1h", "1d"]`, if the file does not say."""


class MaximaReading(EventReading):
    """The [reading.maxima] table."""

    step: Annotated[str, AfterValidator(_tidy_step)] | None = None
    """The step of the records behind the maxima, such as `"1d"`, or `"sliding"`."""


class RasterReading(Section):
    """The [reading.elevation] and [reading.saar] tables."""

    crs: str | None = None
    """The CRS of a raster that states none."""


class VectorReading(Section):
    """The [reading.boundary] table."""

    crs: str | None = None
    """The CRS of a file that states none."""
    layer: str | None = None
    """The layer to read, if the file has several."""


class Reading(Section):
    """The [reading] table: one table for each input."""

    stations: StationReading = StationReading()
    """How to read the table of gauges."""
    daily: SeriesReading = SeriesReading()
    """How to read daily rain."""
    monthly: RainReading = RainReading()
    """How to read monthly totals."""
    accumulations: RainReading = RainReading()
    """How to read totals over several days."""
    subdaily: SeriesReading = SeriesReading()
    """How to read series at steps under a day."""
    events: EventReading = EventReading()
    """How to read storms above a threshold."""
    maxima: MaximaReading = MaximaReading()
    """How to read ready-made annual maxima."""
    gridded: GriddedReading = GriddedReading()
    """How to read gridded rainfall."""
    elevation: RasterReading = RasterReading()
    """How to read the elevation raster."""
    saar: RasterReading = RasterReading()
    """How to read the raster of mean annual rainfall."""
    boundary: VectorReading = VectorReading()
    """How to read the boundary."""
