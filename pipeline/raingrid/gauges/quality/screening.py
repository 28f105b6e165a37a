# moved
from raingrid.gauges.screening import blanked, most_possible_mm, step_label  # noqa: F401
