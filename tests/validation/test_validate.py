"""Cross-validation: no leakage, scores of known size, and the targets on real networks."""

import copy
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import raingrid
from raingrid.demo.files import write_demo
from raingrid.gauges.prepare import prepare
from raingrid.methods.config import load_settings
from raingrid.methods.registry import ATLAS_METHODS
from raingrid.readers.network import read_network
from raingrid.storage.paths import expand
from raingrid.storage.scores import scored_inputs
from raingrid.validation.cross_validation import CrossValidation, assign_folds, sites, step_input
from raingrid.validation.scores import RETURN_PERIODS, Observed, Predictions, Scorer

CONFIGS = Path(__file__).resolve().parents[2] / "configs"
QUICK = {"validation.folds": 3, "maxima.durations": ["1d", "2d", "8d"], "grid.cell_m": 5000}


@pytest.fixture(scope="module")
def small_config(made_once):
    return made_once("demo-20", lambda folder: write_demo(folder, gauges=20)) / "config.toml"


def read(config, overrides=None):
    settings = load_settings(config, QUICK | (overrides or {}))
    inputs = {key: expand(getattr(settings.inputs, key)) for key in scored_inputs(settings)}
    return read_network(inputs, settings.reading, settings.grid.crs), settings, inputs


def with_twin(network, station_id, shift_m):
    """The network with one gauge entered a second time, less its first year."""
    network, series = copy.deepcopy(network), network.daily[station_id]
    network.stations.loc["twin"] = network.stations.loc[station_id]
    network.stations.loc["twin", "easting"] += shift_m
    network.daily["twin"] = replace(series, rain_mm=series.rain_mm.copy())
    network.daily["twin"].rain_mm[:366] = np.nan
    return network


@pytest.mark.parametrize("shift_m", [0, 1500])
def test_nothing_of_a_left_out_gauge_or_its_twin_reaches_its_prediction(small_config, shift_m):
    network, *config = read(small_config)
    gauge = max(network.daily, key=lambda key: np.isfinite(network.daily[key].rain_mm).sum())
    other = next(key for key in network.daily if key != gauge)

    def predicted(wetter):
        changed = with_twin(network, gauge, shift_m)
        for station_id in wetter:
            changed.daily[station_id].rain_mm[:] *= 1.25
        test = CrossValidation(changed, *config)
        assert "twin" not in test.places.index
        found = test.predict([ATLAS_METHODS["fsu"]], "random")["fsu"]
        is_apart = test.folds["random"][gauge] != test.folds["random"][other]
        return [each[test.places.index.get_loc(gauge)] for each in astuple(found)], is_apart

    (plain, is_apart), (unseen, _), (seen, _) = map(predicted, ([], [gauge, "twin"], [other]))
    np.testing.assert_equal(unseen, plain)
    assert np.array_equal(seen[0], plain[0]) != is_apart


@pytest.mark.parametrize("method", sorted(set(ATLAS_METHODS) - {"gridded"}))
def test_what_is_scored_is_what_a_build_publishes(small_config, tmp_path, method):
    chosen = {"method": method, "outputs.directory": str(tmp_path), "outputs.durations": ["2d"]}
    atlas = raingrid.build(small_config, QUICK | chosen | {"outputs.return_periods": [10]})
    network, settings, inputs = read(small_config, chosen)
    given = step_input(prepare(network, settings), network.crs, settings, inputs)
    rasters = atlas.parameters.read(atlas.grid, atlas.parameters.files)
    land = np.isfinite(rasters["elevation"])
    places = pd.DataFrame(atlas.grid.centres_m(land), columns=["easting", "northing"])
    places["elevation"] = rasters["elevation"][land]
    predicted = Predictions.of(ATLAS_METHODS[method].fit(given), places, [2880])
    built_mm = atlas.depths("2d", 10).to_numpy()[land]
    np.testing.assert_allclose(np.exp(predicted.log_depths[:, 0, 1]), built_mm, rtol=1e-6)


