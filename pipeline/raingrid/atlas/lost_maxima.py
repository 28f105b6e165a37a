"""How many annual maxima a rebuild has lost, as when a file of records is cut short."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from raingrid.hydrology.durations import duration_label

# New records move a few maxima in and out of quality control; they do not take this many away.
_NOTABLE_PERCENT = 20
_NOTABLE_YEARS = 3


def count_losses(old: Path, new: Path) -> dict[str, Any] | None:
    """From two builds' maxima.csv. What one gauge gains does not make up for another's loss."""
    before, after = _years(old), _years(new)
    if before.empty:  # it was made from a rainfall grid alone
        return None
    lost = (before - after.reindex(before.index, fill_value=0)).clip(lower=0)
    percent = 100 * lost.groupby("duration_min").sum() / before.groupby("duration_min").sum()
    notable = lost[(lost >= _NOTABLE_YEARS) & (100 * lost / before > _NOTABLE_PERCENT)]
    worst_first = notable.groupby("station_id").max().sort_values(ascending=False, kind="stable")
    return {
        "old": before.sum(),
        "new": after.sum(),
        "lost": lost.sum(),
        # The duration that lost most, as a few recording gauges may stand among many daily ones.
        "duration": duration_label(percent.idxmax()),
        "lost_percent": round(percent.max(), 4),
        "gauges": worst_first.index.tolist(),
    }


def _years(path: Path) -> pd.Series:
    """The number of maxima, by gauge and duration."""
    types = {"station_id": pa.string(), "duration_min": pa.float64()}
    table = csv.read_csv(
        path,
        parse_options=csv.ParseOptions(newlines_in_values=True),
        convert_options=csv.ConvertOptions(column_types=types, include_columns=list(types)),
    )
    counts = table.group_by(list(types)).aggregate([([], "count_all")]).to_pandas()
    return counts.set_index(list(types))["count_all"].sort_index()


def loss_warning(summary: Mapping[str, Any]) -> str | None:
    """What to say of a summary of changes, if the network or any gauge lost much."""
    losses = summary.get("maxima")
    if not losses or not (losses["gauges"] or losses["lost_percent"] > _NOTABLE_PERCENT):
        return None
    gauges, where = losses["gauges"], ""
    if gauges:
        others = f" and {len(gauges) - 3} more" if len(gauges) > 3 else ""
        where = f", with over {_NOTABLE_PERCENT}% lost at {', '.join(gauges[:3])}{others}"
    return (
        f"this build has lost {losses['lost_percent']:.3g}% of the last one's {losses['duration']} "
        f"annual maxima{where}. Unless that was meant, look for a file that is missing or cut short"
    )
