"""The GEV method: pooled medians, a three-parameter tail, and one curve from minutes to weeks."""

from dataclasses import replace

from raingrid.methods import trend
from raingrid.methods.base import Method, Step
from raingrid.methods.mapping import POOLED_SAAR_STEP

METHOD = Method(
    name="gev",
    title="Generalised extreme value model, with a world prior",
    steps=(
        trend.STEP,
        replace(POOLED_SAAR_STEP, function=f"{__name__}.steps:map_annual_rainfall"),
        Step(
            "parameters",
            f"{__name__}.steps:map_curves",
            after=("trend", "saar"),
            settings=("gev", "kriging", "subdaily", "period"),
        ),
    ),
    model=f"{__name__}.model:GevModel",
    tables={"gev": f"{__name__}.settings:Gev"},
)

# A config with a rainfall grid and no gauges takes this in place of gev.
GRIDDED = Method(
    name="gridded",
    title="Generalised extreme value model, from gridded rainfall alone",
    steps=(
        Step(
            "parameters",
            f"{__name__}.gridded:map_curves",
            after=("grid",),
            settings=("period", "subdaily", "reading.gridded.units"),
            inputs=("gridded",),
        ),
    ),
    model=METHOD.model,
)
