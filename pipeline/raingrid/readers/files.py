"""Read one file of an input: as a weather service's, or by detecting, parsing and repairing it."""

import logging
import re
import tomllib
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from raingrid.config.reading import Reading, SeriesReading, TableReading
from raingrid.errors import InputError
from raingrid.hydrology.durations import duration_label
from raingrid.readers import station_tables
from raingrid.readers.contents import Contents, Finding, Rows
from raingrid.readers.detect import detect
from raingrid.readers.detect.columns import id_columns, names_for
from raingrid.readers.detect.kinds import detect_kind
from raingrid.readers.detect.structure import SERIES, blocks
from raingrid.readers.layout import show_layout
from raingrid.readers.parse import parse
from raingrid.readers.repair import repair
from raingrid.readers.reshape import NoRowsError
from raingrid.readers.services.base import SUMMED_TO_DAYS, CompanionFileError
from raingrid.readers.services.registry import reader_of
from raingrid.readers.tables.cells import as_toml
from raingrid.readers.tables.sources import AmbiguityError, LayoutError, Source, open_sources

log = logging.getLogger(__name__)

T = TypeVar("T")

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
_MOST_QUESTIONS = 8


def read_file(
    path: Path, kind: str, options: TableReading, section: str | None, advise: bool = True
) -> Contents:
    """What a file holds. The kind is its key in [inputs].

    With ``advise``, a refusal that settings would resolve lists them, once they have been tried.
    """
    contents = Contents()
    if kind == "stations" and path.suffix.lower() in station_tables.POINT_SUFFIXES:
        table, places = station_tables.points_as_table(path, options, section)
        if not (ids := id_columns(table, places)):
            raise table.lacks("station_id")
        station_tables.add_listed(table, ids, places, contents)
        return contents
    for source in open_sources(path, options, section):
        try:
            found = _read_source(source, kind)
        except CompanionFileError as error:
            found = _passed_over(source, error)
            if source.name != path.name:  # each of DWD's zip files holds a dozen
                found.findings = []
        except NoRowsError as error:
            found = _passed_over(source, error)
        except InputError as error:
            if advise:
                _add_advice(error, source, kind)
            may_be_other = source.is_sheet or _BESIDE_RECORDS.search(source.name)
            if not isinstance(error, LayoutError) or (source.content.strip() and not may_be_other):
                raise
            found = _beside_records(source, kind, error)
        contents.extend(found)
        contents.warnings += [(each, source.name) for each in dict.fromkeys(source.warnings)]
    return contents


def kind_of_table(path: Path) -> str:
    """The key of [inputs] that a file belongs under, or an InputError if it belongs under none."""
    refusals, has_stations = [], False
    for source in open_sources(path, SeriesReading(), "reading.daily"):
        try:
            kind = _kind_of(source)
        except InputError as error:
            refusals.append(error)
            continue
        if kind != "stations":
            return kind
        has_stations = True
    if has_stations:
        return "stations"
    raise refusals[0] if refusals else InputError("it holds no table", path)


def with_first_choices(
    read: Callable[[TableReading], T], options: TableReading, asked: list[AmbiguityError]
) -> T:
    """Read a table, giving each ambiguity its likeliest settings so that the next one shows."""
    while True:
        try:
            return read(options)
        except AmbiguityError as error:
            is_repeated = any(error.settings == earlier.settings for earlier in asked)
            if not is_repeated:
                asked.append(error)
            if is_repeated or not all(error.settings.values()) or len(asked) > _MOST_QUESTIONS:
                raise
            chosen = tomllib.loads("\n".join(f"{k} = {v[0]}" for k, v in error.settings.items()))
            chosen["columns"] = options.columns | chosen.get("columns", {})
            chosen["missing"] = options.missing + chosen.get("missing", [])
            try:
                options = type(options).model_validate(options.model_dump() | chosen)
            except ValidationError:
                raise error from None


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


