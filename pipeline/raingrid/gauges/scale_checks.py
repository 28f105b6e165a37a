"""Records, or parts of them, whose rain is out by a factor: a wrong unit, or a gauge that moved.

Nothing is rescaled, as the factor can only be guessed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from raingrid.gauges.neighbours import REGION, Neighbourhood, deviation, quantile
from raingrid.gauges.quality_log import QualityLog, years_label

# Steps within a record. These two must last some years, and the first is only listed.
_DOUBTFUL_STEP = np.log(1.4)
_WRONG_STEP = np.log(1.8)
_LASTING_YEARS = 5
_FEW_STORMS_NOISE = 0.6  # the deviation of log annual totals from year to year
# One storm can multiply a year's maxima, though not its total.
_FEWEST_YEARS_OF_MAXIMA = 3
# Each pass removes wrong gauges from the reference gauges, which may reveal others nearby.
_PASSES = 5
_UNITS = {
    1 / 25.4: "inches",
    1 / 10: "centimetres",
    100 / 25.4: "hundredths of an inch",
    10: "tenths of a mm",
    25.4: "mm that were taken for inches",
    100: "hundredths of a mm",
}

_FEWEST_MONTHS = 6

# The factor that climate may explain, from even country to the most rugged.
_CLIMATE = np.log(3.5)
_RUGGED_CLIMATE = np.log(6)
_DEVIATIONS = 4.5
_TWICE = np.log(2)
_OTHER_RESOLUTION = np.log(4)

# In standard errors. It is high because every stretch of every record is tried.
_SIGNIFICANT = 5


class Annual(NamedTuple):
    """Logarithms of depths in mm, by gauge and year; NaN where unknown."""

    years: np.ndarray
    recorded: np.ndarray  # whether anything was, even if too little to judge by
    maxima: np.ndarray  # with a last axis of durations
    total: np.ndarray
    lightest: np.ndarray  # the smallest reading above zero, which shows the gauge's resolution


def from_months(
    years: np.ndarray, totals_mm: np.ndarray, wettest_mm: np.ndarray, lightest_mm: np.ndarray
) -> Annual:
    """From each month's total, wettest day and lightest wet day, by gauge and month."""
    totals_mm, wettest_mm, lightest_mm = (
        table.reshape(len(table), len(years), 12) for table in (totals_mm, wettest_mm, lightest_mm)
    )
    months = np.sum(~np.isnan(wettest_mm), axis=2)
    maximum_mm = np.where(months >= _FEWEST_MONTHS, np.fmax.reduce(wettest_mm, axis=2), np.nan)
    # One great storm, or one false day, must not make a whole year look wrong.
    excess_mm = np.fmax(wettest_mm - quantile(maximum_mm)[:, None, None], 0)
    return Annual(
        years,
        (months > 0) | ~np.isnan(totals_mm).all(axis=2),
        _log(maximum_mm)[..., None],
        _log(_whole_years_mm(totals_mm - excess_mm)),
        _log(np.fmin.reduce(lightest_mm, axis=2)),
    )


def from_maxima(years: np.ndarray, recorded: np.ndarray, depth_mm: np.ndarray) -> Annual:
    """From annual maxima alone, by gauge, year and duration."""
    unknown = np.full(recorded.shape, np.nan)
    return Annual(years, recorded, _log(depth_mm), unknown, unknown)


def _whole_years_mm(totals_mm: np.ndarray) -> np.ndarray:
    """Annual totals, scaled up for missing months if those usually bring under half the rain."""
    known = ~np.isnan(totals_mm)
    normal_mm = np.nansum(totals_mm, axis=1) / np.maximum(known.sum(axis=1), 1)
    share = (
        np.sum(known * normal_mm[:, None], axis=2) / np.fmax(normal_mm.sum(axis=1), 1e-9)[:, None]
    )
    enough = (share >= 0.5) & (known.sum(axis=2) >= _FEWEST_MONTHS)
    # A gauge that is shut every winter has no annual total.
    enough &= (known.any(axis=1).sum(axis=1) >= 10)[:, None]
    return np.nansum(totals_mm, axis=2) / np.where(enough, share, np.nan)


def _log(depth_mm: np.ndarray) -> np.ndarray:
    return np.log(np.where(depth_mm > 0, depth_mm, np.nan))


