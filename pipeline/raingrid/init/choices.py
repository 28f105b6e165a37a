"""The settings that the records themselves suggest: the rainfall year, projection and cell size."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pyproj import Geod

from raingrid.errors import CrsError, InputError
from raingrid.gauges.records import Network
from raingrid.gauges.wet_season import choose_start_month
from raingrid.init.config_text import Question, counted
from raingrid.init.folder import Folder
from raingrid.readers.contents import Station
from raingrid.readers.matching import Matcher, with_ids_of_records
from raingrid.readers.merging import join_records
from raingrid.readers.stations import place_stations
from raingrid.spatial.crs import LONLAT, is_in_metres, suitable_crs, transform

_CELLS_M = (250, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000)
_USUAL_CELL_M = 2000
_FAR_M = 500_000
_FEWEST_CELLS, _MOST_CELLS = 2000, 200_000


@dataclass
class Choices:
    """What is None is left to the default."""

    start_month: int | None = None
    crs: str | None = None
    cell_m: int | None = None
    extent_km: tuple[float, float] = (0, 0)
    centre: tuple[float, float] | None = None  # longitude and latitude
    gauges: int = 0  # that have both records and a position
    questions: list[Question] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def choose_settings(folder: Folder) -> Choices:
    choices = Choices(centre=folder.gridded_centre)
    for choose in (_choose_year, _choose_grid):
        try:
            choose(folder, choices)
        except CrsError as error:
            doubt = error.cause.partition("; set")[0]
            choices.questions.append(Question(doubt, "reading.stations.crs", required=True))
        except InputError as error:
            choices.problems.append(str(error))
    return choices


def suitable_cell_m(width_m: float, height_m: float) -> int:
    """The usual cell, or the nearest that gives a map neither coarse nor slow to build.

    >>> suitable_cell_m(300e3, 450e3), suitable_cell_m(4500e3, 2700e3), suitable_cell_m(40e3, 30e3)
    (2000, 10000, 500)
    """
    area_m2 = max(width_m * height_m, max(width_m, height_m) ** 2 / 4)  # gauges may be in a line
    finest_m, coarsest_m = np.sqrt(area_m2 / _MOST_CELLS), np.sqrt(area_m2 / _FEWEST_CELLS)
    fitting = [cell_m for cell_m in _CELLS_M if finest_m <= cell_m <= coarsest_m]
    if not fitting:
        return _CELLS_M[0] if coarsest_m < _CELLS_M[0] else _CELLS_M[-1]
    return min(fitting, key=lambda cell_m: abs(cell_m - _USUAL_CELL_M))


def _choose_year(folder: Folder, choices: Choices) -> None:
    if folder.series:
        records = join_records(folder.series, [])
        choices.start_month = choose_start_month(Network("", pd.DataFrame(), **records))


def _choose_grid(folder: Folder, choices: Choices) -> None:
    records = [file.contents for file in folder.files if file.kind not in (None, "stations")]
    tables = [file.contents for file in folder.files if file.kind == "stations"]
    listed = with_ids_of_records([each for table in tables for each in table.stations], records)
    matcher = Matcher(listed or [each for file in records for each in file.stations], records)
    records = [matcher.rename(contents, []) for contents in records]
    in_records = [each for contents in records for each in contents.stations]
    recorded = {rows.station_id for contents in records for rows in contents.rows}
    wanted = recorded & {each.station_id for each in listed or in_records}
    if not wanted:
        _ask_after(sorted(recorded), "No station is listed", choices, required=True)
        return
    crs = _crs_of_rasters(
        folder, [each for each in listed or in_records if each.station_id in wanted]
    )
    placed_in, stations = place_stations(listed, in_records, wanted, None, crs, [])
    _ask_after(sorted(wanted - set(stations.index)), "The stations give no position", choices)
    lonlat = transform(stations["easting"], stations["northing"], placed_in, LONLAT)
    unlisted = recorded - wanted - _set_aside_if_far(folder, recorded - wanted, *lonlat)
    _ask_after(sorted(unlisted), "No station is listed", choices)
    choices.centre = float(np.median(lonlat[0])), float(np.median(lonlat[1]))
    choices.crs = crs or suitable_crs(*lonlat)
    # A few misplaced gauges should not coarsen the grid.
    places_m = stations[["easting", "northing"]].to_numpy()
    width_m, height_m = np.ptp(np.quantile(places_m, [0.005, 0.995], 0, method="nearest"), axis=0)
    choices.gauges, choices.extent_km = len(stations), (width_m / 1000, height_m / 1000)
    if len(stations) > 1:
        choices.cell_m = suitable_cell_m(width_m, height_m)


def _set_aside_if_far(
    folder: Folder, unlisted: set[str], lon: np.ndarray, lat: np.ndarray
) -> set[str]:
    """Leave out files of one unlisted gauge that lies far from all others. Returns those gauges."""
    far = set()
    for file in folder.files:
        ids = {rows.station_id for rows in file.contents.rows}
        for station in file.contents.stations[:1] if len(ids) == 1 and ids <= unlisted else []:
            own_lon, own_lat = (np.full(len(lon), each) for each in (station.lon, station.lat))
            if Geod(ellps="WGS84").inv(own_lon, own_lat, lon, lat)[2].min() > _FAR_M:
                cause = "its gauge is far from the network; raingrid site fits one gauge"
                file.kind, file.refusal, file.questions = None, InputError(cause), []
                far |= ids
    return far


def _ask_after(
    station_ids: list[str], fault: str, choices: Choices, required: bool = False
) -> None:
    if station_ids:
        some = ", ".join(map(repr, station_ids[:3]))
        number = counted(len(station_ids), "gauge")
        doubt = f"{fault} for {number} with records, such as {some}. Where are they?"
        choices.questions.append(Question(doubt, "inputs.stations", required=required))


def _crs_of_rasters(folder: Folder, stations: list[Station]) -> str | None:
    """Eastings and northings that name no CRS, and fall on a projected raster, are in its CRS."""
    easting, northing = np.array(
        [(s.easting, s.northing) for s in stations if not s.crs] or [(0, 0)]
    ).T
    rasters = [raster for file in folder.files for raster in file.rasters]
    for crs in dict.fromkeys(raster.crs for raster in rasters):
        boxes = np.array([raster.bounds for raster in rasters if raster.crs == crs])
        (west, south), (east, north) = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        inside = (west < easting) & (easting < east) & (south < northing) & (northing < north)
        if is_in_metres(crs) and easting.any() and inside.mean() > 0.8:
            return crs
    return None
