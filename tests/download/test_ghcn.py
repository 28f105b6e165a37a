"""`raingrid fetch ghcn`, against a server on loopback."""

import gzip
import io
import re
import ssl
import tomllib
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import made_up_publishers as made_up
from local_services import PAGE, dates, serving, statuses
from made_up_publishers import Gauge
from raingrid import __version__
from raingrid.config.reading import Reading
from raingrid.download.client import tls_context
from raingrid.readers.network import read_network

WEST, EAST = Gauge("FJ000000001", 179.5, -16.5), Gauge("FJ000000002", -179.6, -16.8)
FOREIGN = Gauge("XX000000003", -179.1, -16.5)  # 32 km off the coast
FAR, SHORT = Gauge("FJ000000004", 178.5, -16.5), Gauge("FJ000000005", 179.6, -16.4, years=9)
GAUGES = [WEST, EAST, FOREIGN, FAR, SHORT]


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return (
        made_up.natural_earth(tmp_path_factory.mktemp("outlines"))
        | made_up.copernicus([-17], [179, -180])
        | made_up.ghcn_daily(GAUGES)
    )


@pytest.fixture
def server(published, monkeypatch):
    with serving(published, monkeypatch) as server:
        yield server


@pytest.fixture
def fetch(server, run, tmp_path):
    def call(*options, place=("--country", "FJ"), status=0):
        server.answers.clear()
        return run("fetch", "ghcn", tmp_path, *place, "--pause=0", *options, status=status)

    return call


def config_in(folder):
    return tomllib.loads((folder / "config.toml").read_text("utf-8"))


def ids_in(folder, table="stations.csv"):
    return pd.read_csv(folder / table)["station_id"].tolist()


def test_fetch_build_and_point_across_the_180th_meridian(server, fetch, run, tmp_path):
    places = np.random.default_rng(0).uniform([179.25, -16.95], [180.55, -16.25], (12, 2))
    gauges = [
        Gauge(f"FJ0000001{n:02}", (lon + 180) % 360 - 180, lat, 20)
        for n, (lon, lat) in enumerate(places)
    ]
    server.files |= made_up.ghcn_daily(gauges)
    fetch()
    few = ["grid.cell_m=8000", 'outputs.durations=["1d"]', "outputs.return_periods=[2]"]
    run("build", tmp_path / "config.toml", *(f"--set={setting}" for setting in few))
    maxima_mm = [made_up.rain(gauge).resample("YS-OCT").max()[1:-1] for gauge in gauges]
    for lon in (179.9, -179.9):
        question = ["--lonlat", lon, -16.6, "--duration=1d", "--return-period=2", "--format=csv"]
        answer = pd.read_csv(io.StringIO(run("point", tmp_path / "build", *question)))
        # Depths are sliding, and so some 15% above those of fixed days.
        assert answer["depth_mm"].item() == pytest.approx(1.15 * np.median(maxima_mm), rel=0.1)


def test_the_gauges_elevation_and_config_suit_the_region(server, fetch, tmp_path):
    assert f"raingrid build {tmp_path / 'config.toml'}" in fetch()
    assert ids_in(tmp_path) == [WEST.id, EAST.id, FOREIGN.id]
    assert {status for _, status in server.answers} == {200}  # no tile of open sea was tried
    assert server.agents == {f"raingrid/{__version__}"}
    config = config_in(tmp_path)
    assert (config["method"], config["grid"]) == ("gev", {"crs": "EPSG:32701", "cell_m": 2000})
    assert config["period"]["start_month"] == 10
    credits = " ".join(config["outputs"]["attribution"])
    assert all(name in credits for name in ("NOAA", "Copernicus", "Natural Earth"))
    with rasterio.open(tmp_path / "dem.tif") as raster:
        assert raster.bounds == pytest.approx((179, -17, 181, -16))
        for lon in (179.5, 180.5):
            ((found_m,),) = raster.sample([(lon, -16.5)])
            assert found_m == pytest.approx(made_up.height_m(lon, -16.5), abs=3)


def test_only_new_rain_changes_a_file_and_an_edited_config_is_kept(server, fetch, tmp_path):
    fetch()
    with (tmp_path / "config.toml").open("a") as config:
        config.write("# mine\n")
    before = dates(tmp_path)
    for gauge, element in ((WEST, "PRCP"), (EAST, "TMAX")):
        server.files[gauge.path] += gzip.compress(
            f"{gauge.id},20210101,{element},5,,,E,\n".encode()
        )
    fetch()
    assert [path for path, status in server.answers if status != 304] == [WEST.path, EAST.path]
    assert dict(dates(tmp_path).items() - before.items()).keys() == {f"daily/{WEST.id}.txt.gz"}


