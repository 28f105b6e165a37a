"""A source's rows as long tables, whatever its format and shape, as its Layout says."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raingrid.readers import calendars, limits
from raingrid.readers.calendars import Calendar
from raingrid.readers.layout import Layout
from raingrid.readers.tables import dates, formats, notes
from raingrid.readers.tables.cells import NO_RAIN, Table, filled_down, is_text, trim
from raingrid.readers.tables.delimited import (
    Dialect,
    decimal_mark,
    read_pieces,
    refuse_cut_row,
    with_blanks_marked,
)
from raingrid.readers.tables.headings import is_rain_element, parse_heading, rank, without_accents
from raingrid.readers.tables.numbers import whole_numbers
from raingrid.readers.tables.sources import LayoutError, Source
from raingrid.readers.tables.spellings import month_number

_NUMBER = re.compile(r"-?[\d.,]+").fullmatch
_SUMMARY = re.compile(
    r"\b(tot|sum|som|suma|mean|av|med|moy|mit|ma[xk]|min|high|cum|acum|ann|norm|days|dias|jours"
    r"|tage|no\b|n\b|count|rainy|wet|std|итого|сумма)"
)
_TOTAL = re.compile(r"total|sum|mean|average|max(imum)?", re.I)
_DAYS_IN_MONTH = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


class NoRowsError(LayoutError):
    """A calendar has a header and nothing else."""


def sample(source: Source, layout: Layout) -> Table:
    """The first piece, as written. The next call of ``pieces`` starts from it."""
    remaining = pieces(source, layout)
    if (first := next(remaining, None)) is None:
        raise NoRowsError("the table has no rows", source.path)
    source.begun[layout.dialect] = chain([first], remaining)
    return first


def pieces(source: Source, layout: Layout) -> Iterator[Table]:
    """The cells as written, in pieces, so that memory does not follow the length of the table."""
    if begun := source.begun.pop(layout.dialect, None):
        return begun
    if layout.dialect is None:
        return formats.READERS[layout.format](source)
    if layout.calendar:
        return _calendar_blocks(source, layout.dialect, layout.calendar)
    return read_pieces(source, layout.dialect)


def arranged(table: Table, layout: Layout, keep_fillers: bool = False) -> list[Table]:
    """A piece with its columns' roles, and only its rows of rain, with a calendar's cells stacked.

    There is one table for each that stands side by side. Fillers are days that do not exist.
    """
    if layout.calendar is None and tuple(table.header) != (layout.headings or tuple(table.header)):
        raise table.source.error("it holds tables with different columns; split it")
    tables = []
    for shift in sorted({each.shift for each in layout.rain}) or [0]:
        roles = {name: place + shift for name, place in layout.columns.items()}
        if layout.shape == "long" and layout.rain[0].place is not None:
            roles["rain_mm"] = layout.rain[0].place + shift
        own = replace(table, roles=roles, columns=list(table.columns))
        for name in roles.keys() & layout.filled_down:
            own.columns[roles[name]] = filled_down(own.columns[roles[name]])
        if "element" in roles:
            words, codes = own.coded(roles["element"])
            is_rain = [w == layout.element if layout.element else is_rain_element(w) for w in words]
            own = own.where(np.array(is_rain, bool)[codes])
        if shift or (layout.rain and layout.rain[-1].shift):  # one may be longer than another
            places = [*roles.values(), *(c.place or 0 for c in layout.rain if c.shift == shift)]
            own = own.where(np.any([pc.not_equal(own.columns[at], "") for at in places], axis=0))
        if "end" in roles:
            own.spans_min = _spans_min(own, roles["date"], roles["end"], layout.date_format)
        tables.append(_stacked(own, layout, keep_fillers) if layout.calendar else own)
    return tables


def side_by_side(table: Table) -> list[int]:
    """Where each table starts, if the heading of the dates comes again over other dates."""
    first, cells = table.header[0], table.columns[0]
    starts = [place for place, heading in enumerate(table.header) if heading == first]
    is_dated = len(starts) > 1 and rank(first, "date") is not None and is_text(cells)
    return starts if is_dated and not all(table.columns[at].equals(cells) for at in starts) else []


def key_columns(table: Table, layout: Layout) -> Table:
    """The table in which to look for roles: the first of several, less a calendar's headings."""
    if layout.calendar:
        values = {*layout.calendar.columns, *layout.calendar.flags.values()}
        header = ["" if place in values else name for place, name in enumerate(layout.headings)]
        return replace(table, header=header)
    starts = side_by_side(table)
    return table.only(range(starts[1])) if starts else table


