"""Which columns hold rain, whose rain it is, and what the other columns are."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN, parse_duration
from raingrid.readers import calendars, reshape
from raingrid.readers.layout import STATED, TIPS, Layout, RainColumn
from raingrid.readers.station_tables import POSITION_COLUMNS, position_columns
from raingrid.readers.tables import dates, formats, headings, notes, numbers
from raingrid.readers.tables.cells import Table, is_text
from raingrid.readers.tables.headings import RAIN, parse_heading, plain_words, rank
from raingrid.readers.tables.sources import Source
from raingrid.readers.tables.spellings import YEAR_NUMBER, month_number

_OWN_COLUMNS = {
    "daily": ("days", "status", "level"),
    "subdaily": ("status", "tips", "zone"),
    "accumulations": ("days",),
    "monthly": (),
    "events": ("duration_min",),
    "maxima": ("duration_min", "step_min"),
}
_NOT_GAUGES = (
    *dates.TIME_COLUMNS,
    *("rain_mm", "days", "status", "duration_min", "step_min", "unit", "zone", "element"),
)
_NOT_A_GAUGE = (
    r"|unnamed\d*|index|row|record|weekday|notes?|comments?|remarks?|mean|average|total|sum"
    r"|(tip|event|record|row|serial)(no|nr|number|id)"
)
_NOT_AN_AMOUNT = r"flag|qual|qc|status|code|ind|type|form|dur|time|days|hours|period|min$|max|prob"
_TRAILING_UNIT = r"\s*[(\[][^(\[]*[)\]]$|[ _](mm|cm|in|inch|inches)$"
_NO_NAME = re.compile(
    rf"({RAIN}|daily|hourly|data|series|{YEAR_NUMBER}([-_]?\d\d){{0,2}}|[ _-])+", re.I
)
_FLAG_ENDINGS = ("flag", "status", "quality", "qc", "q")
_UNITS_MIN = {
    r"m|mn|mins?|minut\w*|['\u2032]": 1,
    r"h|hrs?|hours?|std|stunden?|horas?|or[ae]|heures?|uur": 60,
    r"d|days?|tage?|dias?|j|jours?|giorn[oi]|dagen": DAY_MIN,
}
_UNIT = "|".join(_UNITS_MIN)
_LABEL = re.compile(
    rf"(?<![\d.,])(\d+(?:[.,]\d+)?)[ _-]?({_UNIT})(?![a-z])(?:(?<=h)([0-5]\d)\b)?(?!\d)"
)
_BARE = re.compile(r"[a-z]{0,3}_?(\d+(?:[.,]\d+)?)")
_NOT_A_DEPTH = re.compile(
    r"date|time|start|flag|qual|month|doy|(?<!rain )height|elev|count|missing|\b(day|hour|end)\b"
)
_SAMPLE_ROWS = 2000
_FEWEST_ROWS = 28  # by which to say that values are unlike rain


def names_for(kind: str) -> tuple[str, ...]:
    """The columns that an input's tables may have."""
    if kind == "stations":
        return ("station_id", *POSITION_COLUMNS)
    shared = ("station_id", "rain_mm", *dates.TIME_COLUMNS, *POSITION_COLUMNS, "unit", "element")
    return (*shared, *_OWN_COLUMNS[kind])


def check_mapping(source: Source, kind: str) -> None:
    """Refuse a setting for a column that the input does not have."""
    names = [*names_for(kind), *(("start", "end") if kind != "stations" else ())]
    known = [*names, *(other for other, name in headings.SYNONYMS.items() if name in names)]
    for name in source.options.columns:
        if name not in known:
            nearest = difflib.get_close_matches(name, known, 1)
            hint = f"did you mean {nearest[0]}?" if nearest else f"they are {', '.join(names)}"
            raise InputError(f"{source.section}.columns: {name!r} is not a known column; {hint}")


def with_station_columns(layout: Layout, table: Table) -> Layout:
    """The columns of a table of stations. Any that tells the rows apart may hold the ids."""
    places = position_columns(table, required=True)
    if layout.format == formats.NETCDF:
        ids = [place for place in [table.find("station_id")] if place is not None]
    elif not (ids := id_columns(table, places)):
        raise table.lacks("station_id")
    columns = {"station_id": ids[0], **places} if ids else places
    return replace(
        layout, columns=columns, other_ids=tuple(ids[1:]), gauge_names=(table.source.stem,)
    )


