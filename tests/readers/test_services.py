"""Each service's units, dates and flags, on made-up rows, and damage to any of them."""

import io
import re
import zipfile
from datetime import date, timedelta
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import made_up_services as made_up
from made_up_services import lines
from made_up_tables import depths, flags, network, read, write
from raingrid.config.reading import SeriesReading
from raingrid.errors import InputError
from raingrid.gauges.records import Status
from raingrid.readers import limits
from raingrid.readers.files import read_file
from raingrid.readers.services import registry
from raingrid.readers.services.registry import READERS

SAMPLES = made_up.DAILY | made_up.SUBDAILY
nan = np.nan


def marks(series):
    """The status of each step that is not simply observed."""
    return {int(step): Status(series.status[step]).name for step in np.flatnonzero(series.status)}


def test_each_sample_is_claimed_by_one_reader_and_a_plain_table_by_none():
    for name, sample in SAMPLES.items():
        assert sum(reader.matches(sample.encode()) for reader in READERS) == 1, name
    for plain in (
        b"STATION,DATE,PRCP\nSPRINGFIELD,2001-01-01,1\n",
        b"station,date,precipitation\n",
    ):
        assert not any(reader.matches(plain) for reader in READERS)


def test_the_reader_in_the_guide_works(tmp_path, monkeypatch):
    guide = (Path(__file__).parents[2] / "CONTRIBUTING.md").read_text("utf-8")
    guide = guide.split("## Add a reader")[1]
    sample, code = (re.search(rf"(?s)```{kind}\n(.*?)```", guide)[1] for kind in ("text", "python"))
    exec(code, vars(reader := ModuleType("made_up")))
    monkeypatch.setattr(registry, "READERS", (*READERS, reader))
    series = network(tmp_path, "id,lon,lat\n017,1,1\n", daily=sample).daily["017"]
    assert depths(series) == {"2001-01-12": 12.5, "2001-01-13": 900, "2001-01-14": 4}
    assert marks(series) == {1: "SUSPECT", 2: "ESTIMATED"}


@pytest.mark.parametrize("name", ["gsod", "gsod_op"])
def test_gsod_is_in_inches_and_flags_part_days(tmp_path, name):
    history = lines(
        '"USAF","WBAN","STATION NAME","CTRY","LAT","LON","ELEV(M)"',
        '"012345","99999","MADE UP","XX","+10.500","+020.500","+0009.0"',
    )
    found = network(tmp_path, history if name == "gsod_op" else None, daily=SAMPLES[name])
    series = found.daily["01234599999"]
    assert depths(series) == {"2001-01-13": 25.4, "2001-01-15": 12.7, "2001-01-17": 0}
    assert marks(series) == {2: "ESTIMATED"}
    assert flags(found) == [("01234599999", "incomplete_reading")]
    assert found.stations["elevation_m"].tolist() == [9]


@pytest.mark.parametrize(
    ("station_id", "written"),
    [("01234599999", "1.00"), ("XXM00000001", "254")],
    ids=["gsod", "ghcn"],
)
def test_noaa_units_survive_a_title_and_another_order(tmp_path, station_id, written):
    content = lines(
        "Rain", "DATE,PRCP_ATTRIBUTES,STATION,PRCP", f"2001-01-13,,{station_id},{written}"
    )
    assert read(tmp_path, content) == {station_id: {"2001-01-13": 25.4}}


def test_gsod_in_mm_must_be_said_to_be(tmp_path):
    metric = made_up.GSOD.replace("99.99", "999.9")
    with pytest.raises(InputError, match=r"line 3.*ordered in mm"):
        read(tmp_path, metric)
    assert list(read(tmp_path, metric, units="mm")["01234599999"].values()) == [1, 0.5, 0]


def test_knmi_is_in_tenths_with_positions_in_its_legend(tmp_path):
    found = network(tmp_path, None, daily=made_up.KNMI_DAILY, subdaily=made_up.KNMI_HOURLY)
    assert depths(found.daily["901"]) == {"2001-01-13": 12.5, "2001-01-14": 0}
    assert depths(found.subdaily["901"]) == {
        "2001-01-13T22:00": 0,
        "2001-01-13T23:00": 3.1,
        "2001-01-14T00:00": 0.2,
    }
    assert found.stations[["name", "elevation_m"]].values.tolist() == [
        ["Made Up", -1.9],
        ["VERZONNEN", 4],
    ]


