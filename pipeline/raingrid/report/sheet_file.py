"""A site sheet as a file of its own, with the data from which assets/sheet.js lays it out."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from raingrid.atlas.atlas import Atlas, opened
from raingrid.atlas.flags import MEANINGS, explained
from raingrid.atlas.query import Units
from raingrid.atlas.results import in_units
from raingrid.hydrology.durations import parse_duration
from raingrid.methods.registry import METHODS
from raingrid.report.rendering import About, render, year_range
from raingrid.report.table_data import frequencies_of, table_data
from raingrid.spatial.crs import LONLAT, crs_name, transform
from raingrid.storage.json_files import plain
from raingrid.writers.outline import read_outline
from raingrid.writers.spreadsheet import read_own_csv

_NEAREST_GAUGES = 6
_PLAIN_COLUMNS = "^(duration|return_period|(depth|areal|intensity|lower|upper)_.*|flags)$"


def sheet_html(atlas: Atlas, site: dict[str, Any], depths: pd.DataFrame, units: Units) -> str:
    """``site`` has its ``place``, its ``command`` and perhaps a ``catchment``'s outline."""
    gauges = read_own_csv(atlas.folder / "stations.csv")
    distance_m = np.hypot(*(gauges[["easting", "northing"]].to_numpy() - site["place"]).T)
    nearest = gauges.iloc[np.argsort(distance_m, kind="stable")[:_NEAREST_GAUGES]]
    nearest = nearest.reindex(columns=["station_id", "name", "easting", "northing", "years"])
    # The first builds did not record their climate. A sheet is worth the time to work it out.
    recorded, known = opened(atlas).climate.description, opened(atlas).baseline.description
    depths = depths.assign(climate=depths["climate"].str.replace(recorded, known))
    by_duration = dict(list(depths.groupby("duration", sort=False)))
    answer = table_data(list(map(parse_duration, by_duration)), frequencies_of(depths))
    answer["rows"] = [rows.to_dict("records") for rows in by_duration.values()]
    lonlat = np.array(transform(site["place"][0], site["place"][1], atlas.grid.crs, LONLAT))
    site = site | {"answer": answer, "units": units}
    if np.isfinite(lonlat).all():
        site["lonlat"] = lonlat
    about = _about(atlas, len(gauges))
    data = {
        "site": site,
        "about": asdict(about),
        "coast": read_outline(atlas.folder / "outline.json"),
        "gauges": nearest.to_dict("records"),
    }
    plain_table = in_units(depths.filter(regex=_PLAIN_COLUMNS), units)
    return render(
        "sheet.html",
        data=plain(data),
        about=about,
        place=_place_text(site, about.crs),
        command=site["command"],
        climate=depths["climate"].iloc[0],
        gauge_names=nearest["name"].fillna(nearest["station_id"]),
        plain_table=plain_table.round(1 if units == "mm" else 3).to_html(index=False, na_rep=""),
        cautions=explained(depths["flags"]),
    )


def _place_text(site: Mapping[str, Any], crs: str) -> str:
    subject = f"Catchment {site['catchment']['id']}, centred" if "catchment" in site else "Site"
    easting, northing = site["place"]
    return f"{subject} at easting {easting:.0f}, northing {northing:.0f} in {crs}."


def _about(atlas: Atlas, gauges: int) -> About:
    manifest, facts = atlas.manifest, atlas.manifest["stages"]["maxima"]
    years = facts.get("gauge_years")
    if not years:  # the first builds did not count them
        years = set(pd.read_csv(atlas.folder / "maxima.csv", usecols=["year"])["year"])
    return About(
        title=manifest["settings"]["outputs"]["title"],
        method=METHODS[manifest["method"]].title,
        build_id=manifest["build_id"],
        crs=crs_name(atlas.grid.crs),
        cell_m=atlas.grid.cell_m,
        gauges=gauges,
        years=year_range(years),
        season=facts.get("season"),
        attribution=manifest["attribution"],
        warnings=manifest["warnings"],
        flag_meanings=MEANINGS,
    )