def stacked_heading(layout: Layout) -> str:
    """The heading of a calendar's cells once they are in one column."""
    assert layout.calendar
    unit = parse_heading(layout.headings[min(layout.calendar.columns)]).unit
    return f"rain ({unit})" if unit else "rain"


def years_of_months(table: Table, column: int, month: np.ndarray, first: int) -> np.ndarray:
    """The calendar year of each row's months, where the table's years start with ``first``."""
    year, is_split = dates.years(table, column), table.matches(column, r"\d{4} ?[-/–].*")
    if first > 1 and (unclear := ~is_split & ~np.isnan(year)).any():
        fault = "has months that do not start with January, so write it like 1991/92"
        table.refuse(column, unclear, fault)
    return year[:, None] + (month < first)


def _spans_min(table: Table, first: int, last: int, written: str | None) -> np.ndarray:
    """The length of each row's step, from its start and its end."""
    starts, ends = (dates.times(table, at, utc=True, written=written) for at in (first, last))
    spans_min = ((ends - starts) / np.timedelta64(1, "m")).round()
    known = spans_min[~np.isnan(spans_min)]
    usual_min = np.median(known) if len(known) else 0
    # An end may be the last day or minute that is included, and not the start of the next step.
    unit_min = 1 if (starts > starts.astype("M8[D]")).any() else 1440
    breaks_min = ((starts[1:] - ends[:-1]) / np.timedelta64(1, "m")).round()
    if usual_min == 0 or ((breaks_min == unit_min).any() and not (breaks_min == 0).any()):
        spans_min, usual_min = spans_min + unit_min, usual_min + unit_min
    # By the clock, a step is an hour longer or shorter when summer time starts or ends.
    is_local = table.source.setting("timezone") or (spans_min <= 0).any()
    is_usual = np.isnan(spans_min) | (bool(is_local) & (abs(spans_min - usual_min) == 60))
    spans_min = np.where(is_usual, usual_min, spans_min)
    table.refuse(last, spans_min <= 0, "is not after the start of its step")
    return spans_min


def _calendar_blocks(source: Source, dialect: Dialect, calendar: Calendar) -> Iterator[Table]:
    """A table for each gauge and header. Its last column has the year of each row's title."""
    block = _Block(source, dialect, calendar)
    titles: list[str] = []  # the lines since the last row
    cells: list[str] = []
    for line, text in _numbered_lines(source, dialect):
        cells = calendars.joined_header(cells, dialect.split(text.lstrip("#")))
        is_below = line >= dialect.first_line
        is_row = is_below and block.is_row(cells)
        if is_row and dialect.delimiter == " " and not dialect.widths:
            cells = dialect.split(with_blanks_marked(text, block.dialect.header_text))
        if not is_row and (again := block.header_in(cells, line)):
            titles.append(cells[again.key])
            if again != block.calendar or (again.across == "dates" and block.rows):
                yield from block.tables()
            block.calendar = again
            if is_below:
                block.dialect = dialect._replace(headings=tuple(cells), header_text=text)
        elif is_row or (is_below and block.is_stray_row(cells)):
            if titles:
                yield from block.take_titles(titles)
                titles = []
            block.add(source.lines_above + line, cells, is_row)
            if len(block.rows) * len(cells) > limits.PIECE_CELLS:
                yield from block.tables()
        elif any(cells) and sum(bool(_NUMBER(cell)) for cell in cells) < 6:
            titles.append(text.strip(f"{dialect.delimiter} \n"))
    block.title += "\n" + "\n".join(titles)
    yield from block.tables()


