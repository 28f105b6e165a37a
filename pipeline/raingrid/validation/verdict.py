"""A few sentences on what the scores show, which claim no more than their sampling error allows."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from raingrid.hydrology.exceedances import ratio_limits
from raingrid.methods.model import NORMAL_95
from raingrid.validation.scores import Score, interval

WITHOUT_GRID = "gev without grid"

_TOLERATED_RATIOS = (0.8, 1.25)  # of exceedances to those expected
_TOLERATED_COVERAGE = (0.85, 0.95)
_FEWEST_EXPECTED = 5  # exceedances, to judge a return period by
_FEWEST_GAUGES = 10  # to judge intervals by, or to rank methods with any confidence

Scores = Sequence[Score]


def verdict(results: Mapping[tuple[str, str], Scores], own_method: str) -> list[str]:
    """From the scores by scheme and method."""
    scored = {method: scores for (scheme, method), scores in results.items() if scheme == "random"}
    losses = _losses(scored, own_method)
    best = min(losses, key=lambda name: losses[name][0], default=own_method)
    gauges = max(score.gauges for score in scored[own_method])
    lines = [_ranking(losses, best, own_method, gauges)]
    if WITHOUT_GRID in losses:
        lines.append(_effect_of_grid(losses[own_method], losses[WITHOUT_GRID]))
    for method in dict.fromkeys([best, own_method]):
        findings = [
            _error(scored[method], results.get(("blocks", method), [])),
            _rare_depths(scored[method]),
            _intervals(scored[method]),
        ]
        lines += [f"{method}: {finding}." for finding in findings if finding]
    return [*lines, _subdaily(scored[own_method], own_method)]


def lone_gauge_verdict(tallies: Mapping[float, tuple[int, float]], label: str) -> list[str]:
    """``tallies`` are the observed and expected exceedances, by return period, in unseen years."""
    lines = ["With one gauge, none can be left out, so depths away from it are untested."]
    for years, (observed, expected) in tallies.items():
        lower, upper = ratio_limits(observed, expected, cluster=1)
        finding = "too low" if lower > 1 else "too high" if upper < 1 else "within sampling error"
        lines.append(
            f"Fitted to each half of its years, the {years:g}-year {label} depth was exceeded in "
            f"{observed} years of the other half, where {expected:.1f} were expected: {finding}."
        )
    if not tallies:
        lines.append("Its record is too short to fit to one half and test on the other.")
    return [*lines, "Rare depths and confidence intervals cannot be checked on one record."]


def grid_alone_verdict(check: Mapping[str, Any]) -> list[str]:
    """From the gridded method's check of its level."""
    return [
        "With no gauge, nothing can be scored: the depths, rare or not, and their confidence "
        "intervals are untested here.",
        f"The grid's 1-day median is typically {check['daily_ratio']:.2f} times the world prior's, "
        f"and its annual rainfall {check['annual_ratio']:.2f} times; the prior is rough too.",
        "One gauge would set the level, and two or more let validate score the atlas.",
    ]


def _named(scores: Scores, name: str) -> list[Score]:
    """Those for a day and longer, or else the sub-daily ones."""
    own = [score for score in scores if score.name == name]
    groups = ([s for s in own if s.duration == label] for label in ("daily", "subdaily"))
    return next(filter(None, groups), [])


def _losses(scored: Mapping[str, Scores], own_method: str) -> dict[str, np.ndarray]:
    """Total pinball loss, with its resamples, of the methods that cover what the config's does."""
    found = {method: _named(scores, "pinball_loss") for method, scores in scored.items()}

    def covered(method: str) -> list[tuple]:
        return [(score.duration, score.durations, score.return_period) for score in found[method]]

    return {
        method: np.sum([score.values for score in own], axis=0)
        for method, own in found.items()
        if own and covered(method) == covered(own_method)
    }


def _change(losses: np.ndarray, others: np.ndarray) -> str:
    """Such as "2.1% less loss than", and whether that is more than chance."""
    change = (losses - others) / others[0]
    lower, upper = interval(change)
    chance = "" if lower > 0 or upper < 0 else " (within sampling error)"
    return f"{abs(change[0]):.1%} {'less' if change[0] < 0 else 'more'} pinball loss{chance}"


