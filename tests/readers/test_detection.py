"""Guesses need evidence, refusals give settings that work, and a Layout can be stated in full.

Every table here is made up.
"""

import re
import tomllib
from dataclasses import FrozenInstanceError, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from made_up_layouts import DAILY, FIVE_MINUTES, HOURLY, blocks, by_month, lines, long, made_up
from made_up_tables import flags, network, read, workbook, write
from raingrid.config.reading import Reading, SeriesReading
from raingrid.errors import InputError
from raingrid.readers.contents import layouts_read
from raingrid.readers.detect import detect
from raingrid.readers.files import kind_of_table, read_file
from raingrid.readers.network import read_network
from raingrid.readers.parse import parse
from raingrid.readers.series import read_records
from raingrid.readers.tables.sources import open_sources

CASES = Path(__file__).parents[3] / "shared/cases"
RAIN = (made_up("2001-01-01", "D", 730) * 3).round(1)
HOURS = made_up("2001-01-01", "h", 3000, wet_share=0.1)
WARMTH = (RAIN * 0 + 22 + np.random.default_rng(0).normal(0, 3, len(RAIN))).round(1)
FINNISH = "tammi helmi maalis huhti touko kesä heinä elo syys loka marras joulu".split()  # noqa: SIM905


def advised(refusal):
    """The [reading] tables that a refusal says would read the file."""
    return tomllib.loads(str(refusal).split("check that they are true:")[1])["reading"]


def only(found):
    (depths,) = found.values()
    return list(depths.values())


def read_as_advised(folder, content, kind="daily"):
    with pytest.raises(InputError) as refusal:
        read(folder, content, kind)
    return read(folder, content, kind, **advised(refusal.value)[kind])


def table(header, *columns, delimiter=",", when="%Y-%m-%d", index=RAIN.index):
    rows = zip(index.strftime(when), *columns, strict=False)
    return header + "\n" * bool(header) + lines(rows, delimiter)


def needs_cases(name):
    if not CASES.is_dir():
        pytest.skip("../shared/cases is absent")
    config = tomllib.loads((CASES / name / "config.toml").read_text())
    inputs = {kind: [CASES / name / file] for kind, file in config["inputs"].items()}
    return inputs, config["reading"]


@pytest.mark.parametrize(
    ("name", "total_mm", "largest_mm"),
    [
        ("airport_special_reports", 576.6, 6.6),
        ("aligned_text_names_with_spaces", 194.8, 20.07),
        ("column_by_place_with_title_position", 55.4, 41.2),
        ("counter_wraps", 576.6, 6.6),
        ("daily_rain_on_noon_rows", 5702.5, 42.7),
        ("degree_days_taken_for_day", 29.6, 1.8),
        ("doubled_tab_reads_evaporation", 5702.5, 42.7),
        ("headerless_first_row_lost", 76.9, 61.4),
        ("japanese_two_row_header", 5702.5, 42.7),
        ("korean_headings_wrong_advice", 32.2, 3.6),
        ("logger_notes_beside_rows", 7.8, 0.2),
        ("logger_tip_count_under_a_minute", 7.8, None),
        ("metres_per_hour", 576.6, 6.6),
        ("workbook_legend_under_rows", 194.8, 20.1),
    ],
)
def test_shared_cases_are_read_rightly(name, total_mm, largest_mm):
    inputs, reading = needs_cases(name)
    found = read_network(inputs, Reading(**reading), None)
    (series,) = {**found.daily, **found.subdaily}.values()
    assert np.nansum(series.rain_mm) == pytest.approx(total_mm, abs=0.06)
    assert not largest_mm or np.nanmax(series.rain_mm) == pytest.approx(largest_mm, abs=0.01)
    kind = kind_of_table(inputs.get("daily", inputs.get("subdaily"))[0])
    assert kind in inputs


def test_shared_cases_that_are_not_rain():
    inputs, reading = needs_cases("temperature_read_as_rain")
    with pytest.raises(InputError, match="holds no rain"):
        read_network(inputs, Reading(**reading), None)
    inputs, reading = needs_cases("moving_total_plain_heading")
    assert ("G1", "moving_total") in flags(read_network(inputs, Reading(**reading), None))


PLACES = [
    "Station: Inch, Co. Kerry",
    "Daily rainfall in Inch, Co. Kerry",
    "Rainfall from a five inch gauge",
    "Lafayette, IN",
    "Precipitation at Lafayette, IN",
    "Daily rainfall, Chiang Mai (CM)",
    "Station: Inches",
]