def _numbered_lines(source: Source, dialect: Dialect) -> Iterator[tuple[int, str]]:
    delimiter = dialect.delimiter
    for line, text in enumerate(chain.from_iterable(map(io.BytesIO, source.pieces())), start=1):
        is_unended = not text.endswith(b"\n") and delimiter != " " and line >= dialect.first_line
        if is_unended and text.count(delimiter.encode()) > 3:
            # Rows may stop at the end of a short month, but no sooner.
            whole = delimiter.join(dialect.headings[:-4]).encode()
            if not _SUMMARY.match(text.decode().lower()) and not text.startswith((b"30", b"31")):
                above = source.lines_above + line - 2
                refuse_cut_row(source, whole + b"\n" + text, False, dialect, above)
        yield line, text.decode().rstrip("\n")


@dataclass
class _Block:
    """The rows of a calendar under one gauge's title and one header."""

    source: Source
    dialect: Dialect
    calendar: Calendar
    title: str = ""
    year: str | None = None  # from the titles, for rows that have no column for it
    gauge_names: tuple[str, ...] = ()
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def header_in(self, cells: list[str], line: int) -> Calendar | None:
        """The calendar that a line heads, if it is a header. Its years or months may be others."""
        own, places = self.dialect.headings, list(self.calendar.columns)
        if line == self.dialect.header_line and len(cells) > self.calendar.key:
            return self.calendar
        if len(cells) == len(own) and all(cells[at] == own[at] for at in places):
            return self.calendar
        if line < self.dialect.first_line or len(cells) < calendars.FEWEST_COLUMNS:
            return None
        other = calendars.calendar_of(cells, self.source, self.calendar.across == "times")
        same = (self.calendar.across, self.calendar.key, min(places))
        if other and (other.across, other.key, min(other.columns)) != same:
            cause = "this header has other columns than the first; split the file here"
            raise self.source.error(cause, self.source.lines_above + line)
        return other

    def is_row(self, cells: list[str]) -> bool:
        across, place = self.calendar.across, self.calendar.key
        key = cells[place] if len(cells) > place else ""
        if across == "dates":
            is_header = tuple(cells[: place + 1]) == self.dialect.headings[: place + 1]
            return bool(key) and len(cells) > 8 and not (is_header or _TOTAL.fullmatch(key))
        if across == "years":
            return bool(re.search(r"\d", key)) and len(key) < 15 and len(cells) > 4
        if place and 0 < len(cells) < 8 and not _NUMBER(cells[0]):
            return False  # such as "Station, 7"
        if re.fullmatch(r"\d\d?(\.0?|st|nd|rd|th)?", key):
            return 1 <= int(re.split(r"\D", key)[0]) <= (12 if across == "days" else 31)
        if across == "months":
            return False
        is_date = re.search(r"\d[-/. ]\w|[a-z][-/. ]\d|\d{6}", key) and len(key) < 30
        values = cells[min(8, len(self.dialect.headings) - 1) :]
        return bool(month_number(key) or (is_date and any(map(_NUMBER, values))))

    def is_stray_row(self, cells: list[str]) -> bool:
        """Values with no day or month to be read, nor any word such as Total."""
        if sum(bool(_NUMBER(cell)) for cell in cells) < 6:
            return False
        label = " ".join(cells[: max(self.calendar.key + 1, min(self.calendar.columns))])
        return not _SUMMARY.search(without_accents(label).lower())

    def take_titles(self, titles: list[str]) -> Iterator[Table]:
        """Note the year and the gauge. If the gauge is another, give the rows of the last."""
        text = "\n".join(titles)
        names, units = notes.gauge_names(text), notes.units(text)
        if (names and names != self.gauge_names) or (units and units != notes.units(self.title)):
            yield from self.tables()
            self.gauge_names = names or self.gauge_names
        if units or not self.title:
            self.title = text
        self.year = (
            notes.stated_year(titles)
            or (None if self.year else notes.only_year(self.source.sheet))
            or notes.year_in_title(titles)
            or self.year
            or notes.only_year(self.source.stem)
        )

    def add(self, line: int, cells: list[str], is_dated: bool) -> None:
        width = len(self.dialect.headings)
        if any(cells[width:]):
            raise self.source.error(f"{len(cells)} cells under {width} headings", line)
        if self.dialect.delimiter == " " and len(cells) < width and is_dated:
            cells = self._spaced_out(line, cells)
        cells = (cells + [""] * width)[:width]
        if not is_dated:
            cells[self.calendar.key] = ""
        self.rows.append([*cells, self.year or ""])
        self.lines.append(line)

    def _spaced_out(self, line: int, cells: list[str]) -> list[str]:
        """With spaces between cells, only those of days that do not exist may be left empty."""
        calendar, width = self.calendar, len(self.dialect.headings)
        key, lacking, empty = cells[calendar.key], width - len(cells), []
        if calendar.across == "months":
            day = int(re.split(r"\D", key)[0])
            empty = [
                place
                for place, month in calendar.columns.items()
                if day > _DAYS_IN_MONTH[month - 1] or (day, month) == (29, 2)
            ]
        elif calendar.across == "days":
            month = month_number(key) or (int(key) if key.isdigit() and int(key) <= 12 else 1)
            last = min(_DAYS_IN_MONTH[month - 1], max(31 - lacking, 28))
            empty = [place for place, day in calendar.columns.items() if day > last]
            empty = empty if month == 2 or last == _DAYS_IN_MONTH[month - 1] else []
        if len(empty) != lacking:
            doubt = (
                f"{len(cells)} cells under {width} headings; with spaces between cells the empty "
                "one cannot be told, so write NA in it"
            )
            raise self.source.ambiguity(doubt, {"widths": ()}, "part the cells with commas", line)
        remaining = iter(cells)
        return ["" if place in empty else next(remaining) for place in range(width)]

    def tables(self) -> Iterator[Table]:
        """The rows so far, if any, which are then forgotten."""
        if not self.rows:
            return
        columns = [trim(pa.array(each, pa.string())) for each in zip(*self.rows, strict=True)]
        numbers = "\n".join("\t".join(cells) for cells in self.rows[:400]).encode()
        header, lines = [*self.dialect.headings], np.array(self.lines)
        header_line = self.source.lines_above + self.dialect.header_line
        table = Table(self.source, header, columns, lines, header_line, self.title)
        self.rows, self.lines = [], []
        yield replace(table, decimal=decimal_mark(numbers, "\t"), gauge_names=self.gauge_names)


