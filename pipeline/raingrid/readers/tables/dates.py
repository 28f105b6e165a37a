"""Columns as times. Day and month are never guessed when both readings fit."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from raingrid.readers import limits
from raingrid.readers.tables.cells import NO_RAIN, Table, is_blank, is_summary, is_text
from raingrid.readers.tables.numbers import numbers, whole_numbers
from raingrid.readers.tables.spellings import clock_seconds, day_number, month_number

TIME_COLUMNS = ("date", "time", "year", "month", "day", "day_of_year", "hour", "minute")
ORDERS = ("dmy", "mdy", "ymd")
UNIX, SERIAL = "unix", "serial"  # seconds or milliseconds since 1970; a spreadsheet's count of days
_NO_DAY = np.iinfo(np.int64).min  # NaT
_DAY_AND_CLOCK = r"^(?P<day>.*?)(?:[ T_,]+(?P<clock>\d{1,2}[:h]\d\d.*))?$"
_DIGITS_ONLY = r"^(\d{8})[T :]?(\d\d):?(\d\d)?(\d\d)?(Z?)$"
_LATE_DAY = re.compile(r"^(29|30|31)\W|\W(29|30|31)(\W|$)|^\d{6}(29|30|31)$")
_SERIAL_1970 = 25569
_CLOCK_SPAN = r"^(\d\d?:\d\d) ?[-–] ?(\d\d?:\d\d)$"


def times(
    table: Table,
    column: int,
    utc: bool = False,
    months_too: bool = False,
    written: str | None = None,
) -> np.ndarray:
    """A column as datetime64[s], NaT where empty. Times with a zone stay local, or become UTC.

    ``written`` is one of ORDERS, UNIX, SERIAL or a pattern for strptime. Without it, dates must
    fit just one order.
    """
    if written and written not in ORDERS and not pa.types.is_temporal(table.columns[column].type):
        timestamps = _counted(table, column, written) if "%" not in written else None
        timestamps = _by_pattern(table, column, written, utc) if timestamps is None else timestamps
    elif table.source.setting("year_offset") or (
        (timestamps := _standard(table.columns[column], utc)) is None
    ):
        return _spelt(table, column, utc, months_too, written)
    first, last = (np.datetime64(str(year)) for year in (limits.FIRST_YEAR, limits.LAST_YEAR + 1))
    fault = f"is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}"
    if (outside := (timestamps < first) | (timestamps >= last)).any():
        _refuse_date(table, column, outside, fault)
    return timestamps


def time_columns(table: Table) -> dict[str, int]:
    """The columns that date a row, by their headings.

    "date" is a whole date or time, and "time" a time of day. Only the columns that are needed are
    looked for, so that headings such as D-D (degree-days) or Min raise no doubt.
    """
    date, time = table.find("date"), table.find("time")
    if date is None and table.mapped("date") is None and not table.header[0]:
        date = 0 if time is not None and is_clock(table, time) else None
    found: dict[str, int | None] = {"date": date}
    if table.mapped("year") is not None and table.mapped("date") is None:
        date = found["date"] = None
    if date is None:
        found |= {name: table.find(name) for name in ("year", "month", "day", "day_of_year")}
    if time is not None and is_clock(table, time) and {*found.values()} != {None}:
        found["time"] = time
    elif time is not None and (table.mapped("date") is None or table.mapped("time") is not None):
        found = {"date": time}
    elif date is None and found["year"] is None:
        # Programs leave the heading of their index of dates empty.
        wholes = (found["day"], found["month"], None if table.header[0] else 0)
        found = {"date": next((place for place in wholes if place is not None), None)}
    if found.get("year") is not None and found["month"] is None and found["day"] is not None:
        found["month"] = table.headed("mm")  # between a year and a day, it is not the rain
    if "time" not in found:
        found["hour"] = table.find("hour")
    clock = found.get("time", found.get("hour"))
    if clock is not None and not _any_match(table.columns[clock][:50].cast(pa.string()), ":"):
        found["minute"] = table.find("minute")
    return {name: place for name, place in found.items() if place is not None}


def row_times(
    table: Table, utc: bool = False, months_too: bool = False, written: str | None = None
) -> np.ndarray:
    """Each row's time, from one column or from several, such as year, month, day and hour."""
    found = time_columns(table) if table.roles is None else table.roles
    if "date" in found:
        timestamps = times(table, found["date"], utc, months_too, written)
    elif "year" in found:
        timestamps = _from_parts(table, dict(found), months_too)
    else:
        raise table.lacks("date")
    clock = found.get("time", found.get("hour"))
    if clock is not None and not (timestamps > timestamps.astype("M8[D]")).any():
        timestamps = timestamps + _time_of_day(table, clock, found.get("minute"), utc)
    return timestamps


