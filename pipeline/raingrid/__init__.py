"""Design rainfall and IDF curves from rain gauges, rainfall grids or published tables.

The names in ``__all__`` are the public interface; docs/python.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from raingrid.analyses.areal_reduction import measure_areal_reduction
    from raingrid.analyses.diff import diff
    from raingrid.analyses.gauge import gauge_curve
    from raingrid.analyses.gumbel_gauge import gumbel
    from raingrid.analyses.profiles import derive_profiles
    from raingrid.analyses.sliding_factors import sliding_factors
    from raingrid.analyses.tn40_site import tn40
    from raingrid.analyses.wetness import catchment_wetness
    from raingrid.atlas.atlas import Atlas
    from raingrid.atlas.atlas import open_atlas as open
    from raingrid.building import build
    from raingrid.errors import InputError
    from raingrid.hydrology.frequency import (
        interval_from_return_period,
        return_period_from_interval,
        risk,
    )
    from raingrid.report.plots import plot
    from raingrid.report.sheet import sheet
    from raingrid.sites.building import site
    from raingrid.storage.exports import export
    from raingrid.validation.audit import audit
    from raingrid.validation.run import validate
    from raingrid.writers.storm_files import write_hms, write_infoworks, write_swmm

__version__ = "0.2.0"

# Imported on first use, so that a query does not pay for the libraries of a build.
_PUBLIC = {
    "build": "building:build",
    "site": "sites.building:site",
    "export": "storage.exports:export",
    "open": "atlas.atlas:open_atlas",
    "Atlas": "atlas.atlas:Atlas",
    "plot": "report.plots:plot",
    "sheet": "report.sheet:sheet",
    "diff": "analyses.diff:diff",
    "validate": "validation.run:validate",
    "derive_profiles": "analyses.profiles:derive_profiles",
    "catchment_wetness": "analyses.wetness:catchment_wetness",
    "measure_areal_reduction": "analyses.areal_reduction:measure_areal_reduction",
    "write_swmm": "writers.storm_files:write_swmm",
    "write_hms": "writers.storm_files:write_hms",
    "write_infoworks": "writers.storm_files:write_infoworks",
    "audit": "validation.audit:audit",
    "gauge_curve": "analyses.gauge:gauge_curve",
    "sliding_factors": "analyses.sliding_factors:sliding_factors",
    "risk": "hydrology.frequency:risk",
    "return_period_from_interval": "hydrology.frequency:return_period_from_interval",
    "interval_from_return_period": "hydrology.frequency:interval_from_return_period",
    "tn40": "analyses.tn40_site:tn40",
    "gumbel": "analyses.gumbel_gauge:gumbel",
    "InputError": "errors:InputError",
}
__all__ = [
    "Atlas",
    "InputError",
    "audit",
    "build",
    "catchment_wetness",
    "derive_profiles",
    "diff",
    "export",
    "gauge_curve",
    "gumbel",
    "interval_from_return_period",
    "measure_areal_reduction",
    "open",
    "plot",
    "return_period_from_interval",
    "risk",
    "sheet",
    "site",
    "sliding_factors",
    "tn40",
    "validate",
    "write_hms",
    "write_infoworks",
    "write_swmm",
]

if not TYPE_CHECKING:  # to a type checker, it would make every misspelt name valid

    def __getattr__(name: str) -> object:
        if name not in _PUBLIC:
            raise AttributeError(f"module 'raingrid' has no attribute {name!r}")
        module, attribute = _PUBLIC[name].split(":")
        return getattr(import_module(f"raingrid.{module}"), attribute)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
