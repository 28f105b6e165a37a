"""Detect a text's Dialect: its delimiter, its header, and where its rows start."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, islice, pairwise

from raingrid.readers import limits
from raingrid.readers.tables.cells import numbered_heading
from raingrid.readers.tables.delimited import COMMENT, Dialect, split_line
from raingrid.readers.tables.headings import unit_named
from raingrid.readers.tables.sources import LayoutError, Source
from raingrid.readers.tables.spellings import DATE, YEAR_NUMBER

Recogniser = Callable[[str], str | None]  # from a heading to the name of its column, if known

_LINES_SEARCHED = 300
_MOST_HEADER_ROWS = 5
_TIMES = ("date", "time", "year", "month", "day")
_VALUE = re.compile(r"[-+]?[\d.,]+|\d+[-/.]\w+[-/.]\d.*|.*\d{4}.*")
_WORD = re.compile(r"\S+(?:(?<=\w) [(\[].*?[)\]])?")  # with any unit in brackets after it
_NUMBER = re.compile(r"[-+]?[\d.,]*\d")
_RULE = re.compile(r"[-=:_ ]*")
_DATE, _YEAR = re.compile(DATE), re.compile(YEAR_NUMBER)


def find_dialect(source: Source, recognise: Recogniser, dated: bool = False) -> Dialect:
    """The dialect, as far as the settings leave it open.

    The header is the line with the most known headings. If the rows are ``dated``, their dates
    show where they start, whatever the language of the header and even if there is none.
    """
    texts, options = first_lines(source), source.options
    if re.match(r"\s*<(!doctype|html|\?xml)", "".join(texts[:5]), re.I):
        raise LayoutError("this is a web page, not a table; did a download fail?", source.path, 1)
    if options.header_line is not None or options.widths:
        return stated_dialect(source, texts)
    delimiters = delimiters_of(source).rstrip(" ")
    known = _best_known(texts, delimiters, recognise)
    found = (
        known
        or _first_full(texts, delimiters)
        or _lone_heading(texts, recognise)
        or _best_known(texts, " ", recognise)
        or _first_full(texts, " ")
    )
    if dated and not (known and _heads_dated_rows(known, texts, recognise)):
        found = _above_dated_rows(texts, delimiters_of(source), found, recognise) or found
    if found is None:
        cause = "no table was found" if source.content.strip() else "the file is empty"
        raise LayoutError(cause, source.path)
    if found.header_line and not _known(found, recognise) and _is_like_next_row(found, texts):
        found = _unheaded(
            Dialect(0, found.delimiter, (), found.header_line), texts[found.header_line - 1 :]
        )
    return _fitted_to_rows(source, found, texts, dated)


def stated_dialect(source: Source, texts: list[str]) -> Dialect:
    """The dialect of a text whose header's line, or whose columns' widths, are settings."""
    options = source.options
    line = options.header_line or 0
    if max(line, options.first_line or 1) > len(texts):
        raise source.error(f"it has only {len(texts)} lines, which the settings go beyond")
    first_line = options.first_line or line + 1
    if not (line or options.first_line or options.widths):
        first_line = (_dated_rows(texts, delimiters_of(source)) or (1,))[0]
    rows = [text for text in texts[first_line - 1 :] if text.strip() and not COMMENT.match(text)]
    in_most = (d for d in delimiters_of(source) if sum(d in row for row in rows) > len(rows) / 2)
    delimiter = min(in_most, key="\t;|,".__add__(delimiters_of(source)).index, default="\t")
    dialect = Dialect(line, delimiter, (), first_line, widths=tuple(options.widths))
    if options.widths:
        dialect = dialect._replace(delimiter=" ")
    if not line:
        return _unheaded(dialect, rows)
    headings = tuple(dialect.split(texts[line - 1].removeprefix("#" * (not options.widths))))
    dialect = dialect._replace(headings=headings or ("",), header_text=texts[line - 1])
    return _fitted_to_rows(source, dialect, texts, dated=False)


def first_lines(source: Source) -> list[str]:
    """The lines among which the header must be."""
    count = _LINES_SEARCHED + (source.options.first_line or source.options.header_line or 0)
    lines = list(islice(io.BytesIO(source.first_piece), count))
    for number, line in enumerate(lines if sum(map(len, lines)) > limits.COLUMNS else [], 1):
        if len(line) > limits.COLUMNS and max(map(line.count, b",;\t| ")) > limits.COLUMNS:
            raise source.error(f"the row is over the limit of {limits.COLUMNS:,} columns", number)
    return b"".join(lines).decode().split("\n")[: len(lines)]


def delimiters_of(source: Source) -> str:
    """The characters that may part a source's cells."""
    return "\t " if source.is_sheet else source.options.delimiter or ",;\t| "


