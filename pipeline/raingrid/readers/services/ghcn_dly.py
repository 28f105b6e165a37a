"""The fixed columns of a .dly file (Section III of GHCN-Daily's readme.txt), as arrays.

A country's files hold tens of millions of days, so no day ever becomes a Python object.
"""

from typing import NamedTuple

import numpy as np

from raingrid.compiled import compiled
from raingrid.readers.contents import Gauges
from raingrid.readers.limits import FIRST_YEAR, LAST_YEAR
from raingrid.readers.tables.dates import month_starts
from raingrid.readers.tables.sources import Source

_DAY = np.dtype([("value", "u1", 5), ("mflag", "u1"), ("qflag", "u1"), ("sflag", "u1")])
_LINE = np.dtype([("id", "S11"), ("month", "u1", 6), ("element", "S4"), ("days", _DAY, 31)])
_DAYS_START, _DAY_WIDTH = _LINE.itemsize - 31 * _DAY.itemsize, _DAY.itemsize
_QFLAG, _SFLAG = np.uint64(6), np.uint64(7)  # places within a day
_FLAGS_WIDTH = 3  # the last day's flags may be blank, and trimmed away
_MISSING = -9999
_NEWLINE, _SPACE, _MINUS, _ZERO = b"\n -0"


class Days(NamedTuple):
    """The days of one element that have a value. Flags are character codes."""

    gauges: Gauges
    day: np.ndarray
    value: np.ndarray
    qflag: np.ndarray
    sflag: np.ndarray


def split_dly(source: Source, elements: tuple[str, ...]) -> list[Days]:
    """The days of each of the elements."""
    months, lines = _months(source)
    is_one_gauge = (months["id"] == months["id"][:1]).all()
    ids, codes = np.unique(months["id"][: 1 if is_one_gauge else None], return_inverse=True)
    names = [each.decode() for each in ids]
    found = []
    for element in elements:
        own = np.flatnonzero(months["element"] == element.encode())
        gauges = Gauges(names, codes[own] if len(names) > 1 else None)
        found.append(_days(source, months.take(own), lines[own], gauges))
    return found


def _months(source: Source) -> tuple[np.ndarray, np.ndarray]:
    """The lines that are not blank, and their numbers."""
    if (months := _as_published(source.text)) is not None:
        return months, np.arange(len(months)) + 1
    texts = list(map(bytes.rstrip, source.text.split(b"\n")))
    widths = np.fromiter(map(len, texts), int, len(texts))
    wrong = (widths > _LINE.itemsize) | ((widths > 0) & (widths < _LINE.itemsize - _FLAGS_WIDTH))
    if not source.text.isascii():
        wrong |= [not text.isascii() for text in texts]
    if wrong.any():
        cause = f"a line of a .dly file has {_LINE.itemsize} plain characters, and this has"
        raise source.error(f"{cause} {widths[wrong][0]}", int(wrong.argmax()) + 1)
    months = np.array(list(filter(None, texts)), f"S{_LINE.itemsize}").view(_LINE)
    return months, np.flatnonzero(widths) + 1


def _as_published(text: bytes) -> np.ndarray | None:
    """All the lines at once, if each is of full width and has its last value in place."""
    width = _LINE.itemsize + 1
    if len(text) % width or not text.isascii():
        return None
    lines = np.frombuffer(text, np.uint8).reshape(-1, width)
    is_plain = np.count_nonzero(lines < _SPACE) == len(lines) and (lines[:, -1] == _NEWLINE).all()
    if not is_plain or (lines[:, -2 - _FLAGS_WIDTH] == _SPACE).any():
        return None
    return lines[:, :-1].copy().view(_LINE)[:, 0]


def _days(source: Source, months: np.ndarray, lines: np.ndarray, gauges: Gauges) -> Days:
    def refuse(wrong: np.ndarray, cause: str) -> None:
        if wrong.any():
            raise source.error(cause, int(lines[np.argwhere(wrong)[0, 0]]))

    digits = months["month"].astype(int) - _ZERO
    year, month = np.divmod(digits @ 10 ** np.arange(5, -1, -1), 100)
    sound = ((digits >= 0) & (digits <= 9)).all(axis=1)
    sound &= (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12)
    refuse(~sound, "columns 12 to 17 are not a year and a month")
    first, following = (month_starts(year, month + n).astype("M8[D]").view("i8") for n in (0, 1))
    numbers = np.empty((2, 31 * len(months) + 1), np.int32)
    flags, by_line = np.empty(numbers.shape, np.uint8), np.empty((3, len(months)), np.int64)
    _read_cells(months.view(np.uint8).reshape(-1, _LINE.itemsize), first, numbers, flags, by_line)
    counts, is_sound, last_day = by_line
    refuse(is_sound == 0, "a day's value is not a whole number; have the columns shifted?")
    refuse(first + last_day >= following, "a day past the end of the month has a value")
    codes = None if gauges.codes is None else gauges.codes.repeat(counts)
    (day, value), (qflag, sflag) = numbers[:, : counts.sum()], flags[:, : counts.sum()]
    return Days(Gauges(gauges.ids, codes), day, value, qflag, sflag)


@compiled
def _read_cells(
    text: np.ndarray, first: np.ndarray, numbers: np.ndarray, flags: np.ndarray, by_line: np.ndarray
) -> None:
    """Put each known day and its value in ``numbers``, and its two flags in ``flags``.

    ``by_line`` gets each line's count of them, whether it is well formed, and its last one's cell.
    """
    row = 0
    for line in range(len(text)):
        start, is_sound, last = row, True, 0
        # With no branch, as the processor could not guess which days are wet.
        for cell in range(31):
            at = np.uint64(_DAYS_START + _DAY_WIDTH * cell)
            value, leading, negative, is_digit = 0, True, False, False
            for place in range(5):
                char = text[line, at + np.uint64(place)]
                is_digit = (char >= _ZERO) & (char <= _ZERO + 9)
                value = value * 10 + (char - _ZERO) * is_digit
                is_sound &= is_digit | (leading & ((char == _SPACE) | (char == _MINUS)))
                leading &= char == _SPACE
                negative |= char == _MINUS
            is_sound &= is_digit
            value = -value if negative else value
            numbers[0, row], numbers[1, row] = first[line] + cell, value
            flags[0, row], flags[1, row] = text[line, at + _QFLAG], text[line, at + _SFLAG]
            last = cell if value != _MISSING else last
            row += value != _MISSING
        by_line[0, line], by_line[1, line], by_line[2, line] = row - start, is_sound, last
