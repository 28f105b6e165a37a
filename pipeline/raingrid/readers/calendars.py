"""Headers with a column for each year, month, day of a month, time of day, or date."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from raingrid.readers.tables.cells import numbered_heading
from raingrid.readers.tables.headings import DAY, HOUR, RAIN, parse_heading, plain_words, rank
from raingrid.readers.tables.sources import Source
from raingrid.readers.tables.spellings import clock_seconds, day_number, month_number

_VALUE = rf"({RAIN}|value|valor|val|mm|[prvx]|drf)?"
_DAY = re.compile(rf"{_VALUE}({DAY}|[djt])?#(st|nd|rd|th|日)?")
_HOUR = re.compile(rf"{_VALUE}({HOUR}|h|hora|heure|ora)?#(h|hrs?|時)?")
_FLAG = re.compile(r"status|flag|qual|qc")
_DATE = re.compile(r"X?(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\w{1,3}[-/.]\d{4})\b")
_YEAR = re.compile(r"(1[89]|20)\d\d")
_MONTH = re.compile("m?#")
_SPAN = re.compile(r"(\d\d?)(?::?(\d\d))?h? ?[-–] ?\d\d?(?::?\d\d)?h?")  # such as 9-10
_PLACES = re.compile(r"columns ([1-9]\d*) ?- ?([1-9]\d*)(?: by ([1-9]\d*))?")
_KEYS = {
    "days": ("month", "date"),
    "months": ("day",),
    "years": ("day", "day_of_year", "date"),
    "times": ("date", "day"),
    "dates": ("station_id", "name"),
}
_MOST_COLUMNS = 3000
FEWEST_COLUMNS = 6

# Gives the first column that has one of some names.
Finder = Callable[..., int | None]
# By spelling, with # for the number: from the place of each column to its number.
Numbered = Mapping[str, dict[int, int]]


class Calendar(NamedTuple):
    """Months and days count from 1, and times of day are in seconds."""

    across: str  # "years", "months", "days", "times" or "dates"
    columns: dict[int, int]  # from the place of a column to its year, month, day or time
    flags: dict[int, int]  # from a month, day or time to the place of its flags
    key: int  # the column of days, months, dates or gauges, by which a row of values is known

    @property
    def has_flags(self) -> bool:
        return self.flags.keys() == set(self.columns.values())

    def suits(self, rows: Sequence[Sequence[str]]) -> bool:
        """Numbered columns are gauges, after all, if the rows have steps as short as theirs."""
        keys = {cells[self.key] for cells in rows if len(cells) > max(self.key, 4)}
        if self.across in ("years", "dates"):
            return self.across == "dates" or not any(
                re.search(r"\d{4}|\w\W\w+\W\d", key) for key in keys
            )
        if self.across == "times":
            return len({clock for key in keys for clock in re.findall(r"\d\d?:\d\d", key)}) < 2
        dates = [key.split()[0] for key in keys if re.match(r"\d+[-/.]\w+[-/.]\d|\d{8}", key)]
        for order in ("dmy", "mdy"):
            with suppress(ValueError):
                days = np.array([day_number(date, order, False) for date in dates], "M8[D]")
                if len(np.unique(days.astype("M8[M]"))) == len(np.unique(days)):
                    return True
        return False


def calendar_of(cells: Sequence[str], source: Source | None, subdaily: bool) -> Calendar | None:
    """The calendar that a line is the header of, if any."""
    if len(cells) < FEWEST_COLUMNS:
        return None
    find = partial(_find, cells, source.options.columns if source else {})
    if calendar := _dates(cells, find) or _years(cells, find):
        return calendar
    if not 13 <= len(cells) <= _MOST_COLUMNS:
        return None
    numbered = _numbered(cells)
    return (
        _months(cells, numbered, find)
        or _days(numbered, find)
        or _times(cells, numbered, find, subdaily)
    )


def stated_places(source: Source) -> range:
    """The places of the columns of rain, if a setting such as "columns 3-33" gives several."""
    stated = (source.options.columns.get(name, "") for name in ("rain_mm", "depth_mm", "total_mm"))
    found = next(filter(None, map(_PLACES.fullmatch, stated)), None)
    return range(int(found[1]) - 1, int(found[2]), int(found[3] or 1)) if found else range(0)


def stated_calendar(source: Source, cells: Sequence[str], across: str, places: range) -> Calendar:
    """The calendar of some columns: by their headings if those are understood, or else in order."""
    if places[-1] >= len(cells):
        raise source.error(f"columns.rain_mm goes beyond its {len(cells)} columns")
    find = partial(_find, cells, source.options.columns)
    key = max(places[0] - 1, 0) if (named := find(*_KEYS[across])) is None else named
    found = calendar_of(cells, source, across == "times")
    if found and found.across == across and list(found.columns) == list(places):
        return found._replace(key=key)
    numbers = {
        "days": range(1, 32),
        "months": range(1, 13),
        "times": range(0, 86400, 86400 // len(places)) if 1440 % len(places) == 0 else (),
        "years": [int(year[0]) for place in places if (year := _YEAR.search(cells[place]))],
        "dates": [0] * len(places),
    }[across]
    if len(numbers) != len(places):
        raise source.error(f"the {len(places)} columns of columns.rain_mm cannot be {across}")
    flags: dict[int, int] = {}
    if (first := find("status")) is not None and "status" in source.options.columns:
        flags = {n: first + place - places[0] for n, place in zip(numbers, places, strict=True)}
    fits = max(flags.values(), default=0) < len(cells)
    return Calendar(across, dict(zip(places, numbers, strict=True)), flags if fits else {}, key)


def joined_header(above: list[str], cells: list[str]) -> list[str]:
    """In a header of two lines, the columns before the calendar's are named on the upper one."""
    blanks = next((place for place, cell in enumerate(cells) if cell), 0)
    names = [cell for cell in above[:blanks] if cell and not re.search(r"\d", cell)]
    is_header = blanks > 1 and len(names) == blanks and calendar_of(cells, None, True)
    return names + cells[blanks:] if is_header else cells


