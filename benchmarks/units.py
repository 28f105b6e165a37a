"""How often the checks against the climate catch a wrong unit, and refuse a right one.

python benchmarks/units.py DATA

Each of GSDR's gauges is taken alone, which is the hardest case, with 30 years drawn from its
fitted curves and the world prior refitted without its country.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from left_out_regions import read_references, refitted, thinned

from raingrid.config.gauges import Quality
from raingrid.gauges.climate_checks import (
    GaugeClimates,
    is_not_mm,
    nearest_a_day,
    without_unlikely_series,
)
from raingrid.gauges.maxima import as_maxima
from raingrid.gauges.neighbours import Neighbourhood
from raingrid.gauges.quality_log import QualityLog
from raingrid.hydrology.gev import log_growth
from raingrid.prior import Prior

YEARS = 30
# What a depth in mm is multiplied by, and the decimals that it is written to.
UNITS = {
    "mm": (1, 1),
    "whole mm": (1, 0),
    "inches": (1 / 25.4, 2),
    "cm": (0.1, 2),
    "tenths of a mm": (10, 0),
    "hundredths of an inch": (100 / 25.4, 0),
}


def drawn(gauges: pd.DataFrame, duration_min: int, unit: str) -> pd.DataFrame:
    periods = 1 / np.random.default_rng(0).random((len(gauges), YEARS))
    median, dispersion, shape = (
        gauges[[f"{name}_{duration_min}"]].to_numpy() for name in ("median", "dispersion", "shape")
    )
    factor, decimals = UNITS[unit]
    depth = factor * np.exp(median + log_growth(np.exp(dispersion), shape, periods))
    years = pd.MultiIndex.from_product([gauges.index, range(YEARS)], names=["station_id", "year"])
    table = pd.DataFrame({"depth_mm": depth.round(decimals).ravel()}, years).reset_index()
    return as_maxima(table.assign(duration_min=duration_min, step_min=0))


def trials(gauges: pd.DataFrame, prior: Prior) -> Iterator[tuple[str, str, int]]:
    """The unit, the test, and the number of gauges that it stopped."""
    nobody, far_km = np.full((len(gauges), 1), -1), np.full((len(gauges), 1), np.inf)
    alone = Neighbourhood(list(gauges.index), nobody, far_km)
    climates = GaugeClimates(gauges.index, prior, alone, far_km, is_seasonal=False)
    days = drawn(gauges, 1440, "mm")
    for unit in UNITS:
        for label, duration_min in (("1 day", 1440), ("1 hour", 60)):
            rows = nearest_a_day(drawn(gauges, duration_min, unit), climates)
            yield unit, f"refused from {label}", is_not_mm(rows, climates).sum()
        hours = drawn(gauges, 60, unit)
        left = without_unlikely_series(hours, days, climates, QualityLog(Quality(), 1))
        dropped = len(gauges) - left["station_id"].nunique()
        yield unit, "hours dropped beside days in mm", dropped


def main(data: Path) -> None:
    references = read_references(data)
    everywhere = references.gauges
    gauges = thinned(
        everywhere.query("source == 'gsdr'").dropna(subset=["median_60", "median_1440"])
    )
    rows = []
    for country, own in gauges.groupby("country"):
        maps = refitted(references, everywhere["country"] == country, own)
        prior = Prior(maps, *own[["lon", "lat"]].to_numpy().T)
        rows += trials(own.set_axis(own.index.astype("str")), prior)
    table = pd.DataFrame(rows, columns=["unit", "test", "gauges"])
    counts = table.pivot_table("gauges", "unit", "test", "sum", sort=False)
    print(
        f"Per cent of {len(gauges):,} gauges\n{(100 * counts / len(gauges)).round(1).to_string()}"
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
