"""Two finished builds, compared."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from raingrid.atlas.changes import ComparedBuild, compare, describe, is_compared
from raingrid.errors import InputError, writing
from raingrid.storage.digests import file_digest
from raingrid.storage.manifest import read_manifest

_COLUMNS = ["raster", "cells", "mean_percent", "lowest_percent", "highest_percent"]


@dataclass(frozen=True, repr=False)
class Changes:
    """How a new build differs from an old one. It prints as a few sentences.

    Attributes
    ----------
    summary : dict
        What a rebuild writes to changes.json.
    """

    summary: dict[str, Any]

    @property
    def gauges(self) -> pd.DataFrame:
        """One row for each gauge that was gained or lost: ``station_id`` and ``change``."""
        gauges = self.summary["gauges"]
        rows = [(gauge, change) for change in ("gained", "lost") for gauge in gauges[change]]
        return pd.DataFrame(rows, columns=["station_id", "change"])

    @property
    def depths(self) -> pd.DataFrame:
        """One row for each raster that both builds have, with its changes in percent."""
        return pd.DataFrame(self.summary["rasters"], columns=_COLUMNS)

    def save_map(self, path: str | os.PathLike[str]) -> None:
        """Draw where depths moved.

        Parameters
        ----------
        path
            The file to write. Its ending chooses PNG, PDF or SVG.

        Examples
        --------
        >>> raingrid.diff("demo/build", "demo/build").save_map("changes.png")
        """
        from raingrid.report.change_map import change_figure

        if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError("a map's name must end in .png, .pdf or .svg", path)
        if self.summary["map"] is None:
            raise InputError("no map can be drawn: the builds have no depths in common")
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        with writing(path):
            change_figure(self.summary).savefig(path, bbox_inches="tight")

    def __repr__(self) -> str:
        return "\n".join(describe(self.summary))


def diff(old: str | os.PathLike[str], new: str | os.PathLike[str]) -> Changes:
    """Compare two builds: the gauges and annual maxima gained and lost, and where depths moved.

    Parameters
    ----------
    old, new
        The two builds' folders, or zips with depth rasters. Their methods and grids may differ.

    Returns
    -------
    Changes
        Tables of the gauges and depths, a summary, and a map that can be saved.

    Examples
    --------
    >>> changes = raingrid.diff("demo/build", "demo/build")
    >>> len(changes.gauges), float(changes.depths["highest_percent"].max())
    (0, 0.0)
    """
    return Changes(compare(_side(old), _side(new)))


def _side(directory: str | os.PathLike[str]) -> ComparedBuild:
    folder, manifest = read_manifest(directory, depths=True)
    if "depths" not in manifest["stages"]:
        raise InputError(f"this build stopped after {manifest.get('until')}; finish it", directory)
    files = {name: folder / name for name in manifest["files"] if is_compared(name)}
    for name, path in list(files.items()):
        if path.is_file() and file_digest(path) == manifest["files"][name]:
            continue
        del files[name]
        if name != "maxima.csv":  # which the rest of the comparison can do without
            raise InputError("this file is missing or was edited; build again to restore it", path)
    return ComparedBuild(manifest["build_id"], files)
