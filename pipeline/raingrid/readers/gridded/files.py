"""One file of gridded rainfall: its variable, times, cells and values, whatever its format.

Times are whole minutes since 1970 in the file's own calendar, so that a climate model's years of
360 or 365 days have no false gaps.
"""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError
from rasterio.errors import NotGeoreferencedWarning

from raingrid.config.gridded import GriddedReading, mm_per_unit
from raingrid.errors import CrsError, InputError
from raingrid.readers.gridded.cells import Cells
from raingrid.readers.raster_files import open_raster, raster_crs
from raingrid.spatial.crs import LONLAT, parse_crs

if TYPE_CHECKING:
    import xarray as xr

EPOCH = "minutes since 1970-01-01"

_NETCDF_MARKS = (b"CDF", b"\x89HDF")
# IMERG calls its calendar Julian, whose leap years are the usual ones from 1901 to 2099.
_CALENDARS = {"365_day": "noleap", "366_day": "all_leap"} | dict.fromkeys(
    ("gregorian", "proleptic_gregorian", "julian"), "standard"
)
_RAIN = re.compile(
    r"pre?ci?p|prcp|rain|(?<![a-z])(pre?|prec|prate|a?pcp|ppt|rr|rfe?|tp|p)(?![a-z])"
)
# What comes beside the rain: counts, errors, and IMERG's estimates from single kinds of sensor.
_ANCILLARY = re.compile(r"_cnt|count|error|spread|quality|probability|uncal$|^(mw|ir|hq)precip")
_AXES = {
    "x": re.compile(r"r?lon(gitude)?|x|xc|easting|projection_x.*|grid_longitude|degrees?_?e(ast)?"),
    "y": re.compile(r"r?lat(itude)?|y|yc|northing|projection_y.*|grid_latitude|degrees?_?n(orth)?"),
}
_DEGREES = re.compile(r"(lon(gitude)?|lat(itude)?|degrees?_?(e|n|east|north))")
_CRS_ATTRIBUTES = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj4_string", "epsg_code")
_YEAR = r"(?<!\d)((?:18|19|20|21)\d\d)"
_DATE = re.compile(_YEAR + r"([-._/]?)(\d\d)\2(\d\d)(?:[-._T ]?S?([01]\d|2[0-4])[-:_]?([0-5]\d)?)?")
_DAY_OF_YEAR = re.compile(_YEAR + r"[-._]?([0-3]\d\d)(?!\d)")


class SeveralVariablesError(InputError):
    """More than one variable of a file could be the rain."""

    candidates: Sequence[str] = ()


@dataclass(frozen=True)
class Header:
    """What a file holds, but for its cells and values."""

    name: str  # by which it is opened
    variable: str
    units: str  # empty if it states none
    calendar: str
    times_min: np.ndarray  # of its steps: their starts if it has time bounds
    step_min: int  # by its time bounds; 0 if it has none
    chunk_steps: int  # that are compressed together


@dataclass(frozen=True)
class RainFile:
    """An open file."""

    header: Header
    cells: Cells
    # From slices of steps, rows and columns to values in the file's units, with NaN for no data.
    read: Callable[[slice, slice, slice], np.ndarray]


@contextmanager
def opened(name: str, reading: GriddedReading) -> Iterator[RainFile]:
    """A NetCDF or HDF5 file, a Zarr store, or a raster that GDAL reads."""
    with ExitStack() as stack:
        if is_netcdf_or_zarr(Path(name)):
            file = _cf_file(_open_dataset(name, stack), name, reading)
        else:
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                file = _raster_file(stack.enter_context(open_raster(name)), name, reading)
        if min(file.cells.shape) < 2:
            raise InputError(
                "has one row or column of cells; give a single place's series as inputs.daily", name
            )
        yield file


def is_netcdf_or_zarr(path: Path) -> bool:
    if path.is_dir():
        return True
    with suppress(OSError), path.open("rb") as file:
        return file.read(4).startswith(_NETCDF_MARKS)
    return False


