"""Flags, spans, blocks and positions in made-up tables of the user's own."""

import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer
from shapely import Point

from made_up_layouts import lines, long, made_up, tenths
from made_up_tables import depths, network, read, write
from raingrid.config.reading import SeriesReading
from raingrid.errors import InputError
from raingrid.gauges.records import Status
from raingrid.readers import limits
from raingrid.readers.series import read_series
from raingrid.readers.tables.sources import AmbiguityError
from raingrid.storage.arrays import Spill
from raingrid.storage.cache_files import load_value, save_value

OBSERVED, ESTIMATED, SUSPECT, UNREAD, TOTAL = list(Status)[:5]


def days(heading, *cells):
    return lines([("date", heading), *((f"2001-01-{n:02}", c) for n, c in enumerate(cells, 13))])


def series(folder, content, kind="daily"):
    return read_series([write(folder, "B.csv", content)], kind, SeriesReading())


@pytest.mark.parametrize(
    ("content", "rain_mm", "status"),
    [
        (days("rain", "1.5E", "2*", "0"), [1.5, 2, 0], [ESTIMATED, OBSERVED, OBSERVED]),
        (days("rain", "1", "S", "9.5A"), [1, np.nan, 9.5], [OBSERVED, OBSERVED, TOTAL]),
        (days("rain", "1", "Acum", "9.5"), [1, np.nan, 9.5], [OBSERVED, OBSERVED, TOTAL]),
        (days("rain,flag", "1,", "0,M", "2,"), [1, np.nan, 2], [OBSERVED] * 3),
        (days("rain,flag", "1,M", "0,M", "2,"), [1, 0, 2], [OBSERVED] * 3),
        (days("rain,flag", "1,", "0,missing", "99,missing"), [1, np.nan, 99], [0, 0, SUSPECT]),
        (days("A,A_flag,B,B_flag", "1,E,2,", "1,,3,E"), [2, 3], [OBSERVED, ESTIMATED]),
        (days("rain,Period (hrs)", "1,24", ",", "9,48"), [1, np.nan, 9], [0, UNREAD, TOTAL]),
        (days("rain", 1, 8888, 2) + "8888: tidak ada data\n", [1, np.nan, 2], [OBSERVED] * 3),
        (
            "from,to,rain\n2001-01-01,2001-01-02,1\n2001-01-02,2001-01-04,9\n",
            [1, np.nan, 9],
            [OBSERVED, UNREAD, TOTAL],
        ),
    ],
)
def test_what_is_said_of_a_value(tmp_path, content, rain_mm, status):
    found = series(tmp_path, content)["B"]
    np.testing.assert_array_equal(found.rain_mm, rain_mm)
    assert found.status.tolist() == status


def test_gauges_one_under_another_or_side_by_side(tmp_path):
    stacked = f"Rain in inches\nStation: A\n{days('rain', 1)}\n# Station: B\n{days('rain', 2)}"
    beside = "date,A,date,B\n2001-01-13,25.4,2001-02-13,1\n,,2001-02-14,2\n"
    assert read(tmp_path, stacked) == {"A": {"2001-01-13": 25.4}, "B": {"2001-01-13": 50.8}}
    assert read(tmp_path, beside) == {
        "A": {"2001-01-13": 25.4},
        "B": {"2001-02-13": 1, "2001-02-14": 2},
    }
    with pytest.raises(InputError) as refusal:
        read(tmp_path, stacked.replace(",2", ",wet"))
    assert refusal.value.line == 8