@pytest.mark.parametrize("method", ["tn40", "gumbel"])
def test_the_configs_own_method_is_scored(small_config, tmp_path, method):
    chosen = {"method": method, "outputs.directory": str(tmp_path), "validation.folds": 2}
    scores = raingrid.validate(small_config, QUICK | chosen | {"fit.min_years": 15})
    own = scores.query("method == @method and score == 'exceedance_ratio' and return_period == 2")
    assert len(own) == 2 and own["value"].between(0.7, 1.3).all()


def as_stations(points_m):
    return pd.DataFrame(points_m, columns=["easting", "northing"])


@given(st.integers(0, 1000), st.integers(2, 8))
def test_folds_are_even_and_keep_twins_together(seed, folds):
    points_m = np.random.default_rng(seed).uniform(0, 1e6, (80, 2))
    stations = as_stations(np.vstack([points_m, points_m[:10] + 100]))
    for _, fold in assign_folds(stations[:85], sites(stations, []), folds, seed).items():
        assert list(fold[80:]) == list(fold[:10])
        counts = np.bincount(fold[:80], minlength=folds)
        assert counts.min() >= 0.6 * counts.max()


@pytest.mark.parametrize("bias", [0, 0.1])
def test_scores_of_made_up_maxima_match_the_logistic_distribution(bias):
    scale, gauges = 0.2, 400
    truth = stats.logistic(np.log(40), scale)
    observed = Observed.of(truth.rvs((gauges, 100, 1), random_state=0), seed=0)
    quantiles = truth.isf(1 / np.array(RETURN_PERIODS)) + bias
    log_depths, unknown = np.tile(quantiles, (gauges, 1, 1)), np.full((gauges, 1, 4), np.nan)
    scorer = Scorer(observed, np.array([1440.0]), np.full(gauges, np.nan), seed=0)
    scores = scorer.scores(Predictions(log_depths, unknown, unknown, unknown[:, 0, 0]))
    found = {(score.name, score.return_period): score.values[0] for score in scores}
    level = truth.ppf(0.9) + bias
    pinball = truth.expect(lambda depth: (depth - level) * (0.9 - (depth < level)))
    # 40,000 maxima give these to about 2%. A median of 100 has a standard error of 2 scale / 10.
    assert found["pinball_loss", 10] == pytest.approx(pinball, rel=0.04)
    assert found["exceedance_ratio", 10] == pytest.approx(10 * truth.sf(level), rel=0.05)
    assert found["rmed_log_error", 2] == pytest.approx(np.hypot(bias, 0.04), rel=0.1)


def test_too_many_folds_are_refused():
    stations = as_stations([[0, 0], [10, 0], [9000, 0]])
    with pytest.raises(raingrid.InputError, match="only 2 sites"):
        assign_folds(stations, sites(stations, []), folds=3, seed=0)


@pytest.mark.slow
def test_pooled_is_no_worse_than_fsu_on_the_wupper(shared_data, tmp_path):
    config = CONFIGS / "wupper.toml"
    inputs, folder = load_settings(config).inputs, shared_data / "wupper"
    paths = {f"inputs.{key}": str(folder / own[0].name) for key, own in inputs if own}
    scores = raingrid.validate(config, paths | {"outputs.directory": str(tmp_path)})
    differences = scores.query("method == 'pooled - fsu' and duration in ['', '1d', 'daily']")
    assert len(differences) >= 12 and (differences["value"] < 0).all()
    coverage = scores.query("scheme == 'random' and score == 'coverage' and duration == 'daily'")
    # The intervals of fsu may be too wide here, as the accuracy page says, but never too narrow.
    assert len(coverage) == 4 and (coverage["value"] >= 0.85).all()
    assert (coverage.query("method == 'pooled'")["value"] <= 0.95).all()
    hourly = scores.query("score == 'bias'")
    assert set(hourly["duration"]) == {"1h"} and (hourly["value"].abs() < 0.05).all()