def _stacked(table: Table, layout: Layout, keep_fillers: bool) -> Table:
    """A calendar with a row for each cell: its time, its rain, any flag, and the other roles."""
    assert layout.calendar and table.roles is not None
    calendar = layout.calendar
    if any(table.header[at : at + 1] != [layout.headings[at]] for at in calendar.columns):
        own = calendars.calendar_of(table.header, table.source, calendar.across == "times")
        calendar = own or calendar
    numbers = np.array(list(calendar.columns.values()))
    timestamps = _cell_times(table, calendar, numbers, layout.date_format).ravel()
    # Cells are taken row by row, so that they stay in the order of the file.
    rows = np.repeat(np.arange(len(table)), len(numbers))
    order = np.tile(np.arange(len(numbers)), len(table)) * len(table) + rows

    def stacked(places: list[int]) -> pa.Array:
        return pa.concat_arrays([table.columns[place] for place in places]).take(order)

    header = ["date", stacked_heading(layout)]
    columns = [pa.array(timestamps), stacked(list(calendar.columns))]
    if layout.calendar.has_flags:
        header.append("status")
        columns.append(stacked([calendar.flags[number] for number in numbers]))
    roles = {"date": 0}
    for name, place in table.roles.items():
        if name not in dates.TIME_COLUMNS:
            roles[name] = len(header)
            header.append(table.header[place])
            columns.append(table.columns[place].dictionary_encode().take(rows))
    long = replace(table, header=header, columns=columns, lines=table.lines[rows], roles=roles)
    long.times_label_ends = calendar.across == "times" and bool(numbers.min() > 0)
    # A day that does not exist is kept only if it has rain, so that it is reported.
    return long if keep_fillers else long.where(~(np.isnat(timestamps) & long.matches(1, NO_RAIN)))


