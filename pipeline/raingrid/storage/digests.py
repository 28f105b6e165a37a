"""Digests that decide whether stored work is still valid.

``code_digest`` and ``inputs_digest`` together cover all that a result can depend on. Stages,
workers and stored scores all use these two, so they agree on what counts as a change.
"""

import json
import os
import re
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import xxhash

import raingrid
from raingrid.errors import InputError
from raingrid.storage.json_files import read_json, write_json
from raingrid.storage.paths import expand, names_in, parts

# The coarsest clock of a common file system (FAT). A file this young could change again
# without its times showing it.
_CLOCK_TICK_NS = 2_000_000_000

FileDigest = Callable[[Path], str]


def digest_of(value: Any) -> str:
    """The digest of anything that JSON can hold."""
    return xxhash.xxh3_128_hexdigest(json.dumps(value, sort_keys=True).encode())


def file_digest(path: str | os.PathLike[str]) -> str:
    digest = xxhash.xxh3_128()
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        while block := file.read(1 << 18):
            digest.update(block)
    return digest.hexdigest()


def input_digest(path: Path) -> str:
    """The digest of one input file with its sidecars, as the manifest records it."""
    return _joined([file_digest(part) for part in parts(path)])


def _joined(digests: list[str]) -> str:
    return digests[0] if len(digests) == 1 else digest_of(digests)


@cache
def product_version() -> str:
    """The version, with a digest of every file in the package: source, data and page assets."""
    package = Path(raingrid.__file__).parent
    digests = {}
    for folder, below, names in os.walk(package):
        below[:] = [name for name in below if name != "__pycache__"]
        place = Path(folder).relative_to(package).as_posix()
        for name in names:
            if not name.startswith(".") and not name.endswith("~"):
                digests[f"{place}/{name}"] = file_digest(f"{folder}/{name}")
    return f"{raingrid.__version__}+{digest_of(digests)[:12]}"


@cache
def installed_libraries() -> dict[str, str]:
    """The version of each library that raingrid depends on; none if it is run from its source."""
    from importlib import metadata  # slow to import, and queries do not need it

    versions = {}
    with suppress(metadata.PackageNotFoundError):
        for requirement in metadata.requires("raingrid") or []:
            if "extra ==" not in requirement:
                name = re.split(r"[^\w.-]", requirement)[0]
                with suppress(metadata.PackageNotFoundError):
                    versions[name] = metadata.version(name)
    return versions


def code_versions() -> dict[str, str]:
    return {"raingrid": product_version(), **installed_libraries()}


def code_digest() -> str:
    """The digest of raingrid and its libraries. No stored work outlives a change to it."""
    return digest_of(code_versions())


def inputs_digest(
    inputs: Mapping[str, Sequence[Path]],
    settings: Mapping[str, Any],
    build: Path,
    digest: FileDigest = input_digest,
) -> str:
    """The digest of input files, by name and content, and of settings with any files they name.

    It stays the same when the project that holds the ``build`` folder is moved or renamed.
    """

    def files(paths: Sequence[Path]) -> list[tuple[str, str]]:
        return list(zip(_portable_names(paths, build), map(digest, paths), strict=True))

    def portable(value: Any) -> Any:
        if hasattr(value, "model_dump"):
            value = vars(value)
        if isinstance(value, Mapping):
            return [[str(key), portable(item)] for key, item in value.items()]
        if isinstance(value, list | tuple):
            return [portable(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(map(repr, value))
        if isinstance(value, Path):
            return None if value == build else files(expand([value]))
        return repr(value)

    named = {key: files(paths) for key, paths in inputs.items() if paths}
    return digest_of([named, {key: portable(table) for key, table in settings.items()}])


def _portable_names(paths: Sequence[Path], build: Path) -> list[str]:
    """Paths from the files' common folder down, since a folder's name can be a gauge's id.

    The common folder's own name is left out if it is the project's, which holds the build.

    >>> _portable_names([Path("/p/daily/G09/a.csv"), Path("/p/daily/G10/a.csv")], Path("/p/out"))
    ['daily/G09/a.csv', 'daily/G10/a.csv']
    >>> _portable_names([Path("/p/rain.csv")], Path("/p/out"))
    ['rain.csv']
    """
    names = [os.path.abspath(path) for path in paths]  # noqa: PTH100
    try:
        common = Path(os.path.commonpath({os.path.dirname(name) for name in names}))  # noqa: PTH120
    except ValueError:  # on several drives
        return names
    is_project = Path(os.path.abspath(build)).is_relative_to(common)  # noqa: PTH100
    start = len(str(common if is_project else common.parent))
    return [name[start:].replace(os.sep, "/").lstrip("/") for name in names]


class Digests:
    """The file digests of one run. A file whose size and times are as last run is not read."""

    def __init__(self, store: Path) -> None:
        self._store = store
        self._known = read_json(store)
        self._seen: dict[str, dict[str, Any]] = {}
        self._parts: dict[Path, list[Path]] = {}
        self._listing = cache(names_in)

    def of(self, path: Path) -> str:
        """The digest of the file as this run first saw it."""
        name = os.fspath(path)
        if name not in self._seen:
            try:
                self._seen[name] = _entry(path, self._known.get(name))
            except OSError as error:
                raise InputError(f"cannot read this file: {error.strerror}", path) from error
        return self._seen[name]["digest"]

    def of_new(self, path: Path) -> str:
        """The digest of a file that this run has just written, perhaps where another was."""
        self._seen.pop(os.fspath(path), None)
        return self.of(path)

    def of_input(self, path: Path) -> str:
        """The same as ``input_digest``."""
        if path not in self._parts:
            self._parts[path] = parts(path, self._listing)
        return _joined([self.of(part) for part in self._parts[path]])

    def holds(self, path: Path, digest: str) -> bool:
        return path.is_file() and self.of(path) == digest

    def changed_part(self, path: Path) -> Path | None:
        """The input file, or its sidecar, that may have been written since this run saw it."""
        for part in self._parts[path]:
            first = self._seen[os.fspath(part)]
            try:
                now = _entry(part, first)
            except OSError:
                return part
            if now["digest"] != first["digest"] or now["signature"][1] != first["signature"][1]:
                return part
        return None

    def save(self) -> None:
        entries = self._seen | {
            name: entry
            for name, entry in self._known.items()
            if name not in self._seen and os.access(name, os.F_OK)
        }
        if entries != self._known:
            with suppress(OSError):  # it only saves time
                write_json(entries, self._store, indent=None)


def _entry(path: Path, known: Any) -> dict[str, Any]:
    status = path.stat()
    signature = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
    is_sound = isinstance(known, dict) and known.get("settled") and "digest" in known
    if is_sound and known.get("signature") == signature:
        return known
    settled = time.time_ns() - status.st_ctime_ns > _CLOCK_TICK_NS
    return {"signature": signature, "digest": file_digest(path), "settled": settled}
