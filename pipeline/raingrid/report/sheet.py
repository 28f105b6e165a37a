"""The site sheet: two pages on one site or catchment."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from raingrid.atlas.atlas import Atlas
from raingrid.atlas.climates import WarmingRates
from raingrid.atlas.flags import explained
from raingrid.atlas.places import Pair
from raingrid.atlas.polygons import CatchmentOptions, open_catchments
from raingrid.atlas.query import Units
from raingrid.errors import InputError, writing
from raingrid.hydrology.frequency import Aeps, Years
from raingrid.report.catchment_data import catchment_outline
from raingrid.report.sheet_command import sheet_command
from raingrid.report.sheet_file import sheet_html
from raingrid.report.table_data import frequencies_of, usual_frequencies

if TYPE_CHECKING:
    from raingrid.atlas.polygons import Polygons

_FREQUENCIES = ("return_periods", "recurrence_intervals", "aeps")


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
    units: Units = "mm",
    climate: float | str = 1,
    warming: float | None = None,
    scenario: str | None = None,
    year: int | None = None,
    warming_rates: WarmingRates | None = None,
    **options: Unpack[CatchmentOptions],
) -> Path:
    """Write a site sheet: an HTML file that prints on two pages of A4 or Letter.

    Parameters
    ----------
    build
        A finished build, or its folder.
    path
        The file to write, whose name ends in ``.html``.
    at, lonlat
        The site, as an easting and a northing, or as a longitude and a latitude.
    catchments, catchment_id
        In place of a site, polygons as for ``Atlas.catchments`` and, if there are several, the id
        of one.
    durations, return_periods, recurrence_intervals, aeps
        As for ``Atlas.point``. The default is the build's durations, and up to seven of its
        frequencies.
    units, climate, warming, scenario, year, warming_rates
        As for ``Atlas.point``.
    **options
        ``mean``, ``areal_reduction``, ``id_column``, ``layer`` and ``crs``, as for
        ``Atlas.catchments``. For a site, ``crs`` is that of ``at``.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> raingrid.sheet("demo/build", "site.html", (501_000, 5_001_000), warming=2).name
    'site.html'
    """
    atlas, path = build if isinstance(build, Atlas) else Atlas(build), Path(path)
    where = {"at": at, "lonlat": lonlat, "catchments": catchments, "catchment_id": catchment_id}
    asked: dict[str, Any] = {
        "durations": durations,
        "return_periods": return_periods,
        "recurrence_intervals": recurrence_intervals,
        "aeps": aeps,
        "climate": climate,
        "warming": warming,
        "scenario": scenario,
        "year": year,
        "warming_rates": warming_rates,
    }
    _check(atlas, path, where, options)
    if catchments is None:
        depths = atlas.point(at, lonlat=lonlat, crs=options.get("crs"), **asked)
        site: dict[str, Any] = {"place": depths[["easting", "northing"]].to_numpy()[0]}
    else:
        depths, outline = _over_catchment(atlas, catchments, catchment_id, asked, options)
        site = {"place": outline["centre"], "catchment": outline}
    if all(asked[key] is None for key in _FREQUENCIES):
        usual = [each.return_period for each in usual_frequencies(frequencies_of(depths))]
        depths = depths[np.isin(depths["return_period"].round(9), np.round(usual, 9))]
    site["command"] = sheet_command(
        atlas.directory, path, {**where, **options, **asked, "units": units}
    )
    text = sheet_html(atlas, site, depths, units)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8", errors="backslashreplace")
    return path


def _check(atlas: Atlas, path: Path, where: Mapping[str, Any], options: Mapping[str, Any]) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            "a sheet's name must end in .html; for a PDF, print it from a browser", path
        )
    if path.resolve() == (atlas.directory / "report.html").resolve():
        raise InputError("this is the build's own report; give the sheet another name", path)
    if sum(where[key] is not None for key in ("at", "lonlat", "catchments")) != 1:
        raise InputError("say where, with exactly one of --at, --lonlat and --catchments")
    if unknown := options.keys() - CatchmentOptions.__annotations__.keys():
        raise TypeError(f"sheet() got an unexpected keyword argument {unknown.pop()!r}")
    for key, value in {**options, "catchment_id": where["catchment_id"]}.items():
        if where["catchments"] is None and value is not None and key != "crs":
            raise InputError(f"--{key.replace('_', '-')} needs --catchments")


def _over_catchment(
    atlas: Atlas,
    catchments: "Polygons",
    catchment_id: str | None,
    asked: Mapping[str, Any],
    options: CatchmentOptions,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The depths over one of the catchments, and its outline."""
    polygons, _ = open_catchments(catchments, atlas.grid.crs, atlas.manifest["settings"], **options)
    ids = polygons["catchment_id"]
    listed = ", ".join(ids[:8]) + (", ..." if len(ids) > 8 else "")
    if catchment_id is not None:
        polygons = polygons[ids == str(catchment_id)]
    if polygons.empty:
        raise InputError(f"there is no catchment {catchment_id!r}, only {listed}")
    if len(polygons) > 1:
        raise InputError(f"a sheet is for one catchment; give --catchment-id, one of {listed}")
    how: dict[str, Any] = {key: options.get(key) for key in ("mean", "areal_reduction")}
    depths = atlas.catchments(polygons, **asked, **how)
    chosen = polygons.iloc[0]
    if depths["areal_mm"].isna().all():
        causes = "; ".join(explained(depths["flags"]))
        raise InputError(f"catchment {chosen['catchment_id']} has no depths ({causes})")
    return depths, catchment_outline(chosen["catchment_id"], chosen["geometry"])
