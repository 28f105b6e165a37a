"""A table of places to query."""

from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from raingrid.errors import InputError
from raingrid.readers.station_tables import position_columns, position_values
from raingrid.readers.stations import check_eastings, check_lonlat
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.table import read_each
from raingrid.spatial.crs import LONLAT, transform

_POSITION = ("lon", "lat", "easting", "northing")
_AGREE_M = 2000


def read_sites(path: str | PathLike[str], crs: str, named: bool = False) -> pd.DataFrame:
    """site_id, easting and northing in a CRS. Sites with no id are numbered from 1.

    A site with no coordinates keeps its row, unless no site has any. With ``named``, site_id
    is the name, which must have a column and may be empty.
    """
    tables = read_each(Path(path), ("site_id", "name", *_POSITION), partial(_rows, named=named))
    sites = pd.concat(tables, ignore_index=True)
    if sites.empty:
        raise InputError("the table has no sites", path)
    numbers = pd.Series(np.arange(1, len(sites) + 1).astype(str))
    labels = sites["site_id"].where(sites["site_id"] != "", numbers).astype("str")
    sites["site_id"], sites["label"] = sites["site_id"] if named else labels, "site " + labels
    given = sites[["easting", "northing"]].notna().all(axis=1)
    in_degrees = sites[["lon", "lat"]].notna().all(axis=1)
    if not (given | in_degrees).any():
        _refuse(sites, "has no coordinates")
    if in_degrees.any():
        check_lonlat(sites[in_degrees], crs)
    check_eastings(sites[given & ~in_degrees], crs)
    easting, northing = transform(sites["lon"], sites["lat"], LONLAT, crs)
    apart = np.hypot(sites["easting"] - easting, sites["northing"] - northing) > _AGREE_M
    _refuse(
        sites[apart],
        "has two positions that disagree; are its easting and northing in the grid's CRS?",
    )
    sites["easting"] = sites["easting"].where(given, easting)
    sites["northing"] = sites["northing"].where(given, northing)
    return sites[["site_id", "easting", "northing"]]


def _rows(table: Table, named: bool) -> pd.DataFrame:
    places = position_columns(table, required=True)
    column = table.find("site_id")
    if named and (column := table.headed("name", "town", "city", "village", "label")) is None:
        column = table.require("name")
    rows: dict[str, object] = {
        "site_id": "" if column is None else table.texts(column),
        "line": table.lines,
    }
    for name in _POSITION:
        rows[name] = position_values(table, name, places[name]) if name in places else np.nan
    return pd.DataFrame(rows).assign(path=table.source.path)


def _refuse(sites: pd.DataFrame, fault: str) -> None:
    for site in sites[:1].itertuples():
        raise InputError(f"{site.label} {fault}", site.path, site.line)
