"""The table of a grid's cells: the mean and the spread of their maxima, with less sampling error.

Only running sums are kept from year to year, so memory does not grow with the record.
"""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from raingrid.config.settings import Settings
from raingrid.errors import InputError
from raingrid.gridded.maps import BANDS
from raingrid.gridded.maxima import CellYear, cell_years, durations_of
from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.hydrology.sliding import sliding_factor
from raingrid.parallel import JobMap
from raingrid.readers.gridded.cells import Cells
from raingrid.readers.gridded.record import Record

log = logging.getLogger(__name__)

FEWEST_YEARS = 5
SPREAD_DURATIONS_MIN = (DAY_MIN, 25 * DAY_MIN)

_SMOOTHING_CELLS = (1, 3, 9)
# Of neighbouring cells: below the first a pattern is noise, and above the second it is kept whole.
_COHERENT_CORRELATIONS, _FEWEST_PAIRS = (0.15, 0.45), 40
# Where the other years average this much, a year of zeros is a gap that was filled with zeros.
_NEVER_RAINLESS_MM = 200
_MOST_YEAR_RATIO = 5  # of a year's rain to the median year's, either way


def mean_column(duration_min: float) -> str:
    """The column of the mean annual maximum, for sliding durations, in mm."""
    return f"gridded_{duration_label(duration_min)}"


def cv_column(duration_min: float) -> str:
    """The column of the annual maxima's coefficient of variation."""
    return f"cv_{duration_label(duration_min)}"


@dataclass(frozen=True)
class Gridded:
    """What is known from a rainfall grid."""

    # A row for each cell with enough years: easting, northing, width_m, area_km2, years,
    # wet_share, gridded_annual, a mean_column for each duration, and a cv_column for some.
    table: pd.DataFrame
    facts: dict[str, Any]  # for the manifest
    seasonal_cycle: pd.DataFrame  # relative rain, in the form of a gauge's monthly totals


def summarise(
    record: Record,
    sources: Mapping[str, Path],
    cells: Cells,
    crs: str,
    settings: Settings,
    map_jobs: JobMap,
    with_gauges: bool = False,
) -> Gridded:
    """Positions are in ``crs``."""
    durations_min, maxima = durations_of(record), settings.maxima
    years = cell_years(record, sources, cells, settings.period, maxima.completeness, map_jobs)
    sums = _Sums(years, cells.shape, durations_min)
    _check_years_agree(sums.mean_totals_mm(), record, settings.period.start_month)
    counts = sums.counts.sum(axis=0)
    wet_years = counts[durations_min.index(DAY_MIN)]
    day_years = wet_years + sums.rainless
    # Zeros throughout are the sea, or the far side of a border.
    known = (day_years >= max(FEWEST_YEARS, day_years.max() / 3)) & (counts >= 2).all(axis=0)
    if not known.any():
        raise InputError(_why_none(record, int(day_years.max())), record.headers[0].name)
    centres_m = cells.centres(crs)
    down, across = (np.gradient(centres_m, axis=axis) for axis in (1, 2))
    sides_m = np.array([np.hypot(*down), np.hypot(*across)])
    columns = {
        "easting": centres_m[0],
        "northing": centres_m[1],
        "width_m": np.hypot(*sides_m),
        "area_km2": sides_m.prod(axis=0) / 1e6,
        "years": day_years,
        "wet_share": wet_years / day_years.clip(1),
        **_statistics(sums, known, durations_min),
    }
    columns["gridded_annual"] *= sums.share_with_rain
    for name in BANDS if with_gauges else ():
        columns[name] = _coherent(columns[name])
    for each in durations_min:
        columns[mean_column(each)] *= sliding_factor(each, record.step_min, maxima.sliding_factors)
    table = pd.DataFrame({name: values[known] for name, values in columns.items()}).dropna()
    months = (np.arange(12) + settings.period.start_month - 1) % 12 + 1
    cycle = {"station_id": "", "month": months, "rain_mm": pd.DataFrame(sums.monthly_mm).mean()}
    facts = _facts(record, table, sums.cells_by_year)
    return Gridded(table.reset_index(drop=True), facts, pd.DataFrame(cycle))


