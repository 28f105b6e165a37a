"""However a table is saved or typed, it reads as the clean one does, or is refused by line."""

import bz2
import csv
import gzip
import io
import lzma
import tarfile
import zipfile
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from made_up_tables import read, workbook, write
from raingrid.errors import InputError
from raingrid.readers import limits
from raingrid.readers.tables.table import read_table

HEAD = "station_id,date,rain_mm\n"
ROWS = "007,2001-02-12,1.5\n007,2001-02-13,0\n007,2001-02-15,25.4\n"
CLEAN = HEAD + ROWS
DAYS = {"2001-02-12": 1.5, "2001-02-13": 0, "2001-02-15": 25.4}


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(content):
    packed, entry = io.BytesIO(), tarfile.TarInfo("./rain.csv")
    entry.size = len(content)
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


SAME = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": ("Précipitations\n" + CLEAN).encode("cp1252"),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "tar": tarred(CLEAN.encode()),
    "zip": zipped(**{"a/rain.csv": CLEAN, "README.txt": "Made up.", "__MACOSX/._a": "\0"}),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("25.4", '"25,4"'),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "titles": "Rain by station, date and depth\nStation,007\nDate,2020-01-01\n\n,,\n" + CLEAN,
    "comments": "# made up\n" + HEAD + "# one, two, three, four\n" + ROWS,
    "commented header": "# " + CLEAN,
    "footer": CLEAN + "\nTotal,,26.9\nSource: made up in 2020\n",
    "joined files": CLEAN + CLEAN,
    "units row": "Site,Date,Rain\n,,mm\n" + ROWS,
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "other headings": "Gauge No.,Obs Date,Rainfall amount (millimetres)\n" + ROWS,
    "camel case": "StationID,DATE,PrecipMM\n" + ROWS,
    "excel's zeros": CLEAN.replace("007", '"=""007"""'),
    "out of order": HEAD + "".join(reversed(ROWS.splitlines(True))),
    "gap marks": CLEAN
    + "".join(
        f"007,2001-03-0{n},{mark}\n"
        for n, mark in enumerate(["-999", "NA", "", "-9999.0", "M", "---", "-99.9", "#N/A"], 1)
    ),
    "trace": CLEAN.replace(",0\n", ",Tr\n"),
    "unit in a cell": CLEAN.replace("25.4", "1 in").replace("1.5", "1.5mm"),
    "tenths": "id,date,RR (0.1 mm)\n007,20010212,15\n007,20010213,0\n007,20010215,254\n",
    "parts": "id,Year,Month,Day,rain\n007,2001,2,12,1.5\n007,2001,Feb,13,0\n007,2001,02,15,25.4",
    "serial dates": "id,date,rain\n007,36934,1.5\n007,36935,0\n007,36937,25.4\n",
    "day of year": "id,year,doy,rain\n007,2001,43,1.5\n007,2001,44,0\n007,2001,46,25.4",
    "wide": "Date,007,Notes\n2001-02-12,1.5,wet\n2001-02-13,0,\n2001-02-15,25.4,\n",
    "wide, from pandas": ",007\n2001-02-12,1.5\n2001-02-13,0\n2001-02-15,25.4\n",
    "time of reading": HEAD + ROWS.replace("2,", "2 09:00,").replace("3,", "3T00:00+01:00,"),
}


@pytest.mark.parametrize("way", SAME)
def test_reads_as_the_clean_file(tmp_path, way):
    assert read(tmp_path, SAME[way]) == {"007": DAYS}


