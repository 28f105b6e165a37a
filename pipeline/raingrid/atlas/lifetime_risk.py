"""The chance that a depth is exceeded during a run of years, each with its own climate.

Years are independent, so the risk is 1 - ∏(1 - 1/T) over each year's return period T of the
depth. In a steady climate that is Fitzgerald's Equation 2.9.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from raingrid.atlas.climates import chosen_rates
from raingrid.atlas.finished_build import FinishedBuild
from raingrid.atlas.interpolation import Patches
from raingrid.atlas.places import Columns
from raingrid.atlas.points import place_flags, point_rarity
from raingrid.atlas.query import Query
from raingrid.atlas.scaled_model import ScaledModel
from raingrid.errors import InputError
from raingrid.hydrology.durations import duration_label
from raingrid.hydrology.frequency import parse_chance
from raingrid.hydrology.warming import scenario_name
from raingrid.methods.model import DepthModel

# Each year's curve is tabulated at this many return periods, evenly in ln(T-1).
_NODES = 200
# A small risk over a long life rests on years in which the depth is very rare indeed.
_RAREST_YEARS = 1e6
_TRIAL_DEPTHS = 2000


@dataclass(frozen=True)
class YearlyCurves:
    """One site's ln depth, a row a year and a column a return period."""

    log_depths: np.ndarray
    log_odds: np.ndarray  # ln(T-1)

    def return_periods(self, depth_mm: np.ndarray | float) -> np.ndarray:
        """A row a year. Past an end of its curve, a year takes that end's."""
        log_odds = [np.interp(np.log(depth_mm), row, self.log_odds) for row in self.log_depths]
        return 1 + np.exp(log_odds)

    def risk(self, depth_mm: np.ndarray | float) -> np.ndarray:
        return -np.expm1(-self._expected_exceedances(depth_mm))

    def depth_mm(self, risk: float) -> float:
        """NaN if even the model's rarest depth runs a greater risk, or its commonest a smaller."""
        trials = np.linspace(self.log_depths.max(), self.log_depths.min(), _TRIAL_DEPTHS)
        log_expected = np.log(self._expected_exceedances(np.exp(trials)))
        wanted = np.log(-np.log1p(-risk))
        return float(np.exp(np.interp(wanted, log_expected, trials, left=np.nan, right=np.nan)))

    def shifted(self, log_factors: np.ndarray) -> "YearlyCurves":
        return YearlyCurves(
            np.maximum.accumulate(self.log_depths + log_factors, axis=1), self.log_odds
        )

    def _expected_exceedances(self, depth_mm: np.ndarray | float) -> np.ndarray:
        return -np.log1p(-1 / self.return_periods(depth_mm)).sum(axis=0)


def risk_table(
    build: FinishedBuild,
    query: Query,
    duration_min: float,
    first_year: int,
    last_year: int,
    depth_mm: float | None,
    return_period: float | None,
    risk: float | str | None,
) -> Columns:
    """The result of ``Atlas.risk``, in mm."""
    if sum(given is not None for given in (depth_mm, return_period, risk)) != 1:
        raise InputError("give exactly one of --depth, --return-period and --risk")
    if last_year < first_year:
        raise InputError(f"the last year, {last_year}, comes before the first, {first_year}")
    model, rates = build.model, chosen_rates(build.manifest["stages"], query.warming_rates)
    scenario = str(query.scenario)
    model.check_duration(duration_min)
    years = range(first_year, last_year + 1)
    climates = [build.baseline.under(scenario, year, rates) for year in years]
    places, patches = query.locate(build)
    count, depths_mm = len(patches.weights), None
    if return_period is not None:
        model.check_return_period(return_period)
        depths_mm = patches.value_of(model.depth_mm, duration_min, return_period)
    elif depth_mm is not None:
        depths_mm = np.full(count, build.sliding_mm(duration_min, depth_mm, fixed=False))
    yearly_models = [ScaledModel(model, climate) for climate in climates]
    chance = None if risk is None else parse_chance(risk)
    found = lifetime_risk(yearly_models, patches, duration_min, depths_mm, chance)
    own = point_rarity(model, patches, duration_min, found["depth_mm"])
    course = f"{scenario_name(scenario)} year by year; in {last_year}"
    flags = found.pop("flags")
    return {
        **places,
        "duration": np.full(count, duration_label(duration_min)),
        "first_year": np.full(count, first_year),
        "last_year": np.full(count, last_year),
        "return_period": own["return_period"],
        "rarity": own["rarity"],
        **found,
        "climate": np.full(count, replace(climates[-1], scenario=course).description),
        "flags": flags,
    }


