"""Logue's tables as a depth model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raingrid.errors import InputError
from raingrid.hydrology.durations import (
    DAILY_DURATIONS_MIN,
    DAY_MIN,
    SUBDAILY_DURATIONS_MIN,
    duration_label,
)
from raingrid.hydrology.frequency import return_period_from_interval
from raingrid.methods.model import MEANINGS, DepthModel, Fields, constants_of
from raingrid.methods.tn40 import equations as tn40
from raingrid.methods.tn40 import tables
from raingrid.methods.tn40.tables import RECURRENCE_INTERVALS, SLIDING_FACTORS

_SHORTEST_MIN, _LONGEST_MIN = 15, 30 * DAY_MIN


@dataclass
class Tn40Model(DepthModel):
    """With no M5 of the calendar month it stops at 48 hours. Outside Ireland it is ``borrowed``."""

    duration_model: tn40.DurationModel
    has_month: bool
    borrowed: bool
    site_layers: Sequence[str] = ()

    name = "tn40"
    return_period_range = rarity_range = (float(return_period_from_interval(0.5)), 50)
    default_return_periods = (2, 5, 10, 20, 30, 50)
    default_recurrence_intervals = RECURRENCE_INTERVALS
    index_duration_min = tn40.TWO_DAYS_MIN
    flag_meanings = MEANINGS | tn40.FLAGS
    scripts = ("model.js",)
    constrained_warning = (
        "the climate is so far from Logue's tables that M5 of 60 minutes or of the month was "
        "moved to keep depth rising"
    )

    def __post_init__(self) -> None:
        month = ["m5_month"] if self.has_month else []
        self.parameters = ("m5_2day", "m5_60min", "saar", *month, *self.site_layers)
        longest_min = _LONGEST_MIN if self.has_month else tn40.TWO_DAYS_MIN
        self.duration_range_min = (_SHORTEST_MIN, longest_min)
        self.default_durations_min = tuple(
            duration_min
            for duration_min in (*SUBDAILY_DURATIONS_MIN, *DAILY_DURATIONS_MIN, _LONGEST_MIN)
            if _SHORTEST_MIN <= duration_min <= longest_min
        )

    def depth_mm(self, fields: Fields, duration_min: float, return_period: ArrayLike) -> np.ndarray:
        return tn40.depth_mm(
            self._climate(fields), duration_min, return_period, self.duration_model
        )

    def flags(self, duration_min: float, return_period: float) -> list[str]:
        return ["irish_tables"] if self.borrowed else []

    def place_flags(self, fields: Fields, duration_min: float) -> dict[str, np.ndarray]:
        own = tn40.outside_tables(self._climate(fields), duration_min, self.duration_model)
        return own | super().place_flags(fields, duration_min)

    def sliding_factor(self, duration_min: float) -> float | None:
        """Logue's own, so that a fixed M5(2d) is a 5-year depth. He has none for one day."""
        if duration_min < tn40.TWO_DAYS_MIN:
            return None
        log_days, factors = np.log(list(SLIDING_FACTORS)), list(SLIDING_FACTORS.values())
        return float(np.interp(np.log(duration_min / DAY_MIN), log_days, factors))

    def check_duration(self, duration_min: float) -> None:
        if not self.has_month and tn40.TWO_DAYS_MIN < duration_min <= _LONGEST_MIN:
            raise InputError(
                f"no depth for {duration_label(duration_min)}: past 2 days Logue's method needs "
                "M5 of the calendar month, from --m5-month or, in a build, from monthly totals"
            )
        super().check_duration(duration_min)

    def page_constants(self) -> dict[str, Any]:
        return constants_of(tables, tn40)

    def _climate(self, fields: Fields) -> tn40.SiteRainfall:
        month_mm = fields["m5_month"] if self.has_month else np.array(np.nan)
        return tn40.SiteRainfall(fields["saar"], fields["m5_60min"], fields["m5_2day"], month_mm)
