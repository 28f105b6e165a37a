# moved
from raingrid.methods.curves.model import (
    between,  # noqa: F401
    layer,  # noqa: F401
    log_depth,  # noqa: F401
    log_median,  # noqa: F401
)
