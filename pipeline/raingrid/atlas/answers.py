# moved
from raingrid.atlas.query import Units  # noqa: F401
from raingrid.atlas.results import in_units, to_mm  # noqa: F401
