"""The return period of rain that fell, at sites or over catchments."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from raingrid.atlas.finished_build import FinishedBuild
from raingrid.atlas.points import point_rarity
from raingrid.atlas.query import Query
from raingrid.atlas.results import finished
from raingrid.errors import InputError
from raingrid.hydrology.durations import duration_label, parse_duration
from raingrid.methods.model import DepthModel


def depth_rarity(
    build: FinishedBuild,
    query: Query,
    duration: str | Sequence[str] | None,
    depth_mm: float | Sequence[float] | None,
    fixed: bool,
) -> pd.DataFrame:
    """The result of ``Atlas.rarity`` or ``Atlas.catchment_rarity`` for depths that are given."""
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
    model = query.model(build)
    rows = _rarity_rows(build, query, model, events).reset_index(drop=True)
    return pd.DataFrame(finished(rows, model.climate, query.units_in(build)))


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
