"""The land that an atlas is wanted for, in a projection that suits it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import ArrayLike

from raingrid.download.mirror import Mirror
from raingrid.errors import InputError
from raingrid.init.choices import suitable_cell_m
from raingrid.readers.vectors import read_layers, reprojected
from raingrid.spatial.crs import LONLAT, suitable_crs, transform
from raingrid.storage.paths import expand
from raingrid.writers.vectors import write_features

Corner = tuple[int, int]  # latitude and longitude of the south-west corner of a one-degree square

BOUNDARY = "boundary.gpkg"
_WIDEST_M = 12_000_000  # Eurasia is a little less
_TOLERANCE_M = 250  # of the outline that distances are measured from
_SQUARE_RADIUS_KM = 100  # no part of a one-degree square is this far from its centre


@dataclass(frozen=True)
class Region:
    """Held in the grid's own CRS, where the 180th meridian is no seam."""

    name: str
    outline: shapely.Geometry
    crs: str

    @classmethod
    def of(cls, name: str, layers: Sequence[gpd.GeoDataFrame]) -> "Region":
        """All the polygons of some layers, each in any CRS."""
        lon, lat = np.hstack([_vertices(layer) for layer in layers])
        # Thinned, so that a ragged coast weighs no more than a straight border.
        crs = suitable_crs(*np.unique(np.round([lon, lat], 1), axis=1))
        if np.ptp(transform(lon, lat, LONLAT, crs), axis=1).max() > _WIDEST_M:
            raise InputError(f"{name} is too wide for one map; fetch it a continent at a time")
        shapes = np.concatenate([reprojected(layer, crs).geometry.to_numpy() for layer in layers])
        return cls(name, shapely.union_all(shapes), crs)

    @classmethod
    def from_file(cls, path: Path) -> "Region":
        return cls.of(path.stem, list(read_layers(expand([path])).values()))

    @property
    def centre(self) -> tuple[float, float]:
        """Longitude and latitude."""
        middle = self.outline.centroid
        lon, lat = transform([middle.x], [middle.y], self.crs, LONLAT)
        return float(lon[0]), float(lat[0])

    @property
    def cell_m(self) -> int:
        west, south, east, north = self.outline.bounds
        return suitable_cell_m(east - west, north - south)

    def is_near(self, lon: ArrayLike, lat: ArrayLike, margin_km: float) -> np.ndarray:
        """Which places are in the region, or within a margin of it."""
        easting, northing = transform(lon, lat, LONLAT, self.crs)
        near = np.isfinite(easting)
        places = shapely.points(easting[near], northing[near])
        near[near] = shapely.dwithin(self._plain_outline, places, 1000 * margin_km)
        return near

    def degree_squares(self, margin_km: float) -> list[Corner]:
        """The squares that hold any of the region, or of a margin round it."""
        lat, lon = np.mgrid[-90:90, -180:180].reshape(2, -1)
        # By their centres first, as the far side of the Earth has no true shape on the map.
        near = self.is_near(lon + 0.5, lat + 0.5, margin_km + _SQUARE_RADIUS_KM)
        lat, lon = lat[near], lon[near]
        ring = np.add.outer(lon, [0, 1, 1, 0]), np.add.outer(lat, [0, 0, 1, 1])
        squares = shapely.polygons(np.stack(transform(*ring, LONLAT, self.crs), axis=-1))
        touched = shapely.dwithin(self._plain_outline, squares, 1000 * margin_km)
        return list(zip(lat[touched].tolist(), lon[touched].tolist(), strict=True))

    def save(self, mirror: Mirror) -> None:
        write = partial(write_outline, shapely.get_parts(self.outline), self.crs, BOUNDARY)
        mirror.derive(BOUNDARY, [], write, self.crs, self.outline.wkb_hex)

    @cached_property
    def _plain_outline(self) -> shapely.Geometry:
        outline = self.outline.simplify(_TOLERANCE_M)
        shapely.prepare(outline)
        return outline


def _vertices(layer: gpd.GeoDataFrame) -> np.ndarray:
    """A row of longitudes and a row of latitudes."""
    points = shapely.get_coordinates(layer.geometry.to_numpy())
    return np.array(transform(points[:, 0], points[:, 1], layer.crs.to_wkt(), LONLAT))


def longitude_span(lon: ArrayLike) -> tuple[float, float]:
    """West and east, the short way round. Across the 180th meridian, west is the greater.

    >>> longitude_span([10, -5, 3]), longitude_span([179, -178, 172])
    ((-5, 10), (172, -178))
    """
    ordered = np.unique(lon)
    widest_gap = np.diff(ordered, append=ordered[0] + 360).argmax()
    return ordered[(widest_gap + 1) % len(ordered)].item(), ordered[widest_gap].item()


def write_outline(polygons: np.ndarray, crs: str, name: str, path: Path) -> None:
    """A GeoPackage that will be known by ``name``, which its layer therefore takes."""
    write_features(gpd.GeoDataFrame(geometry=polygons, crs=crs), path.with_name(name))
    path.with_name(name).replace(path)
