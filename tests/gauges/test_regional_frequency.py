"""Against Hosking's (1996) example of 19 gauges in the North Cascades, and lmoments3."""

import lmoments3
import numpy as np
import pytest
from lmoments3 import distr

from raingrid.hydrology import regional_frequency as regional

# Years, L-CV, L-skewness, L-kurtosis and D, as printed in the output of his LMOMENTS routines.
CASCADES = np.array(
    [
        "98",
        ".1209",
        ".0488",
        ".1433",
        "0.60",
        "59",
        ".0915",
        ".0105",
        ".1569",
        "1.02",
        "90",
        ".1124",
        ".0614",
        ".1541",
        "0.38",
        "61",
        ".1032",
        ".0417",
        ".1429",
        "0.23",
        "65",
        ".0967",
        "-.0134",
        ".1568",
        "0.93",
        "86",
        ".1328",
        "-.0176",
        ".1206",
        "2.63",
        "78",
        ".1008",
        ".0943",
        ".1967",
        "2.12",
        "72",
        ".1143",
        ".0555",
        ".1210",
        "0.45",
        "67",
        ".1107",
        ".0478",
        ".1371",
        "0.11",
        "99",
        ".1179",
        ".0492",
        ".0900",
        "1.61",
        "49",
        ".1308",
        ".0940",
        ".1273",
        "2.08",
        "61",
        ".1119",
        "-.0429",
        ".0927",
        "1.52",
        "69",
        ".1018",
        ".0435",
        ".1446",
        "0.31",
        "73",
        ".1025",
        ".0182",
        ".1047",
        "1.30",
        "70",
        ".1054",
        "-.0224",
        ".1664",
        "1.58",
        "66",
        ".1174",
        ".0124",
        ".1317",
        "0.29",
        "59",
        ".1115",
        "-.0346",
        ".1032",
        "1.04",
        "74",
        ".1003",
        ".0446",
        ".1450",
        "0.43",
        "82",
        ".1046",
        ".0128",
        ".1583",
        "0.38",
    ],
    float,
).reshape(-1, 5)
YEARS, RATIOS = CASCADES[:, 0].astype(int), CASCADES[:, 1:4]


def test_discordancy_is_as_published():
    np.testing.assert_allclose(regional.discordancy(RATIOS), CASCADES[:, 4], atol=0.005)


def test_heterogeneity_is_as_published():
    kappa = regional.fit_kappa(np.average(RATIOS, 0, YEARS))
    np.testing.assert_allclose(kappa, [0.9542, 0.1533, 0.1236, -0.2955], atol=1e-4)
    np.testing.assert_allclose(regional.scatter(RATIOS, YEARS), [0.0104, 0.0339, 0.0405], atol=5e-5)
    # The published values come of 500 random regions, which gives each an error of about 0.07.
    h = np.mean([regional.heterogeneity(RATIOS, YEARS, seed=seed) for seed in range(8)], axis=0)
    np.testing.assert_allclose(h, [0.62, -1.49, -2.37], atol=0.15)


def test_sample_ratios_are_those_of_lmoments3():
    sample = np.sort(np.random.default_rng(0).gumbel(40, 9, 37))
    mean, scale, skewness, kurtosis = lmoments3.lmom_ratios(sample, 4)
    np.testing.assert_allclose(regional.sample_ratios(sample), [scale / mean, skewness, kurtosis])


def test_the_gev_curve_is_that_of_lmoments3():
    skewness, kurtosis = regional.ratio_curves()["GEV"][::-1].T
    for shape in (-0.3, -0.1, 0.2):
        expected = distr.gev.lmom_ratios(shape, nmom=4)
        assert np.interp(expected[2], skewness, kurtosis) == pytest.approx(expected[3], abs=3e-4)


def test_many_equal_records_are_homogeneous_until_their_spread_differs():
    random, years = np.random.default_rng(0), np.full(60, 30)

    def h1(scales):
        maxima = np.sort(random.gumbel(40, scales[:, None], (60, 30)))
        return regional.heterogeneity(regional.sample_ratios(maxima), years)[0]

    same = [h1(np.full(60, 10.0)) for _ in range(40)]
    assert abs(np.mean(same)) < 0.5 and 0.7 < np.std(same) < 1.4
    assert h1(np.linspace(7, 14, 60)) > 2


@pytest.mark.parametrize("skewness", [-0.1, 0.1, 1 / 6, 0.2, 0.4, 0.6])
@pytest.mark.parametrize("below_logistic", [0.001, 0.05, 0.1, 0.15])
def test_the_fitted_kappa_has_the_ratios_that_were_asked_for(skewness, below_logistic):
    ratios = np.array([0.2, skewness, regional.logistic_kurtosis(skewness) - below_logistic])
    sample = regional.kappa_quantiles(regional.fit_kappa(ratios), np.arange(0.5, 1e5) / 1e5)
    np.testing.assert_allclose(regional.sample_ratios(sample), ratios, atol=0.01)
