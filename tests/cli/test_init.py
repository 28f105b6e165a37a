"""`raingrid init` on made-up and real folders."""

import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import made_up_services
from raingrid.methods.config import load_settings
from raingrid.methods.gev.model import GevModel
from raingrid.readers.network import read_network
from raingrid.storage.paths import expand

DAILY = "station_id,date,rain_mm\nA,2001-01-01,1.5\nA,2001-01-02,0\nA,2001-01-03,2\n"


def inputs_of(config):
    return tomllib.loads(config.read_text("utf-8"))["inputs"]


def test_the_demo_gets_the_inputs_of_its_own_config(run, demo_config, tmp_path):
    run("init", demo_config.parent, "--config", tmp_path / "new.toml")
    found, own = (load_settings(path).inputs for path in (tmp_path / "new.toml", demo_config))
    for key, paths in own:
        assert [each.resolve() for each in getattr(found, key)] == [p.resolve() for p in paths]


def test_real_files_are_described(run, shared_data, tmp_path):
    said = run("init", shared_data / "formats/ecad", "--config", tmp_path / "new.toml")
    assert "ECA&D; tenths of a mm; step 1d; 1961-01-01 to 1966-12-31; 1 gauge" in said
    assert re.search(r"stations: .*ECA_blend_source_rr.txt", said)
    assert "No station is listed for 1 gauge with records, such as '162'" in said


def test_a_folder_of_like_files_is_one_entry_whose_faults_are_named(run, tmp_path):
    (folder := tmp_path / "records").mkdir()
    for number in range(1, 4):
        (folder / f"{number}.csv").write_text(
            made_up_services.GSOD.replace("012345", f"00000{number}")
        )
    (folder / "4.csv").write_text(made_up_services.GSOD.replace("01-14", "02-30"))
    (folder / "5.csv").write_text("")
    said = run("init", tmp_path)
    assert inputs_of(tmp_path / "config.toml") == {"daily": "records"}
    assert "Summary of the Day; inches; step 1d; 2001-01-13 to 2001-01-17; 3 gauges" in said
    assert "cannot be read: 4.csv, line 3" in said and "1 file with no rain" in said


def test_many_files_beside_their_stations_become_a_glob(run, tmp_path):
    for letter in "ABCDEFGH":
        (tmp_path / f"XX{letter}00000001.dly").write_text(made_up_services.GHCN_DLY)
    (tmp_path / "stations.csv").write_text("id,lon,lat\nXXM00000001,1,1\n")
    run("init", tmp_path)
    assert inputs_of(tmp_path / "config.toml") == {"daily": "*.dly", "stations": "stations.csv"}


def test_the_year_and_the_grid_suit_the_gauges(run, tmp_path):
    days = pd.date_range("2001", "2003-12-31", name="date")
    wet_from_february_to_may = np.where(days.month.isin([2, 3, 4, 5]), 9, 0.5)
    rain = pd.DataFrame(dict.fromkeys(["A (mm)", "B (mm)"], wet_from_february_to_may), days)
    rain.to_csv(tmp_path / "rain.csv")
    (tmp_path / "gauges.csv").write_text("id,lon,lat\nA,-122,47\nB,-72,28\n")
    said = run("init", tmp_path)
    settings = load_settings(tmp_path / "config.toml")
    assert settings.period.start_month not in (2, 3, 4, 5, 6)
    assert settings.grid.crs.startswith("+proj=laea") and settings.grid.cell_m == 10_000
    assert "To check" not in said and "To answer" not in said


def test_each_question_has_the_setting_that_answers_it(run, tmp_path):
    rows = "A,01/02/2001 00:00,0.1\nA,01/02/2001 01:00,gap\nA,01/02/2001 02:00,0.2\n"
    (tmp_path / "logger.csv").write_text("station,time,rain\n" + rows)
    (tmp_path / "gauges.csv").write_text("id,easting,northing\nA,200000,250000\n")
    to_answer, to_check = (
        run("init", tmp_path).split("To answer before a build:")[1].split("To check")
    )
    for setting in ("subdaily.date_order", 'subdaily.missing = ["gap"]', "stations.crs"):
        assert f"reading.{setting}" in to_answer
    assert "reading.subdaily.units" in to_check

    config = tmp_path / "config.toml"
    config.write_text(re.sub(r"(?m)^(##.*\n)# ", r"\1", config.read_text()))
    settings = load_settings(config)
    inputs = {kind: getattr(settings.inputs, kind) for kind in ("stations", "subdaily")}
    series = read_network(inputs, settings.reading, None).subdaily["A"]
    assert str(series.start) == "2001-02-01T00:00"
    np.testing.assert_allclose(series.rain_mm, [2.54, np.nan, 5.08], rtol=1e-6)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("id,lon,lat,date\nA,1,1,1950-01-01\nB,2,2,1960-01-01\n", "stations: table.csv"),
        ("date,flow\n2001-01-01,3\n2001-01-02,4\n", "if 'flow' is rain, name the file under"),
        ("time\n2001-01-01 10:00:13\n2001-01-01 10:02:41\n", "reading.subdaily.tip_mm"),
        (
            "date,rain_mm\n" + "".join(f"2001-01-{day:02},0.2\n" for day in range(1, 31, 2)),
            'reading.daily.absent = "dry" or "missing"',
        ),
    ],
    ids=["stations", "flow", "tips", "wet days"],
)
def test_tables_that_could_be_mistaken(run, tmp_path, content, said):
    (tmp_path / "table.csv").write_text(content)
    assert said in run("init", tmp_path)