def test_knmi_rain_gauges_are_read_the_next_morning_however_long_the_legend(tmp_path):
    legend = "# (KNMI)\n# STN  NAME\n" + "# 003  Made up, with a long name\n" * 700
    for content in (made_up.KNMI_GAUGE, legend + made_up.KNMI_GAUGE):
        assert read(tmp_path, content) == {"3": {"2001-01-13": 5.7}}


def test_meteo_france(tmp_path):
    hours = lines("NUM_POSTE;AAAAMMJJHH;RR1;QRR1", "01999001;2001011300;0.4;1")
    months = lines("NUM_POSTE;AAAAMM;RR;QRR", "01999001;200101;80.5;1", "01999001;200102;900;2")
    found = network(tmp_path, None, daily=made_up.METEO_FRANCE, subdaily=hours, monthly=months)
    series = found.daily["01999001"]
    assert depths(series) == {"2001-01-13": 12.5, "2001-01-14": 210, "2001-01-16": 0}
    assert marks(series) == {1: "SUSPECT"}
    assert depths(found.subdaily["01999001"]) == {"2001-01-12T23:00": 0.4}
    assert found.monthly.values.tolist() == [["01999001", 2001, 1, 80.5]]
    assert found.stations[["name", "elevation_m"]].values.tolist() == [["INVENTE", 534]]


