"""Users' measurements of a glacier: text, NetCDF and GeoTIFF files as fields in km."""
