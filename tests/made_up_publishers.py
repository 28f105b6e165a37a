"""Made-up files in the layouts of NOAA, DWD, Copernicus and Natural Earth, by their addresses."""

import gzip
import io
import zipfile
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from shapely import box

OUTLINES = "/outline/ne_10m_admin_0_countries.zip"
ETOPO = "/etopo/ETOPO_2022_v1_60s_N90W180_surface.tif"
# The codes are true, and -99 stands where Natural Earth has it. The shapes are made up.
_COUNTRIES = [
    ("Fiji", "FJ", "FJI", "FJ", [box(179.2, -17, 180, -16.2), box(-180, -17, -179.4, -16.2)]),
    ("Germany", "DE", "DEU", "GM", [box(9.2, 49.4, 10.6, 50.6)]),
    ("Gambia", "GM", "GMB", "GA", [box(-16.8, 13, -13.8, 13.8)]),
    ("Australia", "AU", "AUS", "AS", [box(114, -38, 153, -12), box(145, -43, 148, -41)]),
    ("Coral Sea Islands", "AU", "AUS", "CR", [box(154.3, -21.1, 154.4, -21)]),
    ("Austria", "AT", "AUT", "AU", [box(11, 46.5, 17, 49)]),
    ("American Samoa", "AS", "ASM", "AQ", [box(-170.8, -14.4, -170.5, -14.2)]),
    ("United Kingdom", "GB", "GBR", "UK", [box(-5, 50, 1, 58)]),
    ("Gabon", "GA", "GAB", "GB", [box(9, -4, 14, 2)]),
    ("Ireland", "IE", "IRL", "EI", [box(-10, 51.5, -6, 55)]),
    ("Iceland", "IS", "ISL", "IC", [box(-24, 63.5, -14, 66.5)]),
    ("Israel", "IL", "ISR", "-99", [box(34.3, 29.5, 35.6, 33.3)]),
    ("Norway", "NO", "NOR", "-99", [box(5, 58, 12, 64)]),
    ("France", "FR", "FRA", "FR", [box(-1, 43, 7, 49), box(8.5, 41, 9.5, 43), box(-54, 2, -52, 6)]),
    ("Puerto Rico", "PR", "PRI", "RQ", [box(-67.2, 17.95, -65.6, 18.5)]),
    ("Kosovo", "XK", "-99", "KV", [box(20, 42, 21.8, 43.2)]),
]


class Gauge(NamedTuple):
    id: str
    lon: float
    lat: float
    years: int = 12  # ending in 2020
    source: str = "E"  # GHCN-Daily's source flag
    read_at: str = ""

    @property
    def path(self):
        return f"/ghcn/by_station/{self.id}.csv.gz"


def height_m(lon, lat):
    return 500 + 200 * np.sin(np.radians(40 * lon)) + 200 * np.sin(np.radians(40 * lat))


def countries():
    table = pd.DataFrame(_COUNTRIES, columns=["ADMIN", "ISO_A2_EH", "ISO_A3_EH", "FIPS_10", "all"])
    shapes = table.pop("all").map(shapely.MultiPolygon)
    table["ADM0_A3"] = table["ADMIN"].str[:3].str.upper()
    return gpd.GeoDataFrame(table, geometry=list(shapes), crs=4326)


def natural_earth(folder, features=None):
    (countries() if features is None else features).to_file(folder / "ne_10m_admin_0_countries.shp")
    return {OUTLINES: zipped({path.name: path.read_bytes() for path in folder.glob("ne_10m*")})}


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def geotiff(heights_m, affine, crs=4326):
    rows, columns = heights_m.shape
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", columns, rows, 1, crs, affine, "float32") as raster:
            raster.write(heights_m.astype("float32"), 1)
        return memory.read()


def copernicus(lats, lons, heights=height_m):
    """Pixels are centred on whole degrees, and there are fewer columns above 50 degrees."""
    files = {}
    for lat in lats:
        for lon in lons:
            place = f"{'NS'[lat < 0]}{abs(lat):02}_00_{'EW'[lon < 0]}{abs(lon):03}_00"
            name, columns = f"Copernicus_DSM_COG_30_{place}_DEM", 60 if lat < 50 else 40
            centres = np.meshgrid(lon + np.arange(columns) / columns, lat + 1 - np.arange(60) / 60)
            west, north = lon - 0.5 / columns, lat + 1 + 0.5 / 60
            affine = rasterio.Affine(1 / columns, 0, west, 0, -1 / 60, north)
            files[f"/dem/{name}/{name}.tif"] = geotiff(heights(*centres), affine)
    return files | {"/dem/tileList.txt": "\r\n".join(path.split("/")[2] for path in files).encode()}


