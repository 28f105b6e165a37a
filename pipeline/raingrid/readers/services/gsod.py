"""NOAA's Global Surface Summary of the Day: CSV, the older .op text, and isd-history.csv."""

import re

import numpy as np
import pyarrow.compute as pc

from raingrid.readers import steps
from raingrid.readers.contents import Contents, gauges_in
from raingrid.readers.detect.values import stated_depth_unit
from raingrid.readers.layout import Layout
from raingrid.readers.services.base import (
    flags_in,
    header_with,
    marked,
    read_delimited,
    read_fixed_width,
    status_of,
)
from raingrid.readers.station_tables import add_stations, add_stations_in_records, position_columns
from raingrid.readers.tables import dates, numbers
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.sources import Source

NAME = "NOAA Global Summary of the Day"

_CSV = header_with("station", "date", "prcp", "frshtt|dewp")
# Summaries that were ordered with few columns are known by their ids of eleven digits, or of
# ten if a spreadsheet has taken the leading zero.
_FEW_COLUMNS = re.compile(rb"\bPRCP_ATTRIBUTES\b.*\n.*(?<![\w.])[A\d]\d{9,10}\b", re.I)
_OP = re.compile(rb"\A\s*STN--- WBAN +YEARMODA")
_HISTORY = header_with("usaf", "wban", "ctry", "lat", "lon")
_OP_SPANS = {
    "USAF": (0, 6),
    "WBAN": (7, 12),
    "DATE": (14, 22),
    "PRCP": (118, 123),
    "PRCP_ATTRIBUTES": (123, 124),
}
_GAP_IN, _GAP_MM = 99.99, 999.9
_PART_OF_DAY = "ABCE"  # reports cover 6, 12 or 18 hours; D, F and G cover all 24
_UNMEASURED = "HI"  # a zero beside reports of rain; a zero for want of any report


def matches(head: bytes) -> bool:
    return any(layout.search(head) for layout in (_CSV, _FEW_COLUMNS, _OP, _HISTORY))


def read(source: Source, contents: Contents) -> Layout:
    if _HISTORY.search(source.head):
        table = _with_ids(read_delimited(source, "usaf", "wban", "lat", "lon"))
        gauges = gauges_in(table, table.published("station"))
        add_stations(table, gauges, position_columns(table, required=True), contents)
        return Layout.published(NAME)
    if _OP.match(source.head):
        return _read_days(_with_ids(read_fixed_width(source, _OP_SPANS, skip="STN---")), contents)
    return _read_days(read_delimited(source, "station", "date", "prcp"), contents)


def _with_ids(table: Table) -> Table:
    """A station's id is its two numbers, one after the other."""
    usaf, wban = (table.columns[table.published(name)] for name in ("usaf", "wban"))
    ids = pc.binary_join_element_wise(pc.utf8_lpad(usaf, 6, "0"), pc.utf8_lpad(wban, 5, "0"), "")
    table.header, table.columns = [*table.header, "STATION"], [*table.columns, ids]
    return table


def _read_days(table: Table, contents: Contents) -> Layout:
    gauges = gauges_in(table, table.published("station"))
    timestamps = dates.times(table, table.published("date"))
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    day = steps.day_numbers(table, gauges, timestamps, kept, steps.times_label_ends(table))
    column = table.require("rain_mm")
    written, unit = numbers.numbers(table, column), stated_depth_unit(table, column)
    if unit is None:
        doubt = "marks a gap in summaries that were ordered in mm, and not in inches as usual"
        table.ask(column, written == _GAP_MM, doubt, {"units": ['"mm"']}, "head it PRCP (mm)")
    kept &= ~np.isin(written, (_GAP_IN, _GAP_MM))
    flags = flags_in(table, table.headed("prcp_attributes"))
    unmeasured = kept & marked(flags, _UNMEASURED) & (written == 0)
    why = "flag H or I says that the zero was not measured"
    contents.leave_out(table, gauges, unmeasured, "incomplete_reading", why)
    contents.add(
        "daily",
        gauges,
        kept & ~unmeasured,
        day=day,
        rain_mm=numbers.depths_mm(table, column, unit or "in"),
        status=status_of(estimated=marked(flags, _PART_OF_DAY)),
    )
    add_stations_in_records(table, gauges, contents)
    return Layout.published(NAME, unit or "in")