def _ranking(losses: Mapping[str, np.ndarray], best: str, own_method: str, gauges: int) -> str:
    few = f" With {gauges} gauges, every figure here is rough." if gauges < _FEWEST_GAUGES else ""
    others = sorted(set(losses) - {best}, key=lambda name: (name != own_method, losses[name][0]))
    if not others:
        return f"Best method: {best}, the only one scored on all of its depths.{few}"
    rival = f"{others[0]}, {'this config' if others[0] == own_method else 'the next best'}"
    return (
        f"Best method: {best}, with {_change(losses[best], losses[others[0]])} than {rival}.{few}"
    )


def _effect_of_grid(with_grid: np.ndarray, without: np.ndarray) -> str:
    return f"The rainfall grid gives {_change(with_grid, without)} than the gauges alone."


def _error(random: Scores, blocks: Scores) -> str:
    def median_error(scores: Scores) -> Score | None:
        own = [s for s in scores if s.name in ("rmed_log_error", "median_log_error")]
        return own[-1] if own else None

    if not (error := median_error(random)):
        return ""
    text = (
        f"at {error.gauges} gauges left out, the 2-year {error.duration} depth is typically out "
        f"by {math.expm1(error.values[0]):.0%}"
    )
    if (far := median_error(blocks)) and error.gauges >= _FEWEST_GAUGES:
        text += f", and by {math.expm1(far.values[0]):.0%} with whole regions left out"
    return text


def _rare_depths(scores: Scores) -> str:
    """At the longest return period that the records can judge."""
    ratios = _named(scores, "exceedance_ratio")
    testable = [s for s in ratios if s.gauge_years >= _FEWEST_EXPECTED * s.return_period]
    if not testable:
        return "the records are too few to check rare depths"
    score = testable[-1]
    ratio, expected = score.values[0], score.gauge_years / score.return_period
    # Resampling cannot show the error of a count near 0, which the Poisson interval does.
    ends = [*interval(score.values), *ratio_limits(ratio * expected, expected, cluster=1)]
    lower, upper = max(min(ends), 0), max(ends)
    if lower > 1 and ratio > _TOLERATED_RATIOS[1]:
        finding = "are too low"
    elif upper < 1 and ratio < _TOLERATED_RATIOS[0]:
        finding = "are too high"
    elif _TOLERATED_RATIOS[0] <= ratio <= _TOLERATED_RATIOS[1]:
        finding = "hold"
    else:
        finding = "may hold, within sampling error"
    return (
        f"{score.return_period:g}-year depths {finding}: they were exceeded {ratio:.2f} times as "
        f"often as expected (90% interval {lower:.2f} to {upper:.2f})"
        + ("" if score is ratios[-1] else "; the records are too few to check rarer ones")
    )


def _intervals(scores: Scores) -> str:
    coverages = _named(scores, "coverage")
    if not coverages:
        return "it gives no confidence intervals"
    if (gauges := coverages[0].gauges) < _FEWEST_GAUGES:
        return "the gauges are too few to check its confidence intervals"
    chance = NORMAL_95 * math.sqrt(0.9 * 0.1 / gauges)
    shares = [float(score.values[0]) for score in coverages]
    if min(shares) < min(_TOLERATED_COVERAGE[0], 0.9 - chance):
        finding = "are too narrow"
    elif max(shares) > max(_TOLERATED_COVERAGE[1], 0.9 + chance):
        finding = "are wider than they need be"
    elif _TOLERATED_COVERAGE[0] <= min(shares) and max(shares) <= _TOLERATED_COVERAGE[1]:
        finding = "hold"
    else:
        finding = "may hold, within sampling error"
    covered = " and ".join(f"{s.values[0]:.0%} at {s.return_period:g} years" for s in coverages)
    return f"90% confidence intervals {finding}: of the gauges' own depths they cover {covered}"


def _subdaily(scores: Scores, method: str) -> str:
    for score in (score for score in scores if score.name == "bias"):
        lower, upper = interval(score.values)
        return (
            f"{method}: at {score.gauges} recording gauges, the 2-year {score.duration} depth is "
            f"out by {score.values[0]:+z.0%} on average "
            f"(90% interval {lower:+z.0%} to {upper:+z.0%})."
        )
    return "No sub-daily depth was tested: that needs recording gauges with long records."
