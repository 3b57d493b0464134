"""fields.nc lies on the grid of the data."""

import numpy as np
import pytest
import xarray
from geodata import moved, save_netcdf

import fssa


def assert_on_the_grid_of(path, size, folder):
    case = {
        "geometry": {"kind": "file", "path": path},
        "mesh": {"size": size, "nz": 2},
        "ocean": False,
        "time": {"end": 0},
        "output": {"netcdf": True},
    }
    fssa.run(case, folder)
    with xarray.open_dataset(path) as data, xarray.open_dataset(folder / "fields.nc") as fields:
        same = data["H_ice"].sel(xc=fields["x"] / 1000, yc=fields["y"] / 1000)
        ours = fields["thickness"][0].fillna(0)
        assert fields["crs"].attrs["grid_mapping_name"] == "polar_stereographic"
        assert float(abs(ours - same).sum() / same.sum()) < 0.1
        assert float(ours.sum()) == pytest.approx(float(data["H_ice"].sum()), rel=0.02)


def test_a_polar_grid_in_kilometres_with_longitudes_and_latitudes(tmp_path):
    xc, yc = np.arange(-160, 161, 16.0), np.arange(-2200, -1799, 16.0)
    x, y = np.meshgrid(xc, yc)
    ice = 2000 * np.maximum(0, 1 - (x / 130) ** 2 - ((y + 2000) / 170) ** 2)
    lon, lat = moved(1000 * x, 1000 * y, "EPSG:3413", "EPSG:4326")
    about = {"units": "m", "grid_mapping": "crs", "coordinates": "lat2D lon2D"}
    projection = {
        "grid_mapping_name": "polar_stereographic",
        "straight_vertical_longitude_from_pole": -45.0,
        "latitude_of_projection_origin": 90.0,
        "standard_parallel": 70.0,
    }
    path = save_netcdf(
        tmp_path / "topo.nc",
        xc=(["xc"], xc, {"units": "kilometers"}),
        yc=(["yc"], yc, {"units": "kilometers"}),
        crs=([], 0, projection),
        lon2D=(["yc", "xc"], lon, {"units": "degrees_east"}),
        lat2D=(["yc", "xc"], lat, {"units": "degrees_north"}),
        z_bed=(["yc", "xc"], 300 + 0 * x, about),
        H_ice=(["yc", "xc"], ice, about),
    )
    assert_on_the_grid_of(path, "25 km", tmp_path / "out")


def test_greenland(test_data, tmp_path):
    assert_on_the_grid_of(test_data / "data/greenland/GRL-16KM_TOPO-M17.nc", "64 km", tmp_path)
