"""Every method and the peer, cross-validated on the same folds of each real network."""

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import peer
from networks import Networks, Rows

from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN, duration_label
from raingrid.methods.registry import METHODS, REFERENCE_METHODS
from raingrid.validation.cross_validation import CrossValidation
from raingrid.validation.scores import Predictions, summarise


class Network(NamedTuple):
    title: str
    config: str
    peer_min: float  # the one duration at which mgcv is fitted
    has_days: bool = True  # fsu and pooled need maxima of several days


NETWORKS = (
    Network("Ireland", "ireland-2007", DAY_MIN),
    Network("Wupper", "wupper", DAY_MIN),
    Network("North-western US", "us_northwest", DAY_MIN),
    Network("Contiguous US", "us_contiguous", DAY_MIN),
    Network("Canada", "canada", HOUR_MIN, has_days=False),
    Network("Texas", "texas", HOUR_MIN, has_days=False),
)
_SCHEMES = {"random": "random", "blocks": "blocks", "peer": "random"}
_SPANS = {"daily": "a day and up", "subdaily": "sub-daily"}
_METHODS = ["fsu", "pooled", "gev"]


def tables(networks: Networks) -> dict[str, Rows]:
    if not peer.is_installed():
        print("R is not installed, so there is no comparison with mgcv")
    by_network = {}
    for each in NETWORKS:
        print(f"Cross-validating {each.config}", flush=True)
        test = CrossValidation(*networks.read(each.config))
        by_network[each.title] = scores_of(test, each, networks.scratch / "mgcv")
    scores = pd.concat(by_network, names=["network", None]).reset_index("network")
    scores.to_csv(networks.scratch / "scores.csv", index=False)
    if peer.is_installed():
        print(*(" | ".join(row) for row in _peer(scores)), sep="\n")
    return tables_of(scores)


def scores_of(test: CrossValidation, network: Network, cache: Path) -> pd.DataFrame:
    """Under the scheme "peer" are the random folds again, at the peer's duration alone."""
    methods = [*REFERENCE_METHODS * network.has_days, METHODS["gev"]]
    found: dict[tuple[str, str], list[Predictions]] = {}
    logging.disable(logging.WARNING)  # a fold's warnings are about a network that nobody has
    with ThreadPoolExecutor(1) as beside:
        peer_fits = []
        for scheme in test.folds:
            for given, places in test.splits(scheme):
                if scheme == "random" and peer.is_installed():
                    job = given, places, test.durations_min, network.peer_min, cache
                    peer_fits.append(beside.submit(peer.predict, *job))
                for method in methods:
                    predicted = Predictions.of(method.fit(given), places, test.durations_min)
                    found.setdefault((scheme, method.name), []).append(predicted)
        if peer_fits:
            found["peer", "mgcv"] = [each.result() for each in peer_fits]
    logging.disable(logging.NOTSET)
    others = np.not_equal(test.durations_min, network.peer_min)[:, None]
    found["peer", "gev"] = [
        replace(each, log_depths=np.where(others, np.nan, each.log_depths))
        for each in found["random", "gev"]
    ]
    joined = {key: test.joined(folds, _SCHEMES[key[0]]) for key, folds in found.items()}
    return summarise({key: list(test.scorer.scores(each)) for key, each in joined.items()})


def tables_of(scores: pd.DataFrame) -> dict[str, Rows]:
    return {
        "medians": _medians(scores),
        "pinball": _century(scores, "pinball_loss", ".3f", 100),
        "exceedances": _century(scores, "exceedance_ratio", ".2f"),
        "coverage": _coverage(scores),
    }


def _table(
    scores: pd.DataFrame, rows: dict[str, str], columns: list[str], style: str, factor: float = 1
) -> Rows:
    """A column a method, with its schemes side by side. ``rows`` has the fields' headings."""
    found = [[*rows.values(), *(f"`{name}`" for name in columns)]]
    texts = [_cell(row, style, factor) for row in scores.itertuples()]
    scores = scores.assign(duration=scores["duration"].replace(_SPANS), text=texts)
    for key, own in scores.groupby(list(rows), sort=False):
        cells = own.groupby("method")["text"].agg(" / ".join)
        labels = [f"{each:g}" if isinstance(each, float) else str(each) for each in key]
        found.append([*labels, *(cells.get(name, "") for name in columns)])
    return found


def _cell(row: NamedTuple, style: str, factor: float) -> str:
    value, lower, upper = (f"{factor * x:{style}}" for x in (row.value, row.lower, row.upper))
    has_interval = " - " in row.method or (row.method, row.score) == ("gev", "exceedance_ratio")
    return f"{value} [{lower}, {upper}]" if has_interval else value


def _medians(scores: pd.DataFrame) -> Rows:
    chosen = scores.query("scheme != 'peer' and score in ('rmed_log_error', 'median_log_error')")
    rows = {"network": "Network", "duration": "Duration", "gauges": "Gauges"}
    return _table(chosen, rows, ["nearest", *_METHODS], ".3f")


def _century(scores: pd.DataFrame, score: str, style: str, factor: float = 1) -> Rows:
    chosen = scores.query("scheme != 'peer' and return_period == 100")
    rows = {"network": "Network", "duration": "Durations"}
    return _table(chosen[chosen["score"] == score], rows, _METHODS, style, factor)


def _coverage(scores: pd.DataFrame) -> Rows:
    chosen = scores.query("scheme != 'peer' and score == 'coverage' and duration in @_SPANS")
    rows = {"network": "Network", "duration": "Durations", "return_period": "T"}
    return _table(chosen, rows, _METHODS, ".0f", 100)


def _peer(scores: pd.DataFrame) -> Rows:
    chosen = scores.query("scheme == 'peer' and score == 'pinball_loss'")
    chosen = chosen[chosen["return_period"].isin([2, 100])]
    labels = {each.title: duration_label(each.peer_min) for each in NETWORKS}
    chosen = chosen.assign(duration=chosen["network"].map(labels))
    rows = {"network": "Network", "duration": "Duration", "return_period": "T"}
    return _table(chosen, rows, ["mgcv", "gev", "gev - mgcv"], ".3f", 100)
