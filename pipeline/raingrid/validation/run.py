"""The ``validate`` command: cross-validation of a config."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from raingrid.config.settings import Settings
from raingrid.gauges.records import Network
from raingrid.methods.base import Method
from raingrid.methods.config import load_settings
from raingrid.methods.fitting import StepInput
from raingrid.methods.mapping.surface import FEWEST_GAUGES
from raingrid.methods.registry import METHODS, REFERENCE_METHODS
from raingrid.readers.network import read_network
from raingrid.stages.grid_settings import settle_grid
from raingrid.stages.gridded import read_gridded
from raingrid.storage.paths import expand
from raingrid.storage.scores import fingerprint, scored_inputs, write_validation
from raingrid.validation.cross_validation import CrossValidation
from raingrid.validation.scores import summarise
from raingrid.validation.verdict import (
    WITHOUT_GRID,
    grid_alone_verdict,
    lone_gauge_verdict,
    verdict,
)


def validate(
    config: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """Score the config's method, and the reference methods, at gauges that they have not seen.

    With gridded rainfall, ``gev`` is scored with and without it.
    The scores are also saved in the build's folder, and the next build shows them in its report.

    Parameters
    ----------
    config
        The path of a config file.
    overrides
        Settings by dotted key, such as ``{"validation.folds": 10}``.

    Returns
    -------
    pandas.DataFrame
        One row a score: ``scheme``, ``method``, ``score``, ``duration``, ``return_period``,
        ``gauges``, ``value``, and its 90% interval from ``lower`` to ``upper``. A method such as
        ``pooled - fsu`` is a difference between two. ``attrs["verdict"]`` sums them up in a few
        sentences. With one gauge or none, there is a verdict but no row.

    Examples
    --------
    >>> quick = {"validation.folds": 2, "maxima.durations": ["1d", "2d"]}
    >>> scores = raingrid.validate("demo/config.toml", quick | {"outputs.directory": "scored"})
    >>> scores["scheme"].unique().tolist()
    ['random', 'blocks']
    """
    settings = settle_grid(load_settings(config, overrides))
    inputs = {key: expand(getattr(settings.inputs, key)) for key in scored_inputs(settings)}
    tested = fingerprint(settings, inputs)
    results = {}
    if settings.method == "gridded":
        lines = grid_alone_verdict(_level_check(settings, inputs))
    else:
        network = read_network(inputs, settings.reading, settings.grid.crs)
        test = CrossValidation(network, settings, inputs)
        methods = scored_methods(settings, len(network.stations))
        for scheme in test.folds:
            for name, predictions in test.predict(methods, scheme).items():
                results[scheme, name] = list(test.scorer.scores(predictions))
        if results:
            lines = verdict(results, settings.method)
        else:
            lines = lone_gauge_verdict(*test.tally_halves(METHODS[settings.method]))
    scores = summarise(results)
    scores.attrs["verdict"] = lines
    write_validation(scores, tested, settings.outputs.directory, lines)
    return scores


def scored_methods(settings: Settings, gauges: float = FEWEST_GAUGES + 1) -> list[Method]:
    """The reference methods need enough gauges for a map with one left out."""
    own = METHODS[settings.method]
    methods = list(REFERENCE_METHODS) if gauges > FEWEST_GAUGES else []
    if settings.inputs.gridded:
        methods.append(replace(own, name=WITHOUT_GRID))
    return methods if own in methods else [*methods, own]


def _level_check(settings: Settings, inputs: Mapping[str, list[Path]]) -> Mapping[str, Any]:
    """Of a rainfall grid alone, against the world prior."""
    gridded, crs = read_gridded(settings, inputs)
    tables = {"gridded": gridded.table, "stations": pd.DataFrame()}
    facts: dict[str, Any] = {"maxima": {"crs": crs}, "grid": {"gridded": gridded.facts}}
    given = StepInput(
        settings, inputs, tables, frozenset(), facts, lambda: Network(crs, tables["stations"])
    )
    return METHODS["gridded"].fit(given).facts["parameters"]["level_check"]