@pytest.mark.parametrize("title", PLACES)
def test_a_place_is_no_unit(tmp_path, title):
    assert only(read(tmp_path, f"{title}\n" + table("date,rain", RAIN))) == RAIN.tolist()


def test_a_unit_in_the_title_needs_the_support_of_the_values(tmp_path):
    inches = (RAIN * 3 / 25.4).round(2)
    stated = read(tmp_path, "Rainfall at Inch, in inches\n" + table("date,rain", inches))
    assert only(stated) == pytest.approx(inches * 25.4, abs=1e-3)
    with pytest.raises(InputError, match="may give in as the unit"):
        read(tmp_path, "Lafayette, IN\n" + table("date,rain", inches))
    for top in ("Rain in inches\ndate,rain", "date,rain (in)"):
        assert only(read_as_advised(tmp_path, table(top, RAIN * 5))) == pytest.approx(RAIN * 5)


@pytest.mark.parametrize("values", [WARMTH, WARMTH - 18], ids=["warm", "cold"])
def test_a_series_that_is_never_dry_is_not_rain(tmp_path, values):
    content = table("date,rain_mm", values.round(1))
    with pytest.raises(InputError, match="does not look like rain"):
        read(tmp_path, content)
    named = {"daily": {"columns": {"rain_mm": "rain_mm"}}}
    assert flags(network(tmp_path, reading=named, daily={"B.csv": content})) == [("B", "not_rain")]


def test_one_gauge_that_is_not_rain_is_left_out(tmp_path):
    rows = [("007", *row) for row in RAIN.items()] + [("B", *row) for row in WARMTH.items()]
    found = network(tmp_path, daily=lines([("id", "date", "rain"), *rows]))
    assert list(found.daily) == ["007"] and ("B", "not_rain") in flags(found)


MISALIGNED = {
    "tabs doubled in the header": table("date\t\train\tevap", RAIN, WARMTH, delimiter="\t"),
    "tabs doubled in the rows": table("date\train\tevap", [""] * 730, RAIN, WARMTH, delimiter="\t"),
    "spaces over tabs": table("date  rain  evap", RAIN, WARMTH, delimiter="\t"),
    "R's row names": "date,rain\n"
    + lines((n, f"{day:%F}", mm) for n, (day, mm) in enumerate(RAIN.items(), 1)),
    "aligned names": "station     date         rain (mm)\n"
    + "".join(f"Ash Hill    {day:%F}   {mm:9}\n" for day, mm in RAIN.items()),
    "a row of labels": table("date,rain,note\n,amount,if any", RAIN, [""] * 730),
    "a key under the rows": table("date,rain", RAIN) + "\nKey,\nrain,as read at 9 am\n",
}


@pytest.mark.parametrize("way", MISALIGNED)
def test_rows_are_lined_up_with_their_header(tmp_path, way):
    assert only(read(tmp_path, MISALIGNED[way])) == RAIN.tolist()


def months_across(names):
    months = [days for year, _, _, days in by_month(RAIN) if year == 2001]
    return lines([["2001"], ["Pv", *names], *zip(range(1, 32), *months, strict=True)], ";")


IN_PARTS = zip(RAIN.index.year, RAIN.index.month, RAIN.index.day, WARMTH, RAIN, strict=True)
ADVISED = {
    "unknown headings": table("Ημερομηνία;Θερμοκρασία;Βροχή", WARMTH, RAIN, delimiter=";"),
    "unknown headings, with a name": "Trạm,Tên,Ngày,Mưa\n"
    + lines(("48820", "Hà Nội", f"{day:%d/%m/%Y}", mm) for day, mm in RAIN.items()),
    "unknown parts of a date": lines([("Év", "Hó", "Nap", "Hő", "Eső"), *IN_PARTS]),
    "no header": table("", WARMTH, RAIN),
    "an empty heading": table("date,,rain,evap", RAIN, WARMTH),
    "too few headings": table("date;rain", WARMTH, RAIN, WARMTH, delimiter=";"),
    "two marks": table("date,rain", RAIN) + "2003-01-01,n.v.\n2003-01-02,kaputt\n",
    "Buddhist years": "date,rain\n"
    + lines((f"{day:%d/%m}/{day.year + 543}", mm) for day, mm in RAIN.items()),
    "codes of elements": "date,element,value\n"
    + lines(
        row
        for day in RAIN.index
        for row in ((f"{day:%F}", "P24", RAIN[day]), (f"{day:%F}", "TMAX", WARMTH[day]))
    ),
    "a running total": table(
        "date,rain",
        [0, *RAIN.cumsum().round(1)],
        index=RAIN.index.insert(0, pd.Timestamp("2000-12-31")),
    ),
}


