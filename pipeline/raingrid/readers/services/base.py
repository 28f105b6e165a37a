"""What the reader of a weather service's files must provide, and the tools that readers share."""

import re
from collections.abc import Callable, Mapping
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raingrid.gauges.records import Status
from raingrid.readers.contents import Contents
from raingrid.readers.layout import Layout
from raingrid.readers.tables.cells import Table, trim
from raingrid.readers.tables.delimited import Dialect, read_pieces
from raingrid.readers.tables.dialects import find_dialect
from raingrid.readers.tables.headings import parse_heading
from raingrid.readers.tables.sources import LayoutError, Source
from raingrid.readers.tables.table import joined

HEAD_BYTES = 2**14  # enough for long notes, or a header of hundreds of columns
# The flag of a finding which says that an hourly product gave daily rows.
SUMMED_TO_DAYS = "summed_to_days"


class Reader(Protocol):
    """One service's layouts, units and flags. A module with these three names is a Reader."""

    NAME: str  # the service and its product, as a user knows them

    def matches(self, head: bytes) -> bool:
        """Whether a file is this service's, from the first HEAD_BYTES of its text in UTF-8."""

    def read(self, source: Source, contents: Contents) -> Layout:
        """Add the file's rain, stations and findings to the contents, and say how it was read."""


class CompanionFileError(LayoutError):
    """A file that a service publishes beside its records. It is listed and passed over."""


def header_with(*headings: str) -> re.Pattern[bytes]:
    """A pattern that finds a line with all these headings, in any order, case and spacing."""
    spellings = (heading.replace("_", "[ _]") for heading in headings)
    line = "".join(rf"(?=.*\b(?:{spelling})\b)" for spelling in spellings)
    return re.compile(f"^{line}".encode(), re.I | re.M)


def read_delimited(source: Source, *headings: str) -> Table:
    """The table whose header is the line with the most of these headings."""
    return read_rows(source, find_dialect(source, _recogniser(headings)))


def read_columns(source: Source, *headings: str) -> Table:
    """Those of these columns that a long file has, and no others."""
    wanted = _recogniser(headings)

    def narrowed(piece: Table) -> Table:
        return piece.only([place for place, heading in enumerate(piece.header) if wanted(heading)])

    return joined(map(narrowed, read_pieces(source, find_dialect(source, wanted))))


def read_rows(source: Source, dialect: Dialect) -> Table:
    """The whole table of a known dialect."""
    return next(read_pieces(source, dialect, [source.text]))


def read_fixed_width(
    source: Source, spans: Mapping[str, tuple[int, int]], skip: str | None = None
) -> Table:
    """Each field is a slice of a line. Blank lines go, as do those that start with ``skip``."""
    texts = pc.split_pattern(pa.array([source.text.decode()]), "\n").flatten()
    kept = pc.not_equal(trim(texts), "")
    if skip:
        kept = pc.and_not(kept, pc.starts_with(texts, skip))
    texts, lines = texts.filter(kept), np.flatnonzero(kept.to_numpy(False)) + 1
    columns = [trim(pc.utf8_slice_codeunits(texts, *span)) for span in spans.values()]
    return Table(source, list(spans), columns, lines)


def each_cell(table: Table, column: int, decode: Callable[[str], float]) -> np.ndarray:
    """What a function makes of each of a column's cells."""
    words, codes = table.coded(column)
    return np.array([decode(word) for word in words])[codes]


def flags_in(table: Table, column: int | None) -> np.ndarray:
    """A column's flags as short strings, all empty if the file has no such column."""
    if column is None:
        return np.full(len(table), "")
    words, codes = table.coded(column)
    # A program that has read 2 as a number may write it back as 2.0.
    return np.array([word.removesuffix(".0")[:16] for word in words], str)[codes]


def marked(flags: np.ndarray, letters: str) -> np.ndarray:
    """Which flags are one of these letters."""
    return np.isin(flags, list(letters))


def status_of(
    suspect: np.ndarray | bool = False,
    accumulated: np.ndarray | bool = False,
    estimated: np.ndarray | bool = False,
) -> np.ndarray:
    """Each row's status: the first of these that is true of it, or else observed."""
    status = np.zeros(np.broadcast(suspect, accumulated, estimated).shape, np.uint8)
    for rows, meaning in (
        (estimated, Status.ESTIMATED),
        (accumulated, Status.ACCUMULATED),
        (suspect, Status.SUSPECT),
    ):
        status[np.asarray(rows, bool)] = meaning
    return status


def _recogniser(headings: tuple[str, ...]) -> Callable[[str], str | None]:
    known = {parse_heading(heading).whole: heading for heading in headings}
    return lambda heading: known.get(parse_heading(heading).whole)
