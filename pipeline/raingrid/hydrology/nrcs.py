"""The 24-hour rainfall distributions of the US Natural Resources Conservation Service (TR-55)."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN

TABLE_STEP_MIN = 6
_TABLE = Path(__file__).with_name("nrcs_distributions.csv")


@dataclass(frozen=True)
class Distribution:
    """One column of the table."""

    title: str
    column: int
    peak_hour: float

    @cached_property
    def shares(self) -> np.ndarray:
        """The share of the 24-hour depth that has fallen after each step of the table."""
        return np.loadtxt(_TABLE, delimiter=",", skiprows=3, usecols=self.column)


DISTRIBUTIONS = {
    "nrcs-i": Distribution("NRCS Type I", column=1, peak_hour=10),
    "nrcs-ia": Distribution("NRCS Type IA", column=2, peak_hour=8),
    "nrcs-ii": Distribution("NRCS Type II", column=3, peak_hour=12),
    "nrcs-iii": Distribution("NRCS Type III", column=4, peak_hour=12),
}


@dataclass(frozen=True)
class NrcsCurve:
    """The mass curve of a storm of up to 24 hours: the part of a distribution around its peak.

    Squeezing all 24 hours into less time would make a peak far above any that the table holds.

    >>> NrcsCurve(DISTRIBUTIONS["nrcs-ii"], 24 * 60).fallen(np.array([0.25, 0.5, 0.75]))
    array([0.08 , 0.663, 0.921])
    """

    distribution: Distribution
    duration_min: float

    def fallen(self, time_share: np.ndarray) -> np.ndarray:
        """The share of the depth that has fallen by each share of the duration."""
        first, last = self._tabulated(np.array([0, 1]))
        return (self._tabulated(time_share) - first) / (last - first)

    def _tabulated(self, time_share: np.ndarray) -> np.ndarray:
        shares, half_min = self.distribution.shares, self.duration_min / 2
        middle_min = np.clip(self.distribution.peak_hour * HOUR_MIN, half_min, DAY_MIN - half_min)
        time_min = middle_min + (time_share - 0.5) * self.duration_min
        return np.interp(time_min, TABLE_STEP_MIN * np.arange(len(shares)), shares)
