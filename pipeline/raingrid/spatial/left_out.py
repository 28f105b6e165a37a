# moved
from raingrid.spatial.kriging import (
    kriged,  # noqa: F401
    kriged_left_out,  # noqa: F401
)