def fitting_orders(table: Table, column: int, months_too: bool = False) -> list[str]:
    """The orders of day, month and year that fit a column best. None if it shows its own."""
    if _standard(table.columns[column], utc=False) is not None:
        return []
    words = _day_cells(table.columns[column])[0].unique().to_pylist()
    numeric = r"(^|\s)\d\d?\W+\d\d?\W+\d|^\d{4}(1[3-9]|2\d)\d\d$"
    if not _any_match(pa.array(words, pa.string()), numeric):
        return []
    readers = {order: _day_reader(table, order, months_too) for order in ORDERS}
    faults = {order: _faults(read, words) for order, read in readers.items()}
    fewest = min(map(len, faults.values()))
    days = {
        order: tuple(read(word) for place, word in enumerate(words) if place not in faults[order])
        for order, read in readers.items()
        if len(faults[order]) == fewest
    }
    if months_too:  # 01/02/2001 and 01/03/2001 are months
        days = {order: own for order, own in days.items() if _start_months(own)} or days
    distinct = {own: order for order, own in reversed(days.items())}
    return [order for order in ORDERS if order in distinct.values()]


def refuse_open_order(table: Table, column: int, orders: list[str], months_too: bool) -> None:
    """Ask for the order of day and month, at the first date that two orders read differently."""
    first, second = (_spelt(table, column, False, months_too, order) for order in orders[:2])
    differ = (first != second) & ~np.isnat(first)
    either = " or ".join(str(each[differ.argmax()].astype("M8[D]")) for each in (first, second))
    settings = {"date_order": [f'"{order}"' for order in orders[:2]]}
    table.ask(column, differ, f"could be {either}", settings, "write it as 2001-12-31")


def stated_order(table: Table, column: int) -> str | None:
    """The order in a heading such as "Date (dd/mm/yyyy)", or else in the settings."""
    pattern = re.search(r"\b(d+|m+|y+)[-/.](d+|m+)[-/.](d+|y+)\b", table.header[column].lower())
    written = "".join(part[0] for part in pattern.groups()) if pattern else None
    return written if written in ORDERS else table.source.setting("date_order")


def years(table: Table, column: int) -> np.ndarray:
    """A column of years. One written as 1991/92 is named by its start."""

    def first_of_two(word: str) -> float | None:
        match = re.fullmatch(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})", word)
        return int(match[1]) if match and (int(match[2]) - int(match[1])) % 100 == 1 else None

    year = numbers(table, column, first_of_two) + (table.source.setting("year_offset") or 0)
    wrong = (year < limits.FIRST_YEAR) | (year > limits.LAST_YEAR) | (year % 1 > 0)
    fault = f"is not a whole number from {limits.FIRST_YEAR} to {limits.LAST_YEAR}"
    if wrong.any():
        _refuse_date(table, column, wrong, fault)
    return year


def month_starts(year: np.ndarray, month: np.ndarray | int) -> np.ndarray:
    return ((year - 1970) * 12 + month - 1).astype("m8[M]") + np.datetime64("1970-01")


def is_clock(table: Table, column: int) -> bool:
    """Whether a column holds times of day, with no dates."""
    sample = table.columns[column][:1000].cast(pa.string())
    return not _any_match(sample, r"^\d{6}\d*$|\w[-/. ]\w+[-/., ]+\d|^\d{4}-")


