"""Small tables as people type them: their rows, and the numbers, units and labels in the cells."""

import csv
import math
import re
from contextlib import suppress
from typing import NamedTuple

from raingrid.errors import InputError
from raingrid.hydrology.durations import HOUR_MIN, parse_duration
from raingrid.readers.tables.sources import Source

_PER_HOUR = r"(\.? ?(/|per|_) ?h| ?hr?\W?[-−]1)"
# Each unit's spelling, and its size in mm or, for an intensity, in mm an hour.
UNITS = {
    "mm/h": (rf"(mm|millimet\w+){_PER_HOUR}", 1.0),
    "in/h": (rf"(?<![a-z])(in(ch|ches)?{_PER_HOUR}|iph\b)", 25.4),
    "cm/h": (rf"cm{_PER_HOUR}", 10.0),
    "mm/min": (r"mm ?/ ?min", 60.0),
    "mm/day": (r"mm ?/ ?d", 1 / 24),
    "l/s/ha": (r"\bl ?/ ?\(?s\W{0,3}ha|(?<![a-z])rn(?![a-z])", 0.36),
    "mm": (r"(?<![a-z])(mm|hn)(?![a-z])|millimet", 1.0),
    "in": (r"\binches\b|[(\[]in(ch)?\.?[)\]]|(_|[, ] ?)in\.?$", 25.4),
    "cm": (r"\[cm\]|(depths?|rain\w*) \(cm\)|\bin cm\b|[_ ]cm$|centimet", 10.0),
}
_QUANTITY = re.compile(r"(?<![\w.])\d+([.,]\d+)? ?-?(mm|cm|inch\w*)\b", re.I)  # as a gauge's size
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_YEARS = r"(?:y|yrs?|years?|a|ans?|a[nñ]os?|anni|jahre?|jaar)"
# Each way to write a frequency: its years from the number in it, and its series if that follows.
_FREQUENCIES = (
    (rf"(?:aep )?{_NUMBER} ?%(?: ?aep)?", lambda percent: round(100 / percent, 9), "annual"),
    (r"aep ?=? ?(0[.,]\d+)", lambda chance: round(1 / chance, 9), "annual"),
    (rf"1 ?(?:in|/|:) ?{_NUMBER} ?{_YEARS}?(?: ?aep)?", float, "annual"),
    (rf"(?:ari|[hr]n) ?{_NUMBER} ?{_YEARS}?", float, "partial"),
    (rf"{_NUMBER}[ -]?{_YEARS}? ari", float, "partial"),
    (rf"{_NUMBER} ?ey", lambda each_year: 1 / each_year, "partial"),
    (rf"{_NUMBER}[ -]?months?", lambda months: months / 12, "partial"),
    (rf"(?:t[rn]?|rp|[mpq])? ?=? ?{_NUMBER}[ -]?{_YEARS}?", float, None),
)
_AFTER_LABEL = re.compile(
    r"[(\[]\D*$|[ _](mm|in(?! ?\d)|cm|[hr]n|storm|event|rain\w*|depth)([ _/]h)?\b\D*$|['#*]"
)
_OTHER_TIME_WORDS = {r"std|stunden?|horas?|heures?": "h", r"mn\b": "min", r"jours?|tage?": "d"}


class Row(NamedTuple):
    """The cells of one line of a file."""

    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def text_rows(source: Source) -> list[Row]:
    """The lines that are not blank or rules, split at whichever delimiter most of them have."""
    lines = source.text.decode().split("\n")
    sample = [line for line in lines[:500] if re.search(r"\d", line)]
    delimiter = next((d for d in "\t;,|" if sum(d in s for s in sample) > len(sample) / 2), None)
    try:
        split = [
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            if delimiter
            else re.split(r"(?<![\d])\s+|\s+(?![a-z])", line.strip())  # "5 min" is one cell
            for line in lines
        ]
    except csv.Error as error:
        raise source.error(f"this is not a table: {error}") from None
    rows = (Row(number, [c.strip() for c in cells]) for number, cells in enumerate(split, 1))
    return [row for row in rows if any(cell.strip("-=:") for cell in row.cells)]


def number_in(text: str) -> float:
    """NaN for what is not one. With a point too, a comma marks thousands."""
    text = re.sub(r"\s|\(.*\)$", "", text)  # NOAA's page has the interval in brackets
    with suppress(ValueError):
        number = float(text.replace(",", "" if "." in text else "."))
        return number if math.isfinite(number) else math.nan
    return math.nan


def unit_in(text: str) -> str | None:
    """The key of ``UNITS`` that a heading or a note names, unless only for some other quantity."""
    text = _QUANTITY.sub("", text)
    return next((name for name, (words, _) in UNITS.items() if re.search(words, text, re.I)), None)


def frequency_in(text: str, in_percent: bool = False) -> tuple[float, str | None] | None:
    """The years that a label stands for, and their series if the label says.

    >>> [frequency_in(text) for text in ("1 in 25", "0.5EY", "ari5_mm", "T = 10 yr")]
    [(25.0, 'annual'), (2.0, 'partial'), (5.0, 'partial'), (10.0, None)]
    """
    label = _bare_label(text).replace("_", " ")
    label += "%" if in_percent and re.fullmatch(_NUMBER, label) else ""
    for pattern, to_years, series in _FREQUENCIES:
        if (found := re.fullmatch(pattern, label)) and (number := number_in(found[1])):
            return to_years(number), series
    return None


def duration_in(text: str, unit: str = "") -> float | None:
    """Minutes. A bare number is in ``unit``, and a rounded one is taken to the nearest minute.

    >>> [duration_in(text, "h") for text in ("5-min:", "0.083", "1/4 hr", "1:30", "wet")]
    [5.0, 5.0, 15.0, 90.0, None]
    """
    label = _bare_label(text).replace(",", ".")
    if clock := re.fullmatch(r"(\d+):([0-5]\d)(:00)?", label):
        return float(int(clock[1]) * HOUR_MIN + int(clock[2])) or None
    label = re.sub(r"^(\d)/([1-9]\d?)", lambda part: f"{int(part[1]) / int(part[2]):.4f}", label)
    for words, own in _OTHER_TIME_WORDS.items():
        label = re.sub(words, own, label)
    label += unit if label[-1:].isdigit() else ""
    with suppress(InputError):
        minutes, written = parse_duration(label), re.match(r"\d*\.(\d+)", label)
        rounding = 0.5 * 10.0 ** -len(written[1]) * minutes / float(written[0]) if written else 0
        return float(round(minutes)) if abs(minutes - round(minutes)) < rounding else minutes
    return None


def time_unit_in(heading: str) -> str:
    words = re.findall(r"(?<![/a-z])(min|hour|hr|h(?![a-z])|day|std)", heading.lower())
    return words[0] if len(set(words)) == 1 else ""


def _bare_label(text: str) -> str:
    """Without a unit or a footnote's mark, or the comma in 1,440."""
    label = _AFTER_LABEL.sub("", text.lower()).strip(" :.")
    return re.sub(r"(?<![\d.,])([1-9]\d?)[, ](\d{3})(?!\d)", r"\1\2", label)
