"""The text of a first config: what was decided, what was not, and the commonest settings."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

# By table and key: an example or the default, and a remark.
SETTINGS = {
    "inputs": {
        "stations": ('""', "station_id, with lon, lat or easting, northing"),
        "daily": ('""', "station_id, date, rain_mm, or a weather service's own files"),
        "monthly": ('""', "monthly totals, for annual rainfall and infill"),
        "accumulations": ('""', "totals over several days"),
        "subdaily": ('""', "series at a step under a day"),
        "events": ('""', "storms above a threshold"),
        "maxima": ('""', "ready-made annual maxima"),
        "gridded": ('""', "daily or hourly rainfall grids, alone or beside gauges"),
        "elevation": ('""', "a raster or its tiles, in metres"),
        "saar": ('""', "a raster of mean annual rainfall, in mm"),
        "thunder_days": ('""', "a raster, for tn40"),
        "boundary": ('""', "polygons outside which there are no values"),
        "catchments": ('""', "polygons to give areal depths for"),
    },
    "period": {
        "first_year": ("1961", "default: every year"),
        "last_year": ("2020", ""),
        "start_month": ("4", "the rainfall year should start in a dry month"),
        "months": ("[5, 6, 7, 8, 9, 10]", "for an atlas of one season"),
    },
    "grid": {
        "crs": ('"EPSG:29903"', "any projection in metres, such as your national grid"),
        "cell_m": ("2000", ""),
        "max_gauge_distance_km": ("25", "leave out cells farther than this from a gauge"),
    },
    "reading.stations": {
        "crs": ('"EPSG:29903"', "of eastings and northings, if it is not the grid's"),
    },
    "reading.daily": {
        "units": ('"mm"', 'or "in", "cm", "0.1mm"'),
        "date_order": ('"dmy"', 'or "mdy"; needed only if both fit'),
    },
    "fit": {"min_years": ("20", "the shortest record that is fitted")},
    "outputs": {
        "directory": ('"build"', ""),
        "title": ('"Design rainfall atlas"', ""),
        "attribution": ('"Whose data this is"', ""),
        "durations": ('["15min", "1h", "1d", "25d"]', "default: 23, from 5 minutes to 25 days"),
        "return_periods": ("[2, 10, 100]", "default: 12, from 2 to 500 years"),
        "storm_profile": ('"alternating-block"', 'or "summer", "winter", "chicago" and others'),
    },
}
_TOP = """\
# Paths are relative to this file. Each input is a file, a folder, a glob, or a list of these.
# A setting after a # shows a default or an example; take the # away to use it.
"""


# West, south, east and north of Ireland, Great Britain, and the south-east of England. Together
# they leave out France.
_BRITAIN_AND_IRELAND = ((-11, 51.2, 1.9, 61), (-6.5, 49.8, 0.5, 51.2), (0.5, 50.85, 1.5, 51.2))


class Question(NamedTuple):
    """A doubt, and the setting, such as reading.daily.units, with its likely values as TOML."""

    doubt: str
    setting: str
    choices: tuple[str, ...] = ()
    required: bool = False  # a build stops until it is answered


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def regional_outputs(lon: float, lat: float) -> dict[str, Any]:
    """Settings, by dotted name, that suit practice at a place better than the defaults do.

    The default storm profiles and return periods are those of Britain and Ireland.

    >>> regional_outputs(-6.3, 53.3), regional_outputs(2.3, 48.9)["outputs.storm_profile"]
    ({}, 'alternating-block')
    """
    lon = (lon + 180) % 360 - 180
    if any(w <= lon <= e and s <= lat <= n for w, s, e, n in _BRITAIN_AND_IRELAND):
        return {}
    return {
        "outputs.storm_profile": "alternating-block",
        "outputs.return_periods": [2, 5, 10, 20, 25, 30, 50, 75, 100, 150, 200, 250, 500],
        "outputs.recurrence_intervals": [0.5, 1],  # which stated return periods would turn off
    }


def config_text(method_line: str, decided: Mapping[str, str], questions: Sequence[Question]) -> str:
    """``decided`` has values as TOML, by the dotted names of their settings."""
    named = [*decided, *(each.setting for each in questions)]
    tables = dict.fromkeys([*SETTINGS, *(_table_and_key(setting)[0] for setting in named)])
    order = [name.partition(".")[0] for name in SETTINGS]
    blocks = [
        "\n".join([f"[{table}]", *_table_lines(table, decided, questions)])
        for table in sorted(tables, key=lambda name: order.index(name.partition(".")[0]))
    ]
    return "\n".join([_TOP, method_line, "", "\n\n".join(blocks), ""])


def _table_and_key(setting: str) -> tuple[str, str]:
    """A dotted name's table and key.

    >>> _table_and_key("reading.daily.columns.date"), _table_and_key("inputs.saar")
    (('reading.daily', 'columns.date'), ('inputs', 'saar'))
    """
    *table, key = setting.split(".", 2 if setting.startswith("reading.") else 1)
    return ".".join(table), key


def _table_lines(
    table: str, decided: Mapping[str, str], questions: Sequence[Question]
) -> Iterator[str]:
    asked: dict[str, list[Question]] = {}
    for question in questions:
        own_table, key = _table_and_key(question.setting)
        if own_table == table:
            asked.setdefault(key, []).append(question)
    known = SETTINGS.get(table, {})
    decided_here = [key for own, key in map(_table_and_key, decided) if own == table]
    for key in dict.fromkeys([*known, *asked, *decided_here]):
        value, remark = known.get(key, ('""', ""))
        for question in asked.get(key, []):
            heading = "ANSWER THIS" if question.required else "Check this"
            yield from textwrap.wrap(
                _printable(f"{heading}. {question.doubt}"),
                98,
                initial_indent="## ",
                subsequent_indent="## ",
            )
            if question.choices and table != "inputs":
                value, *others = question.choices
                remark = f"or {', '.join(others)}" if others else ""
        chosen = decided.get(f"{table}.{key}")
        line = f"{key} = {chosen}" if chosen else f"# {key} = {_printable(value)}"
        yield f"{line}    # {_printable(remark)}" if remark else line


def _printable(text: str) -> str:
    """A file's name or a cell may hold a line break, which would end a comment."""
    return "".join(char if char.isprintable() else " " for char in text)
