import numpy as np
import pytest

from raingrid.hydrology.nrcs import DISTRIBUTIONS, NrcsCurve
from raingrid.hydrology.profiles import step_shares

# The Soil Conservation Service's coarser tables, to three decimals, by hour.
COARSE = {
    "nrcs-i": {
        **{2: 0.035, 4: 0.076, 6: 0.125, 7: 0.156, 8: 0.194, 8.5: 0.219, 9: 0.254, 9.5: 0.303},
        **{10: 0.515, 10.5: 0.583, 11: 0.623, 12: 0.684, 13: 0.732, 14: 0.770, 16: 0.832, 24: 1},
    },
    "nrcs-ia": {
        **{4: 0.116, 5: 0.156, 7: 0.268, 7.5: 0.310, 8: 0.425, 8.5: 0.480, 9: 0.520, 9.5: 0.550},
        **{10: 0.577, 10.5: 0.601, 12: 0.664, 13: 0.701, 14: 0.736, 24: 1},
    },
    "nrcs-ii": {
        **{2: 0.022, 4: 0.048, 6: 0.080, 8: 0.120, 9: 0.147, 9.5: 0.163, 10: 0.181, 10.5: 0.204},
        **{11: 0.235, 11.5: 0.283, 12: 0.663, 12.5: 0.735, 13: 0.772, 13.5: 0.799, 14: 0.820},
        **{16: 0.880, 20: 0.952, 24: 1},
    },
    "nrcs-iii": {
        **{2: 0.020, 4: 0.043, 6: 0.072, 8: 0.114, 10: 0.189, 11: 0.250, 11.5: 0.298, 12: 0.500},
        **{12.5: 0.702, 13: 0.750, 14: 0.811, 16: 0.886, 20: 0.957, 24: 1},
    },
}


def curve(name, duration_min):
    return NrcsCurve(DISTRIBUTIONS[name], duration_min)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_the_table_rises_through_the_coarser_one(name):
    shares = DISTRIBUTIONS[name].shares
    assert len(shares) == 241 and (np.diff(shares) > 0).all()
    fallen = curve(name, 1440).fallen(np.array(list(COARSE[name])) / 24)
    assert fallen == pytest.approx(list(COARSE[name].values()))


@pytest.mark.parametrize(
    ("name", "hours", "first_hour"),
    [("nrcs-i", 6, 7), ("nrcs-ia", 6, 5), ("nrcs-ii", 6, 9), ("nrcs-ia", 20, 0)],
)
def test_a_shorter_storm_is_the_part_of_the_day_around_the_peak(name, hours, first_hour):
    part = step_shares(curve(name, 1440), 1440, 6)[10 * first_hour :][: 10 * hours]
    assert step_shares(curve(name, 60 * hours), 60 * hours, 6) == pytest.approx(part / part.sum())
