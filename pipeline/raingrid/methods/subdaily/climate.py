"""The 1-hour median that the daily records imply, mapped."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN
from raingrid.methods.fitting import StepInput
from raingrid.methods.mapping.surface import FEWEST_GAUGES, positions_m
from raingrid.methods.subdaily.predictors import gauge_predictors
from raingrid.methods.subdaily.relations import OROGRAPHIC_EXPONENT, Relations, under_ceiling
from raingrid.spatial.crs import LONLAT, transform
from raingrid.spatial.kriging import Field, kriged
from raingrid.spatial.variogram import Variogram

_NEIGHBOURS = 32
_TYPICAL_OF = 9  # neighbours, whose median climate is free of one gauge's noise or fault
# The scatter of the prediction from one year's records, and how it varies between gauges.
_ANNUAL_SCATTER = 0.5
_VARIOGRAM = Variogram("exponential", nugget=0.03**2, partial_sill=0.2**2, range_m=500_000)
_FARTHEST = 0.5  # from the neighbours' median, in logarithms


@dataclass(frozen=True)
class HourlyClimate:
    """``level`` is the log 1-hour median less the share that follows the 1-day median."""

    relation: str  # the key of the regression that the records allow
    level: Field
    extrapolation: Field
    relation_error: float

    @classmethod
    def fit(cls, given: StepInput, gauges: pd.DataFrame, relations: Relations) -> Self:
        _, latitudes = transform(gauges["easting"], gauges["northing"], given.crs, LONLAT)
        maxima, totals = _in_mean_climate(given), given.tables["totals"]
        predictors = gauge_predictors(
            pd.Series(latitudes, gauges.index), maxima, totals, given.settings.period
        )
        name = _best_relation(predictors, relations)
        regression = relations.hourly[name]
        predictors = predictors.dropna(subset=list(regression.slopes))
        points_m = positions_m(gauges.loc[predictors.index])
        level = under_ceiling(regression(predictors))
        level -= OROGRAPHIC_EXPONENT * predictors["log_day"].to_numpy()
        # With warming an hour's rain rises at its own rate, not at that which the day implies.
        hour_rise, day_rise = given.log_trend_factor([HOUR_MIN, DAY_MIN])
        level += hour_rise - OROGRAPHIC_EXPONENT * day_rise
        near = KDTree(points_m).query(points_m, min(_TYPICAL_OF, len(points_m)))[1]
        usual = np.median(level[near], axis=1)
        level = level.clip(usual - _FARTHEST, usual + _FARTHEST)
        typical = {key: np.median(predictors[key].to_numpy()[near], axis=1) for key in predictors}
        variances = _ANNUAL_SCATTER**2 / predictors["years"].to_numpy(float)
        return cls(
            name,
            Field(points_m, level, _VARIOGRAM, variances),
            Field(points_m, regression.extrapolation(typical), _VARIOGRAM, variances),
            regression.error,
        )

    def at(
        self, points_m: np.ndarray, log_rmed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The log 1-hour median, its error, and the part of that which is extrapolation."""
        fields = [self.level, self.extrapolation]
        (level, extrapolation), (variance, _) = kriged(fields, points_m, _NEIGHBOURS)
        extrapolation = extrapolation.clip(0)
        error = np.sqrt(self.relation_error**2 + extrapolation**2 + variance)
        return level + OROGRAPHIC_EXPONENT * log_rmed, error, extrapolation


def _in_mean_climate(given: StepInput) -> pd.DataFrame:
    """The maxima without a trend's rise, like the monthly totals that the relations also read."""
    maxima = given.tables["maxima"]
    rises = given.log_trend_factor(maxima["duration_min"].to_numpy())
    return maxima.assign(sliding_mm=maxima["sliding_mm"] / np.exp(rises)) if rises.any() else maxima


def _best_relation(predictors: pd.DataFrame, relations: Relations) -> str:
    """The first that a fair share of the gauges can serve."""
    for name, regression in relations.hourly.items():
        count = len(predictors.dropna(subset=list(regression.slopes)))
        if count >= max(FEWEST_GAUGES, len(predictors) / 4):
            return name
    raise InputError(
        f"depths below a day need {FEWEST_GAUGES} gauges with 5 years of 1-day maxima, and "
        f"there are {len(predictors)}"
    )