def test_bad_answers_spoil_nothing_and_the_next_run_takes_up_the_rest(server, fetch, tmp_path):
    server.faults = {
        WEST.path: [503, 429],
        EAST.path: ["cut"] * 4,
        FOREIGN.path: [server.files[FOREIGN.path][:-20]],
    }
    messages = fetch(status=1)
    assert "closed early" in messages and "damaged or cut short" in messages
    assert ids_in(tmp_path) == [WEST.id]
    fetch()
    assert statuses(server, EAST.path) == [206]
    assert ids_in(tmp_path) == [WEST.id, EAST.id, FOREIGN.id]

    before = dates(tmp_path)
    server.faults = {WEST.path: [PAGE], "/dem/tileList.txt": [PAGE]}
    assert fetch(status=1).count("may be an error page") == 2
    assert dates(tmp_path) == before


def test_a_403_for_a_listed_file_is_retried_and_then_fails(server, fetch, tmp_path):
    server.faults = {WEST.path: [403] * 3, EAST.path: [403] * 4}
    assert f"{EAST.path}: the server answered 403" in fetch(status=1)
    assert statuses(server, WEST.path) == [403, 403, 403, 200]
    fetch()
    assert ids_in(tmp_path) == [WEST.id, EAST.id, FOREIGN.id]


def test_a_listed_gauge_that_has_no_file_is_named(server, fetch):
    del server.files[EAST.path]
    assert f"{EAST.path}: the service lists it, but has no such file" in fetch(status=1)


def test_fetch_counts_the_usable_gauges_and_refuses_only_synoptic_ones(server, fetch, caplog):
    server.files |= made_up.ghcn_daily([WEST, EAST._replace(source="S"), FOREIGN])
    fetch()
    assert "Found 2 usable gauges" in caplog.text and "runs to 2020" in caplog.text
    assert "1 gauge had mostly estimates" in caplog.text
    server.files |= made_up.ghcn_daily([gauge._replace(source="S") for gauge in GAUGES])
    messages = fetch(status=2)
    assert "source flag S" in messages and "inputs.gridded" in messages


def test_certificates_are_trusted_where_the_system_has_none(monkeypatch, tmp_path):
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "absent"))
    assert ssl.create_default_context().cert_store_stats()["x509_ca"] == 0
    assert tls_context.__wrapped__().cert_store_stats()["x509_ca"] > 50


def test_the_readmes_example_from_fetch_to_point(server, run, tmp_path, monkeypatch):
    """Puerto Rico's gauges are cooperative ones, read at 8 am, and it has an hourly airport."""
    places = np.random.default_rng(1).uniform([-67.1, 18.0], [-65.7, 18.45], (8, 2))
    daily = [Gauge(f"RQC0066{n:04}", *at, 15, "7", "0800") for n, at in enumerate(places)]
    synoptic = Gauge("RQW00011600", -66.5, 18.2, 15, "S")
    airport = Gauge("RQW00011641", -66.0, 18.43, 10)
    server.files |= made_up.ghcn_daily([*daily, synoptic]) | made_up.ghcn_hourly([airport])
    server.files |= made_up.copernicus([17, 18], [-68, -67, -66])
    monkeypatch.chdir(tmp_path)
    readme = (Path(__file__).parents[2] / "README.md").read_text("utf-8")
    fetching, building, asking = (
        re.search(rf"^raingrid ({command} .*puerto-rico.*)", readme, re.M)[1].split()
        for command in ("fetch", "build", "point")
    )
    run(*fetching, "--pause=0")
    run(*building, "--set=grid.cell_m=8000", "--set=outputs.return_periods=[2]")
    found = pd.read_csv(io.StringIO(run(*asking, "--format=csv")))
    assert (found["lower_mm"] < found["depth_mm"]).all()
    assert synoptic.id not in ids_in(tmp_path / "puerto-rico/build")
    maxima = pd.read_csv(tmp_path / "puerto-rico/build/maxima.csv").query("duration_min == 60")
    hours_mm = made_up.rain(airport, "h")
    assert set(maxima["station_id"]) == {airport.id}
    assert maxima["depth_mm"].round(1).isin(hours_mm).all() and len(maxima) >= 9


