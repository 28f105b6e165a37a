"""Networks of made-up annual maxima with a known answer, as a method is given them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from raingrid.methods.config import Config
from raingrid.methods.fitting import StepInput
from raingrid.methods.registry import METHODS

CRS, CENTRE_M = "EPSG:32632", np.array([500_000.0, 5_200_000.0])
DAILY_MIN = (1440, 2880, 8640, 36000)
SHAPE, DISPERSION = 0.1, 0.25
TOTALS = ["station_id", "year", "month", "rain_mm", "highest_mm", "wet_days"]


def true_mm(points_m, duration_min, years=2, hour_ratio=0.4):
    """Wetter to the east, with a ripple."""
    east, north = ((points_m - CENTRE_M) / 100_000).T
    rmed_mm = 50 * np.exp(0.1 * np.tanh(east) + 0.06 * np.sin(2 * north))
    exponent = 0.35 if duration_min >= 1440 else np.log(hour_ratio) / np.log(60 / 1440)
    return rmed_mm * (duration_min / 1440) ** exponent * growth(1 - 1 / np.asarray(years))


def growth(probability):
    """From SciPy, whose shape has the other sign."""
    quantile, median = (stats.genextreme.ppf(p, -SHAPE) for p in (probability, 0.5))
    return 1 + DISPERSION * (quantile - median) / (1 + SHAPE * median)


def maxima_at(stations, durations_min, years=40, seed=0, truth=true_mm, **options):
    random = np.random.default_rng(seed)
    periods = 1 / random.uniform(1e-5, 0.99, (years, len(stations)))
    points_m = stations[["easting", "northing"]].to_numpy()
    keys = {
        "station_id": np.tile(stations.index, years),
        "year": np.repeat(np.arange(1971, 1971 + years), len(stations)),
    }
    parts = [
        pd.DataFrame(keys).assign(
            duration_min=float(each), sliding_mm=truth(points_m, each, periods, **options).ravel()
        )
        for each in durations_min
    ]
    return pd.concat(parts, ignore_index=True).assign(censored=False)


def stations_within(count, half_width_m=200_000, seed=0):
    points_m = CENTRE_M + np.random.default_rng(seed).uniform(-1, 1, (count, 2)) * half_width_m
    ids = pd.Index([f"g{number:03d}" for number in range(count)], name="station_id")
    stations = pd.DataFrame(points_m, ids, ["easting", "northing"])
    return stations.assign(name="made up", elevation_m=np.nan, saar_mm=np.nan)


def given(stations, maxima, **settings):
    return StepInput(
        settings=Config(inputs={"maxima": "x"}, outputs={"directory": "x"}, **settings),
        inputs={"elevation": [], "saar": []},
        tables={
            "stations": stations,
            "maxima": maxima,
            "totals": pd.DataFrame(columns=TOTALS, dtype=float),
        },
        layers=frozenset(),
        facts={"maxima": {"crs": CRS}, "grid": {"cell_m": 2000}},
        records=lambda: None,
    )


def with_terrain(step_input, dem, heights_m):
    tables = {**step_input.tables, "terrain": pd.DataFrame({"dem_m": heights_m})}
    inputs = {**step_input.inputs, "elevation": [dem]}
    return replace(step_input, tables=tables, inputs=inputs, layers=frozenset(["elevation"]))


def fitted_at(method, step_input, points_m, **columns):
    """The model, and its layers at the points."""
    fitted = METHODS[method].fit(step_input)
    layers = fitted.at(pd.DataFrame(points_m, columns=["easting", "northing"]).assign(**columns))
    return fitted.model, {name: values[:, None, None] for name, values in layers.items()}


def lattice(half_width_m=180_000, side=9):
    steps_m = np.linspace(-half_width_m, half_width_m, side)
    return CENTRE_M + np.reshape(np.meshgrid(steps_m, steps_m), (2, -1)).T
