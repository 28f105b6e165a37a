"""The return period of rain that fell, at sites or over catchments."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from raingrid.atlas.finished_build import FinishedBuild
from raingrid.atlas.flags import united
from raingrid.atlas.points import point_depths, point_rarity
from raingrid.atlas.query import Query, RainSeries
from raingrid.atlas.results import finished
from raingrid.errors import InputError
from raingrid.hydrology.durations import (
    DAILY_DURATIONS_MIN,
    DAY_MIN,
    SUBDAILY_DURATIONS_MIN,
    duration_label,
    parse_duration,
)
from raingrid.hydrology.peaks import running_totals
from raingrid.methods.model import DepthModel

if TYPE_CHECKING:
    from raingrid.readers.observed_storm import ObservedStorm

log = logging.getLogger(__name__)

# The wettest window of fewer steps than this is on average over 5% below the true one.
_FEW_STEPS = 3
_ABOVE_ANY_YEARS = 1e12


def event_rarity(
    build: FinishedBuild,
    query: Query,
    duration: str | Sequence[str] | None,
    depth_mm: float | Sequence[float] | None,
    series: "RainSeries | None",
    fixed: bool,
) -> pd.DataFrame:
    """The result of ``Atlas.rarity`` or, if the query has catchments, ``catchment_rarity``."""
    model, units = query.model(build), query.units_in(build)
    if series is None:
        rows = _rarity_rows(build, query, model, _given_events(build, duration, depth_mm, fixed))
    elif depth_mm is not None:
        raise InputError("give --depth or --series, not both")
    else:
        from raingrid.readers.observed_storm import read_storm  # slow to import

        windows = _wettest_windows(build, read_storm(series, units), duration, fixed)
        rows = _rarity_rows(build, query, model, windows)
        ends_mm = curve_depths_mm(build, query, windows["duration_min"], model.return_period_range)
        rows = _with_rarest(rows, ends_mm[..., 0].ravel(), ends_mm[..., -1].ravel())
    return pd.DataFrame(finished(rows.reset_index(drop=True), model.climate, units))


def _given_events(
    build: FinishedBuild,
    duration: str | Sequence[str] | None,
    depth_mm: float | Sequence[float] | None,
    fixed: bool,
) -> pd.DataFrame:
    if duration is None or depth_mm is None or not np.size(duration) or not np.size(depth_mm):
        raise InputError("give --duration and --depth, or --series")
    durations_min, depths_mm = (
        [*map(parse_duration, np.ravel(duration).tolist())],
        np.ravel(depth_mm),
    )
    if len(durations_min) == 1:
        durations_min *= len(depths_mm)
    if len(durations_min) != len(depths_mm):
        raise InputError(
            f"give one --depth for each --duration, not {len(depths_mm)} for {len(durations_min)}"
        )
    events = pd.DataFrame({"duration_min": durations_min, "depth_mm": depths_mm.astype(float)})
    events["sliding_mm"] = [build.sliding_mm(m, mm, fixed) for m, mm in events.to_numpy()]
    return events


def _wettest_windows(
    build: FinishedBuild, storm: "ObservedStorm", durations: str | Sequence[str] | None, fixed: bool
) -> pd.DataFrame:
    """A row a duration. By default, the standard ones, up to the first that holds the storm."""
    asked_min, _ = build.table([durations] if isinstance(durations, str) else durations, None, None)
    length_min = storm.step_min * len(storm.rain_mm)
    if durations is None:
        shortest, longest = build.model.duration_range_min
        standard_min = (*SUBDAILY_DURATIONS_MIN, *DAILY_DURATIONS_MIN)
        asked_min = sorted({*asked_min, *(m for m in standard_min if shortest <= m <= longest)})
        whole_min = [each for each in asked_min if each >= length_min and _steps(storm, each)]
        asked_min = [each for each in asked_min if each <= min(whole_min, default=np.inf)]
    if not any(_steps(storm, each) for each in asked_min):
        raise InputError(
            f"the series has steps of {duration_label(storm.step_min)}, which cannot give a depth "
            f"for {', '.join(map(duration_label, asked_min))}; give a --duration that they divide"
        )
    if fixed and storm.step_min != DAY_MIN:
        raise InputError("--fixed is for a series of daily readings")
    windows = pd.DataFrame(_wettest_window(storm, each) for each in asked_min)
    sliding_mm = [
        build.sliding_mm(minutes, mm, fixed) if mm > 0 else np.nan
        for minutes, mm in zip(asked_min, windows["depth_mm"], strict=True)
    ]
    few = [duration_label(each) for each in asked_min if 0 < _steps(storm, each) < _FEW_STEPS]
    if few and not fixed:
        log.info(
            "Windows of %s have under %d steps, so the true depths may be higher%s",
            *(" and ".join(few), _FEW_STEPS),
            "; --fixed allows for that" if storm.step_min == DAY_MIN else "",
        )
    return windows.assign(sliding_mm=sliding_mm)


def _steps(storm: "ObservedStorm", duration_min: float) -> int:
    """How many of the series' steps make the duration; 0 if no whole number does."""
    steps = round(duration_min / storm.step_min, 6)
    return int(steps) if steps.is_integer() else 0


