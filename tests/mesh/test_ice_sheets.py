"""Cell sizes, separate bodies of ice, and polar grids."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Proj
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

import fssa
from fssa.case import Case
from fssa.errors import InputError
from fssa.mesh.observed_speed import observed_speed
from fssa.simulation.default_sea import footprint_of_case, with_default_sea
from fssa.simulation.glacier import Glacier


def gridded(path, x, y, crs=None, **fields):
    """From km, with velocities in m/yr and heights in m."""
    variables = {
        name: (("y", "x"), values, {"units": "m/yr" if name[0] == "v" else "m"})
        for name, values in fields.items()
    }
    axes = {name: (name, 1000.0 * along, {"units": "m"}) for name, along in (("x", x), ("y", y))}
    xr.Dataset(variables, axes, {"crs": crs} if crs else {}).to_netcdf(path)
    return {"kind": "file", "path": path}


def meshed(geometry, mesh, **keys):
    case = Case.model_validate(
        {"geometry": geometry, "mesh": mesh | {"nz": 2}, "time": {"end": 0}} | keys
    )
    return with_default_sea(case, footprint_of_case(case))


def edge_lengths(footprint):
    return np.linalg.norm(np.diff(footprint.points[footprint.edges], axis=1), axis=(1, 2))


@pytest.mark.parametrize("size", [0.067, 0.075, 0.08, 0.2])
def test_a_real_glacier_has_cells_of_the_size_asked_for(test_data, size):
    path = next((test_data / "data/midtre_lovenbreen").glob("*.csv"))
    _, footprint = meshed({"kind": "file", "path": path}, {"size": size})
    assert edge_lengths(footprint).mean() == pytest.approx(size, rel=0.07)


@pytest.mark.parametrize("size", [1.0, 1.4, 2.0])
def test_fast_ice_has_smaller_cells(tmp_path, size):
    x, y = np.meshgrid(np.arange(101.0), np.arange(81.0))
    fields = {"bed": 1000 - x, "thickness": 500 + 0 * x, "v": 500 * np.exp(-(((y - 40) / 10) ** 2))}
    geometry = gridded(tmp_path / "basin.nc", x[0], y[:, 0], **fields)
    mesh = {"size": 8, "refine": {"faster_than": "100 m/yr", "size": size}}
    _, footprint = meshed(geometry, mesh, calibration={"surface_speed": {"path": geometry["path"]}})
    across = np.abs(footprint.points[footprint.edges].mean(axis=1)[:, 1] - 40)
    assert edge_lengths(footprint)[across < 12].mean() == pytest.approx(size, rel=0.15)
    assert edge_lengths(footprint)[across > 32].mean() == pytest.approx(8, rel=0.15)
    with pytest.raises((InputError, ValueError), match=r"needs calibration.surface_speed"):
        meshed(geometry, mesh)


@pytest.mark.parametrize("has_outline", [False, True])
def test_two_glaciers_stay_apart_on_cells_wider_than_their_gap(tmp_path, has_outline):
    x, y = np.meshgrid(np.arange(200) / 20, np.arange(100) / 20)
    is_ice = (x > 0.5) & (x < 8) & (np.abs(x - 5.075) > 0.05) & (np.abs(y - 2.25) < 1.75)
    geometry = gridded(
        tmp_path / "two.nc", x[0], y[:, 0], bed=2000 - 100 * y, thickness=100.0 * is_ice
    )
    if has_outline:
        rings = (
            f"{a},0.5\n{b},0.5\n{b},4\n{a},4\n{a},0.5\n" for a, b in ((0.5, 5.025), (5.125, 8))
        )
        (path := tmp_path / "outline.csv").write_text("x_km,y_km\n" + ",\n".join(rings))
        geometry["outline"] = path
    case, footprint = meshed(geometry, {"size": 0.4})
    has_ice = footprint.has_ice(case.geometry)
    ends = footprint.edges[has_ice[footprint.edges].all(axis=1)].T
    graph = sparse.csr_array((np.ones(ends.shape[1]), ends), (len(has_ice),) * 2)
    body = connected_components(graph, directed=False)[1]
    volumes = np.bincount(body, footprint.vertex_areas * has_ice * footprint.geometry.thickness)
    assert sorted(volumes[volumes > 0]) == pytest.approx([1.0, 1.57][not has_outline :], rel=0.04)
    assert any("lie apart" in warning for warning in footprint.warnings) != has_outline


@pytest.fixture(scope="module")
def polar(tmp_path_factory):
    """A tilted slab near the pole, where the grid's cells are 5 % too small, and UTM is turned."""
    x, y = np.meshgrid(np.arange(-700, -599, 4.0), np.arange(-300, -219, 4.0))
    fields = {"bed": 1000 - 5 * (x + 700), "thickness": 500 + 0 * x, "vx": 30 + 0 * x, "vy": 0 * x}
    return gridded(
        tmp_path_factory.mktemp("polar") / "slab.nc", x[0], y[:, 0], "EPSG:3031", **fields
    )


