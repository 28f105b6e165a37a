"""The site sheet: two pages on one site or catchment. assets/sheet.js lays it out."""

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from raingrid.atlas.atlas import Atlas, of_one_build, opened
from raingrid.atlas.climates import WarmingRates
from raingrid.atlas.finished_build import FinishedBuild
from raingrid.atlas.flags import MEANINGS, explained
from raingrid.atlas.places import Pair
from raingrid.atlas.points import point_depths
from raingrid.atlas.query import Query, Units
from raingrid.atlas.results import in_units
from raingrid.errors import InputError, writing
from raingrid.hydrology.durations import parse_duration
from raingrid.hydrology.frequency import Aeps, Frequency, Years, asked_as_interval
from raingrid.methods.registry import METHODS
from raingrid.readers.places import GAZETTEER_CREDIT, gazetteer_towns
from raingrid.report.gauge_data import build_table, record_data
from raingrid.report.page_data import catchment_outline
from raingrid.report.rendering import About, preferred_frequencies, render, table_data, year_range
from raingrid.spatial.crs import LONLAT, crs_name, transform
from raingrid.storage.json_files import plain
from raingrid.writers.outline import read_outline

if TYPE_CHECKING:
    from raingrid.atlas.query import Polygons

_FREQUENCIES = ("return_periods", "recurrence_intervals", "aeps")
_LONGEST_LABEL = 120  # characters
_TABLES = ("stations.csv", "places.csv", "maxima.csv", "quality.csv")
_GAUGE_COLUMNS = ["station_id", "name", "easting", "northing", "years"]
_NEAREST_GAUGES = 6
_NEAREST_TOWNS = 400  # sheet.js chooses among the same number
_PLAIN_COLUMNS = "^(duration|return_period|arf.*|(depth|areal|intensity|lower|upper)_.*|flags)$"


def sheet(
    build: str | os.PathLike[str] | Atlas,
    path: str | os.PathLike[str],
    at: Pair | None = None,
    *,
    lonlat: Pair | None = None,
    catchments: "Polygons | None" = None,
    catchment_id: str | None = None,
    durations: Sequence[str] | None = None,
    return_periods: Years = None,
    recurrence_intervals: Years = None,
    aeps: Aeps = None,
    units: Units | None = None,
    climate: float | str = 1,
    warming: float | None = None,
    scenario: str | None = None,
    year: int | None = None,
    warming_rates: WarmingRates | None = None,
    project: str | None = None,
    site_name: str | None = None,
    author: str | None = None,
    mean: str | None = None,
    areal_reduction: str | os.PathLike[str] | None = None,
    id_column: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
) -> Path:
    """Write a site sheet: an HTML file that prints on two pages of A4 or Letter.

    Parameters
    ----------
    build
        A finished build, or its folder.
    path
        The file to write, whose name ends in ``.html``.
    at, lonlat
        The site, as an easting and a northing, or as a longitude and a latitude. The folder of
        one site needs neither.
    catchments, catchment_id
        In place of a site, polygons as for ``Atlas.catchments`` and, if there are several, the id
        of one.
    durations, return_periods, recurrence_intervals, aeps
        As for ``Atlas.point``. The default is the build's durations, and up to seven of its
        frequencies.
    units, climate, warming, scenario, year, warming_rates
        As for ``Atlas.point``.
    project, site_name, author
        Text for the head of every page, of up to 120 characters each.
    mean, areal_reduction, id_column, layer, crs
        As for ``Atlas.catchments``. For a site, ``crs`` is that of ``at``.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> raingrid.sheet("demo/build", "site.html", (501_000, 5_001_000), warming=2).name
    'site.html'
    """
    query, path = Query.of(locals()), Path(path)
    atlas = build if isinstance(build, Atlas) else Atlas(build)
    labels = _labels(project=project, site_name=site_name, author=author)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            "a sheet's name must end in .html; for a PDF, print it from a browser", path
        )
    if path.resolve() == (atlas.directory / "report.html").resolve():
        raise InputError("this is the build's own report; give the sheet another name", path)
    command = _command(atlas.directory, path, vars(query) | labels)
    text = _sheet_text(atlas, query, {"labels": labels, "command": command})
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8", errors="backslashreplace")
    return path