class Verdict(NamedTuple):
    """Ratios to the neighbours are logarithms."""

    ratio: np.ndarray
    resolution_ratio: np.ndarray
    wrong: np.ndarray
    doubtful: np.ndarray


class Levels:
    """Whether a gauge's medians are too far from its neighbours' for climate to explain.

    A wrong unit multiplies everything alike. A mountain or a rain shadow also changes the number
    of wet days, so it moves the annual total more than the maximum, and not the smallest reading.
    """

    def __init__(self, annual: Annual, trusted: np.ndarray, neighbours: Neighbourhood) -> None:
        self._figures = np.dstack([annual.maxima, annual.total, annual.lightest])
        self._trusted = trusted
        self.median = _median_year(self._figures, trusted)
        references = np.where(trusted.sum(axis=1)[:, None] > 1, self.median, np.nan)
        nearest = neighbours.values(references)
        self._low, self.nearby, self._high = (
            quantile(nearest, share, 3) for share in (0.15, 0.5, 0.85)
        )
        self._regional = neighbours.quantile(references, count=REGION)
        ratios = _ratio(self.median - self.nearby)
        self._scatter = np.nan_to_num(deviation(neighbours.values(ratios, REGION)))

    def of_records(self) -> Verdict:
        """A verdict for each gauge."""
        return self._judge(self.median, np.arange(len(self.median)))

    def of_parts(self, gauge: int, parts: list[np.ndarray]) -> Verdict:
        """A verdict for each of some sets of one gauge's years."""
        chosen = np.array([np.isin(np.arange(self._trusted.shape[1]), part) for part in parts])
        gauges = np.full(len(parts), gauge)
        return self._judge(_median_year(self._figures[gauges], chosen), gauges)

    def _judge(self, median: np.ndarray, gauges: np.ndarray) -> Verdict:
        ratios, scatter = median - self.nearby[gauges], self._scatter[gauges]
        ratio = _ratio(ratios)
        sign, size = np.sign(ratio), np.abs(ratio)
        # With several neighbours in a wrong unit, the correct gauge is that which fits the region.
        apart = (size > _TWICE) & (sign * _ratio(median - self._regional[gauges]) > _TWICE)
        beyond = median - np.where(sign[:, None] > 0, self._high[gauges], self._low[gauges])
        alone = sign * _ratio(beyond) > np.log(1.5)

        # Across climates the maximum varies as the square root of the total; remove that part.
        factor = sign * np.where(np.isnan(ratios[:, -2]), ratio, 2 * ratio - ratios[:, -2])
        limit = np.clip(_DEVIATIONS * scatter, _CLIMATE, _RUGGED_CLIMATE)
        only_totals = np.isnan(ratios[:, :-2]).all(axis=1)
        limit = np.where(only_totals, _RUGGED_CLIMATE, limit)
        too_far = (factor > limit) & (alone | (factor > _RUGGED_CLIMATE))
        # A coarse resolution is a fault only if the depths are too high by a similar factor.
        rescaled = (sign * beyond[:, -1] > _OTHER_RESOLUTION) & (
            np.abs(ratio - ratios[:, -1]) < size + 0.3
        )
        # With a storm or two a year, the total and the smallest reading add nothing to the maximum.
        few_storms = quantile(median[:, :-2]) - median[:, -1] < _OTHER_RESOLUTION
        wrong = apart & np.where(few_storms, size > _RUGGED_CLIMATE, too_far | rescaled)
        doubtful = apart & alone & (size > _DEVIATIONS * scatter)
        return Verdict(ratio, ratios[:, -1], wrong, doubtful)