def _any_match(cells: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


def _standard(cells: pa.Array, utc: bool) -> np.ndarray | None:
    """The quick way, for typed times and for ISO 8601."""
    if not (is_text(cells) or pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type)):
        return None
    if getattr(cells.type, "tz", None) and not utc:
        cells = pc.local_timestamp(cells)
    if is_text(cells):
        cells = _with_dashes(cells)
    try:
        cells[:1].cast(pa.timestamp("s"), safe=False)  # a long column is slow to fail
        return cells.cast(pa.timestamp("s"), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _with_dashes(cells: pa.Array) -> pa.Array:
    """YYYYMMDD, with or without HH and MM, in ISO form. Any other column is left as it is."""
    first = cells[0].as_py() if len(cells) else None
    if not first or not re.fullmatch(r"(1[789]|2[01])\d\d(0\d|1[012])(\d\d){1,3}", first):
        return cells
    for place, mark in ((10, ":"), (8, " "), (6, "-"), (4, "-")):
        if place < len(first):
            cells = pc.binary_replace_slice(cells, place, place, mark)
    return cells


def _refuse_date(table: Table, column: int, rows: np.ndarray, fault: str) -> None:
    """Refuse cells that are not dates. If nearly all fail, a setting may be what is wanted."""
    if rows.mean() > 0.9:
        if table.where(rows).matches(column, r"(.*\D)?2[45]\d\d(\D.*)?").all():
            doubt = f"{fault}, but may be of the Buddhist era"
            table.ask(column, rows, doubt, {"year_offset": ["-543"]}, "take 543 from each year")
        if "date" in fault:
            settings = {"date_format or month_names": ()}
            table.ask(column, rows, fault, settings, "write it as 2001-12-31")
    table.refuse(column, rows, fault)


def _counted(table: Table, column: int, written: str) -> np.ndarray:
    count = numbers(table, column)
    if written == UNIX:
        seconds = np.where(abs(count) > 10**11, count / 1000, count)
    else:
        seconds = (count - _SERIAL_1970) * 86400
    return seconds.clip(-1e15, 1e15).round().astype("m8[s]") + np.datetime64(0, "s")


def _by_pattern(table: Table, column: int, pattern: str, utc: bool) -> np.ndarray:
    words, codes = table.coded(column)
    if not utc and pattern.endswith("%z"):
        words, pattern = [re.sub(r"(Z|[-+][\d:]+)$", "", word) for word in words], pattern[:-2]
    parsed = pd.to_datetime(words, format=pattern, errors="coerce", utc=True).tz_localize(None)
    timestamps = parsed.to_numpy().astype("M8[s]")
    is_date = np.array([not (is_blank(word) or is_summary(word)) for word in words], bool)
    table.refuse(column, (np.isnat(timestamps) & is_date)[codes], f"does not fit {pattern}")
    return timestamps[codes]


def _day_cells(cells: pa.Array) -> tuple[pa.Array, pa.Array | None]:
    """Each cell's date, and its time of day if any cell has one."""
    cells = cells.cast(pa.string()).fill_null("")
    if _any_match(cells[:100], r"^\d{8}[T :]?\d\d"):
        cells = pc.replace_substring_regex(cells, _DIGITS_ONLY, r"\1 \2:\3:\4")
        cells = pc.replace_substring_regex(pc.utf8_rtrim(cells, ":"), r"( \d\d)$", r"\1:00")
    if not _any_match(cells, r":|\dh\d"):
        return cells, None
    split = pc.extract_regex(cells, "(?s)" + _DAY_AND_CLOCK)
    return split.field("day"), split.field("clock")


def _day_reader(table: Table, order: str, months_too: bool) -> Callable[[str], int]:
    offset = table.source.setting("year_offset") or 0
    return lambda word: _NO_DAY if is_blank(word) else day_number(word, order, months_too, offset)


def _spelt(table: Table, column: int, utc: bool, months_too: bool, order: str | None) -> np.ndarray:
    if not (order := order or stated_order(table, column)):
        orders = fitting_orders(table, column, months_too) or ["dmy"]
        if len(orders) > 1:
            refuse_open_order(table, column, orders, months_too)
        order = orders[0]
    cells, clocks = _day_cells(table.columns[column])
    seconds = np.int64(0) if clocks is None else _clock(table, column, clocks, utc)
    coded = cells.dictionary_encode()
    words, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    read = _day_reader(table, order, months_too)
    try:
        days = np.fromiter(map(read, words), np.int64, len(words))
    except ValueError:
        words = _without_non_dates(table, column, words, codes, _faults(read, words))
        days = np.fromiter(map(read, words), np.int64, len(words))
    _check_spellings(table, column, words, codes, days)
    return days.view("M8[D]")[codes] + seconds.astype("m8[s]")


def _without_non_dates(
    table: Table, column: int, words: list[str], codes: np.ndarray, faults: dict[int, str]
) -> list[str]:
    """The words, less labels of totals and days that do not exist. Any other fault is refused."""
    late = {place for place in faults if _LATE_DAY.search(words[place])}
    fillers = late if _are_fillers(table, np.isin(codes, list(late))) else set()
    if wrong := [
        place for place in faults if place not in fillers and not is_summary(words[place])
    ]:
        _refuse_date(table, column, np.isin(codes, wrong), faults[wrong[0]])
    return ["" if place in faults else word for place, word in enumerate(words)]


def _are_fillers(table: Table, rows: np.ndarray) -> bool:
    """Some tables give every month 31 rows, and no rain to the days that do not exist."""
    rain = table.find("rain_mm")
    if rain is None or rows.sum() < 2:  # one alone is a slip
        return False
    return bool(table.where(rows).matches(rain, NO_RAIN).all())


def _start_months(days: tuple[int, ...]) -> bool:
    dates = np.array([day for day in days if day != _NO_DAY], "M8[D]")
    return bool((dates == dates.astype("M8[M]")).all())


def _check_spellings(
    table: Table, column: int, words: list[str], codes: np.ndarray, days: np.ndarray
) -> None:
    dated = days != _NO_DAY
    texts = pa.array(words, pa.string())
    if (dated & ~pc.match_substring_regex(texts, r"\d{4}").to_numpy(False)).any():
        table.source.warn("years have two digits, and are taken to be within the last hundred")
    # A spreadsheet set for another country converts 1/2/2001, wrongly, and leaves 13/2/2001 alone.
    converted = pc.match_substring_regex(texts, r"^\d{4}-").to_numpy(False)
    if converted.any() and (dated & ~converted).any() and dated.sum() > 24:
        day = days.view("M8[D]")
        early = day - day.astype("M8[M]") < np.timedelta64(12, "D")
        if (early == converted)[dated].all():
            fault = "is text, but days up to the 12th are dates, with day and month likely swapped"
            table.refuse(column, (dated & ~converted)[codes], f"{fault} by a spreadsheet")


def _faults(read: Callable[[str], Any], words: list[str]) -> dict[int, str]:
    faults = {}
    for place, word in enumerate(words):
        try:
            read(word)
        except ValueError as fault:
            faults[place] = str(fault)
    return faults


def _clock(table: Table, column: int, cells: pa.Array, utc: bool) -> np.ndarray:
    coded = cells.dictionary_encode()
    words, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    words = ["" if is_blank(word) else word for word in words]
    for place, fault in _faults(clock_seconds, words).items():
        table.refuse(column, codes == place, fault)
    pairs = map(clock_seconds, words)
    return np.array([local - ahead * utc for local, ahead in pairs], np.int64)[codes]


def _time_of_day(table: Table, column: int, minute: int | None, utc: bool) -> np.ndarray:
    cells = table.columns[column].cast(pa.string()).fill_null("")
    # 09:00-10:00 is an hour, unless what follows the dash stays the same, as a zone does.
    ends = pc.replace_substring_regex(cells[:50], _CLOCK_SPAN, r"\2")
    if _any_match(cells[:5], _CLOCK_SPAN) and len(ends.unique()) > 2:
        cells = pc.replace_substring_regex(cells, _CLOCK_SPAN, r"\1")
    if _any_match(cells, r"^\d{3,4}$"):  # 900 is 09:00, 5 is 00:05
        cells = pc.if_else(pc.utf8_is_digit(cells), pc.utf8_lpad(cells, 4, "0"), cells)
    seconds = _clock(table, column, cells, utc)
    if minute is not None and not (seconds % 3600).any():
        seconds = seconds + whole_numbers(table, minute, 0, 59) * 60
    return seconds.astype("m8[s]")


def _from_parts(table: Table, found: dict[str, int], months_too: bool) -> np.ndarray:
    table.refuse(found["year"], table.matches(found["year"], r"\d+[-/–].*"), "is not one year")
    year, month = years(table, found["year"]), found.get("month")
    if month is not None:
        start = month_starts(year, whole_numbers(table, month, 1, 12, month_number))
        day = found.get("day")
    elif "day_of_year" in found:
        start, day = month_starts(year, 1).astype("M8[Y]"), found["day_of_year"]
    else:
        raise table.lacks("date", "the date, or the month")
    if day is None:
        if not months_too:
            raise table.lacks("day", "the day (monthly totals belong in inputs.monthly)")
        return start.astype("M8[s]")
    number = whole_numbers(table, day, 1, 366, lambda word: np.nan if is_summary(word) else None)
    dates = start.astype("M8[D]") + (number - 1).astype("m8[D]")
    past = dates.astype(start.dtype) > start
    if past.any() and not _are_fillers(table, past):
        table.refuse(day, past, "is past the end of its month or year")
    dates[past] = np.datetime64("NaT")
    return dates.astype("M8[s]")
