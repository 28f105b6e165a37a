"""The FSU model against the paper's tables, and its guarantees for arbitrary parameters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from raingrid import InputError
from raingrid.atlas.rarity import return_period_of
from raingrid.config.mapping import Subdaily
from raingrid.hydrology.areal_reduction import areal_reduction_factor
from raingrid.hydrology.climate import climate_factor
from raingrid.hydrology.frequency import (
    interval_from_return_period,
    relative_error,
    return_period_from_interval,
    risk,
)
from raingrid.hydrology.sliding import sliding_factor
from raingrid.methods.fsu import equations as fsu
from raingrid.methods.fsu.equations import (
    RETURN_PERIOD_RANGE,
    consistent_daily,
    consistent_subdaily,
)
from raingrid.methods.fsu.model import FsuModel

MODEL = FsuModel(years=41, ratio_5min=0.636, ratio_10min=0.898)
TABLE_D2_YEARS = np.array([2, 5, 10, 20, 50, 100, 250, 500, 1000])


@pytest.mark.parametrize(
    ("median_mm", "a", "years", "depths_mm", "errors_mm"),
    [
        # The paper misprints 56.6 as 53.6.
        (
            34.6,
            0.224,
            64,
            "34.6 47.0 56.6 66.9 82.8 96.9 119.1 139.2 162.7",
            "1.7 2.8 4.0 5.6 8.6 11.4 16.4 21.4 27.5",
        ),
        (
            33.0,
            0.239,
            41,
            "33.0 45.9 55.7 66.6 83.5 98.7 123.0 145.2 171.4",
            "2.1 3.5 5.2 7.4 11.4 15.4 22.5 29.5 38.4",
        ),
    ],
)
def test_table_d2(median_mm, a, years, depths_mm, errors_mm):
    parameters = {"rmed": median_mm, "a": a, "b": 0, "e": 0.3, "f": 0}
    found_mm = fsu.depth_mm(parameters, 1440, TABLE_D2_YEARS)
    found_errors_mm = found_mm * relative_error(a, TABLE_D2_YEARS, years)
    # Table D.1 rounds the curvature to three places, which is worth 0.6 mm at 1,000 years.
    assert found_mm == pytest.approx(np.array(depths_mm.split(), float), abs=1)
    assert found_errors_mm == pytest.approx(np.array(errors_mm.split(), float), abs=1)


@pytest.mark.parametrize(
    ("rmed_mm", "a", "s", "h"),
    [
        (60, 0.149, 0.48, -0.01),
        (60, 0.15, 0.48, 0),
        (59.9, 0.159, 0.43, -0.015),
        (47, 0.16, 0.43, 0),
        (46.9, 0.25, 0.375, -0.01),
        (35, 0.249, 0.375, -0.015),
        (35, 0.16, 0.375, -0.023),
        (34.9, 0.25, 0.33, -0.015),
        (34.9, 0.161, 0.33, -0.023),
        (34.9, 0.16, 0.33, -0.030),
    ],
)
def test_table_c1_at_its_steps(rmed_mm, a, s, h):
    assert fsu.table_c1(np.array(rmed_mm), np.array(a)) == (s, h)


def test_the_default_short_ratios_are_those_of_the_75_percent_winter_profile():
    shares = (1 - 0.060 ** (np.array([1 / 3, 2 / 3]) ** 1.026)) / (1 - 0.060)
    assert [Subdaily().ratio_5min, Subdaily().ratio_10min] == pytest.approx(shares, abs=5e-4)


def test_frequencies_match_the_papers_examples():
    assert return_period_from_interval([0.5, 1, 2]) == pytest.approx([1.16, 1.58, 2.54], abs=0.005)
    assert interval_from_return_period(return_period_from_interval(7)) == pytest.approx(7)
    assert risk(500, 50) == pytest.approx(0.095, abs=5e-4)
    with pytest.raises(InputError, match="above 1"):
        risk(1, 50)


def test_own_sliding_factors_replace_only_their_rows():
    assert sliding_factor(1440, own={"1d": 1.11}) == 1.11
    assert sliding_factor(2880, own={"1d": 1.11}) == 1.08


def test_areal_reduction_falls_with_area_and_is_withheld_where_it_is_absurd():
    factors = areal_reduction_factor([0.5, 10, 50, 300, 700, 5000], 720)
    assert np.all(np.diff(factors) < 0) and factors[0] < 1
    assert np.isnan(areal_reduction_factor(5000, 5))


@pytest.mark.parametrize("allowance", [20, 0.2, "wetter", "nan", ""])
def test_a_doubtful_climate_allowance_is_refused(allowance):
    with pytest.raises(InputError, match="climate allowance"):
        climate_factor(allowance)


@st.composite
def repaired_fields(draw):
    """Arbitrary 3 × 3 grids with holes, made consistent and stored as a build stores them."""
    limits = {"rmed": (5, 400), "a": (-0.2, 0.8), "e": (-0.3, 0.8), "s": (-0.2, 0.8)}
    fields = {
        name: draw(arrays(float, (3, 3), elements=st.floats(*limits.get(name, (-0.3, 0.3)))))
        for name in fsu.PARAMETERS
    }
    fields |= consistent_daily(fields)
    fields |= consistent_subdaily(fields)
    holes = draw(arrays(bool, (3, 3)))
    holes[1, 1] = False
    return {k: np.where(holes, np.nan, v.astype("f4").astype(float)) for k, v in fields.items()}


@given(repaired_fields())
def test_depth_never_falls_with_duration_and_rises_with_return_period(fields):
    durations_min = sorted({*np.geomspace(5, 36000, 30), 15, 1439, 1440, 1441})
    years = np.geomspace(*RETURN_PERIOD_RANGE, 12)[:, None, None]
    cube = np.array([MODEL.depth_mm(fields, minutes, years) for minutes in durations_min])
    cube = cube[..., np.isfinite(fields["rmed"])]
    assert np.all(np.diff(cube, axis=0) >= 0)
    assert np.all(np.diff(cube, axis=1) > 0)


@given(repaired_fields(), st.floats(5, 36000), st.floats(*RETURN_PERIOD_RANGE))
def test_rarity_inverts_depth(fields, duration_min, years):
    def depth_mm(return_period):
        return MODEL.depth_mm(fields, duration_min, return_period)[1, 1]

    found = return_period_of(depth_mm, depth_mm(years), MODEL.rarity_range)
    assert found == pytest.approx(years, rel=1e-8)


def test_repair_moves_only_b_when_that_is_enough():
    broken = {"a": 0.2, "b": -0.06, "e": 0.28, "f": 0.05}
    repaired = consistent_daily(broken)
    assert [repaired[name] for name in "aef"] == [0.2, 0.28, 0.05]
    assert 0 < repaired["e"] + 7 * repaired["b"] < 0.002  # Condition 4.7, and no further
    assert consistent_daily(repaired) == repaired


def test_smoothing_is_the_five_point_mean_capped_at_the_day():
    rmed_mm = np.array([[40.0, 30, 40], [90, 35, np.nan], [40, 60, 40]])
    fields = {"rmed": rmed_mm, "a": 0.2, "b": 0, "e": 0.3, "f": 0, "s": 0.4, "h": 0}
    assert MODEL.depth_mm(fields, 60, 2)[1, 1] == pytest.approx(215 / 4 * 24**-0.4)
    assert MODEL.depth_mm(fields, 23 * 60, 2)[1, 1] == 35
    assert MODEL.depth_mm(fields, 1440, 2)[1, 1] == 35
