"""From files to a network: steps, repeats, ids, positions, and what is listed as left out."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from made_up_tables import STATIONS, depths, flags, network, read, write
from raingrid.config.reading import Reading
from raingrid.engine.jobs import CachedJobs, Fingerprint
from raingrid.errors import InputError
from raingrid.gauges.records import Status
from raingrid.readers import limits
from raingrid.readers.network import read_network
from raingrid.readers.sites import read_sites
from raingrid.storage.tables import load_network, load_table, save_network, save_table
from raingrid.writers.spreadsheet import read_own_csv, write_csv

HEAD = "station_id,date,rain_mm\n"
DAILY = HEAD + "007,2001-01-01,1\nB,2001-01-01,2\n"
IRISH = "EPSG:29903"


def logged(start, step, values, station_id="B"):
    times = pd.date_range(start, periods=len(values), freq=step)
    return "".join(f"{station_id},{time},{mm}\n" for time, mm in zip(times, values, strict=True))


def test_absent_rows_are_gaps_and_impossible_values_pass_on(tmp_path):
    series = network(tmp_path, daily=HEAD + "B,2001-01-01,-5\nB,2001-03-01,5000\n").daily["B"]
    assert len(series.rain_mm) == 60
    assert depths(series) == {"2001-01-01": -5, "2001-03-01": 5000}


def test_equal_repeats_merge_and_conflicts_are_dropped(tmp_path):
    files = {
        "a.csv": HEAD + logged("2001-01-01", "D", [1, 2, 3, ""]),
        "b.csv": HEAD + logged("2001-01-02", "D", [2, 30, 4]),
    }
    found = network(tmp_path, daily=files)
    assert depths(found.daily["B"]) == {"2001-01-01": 1, "2001-01-02": 2, "2001-01-04": 4}
    conflict = found.findings.set_index("flag").loc["conflicting_repeat"]
    assert (conflict["when"], conflict["value_mm"]) == ("2001-01-03", 30)


def test_what_is_left_out_is_listed(tmp_path):
    files = {
        "a.csv": DAILY + "B,,3\n,2001-01-02,3\nC,2001-01-01,1\nD,2001-01-01,1\n",
        "b.csv": "",
        "README.txt": "Made up.",
    }
    found = network(tmp_path, STATIONS + "C,Cedar,,\nE,Elm,-8,52\n", daily=files)
    assert list(found.stations.index) == list(found.daily) == ["007", "B"]
    assert sorted(found.findings[["flag", "station_id"]].values.tolist()) == [
        ["empty_file", ""],
        ["no_coordinates", "C"],
        ["no_date", "B"],
        ["no_records", "E"],
        ["no_station", ""],
        ["no_station", "D"],
        ["not_read", ""],
    ]
    assert "a.csv, line 4" in found.findings.set_index("flag").loc["no_date", "reason"]


def test_a_file_that_is_not_records_stops_the_build(tmp_path):
    with pytest.raises(InputError, match=r"new\.csv"):
        network(tmp_path, daily={"a.csv": DAILY, "new.csv": "Service unavailable"})


@pytest.mark.parametrize(
    "name",
    ["007.csv", "7.csv", "rain_007.csv", "007_2001.csv.gz", "ash_hill.txt", "gauge-7-daily.csv"],
)
def test_a_file_may_be_named_for_its_gauge(tmp_path, name):
    assert list(network(tmp_path, daily={name: "date,rain\n2001-01-01,1\n"}).daily) == ["007"]


def test_ids_that_differ_in_zeros_are_one_gauge_unless_a_file_has_both(tmp_path):
    assert list(network(tmp_path, daily=HEAD + "7,2001-01-01,1\n").daily) == ["007"]
    both = network(tmp_path, daily=DAILY + "7,2001-01-01,9\n")
    assert (depths(both.daily["007"]), flags(both)) == ({"2001-01-01": 1}, [("7", "no_station")])


def test_no_id_in_common_is_refused(tmp_path):
    with pytest.raises(InputError, match="the records have 'X', and the stations are '007', 'B'"):
        network(tmp_path, daily=HEAD + "X,2001-01-01,1\n")


def test_totals_over_several_days(tmp_path):
    daily = HEAD + logged("2001-01-01", "D", [1, 0, "", "", 5, ""])
    totals = (
        "station_id,end_date,total_mm,days\nB,2001-01-04,9,3\nB,2001-01-06,7,2\nB,2001-01-08,2,"
    )
    found = network(tmp_path, daily=daily, accumulations=totals)
    assert list(depths(found.daily["B"]).values()) == [1, 9, 5, 2]
    assert found.daily["B"].status.tolist() == [0, 3, 3, 4, 0, 0, 0, 4]
    assert flags(found) == [("B", "conflicting_total")]
    earlier = network(
        tmp_path, reading={"daily": {"stamps": "end"}}, daily=daily, accumulations=totals
    )
    assert earlier.daily["B"].start == np.datetime64("2000-12-31")
    assert earlier.daily["B"].status.tolist() == found.daily["B"].status.tolist()


@pytest.mark.parametrize("heading", ["end_date", "Date ending"])
def test_totals_follow_the_heading_of_their_own_gauges_days(tmp_path, heading):
    values = [1, "", "", 5]
    daily = {
        "a.csv": f"id,{heading},rain\n" + logged("2001-01-01", "D", values),
        "b.csv": HEAD + logged("2001-01-01", "D", values, "007"),
    }
    totals = "station_id,end_date,total_mm,days\nB,2001-01-03,9,2\n7,2001-01-03,9,2\n"
    found = network(tmp_path, daily=daily, accumulations=totals).daily
    assert depths(found["B"]) == {"2000-12-31": 1, "2001-01-02": 9, "2001-01-03": 5}
    assert depths(found["007"]) == {"2001-01-01": 1, "2001-01-03": 9, "2001-01-04": 5}


def test_a_column_of_flags(tmp_path, caplog):
    rows = "".join(
        f"B,2001-01-0{n},1,{flag}\n" for n, flag in enumerate(["", "E", "suspect", "Q7"], 1)
    )
    series = network(tmp_path, daily="id,date,rain,flag\n" + rows).daily["B"]
    assert series.status.tolist() == [0, Status.ESTIMATED, Status.SUSPECT, 0]
    assert "'Q7'" in caplog.text


@pytest.mark.parametrize(
    ("kind", "content", "cause"),
    [
        ("subdaily", HEAD + logged("2001-01-01", "D", [1, 2, 3]), "time step of B is 1d"),
        ("daily", HEAD + logged("2001-01-01", "h", [0] * 30), "readings 1h apart"),
        ("daily", "date,hour,rain\n2001-01-01,1,0\n2001-01-01,7,0\n", "readings 6h apart"),
        ("daily", HEAD + "".join(f"B,2001-01-01,{n}\n" for n in range(24)), "24 rows for each"),
        ("daily", HEAD + logged("2001-01-01", "MS", [80] * 24), "inputs.monthly"),
        ("monthly", HEAD + logged("2001-01-01", "D", [1] * 40), "inputs.daily"),
        ("subdaily", HEAD + logged("2001-01-01", "30s", [0] * 9), "30 seconds apart"),
        (
            "subdaily",
            HEAD + logged("2001-01-01", "min", [0] * 9) + "B,1701-01-01,0\n",
            "year wrong",
        ),
        ("maxima", "id,year,duration,depth,step\nB,2001,1h,9,1d\n", "step is 1d gives no 1h"),
        ("maxima", "id,year,duration,depth\nB,2001,24,9\n", "has no unit"),
    ],
    ids=lambda value: value[:25],
)
def test_a_record_of_another_step_is_refused(tmp_path, kind, content, cause):
    with pytest.raises(InputError, match=cause):
        network(tmp_path, **{kind: content})


@pytest.mark.parametrize(
    "content",
    [
        "time,rain\n2001-01-13 23:00,1\n2001-01-14 00:00,2\n",
        "time,rain\n2001-01-14T00:00+01:00,1\n2001-01-14T00:00Z,2\n",
        "End time,rain\n2001-01-13 24:00,1\n2001-01-14 01:00,2\n",
        "date,time,rain\n1/13/2001,11:00 PM,1\n1/14/2001,12:00 AM,2\n",
        "date,time,rain\n13.01.2001,2300,1\n14.01.2001,0,2\n",
        "year,month,day,hour,rain\n2001,1,13,23,1\n2001,1,13,24,2\n",
        "timestamp,rain\n2001011323,1\n2001011400,2\n",
        "datetime,rain\n2001-01-13 22:59:59.9,1\n2001-01-14 00:00:01,2\n",
    ],
)
def test_times_of_day(tmp_path, content):
    expected = {"2001-01-13T23:00": 1, "2001-01-14T00:00": 2}
    assert read(tmp_path, content, "subdaily") == {"rain": expected}


def test_finer_readings_are_summed_to_the_longest_lasting_step(tmp_path):
    hourly, finer = logged("2001-01-01", "h", [1] * 72), logged("2001-01-04", "10min", [1] * 147)
    found = network(tmp_path, subdaily=HEAD + hourly + finer)
    assert found.subdaily["B"].step_min == 60
    assert list(depths(found.subdaily["B"]).values()) == [1] * 72 + [6] * 24  # half an hour is over
    assert flags(found) == [("B", "other_step")]


def test_coarser_readings_are_never_taken_for_one_step(tmp_path):
    hourly, finer = logged("2001-01-01", "h", [6] * 48), logged("2001-01-03", "30min", [1] * 200)
    series = network(tmp_path, subdaily=HEAD + hourly + finer).subdaily["B"]
    assert series.status[:96].tolist() == [Status.ACCUMULATING, Status.ACCUMULATED] * 48
    assert not series.status[96:].any()


def test_a_reading_off_the_step(tmp_path):
    rows = logged("2001-01-01", "10min", range(20)).replace("00:30:00", "00:31:00")
    found = network(tmp_path, subdaily=HEAD + rows + "B,2001-01-01 01:02,50\n")
    assert found.subdaily["B"].rain_mm.tolist() == list(range(20))
    assert found.findings.query("flag == 'off_step'")["action"].tolist() == ["changed", "dropped"]


@pytest.mark.parametrize(
    "content",
    [
        "station_id,year,month,rain_mm\nB,2001,1,80\nB,2001,2,1200\n",
        'id,month,rain\nB,Jan 2001,80\nB,2001-02,"1,200.0"\n',
        "date,B\n2001-01-31,80\n2001-02-28,1200\n",
        "id,Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Total\nB,2001,80,1200\n",
    ],
)
def test_monthly_layouts(tmp_path, content):
    monthly = network(tmp_path, daily=DAILY, monthly=content).monthly
    assert monthly.values.tolist() == [["B", 2001, 1, 80], ["B", 2001, 2, 1200]]


@pytest.mark.parametrize(
    "content",
    [
        "station_id,year,duration_min,depth_mm\nB,2000,1440,30\nB,2001,60,10\nB,2001,1440,40\n",
        "id,Water year,Duration (h),Max\nB,2000/01,24,30\nB,2001/02,1,10\nB,2001/02,24,40\n",
        "id,year,depth_60min,1 day\nB,2000,,30\nB,2001,10,40\n",
        "year,duration,B\n2000,1d,30\n2001,1h,10\n2001,24h,40\n",
    ],
)
def test_maxima_are_fixed_in_years_with_no_duration_under_a_day(tmp_path, content):
    expected = [["B", 2000, 1440, 30, 1440], ["B", 2001, 60, 10, 0], ["B", 2001, 1440, 40, 0]]
    assert network(tmp_path, maxima=content).maxima.values.tolist() == expected
    stated = network(tmp_path, reading={"maxima": {"step": "sliding"}}, maxima=content)
    assert stated.maxima["step_min"].tolist() == [0, 0, 0]


def test_two_events_on_one_date_are_both_kept(tmp_path):
    content = "id,date,duration,depth\n" + "B,2001-07-14,1h,12\n" * 2 + "B,2001-07-14,1h,9\n"
    events = network(tmp_path, events=content).events
    assert events.values.tolist() == [["B", pd.Timestamp("2001-07-14"), 60, mm] for mm in (9, 12)]


@pytest.mark.parametrize(
    "stations",
    [
        "id,Latitude,Longitude,Altitude (ft)\nB,52.5,-8.25,1000\n",
        "id;lat;long;height\nB;52°30'N;8°15'W;304,8\n",
        "id,lat,lon,elev\nB,52.5,351.75,304.8\nB,52.5,351.75,304.8\nfar,0,170,0\n",
    ],
)
def test_positions(tmp_path, stations):
    found = network(tmp_path, stations, daily=DAILY)
    expected = Transformer.from_crs(4326, 32629, always_xy=True).transform(-8.25, 52.5)
    assert found.crs == "EPSG:32629"
    assert found.stations.loc[
        "B", ["easting", "northing", "elevation_m"]
    ].tolist() == pytest.approx([*expected, 304.8])


def test_eastings_in_another_crs_and_in_km(tmp_path):
    stations, reading = "id,x_km,y_km\nB,200,250\n", {"stations": {"crs": IRISH}}
    found = network(tmp_path, stations, "EPSG:2157", reading, daily=DAILY).stations
    # The two Irish grids share an origin, at these coordinates in each, to within their datums.
    assert found.loc["B", ["easting", "northing"]].tolist() == pytest.approx([6e5, 7.5e5], abs=100)


@pytest.mark.parametrize(
    ("stations", "crs", "line", "cause"),
    [
        ("id,lon,lat\nB,45.5,-120.1\n", None, 2, "swapped"),
        ("id,lon,lat\n007,-8,52\nB,52.5,-8.2\n", IRISH, 3, "swapped"),
        ("id,lon,lat\nB,200000,250000\n", IRISH, 2, "not degrees"),
        ("id,easting,northing\nB,200.1,250.3\n007,190,240\n", IRISH, 2, "in km"),
        ("id,easting,northing\nB,500.1,5750.3\n007,490,5740\n", "EPSG:32629", 2, "in km"),
        ("id,easting,northing\n007,190000,240000\nB,200.1,250.3\n", IRISH, 3, "in km"),
        ("id,x,y\nB,-8.2,52.5\n", IRISH, 2, "head them lon and lat"),
        ("id,easting,northing\nB,5750000,500000\n", "EPSG:25832", 2, "swapped"),
        ("id,easting,northing\nB,200000,250000\n", None, 2, "need a CRS"),
        ("id,lon,height\nB,-8,10\n", None, 1, "no column for lat"),
    ],
)
def test_slips_in_positions_are_named(tmp_path, stations, crs, line, cause):
    with pytest.raises(InputError, match=f"stations.csv, line {line}: .*{cause}"):
        network(tmp_path, stations, crs, daily=DAILY)


def test_one_swapped_gauge_shows_against_the_others(tmp_path):
    stations = "id,lon,lat\n" + "".join(f"{n},-8.{n},52.{n}\n" for n in range(6)) + "6,52.3,-8.3\n"
    with pytest.raises(InputError, match=r"line 8: gauge 6 .*swapped"):
        network(tmp_path, stations, daily=HEAD + "".join(f"{n},2001-01-01,1\n" for n in range(7)))


def test_eastings_of_an_unstated_crs_give_way_to_degrees(tmp_path, caplog):
    stations = "id,lon,lat,easting,northing\n007,-8,53.5,200000,250000\nB,-8,53.5,200000,250000\n"
    found = network(tmp_path, stations, "EPSG:2157", daily=DAILY).stations
    assert found["easting"].tolist() == pytest.approx([6e5, 6e5])
    assert "only lon and lat are used" in caplog.text


def test_a_station_listed_at_two_places_keeps_both(tmp_path):
    found = network(tmp_path, STATIONS + "B,Birch,-8.3,52.5\n", daily=DAILY)
    gauge = found.stations.loc["B"]
    assert gauge["other_northing"] - gauge["northing"] == pytest.approx(11_100, rel=0.01)  # 0.1°
    assert flags(found) == [("B", "repeated_station")]


def test_records_may_carry_their_stations(tmp_path):
    daily = "id,name,lon,lat,date,rain\n007,Ash Hill,-8.1,52.1,2001-01-01,1\n"
    daily += "B,Birch,-8.3,52.4,2001-01-01,1"
    expected = network(tmp_path, daily=DAILY).stations
    pd.testing.assert_frame_equal(network(tmp_path, None, daily=daily).stations, expected)
    with pytest.raises(InputError, match=r"inputs\.stations"):
        network(tmp_path, None, daily=DAILY)


@pytest.mark.parametrize("limit", ["GAUGES", "NETWORK_STEPS"])
def test_limits_of_a_network(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="limit"):
        network(tmp_path, daily=DAILY)


def test_sites(tmp_path):
    path = write(tmp_path, "sites.csv", "Name;Lon;Lat;X;Y\n01;-8;53,5;;\n;;;600000;700000\n")
    sites = read_sites(path, "EPSG:2157")
    assert sites["site_id"].tolist() == ["01", "2"]
    np.testing.assert_allclose(sites[["easting", "northing"]], [[6e5, 7.5e5], [6e5, 7e5]])
    for row, cause in (("a,,", "has no coordinates"), ("a,53,-8", "swapped")):
        with pytest.raises(InputError, match=f"line 2: site a .*{cause}"):
            read_sites(write(tmp_path, "sites.csv", f"id,lon,lat\n{row}\n"), IRISH)


@given(
    values=st.dictionaries(
        st.tuples(st.sampled_from(["007", "B"]), st.integers(0, 20)), st.integers(0, 99), min_size=1
    ),
    random=st.randoms(use_true_random=False),
)
def test_split_and_overlapping_files_give_the_one_tidy_file(tmp_path_factory, values, random):
    rows = {
        key: f"{key[0]},{np.datetime64('2000-02-20') + key[1]},{mm}\n" for key, mm in values.items()
    }
    files = dict.fromkeys(("a.csv", "b.csv", "c.csv"), HEAD)
    for row in random.sample(list(rows.values()), len(rows)):
        for name in random.sample(list(files), random.randint(1, 2)):
            files[name] += row
    found = network(tmp_path_factory.getbasetemp(), daily=files).daily
    assert {(key, day): mm for key in found for day, mm in depths(found[key]).items()} == {
        (key, str(np.datetime64("2000-02-20") + day)): mm for (key, day), mm in values.items()
    }


def test_only_new_or_changed_files_are_read_again(tmp_path, caplog):
    stations = write(tmp_path, "stations.csv", ("Été\n" + STATIONS).encode("cp1252"))
    first = write(tmp_path, "007.csv", "date,rain\n2001-01-01,1\n,2\n")
    second = write(tmp_path, "B.csv", first.read_text())

    def rebuild(files, **reading):
        inputs = {"stations": [stations], "daily": files}
        jobs = CachedJobs(tmp_path / "cache", lambda path: path.read_bytes().hex())
        save_network(read_network(inputs, Reading(**reading), None), tmp_path / "cold")
        caplog.clear()
        save_network(read_network(inputs, Reading(**reading), None, jobs), tmp_path / "warm")
        warm, cold = (Fingerprint(load_network(tmp_path / name), str) for name in ("warm", "cold"))
        assert warm.digest == cold.digest
        assert "Windows-1252" in caplog.text
        return jobs.counts["files_read"], jobs.counts["files_reused"]

    assert rebuild([first]) == (2, 0)
    assert rebuild([first, second]) == (1, 2)
    first.write_text("date,rain\n2001-01-01,5\n")
    assert rebuild([first, second]) == (1, 2)
    assert rebuild([first]) == (0, 2)
    assert rebuild([first, second]) == (1, 2)  # its entry had been pruned
    assert rebuild([first, second], daily={"units": "in"}) == (2, 1)
    for kept in (tmp_path / "cache").glob("*/*"):
        kept.write_bytes(kept.read_bytes()[:-20] + bytes(20))
    assert rebuild([first, second], daily={"units": "in"}) == (3, 0)


def test_the_store_loses_nothing(tmp_path):
    events = "id,time,duration,depth\nB,2001-07-14 15:30,1h,12.3\n"
    saved = network(
        tmp_path, daily=DAILY, subdaily=HEAD + logged("1901", "h", [1, "", 3]), events=events
    )
    save_network(saved, tmp_path / "network")
    loaded = load_network(tmp_path / "network")
    for name in ("stations", "monthly", "maxima", "events", "findings"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(saved, name))
    assert depths(loaded.subdaily["B"]) == {"1901-01-01T00:00": 1, "1901-01-01T02:00": 3}
    save_table(saved.stations, tmp_path / "table")
    pd.testing.assert_frame_equal(load_table(tmp_path / "table"), saved.stations)


@given(st.lists(st.text("=+-@'\",;\t\n a0é", min_size=1), min_size=1))
def test_written_text_is_never_a_formula_and_reads_back(tmp_path_factory, names):
    path = tmp_path_factory.getbasetemp() / "own.csv"
    write_csv(pd.DataFrame({"station_id": names, "mm": -0.1}), path)
    cells = pd.read_csv(io.BytesIO(path.read_bytes()), dtype=str)["station_id"]
    assert not cells.str.startswith(("=", "+", "-", "@", "\t")).any()
    assert read_own_csv(path).values.tolist() == [[name, -0.1] for name in names]


@pytest.mark.parametrize(
    ("in_records", "gauge"), [("18700", "18700"), ("Ash Hill", "Ash Hill"), ("x1", "X1")]
)
def test_the_id_is_the_column_that_matches_the_records(tmp_path, in_records, gauge):
    stations = "NAME,STNR,KEY,LAT,LON\nAsh Hill,18700,X1,52,-8\nBirch,18701,X2,52.2,-8\n"
    found = network(tmp_path, stations, daily=HEAD + f"{in_records},2001-01-01,1\n")
    assert found.stations["name"].to_dict() == {gauge: "Ash Hill"}


def test_a_title_or_a_folder_may_name_the_gauge(tmp_path):
    rows = "date,rain\n2001-01-01,1\n"
    files = {"export.csv": "Station name: Ash Hill\n" + rows, "B/2001.csv": rows}
    assert list(network(tmp_path, daily=files).daily) == ["007", "B"]


@pytest.mark.parametrize("last", ["C,Cedar,-8.2", "C,Cedar,-8.20,5", "C,Cedar,-8.20,", 'C,"Ced'])
def test_a_cut_row_is_refused(tmp_path, last):
    stations = "id,name,lon,lat\n" + "".join(f"{n},Made up,-8.10,52.{n}\n" for n in range(10, 22))
    with pytest.raises(InputError, match=r"stations\.csv, line 14: the last row is cut short"):
        network(tmp_path, stations + last, daily=DAILY)
    assert network(tmp_path, stations + "B,Birch,-8.20,52.30", daily=DAILY).daily


@pytest.mark.parametrize(
    "totals",
    ["id,start_date,days,total\nB,2001-01-02,3,9", "id,from,to,total\nB,2001-01-02,2001-01-04,9"],
)
def test_totals_dated_by_their_first_day(tmp_path, totals):
    series = network(tmp_path, daily=DAILY, accumulations=totals).daily["B"]
    assert (depths(series), series.status.tolist()) == (
        {"2001-01-01": 2, "2001-01-04": 9},
        [0, 3, 3, 4],
    )


def test_maxima_as_intensities_with_gaps(tmp_path):
    maxima = "Intensities in mm/h\nid,year,15min,2h\nB,2001,40,10\nB,2002,-99,-99.9\n"
    assert network(tmp_path, maxima=maxima).maxima["depth_mm"].tolist() == [10, 20]
