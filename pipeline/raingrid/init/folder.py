"""Read the files of a folder as a build would, and keep what each turned out to be."""

import glob
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from raingrid.config.gridded import GriddedReading
from raingrid.config.reading import Reading
from raingrid.errors import CrsError, InputError
from raingrid.init.config_text import Question
from raingrid.progress import track
from raingrid.readers.contents import Absent, Contents, Rows
from raingrid.readers.files import kind_of_table, read_file, with_first_choices
from raingrid.readers.gridded.detection import describe_gridded, find_gridded
from raingrid.readers.gridded.record import read_record
from raingrid.readers.layout import toml
from raingrid.readers.raster_files import RasterFile, describe_rasters
from raingrid.readers.station_tables import POINT_SUFFIXES, point_layers
from raingrid.readers.tables.cells import as_toml
from raingrid.readers.tables.headings import OTHER_QUANTITY, RAIN, plain_words
from raingrid.readers.tables.sources import AmbiguityError
from raingrid.spatial.crs import LONLAT
from raingrid.storage.paths import expand

RASTERS = (".tif", ".tiff", ".vrt", ".asc", ".img", ".hgt", ".bil", ".jp2", ".sdat")
VECTORS = (".gpkg", ".shp", ".geojson", ".fgb", ".kml", ".gml", ".gdb", ".tab")
NOT_DATA = (".toml", ".md", ".pdf", ".png", ".jpg", ".html", ".py", ".docx", ".qgz", "")
_RASTER_WORDS = {
    "elevation": r"dem\b|dtm|elev|terrain|height|srtm",
    "saar": r"saar|annual|precip|rain",
    "thunder_days": r"thunder",
}
_VECTOR_WORDS = {
    "catchments": r"catchment|basin|watershed",
    "boundary": r"coast|boundar|border|outline|country",
}
_SET_ASIDE = re.compile(r"suspects?|outliers|rejected|excluded")
OTHER_UNITS = ('"in"', '"0.1mm"', '"cm"', '"mm"')
_MOST_BYTES = 2**29  # of files whose names differ only in digits; past this, a sample is read
_MOST_KEPT_STEPS = 3_000_000  # of series, by which to find the wet season
_KEPT_GAUGES_A_FILE = 40
# The field that dates each input's rows, and its unit.
_DATED_BY = {
    "daily": ("day", "D"),
    "accumulations": ("day", "D"),
    "subdaily": ("minute", "m"),
    "events": ("minute", "m"),
    "monthly": ("month", "M"),
    "maxima": ("year", "Y"),
}
# Chosen, not fitted. A raster of annual rainfall is within this factor of the gauges' own mean
# or, with no series to compare it with, its median is within this range.
_SAAR_FACTOR, _SAAR_RANGE_MM = 2.5, (50, 12_000)


@dataclass
class File:
    """What one file was taken to be."""

    path: Path
    kind: str | None = None  # its key in [inputs]
    contents: Contents = field(default_factory=Contents)  # with only the first of each gauge's rows
    period: list[np.datetime64] = field(default_factory=list)  # first and last, if it has rain
    durations_min: set[float] = field(default_factory=set)  # of maxima and events
    rasters: list[RasterFile] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    refusal: InputError | None = None
    was_read: bool = True


@dataclass
class Folder:
    """Every file of a folder, a sample of their series, and what any rainfall grids hold."""

    files: list[File] = field(default_factory=list)
    series: list[Rows] = field(default_factory=list)
    kept_steps: int = 0
    gridded: str = ""
    gridded_centre: tuple[float, float] | None = None  # longitude and latitude
    gridded_settings: dict[str, Any] = field(default_factory=dict)

    def of_kind(self, *kinds: str) -> list[File]:
        return [file for file in self.files if file.kind in kinds]


def read_folder(directory: Path) -> Folder:
    folder, paths = Folder(), expand([directory]) if any(directory.iterdir()) else []
    grids = find_gridded(paths)
    groups = by_pattern(sorted(set(paths) - set(grids)))
    chosen = [(pattern, path) for pattern, alike in groups.items() for path in _sample(alike)]
    # Out of order, so that the series that are kept come from all over the network.
    order = np.random.default_rng(0).permutation(len(chosen))
    found: dict[Path, File] = {}
    likely: dict[Path, str | None] = {}
    for pattern, path in track((chosen[place] for place in order), len(chosen), "files read"):
        found[path] = _examine(path, path.relative_to(directory), likely.get(pattern), folder)
        likely[pattern] = found[path].kind or likely.get(pattern)
    for alike in groups.values():
        # A file that is empty, faulty or unread goes with those that are named like it.
        counts = Counter(found[path].kind for path in alike if path in found and found[path].kind)
        usual = counts.most_common(1)[0][0] if counts else None
        for path in alike:
            file = found.get(path, File(path, was_read=False))
            folder.files.append(replace(file, kind=file.kind or usual))
    _add_grids(folder, grids)
    _check_annual_rainfall(folder)
    return folder


