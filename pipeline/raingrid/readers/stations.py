"""The network's table of stations, placed in the grid's CRS."""

import logging
from collections.abc import Collection, Sequence
from math import isnan

import numpy as np
import pandas as pd

from raingrid.errors import CrsError, InputError
from raingrid.gauges.records import STATION_COLUMNS
from raingrid.readers import positions
from raingrid.readers.contents import Finding, Station
from raingrid.spatial.crs import LONLAT, crs_name, grid_crs, parse_crs, transform

log = logging.getLogger(__name__)

_AGREE_M = 2000  # between a table's two kinds of position, at its median gauge
_SAME_PLACE_M = 100
_POSITION = ["lon", "lat", "easting", "northing"]


def place_stations(
    listed: Sequence[Station],
    in_records: Sequence[Station],
    wanted: Collection[str],
    table_crs: str | None,
    grid_setting: str | None,
    findings: list[Finding],
) -> tuple[str, pd.DataFrame]:
    """The grid's CRS, and those of the wanted stations that have a position.

    What record files say of a gauge counts only where the station table gives no position.
    """
    table = _rows([each for each in listed if each.station_id in wanted])
    unplaced = set(wanted) - set(table["station_id"])
    # Record files repeat their gauge, and the last has its newest position.
    latest = {each.station_id: each for each in in_records if _is_placed(each)}
    described = {each.station_id: each for each in listed}
    spare = [
        _completed(latest[key], described.get(key)) for key in sorted(unplaced & latest.keys())
    ]
    table = pd.concat([table, _rows(spare)], ignore_index=True)
    if table.empty:
        raise InputError("no gauge that has records has coordinates; give them in inputs.stations")
    crs = _project(table, table_crs and parse_crs(table_crs), grid_setting)
    table = _without_repeats(table.dropna(subset="easting"), findings)
    return crs, table.set_index("station_id").sort_index()[STATION_COLUMNS]


def _is_placed(station: Station) -> bool:
    return not (isnan(station.lon + station.lat) and isnan(station.easting + station.northing))


def _completed(station: Station, listed: Station | None) -> Station:
    if listed is None:
        return station
    elevation_m = station.elevation_m if isnan(listed.elevation_m) else listed.elevation_m
    name = listed.name or station.name
    return station._replace(name=name, elevation_m=elevation_m, saar_mm=listed.saar_mm)


def _rows(stations: Sequence[Station]) -> pd.DataFrame:
    """The stations that have a position."""
    numeric = dict.fromkeys([*_POSITION, "elevation_m", "saar_mm"], float)
    types = {"station_id": "str", "name": "str", "crs": object, "moves": bool, **numeric}
    table = pd.DataFrame(stations, columns=Station._fields).astype(types)
    table = positions.without_null_island(table).dropna(subset=["lon", "easting"], how="all")
    return table.assign(label="gauge " + table["station_id"])


def _project(table: pd.DataFrame, table_crs: str | None, grid_setting: str | None) -> str:
    """Put easting and northing into the grid's CRS, with any second position beside them."""
    chosen = grid_crs(grid_setting, [], []) if grid_setting else None
    positions.check_lonlat(table, chosen)
    table["stated"] = table["crs"].notna() | (table_crs is not None)
    table["crs"] = table["crs"].where(table["crs"].notna(), table_crs or chosen or "")
    for (_, own_crs), rows in table.dropna(subset="easting").groupby(["path", "crs"]):
        if not _can_use_eastings(rows, own_crs):
            table.loc[rows.index, ["easting", "northing"]] = np.nan
    lon, lat = _moved(table, LONLAT)
    crs = chosen or grid_crs(None, table["lon"].fillna(lon), table["lat"].fillna(lat))
    given = _moved(table, crs)
    from_degrees = transform(table["lon"], table["lat"], LONLAT, crs)
    for name, first, second in zip(("easting", "northing"), given, from_degrees, strict=True):
        table[name] = np.where(first.isna(), second, first)
        table[f"other_{name}"] = np.where(first.isna(), np.nan, second)
    return crs


def _moved(table: pd.DataFrame, to_crs: str) -> tuple[pd.Series, pd.Series]:
    moved = pd.DataFrame(np.nan, table.index, ["first", "second"])
    for own_crs, rows in table.dropna(subset="easting").groupby("crs"):
        moved.loc[rows.index] = np.column_stack(
            transform(rows["easting"], rows["northing"], own_crs, to_crs)
        )
    return moved["first"], moved["second"]


def _can_use_eastings(rows: pd.DataFrame, crs: str) -> bool:
    """Check one file's eastings and northings. If their CRS is unknown, degrees may serve."""
    both, path = rows.dropna(subset="lon"), rows["path"].iloc[0]
    ask = "set reading.stations.crs to their CRS, such as EPSG:29903"
    if not crs:
        if len(both) < len(rows):
            line = int(rows["line"][rows["lon"].isna()].iloc[0])
            raise CrsError(f"eastings and northings need a CRS; set grid.crs, or {ask}", path, line)
        return False
    if not both.empty:
        easting, northing = both["easting"], both["northing"]
        other = transform(both["lon"], both["lat"], LONLAT, crs)
        apart_m = np.median(
            np.nan_to_num(np.hypot(easting - other[0], northing - other[1]), nan=np.inf)
        )
        if apart_m <= _AGREE_M or (len(both) < 3 and rows["stated"].any()):
            return True
        positions.refuse_known_slip(both, crs, _AGREE_M)
        cause = f"in {crs_name(crs)}, the eastings lie {apart_m / 1000:.0f} km from lon and lat"
        if rows["stated"].any() or len(both) < len(rows):
            raise CrsError(f"{cause}; {ask}", path)
        log.warning("%s, so only lon and lat are used; to use both, %s", cause, ask)
        return False
    positions.check_eastings(rows, crs)
    return True


def _without_repeats(table: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """Of two rows for a gauge the first counts, and the other's position is left to be checked."""
    table = table[~(table["moves"] & table.duplicated("station_id", keep="last"))]
    repeated = table.duplicated("station_id")
    first = table[~repeated].set_index("station_id")
    for again in table[repeated].itertuples():
        row = first.loc[again.station_id]
        apart_m = np.hypot(row["easting"] - again.easting, row["northing"] - again.northing)
        if apart_m > _SAME_PLACE_M:
            first.loc[again.station_id, ["other_easting", "other_northing"]] = (
                again.easting,
                again.northing,
            )
            reason = f"lines {row['line']} and {again.line} place it {apart_m / 1000:.1f} km apart"
            findings.append(Finding(again.station_id, "repeated_station", reason, action="kept"))
            log.warning("gauge %s is in the station table twice: %s", again.station_id, reason)
    return first.reset_index()
