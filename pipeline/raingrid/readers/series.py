"""Rain records on their own, with no station table and no build."""

import logging
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd

from raingrid.config.reading import MaximaReading, RainReading, Reading, SeriesReading
from raingrid.gauges.records import Series
from raingrid.readers.contents import Description, Finding, Station
from raingrid.readers.files import kind_of_table, log_warnings, read_file, require_rain
from raingrid.readers.merging import join_records

log = logging.getLogger(__name__)


class Records(NamedTuple):
    """Whatever some files hold. The first five fields are those of a Network."""

    daily: Mapping[str, Series]
    subdaily: Mapping[str, Series]
    monthly: pd.DataFrame
    maxima: pd.DataFrame
    events: pd.DataFrame
    stations: list[Station]  # names and positions that the files give
    findings: list[Finding]
    descriptions: list[Description]  # how each table was read; str() gives it in words
    assumed_units: set[tuple[str, str]]  # gauge and kind, where nothing stated the unit


def read_records(paths: Iterable[str | PathLike[str]], reading: Reading | None = None) -> Records:
    """Read files of any kind of record, telling the kind of each from its content."""
    named = [Path(path) for path in paths]
    files = []
    for path in named:
        kind = kind_of_table(path)
        files.append(read_file(path, kind, getattr(reading or Reading(), kind), None))
    require_rain(files, named)
    log_warnings(files)
    rows = [each for contents in files for each in contents.rows]
    findings = [finding for contents in files for finding in contents.findings]
    return Records(
        **join_records(rows, findings),
        stations=[station for contents in files for station in contents.stations],
        findings=findings,
        descriptions=[each for contents in files for each in contents.descriptions],
        assumed_units={(each.station_id, each.kind) for each in rows if each.unit_assumed},
    )


def read_series(
    paths: Iterable[str | PathLike[str]],
    kind: Literal["daily", "subdaily"] = "daily",
    reading: SeriesReading | None = None,
) -> dict[str, Series]:
    """Each gauge's series, as published and unchecked. What is left out is logged."""
    return _read(paths, kind, reading or SeriesReading())


def read_maxima(paths: Iterable[str | PathLike[str]]) -> pd.DataFrame:
    """Ready-made annual maxima, with the columns of a network's."""
    return _read(paths, "maxima", MaximaReading())


def _read(paths: Iterable[str | PathLike[str]], kind: str, options: RainReading) -> Any:
    named = [Path(path) for path in paths]
    files = [read_file(path, kind, options, None) for path in named]
    require_rain(files, named)
    log_warnings(files)
    findings = [finding for contents in files for finding in contents.findings]
    records = join_records((rows for contents in files for rows in contents.rows), findings)[kind]
    for flag in dict.fromkeys(finding.flag for finding in findings):
        first, *others = (finding for finding in findings if finding.flag == flag)
        where = " ".join(filter(None, (first.station_id, first.when)))
        more = f" (and {len(others)} more)" if others else ""
        log.warning("%s: %s%s", where or flag, first.reason, more)
    return records
