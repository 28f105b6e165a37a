"""validation.json: cross-validation's scores, tied to the inputs and settings that gave them."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from raingrid.storage.digests import (
    FileDigest,
    code_digest,
    digest_of,
    input_digest,
    inputs_digest,
)
from raingrid.storage.json_files import plain, read_json, write_json

if TYPE_CHECKING:  # a build with nothing to do reads this module, and must not wait for pandas
    import pandas as pd

# What no score depends on.
_UNSCORED_INPUTS = ("boundary", "catchments", "areal_reduction", "places")
_UNSCORED_SETTINGS = {"inputs", "outputs", "catchments", "validation", "compute", "publish"}

_SCHEMES = {"random": "Random folds", "blocks": "Spatial blocks"}
# A label, a multiplier and a format.
_SHOWN = {
    "saar_log_error": ("SAAR log error", 1, ".4f"),
    "rmed_log_error": ("RMED log error", 1, ".4f"),
    "median_log_error": ("Median's log error", 1, ".4f"),
    "depth_log_error": ("Depth log error", 1, ".4f"),
    "pinball_loss": ("Pinball loss x100", 100, ".3f"),
    "exceedance_ratio": ("Exceedances over expected", 1, ".2f"),
    "coverage": ("Coverage of 90% intervals", 1, ".0%"),
    "bare_coverage": ("Bare coverage", 1, ".0%"),
    "bias": ("Bias", 1, "+.1%"),
    "table_c1_bias": ("Bias with Table C.1", 1, "+.1%"),
}


def scored_inputs(settings: Any) -> list[str]:
    return [key for key in vars(settings.inputs) if key not in _UNSCORED_INPUTS]


def fingerprint(
    settings: Any, inputs: Mapping[str, list[Path]], digest: FileDigest = input_digest
) -> str:
    """Changes with the code, and with any input or setting that a score can depend on."""
    files = {
        key: own for key, own in inputs.items() if key not in (*_UNSCORED_INPUTS, "validation")
    }
    tables = {key: value for key, value in vars(settings).items() if key not in _UNSCORED_SETTINGS}
    tested = inputs_digest(files, tables, settings.outputs.directory, digest)
    return digest_of([code_digest(), tested])


def write_validation(
    scores: "pd.DataFrame", tested: str, directory: Path, verdict: list[str]
) -> None:
    saved = {"fingerprint": tested, "verdict": verdict, "scores": plain(scores.to_dict("records"))}
    write_json(saved, directory / "validation.json")


def read_validation(path: Path, expected: str) -> "pd.DataFrame | None":
    """The scores, with the verdict in ``attrs``; None if the file is damaged or out of date."""
    import pandas as pd

    saved = read_json(path)
    if saved.get("fingerprint") != expected:
        return None
    scores = pd.DataFrame(saved["scores"] or {"scheme": []})
    scores.attrs["verdict"] = saved.get("verdict", [])
    return scores


def score_tables(scores: "pd.DataFrame") -> list[list[list[str]]]:
    """For people: a table of text for each scheme, with a header row, and a column a method."""
    tables = []
    for scheme, own in scores.groupby("scheme", sort=False):
        cells: dict[str, dict[str, str]] = {}
        in_order = own.sort_values(
            "score", key=lambda names: names.map(list(_SHOWN).index), kind="stable"
        )
        for row in in_order.itertuples():
            cells.setdefault(_label(row), {})[row.method] = _cell(row)
        methods = [name for name in own["method"].unique() if " - " not in name]
        # Of the differences, only that between the last two methods is shown.
        columns = [*methods, *([f"{methods[-1]} - {methods[-2]}"] if methods[1:] else [])]
        rows = [[label, *(row.get(name, "") for name in columns)] for label, row in cells.items()]
        tables.append([[_SCHEMES[scheme], *columns], *rows])
    return tables


def _label(row: Any) -> str:
    if row.score in ("saar_log_error", "rmed_log_error"):
        return _SHOWN[row.score][0]
    return f"{_SHOWN[row.score][0]}, {row.duration}, T = {row.return_period:g}"


def _cell(row: Any) -> str:
    _, factor, style = _SHOWN[row.score]
    value, lower, upper = (f"{factor * x:{style}}" for x in (row.value, row.lower, row.upper))
    has_interval = " - " in row.method or row.score.endswith(("bias", "ratio"))
    return f"{value} [{lower}, {upper}]" if has_interval else value
