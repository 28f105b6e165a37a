"""Mapping that several methods share."""

from raingrid.methods.base import Step

SAAR_STEP = Step(
    "saar",
    "raingrid.methods.mapping.saar:map_annual_rainfall",
    after=("grid",),
    inputs=("saar",),
    settings=("saar", "period", "kriging", "reading.saar"),
)


POOLED_SAAR_STEP = Step(
    "saar",
    f"{__name__}.pooled_saar:map_annual_rainfall",
    after=("grid",),
    inputs=("saar", "elevation"),
    settings=("saar", "period", "kriging", "reading"),
)
