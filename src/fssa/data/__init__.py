"""Users' data files: text tables, spreadsheets, NetCDF, rasters and GIS vectors.

`quantities` is the table of all that can be read. `formats.open_dataset` opens any file as a
`Dataset` of lazy xarray variables. From there, `records` reads values in time, and a `Source`
places the variables on a map or a flowline, where a `Layer` reads the part around the glacier.

Where a reader takes `path` and `content`, it names `path` in messages and reads `content`, which is
the same file or its unzipped copy.
"""
