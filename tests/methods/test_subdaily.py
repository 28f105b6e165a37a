"""s and h from made-up recording gauges."""

import numpy as np
import pandas as pd
import pytest

from raingrid import InputError
from raingrid.config.mapping import Kriging, Subdaily
from raingrid.methods.fsu import equations as fsu
from raingrid.methods.fsu.gauge_fit import gringorten_return_periods
from raingrid.methods.fsu.layers import consistent_parameters
from raingrid.methods.fsu.subdaily import PowerLaw, fit_recording_gauges, map_subdaily


def true_s(rmed_mm):
    return 0.25 + 0.2 * np.log(rmed_mm / 40)


def recording_gauges(count, years=21):
    """The lowest third of each series is known only to be under a threshold."""
    values = np.random.default_rng(0).uniform([0, 0, 35], [1e5, 1e5, 70], (count, 3))
    gauges = pd.DataFrame(values, map(str, range(count)), ["easting", "northing", "rmed_mm"])
    blocks = []
    for station_id, rmed_mm in gauges["rmed_mm"].items():
        parameters = {"rmed": rmed_mm, "a": 0.2, "s": true_s(rmed_mm), "h": -0.01}
        for duration_min in (15, 60, 360):
            depths_mm = fsu.depth_mm(parameters, duration_min, gringorten_return_periods(years))
            threshold_mm = depths_mm[years // 3]
            block = {
                "sliding_mm": np.maximum(depths_mm, threshold_mm),
                "censored": depths_mm < threshold_mm,
            }
            blocks.append(
                pd.DataFrame(block).assign(station_id=station_id, duration_min=duration_min)
            )
    return gauges.assign(a=0.2), pd.concat(blocks, ignore_index=True)


def mapped(gauges, maxima, settings):
    surfaces = map_subdaily(fit_recording_gauges(gauges, maxima, settings), Kriging())
    place = {"easting": 5e4, "northing": 5e4, "rmed_mm": 50.0}
    shapes = {"a": 0.2, "b": -0.02, "e": 0.3, "f": 0.04}
    shapes, place = ({k: np.array([v]) for k, v in given.items()} for given in (shapes, place))
    found = consistent_parameters(shapes, PowerLaw(None, surfaces, Kriging(), {}), place)
    return found["s"][0], found["h"][0]


def test_s_and_h_are_recovered_between_the_gauges():
    assert mapped(*recording_gauges(20), Subdaily()) == pytest.approx((true_s(50), -0.01), abs=2e-3)


def test_one_gauge_serves_everywhere_with_a_warning(caplog):
    gauges, maxima = recording_gauges(1)
    expected = (true_s(gauges["rmed_mm"].iloc[0]), -0.01)
    assert mapped(gauges, maxima, Subdaily()) == pytest.approx(expected, abs=2e-3)
    assert "same everywhere" in caplog.text


def test_the_table_serves_when_asked_for_or_when_records_are_short(caplog):
    assert mapped(*recording_gauges(20), Subdaily(source="table")) == (0.43, 0)
    assert mapped(*recording_gauges(20, years=3), Subdaily()) == (0.43, 0)
    assert "sub-daily records are not used" in caplog.text
    with pytest.raises(InputError, match="no gauge has"):
        mapped(*recording_gauges(20, years=3), Subdaily(source="gauges"))
