"""A first config for the files in a folder, and a report of what each was taken to be."""

import glob
import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from raingrid.config.period import MONTH_NAMES
from raingrid.errors import InputError, writing
from raingrid.hydrology.durations import duration_label
from raingrid.hydrology.gumbel import SHORTEST_RECORD_YEARS
from raingrid.init.choices import Choices, choose_settings
from raingrid.init.config_text import SETTINGS, Question, config_text, counted, regional_outputs
from raingrid.init.folder import File, Folder, by_pattern, question_in, read_folder
from raingrid.readers.layout import STATED, toml
from raingrid.readers.tables.cells import as_toml

_RAIN = ("daily", "subdaily", "events", "maxima")
_MOST_NAMED = 7  # files with like names; more become a glob
_MOST_LISTED = 5
_MOST_LAYOUTS = 3  # that are shown in full for one entry of [inputs]


def write_first_config(directory: Path, config: Path, method_line: str) -> list[str]:
    """Write a config, and return a report that ends with what to run. No file is overwritten."""
    if not directory.is_dir():
        raise InputError("no such folder", directory)
    if config.exists():
        raise InputError("this file exists; move it, or name another with --config", config)
    folder = read_folder(directory)
    if folder.of_kind("gridded") and not folder.of_kind(*_RAIN):
        for file in folder.of_kind("stations", "monthly", "accumulations", "saar"):
            file.kind, file.refusal = None, InputError("it is used only beside gauges' records")
    choices = choose_settings(folder)
    entries = {
        _relative(entry, config.parent): files
        for entry, files in _entries(folder.files, directory).items()
    }
    questions = [*_questions(folder.files), *choices.questions]
    questions.sort(key=lambda question: not question.required)
    text = config_text(method_line, _decided(entries, folder, choices), questions)
    with writing(config):
        config.parent.mkdir(parents=True, exist_ok=True)
        with config.open("x", encoding="utf-8", errors="replace") as stream:
            stream.write(text)
    return [
        *_about_files(entries, folder),
        *_about_choices(choices),
        *_about_questions(questions),
        "",
        *_what_next(config, folder, choices, questions),
    ]


def _relative(path: Path, folder: Path) -> str:
    return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()


def _entries(files: list[File], directory: Path) -> dict[Path, list[File]]:
    """Folders and globs where they will do, so that files added later are read too."""
    patterns = {
        path: pattern
        for pattern, alike in by_pattern([file.path for file in files]).items()
        for path in alike
    }

    def names_for(path: Path) -> list[Path]:
        """From the widest to the narrowest."""
        folders = [directory / each for each in reversed(path.relative_to(directory).parents[:-1])]
        by_suffix = [path.with_name(f"*{glob.escape(path.suffix)}")] if path.suffix else []
        return [*folders, *by_suffix, patterns[path]]

    held: dict[Path, list[str | None]] = {}
    for file in files:
        for name in dict.fromkeys(names_for(file.path)):
            held.setdefault(name, []).append(file.kind)
    usable = {
        name
        for name, kinds in held.items()
        if len(set(kinds)) == 1 and (len(kinds) > _MOST_NAMED or name.is_dir())
    }
    entries: dict[Path, list[File]] = {}
    for file in files:
        entry = next((name for name in names_for(file.path) if name in usable), file.path)
        entries.setdefault(entry, []).append(file)
    return entries


def _questions(files: list[File]) -> list[Question]:
    """One for each setting, with the first file that raises it."""
    raised: dict[tuple[str, tuple[str, ...]], list[tuple[Path, Question]]] = {}
    for file in files:
        for question in {each.setting: each for each in file.questions}.values():
            answers = () if question.setting.startswith("inputs.") else question.choices
            raised.setdefault((question.setting, answers), []).append((file.path, question))
    questions = []
    for (path, question), *others in raised.values():
        more = f" and {counted(len(others), 'other file')}" if others else ""
        questions.append(question._replace(doubt=f"{path.name}{more}: {question.doubt}"))
    return questions


