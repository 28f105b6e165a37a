"""What the page and the site sheet share: the templates, the build's metadata and the table."""

import base64
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
from isal import igzip
from jinja2 import Environment, PackageLoader, StrictUndefined
from numpy.typing import ArrayLike

from raingrid import __version__
from raingrid.hydrology.areal_reduction import FORMULAS, MEASURED, formula_title
from raingrid.hydrology.durations import duration_label
from raingrid.hydrology.frequency import Frequency
from raingrid.storage.json_files import plain

_SHEET_COLUMNS = 7  # as many as fit across the paper with their confidence intervals
# By default a sheet takes the first of these frequencies that the build has.
_PREFERRED = (
    *("100y", "ari100y", "2y", "10y", "30y", "25y", "50y", "5y", "ari1y", "200y", "20y", "500y"),
    *("1000y", "ari2y", "ari10y", "ari30y", "ari25y", "ari50y", "ari5y"),
)
_ARF_TITLES = {name: formula_title(name) for name in (*FORMULAS, MEASURED)}


@dataclass(frozen=True)
class About:
    """The metadata of a build that a page or a sheet shows."""

    title: str
    method: str
    build_id: str
    crs: str
    cell_m: float
    gauges: int
    years: tuple[int, int] | None
    season: str | None  # such as "May to October"; None for the whole year
    start_month: int  # of the rainfall year
    attribution: Sequence[str]
    warnings: Sequence[str]
    flag_meanings: Mapping[str, str]
    site: Mapping[str, Any] | None = None  # of a build for one site: its name and position
    source: str | None = None  # the published table that the depths come from
    gridded: str | None = None  # a description of any rainfall grid among the inputs
    town_credit: str | None = None
    arf_titles: Mapping[str, str] = field(default_factory=lambda: _ARF_TITLES)
    version: str = __version__


def year_range(years: Iterable[int | str]) -> tuple[int, int] | None:
    """The first year and the last, if there are any."""
    in_order = sorted(map(int, years))
    return (in_order[0], in_order[-1]) if in_order else None


def table_data(durations_min: Sequence[float], frequencies: Sequence[Frequency]) -> dict[str, Any]:
    """The rows and columns of a table of depths, as assets/depths.js takes them."""
    return {
        "durations": [{"minutes": each, "label": duration_label(each)} for each in durations_min],
        "frequencies": [asdict(each) for each in frequencies],
        "preferred": [each.label for each in preferred_frequencies(frequencies)],
        "sheet_columns": _SHEET_COLUMNS,
    }


def preferred_frequencies(frequencies: Sequence[Frequency]) -> list[Frequency]:
    """As many frequencies as fit across a sheet, the most often wanted first."""
    ranks = {label: rank for rank, label in enumerate(_PREFERRED)}
    return sorted(frequencies, key=lambda each: ranks.get(each.label, len(ranks)))[:_SHEET_COLUMNS]


def render(template: str, **values: Any) -> str:
    """A whole HTML file from a template in assets/, with its styles and scripts inside it."""
    environment = Environment(
        loader=PackageLoader("raingrid.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(values, inline=_inline)


def _inline(suffix: str, names: Sequence[str]) -> str:
    folder = resources.files(__package__) / "assets"
    return "\n".join((folder / f"{name}.{suffix}").read_text("utf-8") for name in names)


def packed_array(values: ArrayLike, dtype: str) -> str:
    """An array as text for assets/packing.js, with its bytes shuffled to compress better."""
    flat = np.ascontiguousarray(values, dtype).ravel()
    return packed_bytes(flat.view("u1").reshape(-1, flat.itemsize).T.tobytes())


def packed_json(value: Any) -> str:
    return packed_bytes(json.dumps(plain(value), separators=(",", ":"), allow_nan=False).encode())


def packed_table(table: pd.DataFrame) -> str:
    """A table as ``columns`` and ``rows``, which pandas writes far faster than ``json`` does."""
    rows = table.to_json(orient="values", double_precision=15)
    return packed_bytes(f'{{"columns":{json.dumps(list(table))},"rows":{rows}}}'.encode())


def packed_bytes(content: bytes) -> str:
    """Gzip in base 64, so that users' text cannot end the script element that holds it."""
    return base64.b64encode(igzip.compress(content, 2, mtime=0)).decode()
