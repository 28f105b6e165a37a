"""What a method is: steps that fit maps to gauges, and a model that turns the maps into depths.

A build runs each step as a cached stage, and writes its maps as rasters. Cross-validation runs the
same steps through ``Method.fit``, and reads the maps at the gauges that it left out.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # a query needs only the model, and must not wait for pandas
    from raingrid.methods.fitting import FittedMaps, Map, StepInput, StepResult


@dataclass(frozen=True)
class Step:
    """A part of a method's fit. A build shows it only what it declares here."""

    name: str  # of its stage; the last step of a method is named "parameters"
    function: str  # "module:function", from a StepInput to a StepResult
    after: tuple[str, ...]  # "maxima", "grid" or earlier steps
    settings: tuple[str, ...] = ()  # tables or keys, such as "period" or "fit.min_years"
    inputs: tuple[str, ...] = ()  # keys of [inputs]

    def run(self, given: StepInput) -> StepResult:
        return resolve_name(self.function)(given)


@dataclass(frozen=True)
class Method:
    """A way from gauges to an atlas. Its parts are named, and imported only when needed."""

    name: str
    title: str
    steps: tuple[Step, ...]
    model: str  # "module:class" of its DepthModel
    tables: Mapping[str, str] = field(default_factory=dict)  # of the config: "module:class" by key
    variograms: tuple[str, ...] = ()  # patterns for the maps whose variogram a config may give

    def fit(self, given: StepInput) -> FittedMaps:
        """Run every step in memory."""
        from raingrid.methods.fitting import FittedMaps

        maps: list[Map] = []
        for step in self.steps:
            result = step.run(given)
            given = given.after(step.name, result)
            maps += result.maps
        model = resolve_name(self.model).described_by(result.facts["model"])
        return FittedMaps(maps, model, given.facts)
