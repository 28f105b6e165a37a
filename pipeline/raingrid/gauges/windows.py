"""Calendar periods of a series, and the wettest window that starts in each."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from raingrid.compiled import compiled, plain_until_slow
from raingrid.config.period import Period
from raingrid.gauges.records import Series, Status
from raingrid.hydrology.durations import DAY_MIN

# Records are float32, so a sum of tenths of a millimetre is off in its fifth decimal.
DECIMALS = 3
_STEPS_PER_GAP = 20
# One missing day spoils 25 windows of 25 days, so windows are held to less than steps are.
_WINDOWS_PER_STEP = 0.8


class Peaks(NamedTuple):
    """The wettest  Each array has a row a period and a column a duration."""

    depth_mm: np.ndarray  # NaN where the period has no whole window
    first_step: np.ndarray  # an index into the series
    whole_share: np.ndarray  # of the windows that start in the period, those that count


def month_edges(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """The months that a series touches (datetime64[M]), and their edges as step numbers.

    There is one more edge than periods. The outer edges may lie beyond the series.
    """
    first, last = month_span(series)
    months = np.arange(first, last + 2).astype("datetime64[M]")
    return months[:-1], _steps_at(series, months)


def year_edges(series: Series, start_month: int) -> tuple[np.ndarray, np.ndarray]:
    """The rainfall years that a series touches, and their edges as in `month_edges`."""
    first, last = ((month - start_month + 1) // 12 for month in month_span(series))
    years = np.arange(first, last + 2)
    months = (years * 12 + start_month - 1).astype("datetime64[M]")
    return years[:-1] + 1970, _steps_at(series, months)


def season_bounds(series: Series, period: Period) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rainfall years whose season a series touches, and the steps where each starts and ends.

    With no `period.months`, the season is the whole year.
    """
    season = period.months_of_year
    first, last = (month - period.start_month + 1 for month in month_span(series))
    years = np.arange((first - season.stop) // 12 + 1, (last - season.start) // 12 + 1)
    months = years * 12 + period.start_month - 1 + np.array([[season.start], [season.stop]])
    starts, ends = _steps_at(series, months.astype("datetime64[M]"))
    return years + 1970, starts, ends


def period_sums(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The sum of a series' values in each period; NaN if one of them is NaN."""
    return np.add.reduceat(values, np.maximum(edges[:-1], 0), dtype=np.float64)


def present_share(series: Series, edges: np.ndarray) -> np.ndarray:
    """The share of each period's steps that have a value."""
    return period_sums(~np.isnan(series.rain_mm), edges) / np.diff(edges)


def month_totals(station_id: str, series: Series, least_share: float = 1) -> pd.DataFrame:
    """A table of the totals of the months that have at least this share of their steps."""
    months, edges = month_edges(series)
    whole = present_share(series, edges) >= least_share
    years, months = np.divmod(months[whole].astype(int), 12)
    rain_mm = period_sums(np.fmax(series.rain_mm, 0), edges)[whole]
    return pd.DataFrame(
        {"station_id": station_id, "year": years + 1970, "month": months + 1, "rain_mm": rain_mm}
    )


def peaks(series: Series, durations_min: Sequence[float], edges: np.ndarray) -> Peaks:
    """The wettest window of each duration that starts in each period.

    A window never lacks as much as a day. It may lack one step in twenty of a sub-daily record,
    as what was caught around a short break is nearer the truth than a lesser storm. Durations
    must be whole numbers of steps. Of equal windows, the first is taken.
    """
    return peaks_between(series, durations_min, edges[:-1], edges[1:])


def peaks_between(
    series: Series, durations_min: Sequence[float], starts: np.ndarray, ends: np.ndarray
) -> Peaks:
    """As `peaks`, for periods that need not adjoin."""
    lengths = np.array([duration // series.step_min for duration in durations_min], np.int64)
    allowed = allowed_gaps(lengths, series.step_min)
    depth_mm, first_step, whole = _peaks(series.rain_mm, lengths, allowed, starts, ends)
    return Peaks(depth_mm.round(DECIMALS), first_step, whole / (ends - starts)[:, None])


def allowed_gaps(lengths: np.ndarray, step_min: int) -> np.ndarray:
    """How many missing steps a window of each length, in steps, may have and still count."""
    return np.minimum(lengths // _STEPS_PER_GAP, (DAY_MIN - 1) // step_min)


def least_window_share(completeness: float) -> float:
    """The share of a year's windows that must count, if its steps must be this complete."""
    return _WINDOWS_PER_STEP * completeness


def daily_sums(series: Series) -> Series:
    """A sub-daily series by calendar day. A day that lacks over a twentieth is missing."""
    last = series.start + np.timedelta64((len(series.rain_mm) - 1) * series.step_min, "m")
    days = np.arange(series.start.astype("datetime64[D]"), last.astype("datetime64[D]") + 2)
    edges = _steps_at(series, days)
    rain_mm = period_sums(np.nan_to_num(series.rain_mm), edges).round(DECIMALS)
    rain_mm[present_share(series, edges) < 1 - 1 / _STEPS_PER_GAP] = np.nan
    estimated = period_sums(series.status == Status.ESTIMATED.value, edges) > np.diff(edges) / 2
    status = np.where(estimated, Status.ESTIMATED, Status.OBSERVED).astype(np.uint8)
    return Series(days[0].astype("datetime64[m]"), DAY_MIN, rain_mm.astype(np.float32), status)


def month_span(series: Series) -> tuple[int, int]:
    """The months, counted from 1970, of the first step and the last."""
    ends = series.start + np.array([0, (len(series.rain_mm) - 1) * series.step_min], "m8[m]")
    first_month, last_month = ends.astype("datetime64[M]").view(np.int64).tolist()
    return first_month, last_month


def _steps_at(series: Series, times: np.ndarray) -> np.ndarray:
    """The number of the first step that begins at or after each time."""
    return -((series.start - times).astype("timedelta64[m]").view(np.int64) // series.step_min)


def _peaks(
    rain_mm: np.ndarray,
    lengths: np.ndarray,
    allowed: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each period and length: the greatest sum, its first step, and the windows that count."""
    total, gaps = np.zeros(len(rain_mm) + 1, np.int64), np.zeros(len(rain_mm) + 1, np.int32)
    found = np.zeros((3, len(starts), len(lengths)), np.int64)
    _wettest(rain_mm, lengths, allowed, np.maximum(starts, 0), ends, total, gaps, found)
    millionths, first_step, whole = found
    return np.where(whole > 0, millionths / 1e6, np.nan), first_step, whole


def _wettest_plain(*arrays: np.ndarray) -> None:
    """Sums are whole millionths, which add exactly: none depends on what came before it."""
    rain_mm, lengths, allowed, starts, ends, total, gaps, found = arrays
    np.cumsum((np.fmax(rain_mm, 0).astype(float) * 1e6 + 0.5).astype(np.int64), out=total[1:])
    np.cumsum(np.isnan(rain_mm), out=gaps[1:])
    for period, column in np.ndindex(found.shape[1:]):
        length, begin = lengths[column], starts[period]
        end = max(min(ends[period], len(total) - length), begin)
        counts = gaps[begin + length : end + length] - gaps[begin:end] <= allowed[column]
        if counts.any():
            sums = np.where(counts, total[begin + length : end + length] - total[begin:end], -1)
            found[:, period, column] = sums.max(), begin + sums.argmax(), np.count_nonzero(counts)


@compiled
def _wettest_compiled(
    rain_mm: np.ndarray,
    lengths: np.ndarray,
    allowed: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    total: np.ndarray,
    gaps: np.ndarray,
    found: np.ndarray,
) -> None:
    for step in range(len(rain_mm)):
        value_mm = rain_mm[step]
        total[step + 1] = total[step] + int((value_mm if value_mm > 0 else 0.0) * 1e6 + 0.5)
        gaps[step + 1] = gaps[step] + (value_mm != value_mm)
    for period in range(len(starts)):
        for column in range(len(lengths)):
            length, begin, most_gaps = lengths[column], starts[period], allowed[column]
            end = ends[period] if ends[period] < len(total) - length else len(total) - length
            before, after = total[begin:], total[begin + length :]
            gaps_before, gaps_after = gaps[begin:], gaps[begin + length :]
            best, count, first = -1, 0, 0
            # This loop has no branch, so the processor takes several steps at once.
            for step in range(end - begin):
                counts = gaps_after[step] - gaps_before[step] <= most_gaps
                window = after[step] - before[step] if counts else -1
                best, count = window if window > best else best, count + counts
            if count:
                while (
                    after[first] - before[first] != best
                    or gaps_after[first] - gaps_before[first] > most_gaps
                ):
                    first += 1
                found[0, period, column], found[1, period, column] = best, begin + first
                found[2, period, column] = count


_wettest = plain_until_slow(_wettest_plain, _wettest_compiled)


def majority_maxima(series: Series, duration_min: float, start_month: int) -> pd.Series:
    """Annual maxima by Logue's rule: a storm across the year's end goes where most of it fell.

    An even split goes to the earlier year. Incomplete years are not left out.
    """
    years, edges = year_edges(series, start_month)
    steps = int(duration_min // series.step_min)
    moved = edges.copy()
    moved[1:-1] -= _windows_given_up(series.rain_mm, edges[1:-1], steps)
    return pd.Series(peaks(series, [duration_min], moved).depth_mm[:, 0], index=years)


def _windows_given_up(rain_mm: np.ndarray, edges: np.ndarray, steps: int) -> np.ndarray:
    """How many windows that start before each edge have most of their rain after it.

    The later a window starts the more of it lies after the edge, so these are the last to start
    in the year, and the rule amounts to moving the edge.
    """
    padded = np.nan_to_num(np.pad(rain_mm.astype(float), steps))
    at, reach = edges[:, None] + steps, np.arange(steps - 1)
    before_mm = padded[at - 1 - reach].cumsum(axis=1)
    after_mm = padded[at + reach].cumsum(axis=1)[:, ::-1]
    return ((after_mm - before_mm).round(DECIMALS) > 0).sum(axis=1)


def monthly_highest_mm(
    series: Series,
    duration_min: float,
    years: Collection[int],
    start_month: int,
    completeness: float,
) -> np.ndarray:
    """The record depth of each calendar month in the given rainfall years (Temu, "Method").

    A window belongs to the month that it starts in. A month that was never recorded with that
    completeness is NaN, not a low value.
    """
    months, edges = month_edges(series)
    numbers = months.view(np.int64)
    wanted = np.isin((numbers - start_month + 1) // 12 + 1970, list(years))
    depth_mm = peaks(series, [duration_min], edges).depth_mm[:, 0]
    highest_mm = np.full(12, np.nan)
    np.fmax.at(highest_mm, numbers[wanted] % 12, depth_mm[wanted])
    complete = wanted & (present_share(series, edges) >= completeness)
    return np.where(np.isin(np.arange(12), numbers[complete] % 12), highest_mm, np.nan)
