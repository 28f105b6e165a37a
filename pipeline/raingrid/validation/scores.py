"""Scores of predictions at left-out gauges, with confidence intervals from resampled years."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN, duration_label
from raingrid.methods.fitting import FittedMaps
from raingrid.methods.fsu.equations import table_c1
from raingrid.methods.mapping.series import medians
from raingrid.methods.model import NORMAL_95

RETURN_PERIODS = (2, 10, 50, 100)
OWN_RETURN_PERIODS = (2, 100)  # that are compared with each gauge's own fit
RESAMPLES = 200
COLUMNS = [
    *("scheme", "method", "score", "duration", "return_period"),
    *("gauges", "value", "lower", "upper"),
]
_LOSSES = (
    "saar_log_error",
    "rmed_log_error",
    "median_log_error",
    "depth_log_error",
    "pinball_loss",
)
_MEDIAN, _CENTURY = map(RETURN_PERIODS.index, OWN_RETURN_PERIODS)
_SHORT_MEDIANS_MIN = (5, 15, HOUR_MIN)


@dataclass(frozen=True)
class Predictions:
    """Arrays of shape (places, durations, RETURN_PERIODS), NaN where the method gives nothing."""

    log_depths: np.ndarray
    mapping_errors: np.ndarray  # the two of DepthModel.log_errors
    sampling_errors: np.ndarray
    saar_mm: np.ndarray  # of shape (places,)

    @classmethod
    def of(cls, fitted: FittedMaps, places: pd.DataFrame, durations_min: Sequence[float]) -> Self:
        model, layers = fitted.model, fitted.at(places)
        # Each place is a grid of one cell.
        cells = {name: values[:, None, None] for name, values in layers.items()}
        found = np.full((3, len(places), len(durations_min), len(RETURN_PERIODS)), np.nan)
        for row, column in np.ndindex(found.shape[2:]):
            asked = durations_min[row], RETURN_PERIODS[column]
            if model.covers(*asked):
                found[0, :, row, column] = np.log(model.depth_mm(cells, *asked)).ravel()
                for kind, error in enumerate(model.log_errors(cells, *asked) or (), start=1):
                    found[kind, :, row, column] = error.ravel()
        # The observed maxima span all the years, so undo a trend's shift to its stated year.
        found[0] -= fitted.log_trend_factor(durations_min)[:, None]
        saar_mm = layers.get("saar", np.full(len(places), np.nan))
        return cls(found[0], found[1], found[2], saar_mm)

    @classmethod
    def joined(cls, parts: Sequence[Self], order: np.ndarray) -> Self:
        """The places of all the parts, in this order."""
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(p, name) for p in parts])[order] for name in names))


@dataclass(frozen=True)
class Observed:
    """Log maxima, shape (gauges, years, durations), and resamples of their years.

    A resample draws whole years for all gauges at once, since one storm hits many gauges.
    """

    log_depths: np.ndarray
    draws: np.ndarray  # (1 + RESAMPLES, years): the years drawn, after the record as it is

    @classmethod
    def of(cls, log_depths: np.ndarray, seed: int) -> "Observed":
        years = log_depths.shape[1]
        drawn = np.random.default_rng(seed).integers(years, size=(RESAMPLES, years))
        return cls(log_depths, np.vstack([np.arange(years), drawn]))

    def totals(self, by_year: np.ndarray) -> np.ndarray:
        """The sum of a yearly quantity over the record, and then over each resample."""
        return by_year[self.draws].sum(axis=1)

    def own_estimates(self, duration: int) -> np.ndarray:
        """Log depths of shape (OWN_RETURN_PERIODS, 1 + RESAMPLES, gauges)."""
        series = self.log_depths[:, :, duration]
        fits = np.array([_median_and_curvature(series[:, years]) for years in self.draws])
        log_odds = np.log(np.array(OWN_RETURN_PERIODS) - 1.0)[:, None, None]
        estimates = fits[:, 0] + log_odds * fits[:, 1]
        return np.where(np.isfinite(estimates), estimates, np.nan)


def _median_and_curvature(log_depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fitzgerald's fit to the upper half of each row, for one duration (Equation D.2)."""
    ordered, middles = np.sort(log_depths, axis=1), medians(log_depths)
    years = (~np.isnan(ordered)).sum(axis=1, keepdims=True)
    rank = np.arange(1, ordered.shape[1] + 1)
    upper = (2 * rank > years) & (rank <= years)
    with np.errstate(invalid="ignore", divide="ignore"):
        # The odds at Gringorten's plotting positions.
        log_odds = np.where(upper, np.log((rank - 0.44) / (years + 0.56 - rank)), 0)
        rises = np.where(upper, ordered - middles, 0)
        return middles[:, 0], (rises * log_odds).sum(axis=1) / (log_odds**2).sum(axis=1)