@pytest.mark.parametrize(
    "content",
    [
        "Latitude: 52.5 N\nLongitude: 7.25 W\n" + days("rain", 1, 2),
        "LATITUDE:;52,5\nLONGITUDE:;-7,25\n" + days("rain", 1, 2).replace(",", ";"),
        "Lat 52°30'N, Long 7°15'W\n" + days("rain", 1, 2),
        "id,A,B\nlat,52,52.5\nlon,-7,-7.25\nelev,5,9\n20010113,0,1\n20010114,0,2\n",
    ],
)
def test_a_title_or_rows_under_the_header_may_place_the_gauges(tmp_path, content):
    listed = network(tmp_path, "id,lon,lat\nB,-7.25,52.5\n", "EPSG:2157", daily={"B.csv": content})
    found = network(tmp_path, None, "EPSG:2157", daily={"B.csv": content})
    place = ["easting", "northing"]
    assert found.stations.loc["B", place].tolist() == listed.stations.loc["B", place].tolist()
    assert depths(found.daily["B"]) == {"2001-01-13": 1, "2001-01-14": 2}


@pytest.mark.parametrize(
    ("kind", "step", "row", "column"),
    [
        ("daily", "D", "{0:%Y-%m-%d},{1}", 2),
        ("daily", "D", "{0:%Y %m %d} {1} 25 12", 4),
        ("subdaily", "5min", "B {0:%Y %m %d %H %M} {1}", 7),
    ],
)
def test_rows_with_no_header_need_only_their_column_of_rain(tmp_path, kind, step, row, column):
    rain = made_up("2001-01-13", step, 60)
    content = "".join(row.format(*each) + "\n" for each in rain.items())
    with pytest.raises(AmbiguityError) as doubt:
        read(tmp_path, content, kind)
    assert doubt.value.settings["columns.rain_mm"][0] == f'"column {column}"'
    mapping = {"rain_mm": f"column {column}"}
    assert read(tmp_path, content, kind, "B.txt", columns=mapping) == read(
        tmp_path, long(rain), kind, "B.txt"
    )


def test_a_factor_in_the_title_is_asked_about(tmp_path):
    rain = made_up("2001-01-13", "D", 9)
    content = "scale factor: 0.1\n" + long(tenths(rain), "rain_mm")
    with pytest.raises(AmbiguityError, match=r"could be in 0\.1mm"):
        read(tmp_path, content)
    assert read(tmp_path, content, units="0.1mm") == read(tmp_path, long(rain))


def test_a_moving_total_is_not_the_rain_of_each_step(tmp_path):
    moving = made_up("2001-01-13", "10min", 99).rolling(6, 1).sum()
    with pytest.raises(InputError, match="headed as the rain of 1h, but its rows are 10min apart"):
        read(tmp_path, long(moving, "Hourly rain (mm)"), "subdaily")


def test_short_steps_that_seem_to_be_in_inches_are_warned_of(tmp_path, caplog):
    rain = made_up("2001-01-13", "h", 5000, wet_share=0.08)
    read(tmp_path, long(rain), "subdaily")
    assert not caplog.text
    read(tmp_path, long(rain / 25.4), "subdaily")
    assert "may be inches" in caplog.text


def test_a_sparse_logger_keeps_its_outages(tmp_path):
    rain = made_up("2001-01-13", "10min", 1440, wet_share=0.1)
    rain = rain.drop(rain["2001-01-15 00:10":"2001-01-15 23:50"].index)
    found = series(tmp_path, long(rain[(rain > 0) | (rain.index.minute == 0)]), "subdaily")["B"]
    np.testing.assert_allclose(found.rain_mm, rain.asfreq("10min"), atol=1e-4)


def test_a_column_may_name_the_time_zone(tmp_path):
    times = pd.date_range("2021-10-30 22:00", periods=6, freq="h", tz="UTC")
    rows = [(f"{t:%F %R}", "Europe/Berlin", 1) for t in times.tz_convert("Europe/Berlin")]
    found = read(tmp_path, lines([("time", "timezone", "rain"), *rows]), "subdaily")
    assert found == {"rain": dict.fromkeys(times.strftime("%Y-%m-%dT%H:%M"), 1)}


