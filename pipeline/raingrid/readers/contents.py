"""What one file held, in arrays that are cheap to make, to keep and to join."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from math import nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raingrid.hydrology.durations import DAY_MIN
from raingrid.readers.layout import Layout
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.sources import Source
from raingrid.storage.arrays import Spill

_MOST_LAYOUTS = 100  # in a manifest, which every query has to read
# Of two rows for one time, that of higher precedence counts.
_READING = [("rain_mm", "f4"), ("status", "u1"), ("precedence", "u1"), ("absent", "u1")]
# By input. Days and minutes count from 1970, and label the start of a step.
ROW_TYPES = {
    # `dated_by_end` says that the table's heading, and no setting, put the date a day later.
    "daily": np.dtype([("day", "i4"), *_READING, ("dated_by_end", "?")]),
    "subdaily": np.dtype([("minute", "i4"), ("span_min", "i4"), *_READING]),
    # The day is the last of those in the total; `days` is 0 if their number is not known.
    # A total from a `separate` table has yet to be dated as the gauge's days are.
    "accumulations": np.dtype([("day", "i4"), ("days", "i4"), *_READING, ("separate", "?")]),
    "monthly": np.dtype([("month", "i4"), ("rain_mm", "f8")]),
    "events": np.dtype([("minute", "i4"), ("duration_min", "f8"), ("rain_mm", "f8")]),
    "maxima": np.dtype(
        [("year", "i4"), ("duration_min", "f8"), ("rain_mm", "f8"), ("step_min", "f8")]
    ),
}


class Absent(IntEnum):
    """What the steps beside a row are, if they have no row of their own."""

    MISSING = 0
    MAYBE_DRY = 1  # its table lists no dry step; the gauge's whole record decides
    DRY = 2


class Rows(NamedTuple):
    """One gauge's rows of one kind. A row has no depth only to mark a gap among wet steps."""

    kind: str
    station_id: str
    values: np.ndarray
    from_file_name: bool = False  # the table itself did not name the gauge
    other_names: tuple[str, ...] = ()  # what else the gauge may then be called, as by a title
    path: str = ""  # of its table, if that is one of the user's own
    unit_assumed: bool = False  # nothing stated the unit, so the values were taken as mm

    def kept_in(self, spill: Spill) -> "Rows":
        return self._replace(values=spill.keep(self.values))


class Station(NamedTuple):
    """A gauge as a table describes it."""

    station_id: str
    path: str
    line: int | None
    name: str = ""
    lon: float = nan
    lat: float = nan
    easting: float = nan
    northing: float = nan
    elevation_m: float = nan
    saar_mm: float = nan
    crs: str | None = None  # of the easting and northing, where the format fixes it
    moves: bool = False  # the format lists each place where the gauge has stood
    other_ids: dict[str, str] | None = None  # by heading, from columns that could also be the id


class Finding(NamedTuple):
    """A row of quality.csv."""

    station_id: str
    flag: str
    reason: str
    when: str = ""
    value_mm: float = nan
    action: str = "dropped"


class Gauges(NamedTuple):
    """Which gauge each row of a table belongs to."""

    ids: list[str]
    codes: np.ndarray | None = None  # places in ids; None if there is one gauge
    from_file_name: bool = False
    other_names: tuple[str, ...] = ()


class Description(NamedTuple):
    """How one table was read."""

    path: str
    layout: Layout
    steps_min: list[int]  # of its series, finest first

    def __str__(self) -> str:
        return f"{Path(self.path).name}: {self.layout.summary()}"


