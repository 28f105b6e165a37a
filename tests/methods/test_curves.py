"""The curves that gev and the sub-daily model share, against SciPy and their own promises."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.interpolate import PchipInterpolator

from raingrid.hydrology.gev import log_growth
from raingrid.methods.curves.bands import rising
from raingrid.methods.curves.model import Curves, log_median
from raingrid.methods.curves.tails import DISPERSION_RANGE, Tail, fit_tail

KNOTS_MIN = [5, 15, 60, 360, 1440, 2880, 8640, 36000]
ANCHORS_MIN = [5, 60, 1440, 8640, 36000]
YEARS = np.array([1.157, 1.5, 2, 5, 20, 100, 1000])
seeds = st.integers(0, 2**32 - 1)


@pytest.mark.parametrize("shape", [-0.2, 0, 0.15])
def test_growth_is_scipys(shape):
    distribution = stats.genextreme(-shape, 40, 11)
    median = distribution.median()
    dispersion = (11 + shape * (median - 40)) / median
    expected = distribution.isf(1 / YEARS) / median
    np.testing.assert_allclose(np.exp(log_growth(dispersion, shape, YEARS)), expected)


@given(seeds)
def test_between_inner_knots_the_median_is_scipys_monotone_cubic(seed):
    values = np.cumsum(np.random.default_rng(seed).uniform(0.02, 1, len(KNOTS_MIN)))
    knots, durations_min = dict(zip(KNOTS_MIN, values, strict=True)), np.geomspace(16, 8000, 30)
    expected = PchipInterpolator(np.log(KNOTS_MIN), values)(np.log(durations_min))
    np.testing.assert_allclose([log_median(knots, each) for each in durations_min], expected)


@given(seeds)
def test_depth_rises_with_duration_and_return_period_whatever_is_mapped(seed):
    random = np.random.default_rng(seed)
    curves = Curves(1440, KNOTS_MIN, ANCHORS_MIN, random.uniform(-0.25, 0.35, 5).tolist())
    wild = {each: random.normal(3, 1, (50, 1)) for each in KNOTS_MIN}
    medians = rising({d: wild[d] for d in KNOTS_MIN[4:]}) | rising(
        {d: wild[d] for d in KNOTS_MIN[4::-1]}
    )
    fields = {name: np.exp(medians[each]) for each, name in curves.medians.items()}
    fields |= {
        name: random.uniform(*DISPERSION_RANGE, (50, 1)) for name in curves.dispersions.values()
    }
    durations_min = np.unique([*KNOTS_MIN, *np.geomspace(5, 36000, 40).round()])
    depths_mm = np.array([curves.depth_mm(fields, each, YEARS) for each in durations_min])
    assert (np.diff(depths_mm, axis=0) > 0).all() and (np.diff(depths_mm, axis=2) > 0).all()
    np.testing.assert_allclose(curves.depth_mm(fields, 15, 2), fields["median_15min"])


def test_a_tail_is_recovered_from_many_maxima_and_keeps_its_prior_with_few():
    shape, prior = 0.2, Tail(1.0, 0.05)
    distribution = stats.genextreme(-shape, 40, 11)
    median = distribution.median()
    log_ratios = np.log(distribution.rvs(200_000, random_state=0) / median)
    many, few = (fit_tail(log_ratios[:count], np.array(0.25), prior) for count in (None, 20))
    assert many.shape == pytest.approx(shape, abs=0.02)
    assert 0.25 * many.ratio == pytest.approx((11 + shape * (median - 40)) / median, rel=0.03)
    assert few == pytest.approx(prior, abs=0.03)