class Score(NamedTuple):
    name: str
    duration: str  # a label, "daily" for 1 day and up, "subdaily", or empty
    return_period: float
    gauges: int
    values: np.ndarray  # for the record, then for each resample
    durations: int = 1  # that it pools; scores that pool different ones cannot be compared
    gauge_years: float = 0  # behind a count of exceedances, at one duration


class Scorer:
    """Scores predictions that have a place for each of the observed gauges."""

    def __init__(
        self, observed: Observed, durations_min: np.ndarray, saar_mm: np.ndarray, seed: int
    ) -> None:
        self._observed, self._durations_min = observed, durations_min
        self._saar_mm, self._seed = saar_mm, seed
        self._own_estimates = cache(observed.own_estimates)
        self._has = ~np.isnan(observed.log_depths).all(axis=1)

    def scores(self, predicted: Predictions) -> Iterator[Score]:
        """For the durations and return periods that the method covers."""
        covered = np.isfinite(predicted.log_depths[:, :, _MEDIAN]).any(axis=0)
        is_daily = self._durations_min >= DAY_MIN
        daily, subdaily = np.flatnonzero(covered & is_daily), np.flatnonzero(covered & ~is_daily)
        yield from self._saar_error(predicted)
        for index in np.flatnonzero(covered).tolist():
            yield from self._log_errors(predicted, index)
        if len(daily):
            yield from self._quantile_scores(predicted, "daily", daily)
            yield from self._coverage(predicted, "daily", daily)
            for index in np.unique(daily[[0, -1]]):
                yield from self._coverage(predicted, self._label(index), np.array([index]))
        if len(subdaily):
            yield from self._quantile_scores(predicted, "subdaily", subdaily)
            yield from self._coverage(predicted, "subdaily", subdaily)
            yield from self._hourly_bias(predicted, subdaily)

    def _label(self, index: int) -> str:
        return duration_label(self._durations_min[index])

    def _gauges(self, chosen: np.ndarray | list[int]) -> int:
        return int(self._has[:, chosen].any(axis=1).sum())

    def _saar_error(self, predicted: Predictions) -> Iterator[Score]:
        """Gauges are resampled, as they give far more sampling error here than years do."""
        errors = np.log(predicted.saar_mm / self._saar_mm)
        if len(squares := errors[np.isfinite(errors)] ** 2):
            generator = np.random.default_rng(self._seed)
            drawn = [generator.choice(squares, len(squares)).mean() for _ in range(RESAMPLES)]
            values = np.sqrt([squares.mean(), *drawn])
            yield Score("saar_log_error", "", np.nan, len(squares), values)

    def _log_errors(self, predicted: Predictions, index: int) -> Iterator[Score]:
        names = {
            DAY_MIN: ("rmed_log_error", "depth_log_error"),
            **dict.fromkeys(_SHORT_MEDIANS_MIN, ("median_log_error",)),
        }
        for row, name in enumerate(names.get(self._durations_min[index], ())):
            years, own = OWN_RETURN_PERIODS[row], self._own_estimates(index)[row]
            mapped = predicted.log_depths[:, index, RETURN_PERIODS.index(years)]
            if np.isfinite(mapped).any():
                squares = np.nanmean((mapped - own) ** 2, axis=1)
                # Resampling adds the gauges' own noise a second time, equally for every method.
                noise = np.nanmean((own - own[0]) ** 2, axis=1)
                values = np.sqrt((squares - noise).clip(0))
                yield Score(name, self._label(index), years, self._gauges([index]), values)

    def _quantile_scores(
        self, predicted: Predictions, label: str, chosen: np.ndarray
    ) -> Iterator[Score]:
        observed, gauges = self._observed, self._gauges(chosen)
        for column, years in enumerate(RETURN_PERIODS):
            mapped = predicted.log_depths[:, chosen, column]
            if np.isnan(mapped).all():
                continue
            excess = observed.log_depths[:, :, chosen] - mapped[:, None, :]
            counts = observed.totals((~np.isnan(excess)).sum(axis=(0, 2))).clip(1)
            # A censored or zero maximum cannot be placed: it costs nothing, and does not exceed.
            loss = np.where(np.isfinite(excess), excess * (1 - 1 / years - (excess < 0)), 0)
            mean_loss = observed.totals(loss.sum(axis=(0, 2))) / counts
            yield Score("pinball_loss", label, years, gauges, mean_loss, len(chosen))
            share = observed.totals((excess > 0).sum(axis=(0, 2))) / counts
            sizes = len(chosen), counts[0] / len(chosen)
            yield Score("exceedance_ratio", label, years, gauges, share * years, *sizes)

    def _coverage(self, predicted: Predictions, label: str, chosen: np.ndarray) -> Iterator[Score]:
        """How often a gauge's own estimate lies in the confidence interval.

        ``bare_coverage`` takes the interval as it is. ``coverage`` adds the estimate's own sampling
        variance, and takes away the part that it shares with the map, which saw the same storms.
        """
        if np.isnan(predicted.mapping_errors).all():
            return
        for row, column in enumerate((_MEDIAN, _CENTURY)):
            bare, allowed = [], []
            for index in chosen:
                misses = predicted.log_depths[:, index, column] - self._own_estimates(index)[row, 0]
                has = np.isfinite(misses)
                squares = (misses[has] / NORMAL_95) ** 2
                mapping = predicted.mapping_errors[has, index, column] ** 2
                shared = predicted.sampling_errors[has, index, column] ** 2
                unshared = (self._own_variance(index, row)[has] - shared).clip(0)
                bare.append(squares <= mapping + shared)
                allowed.append(squares <= mapping + unshared)
            for name, inside in (("coverage", allowed), ("bare_coverage", bare)):
                share = np.concatenate(inside).mean(keepdims=True)
                yield Score(name, label, RETURN_PERIODS[column], self._gauges(chosen), share)

    def _own_variance(self, index: int, row: int) -> np.ndarray:
        """Of each gauge's own estimate, from the resamples of all gauges and its record's length.

        One gauge's resamples would mislead: a record with no big storm looks both low and precise.
        """
        has = self._has[:, index]
        years = (~np.isnan(self._observed.log_depths[:, :, index])).sum(axis=1).clip(1)
        variances = np.nanvar(self._own_estimates(index)[row, 1:][:, has], axis=0)
        return np.mean(variances * years[has]) / years

    def _hourly_bias(self, predicted: Predictions, subdaily: np.ndarray) -> Iterator[Score]:
        """The mapped median over the gauges' own, less 1, at the duration nearest an hour."""
        index = subdaily[np.abs(np.log(self._durations_min[subdaily] / HOUR_MIN)).argmin()]
        medians = {"bias": predicted.log_depths[:, index, _MEDIAN]}
        for log_rmed in predicted.log_depths[:, self._durations_min == DAY_MIN, _MEDIAN].T:
            s, _ = table_c1(np.exp(log_rmed), a=np.zeros(1))  # s does not depend on a
            medians["table_c1_bias"] = log_rmed + s * np.log(self._durations_min[index] / DAY_MIN)
        for name, mapped in medians.items():
            if np.isfinite(mapped).any():
                log_bias = np.nanmean(mapped - self._own_estimates(index)[0], axis=1)
                yield Score(name, self._label(index), 2, self._gauges([index]), np.expm1(log_bias))


