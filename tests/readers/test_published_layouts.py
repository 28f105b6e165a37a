"""Made-up rows in each publisher's layout, for the flags and lists that real samples lack."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from made_up_tables import depths, flags, network, read, write
from raingrid.config.reading import SeriesReading
from raingrid.errors import InputError
from raingrid.gauges.records import Status
from raingrid.readers.files import read_file
from raingrid.readers.services.met_eireann_scan import scan

TITLE = "Station Name: MADE UP\nStation Height: 10 M \nLatitude:53.500  ,Longitude: -8.000\n\n"
GAUGE = TITLE + "date:  -  09 to 09 utc\n\ndate,ind,rain\n"
HOURLY = (
    TITLE + "date,ind,rain,ind,temp\n01-jan-2001 00:00,4,1.0,0,5\n01-jan-2001 01:00,2,0.0,4,5\n"
)


def irish_days(*cells):
    return "".join(f"{day:02}-jan-2001,{cell}\n" for day, cell in enumerate(cells, start=1))


def test_met_eireann_gauge_indicators(tmp_path):
    cells = (
        "0,1.0",
        "1,2.0",
        "4,0.0",
        "2, ",
        "2, ",
        "3,9.0",
        "2,1.0",
        "9,2.0",
        "2, ",
        "9, ",
        "8,1.0",
    )
    series = network(tmp_path, None, daily={"dly9.csv": GAUGE + irish_days(*cells)}).daily["9"]
    nan = np.nan
    np.testing.assert_array_equal(series.rain_mm, [1, 2, 0, nan, nan, 9, 1, 2, nan, nan, 1])
    assert series.status.tolist() == [0, 1, 0, 3, 3, 4, 5, 5, 0, 0, 1]


def test_met_eireann_weather_stations_have_another_key(tmp_path):
    top = TITLE + "date:  -  00 to 00 utc\n\ndate,ind,maxtp,ind,rain\n"
    rows = irish_days("4,9,1,0.1", "0,9,2,0.0", "0,9,8,0.0", "0,9,4,3.0")
    series = network(tmp_path, None, daily={"dly9.csv": top + rows}).daily["9"]
    assert list(depths(series).values()) == [0.1, 0, 3]
    assert series.status.tolist() == [0, 0, 0, Status.ESTIMATED]


def test_met_eireann_hours_end_at_their_stamps(tmp_path):
    series = network(tmp_path, None, subdaily={"hly9.csv": HOURLY}).subdaily["9"]
    assert depths(series) == {"2000-12-31T23:00": 1, "2001-01-01T00:00": 0}
    assert series.status.tolist() == [Status.ESTIMATED, 0]


def test_a_published_file_under_the_wrong_input_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"time step is 1h; give it as inputs\.subdaily"):
        network(tmp_path, daily=HOURLY)
    with pytest.raises(InputError, match=r"time step is 1d; these are daily records"):
        read(tmp_path, GAUGE + irish_days("0,1.0"), "subdaily")


def test_met_eireann_stations_are_in_irish_grid_whatever_the_grid(tmp_path):
    stations = (
        "county,station name,name,height(m),easting,northing,latitude,longitude,"
        "open year,close year,\n"
        "Offaly,9,BOG (ST.ANNE,S),10,200000,250000,53.5,-8.0,1950,1960\n"
        "Offaly,8,HILL,10,200000,250000,53.5,-8.0,1950,(null),\n"
    )
    found = network(tmp_path, stations, "EPSG:2157", daily={"dly9.csv": GAUGE + irish_days("0,1")})
    gauge = found.stations.loc["9"]
    assert gauge["name"] == "BOG (ST.ANNE,S)"
    # The origin of both Irish grids, to within their datums.
    assert gauge[["easting", "northing"]].tolist() == pytest.approx([6e5, 7.5e5], abs=100)


@pytest.mark.parametrize(
    "row", ["02-jan-2001,0,wet", "30-feb-2001,0,1.0", "02-jan-0202,0,1.0", "02-jan-2001,0,1,5"]
)
def test_met_eireann_faults_have_their_line(tmp_path, row):
    with pytest.raises(InputError, match="line 9"):
        read(tmp_path, GAUGE + irish_days("0,1.0") + row)


@settings(max_examples=200)
@given(
    first=st.dates(date(1700, 1, 1), date(2200, 1, 1)),
    cells=st.lists(
        st.tuples(st.sampled_from("0123489 "), st.sampled_from([" ", "0.0", "12.300", "7"])),
        min_size=1,
        max_size=6,
    ),
    monthly=st.booleans(),
    damage=st.none() | st.tuples(st.integers(0, 120), st.text('0139,.- \n"j', max_size=2)),
)
def test_the_compiled_reader_agrees_with_the_general_one(
    tmp_path_factory, first, cells, monthly, damage
):
    days = [first + timedelta(n) for n in range(len(cells))]
    stamps = [f"{day.year},{day.month}" if monthly else f"{day:%d-%b-%Y}".lower() for day in days]
    rows = "".join(
        f"{stamp},{mark},{mm}\n" for stamp, (mark, mm) in zip(stamps, cells, strict=True)
    )
    if damage is None:
        assert scan(rows.encode(), 0, 3 + monthly, 1 + monthly, 2 + monthly, monthly) is not None
    else:
        at = damage[0] % len(rows)
        rows = rows[:at] + damage[1] + rows[at + 1 :]
    top = GAUGE.replace("date,", "year,month,") if monthly else GAUGE
    path = write(tmp_path_factory.getbasetemp(), "dly9.csv", top + rows)

    def outcome(options):
        try:
            found = read_file(path, "monthly" if monthly else "daily", options, None)
        except InputError as refusal:
            return refusal.line
        return [(rows.kind, rows.values.tolist()) for rows in found.rows]

    # A mark of the user's own turns the compiled reader off.
    assert outcome(SeriesReading()) == outcome(SeriesReading(missing=["gap"]))


def dly_line(element, *cells):
    return f"XXM00000001200102{element}" + "".join([*cells, *["-9999   "] * 31][:31]) + "\n"


def test_ghcn_flags_and_totals(tmp_path):
    gap = "-9999   "
    dly = dly_line("PRCP", "   15  0", "    0T 0", "    0P 0", " 9000 G0") + dly_line(
        "TMAX", "  100  0"
    )
    dly += dly_line("MDPR", *[gap] * 6, "  120  0", gap, "  500 L0") + dly_line(
        "DAPR", *[gap] * 6, "    2  0"
    )
    stations = "XXM00000001  10.5000  -20.2500 -999.9    MADE UP".ljust(85) + "\n"
    found = network(tmp_path, stations, daily=dly)
    assert list(depths(found.daily["XXM00000001"]).values()) == [1.5, 0, 0, 900, 12]
    assert found.daily["XXM00000001"].status[:7].tolist() == [0, 0, 0, 2, 0, 3, 4]  # P is kept
    assert flags(found) == [("XXM00000001", "suspect_total")]
    assert found.stations["name"].tolist() == ["MADE UP"]
    assert found.stations["elevation_m"].isna().all()
    with pytest.raises(InputError, match="line 2"):
        read(tmp_path, dly[:400])


@pytest.mark.parametrize("written", ["  254", "25.4", "1.00"])
def test_ghcn_with_a_header_in_any_of_its_units(tmp_path, written):
    content = '"STATION","DATE","LATITUDE","LONGITUDE","PRCP","PRCP_ATTRIBUTES"\n'
    content += f'"XXM00000001","2001-01-01","10.5","20.5","{written}",",X,7,0700"\n'
    series = network(tmp_path, None, daily=content).daily["XXM00000001"]
    assert (depths(series), series.status[0]) == ({"2000-12-31": 25.4}, Status.SUSPECT)


@pytest.mark.parametrize(
    "content",
    [
        dly_line("PRCP", "  254  N", "   10  S").replace("XXM00000001", "XX10made001"),
        "XX10made001,20010201,PRCP,254,,,N,\nXX10made001,20010202,PRCP,10,,,S,\n",
        "STATION,DATE,PRCP,PRCP_ATTRIBUTES\n"
        'XX10made001,2001-02-01,254,",,N"\nXX10made001,2001-02-02,10,",,S,"\n',
    ],
    ids=["dly", "by_station", "header"],
)
def test_ghcn_lower_case_ids_and_synoptic_days(tmp_path, content):
    series = network(tmp_path, "id,lon,lat\nXX10made001,1,1\n", daily=content).daily["XX10made001"]
    assert depths(series) == {"2001-02-01": 25.4, "2001-02-02": 1}
    assert series.status.tolist() == [Status.OBSERVED, Status.ESTIMATED]


def test_ghcn_morning_readings_are_the_rain_of_the_day_before(tmp_path):
    rows = ("1,20010202,PRCP,10,,,7,0700", "1,20010203,PRCP,20,,,7,", "1,20010205,MDPR,30,,,7,")
    rows += ("1,20010205,DAPR,2,,,7,", "2,20010202,PRCP,40,,,7,1800")
    content = "".join(f"XXM0000000{row}\n" for row in rows)
    assert read(tmp_path, content) == {
        "XXM00000001": {"2001-02-01": 1, "2001-02-02": 2, "2001-02-04": 3},
        "XXM00000002": {"2001-02-02": 4},
    }
    assert min(read(tmp_path, content, stamps="start")["XXM00000001"]) == "2001-02-02"


@pytest.mark.parametrize("first", ["XXM00000001,20010201,PRCP,1O,,,7,", "XXM00000001,2001020"])
def test_a_damaged_first_row_of_ghcn_is_not_taken_for_a_title(tmp_path, first):
    with pytest.raises(InputError, match="line 1"):
        read(tmp_path, f"{first}\nXXM00000001,20010202,PRCP,10,,,7,\n")


def test_ghcn_gauges_joined_in_one_dly_file(tmp_path):
    content = dly_line("PRCP", "   15  0").replace("01200", "02200") + "\n"
    content += dly_line("PRCP", "-9999   ", "   25  0").rstrip()
    assert read(tmp_path, content) == {
        "XXM00000001": {"2001-02-02": 2.5},
        "XXM00000002": {"2001-02-01": 1.5},
    }


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (dly_line("PRCP", " 1 5   0"), "not a whole number"),
        (dly_line("PRCP", *["    0  0"] * 29), "past the end of the month"),
        (dly_line("PRCP").replace("200102", "200113"), "not a year and a month"),
    ],
    ids=["value", "day", "month"],
)
def test_ghcn_faults_have_their_line(tmp_path, line, cause):
    with pytest.raises(InputError, match=f"line 2.*{cause}"):
        read(tmp_path, dly_line("TMAX") + line)


def test_ghcn_companion_files_are_passed_over(tmp_path):
    files = {
        "XXM00000001.dly": dly_line("PRCP", "   15  0"),
        "ghcnd-stations.txt": "XXM00000001  10.5000  -20.2500   12.0    MADE UP\n"
        "XXM00000002  10.6000  -20.2500   15.0    MADE UP TOO\n",
        "renamed.txt": "XXM00000001  10.5000  -20.2500 PRCP 2001 2001\n",
        "ghcnd-countries.txt": "XX Made Up\nXY Made Up Too [Far Away]\n",
    }
    found = network(tmp_path, None, daily=files)
    assert found.stations["elevation_m"].tolist() == [12]
    assert flags(found) == [("", "not_read")] * 2


def test_ecad_list_and_flags(tmp_path):
    stations = (
        "EUROPEAN CLIMATE ASSESSMENT & DATASET (ECA&D)\n\n"
        "STAID,STANAME     ,CN,      LAT,       LON,HGHT\n\n"
        "    9,MADE UP, WEST   ,IE,+53:30:00,-008:00:00,  10\n"
    )
    rows = " SOUID,    DATE,   RR, Q_RR\n1,20010101,   15,    0\n"
    rows += "2,20010102,  900,    1\n2,20010103,-9999,    9\n"
    found = network(tmp_path, stations, "EPSG:2157", daily={"RR_STAID000009.txt": rows})
    assert found.stations.loc["9", "name"] == "MADE UP, WEST"
    assert found.stations.loc["9", ["easting", "northing"]].tolist() == pytest.approx([6e5, 7.5e5])
    assert depths(found.daily["9"]) == {"2001-01-01": 1.5, "2001-01-02": 90}
    assert found.daily["9"].status.tolist() == [0, Status.SUSPECT]


@pytest.mark.parametrize(
    "stations",
    [
        "Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname "
        "Bundesland\n----------- --------- ---\n"
        "00009 19500101 20200101      44     52.0000    9.0000 Groß Erdacht     Hessen\n",
        "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge;von_datum;bis_datum;Stationsname\n"
        "  9;  40.00; 52.1000;  9.1000;19500101;19591231;Alt\n"
        "  9;  44.00; 52.0000;  9.0000;19600101;  ;Groß Erdacht\n",
    ],
    ids=["list", "history"],
)
def test_dwd_stations_and_hours(tmp_path, stations):
    hours = "STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;WRTR;eor\n"
    hours += " 9;2001010101; 3; 0.4;1;6;eor\n 9;2001010102; 3;-999;1;6;eor\n"
    found = network(tmp_path, stations.encode("cp1252"), subdaily=hours)
    gauge = found.stations.loc["9"]
    assert (gauge["name"], gauge["elevation_m"], round(gauge["easting"])) == (
        "Groß Erdacht",
        44,
        500_000,
    )
    assert depths(found.subdaily["9"]) == {"2001-01-01T00:00": 0.4}
    assert flags(found) == []


def test_midas_versions_totals_and_metadata(tmp_path):
    top = "Conventions,G,BADC-CSV,1\ndata\n"
    stations = top + "src_id,station_name,station_file_name,"
    stations += "station_latitude,station_longitude,station_elevation\n"
    rows = top + "ob_date,id,version_num,ob_end_ctime,ob_day_cnt,src_id,prcp_amt,prcp_amt_q\n"
    rows += "2001-01-02 00:00:00,1,0,900,1,9,99,0\n2001-01-02 00:00:00,1,1,900,1,9,9.9,1209\n"
    rows += "2001-01-05 00:00:00,1,1,900,3,9,12,20009\n2001-01-06 00:00:00,1,1,900,1,9,NA,NA\n"
    found = network(
        tmp_path, stations + "00009,MADE UP,made-up,52,-1,30\nend data\n", daily=rows + "end data\n"
    )
    assert depths(found.daily["9"]) == {"2001-01-01": 9.9, "2001-01-04": 12}
    assert found.daily["9"].status.tolist() == [1, 3, 3, 4]
    assert found.stations.loc["9", ["name", "elevation_m"]].tolist() == ["MADE UP", 30]


def test_files_that_have_lost_columns_in_a_spreadsheet_keep_their_units_and_flags(tmp_path):
    gsod = "STATION,DATE,PRCP,PRCP_ATTRIBUTES\n3969099999,2001-01-13,0.5,G\n"
    canada = "Climate ID,Date/Time,Total Precip (mm),Total Precip Flag\n"
    canada += "70,2001-01-12,1,\n70,2001-01-13,0,C\n70,2001-01-14,9,A\n"
    stations = "id,lon,lat\n03969099999,-6,53\n70,-7,53\n"
    found = network(tmp_path, stations, daily={"a.csv": gsod, "b.csv": canada}).daily
    assert depths(found["03969099999"]) == {"2001-01-13": 12.7}
    assert found["70"].status.tolist() == [0, Status.ACCUMULATING, Status.ACCUMULATED]


def test_midas_status_digits(tmp_path):
    rows = "ob_date,id,version_num,ob_day_cnt,src_id,prcp_amt,prcp_amt_q\n"
    rows += "".join(f"2001-01-1{state},1,1,1,9,5,{state}09\n" for state in range(8))
    found = network(tmp_path, "id,lon,lat\n9,-1,52\n", daily=rows).daily["9"]
    assert found.status.tolist() == [0, Status.SUSPECT, *[Status.ESTIMATED] * 4, 0, 0]


def cf_series(layout):
    days = pd.date_range("2001-01-01", periods=2).to_numpy()
    rain = {"standard_name": "precipitation_amount", "units": "kg m-2"}
    stations = {
        "code": ("station", np.array(["007", "B"], "S"), {"cf_role": "timeseries_id"}),
        "lon": ("station", [-8.1, -8.3], {"units": "degrees_east"}),
        "lat": ("station", [52.1, 52.4], {"units": "degrees_north"}),
    }
    values = np.float32([[1.1, np.nan], [3, 4]])
    flux = {"standard_name": "precipitation_flux", "units": "kg m-2 s-1"}
    bounds = np.column_stack([days, days + np.timedelta64(1, "D")])
    ends = ("time", bounds[:, 1], {"bounds": "ends"})
    ragged = {"v": ("obs", [1.1, 3, 4], rain), "time": ("obs", days[[0, 0, 1]])}
    variables = {
        "orthogonal": {"v": (("station", "time"), values, rain), "time": days},
        "flux": {"v": (("time", "station"), values.T / 86400, flux), "time": days},
        "bounds": {
            "v": (("station", "time"), values, rain),
            "time": ends,
            "ends": (("time", "two"), bounds),
        },
        "contiguous": {**ragged, "size": ("station", [1, 2], {"sample_dimension": "obs"})},
        "indexed": {**ragged, "of": ("obs", [0, 1, 1], {"instance_dimension": "station"})},
    }
    dataset = xr.Dataset({**stations, **variables[layout]})
    dataset["time"].encoding["units"] = "hours since 2000-01-01"
    return dataset


@pytest.mark.parametrize("layout", ["orthogonal", "flux", "bounds", "contiguous", "indexed"])
def test_cf_netcdf(tmp_path, layout):
    cf_series(layout).to_netcdf(
        tmp_path / "cf.nc", format="NETCDF3_64BIT" if layout == "flux" else None
    )
    found = network(tmp_path, None, daily=(tmp_path / "cf.nc").read_bytes())
    assert {key: depths(series) for key, series in found.daily.items()} == {
        "007": {"2001-01-01": 1.1},
        "B": {"2001-01-01": 3, "2001-01-02": 4},
    }
    tidy = network(tmp_path, daily="date,007,B\n2001-01-01,1,1\n")
    assert found.stations["easting"].tolist() == tidy.stations["easting"].tolist()


def test_netcdf_of_one_station_and_with_no_units(tmp_path):
    dataset = cf_series("orthogonal").isel(station=1)
    dataset.to_netcdf(tmp_path / "one.nc")
    assert read(tmp_path, (tmp_path / "one.nc").read_bytes()) == {
        "B": {"2001-01-01": 3, "2001-01-02": 4}
    }
    del dataset["v"].attrs["units"]
    dataset.to_netcdf(tmp_path / "bare.nc")
    with pytest.raises(InputError, match="not a depth or a rate"):
        read(tmp_path, (tmp_path / "bare.nc").read_bytes())
