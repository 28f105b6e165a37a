"""One made-up record, written as services, yearbooks and loggers write theirs, reads the same."""

import gzip
import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from made_up_layouts import (
    DAILY,
    ENGLISH,
    FIVE_MINUTES,
    HOURLY,
    TIPS,
    ana,
    blocks,
    by_month,
    funceme,
    hours_across,
    lines,
    long,
    made_up,
    rdb,
    running,
    tip_times,
)
from made_up_tables import depths, flags, network, read, write
from raingrid.config.reading import SeriesReading
from raingrid.errors import InputError
from raingrid.gauges.records import Status
from raingrid.gauges.windows import peaks_between
from raingrid.readers import limits
from raingrid.readers.files import read_file
from raingrid.readers.series import read_series
from raingrid.readers.tables import notes
from raingrid.readers.tables.sources import AmbiguityError


def series_of(folder, content, kind, **options):
    path = write(folder, "B.csv", content)
    ((station_id, series),) = read_series([path], kind, SeriesReading(**options)).items()
    assert station_id == "B"
    return series


def assert_same(series, rain):
    assert (series.times == rain.index.to_numpy()).all()
    np.testing.assert_allclose(series.rain_mm, rain, atol=1e-4)


@pytest.mark.parametrize("layout", DAILY)
def test_daily_layouts(tmp_path, layout):
    rain = made_up("1999-01-01", "D", 731, seed=len(layout))
    assert_same(series_of(tmp_path, DAILY[layout](rain), "daily"), rain)


@pytest.mark.parametrize("layout", [*FIVE_MINUTES, *HOURLY])
def test_subdaily_layouts(tmp_path, layout):
    rain = made_up("2001-07-14", "h" if layout in HOURLY else "5min", 576, seed=len(layout))
    assert_same(series_of(tmp_path, (FIVE_MINUTES | HOURLY)[layout](rain), "subdaily"), rain)


@pytest.mark.parametrize("layout", TIPS)
def test_tips_are_summed(tmp_path, layout):
    rain, (written, options) = made_up("2001-07-14", "5min", 576), TIPS[layout]
    content = written(tip_times(rain))
    assert_same(series_of(tmp_path, content, "subdaily", step="5min", **options), rain)
    by_minute = series_of(tmp_path, content, "subdaily", **options)
    assert (by_minute.step_min, by_minute.rain_mm.sum()) == (1, pytest.approx(rain.sum()))


@pytest.mark.parametrize(
    ("kind", "layouts", "step", "count", "windows"),
    [("daily", DAILY, "D", 365, [1, 5]), ("subdaily", FIVE_MINUTES, "5min", 576, [1, 12])],
)
def test_every_layout_gives_a_network_the_same_maxima(
    tmp_path, kind, layouts, step, count, windows
):
    rains = {key: made_up("2003-01-01", step, count, seed) for seed, key in enumerate(["G1", "G2"])}
    stations = lines([("id", "lon", "lat"), ("G1", -8, 52), ("G2", -7, 53)])
    for name, written in layouts.items():
        files = {}
        for key, rain in rains.items():
            content = written(rain)
            is_text = isinstance(content, str)
            files[f"{key}.dat"] = re.sub(r"\bB\b", key, content) if is_text else content
        found = getattr(network(tmp_path, stations, **{kind: files}), kind)
        for key, rain in rains.items():
            durations_min = [steps * found[key].step_min for steps in windows]
            peaks = peaks_between(found[key], durations_min, np.array([0]), np.array([count]))
            expected = [rain.rolling(steps).sum().max() for steps in windows]
            assert peaks[0][0] == pytest.approx(expected, abs=1e-4), name


