"""A finished build against years that it has not seen."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from raingrid.atlas.atlas import Atlas, opened
from raingrid.atlas.interpolation import Patches
from raingrid.config.settings import Period, Settings
from raingrid.errors import InputError
from raingrid.gauges.prepare import prepare
from raingrid.hydrology.durations import duration_label
from raingrid.hydrology.exceedances import cluster_size, ratio_limits
from raingrid.methods.config import Config, load_settings
from raingrid.readers.catchment_polygons import read_catchments
from raingrid.readers.network import read_network
from raingrid.stages.plan import RECORDS
from raingrid.storage.locations import located_settings
from raingrid.storage.paths import expand
from raingrid.writers.spreadsheet import read_own_csv

log = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]
_RETURN_PERIODS = (2, 10, 100)
_FEWEST_YEARS = 5


def audit(
    build: PathLike,
    *,
    config: PathLike | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    durations: Sequence[str] | None = None,
    return_periods: Sequence[float] | None = None,
    regions: PathLike | None = None,
) -> pd.DataFrame:
    """How often new annual maxima exceeded the build's depths, by region, duration and frequency.

    The records are the build's own inputs as they are now, or those of ``config``. The years are
    those after the build's last, unless given. A seasonal build is audited on its own months.

    Parameters
    ----------
    build
        The folder of a build.
    config
        The path of a config whose inputs hold the new records.
    first_year, last_year
        The rainfall years to audit. The build must not have been fitted to any of them.
    durations
        Such as ``["1d", "4d"]``. By default, all that the records and the build share.
    return_periods
        In years. By default 2, 10 and 100.
    regions
        A file of polygons, to count in. By default, the four quarters of the network.

    Returns
    -------
    pandas.DataFrame
        One row a region, duration and return period: the ``observed`` and ``expected`` counts,
        their ``ratio``, and its 90% confidence interval from ``lower`` to ``upper``.

    Examples
    --------
    >>> early = {"period.last_year": 1995, "outputs.directory": "early"}
    >>> atlas = raingrid.build("demo/config.toml", early | {"outputs.durations": ["1d"]})
    >>> found = raingrid.audit("early", durations=["1d"], return_periods=[10])
    >>> found["region"].tolist()
    ['all', 'north-east', 'north-west', 'south-east', 'south-west']
    """
    atlas = Atlas(build)
    settings = (
        load_settings(config) if config else Config(**located_settings(build, atlas.manifest))
    )
    period = _unseen_period(atlas, first_year, last_year)
    stations, maxima = _observed_maxima(settings, period, atlas.grid.crs)
    shortest_min, longest_min = atlas.model.duration_range_min
    held_min = [d for d in maxima["duration_min"].unique() if shortest_min <= d <= longest_min]
    if not held_min:
        raise InputError(
            f"the records have no annual maxima from {period.first_year} on that the build has "
            "not seen; audit when there is a complete new year, or build with period.last_year"
        )
    rarest = atlas.model.return_period_range[1]
    durations_min, asked = atlas.model.table(
        durations or list(map(duration_label, held_min)),
        return_periods or sorted({min(years, rarest) for years in _RETURN_PERIODS}),
        None,
    )
    if absent := [duration_label(d) for d in durations_min if d not in held_min]:
        raise InputError(f"the records give no new maxima for {', '.join(absent)}")
    trials = _trials(atlas, stations, maxima, durations_min, [f.return_period for f in asked])
    trials["region"] = trials["station_id"].map(_regions(stations, regions, atlas.grid.crs))
    return summarise(trials).assign(climate=opened(atlas).baseline.description)


def summarise(trials: pd.DataFrame) -> pd.DataFrame:
    """Ratios with intervals, from rows of region, duration_min, return_period, year, exceeded."""
    if trials["year"].nunique() < _FEWEST_YEARS:
        log.warning("under %d years cannot show how much years differ", _FEWEST_YEARS)
    keys = ["region", "duration_min", "return_period"]
    rows = []
    for part in (trials.assign(region="all"), trials.dropna(subset="region")):
        by_year = part.groupby([*keys, "year"])["exceeded"].agg(["sum", "size"])
        for key, counts in by_year.groupby(keys):
            rows.append((key[0], duration_label(key[1]), key[2], *_ratio(counts, key[2])))
    names = "years gauge_years observed expected ratio lower upper top_year top_year_share flags"
    return pd.DataFrame(rows, columns=["region", "duration", "return_period", *names.split()])


def _ratio(counts: pd.DataFrame, return_period: float) -> tuple:
    observed, expected = counts["sum"].to_numpy(), counts["size"].to_numpy() / return_period
    cluster = cluster_size(observed, expected)
    lower, upper = ratio_limits(observed.sum(), expected.sum(), cluster)
    upper = min(upper, return_period)
    enough = len(counts) >= _FEWEST_YEARS
    flag = "too_low" if lower > 1 else "too_high" if upper < 1 else ""
    top = (
        (str(counts["sum"].idxmax()[-1]), observed.max() / observed.sum())
        if observed.any()
        else ("", np.nan)
    )
    return (
        *(len(counts), counts["size"].sum(), observed.sum(), expected.sum()),
        observed.sum() / expected.sum(),
        *((lower, upper) if enough else (np.nan, np.nan)),
        *top,
        flag if enough else "few_years",
    )


def _unseen_period(atlas: Atlas, first_year: int | None, last_year: int | None) -> Period:
    seen = read_own_csv(atlas.folder / "maxima.csv")["year"]
    if seen.empty:  # made from a rainfall grid alone, so every gauge's year is new to it
        seen = pd.Series([0])
    if first_year is None and (last_year is None or last_year > seen.max()):
        first_year = int(seen.max()) + 1
    if seen.between(first_year or 1, last_year or 9999).any():
        raise InputError(
            f"the build was fitted to {seen.min()}-{seen.max()}; audit it on other years"
        )
    if first_year and last_year and first_year > last_year:
        raise InputError(f"the first year, {first_year}, is after the last, {last_year}")
    fitted = atlas.manifest["settings"]["period"]
    return Period(**fitted | {"first_year": first_year, "last_year": last_year})


def _observed_maxima(
    settings: Settings, period: Period, crs: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Checked as in a build, but not infilled: a copy of a neighbour's storm is no new evidence."""
    if settings.method == "gridded":
        raise InputError("a rainfall grid alone has no gauges to audit by; give a config with some")
    inputs = {name: expand(getattr(settings.inputs, name)) for name in RECORDS.inputs}
    network = read_network(inputs, settings.reading, crs)
    prepared = prepare(network, settings.without_infill().model_copy(update={"period": period}))
    return prepared.stations, prepared.maxima


