import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raingrid.hydrology.profiles import CENTRAL_PEAK, nested_blocks


def test_the_alternating_blocks_of_a_textbook():
    """Denver's 10-year, 2-hour storm: Chow, Maidment and Mays, Section 14.4, in inches."""
    minutes = np.arange(10, 121, 10)
    depths = 96.6 / (minutes**0.97 + 13.9) * minutes / 60
    printed = [0.024, 0.033, 0.050, 0.084, 0.178, 0.693, 0.308, 0.117, 0.063, 0.040, 0.028, 0.021]
    assert nested_blocks(depths, CENTRAL_PEAK) == pytest.approx(printed, abs=0.001)


@pytest.mark.parametrize("peak", [0.2, 0.375, 0.7])
def test_short_steps_give_keifer_and_chus_curve(peak):
    a, b, c, duration_min, steps = 900, 8, 0.75, 120, 12_000
    ends_min = np.linspace(0, duration_min, steps + 1)[1:]
    blocks_mm = nested_blocks(a / (ends_min + b) ** c * ends_min / 60, peak)
    from_peak_min = ends_min - duration_min / steps / 2 - peak * duration_min
    t = np.where(from_peak_min < 0, -from_peak_min / peak, from_peak_min / (1 - peak))
    theirs_mm_h = a * ((1 - c) * t + b) / (t + b) ** (1 + c)
    assert blocks_mm * 60 * steps / duration_min == pytest.approx(theirs_mm_h, rel=0.01)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.floats(0, 50), min_size=1, max_size=40), st.floats(0, 1))
def test_every_duration_has_its_depth_around_the_peak(rises_mm, peak):
    inner_mm = np.cumsum(rises_mm)
    blocks_mm = nested_blocks(inner_mm, peak)
    for steps, depth_mm in enumerate(inner_mm, start=1):
        assert np.isclose(np.convolve(blocks_mm, np.ones(steps), "valid"), depth_mm).any()
