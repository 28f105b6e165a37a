"""Read the station table and every rain record, but for the files that are as they were."""

from raingrid.engine.stage import Context
from raingrid.readers.contents import layouts_read
from raingrid.readers.network import OneGauge, read_inputs
from raingrid.storage.tables import save_network, save_table


def run(context: Context, only: OneGauge | None = None) -> None:
    settings = context.settings
    read = read_inputs(context.inputs, settings.reading, settings.grid.crs, context.map, only)
    save_network(read.network, context.output("work/network"))
    save_table(read.names, context.output("work/names"))
    context.facts["gauges"] = len(read.network.stations)
    context.facts["units"] = read.units
    context.facts["layouts"] = layouts_read(read.descriptions)
