# moved
from raingrid.gauges.passes import check_days, finish_days, take_totals  # noqa: F401
