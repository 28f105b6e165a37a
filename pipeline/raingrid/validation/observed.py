"""What the left-out gauges recorded, and what each of them alone makes of it."""

from dataclasses import dataclass

import numpy as np

from raingrid.methods.mapping.series import medians

RESAMPLES = 200
OWN_RETURN_PERIODS = (2, 100)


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
