"""Rough glaciers from public data, which the first release got wrong."""

import numpy as np
import pytest
import rasterio
import xarray
from cases import simulation
from rasterio.windows import Window

import fssa

COARSE = {"mesh": {"nx": 12, "nz": 4}}


@pytest.fixture
def aletsch(test_data):
    return {
        "geometry": {"kind": "file", "path": test_data / "data/aletsch/aletsch.nc"},
        "mesh": {"nx": 25, "nz": 4},
        "physics": {"rate_factor": 78},
    }


@pytest.mark.parametrize("coupling", ["fssa", "symmetric"])
def test_aletsch_slides_without_making_ice_or_stalling(coupling, aletsch, tmp_path):
    keys = {"sliding": {"kind": "linear", "coefficient": 4}, "scheme": {"coupling": coupling}}
    result = fssa.run(aletsch | keys | {"time": {"dt": 0.5, "end": 2}}, tmp_path)
    assert result.status == "completed"
    assert np.ptp(result.steps["volume"] - result.steps["boundary_flux"].cumsum()) < 1e-10
    assert result.steps["iterations"].max() <= 60


def test_the_iterative_solver_is_as_close_as_it_says(aletsch):
    model, paper = (
        simulation(aletsch, COARSE, solver=solver)
        for solver in ({}, {"method": "picard", "tolerance": 1e-8})
    )
    ours, truth = (m.stokes.solve(m.start.geometry)[:, :-1] for m in (model, paper))
    assert np.linalg.norm(ours - truth) < 1e-5 * np.linalg.norm(truth)


def test_aletsch_melts_away_with_no_step_given(aletsch, tmp_path):
    balance = {"kind": "elevation", "equilibrium_line": 4.5, "gradient": 0.007}
    case = aletsch | COARSE | {"mass_balance": balance, "time": {"end": 100}}
    steps = fssa.run(case, tmp_path).steps
    assert steps["area"].iloc[-1] == 0
    assert steps["ice_made"].abs().sum() < 1e-10 * steps["volume"].iloc[0]


def cut_aletsch(data, folder):
    with xarray.open_dataset(data / "aletsch/aletsch.nc") as whole:
        whole.sel(x=slice(422e3, 430.5e3), y=slice(5144e3, 5153e3)).to_netcdf(folder / "cut.nc")
    return {"path": folder / "cut.nc", "length_unit": "m"}


def cut_hintereisferner(data, folder):
    window = Window(85, 40, 90, 95)
    with rasterio.open(data / "hintereisferner/RGI60-11.00897_thickness.tif") as whole:
        part = {"width": 90, "height": 95, "transform": whole.window_transform(window)}
        with rasterio.open(folder / "cut.tif", "w", **(whole.profile | part)) as cut:
            cut.write(whole.read(window=window))
    return {"surface": data / "hintereisferner/hef_srtm.tif", "thickness": folder / "cut.tif"}


@pytest.mark.parametrize("cut", [cut_aletsch, cut_hintereisferner])
def test_a_cut_glacier_takes_in_no_ice_for_a_century(cut, test_data, tmp_path):
    line = {"times": [2000, 2100], "values": [2.9, 3.1]}
    case = {
        "geometry": {"kind": "file"} | cut(test_data / "data", tmp_path),
        "mesh": {"nx": 10, "nz": 4},
        "boundary": {"sides": "outflow"},
        "mass_balance": {"kind": "elevation", "equilibrium_line": line, "gradient": 0.007},
        "time": {"start": 2000, "end": 2100},
    }
    result = fssa.run(case, tmp_path / "out")
    steps = result.steps
    assert result.status == "completed"
    assert not steps["boundary_inflow"].any()
    assert (steps["boundary_flux"] < 0).all()
    gains = steps["applied_balance"] + steps["boundary_flux"]
    assert np.diff(steps["volume"]) == pytest.approx(gains[1:], abs=1e-11)


def test_the_perlin_glacier_keeps_its_snow_in_long_steps(test_data, tmp_path):
    case = {
        "geometry": {"kind": "file", "path": test_data / "data/perlin.csv"},
        "mesh": {"nx": 100, "nz": 4},
        "sliding": {"kind": "linear", "column": "C"},
        "mass_balance": {"kind": "column"},
        "scheme": {"euler": "backward"},
        "time": {"dt": 20, "end": 400},
    }
    case["geometry"]["minimum_thickness"] = 0.01
    result = fssa.run(case, tmp_path)
    assert result.status == "completed"
    assert result.steps["volume"].iloc[-1] == pytest.approx(0.6134, abs=1e-4)