REFUSED = {
    "a word": (CLEAN.replace("25.4", "wet"), 4, "'wet' in column 'rain_mm' is not a number"),
    "below titles": ("Title\n\n" + HEAD + "\n" + ROWS.replace("25.4", "x"), 7, "not a number"),
    "below a long cell": ('id,date,rain,note\nA,2001-01-01,1,"a\nb"\nA,2001-01-02,x,\n', 4, "'x'"),
    "infinity": (CLEAN.replace("25.4", "inf"), 4, "not a number"),
    "no such day": (CLEAN.replace("02-15", "02-30"), 4, "not a date"),
    "no such day in parts": ("year,month,day,rain\n2001,2,28,1\n2001,2,29,1\n", 3, "past the end"),
    "year 202": (CLEAN.replace("2001-02-13", "0202-02-13"), 3, "outside the years 1700 to 2200"),
    "year 202, spelt": ("date,rain\n13/01/2001,1\n14/01/0202,1\n", 3, "outside the years"),
    "either order": ("date,rain\n01/01/2001,1\n01/02/2001,2\n", 3, "2001-02-01 or 2001-01-02"),
    "both orders": ("date,rain\n13/01/2001,1\n14/01/2001,1\n01/15/2001,2\n", 4, "not a date"),
    "bare decimal comma": (CLEAN.replace("25.4", "25,4"), 4, "4 cells under 3 headings"),
    "hidden by a last comma": ("id,date,rain,\nA,2001-01-01,1,\nA,2001-01-02,2,5\n", 3, "4 cells"),
    "thousands or decimals": ('date,rain\n2001-01-01,"1,250"\n', 2, "could be 1.25 or 1250"),
    "open quote": (HEAD + '"' + ROWS, 2, "not closed"),
    "two rains": ("date,rain,precipitation\n2001-01-01,1,2\n", 1, "could each be rain_mm"),
    "intensity": ("date,rain (mm/h)\n2001-01-01,1\n", 1, "is not a depth"),
    "no rain": ("id,date,wind\nA,2001-01-01,1\n", 1, "no column for rain_mm"),
    "no header": (ROWS, 1, "no header row"),
    "error page": ("<!DOCTYPE html>\n<p>Not found, sorry</p>", 1, "web page"),
    "cut short": (gzip.compress(CLEAN.encode())[:-9], None, "cut short"),
    "no rows": (HEAD, None, "holds no rain"),
    "nothing": ("", None, "empty"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_refusal_names_file_line_and_cause(tmp_path, fault):
    content, line, cause = REFUSED[fault]
    with pytest.raises(InputError) as refusal:
        read(tmp_path, content)
    assert (str(refusal.value.path), refusal.value.line) == (str(tmp_path / "rain.csv"), line)
    assert cause in refusal.value.cause


def test_settings_settle_what_the_file_does_not(tmp_path):
    content = "Пост;Когда;Сколько\nЛес;01/02/2001;1,250\nЛес;02/02/2001;888,0\nЛес;03/02/2001;нет\n"
    options = {
        "columns": {"station_id": "пост", "date": "Когда", "rain_mm": "Сколько"},
        "encoding": "cp1251",
        "date_order": "dmy",
        "decimal": ",",
        "missing": [888, "нет"],
        "units": "in",
    }
    assert read(tmp_path, content.encode("cp1251"), **options) == {"Лес": {"2001-02-01": 31.75}}


def test_a_setting_at_odds_with_the_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="is in mm, but the units setting is in"):
        read(tmp_path, CLEAN, units="in")
    with pytest.raises(InputError, match="did you mean rain_mm"):
        read(tmp_path, CLEAN, columns={"rain": "x"})


@pytest.mark.parametrize(
    "top", ["date,Rain (in)", "date,precip_inches", "Rain in inches\ndate,rain"]
)
def test_inches(tmp_path, top):
    content = f"{top}\n2001-01-01,0.5\n2001-01-02,-99.99\n"
    assert read(tmp_path, content) == {"rain": {"2001-01-01": 12.7}}


def test_likely_inches_with_no_unit_are_warned_of(tmp_path, caplog):
    days = pd.date_range("2001-01-01", periods=800)
    read(tmp_path, pd.DataFrame({"date": days, "rain": np.arange(800) % 7 / 4}).to_csv(index=False))
    assert "may be inches" in caplog.text


def test_a_heading_may_give_the_order_of_dates(tmp_path):
    assert read(tmp_path, "Date (mm/dd/yyyy),rain\n01/02/2001,1\n") == {"rain": {"2001-01-02": 1}}


def test_two_digit_years_are_warned_of(tmp_path, caplog):
    assert read(tmp_path, "date,rain\n01-Jan-95,1\n") == {"rain": {"1995-01-01": 1}}
    assert "two digits" in caplog.text


def test_dates_that_a_spreadsheet_half_converted_are_refused(tmp_path):
    days = [date(2001, 3, 1) + timedelta(n) for n in range(40)]
    cells = [date(2001, day.day, day.month) if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days]
    with pytest.raises(InputError, match=r"line 14.*swapped by a spreadsheet"):
        read(tmp_path, workbook(rain=[["date", "rain"], *([cell, 1] for cell in cells)]))


def test_workbook_with_titles_typed_cells_and_other_sheets(tmp_path):
    rows = [["007", datetime.fromisoformat(day), mm] for day, mm in DAYS.items()]
    rain = [[], ["Made up"], ["Station", "Date", "Rain"], *rows]
    assert read(tmp_path, workbook(About=[["Nothing here"]], Rain=rain)) == {"007": DAYS}
    with pytest.raises(InputError, match="sheet Rain, line 7: 'wet'"):
        read(tmp_path, workbook(Rain=[*rain, ["007", date(2001, 3, 1), "wet"]]))


def test_a_sheet_for_each_gauge(tmp_path):
    book = workbook(**{name: [["date", "rain"], [date(2001, 1, 1), 1.234]] for name in "AB"})
    assert read(tmp_path, book, decimal=",") == {name: {"2001-01-01": 1.234} for name in "AB"}
    with pytest.raises(InputError, match="the sheets are A, B"):
        read(tmp_path, book, sheet="C")


@pytest.mark.parametrize(
    "dates", [pd.to_datetime, list, lambda days: pd.to_datetime(days).tz_localize("Asia/Tokyo")]
)
def test_parquet_long_and_wide(tmp_path, dates):
    wide = pd.DataFrame({"007": np.float32(list(DAYS.values()))}, dates(list(DAYS)))
    long = wide.rename_axis("date").reset_index().melt("date", None, "station_id", "rain_mm")
    assert read(tmp_path, wide.to_parquet()) == {"007": DAYS}
    assert read(tmp_path, long.astype({"station_id": "category"}).to_parquet()) == {"007": DAYS}


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("UNPACKED_BYTES", gzip.compress(CLEAN.encode() * 100)),
        ("UNPACKED_BYTES", zipped(rain=CLEAN * 100)),
        ("ROWS", CLEAN * 500),
        ("LINE_BYTES", CLEAN + "x" * 2500),
        ("COLUMNS", "date" + ",a" * 1001),
        ("ROWS_FOR_ONE_TIME", HEAD + ROWS * 1001),
    ],
    ids=["gzip", "zip", "rows", "line", "columns", "repeats"],
)
def test_limits_of_size(tmp_path, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, content)


