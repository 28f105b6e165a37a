"""The pooled method: every record, in logarithms, mapped with covariances fitted by likelihood."""

from raingrid.methods import fsu, trend
from raingrid.methods.base import Method, Step
from raingrid.methods.mapping import POOLED_SAAR_STEP

METHOD = Method(
    name="pooled",
    title="Flood Studies Update model, with pooled mapping",
    steps=(
        trend.STEP,
        POOLED_SAAR_STEP,
        Step(
            "parameters",
            f"{__name__}.steps:map_curves",
            after=("trend", "saar"),
            settings=("pooled", "kriging", "subdaily", "period"),
        ),
    ),
    model=fsu.METHOD.model,
    tables={"pooled": f"{__name__}.settings:Pooled"},
)
