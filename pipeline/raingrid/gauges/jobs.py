# moved
from raingrid.gauges.partitions import GaugeSettings, Jobs, Outcome, blocks, job_log  # noqa: F401