def _labels(**given: str | None) -> dict[str, str]:
    """The labels that were given, each on one line."""
    labels = {key: " ".join(str(text).split()) for key, text in given.items() if text is not None}
    for key, text in labels.items():
        if len(text) > _LONGEST_LABEL:
            raise InputError(
                f"{_option_name(key)} has {len(text)} characters; a sheet has room for "
                f"{_LONGEST_LABEL}"
            )
    return {key: text for key, text in labels.items() if text}


@of_one_build
def _sheet_text(atlas: Atlas, query: Query, site: dict[str, Any]) -> str:
    build = opened(atlas)
    query.check_place(build, "at", "lonlat", "catchments")
    site = site | {"units": query.units_in(build)}
    query = replace(query, units="mm")
    if query.catchments is None:
        depths = pd.DataFrame(point_depths(build, query))
        site["place"] = depths[["easting", "northing"]].to_numpy()[0]
    else:
        depths, outline = _over_catchment(build, query)
        site |= {"place": outline["centre"], "catchment": outline}
    if not query.has_frequency:
        kept = [each.return_period for each in preferred_frequencies(_frequencies_of(depths))]
        depths = depths[np.isin(depths["return_period"].round(9), np.round(kept, 9))]
    if "gauge_years" not in build.manifest["stages"]["maxima"]:
        # The first builds did not record their climate, so it is worked out from their maxima.
        recorded, known = build.climate.description, build.baseline.description
        depths = depths.assign(climate=depths["climate"].str.replace(recorded, known))
    return _html(build, site, depths)


def _over_catchment(build: FinishedBuild, query: Query) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The depths over the query's one catchment, and its outline."""
    from raingrid.atlas.catchments import catchment_depths, read_polygons  # slow to import

    polygons = read_polygons(build, query)
    ids = polygons["catchment_id"]
    if len(ids) > 1:
        listed = ", ".join(ids[:8]) + (", ..." if len(ids) > 8 else "")
        raise InputError(f"a sheet is for one catchment; give --catchment-id, one of {listed}")
    as_read = replace(query, catchments=polygons, id_column=None, layer=None, crs=None)
    depths = pd.DataFrame(catchment_depths(build, as_read))
    if depths["areal_mm"].isna().all():
        causes = "; ".join(explained(depths["flags"]))
        raise InputError(f"catchment {ids.item()} has no depths ({causes})")
    # To the decimals of catchments.csv, from which the page makes the same sheet.
    depths = depths.round(dict.fromkeys(depths.filter(like="_mm"), 4))
    return depths, catchment_outline(ids.item(), polygons.geometry.item())


def _frequencies_of(depths: pd.DataFrame) -> list[Frequency]:
    """The frequencies of a result for one place, in its order."""
    first_duration = depths[depths["duration"] == depths["duration"].iloc[0]]
    return [
        Frequency.of_interval(interval)
        if asked_as_interval(years, interval)
        else Frequency.of_return_period(years)
        for years, interval in first_duration[["return_period", "recurrence_interval"]].to_numpy()
    ]


