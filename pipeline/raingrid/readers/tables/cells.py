"""A table as it was written: headings, cells, and the line of every row."""

import json
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raingrid.errors import InputError
from raingrid.readers.tables.headings import SYNONYMS, parse_heading, rank
from raingrid.readers.tables.sources import LayoutError, MissingColumnError, Source
from raingrid.readers.tables.workbooks import UNCALCULATED

_NO_VALUE = ("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "(null)", "none", "\\n")
_SUMMARY = re.compile(
    r"(grand |sub-?|monthly |annual )?(totals?|sum|summe|mean|average|max(imum)?|count):?", re.I
)
GAP_CODE = r"-?(777+|888+|999+|99[.,]9+)([.,]\d*)?"
NO_RAIN = rf"[^\d]*|0*[.,]?0*|-[\d.,]+|{GAP_CODE}"  # what may stand for a day that does not exist
# Spreadsheets keep leading zeros as ="007", and disarm formulas with an apostrophe.
_DISGUISED = re.compile(r"^=\"(.*?)\"?$|^'('*[=+\-@].*|\d+)$")


@dataclass
class Table:
    """Columns are trimmed text, unless the file gave them types of their own."""

    source: Source
    header: list[str]
    columns: list[pa.Array]
    lines: np.ndarray
    header_line: int | None = None
    title: str = ""  # whatever stands above the header
    decimal: str | None = None  # the mark that the table as a whole seems to use
    times_label_ends: bool = False  # as its format or its shape says
    spans_min: np.ndarray | None = None  # how long each row's step is, if its format says
    gauge_names: tuple[str, ...] = ()  # what its format calls its one gauge, likeliest first
    roles: Mapping[str, int] | None = None  # the place of each column, once a Layout has given it

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, kept: np.ndarray) -> "Table":
        if kept.all():
            return self
        columns = [column.filter(kept) for column in self.columns]
        spans_min = None if self.spans_min is None else self.spans_min[kept]
        return replace(self, columns=columns, lines=self.lines[kept], spans_min=spans_min)

    def head(self, count: int) -> "Table":
        """The first rows."""
        spans_min = None if self.spans_min is None else self.spans_min[:count]
        columns = [column[:count] for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[:count], spans_min=spans_min)

    def only(self, places: Sequence[int]) -> "Table":
        """With just these columns."""
        header = [self.header[place] for place in places]
        return replace(self, header=header, columns=[self.columns[place] for place in places])

    def error(self, cause: str, rows: np.ndarray | int) -> InputError:
        """An error at a row, or at the first row of a mask."""
        row = int(rows.argmax()) if isinstance(rows, np.ndarray) else rows
        return self.source.error(cause, int(self.lines[row]))

    def refuse(self, column: int, rows: np.ndarray, fault: str) -> None:
        """Raise an error that quotes the column's cell in the first row of a mask, if any."""
        if rows.any():
            raise self.error(f"{self._quoted(column, rows)} {fault}", rows)

    def ask(
        self,
        column: int,
        rows: np.ndarray,
        doubt: str,
        settings: Mapping[str, Sequence[str]],
        remedy: str,
    ) -> None:
        """As ``refuse``, where settings would say how the cell is to be read."""
        if rows.any():
            cause, line = f"{self._quoted(column, rows)} {doubt}", int(self.lines[rows.argmax()])
            raise self.source.ambiguity(cause, settings, remedy, line)

    def _quoted(self, column: int, rows: np.ndarray) -> str:
        cell = str(self.columns[column][int(rows.argmax())].as_py())
        if cell == UNCALCULATED:  # whatever else seemed wrong with it
            cause = f"a formula in column {self.header[column]!r} has no stored value"
            raise self.error(f"{cause}; open the workbook in a spreadsheet, and save it", rows)
        return f"{cell[:60]!r} in column {self.header[column]!r}"

    def find(self, name: str) -> int | None:
        """The place of a column: by the Layout, or else the settings or its usual spellings."""
        if self.roles is not None:
            return self.roles.get(name)
        mapped = self.mapped(name)
        if mapped is not None:
            return mapped
        mapping = self.source.options.columns
        taken = {self.mapped(other) for other in mapping} if name != "name" else set()
        ranks = {
            place: found for place, found in _ranks(tuple(self.header), name) if place not in taken
        }
        best = [place for place, found in ranks.items() if found == min(ranks.values())]
        if any(not self.columns[place].equals(self.columns[best[0]]) for place in best[1:]):
            doubt = f"{self.header[best[0]]!r} and {self.header[best[1]]!r} could each be {name}"
            settings = {f"columns.{name}": [self.in_settings(place) for place in best[:4]]}
            raise self.source.ambiguity(doubt, settings, "rename one", self.header_line)
        return best[0] if best else None

    def require(self, name: str) -> int:
        place = self.find(name)
        if place is None:
            raise self.lacks(name)
        return place

    def lacks(
        self, name: str, what: str = "", settings: Mapping[str, Sequence[str]] | None = None
    ) -> InputError:
        """The error for a column that is not found, with any settings that the values suggest."""
        headings = ", ".join(repr(heading[:30]) for heading in self.header[:12])
        doubt, remedy = f"no column for {what or name} among {headings}", f"head it {name}"
        if self.header[:1] == [numbered_heading(0)]:
            doubt = f"the table has no header row, so nothing says which column is {what or name}"
        elif any(re.fullmatch(r"[-+]?\d+[.,]\d+", cell) for cell in self.header):
            doubt, remedy = f"{doubt}, as the table seems to have no header row", "add one"
            settings = {"header_line": ["0"]}
        settings = settings or {f"columns.{name}": ()}
        return self.source.ambiguity(doubt, settings, remedy, self.header_line, MissingColumnError)

    def in_settings(self, column: int) -> str:
        """How the settings name a column, as TOML."""
        return as_toml(column_name(self.header, column))

    def mapped(self, name: str) -> int | None:
        """The column that the settings give for a name. Files of one input may differ."""
        for ours, theirs in self.source.options.columns.items():
            if SYNONYMS.get(ours, ours) == SYNONYMS.get(name, name):
                if theirs in self.header:
                    return self.header.index(theirs)
                number = re.fullmatch(r"column ([1-9]\d*)", theirs)
                if number and int(number[1]) <= len(self.header):
                    return int(number[1]) - 1
                return self.headed(theirs) if parse_heading(theirs).whole else None
        return None

    def headed(self, *headings: str) -> int | None:
        """The first column with one of these headings, whatever its case and spacing."""
        wanted = {parse_heading(heading).whole for heading in headings}
        places = (i for i, each in enumerate(self.header) if parse_heading(each).whole in wanted)
        return next(places, None)

    def published(self, *headings: str) -> int:
        """A column that a published format always has."""
        place = self.headed(*headings)
        if place is None:
            cause = f"the column {headings[0]} of this format is not there"
            raise LayoutError(cause, self.source.path, self.header_line)
        return place

    def coded(self, column: int) -> tuple[list[str], np.ndarray]:
        """A column's distinct words, and each row's place among them."""
        cells = self.columns[column]
        if not pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_encode()
        try:
            words = cells.dictionary.cast(pa.string()).fill_null("").to_pylist()
        except pa.ArrowException:
            raise self.source.error(f"column {self.header[column]!r} holds {cells.type}") from None
        if cells.null_count:
            return [*words, ""], cells.indices.cast(pa.int32()).fill_null(len(words)).to_numpy()
        return words, cells.indices.to_numpy()

    def labels(self, column: int) -> tuple[list[str], np.ndarray]:
        """As ``coded``, for names and ids: empty where there is none."""
        words, codes = self.coded(column)
        plain = [_DISGUISED.sub(lambda match: match[1] or match[2] or "", word) for word in words]
        plain = [unicodedata.normalize("NFC", word).replace("\xa0", " ") for word in plain]
        # "NA" and "Nan" may be real names; only a spreadsheet's and a database's marks are not.
        plain = ["" if word in ("#N/A", "NULL", "(null)", "NaN", "nan") else word for word in plain]
        distinct, places = np.unique(np.array(plain, object), return_inverse=True)
        return distinct.tolist(), places.astype(np.int32)[codes]

    def matches(self, column: int, pattern: str) -> np.ndarray:
        """Which cells of a column are spelt so, in any case."""
        (words, codes), fits = self.coded(column), re.compile(pattern, re.I).fullmatch
        return np.array([bool(fits(word)) for word in words], bool)[codes]

    def texts(self, column: int) -> np.ndarray:
        words, codes = self.labels(column)
        return np.array(words, object)[codes]


