"""The method of Ireland's Flood Studies Update (Fitzgerald, 2007)."""

from dataclasses import replace

from raingrid.methods.base import Method, Step
from raingrid.methods.mapping import SAAR_STEP

_FITS = Step("fits", f"{__name__}.steps:fit_at_gauges", after=("maxima",), settings=("fit",))

METHOD = Method(
    name="fsu",
    title="Flood Studies Update (Fitzgerald, 2007)",
    steps=(
        _FITS,
        SAAR_STEP,
        Step(
            "rmed", f"{__name__}.steps:map_index", ("fits", "saar"), ("rmed", "kriging", "period")
        ),
        Step(
            "parameters",
            f"{__name__}.steps:map_curves",
            ("rmed",),
            ("kriging", "subdaily", "period", "reading.elevation"),
            inputs=("elevation",),
        ),
    ),
    model=f"{__name__}.model:FsuModel",
    tables={"rmed": f"{__name__}.settings:Rmed"},
    variograms=("saar", "rmed", "a", "b", "e", "f", "s", "h"),
)

# What an engineer would do with no atlas: the yardstick in cross-validation.
NEAREST = replace(
    METHOD,
    name="nearest",
    title="The nearest gauge's own fit",
    steps=(_FITS, Step("parameters", f"{__name__}.nearest:copy_nearest_gauge", ("fits",))),
    model=f"{__name__}.nearest:NearestModel",
)