def with_units(headings: Sequence[str], units: Sequence[str]) -> tuple[str, ...]:
    """Headings with the units that stand under them."""
    pairs = zip(headings, [*units, *[""] * len(headings)], strict=False)
    return tuple(f"{name} ({u.strip('()[]')})" if unit_named(u) else name for name, u in pairs)


def _headed_by(line: int, text: str, delimiter: str) -> Dialect:
    return Dialect(line, delimiter, tuple(split_line(text.lstrip("#"), delimiter)), line + 1, text)


def _unheaded(dialect: Dialect, rows: list[str]) -> Dialect:
    width = max((len(dialect.split(row)) for row in rows[:50]), default=1)
    return dialect._replace(headings=tuple(map(numbered_heading, range(width))))


def _candidates(texts: list[str], delimiters: str) -> Iterator[Dialect]:
    for line, text in enumerate(texts, start=1):
        yield from (_headed_by(line, text, each) for each in delimiters if each in text)


def _known(header: Dialect, recognise: Recogniser) -> int:
    """How many different columns a line names."""
    cells = header.headings
    known = {recognise(cell) for cell in cells if not cell[:1].isdigit()} - {None}
    is_flag = len(known) == 1 and not any(len(cell) > 1 and recognise(cell) for cell in cells)
    return 0 if is_flag else len(known)  # a flag such as N, in a row of data


def _filled(header: Dialect) -> int:
    return sum(map(bool, header.headings))


def _best_known(texts: list[str], delimiters: str, recognise: Recogniser) -> Dialect | None:
    best, best_score, rows_below = None, (0, 0), 0
    for header in _candidates(texts, delimiters):
        score = (_known(header, recognise), _filled(header))
        # Of equals, the later is the header and the earlier a title, unless rows lie between.
        is_better = score > best_score or (score == best_score and not rows_below)
        if score[0] and score[1] > 1 and (is_better or _follows_preamble(texts, header, best)):
            best, best_score, rows_below = header, score, 0
        elif best and any(cell[:1].isdigit() for cell in header.headings):
            rows_below += 1
            if rows_below > (5 if best_score[0] > 1 else 50):
                break
    return best


def _follows_preamble(texts: list[str], header: Dialect, earlier: Dialect | None) -> bool:
    """Some services describe the gauge in a small table of its own, above that of the records."""
    if earlier is None or earlier.headings == header.headings or header.headings[0][:1].isdigit():
        return False
    below = texts[header.header_line : header.header_line + 10]
    are_rows = len(below) == 10 and all(re.match(r'"?\d+[-/.]\d+[-/.]\d', text) for text in below)
    return are_rows and not texts[header.header_line - 2].strip(header.delimiter)


def _first_full(texts: list[str], delimiters: str) -> Dialect | None:
    """With no heading known, the first line that is as wide as most are."""
    headers = [each for each in _candidates(texts, delimiters) if _filled(each)]
    shapes = Counter((each.delimiter, len(each.headings)) for each in headers)
    if not shapes or max(shapes.values()) < sum(map(bool, texts)) / 2:
        return None
    shape = max(shapes, key=lambda each: (shapes[each], each[0] != ","))
    return next(each for each in headers if (each.delimiter, len(each.headings)) == shape)


def _is_like_next_row(header: Dialect, texts: list[str]) -> bool:
    """Whether a line has a value wherever the line below has, so is a row and no header."""
    below = header.split("".join(texts[header.header_line : header.header_line + 1]))
    over = [
        name for name, cell in zip(header.headings, below, strict=False) if _NUMBER.fullmatch(cell)
    ]
    has_date = _date_place(below) is not None and _date_place(header.headings) is None
    return len(over) > 1 and all(map(_NUMBER.fullmatch, over)) and not has_date