def rain(gauge, step="D"):
    """In mm, and wettest in March and April, where the default rainfall year would start."""
    times = pd.date_range(f"{2021 - gauge.years}-01-01", "2020-12-31")
    random = np.random.default_rng(list(gauge.id.encode()))
    chance = 0.35 + 0.3 * np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 90) / 365)
    depths_mm = random.exponential(10, len(times)) * (random.random(len(times)) < chance)
    if step == "h":  # most of a day's rain falls in a few hours
        depths_mm = (depths_mm[:, None] * random.dirichlet([0.1] * 24, len(times))).ravel()
        times = pd.date_range(times[0], periods=len(depths_mm), freq="h")
    return pd.Series(depths_mm.round(1), times)


def ghcn_lists(gauges):
    stations, inventory = "", ""
    for gauge in gauges:
        place = f"{gauge.id} {gauge.lat:8.4f} {gauge.lon:9.4f}"
        stations += f"{place} {height_m(gauge.lon, gauge.lat):6.1f}    {'MADE UP':30} GSN\n"
        inventory += f"{place} TMAX 1900 2020\n{place} PRCP {2021 - gauge.years} 2020\n"
    return {
        "/ghcn/ghcnd-stations.txt": stations.encode(),
        "/ghcn/ghcnd-inventory.txt": inventory.encode(),
    }


def ghcn_daily(gauges):
    files = ghcn_lists(gauges)
    for gauge in gauges:
        depths_mm = rain(gauge)
        days = zip(depths_mm.index.strftime("%Y%m%d"), depths_mm, strict=True)
        flags = f",,{gauge.source},{gauge.read_at}"
        lines = [f"{gauge.id},{day},PRCP,{10 * mm:.0f},{flags}\n" for day, mm in days]
        lines.append(f"{gauge.id},20201231,TMAX,250,,,E,\n")
        files[gauge.path] = gzip.compress("".join(lines).encode(), 1)
    return files


def ghcn_hourly(gauges, without_rain=()):
    stations = "GHCN_ID,LATITUDE,LONGITUDE,ELEVATION,STATE,NAME,GSN\nXXU00000000,,,,,NOWHERE,\n"
    inventory = "GHCNh_ID YEAR JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC\n"
    header = "STATION|DATE|temperature|precipitation|precipitation_Quality_Code|remarks\n"
    files = {}
    for gauge in gauges:
        stations += f"{gauge.id},{gauge.lat},{gauge.lon},-999.9,,MADE UP,\n"
        inventory += f"{gauge.id} 1950{'    240' * 12}\n"  # every third hour
        for year, depths_mm in rain(gauge, "h").groupby(lambda time: time.year):
            inventory += f"{gauge.id} {year}{'    720' * 12}\n"
            amounts = [""] * len(depths_mm) if gauge in without_rain else depths_mm
            hours = zip(depths_mm.index.to_numpy("M8[s]").astype(str), amounts, strict=True)
            rows = "".join(f"{gauge.id}|{time}|25.0|{mm}|1|\n" for time, mm in hours)
            path = f"/ghcnh/access/by-year/{year}/psv/GHCNh_{gauge.id}_{year}.psv"
            files[path] = (header + rows).encode()
    return files | {
        "/ghcnh/doc/ghcnh-station-list.csv": stations.encode(),
        "/ghcnh/doc/ghcnh-inventory.txt": inventory.encode(),
    }


def dwd_archive(record, made_on="01.01.2021"):
    return zipped({"Metadaten_Parameter.txt": f"generiert: {made_on}", "produkt_rr.txt": record})


def dwd_folder(product, gauges, archives):
    """A product's list of stations, and its archives by name, with the pages that list them."""
    word = "Tageswerte" if product.startswith("daily") else "Stundenwerte"
    stations = (
        "Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname Bundesland"
        "\r\n----------- --------- --------- ------------- --------- --------- ------------\r\n"
    )
    for gauge in gauges:
        place = f"{height_m(gauge.lon, gauge.lat):14.0f} {gauge.lat:11.4f} {gauge.lon:9.4f}"
        years = f"{2021 - gauge.years}0101 20201231"
        stations += f"{gauge.id} {years} {place} {'Erfunden, Groß':40} Hessen    Frei  \r\n"
    folder = f"/dwd/{product}"
    files = {f"{folder}/historical/RR_{word}_Beschreibung_Stationen.txt": stations.encode("cp1252")}
    for period, ending in (("historical", "_hist.zip"), ("recent", "_akt.zip")):
        names = [name for name in archives if name.endswith(ending)]
        links = "".join(f'<a href="{name}">{name}</a> 01-Jan-2021 08:00 1234\n' for name in names)
        files[f"{folder}/{period}/"] = f"<html><pre>{links}</pre></html>".encode()
        files |= {f"{folder}/{period}/{name}": archives[name] for name in names}
    return files
