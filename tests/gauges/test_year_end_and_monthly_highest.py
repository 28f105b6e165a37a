"""Logue's rule for the year's end and Temu's monthly highest falls, on made-up days."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raingrid.gauges.records import Series
from raingrid.gauges.windows import majority_maxima, monthly_highest_mm


def daily(falls_mm, first="1963-01-01", last="1964-12-31"):
    rain = pd.Series(0.0, index=pd.date_range(first, last))
    for day, depth_mm in falls_mm.items():
        rain.loc[day] = depth_mm
    values = rain.to_numpy(np.float32)
    return Series(np.datetime64(first, "m"), 1440, values, np.zeros(len(values), np.uint8))


@pytest.mark.parametrize(
    ("december_mm", "january_mm", "expected_mm"),
    [(60, 40, [100, 40]), (40, 60, [40, 100]), (50.1, 50.1, [100.2, 50.1])],
)
def test_logues_eight_days_from_27_december(december_mm, january_mm, expected_mm):
    series = daily({"1963-12-27": december_mm, "1964-01-03": january_mm})
    assert majority_maxima(series, 8 * 1440, 1).tolist() == pytest.approx(expected_mm)


def test_the_rule_follows_the_start_of_the_rainfall_year():
    series = daily({"1964-03-31": 10, "1964-04-01": 30})
    assert majority_maxima(series, 2880, 4).to_dict() == {1962: 0, 1963: 10, 1964: 40}


@given(
    st.lists(st.sampled_from([0, 1, 2, 7, 30, np.nan]), min_size=14, max_size=14), st.integers(1, 8)
)
def test_moving_the_edge_equals_judging_every_window(rain_mm, days):
    series = daily(dict(zip(pd.date_range("1963-12-25", periods=14), rain_mm, strict=True)))
    expected = [0, 0]
    for first in range(345, 385):
        window = series.rain_mm[first : first + days]
        if not np.isnan(window).any():
            year = int(window[max(365 - first, 0) :].sum() > window.sum() / 2)
            expected[year] = max(expected[year], window.sum())
    assert majority_maxima(series, days * 1440, 1).tolist() == expected


def test_monthly_highest_falls_come_from_the_chosen_years():
    series = daily({"1963-01-31": 20, "1963-02-01": 5, "1964-01-10": 9, "1964-07-04": 44})
    both = monthly_highest_mm(series, 2880, [1963, 1964], 1, 0.95)
    assert both.tolist() == [25, 5, 0, 0, 0, 0, 44, 0, 0, 0, 0, 0]
    from_april = monthly_highest_mm(series, 1440, [1963], 4, 0.95)
    assert from_april.tolist() == [9] + [0] * 11


def test_a_month_that_was_never_well_recorded_has_no_value():
    gaps = dict.fromkeys(pd.date_range("1963-05-02", "1963-05-31"), np.nan)
    highest_mm = monthly_highest_mm(daily(gaps), 1440, [1963], 1, 0.95)
    assert np.flatnonzero(np.isnan(highest_mm)).tolist() == [4]