def id_columns(table: Table, places: Mapping[str, int]) -> list[int]:
    """Those headed like an id, the surest first, and then any others whose cells mostly differ."""
    if (mapped := table.mapped("station_id")) is not None:
        return [mapped]
    ranks = {place: rank(heading, "station_id") for place, heading in enumerate(table.header)}
    headed = sorted((found, place) for place, found in ranks.items() if found is not None)
    has_plain_id = bool(headed) and headed[0][0] <= 2  # beside which a name is no id
    described = {place for name, place in places.items() if name != "name" or has_plain_id}
    others = [
        place
        for place, found in ranks.items()
        if found is None
        and place not in described
        and table.header[place]
        and (is_text(table.columns[place]) or pa.types.is_integer(table.columns[place].type))
        and len(table.columns[place].unique()) > 0.9 * len(table)
    ]
    first = [place for _, place in headed[:1]]
    return [*first, *(place for _, place in headed[1:] if place not in described), *others]


def with_columns(layout: Layout, table: Table) -> Layout:
    """The rain, the gauge and all other columns but those of times, which are already known."""
    whole, table = table, reshape.key_columns(table, layout)
    names = ["station_id", "unit", "element", *_OWN_COLUMNS[layout.kind]]
    found = {name: table.find(name) for name in names if name not in ("status", "tips")}
    if found["station_id"] is None:
        found["station_id"] = _id_by_values(layout, table)
    times = set(layout.columns.values())
    columns = {n: place for n, place in found.items() if place is not None and place not in times}
    layout = replace(layout, columns={**columns, **layout.columns})
    if layout.calendar:
        flags = 2 if layout.calendar.has_flags else None
        layout = replace(
            layout, rain=(RainColumn(1, reshape.stacked_heading(layout), flags=flags),)
        )
    else:
        layout = _with_rain(layout, table)
        if starts := reshape.side_by_side(whole):
            layout = _with_tables_beside(layout, whole, starts)
    if clash := times.intersection(c.place for c in layout.rain if not layout.calendar):
        raise table.lacks("rain_mm", f"the rain, as column {min(clash) + 1} has the dates,")
    if layout.shape != "wide":
        taken = {*layout.columns.values(), *(each.place for each in layout.rain)}
        places = position_columns(table, required=False, ignored=taken - {found["station_id"]})
        is_placed = places.keys() & {"lon", "easting"}
        layout = replace(layout, columns={**layout.columns, **(places if is_placed else {})})
    evidence = (
        "headings, and values" if not table.source.options.columns else "settings and headings"
    )
    return layout.because(evidence, "columns")


def with_gauge(layout: Layout, table: Table) -> Layout:
    """For a table with no ids: what its file, sheet, folder and title call the gauge, and where."""
    if "station_id" in layout.columns:
        return layout
    source, in_title = table.source, notes.gauge_names(table.title)
    stem, year = source.stem, notes.only_year(source.stem)
    if year and _is_of_year(layout, table, int(year[:4])):  # then only the rest names the gauge
        rest = re.sub(rf"(?i)\b{headings.YEAR}\b", "", stem.replace(year, "")).strip(" _-.")
        stem = rest if source.is_sheet or not rest else stem
    if source.is_sheet and (month_number(stem) or re.fullmatch(r"(?i)sheet ?\d+", stem)):
        stem = "" if stem != source.stem or in_title else stem
    stem = stem or source.within or source.stem
    names = [stem, *(() if table.gauge_names else in_title)]
    if source.within and _NO_NAME.fullmatch(stem):  # the folder may be the gauge's
        names.append(source.within)
    layout = replace(layout, gauge_names=tuple(dict.fromkeys(names)))
    if not layout.columns.keys() & {"lon", "easting"} and (written := notes.position(table.title)):
        lon, lat = map(numbers.angle, written)
        if lon is not None and lat is not None:
            return layout.because("the title", position=(lon, lat))
    return layout


def headed_durations_min(table: Table) -> list[float | None]:
    """For each column, the duration that its heading gives, if any."""
    plain = [headings.without_accents(heading).lower() for heading in table.header]
    labelled = [*map(_labelled_min, plain)]
    return labelled if any(labelled) else _numbered_min(plain, table.title)


def _is_of_year(layout: Layout, table: Table, year: int) -> bool:
    if layout.kind not in ("daily", "subdaily", "accumulations") or "start" in layout.columns:
        return False
    ends = table.where(np.isin(np.arange(len(table)), [*range(50), len(table) - 1]))
    timestamps = dates.row_times(ends, written=layout.date_format)
    years = timestamps[~np.isnat(timestamps)].astype("M8[Y]").astype(int) + 1970
    return bool(len(years) and (abs(years - year) <= 1).all())


