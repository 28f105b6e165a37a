"""Rows of text split into cells, as a Dialect says. Nothing about the dialect is guessed here."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from raingrid.errors import InputError
from raingrid.readers.tables.cells import Table, is_summary, trim
from raingrid.readers.tables.sources import Source

COMMENT = re.compile(r"#(?![\dN])|//")
_REMARK = re.compile(
    r"#|(end|eof|source|notes?|copyright)\b|©|\(?\d+ (rows|records)|-?\d+ ?[:=] ?[a-z]{3}|\W+$",
    re.I,
)
_PROSE = re.compile(r"[^\W\d]{2,}\W? \S+ \S|^[^\d,;\t|]+$")
_DECIMAL_COMMA = re.compile(rb'(?:^|[;\t|" ])-?\d+(\.\d{3})*,(?:\d\d?|\d{4,}) *(?:$|[;\t|"])', re.M)
_QUOTED_DECIMAL_COMMA = re.compile(rb'"-?\d+,(?:\d\d?|\d{4,})"')
_DECIMAL_POINT = re.compile(rb'(?:^|[,;\t|" ])-?\d+\.(?:\d\d?|\d{4,}) *(?:$|[,;\t|"])', re.M)
# Lines under an empty one at the end, in none of which a cell starts as a date or a value does.
_NOTES_AT_END = re.compile(
    rb'\n[ ,;\t|]*(?:\n(?![ "]*(?:\d+[-/. ]+\w+[-/. ]+\d|\d{6})'
    rb'|[^\n]*[,;\t|][ "]*-?[\d.])[^\n]*)+\Z'
)
_FOOTER_BYTES = 2**12


class Dialect(NamedTuple):
    """How a text is divided into a header, rows and cells. Lines count from 1."""

    header_line: int  # 0 if there is no header
    delimiter: str  # a space stands for any run of spaces
    headings: tuple[str, ...]
    first_line: int  # of the rows
    header_text: str = ""  # as written, for cells that are aligned under it
    widths: tuple[int, ...] = ()  # of fixed-width columns, which then have no delimiter

    def split(self, text: str) -> list[str]:
        """One line's cells."""
        if not self.widths:
            return split_line(text, self.delimiter)
        edges = [0, *accumulate(self.widths[:-1]), None]
        text = text.expandtabs()
        return [text[start:end].strip() for start, end in pairwise(edges)]


