"""The stages in which a site's build differs from an atlas's. Their arguments are JSON."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from raingrid.engine.stage import Context, Stage
from raingrid.engine.tiles import write_rasters
from raingrid.errors import InputError
from raingrid.hydrology.gumbel import SHORTEST_RECORD_YEARS
from raingrid.readers.network import OneGauge
from raingrid.spatial.crs import LONLAT, transform
from raingrid.spatial.grid import Grid
from raingrid.stages import maxima, plan, records
from raingrid.storage.rasters import Band
from raingrid.storage.tables import load_table

_CELL_M = 1000
_GRID = Stage("grid", "", after=("maxima",))
_REPORT = replace(plan.REPORT, after=("parameters",))


@dataclass(frozen=True)
class Site:
    """The place, in degrees."""

    name: str
    lon: float
    lat: float


def gauge_stages(site: Site, station_ids: list[str], method: str) -> list[Stage]:
    """An atlas's stages, without its rasters. The records of all those ids are the one gauge's."""
    own = {
        "records": _own(plan.RECORDS, "read_records", asdict(site), station_ids),
        "maxima": _own(plan.MAXIMA, "find_maxima"),
        "grid": _own(_GRID, "write_cell", asdict(site)),
    }
    fitting = [each for each in plan.plan(method) if each not in (plan.DEPTHS, plan.CATCHMENTS)]
    return [*(own.get(stage.name, stage) for stage in fitting), _REPORT]


def table_stages(site: Site, crs: str, years: range, table: dict[str, Any]) -> list[Stage]:
    """A table needs no fit, so its stages only record the years behind it, and its model."""
    period = {"crs": crs, "gauge_years": dict.fromkeys(map(str, years), 1)}
    return [
        _own(Stage("maxima", ""), "record", period),
        _own(_GRID, "write_cell", asdict(site)),
        _own(Stage("parameters", "", after=("grid",)), "record", table),
        _REPORT,
    ]


def _own(stage: Stage, function: str, *arguments: object) -> Stage:
    texts = tuple(map(json.dumps, arguments))
    return replace(stage, function=f"{__name__}:{function}", arguments=texts)


def read_records(context: Context, site: str, station_ids: str) -> None:
    records.run(context, OneGauge(json.loads(station_ids), **json.loads(site)))


def find_maxima(context: Context) -> None:
    """Refuse a record that is too short, and say what shortened it."""
    needed = f"a fit needs {SHORTEST_RECORD_YEARS} usable years, and the record has"
    try:
        maxima.run(context)
    except maxima.NoMaximaError as error:
        raise InputError(f"{needed} none: {error.cause}") from None
    found = load_table(context.output("work/maxima"))
    years = found.groupby("duration_min").size().max()
    if years < SHORTEST_RECORD_YEARS:
        reasons = [line for line in context.facts["left_out"] if "quality.csv" not in line]
        raise InputError(". ".join([f"{needed} {years}", *reasons]))


def write_cell(context: Context, site: str) -> None:
    """A grid of one cell, centred on the site."""
    place, crs = json.loads(site), context.earlier_facts["maxima"]["crs"]
    easting, northing = map(float, transform(place["lon"], place["lat"], LONLAT, crs))
    grid = Grid(crs, easting - _CELL_M / 2, northing + _CELL_M / 2, _CELL_M, 1, 1)
    bands = {"parameters/gauge_distance.tif": Band("Distance to the site", "km")}
    write_rasters(context, grid, _no_distance, bands)
    context.output("outline.json").write_text("[]", encoding="utf-8")
    context.facts.update(crs=crs, cell_m=_CELL_M, rows=1, columns=1, cells=1)
    context.facts["site"] = place | {"easting": easting, "northing": northing}


def _no_distance(window: Grid) -> np.ndarray:
    return np.zeros((1, *window.shape))


def record(context: Context, facts: str) -> None:
    context.facts.update(json.loads(facts))
