"""Logue's method against his tables, Packman's Table 2.3 and Fitzgerald's Table 7.1."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import gmean, gumbel_r

from raingrid.hydrology.durations import parse_duration
from raingrid.hydrology.frequency import return_period_from_interval
from raingrid.methods.tn40 import equations as tn40
from raingrid.methods.tn40 import tables
from raingrid.methods.tn40.maps import summarise

TWICE_A_YEAR, ONCE_A_YEAR = return_period_from_interval([0.5, 1])
MODELS = ["logue", "fsr", "packman"]


def climate(annual_mm=1100, m5_60min_mm=16, m5_2day_mm=65, m5_month_mm=209):
    return tn40.SiteRainfall(
        *np.array([annual_mm, m5_60min_mm, m5_2day_mm, m5_month_mm], dtype=float)
    )


def flags(place, duration, model="logue"):
    found = tn40.outside_tables(place, parse_duration(duration), model)
    assert set(found) <= set(tn40.FLAGS)
    return {name for name, outside in found.items() if outside}


DUBLIN, CORK = climate(760, 16, 55, np.nan), climate(1100, 17, 70, np.nan)


@pytest.mark.parametrize(
    ("place", "printed_mm"), [(DUBLIN, [5.8, 9.4, 18.8]), (CORK, [6.0, 9.1, 16.8])]
)
def test_packmans_table_2_3(place, printed_mm):
    # 3%: his inputs are whole millimetres read from maps.
    assert tn40.depth_mm(place, 15, [ONCE_A_YEAR, 5, 50]) == pytest.approx(printed_mm, rel=0.03)
    assert tn40.depth_mm(place, 15, 5, "fsr") == pytest.approx(9.0, rel=0.03)


@pytest.mark.parametrize(
    ("duration", "printed"),
    {
        **{"15min": 0.240, "30min": 0.230, "1h": 0.220, "2h": 0.200, "4h": 0.185, "6h": 0.180},
        **{"12h": 0.170, "1d": 0.160, "2d": 0.155, "4d": 0.130, "8d": 0.120, "16d": 0.110},
        "25d": 0.105,
    }.items(),
)
def test_fitzgeralds_table_7_1(duration, printed):
    # He gives the annual rainfall, 1100 mm, but not P: 19% is the middle of Table IV B.
    two, fifty = tn40.depth_mm(climate(), parse_duration(duration), [2, 50])
    # He rounds to 0.005, from tables of two decimals.
    assert np.log(fifty / two) / np.log(49) == pytest.approx(printed, abs=0.01)


@pytest.mark.parametrize("place", [DUBLIN, CORK])
def test_equation_3_gives_the_mapped_hour_at_both_cities_with_four_thunder_days(place):
    # The map is read to a whole millimetre.
    depth_mm = tn40.m5_60min_mm(place.m5_2day_mm, place.annual_mm, 4)
    assert depth_mm == pytest.approx(place.m5_60min_mm, abs=0.5)


def test_equation_3_is_in_common_logarithms():
    # At 1000 mm, M5/M2 is 1.24 for 2 days and 1.34 for an hour: M2(2d) is 100 mm here.
    expected_mm = 1.34 * 10 ** (0.746 + 0.169 + 0.385)
    assert tn40.m5_60min_mm(np.array(124), np.array(1000), 10) == pytest.approx(expected_mm)


@pytest.mark.parametrize("row", [2, 5, 8, 11])
def test_packmans_modification_matches_table_ii(row):
    place = climate(m5_60min_mm=100 * tables.HOUR_RATIOS[row], m5_2day_mm=100)
    depths = [tn40.m5_mm(place, minutes, "packman") for minutes in tables.SHORT_DURATIONS_MIN]
    # "The fit is quite good": r = 0.18, 0.24, 0.30 and 0.36 are the rows that he tests.
    assert depths == pytest.approx(100 * tables.TABLE_II[row], rel=0.06)


def test_logue_is_up_to_15_percent_above_the_unmodified_model_at_12_hours():
    places = tn40.SiteRainfall(1100, 100 * tables.HOUR_RATIOS, 100, np.nan)
    excess = tn40.m5_mm(places, 720) / tn40.m5_mm(places, 720, "fsr") - 1
    # Packman, Section 2, reads "up to 15%" from a plot, and does not say of which depth.
    assert excess.max() == pytest.approx(0.15, abs=0.02)


def test_tabulated_values_come_back_as_printed():
    place = climate(1000, 15, 50, 180)  # r = 0.30, M5(CM) / M5(2d) = 3.6, P = 18
    printed = {"15min": 0.179, "1h": 0.3, "6h": 0.58, "1d": 0.88, "2d": 1.06, "8d": 1.87}
    for duration, ratio in {**printed, "25d": 3.6}.items():
        assert tn40.depth_mm(place, parse_duration(duration), 5) == pytest.approx(50 * ratio)
    periods = [TWICE_A_YEAR, ONCE_A_YEAR, 2, 10, 20, 50]
    # M5/M2 is 1.34 for an hour.
    assert tn40.depth_mm(place, 60, periods) / 15 == pytest.approx(
        [0.54, 0.67, 0.75, 1.2, 1.43, 1.79]
    )
    assert tn40.m5_over_m2(place, parse_duration("16d")) == pytest.approx(1.15)


@pytest.mark.parametrize(
    "durations", [("2h", "3h", "4h"), ("2d", "3d", "4d"), ("16d", "25d", "30d")]
)
def test_m5_is_a_straight_line_on_log_log_paper(durations):
    minutes = [parse_duration(duration) for duration in durations]
    depths = [tn40.m5_mm(climate(), duration_min) for duration_min in minutes]
    first, second = np.diff(np.log(depths)) / np.diff(np.log(minutes))
    assert first == pytest.approx(second)


@pytest.mark.parametrize("model", MODELS)
def test_mapped_depths_are_kept_past_the_edges_of_the_tables(model):
    place = climate(500, 25, 50, 250)
    depths = [tn40.depth_mm(place, parse_duration(d), 5, model) for d in ("1h", "2d", "25d")]
    assert depths == pytest.approx([25, 53, 250])


def test_each_edge_is_flagged_only_for_the_durations_that_use_it():
    assert not any(flags(climate(), duration) for duration in ("15min", "2d", "30d"))
    assert not flags(climate(700, 18, 50), "1h")
    assert flags(climate(annual_mm=650), "1h") == {"outside_table_IV"}
    assert flags(climate(m5_60min_mm=8), "6h") == {"outside_table_II"}
    assert not flags(climate(m5_60min_mm=8), "2d")
    assert flags(climate(m5_60min_mm=10), "6h", "packman") == {"outside_packman"}
    assert not flags(climate(m5_60min_mm=10), "4h", "packman")
    assert flags(climate(m5_2day_mm=90), "3d") == {"outside_table_I"}
    assert flags(climate(m5_month_mm=260), "5d") == {"outside_table_IV_B"}
    assert not flags(climate(m5_month_mm=260), "4d")
    assert flags(climate(3000, 25, 150, 480), "16d") == {"outside_table_III"}


@pytest.mark.parametrize("model", MODELS)
def test_depth_rises_with_duration_and_return_period_in_every_allowed_climate(model):
    hour_ratio, month_ratio, annual_mm, percent = np.meshgrid(
        [0.01, 0.1, 0.14, 0.17, 0.25, 0.36, 0.5, tn40.HIGHEST_HOUR_RATIO],
        [tn40.LOWEST_MONTH_RATIO, 2.6, 3.5, 4.4, 12],
        [200, *tables.ANNUAL_MM, 8000],
        [10, 17, 20, 30],
    )
    month_mm = annual_mm * percent / 100
    places = tn40.SiteRainfall(
        annual_mm, month_mm / month_ratio * hour_ratio, month_mm / month_ratio, month_mm
    )
    periods = np.array([TWICE_A_YEAR, 1.3, 2, 4, 7, 15, 30, 50]).reshape(-1, 1, 1, 1, 1)
    durations_min = np.geomspace(15, 30 * 1440, 100)
    depths = np.array([tn40.depth_mm(places, d, periods, model) for d in durations_min])
    assert (np.diff(depths, axis=0) > 0).all()
    assert (np.diff(depths, axis=1) > 0).all()


def test_a_cell_with_no_value_has_no_depth_and_no_flag():
    nowhere = climate(np.nan, np.nan, np.nan, np.nan)
    for duration in ("15min", "1d", "30d"):
        assert np.isnan(tn40.depth_mm(nowhere, parse_duration(duration), 10))
        assert not flags(nowhere, duration)


def test_a_value_across_two_quarters_is_shared():
    summary = summarise([64, 2, 16, 4, 8])
    assert summary.qm1_mm == pytest.approx(2 ** (0.8 * 1 + 0.2 * 2))
    assert summary.m5_mm == pytest.approx(2 ** (0.2 * 3 + 0.4 * 4 + 0.4 * 6))


@given(st.lists(st.floats(1, 500), min_size=16, max_size=16))
def test_m2_and_m5_are_geometric_means_of_the_middle_and_top_halves(maxima_mm):
    summary, ordered = summarise(maxima_mm), sorted(maxima_mm)
    assert summary.m2_mm == pytest.approx(gmean(ordered[4:12]))
    assert summary.m5_mm == pytest.approx(gmean(ordered[8:]))
    assert summary.highest_mm == ordered[-1]


def test_quartile_means_have_the_return_periods_that_logue_gives_them():
    law = gumbel_r(np.log(45), 0.18)
    summary = summarise(np.exp(law.ppf((np.arange(1000) + 0.5) / 1000)))
    found = [summary.qm1_mm, summary.qm2_mm, summary.m2_mm, summary.m5_mm, summary.qm4_mm]
    periods = np.array([TWICE_A_YEAR, ONCE_A_YEAR, 2, 5, 10])
    # He calls them "approximately equal" and "very close".
    assert found == pytest.approx(np.exp(law.isf(1 / periods)), rel=0.025)