def _id_by_values(layout: Layout, table: Table) -> int | None:
    """With no header, a first column that stands before the dates and repeats its values."""
    if layout.calendar and layout.shape == "dates":
        return layout.calendar.key
    is_unheaded = layout.dialect and not layout.dialect.header_line
    is_taken = 0 in map(table.mapped, table.source.options.columns)
    return _repeating_column(layout, table) if is_unheaded and not is_taken else None


def _repeating_column(layout: Layout, table: Table) -> int | None:
    cells = table.columns[0][:_SAMPLE_ROWS]
    is_before = min(layout.columns.values(), default=0) > 0
    return 0 if is_before and len(cells.unique()) <= max(len(cells) / 2, 1) else None


def _with_rain(layout: Layout, table: Table) -> Layout:
    """The shape, and the columns of rain, of a table that is no calendar."""
    kind, dated = layout.kind, layout.columns.keys() & {"date", "year", "start"}
    years = [at for at, name in enumerate(table.header) if re.fullmatch(YEAR_NUMBER, name)]
    if kind == "maxima" and years and table.find("year") is None:
        columns = {name: at for name, at in layout.columns.items() if name != "year"}
        columns["duration_min"] = table.require("duration_min")
        rain = (RainColumn(at, table.header[at], number=int(table.header[at])) for at in years)
        return replace(layout, shape="years", columns=columns, rain=tuple(rain))
    if not dated:
        raise table.lacks("year" if kind == "maxima" else "date", settings=_calendar_advice(table))
    if kind == "monthly" and layout.columns.keys().isdisjoint({"date", "month"}):
        places = calendars.stated_places(table.source)
        months = calendars.month_columns(table.header) or dict(
            zip(places, range(1, 13), strict=False)
        )
        if len(months) != 12:
            raise table.lacks("month", "the month, nor one for each,")
        rain = (RainColumn(at, table.header[at], number=month) for at, month in months.items())
        return replace(layout, shape="months", rain=tuple(rain))
    if kind in ("maxima", "events") and "duration_min" not in layout.columns:
        return _with_durations(layout, table)
    if kind == "subdaily" and (counted := _with_tips(layout, table)):
        return counted
    return _with_long_or_wide(layout, table)


def _with_long_or_wide(layout: Layout, table: Table) -> Layout:
    source, stated = table.source, calendars.stated_places(table.source)
    if stated and stated[-1] >= len(table.header):
        raise source.error(f"columns.rain_mm goes beyond its {len(table.header)} columns")
    rain = None if stated else table.find("rain_mm")
    others = list(stated or _candidates(layout, table))
    has_gauge = "station_id" in layout.columns or bool(table.gauge_names)
    if rain is None and not stated and source.setting("shape") != "wide":
        rain = _described_as_rain(table, others, has_gauge)
    is_sum = rain is not None and parse_heading(table.header[rain]).name in ("total", "sum", "max")
    is_stated = table.mapped("rain_mm") is not None and source.setting("shape") != "wide"
    if rain is not None and (is_stated or not (is_sum and others and not has_gauge)):
        if source.setting("shape") != "wide":
            return replace(layout, shape="long", rain=(_rain_column(layout, table, rain),))
        others = [rain]
    is_wide = stated or source.setting("shape") == "wide" or _may_be_wide(layout, table, others)
    if has_gauge or not others or not is_wide:
        raise table.lacks("rain_mm", settings=_rain_advice(layout, table))
    gauges = (
        _rain_column(layout, table, at)._replace(gauge=_gauge_in(table.header[at])) for at in others
    )
    evidence = STATED if stated else "no heading is one of rain, and the columns look like rain"
    return layout.because(evidence, "shape", shape="wide", rain=tuple(gauges))


def _with_tables_beside(layout: Layout, table: Table, starts: list[int]) -> Layout:
    """Add the rain of tables that stand to the right of the first, with dates of their own."""
    rain = list(layout.rain)
    for start, end in pairwise([*starts[1:], len(table.header)]):
        part = table.only(range(start, end))
        if any(part.header[at : at + 1] != [table.header[at]] for at in layout.columns.values()):
            raise table.source.error("it holds tables side by side that differ; split it")
        for each in _with_rain(layout, part).rain:
            flags = None if each.flags is None else each.flags + start
            rain.append(each._replace(place=(each.place or 0) + start, flags=flags, shift=start))
    return replace(layout, rain=tuple(rain))


