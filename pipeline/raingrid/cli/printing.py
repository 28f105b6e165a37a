"""Results on standard output: tables for people, CSV or JSON for programs."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from raingrid.atlas.flags import explained
from raingrid.atlas.places import Columns
from raingrid.atlas.results import DepthTable, depth_tables
from raingrid.cli.options import OutputFormat
from raingrid.storage.json_files import plain

if TYPE_CHECKING:
    import pandas as pd

_DEPTH_COLUMN = re.compile(r".*_(mm|in)(_h)?")
# Of design depths in mm, as in a build's own tables. The steps of a storm need more to add up.
DESIGN_DECIMALS = 4
_DECIMALS = 6
_ROUNDED_ENDINGS = (
    "return_period",
    "recurrence_interval",
    "climate_factor",
    "area_km2",
    "arf",
    "ratio",
    "risk",
)
# With more frequencies than this, the confidence intervals have a table of their own.
_INTERVALS_BESIDE_AT_MOST = 4


def print_table(
    frame: "pd.DataFrame", output_format: OutputFormat, mm_decimals: int = _DECIMALS
) -> None:
    """One line a row."""
    if output_format == OutputFormat.CSV:
        from raingrid.writers.spreadsheet import write_csv

        decimals = {name: places for name in frame if (places := _decimals(str(name), mm_decimals))}
        write_csv(frame.round(decimals), sys.stdout)
    elif output_format == OutputFormat.JSON:
        print(frame.to_json(orient="records", date_format="iso", force_ascii=False))
    else:
        rows = [[_cell(value) for value in row] for row in frame.itertuples(index=False)]
        print_aligned([list(map(str, frame.columns)), *rows])
        print_flags(frame.get("flags", ()))


def print_own_columns(columns: Columns, output_format: OutputFormat) -> None:
    """CSV or JSON without the import of pandas, for a few rows that hold no text of the user's."""
    if output_format == OutputFormat.JSON:
        rows = zip(*plain(columns).values(), strict=True)
        print(
            json.dumps([dict(zip(columns, row, strict=True)) for row in rows], ensure_ascii=False)
        )
        return
    rounded = {
        name: values.round(places) if (places := _decimals(name, DESIGN_DECIMALS)) else values
        for name, values in columns.items()
    }
    for row in (columns, *zip(*plain(rounded).values(), strict=True)):
        cells = ("" if value is None else str(value).removesuffix(".0") for value in row)
        print(",".join(f'"{cell}"' if ";" in cell or "," in cell else cell for cell in cells))


def _decimals(column: str, mm_decimals: int) -> int | None:
    """For CSV, which people open in spreadsheets. JSON and Python keep every digit."""
    if _DEPTH_COLUMN.fullmatch(column):
        return mm_decimals + ("_in" in column)
    if column in ("easting", "northing"):
        return 3
    return _DECIMALS if column.endswith(_ROUNDED_ENDINGS) else None


def print_depths(depths: "Columns | pd.DataFrame", column: str) -> None:
    """One table for each site or catchment in a result of ``point`` or ``catchments``."""
    columns = {name: np.asarray(depths[name]) for name in depths}
    for number, table in enumerate(depth_tables(columns, column)):
        print(("\n" if number else "") + table.title)
        if table.has_values:
            _print_values(table)
        for note in table.notes:
            print(note)


def _print_values(table: DepthTable) -> None:
    is_narrow = len(table.headings) <= _INTERVALS_BESIDE_AT_MOST
    cells, intervals = table.values, table.intervals(" to " if is_narrow else "-")
    if intervals and is_narrow:
        cells = [
            f"{cell} ({pair})" if pair else cell
            for cell, pair in zip(cells, intervals, strict=True)
        ]
    cells = [cell + (mark or " ") for cell, mark in zip(cells, table.marks, strict=True)]
    print_aligned([["duration", *(f"{text} " for text in table.headings)], *table.laid_out(cells)])
    if intervals and is_narrow:
        print("90% confidence intervals are in brackets")
    elif intervals:
        print("90% confidence intervals")
        print_aligned([["duration", *table.headings], *table.laid_out(intervals)])
    for title, shown in table.companions.items():
        print(title)
        print_aligned([["duration", *table.headings], *table.laid_out(shown)])


def print_aligned(rows: Sequence[Sequence[str]], left: Iterable[bool] = ()) -> None:
    """The first column and those marked in ``left`` to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    to_left = {0, *(column for column, is_left in enumerate(left) if is_left)}
    for row in rows:
        cells = [
            cell.ljust(width) if column in to_left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        print("  ".join(cells).rstrip())


def print_flags(flags: Iterable[str]) -> None:
    for line in explained(flags):
        print(f"  {line}")


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if value != value:
        return "-"
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
