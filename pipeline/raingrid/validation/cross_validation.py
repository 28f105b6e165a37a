"""Cross-validation that leaves whole gauges out of everything."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from raingrid.config.settings import Settings
from raingrid.errors import InputError
from raingrid.gauges.prepare import Prepared, prepare
from raingrid.gauges.records import Network
from raingrid.gridded.maps import BANDS as GRIDDED_BANDS
from raingrid.gridded.maps import CellMaps
from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.methods.base import Method
from raingrid.methods.fitting import StepInput
from raingrid.methods.mapping.saar import gauge_saar_mm
from raingrid.methods.mapping.series import MaximaSeries
from raingrid.methods.mapping.surface import LOCATION, positions_m
from raingrid.readers.coverage import Coverage
from raingrid.spatial.blocks import compact_blocks
from raingrid.stages.gridded import read_gridded
from raingrid.validation.scores import RETURN_PERIODS, Observed, Predictions, Scorer

log = logging.getLogger(__name__)

_SCORED_MIN = (5, 25 * DAY_MIN)
# Gauges this close are one site: a recorder beside a daily gauge, or a gauge that was renumbered.
SAME_SITE_M = 500
_BLOCKS_A_FOLD = 4


class CrossValidation:
    """A network split into folds, and the records by which its left-out gauges judge a method."""

    def __init__(
        self, network: Network, settings: Settings, inputs: Mapping[str, list[Path]]
    ) -> None:
        self._network, self._settings, self._inputs = network, settings, inputs
        # Without infill, as a gauge filled from its neighbours would flatter maps made from them.
        record = prepare(network, settings.without_infill())
        self._gridded = None
        if inputs.get("gridded"):
            gauges_m = positions_m(record.stations.dropna(subset=list(LOCATION)))
            self._gridded = read_gridded(settings, inputs, gauges_m, network.crs)[0].table
        given = self._step_input(record, settings)
        places = places_of(record.stations, given).dropna()
        maxima = _long_records(
            record.maxima[record.maxima["station_id"].isin(places.index)], settings
        )
        self.places = places[places.index.isin(maxima["station_id"].unique())]
        self.durations_min = sorted(set(maxima["duration_min"]))
        self.scorer = self._scorer(record, maxima)
        site = sites(record.stations.combine_first(network.stations), record.duplicates)
        count, plan = site[record.stations.index].nunique(), settings.validation
        # A small network leaves out one site at a time, unless the config asks for more folds.
        self._count = plan.folds if "folds" in plan.model_fields_set else min(plan.folds, count)
        self.folds = pd.DataFrame()  # of a lone site, which cannot be left out
        if count > 1:
            self.folds = assign_folds(record.stations, site, self._count, plan.seed)
        self._maxima = maxima

    def splits(self, scheme: str) -> Iterator[tuple[StepInput, pd.DataFrame]]:
        """For each fold, the network as if those gauges had never existed, and their places."""
        folds, count = self.folds[scheme], self._count
        for fold in range(count):
            log.info("%s, fold %d of %d", scheme, fold + 1, count)
            with _quiet():
                kept = prepare(self._network.only(folds.index[folds != fold]), self._settings)
                given = self._step_input(kept, self._settings)
            yield given, self.places[folds[self.places.index] == fold]

    def predict(self, methods: Sequence[Method], scheme: str) -> dict[str, Predictions]:
        """By method, at every place. One that the network does not suit is left out.

        That is an error if it is the config's own method, which alone sees a rainfall grid.
        """
        parts: dict[str, list[Predictions]] = {method.name: [] for method in methods}
        for given, places in self.splits(scheme):
            for method in (method for method in methods if method.name in parts):
                try:
                    with _quiet():
                        is_own = method.name == self._settings.method
                        fitted = method.fit(given if is_own else without_grid(given))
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

    def tally_halves(self, method: Method) -> tuple[dict[float, tuple[int, float]], str]:
        """For a lone site: each half of the years against a fit to the other half.

        Gives the observed and expected exceedances by return period, and the duration's label.
        """
        duration_min = min(self.durations_min, key=lambda each: abs(np.log(each / DAY_MIN)))
        maxima = self._maxima[self._maxima["duration_min"] == duration_min].drop_duplicates("year")
        middle, settings = int(maxima["year"].median()), self._settings
        exceeded = []
        for years in ({"last_year": middle}, {"first_year": middle + 1}):
            period = settings.period.model_copy(update=years)
            half = settings.model_copy(update={"period": period})
            try:
                with _quiet():
                    fitted = method.fit(self._step_input(prepare(self._network, half), half))
            except InputError:
                return {}, duration_label(duration_min)
            depths_mm = np.exp(Predictions.of(fitted, self.places, [duration_min]).log_depths[0])
            unseen = maxima[~maxima["year"].between(*period.year_range)]
            exceeded.append(unseen[["sliding_mm"]].to_numpy() > depths_mm)
        counts = zip(RETURN_PERIODS[:2], np.vstack(exceeded).sum(axis=0).tolist(), strict=False)
        tallies = {float(years): (count, len(maxima) / years) for years, count in counts}
        return tallies, duration_label(duration_min)

    def _step_input(self, prepared: Prepared, settings: Settings) -> StepInput:
        return step_input(prepared, self._network.crs, settings, self._inputs, self._gridded)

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


def places_of(stations: pd.DataFrame, given: StepInput) -> pd.DataFrame:
    """All that a method may know of a left-out gauge: its position, and the covariates there."""
    places = stations[list(LOCATION)].copy()
    if paths := given.inputs["elevation"]:
        terrain = Coverage(paths, given.settings.reading.elevation.crs)
        places["elevation"] = terrain.near_points(positions_m(places), given.crs, given.cell_m)
    if "gridded" in given.tables:
        places = places.join(CellMaps(given.tables["gridded"]).at_stations(stations))
    return places


def step_input(
    prepared: Prepared,
    crs: str,
    settings: Settings,
    inputs: Mapping[str, list[Path]],
    gridded: pd.DataFrame | None = None,
) -> StepInput:
    """What earlier stages hand to a method in a build. ``gridded`` is the table of cells."""
    stations = prepared.stations
    given = StepInput(
        settings=settings,
        inputs=inputs,
        tables=prepared.tables() | ({} if gridded is None else {"gridded": gridded}),
        layers=frozenset(),
        facts={"maxima": {"crs": crs}, "grid": {"cell_m": settings.grid.cell_m}},
        records=lambda: Network(crs, stations, prepared.daily, prepared.subdaily),
    )
    covariates = places_of(stations, given).drop(columns=list(LOCATION))
    if not (layers := frozenset(covariates)):
        return given
    dem_m = covariates.get("elevation", stations["elevation_m"]).fillna(stations["elevation_m"])
    terrain = covariates.drop(columns="elevation", errors="ignore").assign(dem_m=dem_m)
    return replace(given, tables={**given.tables, "terrain": terrain}, layers=layers)


def without_grid(given: StepInput) -> StepInput:
    """As if the config had no inputs.gridded."""
    if "gridded" not in given.tables:
        return given
    tables = {name: table for name, table in given.tables.items() if name != "gridded"}
    tables["terrain"] = tables["terrain"].drop(columns=list(GRIDDED_BANDS))
    return replace(given, tables=tables, layers=given.layers - set(GRIDDED_BANDS))


def sites(stations: pd.DataFrame, duplicates: Collection[tuple[str, str]]) -> pd.Series:
    """A number for each gauge, shared by those that stand together or have records in common."""
    near = KDTree(positions_m(stations)).query_pairs(SAME_SITE_M, output_type="ndarray")
    copies = stations.index.get_indexer([key for pair in duplicates for key in pair])
    first, second = np.vstack([near, copies.reshape(-1, 2)]).T
    links = coo_array((np.ones(len(first)), (first, second)), shape=(len(stations),) * 2)
    return pd.Series(connected_components(links, directed=False)[1], stations.index)


def assign_folds(used: pd.DataFrame, site: pd.Series, folds: int, seed: int) -> pd.DataFrame:
    """The fold of every gauge in ``site``, with a column for each scheme.

    The sites of the ``used`` gauges are shared out. Any other gauge leaves with its site, since it
    could return once the gauge that it duplicates is gone; if it has none, its fold is NaN.
    """
    firsts = site[used.index].drop_duplicates()
    count = len(firsts)
    if count < folds:
        raise InputError(f"validation.folds is {folds}, but the gauges stand at only {count} sites")
    generator = np.random.default_rng(seed)
    random = generator.permutation(count) % folds
    centres_m = positions_m(used.loc[firsts.index])
    block = _blocks(centres_m, min(folds * _BLOCKS_A_FOLD, count), generator)
    schemes = {"random": random, "blocks": (generator.permutation(block.max() + 1) % folds)[block]}
    return pd.DataFrame(schemes, firsts.to_numpy()).reindex(site).set_axis(site.index)


def _blocks(points_m: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """Compact blocks with equal numbers of points, cut along axes turned at random."""
    angle = generator.uniform(0, np.pi / 2)
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    block = np.zeros(len(points_m), dtype=int)
    for number, members in enumerate(compact_blocks(points_m @ rotation, count, np.var)):
        block[members] = number
    return block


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