def _open_dataset(name: str, stack: ExitStack) -> "xr.Dataset":
    import xarray as xr

    options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}
    options |= {"engine": "zarr" if Path(name).is_dir() else "netcdf4"}
    try:
        with warnings.catch_warnings(action="ignore"):  # of fill values and unconsolidated stores
            dataset = stack.enter_context(xr.open_dataset(name, **options))
            if not dataset.data_vars:  # IMERG's half-hourly files keep theirs in a group
                for group in xr.open_groups(name, **options).values():
                    stack.enter_context(group)
                    dataset = dataset if dataset.data_vars else group
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot be read, and may be damaged or cut short: {cause}", name
        ) from None
    return dataset


def _cf_file(dataset: "xr.Dataset", name: str, reading: GriddedReading) -> RainFile:
    rain = dataset[_rain_variable(dataset, name, reading)]
    time = _time_of(dataset, rain)
    if time is None:
        raise InputError(f"{rain.name} has no times in units such as 'days since 1980-1-1'", name)
    if not time.ndim:
        rain = rain.expand_dims("step of file")
    time_dim = time.dims[0] if time.ndim else "step of file"
    # ERA5's expver holds the final and the provisional steps apart, each NaN where the other is.
    versions = ["expver"] if "expver" in rain.dims else []
    single = [dim for dim in rain.dims if rain.sizes[dim] == 1 and dim not in (time_dim, *versions)]
    if rain.ndim - len(single) - len(versions) >= 3:
        rain = rain.squeeze(single)
    dims = [dim for dim in rain.dims if dim not in (time_dim, *versions)]
    if len(dims) != 2:
        raise InputError(
            f"{rain.name} has the dimensions {', '.join(map(str, rain.dims))}, where time, rows "
            "and columns are needed; select one member or level first",
            name,
        )
    if _is_axis(rain[dims[0]], "x") or _is_axis(rain[dims[1]], "y"):
        dims.reverse()
    order = [time_dim, *dims]

    def read(*slices: slice) -> np.ndarray:
        try:
            part = rain.variable.isel(dict(zip(order, slices, strict=True))).load()
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"is damaged or cut short: {error}", name) from None
        values = part.transpose(*versions, *order).to_numpy()
        return np.fmax.reduce(values) if versions else values

    calendar = str(time.attrs.get("calendar", "standard")).lower()
    header = Header(
        name,
        str(rain.name),
        _units(rain),
        _CALENDARS.get(calendar, calendar),
        *_steps(dataset, time, calendar, name),
        rain.encoding.get("preferred_chunks", {}).get(
            time_dim, 1 if rain.dims[0] == time_dim else 366
        ),
    )
    return RainFile(header, _cf_cells(dataset, rain, dims, name, reading), read)


def _units(variable: "xr.DataArray") -> str:
    return str(variable.attrs.get("units", variable.attrs.get("Units", ""))).strip()


def _rain_variable(dataset: "xr.Dataset", name: str, reading: GriddedReading) -> str:
    grids = {
        str(key): each
        for key, each in dataset.data_vars.items()
        if each.ndim >= 2 and (time := _time_of(dataset, each)) is not None
        if each.ndim - time.ndim >= 2
    }
    listed = ", ".join(f"{key} ({_units(each) or 'no unit'})" for key, each in grids.items())
    if not grids:
        raise InputError("holds no variable with times, rows and columns", name)
    if reading.variable:
        if reading.variable not in grids:
            cause = f"has no grid named {reading.variable!r} (reading.gridded.variable): {listed}"
            raise InputError(cause, name)
        return reading.variable
    candidates = [key for key, each in grids.items() if _may_be_rain(key, each)]
    if not candidates and len(grids) == 1:
        # With a vague name, the unit must vouch for it; the climate is checked later.
        candidates = [
            key
            for key, each in grids.items()
            if mm_per_unit(reading.units or _units(each), 1)
            and not {"long_name", "standard_name"} & set(each.attrs)
        ]
    if len(candidates) == 1:
        return candidates[0]
    candidates.sort(key=lambda key: key != "tp")  # ERA5's total, beside its parts
    example = f'Name one, as in reading.gridded.variable = "{(candidates or list(grids))[0]}"'
    if not candidates:
        raise InputError(f"has no variable that is clearly the rain: {listed}. {example}", name)
    error = SeveralVariablesError(f"several variables could be the rain: {listed}. {example}", name)
    error.candidates = candidates
    raise error


