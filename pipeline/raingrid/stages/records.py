"""Read the station table and every rain record, but for the files that are as they were."""

from raingrid.engine.stage import Context
from raingrid.readers.network import OneGauge, read_network
from raingrid.storage.tables import save_network


def run(context: Context, only: OneGauge | None = None) -> None:
    settings = context.settings
    network = read_network(context.inputs, settings.reading, settings.grid.crs, context.map, only)
    save_network(network, context.output("work/network"))
    context.facts["gauges"] = len(network.stations)
