"""Finding a build's manifest.json and its files, in a folder or in an exported zip."""

import json
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from functools import cache
from pathlib import Path, PurePosixPath
from typing import IO, Any

import xxhash

from raingrid.errors import NO_ROOM, InputError, writing

# Format 2 adds parameters and methods that a reader of format 1 would ignore or not know.
FORMAT_VERSION = 2
MANIFEST = "manifest.json"
STATE_FOLDER = ".raingrid"
LOCK = f"{STATE_FOLDER}/lock"
# Exists only while a new build's files are being moved into place, and holds the last build whole.
JOURNAL = f"{STATE_FOLDER}/journal"

# The depth rasters and what describes them. Queries need none of these: they use the parameters.
_DEPTH_FILES = ("depths/", "limits/", "stac/", "depths.nc", "style.qml")
_MOST_MANIFEST_BYTES = 2**28
# What zipfile raises for bad offsets, checksums, names, encryption and unknown compression.
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)


class NewerFormatError(InputError):
    """A build that a later raingrid wrote, in a format that this one does not know."""


def read_manifest(
    directory: str | os.PathLike[str], depths: bool = False
) -> tuple[Path, dict[str, Any]]:
    """The folder that holds a build's files, and its manifest.

    A zip is unpacked first, without its depth rasters unless ``depths`` says that they are needed.
    """
    directory = Path(directory)
    if directory.is_file():
        folder = _zip_folder(directory, depths)
        manifest = load_manifest(folder / MANIFEST)
        if depths and "depths" in manifest["stages"] and not (folder / "depths").exists():
            raise InputError("this zip has no depth rasters; export with --depths", directory)
        return folder, manifest
    for folder in (directory / JOURNAL / "whole", directory):
        try:
            return folder, load_manifest(folder / MANIFEST)
        except (FileNotFoundError, NotADirectoryError):
            continue
    if not directory.exists():
        raise InputError("no such folder; give the folder that `raingrid build` wrote", directory)
    raise InputError(f"not a build: give the folder that holds {MANIFEST}", directory)


def load_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_bytes())
    except ValueError as error:
        cause = "not a raingrid manifest, or a damaged one; build again"
        raise InputError(cause, path, getattr(error, "lineno", None)) from error
    except PermissionError as error:
        raise InputError("no permission to read this file", path) from error
    if not (isinstance(manifest, dict) and isinstance(manifest.get("format_version"), int)):
        raise InputError("not a raingrid manifest", path)
    if manifest["format_version"] > FORMAT_VERSION:
        raise NewerFormatError(
            f"written by raingrid {manifest.get('raingrid_version', '(a later version)')} in "
            f"format {manifest['format_version']}, and this one reads format {FORMAT_VERSION}; "
            "upgrade raingrid",
            path,
        )
    kinds = {"build_id": str, "files": dict, "stages": dict}
    if not all(isinstance(manifest.get(key), kind) for key, kind in kinds.items()):
        raise InputError("not a raingrid manifest", path)
    # A rebuild deletes the files that are listed here.
    if not all(map(_is_inside_build, manifest["files"])):
        raise InputError("this manifest lists files outside its build", path)
    return manifest


def _is_inside_build(name: str) -> bool:
    """Whether a file's name stays within its folder, on any system."""
    return not (name.startswith(("/", "\\")) or ":" in name or ".." in re.split(r"[/\\]", name))


def is_depth_file(name: str) -> bool:
    return name.startswith(_DEPTH_FILES)


def copy_with_digest(source: IO[bytes], target: IO[bytes]) -> str:
    """Returns the digest of what was copied."""
    digest = xxhash.xxh3_128()
    while block := source.read(1 << 20):
        digest.update(block)
        target.write(block)
    return digest.hexdigest()


def _zip_folder(path: Path, depths: bool) -> Path:
    """A temporary folder with the zip's files, which lasts as long as this process."""
    status = path.stat()
    signature = status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
    try:
        return Path(_unpacked(path.absolute(), signature, depths).name, path.name)
    except InputError as error:
        raise type(error)(error.cause, path) from error
    except PermissionError as error:
        raise InputError("no permission to read this file", path) from error
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            raise
        if not zipfile.is_zipfile(path) and path.suffix.lower() != ".zip":
            cause = "not a build: give its folder, or the zip that `raingrid export` wrote"
            raise InputError(cause, path) from error
        cause = f"this zip is damaged or cut short ({error}); copy or export it again"
        raise InputError(cause, path) from error


@cache
def _unpacked(path: Path, signature: tuple[int, ...], depths: bool) -> tempfile.TemporaryDirectory:
    """The cache keeps the folder alive. A zip that is replaced has another signature."""
    temporary = tempfile.TemporaryDirectory(prefix="raingrid-", ignore_cleanup_errors=True)
    try:
        with zipfile.ZipFile(path) as archive, writing(temporary.name):
            _unpack(archive, Path(temporary.name, path.name), depths)
    except BaseException:
        temporary.cleanup()
        raise
    return temporary


def _unpack(archive: zipfile.ZipFile, folder: Path, depths: bool) -> None:
    members = _members(archive)
    if members[MANIFEST].file_size > _MOST_MANIFEST_BYTES:
        raise InputError("not a raingrid manifest")
    _extract(archive, members[MANIFEST], folder / MANIFEST)
    listed = load_manifest(folder / MANIFEST)["files"]
    files = {name: digest for name, digest in listed.items() if depths or not is_depth_file(name)}
    if missing := [name for name in files if name not in members]:
        raise InputError(f"this zip lacks {missing[0]}; export the build again")
    size_bytes = sum(members[name].file_size for name in files)
    if size_bytes > shutil.disk_usage(folder).free:
        raise InputError(
            f"this zip unpacks to {size_bytes / 1e6:,.0f} MB, more than {folder.parents[1]} has "
            "room for; set TMPDIR to a larger disk"
        )
    for name, digest in files.items():
        if _extract(archive, members[name], folder / name) != digest:
            raise InputError(f"{name} in this zip was changed after the build; export it again")


def _members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """By their place in the build, which may be the zip's root or its one top folder."""
    members = {member.filename: member for member in archive.infolist()}
    if unsafe := [name for name in members if not _is_inside_build(name)]:
        raise InputError(f"this zip has a file that would lie outside its folder: {unsafe[0]!r}")
    manifests = [n for n in members if PurePosixPath(n).name == MANIFEST and n.count("/") <= 1]
    if MANIFEST not in members and len(manifests) != 1:
        raise InputError(f"not a zip that `raingrid export` wrote: it needs one {MANIFEST}")
    top = "" if MANIFEST in members else manifests[0].removesuffix(MANIFEST)
    return {name.removeprefix(top): each for name, each in members.items() if name.startswith(top)}


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> str:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with archive.open(member) as source, path.open("xb") as target:
            return copy_with_digest(source, target)
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(f"this zip lists {member.filename!r} twice") from error
