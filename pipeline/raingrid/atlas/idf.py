"""A site's IDF curves as a formula, for tools that take no table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from raingrid.atlas.finished_build import FinishedBuild
from raingrid.atlas.flags import united
from raingrid.atlas.points import point_depths
from raingrid.atlas.query import Query
from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.hydrology.idf import fit_formula
from raingrid.methods.model import DepthModel

# Far more than the coefficients, so that the error is also that between the usual durations.
_FITTED_DURATIONS = 50


def idf_formulas(build: FinishedBuild, query: Query) -> pd.DataFrame:
    """The result of ``Atlas.idf``."""
    durations_min = _fitted_durations_min(build.model, query.durations)
    labels, units = [duration_label(minutes) for minutes in durations_min], query.units_in(build)
    table = pd.DataFrame(point_depths(build, replace(query, durations=labels)))
    # Each duration has the sites and frequencies in the same order.
    curves = table.groupby(table.groupby("duration").cumcount())
    which = table.columns[: table.columns.get_loc("depth_" + units)].drop("duration")
    return pd.DataFrame(
        {
            **curve.iloc[0].filter(which),
            **fit_formula(durations_min, curve[f"intensity_{units}_h"].to_numpy())._asdict(),
            "shortest": labels[0],
            "longest": labels[-1],
            "intensity_unit": f"{units}/h",
            **curve.iloc[0].filter(["warming_c", "climate"]),
            "flags": united(curve["flags"]),
        }
        for _, curve in curves
    )


def _fitted_durations_min(model: DepthModel, durations: Sequence[str] | None) -> np.ndarray:
    """Those asked for, and others between them that are evenly spaced in their logarithm."""
    shortest_min, longest_min = model.duration_range_min
    if shortest_min == longest_min:
        only = duration_label(shortest_min)
        raise InputError(f"a formula needs several durations, and this atlas has only {only}")
    asked_min = [shortest_min, DAY_MIN if shortest_min < DAY_MIN < longest_min else longest_min]
    if durations is not None:
        asked_min, _ = model.table(durations, None, None)
    if len(asked_min) < 2:
        raise InputError("give the shortest and the longest duration to fit: --duration 5min,2h")
    between_min = np.geomspace(asked_min[0], asked_min[-1], _FITTED_DURATIONS)[1:-1]
    return np.union1d(asked_min, between_min.round(3))
