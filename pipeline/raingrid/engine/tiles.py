"""Rasters computed chunk by chunk, so that no stage holds a whole grid."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial

import numpy as np

from raingrid.engine.stage import Context
from raingrid.engine.workers import check_workers, map_chunks, worker_count
from raingrid.parallel import in_threads
from raingrid.progress import track
from raingrid.spatial.grid import Grid
from raingrid.storage.rasters import Band
from raingrid.writers.cog import CogWriter, bounded_cache

# From a window to its values, shape (bands, rows, columns).
WindowFunction = Callable[[Grid], np.ndarray]

_LEAST_SHARED_CELLS = 100  # along a side; a smaller chunk takes longer to set up than to compute


def write_rasters(
    context: Context,
    grid: Grid,
    function: WindowFunction,
    bands: Mapping[str, Band],
    *,
    attribution: Sequence[str] = (),
    chunk_cells: int | None = None,
) -> None:
    """Write a COG for each of ``bands``, which are keyed by their place in the build.

    ``function`` may run on another machine: it must be picklable, and read what it needs from
    the stage's inputs and the build's files. Only this process writes.
    """
    inputs = [path for paths in context.inputs.values() for path in paths]
    paths = [context.output(name) for name in bands]
    check_workers([context.directory, *inputs])
    windows = list(
        grid.tiles(chunk_cells or _shared_out(grid, context.settings.compute.chunk_cells))
    )
    chunks = map_chunks(partial(_chunk, function, len(bands)), windows)
    flags = atlas_flags(context)
    what = paths[0].stem + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    with bounded_cache(), ExitStack() as stack:
        writers = [
            stack.enter_context(closing(CogWriter(path, grid, band.flagged(flags), attribution)))
            for path, band in zip(paths, bands.values(), strict=True)
        ]
        results = zip(windows, chunks, strict=True)
        for window, values in track(results, len(windows), f"chunks of {what}"):
            for writer, layer in zip(writers, values, strict=True):
                writer.write(window, layer)
        for _ in track(in_threads(CogWriter.finish, writers), len(writers), "rasters written"):
            pass


def atlas_flags(context: Context) -> list[str]:
    """The flags that this stage or an earlier one has raised for the whole atlas."""
    facts = [*context.earlier_facts.values(), context.facts]
    return list(dict.fromkeys(flag for each in facts for flag in each.get("flags", [])))


def _shared_out(grid: Grid, chunk_cells: int) -> int:
    """Smaller chunks for a grid that would otherwise leave cores idle."""
    even_cells = math.ceil(max(grid.shape) / math.ceil(math.sqrt(worker_count())))
    return min(chunk_cells, max(even_cells, _LEAST_SHARED_CELLS))


def _chunk(function: WindowFunction, bands: int, window: Grid) -> np.ndarray:
    return np.asarray(function(window), dtype=np.float32).reshape(bands, *window.shape)
