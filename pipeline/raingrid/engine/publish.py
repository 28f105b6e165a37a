"""A build's folder: which files in it are raingrid's, and replacing them all or none.

Publishing first links the last build's files into a journal, and ``read_manifest`` gives that copy
for as long as it exists. The new files are then renamed into place, and removing the journal
commits them. If that point is not reached, ``recover`` puts the last build back from the journal:
at once after an error, or in the next run after a kill.
"""

import errno
import logging
import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from raingrid.errors import InputError
from raingrid.storage.digests import Digests
from raingrid.storage.json_files import read_json, write_json
from raingrid.storage.manifest import (
    JOURNAL,
    MANIFEST,
    STATE_FOLDER,
    NewerFormatError,
    load_manifest,
)
from raingrid.storage.paths import link_or_copy

log = logging.getLogger(__name__)

_STAGING = f"{STATE_FOLDER}/staging"
# A copy of the manifest, which still says which files are raingrid's if that one is deleted.
_SPARE_MANIFEST = f"{STATE_FOLDER}/published.json"
_IN_THE_WAY = "move it, or choose another outputs.directory"


class Publisher:
    """Looks after a build's folder, after ``recover``."""

    def __init__(self, directory: Path, digests: Digests) -> None:
        self.directory, self._digests = directory, digests
        self._shown = _manifest_or_none(directory / MANIFEST)
        self._spare = _manifest_or_none(directory / _SPARE_MANIFEST)
        self.manifest = self._shown or self._spare  # of the published build
        self._ours: dict[str, str] = {}
        for manifest in filter(None, (self._spare, self._shown)):
            self._ours |= manifest["files"]
        if self.manifest is None and os.path.lexists(directory / MANIFEST):
            raise InputError(
                f"raingrid did not write this file; {_IN_THE_WAY}", directory / MANIFEST
            )

    @property
    def is_complete(self) -> bool:
        return self.manifest is not None and self.manifest.get("until") is None

    def is_intact(self, name: str) -> bool:
        """Whether a published file is as it was written."""
        return self._digests.holds(self.directory / name, self._ours.get(name, ""))

    def check_inputs(self, paths: Iterable[Path]) -> None:
        names = {Path(name).name for name in self._ours}
        ours = {self.directory / name for name in self._ours}
        for path in paths:
            if path.name in names and path.resolve() in ours:
                raise InputError("a build cannot read its own output; use a copy elsewhere", path)

    def check_names_are_free(self, files: Mapping[str, str]) -> None:
        """Refuse to put these files, given with their digests, over anything of the user's."""
        for folder in _folders_of(files):
            path = self.directory / folder
            if path.is_symlink() or path.is_file():
                raise InputError(f"the build needs a plain folder here; {_IN_THE_WAY}", path)
        for name, digest in files.items():
            path = self.directory / name
            is_free = name in self._ours or not os.path.lexists(path)
            if path.is_dir() or not (is_free or self._digests.holds(path, digest)):
                cause = "the build has a file of this name, and raingrid did not write this one"
                raise InputError(f"{cause}; {_IN_THE_WAY}", path)

    def publish(self, files: Mapping[str, Path], manifest: dict[str, Any]) -> bool:
        """Make these the build's files. False if they already are."""
        self.check_names_are_free(manifest["files"])
        damaged = [name for name in self._ours if name in files and not self.is_intact(name)]
        if self._shown == self._spare == manifest and not damaged:
            return False
        if damaged:
            log.warning("restoring what was deleted or edited: %s", _some(damaged))
        obsolete = self._obsolete(files)
        self._warn_of_sidecars(manifest["files"])
        # A file that stays as it is may be open in another program, so it is not touched.
        new = {
            name: path
            for name, path in files.items()
            if name in damaged or self._ours.get(name) != manifest["files"][name]
        }
        try:
            self._replace(new, obsolete, manifest)
        except BaseException:
            with suppress(OSError, InputError):  # the journal then stands, for the next run
                recover(self.directory)
            raise
        for name in files.keys() - new.keys():
            _share(self.directory / name, files[name])
        return True

    def _replace(self, new: dict[str, Path], obsolete: list[str], manifest: dict[str, Any]) -> None:
        directory, staging = self.directory, self.directory / _STAGING
        manifests = _SPARE_MANIFEST, MANIFEST
        for name in manifests:
            write_json(manifest, staging / "new" / name)
        for name, path in new.items():
            link_or_copy(path, staging / "new" / name)
        names = [*new, *manifests]
        old = [n for n in dict.fromkeys([*self._ours, *names]) if (directory / n).is_file()]
        for name in old:
            link_or_copy(directory / name, staging / "whole" / name)
        write_json({"delete": sorted({*names} - {*old})}, staging / "steps.json")
        _flush([staging / "steps.json", *(staging / "new" / name for name in names)])
        staging.rename(directory / JOURNAL)
        _delete(directory, obsolete)
        for name in names:
            _move(directory / JOURNAL / "new" / name, directory / name)
        _drop_journal(directory)

    def _obsolete(self, files: Mapping[str, Path]) -> list[str]:
        names = [n for n in self._ours if n not in files and (self.directory / n).exists()]
        if edited := [name for name in names if not self.is_intact(name)]:
            log.warning("no longer in the build, but kept as they were edited: %s", _some(edited))
        return [name for name in names if name not in edited]

    def _warn_of_sidecars(self, files: Mapping[str, str]) -> None:
        """A GIS would show a new raster with the overviews and statistics that it made before."""
        changed = [name for name in files if self._ours.get(name, files[name]) != files[name]]
        sidecars = [name + ending for name in changed for ending in (".ovr", ".aux.xml", "-wal")]
        stale = [n for n in sidecars if n not in files and (self.directory / n).exists()]
        if stale:
            log.warning("a GIS made these for the last build; delete them: %s", _some(stale))