def _wettest_window(storm: "ObservedStorm", duration_min: float) -> dict[str, Any]:
    """Gaps, and times beyond the series, count as dry: the depth is then the least that fell."""
    window = {"duration_min": duration_min, "start": "", "end": "", "depth_mm": np.nan}
    if not (steps := _steps(storm, duration_min)):
        return window | {"series_flags": "finer_than_step"}
    totals_mm = running_totals(np.nan_to_num(storm.rain_mm), min(steps, len(storm.rain_mm)))
    first = int(np.nanargmax(totals_mm.round(9)))
    raised = {
        "series_gap": np.isnan(storm.rain_mm).any(),
        "longer_than_series": steps > len(storm.rain_mm),
    }
    return window | {
        "start": storm.time_text(first),
        "end": storm.time_text(first + steps),
        "depth_mm": round(totals_mm[first], 9),
        "series_flags": ";".join(flag for flag, holds in raised.items() if holds),
    }


def curve_depths_mm(
    build: FinishedBuild, query: Query, durations_min: Iterable[float], periods: Sequence[float]
) -> np.ndarray:
    """The atlas's depths at the query's places: shape (places, durations, return periods)."""
    labels = [duration_label(minutes) for minutes in durations_min]
    asked = replace(query, durations=labels, return_periods=periods, units="mm")
    if query.catchments is None:
        depths_mm = point_depths(build, asked)["depth_mm"]
    else:
        from raingrid.atlas.catchments import catchment_depths  # slow to import

        depths_mm = catchment_depths(build, asked)["areal_mm"]
    return depths_mm.reshape(-1, len(labels), len(set(periods)))


def _with_rarest(rows: pd.DataFrame, least_mm: np.ndarray, most_mm: np.ndarray) -> pd.DataFrame:
    """Mark each place's rarest window, and add the flags of the series to those of the atlas.

    Beyond the model's range, from ``least_mm`` to ``most_mm``, windows rank by how far beyond.
    """
    depth_mm = rows["sliding_mm"].to_numpy()
    beyond = np.where(
        depth_mm > most_mm, _ABOVE_ANY_YEARS * depth_mm / most_mm, depth_mm / least_mm
    )
    years = rows["return_period"].to_numpy()
    score = pd.Series(np.where(np.isnan(years), beyond, years), rows.index)
    is_rarest = score.groupby(level=0).rank(method="first", ascending=False) == 1
    rows.insert(rows.columns.get_loc("rarity_limits") + 1, "rarest", is_rarest.to_numpy())
    of_atlas = np.where(depth_mm > 0, rows["flags"], "")
    flags = [united(both) for both in zip(rows.pop("series_flags"), of_atlas, strict=True)]
    return rows.assign(flags=flags)


def _rarity_rows(
    build: FinishedBuild, query: Query, model: DepthModel, events: pd.DataFrame
) -> pd.DataFrame:
    """A row a place and event, in that order, indexed by the number of the place.

    Events have ``duration_min`` and ``sliding_mm``. Their columns go before the return period.
    """
    pairs = list(zip(events["duration_min"], events["sliding_mm"], strict=True))
    if query.catchments is None:
        places, patches = query.locate(build)
        tables = [
            pd.DataFrame(places).assign(
                duration=duration_label(minutes), **point_rarity(model, patches, minutes, mm)
            )
            for minutes, mm in pairs
        ]
    else:
        from raingrid.atlas.catchments import Catchments  # slow to import

        tables = Catchments.of(build, query, model).rarity(pairs)
    given = events.drop(columns="duration_min").to_dict("records")
    for table, event in zip(tables, given, strict=True):
        for name, value in event.items():
            table.insert(table.columns.get_loc("return_period"), name, value)
    return pd.concat(tables).sort_index(kind="stable")