def _with_tips(layout: Layout, table: Table) -> Layout | None:
    """Look for a column that counts a bucket's tips, or for nothing but the times of tips."""
    source, column = table.source, table.mapped("tips")
    stated = source.setting("tip_mm")
    size_mm = stated or notes.tip_mm("\n".join([table.title, *table.header]))
    if column is None and (column := table.find("rain_mm")) is not None:
        has_unit = parse_heading(table.header[column]).unit or notes.units(table.title)
        if not size_mm or has_unit or source.setting("units") or "unit" in layout.columns:
            return None
        if not table.matches(column, r"\D*|-?\d+(\.0*)?").all():
            return None
    elif column is None and (column := table.find("tips")) is None:
        others = [at for at in _candidates(layout, table) if rank(table.header[at], "name") is None]
        if others or calendars.stated_places(source):
            return None
    if size_mm is None:
        doubt = "this seems to count a bucket's tips, but nothing says how much rain a tip is"
        remedy = 'add a title such as "0.2 mm per tip"'
        raise source.ambiguity(
            doubt, {"tip_mm": ("0.2", "0.1", "0.254")}, remedy, table.header_line
        )
    heading = "" if column is None else table.header[column]
    rain = (RainColumn(column, heading, TIPS, flags=table.find("status")),)
    evidence = STATED if stated else "the title"
    return layout.because(evidence, "tip_mm", "units", shape="long", rain=rain, tip_mm=size_mm)


def _with_durations(layout: Layout, table: Table) -> Layout:
    """Columns of depths whose durations are in their headings, or in the settings."""
    source = table.source
    if stated := source.setting("durations"):
        places = calendars.stated_places(source) or [table.find("rain_mm")]
        found = [at for at in places if at is not None] or _candidates(layout, table)
        if len(found) != len(stated) or found[-1] >= len(table.header):
            doubt = f"there are {len(stated)} durations for {len(found)} columns of rain"
            raise source.ambiguity(doubt, {"columns.rain_mm": ()}, "", table.header_line)
        minutes = dict(zip(found, map(parse_duration, stated), strict=True))
    else:
        minutes = {at: each for at, each in enumerate(headed_durations_min(table)) if each}
    if not minutes:
        is_single = table.find("rain_mm") is not None or len(_candidates(layout, table)) == 1
        settings = {"durations": ['["1d"]', '["1h"]'] if is_single else []}
        what = "the duration, nor columns headed like 1h or 2d,"
        raise table.lacks("duration_min", what, settings)
    for place, heading in enumerate(table.header):
        if place not in minutes and heading[:1].isdigit() and not _LABEL.search(heading.lower()):
            source.warn(f"column {heading!r} is not read, as it is no duration")
    rain = tuple(RainColumn(at, table.header[at], number=each) for at, each in minutes.items())
    evidence = STATED if stated else "the headings"
    return layout.because(evidence, "durations", shape="durations", rain=rain)


def _rain_column(layout: Layout, table: Table, place: int) -> RainColumn:
    flags = None
    if "status" in _OWN_COLUMNS[layout.kind]:
        flags = _flag_column(table, place) if table.mapped("status") is None else None
        flags = table.find("status") if flags is None else flags
    return RainColumn(place, table.header[place], flags=flags)


def _flag_column(table: Table, column: int) -> int | None:
    """The next column, if it is named for this one, as is A_flag for A."""
    if column + 1 == len(table.header):
        return None
    own, following = (parse_heading(heading) for heading in table.header[column : column + 2])
    names = {own.name, own.whole}
    spellings = {each for n in names for end in _FLAG_ENDINGS for each in (n + end, end + n)}
    return column + 1 if own.name and following.whole in spellings else None


def _candidates(layout: Layout, table: Table) -> list[int]:
    """The columns that have no known role, so could hold rain."""
    taken = {*layout.columns.values(), *map(table.mapped, table.source.options.columns)}
    return [
        place
        for place, heading in enumerate(table.header)
        if place not in taken
        and not re.fullmatch(_NOT_A_GAUGE, parse_heading(heading).name)
        and not (place and _flag_column(table, place - 1) is not None)
        and all(rank(heading, name) is None for name in _NOT_GAUGES)
    ]


def _described_as_rain(table: Table, places: list[int], has_gauge: bool) -> int | None:
    """The one column that the notes, or a word of its heading, show to be an amount of rain."""
    found = []
    for place in places:
        heading = table.header[place]
        _, name, unit = parse_heading(heading)
        said = f"{heading if has_gauge else ''} {notes.entry(table.title, heading)}"
        words = plain_words(re.sub(r"\d", " ", said))
        is_letter = name in ("p", "r", "n") and (has_gauge or len(places) == 1)
        if (is_letter and (unit or name == "p")) or (
            any(re.fullmatch(RAIN, word) for word in words)
            and not any(re.match(_NOT_AN_AMOUNT, word) for word in words)
        ):
            found.append(place)
    return found[0] if len(found) == 1 else None