def _trials(
    atlas: Atlas,
    stations: pd.DataFrame,
    maxima: pd.DataFrame,
    durations_min: Sequence[float],
    return_periods: Sequence[float],
) -> pd.DataFrame:
    """One row for each maximum and return period, at the gauges where the build has values."""
    positions_m = stations[["easting", "northing"]].to_numpy(float).T
    model = atlas.model
    patches = Patches.around(
        atlas.parameters, model.parameters, *positions_m, is_bilinear=model.is_bilinear
    )
    trials = []
    for duration_min in durations_min:
        own = maxima[maxima["duration_min"] == duration_min]
        gauge = stations.index.get_indexer(own["station_id"])
        for years in return_periods:
            in_cells_mm = atlas.model.depth_mm(patches.fields, duration_min, years)
            design_mm = patches.at_sites(in_cells_mm)[gauge]
            exceeded = own["sliding_mm"] > design_mm
            # A year known only to lie under a threshold that is above the depth decides nothing.
            decided = np.isfinite(design_mm) & ~(own["censored"] & exceeded)
            trials.append(own.assign(return_period=years, exceeded=exceeded)[decided])
    if not any(map(len, trials)):
        raise InputError("no gauge with new maxima lies where the build has values")
    return pd.concat(trials, ignore_index=True)


def _regions(stations: pd.DataFrame, polygons: PathLike | None, crs: str) -> pd.Series:
    """Each gauge's region: its polygon, or else its quarter of the network."""
    easting, northing = stations["easting"], stations["northing"]
    if polygons is None:
        half = pd.Series(np.where(northing >= northing.median(), "north", "south"), stations.index)
        is_east = easting >= easting.groupby(half).transform("median")
        return half + np.where(is_east, "-east", "-west")
    areas = read_catchments(Path(polygons), crs)
    gauge, area = areas.sindex.query(shapely.points(easting, northing), predicate="intersects")
    names = pd.Series(areas["catchment_id"].to_numpy()[area], stations.index[gauge])
    if names.empty:
        raise InputError("no gauge lies in any of these regions", polygons)
    return names[~names.index.duplicated()]