def test_eastings_take_the_crs_of_a_raster_that_they_fall_on(run, tmp_path):
    (tmp_path / "daily.csv").write_text(DAILY)
    (tmp_path / "gauges.csv").write_text("id,easting,northing\nA,200000,250000\n")
    place = {"crs": "EPSG:29903", "transform": rasterio.Affine(1e5, 0, 1e5, 0, -1e5, 3e5)}
    with rasterio.open(tmp_path / "dem.tif", "w", "GTiff", 2, 2, 1, dtype="int16", **place) as dem:
        dem.write(np.ones((1, 2, 2), "int16"))
    assert "To answer" not in run("init", tmp_path)
    assert load_settings(tmp_path / "config.toml").grid.crs == "EPSG:29903"


@pytest.mark.parametrize(("second_year", "kind"), [(2001, "events"), (2002, "maxima")])
def test_dated_depths_are_maxima_only_if_there_is_one_a_year(run, tmp_path, second_year, kind):
    rows = f"A,2001,60,20,2001-06-01\nA,{second_year},60,30,{second_year}-07-01\n"
    (tmp_path / "depths.csv").write_text("station_id,year,duration_min,depth_mm,date\n" + rows)
    run("init", tmp_path)
    assert list(inputs_of(tmp_path / "config.toml")) == [kind]


def test_tables_of_other_things_are_not_taken_for_rain(run, tmp_path):
    (tmp_path / "gauges.csv").write_text("station_id,end_date,days,rain\nA,2001-01-01,1,2\n")
    (tmp_path / "tmax.csv").write_text(DAILY.replace("rain_mm", "value"))
    (tmp_path / "suspect.csv").write_text(DAILY)
    (tmp_path / "survey.csv").write_text("id,lon,lat,date,x1\n" + "A,1,1,2001-01-01,5\n" * 30)
    said = run("init", tmp_path)
    assert inputs_of(tmp_path / "config.toml") == {"daily": "gauges.csv"}
    assert "by the word 'tmax' in its name" in said


def test_awkward_names_and_unknown_files(run, tmp_path):
    records = [tmp_path / f'Súil [a] "{number}".csv' for number in range(8, 20)]
    for path in records:
        path.write_text(DAILY)
    for name in ("terrain.tif", "annual_rain.tif", "rivers.shp", "rivers.dbf", "notes.txt"):
        (tmp_path / name).write_text("made up")
    assert "not used: notes.txt, rivers.shp" in run("init", tmp_path)
    inputs = load_settings(tmp_path / "config.toml").inputs
    assert len(inputs.daily) == 1 and set(expand(inputs.daily)) == set(records)
    assert [inputs.elevation[0].name, inputs.saar[0].name] == ["terrain.tif", "annual_rain.tif"]


def test_every_commented_setting_is_a_real_one(run, tmp_path):
    (tmp_path / "daily.csv").write_text(DAILY)
    (tmp_path / "maxima.csv").write_text("station_id,year,1h\nA,2001,12\n")
    run("init", tmp_path)
    config = tmp_path / "config.toml"
    config.write_text(re.sub(r'(?m)^# (\w+ = (?!""))', r"\1", config.read_text()))
    assert load_settings(config).grid.max_gauge_distance_km == 25


def test_an_empty_folder_gets_a_template_and_a_hint(run, tmp_path):
    assert "cannot make a map yet: it has no rain records" in run("init", tmp_path)
    assert inputs_of(tmp_path / "config.toml") == {}


@pytest.mark.parametrize(("folder", "cause"), [(".", "this file exists"), ("no", "no such folder")])
def test_nothing_is_overwritten(run, tmp_path, folder, cause):
    (tmp_path / "config.toml").write_text("mine")
    assert cause in run("init", tmp_path / folder, status=2)
    assert (tmp_path / "config.toml").read_text() == "mine"


