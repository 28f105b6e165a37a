"""A build's parameter rasters, read a window at a time."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from raingrid.methods.model import DepthModel
from raingrid.spatial.grid import Grid
from raingrid.storage.rasters import read_grid, read_window

_TILE_CELLS = 512


class Parameters:
    """Rasters on one grid, by name: ``rmed`` is parameters/rmed.tif."""

    def __init__(self, files: Mapping[str, Path]) -> None:
        self.files = dict(files)

    @classmethod
    def among(cls, build_files: Mapping[str, Path]) -> "Parameters":
        """Those among files that are named by their place in a build."""
        return cls(
            {
                Path(name).stem: build_files[name]
                for name in build_files  # a stage depends on every file that it looks up
                if name.startswith("parameters/") and name.endswith(".tif")
            }
        )

    @cached_property
    def grid(self) -> Grid:
        return read_grid(next(iter(self.files.values())))

    def coarsened(
        self, most_cells: int, values_of: Callable[[Grid], np.ndarray]
    ) -> tuple[Grid, np.ndarray]:
        """A grid of about so many cells or fewer, and the values at its centres.

        ``values_of`` gives a window's values, with rows and columns as the last two axes.
        """
        fine = self.grid
        # Odd, so that each coarse centre is a fine one.
        step = math.ceil(math.sqrt(fine.rows * fine.columns / most_cells)) | 1
        rows, columns = (math.ceil(cells / step) for cells in fine.shape)
        covering = fine.window(0, 0, rows * step, columns * step)
        bands: dict[float, list[np.ndarray]] = {}
        for tile in covering.tiles(step * math.ceil(_TILE_CELLS / step)):
            centres = values_of(tile)[..., step // 2 :: step, step // 2 :: step]
            bands.setdefault(tile.north_m, []).append(centres.astype(np.float32))
        coarse = replace(fine, cell_m=fine.cell_m * step, rows=rows, columns=columns)
        return coarse, np.block(list(bands.values()))

    def read(self, window: Grid, names: Iterable[str]) -> dict[str, np.ndarray]:
        """NaN where there is no value, and past the edges of the grid."""
        return {name: read_window(self.files[name], window).astype(float) for name in names}

    def depths_mm(
        self, window: Grid, model: DepthModel, duration_min: float, return_period: float
    ) -> np.ndarray:
        """A window's depths, from its parameters and the halo that the smoothing needs."""
        fields = self.read(window.padded(1), model.parameters)
        return model.depth_mm(fields, duration_min, return_period)[1:-1, 1:-1]
