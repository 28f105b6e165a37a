# moved
from raingrid.readers.merging import (  # noqa: F401
    daily_series,
    day_label,
    minute_label,
    subdaily_series,
    without_repeats,
)
