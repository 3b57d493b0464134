"""Readers of users' data files: text tables, spreadsheets, NetCDF, rasters and GIS vectors.

`formats` reads any file into a `Table`. A `Source` identifies its columns, units and coordinate
reference system (CRS). A `Layer` is one quantity of a source, and reads the part around the glacier
into a `Field`, which interpolates it.

Where a reader takes `path` and `content`, it names `path` in messages and reads `content`, which is
the same file or its unzipped copy.
"""
