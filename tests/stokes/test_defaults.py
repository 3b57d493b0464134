"""With no key that a user need know of, the ice moves as it should."""

import numpy as np
import pandas as pd
import pytest
from cases import WEIGHT, dome, glacier_file
from studies import plan

import fssa
from fssa.config.documents import merge

NOW = {"time": {"end": 0}}
PERIODIC = {"boundary": {"sides": "periodic"}, "mesh": {"nx": 4, "nz": 6}} | NOW


def speed(case, folder):
    return fssa.run(case, folder / "out").surface["ux_km_per_yr"].mean()


def valley(folder, length=8, equilibrium_line=2.5):
    case = glacier_file(
        folder / "v.csv", length, lambda x: 2.8 - 0.1 * x, lambda x: dome(x, 4, 0.14)
    )
    balance = {"kind": "elevation", "equilibrium_line": equilibrium_line, "gradient": 0.008}
    return case | {"mesh": {"size": 0.2, "nz": 3}, "mass_balance": balance}


@pytest.mark.parametrize(
    ("keys", "rate_factor"),
    [
        ({"physics": {"rate_factor": 0.5}}, 0.5),
        (
            {"temperature": {"kind": "given", "surface": 230, "melting_gradient": 0}},
            3.61e-13 * np.exp(-60e3 / 8.314 / 230) * 1e18 * 365.25 * 86400,
        ),
    ],
)
def test_slow_cold_ice_follows_glens_law(keys, rate_factor, tmp_path):
    slab = {"kind": "slab", "length": 12, "height": 2.5, "slope_degrees": 0.08}
    exact = rate_factor * (WEIGHT * np.sin(np.radians(0.08))) ** 3 * 2.5**4 / 2
    assert speed(PERIODIC | keys | {"geometry": slab}, tmp_path) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("is_measured", [True, False])
def test_a_low_effective_pressure_is_not_raised(is_measured, tmp_path):
    x, thickness, slope, pressure = np.linspace(0, 4, 5), 0.4, 0.0012, 0.01
    columns = {"x_km": x, "bed_km": 1 - slope * x, "thickness_km": thickness, "N": pressure}
    pd.DataFrame(columns).to_csv(tmp_path / "n.csv", index=False)
    water = {"flotation": 1 - pressure / (WEIGHT * thickness)}
    law = {"kind": "coulomb", "coefficient": 0.015}
    law |= {"pressure_column": "N"} if is_measured else water
    case = PERIODIC | {"geometry": {"kind": "file", "path": tmp_path / "n.csv"}, "sliding": law}
    stress = WEIGHT * thickness * slope
    sliding = (stress / 0.015) ** 3 / (1 - (stress / (0.5 * pressure)) ** 3)
    assert speed(case, tmp_path) == pytest.approx(sliding, rel=0.01)


def test_the_minimum_layer_stays_on_steep_rock(tmp_path):
    case = glacier_file(tmp_path / "r.csv", 1, lambda x: 2 - 0.9 * x, lambda x: 0)
    law = {"kind": "coulomb", "coefficient": 0.5, "flotation": 0.5}
    assert abs(speed(case | PERIODIC | {"sliding": law}, tmp_path)) < 1e-5


def test_no_ice_flows_through_a_corner(tmp_path):
    box = {"kind": "slab", "length": 3, "width": 3, "height": 0.15, "slope_degrees": 3}
    case = {"geometry": box, "mesh": {"nx": 5, "nz": 2}, "boundary": {"sides": "free_slip"}}
    sliding = {"sliding": {"kind": "linear", "coefficient": 2}}
    top = fssa.run(case | sliding | NOW, tmp_path).surface
    corners = top[top["x_km"].isin([0, 3]) & top["y_km"].isin([0, 3])]
    assert corners[["ux_km_per_yr", "uy_km_per_yr"]].to_numpy() == pytest.approx(np.zeros((4, 2)))
    assert top["ux_km_per_yr"].max() > 0.01


def test_a_long_given_step_follows_a_real_glacier(tmp_path):
    case = valley(tmp_path, equilibrium_line=2.78)
    long, short = (
        fssa.run(case | {"time": {"dt": dt, "end": 80}}, tmp_path / "out").steps["ice_volume"]
        for dt in (20, 2)
    )
    assert long.iloc[-1] == pytest.approx(short.iloc[-1], rel=0.01)