def _may_be_rain(key: str, variable: "xr.DataArray") -> bool:
    words = [key, *(variable.attrs.get(each, "") for each in ("standard_name", "long_name"))]
    is_named = _RAIN.search(" ".join(map(str, words)).lower())
    return bool(is_named and not _ANCILLARY.search(key.lower()))


def _time_of(dataset: "xr.Dataset", rain: "xr.DataArray") -> "xr.DataArray | None":
    """The variable that dates the steps: along a dimension, or else of a file's one step."""
    times = [
        dataset[key]
        for key, each in dataset.variables.items()
        if " since " in str(each.attrs.get("units", ""))
        and each.ndim <= 1
        and set(each.dims) <= set(rain.dims)
    ]
    return max(
        times, key=lambda t: (t.ndim, t.name == "valid_time", t.name == "time"), default=None
    )


def _steps(
    dataset: "xr.Dataset", time: "xr.DataArray", calendar: str, name: str
) -> tuple[np.ndarray, int]:
    """The ``times_min`` and ``step_min`` of a header."""
    import cftime

    def minutes(variable: "xr.DataArray") -> np.ndarray:
        units = _units(variable) if " since " in _units(variable) else _units(time)
        try:
            dates = cftime.num2date([0, 86_400], units, calendar)
        except (ValueError, OverflowError) as error:
            cause = f"its times ({units}) are not those of days or shorter steps: {error}"
            raise InputError(cause, name) from None
        origin_min, later_min = cftime.date2num(dates, EPOCH, calendar)
        values = origin_min + variable.to_numpy().astype(float) * (later_min - origin_min) / 86_400
        if not (np.abs(values) < 1e10).all():
            raise InputError(f"some of its {variable.name} values are missing", name)
        return values.round().astype(np.int64)

    times_min = minutes(time).reshape(-1)
    bounds = dataset.get(time.attrs.get("bounds", f"{time.name}_bnds"))
    if bounds is not None and bounds.size == 2 * len(times_min):
        starts_min, ends_min = np.sort(minutes(bounds).reshape(-1, 2)).T
        lengths_min = ends_min - starts_min
        if len(lengths_min) and lengths_min.min() > 0 and np.ptp(lengths_min) <= 2:
            return starts_min, int(np.median(lengths_min))
    return times_min, 0


def _labels(variable: "xr.DataArray") -> list[str]:
    given = (variable.attrs.get(key, "") for key in ("standard_name", "units", "axis"))
    return [str(label).lower() for label in (variable.name, *given)]


def _is_axis(variable: "xr.DataArray", axis: str) -> bool:
    return any(map(_AXES[axis].fullmatch, _labels(variable)))


def _is_in_degrees(variable: "xr.DataArray") -> bool:
    return any(map(_DEGREES.fullmatch, _labels(variable)))


