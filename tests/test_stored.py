"""Builds and configs that released versions wrote, from made-up data, still open whole."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import raingrid
from raingrid.storage.manifest import FORMAT_VERSION

PLACE = 501_234, 5_002_345
FORMATS = [f"format-{number}" for number in range(1, FORMAT_VERSION + 1)]


def copy_of(name, folder):
    return shutil.copytree(Path(__file__).parent / "stored" / name, folder / "a")


def assert_stored_answers(atlas, path, *place):
    assert all((atlas.directory / name).exists() for name in atlas.manifest["files"])
    expected = pd.read_csv(path, dtype={"flags": str}).fillna({"flags": ""})
    durations, periods = (list(expected[key].unique()) for key in ("duration", "return_period"))
    found = atlas.point(*place, durations=durations, return_periods=periods)[expected.columns]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9)


@pytest.mark.parametrize("name", ["site", "table"])
def test_a_stored_site_gives_its_stored_answers(name, tmp_path):
    stored = copy_of("format-2", tmp_path)
    assert_stored_answers(raingrid.open(stored / name), stored / f"{name}_answers.csv")


@pytest.mark.parametrize("name", [*FORMATS, "gev-70f59f9"])
def test_a_stored_build_gives_its_stored_answers(name, tmp_path):
    stored = copy_of(name, tmp_path)
    atlas = raingrid.open(stored / "build")
    assert_stored_answers(atlas, stored / "answers.csv", PLACE)
    station_id = pd.read_csv(stored / "stations.csv")["station_id"][0]
    assert raingrid.gauge_curve(atlas.directory, station_id)["years"][0] == 12
    assert raingrid.plot(atlas).axes[0].images


@pytest.mark.parametrize("name", FORMATS)
def test_a_stored_config_rebuilds_over_its_stored_build(name, tmp_path):
    stored = copy_of(name, tmp_path)
    old = shutil.copytree(stored / "build", stored / "old")
    atlas = raingrid.build(stored / "config.toml")
    assert set(raingrid.open(old).manifest["files"]) <= set(atlas.manifest["files"])
    changes = raingrid.diff(old, atlas.directory)
    assert changes.gauges.empty and len(changes.depths) == 4


def test_a_rebuild_of_format_1_moves_only_the_subdaily_depths(tmp_path):
    stored = copy_of("format-1", tmp_path)
    old = shutil.copytree(stored / "build", stored / "old")
    atlas = raingrid.build(stored / "config.toml")
    changes = raingrid.diff(old, atlas.directory)
    # Below a day, the default outside Ireland is now the climate's curve. A setting restores it.
    moved = changes.depths.query("lowest_percent != 0 or highest_percent != 0")["raster"]
    assert sorted(moved) == ["depth_1h_100y", "depth_1h_2y"]
    raingrid.build(stored / "config.toml", {"subdaily.source": "table"})
    assert raingrid.diff(old, atlas.directory).summary["area_km2"]["moved"] == 0
