"""The sub-daily curves that the world prior and the daily records imply."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from raingrid.config.period import Period
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN
from raingrid.methods.fitting import StepInput
from raingrid.methods.mapping.surface import Places, positions_m
from raingrid.methods.subdaily.corrections import Correction
from raingrid.methods.subdaily.daily_records import record_statistics, regression, warmth_weights
from raingrid.prior import Estimate, Prior, prior_at
from raingrid.spatial.crs import LONLAT, transform

KNOTS_MIN = (5, 15, HOUR_MIN, 6 * HOUR_MIN)
ANCHORS_MIN = (5, HOUR_MIN, 6 * HOUR_MIN)

# Between the errors of the prior and of the daily records' regression, at gauges in the US.
_ERROR_CORRELATION = 0.45
_ANNUAL_SCATTER = 0.4  # of the regression's prediction, from one year's records
_LARGEST_DIFFERENCE = 0.7  # from the prior, in logarithms; more is a fault in the record
_LARGEST_LOG_RATIO = np.log(0.9)  # of the hour to the day
# Everything was fitted to whole years. A season adds this to the errors of the 1-hour median and
# the dispersions, and half of it to those of the other durations' ratios.
_SEASONAL_ERROR = 0.2
# A month's wettest day goes as this power of its rain. The largest of several months' is as if
# each had a Fréchet distribution with this index.
_WETTEST_DAY_POWER, _FRECHET_INDEX = 0.7, 4
# The share of a small excess of the 1-day dispersion over the prior's that each anchor follows.
# Beyond about this size, as in a desert or a dry season, it follows the rest in full.
_SHARED_DISPERSION = {5: 0.2, HOUR_MIN: 0.25, 6 * HOUR_MIN: 0.6}
_SMALL_EXCESS = 0.3


@dataclass(frozen=True)
class Site:
    """Places, with the prior and the mapped 1-day curve at each."""

    points_m: np.ndarray
    prior: Prior
    log_day: np.ndarray
    day_error: np.ndarray
    daily_dispersion: np.ndarray

    @classmethod
    def of(cls, places: Places, crs: str) -> Self:
        points_m, log_day = positions_m(places), np.log(np.asarray(places["rmed_mm"], float))
        dispersion = np.asarray(places["dispersion_1d"], float)
        error = np.asarray(places["rmed_error"]) if "rmed_error" in places else 0 * log_day
        prior = prior_at(*transform(points_m[:, 0], points_m[:, 1], crs, LONLAT))
        return cls(points_m, prior, log_day, error, dispersion)


@dataclass(frozen=True)
class ClimateEstimate:
    """Medians and dispersions are logarithms."""

    period: Period
    # How far a trend has raised ln depth, by duration. The prior is for a steady climate.
    rises: Mapping[int, float]
    # The daily records' 1-hour ratio less the first guess, and the error of their regression.
    records: Correction
    records_error: float

    @classmethod
    def fit(cls, given: StepInput, gauges: pd.DataFrame) -> Self:
        durations_min = [*KNOTS_MIN, DAY_MIN]
        rises = dict(zip(durations_min, given.log_trend_factor(durations_min), strict=True))
        estimate = cls(given.settings.period, rises, Correction(), regression().error)
        # The regression was fitted to whole years, and at Görlitz it is far too low in winter.
        if estimate.is_seasonal or gauges.empty or given.tables["totals"].empty:
            return estimate
        site = Site.of(gauges, given.crs)
        latitudes = pd.Series(site.prior.lat, gauges.index)
        maxima, totals = given.tables["maxima"], given.tables["totals"]
        statistics = record_statistics(latitudes, maxima, totals, estimate.period)
        usable = statistics.dropna()
        if usable.empty:
            return estimate
        differences = regression()(statistics) - estimate._first_guess(site).value
        error = float(regression().error_at(usable.median()))
        records = Correction.fit(
            site.points_m,
            differences.clip(-_LARGEST_DIFFERENCE, _LARGEST_DIFFERENCE),
            _ANNUAL_SCATTER**2 / statistics["years"].to_numpy(float),
            np.full(len(gauges), error),
            fits_variogram=False,
        )
        return replace(estimate, records=records, records_error=error)

    @property
    def is_seasonal(self) -> bool:
        return 0 < len(self.period.months or ()) < 12

    def hour(self, site: Site) -> tuple[Estimate, np.ndarray]:
        """The 1-hour median, and the weight of the daily records in it."""
        first, error = self._first_guess(site), self.records_error
        records = self.records.at(site.points_m, np.full(len(site.points_m), error))
        # Weighted by the inverse of their variances.
        share = first.error**2 / (first.error**2 + error**2)
        log_ratio = np.minimum(first.value + share * records.shift, _LARGEST_LOG_RATIO)
        weight = share * records.weight
        of_prior, of_records = (1 - weight) * first.error, weight * error
        variance = of_prior**2 + of_records**2 + 2 * _ERROR_CORRELATION * of_prior * of_records
        variance += (site.prior.hour_elasticity * site.day_error) ** 2
        log_hour = self._steady_day(site) + log_ratio + self.rises[HOUR_MIN]
        return Estimate(log_hour, np.sqrt(variance)), weight

    def median(self, site: Site, knot_min: int, log_hour: np.ndarray) -> Estimate:
        """Another knot's median, and its error if the 1-hour median is right."""
        steady_hour = log_hour - self.rises[HOUR_MIN]
        # In the prior a smaller depth means a drier climate, and not a drier season.
        lift = -self._season(site)[0]
        ratio = site.prior.log_ratio_to_hour(
            knot_min, steady_hour + lift, self._steady_day(site) + lift
        )
        error = np.hypot(ratio.error, self.is_seasonal * _SEASONAL_ERROR / 2)
        return Estimate(steady_hour + ratio.value + self.rises[knot_min], error)

    def dispersion(self, site: Site, anchor_min: int) -> Estimate:
        own = site.prior.dispersion(anchor_min)
        excess = np.log(site.daily_dispersion / site.prior.dispersion(DAY_MIN).value)
        small = _SMALL_EXCESS * np.tanh(excess / _SMALL_EXCESS)
        shift = _SHARED_DISPERSION[anchor_min] * small + (excess - small)
        variance = own.error**2 + (shift / 2) ** 2 + self.is_seasonal * _SEASONAL_ERROR**2
        return Estimate(np.log(own.value) + shift, np.sqrt(variance))

    def is_rough(self, site: Site) -> np.ndarray:
        """Whether the prior is far from its reference gauges, or does not apply."""
        return self.is_seasonal | ~site.prior.is_well_supported()

    def _first_guess(self, site: Site) -> Estimate:
        """The prior's log 1-hour ratio. That of a season is the year's, shifted by its warmth."""
        if not self.is_seasonal:
            return site.prior.log_hour_ratio(self._steady_day(site))
        log_day, log_warmth = self._season(site)
        year = site.prior.log_hour_ratio(self._steady_day(site) - log_day)
        shift = regression().slopes["log_warm_share"] * log_warmth
        error = np.sqrt(year.error**2 + _SEASONAL_ERROR**2 + (shift / 4) ** 2)
        return Estimate(year.value + shift, error)

    def _season(self, site: Site) -> tuple[np.ndarray, np.ndarray]:
        """The logs of the season's 1-day median and of its warm share, each over the year's."""
        if not self.is_seasonal:
            return np.zeros(()), np.zeros(())
        months = np.array(self.period.months) - 1
        wettest_day = site.prior.monthly_rainfall_shares() ** _WETTEST_DAY_POWER
        warm_day = wettest_day * warmth_weights(site.prior.lat)
        plain, warm = (
            _log_maximum(each[:, months]) - _log_maximum(each) for each in (wettest_day, warm_day)
        )
        # Monthly rainfall understates how much wetter summer's days are, so the prior's own
        # median for the year is a floor.
        of_prior = self._steady_day(site) - np.log(site.prior.daily_median_mm().value)
        return np.minimum(plain, of_prior), warm - plain

    def _steady_day(self, site: Site) -> np.ndarray:
        return site.log_day - self.rises[DAY_MIN]


def _log_maximum(monthly: np.ndarray) -> np.ndarray:
    """The typical maximum over some months, from that of each."""
    return np.log(np.sum(monthly**_FRECHET_INDEX, axis=1)) / _FRECHET_INDEX
