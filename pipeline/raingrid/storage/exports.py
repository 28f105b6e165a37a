"""Writing a build as one zip, which ``read_manifest`` opens like a folder."""

import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from raingrid.errors import InputError, writing
from raingrid.storage.manifest import MANIFEST, copy_with_digest, is_depth_file, read_manifest

_COMPRESSED_ALREADY = (".tif", ".nc")


def export(
    build: str | os.PathLike[str], path: str | os.PathLike[str], *, depths: bool = False
) -> Path:
    """Write a build as one small zip, which every query takes in place of the folder.

    The zip holds the parameter rasters, the tables and the report. It leaves out the cache, with
    its copy of the records, and any file of yours in the folder.

    Parameters
    ----------
    build
        The folder of a build.
    path
        The zip to write. It must not exist yet.
    depths
        Include the depth rasters, their confidence intervals, the cube and the catalogue. A GIS
        and ``diff`` need them; queries do not.

    Returns
    -------
    pathlib.Path
        The zip.

    Examples
    --------
    >>> atlas = raingrid.open(raingrid.export("demo/build", "atlas.zip"))
    >>> len(atlas.point((500000, 5000000), durations=["1h"], return_periods=[10, 100]))
    2
    """
    path = Path(path)
    if path.suffix.lower() != ".zip":
        raise InputError("an export's name must end in .zip", path)
    _refuse_existing(path)
    folder, manifest = read_manifest(build, depths=depths)
    if manifest.get("until"):
        raise InputError(f"this build stopped after {manifest['until']}; finish it first", build)
    files = {n: d for n, d in manifest["files"].items() if depths or not is_depth_file(n)}
    with _new_file(path) as file, zipfile.ZipFile(file, "w") as archive:
        text = json.dumps(manifest | {"files": files}, indent=1) + "\n"
        archive.writestr(_member(MANIFEST), text)
        for name, digest in files.items():
            if not _add(archive, folder, name, digest):
                cause = "this file is missing or has changed since the build; build again"
                raise InputError(cause, folder / name)
    return path


def _add(archive: zipfile.ZipFile, folder: Path, name: str, digest: str) -> bool:
    """False unless the file is the one that the build wrote."""
    if not (folder / name).is_file():
        return False
    member = _member(name)
    member.file_size = (folder / name).stat().st_size  # from which zipfile chooses ZIP64
    with (folder / name).open("rb") as source, archive.open(member, "w") as target:
        return copy_with_digest(source, target) == digest


def _member(name: str) -> zipfile.ZipInfo:
    """It has no date, so that one build always gives the same zip."""
    member = zipfile.ZipInfo(name)
    member.external_attr = 0o100644 << 16
    if not name.endswith(_COMPRESSED_ALREADY):
        member.compress_type = zipfile.ZIP_DEFLATED
    return member


@contextmanager
def _new_file(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes its name only when it is whole."""
    unfinished = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = unfinished.open("xb")
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"cannot write in this folder: {error.strerror}", path.parent) from error
    try:
        with writing(path), file:
            yield file
        _refuse_existing(path)
        unfinished.rename(path)
    finally:
        unfinished.unlink(missing_ok=True)


def _refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError("this exists already; delete it, or choose another name", path)
