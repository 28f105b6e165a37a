"""Builds by the pooled method, on the made-up island whose true answer is known."""

import numpy as np
import pytest

import raingrid
from raingrid.demo import truth
from raingrid.methods.fsu import equations as fsu
from raingrid.methods.mapping.series import YearNeighbours
from rasters import assert_consistent, depth_cube, read

FEW = {
    "method": "pooled",
    "outputs.durations": ["5min", "1h", "18h", "1d", "2d", "25d"],
    "outputs.return_periods": [2, 10, 100, 500],
    "outputs.limits": True,
}


@pytest.fixture(scope="module")
def pooled(demo_config, made_once):
    def build(folder):
        raingrid.build(demo_config, FEW | {"outputs.directory": str(folder)})

    return raingrid.open(made_once("demo-pooled", build))


def true_and_built_mm(atlas, name, duration_min, years):
    built_mm = read(atlas.directory / name)
    land = np.isfinite(built_mm)
    true_parameters = truth.parameters(*atlas.grid.centres_m(land).T)
    return fsu.depth_mm(true_parameters, duration_min, years), built_mm[land]


def test_it_writes_the_parameters_of_fsu_and_consistent_depths(pooled, demo_build):
    assert set(pooled.parameters.files) == set(raingrid.open(demo_build).parameters.files)
    assert list(pooled.point((500_000, 5_000_000))) == list(
        raingrid.open(demo_build).point((500_000, 5_000_000))
    )
    assert_consistent(depth_cube(pooled.directory))


def test_it_is_nearer_the_true_rmed_than_fsu(pooled, demo_build):
    def log_error(atlas):
        true_mm, built_mm = true_and_built_mm(atlas, "parameters/rmed.tif", 1440, 2)
        return np.sqrt(np.mean(np.log(built_mm / true_mm) ** 2))

    assert log_error(pooled) < log_error(raingrid.open(demo_build))


@pytest.mark.parametrize(("label", "duration_min", "years"), [("1d", 1440, 2), ("1d", 1440, 100)])
def test_the_limits_hold_the_true_depth(pooled, label, duration_min, years):
    (true_mm, lower_mm), (_, upper_mm) = (
        true_and_built_mm(pooled, f"limits/{side}_{label}_{years}y.tif", duration_min, years)
        for side in ("lower", "upper")
    )
    assert np.mean((lower_mm <= true_mm) & (true_mm <= upper_mm)) >= 0.85
    assert np.median(upper_mm / lower_mm) < 1.6  # limits that are too wide would always hold it


def test_no_value_depends_on_chunks_or_workers(pooled, demo_config, tmp_path):
    other = {"compute.chunk_cells": 17, "compute.workers": 1, "outputs.directory": str(tmp_path)}
    assert (
        raingrid.build(demo_config, FEW | other).manifest["files"].items()
        >= {
            name: digest
            for name, digest in pooled.manifest["files"].items()
            if name.endswith(".tif")
        }.items()
    )


def test_a_record_of_only_stormy_years_is_corrected_by_its_neighbours():
    random = np.random.default_rng(0)
    storminess = np.r_[np.full(8, 0.4), np.full(32, -0.1)]  # the mean over all years is 0
    values = storminess + random.normal(0, 0.05, (30, 40))
    present = np.ones(values.shape, dtype=bool)
    present[0, 8:] = False
    means = YearNeighbours(random.uniform(0, 5e4, (30, 2)), present).means(values)
    assert abs(means.values[0]) < 0.07  # its own mean is 0.4
    assert means.error_variance[0] == pytest.approx(5 * means.error_variance[1])