def summarise(results: Mapping[tuple[str, str], list[Score]]) -> pd.DataFrame:
    """From each scheme and method's scores. Both sides of a difference see the same resamples."""
    rows = []
    for scheme in dict.fromkeys(scheme for scheme, _ in results):
        own = {method: scores for (key, method), scores in results.items() if key == scheme}
        rows += [_row(scheme, method, score) for method, scores in own.items() for score in scores]
        for second, first in combinations(own, 2):
            others = {_key(score): score for score in own[second] if score.name in _LOSSES}
            for score in (score for score in own[first] if _key(score) in others):
                difference = score._replace(values=score.values - others[_key(score)].values)
                rows.append(_row(scheme, f"{first} - {second}", difference))
    return pd.DataFrame(rows, columns=COLUMNS)


def _key(score: Score) -> str:
    return f"{score.name} {score.duration} {score.return_period} {score.durations}"


def _row(scheme: str, method: str, score: Score) -> tuple:
    return scheme, method, *score[:4], score.values[0], *interval(score.values)


def interval(values: np.ndarray) -> tuple[float, float]:
    """The 90% confidence interval of the first value, from the resamples that follow it."""
    resampled = values[1:][np.isfinite(values[1:])]
    if not len(resampled):
        return np.nan, np.nan
    # About the value itself: a resampled median is not centred on the record's own.
    lower, upper = values[0] + np.quantile(resampled, [0.05, 0.95]) - np.median(resampled)
    return lower, upper
