"""The fitted world maps, and the file that holds them."""

import json
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Self

import numpy as np

MAPS_PATH = Path(__file__).with_name("world.npz")
# Nodes run from 90 degrees north to 90 south, and east from Greenwich.
NODES_A_DEGREE = 2
SHAPE = (180 * NODES_A_DEGREE + 1, 360 * NODES_A_DEGREE)


@dataclass(frozen=True)
class WorldMaps:
    """Each quantity is its map, plus a slope times each of its predictors.

    The map ``NAME_error`` is the logarithm of the standard error of the quantity ``NAME``.
    """

    layer: Callable[[str], np.ndarray]
    slopes: Mapping[str, Mapping[str, float]]

    @classmethod
    def open(cls, path: Path) -> Self:
        """A map is read when it is first needed."""
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read("header.json"))

        @cache
        def layer(name: str) -> np.ndarray:
            with np.load(path) as stored:
                counts = stored[name].cumsum(axis=1, dtype=np.float32)
            return counts * np.float32(header["resolutions"][name])

        return cls(layer, header["slopes"])

    @cached_property
    def rainfall_spread(self) -> np.ndarray:
        """The standard deviation of log annual rainfall at each node and eight others, 1° apart."""
        layer, steps = self.layer("log_annual_rainfall"), (-NODES_A_DEGREE, 0, NODES_A_DEGREE)
        rows = [(np.arange(SHAPE[0]) + step).clip(0, SHAPE[0] - 1) for step in steps]
        return np.std([np.roll(layer[own], step, axis=1) for own in rows for step in steps], axis=0)

    def save(self, path: Path, resolutions: Mapping[str, float]) -> None:
        """Each map is rounded to its resolution, and stored as differences, which compress well."""
        header = {"slopes": self.slopes, "resolutions": resolutions}
        with zipfile.ZipFile(path, "w", zipfile.ZIP_BZIP2) as archive:
            with archive.open("header.json", "w") as file:
                file.write(json.dumps(header, indent=1).encode())
            for name, resolution in resolutions.items():
                counts = np.round(self.layer(name) / resolution)
                with archive.open(f"{name}.npy", "w") as file:
                    np.save(file, np.diff(counts, axis=1, prepend=0).astype(np.int16))


def bilinear(lon: np.ndarray, lat: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A function that reads a world map at these positions. It gives NaN at an invalid one."""
    valid = np.isfinite(lon) & (np.abs(lat) <= 90)
    down = (90 - np.where(valid, lat, 0)) * NODES_A_DEGREE
    across = np.where(valid, lon, 0) * NODES_A_DEGREE
    row, column = np.minimum(down.astype(int), SHAPE[0] - 2), np.floor(across).astype(int)
    down, across = np.where(valid, down - row, np.nan), across - column
    corners = [
        ((row + south) * SHAPE[1] + (column + east) % SHAPE[1], row_weight * column_weight)
        for south, row_weight in enumerate((1 - down, down))
        for east, column_weight in enumerate((1 - across, across))
    ]
    return lambda layer: np.asarray(sum(layer.take(node) * weight for node, weight in corners))