@lru_cache(maxsize=256)
def _ranks(header: tuple[str, ...], name: str) -> list[tuple[int, int]]:
    ranks = ((place, rank(heading, name)) for place, heading in enumerate(header))
    return [(place, found) for place, found in ranks if found is not None]


def numbered_heading(place: int) -> str:
    """What a setting may call a column that has no heading of its own."""
    return f"column {place + 1}"


def column_name(header: Sequence[str], place: int) -> str:
    """What a setting calls a column: its heading if that is plain and unique, or its place."""
    heading = header[place]
    is_plain = heading.isascii() and 0 < len(heading) < 40 and header.count(heading) == 1
    return heading if is_plain else numbered_heading(place)


def as_toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def is_blank(word: str) -> bool:
    return word.casefold() in _NO_VALUE


def is_summary(word: str) -> bool:
    """Whether a cell labels a row of totals or the like."""
    return bool(_SUMMARY.fullmatch(word))


def filled_down(cells: pa.Array) -> pa.Array:
    """For a column that is written only where it changes, as are merged cells."""
    return pc.fill_null_forward(pc.if_else(pc.equal(cells, ""), None, cells))


def is_text(cells: pa.Array) -> bool:
    return pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)


def trim(cells: pa.Array) -> pa.Array:
    """Without the spaces, seen and unseen, that typing and pasting leave round a cell."""
    cells = pc.utf8_trim(cells, " \t\xa0\u200b\u200e\u202f\u3000\ufeff")
    if pc.any(pc.starts_with(cells, '"')).as_py():  # quotes after a space
        cells = pc.replace_substring_regex(cells, '^"([^"]*)"$', r"\1")
    return cells