@pytest.mark.parametrize("way", ADVISED)
def test_the_settings_in_a_refusal_read_the_file(tmp_path, way):
    assert only(read_as_advised(tmp_path, ADVISED[way])) == RAIN.tolist()


def test_a_yearbook_in_an_unknown_language(tmp_path):
    content = months_across(FINNISH)
    assert only(read_as_advised(tmp_path, content)) == RAIN["2001"].tolist()
    assert only(read(tmp_path, content, month_names=FINNISH)) == RAIN["2001"].tolist()


def test_a_refusal_shows_the_layout_so_far(tmp_path):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, "Title\nDatum;Regen (mm)\n13.01.2001;1,5\n14.13.2001;2\n")
    shown = tomllib.loads(refusal.value.cause.split("[reading.daily]:")[1])
    assert (shown["delimiter"], shown["header_line"], shown["decimal"]) == (";", 2, ",")
    assert shown["columns"] == {"date": "Datum", "rain_mm": "Regen (mm)"}


STATED = {
    "digits that touch": (
        "".join(f"017{day:%y%j}{round(mm * 10):04}9\n" for day, mm in RAIN.items()),
        {
            "widths": [3, 5, 4, 1],
            "date_format": "%y%j",
            "units": "0.1mm",
            "columns": {"station_id": "column 1", "date": "column 2", "rain_mm": "column 3"},
        },
    ),
    "an odd delimiter, a long preamble and a footer": (
        "1~2\n" * 400 + table("α~β", RAIN, delimiter="~") + "Σ~99\n1~2\n",  # noqa: RUF001
        {"delimiter": "~", "header_line": 401, "footer_lines": 2, "columns": {"rain_mm": "β"}},
    ),
    "month names": (
        "pvm;sade\n"
        + lines(((f"{d.day}. {FINNISH[d.month - 1]} {d.year}", mm) for d, mm in RAIN.items()), ";"),
        {"month_names": FINNISH, "columns": {"date": "pvm"}},
    ),
    "days beside their flags": (
        lines(
            [y, m, *(cell for mm in days for cell in (mm, "k"))] for y, m, _, days in by_month(RAIN)
        ),
        {
            "header_line": 0,
            "shape": "days",
            "flags": {"k": "observed"},
            "columns": {
                "year": "column 1",
                "month": "column 2",
                "rain_mm": "columns 3-63 by 2",
                "status": "column 4",
            },
        },
    ),
}


@pytest.mark.parametrize("way", STATED)
def test_any_table_is_read_by_stating_its_layout(tmp_path, way, caplog):
    content, options = STATED[way]
    assert only(read(tmp_path, content, **options)) == RAIN.tolist()
    assert not caplog.text


def test_stated_flags_and_durations(tmp_path):
    content = "date,rain,q\n2001-01-13,1,\n2001-01-14,0,8\n2001-01-15,2,\n"
    assert only(read(tmp_path, content, columns={"status": "q"}, flags={"8": "missing"})) == [1, 2]
    stated = {"durations": ["1h", "1d"], "columns": {"rain_mm": "columns 2-3"}}
    maxima = {"B.csv": "Év,órás,napi\n2001,12,40\n2002,9,31\n"}
    found = network(tmp_path, reading={"maxima": stated}, maxima=maxima).maxima
    assert found[["year", "duration_min", "depth_mm"]].values.tolist()[:2] == [
        [2001, 60, 12],
        [2001, 1440, 40],
    ]


SHAPES = [("daily", name) for name in DAILY] + [("subdaily", n) for n in (*FIVE_MINUTES, *HOURLY)]


@pytest.mark.parametrize(("kind", "name"), SHAPES)
def test_a_detected_layout_reads_the_same_as_settings(tmp_path, kind, name):
    step = "D" if kind == "daily" else "h" if name in HOURLY else "5min"
    written = (DAILY if kind == "daily" else FIVE_MINUTES | HOURLY)[name]
    content = written(made_up("2001-01-01", step, 365 if kind == "daily" else 576))
    path = write(tmp_path, "B.csv", content)
    assert kind_of_table(path) == kind
    layout = read_file(path, kind, SeriesReading(), None).descriptions[0].layout
    stated = tomllib.loads("\n".join(layout.lines()))
    assert read(tmp_path, content, kind, "B.csv", **stated) == read(
        tmp_path, content, kind, "B.csv"
    )


