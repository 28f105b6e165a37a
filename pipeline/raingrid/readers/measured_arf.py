"""Areal reduction factors from ``raingrid areal-reduction``, for use in catchment depths."""

import logging
import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from raingrid.errors import InputError
from raingrid.hydrology.durations import duration_label
from raingrid.hydrology.frequency import interval_from_return_period
from raingrid.readers.tables.table import Kind, read_table

log = logging.getLogger(__name__)

_COLUMNS: dict[str, Kind] = {
    "catchment_id": "text",
    "area_km2": "number",
    "duration": "duration",
    "return_period": "number",
    "arf": "number",
}
_SAME_AREA = 0.05
# Sampling can put a measured factor a little above 1; it is used as 1.
_HIGHEST_FACTOR = 1.2

# A catchment's area, and for each duration in minutes, its factors by return period.
_Measured = tuple[float, dict[float, dict[float, float]]]


class MeasuredFactors:
    """A function of (catchment_id, area_km2, duration_min, return_period); NaN if not covered.

    It covers the catchments in the files, from their shortest duration to their longest. Beyond
    the return periods that were measured it gives the nearest one's factor, with a warning.
    """

    def __init__(self, measured: dict[str, _Measured]) -> None:
        self._measured = measured
        self.durations_min = {minutes for _, curves in measured.values() for minutes in curves}
        self._warn_once = cache(log.warning)
        listed = ", ".join(list(measured)[:8]) + (", ..." if len(measured) > 8 else "")
        self._others_warning = (
            f"areal reduction was measured for {listed}; other catchments take the formula"
        )

    def __call__(
        self, catchment_id: str, area_km2: float, duration_min: float, years: float
    ) -> float:
        if (name := str(catchment_id)) not in self._measured:
            self._warn_once(self._others_warning)
            return math.nan
        measured_km2, curves = self._measured[name]
        if abs(area_km2 / measured_km2 - 1) > _SAME_AREA:
            self._warn_once(
                f"catchment {name} covers {area_km2:.4g} km², but its areal reduction was measured "
                f"over {measured_km2:.4g} km²; the measured factors are not used"
            )
            return math.nan
        if not min(curves) <= duration_min <= max(curves):
            return math.nan
        durations_min = sorted(curves)
        commonest = max(min(curve) for curve in curves.values())
        rarest = min(max(curve) for curve in curves.values())
        if not commonest - 1e-6 <= years <= rarest + 1e-6:
            self._warn_once(
                f"areal reduction was measured for return periods of {commonest:.3g} to "
                f"{rarest:.3g} years; others take the nearest one's factor"
            )
        factors = [_at_return_period(curves[minutes], years) for minutes in durations_min]
        return float(np.interp(math.log(duration_min), np.log(durations_min), factors))


def _at_return_period(curve: dict[float, float], years: float) -> float:
    measured_years, factors = zip(*sorted(curve.items()), strict=True)
    asked, *known = np.log(interval_from_return_period([years, *measured_years]))
    return float(np.interp(asked, known, factors))


def read_measured_arf(paths: Sequence[Path]) -> MeasuredFactors:
    measured: dict[str, _Measured] = {}
    for path in paths:
        table = read_table(path, _COLUMNS)
        if table.empty:
            raise InputError("holds no factors", path)
        for line, *row in table.itertuples():
            try:
                _add(measured, *row)
            except InputError as error:
                raise InputError(error.cause, path, line) from None
    return MeasuredFactors(measured)


def _add(
    measured: dict[str, _Measured],
    catchment_id: str,
    area_km2: float,
    duration_min: float,
    years: float,
    factor: float,
) -> None:
    if not (area_km2 > 0 and years > 1):
        raise InputError("a factor needs an area above 0 and a return period above 1 year")
    if not 0 < factor <= _HIGHEST_FACTOR:
        raise InputError(f"{factor:g} is not an areal reduction factor, which lies from 0 to 1")
    curves = measured.setdefault(catchment_id, (area_km2, {}))[1]
    curve = curves.setdefault(duration_min, {})
    if curve.setdefault(years, min(factor, 1)) != min(factor, 1):
        duration = duration_label(duration_min)
        raise InputError(f"a second factor for {catchment_id}, {duration} and {years:g} years")
