"""The stages of a build, in order, with what each one reads."""

from dataclasses import replace

from raingrid.config.settings import Inputs
from raingrid.engine.stage import Stage
from raingrid.methods.config import Config
from raingrid.methods.registry import METHODS

_RAIN = ("daily", "monthly", "accumulations", "subdaily", "events", "maxima")
_TABLE = ("outputs.durations", "outputs.return_periods", "outputs.recurrence_intervals")

RECORDS = Stage(
    "records",
    "raingrid.stages.records:run",
    inputs=("stations", *_RAIN),
    settings=("reading", "grid.crs"),
)
MAXIMA = Stage(
    "maxima",
    "raingrid.stages.maxima:run",
    after=("records",),
    inputs=("temperature",),
    settings=("period", "quality", "infill", "maxima"),
)
GRIDDED = Stage(
    "gridded",
    "raingrid.stages.gridded:run",
    after=("maxima",),
    inputs=("gridded", "boundary"),
    settings=("grid", "period", "maxima", "reading.gridded", "reading.boundary"),
)
# With no gauges, the rainfall grid's maxima take the place of theirs.
GRIDDED_ALONE = Stage(
    "maxima",
    "raingrid.stages.gridded:run_alone",
    inputs=(*GRIDDED.inputs, "elevation", "temperature"),
    settings=(*GRIDDED.settings, "reading.elevation"),
)
GRID = Stage(
    "grid",
    "raingrid.stages.grid:run",
    after=("maxima",),
    inputs=("elevation", "boundary"),
    settings=("grid", "reading.elevation", "reading.boundary", "outputs.attribution"),
)
DEPTHS = Stage(
    "depths",
    "raingrid.stages.depths:run",
    after=("parameters",),
    settings=(
        *_TABLE,
        "method",
        "outputs.warming_c",
        "outputs.limits",
        "outputs.cube",
        "outputs.attribution",
    ),
)
CATCHMENTS = Stage(
    "catchments",
    "raingrid.stages.catchments:run",
    after=("parameters",),
    inputs=("catchments", "areal_reduction"),
    settings=(*_TABLE, "catchments"),
)
# It shows every input and every setting that bears on a value.
REPORT = Stage(
    "report",
    "raingrid.report.stage:run",
    after=("depths", "catchments", "changes"),
    inputs=(*Inputs.model_fields, "validation"),
    settings=tuple(
        name for name in Config.model_fields if name not in ("inputs", "compute", "publish")
    ),
)


def plan(method: str, has_gridded: bool = False) -> list[Stage]:
    """Every stage up to the catchments. A method's own stages end with one named parameters."""
    own = [
        Stage(
            step.name,
            "raingrid.stages.method_step:run",
            after=step.after,
            inputs=step.inputs,
            settings=(*step.settings, "outputs.attribution"),
            arguments=(method, step.name),
        )
        for step in METHODS[method].steps
    ]
    if method == "gridded":
        first = [GRIDDED_ALONE, GRID]
    elif has_gridded:
        first = [RECORDS, MAXIMA, GRIDDED, replace(GRID, after=("gridded",))]
    else:
        first = [RECORDS, MAXIMA, GRID]
    return [*first, *own, DEPTHS, CATCHMENTS]
