"""Read one file of an input, in whichever layout it turns out to have."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from raingrid.config.reading import TableReading
from raingrid.errors import InputError
from raingrid.hydrology.durations import duration_label
from raingrid.readers.rain import station_points
from raingrid.readers.rain.contents import Contents, Finding, Rows
from raingrid.readers.rain.stations import read_station_table
from raingrid.readers.rain.tidy import read_tidy
from raingrid.readers.services.base import SUMMED_TO_DAYS, CompanionFileError
from raingrid.readers.services.registry import reader_of
from raingrid.readers.tables.sources import LayoutError, Source, open_sources

log = logging.getLogger(__name__)

# What publishers and users keep beside records. Any other file that cannot be read is an error.
_NEVER_RECORDS = re.compile(
    r"^(read.?me|licen[cs]e|ghcnd-(countries|states|version)|mingle-list)\b"
    r"|^metadaten_(?!geographie)|\.(pdf|md|docx?|html?|png|jpg|toml)$",
    re.I,
)
_BESIDE_RECORDS = re.compile(
    r"read.?me|licen[cs]e|^key|^(notes?|status)\.|metadat|elements|sources|beschreibung|capability"
    r"|version|inventory|stations|station.?(details|list)|change.?log",
    re.I,
)


def read_file(path: Path, kind: str, options: TableReading, section: str | None) -> Contents:
    """What a file holds. The kind is its key in [inputs]."""
    if kind == "stations" and path.suffix.lower() in station_points.SUFFIXES:
        return station_points.read_station_points(path, options, section)
    contents = Contents()
    for source in open_sources(path, options, section):
        try:
            found = _read_source(source, kind)
        except CompanionFileError as error:
            found = _passed_over(source, error)
            if source.name != path.name:  # each of DWD's zip files holds a dozen
                found.findings = []
        except LayoutError as error:
            if source.content.strip() and not (
                source.is_sheet or _BESIDE_RECORDS.search(source.name)
            ):
                raise
            found = _beside_records(source, kind, error)
        found.describe(source)
        assumed = bool(source.unit and not source.unit_from)
        found.rows = [r._replace(unit_assumed=assumed).kept_in(source.spool) for r in found.rows]
        contents.extend(found)
        contents.warnings += [(each, source.name) for each in dict.fromkeys(source.warnings)]
    return contents


def refuse_by_name(source: Source) -> None:
    """Prose can look like a faulty table, so it is known by its name."""
    if _NEVER_RECORDS.search(source.name):
        raise CompanionFileError("by its name, this is not a table of rain", source.path)


def _read_source(source: Source, kind: str) -> Contents:
    refuse_by_name(source)
    found = Contents()
    if reader := reader_of(source):
        source.layout = reader.NAME
        reader.read(source, found)
    elif kind == "stations":
        read_station_table(source, found)
    else:
        read_tidy(source, kind, found)
    if kind == "stations":
        return Contents(stations=found.stations, findings=[] if found.rows else found.findings)
    summed = kind == "subdaily" and any(each.flag == SUMMED_TO_DAYS for each in found.findings)
    for rows in found.rows:
        _check_kind(source, rows, "daily" if summed else kind)
    if not found.rows and len(found.stations) < 2 and not any(s.moves for s in found.stations):
        station_id = found.stations[0].station_id if found.stations else ""
        found.findings.append(Finding(station_id, "empty_file", f"{source.name} holds no rain"))
    return found


def _check_kind(source: Source, rows: Rows, kind: str) -> None:
    if rows.kind == kind or (rows.kind, kind) == ("accumulations", "daily"):
        return
    step = "a month" if rows.kind == "monthly" else "1d"
    if rows.kind == "subdaily":
        step = duration_label(int(rows.values["span_min"].min()))
    belongs = "daily" if rows.kind == "accumulations" else rows.kind
    raise source.error(f"its time step is {step}; {source.redirection(belongs)}")


def _beside_records(source: Source, kind: str, error: LayoutError) -> Contents:
    """A table of stations among records is used. Anything else is listed."""
    if kind != "stations":
        with suppress(LayoutError):
            source.options = source.options.model_copy(update={"columns": {}})
            found = Contents(layout_errors=[(error.cause, source.path, error.line)])
            read_station_table(source, found)
            return found
    if source.is_sheet and source.content.strip() and not _BESIDE_RECORDS.search(source.stem):
        source.warn("a sheet is passed over, as it lacks the columns of its input")
    return _passed_over(source, error)


def _passed_over(source: Source, error: LayoutError) -> Contents:
    flag = "not_read" if source.content.strip() else "empty_file"
    return Contents(
        findings=[Finding("", flag, f"{source.name}: {error.cause}")],
        layout_errors=[(error.cause, source.path, error.line)],
    )


def require_rain(files: Sequence[Contents], paths: Sequence[Path]) -> None:
    """Refuse an input that gave no rain at all, for the likeliest cause."""
    if any(contents.rows for contents in files):
        return
    for contents in files:
        for error in contents.layout_errors:
            raise InputError(*error)
    others = f", nor do the other {len(paths) - 1}" if len(paths) > 1 else ""
    raise InputError(f"this file holds no rain{others}", paths[0] if paths else None)


def log_warnings(files: Sequence[Contents]) -> None:
    """Log each warning once, however many files it is true of."""
    names = defaultdict(list)
    for contents in files:
        for message, name in contents.warnings:
            names[message].append(name)
    for message, (first, *others) in names.items():
        log.warning("%s%s: %s", first, f" and {len(others)} more" if others else "", message)