def test_a_polar_data_set_keeps_its_coordinates_and_has_true_areas(polar, tmp_path):
    case = {
        "geometry": polar,
        "mesh": {"size": 10, "nz": 2, "refine": {"x": [-660, -640], "y": [-270, -250], "size": 4}},
        "boundary": {"sides": "inflow", "velocity": {"path": polar["path"]}},
        "sliding": {"kind": "linear", "coefficient": 1},
        "time": {"dt": 0.01, "end": 0.01},
        "output": {"netcdf": True},
    }
    result, projection = fssa.run(case, tmp_path), Proj("EPSG:3031")
    surface, snapshots = result.surface, pd.read_csv(tmp_path / "snapshots.csv")
    for table in (surface, snapshots):
        assert table[["x_km", "y_km"]].agg(["min", "max"]).to_numpy().ravel() == pytest.approx(
            [-700, -300, -600, -220], abs=0.01
        )
    assert len(surface.query("abs(x_km + 650) < 10 and abs(y_km + 260) < 10")) > 20
    west = surface.query("x_km < -699.9")[["ux_km_per_yr", "uy_km_per_yr"]].to_numpy()
    assert west == pytest.approx(np.tile([0.03, 0], (len(west), 1)), abs=2e-4)
    scale = projection.get_factors(*projection(-650e3, -260e3, inverse=True)).areal_scale
    assert result.steps["area"][0] == pytest.approx(100 * 80 / scale, rel=2e-3)
    fields = xr.load_dataset(tmp_path / "fields.nc")
    assert np.isin(xr.load_dataset(polar["path"])["x"], fields["x"]).all()


def test_observed_components_turn_with_the_mesh(polar):
    case, footprint = meshed(
        polar, {"size": 10}, calibration={"surface_speed": {"path": polar["path"]}}
    )
    found = observed_speed(case.calibration.surface_speed, case.geometry, footprint)
    moved = footprint.for_users(found.points + found.velocities) - footprint.for_users(found.points)
    assert moved / np.linalg.norm(moved, axis=1)[:, None] == pytest.approx(
        np.tile([1, 0], (len(moved), 1)), abs=1e-3
    )


@pytest.mark.parametrize("ocean", [None, False])
def test_greenland_has_the_area_and_the_balance_of_its_data(test_data, ocean):
    topography, climate, speeds = (
        next((test_data / "data/greenland").glob(f"*{part}*")) for part in ("TOPO", "MAR", "VEL")
    )
    glacier = Glacier(
        *meshed(
            {"kind": "file", "path": topography},
            {"size": 32, "refine": {"faster_than": "100 m/yr", "size": 16}},
            ocean=ocean,
            mass_balance={"kind": "file", "path": climate},
            calibration={"surface_speed": {"path": speeds}},
        )
    )
    data, footprint = xr.load_dataset(topography), glacier.footprint
    labels = ndimage.label(data["H_ice"] > 0)[0]
    pixels = data["area"] * (labels == np.bincount(labels[labels > 0]).argmax())
    areas = footprint.vertex_areas * footprint.has_ice(glacier.case.geometry)
    assert areas.sum() == pytest.approx(float(pixels.sum()), rel=0.02)
    if ocean is False:  # Dry straits let in the islands' specks of ice, but not Ellesmere's.
        return
    balance = float((pixels * xr.load_dataset(climate, decode_times=False)["smb"]).sum()) / 910e3
    assert areas @ glacier.balance.annual(footprint.surface, 0) == pytest.approx(balance, rel=0.05)
