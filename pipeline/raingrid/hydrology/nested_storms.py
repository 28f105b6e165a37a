# moved
from raingrid.hydrology.profiles import CENTRAL_PEAK, CHICAGO_PEAK  # noqa: F401