def _decided(entries: dict[str, list[File]], folder: Folder, choices: Choices) -> dict[str, str]:
    values: dict[str, Any] = {
        "period.start_month": choices.start_month,
        "grid.crs": choices.crs,
        "grid.cell_m": choices.cell_m,
        "outputs.directory": "build",
        **{f"reading.gridded.{key}": value for key, value in folder.gridded_settings.items()},
        **(regional_outputs(*choices.centre) if choices.centre else {}),
    }
    for kind in SETTINGS["inputs"]:
        names = [name for name, files in entries.items() if files[0].kind == kind]
        values[f"inputs.{kind}"] = names[0] if len(names) == 1 else names
    return {key: toml(value) for key, value in values.items() if value}


def _about_files(entries: dict[str, list[File]], folder: Folder) -> Iterator[str]:
    for kind in SETTINGS["inputs"]:
        for name, files in entries.items():
            if files[0].kind == kind:
                yield f"{kind}: {name}" + (f" ({counted(len(files), 'file')})" if files[1:] else "")
                yield from (f"    {line}" for line in _about_entry(files))
        if kind == "gridded" and folder.gridded:
            yield f"    {folder.gridded}"
    if unused := {name: files for name, files in entries.items() if files[0].kind is None}:
        yield f"not used: {', '.join(unused)}"
        every = [file for files in unused.values() for file in files]
        yield from (f"    {line}" for line in _faults(every, verdict=""))
    if folder.of_kind(*_RAIN) and not folder.of_kind("elevation", "saar", "gridded"):
        yield "With no raster of elevation or annual rainfall, the maps cannot follow the terrain."


def _about_entry(files: list[File]) -> Iterator[str]:
    """The layouts among the files of one entry of the config, then their faults."""
    alike: dict[tuple[str, ...], list[File]] = {}
    for file in files:
        layouts = [each.layout for each in file.contents.descriptions]
        if layouts := [each for each in layouts if each.rain or file.kind == "stations"]:
            summary = ", ".join(dict.fromkeys(layout.summary() for layout in layouts))
            # There are no settings yet, only the first choices of the questions.
            stated = layouts[0].lines() if layouts[0].kind else ()
            lines = [line.replace(STATED, "a guess; see the questions") for line in stated]
            if file.period or file.kind == "stations":
                alike.setdefault((summary, *lines), []).append(file)
    ranked = sorted(alike.items(), key=lambda item: -len(item[1]))
    for rank, ((summary, *settings), own) in enumerate(ranked):
        share = f"{counted(len(own), 'file')}: " if len(own) < len(files) else ""
        yield share + "; ".join(filter(None, [summary, *_reach(own)]))
        yield from (f"    {line}" for line in settings if rank < _MOST_LAYOUTS)
    if files[0].kind == "stations" and not alike:
        yield from _reach(files)
    if rasters := [raster for file in files for raster in file.rasters]:
        yield f"a raster with pixels of about {max(each.pixel_m for each in rasters):,.0f} m"
    if unread := sum(not file.was_read for file in files):
        yield f"{counted(unread, 'file')} not read, but taken to be like the others"
    yield from _faults(files, verdict="cannot be read: ")


def _reach(files: list[File]) -> Iterator[str]:
    """The step or durations, the period, and the number of gauges or stations."""
    if files[0].kind == "stations":
        ids = {station.station_id for file in files for station in file.contents.stations}
        yield counted(len(ids), "station")
        return
    tables = [table for file in files for table in file.contents.descriptions]
    if steps_min := {step for table in tables for step in table.steps_min}:
        yield "step " + ", ".join(map(duration_label, sorted(steps_min)[:_MOST_LISTED]))
    if durations_min := sorted(set().union(*(file.durations_min for file in files))):
        labels = dict.fromkeys(map(duration_label, (durations_min[0], durations_min[-1])))
        yield f"{counted(len(durations_min), 'duration')}, {' to '.join(labels)}"
    times = np.array([time for file in files for time in file.period])
    guessed = any(each.setting.endswith("date_order") for f in files for each in f.questions)
    yield f"{times.min()} to {times.max()}" + (" (if the dates are as guessed)" if guessed else "")
    yield counted(len({rows.station_id for file in files for rows in file.contents.rows}), "gauge")