@pytest.mark.parametrize("name", ["canada", "canada_old"])
def test_canada_flags_accumulations_and_doubt(tmp_path, name):
    found = network(tmp_path, None, daily=SAMPLES[name])
    series = found.daily["610X001"]
    np.testing.assert_array_equal(series.rain_mm, [1.5, 0, nan, nan, 30, nan, 2, nan, 4])
    assert marks(series) == {2: "ACCUMULATING", 3: "ACCUMULATING", 4: "ACCUMULATED", 6: "ESTIMATED"}
    assert flags(found) == [("610X001", "incomplete_reading")]
    assert found.stations["name"].tolist() == ["MADE UP"] * (2 if name == "canada" else 1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1"])
def test_canada_in_french_is_as_in_english(tmp_path, encoding):
    french = re.sub(r"(?<=\d)\.(?=\d)", ",", made_up.CANADA)
    for english, own in {
        "Station Name": "Nom de la Station",
        "Climate ID": "ID climatologique",
        "Date/Time": "Date/Heure",
        "Day": "Jour",
        "Total Rain": "Pluie tot.",
        "Total Precip": "Précip. tot.",
        "Flag": "Indicateur",
    }.items():
        french = french.replace(english, own)
    found = network(tmp_path, None, daily=french.encode(encoding)).daily["610X001"]
    expected = network(tmp_path, None, daily=made_up.CANADA).daily["610X001"]
    assert (depths(found), marks(found)) == (depths(expected), marks(expected))


def test_canada_without_its_snow(tmp_path):
    found = read(tmp_path, made_up.CANADA, columns={"rain_mm": "Total Rain (mm)"})
    assert list(found["610X001"].values()) == [0.2] * 9


@pytest.mark.parametrize(
    "content",
    [
        made_up.HPD_ARCHIVED,
        made_up.wet_hours_csv(),
        made_up.wet_hours_csv(lambda depth: f"{depth / 100:.2f}"),
        made_up.wet_hours_csv(lambda depth: f"{depth * 0.254:.2f}"),
    ],
    ids=["archived", "hundredths", "inches", "mm"],
)
def test_noaa_wet_hours_are_dry_between_but_for_brackets(tmp_path, content):
    found = network(tmp_path, "id,lon,lat\nCOOP:990001,1,1\n", subdaily=content)
    series = found.subdaily["COOP:990001"]
    assert (str(series.start), series.step_min) == ("2001-01-01T00:00", 60)
    first_hours = [0, 0, 2.54, 0, nan, nan, nan, nan, 0, nan, nan, 12.7, 0, 228.6]
    # February has no row, so the gauge was not working.
    expected = [*first_hours, *[0] * (744 - 14), *[nan] * 672, 5.08, *[0] * 743]
    np.testing.assert_allclose(series.rain_mm, expected, rtol=1e-6)
    assert marks(series) == {11: "ACCUMULATED", 13: "SUSPECT"}


def test_noaa_wet_quarter_hours_with_their_flags_in_one_column(tmp_path):
    content = lines(
        "STATION,DATE,QGAG,QPCP,QPCP_ATTRIBUTES",
        'A,2001-01-01T00:15:00,1.2,0.00,"g,,HT"',
        "A,2001-01-01T00:30:00,1.3,,",
        'A,2001-01-01T00:45:00,,0.10,",,HT"',
        'A,2001-01-01T01:15:00,,999.99,"{,,HT"',
    )
    assert list(read(tmp_path, content, "subdaily")["A"].values()) == [0, 0, 2.54, 0]


def test_noaa_gaps_with_no_flags_are_refused(tmp_path):
    content = lines("STATION,DATE,HPCP", "A,20010101 01:00,0.00", "A,20010101 05:00,999.99")
    with pytest.raises(InputError, match=r"line 3.*with its data flags"):
        read(tmp_path, content, "subdaily")


@pytest.mark.parametrize(
    ("content", "step_min"),
    [(made_up.HPD_HOURS, 60), (made_up.HPD_FIXED, 60), (made_up.HPD_QUARTERS, 15)],
    ids=["hours", "fixed", "quarters"],
)
def test_noaa_day_in_a_row(tmp_path, content, step_min):
    found = network(tmp_path, "id,lon,lat\nUSC00990001,1,1\n", subdaily=content)
    series = found.subdaily["USC00990001"]
    assert (str(series.start), series.step_min) == ("2001-01-13T00:00", step_min)
    expected = [2.54, nan, nan, 12.7, 228.6, *[0] * (1440 // step_min - 5)]
    np.testing.assert_allclose(series.rain_mm, expected, rtol=1e-6)
    assert marks(series) == {3: "ACCUMULATED", 4: "SUSPECT"}


@pytest.mark.parametrize("name", ["ghcnh", "ghcnh_by_year"])
def test_ghcnh_counts_each_hours_rain_once(tmp_path, name):
    series = network(tmp_path, None, subdaily=SAMPLES[name]).subdaily["XXW00099001"]
    assert (str(series.start), series.step_min) == ("2001-01-13T12:00", 60)
    np.testing.assert_allclose(series.rain_mm, [5.1, 3, 99, nan, 7.6], rtol=1e-6)
    assert marks(series) == {2: "SUSPECT", 4: "ACCUMULATED"}


def test_midas_half_days_make_a_daily_gauge_under_either_input(tmp_path):
    for kind in ("daily", "subdaily"):
        found = network(tmp_path, None, **{kind: made_up.MIDAS_HALF_DAYS})
        assert depths(found.daily["9"]) == {"2001-01-13": 3.5, "2001-01-14": 81}
        assert marks(found.daily["9"]) == {1: "SUSPECT"}
        assert flags(found) == [("9", "incomplete_reading"), ("9", "summed_to_days")]


def test_dwd_minutes_come_in_spells_and_in_mez_before_2000(tmp_path):
    assert read(tmp_path, made_up.DWD_MINUTES, "subdaily")["9"] == {
        "1999-12-31T22:56": 0,
        "1999-12-31T22:57": 0,
        "1999-12-31T22:58": 0.25,
        "2000-01-01T00:00": 0.1,
    }


def test_dwd_five_minutes_with_no_depth_are_dry_if_the_indicator_says_so(tmp_path):
    rows = ("9;200101130005;3;0;-999;eor", "9;200101130010;3;1;-999;eor")
    content = lines("STATIONS_ID;MESS_DATUM;QN_5min;RS_IND_05;RS_05;eor", *rows)
    assert read(tmp_path, content, "subdaily") == {"9": {"2001-01-13T00:00": 0}}


def dwd_zip(*rows):
    members = {
        "Metadaten_Geographie_00009.txt": "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge\n"
        "9;44;52.0;9.0\n",
        "Metadaten_Geraete_Niederschlagshoehe_00009.txt": "Stations_ID;Geo. Laenge [Grad];"
        "Geo. Breite [Grad];Stationshoehe [m];Geberhoehe ueber Grund [m]\n9;9.5;52.5;70;1\n",
        "produkt_nieder_tag_00009.txt": lines("STATIONS_ID;MESS_DATUM;QN_6;RS;eor", *rows),
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return packed.getvalue()


def test_dwd_historical_wins_and_instruments_do_not_place_a_gauge(tmp_path):
    files = {
        "tageswerte_RR_00009_akt.zip": dwd_zip("9;20010114;3;9.0;eor", "9;20010115;1;3.0;eor"),
        "tageswerte_RR_00009_hist.zip": dwd_zip("9;20010113;3;1.0;eor", "9;20010114;3;2.0;eor"),
    }
    found = network(tmp_path, None, daily=files)
    assert list(depths(found.daily["9"]).values()) == [1, 2, 3]
    assert found.stations["elevation_m"].tolist() == [44]
    assert flags(found) == [("9", "superseded")]


def test_ecad_sources_that_overlap(tmp_path):
    top = " STAID, SOUID, DATE, RR, Q_RR"
    files = {
        "RR_SOUID100001.txt": lines(top, "9,100001,20010113,10,0", "9,100001,20010114,900,1"),
        "RR_SOUID900001.txt": lines(top, "9,900001,20010113,14,0", "9,900001,20010114,20,0"),
    }
    found = network(tmp_path, "id,lon,lat\n9,1,1\n", daily=files)
    assert (list(depths(found.daily["9"]).values()), marks(found.daily["9"])) == ([1, 2], {})


# A header, and a row from the day's start and its end, and its rain in tenths of a mm.
DAILY_LAYOUTS = {
    "ghcn": ("", lambda a, b, n: f"XXM00000001,{b:%Y%m%d},PRCP,{n},,,7,0700"),
    "gsod": ("STATION,DATE,PRCP,FRSHTT", lambda a, b, n: f"01234599999,{a},{n / 254:.2f},0"),
    "knmi": ("STN,YYYYMMDD,RD", lambda a, b, n: f"3,{b:%Y%m%d},{n}"),
    "france": ("NUM_POSTE;AAAAMMJJ;RR", lambda a, b, n: f"1;{a:%Y%m%d};{n / 10}"),
    "canada": (
        "Climate ID,Date/Time,Day,Total Precip (mm),Total Precip Flag",
        lambda a, b, n: f"1,{a},{a.day},{n / 10},",
    ),
    "ecad": ("STAID,DATE,RR,Q_RR", lambda a, b, n: f"1,{a:%Y%m%d},{n},0"),
    "dwd": ("STATIONS_ID;MESS_DATUM;RS", lambda a, b, n: f"1;{a:%Y%m%d};{n / 10}"),
    "midas": ("ob_date,src_id,prcp_amt", lambda a, b, n: f"{b} 00:00:00,1,{n / 10}"),
}


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    first=st.dates(date(1850, 1, 1), date(2030, 1, 1)),
    half_inches=st.dictionaries(st.integers(0, 800), st.integers(0, 20), min_size=1, max_size=10),
)
def test_one_record_is_the_same_in_every_layout(tmp_path_factory, first, half_inches):
    tenths_mm = {first + timedelta(day): 127 * count for day, count in half_inches.items()}
    for name, (header, row) in DAILY_LAYOUTS.items():
        rows = [row(day, day + timedelta(1), n) for day, n in tenths_mm.items()]
        (found,) = read(tmp_path_factory.getbasetemp(), lines(header, *rows)).values()
        assert found == {str(day): n / 10 for day, n in tenths_mm.items()}, name


@pytest.mark.parametrize("name", ["ghcnh", "ghcn_by_station", "meteo_france"])
def test_a_long_file_reads_the_same_in_pieces(tmp_path, monkeypatch, name):
    kind = "daily" if name in made_up.DAILY else "subdaily"
    top, _, rows = SAMPLES[name].partition("\n")
    whole = read(tmp_path, f"{top}\n{rows * 2}", kind)
    monkeypatch.setattr(limits, "PIECE_BYTES", len(top) + len(rows))
    assert read(tmp_path, f"{top}\n{rows * 2}", kind) == whole


DAMAGE = st.tuples(
    st.floats(0, 1),
    st.sampled_from([0, 1, 1, 3, 40, 10**6]),
    st.text('0129,;|.-: \n"#Aa[é\0', max_size=3) | st.sampled_from(["1e99", "99999999999999"]),
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=300, derandomize=True, deadline=None)
@given(name=st.sampled_from(sorted(SAMPLES)), damages=st.lists(DAMAGE, min_size=1, max_size=3))
def test_any_damage_gives_rows_or_an_input_error(tmp_path_factory, name, damages):
    content = SAMPLES[name]
    for share, cut, inserted in damages:
        at = int(share * len(content))
        content = content[:at] + inserted + content[at + cut :]
    path = write(tmp_path_factory.getbasetemp(), "damaged.txt", content)
    try:
        found = read_file(
            path, "daily" if name in made_up.DAILY else "subdaily", SeriesReading(), None
        )
    except InputError as refusal:
        assert "damaged.txt" in str(refusal)
    else:
        assert found.rows or found.findings or found.stations