def split_line(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = text.replace("\t", " ").strip()
    elif text.isascii() and '"' not in text:  # the usual line, several times as quickly
        return list(map(str.strip, text.split(delimiter))) if text else []
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [text]
    return [cell.strip().strip("\ufeff\u200b") for cell in cells]


def with_blanks_marked(text: str, header_text: str) -> str:
    """A short row with "" for each blank, if spaces align its cells exactly with their headings.

    >>> with_blanks_marked("7         0.5", "day  Jan  Feb")
    '7 "" 0.5'
    """
    if "  " not in header_text or '"' in text or len(text.split()) >= len(header_text.split()):
        return text
    headings, cells = (list(re.finditer(r"\S+", each.expandtabs())) for each in (header_text, text))
    if not cells or cells[0].start() >= headings[0].end():
        return text
    for edge in (re.Match.end, re.Match.start):
        by_edge = {edge(cell): cell[0] for cell in cells[1:]}
        edges = [edge(heading) for heading in headings[1:]]
        if by_edge.keys() <= set(edges):
            return " ".join([cells[0][0], *(by_edge.get(each, '""') for each in edges)])
    return text


def read_pieces(
    source: Source, dialect: Dialect, pieces: Iterable[bytes] | None = None
) -> Iterator[Table]:
    """The rows, a piece at a time, less empty ones, comments, repeated headers and a footer.

    ``pieces`` stand in for the source's own text.
    """
    above, title, decimal = source.lines_above + dialect.first_line - 1, None, None
    header_line = source.lines_above + (dialect.header_line or dialect.first_line)
    for body, following in pairwise(chain(pieces or source.pieces(), [None])):
        assert body is not None
        if title is None:
            *top, body = body.split(b"\n", dialect.first_line - 1)
            if len(top) < dialect.first_line - 1:  # nothing follows the header
                top, body = [*top, body], b""
            notes = (text for line, text in enumerate(top, 1) if line != dialect.header_line)
            title = b"\n".join(notes).decode()
            decimal = decimal_mark(body[: 2**16], dialect.delimiter)
        if following is None:
            rows = _without_footer(source, body, dialect)
            refuse_cut_row(source, rows, len(rows) < len(body), dialect, above)
            title += body[len(rows) :].decode()  # a footer may name the unit
        else:
            rows = body.removesuffix(b"\n")
        cells = _split_even(rows, dialect, above) or _split_ragged(source, rows, dialect, above)
        columns = [*map(trim, cells[0])]
        table = Table(source, [*dialect.headings], columns, cells[1], header_line, title, decimal)
        _refuse_shifted(table, dialect)
        yield table.where(_are_data(table))
        above += body.count(b"\n")


def refuse_cut_row(
    source: Source, rows: bytes, ended: bool, dialect: Dialect, lines_above: int
) -> None:
    """Refuse a last row that is unlike those before it, as where a download broke off."""
    texts = [text.decode() for text in rows.rsplit(b"\n", 40)[-40:]]
    *others, last = map(dialect.split, texts)
    others = [cells for cells in others if cells]
    if source.is_sheet or not others or not last:
        return
    is_short = len(last) < min(map(len, others)) and len(last) < len(dialect.headings)
    if ended:
        is_cut = is_short and len(others) >= 20 and all(cells[-1] for cells in others)
    else:
        # Where every number has the same decimals, one with fewer has lost some.
        decimals = {len(re.sub(r"^[-+]?\d*[.,]?", "", cells[-1])) for cells in others}
        is_even = len(others) >= 10 and len(decimals) == 1
        is_number = all(re.fullmatch(r"[-+]?\d+[.,]\d+", cells[-1]) for cells in others)
        has_fewer = re.fullmatch(rf"[-+]?\d*([.,]\d{{0,{max(min(decimals) - 1, 0)}}})?", last[-1])
        is_cut = (
            is_short or texts[-1].count('"') % 2 == 1 or bool(is_even and is_number and has_fewer)
        )
    if is_cut:
        doubt = "the last row is cut short, so the file may be too; fetch it again, or mend the row"
        raise source.error(doubt, lines_above + rows.count(b"\n") + 1)


def decimal_mark(sample: bytes, delimiter: str) -> str | None:
    if delimiter == "," and b'"' not in sample:
        return "."
    if (_QUOTED_DECIMAL_COMMA if delimiter == "," else _DECIMAL_COMMA).search(sample):
        return ","
    return "." if _DECIMAL_POINT.search(sample) else None


def _without_footer(source: Source, body: bytes, dialect: Dialect) -> bytes:
    if count := source.options.footer_lines:
        return b"".join(body.rstrip().rsplit(b"\n", count)[:-count])
    tail = body[-_FOOTER_BYTES:].rstrip()
    end = len(body)
    if dialect.delimiter != " " and (notes := _NOTES_AT_END.search(tail)):
        end = max(len(body) - _FOOTER_BYTES, 0) + notes.start()
    while end > 0:
        start = body.rfind(b"\n", 0, end) + 1
        text = body[start:end].decode()
        cells = [cell for cell in split_line(text, dialect.delimiter) if cell]
        is_prose = _PROSE.search(cells[0] if source.is_sheet and cells else text)
        if len(cells) == 1 and not _REMARK.match(cells[0]) and is_prose:
            source.warn("a last line of words, in one cell, is taken to be a note")
        elif cells and not _is_footer(cells):
            break
        end = start - 1
    return body[: max(end, 0)]


def _is_footer(cells: list[str]) -> bool:
    if is_summary(cells[0]):  # unless it is a gauge's name, beside a date
        return not any(
            re.search(r"\d{7}|\w[-/. ]\w+[-/., ]+\d|\d[a-zA-Z]{3}\d", cell) for cell in cells
        )
    return bool(COMMENT.match(cells[0]) or (len(cells) == 1 and _REMARK.match(cells[0])))


def _split_even(
    body: bytes, dialect: Dialect, lines_above: int
) -> tuple[list[pa.Array], np.ndarray] | None:
    """The quick way, for rows that are one line each and as wide as the header."""
    if dialect.delimiter == " " or dialect.widths or not body:
        return None
    names = [str(place) for place in range(len(dialect.headings))]
    try:
        rows = pyarrow.csv.read_csv(
            pa.py_buffer(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(delimiter=dialect.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(rows) != body.count(b"\n") + 1:
        return None
    lines = np.arange(lines_above + 1, lines_above + 1 + len(rows), dtype=np.int32)
    return [column.combine_chunks() for column in rows.columns], lines


def _split_ragged(
    source: Source, body: bytes, dialect: Dialect, lines_above: int
) -> tuple[list[pa.Array], np.ndarray]:
    width, is_spaced = len(dialect.headings), dialect.delimiter == " " and not dialect.widths
    columns: list[list[str]] = [[] for _ in range(width)]
    lines = []
    for line, cells in _rows(source, body, dialect, lines_above):
        if extra := [cell for cell in cells[width:] if cell.strip()]:
            # Words after an empty cell are a remark. Anything else may have shifted the row.
            if cells[width - 1].strip() or not all(re.search(r"[^\W\d]{3}", c) for c in extra):
                raise _misaligned(source, dialect, cells, line)
            source.warn("words beyond the last column are taken to be notes")
        if is_spaced and 0 < len(cells) < width:
            raise _misaligned(source, dialect, cells, line)
        for column, cell in zip(columns, cells + [""] * width, strict=False):
            column.append(cell)
        lines.append(line)
    return [pa.array(column, pa.string()) for column in columns], np.array(lines, np.int32)


def _rows(
    source: Source, body: bytes, dialect: Dialect, lines_above: int
) -> Iterator[tuple[int, list[str]]]:
    texts = (line.decode() for line in io.BytesIO(body))
    texts = ("" if COMMENT.match(text) else text for text in texts)
    if dialect.widths:
        yield from _fixed_rows(source, texts, dialect, lines_above)
        return
    if dialect.delimiter == " ":
        marked = (with_blanks_marked(text, dialect.header_text) for text in texts)
        texts = (text.replace("\t", " ").strip() for text in marked)
    reader = csv.reader(texts, delimiter=dialect.delimiter, skipinitialspace=True)
    line, unclosed = lines_above + 1, "a quotation mark opens here and is not closed"
    try:
        for cells in reader:
            if lines_above + reader.line_num > line:  # a cell that spans lines may hide rows
                spilt = "".join(cell.partition("\n")[2] for cell in cells)
                if spilt.count(dialect.delimiter) >= len(dialect.headings) - 1:
                    raise source.error(unclosed, line)
            yield line, cells
            line = lines_above + reader.line_num + 1
    except csv.Error:
        raise source.error(unclosed, line) from None


def _fixed_rows(
    source: Source, texts: Iterable[str], dialect: Dialect, lines_above: int
) -> Iterator[tuple[int, list[str]]]:
    # Stated widths may divide digits that touch. Detected ones lie in spaces, on every row.
    edges = [] if source.options.widths else list(accumulate(dialect.widths[:-1]))
    for line, text in enumerate(texts, lines_above + 1):
        text = text.expandtabs()
        if any(len(text[edge - 1 : edge + 1].strip()) == 2 for edge in edges):
            doubt = "this row is not aligned with those above it"
            raise source.ambiguity(doubt, {"widths": ()}, "align it", line)
        yield line, dialect.split(text)


def _misaligned(source: Source, dialect: Dialect, cells: list[str], line: int) -> InputError:
    doubt = f"{len(cells)} cells under {len(dialect.headings)} headings"
    if len(cells) < len(dialect.headings):
        doubt += "; with spaces between cells the empty one cannot be told, so write NA in it"
    elif dialect.delimiter == ",":
        doubt += "; a decimal comma, or a comma in a name, needs quotation marks round it"
    elif dialect.delimiter != " ":
        doubt += "; a cell with a delimiter needs quotation marks round it"
    # Without its header, a number that a decimal comma has split would be read as two.
    may_be_split = dialect.delimiter == "," and not any(re.match(r"-?\d*\.\d", c) for c in cells)
    if dialect.header_line and not may_be_split and line == source.lines_above + dialect.first_line:
        unheaded = {"header_line": ["0"], "first_line": [str(dialect.first_line)]}
        return source.ambiguity(f"{doubt}, or the header does not fit", unheaded, "mend it", line)
    if dialect.delimiter == " ":
        return source.ambiguity(doubt, {"widths": ()}, "part the cells with commas", line)
    return source.error(doubt, line)


def _refuse_shifted(table: Table, dialect: Dialect) -> None:
    """Refuse a row that a stray comma has shifted under the empty end of the header."""
    named = max((place for place, cell in enumerate(table.header) if cell), default=0) + 1
    if dialect.delimiter == "," and named < len(table.header):
        numeric = pc.match_substring_regex(table.columns[named], r"^-?[\d.]+$").to_numpy(False)
        if numeric.any():
            row = int(numeric.argmax())
            cells = [column[row].as_py() for column in table.columns[: named + 1]]
            shorter = dialect._replace(headings=dialect.headings[:named])
            raise _misaligned(table.source, shorter, cells, int(table.lines[row]))


def _are_data(table: Table) -> np.ndarray:
    first = table.columns[0]
    comment = pc.starts_with(first, "# ").to_numpy(False)
    empty = pc.equal(first, "").to_numpy(False)
    repeated = pc.equal(first, table.header[0]).to_numpy(False)
    for heading, column in zip(table.header[1:], table.columns[1:], strict=True):
        if not (empty.any() or repeated.any()):
            break
        empty = empty & pc.equal(column, "").to_numpy(False)
        repeated = repeated & pc.equal(column, heading).to_numpy(False)
    return ~(comment | empty | repeated)
