"""The page allows for rainless years, and flags heights above the gauges, as `point` does."""

import numpy as np
import pandas as pd
import pytest

import raingrid
from browsing import assert_same, downloaded, find


@pytest.mark.parametrize(("method", "count"), [("gev", 3), ("fsu", 8)])
def test_a_made_up_desert_equals_point(visit, demo_config, tmp_path, method, count):
    stations = pd.read_csv(demo_config.with_name("stations.csv")).nsmallest(count, "elevation_m")
    rows = pd.MultiIndex.from_product(
        [stations["station_id"], range(1971, 2011)], names=["station_id", "year"]
    )
    random = np.random.default_rng(0)
    day_mm = (0.5 + random.exponential(12, len(rows))) * (random.uniform(size=len(rows)) > 0.4)
    by_duration = {1440: day_mm, 2880: day_mm * random.uniform(1.05, 1.3, len(rows))}
    maxima = pd.DataFrame(by_duration, rows).round(1).rename_axis(columns="duration_min")
    maxima.stack().rename("depth_mm").to_csv(tmp_path / "maxima.csv")
    overrides = {
        "method": method,
        "inputs.daily": None,
        "inputs.catchments": None,
        "inputs.maxima": str(tmp_path / "maxima.csv"),
        "reading.maxima.units": "mm",
        "grid.cell_m": 4000,
        "grid.max_gauge_distance_km": 200,
        "outputs.durations": ["1h", "1d", "2d"],
        "outputs.return_periods": [2, 100],
        "outputs.recurrence_intervals": [0.5],
        "outputs.directory": str(tmp_path / "build"),
    }
    atlas = raingrid.build(demo_config, overrides)
    layers = atlas.parameters.read(atlas.grid, ["elevation", "wet_share"])
    assert np.nanmean(layers["wet_share"]) == pytest.approx(0.6, abs=0.1)
    (summit,) = atlas.grid.centres_m(layers["elevation"] == np.nanmax(layers["elevation"]))
    expected = atlas.point(tuple(summit - 500))
    assert expected["flags"].str.contains("outside_gauged_range").all()
    page = visit(atlas.directory)
    find(page, "{:.0f} {:.0f}".format(*(summit - 500)))
    assert_same(downloaded(page), expected)