def _cf_cells(
    dataset: "xr.Dataset", rain: "xr.DataArray", dims: list, name: str, reading: GriddedReading
) -> Cells:
    def positions(axis: str, along: list) -> "xr.DataArray | None":
        found = (dataset[key] for key, v in dataset.variables.items() if set(v.dims) == set(along))
        in_degrees = (v for v in found if _is_axis(v, axis) and _is_in_degrees(v))
        return next(in_degrees, None)

    # A file's own longitudes and latitudes are surer than its account of a projection.
    lon, lat = positions("x", dims), positions("y", dims)
    if lon is not None and lat is not None:
        lonlat = np.array([each.transpose(*dims).to_numpy() for each in (lon, lat)], float)
        return Cells(np.arange(lonlat.shape[2]), np.arange(lonlat.shape[1]), None, lonlat)
    crs = _grid_mapping(dataset, rain)
    lon, lat = positions("x", dims[1:]), positions("y", dims[:1])
    if lon is not None and lat is not None and not (crs and CRS(crs).is_derived):
        return Cells(lon.to_numpy().astype(float), lat.to_numpy().astype(float), LONLAT)
    if not (crs := crs or (reading.crs and parse_crs(reading.crs))):
        raise CrsError(
            "does not say where its cells are; state its CRS in reading.gridded.crs", name
        )
    if not set(dims) <= set(dataset.coords):
        raise InputError(f"gives no coordinates for {dims[0]} and {dims[1]}", name)
    unit = CRS(crs).axis_info[0].unit_conversion_factor
    y, x = (
        rain[dim].to_numpy().astype(float)
        * (1000 / unit if _units(rain[dim]).lower().startswith(("km", "kilomet")) else 1)
        for dim in dims
    )
    return Cells(x, y, crs)


def _grid_mapping(dataset: "xr.Dataset", rain: "xr.DataArray") -> str | None:
    names = [rain.attrs.get("grid_mapping"), "crs", "spatial_ref", "projection"]
    described: list[Mapping] = [dataset[key].attrs for key in names if key in dataset.variables]
    for attributes in (*described, dataset.attrs):
        for key in (key for key in _CRS_ATTRIBUTES if key in attributes):
            with suppress(CRSError):
                return CRS(str(attributes[key])).to_wkt()
        with suppress(CRSError, KeyError):
            return CRS.from_cf(dict(attributes)).to_wkt()
    return None


def _raster_file(raster: Any, name: str, reading: GriddedReading) -> RainFile:
    if raster.count == 1:
        # The folders count only if the name has no date, as in 2001/01/15.tif.
        labels = [Path(name).name, "/".join(Path(name).parts[-3:]), raster.descriptions[0]]
        times_min = [next((t for t in map(time_in, labels) if t is not None), None)]
    else:
        times_min = list(map(time_in, raster.descriptions))
    if None in times_min:
        where = "its name" if raster.count == 1 else "the description of each band"
        raise InputError(f"needs a date in {where}, such as 2001-01-15 or 20010115T0600", name)
    step = raster.transform
    if step.is_identity or step.b or step.d:
        raise InputError("its pixels have no position, or are not in line with the axes", name)
    x, y = (np.arange(count) + 0.5 for count in (raster.width, raster.height))
    crs = raster_crs(raster, name, reading.crs, "reading.gridded.crs")

    def read(steps: slice, rows: slice, columns: slice) -> np.ndarray:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        stored = raster.read(raster.indexes[steps], window=window, masked=True)
        return stored.astype(float).filled(np.nan) * raster.scales[0] + raster.offsets[0]

    units = raster.units[0] or raster.tags(1).get("units") or raster.tags().get("units", "")
    header = Header(name, "band", units, "standard", np.array(times_min), 0, raster.count)
    return RainFile(header, Cells(step.c + step.a * x, step.f + step.e * y, crs), read)


def time_in(label: str | None) -> int | None:
    """The first date in a name, in minutes since 1970.

    >>> names = "chirps-v2.0.1970.01.02.tif", "3IMERG.19700101-S003000-E005959.tif", "p_1970003"
    >>> [time_in(name) for name in (*names, "mean_1991_2020.tif")]
    [1440, 30, 2880, None]
    """
    found = []
    for year, _, month, day, hour, minute in _DATE.findall(label or ""):
        with suppress(ValueError):
            date = datetime(int(year), int(month), int(day))
            found.append(date + timedelta(hours=int(hour or 0), minutes=int(minute or 0)))
    for year, day in _DAY_OF_YEAR.findall(label or ""):
        if 1 <= int(day) <= 366:
            found.append(datetime(int(year), 1, 1) + timedelta(int(day) - 1))
    return (found[0] - datetime(1970, 1, 1)) // timedelta(minutes=1) if found else None
