"""A compiled reader for Met Éireann's daily and monthly rows, of which Ireland has 17 million.

It takes only what is exactly as the service writes it. For anything else it gives up, and the
general reader either reads the file or names the line at fault. On the daily archive it is over ten
times as fast as that reader.
"""

import numpy as np

from raingrid.compiled import compiled
from raingrid.readers.limits import FIRST_YEAR, LAST_YEAR

NO_DATE = np.iinfo(np.int32).min

_COMMA, _NEWLINE, _SPACE, _POINT, _DASH, _ZERO, _QUOTE = b',\n .-0"'
_NAMES = b"jan feb mar apr may jun jul aug sep oct nov dec".split()
_MONTH_NAMES = np.array([int.from_bytes(name) for name in _NAMES])
_MONTH_STARTS = (
    np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").view("i8")
)
_SHORTEST_ROW = len("2001,1,0\n")


def scan(
    text: bytes, start: int, width: int, indicator: int, rain: int, monthly: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The day or month since 1970, the indicator and the rain of each row from a byte onwards."""
    if not text.endswith(b"\n"):
        text += b"\n"
    most = (len(text) - start) // _SHORTEST_ROW + 1
    when, marks, rain_mm = np.empty(most, np.int32), np.zeros(most, np.uint8), np.empty(most)
    body = np.frombuffer(text, np.uint8, offset=start)
    rows = _scan(body, width, indicator, rain, monthly, _MONTH_STARTS, when, marks, rain_mm)
    return None if rows < 0 else (when[:rows], marks[:rows], rain_mm[:rows])


@compiled
def _scan(
    body: np.ndarray,
    width: int,
    indicator: int,
    rain: int,
    monthly: bool,
    month_starts: np.ndarray,
    when: np.ndarray,
    marks: np.ndarray,
    rain_mm: np.ndarray,
) -> int:
    """Fill the last three arrays and count the rows, or give -1. The body ends in a newline."""
    at = row = month = len(body[:0])  # for a literal 0, numba would compile each helper twice
    while at < len(body):
        if row == len(when) or at + _SHORTEST_ROW + (0 if monthly else 4) > len(body):
            return -1
        if not monthly and body[at] == _SPACE and body[at + 1] == _COMMA:
            when[row], at = NO_DATE, at + 2
        elif monthly:
            month, at = _year_and_month(body, at)
            when[row] = month + (FIRST_YEAR - 1970) * 12
        else:
            month, day = _month_and_day(body, at, month % 12)
            if month < 0 or not 1 <= day <= month_starts[month + 1] - month_starts[month]:
                return -1
            when[row], at = month_starts[month] + day - 1, at + 12
        for column in range(2 if monthly else 1, width):
            end = _cell_end(body, at)
            if month < 0 or body[end] != (_NEWLINE if column == width - 1 else _COMMA):
                return -1
            if column == rain:
                rain_mm[row] = _decimal(body, at, end)
            elif column == indicator:
                marks[row] = _mark(body, at, end)
            at = end + 1
        if rain_mm[row] < 0 or marks[row] > 9:
            return -1
        row += 1
    return row


@compiled
def _digits(body: np.ndarray, first: int, end: int) -> int:
    """Like the functions below, this gives a negative number for text that it does not take."""
    number = 0
    for at in range(first, end):
        if not _ZERO <= body[at] <= _ZERO + 9:
            return -1
        number = number * 10 + body[at] - _ZERO
    return number


@compiled
def _years_in(body: np.ndarray, at: int) -> int:
    """Years since the first, from "2001,"."""
    year = _digits(body, at, at + 4)
    return year - FIRST_YEAR if year <= LAST_YEAR and body[at + 4] == _COMMA else -1


@compiled
def _year_and_month(body: np.ndarray, at: int) -> tuple[int, int]:
    """Months since the first year, from "2001,1,", and where the next cell starts."""
    end = at + (6 if body[at + 6] == _COMMA else 7)
    years, month = _years_in(body, at), _digits(body, at + 5, end)
    if body[end] != _COMMA or not 1 <= month <= 12:
        return -1, at
    return years * 12 + month - 1, end + 1


@compiled
def _month_and_day(body: np.ndarray, at: int, likely: int) -> tuple[int, int]:
    """Months since the first year, and the day, from "01-jan-2001,"."""
    name = body[at + 3] * 65536 + body[at + 4] * 256 + body[at + 5]
    if body[at + 2] == _DASH and body[at + 6] == _DASH:
        for month in range(likely, likely + 12):
            if name == _MONTH_NAMES[month % 12]:
                return _years_in(body, at + 7) * 12 + month % 12, _digits(body, at, at + 2)
    return -1, -1


@compiled
def _cell_end(body: np.ndarray, at: int) -> int:
    while body[at] != _COMMA and body[at] != _NEWLINE and body[at] != _QUOTE:
        at += 1
    return at


@compiled
def _decimal(body: np.ndarray, first: int, end: int) -> float:
    """A number such as 12.300, or NaN for a blank."""
    if end == first or (end == first + 1 and body[first] == _SPACE):
        return np.nan
    digits, scale = 0, 0
    for at in range(first, end):
        if _ZERO <= body[at] <= _ZERO + 9 and at < first + 12:
            digits, scale = digits * 10 + body[at] - _ZERO, scale * 10
        elif body[at] == _POINT and scale == 0 and at > first:
            scale = 1
        else:
            return -1.0
    return digits / scale if scale else float(digits)


@compiled
def _mark(body: np.ndarray, first: int, end: int) -> int:
    """An indicator of one digit, 0 for a blank or a longer one, or 255 for other text."""
    if end == first + 1 and body[first] == _SPACE:
        return 0
    mark = _digits(body, first, end if end < first + 9 else first + 9)
    return 255 if mark < 0 else 0 if mark > 9 else mark
