"""From a user's paths to the names by which GDAL opens the data sets there."""

import zipfile
from collections.abc import Collection, Iterable
from os import PathLike
from pathlib import Path, PurePosixPath

from raingrid.errors import InputError
from raingrid.storage.paths import expand

# What comes with data sets in a folder or an archive.
_OTHER_ENDINGS = {
    *(".xml", ".qml", ".qmd", ".lyr", ".md", ".pdf", ".htm", ".html", ".md5", ".log"),
    *(".prj", ".qpj", ".hdr", ".aux", ".ovr", ".msk", ".tfw", ".wld", ".blw", ".stx"),
    *(".dbf", ".shx", ".cpg", ".qix", ".sbn", ".sbx", ".xsd", ".gfs"),
    *(".dat", ".map", ".id", ".ind", ".mid"),
}
_OTHER_NAMES = ("readme", "licen", "copying", ".")


def gdal_names(paths: Iterable[str | PathLike[str]], other_endings: Collection[str]) -> list[str]:
    """Zip and gzip files are read in place. Notes and sidecars are left out, unless all are."""
    names = [name for path in expand(paths) for name in _within(path)]
    return [name for name in names if not is_note(name, other_endings)] or names


def starts_with_mark(name: str, marks: tuple[bytes, ...]) -> bool:
    """For a byte-order mark, of which GDAL says only that the format is unknown."""
    try:
        with Path(name).open("rb") as file:
            return file.read(4).startswith(marks)
    except OSError:
        return False


def is_note(name: str, other_endings: Collection[str]) -> bool:
    """Whether a file only accompanies data sets, as a licence or a sidecar does."""
    path = PurePosixPath(name.lower())
    return path.suffix in {*_OTHER_ENDINGS, *other_endings} or path.name.startswith(_OTHER_NAMES)


def _within(path: Path) -> list[str]:
    if path.suffix.lower() == ".gz":
        return [f"/vsigzip/{path.absolute()}"]
    if path.suffix.lower() != ".zip":
        return [str(path.absolute())]
    try:
        with zipfile.ZipFile(path) as archive:
            members = [name for name in archive.namelist() if not name.endswith("/")]
    except zipfile.BadZipFile:
        raise InputError("is not a whole zip file", path) from None
    if not members:
        raise InputError("this zip file is empty", path)
    # A file geodatabase is a folder.
    datasets = {"".join(name.partition(".gdb/")[:2]).rstrip("/") for name in members}
    return [f"/vsizip/{path.absolute()}/{name}" for name in sorted(datasets)]
