# moved
from raingrid.gauges.partitions import WorkingNetwork, monthly_totals_mm  # noqa: F401