def _faults(files: list[File], verdict: str) -> Iterator[str]:
    refused = [(file, file.refusal) for file in files if file.refusal]
    for file, refusal in refused[:_MOST_LISTED]:
        line = f", line {refusal.line}" if refusal.line else ""
        yield from f"{verdict}{file.path.name}{line}: {refusal.cause}".split("\n")
    if len(refused) > _MOST_LISTED:
        yield f"and {counted(len(refused) - _MOST_LISTED, 'other file')}"
    if empty := sum(f.flag == "empty_file" for file in files for f in file.contents.findings):
        yield f"{counted(empty, 'file')} with no rain"
    warnings = (text for file in files for text, _ in file.contents.warnings)
    for note, number in Counter(w for w in warnings if not question_in(w)).most_common(
        _MOST_LISTED
    ):
        yield f"note: {note}" + (f" ({counted(number, 'file')})" if len(files) > 1 else "")


def _about_choices(choices: Choices) -> Iterator[str]:
    if choices.start_month or choices.crs or choices.problems:
        yield ""
    if choices.start_month:
        month = MONTH_NAMES[choices.start_month - 1]
        yield f"The rainfall year starts in {month}, so as not to cut a wet season in two."
    if choices.cell_m:
        width_km, height_km = choices.extent_km
        yield (
            f"{choices.gauges:,} gauges span about {width_km:,.0f} by {height_km:,.0f} km, so the "
            f"grid has cells of {choices.cell_m / 1000:g} km, in {choices.crs}."
        )
    yield from (f"A build would stop at this: {problem}" for problem in choices.problems)


def _about_questions(questions: list[Question]) -> Iterator[str]:
    for required, heading in ((True, "To answer before a build:"), (False, "To check:")):
        if own := [question for question in questions if question.required == required]:
            yield from ("", heading)
        for question in own:
            values = f" = {' or '.join(question.choices)}" if question.choices else ""
            yield f"  - {question.doubt}"
            yield f"    Setting: {question.setting}{values}"


def _what_next(
    config: Path, folder: Folder, choices: Choices, questions: list[Question]
) -> Iterator[str]:
    """The command that builds a map, or what a map lacks and what can be run instead."""
    records = [file for file in folder.of_kind(*_RAIN) if file.period]
    names = [as_toml(str(f.path)) if " " in str(f.path) else str(f.path) for f in records[:3]]
    paths = " ".join(names) + " ..." * (len(records) > 3)
    lonlat = "{:.4f} {:.4f}".format(*choices.centre) if choices.centre else "LON LAT"
    place = f"--lonlat {lonlat} --out site"
    site = f"raingrid site {paths} {place}"
    is_one = len({rows.station_id for file in records for rows in file.contents.rows}) == 1
    if lack := None if folder.gridded else _lack(records, choices):
        yield f"Wrote {config}, but this folder cannot make a map yet: {lack}."
        if not records:
            yield f"For a published table of depths: raingrid site --table FILE {place}"
            yield "For public records: raingrid fetch --help"
        elif is_one and _years(records) >= SHORTEST_RECORD_YEARS:
            yield f"For this gauge's own IDF curves: {site}"
        return
    if is_one and not folder.gridded:
        yield f"There is one gauge. For its own IDF curves, with no map: {site}"
    faulty = any(file.refusal for file in folder.files if file.kind)
    first = "Answer its questions" if any(each.required for each in questions) else "Check it"
    first += ", mend or move the files that cannot be read" * faulty
    yield f"Wrote {config}. {first}, then: raingrid build {config}"


def _years(records: list[File]) -> int:
    years = np.array([time.astype("M8[Y]") for file in records for time in file.period])
    return int(np.ptp(years).astype(int)) + 1


def _lack(records: list[File], choices: Choices) -> str | None:
    if not records:
        return "it has no rain records that give maxima. Add some, or name them under [inputs]"
    if (years := _years(records)) < SHORTEST_RECORD_YEARS:
        return (
            f"its records cover {counted(years, 'year')}, "
            f"and a fit needs {SHORTEST_RECORD_YEARS} or more"
        )
    if not choices.gauges and not any(each.setting.endswith("crs") for each in choices.questions):
        if choices.problems:
            return "see where a build would stop, above"
        return "no gauge has a position. Add a table of station_id, lon and lat as inputs.stations"
    return None