def test_a_stray_cell_far_out_in_a_sheet_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="XFD1000000"):
        read(tmp_path, (tmp_path / "far.xlsx").read_bytes())


def test_read_table_gives_types_units_and_lines(tmp_path):
    path = write(tmp_path, "pe.csv", "Title\nMonth;PET (in);Duration\nJan;0,5;2h\n\n2;1;30 min\n")
    columns = {"month": "integer", "pe_mm": "number", "duration": "duration", "name": "text"}
    assert read_table(path, columns, optional=["name"]).to_dict("index") == {
        3: {"month": 1, "pe_mm": 12.7, "duration": 120},
        5: {"month": 2, "pe_mm": 25.4, "duration": 30},
    }
    with pytest.raises(InputError, match="line 2: column 'pe' has no value"):
        read_table(
            write(tmp_path, "pe.csv", "month,pe\n1,\n"), {"month": "integer", "pe_mm": "number"}
        )


DATE_FORMATS = [
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d%m%Y", "%Y/%m/%d", "%d%b%Y"),
    *("%d-%b-%Y", "%B %d, %Y", "%A %d %B %Y", "%m/%d/%Y 12:00:00 AM", "%Y-%m-%dT09:00:00.000Z"),
]


@settings(max_examples=80)
@given(
    first=st.dates(date(1800, 1, 1), date(2100, 1, 1)),
    tenths=st.lists(st.none() | st.integers(0, 20000), min_size=32, max_size=45),
    date_format=st.sampled_from(DATE_FORMATS),
    delimiter=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    station_id=st.sampled_from(["007", "Dún Mór", "a,b;c", "NA", "1e3", "Total"]),
    order=st.permutations(range(3)),
)
def test_any_dialect_gives_the_values_written(
    tmp_path_factory,
    first,
    tenths,
    date_format,
    delimiter,
    decimal,
    encoding,
    quoting,
    station_id,
    order,
):
    days = {first + timedelta(n): value for n, value in enumerate([1, *tenths, 1])}
    rows = [("Station", "Date", "Rainfall (mm)")]
    for day, value in days.items():
        depth = "" if value is None else str(value / 10).replace(".", decimal)
        rows.append((station_id, day.strftime(date_format), depth))
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(
        [row[n] for n in order] for row in rows
    )
    written = {str(day): value / 10 for day, value in days.items() if value is not None}
    found = read(tmp_path_factory.getbasetemp(), text.getvalue().encode(encoding))
    assert found == {station_id: pytest.approx(written, abs=1e-3)}  # float32, up to 2,000 mm


@settings(max_examples=200)
@given(
    way=st.sampled_from(list(SAME)),
    at=st.integers(0, 200),
    cut=st.integers(0, 5),
    junk=st.binary(max_size=3) | st.text(',;"\n -.:/09', max_size=3).map(str.encode),
)
def test_damage_is_read_or_refused_and_never_crashes(tmp_path_factory, way, at, cut, junk):
    content = SAME[way] if isinstance(SAME[way], bytes) else SAME[way].encode()
    at %= len(content)
    try:
        assert read(tmp_path_factory.getbasetemp(), content[:at] + junk + content[at + cut :])
    except InputError as refusal:
        assert "rain.csv" in str(refusal)
