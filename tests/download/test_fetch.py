"""Against a server on loopback with made-up files. No test may use a default address."""

import json
import tomllib
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

from local_services import PAGE, dates, serving, statuses
from raingrid.cli.main import main
from raingrid.download import client
from raingrid.download.ireland import fetch_ireland
from raingrid.errors import InputError

TABLE = b"""county,station name,name,height(m),easting,northing,latitude,longitude,open year,close year,
Madeup,11,OPEN,10,200000,250000,53.5,-8.0,2000,(null),
Madeup,22,ST.ANN,S,10,210000,250000,53.5,-7.9,1950,1990,
Madeup,33,NO FILES,10,220000,250000,53.5,-7.7,1950,1951,
"""  # noqa: E501
DAILY = b"Station Name: MADE UP\n\ndate,ind,rain\n" + b"01-jan-2001,0,1.5\n" * 50
MONTHLY = b"Station Name: MADE UP\n\nyear,month,ind,rain\n2001,1,0,80.0\n"
OPEN_DAILY = "/met/webdata/dly11.csv"

# From within rasterio.merge.
pytestmark = pytest.mark.filterwarnings("ignore:Use `@` matmul")


def tile_path(latitude, west):
    name = f"Copernicus_DSM_COG_30_N{latitude}_00_W{west:03d}_00_DEM"
    return f"/dem/{name}/{name}.tif"


def tile(latitude, west, land, height_m):
    """A degree in 40 by 60 pixels, centred on whole degrees as the real ones are."""
    heights = np.zeros((60, 40), "float32")
    heights[land] = height_m
    heights[30, 5] = 0
    corner = rasterio.Affine(1 / 40, 0, -west - 1 / 80, 0, -1 / 60, latitude + 1 + 1 / 120)
    profile = {"width": 40, "height": 60, "count": 1, "dtype": "float32", "crs": 4326}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", transform=corner, **profile) as raster:
            raster.write(heights, 1)
        return memory.read()


def catchments(**more):
    shape = shapely.geometry.mapping(shapely.box(-8.2, 53.4, -7.8, 53.6))
    feature = {"type": "Feature", "properties": {"Catchment_Id": "01"}, "geometry": shape}
    return json.dumps({"type": "FeatureCollection", "features": [feature], **more}).encode()


@pytest.fixture
def server(monkeypatch):
    files = {
        "/met/webdata/StationDetails.csv": TABLE,
        OPEN_DAILY: DAILY,
        "/met/webdata/mly11.csv": MONTHLY,
        "/met/webdatac/dly22.csv": DAILY,
        "/met/webdata/mly22.csv": MONTHLY,  # not yet moved to the closed stations
        tile_path(53, 9): tile(53, 9, np.s_[15:45, 20:], 100),
        tile_path(53, 8): tile(53, 8, np.s_[15:45, :20], 200),
        tile_path(55, 6): tile(55, 6, np.s_[10:40, 10:30], 300),  # where Kintyre is
        "/epa": catchments(timeStamp="first"),
    }
    with serving(files, monkeypatch) as server:
        server.urls = {f"{name}_url": f"{server.base}/{name}" for name in ("met", "dem", "epa")}
        yield server


@pytest.fixture
def fetch(server, tmp_path):
    def run(timeout_s=10):
        server.answers.clear()
        fetch_ireland(tmp_path, client.Client(timeout_s, pause_s=0), **server.urls)

    return run


def test_the_command_gives_the_layout_that_the_irish_config_reads(server, tmp_path):
    options = [f"--{name.replace('_', '-')}={url}" for name, url in server.urls.items()]
    with pytest.raises(SystemExit, match="0"):
        main(["fetch", "ireland", str(tmp_path), "--pause=0", *options])
    config = tomllib.loads((Path(__file__).parents[2] / "configs/ireland.toml").read_text("utf-8"))
    assert all((tmp_path / Path(path).name).exists() for path in config["inputs"].values())
    gauges = {"daily/dly11.csv", "daily/dly22.csv", "monthly/mly11.csv", "monthly/mly22.csv"}
    assert {name for name in dates(tmp_path) if "/" in name} == gauges
    assert (tmp_path / "daily/dly22.csv").read_bytes() == DAILY
    assert statuses(server, "/met/webdata/dly22.csv") == []
    credits = (tmp_path / "ATTRIBUTION.txt").read_text("utf-8")
    assert all(line in credits for line in config["outputs"]["attribution"][:5])


def test_hours_are_asked_for_except_at_gauges_that_are_read_each_morning(server, fetch, tmp_path):
    hours = b"Station Name: MADE UP\n\ndate,ind,rain\n01-jan-2001 01:00,0,0.4\n"
    server.files["/met/webdata/hly11.csv"] = hours
    server.files["/met/webdatac/dly22.csv"] = b"date: - 09 to 09 utc\n" + DAILY
    server.faults[tile_path(55, 11)] = [403]  # open sea
    fetch()
    assert (tmp_path / "hourly/hly11.csv").read_bytes() == hours
    assert not [path for path, _ in server.answers if "hly22" in path]
    config = tomllib.loads((tmp_path / "config.toml").read_text("utf-8"))
    assert (config["method"], config["inputs"]["subdaily"]) == ("gev", "hourly")
    assert all((tmp_path / name).exists() for name in config["inputs"].values())