def _median_year(figures: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return quantile(np.where(chosen[..., None], figures, np.nan).transpose(0, 2, 1))


def _ratio(ratios: np.ndarray) -> np.ndarray:
    """One ratio for a gauge: the median of those of its maxima, or else that of its total."""
    of_maxima = quantile(ratios[:, :-2])
    return np.where(np.isnan(of_maxima), ratios[:, -2], of_maxima)


class _Fault(NamedTuple):
    gauge: int
    years: np.ndarray  # as columns of the tables
    flag: str
    reason: str
    action: str = "dropped"


def years_out_of_scale(
    annual: Annual, neighbours: Neighbourhood, log: QualityLog, judged: np.ndarray | bool = True
) -> np.ndarray:
    """The years to drop, by gauge and year. Those not ``judged`` are only for reference."""
    wrong = np.zeros(annual.recorded.shape, bool)
    unlisted = annual.recorded & np.reshape(judged, (-1, 1))

    def report(faults: Iterator[_Fault]) -> bool:
        before = wrong.sum()
        for gauge, years, flag, reason, action in faults:
            for year in years[unlisted[gauge, years]]:
                wrong[gauge, year] = log.reject(
                    neighbours.ids[gauge], annual.years[year], flag, np.nan, reason, action
                )
                # A year that is only doubted may yet be dropped with the whole of its record.
                unlisted[gauge, year] = action == "kept"
        return bool(wrong.sum() > before)

    levels = Levels(annual, annual.recorded, neighbours)
    changed = report(_steps(annual, levels, neighbours))
    for _ in range(_PASSES):
        levels = Levels(annual, annual.recorded & ~wrong, neighbours) if changed else levels
        verdict = levels.of_records()
        if not (changed := report(_whole_records(annual, verdict.ratio, verdict.wrong))):
            break
    for gauge in np.flatnonzero(verdict.doubtful & ~verdict.wrong & unlisted.any(axis=1)):
        reason = (
            f"{times_phrase(verdict.ratio[gauge])} its neighbours'; check its unit and its position"
        )
        log.reject(neighbours.ids[gauge], "", "unlike_neighbours", np.nan, reason, "kept")
    return wrong


def _whole_records(annual: Annual, ratio: np.ndarray, wrong: np.ndarray) -> Iterator[_Fault]:
    for gauge in np.flatnonzero(wrong).tolist():
        reason = f"{times_phrase(ratio[gauge])} its neighbours'; {likely_unit(ratio[gauge])}"
        yield _Fault(gauge, np.arange(len(annual.years)), "wrong_units", reason)


def _steps(annual: Annual, levels: Levels, neighbours: Neighbourhood) -> Iterator[_Fault]:
    """Parts of a record that differ from the rest, once the region's wet years are allowed for."""
    has_totals = np.sum(~np.isnan(annual.total), axis=1) > annual.recorded.sum(axis=1) / 2
    # Against the neighbours, durations that were recorded in different years are comparable.
    base = np.where(np.isnan(levels.nearby), levels.median, levels.nearby)[:, None, :-2]
    wetness = np.where(has_totals[:, None], annual.total, quantile(annual.maxima - base))
    wetness -= quantile(wetness)[:, None]
    wetness -= np.nan_to_num(neighbours.same_year(wetness))
    # Differences from year to year show the noise whatever steps there are.
    packed = np.take_along_axis(wetness, np.argsort(np.isnan(wetness), axis=1, kind="stable"), 1)
    noise = deviation(np.diff(packed, prepend=np.nan), at_least=4) / np.sqrt(2)
    noise = np.fmax(noise, neighbours.quantile(noise))
    noise = np.fmax(np.nan_to_num(noise, nan=0.3), np.where(has_totals, 0.05, 0.15))
    # Most records need no search.
    lasting = sliding_window_view(packed, min(_LASTING_YEARS, packed.shape[1]), 1).mean(axis=2)
    uneven = (_range(wetness) > _CLIMATE) | (_range(lasting) > _DOUBTFUL_STEP)
    for gauge in np.flatnonzero(uneven).tolist():
        fewest_years = 1 if has_totals[gauge] else _FEWEST_YEARS_OF_MAXIMA
        yield from _steps_of(gauge, wetness[gauge], noise[gauge], fewest_years, annual, levels)


def _steps_of(
    gauge: int, wetness: np.ndarray, noise: float, fewest_years: int, annual: Annual, levels: Levels
) -> Iterator[_Fault]:
    known = np.flatnonzero(~np.isnan(wetness))
    parts = [known[part] for part in homogeneous_parts(wetness[known], noise)]
    if len(parts) == 1 or np.ptp([wetness[part].mean() for part in parts]) < _DOUBTFUL_STEP:
        return
    trusted = _reference_part(gauge, parts, levels)
    level = np.median(wetness[trusted])
    for part in parts:
        step = np.median(wetness[part]) - level
        lasting = min(len(part), len(trusted)) >= _LASTING_YEARS
        lightest = [quantile(annual.lightest[gauge, years]) for years in (part, trusted)]
        other_resolution = np.sign(step) * (lightest[0] - lightest[1]) > np.log(2)
        # A desert's driest years are outliers too, so a short dry spell needs twice the evidence.
        # Where a year has only a few storms, its smallest says nothing of the resolution.
        other_resolution &= noise < _FEW_STORMS_NOISE
        errors = _SIGNIFICANT * (1 if lasting or other_resolution or step > 0 else 2)
        least = errors * noise * np.sqrt(1 / len(part) + 1 / len(trusted))
        if (
            abs(step) < max(least, _DOUBTFUL_STEP if lasting else _CLIMATE)
            or len(part) < fewest_years
        ):
            continue
        own, other = (years_label(*annual.years[each[[0, -1]]]) for each in (part, trusted))
        reason = f"in {own} {times_phrase(step)} in {other}, allowing for wet and dry years; "
        if abs(step) >= _CLIMATE:
            flag, reason = "wrong_units", reason + likely_unit(step)
        else:
            flag, reason = "step_change", reason + "was the gauge moved or changed?"
        if abs(step) < _WRONG_STEP:
            yield _Fault(gauge, part[:1], flag, reason, "kept")
        else:
            # The change may fall inside the year before or after, which is then partly wrong.
            unaffected = np.sign(step) * (wetness - level) < min(2 * noise, abs(step) / 4)
            yield _Fault(gauge, _widened(part, known, unaffected), flag, reason)


def _reference_part(gauge: int, parts: list[np.ndarray], levels: Levels) -> np.ndarray:
    """Of the credible parts that are fairly long, the one most like the neighbours."""
    verdict = levels.of_parts(gauge, parts)
    years = np.array([len(part) for part in parts])
    if not verdict.wrong.all():
        years[verdict.wrong] = 0
    unlike = (
        np.nan_to_num(np.abs(verdict.ratio)) + np.nan_to_num(np.abs(verdict.resolution_ratio)) / 2
    )
    return parts[np.lexsort([-years, unlike, years < years.max() / 3])[0]]


def _widened(part: np.ndarray, known: np.ndarray, unaffected: np.ndarray) -> np.ndarray:
    """A part with the years around it that are too short to judge, and one more if affected."""
    before, after = known[known < part[0]], known[known > part[-1]]
    first = before[-1] + unaffected[before[-1]] if len(before) else 0
    last = after[0] - unaffected[after[0]] if len(after) else len(unaffected) - 1
    return np.arange(max(first, part[0] - len(part)), min(last, part[-1] + len(part)) + 1)


def _range(table: np.ndarray) -> np.ndarray:
    return np.fmax.reduce(table, axis=1) - np.fmin.reduce(table, axis=1)


def times_phrase(ratio: float) -> str:
    factor = f"{np.exp(abs(ratio)):.1f}"
    return f"its rain is {factor} times {'more' if ratio > 0 else 'less'} than"


def likely_unit(ratio: float) -> str:
    factor = min(_UNITS, key=lambda factor: abs(np.log(factor) - ratio))
    if abs(np.log(factor) - ratio) > np.log(1.7):
        return "is the unit or the scale wrong?"
    return f"is the unit wrong, perhaps {_UNITS[factor]}?"


def homogeneous_parts(values: np.ndarray, deviation: float) -> list[np.ndarray]:
    """The positions in each stretch that has one level.

    This is circular binary segmentation (Olshen and others, 2004): cut out the stretch whose mean
    differs most from that of the rest, and do the same within each piece.

    >>> [part.tolist() for part in homogeneous_parts(np.array([0, 0.1, 2, 2.1, 0]), 0.1)]
    [[0, 1], [2, 3], [4]]
    """
    size = len(values)
    sums = np.concatenate([[0], np.cumsum(values - values.mean())])
    lengths = np.arange(size + 1) - np.arange(size + 1)[:, None]
    proper = (lengths > 0) & (lengths < size)
    errors = deviation * np.sqrt(np.where(proper, lengths * (size - lengths) / size, np.inf))
    scores = np.abs(sums - sums[:, None]) / errors
    if scores.max() < _SIGNIFICANT:
        return [np.arange(size)]
    pieces = np.split(np.arange(size), np.unravel_index(scores.argmax(), scores.shape))
    return [
        piece[part]
        for piece in pieces
        if len(piece)
        for part in homogeneous_parts(values[piece], deviation)
    ]
