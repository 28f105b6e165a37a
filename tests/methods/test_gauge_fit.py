"""The fit at a gauge, on made-up maxima."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, minimize

from raingrid.hydrology.durations import DAILY_DURATIONS_MIN
from raingrid.methods.fsu import equations as fsu
from raingrid.methods.fsu.equations import CORNERS, MARGIN
from raingrid.methods.fsu.gauge_fit import fit_daily, fit_power_law, gringorten_return_periods

TRUE = {"rmed": 45.0, "a": 0.2, "b": -0.02, "e": 0.28, "f": 0.05, "s": 0.35, "h": -0.015}


def on_the_curves(parameters, durations_min, years=41):
    periods = gringorten_return_periods(years)
    return {minutes: fsu.depth_mm(parameters, minutes, periods) for minutes in durations_min}


def test_maxima_on_the_curves_give_back_the_parameters():
    fit = fit_daily(on_the_curves(TRUE, DAILY_DURATIONS_MIN))
    assert fit[:5] == pytest.approx([TRUE[name] for name in ("rmed", *fsu.SHAPES)])
    assert not fit.constrained


def test_two_durations_fit_without_f():
    fit = fit_daily(on_the_curves({**TRUE, "f": 0}, [1440, 2880]))
    assert fit[:5] == pytest.approx([45, 0.2, -0.02, 0.28, 0])


def test_a_censored_lower_half_changes_nothing():
    maxima = on_the_curves(TRUE, [15, 60, 360])
    for depths_mm in maxima.values():
        depths_mm[:20] = 0
    assert fit_power_law(maxima, 45, 0.2) == pytest.approx((0.35, -0.015))


@given(st.floats(-0.12, -0.05), st.floats(0.1, 0.3), st.floats(-0.05, 0.05))
def test_an_inconsistent_gauge_gets_the_constrained_least_squares_fit(b, e, f):
    maxima = on_the_curves({**TRUE, "a": 0.45, "b": b, "e": e, "f": f}, DAILY_DURATIONS_MIN)
    upper_periods = gringorten_return_periods(41)[20:]

    def misfit(shapes):
        parameters = {"rmed": 45, **dict(zip(fsu.SHAPES, shapes, strict=True))}
        return sum(
            np.sum(np.log(fsu.depth_mm(parameters, minutes, upper_periods) / depths[20:]) ** 2)
            for minutes, depths in maxima.items()
        )

    fit = fit_daily(maxima)
    conditions = LinearConstraint(CORNERS, lb=MARGIN)
    oracle = minimize(
        misfit,
        [0.2, 0, 0.3, 0],
        method="SLSQP",
        bounds=[(-1, 1)] * 4,
        constraints=conditions,
        tol=1e-12,
    )
    assert fit.constrained
    assert fit[1:5] == pytest.approx(oracle.x, abs=1e-4)  # SLSQP's numerical gradients
