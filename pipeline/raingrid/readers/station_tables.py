"""Gauges' names and positions, from a table of stations, a layer of points, or the records."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from raingrid.config.reading import TableReading
from raingrid.errors import CrsError, InputError
from raingrid.readers.contents import Contents, Gauges, Station, gauges_in, places_by_gauge
from raingrid.readers.tables import numbers
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.headings import parse_heading, plain_words
from raingrid.readers.tables.sources import Source

POSITION_COLUMNS = ("name", "lon", "lat", "easting", "northing", "elevation_m", "saar_mm")
POINT_SUFFIXES = (".gpkg", ".shp", ".geojson", ".fgb", ".kml")
_NEGATIVE = {"lon": "w|west", "lat": "s|south"}
_POSITIVE = {"lon": "e|east", "lat": "n|north"}
_IN_A_DEGREE = {r"m|mins?|minutes?": 60, r"s|secs?|seconds?": 3600}


def position_columns(
    table: Table, required: bool, ignored: Collection[int | None] = ()
) -> dict[str, int]:
    """The places of the columns that describe a gauge. Half a pair of coordinates is left out."""
    if ignored:
        table = replace(
            table, header=["" if n in ignored else h for n, h in enumerate(table.header)]
        )
    places = {name: place for name in POSITION_COLUMNS if (place := table.find(name)) is not None}
    halves = []
    for first, second in (("lon", "lat"), ("easting", "northing")):
        for name, other in ((first, second), (second, first)):
            if name in places and other not in places:
                halves.append(other)
                del places[name]
    if required and "lon" not in places and "easting" not in places:
        if halves:
            raise table.lacks(halves[0])
        what = "lon and lat, or easting and northing,"
        raise table.lacks("lon", what, {"columns.lon": (), "columns.lat": ()})
    return places


def add_listed(
    table: Table, ids: Sequence[int], places: Mapping[str, int], contents: Contents
) -> None:
    """Add a station for each row. Any of the columns of ids may prove to be that of the records."""
    texts = {table.header[column]: table.texts(column) for column in ids[1:]}
    row_of = {line: row for row, line in enumerate(table.lines.tolist())}
    found = Contents()
    add_stations(table, gauges_in(table, ids[0]), places, found)
    if texts:
        found.stations = [
            each._replace(other_ids={name: own[row_of[each.line]] for name, own in texts.items()})
            for each in found.stations
        ]
    contents.extend(found)


def add_stations_in_records(table: Table, gauges: Gauges, contents: Contents) -> None:
    """Add each gauge at the coordinates of the last row that gives them, if any does."""
    places = position_columns(table, required=False)
    if (first := places.get("lon", places.get("easting"))) is None:
        return
    placed = ~np.isnan(numbers.degrees(table, first))
    last = np.zeros(len(table), bool)
    last[[rows[-1] for _, rows in places_by_gauge(gauges, placed)]] = True
    gauges = gauges._replace(codes=None if gauges.codes is None else gauges.codes[last])
    add_stations(table.where(last), gauges, places, contents)


def add_stations(
    table: Table,
    gauges: Gauges,
    places: Mapping[str, int],
    contents: Contents,
    crs: str | None = None,
    moves: bool = False,
) -> None:
    """Add a station for each row."""
    columns = {name: position_values(table, name, place).tolist() for name, place in places.items()}
    codes = np.zeros(len(table), int) if gauges.codes is None else gauges.codes
    unnamed = np.array([not gauges.ids[code] for code in codes], bool)
    contents.leave_out(table, gauges, unnamed, "no_station", "the row has no station id")
    for row in np.flatnonzero(~unnamed):
        described = {name: values[row] for name, values in columns.items()}
        where = (table.source.path, int(table.lines[row]))
        contents.stations.append(
            Station(gauges.ids[codes[row]], *where, crs=crs, moves=moves, **described)
        )


def position_values(table: Table, name: str, column: int) -> np.ndarray:
    if name == "name":
        return table.texts(column)
    if name in ("lon", "lat"):
        return _angles(table, name, column)
    if name in ("easting", "northing") and parse_heading(table.header[column]).unit == "ft":
        return numbers.numbers(table, column)  # their CRS is in feet too
    return numbers.lengths(table, column, "mm" if name == "saar_mm" else "m")


def point_layers(path: Path) -> list[str]:
    import pyogrio  # slow to import

    try:
        return [name for name, kind in pyogrio.list_layers(path) if str(kind).startswith("Point")]
    except RuntimeError as error:
        raise InputError(f"cannot be read as a vector file: {error}", path) from None


def points_as_table(
    path: Path, options: TableReading, section: str | None
) -> tuple[Table, dict[str, int]]:
    """A layer's fields and its points, with the places of the columns that describe a gauge."""
    import pyogrio  # slow to import

    layers = point_layers(path)
    if len(layers) != 1:
        raise InputError(f"it has {len(layers)} layers of points, and stations need one", path)
    try:
        points = pyogrio.read_dataframe(path, layers[0])
    except (RuntimeError, ValueError) as error:
        raise InputError(f"cannot be read as a vector file: {error}", path) from None
    if not (crs := getattr(options, "crs", None) or points.crs):
        raise CrsError("its points have no CRS; set reading.stations.crs", path)
    lonlat = points.geometry.set_crs(crs, allow_override=True).to_crs("EPSG:4326")
    texts = points.drop(columns=points.geometry.name).convert_dtypes().astype("string").fillna("")
    columns = [pa.array(texts[name].tolist(), pa.string()) for name in texts]
    source = Source(str(path), path.stem, b"", options, section)
    table = Table(source, list(texts), columns, np.arange(1, len(points) + 1), decimal=".")
    described = ("name", "elevation_m", "saar_mm")
    places = {name: place for name in described if (place := table.find(name)) is not None}
    for name, degrees in (("lon", lonlat.x), ("lat", lonlat.y)):
        places[name] = len(table.header)
        table.header.append(name)
        table.columns.append(pa.array(degrees))
    return table, places


