"""From the user's files to one network of gauges and their records."""

import logging
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raingrid.config.reading import Reading, TableReading
from raingrid.errors import InputError
from raingrid.gauges.records import FINDING_COLUMNS, Network
from raingrid.hydrology.durations import DAY_MIN
from raingrid.parallel import JobMap, on_threads
from raingrid.readers import limits
from raingrid.readers.contents import ROW_TYPES, Contents, Description, Finding, Rows, Station
from raingrid.readers.files import log_warnings, read_file, require_rain
from raingrid.readers.matching import Matcher, with_ids_of_records, with_namesakes_apart
from raingrid.readers.merging import OrderedDays, join_records
from raingrid.readers.stations import place_stations
from raingrid.storage.arrays import LongArray

log = logging.getLogger(__name__)

_MOST_LISTED = 2000  # stations with no records; a world list has over 100,000
_WARNINGS = {
    "no_station": "rows whose id is that of no station are left out",
    "no_coordinates": "gauges with no coordinates are left out",
    "conflicting_repeat": "repeated rows that differ are left out",
    "other_step": "the time step changes within a record",
    "taken_as_fixed": "maxima are taken to be of fixed days unless reading.maxima.step says",
}


class OneGauge(NamedTuple):
    """The only gauge to read. Its records may be under several ids, of which it takes the first."""

    station_ids: list[str]
    name: str
    lon: float
    lat: float

    def own(self, items: Sequence[Any]) -> list[Any]:
        """Rows or findings, with those of this gauge under its one id."""
        return [
            each._replace(station_id=self.station_ids[0])
            if each.station_id in self.station_ids
            else each
            for each in items
        ]


class _Reach(NamedTuple):
    """The time that some rows of a series cover."""

    first_min: int
    last_min: int
    step_min: int


class NetworkRead(NamedTuple):
    """A network, and what else was learnt in reading it."""

    network: Network
    names: pd.DataFrame  # of every station described, whether it has records or not
    descriptions: list[Description]  # of every table
    units: dict[str, str]  # by input, what gave its unit: a "setting", the "file", or "assumed"


def read_network(
    inputs: Mapping[str, list[Path]],
    reading: Reading,
    crs: str | None,
    map_jobs: JobMap = on_threads,
    only: OneGauge | None = None,
) -> Network:
    """The network alone, from ``read_inputs``."""
    return read_inputs(inputs, reading, crs, map_jobs, only).network


def read_inputs(
    inputs: Mapping[str, list[Path]],
    reading: Reading,
    crs: str | None,
    map_jobs: JobMap = on_threads,
    only: OneGauge | None = None,
) -> NetworkRead:
    """Read the files of each input. Whatever is left out is in the network's findings.

    The records are in memory, unless ``map_jobs`` is a build's, which leaves series on disk.
    """
    by_kind, reaches = _read_files(inputs, reading, map_jobs)
    log_warnings([contents for files in by_kind.values() for contents in files])
    lists = by_kind.pop("stations")
    files = [contents for own in by_kind.values() for contents in own]
    if only:
        listed = [Station(only.station_ids[0], "", None, only.name, only.lon, only.lat)]
        files = [replace(c, rows=only.own(c.rows), findings=only.own(c.findings)) for c in files]
    else:
        listed = with_ids_of_records(_listed(lists, inputs.get("stations", [])), files)
    files = files if listed else with_namesakes_apart(files)
    findings: list[Finding] = []
    described = listed or [station for contents in files for station in contents.stations]
    matcher = Matcher(described, files)
    files = [matcher.rename(contents, findings) for contents in files]
    findings += [finding for contents in (*lists, *files) for finding in contents.findings]
    recorded = {rows.station_id for contents in files for rows in contents.rows}
    wanted = _with_station(recorded, described, bool(listed), findings)
    if only:
        findings = [each for each in findings if each.station_id in ("", *wanted)]
    in_records = [station for contents in files for station in contents.stations]
    crs, stations = place_stations(listed, in_records, wanted, reading.stations.crs, crs, findings)
    placed = set(stations.index.tolist())
    findings += [
        Finding(key, "no_coordinates", "the gauge has no position")
        for key in sorted(wanted - placed)
    ]
    rows = [each for contents in files for each in contents.rows]
    _check_steps(pair for pair in zip(rows, reaches, strict=True) if pair[0].station_id in placed)
    records = join_records((each for each in rows if each.station_id in placed), findings, map_jobs)
    network = Network(crs, stations, **records, findings=_as_table(findings))
    names = {each.station_id: each.name for each in described[: limits.GAUGES] if each.name}
    return NetworkRead(
        network,
        pd.Series(names, dtype="str").rename_axis("station_id").to_frame("name"),
        [each for contents in (*lists, *files) for each in contents.descriptions],
        _unit_sources(rows, reading),
    )


def _unit_sources(rows: Sequence[Rows], reading: Reading) -> dict[str, str]:
    assumed = Counter(each.kind for each in rows if each.unit_assumed)
    sources = {}
    for kind, count in Counter(each.kind for each in rows).items():
        in_files = "assumed" if 2 * assumed[kind] >= count else "file"
        sources[kind] = "setting" if getattr(reading, kind).units else in_files
    return sources