@dataclass
class Contents:
    """Whatever was read from a file."""

    rows: list[Rows] = field(default_factory=list)
    stations: list[Station] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    warnings: list[tuple[str, str]] = field(default_factory=list)  # message, file
    # Why each table that was passed over could not be read: cause, path and line.
    layout_errors: list[tuple[str, str, int | None]] = field(default_factory=list)
    descriptions: list[Description] = field(default_factory=list)

    def add(
        self,
        kind: str,
        gauges: Gauges,
        kept: Any = True,
        gaps: Any = False,
        **columns: Any,
    ) -> None:
        """Add the rows that have a depth, gauge by gauge, and any that are to mark gaps."""
        values = np.zeros(len(columns["rain_mm"]), ROW_TYPES[kind])
        for name, column in columns.items():
            values[name] = column
        kept = np.asarray(kept) & (~np.isnan(columns["rain_mm"]) | gaps)
        naming = (gauges.from_file_name, gauges.other_names)
        if gauges.codes is None and len(values) and kept.all():  # the usual file, with no copy
            self.rows.append(Rows(kind, gauges.ids[0], values, *naming))
            return
        for station_id, places in places_by_gauge(gauges, kept):
            self.rows.append(Rows(kind, station_id, values.take(places), *naming))

    def extend(self, other: "Contents") -> None:
        for each in fields(self):
            getattr(self, each.name).extend(getattr(other, each.name))

    def describe(self, source: Source, layout: Layout, is_own: bool) -> None:
        """Note how a source was read, once its rows, and no others, have been added."""
        steps_min = set()
        for rows in self.rows:
            if rows.kind == "daily":
                steps_min.add(DAY_MIN)
            elif rows.kind == "subdaily":
                steps_min.update(np.flatnonzero(np.bincount(rows.values["span_min"])).tolist())
        layout = layout if self.rows or is_own else replace(layout, rain=(), evidence={})
        self.descriptions.append(Description(source.path, layout, sorted(steps_min - {0})))
        noted = {"path": source.path if is_own else "", "unit_assumed": layout.unit_assumed}
        self.rows = [rows._replace(**noted) for rows in self.rows]  # type: ignore[arg-type]

    def leave_out(
        self, table: Table, gauges: Gauges, rows: np.ndarray, flag: str, why: str
    ) -> None:
        """List rows of a table as left out, in one finding for each gauge."""
        for station_id, places in places_by_gauge(gauges, rows):
            where = f"{table.source.name}, line {table.lines[places[0]]}"
            more = f", and {len(places) - 1} more" if len(places) > 1 else ""
            self.findings.append(Finding(station_id, flag, f"{where}{more}: {why}"))


def layouts_read(descriptions: Iterable[Description]) -> list[dict[str, Any]]:
    """For a manifest: each different layout, with its evidence and the tables that have it."""
    alike: dict[str, dict[str, Any]] = {}
    for path, layout, _ in descriptions:
        found = {
            "format": layout.format,
            "settings": layout.settings(),
            "evidence": dict(layout.evidence),
        }
        entry = alike.setdefault(repr(found), {"first": Path(path).name, "tables": 0, **found})
        entry["tables"] += 1
    return sorted(alike.values(), key=lambda entry: -entry["tables"])[:_MOST_LAYOUTS]


def places_by_gauge(gauges: Gauges, kept: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """The places of the kept rows of each gauge that has any."""
    places = np.flatnonzero(kept)
    if not len(places):
        return []
    if gauges.codes is None:
        return [(gauges.ids[0], places)]
    places = places[np.argsort(gauges.codes[places], kind="stable")]
    codes = gauges.codes[places]
    groups = np.split(places, np.flatnonzero(np.diff(codes)) + 1)
    return [(gauges.ids[gauges.codes[group[0]]], group) for group in groups]


def gauges_in(table: Table, column: int | None) -> Gauges:
    """The gauges of a column of ids, or else the one that the file is named for."""
    if column is None:
        return Gauges([table.source.stem], from_file_name=True)
    return Gauges(*table.labels(column))


def numbered_gauges(table: Table, column: int) -> Gauges:
    """For publishers that pad a station's number with zeros in some files and not in others."""
    ids, codes = table.labels(column)
    return Gauges([each.lstrip("0") or each for each in ids], codes)