def test_parse_follows_the_layout_and_not_the_headings(tmp_path):
    path = write(tmp_path, "B.csv", "date,rain,other\n01/13/2001,1,2\n")
    (source,) = open_sources(path, SeriesReading())
    layout = detect(source, "daily")
    with pytest.raises(FrozenInstanceError):
        layout.decimal = ","
    edited = replace(layout, rain=(layout.rain[0]._replace(place=2, unit="cm"),))
    assert [
        next(parse(source, each)).rows[0].values["rain_mm"][0] for each in (layout, edited)
    ] == [1, 20]


def test_like_files_share_a_layout_in_the_manifest(tmp_path):
    paths = [write(tmp_path, f"{name}.csv", table("date,rain", RAIN)) for name in "AB"]
    found = read_records(paths)
    (recorded,) = layouts_read(found.descriptions)
    assert (recorded["tables"], recorded["evidence"]["units"]) == (2, "assumed")
    assert found.assumed_units == {("A", "daily"), ("B", "daily")}


def test_a_yearbook_whose_unit_changes(tmp_path):
    content = blocks(RAIN["2001"] / 25.4, "Station: B\nRain in inches, {}\n")
    content += blocks(RAIN["2002"], "Rain in mm, {}\n")
    assert read(tmp_path, content)["B"] == pytest.approx(read(tmp_path, long(RAIN))["rain"])


@settings(max_examples=15, deadline=None)
@given(modulus=st.sampled_from([64, 100, 128, 177, 256, 1000]), seed=st.integers(0, 99))
def test_a_counter_that_wraps_loses_no_tip(tmp_path_factory, modulus, seed):
    rain = made_up("2001-01-01", "h", 3000, seed, wet_share=0.2).clip(upper=5)
    tips = (rain * 5).round().cumsum() % modulus
    found = read(
        tmp_path_factory.getbasetemp(), long(tips), "subdaily", running_total=True, tip_mm=0.2
    )
    assert sum(only(found)) == pytest.approx(
        rain[1:].sum(), abs=0.2 * 3000 / modulus * (modulus == 177) + 0.01
    )


@pytest.mark.parametrize("glitch", [[6553.5], [900, 900], [3.2], [0, 0, 0]])
def test_a_counter_that_glitches_gains_no_rain(tmp_path, glitch):
    total = (HOURS.cumsum() + 100).round(1)
    total.iloc[1500 : 1500 + len(glitch)] = glitch
    found = only(read(tmp_path, long(total), "subdaily", running_total=True))
    assert sum(found) == pytest.approx(HOURS[1:].sum(), abs=0.01)


def test_a_gauge_that_is_emptied_when_nearly_full_does_not_wrap(tmp_path):
    level, levels = 0, []
    for row, mm in enumerate(HOURS):
        level = 0 if level > 25 and not mm and row % 7 == 0 else level + mm
        levels.append(round(level, 1))
    found = read(tmp_path, long(pd.Series(levels, HOURS.index)), "subdaily", running_total=True)
    assert sum(only(found)) == pytest.approx(HOURS[1:].sum(), abs=0.01)


def test_a_moving_total_is_a_finding(tmp_path):
    moving = HOURS.rolling(3, 1).sum().round(1)
    assert flags(network(tmp_path, subdaily={"B": long(moving)})) == [("B", "moving_total")]
    assert not flags(network(tmp_path, subdaily={"B": long(HOURS)}))


def test_a_formula_with_no_stored_value_is_refused(tmp_path):
    rows = [["date", "rain"], ["2001-01-13", 1], ["2001-01-14", 2]]
    assert only(read(tmp_path, workbook(B=[*rows, ["Total", "=SUM(B2:B3)"]]))) == [1, 2]
    for last in (["2001-01-15", "=B2*2"], ["=A3+1", 3]):
        with pytest.raises(InputError, match=r"line 4: a formula .* has no stored value"):
            read(tmp_path, workbook(B=[*rows, last]))


