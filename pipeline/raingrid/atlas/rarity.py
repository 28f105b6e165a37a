"""The return period of a depth, with its confidence interval, in numbers and in words."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raingrid.atlas.places import Columns
from raingrid.methods.model import DepthModel

# From a return period for each place to a value for each place.
Curve = Callable[[np.ndarray], np.ndarray]

_TOLERANCE = 1e-13  # of ln depth
_MOST_STEPS = 100
_FAR_BELOW = -20.0  # in ln depth


def return_period_of(
    depth_function: Callable[[np.ndarray], np.ndarray],
    depth_mm: ArrayLike,
    rarity_range: tuple[float, float],
) -> np.ndarray:
    """The return periods at which a function gives these depths; NaN outside ``rarity_range``.

    The function takes and returns arrays shaped like ``depth_mm``, one element a place. The
    search is by false position (the Illinois rule), as ln depth is nearly linear in ln(T-1).

    >>> return_period_of(lambda years: 10 * years, [50, 5000], (2, 100)).round(6)
    array([ 5., nan])
    """
    depth_mm = np.asarray(depth_mm, dtype=float)

    def excess(log_odds: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            log_ratio = np.log(depth_function(1 + np.exp(log_odds)) / depth_mm)
        # A wide curve falls to zero, and has no logarithm, as the return period nears 1.
        return np.fmax(log_ratio, _FAR_BELOW)

    kept, latest = (np.full(depth_mm.shape, np.log(years - 1)) for years in rarity_range)
    at_kept, at_latest = excess(kept), excess(latest)
    slack = 1e-9  # so that the depth at an end of the range is inside it
    inside = (at_kept <= slack) & (at_latest >= -slack)
    at_kept, at_latest = np.minimum(at_kept, 0), np.maximum(at_latest, 0)
    for _ in range(_MOST_STEPS):
        searching = inside & (np.abs(at_latest) > _TOLERANCE) & (np.abs(latest - kept) > _TOLERANCE)
        if not searching.any():
            break
        step = np.divide(at_latest, at_latest - at_kept, out=np.zeros(kept.shape), where=searching)
        trial = latest + step * (kept - latest)
        at_trial = excess(trial)
        crossed = at_trial * at_latest < 0
        kept, at_kept = np.where(crossed, latest, kept), np.where(crossed, at_latest, at_kept / 2)
        latest, at_latest = trial, at_trial
    return np.where(inside, 1 + np.exp(latest), np.nan)


@dataclass(frozen=True)
class Rarity:
    """Return periods, one a place. They are NaN outside the span, and where there is no curve."""

    years: np.ndarray
    too_rare: np.ndarray
    too_common: np.ndarray
    span: tuple[float, float]

    @classmethod
    def on(cls, curve: Curve, depth_mm: np.ndarray, span: tuple[float, float]) -> "Rarity":
        years = return_period_of(curve, depth_mm, span)
        rarest_mm = curve(np.full(len(depth_mm), float(span[1])))
        outside = np.isnan(years) & ~np.isnan(rarest_mm + depth_mm)
        return cls(years, outside & (depth_mm > rarest_mm), outside & (depth_mm <= rarest_mm), span)

    @classmethod
    def by(cls, model: DepthModel, curve: Curve, depth_mm: np.ndarray) -> "Rarity":
        """Within the return periods for which the model gives depths."""
        rarest = min(model.rarity_range[1], model.return_period_range[1])
        return cls.on(curve, depth_mm, (model.rarity_range[0], rarest))

    @property
    def nearest_years(self) -> np.ndarray:
        return np.where(self.too_rare, self.span[1], np.nan_to_num(self.years, nan=self.span[0]))

    def flags(self, model: DepthModel, duration_min: float) -> list[list[str]]:
        """The flags of each place."""
        outside = np.select(
            [self.too_rare, self.too_common], ["above_model_range", "below_model_range"], ""
        )
        return [
            list(dict.fromkeys(filter(None, [str(flag), *model.flags(duration_min, years)])))
            if flag or not np.isnan(found)
            else []
            for flag, found, years in zip(outside, self.years, self.nearest_years, strict=True)
        ]

    def in_words(self, commonest: float) -> list[str]:
        """Such as ``30``, ``under 1.2`` and ``over 1,000``; empty where there is no curve."""
        rarest = self.span[1] if self.span[1] < 1000 else self.span[1] // 1000 * 1000
        words = ["" if np.isnan(years) else _two_figures(years) for years in self.years]
        cases = [self.too_rare, self.too_common | (self.years < commonest - 1e-9)]
        return np.select(cases, [f"over {rarest:,g}", f"under {commonest:.3g}"], words).tolist()


def rarity_columns(
    model: DepthModel, best: Rarity, curve: Curve, limit_factor: Curve, depth_mm: np.ndarray
) -> Columns:
    """The interval's ends are the return periods at which the depth's own reach ``depth_mm``."""
    commonest = model.return_period_range[0]
    span = commonest, best.span[1]
    lower = Rarity.on(lambda years: curve(years) * limit_factor(years), depth_mm, span)
    upper = Rarity.on(lambda years: curve(years) / limit_factor(years), depth_mm, span)
    pairs = zip(lower.in_words(commonest), upper.in_words(commonest), strict=True)
    limits = [" to ".join(dict.fromkeys(pair)) for pair in pairs]
    with np.errstate(invalid="ignore"):
        interval = -1 / np.log1p(-1 / best.years)
    return {
        "return_period": best.years,
        "recurrence_interval": interval,
        "lower_return_period": lower.years,
        "upper_return_period": upper.years,
        "rarity": _with_unit(best.in_words(commonest)),
        "rarity_limits": _with_unit(limits),
    }


def _two_figures(years: float) -> str:
    return f"{float(f'{years:.2g}'):,g}"


def _with_unit(texts: list[str]) -> np.ndarray:
    return np.array([text and f"{text} years" for text in texts], dtype=object)