def test_the_papers_questions_and_shapes_keep_its_method(tmp_path):
    def coupling(case, kind, **keys):
        (job,) = plan(case | {"time": {"dt": 1, "end": 2}}, kind, **keys).jobs.values()
        return job.case.scheme.coupling

    real, search = valley(tmp_path), {"max_dt": 5, "steps": 3}
    assert coupling(real, "evolution") == "multirate"
    assert coupling(real, "lst_search", search=search) == coupling(real, "lst_tracking") == "fssa"
    chosen = real | {"scheme": {"coupling": "multirate"}}
    assert coupling(chosen, "lst_search", search=search) == "multirate"
    slab = {"geometry": {"kind": "slab", "length": 5, "height": 0.1}, "mesh": {"nx": 5, "nz": 2}}
    assert coupling(slab, "evolution") == "fssa"


@pytest.mark.parametrize("kind", ["evolving", "given"])
def test_automatic_steps_follow_a_warming(kind, tmp_path):
    warming = {"kind": kind, "surface": {"times": [0, 300], "values": [261, 270]}}
    case = merge(valley(tmp_path, equilibrium_line=2.72), {"mesh": {"size": 0.4}})
    automatic, short = (
        fssa.run(case | {"temperature": warming, "time": {"end": 300} | step}, tmp_path / "out")
        .steps["ice_volume"]
        .iloc[-1]
        for step in ({}, {"dt": 4})
    )
    assert automatic == pytest.approx(short, rel=0.01)


@pytest.mark.parametrize("size", [0.3, 0.6])
def test_a_glacier_flows_off_the_end_of_its_data(size, tmp_path):
    keys = {"mesh": {"size": size}, "time": {"end": 400}}
    roomy = fssa.run(merge(valley(tmp_path, 18), keys), tmp_path / "roomy").surface
    result = fssa.run(merge(valley(tmp_path, 4.8), keys), tmp_path / "cut")
    assert result.status == "completed" and "beyond the edge" in result.summary["warnings"][0]
    # The end is a cliff, which draws down the ice behind it.
    upper = result.surface[result.surface["x_km"] < 1.3]
    assert list(upper["surface_km"]) == pytest.approx(
        list(roomy["surface_km"][: len(upper)]), abs=0.006
    )
    assert result.surface["ux_km_per_yr"][0] == 0


def test_so_does_one_in_3d_whose_mesh_ends_at_its_margin(tmp_path):
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(0, 3, 0.06), np.arange(-1, 1, 0.06)))
    thickness = dome(np.hypot((x - 1.4) / 2, y), 0.6, 0.09)
    columns = {"x_km": x, "y_km": y, "bed_km": 3 - 0.2 * x + 0.3 * y**2, "thickness_km": thickness}
    pd.DataFrame(columns).to_csv(tmp_path / "g.csv", index=False)
    case = {
        "geometry": {"kind": "file", "path": tmp_path / "g.csv"},
        "mesh": {"size": 0.2, "nz": 3},
        "mass_balance": {"kind": "constant", "rate": "1.5 m/yr"},
        "time": {"dt": 25, "end": 400},
    }
    result = fssa.run(case, tmp_path / "out")
    last = result.steps.iloc[-1]
    assert result.status == "completed"
    assert -last["boundary_flux"] == pytest.approx(last["applied_balance"], rel=0.01)


def test_greenland_discharges_ice(test_data, tmp_path):
    path = test_data / "data/greenland/GRL-16KM_TOPO-M17.nc"
    case = {
        "geometry": {
            "kind": "file",
            "path": path,
            "columns": {"bed": "z_bed", "thickness": "H_ice"},
        },
        "mesh": {"size": 64, "nz": 2},
        "sliding": {"kind": "coulomb", "coefficient": 0.15},
        "time": {"dt": 25, "end": 50},
    }
    result = fssa.run(case, tmp_path)
    assert result.summary["case"]["ocean"] and result.steps["boundary_flux"].iloc[-1] < -25 * 10
