"""Maps of the rate factor, the surface temperature and the geothermal flux."""

import numpy as np
import pytest
import xarray as xr
from cases import WEIGHT

import fssa
from fssa.config.documents import merge
from fssa.errors import InputError

SLAB = {
    "geometry": {"kind": "slab", "length": 400, "width": 300, "height": 0.5},
    "mesh": {"nx": 8, "nz": 4},
    "time": {"end": 0},
}
X = np.linspace(0, 400, 9)


def saved(folder, name, values, unit, years=None):
    """A map that varies along x."""
    axes = {"x": ("x", X, {"units": "km"}), "y": ("y", [0.0, 150, 300], {"units": "km"})}
    field = xr.DataArray(
        np.tile(values, (3, 1)), dims=("y", "x"), attrs={"units": unit} if unit else {}
    )
    if years:
        axes["time"] = (
            "time",
            365.0 * np.array(years),
            {"units": "days since 2000-01-01", "calendar": "365_day"},
        )
        field = xr.concat([field.copy(data=field + k) for k in (0, 10)], "time")
    xr.Dataset({name: field}, axes).to_netcdf(path := folder / f"{name}.nc")
    return {"path": path}


@pytest.mark.parametrize(("power", "unit"), [(1, "Pa-3 s-1"), (-1 / 3, "Pa s^(1/3)")])
def test_ice_shears_by_the_rate_factor_of_its_place(tmp_path, power, unit):
    rate_factor = 1e-24 * (1 + X / 400)
    keys = {
        "geometry": {"slope_degrees": 1},
        "mesh": {"element": "taylor_hood", "nz": 5},
        "physics": {"rate_factor": saved(tmp_path, "ice", rate_factor**power, unit)},
    }
    middle = fssa.run(merge(SLAB, keys), tmp_path).surface.query("y_km == 150")[2:-2]
    exact = rate_factor * 3.15576e25 / 2 * (WEIGHT * 0.5 * np.tan(np.radians(1))) ** 3 * 0.5
    assert np.array(middle["ux_km_per_yr"]) == pytest.approx(exact[2:-2], rel=0.03)


@pytest.mark.parametrize(
    ("value", "unit", "message"),
    [
        (1e-24, None, "unit"),
        (1e-24, "MPa-3 yr-1", "that of no ice"),
        (1e-30, "Pa-4 s-1", "n = 4"),
        (1, "m", "convert"),
    ],
)
def test_a_rate_factor_in_another_unit_is_refused(tmp_path, value, unit, message):
    with pytest.raises(InputError, match=message):
        fssa.run(
            SLAB | {"physics": {"rate_factor": saved(tmp_path, "ice", value + 0 * X, unit)}},
            tmp_path,
        )


def test_ice_at_rest_conducts_the_heat_of_its_place(tmp_path):
    air, flux = -40 + X / 40, 40 + X / 20
    temperature = {
        "kind": "evolving",
        "surface": saved(tmp_path, "T_srf", air, "degC"),
        "geothermal_flux": saved(tmp_path, "ghf", flux, "mW m-2"),
    }
    result = fssa.run(
        SLAB | {"temperature": temperature, "time": {"dt": 2e4, "end": 1e5}}, tmp_path
    )
    middle = result.surface.query("y_km == 150")[1:-1]
    assert np.array(middle["basal_temperature_k"]) == pytest.approx(
        (273.15 + air + flux * 0.5 / 2.1)[1:-1], abs=0.05
    )


def test_a_map_of_the_surface_temperature_may_change_in_time(tmp_path):
    surface = saved(tmp_path, "tas", -40 + X / 40, "degC", years=[0, 100])
    keys = {
        "temperature": {"kind": "given", "surface": surface},
        "time": {"start": 2000, "end": 2050},
    }
    found = fssa.run(SLAB | keys, tmp_path).surface
    assert np.array(found["basal_temperature_k"]) == pytest.approx(
        238.15 + found["x_km"] / 40, abs=0.01
    )
