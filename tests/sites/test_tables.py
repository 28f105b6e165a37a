"""Tables of depths, in the services' layouts and as people type them. The values are made up."""

import logging

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from raingrid.errors import InputError
from raingrid.methods.table.model import TableModel
from raingrid.readers.depth_table import read_depth_table

DEPTHS = [[12, 18, 30], [24, 36, 60], [48, 72, 120]]  # 30 minutes, 1 hour and 1 day
ANNUAL, PARTIAL = ["2y", "10y", "100y"], ["ari2y", "ari10y", "ari100y"]

ATLAS_14 = """\
Point precipitation frequency estimates (millimeters)
NOAA Atlas 14 Volume 0 Version 0
Data type: Precipitation depth
Time series type: Partial duration
Location name (ESRI Maps): Made up, Texas, USA
Station Name: -
Latitude: 32.5 Degree
Longitude: -97.25 Degree
Elevation (USGS): 100 m


PRECIPITATION FREQUENCY ESTIMATES
by duration for ARI (years):, 2,10,100
30-min:, 12,18,30
60-min:, 24,36,60
24-hr:, 48,72,120

PRECIPITATION FREQUENCY ESTIMATES AT UPPER BOUND OF 90% CONFIDENCE INTERVAL
by duration for ARI (years):, 2,10,100
30-min:, 15,21,39
60-min:, 29,41,69
24-hr:, 58,82,150

Date/time (GMT):  Mon Jan  1 00:00:00 2001
"""
BOM = """\
Copyright Commonwealth of Australia 2016 Bureau of Meteorology

IFD Design Rainfall Intensity (mm/h)
Issued:,1 January 2001
Location Label:,
Requested coordinate:,Latitude,-33.5,Longitude,150.25
Nearest grid cell:,Latitude,33.5125 (S),Longitude,150.2375 (E)

,,Annual Exceedance Probability (AEP)
Duration,Duration in min,50%,0.1EY,1 in 100
30 min,30,24,36,60
1 hour,60,24,36,60
24 hour,1440,2,3,5
"""
HIRDS = """\
HIRDS V4 Depth-Duration-Frequency Results
Sitename: Made up
Coordinate system: WGS84
Longitude: 172.5
Latitude: -43.25
DDF Model,Parameters:, c,d,e,f,g,h,i
,Values:, -0.01,0.5,0.008,-0.006,0.3,-0.01,2.0
,Example:,Duration (hrs),ARI (yrs),x,y,Rainfall Depth (mm)
,,24,100,"=LOG($C10,EXP(1))",4.6,120

Rainfall depths (mm) :: Historical Data
ARI,AEP,30m,1h,24h
2,0.500,12,24,48
10,0.100,18,36,72
100,0.010,30,60,120
Depth standard error (mm) :: Historical Data
ARI,AEP,30m,1h,24h
2,0.500,1,2,4
"""
KOSTRA = """\
Niederschlagshöhen nach KOSTRA-DWD 2020
Dauerstufe;2 a;;10 a;;100 a;
;hN;rN;hN;rN;hN;rN
30 min;12,0;66,7;18,0;100,0;30,0;166,7
60 min;24,0;66,7;36,0;100,0;60,0;166,7
24 h;48,0;5,6;72,0;8,3;120,0;13,9
"""
TYPED = "duration,2,10,100\n30min,12,18,30\n1h,24,36,60\n1d,48,72,120\n"
LAYOUTS = {
    "atlas 14": (ATLAS_14, PARTIAL, (-97.25, 32.5)),
    "atlas 14, annual": (
        ATLAS_14.replace("ARI (years):, 2,10,100", "AEP:, '1/2,'1/10,'1/100").replace(
            "Partial duration", "Annual maximum"
        ),
        ANNUAL,
        (-97.25, 32.5),
    ),
    "bom": (BOM, ["2y", "ari10y", "100y"], (150.25, -33.5)),
    "hirds": (HIRDS, ANNUAL, (172.5, -43.25)),
    "kostra": (KOSTRA, PARTIAL, None),
    "typed": (TYPED, ANNUAL, None),
    "spaces": (TYPED.replace(",", "   ").replace("min", " min"), ANNUAL, None),
    "hours, unsorted": (
        "Duration (h)\tT=100\tT=10\tT=2\n24\t120\t72\t48\n\n0,5\t30\t18\t12\n1\t60\t36\t24\n",
        ANNUAL,
        None,
    ),
    "minutes across": (
        ",Duration (min)\nReturn period,30,60,1440\n2,12,24,48\n10,18,36,72\n100,30,60,120\n",
        ANNUAL,
        None,
    ),
    "one in": (TYPED.replace("2,10,100", "1 in 2,1 in 10,1:100 yr"), ANNUAL, None),
    "merged heading": (
        "Duration (h),Return period (years),,\n,2,10,100\n1/2,12,18,30\n1,24,36,60\n24,48,72,120\n",
        ANNUAL,
        None,
    ),
    "rows named first": (
        'T (years) \\ Duration (min),30,60,"1,440"\n2,12,24,48\n10,18,36,72\n100,30,60,120\n',
        ANNUAL,
        None,
    ),
    "markdown": (
        TYPED.replace(",", " | ").replace("100\n", "100\n---|---|---|---\n"),
        ANNUAL,
        None,
    ),
    "notes that are not units": (
        "Gauge: 5 inches wide\nIncludes 20% for climate\n" + TYPED + "Partial duration series\n",
        PARTIAL,
        None,
    ),
    "per cent": (",AEP (%)\n" + TYPED.replace("2,10,100", "50,10,1"), ANNUAL, None),
    "fractions": (",AEP\n" + TYPED.replace("2,10,100", "0.5,0.1,0.01"), ANNUAL, None),
    "a value a row": (
        "duration,recurrence_interval,depth_mm\n"
        + "".join(
            f"{duration},{years},{mm}\n"
            for duration, row in zip(("30min", "1h", "1d"), DEPTHS, strict=True)
            for years, mm in zip((2, 10, 100), row, strict=True)
        ),
        PARTIAL,
        None,
    ),
}


