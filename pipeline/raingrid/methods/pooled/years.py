# moved
from raingrid.methods.mapping.series import (
    Means,  # noqa: F401
    YearNeighbours,  # noqa: F401
)
