"""R's mgcv as a peer: it gets the same checked maxima and heights as our methods do."""

import hashlib
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from raingrid.methods.fitting import StepInput
from raingrid.validation.scores import RETURN_PERIODS, Predictions

SCRIPT = Path(__file__).with_name("mgcv.R")
_LEAST_MM = 1  # a smooth can pass zero in a desert


def is_installed() -> bool:
    """On Debian, R and mgcv come with r-cran-mgcv."""
    return bool(shutil.which("Rscript"))


def predict(
    given: StepInput,
    places: pd.DataFrame,
    durations_min: Sequence[float],
    fitted_min: float,
    cache: Path,
) -> Predictions:
    """At the one duration ``fitted_min``, and NaN at the others."""
    gauges = _covariates(given.stations_with_heights().rename(columns={"dem_m": "elevation"}))
    maxima = given.tables["maxima"].query("duration_min == @fitted_min and not censored")
    maxima = maxima[["station_id"]].assign(depth_mm=maxima["sliding_mm"].round(2))
    maxima = maxima.join(gauges, on="station_id").drop(columns="station_id").dropna()
    depths_mm = _run(maxima.to_csv(index=False), _covariates(places).to_csv(index=False), cache)
    logs, unknown = np.full((2, len(places), len(durations_min), len(RETURN_PERIODS)), np.nan)
    logs[:, list(durations_min).index(fitted_min)] = np.log(depths_mm.clip(_LEAST_MM))
    return Predictions(logs, unknown, unknown, np.full(len(places), np.nan))


def _covariates(places: pd.DataFrame) -> pd.DataFrame:
    columns = {"x_km": places["easting"] / 1000, "y_km": places["northing"] / 1000}
    if "elevation" in places:
        columns["height_m"] = places["elevation"]
    return pd.DataFrame(columns).round(2)


def _run(maxima_csv: str, places_csv: str, cache: Path) -> np.ndarray:
    """A fit takes up to minutes, so its result is kept under a digest of all that made it."""
    digest = hashlib.sha256("".join([SCRIPT.read_text(), maxima_csv, places_csv]).encode())
    folder = cache / digest.hexdigest()[:16]
    maxima, places, depths = (folder / f"{name}.csv" for name in ("maxima", "places", "depths"))
    if not depths.exists():
        folder.mkdir(parents=True, exist_ok=True)
        maxima.write_text(maxima_csv)
        places.write_text(places_csv)
        files_and_years = [maxima, places, depths, *map(str, RETURN_PERIODS)]
        subprocess.run(["Rscript", SCRIPT, *files_and_years], check=True)
    return pd.read_csv(depths).to_numpy()
