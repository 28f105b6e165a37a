"""Each place takes the fit of the nearest gauge."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.fitting import Map, StepInput, StepResult
from raingrid.methods.fsu.equations import LONGEST_MIN, SHAPES
from raingrid.methods.fsu.layers import BANDS
from raingrid.methods.fsu.model import FsuModel
from raingrid.methods.mapping.saar import SAAR_BAND, gauge_saar_mm
from raingrid.methods.mapping.surface import Places, positions_m


class NearestModel(FsuModel):
    """A daily gauge says nothing of shorter durations, nor of the error of borrowing its fit."""

    duration_range_min = (DAY_MIN, LONGEST_MIN)


def copy_nearest_gauge(given: StepInput) -> StepResult:
    stations, settings = given.tables["stations"], given.settings
    fitted = stations.join(given.tables["fits"].drop(columns="name")).dropna(subset="rmed_mm")
    bands = {name: BANDS[name] for name in ("rmed", *SHAPES)}
    maps = [Map(partial(_nearest, fitted, ["rmed_mm", *SHAPES]), [], bands)]
    saar_mm = gauge_saar_mm(stations, given.tables["totals"], settings.saar, settings.period)
    if saar_mm.count():
        with_saar = stations.assign(saar_mm=saar_mm).dropna(subset="saar_mm")
        maps.append(Map(partial(_nearest, with_saar, ["saar_mm"]), [], {"saar": SAAR_BAND}))
    ratios = settings.subdaily.ratio_5min, settings.subdaily.ratio_10min
    model = NearestModel(float(fitted["years"].mean()), *ratios)
    return StepResult(maps, facts={"model": model.describe()})


def _nearest(gauges: pd.DataFrame, columns: list[str], places: Places) -> np.ndarray:
    rows = KDTree(positions_m(gauges)).query(positions_m(places))[1]
    return gauges[columns].to_numpy(float)[rows].T