def _lone_heading(texts: list[str], recognise: Recogniser) -> Dialect | None:
    """A table of one column: the times at which a bucket tipped."""
    for line, (text, below) in enumerate(pairwise(texts), start=1):
        if recognise(text) in ("date", "time") and re.fullmatch(r'"?\d\S+[ T][\d:.]+\D*', below):
            return Dialect(line, "\t", (text.strip('" '),), line + 1)
    return None


def _date_place(cells: Sequence[str]) -> int | None:
    """The place of a row's date, or of a year that stands beside a month."""
    for place, cell in enumerate(cells[:12]):
        beside = (*cells[max(place - 1, 0) : place], *cells[place + 1 : place + 2])
        if _DATE.match(cell) or (
            _YEAR.fullmatch(cell) and any(re.fullmatch(r"0?[1-9]|1[012]", each) for each in beside)
        ):
            return place
    return None


def _heads_dated_rows(header: Dialect, texts: list[str], recognise: Recogniser) -> bool:
    """The usual case: known headings, and a row with a date straight under them."""
    below = header.split("".join(texts[header.header_line : header.header_line + 1]))
    place = _date_place(below)
    if place is None or _date_place(header.headings) is not None:
        return False
    return recognise("".join(header.headings[place : place + 1])) in _TIMES