def recover(directory: Path) -> None:
    """Undo a publication that did not finish. The lock must be held."""
    journal, staging = directory / JOURNAL, directory / _STAGING
    shutil.rmtree(staging, ignore_errors=True)
    if not journal.exists():
        return
    shutil.rmtree(journal / "new", ignore_errors=True)  # makes room on a full disk
    _delete(directory, read_json(journal / "steps.json").get("delete", []))
    for path in sorted(path for path in (journal / "whole").rglob("*") if path.is_file()):
        target = directory / path.relative_to(journal / "whole")
        if not _is_same_file(path, target):
            link_or_copy(path, journal / "new" / path.name)
            _move(journal / "new" / path.name, target)
    _drop_journal(directory)


def _drop_journal(directory: Path) -> None:
    """It is renamed first, so that it is never found half removed."""
    (directory / JOURNAL).rename(directory / _STAGING)
    shutil.rmtree(directory / _STAGING, ignore_errors=True)


def _is_same_file(kept: Path, target: Path) -> bool:
    """Whether they are links to one file or, on a disk without links, copies of it."""
    import filecmp

    return target.is_file() and (kept.samefile(target) or filecmp.cmp(kept, target, shallow=False))


def _move(source: Path, target: Path) -> None:
    if not target.parent.is_dir():
        target.parent.mkdir(parents=True)
    try:
        source.replace(target)
    except OSError as error:
        raise _naming(target, error) from error


def _delete(directory: Path, names: list[str]) -> None:
    for name in names:
        try:
            (directory / name).unlink(missing_ok=True)
        except OSError as error:
            raise _naming(directory / name, error) from error
    for folder in sorted(_folders_of(names), reverse=True):
        with suppress(OSError):  # it still holds something
            (directory / folder).rmdir()


def _naming(target: Path, error: OSError) -> OSError:
    """The error with the user's file named. Windows locks a file that a program has open."""
    cause = error.strerror
    if error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY):
        cause = (
            "cannot be replaced, as it is open in another program or is protected. The last "
            "build stands; close the file and build again"
        )
    return OSError(error.errno, cause, os.fspath(target))


def _share(published: Path, cached: Path) -> None:
    """Keep one copy of a file that a stage wrote again with the same content."""
    with suppress(OSError):  # it only saves space
        if not published.samefile(cached):
            link = cached.with_name(f"{cached.name}.link")
            os.link(published, link)
            link.replace(cached)


def _flush(paths: Iterable[Path]) -> None:
    """Write files through to the disk. A network disk may not say that it is full until now."""
    for path in paths:
        with path.open("rb+" if os.name == "nt" else "rb") as file:
            os.fsync(file.fileno())


def _folders_of(names: Iterable[str]) -> set[Path]:
    inner = {Path(name.rpartition("/")[0]) for name in names if "/" in name}
    return {folder for each in inner for folder in (each, *each.parents[:-1])}


def _manifest_or_none(path: Path) -> dict[str, Any] | None:
    try:
        return load_manifest(path)
    except NewerFormatError:
        raise
    except (InputError, FileNotFoundError, IsADirectoryError):
        return None


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
