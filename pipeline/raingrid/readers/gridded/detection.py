"""Recognising gridded rainfall among a user's files, for ``init``."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from raingrid.config.gridded import GriddedReading
from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.readers.gridded.files import (
    SeveralVariablesError,
    is_netcdf_or_zarr,
    opened,
    time_in,
)
from raingrid.readers.gridded.record import Record, RunningTotalError, read_record
from raingrid.spatial.crs import LONLAT

_RASTERS = (".tif", ".tiff", ".tif.gz")
_FEWEST_DATED_RASTERS = 20  # a lone one is more likely a map with the date of its making


def find_gridded(paths: Iterable[Path]) -> list[Path]:
    """Those that hold maps of rain at a series of times.

    Of files whose names differ only in their digits, the first is opened and stands for all.
    """
    alike: dict[str, list[Path]] = {}
    for path in paths:
        if path.name.lower().endswith(_RASTERS) or is_netcdf_or_zarr(path):
            alike.setdefault(re.sub(r"\d+", "0", str(path)), []).append(path)
    return [path for own in alike.values() if _is_gridded(own) for path in own]


def _is_gridded(paths: Sequence[Path]) -> bool:
    is_raster = not is_netcdf_or_zarr(paths[0])
    if is_raster and len(paths) >= _FEWEST_DATED_RASTERS:
        return len({time_in("/".join(path.parts[-3:])) for path in paths}) > len(paths) / 2
    # With any CRS, since a file that states none is a grid all the same.
    try:
        with opened(str(paths[0]), GriddedReading(crs=LONLAT)) as file:
            return len(file.header.times_min) > 1 or (len(paths) > 1 and not is_raster)
    except SeveralVariablesError:
        return True
    except InputError:
        return False


def describe_gridded(paths: Sequence[Path]) -> tuple[str, dict[str, Any]]:
    """A sentence about the files, and the keys of [reading.gridded] that they seem to need.

    Raises an InputError for files that could not be built from.
    """
    # The first and last files show the span, and two in a row the step.
    some = list(dict.fromkeys([*paths[:40], paths[-1]]))
    guesses: dict[str, Any] = {}
    try:
        record, _ = read_record(some, GriddedReading())
    except SeveralVariablesError as error:
        guesses["variable"] = error.candidates[0]
        record, _ = read_record(some, GriddedReading(**guesses))
    if _holds_running_totals(record):
        guesses["running_total"] = True
    cells, steps = record.cells(), record.all_steps()
    lon, lat = cells.thinned().centres(LONLAT)
    sentence = (
        f"{duration_label(record.step_min)} rainfall ({record.headers[0].variable}, in "
        f"{record.units or 'no stated unit, so mm'}) from {record.label(int(steps[0]))} to "
        f"{record.label(int(steps[-1]))}, on {cells.shape[0]} by {cells.shape[1]} cells at "
        f"longitude {lon.min():.2f} to {lon.max():.2f}, latitude {lat.min():.2f} to {lat.max():.2f}"
    )
    return sentence, guesses


def _holds_running_totals(record: Record) -> bool:
    """By the first months of a few cells in the middle."""
    cells, first = record.cells(), int(record.all_steps()[0])
    middle = cells.part(*(slice(max(count // 2 - 7, 0), count // 2 + 7) for count in cells.shape))
    with suppress(RunningTotalError):
        next(record.series(middle, range(first, first + 90 * int(DAY_MIN) // record.step_min)))
        return False
    return True
