"""A static SpatioTemporal Asset Catalog (STAC 1.1) of a build's depth rasters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely

from raingrid.spatial.crs import LONLAT, transform_bounds
from raingrid.spatial.grid import Grid
from raingrid.storage.json_files import write_json
from raingrid.storage.rasters import Band, affine

_VERSION = "1.1.0"
_PROJECTION = "https://stac-extensions.github.io/projection/v2.0.0/schema.json"
_COG = "image/tiff; application=geotiff; profile=cloud-optimized"
_NUMBERS = ("return_period", "recurrence_interval")


@dataclass(frozen=True)
class Item:
    """The rasters for one climate, by their place in the build, and the tags that they share."""

    name: str
    tags: Mapping[str, str]
    bands: Mapping[str, Band]


def write_catalogue(
    directory: Path,
    grid: Grid,
    items: Sequence[Item],
    years: tuple[int, int],
    attribution: Sequence[str],
) -> None:
    """Write stac/catalog.json and its items. Links are relative, so the build can be moved."""
    folder, tags = directory / "stac", items[0].tags
    folder.mkdir(exist_ok=True)
    summary = f"Design rainfall depths by the {tags['method']} method, from {tags['period']}"
    if "flags" in tags:
        summary += f". Every depth is flagged {tags['flags'].replace(';', ', ')}"
    links = [_link("item", f"./{item.name}.json", "application/geo+json") for item in items]
    catalogue = {
        "type": "Catalog",
        "stac_version": _VERSION,
        "id": f"raingrid-{tags['build_id']}",
        "description": "\n\n".join([summary, *attribution]),
        "links": [_link("root", "./catalog.json"), *links],
    }
    write_json(catalogue, folder / "catalog.json")
    for item in items:
        write_json(_feature(item, grid, years), folder / f"{item.name}.json", indent=None)


def _link(relation: str, href: str, media_type: str = "application/json") -> dict[str, str]:
    return {"rel": relation, "href": href, "type": media_type}


def _feature(item: Item, grid: Grid, years: tuple[int, int]) -> dict[str, Any]:
    has_code = grid.crs.startswith("EPSG:")
    return {
        "type": "Feature",
        "stac_version": _VERSION,
        "stac_extensions": [_PROJECTION],
        "id": item.name,
        **_footprint(grid),
        "properties": {
            "title": f"Design rainfall: {item.tags['climate']}",
            "datetime": None,
            "start_datetime": f"{years[0]:04}-01-01T00:00:00Z",
            "end_datetime": f"{years[1]:04}-12-31T23:59:59Z",
            "gsd": grid.cell_m,
            **({"proj:code": grid.crs} if has_code else {"proj:code": None, "proj:wkt2": grid.crs}),
            "proj:shape": grid.shape,
            "proj:transform": affine(grid)[:6],
            **{f"raingrid:{name}": text for name, text in item.tags.items()},
        },
        "links": [_link("root", "./catalog.json"), _link("parent", "./catalog.json")],
        "assets": {Path(name).stem: _asset(name, band) for name, band in item.bands.items()},
    }


def _footprint(grid: Grid) -> dict[str, Any]:
    """Across the antimeridian, west exceeds east and the shape is cut (RFC 7946, 3.1.9 and 5.2)."""
    edges = transform_bounds(grid.bounds_m, grid.crs, LONLAT)
    west, south, east, north = (round(edge, 5) for edge in edges)
    shape = shapely.box(west, south, min(east, 180), north)
    if east > 180:
        east = round(east - 360, 5)
        shape = shapely.MultiPolygon([shape, shapely.box(-180, south, east, north)])
    return {"bbox": [west, south, east, north], "geometry": shapely.geometry.mapping(shape)}


def _asset(name: str, band: Band) -> dict[str, Any]:
    return {
        "href": f"../{name}",
        "type": _COG,
        "title": band.description,
        "roles": ["data"],
        "data_type": "float32",
        "nodata": "nan",
        "unit": band.units,
        "raingrid:duration": band.tags["duration"],
        **({"raingrid:flags": band.tags["flags"]} if band.flags else {}),
        **{f"raingrid:{key}": float(band.tags[key]) for key in _NUMBERS},
    }
