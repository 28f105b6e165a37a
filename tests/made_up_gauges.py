"""Small made-up networks for the tests of maxima, quality control and infill."""

import numpy as np
import pandas as pd

from raingrid.config.settings import Settings
from raingrid.engine.stage import Context
from raingrid.gauges.prepare import prepare
from raingrid.gauges.records import STATION_COLUMNS, Network, Series
from raingrid.stages.maxima import run
from raingrid.storage.tables import save_network, save_table

START = np.datetime64("1990-04-01")
IRISH_MIDLANDS = "+proj=tmerc +lat_0=53.5 +lon_0=-8 +datum=WGS84"
DAYS = 4383  # twelve rainfall years


def prepared(network, **tables):
    return prepare(network, Settings(inputs={"daily": "x"}, outputs={"directory": "x"}, **tables))


def run_stage(folder, network, units=None, **tables):
    save_network(network, folder / "network")
    settings = Settings(inputs={"daily": "x"}, outputs={"directory": "x"}, **tables)
    save_table(
        network.stations.index.to_frame(name="name").map("Gauge {}".format), folder / "names"
    )
    files = {"work/network": folder / "network", "work/names": folder / "names"}
    context = Context(settings, {}, str, files, {"records": {"units": units or {}}}, folder, folder)
    run(context)
    return context.facts


def series(rain_mm, start=START, step_min=1440):
    rain_mm = np.array(rain_mm, np.float32)
    return Series(np.datetime64(start, "m"), step_min, rain_mm, np.zeros(len(rain_mm), np.uint8))


def network_of(eastings_km, **records):
    """Gauges along a line, from a mapping of ids to distances."""
    table = pd.DataFrame({"easting": 1000.0 * pd.Series(eastings_km), "northing": 0.0})
    return Network(IRISH_MIDLANDS, table.reindex(columns=STATION_COLUMNS), **records)


def weather(seed=0, days=DAYS):
    random = np.random.default_rng(seed)
    return (random.exponential(6, days) * (random.random(days) < 0.5)).round(1)


def region(count=8, spacing_km=4, seed=0):
    """Gauges g0, g1, ... that share their weather, each with noise of its own."""
    noise = np.random.default_rng(seed + 100).lognormal(0, 0.15, (count, DAYS))
    daily = {f"g{n}": series((weather(seed) * noise[n]).round(1)) for n in range(count)}
    return network_of({f"g{n}": n * spacing_km for n in range(count)}, daily=daily)


def day(date):
    return int((np.datetime64(date) - START).astype(int))


def days(first, after):
    return slice(day(first), day(after))


def listed(result, flag):
    rows = result.findings[result.findings["flag"] == flag]
    return list(rows[["station_id", "when", "action"]].itertuples(index=False, name=None))


def depths(result, station_id, duration_min=1440):
    rows = result.maxima.query("station_id == @station_id and duration_min == @duration_min")
    return rows.set_index("year")["depth_mm"]
