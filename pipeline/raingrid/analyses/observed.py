"""Records cut down to what was really measured, at a step that suits a duration."""

import logging
import os
from collections.abc import Sequence
from typing import Literal

import numpy as np

from raingrid.gauges.records import Series, Status
from raingrid.gauges.screening import blanked, most_possible_mm, step_label
from raingrid.hydrology.profiles import ANALYSIS_STEPS
from raingrid.readers.series import read_series
from raingrid.storage.paths import expand

log = logging.getLogger(__name__)

# One or more files, folders or globs.
Records = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def read_records(records: Records, kind: Literal["daily", "subdaily"]) -> dict[str, Series]:
    """Each gauge's series, without the values that cannot be rain."""
    paths = expand([records] if isinstance(records, str | os.PathLike) else records)
    gauges = read_series(paths, kind)
    for station_id, series in gauges.items():
        wrong = (series.rain_mm < 0) | (series.rain_mm > most_possible_mm(series.step_min))
        if wrong.any():
            first = step_label(series, int(wrong.argmax()))
            log.warning(
                "%s: %d impossible values left out, from %s", station_id, wrong.sum(), first
            )
            gauges[station_id] = blanked(series, wrong)
    return gauges


def analysis_step_min(record_step_min: int, duration_min: float) -> int:
    """The longest multiple of the record's step that cuts the duration into 24 steps or more.

    >>> analysis_step_min(5, 360), analysis_step_min(60, 720)
    (15, 60)
    """
    longest_min = int(duration_min // ANALYSIS_STEPS)
    multiples = range(record_step_min, longest_min + 1, record_step_min)
    return max((step for step in multiples if duration_min % step == 0), default=record_step_min)


def observed(series: Series, step_min: int) -> Series:
    """Sums over longer clock steps, missing wherever a value was not measured in its own step.

    Estimates and spread totals are smoother than rain, in time and between gauges.
    """
    rain_mm = np.where(series.status == Status.OBSERVED, series.rain_mm, np.float32("nan"))
    group = step_min // series.step_min
    before = int(series.start.astype("datetime64[m]").astype(int)) % step_min // series.step_min
    after = -(before + len(rain_mm)) % group
    sums_mm = (
        np.pad(rain_mm, (before, after), constant_values=np.nan).reshape(-1, group).sum(axis=1)
    )
    start = series.start - np.timedelta64(before * series.step_min, "m")
    return Series(start, step_min, sums_mm, np.zeros(len(sums_mm), np.uint8))
