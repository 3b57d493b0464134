"""Gridded files: NetCDF, GeoTIFF and ESRI ASCII grids."""
