"""The catchments stage: a table of depths over each catchment, and its polygons."""

import geopandas as gpd
import pandas as pd

from raingrid.atlas.catchment_cells import CatchmentCells
from raingrid.atlas.catchments import Catchments
from raingrid.atlas.climates import build_climate
from raingrid.atlas.parameters import Parameters
from raingrid.atlas.scaled_model import ScaledModel
from raingrid.engine.stage import Context
from raingrid.hydrology.durations import duration_label
from raingrid.methods.model import output_table
from raingrid.methods.registry import load_model
from raingrid.readers.catchment_polygons import read_catchments
from raingrid.writers.spreadsheet import write_csv
from raingrid.writers.vectors import add_table, write_features

_DECIMALS = {"area_km2": 6, "point_mm": 4, "arf": 6, "areal_mm": 4, "lower_mm": 4, "upper_mm": 4}
_PER_CATCHMENT = ("catchment_id", "area_km2", "coverage", "climate")
_MOST_COLUMNS = 1900  # SQLite allows 2,000


def run(context: Context) -> None:
    if not context.inputs["catchments"]:
        return
    settings = context.settings.catchments
    model = load_model(context.earlier_facts["parameters"]["model"])
    parameters = Parameters.among(context.earlier_files)
    polygons = read_catchments(
        context.inputs["catchments"],
        parameters.grid.crs,
        id_column=settings.id_column,
        layer=settings.layer,
        assumed_crs=settings.crs,
    )
    measured_arf = None
    if paths := context.inputs["areal_reduction"]:
        from raingrid.readers.measured_arf import read_measured_arf

        measured_arf = read_measured_arf(paths)
    durations_min, frequencies = output_table(model, context.settings.outputs)
    climate = build_climate(context.earlier_facts)
    scaled = ScaledModel(model, climate)
    cells = CatchmentCells(parameters, scaled, polygons.geometry.to_numpy(), settings.mean)
    catchments = Catchments(
        polygons["catchment_id"], cells, scaled, settings.areal_reduction, measured_arf
    )
    depths = catchments.depths(durations_min, frequencies).round(_DECIMALS)
    depths["climate"] = climate.description
    write_csv(depths, context.output("catchments.csv"))
    labels = [f"{duration_label(d)}_{f.label}" for d in durations_min for f in frequencies]
    package = context.output("catchments.gpkg")
    write_features(_one_row_each(polygons, depths, labels), package)
    add_table(depths, package, "depths")
    context.facts.update(catchments=len(polygons), mean=settings.mean)


def _one_row_each(
    polygons: gpd.GeoDataFrame, depths: pd.DataFrame, labels: list[str]
) -> gpd.GeoDataFrame:
    """With a column for each areal depth, so that a GIS can colour the polygons by any of them."""
    firsts = depths.iloc[:: len(labels)].reset_index()[list(_PER_CATCHMENT)]
    areal_mm = pd.DataFrame(
        depths["areal_mm"].to_numpy().reshape(len(polygons), -1), columns=labels
    )
    columns = firsts.join(areal_mm.iloc[:, :_MOST_COLUMNS].add_prefix("areal_mm_"))
    return gpd.GeoDataFrame(columns, geometry=polygons.geometry)