def _cell_times(
    table: Table, calendar: Calendar, numbers: np.ndarray, written: str | None
) -> np.ndarray:
    """The time of each of a calendar's cells, or NaT if there is no such day."""
    if calendar.across == "times":  # whose columns may run from one morning to the next
        wraps = np.r_[0, np.diff(numbers) < 0].cumsum()
        seconds = (numbers + 86400 * wraps * (wraps[-1] == 1)).astype("m8[s]")
        return dates.row_times(table, written=written).astype("M8[D]")[:, None] + seconds
    if calendar.across == "dates":
        cells = pa.array([table.header[place].removeprefix("X") for place in calendar.columns])
        lines = np.full(len(cells), table.header_line)
        header = replace(table, header=["date"], columns=[cells], lines=lines, roles={})
        return np.tile(dates.times(header, 0, written=written), (len(table), 1))
    if calendar.across == "years":
        return _days_of_years(table, numbers)
    if (date := table.find("date")) is not None:
        months = dates.times(table, date, months_too=True, written=written).astype("M8[M]")
        return _if_they_exist(months[:, None], numbers)
    year = table.find("year")
    if calendar.across == "months":
        day = whole_numbers(table, calendar.key, 1, 31, _ordinal)[:, None]
        month, first = numbers, calendars.first_month(numbers.tolist())
    else:
        day, month = numbers, whole_numbers(table, calendar.key, 1, 12, month_number)[:, None]
        listed = month[~np.isnan(month)].astype(int)[:12].tolist()
        is_calendar_year = year is not None and not table.matches(year, r"\d{4}\D+\d+").any()
        first = 1 if is_calendar_year or len(listed) < 12 else calendars.first_month(listed)
    titled = replace(table, header=[*table.header, "year"])
    column = len(table.header) if year is None else year
    if year is None and (unknown := titled.matches(column, "")).any():
        cause = "nothing says which year this row is in; add a column or a title line for the year"
        raise table.error(f"{cause}, or name the sheet or file for it", unknown)
    months = dates.month_starts(years_of_months(titled, column, month, first), month)
    timestamps = _if_they_exist(months, day)
    if year is None and table.find("station_id") is None:
        _refuse_year_twice(table, timestamps)
    return timestamps


def _days_of_years(table: Table, years: np.ndarray) -> np.ndarray:
    """Rows are a month and a day, in one column or two, or else the day of the year."""
    starts = dates.month_starts(years, 1)[None]
    if (column := table.find("day_of_year")) is not None:
        starts, day = starts.astype("M8[Y]"), whole_numbers(table, column, 1, 366)
    elif (column := table.find("date")) is not None:
        cells = table.columns[column]
        in_2000 = pc.if_else(
            pc.equal(cells, ""), "", pc.binary_join_element_wise(cells, "2000", " ")
        )
        given = dates.times(replace(table, header=[table.header[column]], columns=[in_2000]), 0)
        starts = starts + (given.astype("M8[M]") - np.datetime64("2000-01"))[:, None]
        day = (given - given.astype("M8[M]")) / np.timedelta64(1, "D") + 1
    else:
        month = whole_numbers(table, table.require("month"), 1, 12, month_number)
        starts = dates.month_starts(years, month[:, None])
        day = whole_numbers(table, table.require("day"), 1, 31)
    return _if_they_exist(starts, day[:, None])


def _if_they_exist(starts: np.ndarray, day: np.ndarray) -> np.ndarray:
    """The days of months or of years, or NaT for those past the end."""
    timestamps = starts.astype("M8[D]") + (day - 1).astype("m8[D]")
    return np.where(
        timestamps.astype(starts.dtype) == starts, timestamps, np.datetime64("NaT")
    ).astype("M8[s]")


def _ordinal(word: str) -> float | None:
    return int(word[:-2]) if word[:-2].isdigit() else None


def _refuse_year_twice(keys: Table, timestamps: np.ndarray) -> None:
    earliest = np.fmin.reduce(timestamps, axis=1)
    again = ~np.isnat(earliest)
    again[np.unique(earliest, return_index=True)[1]] = False
    if again.sum() > 6:
        day = earliest[again][0].astype("M8[D]")
        cause = f"{day} comes again; does this block's title lack its year or its gauge?"
        raise keys.error(cause, again)
