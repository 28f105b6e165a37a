"""Sub-daily depths: the world prior, joined with the daily records and any recording gauges."""
