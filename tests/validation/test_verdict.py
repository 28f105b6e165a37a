"""The verdict says no more than the scores' sampling error allows."""

import numpy as np
import pytest
from scipy import stats

from raingrid.validation.scores import RETURN_PERIODS, Observed, Predictions, Scorer
from raingrid.validation.verdict import lone_gauge_verdict, verdict

TRUTH = stats.logistic(np.log(40), 0.2)


def said(gauges, biases, own="gev", error=0.0):
    """Of methods that are wrong by these amounts in log depth, with mapping errors of ``error``."""
    observed = Observed.of(TRUTH.rvs((gauges, 40, 1), random_state=0), seed=0)
    scorer = Scorer(observed, np.array([1440.0]), np.full(gauges, np.nan), seed=0)
    results = {}
    for method, bias in biases.items():
        depths = np.tile(TRUTH.isf(1 / np.array(RETURN_PERIODS)) + bias, (gauges, 1, 1))
        errors, unknown = np.full_like(depths, error), np.full(gauges, np.nan)
        results["random", method] = list(
            scorer.scores(Predictions(depths, errors, 0 * errors, unknown))
        )
    return "\n".join(verdict(results, own))


def test_a_true_method_is_best_and_holds():
    text = said(300, {"fsu": -0.15, "gev": 0})
    assert text.startswith("Best method: gev") and "sampling error" not in text.splitlines()[0]
    assert "100-year depths hold" in text and "intervals hold" in text and "fsu:" not in text


@pytest.mark.parametrize(("bias", "finding"), [(-0.2, "too low"), (0.2, "too high")])
def test_the_configs_own_faults_are_named_beside_the_best(bias, finding):
    text = said(300, {"pooled": 0, "fsu": bias}, own="fsu")
    assert text.startswith("Best method: pooled") and f"fsu: 100-year depths are {finding}" in text
    assert "fsu: 90% confidence intervals are too narrow" in text


def test_needlessly_wide_intervals_are_named():
    assert "wider than they need be" in said(300, {"gev": 0}, error=0.3)


def test_few_gauges_settle_little():
    text = said(3, {"gev without grid": 0.005, "gev": 0})
    assert "With 3 gauges" in text and "(within sampling error) than the gauges alone" in text
    assert "10-year depths" in text and "too few to check rarer" in text
    assert "too few to check its confidence intervals" in text


def test_a_lone_gauge_is_judged_by_poisson_counts():
    lines = lone_gauge_verdict({2.0: (24, 20.0), 10.0: (11, 4.0)}, "1d")
    assert lines[1].endswith("within sampling error.") and lines[2].endswith("too low.")
