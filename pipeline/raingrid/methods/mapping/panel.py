# moved
from raingrid.methods.mapping.series import MaximaSeries as Panel  # noqa: F401
from raingrid.methods.mapping.series import (
    medians,  # noqa: F401
    winsorised_logs,  # noqa: F401
)
