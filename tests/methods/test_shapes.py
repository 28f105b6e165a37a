"""Maps of e and f, at made-up gauges."""

import numpy as np
import pytest

from made_up_maxima import stations_within
from raingrid.config.mapping import Kriging
from raingrid.methods.fsu.maps import ShapeMaps

LOG_DAYS = np.log(25)


def gauges_with(relief):
    """The 25-day exponent varies smoothly, while e and f share it out at random."""
    gauges = stations_within(120)
    east, north = (gauges[axis] / 60_000 for axis in ("easting", "northing"))
    exponent = 0.45 + relief * np.sin(east) * np.cos(north)
    f = np.random.default_rng(1).normal(0.04, relief / 3, len(gauges))
    return gauges.assign(a=0.2, b=-0.02, e=exponent - f * LOG_DAYS, f=f, longest_min=36_000)


def test_the_25_day_median_stays_near_each_gauges_own_where_e_and_f_vary_much():
    gauges = gauges_with(relief=0.15)
    mapped = ShapeMaps.fit(gauges, Kriging()).at(gauges)
    own, found = (25 ** (each["e"] + each["f"] * LOG_DAYS) for each in (gauges, mapped))
    assert found == pytest.approx(own.to_numpy(), rel=0.05)


def test_where_they_vary_little_they_are_kriged_as_published():
    assert ShapeMaps.fit(gauges_with(relief=0.01), Kriging()).log_days == 0