def test_a_server_that_asks_for_a_long_wait_is_asked_nothing_more(server, fetch):
    server.faults[WEST.path], server.retry_after = [429], "3600"
    assert "a wait of 60 minutes" in fetch(status=1)
    assert server.answers[-1] == (WEST.path, 429)


def test_a_continent_takes_one_coarse_file_with_the_sea_at_zero(server, fetch, tmp_path):
    lon = np.tile(np.arange(-179.5, 180), (180, 1))
    world = rasterio.Affine(1, 0, -180, 0, -1, 90)
    server.files[made_up.ETOPO] = made_up.geotiff(np.where(lon < 153, lon, -4000), world, 9518)
    server.files |= made_up.ghcn_daily([Gauge("ASN00000001", 135, -25)])
    fetch(place=["--country", "AUS"])
    assert not [path for path, _ in server.answers if path.startswith("/dem")]
    config = config_in(tmp_path)
    assert config["grid"]["crs"].startswith("+proj=laea") and config["grid"]["cell_m"] == 10_000
    assert "ETOPO" in config["outputs"]["attribution"][1]
    with rasterio.open(tmp_path / "dem.tif") as raster:
        assert [m for (m,) in raster.sample([(135.5, -25.5), (153.2, -25.5)])] == [135.5, 0]


def test_a_boundary_in_metres_needs_no_natural_earth(server, fetch, tmp_path):
    area = gpd.GeoSeries([shapely.Point(WEST.lon, WEST.lat)], crs=4326).to_crs(3460).buffer(60_000)
    area.to_file(tmp_path / "island.gpkg")
    fetch("--margin-km=0", "--min-years=5", place=["--boundary", tmp_path / "island.gpkg"])
    assert ids_in(tmp_path) == [WEST.id, SHORT.id]
    assert statuses(server, made_up.OUTLINES) == []
    outline = gpd.read_file(tmp_path / "boundary.gpkg")
    assert outline.area.sum() == pytest.approx(area.area.sum(), rel=0.01)


def test_hourly_stations_are_those_with_rain_in_enough_full_years(server, fetch, tmp_path):
    airport, dry = Gauge("FJI0000NFNL", 179.3, -16.4, 2), Gauge("FJI0000NFNS", 179.3, -16.8, 2)
    hourly = [airport, dry, WEST._replace(years=1)]
    server.files |= made_up.ghcn_hourly(hourly, without_rain=[dry])
    fetch("--hourly", "--min-years=2")
    assert ids_in(tmp_path, "stations_hourly.csv") == [airport.id]
    inputs = config_in(tmp_path)["inputs"]
    files = {
        "stations": [tmp_path / name for name in inputs["stations"]],
        "subdaily": sorted((tmp_path / inputs["subdaily"]).iterdir()),
    }
    series = read_network(files, Reading(), None).subdaily[airport.id]
    np.testing.assert_allclose(series.rain_mm, made_up.rain(airport, "h"), rtol=1e-6)


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ([], "needs one of"),
        (["--country=FJ", "--bounds", 1, 2, 3, 4], "needs one of"),
        (["--boundary=absent.gpkg"], "no such file"),
        (["--bounds", -10, 52, -6, 55], "no gauge with 10 years of rain within 50 km"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(fetch, tmp_path, place, cause):
    assert cause in fetch(place=place, status=2)
    assert dates(tmp_path) == {}


def test_real_files_of_both_layouts_lose_no_rain(server, fetch, tmp_path, shared_data):
    real = shared_data / "formats/ghcnd"
    sources = [*real.glob("by_station/*.gz"), real / "ASN00064008.dly"]
    gauges = [WEST._replace(id=path.name[:11]) for path in sources]
    server.files |= made_up.ghcn_lists(gauges)
    server.files["/ghcn/ghcnd-stations.txt"] += (real / "ghcnd-stations-excerpt.txt").read_bytes()
    for path in sources:
        folder = "all" if path.suffix == ".dly" else "by_station"
        server.files[f"/ghcn/{folder}/{path.name}"] = path.read_bytes()
    fetch()
    stations = {"stations": [tmp_path / "stations.csv"]}
    published, fetched = (
        read_network(stations | {"daily": files}, Reading(), None).daily
        for files in (sources, sorted(tmp_path.glob("daily/*")))
    )
    for gauge in gauges:
        assert fetched[gauge.id].start == published[gauge.id].start
        np.testing.assert_array_equal(fetched[gauge.id].rain_mm, published[gauge.id].rain_mm)
        np.testing.assert_array_equal(fetched[gauge.id].status, published[gauge.id].status)
