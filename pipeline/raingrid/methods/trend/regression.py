"""The rise of log annual maxima with warming, as the gauges alone show it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from raingrid.hydrology.warming import Temperature

FEWEST_YEARS = 20
# Wet and dry years come in runs, so they are left out in runs.
_BLOCK_YEARS = 5
# In median absolute deviations, which is four standard deviations of a normal distribution.
_FARTHEST = 6.0
_LEAST_SPREAD_C = 0.001


@dataclass(frozen=True)
class Slopes:
    """Of ln depth on warming in °C, one for each duration that has enough years."""

    durations_min: np.ndarray
    per_c: np.ndarray
    covariance: np.ndarray


def regional_slopes(maxima: pd.DataFrame, temperature: Temperature) -> Slopes:
    """Least squares with a level for each gauge, so that opening wetter gauges is no trend.

    One storm reaches many gauges and durations, so errors come from leaving out years at all of
    them together: the moving-block jackknife (Künsch, 1989).
    """
    years = np.arange(maxima["year"].min(), maxima["year"].max() + 1)
    samples, warming_c = _samples(years), temperature.at(years)
    by_duration = {}
    for duration_min, own in maxima.groupby("duration_min"):
        logs = _log_anomalies(own)
        if len(logs.columns) >= FEWEST_YEARS:
            slopes = _slopes(logs.reindex(columns=years).to_numpy(), warming_c, samples)
            if np.isfinite(slopes).all():
                by_duration[duration_min] = slopes
    slopes = np.reshape(list(by_duration.values()), (len(by_duration), samples.shape[1]))
    changes = slopes[:, 1:] - slopes[:, :1]
    covariance = changes @ changes.T / _BLOCK_YEARS  # as each year is left out that many times
    return Slopes(np.array(list(by_duration), dtype=float), slopes[:, 0], covariance)


def _samples(years: np.ndarray) -> np.ndarray:
    """1 where a year (row) is in a sample (column): the whole record, then it less each block."""
    starts = np.arange(years[0] - _BLOCK_YEARS + 1, years[-1] + 1)
    since_start = years[:, None] - starts
    is_kept = (since_start < 0) | (since_start >= _BLOCK_YEARS)
    return np.column_stack([np.ones(len(years)), is_kept])


def _log_anomalies(maxima: pd.DataFrame) -> pd.DataFrame:
    """One duration's log maxima less each gauge's median: gauges by years, winsorised.

    A series with censored years is left out, as its low years are not known. So are rainless years.
    """
    censored_ids = maxima.loc[maxima["censored"], "station_id"].unique()
    maxima = maxima[~maxima["station_id"].isin(censored_ids) & (maxima["sliding_mm"] > 0)]
    depths_mm = maxima.pivot(index="station_id", columns="year", values="sliding_mm")
    logs = np.log(depths_mm[depths_mm.count(axis=1) > 1].dropna(axis=1, how="all"))
    if logs.empty:
        return logs
    anomalies = logs.sub(logs.median(axis=1), axis=0)
    farthest = _FARTHEST * np.nanmedian(np.abs(anomalies))
    return anomalies.clip(-farthest, farthest)


def _slopes(logs: np.ndarray, warming_c: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """For each sample of years. NaN where the warming does not vary within the gauges' records."""
    present = np.isfinite(logs)
    x, y = present * warming_c, np.where(present, logs, 0)
    counts, sum_x, sum_y = present @ samples, x @ samples, y @ samples
    mean_x = sum_x / counts.clip(1)
    squares = (x * x).sum(axis=0) @ samples - (mean_x * sum_x).sum(axis=0)
    products = (x * y).sum(axis=0) @ samples - (mean_x * sum_y).sum(axis=0)
    varies = squares > _LEAST_SPREAD_C**2 * counts.sum(axis=0) + 1e-9
    return products / np.where(varies, squares, np.nan)
