"""A source's format, dialect and blocks, and whether its columns make a calendar."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from raingrid.readers import calendars
from raingrid.readers.calendars import Calendar
from raingrid.readers.layout import STATED, Layout
from raingrid.readers.tables import dialects, formats, notes
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.delimited import COMMENT, Dialect, split_line
from raingrid.readers.tables.headings import rank
from raingrid.readers.tables.sources import Source
from raingrid.readers.tables.spellings import DATE, YEAR_NUMBER
from raingrid.readers.tables.table import recogniser

SERIES = ("daily", "subdaily")
_DESCRIBING = ("name", "lon", "lat", "easting", "northing", "elevation_m")
_DIALECT = ("delimiter", "widths", "header_line", "first_line")


def with_structure(layout: Layout, source: Source, names: Sequence[str]) -> Layout:
    """The format and, for text, the dialect and any calendar."""
    layout = replace(layout, format=formats.format_of(source))
    if layout.format != formats.TEXT:
        return layout
    if source.stated_encoding:
        evidence = STATED if source.options.encoding else "its first bytes"
        layout = layout.because(evidence, encoding=source.stated_encoding)
    options, texts = source.options, dialects.first_lines(source)
    is_series = layout.kind in SERIES
    is_stated = options.header_line is not None or options.widths
    found = None
    if is_series and not is_stated:
        found = _with_calendar(layout, source, texts) or _with_station_rows(layout, texts)
    if found is None:
        dated = layout.kind not in ("stations", "maxima")
        dialect = dialects.find_dialect(source, recogniser(source, names), dated)
        if is_series and dialect.header_line > 1:
            above = dialect.split(texts[dialect.header_line - 2])
            joined = calendars.joined_header(above, list(dialect.headings))
            dialect = dialect._replace(headings=tuple(joined))
        evidence = "it names the columns" if dialect.header_line else "no line names the columns"
        found = layout.because(evidence, "header_line", dialect=dialect)
        if is_series and (calendar := _calendar_under(source, dialect, texts, layout.kind)):
            evidence = STATED if source.setting("shape") else "the headings, or the rows' width"
            found = found.because(evidence, "shape", shape=calendar.across, calendar=calendar)
    stated = [name for name in _DIALECT if getattr(options, name) not in (None, [])]
    return found.because(STATED, *stated) if stated else found


def with_headings(layout: Layout, table: Table) -> Layout:
    """The headings, and the decimal mark that the table as a whole uses."""
    layout = replace(layout, headings=tuple(table.header))
    if stated := table.source.options.decimal:
        return layout.because(STATED, decimal=stated)
    return layout.because("its numbers", decimal=",") if table.decimal == "," else layout


def blocks(source: Source, kind: str, names: Sequence[str]) -> Iterator[Source]:
    """The source, or each of its tables if the header comes again under another title.

    A calendar's blocks stay together while their unit does, as each holds only a year.
    """
    options = source.options
    is_plain = formats.format_of(source) == formats.TEXT and options.header_line is None
    if not is_plain or source.reopen or not _may_repeat(source):
        yield source
        return
    layout = with_structure(Layout(kind), source, names)
    assert layout.dialect
    texts = source.text.decode().split("\n")
    titles = _titles(texts, layout.dialect) if layout.dialect.header_line > 1 else []
    if layout.calendar:
        starts = _where_units_change(texts, titles)
    else:
        later = [text for title in titles[1:] for text in texts[title] if text.strip(" ,;\t")]
        named = {notes.gauge_names("\n".join(texts[title])) for title in titles}
        is_titled = len(named) > 1 or not all(map(COMMENT.match, later))
        starts = titles if is_titled else []
    if len(starts) < 2:
        yield source
        return
    stem = source.stem
    for title, end in zip(starts, [*(each.start for each in starts[1:]), None], strict=True):
        stem = (*notes.gauge_names("\n".join(texts[title])), stem)[0]
        text = "\n".join([*texts[title.start : end], ""]).encode()
        yield replace(source, stem=stem, content=text, lines_above=title.start, is_decoded=True)


def _may_repeat(source: Source) -> bool:
    """Quickly: whether any early line that starts with a word comes again."""
    early = source.text[: 2**13].split(b"\n")[1:60]
    worded = [line for line in early if re.match(rb'[\s"#]*[^\d\s"#][^\d]*[\s,;|]', line)]
    last = [line for line in worded if not re.search(rb"\d[-/.]\d", line)][-4:]
    return any(source.text.count(b"\n" + line + b"\n") > 1 for line in last)


def _titles(texts: list[str], dialect: Dialect) -> list[slice]:
    """For each copy of the header, the lines between it and the rows of the block before."""
    headers = [place for place, text in enumerate(texts) if text == dialect.header_text]
    titles = [slice(0, place) for place in headers[:1]]
    is_row = re.compile(r'[ "]*\d+(?!\d|\s*$)|.*\d[-/.]\d\d?[-/.]\d.*[,;\t ]-?\d|(.*?\d[,;\t ]){6}')
    for before, header in pairwise(headers):
        start = header
        while start > before + 1 and not is_row.match(texts[start - 1]):
            start -= 1
        if start == before + 1:  # its rows do not start with a date
            return []
        titles.append(slice(start, header))
    return titles


def _where_units_change(texts: list[str], titles: list[slice]) -> list[slice]:
    starts, current = titles[:1], None
    for title in titles:
        stated = notes.units("\n".join(texts[title]))
        if stated and title.start and stated != (current or ["mm"]):
            starts.append(title)
        current = stated or current
    return starts


def _with_calendar(layout: Layout, source: Source, texts: list[str]) -> Layout | None:
    """Look for the first header with a column for each day, month, year, time or date."""
    if source.setting("shape") in ("long", "wide") or calendars.stated_places(source):
        return None
    rows_seen = 0
    for line, text in enumerate(texts, start=1):
        for delimiter in "\t" if source.is_sheet else dialects.delimiters_of(source):
            if text.count(delimiter) < calendars.FEWEST_COLUMNS - 1 or re.match(DATE, text):
                continue
            above = split_line(texts[max(line - 2, 0)], delimiter)
            cells = calendars.joined_header(above, split_line(text.lstrip("#"), delimiter))
            if found := calendars.calendar_of(cells, source, layout.kind == "subdaily"):
                if not found.suits([split_line(each, delimiter) for each in texts[line:][:60]]):
                    return None
                dialect = Dialect(line, delimiter, tuple(cells), line + 1, text)
                fields = {"dialect": dialect, "shape": found.across, "calendar": found}
                return layout.because("the headings", "shape", **fields)
        rows_seen += len(re.findall(r"\d+", text[:200])) > 3 and not text.startswith(("#", "/"))
        if rows_seen > 20:
            break
    return None


def _calendar_under(
    source: Source, dialect: Dialect, texts: list[str], kind: str
) -> Calendar | None:
    """The calendar that the settings state, or that of rows of a year, a month and 31 values."""
    shape, headings = source.setting("shape"), dialect.headings
    if shape in ("long", "wide"):
        return None
    if shape and (places := calendars.stated_places(source)):
        return calendars.stated_calendar(source, headings, shape, places)
    row = dialect.split("".join(texts[dialect.first_line - 1 : dialect.first_line]))
    if not dialect.header_line and len(row) in (33, 34) and re.fullmatch(YEAR_NUMBER, row[-33]):
        return calendars.stated_calendar(source, headings, "days", range(len(row))[-31:])
    if source.options.header_line and not calendars.stated_places(source):
        found = calendars.calendar_of(headings, source, kind == "subdaily")
        rows = [dialect.split(each) for each in texts[dialect.first_line - 1 :][:60]]
        if found and found.suits(rows):
            return found
    if shape:
        doubt = f"the headings do not show which columns are {shape}"
        raise source.ambiguity(
            doubt, {'columns.rain_mm to their places, like "columns 3-33"': ()}, ""
        )
    return None


def _with_station_rows(layout: Layout, texts: list[str]) -> Layout | None:
    """Look for a column for each gauge, with rows such as lat and lon under its id."""
    for delimiter in ",;\t":
        labels = [text.partition(delimiter)[0].strip('" ') for text in texts[:30]]
        lines = [
            line
            for line, label in enumerate(labels[1:], start=2)
            if not label[:1].isdigit() and any(rank(label, n) is not None for n in _DESCRIBING)
        ]
        if len(lines) < 2 or lines[-1] - lines[0] >= len(lines):
            continue
        ids, *rows = (split_line(text, delimiter) for text in texts[lines[0] - 2 : lines[-1]])
        is_full = len(ids) > 2 and all(ids[1:]) and {len(row) for row in rows} == {len(ids)}
        if is_full and re.match(r"\d", "".join(labels[lines[-1] :])):
            dialect = Dialect(lines[0] - 1, delimiter, ("date", *ids[1:]), lines[-1] + 1)
            return replace(layout, dialect=dialect, station_lines=tuple(lines))
    return None