@pytest.mark.parametrize(
    ("kind", "step", "resets"),
    [
        ("daily", "D", lambda times: times.to_period("M")),
        ("daily", "D", lambda times: times.year * 0),
        ("subdaily", "h", lambda times: times.date),
        ("subdaily", "10min", lambda times: times.floor("h")),
        ("subdaily", "5min", lambda times: np.arange(len(times)) // 173),
    ],
)
def test_running_totals_are_refused_or_differenced(tmp_path, kind, step, resets):
    rain = made_up("2001-01-01", step, 700)
    total = running(rain, resets(rain.index))
    content = long(total if kind == "daily" else total.shift(1, freq=step))
    with pytest.raises(AmbiguityError, match="running total") as refusal:
        series_of(tmp_path, content, kind)
    assert list(refusal.value.settings) == ["running_total"]
    assert_same(series_of(tmp_path, content, kind, running_total=True), rain)
    assert_same(series_of(tmp_path, long(rain), kind, running_total=True), rain)


def test_a_running_total_that_wavers_drops_out_and_is_emptied_in_part(tmp_path):
    totals = [500, 501, 500.9, 501, 0, 0, 503, 504, 300, 302]
    content = long(pd.Series(totals, pd.date_range("2001-01-01", periods=10)))
    found = network(tmp_path, reading={"daily": {"running_total": True}}, daily={"B": content})
    assert list(depths(found.daily["B"]).values()) == [1, 0, 0, 2, 1, 2]
    assert found.findings.query("flag == 'running_total'")["action"].tolist() == [
        "changed",
        "dropped",
    ]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago"])
@pytest.mark.parametrize("step", ["h", "15min"])
@pytest.mark.parametrize("order", ["as logged", "newest first", "sorted"])
def test_no_rain_is_lost_when_summer_time_ends(tmp_path, zone, step, order):
    rain = made_up("2001-10-27 18:00", step, 96, wet_share=0.9)
    local = rain.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    local = {
        "as logged": local,
        "newest first": local[::-1],
        "sorted": local.sort_index(kind="stable"),
    }
    assert_same(series_of(tmp_path, long(local[order]), "subdaily", timezone=zone), rain)
    with pytest.raises(AmbiguityError, match="summer time"):
        series_of(tmp_path, long(local[order]), "subdaily")


def test_times_with_a_zone_of_their_own_are_not_moved_again(tmp_path):
    rain = made_up("2001-10-27", "h", 96)
    for when in ("%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M %Z"):
        content = long(rain.tz_localize("UTC").tz_convert("Europe/Berlin"), when=when)
        assert_same(series_of(tmp_path, content, "subdaily", timezone="Europe/Berlin"), rain)


def test_a_clock_that_ignores_summer_time_is_noticed(tmp_path):
    rain = made_up("2001-03-24", "h", 96)
    with pytest.raises(InputError, match=r"line 28: .*standard time"):
        series_of(tmp_path, long(rain), "subdaily", timezone="Europe/Berlin")
    fixed = series_of(tmp_path, long(rain), "subdaily", timezone="+01:00")
    assert_same(fixed, rain.shift(-1, freq="h"))


def test_each_part_of_a_record_keeps_its_own_step(tmp_path):
    fine, coarse = made_up("2001-01-01", "30min", 48 * 181), made_up("2001-07-01", "h", 24 * 300)
    series = series_of(tmp_path, long(pd.concat([fine * 2, coarse]), "rain (mm/h)"), "subdaily")
    np.testing.assert_allclose(series.rain_mm[: len(fine)], fine, atol=1e-4)
    np.testing.assert_allclose(series.rain_mm[len(fine) + 1 :: 2], coarse, atol=1e-4)
    assert series.status[len(fine) :].tolist() == [Status.ACCUMULATING, Status.ACCUMULATED] * len(
        coarse
    )


def test_wet_rows_keep_their_outages_and_marked_gaps(tmp_path):
    rain = made_up("2001-01-01", "D", 1500)
    rain["2002-03-01":"2002-07-31"], rain["2003-01-05"] = 0, -999
    found = network(tmp_path, daily={"B": long(rain[rain != 0])})
    read_in = pd.Series(found.daily["B"].rain_mm, rain.index)
    assert read_in["2002-03-01":"2002-07-31"].isna().all()
    assert np.flatnonzero(read_in["2003"].isna()).tolist() == [4]
    assert flags(found) == [("B", "taken_as_dry"), ("B", "taken_as_gap")]
    stated = series_of(tmp_path, long(rain[rain > 0]), "daily", absent="missing")
    assert not (stated.rain_mm == 0).any()


def test_falls_above_a_threshold_are_not_the_only_wet_days(tmp_path, caplog):
    rain = made_up("2001-01-01", "D", 800) * 10
    assert not (series_of(tmp_path, long(rain[rain > 10]), "daily").rain_mm == 0).any()
    assert 'absent = "dry"' in caplog.text


def test_codes_flags_and_rain_on_a_day_that_does_not_exist(tmp_path):
    rain = made_up("2001-01-01", "D", 365)
    rain["2001-05-05"] = 999
    found = network(tmp_path, None, daily=funceme(rain).replace("888.0", "7.5", 1))
    assert np.flatnonzero(np.isnan(found.daily["B"].rain_mm)).tolist() == [124]
    assert flags(found) == [("B", "no_date")]
    flagged = series_of(tmp_path, ana(rain).replace(";1;\n", ";3;\n"), "daily")
    assert (flagged.status == Status.SUSPECT).tolist() == (rain.index.day == 31).tolist()


def test_a_yearbook_of_water_years(tmp_path):
    rain = made_up("1999-10-01", "D", 366)
    months = [days for *_, days in by_month(rain)]
    table = lines([["Day", *ENGLISH[9:], *ENGLISH[:9]], *zip(range(1, 32), *months, strict=True)])
    assert_same(series_of(tmp_path, "Year 1999/2000\n" + table, "daily"), rain)
    with pytest.raises(InputError, match="like 1991/92"):
        series_of(tmp_path, "Year 2000\n" + table, "daily")


def test_yearbook_blocks_of_several_gauges_or_of_no_year(tmp_path):
    rain = made_up("2001-01-01", "D", 365)
    content = blocks(rain, "Station: Ash Hill\nYear: {}\n") + blocks(rain * 2, "Station B1, {}\n")
    found = read(tmp_path, content)
    assert [max(found[key].values()) for key in ("Ash Hill", "B1")] == [rain.max(), rain.max() * 2]
    with pytest.raises(InputError, match=r"line 2: nothing says which year"):
        read(tmp_path, blocks(rain, ""))
    with pytest.raises(InputError, match="comes again"):
        read(tmp_path, blocks(rain, "{}\n") + blocks(rain, "Next\n"))


@pytest.mark.parametrize(
    ("head", "when"), [("Month,Day", "%b,%d"), ("Date", "%d-%b"), ("doy", "%j")]
)
def test_a_column_for_each_year(tmp_path, head, when):
    rain = made_up("1998-01-01", "D", 1826)
    table = rain.set_axis([rain.index.strftime(when), rain.index.year]).unstack()
    rows = [[head, *table.columns], *table.itertuples()]
    assert_same(series_of(tmp_path, lines(rows), "daily"), rain)


def test_gauges_of_one_name_in_two_places_stay_apart(tmp_path):
    content = funceme(made_up("2001-01-01", "D", 59))
    files = {"1.txt": content, "2.txt": content.replace("-4.5", "-6.5"), "3.txt": content}
    assert list(network(tmp_path, None, daily=files).daily) == [
        "B (-39.10, -4.50)",
        "B (-39.10, -6.50)",
    ]


def test_gauges_numbered_1_to_31_are_not_days(tmp_path):
    rows = [["date", *range(1, 32)], *([f"2001-01-{day:02}", *[day] * 31] for day in (1, 2, 13))]
    assert read(tmp_path, lines(rows))["31"] == {"2001-01-01": 1, "2001-01-02": 2, "2001-01-13": 13}


def test_rdb_of_several_sites_with_gaps(tmp_path):
    rain = made_up("2001-01-01", "D", 3)
    second = rdb(rain * 2, site="0123").replace("1_", "2_").replace("\t0.0\t", "\tEqp\t")
    found = read(tmp_path, rdb(rain) + second)
    assert [list(found[key].values()) for key in ("B", "0123")] == [[0.2, 0, 0.2], [0.4, 0.4]]
    with pytest.raises(InputError, match="line 13: 'wet'"):
        read(tmp_path, rdb(rain) + second.replace("Eqp", "wet"))


@pytest.mark.parametrize(
    ("title", "units"),
    [
        ("Niederschlag in 1/10 mm", ["0.1mm"]),
        ("Précipitations en dixièmes de mm", ["0.1mm"]),
        ("Rain in hundredths of an inch", ["0.01in"]),
        ("Units: in", ["in"]),
        ("Rainfall (in/hr)", ["in/h"]),
        ("Lluvia en pulgadas", ["in"]),
        ("Rain in mm/5min", ["mm"]),
        ("Rainfall in mm, converted from inches", ["mm"]),
        ("Rain in inches; snow in cm; dates are dd/mm/yyyy", ["in"]),
        ("Standard 8-inch gauge. Trace: less than 0.1 mm", []),
        ("0.1 mm tipping bucket in Cork", []),
    ],
)
def test_units_in_a_title(title, units):
    assert notes.units(title) == units


@pytest.mark.parametrize(
    ("content", "setting"),
    [
        ("time,intensity\n2001-01-01 00:00,1\n", "units"),
        ("Rain in mm or inches\ntime,rain\n2001-01-01 00:00,1\n", "units"),
        ("Values in mm/h\ntime,rain_mm\n2001-01-01 00:00,1\n", "units"),
        ("Rain in 0.1 mm\ntime,rain\n2001-01-01 00:00,1.5\n", "units"),
        ("time,tips\n2001-01-01 00:00,1\n", "tip_mm"),
        ("time,rain\n01/02/2001 00:00,1\n", "date_order"),
        ("time,rain\n2001-01-01 00:00,broken\n", "missing"),
    ],
)
def test_a_doubt_names_its_setting(tmp_path, content, setting):
    with pytest.raises(AmbiguityError, match=f"set reading.subdaily.{setting}") as refusal:
        network(tmp_path, subdaily=content)
    assert list(refusal.value.settings) == [setting]


def test_a_table_is_described(tmp_path):
    inches = made_up("2001", "h", 48) / 25.4
    path = write(tmp_path, "B.csv", "Rain in inches\n" + hours_across(inches))
    (described,) = read_file(path, "subdaily", SeriesReading(), None).descriptions
    assert str(described) == "B.csv: a day a row, with a column for each time of day; inches"
    assert (described.layout.evidence["units"], described.steps_min) == ("the title", [60])


@pytest.mark.parametrize("way", ["long", "utf-16", "gzip", "RDB", "TOA5", "yearbook", "parquet"])
def test_a_table_reads_the_same_in_pieces(tmp_path, monkeypatch, way):
    monkeypatch.setattr(limits, "PIECE_BYTES", 2001)
    monkeypatch.setattr(limits, "WHOLE_BYTES", 2001)
    monkeypatch.setattr(limits, "PIECE_CELLS", 50)
    rain = made_up("2001-01-01", "D", 365)
    text = "Rain in inches\n" + long(rain / 25.4, when="%m/%d/%Y").replace("\n", "\r\n")
    content = DAILY[way](rain) if way in DAILY else {
        "long": text,
        "utf-16": text.encode("utf-16"),
        "gzip": gzip.compress(text.encode()),
        "parquet": rain.rename("rain").rename_axis("date").reset_index().to_parquet(),
    }[way]  # fmt: skip
    assert_same(series_of(tmp_path, content, "daily"), rain)
    with pytest.raises(InputError, match="line 368: 'wet'"):
        series_of(tmp_path, text + "01/01/2002,wet\n", "daily")


@pytest.mark.parametrize("seed", range(3))
def test_damaged_layouts_are_read_or_refused(tmp_path, seed):
    random = np.random.default_rng(seed)
    days, steps = made_up("2001-01-01", "D", 365), made_up("2001-07-14", "h", 48)
    samples = [("daily", written(days), {}) for written in DAILY.values()]
    samples += [("subdaily", written(steps), {}) for written in (FIVE_MINUTES | HOURLY).values()]
    samples += [("subdaily", written(tip_times(steps)), own) for written, own in TIPS.values()]
    junk = [
        "",
        "\n",
        ",",
        ";",
        "\t",
        '"',
        " ",
        "-",
        "0",
        "99",
        "1e99",
        "x",
        "Feb",
        "2001",
        "\0",
        "é",
    ]
    settings = [{}, {}, {"running_total": True}, {"timezone": "Europe/Berlin"}, {"absent": "dry"}]
    for kind, content, options in samples:
        content = content if isinstance(content, bytes) else content.encode()
        for _ in range(random.integers(1, 4)):
            at, cut = int(random.random() ** 3 * len(content)), random.choice([0, 1, 3, 40, 9999])
            content = content[:at] + junk[random.integers(len(junk))].encode() + content[at + cut :]
        with suppress(InputError):
            assert read(tmp_path, content, kind, **options | random.choice(settings)) is not None
