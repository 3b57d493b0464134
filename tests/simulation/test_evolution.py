"""The moving surface, against an independent solver, exact rates and conservation."""

import meshio
import numpy as np
import pandas as pd
import pytest
from cases import (
    BOUNDED,
    BOX,
    DOME,
    THIN,
    TIGHT,
    WEIGHT,
    flowline,
    newtonian_decay_rate,
    order,
    simulation,
    square,
    states,
)

import fssa
from fssa.config.documents import merge
from fssa.mesh.shapes import make_footprint
from fssa.study.plan import load_plan

FINER = merge(THIN, {"mesh": {"nx": 50, "nz": 5}})
EISMINT = {
    "geometry": {"kind": "slab", "length": 1000, "height": 0.1},
    "mesh": {"nx": 100, "nz": 5},
    "mass_balance": {"kind": "eismint"},
}


@pytest.mark.parametrize(
    ("name", "case", "theta", "euler", "dt", "steps"),
    [
        ("thin", FINER, 0, "forward", 35, 10),
        ("thin", FINER, 1, "backward", 500, 4),
        ("box", BOX, 1, "forward", 0.11, 4),
        ("eismint", EISMINT, 1, "backward", 50, 40),
    ],
)
def test_agrees_with_an_independent_solver(name, case, theta, euler, dt, steps, test_data):
    reference = pd.read_csv(test_data / "reference" / f"{name}_{euler}_theta{theta}.csv")
    model = simulation(case, scheme={"theta": theta, "euler": euler})
    run = states(model, dt, steps)
    change = np.abs(reference["h_final_km"] - run[0].surface).max()
    assert np.abs(run[-1].surface - reference["h_final_km"]).max() < 3e-3 * change
    theirs = reference["ux_first_step_km_per_yr"]
    ours = model.stokes.at_vertices(run[1].flow)[:, -1, 0]
    assert np.abs(ours - theirs).max() < 0.02 * np.abs(theirs).max()


@pytest.mark.parametrize("scheme", [{"theta": 0}, {"theta": 1}, {"euler": "backward"}], ids=str)
def test_first_order_in_time(scheme):
    model = simulation(THIN, TIGHT, scheme=scheme)
    surfaces = [states(model, 240 / steps, steps)[-1].surface for steps in (8, 16, 32, 64)]
    differences = np.abs(np.diff(surfaces, axis=0)).mean(axis=1)
    assert order([4, 2, 1], differences) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("length", [1, 10])
@pytest.mark.parametrize("theta", [0, 1])
def test_a_newtonian_sinusoid_decays_at_the_analytic_rate(length, theta):
    geometry = {"length": length, "amplitude": 1e-5}
    model = simulation(
        BOX,
        geometry=geometry,
        mesh={"nx": 24},
        physics={"glen_exponent": 1},
        scheme={"theta": theta},
    )
    decay = 0.5
    surface = model.advance(model.start, decay / newtonian_decay_rate(length)).surface
    # With θ = 1 the step is that of backward Euler.
    expected = 1 - decay / (1 + theta * decay)
    assert (surface[0] - surface[-1]) / 2e-5 == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("case", "dt"),
    [
        (BOX, 0.5),
        (THIN, 500),
        (merge(THIN, {"mesh": {"element": "gls"}, "scheme": {"upwind": True}}), 100),
        (merge(DOME, {"mass_balance": {"kind": "none"}}), 5),
    ],
)
def test_forward_euler_conserves_volume(case, dt):
    model = simulation(case, TIGHT)
    run = states(model, dt, 5)
    volumes = [model.footprint.mean(state.surface) for state in run]
    assert np.abs(run[-1].surface - run[0].surface).max() > 1e-3
    assert np.ptp(volumes) < 1e-12 * volumes[0]


def test_the_linear_surface_velocity_shows_as_a_remainder():
    budget = states(simulation(BOX, TIGHT, scheme={"surface_velocity": "linear"}), 0.1, 1)[
        -1
    ].budget
    assert abs(budget.budget_remainder) > 1e-7


def valley(size):
    def bed(x, y):
        return 0.3 * (1 - x) + 0.2 * (y - 0.5) ** 2 + 0.01 * np.sin(9 * x)

    return square(size, bed, lambda x, y: bed(x, y) + np.maximum(0.001, 0.1 * (1 - (x / 0.7) ** 2)))


@pytest.mark.parametrize("sides", ["stress_free", "free_slip"])
@pytest.mark.parametrize("element", ["gls", "taylor_hood"])
@pytest.mark.parametrize("transport", ["galerkin", "conservative"])
def test_the_budget_closes_with_sliding_melt_and_the_bound(sides, element, transport):
    model = simulation(
        DOME,
        scheme={"transport": transport},
        geometry={"minimum_thickness": 0.001},
        mesh={"element": element},
        boundary={"sides": sides},
        sliding={"kind": "weertman", "coefficient": 1},
        mass_balance={"kind": "elevation", "equilibrium_line": 0.3, "gradient": 0.02, "cap": 0.001},
        footprint=valley(0.17),
    )
    budgets = pd.DataFrame([state.step_columns for state in states(model, 0.2, 3)[1:]])
    assert (budgets["bound_added"] > 1e-5).all()
    assert (budgets["boundary_flux"].abs() > 1e-5).all() == (sides == "stress_free")
    assert (budgets["budget_remainder"].abs() < 1e-8 * budgets["volume"]).all()


