"""Many gauges' files from one service, which is left in peace as soon as it seems to be down."""

import gzip
import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from raingrid.download.client import AskedToWait, FetchError
from raingrid.download.mirror import Mirror
from raingrid.progress import track

log = logging.getLogger(__name__)

_MOST_FAILURES_IN_A_ROW = 25
_MOST_ABSENT_SHARE = 0.05


class GaugeFile(NamedTuple):
    """A file to keep up to date."""

    name: str  # its place in the folder
    urls: Sequence[str]  # where it may be, the likeliest first
    check: Callable[[Path], object]  # raises ValueError for a bad download, and may tidy a good one
    listed: bool = True  # whether the service's inventory says that the file exists


def fetch_gauge_files(
    mirror: Mirror, files: Sequence[GaugeFile], probe: Callable[[], object]
) -> list[str]:
    """Fetch each file, and return the names of those that do not exist.

    A file that fails is added to the mirror's failures, and so is a listed one that is absent.
    ``probe`` asks the service for something that it surely has, and raises if it is down.
    """
    absent, in_a_row = [], 0
    for file in track(files, len(files), "gauge files"):
        errors = _fetch_from_any(mirror, file)
        if not all(error.is_absent for error in errors):
            probe()
        faults = [error for error in errors if not error.may_be_absent]
        in_a_row = in_a_row + 1 if faults else 0
        if faults:
            mirror.failures.append(str(faults[0]))
        elif errors:
            absent.append(file.name)
        if in_a_row == _MOST_FAILURES_IN_A_ROW:
            raise FetchError(file.urls[0], f"stopped after {in_a_row} files failed in a row")
    if gone := [name for name in absent if (mirror.directory / name).exists()]:
        log.warning("kept, though no longer published: %s", ", ".join(gone))
    listed = {file.name: file.urls[0] for file in files if file.listed}
    lost = [listed[name] for name in absent if name in listed and name not in gone]
    # Inventories lag a little behind their files, and that must not fail every scheduled fetch.
    if len(lost) > _MOST_ABSENT_SHARE * len(listed):
        mirror.failures += [f"{url}: the service lists it, but has no such file" for url in lost]
    elif lost:
        log.warning("listed, but not published: %s", ", ".join(lost))
    return absent


def _fetch_from_any(mirror: Mirror, file: GaugeFile) -> list[FetchError]:
    """The errors are none if any address had the file."""
    errors = []
    for url in file.urls:
        try:
            mirror.fetch(file.name, url, file.check, file.listed)
        except AskedToWait:
            raise
        except FetchError as error:
            errors.append(error)
            # The next address may hold an older file, which must not replace a newer one.
            if not error.may_be_absent and (mirror.directory / file.name).exists():
                break
        else:
            return []
    return errors


def write_compressed(content: bytes, path: Path) -> None:
    """Undated, so that the same rain gives the same bytes, and a rebuild can pass it by."""
    path.write_bytes(gzip.compress(content, compresslevel=6, mtime=0))
