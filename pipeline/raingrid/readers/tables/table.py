"""Small tables that a user brings, such as sites or storm profiles, read whole by heading."""

import logging
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from raingrid.config.reading import TableReading
from raingrid.errors import InputError
from raingrid.readers.tables import dates, formats, numbers
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.delimited import read_pieces
from raingrid.readers.tables.dialects import Recogniser, find_dialect
from raingrid.readers.tables.headings import LENGTHS_MM, parse_heading, rank
from raingrid.readers.tables.sources import LayoutError, Source, open_sources
from raingrid.readers.tables.spellings import month_number

log = logging.getLogger(__name__)

Kind = Literal["text", "number", "integer", "time", "duration"]
Result = TypeVar("Result")


def read_table(
    path: str | PathLike[str],
    columns: Mapping[str, Kind],
    optional: Collection[str] = (),
) -> pd.DataFrame:
    """The named columns of a small table, indexed by line, so that a caller can name one.

    Lengths are converted to the unit that ends a column's name, and durations to minutes.
    Only an optional column may have empty cells; if it is absent, it is left out.
    """

    def typed(table: Table) -> pd.DataFrame:
        places = {
            name: table.find(name) if name in optional else table.require(name) for name in columns
        }
        frame = pd.DataFrame(index=pd.Index(table.lines.astype(int), name="line"))
        for name, place in places.items():
            if place is not None:
                frame[name] = _values(table, place, name, columns[name])
                empty = (frame[name].isna() | frame[name].eq("")).to_numpy()
                if name not in optional and empty.any():
                    raise table.error(f"column {table.header[place]!r} has no value", empty)
                if columns[name] == "integer" and not empty.any():
                    frame[name] = frame[name].astype(int)
        return frame

    return pd.concat(read_each(Path(path), list(columns), typed))


def read_each(path: Path, names: Sequence[str], read: Callable[[Table], Result]) -> list[Result]:
    """Read the tables in a file, passing over sheets and members that lack the columns."""
    results, layout_errors = [], []
    for source in open_sources(path, TableReading()):
        try:
            results.append(read(open_table(source, names)))
        except LayoutError as error:
            layout_errors.append(error)
        for warning in dict.fromkeys(source.warnings):
            log.warning("%s: %s", source.name, warning)
    if not results:
        raise layout_errors[0] if layout_errors else InputError("the archive is empty", path)
    for each in layout_errors:
        log.warning("not read: %s", each)
    return results


def open_table(source: Source, names: Sequence[str]) -> Table:
    """Split a source into cells. The names are those of the columns that it may have."""
    if read := formats.READERS.get(formats.format_of(source)):
        return joined(read(source))
    return joined(read_pieces(source, find_dialect(source, recogniser(source, names))))


def recogniser(source: Source, names: Sequence[str]) -> Recogniser:
    """A function that knows the headings of these columns: as usually spelt, or as stated."""
    mapped = {parse_heading(theirs).whole: ours for ours, theirs in source.options.columns.items()}

    def recognise(heading: str) -> str | None:
        known = (name for name in names if rank(heading, name) is not None)
        return mapped.get(parse_heading(heading).whole) or next(known, None)

    return recognise


def joined(pieces: Iterable[Table]) -> Table:
    """One table from its pieces."""
    first, *others = pieces
    if not others:
        return first
    if any(other.header != first.header for other in others):
        raise first.source.error("it holds tables with different columns; split it")
    columns = zip(*(piece.columns for piece in (first, *others)), strict=True)
    lines = np.concatenate([piece.lines for piece in (first, *others)])
    return replace(others[-1], columns=[*map(pa.concat_arrays, columns)], lines=lines)


def _values(table: Table, column: int, name: str, kind: Kind) -> np.ndarray:
    if kind == "text":
        return table.texts(column)
    if kind == "time":
        return dates.times(table, column)
    if kind == "duration":
        return numbers.durations_min(table, column)
    if kind == "integer":
        special = month_number if name == "month" else lambda word: None
        return numbers.whole_numbers(table, column, -(2**31), 2**31, special)
    unit = parse_heading(name).unit
    return (
        numbers.lengths(table, column, unit)
        if unit in LENGTHS_MM
        else numbers.numbers(table, column)
    )