def _find(cells: Sequence[str], mapping: Mapping[str, str], *names: str) -> int | None:
    """The first column that has one of some names: by the settings, or else by its heading."""
    stated = (
        place
        for name in names
        for place, cell in enumerate(cells)
        if mapping.get(name) in (cell, numbered_heading(place))
    )
    headed = (at for name in names for at, cell in enumerate(cells) if rank(cell, name) is not None)
    return next(chain(stated if mapping else (), headed), None)


def _dates(cells: Sequence[str], find: Finder) -> Calendar | None:
    columns = {place: 0 for place, cell in enumerate(cells) if _DATE.match(cell)}
    if len(columns) < 28 or 0 in columns:
        return None
    return Calendar("dates", columns, {}, find("station_id", "name") or 0)


def _years(cells: Sequence[str], find: Finder) -> Calendar | None:
    columns = {place: int(cell) for place, cell in enumerate(cells) if _YEAR.fullmatch(cell)}
    if len(columns) < 5 or find("year") is not None:
        return None
    key = find("day", "day_of_year", "date")
    return None if key is None else Calendar("years", columns, {}, key)


def _months(cells: Sequence[str], numbered: Numbered, find: Finder) -> Calendar | None:
    columns = month_columns(cells)
    if not columns and (ones := _run(numbered, _MONTH, 1, 12)):
        columns = ones if find("day") is not None and find("month") is None else {}
    if not columns:
        return None
    key, corner = find("day", "date"), min(columns) - 1
    if key is None and corner >= 0 and rank(cells[corner], "year") is None:
        key = corner  # which may be empty, or hold the year
    return None if key is None else Calendar("months", columns, {}, key)


def _days(numbered: Numbered, find: Finder) -> Calendar | None:
    columns = _run(numbered, _DAY, 1, 31)
    if not columns or find("day") is not None:
        return None
    key = find("month", "date")
    return Calendar(
        "days", columns, _flags(numbered), max(min(columns) - 1, 0) if key is None else key
    )


def _times(
    cells: Sequence[str], numbered: Numbered, find: Finder, subdaily: bool
) -> Calendar | None:
    columns = _clock_columns(cells)
    hours = _run(numbered, _HOUR, 1, 24) or _run(numbered, _HOUR, 0, 23)
    # Bare numbers could be gauges, in a daily table that has no column for them.
    if hours and (subdaily or find("station_id") is not None):
        columns = {place: hour * 3600 for place, hour in hours.items()}
    if not columns or find("time", "hour") is not None:
        return None
    key = find("date", "day")
    return None if key is None else Calendar("times", columns, {}, key)


def month_columns(cells: Sequence[str]) -> dict[int, int]:
    """The month of each column, if all twelve are named, once each."""
    initials = "".join(cell if len(cell) == 1 else " " for cell in cells).upper()
    if (first := initials.find("JFMAMJJASOND")) >= 0:
        return {first + place: place + 1 for place in range(12)}
    months = {}
    for place, cell in enumerate(cells):
        name = parse_heading(cell).name
        if number := month_number(name) or month_number(re.sub(f"^{RAIN}|{RAIN}$", "", name)):
            months[place] = number
    return months if sorted(months.values()) == list(range(1, 13)) else {}


def first_month(months: Sequence[int]) -> int:
    """That with which the year starts: January, unless they run in order from another."""
    in_order = all((month - months[0]) % 12 == place for place, month in enumerate(months))
    return months[0] if in_order else 1


def _numbered(cells: Sequence[str]) -> dict[str, dict[int, int]]:
    """Headings with one number, grouped by the rest of their spelling: "dia#"."""
    groups: dict[str, dict[int, int]] = defaultdict(dict)
    for place, cell in enumerate(cells):
        found = re.fullmatch(r"(\D*)(\d\d?)(?:\.0|st|nd|rd|th)?(\D*)", re.sub(r"\(.*\)", "", cell))
        if found:
            before, after = ("".join(plain_words(each)) for each in (found[1], found[3]))
            groups[f"{before}#{after}"][place] = int(found[2])
    return groups


def _run(numbered: Numbered, spelling: re.Pattern[str], first: int, last: int) -> dict[int, int]:
    for name, columns in numbered.items():
        if spelling.fullmatch(name) and sorted(columns.values()) == list(range(first, last + 1)):
            return columns
    return {}


def _flags(numbered: Numbered) -> dict[int, int]:
    groups = [columns for name, columns in numbered.items() if _FLAG.search(name)]
    return {number: place for place, number in groups[0].items()} if len(groups) == 1 else {}


def _clock_columns(cells: Sequence[str]) -> dict[int, int]:
    spans = (_SPAN.fullmatch(cell) for cell in cells)
    cells = [f"{s[1]}:{s[2] or '00'}" if s else cell for s, cell in zip(spans, cells, strict=True)]
    times = {
        place: clock_seconds(cell.zfill(4))[0]
        for place, cell in enumerate(cells)
        if re.fullmatch(r"([01]?\d|2[0-3]):?[0-5]\d(:00)?|24:?00(:00)?", cell)
    }
    step_s = 86400 // max(len(times), 1)
    is_whole_day = len(times) >= 12 and len({time % step_s for time in times.values()}) == 1
    return times if is_whole_day and len(set(times.values())) == len(times) else {}