def write_years(folder, *gauges, years=6):
    """Made-up days, with about 1,100 mm a year."""
    days = pd.date_range("2001", periods=365 * years, name="date")
    rain = np.where(np.arange(len(days)) % 3, 0, 9.0)
    pd.DataFrame({f"{name} (mm)": rain for name in gauges}, days).to_csv(folder / "rain.csv")


def test_a_layout_is_printed_with_its_evidence_and_recorded(run, tmp_path):
    (tmp_path / "A.csv").write_text(
        "Rain in tenths of a mm\nDatum;RR\n13.01.2001;15\n14.01.2001;0\n"
    )
    (tmp_path / "gauges.csv").write_text("id,lon,lat\nA,9,50\n")
    said = run("init", tmp_path)
    assert 'units = "0.1mm"  # the title' in said and 'date_order = "dmy"  # no other' in said
    run("build", tmp_path / "config.toml", "--until", "records")
    manifest = json.loads((tmp_path / "build/manifest.json").read_text("utf-8"))
    (layout,) = (
        each for each in manifest["stages"]["records"]["layouts"] if each["first"] == "A.csv"
    )
    assert (layout["settings"]["units"], layout["evidence"]["units"]) == ("0.1mm", "the title")


@pytest.mark.parametrize(
    ("stations", "years", "said", "unsaid"),
    [
        ("", 6, "no gauge has a position", "raingrid build"),
        ("", 6, "raingrid site .*rain.csv --lonlat LON LAT", "raingrid build"),
        ("A,35.75,-6.2", 2, "records cover 2 years", "raingrid (build|site)"),
        (
            "A,35.75,-6.2",
            6,
            "(?s)raingrid site .* --lonlat 35.7500 -6.2000.*raingrid build",
            "cannot make",
        ),
    ],
)
def test_what_to_run_next(run, tmp_path, stations, years, said, unsaid):
    write_years(tmp_path, "A", years=years)
    (tmp_path / "rain.csv").write_text(
        (tmp_path / "rain.csv").read_text().replace("A (mm)", "rain")
    )
    if stations:
        (tmp_path / "gauges.csv").write_text(f"id,lon,lat\n{stations}\n")
    report = run("init", tmp_path)
    assert re.search(said, report) and not re.search(unsaid, report)


@pytest.mark.parametrize(("value", "key"), [(17, None), (1300, "saar")])
def test_annual_rainfall_must_be_like_the_gauges(run, tmp_path, value, key):
    write_years(tmp_path, "A", "B")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, -9, 0, -1, 54)}
    with rasterio.open(
        tmp_path / "annual.tif", "w", "GTiff", 2, 2, 1, dtype="int16", **place
    ) as tif:
        tif.write(np.full((1, 2, 2), value, "int16"))
    said = run("init", tmp_path)
    assert list(inputs_of(tmp_path / "config.toml")) == ["daily", *filter(None, [key])]
    assert ("the gauges have about 1,096 mm a year" in said) == (key is None)


@pytest.mark.parametrize(("lon", "lat", "is_abroad"), [(-8, 53, 0), (1.3, 51.1, 0), (1.9, 50.9, 1)])
def test_outputs_suit_the_country(run, tmp_path, lon, lat, is_abroad):
    (tmp_path / "daily.csv").write_text(DAILY)
    (tmp_path / "gauges.csv").write_text(f"id,lon,lat\nA,{lon},{lat}\n")
    run("init", tmp_path)
    outputs = tomllib.loads((tmp_path / "config.toml").read_text("utf-8"))["outputs"]
    abroad = {
        "storm_profile": "alternating-block",
        "return_periods": sorted({*GevModel.default_return_periods, 25}),
        "recurrence_intervals": list(GevModel.default_recurrence_intervals),
    }
    assert outputs == {"directory": "build", **(abroad if is_abroad else {})}


@pytest.mark.parametrize("has_gauges", [False, True])
def test_gridded_rainfall_is_recognised(run, tmp_path, has_gauges):
    axes = {"time": pd.date_range("2001", periods=40), "lat": [-2, -1.9, -1.8], "lon": [29, 29.1]}
    rain = np.random.default_rng(0).exponential(5, (40, 3, 2))
    xr.DataArray(rain, axes, name="precip", attrs={"units": "mm"}).to_netcdf(tmp_path / "grid.nc")
    (tmp_path / "gauges.csv").write_text("id,lon,lat\nA,29.05,-1.9\n")
    if has_gauges:
        (tmp_path / "daily.csv").write_text(DAILY)
    assert "raingrid build" in run("init", tmp_path)
    gauges = {"stations": "gauges.csv", "daily": "daily.csv"} if has_gauges else {}
    assert inputs_of(tmp_path / "config.toml") == {"gridded": "grid.nc", **gauges}
    assert load_settings(tmp_path / "config.toml").outputs.storm_profile == "alternating-block"
