"""How a table is laid out: all that must be known to read it, and the evidence for each guess."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from raingrid.errors import InputError
from raingrid.hydrology.durations import duration_label
from raingrid.readers.calendars import Calendar
from raingrid.readers.tables.cells import column_name
from raingrid.readers.tables.dates import ORDERS
from raingrid.readers.tables.delimited import Dialect
from raingrid.readers.tables.formats import TEXT

STATED, ASSUMED = "stated in the settings", "assumed"
# Settings that are never detected.
ONLY_STATED = ("absent", "running_total", "step", "year_offset", "month_names", "footer_lines")
TIPS = "tips"  # the unit of a column that counts a bucket's tips

_SHAPES = {
    "long": "a row for each reading",
    "wide": "a column for each gauge",
    "days": "a month a row, with a column for each day",
    "months": "a column for each month",
    "years": "a column for each year",
    "times": "a day a row, with a column for each time of day",
    "dates": "a gauge a row, with a column for each date",
    "durations": "a column for each duration",
}
_UNITS = {"0.1mm": "tenths of a mm", "in": "inches", "0.01in": "hundredths of an inch"}


class RainColumn(NamedTuple):
    """A column that holds rain."""

    place: int | None  # None if there is none, as each row is one tip of a bucket
    heading: str = ""
    unit: str = ""  # empty until it is detected
    gauge: str = ""  # in a table with a column for each gauge
    number: float = 0  # its year, its month or its duration in minutes, if the heading gives one
    flags: int | None = None  # the place of its column of flags
    period_min: int | None = None  # of a unit such as mm/day, which is a rate at a shorter step
    shift: int = 0  # where tables stand side by side, the place of its table's first column


@dataclass(frozen=True)
class Layout:
    """What detection found, or the settings stated. ``parse`` needs nothing else."""

    kind: str = ""  # the key in [inputs]
    format: str = TEXT  # or a format such as Parquet, or the name of a weather service
    encoding: str | None = None
    dialect: Dialect | None = None  # of text
    headings: tuple[str, ...] = ()
    shape: str = ""  # a key of _SHAPES
    calendar: Calendar | None = None  # of a series whose columns are days, months or the like
    columns: Mapping[str, int] = field(default_factory=dict)  # places, by role; all but the rain's
    rain: tuple[RainColumn, ...] = ()  # in a calendar, the one column that its cells are stacked in
    other_ids: tuple[int, ...] = ()  # in a table of stations, other columns that could be the id
    filled_down: tuple[str, ...] = ()  # roles that are written only where they change
    element: str | None = None  # marks the rows of rain; by default any word for rain does
    decimal: str | None = None
    date_format: str | None = None  # as for dates.times
    stamps: str | None = None  # which end of its step a time labels, if anything says
    timezone: str | None = None
    missing: frozenset[str] = frozenset()  # besides the usual marks
    trace: frozenset[str] = frozenset()
    flags: Mapping[str, str] = field(default_factory=dict)  # meanings, by mark in lower case
    tip_mm: float | None = None
    absent: str | None = None
    running_total: bool | None = None
    step: str | None = None
    year_offset: int | None = None
    month_names: Sequence[str] = ()
    footer_lines: int | None = None
    gauge_names: tuple[str, ...] = ()  # for a table with no ids, the likeliest first
    position: tuple[float, float] | None = None  # the longitude and latitude in its title
    station_lines: tuple[int, ...] = ()  # of rows under the header that describe the gauges
    evidence: Mapping[str, str] = field(default_factory=dict)  # by the name of a setting

    @classmethod
    def published(cls, service: str, unit: str = "", evidence: str = "the format") -> "Layout":
        """The layout of a weather service's file. A list of stations has no unit."""
        rain = (RainColumn(None, unit=unit),) if unit else ()
        return cls(format=service, rain=rain, evidence={"units": evidence} if unit else {})

    def because(self, evidence: str, *names: str, **fields: Any) -> "Layout":
        """A copy with other fields, and the evidence for them, or for the named settings."""
        reasons = {**self.evidence, **dict.fromkeys(names or fields, evidence)}
        return replace(self, evidence=reasons, **fields)

    @property
    def units(self) -> list[str]:
        return list(dict.fromkeys(column.unit for column in self.rain if column.unit))

    @property
    def unit_assumed(self) -> bool:
        """Whether the rain is taken as mm because nothing states its unit."""
        return self.evidence.get("units", "").startswith(ASSUMED)

    def summary(self) -> str:
        """The format or the shape, and the unit."""
        units = (
            f"tips of {self.tip_mm:g} mm" if unit == TIPS else _UNITS.get(unit, unit)
            for unit in self.units
        )
        unit = " and ".join(units) + " (assumed)" * self.unit_assumed
        if self.rain and (period_min := self.rain[0].period_min):
            unit += f" per {duration_label(period_min)}"
        shape = _SHAPES.get(self.shape, "") if self.format == TEXT else self.format
        return "; ".join(filter(None, [shape, unit]))

    def settings(self) -> dict[str, Any]:
        """The layout as the keys of a [reading] table, which would state it in full."""
        dialect, is_order = self.dialect, self.date_format in ORDERS
        is_by_row_or_period = "unit" in self.columns or any(
            each.unit == TIPS or each.period_min for each in self.rain
        )
        stated = {
            "encoding": self.encoding,
            "delimiter": dialect and not dialect.widths and dialect.delimiter,
            "widths": dialect and list(dialect.widths),
            "header_line": dialect and dialect.header_line,
            "first_line": dialect and dialect.first_line,
            "shape": self.shape if self.shape != "durations" else None,
            "columns": self._column_names(),
            "durations": self.shape == "durations"
            and [duration_label(c.number) for c in self.rain],
            "element": self.element,
            "units": self.units[0] if len(self.units) == 1 and not is_by_row_or_period else None,
            "tip_mm": self.tip_mm,
            "decimal": self.decimal,
            "date_order" if is_order else "date_format": self.date_format,
            "missing": sorted(self.missing),
            "trace": sorted(self.trace),
            "flags": dict(self.flags),
            **{name: getattr(self, name) for name in ("stamps", "timezone", *ONLY_STATED)},
        }
        return {
            key: value
            for key, value in stated.items()
            if value or (key in ("header_line", "running_total") and value is not None)
        }

    def lines(self) -> Iterator[str]:
        """Each setting as a line of TOML, with its evidence as a comment."""
        for key, value in self.settings().items():
            evidence = self.evidence.get("date_format" if key == "date_order" else key)
            yield f"{key} = {toml(value)}" + (f"  # {evidence}" if evidence else "")

    def _column_names(self) -> dict[str, str]:
        names = {role: column_name(self.headings, place) for role, place in self.columns.items()}
        in_calendar = list(self.calendar.columns) if self.calendar else None
        places = in_calendar or [each.place for each in self.rain if each.place is not None]
        if len(places) == 1:
            names["tips" if self.units == [TIPS] else "rain_mm"] = column_name(
                self.headings, places[0]
            )
        elif places and places == list(range(places[0], places[-1] + 1, places[1] - places[0])):
            by = places[1] - places[0]
            names["rain_mm"] = f"columns {places[0] + 1}-{places[-1] + 1}" + f" by {by}" * (by > 1)
        if len(self.rain) == 1 and not self.calendar and self.rain[0].flags is not None:
            names["status"] = column_name(self.headings, self.rain[0].flags)
        return names


def toml(value: Any) -> str:
    """A setting's value as TOML.

    >>> toml({"rain_mm": "N", "-9": [1]})
    '{ rain_mm = "N", "-9" = [1] }'
    """
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    keys = (key if re.fullmatch(r"\w+", key, re.ASCII) else toml(key) for key in value)
    return (
        "{ "
        + ", ".join(f"{k} = {toml(v)}" for k, v in zip(keys, value.values(), strict=True))
        + " }"
    )


def show_layout(error: InputError, layout: Layout) -> None:
    """Add to a refusal the layout as far as it was understood."""
    if lines := list(layout.lines()):
        top = f"\nThe layout so far, of which any line can be set under [reading.{layout.kind}]:"
        error.cause += top + "".join(f"\n    {line}" for line in lines)
