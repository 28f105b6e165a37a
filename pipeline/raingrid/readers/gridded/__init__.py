"""Gridded rainfall: NetCDF, Zarr and dated GeoTIFFs."""
