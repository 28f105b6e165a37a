# moved
from raingrid.gauges.windows import majority_maxima  # noqa: F401
