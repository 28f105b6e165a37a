"""Cross-validation that leaves whole gauges out of everything."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from raingrid.config.settings import Settings
from raingrid.errors import InputError
from raingrid.gauges.prepare import Prepared, prepare
from raingrid.gauges.records import Network
from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.base import Method
from raingrid.methods.fitting import StepInput
from raingrid.methods.mapping.saar import gauge_saar_mm
from raingrid.methods.mapping.series import MaximaSeries
from raingrid.validation.folds import assign_folds, sites
from raingrid.validation.observed import Observed
from raingrid.validation.predictions import Predictions, places_of, step_input
from raingrid.validation.scores import Scorer

log = logging.getLogger(__name__)

_SCORED_MIN = (5, 25 * DAY_MIN)


class CrossValidation:
    """A network split into folds, and the records by which its left-out gauges judge a method."""

    def __init__(
        self, network: Network, settings: Settings, inputs: Mapping[str, list[Path]]
    ) -> None:
        self._network, self._settings, self._inputs = network, settings, inputs
        # Without infill, as a gauge filled from its neighbours would flatter maps made from them.
        record = prepare(network, settings.without_infill())
        given = step_input(record, network.crs, settings, inputs)
        places = places_of(record.stations, given).dropna()
        maxima = _long_records(
            record.maxima[record.maxima["station_id"].isin(places.index)], settings
        )
        self.places = places[places.index.isin(maxima["station_id"].unique())]
        self.durations_min = sorted(set(maxima["duration_min"]))
        self.scorer = self._scorer(record, maxima)
        site = sites(record.stations.combine_first(network.stations), record.duplicates)
        plan = settings.validation
        self.folds = assign_folds(record.stations, site, plan.folds, plan.seed)

    def splits(self, scheme: str) -> Iterator[tuple[StepInput, pd.DataFrame]]:
        """For each fold, the network as if those gauges had never existed, and their places."""
        folds, count = self.folds[scheme], self._settings.validation.folds
        for fold in range(count):
            log.info("%s, fold %d of %d", scheme, fold + 1, count)
            with _quiet():
                kept = prepare(self._network.only(folds.index[folds != fold]), self._settings)
                given = step_input(kept, self._network.crs, self._settings, self._inputs)
            yield given, self.places[folds[self.places.index] == fold]

    def predict(self, methods: Sequence[Method], scheme: str) -> dict[str, Predictions]:
        """By method, at every place. One that the network does not suit is left out.

        That is an error if it is the config's own method.
        """
        parts: dict[str, list[Predictions]] = {method.name: [] for method in methods}
        for given, places in self.splits(scheme):
            for method in (method for method in methods if method.name in parts):
                try:
                    with _quiet():
                        fitted = method.fit(given)
                        parts[method.name].append(
                            Predictions.of(fitted, places, self.durations_min)
                        )
                except InputError as error:
                    cause = f"with a fold of the gauges left out, {error.cause}"
                    if method.name == self._settings.method:
                        hint = "more validation.folds would leave fewer out"
                        raise InputError(f"{cause}; {hint}", error.path, error.line) from error
                    log.warning("%s is not scored: %s", method.name, cause)
                    del parts[method.name]
        return {name: self.joined(own, scheme) for name, own in parts.items()}

    def joined(self, by_fold: Sequence[Predictions], scheme: str) -> Predictions:
        """In the order of the places."""
        in_folds = np.argsort(self.folds[scheme][self.places.index].to_numpy(), kind="stable")
        return Predictions.joined(by_fold, np.argsort(in_folds))

    def _scorer(self, record: Prepared, maxima: pd.DataFrame) -> Scorer:
        settings, ids = self._settings, self.places.index
        panel = MaximaSeries.of(maxima, ids, self.durations_min, min_years=1)
        saar_mm = gauge_saar_mm(record.stations, record.totals, settings.saar, settings.period)
        seed = settings.validation.seed
        observed = Observed.of(panel.log_depths, seed)
        return Scorer(observed, panel.durations_min, saar_mm[ids].to_numpy(), seed)


def _long_records(maxima: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The series of maxima that are long enough to judge by."""
    maxima = maxima[maxima["duration_min"].between(*_SCORED_MIN)]
    years = maxima.groupby(["station_id", "duration_min"])["year"].transform("size")
    daily, subdaily = settings.fit.min_years, settings.subdaily.min_years
    maxima = maxima[years >= np.where(maxima["duration_min"] >= DAY_MIN, daily, subdaily)]
    if maxima.empty:
        raise InputError(
            f"no gauge has {daily} years (fit.min_years) of maxima to test against, not counting "
            "infilled years"
        )
    return maxima


@contextmanager
def _quiet() -> Iterator[None]:
    """A fold's warnings are about a network that the user does not have."""
    logger = logging.getLogger("raingrid")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