def test_tiles_become_one_raster_and_an_irish_coast(fetch, tmp_path, caplog):
    fetch()
    assert "N52_00_W008" in caplog.text  # land, which this server lacks
    assert "N55_00_W011" not in caplog.text  # sea
    with rasterio.open(tmp_path / "dem.tif") as raster:
        places = [(-8.025, 53.5), (-8.0, 53.5), (-8.9, 53.9), (-7.5, 55.5)]
        assert [value[0] for value in raster.sample(places)] == [100, 200, 0, raster.nodata]
    (island,) = gpd.read_file(tmp_path / "coast.gpkg", layer="coast").geometry
    assert island.bounds == pytest.approx((-8.5125, 53.25 + 1 / 120, -7.5125, 53.75 + 1 / 120))
    assert island.area == pytest.approx(0.5)


def test_only_what_changed_is_fetched_or_touched(server, fetch, tmp_path):
    fetch()
    before = dates(tmp_path)
    server.files[OPEN_DAILY] += b"02-jan-2001,0,0.0\n"
    server.files["/epa"] = catchments(timeStamp="second")
    fetch()
    assert [path for path, status in server.answers if status == 200] == [OPEN_DAILY, "/epa"]
    assert dict(dates(tmp_path).items() - before.items()).keys() == {"daily/dly11.csv"}


def test_a_busy_server_is_asked_again(server, fetch, tmp_path):
    server.faults[OPEN_DAILY] = [503, 429]
    fetch()
    assert statuses(server, OPEN_DAILY) == [503, 429, 200]


def test_a_silent_server_is_given_up_on_and_asked_again(server, fetch, tmp_path):
    server.faults[OPEN_DAILY] = ["hang"]
    fetch(timeout_s=0.5)
    assert (tmp_path / "daily/dly11.csv").read_bytes() == DAILY


@pytest.mark.parametrize("changes", [False, True])
def test_a_cut_download_is_not_saved_and_the_next_run_resumes_it(server, fetch, tmp_path, changes):
    server.faults[OPEN_DAILY] = ["cut"] * 4
    with pytest.raises(ConnectionError, match=r"dly11\.csv: the connection closed early"):
        fetch()
    assert "daily/dly11.csv" not in dates(tmp_path)
    assert "daily/dly22.csv" in dates(tmp_path)
    if changes:
        server.files[OPEN_DAILY] = DAILY.replace(b"1.5", b"2.5")
    fetch()
    assert statuses(server, OPEN_DAILY) == [200 if changes else 206]
    assert (tmp_path / "daily/dly11.csv").read_bytes() == server.files[OPEN_DAILY]


@pytest.mark.parametrize(
    ("path", "answer"),
    [
        ("/met/webdata/StationDetails.csv", PAGE),
        (OPEN_DAILY, PAGE),
        (OPEN_DAILY, b""),
        (OPEN_DAILY, DAILY[:-2]),
        (tile_path(53, 8), PAGE),
        (tile_path(53, 8), tile(53, 8, np.s_[:], 1)[:-500]),
        (tile_path(53, 8), 403),
        ("/epa", b'<?xml version="1.0"?><ServiceExceptionReport/>'),
        ("/epa", catchments(numberMatched=46)),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_an_error_page_or_half_a_file_never_replaces_data(server, fetch, tmp_path, path, answer):
    fetch()
    before = dates(tmp_path)
    server.faults[path] = [answer] * 4
    with pytest.raises(ConnectionError, match=Path(path).name):
        fetch()
    assert dates(tmp_path) == before


def test_a_failing_service_is_left_alone_and_the_others_are_fetched(server, fetch, tmp_path):
    server.faults = {OPEN_DAILY: [403], "/met/webdata/StationDetails.csv": [None, *[403] * 4]}
    with pytest.raises(ConnectionError, match="403"):
        fetch()
    assert statuses(server, "/met/webdata/mly11.csv") == []
    assert {"dem.tif", "catchments.geojson"} <= dates(tmp_path).keys()


def test_a_file_that_is_withdrawn_is_kept(server, fetch, tmp_path, caplog):
    fetch()
    del server.files[OPEN_DAILY]
    server.faults["/met/webdatac/dly11.csv"] = [403]
    fetch()
    assert (tmp_path / "daily/dly11.csv").read_bytes() == DAILY
    assert "no longer published: daily/dly11.csv" in caplog.text


def test_the_users_own_and_edited_files_are_left_alone(server, fetch, tmp_path, caplog):
    (tmp_path / "coast.gpkg").write_text("mine")
    (tmp_path / "StationDetails.csv").write_text("mine")
    fetch()
    (tmp_path / "daily/dly11.csv").write_text("corrected")
    (tmp_path / "daily/dly22.csv").unlink()
    server.files[OPEN_DAILY] += b"02-jan-2001,0,0.0\n"
    fetch()
    assert (tmp_path / "coast.gpkg").read_text() == "mine"
    assert (tmp_path / "daily/dly11.csv").read_text() == "corrected"
    assert (tmp_path / "daily/dly22.csv").read_bytes() == DAILY
    assert "3 of the files are your own" in caplog.text


def test_an_address_without_a_scheme_is_refused(server, fetch):
    server.urls["epa_url"] = server.urls["epa_url"].removeprefix("http://")
    with pytest.raises(InputError, match="starts with http"):
        fetch()
    assert server.answers == []
