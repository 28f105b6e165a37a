"""Stations placed in the grid's CRS, and the mistakes in coordinates that a table alone shows.

The checks take a table with the columns label, path, line, lon, lat, easting and northing.
"""

import logging
from collections.abc import Collection, Sequence
from math import isnan

import numpy as np
import pandas as pd
from pyproj import CRS

from raingrid.errors import CrsError, InputError
from raingrid.gauges.records import STATION_COLUMNS
from raingrid.readers.contents import Finding, Station
from raingrid.spatial.crs import LONLAT, crs_name, grid_crs, is_geographic, parse_crs, transform

log = logging.getLogger(__name__)

_AGREE_M = 2000  # between a table's two kinds of position, at its median gauge
_SAME_PLACE_M = 100
_POSITION = ["lon", "lat", "easting", "northing"]
_MARGIN_DEG = 5  # grids are used somewhat beyond the area that they were made for
_STRAY_DEG = 10
_SWAPPED = "longitude and latitude seem to be swapped"
_IN_KM = (
    "eastings and northings seem to be in km; give metres, or head them easting_km and northing_km"
)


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
    table = _without_null_island(table).dropna(subset=["lon", "easting"], how="all")
    return table.assign(label="gauge " + table["station_id"])


def _project(table: pd.DataFrame, table_crs: str | None, grid_setting: str | None) -> str:
    """Put easting and northing into the grid's CRS, with any second position beside them."""
    chosen = grid_crs(grid_setting, [], []) if grid_setting else None
    check_lonlat(table, chosen)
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
        _refuse_known_slip(both, crs, _AGREE_M)
        cause = f"in {crs_name(crs)}, the eastings lie {apart_m / 1000:.0f} km from lon and lat"
        if rows["stated"].any() or len(both) < len(rows):
            raise CrsError(f"{cause}; {ask}", path)
        log.warning("%s, so only lon and lat are used; to use both, %s", cause, ask)
        return False
    check_eastings(rows, crs)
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


def _without_null_island(table: pd.DataFrame) -> pd.DataFrame:
    """Half a position is none, and so is one of two zeros."""
    table = table.copy()
    for pair in (["lon", "lat"], ["easting", "northing"]):
        table.loc[table[pair].isna().any(axis=1) | table[pair].eq(0).all(axis=1), pair] = np.nan
    return table


def check_lonlat(table: pd.DataFrame, crs: str | None) -> None:
    lon, lat = table["lon"].to_numpy(), table["lat"].to_numpy()
    _refuse(table, (abs(lat) > 90) & (abs(lat) <= 360) & (abs(lon) <= 90), "lon", _SWAPPED)
    cause = "these are not degrees; if they are metres, head them easting and northing"
    _refuse(table, (abs(lat) > 90) | (abs(lon) > 360), "lon", cause)
    known = ~np.isnan(lon)
    if crs and known.any():
        outside = known & ~_in_area(crs, lon, lat)
        _refuse(table, outside & _in_area(crs, lat, lon), "lon", f"{_SWAPPED}, for {crs_name(crs)}")
    if known.sum() >= 5:
        middle = np.nanmedian(lon), np.nanmedian(lat)
        away, swapped = (
            np.hypot(a - middle[0], b - middle[1]) for a, b in ((lon, lat), (lat, lon))
        )
        usual = np.nanquantile(away, 0.75)
        _refuse(table, (away > _STRAY_DEG + 3 * usual) & (swapped < 1 + 2 * usual), "lon", _SWAPPED)


def check_eastings(table: pd.DataFrame, crs: str) -> None:
    easting, northing = table["easting"].to_numpy(), table["northing"].to_numpy()
    known = ~np.isnan(easting)
    if is_geographic(crs):
        check_lonlat(table.assign(lon=easting, lat=northing), None)
    if is_geographic(crs) or not known.any():
        return
    size = np.maximum(abs(easting), abs(northing))
    if (abs(easting[known]) <= 180).all() and (abs(northing[known]) <= 90).all():
        _refuse(
            table, known, "easting", f"if these are degrees, head them lon and lat; else {_IN_KM}"
        )
    # Only a local grid has gauges within a few km of its origin.
    origin_is_far = not _on_grid(crs, np.zeros(1), np.zeros(1), margin_deg=0)[0]
    if np.nanmedian(size) > 50_000 or (origin_is_far and np.nanmax(size) < 10_000):
        enlarged = _on_grid(crs, easting * 1000, northing * 1000)
        apart = origin_is_far or np.nanquantile(size, 0.25) > 100_000
        _refuse(table, (size < 10_000) & enlarged & apart, "easting", _IN_KM)
    outside = known & ~_on_grid(crs, easting, northing)
    swapped = outside & _on_grid(crs, northing, easting)
    if swapped.sum() > known.sum() / 2:
        _refuse(table, swapped, "easting", f"they seem to be swapped, for {crs_name(crs)}")


def _refuse_known_slip(table: pd.DataFrame, crs: str, within_m: float) -> None:
    """For a table whose two kinds of position disagree: name the slip, if one explains it."""
    given = table[["easting", "northing"]].to_numpy().T
    lon, lat = table[["lon", "lat"]].to_numpy().T
    placed = np.array(transform(lon, lat, LONLAT, crs))
    slips = (
        (given, np.array(transform(lat, lon, LONLAT, crs)), "lon", _SWAPPED),
        (given * 1000, placed, "easting", _IN_KM),
        (given[::-1], placed, "easting", "they seem to be swapped"),
    )
    for one, other, pair, cause in slips:
        explained = np.hypot(*(one - other)) < within_m
        _refuse(table, explained & (explained.mean() > 0.5), pair, cause)


def _on_grid(
    crs: str, easting: np.ndarray, northing: np.ndarray, margin_deg: float = _MARGIN_DEG
) -> np.ndarray:
    lon, lat = transform(easting, northing, crs, LONLAT)
    return _in_area(crs, lon, lat, margin_deg)


def _in_area(
    crs: str, lon: np.ndarray, lat: np.ndarray, margin_deg: float = _MARGIN_DEG
) -> np.ndarray:
    area = CRS(crs).area_of_use
    if area is None:
        return np.isfinite(lon)
    width = (area.east - area.west) % 360 or 360
    along = (lon - area.west + margin_deg) % 360 <= width + 2 * margin_deg
    return along & (lat >= area.south - margin_deg) & (lat <= area.north + margin_deg)


def _refuse(table: pd.DataFrame, rows: np.ndarray, first: str, cause: str) -> None:
    if rows.any():
        row, second = table.iloc[int(rows.argmax())], "lat" if first == "lon" else "northing"
        position = f"{first} {row[first]:.10g}, {second} {row[second]:.10g}"
        raise InputError(f"{row['label']} is at {position}: {cause}", row["path"], int(row["line"]))