def lifetime_risk(
    yearly_models: Sequence[DepthModel],
    patches: Patches,
    duration_min: float,
    depth_mm: np.ndarray | None,
    risk: float | None,
) -> Columns:
    """One row a site: the risk of its depth or else the depth for the risk, with its 90% interval.

    An error in one year's depth is the same error in every year's.
    """
    model, count = yearly_models[0], len(patches.weights)
    commonest, rarest = model.return_period_range[0], min(model.rarity_range[1], _RAREST_YEARS)
    log_odds = np.linspace(np.log(commonest - 1), np.log(rarest - 1), _NODES)
    depths_mm = np.full(count, np.nan) if depth_mm is None else depth_mm.astype(float)
    found = np.full((3, count), np.nan)  # the estimate, and the ends of its interval
    flags = [list(own) for own in place_flags(model, patches, duration_min)]
    for site in np.flatnonzero(patches.has_value).tolist():
        best, *ends = _curves(yearly_models, patches.of([site]), duration_min, log_odds)
        for row, curves in enumerate((best, *ends)):
            found[row, site] = (
                curves.risk(depths_mm[site]) if risk is None else curves.depth_mm(risk)
            )
        if risk is not None:
            depths_mm[site] = found[0, site]
        flags[site] = _flags(model, duration_min, best, depths_mm[site], risk) + flags[site]
    result = {"depth_mm": depths_mm, "risk": found[0] if risk is None else np.full(count, risk)}
    limit_names = ("lower_risk", "upper_risk") if risk is None else ("lower_mm", "upper_mm")
    result |= dict(zip(limit_names, found[1:], strict=True))
    return result | {"flags": np.array([";".join(own) for own in flags], dtype=object)}


def _curves(
    models: Sequence[DepthModel], site: Patches, duration_min: float, log_odds: np.ndarray
) -> list[YearlyCurves]:
    """The best estimate and, if the method has one, the ends of its confidence interval."""
    # A copy of the site for each return period.
    copies = site.of([0] * len(log_odds))
    asked = duration_min, 1 + np.exp(log_odds)
    best = YearlyCurves(
        np.log([copies.value_of(model.depth_mm, *asked) for model in models]), log_odds
    )
    log_factors = np.log([copies.value_of(model.limit_factor, *asked) for model in models])
    if np.isnan(log_factors).any():
        return [best]
    return [best, best.shifted(-log_factors), best.shifted(log_factors)]


def _flags(
    model: DepthModel,
    duration_min: float,
    curves: YearlyCurves,
    depth_mm: float,
    risk: float | None,
) -> list[str]:
    if risk is not None and np.isnan(depth_mm):
        is_rare = curves.risk(np.exp(curves.log_depths.max())) > risk
        return ["above_model_range" if is_rare else "below_model_range"]
    yearly = curves.return_periods(depth_mm)
    raised = {
        "risk_at_most": np.log(depth_mm) > curves.log_depths[:, -1].min(),
        "risk_at_least": np.log(depth_mm) < curves.log_depths[:, 0].max(),
        "above_model_range": yearly.max() > model.return_period_range[1] * (1 - 1e-9),
    }
    outside = [flag for flag, holds in raised.items() if holds]
    return list(dict.fromkeys([*outside, *model.flags(duration_min, yearly.max())]))