def _read_source(source: Source, kind: str) -> Contents:
    _refuse_by_name(source)
    found, layout = Contents(), None
    if reader := reader_of(source):
        found.describe(source, reader.read(source, found), is_own=False)
    else:
        for block in blocks(source, kind, names_for(kind)) if kind in SERIES else [source]:
            layout = detect(block, kind, like=layout)
            try:
                own = repair(block, layout, parse(block, layout))
            except InputError as error:
                show_layout(error, layout)
                raise
            own.describe(block, layout, is_own=True)
            found.extend(own)
    if kind == "stations":
        findings = [] if found.rows else found.findings
        return Contents(stations=found.stations, findings=findings, descriptions=found.descriptions)
    summed = kind == "subdaily" and any(each.flag == SUMMED_TO_DAYS for each in found.findings)
    for rows in found.rows:
        _check_kind(source, rows, "daily" if summed else kind)
    if not found.rows and len(found.stations) < 2 and not any(s.moves for s in found.stations):
        station_id = found.stations[0].station_id if found.stations else ""
        found.findings.append(Finding(station_id, "empty_file", f"{source.name} holds no rain"))
    found.rows = [rows.kept_in(source.spill) for rows in found.rows]
    return found


def _refuse_by_name(source: Source) -> None:
    """Prose can look like a faulty table, so it is known by its name."""
    if _NEVER_RECORDS.search(source.name):
        raise CompanionFileError("by its name, this is not a table of rain", source.path)


def _check_kind(source: Source, rows: Rows, kind: str) -> None:
    if rows.kind == kind or (rows.kind, kind) == ("accumulations", "daily"):
        return
    step = "a month" if rows.kind == "monthly" else "1d"
    if rows.kind == "subdaily":
        step = duration_label(int(rows.values["span_min"].min()))
    belongs = "daily" if rows.kind == "accumulations" else rows.kind
    raise source.error(f"its time step is {step}; {source.redirection(belongs)}")


def _with_options(source: Source, options: TableReading) -> Source:
    return replace(source, options=options, warnings=[])


def _add_advice(error: InputError, source: Source, kind: str) -> None:
    """Add to a refusal the settings with which the table can be read, if any are found."""
    if not (isinstance(error, AmbiguityError) and all(error.settings.values())):
        return
    asked: list[AmbiguityError] = []
    with suppress(InputError):
        with_first_choices(
            lambda own: _read_source(_with_options(source, own), kind), source.options, asked
        )
        settings = {key: values for each in asked for key, values in each.settings.items()}
        if "missing" in settings:
            marks = [
                each.settings["missing"][0][1:-1] for each in asked if "missing" in each.settings
            ]
            settings["missing"] = (
                f"[{', '.join([*map(as_toml, source.options.missing), *marks])}]",
            )
        error.cause += (
            f"\nThese settings would read it; check that they are true:\n    [reading.{kind}]"
        )
        for key, (first, *others) in settings.items():
            error.cause += f"\n    {key} = {first}" + f"  # or {', '.join(others)}" * bool(others)


def _kind_of(source: Source) -> str:
    _refuse_by_name(source)
    if reader := reader_of(source):
        found = Contents()  # read whole, as a service's file may start with years of other elements
        with_first_choices(
            lambda own: reader.read(_with_options(source, own), found), source.options, []
        )
        is_list = found.stations[1:] or any(each.moves for each in found.stations)
        if not (found.rows or is_list or "stations" in source.name):
            raise source.error("it holds no rain")
        kinds = {rows.kind for rows in found.rows} or {"stations"}
        return "daily" if "accumulations" in kinds else kinds.pop()
    first = next(blocks(source, "daily", names_for("daily")))
    kind = with_first_choices(lambda own: detect_kind(_with_options(first, own)), first.options, [])
    first, options = replace(first, section=f"reading.{kind}"), getattr(Reading(), kind)
    asked: list[AmbiguityError] = []
    try:
        with_first_choices(lambda own: detect(_with_options(first, own), kind), options, asked)
    except AmbiguityError:
        # A table whose columns were found is of this kind, though a question is left open.
        if any(isinstance(error, LayoutError) for error in asked):
            raise
    return kind


def _beside_records(source: Source, kind: str, error: InputError) -> Contents:
    """A table of stations among records is used. Anything else is listed."""
    if kind != "stations":
        with suppress(LayoutError):
            options = Reading().stations.model_copy(update={"encoding": source.options.encoding})
            found = _read_source(_with_options(source, options), "stations")
            return replace(found, layout_errors=[(error.cause, source.path, error.line)])
    if source.is_sheet and source.content.strip() and not _BESIDE_RECORDS.search(source.stem):
        source.warn("a sheet is passed over, as it lacks the columns of its input")
    return _passed_over(source, error)


def _passed_over(source: Source, error: InputError) -> Contents:
    flag, cause = "not_read" if source.content.strip() else "empty_file", error.cause.split("\n")[0]
    return Contents(
        findings=[Finding("", flag, f"{source.name}: {cause}")],
        layout_errors=[(error.cause, source.path, error.line)],
    )
