"""Made-up rainfall grids, in files that imitate the layouts of published products."""

import gzip

import numpy as np
import pandas as pd
import xarray as xr
from rasterio.transform import Affine

from made_up_rasters import write_raster

LON, LAT = np.arange(-0.25, 0.3, 0.1).round(2), np.arange(51.05, 51.5, 0.1).round(2)


def made_up_rain(times, lon=LON, lat=LAT, seed=0, pattern=1.0):
    """In mm a step, to a tenth, with about 750 mm a year where ``pattern`` is 1."""
    random, shape = np.random.default_rng(seed), (len(times), len(lat), len(lon))
    days = (times[1] - times[0]) / pd.Timedelta("1D")
    is_wet = random.random(shape) < 0.4 * days**0.5
    rain_mm = (is_wet * random.gamma(0.7, 7.3 * days**0.5, shape) * pattern).round(1)
    coords = {"time": times, "lat": lat, "lon": lon}
    return xr.DataArray(rain_mm, coords, list(coords), "precip", {"units": "mm"})


def write(rain, path, units="mm", name="precip", **encoding):
    rain.rename(name).assign_attrs(units=units).to_netcdf(path, encoding={name: encoding})
    return path


def chirps(rain, folder):
    """A file a year, whose standard name is not CF's."""
    rain = rain.rename(lat="latitude", lon="longitude")
    rain.attrs["standard_name"] = "convective precipitation rate"
    rain.time.encoding |= {"units": "days since 1980-1-1 0:0:0", "dtype": "float32"}
    for year, own in rain.groupby("time.year"):
        write(own, folder / f"chirps-v2.0.{year}.days_p05.nc", "mm/day", _FillValue=-9999.0)


def chirps_tiffs(rain, folder):
    """A gzipped file a day, with no unit, and a fill value that is not declared."""
    for day in rain:
        path = folder / f"chirps-v2.0.{day.time.dt.strftime('%Y.%m.%d').item()}.tif"
        corner = Affine(0.1, 0, LON[0] - 0.05, 0, -0.1, LAT[-1] + 0.05)
        write_raster(path, day.fillna(-9999).to_numpy()[::-1].astype("f4"), corner, "EPSG:4326")
        path.with_suffix(".tif.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    (folder / "README.txt").write_text("made up")


def imerg_daily(rain, folder):
    """A file a day, with longitude before latitude, and other variables in the same unit."""
    for day in range(len(rain)):
        own = rain[[day]].transpose("time", "lon", "lat").assign_attrs(units="mm/day")
        others = {"MWprecipitation": own / 2, "randomError": own / 3, "precipitation_cnt": own}
        dataset = xr.Dataset({"precipitation": own, **others})
        dataset.time.encoding |= {"units": "days since 1970-01-01", "calendar": "julian"}
        dataset.to_netcdf(folder / f"3B-DAY.MS.MRG.3IMERG.{day:03d}.V07B.nc4")


def imerg_half_hourly(rain, folder):
    """Rates, in a group of an HDF5 file, with time bounds."""
    seconds = (rain.time - np.datetime64("1980-01-06")).to_numpy() // np.timedelta64(1, "s")
    since = {"units": "seconds since 1980-01-06 00:00:00 UTC", "calendar": "julian"}
    rate = (2 * rain).transpose("time", "lon", "lat").assign_attrs(units="mm/hr")
    dataset = xr.Dataset({"precipitation": rate}).assign_coords(time=("time", seconds, since))
    dataset["time_bnds"] = ("time", "nv"), np.column_stack([seconds, seconds + 1799])
    for step in range(len(rain)):
        dataset.isel(time=[step]).to_netcdf(folder / f"3B-HHR.{step:03d}.HDF5", group="Grid")


def _as_ecmwf(rain):
    """In metres, from north to south, with longitudes from 0 to 360."""
    rain = (rain / 1000).assign_coords(lon=rain.lon % 360).sortby("lon")
    rain = rain.sortby("lat", ascending=False).rename(lat="latitude", lon="longitude")
    return rain.rename("tp").assign_attrs(units="m", long_name="Total precipitation")


def era5(rain, folder):
    tp = _as_ecmwf(rain).rename(time="valid_time").assign_coords(number=0)
    t2m = (tp + 280).assign_attrs(units="K", long_name="2 metre temperature")
    xr.Dataset({"tp": tp, "t2m": t2m}).to_netcdf(folder / "data_stream-oper_stepType-accum.nc")


def era5_legacy(rain, folder):
    """Packed in NetCDF 3, with the provisional steps in a dimension of their own."""
    tp = _as_ecmwf(rain)
    is_final = tp.time < tp.time[len(tp) // 2]
    tp = xr.concat([tp.where(is_final), tp.where(~is_final)], "expver").transpose("time", ...)
    packing = {"dtype": "int16", "scale_factor": 1e-6, "add_offset": 0.03, "_FillValue": -32767}
    tp.to_netcdf(folder / "adaptor.mars.nc", format="NETCDF3_64BIT", encoding={"tp": packing})


def era5_land(rain, folder):
    """Each value is the total since 00:00, and that at 00:00 is the whole day's."""
    day = (rain.time - np.timedelta64(1, "h")).dt.floor("D").rename("day")
    totals = rain.groupby(day).map(lambda own: own.copy(data=own.to_numpy().cumsum(axis=0)))
    _as_ecmwf(totals).rename(time="valid_time").to_netcdf(folder / "era5-land.nc")


def e_obs(rain, folder):
    rain = rain.rename(lat="latitude", lon="longitude")
    rain.attrs["standard_name"] = "thickness_of_rainfall_amount"
    packing = {"dtype": "int16", "scale_factor": np.float32(0.1), "_FillValue": -9999}
    write(rain, folder / "rr_ens_mean_0.1deg_reg.nc", name="rr", **packing)


def climate_model(rain, folder):
    """A flux, dated at noon, with time bounds."""
    starts, day = rain.time.to_numpy(), np.timedelta64(24, "h")
    flux = (rain / 86_400).assign_attrs(units="kg m-2 s-1").assign_coords(time=starts + day // 2)
    dataset = flux.to_dataset(name="pr")
    dataset["time_bnds"] = ("time", "bnds"), np.column_stack([starts, starts + day])
    dataset.time.attrs["bounds"] = "time_bnds"
    dataset.time.encoding |= {"units": "days since 1850-01-01", "dtype": "float64"}
    dataset.to_netcdf(folder / "pr_day.nc")


def zarr_store(rain, folder, zarr_format=3):
    options = {"zarr_format": zarr_format, "consolidated": False}
    rain.to_zarr(folder / "rain.zarr", encoding={"precip": {"chunks": (100, 5, 3)}}, **options)


def radar(rain, path, mapping):
    """Projected, in km. ``mapping`` holds the attributes of the grid mapping."""
    rain = rain.rename(lon="x", lat="y").assign_attrs(grid_mapping="crs", units="kg m-2")
    x, y = (np.arange(rain.sizes[axis]) + first for axis, first in (("x", 100), ("y", -4200)))
    rain = rain.assign_coords(x=("x", x, {"units": "km"}), y=("y", y, {"units": "km"}))
    xr.Dataset({"RR": rain, "crs": ((), 0, mapping)}).to_netcdf(path)
    return path
