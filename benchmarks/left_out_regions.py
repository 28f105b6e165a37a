"""The world prior at reference gauges, in regions that were left out of its fit."""

import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from networks import Networks, Rows

from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN, duration_label
from raingrid.hydrology.gev import log_growth
from raingrid.prior import Prior
from raingrid.prior.maps import WorldMaps

sys.path.append(str(Path(__file__).resolve().parents[1] / "scripts"))
from fit_prior import References, blocks, fit_maps, nodes_around

BLOCK_DEG, BLOCK_FOLDS = 5, 8
_NORMAL_95 = 1.645
_FEWEST_LISTED = 10


def tables(networks: Networks) -> dict[str, Rows]:
    references = read_references(networks.data)
    gauges = references.gauges
    # Singapore lies among Malaysia's gauges, so the two are left out together.
    countries = gauges["country"].replace({"SG": "MY"})
    scored = {
        f"{BLOCK_DEG}° blocks": left_out(references, block_folds(gauges)),
        "Whole countries": left_out(references, countries),
    }
    return {
        "prior": summary(scored),
        "prior-countries": by_country(scored["Whole countries"], countries),
    }


@cache
def read_references(data: Path) -> References:
    return References.read(data)


def block_folds(places: pd.DataFrame, count: int = BLOCK_FOLDS) -> pd.Series:
    """Blocks are left out a fold at a time. No two blocks of one fold touch."""
    column, row = places["lon"] // BLOCK_DEG, places["lat"] // BLOCK_DEG
    return (column + 3 * row) % count


def refitted(references: References, out: pd.Series, places: pd.DataFrame) -> WorldMaps:
    """The prior around some places, without the reference gauges that are ``out``."""
    return fit_maps(references.without(out), nodes_around(places["lon"], places["lat"]))


def thinned(gauges: pd.DataFrame) -> pd.DataFrame:
    """One gauge of each source in each half-degree square, so that no dense network rules."""
    return gauges.groupby([blocks(gauges, 0.5), "source"]).sample(random_state=0)


def gauge_log_depths(gauges: pd.DataFrame, duration_min: int, return_period: float) -> pd.Series:
    growth = [
        log_growth(np.exp(dispersion), shape, return_period)
        for dispersion, shape in gauges[
            [f"dispersion_{duration_min}", f"shape_{duration_min}"]
        ].to_numpy()
    ]
    return gauges[f"median_{duration_min}"] + np.array(growth)


def left_out(references: References, folds: pd.Series) -> pd.DataFrame:
    """Log errors and their stated sizes, with the columns (quantity, "miss" or "error")."""
    gauges, parts = thinned(references.gauges.dropna(subset="median_1440")), []
    for fold, own in gauges.groupby(folds):
        prior = Prior(refitted(references, folds == fold, own), *own[["lon", "lat"]].to_numpy().T)
        columns = {}
        for name, miss, error in _misses(prior, own):
            columns[name, "miss"], columns[name, "error"] = miss, error
        parts.append(pd.DataFrame(columns, own.index))
    return pd.concat(parts)


def _misses(prior: Prior, gauges: pd.DataFrame) -> Iterator[tuple[str, pd.Series, np.ndarray]]:
    log_day, is_gsdr = gauges["median_1440"], gauges["source"] == "gsdr"
    for duration_min in (5, 15, HOUR_MIN, 6 * HOUR_MIN, DAY_MIN):
        label = duration_label(duration_min)
        if duration_min == DAY_MIN:
            rough = prior.daily_median_mm()
            yield "1d median, from climate alone", np.log(rough.value) - log_day, rough.error
        ratio = prior.median_ratio(duration_min, np.exp(log_day.to_numpy()))
        log_median = log_day + np.log(ratio.value)
        # From an hour up the score is at GSDR's gauges. It has no shorter durations.
        scored = is_gsdr | (duration_min < HOUR_MIN)
        if duration_min < DAY_MIN:
            miss = log_median - gauges[f"median_{duration_min}"]
            yield f"{label}, 2 years", miss.where(scored), ratio.error
        if duration_min in (HOUR_MIN, DAY_MIN):
            growth, error = _century_growth(prior, duration_min)
            miss = log_median + growth - gauge_log_depths(gauges, duration_min, 100)
            yield f"{label}, 100 years", miss.where(scored), np.hypot(ratio.error, error)


def _century_growth(prior: Prior, duration_min: int) -> tuple[np.ndarray, np.ndarray]:
    """Log growth to 100 years, and its error from those of the dispersion and the shape."""
    dispersion, shape = prior.dispersion(duration_min), prior.shape(duration_min)

    def growth(dispersions: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        return np.array([log_growth(*each, 100) for each in zip(dispersions, shapes, strict=True)])

    best = growth(dispersion.value, shape.value)
    of_dispersion = growth(dispersion.value * np.exp(dispersion.error), shape.value) - best
    return best, np.hypot(of_dispersion, growth(dispersion.value, shape.value + shape.error) - best)


def rms(misses: pd.Series) -> float:
    return float(np.sqrt((misses**2).mean()))


def error_and_bias(misses: pd.Series) -> str:
    return "" if misses.isna().all() else f"{rms(misses):.3f} ({np.expm1(misses.mean()):+.0%})"


def coverage(misses: pd.Series, errors: pd.Series) -> str:
    """The share of gauges inside the 90% confidence interval."""
    return f"{(misses.abs() <= _NORMAL_95 * errors)[misses.notna()].mean():.0%}"


def summary(scored: dict[str, pd.DataFrame]) -> Rows:
    rows = [["Depth", "Sites", *(f"{name}{end}" for name in scored for end in ("", ": covered"))]]
    first = next(iter(scored.values()))
    for name in first.columns.unique(0):
        cells = [
            cell
            for each in scored.values()
            for cell in (
                error_and_bias(each[name, "miss"]),
                coverage(*(each[name, kind] for kind in ("miss", "error"))),
            )
        ]
        rows.append([name, str(first[name, "miss"].count()), *cells])
    return rows


def by_country(scored: pd.DataFrame, countries: pd.Series) -> Rows:
    names = ["5min, 2 years", "1h, 2 years", "1h, 100 years"]
    return [["Left out", "Sites", *names]] + [
        [str(country), str(len(own)), *(error_and_bias(own[name, "miss"]) for name in names)]
        for country, own in scored.groupby(countries)
        if len(own) >= _FEWEST_LISTED
    ]
