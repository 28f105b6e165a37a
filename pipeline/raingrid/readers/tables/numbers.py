"""Cells as numbers, whatever marks their decimals, thousands, gaps and traces."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raingrid.errors import InputError
from raingrid.hydrology.durations import parse_duration
from raingrid.readers.tables import notes
from raingrid.readers.tables.cells import Table, as_toml, is_blank, is_text
from raingrid.readers.tables.headings import (
    LENGTHS_MM,
    SIZES_MM,
    TIMES_MIN,
    parse_heading,
    unit_named,
)

_MISSING = re.compile(
    r"-+|[–—?.·…]|\.{3}|\*+|/+|m|missing|n[./]?d\.?|n\.a\.?|no ?data|s/?d|lücke|-?1\.#(ind|qnan)",
    re.I,
)
_DRY = re.compile(r"t|tr\.?|traces?|tce|ip|< ?0?[.,]\d+|nil|dry", re.I)  # or all but
_MISSING_NUMBERS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -32768)
_MISSING_DEPTHS = (-99, -99.9, -99.99)  # which could be longitudes
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}([{group} ']\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_MOST_MARKS = 8  # more unknown words than this are no marks for gaps
_LOOKALIKES = str.maketrans("−\xa0\u202f\u2009’\u2032", "-   ''")
_ANGLE = re.compile(
    r"([-+nsew]?) ?(\d+(?:\.\d+)?)(?:[°º:d ]+(\d+(?:\.\d+)?)(?:[': ]+(\d+(?:\.\d+)?))?)?"
    r"[°º'\"″ ]*([nsew]?)"
)

# Reads a word that is not a plain number, or gives None.
Special = Callable[[str], float | None]


def numbers(table: Table, column: int, special: Special = lambda word: None) -> np.ndarray:
    """A column as float64, with NaN where a value is missing."""
    values = _plain(table, column)
    if values is None:
        values = _spelt(table, column, special)
    table.refuse(column, abs(values) > 1e30, "is not a number")
    return _without(values, _MISSING_NUMBERS)


def whole_numbers(
    table: Table, column: int, lowest: int, highest: int, special: Special = lambda word: None
) -> np.ndarray:
    values = numbers(table, column, special)
    wrong = (values < lowest) | (values > highest) | (values % 1 > 0)
    table.refuse(column, wrong, f"is not a whole number from {lowest} to {highest}")
    return values


def lengths(table: Table, column: int, unit: str) -> np.ndarray:
    """A column in a unit of length, converted from that in its heading."""
    given = parse_heading(table.header[column]).unit
    size = LENGTHS_MM[given] / LENGTHS_MM[unit] if given in LENGTHS_MM else 1
    return numbers(table, column, _with_unit(LENGTHS_MM, size * LENGTHS_MM[unit])) * size


def depths_mm(
    table: Table,
    column: int,
    unit: str,
    marks: notes.Marks | None = None,
    factor: np.ndarray | float = 1,
) -> np.ndarray:
    """A column of rain in mm, times a factor. A rate is given as the mm in one minute.

    The marks for traces and gaps are by default those that the notes and the settings give.
    """
    marks = marks or notes.marks(table.title, tuple(table.source.setting("trace") or ()))
    size_mm = SIZES_MM[unit] * np.asarray(factor)
    with_unit = _with_unit({} if size_mm.ndim else LENGTHS_MM, size_mm)

    def special(word: str) -> float | None:
        if _DRY.fullmatch(word) or word.casefold() in marks.trace:
            return 0.0
        return np.nan if word.casefold() in marks.missing else with_unit(word)

    gaps = (*_MISSING_DEPTHS, *_as_numbers(marks.missing))
    values = _without(numbers(table, column, special), gaps)
    if traces := _as_numbers(marks.trace):
        values = np.where(np.isin(values, traces), 0, values)
    return values if (size_mm == 1).all() else (values * size_mm).round(9)


def legible(table: Table, column: int) -> np.ndarray:
    """The cells that are numbers, NaN for gaps, and infinity for other words. For detection."""
    if (values := _plain(table, column)) is None:
        words, codes = table.coded(column)
        decimal = table.source.options.decimal or table.decimal or "."

        def value(word: str) -> float:
            if reading := _readings(word.rstrip("EeAa*") or word):
                return reading.get(decimal, next(iter(reading.values())))
            if _DRY.fullmatch(word):
                return 0
            return np.nan if is_blank(word) or _MISSING.fullmatch(word) else np.inf

        values = np.array([value(word) for word in words], float)[codes]
    return _without(values, (*_MISSING_NUMBERS, *_MISSING_DEPTHS, 999, 999.9, 9999, 8888))


def has_words(table: Table, column: int) -> bool:
    """Whether a column of text may have a letter or a star. Its bytes are searched, for speed."""
    characters = np.frombuffer(table.columns[column].buffers()[2] or b"", np.uint8)
    return bool(((characters >= ord("A")) | (characters == ord("*"))).any())


def durations_min(
    table: Table, column: int, words: Mapping[str, float] | None = None
) -> np.ndarray:
    """A column of durations: labels such as 6h, or numbers in the unit of the heading."""
    unit = parse_heading(table.header[column]).unit

    def label_min(word: str) -> float | None:
        try:
            return (words or {}).get(word.lower()) if word.isalpha() else parse_duration(word)
        except InputError:
            return None

    size_min = TIMES_MIN.get(unit or "", np.nan)
    labels, codes = table.coded(column)
    labelled_min = np.array([label_min(word) for word in labels], float)[codes]
    bare = numbers(table, column, label_min)
    if np.isnan(size_min):
        fault = "has no unit; write it like 60min or 1h, or head the column duration_min"
        table.refuse(column, np.isnan(labelled_min) & (np.abs(bare) > 0), fault)
    table.refuse(column, bare < 0, "is negative")
    return np.where(np.isnan(labelled_min) & (bare != 0), (bare * size_min).round(6), bare)


def degrees(table: Table, column: int) -> np.ndarray:
    """A column of longitudes or latitudes: decimal, or in degrees, minutes and seconds."""
    return numbers(table, column, angle)


def _plain(table: Table, column: int) -> np.ndarray | None:
    """The quick way, for a column in which every cell is a number as programs write them."""
    cells, options = table.columns[column], table.source.options
    if options.missing or (is_text(cells) and (options.decimal or table.decimal) == ","):
        return None
    if pa.types.is_float32(cells.type) or pa.types.is_temporal(cells.type):
        return None  # by way of text, float32's 0.1 becomes float64's
    try:
        if is_text(cells) and pc.min(pc.binary_length(cells)).as_py() == 0:
            cells = pc.if_else(pc.equal(cells, ""), None, cells)
        return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowException:
        return None


def _spelt(table: Table, column: int, special: Special) -> np.ndarray:
    words, codes = table.coded(column)
    options = table.source.options
    marks = {mark.casefold() for mark in options.missing}
    readings = [{} if word.casefold() in marks else _readings(word) for word in words]
    sure = {mark for reading in readings if len(reading) == 1 for mark in reading}
    decimal = options.decimal or (sure.pop() if len(sure) == 1 else None if sure else table.decimal)
    if not is_text(table.columns[column]):
        decimal = "."
    values, unknown = np.full(len(words), np.nan), []
    for place, (word, reading) in enumerate(zip(words, readings, strict=True)):
        if len(set(reading.values())) == 1:
            values[place] = next(iter(reading.values()))
        elif reading and (decimal or ("." in word and not sure)):
            values[place] = reading[decimal or "."]
        elif reading:
            doubt = f"could be {reading[',']:g} or {reading['.']:g}"
            remedy = "write it with no thousands mark"
            table.ask(column, codes == place, doubt, {"decimal": ('","', '"."')}, remedy)
        elif word.casefold() in marks or is_blank(word) or _MISSING.fullmatch(word):
            continue
        elif (value := special(word)) is not None:
            values[place] = value
        else:
            unknown.append(place)
    if unknown:
        rows = np.isin(codes, unknown)
        # Listing a misspelt value as a mark would throw it away.
        if len(unknown) > _MOST_MARKS or any(re.search(r"\d[.,]\d", words[n]) for n in unknown):
            table.refuse(column, rows, "is not a number")
        settings = {"missing": [f"[{', '.join(as_toml(words[place]) for place in unknown)}]"]}
        doubt = "is not a number, but may mark a gap"
        table.ask(column, rows, doubt, settings, "if so, empty the cell")
    return _without(values, _as_numbers(marks))[codes]


def _as_numbers(marks: Iterable[str]) -> tuple[float, ...]:
    readings = filter(None, map(_readings, marks))
    return tuple(next(iter(reading.values())) for reading in readings)


@lru_cache(maxsize=2**14)
def _readings(word: str) -> dict[str, float]:
    """The word's value under each decimal mark with which it is a number.

    >>> _readings("1,5"), _readings("1,500")
    ({',': 1.5}, {'.': 1500.0, ',': 1.5})
    """
    word = unicodedata.normalize("NFKC", word).translate(_LOOKALIKES).removeprefix("'")
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", word).replace(mark, "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(word)
    }


def _without(values: np.ndarray, marks: tuple[float, ...]) -> np.ndarray:
    if not marks or not (values <= max(marks)).any():
        return values
    return np.where(np.isin(values, marks), np.nan, values)


def _with_unit(sizes: Mapping[str, float], column_size: Any) -> Special:
    """Reads a cell such as "12.5 mm" into the unit of its column."""

    def read(word: str) -> float | None:
        match = re.fullmatch(r"(.*\d)\s*([a-zA-Z]+)", word)
        unit = (match and unit_named(match[2])) or ""
        values = set(_readings(match[1]).values()) if match else set()
        return (
            values.pop() * sizes[unit] / column_size if unit in sizes and len(values) == 1 else None
        )

    return read


def angle(word: str) -> float | None:
    """Degrees east or north, from one cell.

    >>> angle("-007:30:00"), angle("7°30'W")
    (-7.5, -7.5)
    """
    match = _ANGLE.fullmatch(word.translate(_LOOKALIKES).lower().replace(",", "."))
    if not match:
        return None
    whole, minutes, seconds = (float(part or 0) for part in match.groups()[1:4])
    if minutes > 60 or seconds > 60:
        return None
    negative = {match[1], match[5]} & {"-", "s", "w"}
    return (-1 if negative else 1) * (whole + minutes / 60 + seconds / 3600)