class _Sums:
    """Over the years with rain, as methods fit them, with a count of the ``rainless`` ones.

    Sums are of shape (even and odd years, durations and then the total, rows, columns).
    """

    def __init__(
        self, years: Iterable[CellYear], shape: tuple[int, int], durations_min: Sequence[float]
    ) -> None:
        day = durations_min.index(DAY_MIN)
        spread = [durations_min.index(each) for each in SPREAD_DURATIONS_MIN]
        self.counts = np.zeros((2, len(durations_min) + 1, *shape), np.int16)
        self.sums = np.zeros(self.counts.shape, np.float32)
        self.squares = np.zeros((2, len(spread), *shape))  # of SPREAD_DURATIONS_MIN alone
        self.cells_by_year: Counter[int] = Counter()
        self.monthly_mm: list[np.ndarray] = []
        self._totals: list[tuple[int, float, int]] = []  # a year, its rain, and its wet cells
        self.rainless, zero_totals = np.zeros((2, *shape), np.int16)
        for each in years:
            place, counted = (each.year % 2, slice(None), *each.place), each.depths_mm > 0
            depths_mm = np.where(counted, each.depths_mm, 0)
            self.counts[place] += counted
            self.sums[place] += depths_mm
            self.squares[place] += depths_mm[spread].astype(float) ** 2
            self.rainless[each.place] += each.depths_mm[day] == 0
            zero_totals[each.place] += each.depths_mm[-1] == 0
            self.monthly_mm.append(each.monthly_mm)
            self._totals.append((each.year, float(depths_mm[-1].sum()), int(counted[-1].sum())))
            self.cells_by_year[each.year] += int(counted[day].sum())
        wet_years = self.counts[:, -1].sum(axis=0)
        are_gaps = self.sums[:, -1].sum(axis=0) > _NEVER_RAINLESS_MM * wet_years
        self.rainless = (self.rainless - are_gaps * zero_totals).clip(0)
        self.share_with_rain = wet_years / (wet_years + ~are_gaps * zero_totals).clip(1)

    def mean_totals_mm(self) -> pd.Series:
        """Each year's rain, averaged over the cells that have any."""
        years = pd.DataFrame(self._totals, columns=["year", "mm", "cells"]).groupby("year").sum()
        return (years["mm"] / years["cells"]).dropna()


def _check_years_agree(totals_mm: pd.Series, record: Record, start_month: int) -> None:
    """One file in another unit would multiply the rare depths. Only a desert's years differ so."""
    median_mm = totals_mm.median()
    log_ratios = np.log(totals_mm / median_mm).abs()
    odd_mm = totals_mm[log_ratios > np.log(_MOST_YEAR_RATIO)]
    if odd_mm.empty:
        return
    years = ", ".join(f"{mm:,.0f} mm in {year}" for year, mm in odd_mm.items())
    cause = f"the grid averages {years}, against {median_mm:,.0f} mm in its median year"
    if record.reading.units or median_mm < _NEVER_RAINLESS_MM:
        log.warning("%s; check the unit of those years' files", cause)
        return
    middle = record.step_at(int(log_ratios.idxmax()), start_month + 6)
    nearest = min(record.headers, key=lambda each: np.abs(record.steps_of(each) - middle).min())
    raise InputError(
        f"{cause}, as if some files were in another unit. Mend or remove them; if they are right, "
        "state their unit in reading.gridded.units",
        nearest.name,
    )


def _statistics(
    sums: _Sums, known: np.ndarray, durations_min: Sequence[float]
) -> dict[str, np.ndarray]:
    def thirds(values: np.ndarray) -> np.ndarray:
        """For all years, the even ones and the odd ones."""
        return np.where(known, [values.sum(axis=0), *values], np.nan)

    with np.errstate(divide="ignore", invalid="ignore"):

        def mean(row: int) -> np.ndarray:
            return thirds(sums.sums[:, row]) / thirds(sums.counts[:, row])

        day_mm = mean(durations_min.index(DAY_MIN))
        found = {"gridded_annual": _denoised(mean(-1)), mean_column(DAY_MIN): _denoised(day_mm)}
        for row, each in enumerate(durations_min):
            if each != DAY_MIN:
                found[mean_column(each)] = found[mean_column(DAY_MIN)] * _denoised(
                    mean(row) / day_mm
                )
            if each in SPREAD_DURATIONS_MIN:
                years = thirds(sums.counts[:, row])
                squares = thirds(sums.squares[:, SPREAD_DURATIONS_MIN.index(each)]) / years
                variance = (squares / mean(row) ** 2 - 1).clip(1e-4) * years / (years - 1)
                found[cv_column(each)] = _denoised(np.sqrt(variance))
    return found


