"""Tables and networks that pass between stages: quick and lossless."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

from raingrid.gauges.records import Network
from raingrid.storage.cache_files import (
    from_arrow,
    load_value,
    save_value,
    with_series_stored,
    write_arrow,
)


def save_table(frame: pd.DataFrame, path: Path) -> None:
    """Write a table, index and types included, as a compressed Arrow file."""
    with Path(path).open("wb") as file:
        write_arrow(frame, file, "lz4")


def load_table(path: Path) -> pd.DataFrame:
    # Arrow's own allocator keeps the memory that it frees, where NumPy cannot use it.
    if pa.default_memory_pool().backend_name != "system":
        pa.default_memory_pool().release_unused()
    with Path(path).open("rb") as file:
        return from_arrow(file)


def save_network(network: Network, path: Path) -> None:
    """Write a network as a cache file. Series that are on disk already are linked, not copied."""
    save_value(with_series_stored(network), path)


def load_network(path: Path) -> Network:
    """The network's tables, and its series as ``StoredSeries``, which stay on disk."""
    return load_value(path)
