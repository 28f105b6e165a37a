"""A folder of downloads, which knows its own files from those of the user."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from raingrid.download.client import Client, FetchError
from raingrid.storage.digests import digest_of, file_digest
from raingrid.storage.json_files import read_json, write_json
from raingrid.storage.locking import locked

log = logging.getLogger(__name__)

STATE = ".fetch"
_MOST_LISTED = 30


class Mirror:
    """Files are named by their place in the folder, and appear there only when whole."""

    def __init__(self, directory: Path, client: Client) -> None:
        self.directory, self.client = directory, client
        self.outcomes: dict[str, str] = {}  # "written", "unchanged" or "kept", by file
        self.failures: list[str] = []

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Work whose failure is reported at the end, and does not stop what follows it."""
        try:
            yield
        except FetchError as error:
            self.failures.append(str(error))

    def keeps(self, name: str) -> bool:
        """Whether the user put or edited a file here, which is then left alone."""
        path = self.directory / name
        is_theirs = path.is_symlink() or (
            path.exists() and file_digest(path) not in self._record(name).get("digests", [])
        )
        if is_theirs:
            self.outcomes[name] = "kept"
        return is_theirs

    def fetch(
        self, name: str, url: str, check: Callable[[Path], object], listed: bool = True
    ) -> None:
        """Bring a file up to date. ``check`` raises ValueError for what is not that data.

        ``listed`` says that the file should exist, so that a refusal is worth another attempt.
        """
        if not name.startswith(STATE) and self.keeps(name):
            return
        held = self._record(name)["version"] if self._is_current(name, url) else {}
        part = self._part(name)
        version = self.client.download(url, part, held, listed)
        if version is None:
            self.outcomes.setdefault(name, "unchanged")
            return
        try:
            check(part)
        except ValueError as error:
            part.unlink()
            raise FetchError(url, f"not saved, as {error}") from None
        self._install(name, part, {"source": url, "version": version})

    def fetch_aside(self, name: str, url: str, check: Callable[[Path], object]) -> Path:
        """Fetch a file that the user has no need of, such as a listing, and say where it is."""
        self.fetch(f"{STATE}/{name}", url, check)
        return self.directory / STATE / name

    def derive(
        self, name: str, sources: list[Path], write: Callable[[Path], object], *settings: object
    ) -> None:
        """Make a file from others, unless it was made from the same ones and the same settings."""
        source = digest_of([*map(file_digest, sources), *settings])
        if self._is_current(name, source):
            self.outcomes[name] = "unchanged"
        elif not self.keeps(name):
            write(part := self._part(name))
            self._install(name, part, {"source": source})

    def save_text(self, name: str, text: str) -> None:
        if not self.keeps(name):
            self._part(name).write_text(text, encoding="utf-8")
            self._install(name, self._part(name), {"source": None})

    def _is_current(self, name: str, source: str) -> bool:
        record, path = self._record(name), self.directory / name
        is_same_source = record.get("source") == source
        return is_same_source and path.exists() and file_digest(path) == record["digests"][0]

    def _install(self, name: str, part: Path, record: dict[str, Any]) -> None:
        path = self.directory / name
        new, old = file_digest(part), file_digest(path) if path.exists() else None
        # Both, and first, so that the file is known as ours wherever a kill falls.
        write_json({**record, "digests": [new, old]}, self._record_path(name))
        if new == old:
            part.unlink()
            self.outcomes.setdefault(name, "unchanged")
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            part.replace(path)
            self.outcomes[name] = "written"

    def _part(self, name: str) -> Path:
        folder = self.directory / STATE / "parts"
        folder.mkdir(parents=True, exist_ok=True)
        return folder / f"{Path(name).name}.part"

    def _record_path(self, name: str) -> Path:
        return self.directory / STATE / "records" / f"{Path(name).name}.json"

    def _record(self, name: str) -> dict[str, Any]:
        return read_json(self._record_path(name))


@contextmanager
def fetching(directory: Path, client: Client) -> Iterator[Mirror]:
    """One fetch into a folder. It ends in a ConnectionError if anything could not be had."""
    mirror = Mirror(directory, client)
    with locked(directory, f"{STATE}/lock", "fetch"), mirror.attempt():
        yield mirror
    _log_outcomes(mirror)
    if mirror.failures:
        lines = mirror.failures[-_MOST_LISTED:]
        if unlisted := len(mirror.failures) - len(lines):
            lines.append(f"and {unlisted} more")
        raise ConnectionError(
            "the fetch is not complete; run it again to take up what is left:\n  "
            + "\n  ".join(lines)
        )


def _log_outcomes(mirror: Mirror) -> None:
    outcomes = {name: what for name, what in mirror.outcomes.items() if not name.startswith(STATE)}
    counts = Counter(outcomes.values())
    if kept := [name for name in outcomes if outcomes[name] == "kept"]:
        log.warning(
            "%d of the files are your own or edited, and were left alone; delete one to have it "
            "fetched: %s",
            len(kept),
            ", ".join(kept[:5]) + (", ..." if len(kept) > 5 else ""),
        )
    written, unchanged = counts["written"], counts["unchanged"]
    log.info("%s: %d files written, %d unchanged", mirror.directory, written, unchanged)