def _html(build: FinishedBuild, site: dict[str, Any], depths: pd.DataFrame) -> str:
    """The sheet's file. ``site`` has what sheet.js takes, but for the result and the degrees."""
    files = {name: build.folder / name for name in _TABLES if name in build.manifest["files"]}
    gauges = build_table(files, "stations.csv", _GAUGE_COLUMNS)[_GAUGE_COLUMNS]
    nearest = _nearest(gauges, site["place"], _NEAREST_GAUGES)
    own_site = build.manifest.get("site")
    is_gazetteer = not own_site and "places.csv" not in files
    if is_gazetteer:
        towns = gazetteer_towns(build.parameters.grid.bounds_m, build.parameters.grid.crs).drop(
            columns="other_names"
        )
    else:
        towns = build_table(files, "places.csv", ["name", "easting", "northing"])
    about = _about(build, len(gauges), GAZETTEER_CREDIT if is_gazetteer and len(towns) else None)

    by_duration = dict(list(depths.groupby("duration", sort=False)))
    result = table_data(list(map(parse_duration, by_duration)), _frequencies_of(depths))
    result["rows"] = [rows.to_dict("records") for rows in by_duration.values()]
    lonlat = np.array(
        transform(site["place"][0], site["place"][1], build.parameters.grid.crs, LONLAT)
    )
    data = {
        "site": site | {"result": result, "lonlat": lonlat if np.isfinite(lonlat).all() else None},
        "about": asdict(about),
        "coast": read_outline(build.folder / "outline.json"),
        "gauges": nearest.to_dict("records"),
        "towns": _nearest(towns, site["place"], _NEAREST_TOWNS).to_dict("records"),
        "record": own_site and record_data(files, build.parameters, build.model, own_site),
    }
    plain_table = in_units(depths.filter(regex=_PLAIN_COLUMNS), site["units"])
    decimals = dict.fromkeys(plain_table, 1 if site["units"] == "mm" else 3) | {"arf": 3}
    return render(
        "sheet.html",
        data=plain(data),
        about=about,
        site=site,
        climate=depths["climate"].iloc[0],
        gauge_names=list(nearest["name"].fillna(nearest["station_id"])),
        plain_table=plain_table.round(decimals).to_html(index=False, na_rep=""),
        cautions=explained(depths["flags"]),
    )


def _nearest(places: pd.DataFrame, place: Pair, count: int) -> pd.DataFrame:
    distance_m = np.hypot(*(places[["easting", "northing"]].to_numpy(float) - place).T)
    return places.iloc[np.argsort(distance_m, kind="stable")[:count]]


def _about(build: FinishedBuild, gauges: int, town_credit: str | None) -> About:
    manifest, stages = build.manifest, build.manifest["stages"]
    years = stages["maxima"].get("gauge_years")
    if years is None:  # the first builds did not count them
        years = set(pd.read_csv(build.folder / "maxima.csv", usecols=["year"])["year"])
    return About(
        title=manifest["settings"]["outputs"]["title"],
        method=METHODS[manifest["method"]].title,
        build_id=manifest["build_id"],
        crs=crs_name(build.parameters.grid.crs),
        cell_m=build.parameters.grid.cell_m,
        gauges=gauges,
        years=year_range(years),
        season=stages["maxima"].get("season"),
        start_month=manifest["settings"]["period"]["start_month"],
        attribution=manifest["attribution"],
        warnings=manifest["warnings"],
        flag_meanings=MEANINGS,
        site=manifest.get("site"),
        source=stages["parameters"].get("source"),
        gridded=stages["grid"].get("gridded", {}).get("description"),
        town_credit=town_credit,
    )


def _command(build: Path, path: Path, arguments: Mapping[str, Any]) -> str:
    """The command that writes the same sheet. A value that only Python can give is in capitals."""
    words = ["raingrid", "sheet", _word(build), path.name]
    for key, value in arguments.items():
        if value is not None and (key, str(value)) != ("climate", "1"):
            words += _option(key, value)
    return shlex.join(words)


def _option(key: str, value: Any) -> Iterator[str]:
    name = _option_name(key)
    if key in ("at", "lonlat"):
        yield from (name, *map(_word, value))
    elif key in ("durations", *_FREQUENCIES):
        for each in np.ravel(value):
            yield from (name.removesuffix("s"), _word(each))
    elif isinstance(value, Mapping | pd.DataFrame):
        yield from (name, key.upper())
    else:
        yield from (name, _word(value))


def _option_name(key: str) -> str:
    return "--" + key.replace("_", "-")


def _word(value: Any) -> str:
    if isinstance(value, Path) and value.is_relative_to(Path.cwd()):
        return str(value.relative_to(Path.cwd()))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