def by_pattern(files: list[Path]) -> dict[Path, list[Path]]:
    """Files whose names differ only in digits, under a glob that finds them."""
    groups: dict[Path, list[Path]] = {}
    for path in files:
        pattern = re.sub(r"\d+", "[0-9]*", glob.escape(path.name))
        groups.setdefault(path.with_name(pattern), []).append(path)
    return groups


def question_in(warning: str) -> Question | None:
    """The question that a warning asks, if it ends by naming a setting."""
    found = re.fullmatch(r"(.*?)[;,] (?:if [^;]*, )?set (reading\.[\w.]*\w)(?: to (.*))?", warning)
    if found is None:
        return None
    doubt, setting, values = found.groups()
    choices = tuple(values.split(" or ")) if values else ()
    return Question(doubt, setting, choices or (OTHER_UNITS if setting.endswith("units") else ()))


def _sample(alike: list[Path]) -> list[Path]:
    return alike[:: sum(path.stat().st_size for path in alike) // _MOST_BYTES + 1]


def _examine(path: Path, name: Path, likely: str | None, folder: Folder) -> File:
    suffix = path.suffix.lower()
    if suffix in NOT_DATA:
        return File(path)
    if suffix in POINT_SUFFIXES and not _kind_of_map(path.name):
        with suppress(InputError):
            if point_layers(path):
                return _read_as(path, "stations", folder)
    if suffix in RASTERS + VECTORS:
        return _examine_map(path, name.as_posix())
    if likely and (file := _read_as(path, likely, folder)).period:
        return file
    try:
        _refuse_if_named_otherwise(path)
        file = _read_as(path, kind_of_table(path), folder)
    except InputError as error:
        return file if likely else File(path, refusal=error)
    layouts = [each.layout for each in file.contents.descriptions]
    if len(file.contents.rows) == 1 and [each.shape for each in layouts] == ["wide"]:
        # One column by date may be of anything, such as a river's flow.
        advice = f"if {layouts[0].rain[0].gauge!r} is rain, name the file under inputs.{file.kind}"
        return File(path, refusal=InputError(f"no heading says that it holds rain; {advice}"))
    is_rain = file.kind == "stations" or file.period or file.questions
    return file if is_rain or likely else replace(file, kind=None)


def _refuse_if_named_otherwise(path: Path) -> None:
    """A table of temperatures, or of values in doubt, can have just the shape of one of rain."""
    named = plain_words(path.name)
    with path.open("rb") as file:
        said = [*named, *plain_words(file.read(1000).decode(errors="replace"))]
    is_rain = any(re.fullmatch(RAIN, word) for word in said)
    for word in named:
        if _SET_ASIDE.fullmatch(word) or (re.fullmatch(OTHER_QUANTITY, word) and not is_rain):
            cause = f"by the word {word!r} in its name, it is no record of rain"
            raise InputError(f"{cause}; if it is one, name it under [inputs]", path)


def _kind_of_map(name: str) -> str | None:
    """A raster or polygons could hold anything, so the path within the folder decides."""
    words = _RASTER_WORDS if name.lower().endswith(RASTERS) else _VECTOR_WORDS
    spaced = name.replace("_", " ")
    return next((kind for kind, word in words.items() if re.search(word, spaced, re.I)), None)


def _examine_map(path: Path, name: str) -> File:
    file = File(path, _kind_of_map(name))
    if path.suffix.lower() in VECTORS:
        if file.kind is None:
            doubt = "is it the outline of the region? If it holds catchments, set inputs.catchments"
            file.questions.append(Question(doubt, "inputs.boundary", (as_toml(name),)))
        return file
    other = [word for word in plain_words(path.name) if re.fullmatch(OTHER_QUANTITY, word)]
    if other and file.kind in (None, "saar"):
        cause = f"by the word {other[0]!r} in its name, it is no map of rain or of height"
        return File(path, refusal=InputError(cause))
    if file.kind is None:
        file.kind, doubt = "elevation", "is it elevation, as assumed, or mean annual rainfall?"
        file.questions.append(Question(doubt, "inputs.saar", (as_toml(name),)))
    try:
        file.rasters = describe_rasters([path], None)
    except CrsError:
        doubt, setting = "which CRS is it in? It states none", f"reading.{file.kind}.crs"
        if file.kind != "thunder_days":
            file.questions.append(Question(doubt, setting, required=True))
    except InputError as error:
        file.refusal = error
    return file


def _add_grids(folder: Folder, paths: list[Path]) -> None:
    files = [File(path, "gridded") for path in paths]
    if files:
        try:
            folder.gridded, folder.gridded_settings = describe_gridded(paths)
            record, _ = read_record(paths[:40], GriddedReading(**folder.gridded_settings))
            lon, lat = map(np.median, record.cells().thinned().centres(LONLAT))
            folder.gridded_centre = float(lon), float(lat)
        except InputError as error:
            files[0].refusal = error
    for key, value in folder.gridded_settings.items():
        doubt = f"{key} = {toml(value)} is a guess from the values; is it right?"
        files[0].questions.append(Question(doubt, f"reading.gridded.{key}"))
    folder.files += files


def _check_annual_rainfall(folder: Folder) -> None:
    """Set aside rasters that are named like annual rainfall, but whose values cannot be that."""
    files = folder.of_kind("saar")
    rasters = [raster for file in files for raster in file.rasters]
    values = np.concatenate([[], *map(_some_values, rasters[:: len(rasters) // 20 + 1])])
    if not len(values):
        return
    lowest_mm, highest_mm = np.quantile(values, [0.02, 0.98])
    if means_mm := [mean for rows in folder.series if (mean := _annual_mean_mm(rows))]:
        usual_mm = np.median(means_mm)
        fits = lowest_mm / _SAAR_FACTOR <= usual_mm <= highest_mm * _SAAR_FACTOR
        against = f"the gauges have about {usual_mm:,.0f} mm a year"
    else:
        fits = _SAAR_RANGE_MM[0] <= np.median(values) <= _SAAR_RANGE_MM[1]
        against = "that is unlikely for a year's rain in mm"
    if not fits:
        cause = f"its values are {lowest_mm:,.0f} to {highest_mm:,.0f}, and {against}"
        for file in files:
            file.kind, file.rasters = None, []
            file.refusal = InputError(f"{cause}; if it is annual rainfall, name it as inputs.saar")


def _some_values(raster: RasterFile, side: int = 256) -> np.ndarray:
    columns, rows = (range(0, size, max(size // 4, side)) for size in (raster.columns, raster.rows))
    blocks = raster.read_blocks([(column, row) for row in rows for column in columns], side)
    return np.concatenate([block[np.isfinite(block) & (block > 0)] for block in blocks])


def _annual_mean_mm(rows: Rows) -> float | None:
    """The mean annual rain of two years or more of days or months, with no dry step left out."""
    steps_a_year = {"daily": 365.25, "monthly": 12}.get(rows.kind)
    if not steps_a_year or len(values := np.asarray(rows.values)) < 2 * steps_a_year:
        return None
    if rows.kind == "daily" and values["absent"].any():
        return None
    return float(np.nanmean(values["rain_mm"].clip(0)) * steps_a_year)


def _read_as(path: Path, kind: str, folder: Folder) -> File:
    file, section = File(path, kind), f"reading.{kind}"
    asked: list[AmbiguityError] = []
    try:
        contents = with_first_choices(
            lambda options: read_file(path, kind, options, section, advise=False),
            getattr(Reading(), kind),
            asked,
        )
    except InputError as error:
        file.refusal, contents = error, Contents()
    file.questions = [
        Question(error.doubt, f"{section}.{key.partition(' ')[0]}", choices, required=True)
        for error in asked
        for key, choices in error.settings.items()
        if file.refusal is None or choices
    ]
    own = [rows for rows in contents.rows if rows.kind == kind]
    if own:
        name, unit = _DATED_BY[kind]
        ends = min(r.values[name].min() for r in own), max(r.values[name].max() for r in own)
        file.period = list((np.array(ends, int) - 1970 * (unit == "Y")).astype(f"M8[{unit}]"))
    if kind in ("maxima", "events"):
        file.durations_min = {float(d) for r in own for d in np.unique(r.values["duration_min"])}
    file.questions += _assumptions(contents, section)
    if kind in ("daily", "subdaily", "monthly"):
        for rows in own[:: len(own) // _KEPT_GAUGES_A_FILE + 1]:
            if folder.kept_steps < _MOST_KEPT_STEPS:
                folder.series.append(rows)
                folder.kept_steps += len(rows.values)
    firsts = [rows._replace(values=rows.values[:1].copy()) for rows in contents.rows]
    file.contents = replace(contents, rows=firsts)
    return file


def _assumptions(contents: Contents, section: str) -> list[Question]:
    """What a build would assume without stopping."""
    asked = [each for warning, _ in contents.warnings if (each := question_in(warning))]
    is_unstated = any(rows.unit_assumed for rows in contents.rows)
    if is_unstated and not any(each.setting.endswith(".units") for each in asked):
        doubt = "nothing names the unit; is it mm, as assumed?"
        asked.append(Question(doubt, f"{section}.units", OTHER_UNITS))
    if any(map(_may_leave_dry_steps_out, contents.rows)):
        doubt = "no dry step is listed; were the steps with no row dry, or missing?"
        asked.append(Question(doubt, f"{section}.absent", ('"dry"', '"missing"')))
    maxima = [rows.values for rows in contents.rows if rows.kind == "maxima"]
    if any(np.isnan(each["step_min"]).any() for each in maxima):
        doubt = (
            "what was the time step behind these maxima? Assumed: sliding, but fixed days where "
            "a gauge has no duration under a day"
        )
        asked.append(Question(doubt, f"{section}.step", ('"1h"', '"1d"', '"sliding"')))
    return asked


def _may_leave_dry_steps_out(rows: Rows) -> bool:
    if rows.kind not in ("daily", "subdaily") or Absent.MAYBE_DRY not in rows.values["absent"]:
        return False
    times = rows.values[_DATED_BY[rows.kind][0]]
    steps = len(times) if rows.kind == "daily" else rows.values["span_min"].sum()
    return bool(np.ptp(times) >= steps)