def _angles(table: Table, name: str, column: int) -> np.ndarray:
    """A column of ``lon`` or ``lat`` in degrees east or north."""
    degrees, words = numbers.degrees(table, column), plain_words(table.header[column])
    is_negative, degrees = np.signbit(degrees) & ~np.isnan(degrees), abs(degrees)
    following = column + 1
    for spelling, in_a_degree in _IN_A_DEGREE.items():
        part = " ".join(plain_words("".join(table.header[following : following + 1])))
        if not words or not re.fullmatch(rf"{words[0]} ({spelling})", part):
            break
        degrees = degrees + np.nan_to_num(numbers.numbers(table, following)) / in_a_degree
        following += 1
    # A heading such as "Longitude (W negative)" or "Lat (d m s)" only explains the values.
    explains = is_negative.any() or re.search(r"neg|\(-|-\)|\bm(in)?\b", table.header[column], re.I)
    if _says(words, _NEGATIVE[name]) and not (_says(words, _POSITIVE[name]) or explains):
        is_negative = np.ones(len(table), bool)
    elif following < len(table.header) and _holds_hemispheres(table, name, following):
        is_negative |= table.matches(following, _NEGATIVE[name])
    return np.where(is_negative, -degrees, degrees)


def _says(words: list[str], spelling: str) -> bool:
    return any(re.fullmatch(spelling, word) for word in words)


def _holds_hemispheres(table: Table, name: str, column: int) -> bool:
    heading = "".join(plain_words(table.header[column]))
    is_headed = re.search(rf"^(ns|ew|we|)$|hem|dir|^{name}", heading)
    return bool(is_headed and table.matches(column, f"|{_NEGATIVE[name]}|{_POSITIVE[name]}").all())
