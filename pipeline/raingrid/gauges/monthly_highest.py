# moved
from raingrid.gauges.windows import monthly_highest_mm  # noqa: F401