def _denoised(values: np.ndarray) -> np.ndarray:
    """The first of three maps, less the part that the other two do not share.

    Those are of even and of odd years, which share a climate and no storms. The logarithms are
    split by spatial scale, and each scale is shrunk by its split-half reliability.
    """
    logs = np.log(values)
    if not np.isfinite(logs[0]).any():
        return np.full(values.shape[1:], np.nan)
    logs = np.where(np.isfinite(logs), logs, np.nan)
    both = np.isfinite(logs).all(axis=0)
    mean = np.nanmean(logs[0])
    levels = [logs, *(_smoothed(logs, cells) for cells in _SMOOTHING_CELLS)]
    result = levels[-1][0] if both.any() else np.full(logs.shape[1:], mean)
    for finer, coarser in zip(levels, levels[1:] if both.any() else [], strict=False):
        detail = finer - coarser
        even, odd = detail[1:, both]
        reliability = np.mean(even * odd) / max(np.mean((even + odd) ** 2) / 4, 1e-12)
        result = result + np.clip(reliability, 0, 1) * detail[0]
    return np.exp(np.where(np.isfinite(logs[0]), result, np.nan))


def _coherent(values: np.ndarray) -> np.ndarray:
    """Flattened if neighbouring cells are unrelated, as no climate's are.

    A few gauges could not show that such a pattern is false, and would follow it.
    """
    logs = np.log(values)
    steps = np.concatenate([np.diff(logs, axis=axis).ravel() for axis in (0, 1)])
    if np.isfinite(steps).sum() < _FEWEST_PAIRS:
        return values
    correlation = 1 - np.nanmean(steps**2) / max(2 * np.nanvar(logs), 1e-12)
    kept, mean = np.interp(correlation, _COHERENT_CORRELATIONS, (0, 1)), np.nanmean(logs)
    return np.exp(mean + kept * (logs - mean))


def _smoothed(logs: np.ndarray, cells: float) -> np.ndarray:
    known = np.isfinite(logs)
    sums, weights = (
        ndimage.gaussian_filter(each, cells, mode="constant", axes=(1, 2), truncate=3)
        for each in (np.where(known, logs, 0), known.astype(float))
    )
    return sums / weights


def _why_none(record: Record, most_years: int) -> str:
    steps = record.all_steps()
    span = f"{record.label(int(steps[0]))} to {record.label(int(steps[-1]))}"
    if most_years >= FEWEST_YEARS:
        return f"no cell of the grid has rain in two whole years from {span}"
    return (
        f"a grid needs {FEWEST_YEARS} complete years, and no cell has over {most_years}: the files "
        f"hold {len(steps) / (np.ptp(steps) + 1):.0%} of the {duration_label(record.step_min)} "
        f"steps from {span}. Check inputs.gridded, [period] and maxima.completeness"
    )


def _facts(record: Record, table: pd.DataFrame, cells_by_year: Counter[int]) -> dict[str, Any]:
    years = {str(year): count for year, count in sorted(cells_by_year.items()) if count}
    steps, size_km = record.all_steps(), float(np.sqrt(table["area_km2"].median()))
    return {
        "description": (
            f"{len(table):,} cells of about {size_km:.1f} km, with {len(years)} years of "
            f"{duration_label(record.step_min)} rainfall from {min(years)} to {max(years)}"
        ),
        "variable": record.headers[0].variable,
        "units": record.units,
        "calendar": record.calendar,
        "step_min": record.step_min,
        "missing_steps": int(np.ptp(steps) + 1 - len(steps)),
        "cells_by_year": years,
    }