@pytest.mark.parametrize("coupling", ["fssa", "symmetric", "implicit"])
def test_a_bare_bed_under_melt_keeps_its_volume(coupling):
    bare = flowline(lambda x: 0.05 * np.sin(4 * x) - 0.1 * x, lambda x: 0 * x)
    model = simulation(
        BOUNDED,
        mass_balance={"kind": "constant", "rate": -0.002},
        scheme={"coupling": coupling},
        footprint=bare,
    )
    state = states(model, 5, 3)[-1]
    assert state.budget.volume == pytest.approx(0.002, rel=1e-10)
    assert state.budget.bound_added == pytest.approx(-state.budget.mass_balance, rel=1e-6)


@pytest.mark.parametrize(
    "scheme",
    [
        {"euler": "backward", "upwind": True},
        {},
        {"coupling": "symmetric"},
        {"coupling": "implicit", "order": 2, "upwind": True},
    ],
    ids=str,
)
def test_a_margin_climbs_a_bed_step(scheme):
    step = flowline(
        lambda x: 0.04 * (x > 1.01), lambda x: 0.13 * np.sqrt(np.clip(1 - (x / 0.9) ** 2, 0, 1))
    )
    model = simulation(
        BOUNDED, sliding={"kind": "linear", "coefficient": 20}, scheme=scheme, footprint=step
    )
    run = states(model, 2, 80)
    assert min((state.surface - step.bed).min() for state in run) >= 0.001 - 1e-15
    assert (run[-1].surface - step.bed)[22] > 0.02
    assert not any(map(model.criterion.check, run))


def test_the_vialov_disc_has_the_papers_size(request):
    case = (
        load_plan([request.config.rootpath / "config/config.yaml"])
        .points["vialov_error"][0]
        .jobs["main"]
        .case
    )
    disc = make_footprint(case.geometry, case.mesh, {})
    widths = np.diff(np.unique(disc.radii.round(5)))
    assert 30 * len(disc.cells) == pytest.approx(115740, rel=0.03)
    assert (widths[0], widths[-1]) == pytest.approx((60, 3.45), rel=0.02)


def test_a_run_ends_exactly_at_its_end_and_at_output_times(tmp_path):
    result = fssa.run(THIN | {"time": {"dt": 30, "end": 100}, "output": {"times": [45]}}, tmp_path)
    assert list(result.steps["t_yr"]) == [30, 45, 75, 100]
    assert list(pd.read_csv(tmp_path / "snapshots.csv")["t_yr"].unique()) == [0, 45, 100]


def test_instability_is_a_result_with_the_last_valid_surface(tmp_path):
    result = fssa.run(THIN | {"scheme": {"theta": 0}, "time": {"dt": 300, "end": 30000}}, tmp_path)
    assert result.status == "unstable"
    assert result.summary["t_yr"] == result.steps["t_yr"].iloc[-1] < 30000
    assert (result.surface["surface_km"] > 0).all()


def test_paraview_frames_and_the_figure(tmp_path):
    output = {"paraview": True, "figure": True, "every": 1}
    fssa.run(
        THIN
        | {"physics": {"glen_exponent": 1}, "time": {"dt": 1e-3, "end": 2e-3}, "output": output},
        tmp_path,
    )
    frame = meshio.read(tmp_path / "paraview" / "flow_00002.vtu")
    assert (tmp_path / "flow.pvd").read_text().count("<DataSet") == 3
    assert frame.cell_data["viscosity_MPa_yr"][0] == pytest.approx(1 / 200)
    assert frame.point_data["pressure_MPa"].max() == pytest.approx(1.1 * WEIGHT, rel=0.01)
    assert (tmp_path / "speed.png").stat().st_size > 10_000


@pytest.mark.parametrize("case", [THIN, DOME], ids=["2D", "3D"])
def test_the_signed_volumes_of_the_cells_add_up_to_the_ice(case, tmp_path):
    """VTK integrates with signed volumes."""
    result = fssa.run(case | {"time": {"dt": 1, "end": 1}, "output": {"paraview": True}}, tmp_path)
    frame = meshio.read(tmp_path / "paraview" / "flow_00001.vtu")
    corners = frame.points[frame.cells[0].data]
    is_3d = corners.shape[1] == 4
    spans = (corners[:, 1:] - corners[:, :1])[..., [0, 1, 2] if is_3d else [0, 2]]
    volumes = np.linalg.det(spans) / (6 if is_3d else 2)
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(result.steps["volume"][0], rel=1e-10)
