"""A made-up glacier of known volume, and ways to save it as users' files."""

import netCDF4
import numpy as np
import pyproj
import rasterio
import shapely

from fssa import Case
from fssa.config.validation import validate
from fssa.mesh.shapes import make_footprint

UTM, EAST, NORTH = "EPSG:32632", 680_000, 5_150_000
"""Here the scale of UTM is 1."""
LONG, WIDE, THICK = 1000, 600, 120
AREA = np.pi * LONG * WIDE / 1e6
VOLUME = AREA * THICK / 2000


def bed(x, y):
    return 2800 - 0.1 * (x - EAST) + 0.05 * (y - NORTH)


def thickness(x, y):
    return THICK * np.maximum(0, 1 - ((x - EAST) / LONG) ** 2 - ((y - NORTH) / WIDE) ** 2)


def surface(x, y):
    return bed(x, y) + thickness(x, y)


def moved(x, y, source, target):
    if source == target:
        return x, y
    return pyproj.Transformer.from_crs(source, target, always_xy=True).transform(x, y)


def margin(crs=UTM):
    angles = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    ring = moved(EAST + LONG * np.cos(angles), NORTH + WIDE * np.sin(angles), UTM, crs)
    return shapely.Polygon(np.column_stack(ring))


def gridded(function, crs=UTM, count=81):
    """Axes in `crs` around the glacier, and the function's values by y and x."""
    corners = moved(
        *np.meshgrid([EAST - 1600, EAST + 1600], [NORTH - 1200, NORTH + 1200]), UTM, crs
    )
    x, y = (np.linspace(along.min(), along.max(), count) for along in corners)
    return x, y[::-1], function(*moved(*np.meshgrid(x, y[::-1]), crs, UTM))


def save_raster(path, x, y, values, crs=UTM, driver="GTiff", **options):
    dx, dy = x[1] - x[0], y[1] - y[0]
    options.setdefault("transform", rasterio.Affine(dx, 0, x[0] - dx / 2, 0, dy, y[0] - dy / 2))
    with rasterio.open(
        path, "w", driver, len(x), len(y), 1, crs, dtype=values.dtype, **options
    ) as out:
        out.write(values, 1)
    return path


def raster(folder, function, crs=UTM, count=81, **options):
    path = folder / f"{function.__name__}.tif"
    return save_raster(path, *gridded(function, crs, count), crs, **options)


def save_netcdf(path, **variables):
    """Each variable is its dimensions, its values as stored, and its attributes."""
    with netCDF4.Dataset(path, "w") as dataset:
        for name, (dimensions, values, attributes) in variables.items():
            values = np.asarray(values)
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, size)
            variable = dataset.createVariable(name, values.dtype, tuple(dimensions))
            variable[...] = values
            variable.setncatts(attributes)
    return path


def case(geometry, size="150 m", **keys):
    mesh = {"size": size, "nz": 2} if isinstance(size, str) else {"nx": size, "nz": 2}
    given = {"geometry": {"kind": "file"} | geometry, "mesh": mesh, "time": {"end": 0}}
    return validate(Case, given | keys, str)


def footprint_of(read):
    return make_footprint(read.geometry, read.mesh, read.data_columns, False, read.density_ratio)


def footprint(size="150 m", **geometry):
    return footprint_of(case(geometry | {"minimum_thickness": "1 mm"}, size))


def volume(mesh):
    return mesh.vertex_areas @ (mesh.surface - mesh.bed)


def in_utm(mesh):
    """x and y of the vertices in metres."""
    return moved(*(1000 * (mesh.points + mesh.origin)).T, mesh.survey.crs or UTM, UTM)


def assert_is_the_glacier(mesh):
    x, y = in_utm(mesh)
    assert abs(volume(mesh) / VOLUME - 1) < 0.005
    assert np.abs(1000 * mesh.bed - bed(x, y)).mean() < 0.5
    assert np.abs(1000 * mesh.surface - surface(x, y)).mean() < 3
