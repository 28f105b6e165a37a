"""Which station a record belongs to, when the two do not spell its id alike."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from math import dist, isnan
from typing import Any

from raingrid.readers.contents import Contents, Finding, Rows, Station

# Words that people put round an id, in a file's name or a column's heading.
_LABEL = (
    r"(?:(?:station|stn|gauge|site|rainfall|rain|precipitation|precip|prcp|rr"
    r"|daily|hourly|monthly|data|series|maxima|events)[ _.-]*)+"
)
_DECORATION = re.compile(rf"^{_LABEL}|^(ghcnd|coop):|[ _.-]+{_LABEL}$", re.I)
_PART = re.compile(r"([ _.-]+((1[89]|20)\d\d(\d\d){0,2}|part[ _-]?\d+|\d+ ?min|\(\d+\)))+$", re.I)
_SAME_GAUGE_DEG = 0.1


def with_ids_of_records(listed: Sequence[Station], files: Sequence[Contents]) -> list[Station]:
    """Where a station table has several columns that could be the id, take that of the records."""
    recorded = {
        _loosely(spelling)
        for contents in files
        for rows in contents.rows
        for spelling in _spellings_of(rows)
    }
    matches: dict[str, Counter[str]] = defaultdict(Counter)
    for station in listed:
        if station.other_ids:
            for heading, spelling in {"": station.station_id, **station.other_ids}.items():
                matches[station.path][heading] += _loosely(spelling) in recorded
    # Numbers of rows can match as many records as the ids do. Then the records' heading decides.
    layouts = [each.layout for contents in files for each in contents.descriptions]
    headings = {
        each.headings[each.columns["station_id"]].casefold()
        for each in layouts
        if "station_id" in each.columns
    }
    best = {
        path: max(counts, key=lambda each: (counts[each], each.casefold() in headings - {""}))
        for path, counts in matches.items()
    }
    return [
        station._replace(station_id=other)
        if (other := (station.other_ids or {}).get(best.get(station.path, "")))
        else station
        for station in listed
    ]


def with_namesakes_apart(files: Sequence[Contents]) -> list[Contents]:
    """Tables that give a gauge only a name, and place it far apart, are of different gauges."""
    places: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    for contents in files:
        for station in contents.stations:
            if station.name == station.station_id and not isnan(station.lon + station.lat):
                places[station.name][station.path] = (station.lon, station.lat)
    ids = {}
    for name, own in places.items():
        for path, place in own.items():
            near = [other for other in own.values() if dist(other, place) < _SAME_GAUGE_DEG]
            if len(near) < len(own):
                ids[name, path] = "{} ({:.2f}, {:.2f})".format(name, *near[0])

    def renamed(items: list[Any]) -> list[Any]:
        return [
            each._replace(station_id=ids.get((each.station_id, each.path), each.station_id))
            for each in items
        ]

    return [
        replace(each, rows=renamed(each.rows), stations=renamed(each.stations)) for each in files
    ]


class Matcher:
    """A spelling other than the id itself counts only if it fits one station alone."""

    def __init__(self, stations: Sequence[Station], files: Sequence[Contents]) -> None:
        self._ids = {station.station_id for station in stations}
        recorded = {rows.station_id for contents in files for rows in contents.rows}
        self._one_of_each = len(self._ids) == len(recorded) == 1
        self._by_id: dict[str, set[str]] = defaultdict(set)
        self._by_name: dict[str, set[str]] = defaultdict(set)
        for station in stations:
            self._by_id[_loosely(station.station_id)].add(station.station_id)
            self._by_name[_loosely(station.name)].add(station.station_id)
        self._by_name.pop("", None)

    def rename(self, contents: Contents, findings: list[Finding]) -> Contents:
        """A file's contents under the ids of the station table."""
        taken = {rows.station_id for rows in contents.rows}
        ids = {
            (rows.station_id, rows.other_names): station_id
            for rows in contents.rows
            if rows.station_id not in self._ids
            and (station_id := self._match(rows, contents.stations, taken))
        }
        if not ids:
            return contents
        for (spelling, _), station_id in ids.items():
            if _loosely(spelling) != _loosely(station_id):
                reason = f"the records of {spelling!r} are taken to be this gauge's"
                findings.append(Finding(station_id, "matched_by_name", reason, action="kept"))
        rows = [
            each._replace(station_id=ids.get((each.station_id, each.other_names), each.station_id))
            for each in contents.rows
        ]
        plain = {spelling: station_id for (spelling, _), station_id in ids.items()}
        stations, found = (
            [each._replace(station_id=plain.get(each.station_id, each.station_id)) for each in own]
            for own in (contents.stations, contents.findings)
        )
        return replace(contents, rows=rows, stations=stations, findings=found)  # type: ignore[arg-type]

    def _match(
        self, rows: Rows, described: Sequence[Station], taken: Collection[str]
    ) -> str | None:
        spellings = _spellings_of(rows)
        if rows.from_file_name:
            spellings += [each.name for each in described if each.station_id == rows.station_id]
        for each in spellings:
            for known in (self._by_id, self._by_name):
                fits = known.get(_loosely(each), set())
                # A file that has both 7 and 007 means two gauges.
                if len(fits) == 1 and (rows.other_names or fits.isdisjoint(taken)):
                    return next(iter(fits))
        return next(iter(self._ids)) if rows.from_file_name and self._one_of_each else None


def _spellings_of(rows: Rows) -> list[str]:
    names = (rows.station_id, *rows.other_names)
    return [each for name in names for each in _spellings(name, rows.from_file_name)]


def _spellings(spelling: str, from_file_name: bool) -> list[str]:
    """As written, and then without the words and dates that may stand round an id."""
    bare = _DECORATION.sub("", spelling)
    if not from_file_name:
        return [spelling, bare]
    undated = _PART.sub("", spelling)
    return [spelling, bare, undated, _DECORATION.sub("", undated), _PART.sub("", bare)]


def _loosely(spelling: str) -> str:
    """
    >>> _loosely("007"), _loosely("7.0"), _loosely("Cork_Airport")
    ('7', '7', 'cork airport')
    """
    number = re.fullmatch(r"0*(\d+)(\.0)?", spelling)
    return number[1] if number else " ".join(spelling.casefold().replace("_", " ").split())