def _dated_rows(texts: list[str], delimiters: str) -> tuple[int, str] | None:
    """The first line and the delimiter of the first long run of rows dated in one column."""
    lines = [
        n for n, text in enumerate(texts) if re.search(r"\w", text) and not COMMENT.match(text)
    ]
    for delimiter in sorted(delimiters, key=lambda each: ", ".find(each)):
        if delimiter == " " and all(re.fullmatch(r"\S+ \d\d?:[\d:.]+", t) for t in texts[-2:]):
            delimiter = "\t"  # times alone
        elif sum(delimiter in texts[n] for n in lines[-20:]) < min(len(lines) // 2, 3):
            continue
        rows = {n: split_line(texts[n], delimiter) for n in lines}
        is_split = any(len(cells) > 1 for cells in rows.values())
        places = {n: _date_place(c) if len(c) > is_split else None for n, c in rows.items()}
        runs = [list(run) for place, run in groupby(lines, places.get) if place is not None]
        if long := [run for run in runs if len(run) >= 10 or run[-1] == lines[-1]]:
            first = long[0][0]
            place, width = places[first] or 0, len(rows[first])
            # A row whose date is damaged must be refused, and not taken for a header or a title.
            while len(above := rows.get(first - 1, [])) == width and re.match(
                r"-?\d", above[place]
            ):
                first -= 1
            return first + 1, delimiter
    return None


def _above_dated_rows(
    texts: list[str], delimiters: str, known: Dialect | None, recognise: Recogniser
) -> Dialect | None:
    """The line above the dated rows that best heads them, or else a dialect with no header."""
    if (found := _dated_rows(texts, delimiters)) is None:
        return None
    first_line, delimiter = found
    if known and known.header_line > first_line and _date_place(known.headings) is None:
        return None  # the dates were in a preamble
    cells = split_line(texts[first_line - 1], delimiter)
    later = (_date_place(split_line(text, delimiter)) for text in texts[first_line - 1 :])
    place, width = next((each for each in later if each is not None), 0), len(cells)

    def over_date(header: Dialect) -> str | None:
        return recognise("".join(header.headings[place : place + 1]))

    def fits(header: Dialect) -> bool:
        is_wide_enough = (
            len(header.headings) >= width - (width > 2) and _filled(header) >= width / 2
        )
        is_comment = bool(COMMENT.match(header.header_text)) and over_date(header) is None
        is_prose = delimiter == " " and (len(header.headings) != width or is_comment)
        return (
            is_wide_enough
            and not is_prose
            and over_date(header) in (None, "station_id", "name", *_TIMES)
        )

    def merit(header: Dialect) -> tuple[int, ...]:
        words = [cell for cell in header.headings if cell and not unit_named(cell)]
        is_headed = bool("".join(header.headings[place : place + 1]))
        names_time = over_date(header) in _TIMES
        return names_time, _known(header, recognise) > 1, is_headed, len(words), header.header_line

    above = list(_lines_above(texts, first_line, delimiter, width, recognise))
    headers = [header for header in above if fits(header)]
    # Known headings count even if they are too few or too far up, so that the fault is reported.
    if known and known.header_line < first_line and known.delimiter == delimiter:
        names_time = any(recognise(cell) in _TIMES for cell in known.headings)
        is_near = known.header_line in [header.header_line for header in above]
        if over_date(known) in _TIMES or (names_time and is_near and _known(known, recognise) > 1):
            headers.append(known)
        if known.headings in [header.headings for header in headers[:-1]]:
            return known  # which comes again, under a damaged row
    rows = texts[first_line - 1 :]
    best = max(headers, key=merit, default=_unheaded(Dialect(0, delimiter, (), first_line), rows))
    # Rows just above it would be lost, so it is a damaged row, or a header that comes again.
    earlier = split_line(texts[max((best.header_line or first_line - 1) - 2, 0)], delimiter)
    is_amid_rows = first_line > 2 and len(earlier) == width and _date_place(earlier) == place
    return None if is_amid_rows else best


def _lines_above(
    texts: list[str], first_line: int, delimiter: str, width: int, recognise: Recogniser
) -> Iterator[Dialect]:
    """The few lines just above the rows, nearest first, as far up as one that has a date."""
    lines = [line for line in range(1, first_line) if re.search(r"\w", texts[line - 1])]
    for line in reversed(lines[-_MOST_HEADER_ROWS:]):
        header = _headed_by(line, texts[line - 1], delimiter)
        if _date_place(header.headings) is not None:
            return
        if len(header.headings) == 1 < width and not COMMENT.match(texts[line - 1]):
            by_spaces = _WORD.findall(texts[line - 1])
            if len(by_spaces) == width and (width > 2 or recognise(by_spaces[0])):
                header = header._replace(headings=tuple(by_spaces))
        yield header


def _fitted_to_rows(source: Source, dialect: Dialect, texts: list[str], dated: bool) -> Dialect:
    """Join the further rows of a header to it, and line its headings up with the rows."""
    if dialect.delimiter == " " and not dialect.widths and '"' not in dialect.header_text:
        with_brackets = _WORD.findall(dialect.header_text.lstrip("#"))
        dialect = dialect._replace(headings=tuple(with_brackets) or dialect.headings)
    if dialect.header_line:
        dialect = _with_further_rows(dialect, texts, dated)
    dialect = dialect._replace(first_line=source.options.first_line or dialect.first_line)
    below = texts[
        dialect.first_line - 1 : dialect.first_line + (100 if dialect.delimiter == " " else 20)
    ]
    rows = [text for text in below if re.search(r"\d", text) and not COMMENT.match(text)]
    if not rows or not dialect.header_line or dialect.widths:
        return dialect
    if dialect.delimiter == " ":
        return _with_widths(dialect, texts, rows) or _with_names_above(dialect, texts)
    return _aligned(source, dialect, [dialect.split(row) for row in rows[:20]])


def _with_further_rows(dialect: Dialect, texts: list[str], dated: bool) -> Dialect:
    """Take in rows of units, rules and, over dated rows, labels that tell like headings apart."""
    headings, first_line = dialect.headings, dialect.header_line + 1
    for line, text in enumerate(texts[dialect.header_line :][:_MOST_HEADER_ROWS], first_line):
        cells = dialect.split(text)
        if COMMENT.match(text) or not any(cells):
            continue
        if any(map(_VALUE.fullmatch, cells)):
            break
        if dialect.delimiter == " " and len(cells) != len(headings) and not dialect.widths:
            cells = _words_under(dialect.header_text, text)
        if any(map(unit_named, cells)):
            headings = with_units(headings, cells)
        elif dated and not all(map(_RULE.fullmatch, cells)):
            labels = zip(headings, [*cells, *[""] * len(headings)], strict=False)
            headings = tuple(
                name if name and headings.count(name) == 1 else f"{name} {label}".strip()
                for name, label in labels
            )
        elif not all(map(_RULE.fullmatch, cells)):
            break
        first_line = line + 1
    return dialect._replace(headings=headings, first_line=first_line)


def _words_under(header_text: str, text: str) -> list[str]:
    """For each word of an aligned header, the words of another line that overlap it."""
    words = list(re.finditer(r"\S+", text.expandtabs()))
    return [
        " ".join(w[0] for w in words if w.start() < heading.end() and w.end() > heading.start())
        for heading in re.finditer(r"\S+", header_text.expandtabs())
    ]


def _with_names_above(dialect: Dialect, texts: list[str]) -> Dialect:
    """Headings that are only a unit in brackets take their names from the line above."""
    names = _words_under(dialect.header_text, texts[max(dialect.header_line - 2, 0)])
    if dialect.header_line < 2 or len(names) != len(dialect.headings):
        return dialect
    pairs = zip(names, dialect.headings, strict=True)
    headings = (f"{name} {own}".strip() if own.startswith("(") else own for name, own in pairs)
    return dialect._replace(headings=tuple(headings))


def _with_widths(dialect: Dialect, texts: list[str], rows: list[str]) -> Dialect | None:
    """Fixed widths, for aligned text in which a cell or a heading has spaces of its own."""
    counts = [len(dialect.split(row)) for row in rows]
    header, rows = dialect.header_text.expandtabs(), [row.expandtabs() for row in rows]
    if max(counts) == len(dialect.headings) or "  " not in header or '"' in header + rows[0]:
        return None
    rules = [text for text in texts[dialect.header_line : dialect.first_line - 1] if "--" in text]
    inked = bytearray(b" " * max(map(len, [header, *rules, *rows])))
    for text in rules[:1] if rules and len(rules[0].split()) > 1 else [header, *rows]:
        for word in _WORD.finditer(text):
            inked[word.start() : word.end()] = b"x" * len(word[0])
    edges, previous_end = [0], 0
    for start, end in (word.span() for word in re.finditer(b"x+", inked)):
        cells = [row[start:end] for row in rows]
        is_headed, is_filled = bool(header[start:end].strip()), bool("".join(cells).strip())
        if previous_end and is_headed and (is_filled or start > previous_end + 1):
            # Numbers that are aligned on the right may grow to the left in later rows.
            grows_left = all(len(cell) == end - start and cell[-1] != " " for cell in cells)
            edges.append(previous_end + 1 if grows_left else start)
        previous_end = end
    if len(edges) < 2:
        return None
    fixed = dialect._replace(widths=tuple(b - a for a, b in pairwise([*edges, len(inked)])))
    return _with_further_rows(fixed._replace(headings=tuple(fixed.split(header))), texts, False)


def _aligned(source: Source, dialect: Dialect, rows: list[list[str]]) -> Dialect:
    """Headings that match rows which are all wider or all narrower than the header.

    Tabs are often doubled to line text up, and R writes no heading over the names of its rows.
    """
    headings, width = dialect.headings, Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    last = max((place for place, name in enumerate(headings) if name), default=0)
    unnamed = [place for place in range(1, last) if not headings[place]]
    empty = [place for place in range(1, width - 1) if not any(row[place] for row in rows)]
    if width <= last and any(place < width and place not in empty for place in unnamed):
        named = tuple(name for place, name in enumerate(headings) if name or not place)
        if dialect.delimiter == "\t" and len(named) == width:
            return dialect._replace(headings=named)
        doubt = (
            f"the rows have {width} cells, under {len(headings)} headings of which some are empty"
        )
        unheaded = {"header_line": ["0"], "first_line": [str(dialect.first_line)]}
        line = source.lines_above + dialect.header_line
        raise source.ambiguity(doubt, unheaded, "mend the header", line)
    if dialect.delimiter == "\t" and not unnamed and empty and width == len(headings) + len(empty):
        names = iter(headings)
        if any(row[-1] for row in rows):
            spread = ("" if place in empty else next(names) for place in range(width))
            return dialect._replace(headings=tuple(spread))
    are_numbered = [row[0] for row in rows] == [str(n + 1) for n in range(len(rows))]
    if width == len(headings) + 1 and are_numbered and len(rows) > 2 and any(r[-1] for r in rows):
        is_headed = re.fullmatch(r"\W*|n[or]?\.?|row|record|index|day|month", headings[0], re.I)
        return dialect if is_headed else dialect._replace(headings=("row", *headings))
    return dialect