@pytest.mark.parametrize(("kind", "step"), [("daily", "D"), ("subdaily", "h")])
def test_readings_that_wait_on_disk_come_back_the_same(tmp_path, monkeypatch, kind, step):
    rain = made_up("2001-01-13", step, 300)
    content = lines([("time", "007", "B"), *zip(rain.index, rain, rain[::-1], strict=True)])
    expected = read(tmp_path, content, kind)
    monkeypatch.setattr(limits, "HELD_BYTES", 0)
    monkeypatch.setattr(limits, "PIECE_BYTES", 2000)
    monkeypatch.setattr(limits, "WHOLE_BYTES", 2000)
    found = getattr(network(tmp_path, **{kind: content}), kind)
    assert {key: depths(own) for key, own in found.items()} == expected

    waiting = Spill(0).keep(np.arange(5))
    save_value(waiting, tmp_path / "pack")
    for copy in (load_value(tmp_path / "pack"), pickle.loads(pickle.dumps(waiting))):
        assert np.asarray(copy).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    "content",
    [
        "id;year;10 Min;1,5 Std;1 Tag\nB;2001;10;20;50\n",
        "id,year,10',1h30,max_daily_rain,1h30_date,24h_day,height_2m\nB,2001,10,20,50,x,200,3\n",
        "Durations in minutes\nid,year,D10,D90,D1440\nB,2001,10,20,50\n",
        "id,duration,2000,2001\nB,10min,,10\nB,90min,,20\nB,1d,,50\n",
    ],
)
def test_durations_as_people_head_them(tmp_path, content):
    found = network(tmp_path, maxima=content).maxima[["year", "duration_min", "depth_mm"]]
    assert found.to_numpy().tolist() == [[2001, 10, 10], [2001, 90, 20], [2001, 1440, 50]]


def points(folder):
    frame = gpd.GeoDataFrame({"id": ["B"]}, geometry=[Point(-70.5, -33.25)], crs=4326)
    frame.to_crs(32719).to_file(folder / "points.gpkg")
    return {"stations.gpkg": (folder / "points.gpkg").read_bytes()}


@pytest.mark.parametrize(
    "stations",
    [
        "id,Latitude (°S),Long (W)\nB,33.25,70.5\n",
        "id,lat_s,lon_w\nB,-33.25,-70.5\n",
        "id,lat,NS,lon,EW\nB,33.25,S,70.5,W\n",
        "id,lat_deg,lat_min,lat_sec,lon_deg,lon_min\nB,-33,14,60,-70,30\n",
        points,
    ],
)
def test_positions_as_people_write_them(tmp_path, stations):
    stations = stations(tmp_path) if callable(stations) else stations
    found = network(tmp_path, stations, "EPSG:32719", daily={"B.csv": days("rain", 1)}).stations
    expected = Transformer.from_crs(4326, 32719, always_xy=True).transform(-70.5, -33.25)
    assert found.loc["B", ["easting", "northing"]].tolist() == pytest.approx(expected, abs=0.01)


def test_of_two_columns_that_match_the_id_is_headed_as_in_the_records(tmp_path):
    stations = "id,code,name,lon,lat\n1,2,Ash,-8,52\n2,1,Birch,-7,53\n"
    found = network(tmp_path, stations, daily=days("code,rain", "1,0", "2,0")).stations
    assert found["name"].to_dict() == {"1": "Birch", "2": "Ash"}


def test_files_of_one_name_go_by_their_folders(tmp_path):
    found = network(tmp_path, daily={"007/rain.csv": days("mm", 1), "B/rain.csv": days("mm", 2)})
    assert {key: own.rain_mm.tolist() for key, own in found.daily.items()} == {"007": [1], "B": [2]}


def test_a_suspect_tip_makes_its_minute_suspect(tmp_path):
    times = ("00:07", "00:41", "01:13", "02:29")
    rows = [(f"2001-01-13 09:{time}", 0.2, "bad" * (time == "00:41")) for time in times]
    found = series(tmp_path, lines([("time", "rain", "flag"), *rows]), "subdaily")["B"]
    assert found.status.tolist() == [SUSPECT, OBSERVED, OBSERVED]
