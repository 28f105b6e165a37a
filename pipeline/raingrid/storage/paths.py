"""From the paths that a user gives to the files that they stand for."""

import glob
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from raingrid.errors import InputError
from raingrid.storage.manifest import STATE_FOLDER

PARTS = ".parts"  # after a file's name, for a folder that the file refers to

_SYSTEM_FILES = {"thumbs.db", "desktop.ini", "__macosx"}
# Endings of the files that GDAL reads along with a data file: after its whole name, or its stem.
_AFTER_NAME = (".aux.xml", ".ovr", ".msk", "-wal")
_AFTER_STEM = (".prj", ".wld", ".aux", ".hdr")
_AFTER_STEM_OF = {
    ".shp": (".dbf", ".shx", ".cpg", ".qix", ".sbn", ".sbx", ".qpj", ".shp.xml"),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".tif": (".tfw", ".tifw"),
    ".tiff": (".tfw", ".tiffw"),
    ".bil": (".blw", ".stx"),
    ".png": (".pgw",),
    ".jp2": (".j2w",),
    ".sdat": (".sgrd", ".mgrd"),
    ".rst": (".rdc", ".ref"),
    ".grd": (".gri",),
    ".csv": (".csvt",),
}


def expand(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The data files at each path, which is a file, a folder or a glob, in order and once each.

    Folders are searched to any depth. Hidden files, builds, a spreadsheet's lock files and
    sidecars such as a shapefile's .dbf are left out, unless they are named in full.
    """
    found: dict[Path, None] = {}
    for path in map(Path, paths):
        found.update(dict.fromkeys([path] if _is_dataset(path) else _search(path)))
    return list(found)


def link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except FileExistsError:  # Windows cannot remove a link while its file is open
        if not source.samefile(target):
            target.unlink()
            link_or_copy(source, target)
    except OSError:
        if target.parent.is_dir():  # a file system without hard links
            shutil.copy2(source, target)
        else:
            target.parent.mkdir(parents=True)
            link_or_copy(source, target)


def remove(path: Path) -> None:
    """Delete a file or folder of the cache, as far as the system allows."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


def names_in(folder: str) -> set[str] | None:
    """In lower case. None if the folder cannot be listed."""
    try:
        return {name.lower() for name in os.listdir(folder or ".")}  # noqa: PTH208
    except OSError:
        return None


def parts(path: Path, listing: Callable[[str], set[str] | None] = names_in) -> list[Path]:
    """The files whose content decides what is read from this path, such as a VRT's sources.

    For many files, give ``names_in`` with a cache as the ``listing``.
    """
    found, waiting = {path: None}, [path]
    while waiting:
        for other in _direct_companions(waiting.pop(), listing):
            if other not in found:
                found[other] = None
                waiting.append(other)
    return [part for part in found if not part.is_dir()]


def _is_dataset(path: Path) -> bool:
    if not path.is_dir():
        return path.exists()
    return path.suffix.lower() in (".gdb", ".zarr") or (path / "hdr.adf").exists()


def _search(path: Path) -> list[Path]:
    if path.is_dir():
        files = list(_walk(path, frozenset()))
        if not files:
            raise InputError("this folder holds no data files", path)
    else:
        files = [file for match in _matches(path) for file in _files_at(match, frozenset())]
        if not files:
            is_pattern = any(mark in str(path) for mark in "*?[")
            raise InputError("no file matches" if is_pattern else "no such file or folder", path)
    sidecars = {name for file in files for name in _sidecar_names(file)}
    return [file for file in files if str(file) not in sidecars]


def _matches(pattern: Path) -> list[Path]:
    # The folders that exist are taken as they are, as their names may hold [ or ].
    root = next(parent for parent in pattern.parents if parent.is_dir())
    names = glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    return [root / name for name in sorted(names)]


def _walk(folder: Path, above: frozenset[Path]) -> Iterator[Path]:
    real = folder.resolve()
    if real in above:  # a link back up the tree
        return
    try:
        entries = sorted(folder.iterdir(), key=str)
    except OSError as error:
        raise InputError(f"cannot list this folder: {error.strerror}", folder) from error
    for entry in entries:
        yield from _files_at(entry, above | {real})


def _files_at(path: Path, above: frozenset[Path]) -> Iterator[Path]:
    name = path.name.lower()
    if name.startswith((".", "~$")) or name.endswith(("~", ".gpkg-shm")) or name in _SYSTEM_FILES:
        return
    if _is_dataset(path):
        yield path
    elif not path.is_dir():
        raise InputError("this link points to nothing", path)
    elif not (path / STATE_FOLDER).exists():
        yield from _walk(path, above)


def _sidecar_names(path: Path) -> list[str]:
    name, suffix = str(path), path.suffix
    stem = name.removesuffix(suffix)
    if suffix.lower() in _AFTER_STEM:
        return []
    endings = (*_AFTER_STEM, *_AFTER_STEM_OF.get(suffix.lower(), ()))
    names = [name + ending for ending in _AFTER_NAME]
    return names + [stem + case for ending in endings for case in (ending, ending.upper())]


def _direct_companions(path: Path, listing: Callable[[str], set[str] | None]) -> list[Path]:
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    names, folder = _sidecar_names(path), str(path).removesuffix(path.name)
    if (beside := listing(folder)) is not None:  # much quicker than asking for each name
        names = [name for name in names if name[len(folder) :].lower() in beside]
    if path.suffix.lower() == ".vrt":
        names += _vrt_sources(path)
    return [Path(name) for name in names if os.access(name, os.F_OK)]


def _vrt_sources(path: Path) -> list[str]:
    try:
        root = ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, OSError):
        return []  # its reader says what is wrong with it
    sources = []
    for element in root.iter():
        if element.tag in ("SourceFilename", "SourceDataset", "SrcDataSource") and element.text:
            beside = any(k.lower() == "relativetovrt" and v == "1" for k, v in element.items())
            source = (path.parent if beside else Path.cwd()) / _file_in(element.text)
            sources.append(os.path.normpath(source))
    return sources


def _file_in(source: str) -> str:
    """The file behind a GDAL name.

    >>> _file_in('NETCDF:"dem.nc":height'), _file_in("/vsizip/tiles.zip/north.tif")
    ('dem.nc', 'tiles.zip')
    """
    if source.count('"') == 2:
        return source.split('"')[1]
    if source.startswith("/vsizip/") and ".zip" in source:
        return source[len("/vsizip/") : source.index(".zip") + len(".zip")].lstrip("{")
    return source.strip().removeprefix("/vsigzip/")
