# moved
from raingrid.methods.gumbel.steps import (
    FIT_COLUMNS,  # noqa: F401
    MONTHS,  # noqa: F401
    RATIOS,  # noqa: F401
    Maps,  # noqa: F401
    fit_gauges,  # noqa: F401
    maxima_of,  # noqa: F401
    monthly_highest,  # noqa: F401
)
