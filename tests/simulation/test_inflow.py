"""Sides with a given velocity."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import WEIGHT
from marine_cases import SEA
from scipy.interpolate import griddata

import fssa
from fssa.config.documents import merge
from fssa.errors import InputError

SHELF = SEA | {
    "geometry": {"kind": "slab", "length": 100, "height": 0.4, "bed_height": -2},
    "mesh": {"nx": 50, "nz": 2},
    "boundary": {"west": "inflow", "east": "outflow", "velocity": "300 m/yr"},
    "time": {"end": 1500},
}
IN_3D = {
    "geometry": {"width": 12},
    "mesh": {"nx": 25},
    "boundary": {"sides": "free_slip", "velocity": ["300 m/yr", 0]},
}


@pytest.mark.parametrize(("keys", "width"), [({}, 1), (IN_3D, 12)], ids=["flowline", "3D"])
def test_a_fed_shelf_takes_van_der_veen_s_profile(tmp_path, keys, width):
    result = fssa.run(merge(SHELF, keys), tmp_path)
    surface, last = result.surface, result.steps.iloc[-1]
    flux, stretching = 0.3 * 0.4, 1e-25 * 3.15576e7 * (900 * 9.8 * 0.1 * 1000 / 4) ** 3
    exact = (0.4**-4 + 4 * stretching * surface["x_km"] / flux) ** -0.25
    assert np.array(surface["surface_km"] - surface["base_km"]) == pytest.approx(exact, rel=0.01)
    assert np.array(surface["ux_km_per_yr"]) == pytest.approx(flux / exact, rel=0.01)
    assert last["boundary_inflow"] / last["dt_yr"] == pytest.approx(flux * width, rel=1e-9)
    assert result.steps["ice_made"].abs().max() < 1e-10
    assert result.summary["warnings"] == []


@pytest.mark.parametrize("coupling", ["multirate", "fssa"])
@pytest.mark.parametrize("width", [None, 6])
def test_a_sliding_slab_that_is_cut_out_goes_on_as_before(tmp_path, coupling, width):
    speed = WEIGHT * 0.2 * np.tan(np.radians(0.1)) / 0.01
    case = {
        "geometry": {
            "kind": "slab",
            "length": 20,
            "height": 0.2,
            "slope_degrees": 0.1,
            "width": width,
        },
        "mesh": {"nx": 10, "nz": 2},
        "physics": {"rate_factor": 1},
        "sliding": {"kind": "linear", "coefficient": 0.01},
        "boundary": {"sides": "inflow", "velocity": [speed, 0] if width else speed},
        "scheme": {"coupling": coupling},
        "time": {"dt": 2, "end": 20},
    }
    surface = fssa.run(case, tmp_path).surface
    assert np.array(surface["surface_km"] - surface["bed_km"]) == pytest.approx(0.2, rel=1e-3)
    assert np.array(surface["ux_km_per_yr"]) == pytest.approx(speed, rel=1e-3)


def test_a_bay_is_fed_along_a_band_of_its_map_and_calves_at_its_front(tmp_path):
    x, y = np.arange(41.0), np.arange(25.0)
    is_bay = (np.abs(y - 12) <= 10)[:, None] & (x >= 2)
    fields = {
        "thickness": (300.0 * (is_bay & (x < 35)), "m"),
        "bed": (np.where(is_bay, -900.0, 50), "m"),
        "u_in": (200.0 * (np.abs(y - 12) <= 4)[:, None] * (x <= 2), "m/yr"),
        "v_in": (0.0 * is_bay, "m/yr"),
    }
    variables = {
        name: (("y", "x"), values, {"units": unit}) for name, (values, unit) in fields.items()
    }
    axes = {name: (name, along, {"units": "km"}) for name, along in (("x", x), ("y", y))}
    xr.Dataset(variables, axes).to_netcdf(path := tmp_path / "bay.nc")
    case = SEA | {
        "geometry": {"kind": "file", "path": path},
        "mesh": {"size": 2.5, "nz": 2},
        "boundary": {"sides": "inflow", "velocity": {"path": path, "x": "u_in", "y": "v_in"}},
        "time": {"dt": 1, "end": 1},
    }
    result = fssa.run(case, tmp_path / "out")
    step, surface = result.steps.iloc[0], result.surface
    assert step["boundary_inflow"] == pytest.approx(0.2 * 0.3 * 9, rel=0.1)
    assert step["boundary_inflow"] - step["boundary_flux"] > 0.1
    assert surface.query("abs(y_km - 12) > 9.9")["ux_km_per_yr"].abs().max() == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"boundary": {"velocity": None}}, "boundary.velocity: goes with an `inflow` side"),
        ({"boundary": {"west": "no_slip"}}, "boundary.velocity: goes with an `inflow` side"),
        ({"boundary": {"velocity": 300}}, "Write `300 m/yr`"),
        ({"boundary": {"velocity": [0.3, 0]}}, "one value on a flowline"),
        ({"geometry": {"width": 12}}, r"`\[x, y\]` in 3D"),
    ],
)
def test_an_inflow_needs_its_velocity(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        fssa.run(merge(SHELF, keys), tmp_path)


def test_ross_flows_like_its_stations(test_data, tmp_path):
    path = test_data / "data/ross/ross.nc"
    case = {
        "geometry": {"kind": "file", "path": path},
        "mesh": {"size": 20, "nz": 2},
        "physics": {"rate_factor": {"path": path, "variable": "hardness"}},
        "boundary": {
            "sides": "inflow",
            "velocity": {"path": path, "x": "inflow_vx", "y": "inflow_vy"},
        },
        "time": {"end": 0},
    }
    surface, stations = (
        fssa.run(case, tmp_path).surface,
        pd.read_csv(path.with_name("riggs.csv")).to_numpy(),
    )
    speeds = 1000 * np.hypot(surface["ux_km_per_yr"], surface["uy_km_per_yr"])
    modelled = griddata(surface[["x_km", "y_km"]], speeds, stations[:, :2] / 1000)
    assert np.corrcoef(modelled, stations[:, 2])[0, 1] > 0.9
    # The edge of the data goes on as a front.
    assert speeds[surface["y_km"] < 1].max() > 800