@pytest.fixture
def read(tmp_path):
    def call(text, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return read_depth_table(tmp_path / "table.csv", **options)

    return call


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_depths_by_its_own_kind_of_frequency(read, name):
    text, labels, lonlat = LAYOUTS[name]
    table = read(text)
    assert table.durations_min == [30, 60, 1440]
    assert [each.label for each in table.frequencies] == labels
    np.testing.assert_allclose(table.depths_mm, DEPTHS)
    assert table.lonlat == lonlat


def test_a_workbook_in_inches_an_hour(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Intensity (in/hr)"], ["Minutes", "2-yr", "100-yr"], [30, 2, 4], [120, 0.75, 1.5]):
        book.active.append(row)
    book.save(tmp_path / "idf.xlsx")
    depths_mm = read_depth_table(tmp_path / "idf.xlsx").depths_mm
    np.testing.assert_allclose(depths_mm, 25.4 * np.array([[1, 2], [1.5, 3]]))


def test_kostras_file_for_each_duration_needs_a_cell(tmp_path):
    for minutes, row in zip((30, 60, 1440), DEPTHS, strict=True):
        (tmp_path / f"StatRR_KOSTRA-DWD-2020_D{minutes:05}.csv").write_text(
            "INDEX_RC;HN_002A;HN_010A;HN_100A;RN_002A;UC_002A\n000000;-99,9;-99,9;-99,9;-99;-99\n"
            "099101;{},0;{},0;{},0;55,8;14\n".format(*row)
        )
    with pytest.raises(InputError, match="choose one with --station"):
        read_depth_table(tmp_path)
    table = read_depth_table(tmp_path, site_id="99101")
    assert [each.label for each in table.frequencies] == PARTIAL
    np.testing.assert_array_equal(table.depths_mm, DEPTHS)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1h,24,36,60", "1h,24,36,29", r"line 3: the cell for 1h and 100 years, '29'.*rarer"),
        ("1d,48", "1d,23", r"line 4: the cell for 1d and 2 years, '23'.*longer duration"),
        ("1h,24,36,", "1h,24,,", "line 3: the cell for 1h and 10 years, '', is not a number"),
        ("1h,", "1x,", "line 3: '1x' is not a duration"),
        ("30min,", "half an hour,", "line 2: 'half an hour' is not a duration"),
        ("1d,", "60min,", "line 4: .*differs from that on line 3"),
        ("duration,2,10,100\n", "", "no table of depths is found"),
    ],
)
def test_a_faulty_cell_is_named(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(TYPED.replace(old, new))


def test_the_advice_for_unmarked_intensities_works_and_guesses_are_shown(read, caplog):
    intensities = "minutes,1,10\n30,24,36\n60,20,30\n"
    with pytest.raises(InputError, match="--table-units mm/h"):
        read(intensities)
    with caplog.at_level(logging.INFO):
        table = read(intensities, units="mm/h")
    assert table.depths_mm.tolist() == [[12, 18], [20, 30]]
    assert "partial-duration series" in caplog.text
    assert [each.label for each in read(TYPED, series="partial").frequencies] == PARTIAL


def test_the_two_series_are_kept_apart(read):
    annual, partial = (TableModel.of(read(TYPED, series=each)) for each in ("annual", "partial"))
    assert annual.at(60, 2) == pytest.approx(24, rel=1e-12)
    assert partial.at(60, 1 / -np.expm1(-1 / 2)) == pytest.approx(24, rel=1e-12)
    assert not partial.covers(60, 2) and np.isnan(partial.at(60, 2))


@given(st.data(), st.integers(1, 5), st.integers(1, 5))
def test_any_rising_table_is_exact_at_its_cells_and_rises_between_them(data, rows, columns):
    rises = st.sampled_from([0, 0, 0.01, 0.3, 2, 9])
    depths_mm = 1 + data.draw(arrays(float, (rows, columns), elements=rises)).cumsum(0).cumsum(1)
    durations_min, periods = [5, 6, 60, 1440, 2880][:rows], [2, 5, 100, 110, 500][:columns]
    model = TableModel("", durations_min, periods, [], depths_mm.tolist())
    np.testing.assert_allclose([model.at(m, periods) for m in durations_min], depths_mm, rtol=1e-12)
    between = [
        model.at(minutes, np.geomspace(2, periods[-1], 40))
        for minutes in np.geomspace(5, durations_min[-1], 40)
    ]
    assert all((np.diff(np.log(between), axis=axis) >= -1e-11).all() for axis in (0, 1))
    assert np.isnan([model.at(4, 2), model.at(3000, 2), model.at(5, 1.9), model.at(5, 600)]).all()


def test_the_slope_has_no_step_at_a_cell(read):
    model, step = TableModel.of(read(TYPED)), 1e-6
    for before, at, after in (
        [model.at(60 + each, 30) for each in (-step, 0, step)],
        [model.at(200, 10 + each) for each in (-step, 0, step)],
    ):
        assert at - before == pytest.approx(after - at, rel=1e-4) and after > at


def test_kostras_rows_that_are_left_out_are_interpolated_closely(shared_data):
    path = shared_data / "official/kostra_2010r.csv.gz"
    whole = pd.read_csv(path, nrows=20_000).query("cell == 2022")
    model = TableModel.of(read_depth_table(path, lonlat=(8.29, 55.04)))
    rows = whole.set_index("duration_min").filter(like="ari")
    assert model.depths_mm[0] == rows.iloc[0].tolist()
    kept = model.durations_min[::2], model.recurrence_intervals[::2]
    thinned = TableModel("", kept[0], [], kept[1], np.array(model.depths_mm)[::2, ::2].tolist())
    periods = 1 / -np.expm1(-1 / np.array(model.recurrence_intervals))
    found = [thinned.at(minutes, periods) for minutes in model.durations_min[1:-1:2]]
    np.testing.assert_allclose(found, model.depths_mm[1:-1:2], rtol=0.03)
