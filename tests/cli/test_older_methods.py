"""`raingrid tn40` and `raingrid gumbel`, which need no build."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import raingrid

DUBLIN = ("tn40", "--annual", 760, "--m5-60min", 16, "--m5-2day", 55)
MAXIMA_MM = [31.0, 24.5, 48.2, 19.9, 27.3, 36.1]  # made up


@pytest.fixture
def record(tmp_path):
    """Six whole years from April, each with one storm, and then half a year."""
    days = pd.date_range("2001-04-01", "2007-09-30", name="date")
    rain = pd.Series(np.arange(len(days)) % 4 * 0.7, days, name="rain_mm")
    rain[[f"{year}-08-10" for year in range(2001, 2007)]] = MAXIMA_MM
    rain.round(1).to_csv(tmp_path / "gauge.csv")
    return tmp_path / "gauge.csv"


def chow_mm(maxima_mm, years):
    factor = -np.sqrt(6) / np.pi * (np.euler_gamma + np.log(np.log(years / (years - 1))))
    return np.mean(maxima_mm) + factor * np.std(maxima_mm, ddof=1)


def test_typed_values_give_packmans_dublin(run):
    asked = ("--duration", "15min", "--recurrence-interval", 1, "--return-period", 50)
    rows = json.loads(run(*DUBLIN, *asked, "--format", "json"))
    # His Table 2.3 has one decimal.
    assert [row["depth_mm"] for row in rows] == pytest.approx([5.8, 18.8], abs=0.1)
    assert [row["return_period"] for row in rows] == pytest.approx([1.582, 50], abs=1e-3)


def test_the_table_stops_at_two_days_unless_the_month_is_given(run):
    lines = run(*DUBLIN).splitlines()
    assert lines[1].split()[:6] == ["duration", "ARI", "0.5y", "ARI", "1y", "2y"]
    assert (lines[2].split()[0], lines[-1].split()[0]) == ("15min", "2d")
    assert run(*DUBLIN, "--m5-month", 150).splitlines()[-1].split()[0] == "30d"


def test_values_outside_a_table_are_flagged_in_every_format(run):
    dry = (*DUBLIN, "--annual", 600)
    assert "outside_table_IV: annual rainfall is not 700 to 3,000 mm" in run(*dry)
    assert set(pd.read_csv(io.StringIO(run(*dry, "--format", "csv")))["flags"]) == {
        "outside_table_IV"
    }


def test_the_duration_model_and_the_climate_allowance_apply(run):
    asked = ("--duration", "12h", "--return-period", 5, "--format", "json")
    logue, fsr, wetter = (
        json.loads(run(*DUBLIN, *asked, *more))[0]["depth_mm"]
        for more in ((), ("--duration-model", "fsr"), ("--climate", "20%"))
    )
    assert fsr < logue
    assert wetter == pytest.approx(1.2 * logue)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--duration", "10min"), "covers 15min to 2d"),
        (("--duration", "3d"), "needs M5 of the calendar month"),
        (("--duration", "31d", "--m5-month", 150), "covers 15min to 30d"),
        (("--return-period", 100), "to 50 years"),
        (("--recurrence-interval", 0.25), "no depth for a return period"),
        (("--return-period", 1), "above 1"),
        (("--m5-60min", 55, "--m5-2day", 16), "Table II ends at 0.36"),
        (("--m5-month", 19), "not as a percentage"),
        (("--annual", 30), "give it in mm"),
        (("--m5-2day", "nan"), "M5 of 2 days must be a depth"),
        (("--m5-60min", -3), "M5 of 60 minutes must be a depth"),
    ],
)
def test_what_logues_tables_do_not_cover_is_refused(run, arguments, cause):
    assert cause in run(*DUBLIN, *arguments, status=2)


def test_one_gauge_gives_sliding_and_as_read_depths_and_a_plot(run, record, tmp_path, caplog):
    table = pd.read_csv(
        io.StringIO(run("gumbel", record, "--format", "csv", "--plot", tmp_path / "g.png"))
    )
    expected_mm = chow_mm(MAXIMA_MM, table["return_period"].to_numpy())
    assert table["return_period"].tolist() == [2, 5, 10, 25, 50, 100]
    np.testing.assert_allclose(table["as_read_mm"], expected_mm, rtol=1e-6)
    np.testing.assert_allclose(table["depth_mm"], 1.15 * expected_mm, rtol=1e-6)
    assert "incomplete_year, dropped 1 (2007)" in caplog.text
    assert (tmp_path / "g.png").read_bytes().startswith(b"\x89PNG")


def test_the_plot_has_the_maxima_at_weibulls_positions(record):
    _, points = raingrid.gumbel(record).plot().axes[0].lines
    np.testing.assert_allclose(points.get_xdata(), -np.log(-np.log(np.arange(1, 7) / 7)))
    np.testing.assert_allclose(points.get_ydata(), 1.15 * np.sort(MAXIMA_MM))


def test_ready_made_maxima_of_one_gauge_among_several(run, tmp_path):
    rows = [
        f"{key},{2001 + year},60,{scale * depth_mm}\n"
        for key, scale in (("007", 1), ("8", 0.5))
        for year, depth_mm in enumerate(MAXIMA_MM)
    ]
    path = tmp_path / "maxima.csv"
    path.write_text("station_id,year,duration_min,depth_mm\n" + "".join(rows))
    found = raingrid.gumbel(path, kind="maxima", station_id="007", return_periods=10)
    assert (found.duration, found.fit.years) == ("1h", 6)
    assert found.depths["depth_mm"].item() == pytest.approx(chow_mm(MAXIMA_MM, 10))
    assert "choose one of 007, 8" in run("gumbel", path, "--kind", "maxima", status=2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--duration", "1h"), "time step is 1d"),
        (("--station", "other"), "no gauge other"),
        (("--return-period", 1000), "covers 2 to 100 years"),
        (("--kind", "maxima"), "read as maxima; --kind takes"),
        (("--start-month", 13), "month 1 to 12"),
    ],
)
def test_what_one_gauge_cannot_answer_is_refused(run, record, arguments, cause):
    assert cause in run("gumbel", record, *arguments, status=2)


@pytest.mark.parametrize(
    ("days", "cause"), [(1200, "needs 5 annual maxima, and there are 3"), (90, "no year")]
)
def test_a_short_record_is_refused(run, record, days, cause):
    record.write_text("\n".join(record.read_text().splitlines()[:days]))
    assert cause in run("gumbel", record, status=2)


def test_dodoma_equals_a_plain_calculation(shared_data):
    path = shared_data / "dodoma" / "daily.csv.gz"
    rain = pd.read_csv(path, parse_dates=["date"], index_col="date")["rain_mm"]
    years = rain.resample("YS-AUG").agg(["max", "count"]).query("count >= 0.95 * 365")
    found = raingrid.gumbel(path, start_month=8, return_periods=100)
    assert found.fit.years == len(years)
    assert found.depths["as_read_mm"].item() == pytest.approx(chow_mm(years["max"], 100))
