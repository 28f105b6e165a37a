"""Temu's analysis of one gauge, with no station table and no build."""

import logging
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raingrid.config.gauges import Maxima
from raingrid.config.settings import Period, Settings
from raingrid.errors import InputError
from raingrid.gauges.prepare import prepare
from raingrid.gauges.records import STATION_COLUMNS, Network
from raingrid.hydrology.durations import HOUR_MIN, duration_label, parse_duration
from raingrid.hydrology.gumbel import Form, GumbelFit, fit_gumbel, weibull_return_periods
from raingrid.methods.gumbel.model import GumbelModel
from raingrid.methods.gumbel.steps import maxima_of
from raingrid.readers.series import read_maxima, read_series
from raingrid.storage.paths import expand

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

Kind = Literal["daily", "subdaily", "maxima"]


@dataclass(frozen=True)
class GaugeAnalysis:
    """A Gumbel fit to one gauge, from `raingrid.gumbel`.

    Attributes
    ----------
    station_id, duration : str
        The gauge, and the duration of its maxima.
    depths : pandas.DataFrame
        One row a return period. ``depth_mm`` is for a sliding duration, and ``as_read_mm`` is not.
    maxima : pandas.DataFrame
        One row a year, lowest first, with its ``return_period`` by Weibull's plotting position.
    """

    station_id: str
    duration: str
    fit: GumbelFit
    depths: pd.DataFrame
    maxima: pd.DataFrame

    def plot(self) -> "Figure":
        """Draw the maxima and the fitted line on Gumbel paper.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with ``savefig``.

        Examples
        --------
        >>> raingrid.gumbel("demo/daily.csv.gz", station_id="G001").plot().savefig("gumbel.png")
        """
        from raingrid.report.evidence_figures import gumbel_figure

        return gumbel_figure(f"Gauge {self.station_id}", self.duration, self.fit, self.maxima)


def gumbel(
    record: str | os.PathLike[str],
    *,
    kind: Kind = "daily",
    station_id: str | None = None,
    duration: str | None = None,
    return_periods: ArrayLike | None = None,
    form: Form = "large_sample",
    start_month: int = 4,
) -> GaugeAnalysis:
    """Fit Gumbel's distribution to one gauge's record, with no station table and no build.

    Parameters
    ----------
    record
        A file, a folder or a glob.
    kind
        What it holds: ``"daily"`` or ``"subdaily"`` rain, or annual ``"maxima"``.
    station_id
        The gauge, if the record holds several.
    duration
        By default 1 hour, or 1 day if there are no hourly maxima.
    return_periods
        From 2 to 100 years. By default, 2, 5, 10, 25, 50 and 100.
    form
        ``"large_sample"`` for Chow's frequency factor, or ``"small_sample"`` for Gumbel's own.
    start_month
        The first month of the rainfall year.

    Returns
    -------
    GaugeAnalysis
        The tables ``depths`` and ``maxima``, and their ``plot()``.

    Examples
    --------
    >>> analysis = raingrid.gumbel("demo/daily.csv.gz", station_id="G001")
    >>> analysis.duration, analysis.depths["return_period"].tolist()
    ('1d', [2.0, 5.0, 10.0, 25.0, 50.0, 100.0])
    """
    if kind not in get_args(Kind) or form not in get_args(Form):
        raise InputError(f"kind is one of {get_args(Kind)}, and form one of {get_args(Form)}")
    if start_month not in range(1, 13):
        raise InputError(f"the rainfall year starts in month 1 to 12, not {start_month}")
    network = _one_gauge(_read(Path(record), kind), station_id, record)
    station_id = network.stations.index[0]
    try:
        maxima = _annual_maxima(network, duration, start_month)
        fit = fit_gumbel(maxima["sliding_mm"], form)
    except InputError as error:
        raise InputError(f"gauge {station_id}: {error.cause}", record) from None
    duration_min = float(maxima["duration_min"].iloc[0])
    ranked = maxima[["year", "depth_mm", "step_min", "sliding_mm"]].sort_values(
        ["sliding_mm", "year"], ignore_index=True
    )
    ranked["return_period"] = weibull_return_periods(fit.years)
    depths = _depths(fit, maxima, duration_min, return_periods)
    return GaugeAnalysis(station_id, duration_label(duration_min), fit, depths, ranked)


def _read(record: Path, kind: Kind) -> Network:
    paths, empty = expand([record]), Network("", pd.DataFrame())
    try:
        if kind == "maxima":
            return replace(empty, maxima=read_maxima(paths))
        series = read_series(paths, kind)
    except InputError as error:
        cause = f"{error.cause} (read as {kind}; --kind takes daily, subdaily or maxima)"
        raise InputError(cause, error.path, error.line) from None
    return replace(empty, daily=series) if kind == "daily" else replace(empty, subdaily=series)


def _one_gauge(network: Network, station_id: str | None, record: str | os.PathLike[str]) -> Network:
    ids = sorted({*network.daily, *network.subdaily, *network.maxima["station_id"]})
    chosen = ids if station_id is None else [key for key in ids if key == str(station_id)]
    if len(chosen) != 1:
        listed = ", ".join(ids[:8]) + (", ..." if len(ids) > 8 else "")
        cause = f"{len(ids)} gauges" if station_id is None else f"no gauge {station_id}"
        raise InputError(f"it holds {cause}; choose one of {listed} with --station", record)
    # The checks want a position, which is of no account with no neighbours.
    stations = pd.DataFrame({"easting": 0.0, "northing": 0.0}, chosen, STATION_COLUMNS, float)
    return replace(network, stations=stations).only(chosen)


def _annual_maxima(network: Network, duration: str | None, start_month: int) -> pd.DataFrame:
    """By the checks and rules of a build. What they leave out is logged."""
    duration_min = None if duration is None else parse_duration(duration)
    series = [*network.daily.values(), *network.subdaily.values()]
    # A duration that suits no series is left for maxima_of to refuse, naming the time step.
    suits = duration_min and series and duration_min % series[0].step_min == 0
    settings = Settings.model_construct(  # type: ignore[call-arg]  # no files are read or written
        period=Period(start_month=start_month), maxima=Maxima(durations=duration if suits else None)
    )
    prepared = prepare(network, settings)
    for (flag, action), found in prepared.findings.groupby(["flag", "action"]):
        when = ", ".join(found["when"][:6]) + (", ..." if len(found) > 6 else "")
        reason = ("in the first, " if len(found) > 1 else "") + found["reason"].iloc[0]
        log.warning("%s, %s %d (%s): %s", flag, action, len(found), when, reason)
    return maxima_of(prepared.maxima, duration_min)


def _depths(
    fit: GumbelFit, maxima: pd.DataFrame, duration_min: float, return_periods: ArrayLike | None
) -> pd.DataFrame:
    _, frequencies = GumbelModel(duration_min).table(None, return_periods, None)
    periods = np.array([frequency.return_period for frequency in frequencies])
    depth_mm = fit.depth_mm(periods)
    return pd.DataFrame(
        {
            "duration": duration_label(duration_min),
            "return_period": periods,
            "depth_mm": depth_mm,
            "as_read_mm": fit_gumbel(maxima["depth_mm"], fit.form).depth_mm(periods),
            "intensity_mm_h": depth_mm * HOUR_MIN / duration_min,
            "ratio_to_2y": depth_mm / fit.depth_mm(2),
        }
    )