def _may_be_wide(layout: Layout, table: Table, places: list[int]) -> bool:
    """Whether columns with unknown headings are gauges, and not the elements of one gauge."""
    if layout.dialect and not layout.dialect.header_line:
        return False
    sample, some = table.head(_SAMPLE_ROWS), places[:: len(places) // 30 + 1]
    columns = [numbers.legible(sample, place) for place in some]
    if any(np.isinf(values).sum() > max(len(values) / 2, 2) for values in columns):
        return False
    if len(places) == 1 or layout.kind not in ("daily", "subdaily"):
        return True
    return sum(map(_is_unlike_rain, columns)) <= len(columns) / 3


def _is_unlike_rain(values: np.ndarray) -> bool:
    """Whether a series is never dry, or is a code that never changes."""
    distinct = len(np.unique(values))
    is_wet = len(values) >= _FEWEST_ROWS and bool((abs(values) >= 0.25).mean() > 0.99)
    return is_wet and (distinct == 1 or distinct >= 8)


def _rain_advice(layout: Layout, table: Table) -> dict[str, list[str]] | None:
    """Settings for the columns whose values are most like rain, and for a column of ids."""
    sample, merits = table.head(_SAMPLE_ROWS), {}
    for place in _candidates(layout, table)[:100]:
        values, (_, name, unit) = numbers.legible(sample, place), parse_heading(table.header[place])
        wet = values[np.isfinite(values) & (values > 0)]
        is_other = re.search(headings.OTHER_QUANTITY, name) or (values < 0).sum() > len(values) / 10
        is_code = len(values) > 3 and len(wet) == len(values) and len(np.unique(wet)) == 1
        if len(wet) and not (is_other or is_code or np.isinf(values).mean() > 0.5):
            is_seldom_wet = len(wet) < 0.8 * len(values) or not layout.kind.endswith("daily")
            has_fractions = bool((wet % 1).any())
            if not (layout.kind.endswith("daily") and _is_unlike_rain(values)):
                merits[place] = (is_seldom_wet, unit in headings.DEPTHS_MM, has_fractions, -place)
    if not merits:
        return None
    best = sorted(merits, key=merits.__getitem__, reverse=True)[:3]
    settings = {"columns.rain_mm": [table.in_settings(place) for place in best]}
    if "station_id" not in layout.columns and _repeating_column(layout, table) is not None:
        settings["columns.station_id"] = [table.in_settings(0)]
    return settings


def _calendar_advice(table: Table) -> dict[str, list[str]] | None:
    """Settings for a table with no dates, if a column counts days and twelve columns follow."""
    sample = table.head(31)
    for place in range(min(len(table.header) - 12, 6)):
        if numbers.legible(sample, place).tolist() == list(range(1, 32)):
            return {
                "shape": ['"months"'],
                "columns.day": [table.in_settings(place)],
                "columns.rain_mm": [f'"columns {place + 2}-{place + 13}"'],
            }
    return None


def _gauge_in(heading: str) -> str:
    has_unit = parse_heading(heading).unit in (*headings.DEPTHS_MM, *headings.RATES_MM_PER_MIN)
    return re.sub(_TRAILING_UNIT, "", heading) if has_unit else heading


def _labelled_min(heading: str) -> float | None:
    """
    >>> [_labelled_min(each) for each in ("1,5 std", "p_1h30", "max daily rain", "24h_day")]
    [90.0, 90.0, 1440.0, None]
    """
    spaced = heading.replace("_", " ")
    if "max" in spaced and not _LABEL.search(spaced):
        spaced = spaced.replace("daily", "1d").replace("hourly", "1h")
    label = _LABEL.search(spaced)
    if not label or _NOT_A_DEPTH.search(spaced.replace(label[0], " ")):
        return None
    return _minutes(label[1], label[2]) + int(label[3] or 0)


def _numbered_min(headings: list[str], title: str) -> list[float | None]:
    """Bare numbers are in the unit that the title gives; 60 and 1440 together are minutes."""
    counts = [found[1] if (found := _BARE.fullmatch(heading)) else None for heading in headings]
    stated = re.search(rf"(?:dura|dauer|duree)\w*\W+(?:in |en )?({_UNIT})\b", title.lower())
    unit = stated[1] if stated else "min" if {"60", "1440"} <= set(counts) else None
    return [_minutes(count, unit) if count and unit else None for count in counts]


def _minutes(count: str, unit: str) -> float:
    size_min = next(size for known, size in _UNITS_MIN.items() if re.fullmatch(known, unit))
    return round(float(count.replace(",", ".")) * size_min, 6)
