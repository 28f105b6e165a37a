"""Every depth of a build in one CF NetCDF file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import netCDF4
import numpy as np

from raingrid.hydrology.durations import duration_label
from raingrid.hydrology.frequency import Frequency
from raingrid.progress import track
from raingrid.spatial.crs import LONLAT, transform
from raingrid.spatial.grid import Grid
from raingrid.storage.rasters import read_window
from raingrid.writers.failed_writes import as_os_error
from raingrid.writers.grid_mapping import cf_parameters, grid_mapping

_CHUNK_CELLS = 512


def write_cube(
    path: Path,
    grid: Grid,
    rasters: Mapping[tuple[float, Frequency], Path],
    tags: Mapping[str, str],
    flags: Mapping[tuple[float, Frequency], Sequence[str]],
    attribution: Sequence[str],
) -> None:
    """Copy the raster of each duration and frequency into the cube, a chunk at a time."""
    durations_min = sorted({duration_min for duration_min, _ in rasters})
    periods = sorted({asked.return_period for _, asked in rasters})
    with as_os_error(path, RuntimeError), netCDF4.Dataset(path, "w") as cube:
        cube.setncatts({"Conventions": "CF-1.8", "title": "Design rainfall", "source": "raingrid"})
        cube.setncatts(tags)
        if attribution:
            cube.attribution = "; ".join(attribution)
        _axis(cube, "duration", durations_min, units="min", long_name="sliding duration")
        _axis(cube, "return_period", periods, units="year", long_name="return period")
        for name, axis, centres in (
            ("northing", "y", grid.northings),
            ("easting", "x", grid.eastings),
        ):
            standard_name = f"projection_{axis}_coordinate"
            _axis(cube, name, centres, units="m", standard_name=standard_name, axis=axis.upper())
        cube.createVariable("crs", "i4").setncatts(grid_mapping(grid))
        depths = _depths(cube, grid)
        # Not a variable, as GDAL would then open the file as a list of subdatasets.
        depths.layer_flags = "\n".join(
            f"{duration_label(minutes)} {asked.label}: {';'.join(own)}"
            for (minutes, asked), own in flags.items()
            if own
        )
        if "flags" in tags:
            depths.flags = tags["flags"]
        if cf_parameters(grid) is None:
            depths.coordinates = _add_lonlat(cube, grid)
        for (duration_min, asked), raster in track(rasters.items(), len(rasters), "cube layers"):
            layer = durations_min.index(duration_min), periods.index(asked.return_period)
            for tile in grid.tiles(_CHUNK_CELLS):
                depths[*layer, *tile.slices_in(grid)] = read_window(raster, tile)


def _add_lonlat(cube: netCDF4.Dataset, grid: Grid) -> str:
    """Every cell's longitude and latitude, which CF asks for where it cannot describe the CRS."""
    variables = []
    for name, units in {"longitude": "degrees_east", "latitude": "degrees_north"}.items():
        variable = cube.createVariable(name, "f8", ("northing", "easting"), compression="zlib")
        variable.setncatts({"standard_name": name, "units": units})
        variables.append(variable)
    for tile in grid.tiles(_CHUNK_CELLS):
        eastings, northings = np.meshgrid(tile.eastings, tile.northings)
        lonlat = transform(eastings, northings, grid.crs, LONLAT)
        for variable, degrees in zip(variables, lonlat, strict=True):
            variable[tile.slices_in(grid)] = degrees
    return "longitude latitude"


def _axis(
    cube: netCDF4.Dataset, name: str, values: Sequence[float] | np.ndarray, **attributes: str
) -> None:
    cube.createDimension(name, len(values))
    variable = cube.createVariable(name, "f8", (name,))
    variable.setncatts(attributes)
    variable[:] = values


def _depths(cube: netCDF4.Dataset, grid: Grid) -> netCDF4.Variable:
    depths = cube.createVariable(
        "depth_mm",
        "f4",
        ("duration", "return_period", "northing", "easting"),
        compression="zlib",
        complevel=1,
        chunksizes=(1, 1, min(grid.rows, _CHUNK_CELLS), min(grid.columns, _CHUNK_CELLS)),
        fill_value=np.nan,
    )
    depths.setncatts(
        {
            "standard_name": "lwe_thickness_of_precipitation_amount",
            "long_name": "design rainfall depth",
            "units": "mm",
            "grid_mapping": "crs",
        }
    )
    return depths