def test_five_digits_that_are_not_a_count_of_days(tmp_path):
    content = table("date,rain", RAIN, when="%y%m%d", index=pd.date_range("2011", periods=730))
    assert only(read(tmp_path, content, date_format="%y%m%d")) == RAIN.tolist()
    with pytest.raises(InputError, match="could be a date or a spreadsheet's count"):
        read(tmp_path, re.sub(r"(?m)^1", "", content))


@pytest.mark.parametrize("name", ["1998.csv", "1998-01.csv", "rain_1998.csv"])
def test_a_file_named_for_its_time_goes_by_its_folder(tmp_path, name):
    assert list(network(tmp_path, daily={f"B/{name}": table("date,rain", RAIN)}).daily) == ["B"]


def test_a_table_of_stations_with_no_header_keeps_its_first_row(tmp_path):
    stated = {"columns": {"station_id": "column 1", "lon": "column 2", "lat": "column 3"}}
    daily = "id,date,rain\nA,2001-01-01,1\nB,2001-01-01,2\n"
    found = network(tmp_path, "A,-8.1,52.1\nB,-8.3,52.4\n", None, {"stations": stated}, daily=daily)
    assert list(found.stations.index) == ["A", "B"]


IN_ROWS = lines((*f"{day:%Y %m %d}".split(), mm) for day, mm in RAIN.items())
PREAMBLES = {
    "a table of stations": "Name,Number,Latitude,Longitude\nAsh,1,-41.2,174.7\n\nRain: Daily\n"
    + table(
        "Date(NZST),Amount(mm),Deficit(mm),Freq", RAIN, WARMTH, ["D"] * 730, when="%Y%m%d:0900"
    ),
    "some headings unknown": "agno,mes,dia,valor\n" + IN_ROWS,
    "headings in two languages": "年/Year,月/Month,日/Day,數值/Value\n" + IN_ROWS,
    "a footer with a date": table("date,rain", RAIN)
    + "\nFlags:\n(v), read by hand\nSaved 01/01/2020\n",
}


@pytest.mark.parametrize("way", PREAMBLES)
def test_the_dates_show_where_the_table_is(tmp_path, way):
    assert only(read(tmp_path, PREAMBLES[way])) == RAIN.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "# precipitation in DE BILT\n" + IN_ROWS.replace(",", " "),
        table("date,rain", RAIN.replace(0, -1)),
    ],
    ids=["a title as wide as the rows", "-1 for a dry day"],
)
def test_what_would_be_misread_is_asked(tmp_path, content):
    assert only(read_as_advised(tmp_path, content)) == RAIN.tolist()


@pytest.mark.parametrize("date", ["2001,01-03", '200"-01-03', "2001-01-3x"])
def test_a_damaged_row_is_never_taken_for_the_header(tmp_path, date):
    with pytest.raises(InputError):
        read(tmp_path, table("Päivä,Sade", RAIN).replace("2001-01-03", date))


def test_blocks_share_what_one_alone_leaves_open(tmp_path):
    first = "Rain in cm\nStation: A\nid,date,rain\nA,13/01/2001,1\nA,14/01/2001,0\n"
    path = write(tmp_path, "all.csv", first + "\nStation: B\nid,date,rain\nB,01/02/2001,2\n")
    found = read_records([path]).daily["B"]
    assert (str(found.start), found.rain_mm.tolist()) == ("2001-02-01T00:00", [20])


def test_reports_between_an_airports_hourly_ones_are_left_out(tmp_path):
    routine = HOURS.set_axis(
        HOURS.index + pd.to_timedelta(np.where(HOURS.index.month < 3, 53, 56), "min")
    )
    so_far = (routine[routine > 0] * 0.6).round(2).shift(-21, freq="min")
    unvalued = pd.Series("M", pd.date_range("2001-01-01 00:05", periods=3000, freq="10min"))
    found = network(
        tmp_path, subdaily={"B": long(pd.concat([routine, so_far, unvalued]).sort_index())}
    )
    assert ("B", "interim_report") in flags(found) and found.subdaily["B"].step_min == 60
    assert np.nansum(found.subdaily["B"].rain_mm) == pytest.approx(HOURS.sum(), rel=0.04)


def test_a_weighing_gauges_noise_is_still_rain(tmp_path):
    noisy = (HOURS + np.random.default_rng(0).normal(0, 0.05, len(HOURS))).round(2)
    assert only(read(tmp_path, long(noisy, "rain_mm"), "subdaily")) == noisy.tolist()