def _read_files(
    inputs: Mapping[str, list[Path]], reading: Reading, map_jobs: JobMap
) -> tuple[dict[str, list[Contents]], list[_Reach | None]]:
    """What each file holds, by input, and the reach of every set of rows, in the same order."""
    paths = {kind: inputs.get(kind, []) for kind in ("stations", *ROW_TYPES)}
    # Totals are dated as the daily records are.
    days_late = {"accumulations": int(reading.daily.stamps == "end")}
    jobs = [
        (path, kind, getattr(reading, kind), days_late.get(kind, 0))
        for kind, own in paths.items()
        for path in own
    ]
    read = map_jobs(_read, jobs, "files read")
    remaining = (contents for contents, _ in read)
    by_kind = {kind: [next(remaining) for _ in own] for kind, own in paths.items()}
    for kind in ("daily", "subdaily", "monthly", "events", "maxima"):
        if paths[kind]:
            require_rain(by_kind[kind], paths[kind])
    return by_kind, [reach for _, reaches in read for reach in reaches]


def _read(
    path: Path, kind: str, options: TableReading, days_late: int
) -> tuple[Contents, list[_Reach | None]]:
    """One file's job. In a build its rows then stay on disk, until their gauge is joined."""
    contents = read_file(path, kind, options, f"reading.{kind}")
    reaches = list(map(_reach_of, contents.rows))
    for place, rows in enumerate(contents.rows):
        values: Any = rows.values
        if days_late:
            values = np.asarray(values)
            values["day"] -= days_late
        if isinstance(values, np.ndarray) and rows.kind == "daily":
            values = OrderedDays.of(values) or LongArray(values)
        elif isinstance(values, np.ndarray) and rows.kind == "subdaily":
            values = LongArray(values)
        contents.rows[place] = rows._replace(values=values)
    return contents, reaches


def _reach_of(rows: Rows) -> _Reach | None:
    """None for rows that do not make a series."""
    values = np.asarray(rows.values)
    if rows.kind == "daily" and len(values):
        days = values["day"]
        return _Reach(int(days.min()) * DAY_MIN, int(days.max()) * DAY_MIN, DAY_MIN)
    if rows.kind == "subdaily" and len(values):
        step_min = max(round(values["span_min"].mean()), 1)
        return _Reach(int(values["minute"].min()), int(values["minute"].max()), step_min)
    return None


def _check_steps(reaches: Iterable[tuple[Rows, _Reach | None]]) -> None:
    """Refuse, before they are laid out with their gaps, series that would be too long in all."""
    by_series = defaultdict(list)
    for rows, reach in reaches:
        if reach:
            by_series[rows.station_id, rows.kind].append(reach)
    steps = 0
    for own in by_series.values():
        firsts_min, lasts_min, steps_min = zip(*own, strict=True)
        # A single series that is too long has a refusal of its own.
        steps += min((max(lasts_min) - min(firsts_min)) // max(steps_min) + 1, limits.SERIES_STEPS)
    if steps > limits.NETWORK_STEPS:
        raise InputError(
            f"the records span over {limits.NETWORK_STEPS:,} time steps in all, which is the "
            "limit; build the region in parts"
        )


def _listed(lists: Sequence[Contents], paths: Sequence[Path]) -> list[Station]:
    listed = [station for contents in lists for station in contents.stations]
    if paths and not listed:
        layout_errors = [error for contents in lists for error in contents.layout_errors]
        raise (
            InputError(*layout_errors[0])
            if layout_errors
            else InputError("no station is listed", paths[0])
        )
    return listed


def _with_station(
    recorded: set[str], stations: Sequence[Station], from_table: bool, findings: list[Finding]
) -> set[str]:
    """The gauges that have both records and a station. A station table has the last word."""
    known = {station.station_id for station in stations}
    wanted = recorded & known
    if not stations:
        raise InputError("the records give no coordinates; name a table of them in inputs.stations")
    if not wanted:
        raise InputError(
            f"no record's gauge is among the stations: the records have {_some(recorded)}, and "
            f"the stations are {_some(known)}",
            stations[0].path,
        )
    if len(wanted) > limits.GAUGES:
        raise InputError(
            f"{len(wanted):,} gauges are over the limit of {limits.GAUGES:,}; build in parts"
        )
    findings += [
        Finding(key, "no_station", "no station has this id") for key in sorted(recorded - known)
    ]
    idle = sorted(known - recorded) if from_table else []
    if len(idle) > _MOST_LISTED:
        findings.append(Finding("", "no_records", f"{len(idle)} stations have no records"))
    else:
        findings += [Finding(key, "no_records", "the station has no records") for key in idle]
    return wanted


def _some(ids: Collection[str]) -> str:
    return ", ".join(repr(each) for each in sorted(ids)[:3]) + (
        f" and {len(ids) - 3} more" if len(ids) > 3 else ""
    )


def _as_table(findings: Sequence[Finding]) -> pd.DataFrame:
    for flag, message in _WARNINGS.items():
        if ids := {finding.station_id for finding in findings if finding.flag == flag}:
            log.warning("%s: %s; see %s in quality.csv", message, _some(ids), flag)
    types = {**dict.fromkeys(FINDING_COLUMNS, "str"), "value_mm": float}
    return pd.DataFrame(findings, columns=Finding._fields)[FINDING_COLUMNS].astype(types)
