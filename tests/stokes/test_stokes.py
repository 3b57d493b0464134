"""The flow under a fixed surface, against exact solutions and ISMIP-HOM."""

from mpi4py import MPI

import itertools
from unittest import mock

import numpy as np
import pytest
import ufl
from cases import BOX, DOME, THIN, TIGHT, WEIGHT, flowline, order, simulation, square, states
from dolfinx import fem

import fssa
from fssa.case import Case
from fssa.forcing.initial_sea import floated
from fssa.mesh.footprint import Footprint
from fssa.mesh.moving import SIDE_TAGS, SURFACE
from fssa.runtime.compiling import compile_form
from fssa.simulation.default_sea import footprint_of_case
from fssa.stokes import direct
from fssa.stokes.forms import StokesForms
from fssa.stokes.problem import Load, Stokes
from fssa.stokes.two_level import TwoLevelSolver
from fssa.study.plan import load_plan


def unit_box(dimension, n):
    axis = np.linspace(0, 1, n + 1)
    if dimension == 2:
        points, cells = axis[:, None], np.column_stack([np.arange(n), np.arange(n) + 1])
    else:
        points = np.array(list(itertools.product(axis, axis)))
        corner = np.array([i * (n + 1) + j for i in range(n) for j in range(n)])[:, None]
        cells = np.vstack([np.add(corner, [0, across, n + 2]) for across in (1, n + 1)])
    return Footprint(
        points, cells, np.zeros(len(points)), np.ones(len(points)), np.zeros(dimension - 1)
    )


def manufactured(x):
    """Free of divergence, and still on the bed."""
    z, wave = x[len(x) - 1], ufl.pi * x[0]
    if len(x) == 2:
        u = [ufl.sin(wave) * 2 * z, -ufl.pi * ufl.cos(wave) * z**2]
    else:
        across = ufl.pi * x[1]
        u = [
            ufl.sin(wave) * 2 * z,
            ufl.sin(across) * z,
            -ufl.pi * (ufl.cos(wave) + ufl.cos(across) / 2) * z**2,
        ]
    return ufl.as_vector(u), ufl.cos(wave) * (1 + z)


def manufactured_error(dimension, element, n):
    critical = 0.5  # keeps the stress smooth where the strain rate vanishes

    def forcing(x):
        u, p = manufactured(x)
        strain = ufl.sym(ufl.grad(u))
        stress = (critical**2 + ufl.inner(strain, strain) / 2) ** (
            -1 / 3
        ) * strain - p * ufl.Identity(dimension)
        return -ufl.div(stress), stress

    case = Case.model_validate(
        BOX
        | {
            "mesh": {"nx": n, "nz": n, "element": element},
            "physics": {"rate_factor": 1, "critical_strain_rate": critical},
            "boundary": {"sides": "stress_free"},
            "time": {"end": 0},
        }
    )
    footprint = unit_box(dimension, n)

    class ForcedForms(StokesForms):
        """A body force in place of gravity, and a stress on the surface and the sides."""

        def __init__(self, *arguments):
            super().__init__(*arguments)
            self._force, self._stress = forcing(ufl.SpatialCoordinate(self.space.mesh))

        def _on_surface(self, u, v):
            traction = ufl.dot(self._stress * ufl.FacetNormal(self.space.mesh), v)
            return -traction * (self._ds(SURFACE) + self._ds(SIDE_TAGS["stress_free"]))

    with mock.patch("fssa.stokes.system.StokesForms", ForcedForms):
        stokes = Stokes(case, footprint, MPI.COMM_SELF)
    flow = stokes.solve(footprint.geometry)
    stokes.arrange(footprint.geometry, flow)
    exact, _ = manufactured(ufl.SpatialCoordinate(stokes.whole.moving.mesh))
    squared = sum((stokes.whole.forms.flow[i] - exact[i]) ** 2 for i in range(dimension))
    return np.sqrt(fem.assemble_scalar(compile_form(squared * ufl.dx(degree=6))))


@pytest.mark.parametrize(
    ("dimension", "element", "meshes", "expected"),
    [
        (2, "taylor_hood", (8, 12, 18), 3),
        (2, "gls", (16, 24, 36), 2),
        (3, "taylor_hood", (3, 4, 6), 3),
        (3, "gls", (8, 10, 13), 2),
    ],
)
def test_order_in_space_for_glen_ice(dimension, element, meshes, expected):
    errors = [manufactured_error(dimension, element, n) for n in meshes]
    assert order(1 / np.array(meshes), errors) == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize("n", [1, 3])
@pytest.mark.parametrize(
    "sliding",
    [
        {"kind": "none"},
        {"kind": "linear", "coefficient": 5},
        {"kind": "weertman", "coefficient": 0.3},
    ],
    ids=lambda sliding: sliding["kind"],
)
def test_slab_on_a_slope(n, sliding):
    angle, height = np.radians(5), 0.1
    model = simulation(
        geometry={"kind": "slab", "length": 1, "height": height, "slope_degrees": 5},
        mesh={"nx": 4, "nz": 10},
        boundary={"sides": "periodic"},
        physics={"glen_exponent": n},
        sliding=sliding,
    )
    thickness = height * np.cos(angle)
    drag = WEIGHT * thickness * np.sin(angle)
    slip = {"none": 0, "linear": drag / 5, "weertman": (drag / 0.3) ** 3}[sliding["kind"]]
    speed = slip + 2 * 100 / (n + 1) * drag**n * thickness * (1 - np.linspace(1, 0, 11) ** (n + 1))
    exact = speed[:, None] * [np.cos(angle), -np.sin(angle)]

    velocity = model.stokes.at_vertices(model.stokes.solve(model.footprint.geometry))[..., :2]
    assert np.abs(velocity - exact).max() < (1e-6 if n == 1 else 1e-3) * speed.max()


@pytest.mark.parametrize(
    ("element", "slides", "dimension"),
    [
        *itertools.product(["taylor_hood", "gls"], [False, True], [2]),
        *[("taylor_hood", True, 3), ("gls", False, 3), ("gls", True, 3)],
    ],
)
def test_a_flat_surface_over_a_bumpy_bed_stays_at_rest(element, slides, dimension):
    bumpy = square(0.25, lambda x, y: 0.3 * np.sin(5 * x) * np.cos(4 * y), lambda x, y: 1 + 0 * x)
    model = simulation(
        geometry={"kind": "slab", "length": 3, "height": 1, "bed_amplitude": 0.5},
        mesh={"nx": 9, "nz": 4, "element": element},
        boundary={"sides": "free_slip"},
        sliding={"kind": "linear", "coefficient": 0.1} if slides else {"kind": "none"},
        footprint=bumpy if dimension == 3 else None,
    )
    state = model.advance(model.advance(model.start, 10), 10)
    assert np.abs(state.flow[:, :-1]).max() < 1e-13
    assert np.abs(state.surface - 1).max() < 1e-12
    depth = 1 - model.stokes.columns.heights(state.geometry)
    assert model.stokes.at_vertices(state.flow)[..., -1].ravel() == pytest.approx(
        WEIGHT * depth, abs=1e-9
    )


@pytest.mark.parametrize(("case", "lookahead"), [(BOX, 100.0), (THIN, 1e5), (DOME, 50.0)])
def test_newton_and_picard_agree_at_a_large_lookahead(case, lookahead):
    flows, counts = [], []
    for method in ("newton", "picard"):
        model = simulation(case, solver={"method": method, "tolerance": 1e-9})
        flows.append(model.stokes.solve(model.footprint.geometry, Load(lookahead))[:, :-1])
        counts.append(model.stokes.counts.factorisations)
    assert np.abs(flows[0] - flows[1]).max() < 1e-7 * np.abs(flows[1]).max()
    assert counts[0] < counts[1] / 2


@pytest.mark.parametrize("method", ["newton", "picard"])
def test_an_unconverged_solve_is_an_error(method):
    model = simulation(THIN, TIGHT, solver={"method": method, "max_iterations": 2})
    with pytest.raises(fssa.SolverError, match="did not converge in 2 iterations"):
        model.stokes.solve(model.footprint.geometry)


def test_a_surface_that_blew_up_does_not_spoil_later_solves():
    model, fresh = simulation(THIN), simulation(THIN, TIGHT)
    ice, surface = model.footprint.geometry, model.footprint.surface
    spike = np.eye(len(surface))[15]
    for height in (0, 0.001, 0.1, -0.9):
        model.stokes.solve(ice.with_surface(surface + height * spike))
    after, truth = (
        each.stokes.solve(ice.with_surface(surface - 0.002 * spike))[:, :-1]
        for each in (model, fresh)
    )
    assert np.linalg.norm(after - truth) < 1e-5 * np.linalg.norm(truth)


def assert_on_participants(result, files):
    x, speed = result.surface["x_km"].to_numpy(), 1000 * result.surface["ux_km_per_yr"].to_numpy()
    for file in files:
        theirs = np.loadtxt(file)
        assert speed.max() == pytest.approx(theirs[:, 1].max(), rel=0.02)
        assert (
            np.abs(np.interp(theirs[:, 0], x / x[-1], speed) - theirs[:, 1]).max()
            < 0.03 * speed.max()
        )


@pytest.mark.parametrize(
    ("letter", "index", "length"), [("b", 0, 10), ("b", 1, 80), ("d", 0, 20), ("d", 1, 80)]
)
def test_ismip_hom_b_and_d(letter, index, length, test_data, tmp_path, request):
    plan = load_plan([request.config.rootpath / "config" / "verification.yaml"])
    result = fssa.run(plan.points[f"ismip_hom_{letter}"][index].jobs["main"].case, tmp_path)
    folder = test_data / "data" / "ismip_hom"
    assert_on_participants(
        result, [folder / f"{model}{letter}{length:03d}.txt" for model in ("oga1", "cma1")]
    )


def test_ismip_hom_e1(test_data, tmp_path):
    case = {
        "geometry": {
            "kind": "file",
            "path": test_data / "data" / "arolla100.dat",
            "columns": ["x", "bed", "surface"],
            "length_unit": "m",
        },
        "mesh": {"nx": 200, "nz": 10},
        "physics": {"gravity": 9.7703e12},
        "time": {"end": 0},
    }
    folder = test_data / "data" / "ismip_hom"
    assert_on_participants(
        fssa.run(case, tmp_path), [folder / "oga1e000.txt", folder / "cma1e000.txt"]
    )


def test_mumps_says_when_it_runs_out_of_memory(monkeypatch):
    starved = direct.mumps_options(3) | {"mat_mumps_icntl_23": 1}
    monkeypatch.setattr(direct, "mumps_options", lambda dimension: starved)
    model = simulation(DOME, mesh={"nx": 16, "sectors": 30}, solver={"method": "picard"})
    with pytest.raises(fssa.SolverError, match="MUMPS ran out of"):
        model.stokes.solve(model.start.geometry)


def test_the_switch_to_mumps_is_announced_and_ends(monkeypatch, caplog):
    model = simulation(DOME)
    with monkeypatch.context() as patch, caplog.at_level("INFO", "fssa"):

        def fail(self):
            raise fssa.SolverError("it broke.")

        patch.setattr(TwoLevelSolver, "factorise", fail)
        model.stokes.solve(model.start.geometry)
    assert "with MUMPS, as it broke" in caplog.text
    assert not model.stokes.whole.solver.newton.linear.is_iterative
    states(model, 1, 3)
    assert model.stokes.whole.solver.newton.linear.is_iterative


def test_an_ice_sheet_that_ends_within_one_cell_needs_no_rescue(caplog):
    sheet = {
        "geometry": {"kind": "slab", "length": 1500, "width": 1500, "height": "1 m"},
        "mesh": {"nx": 24, "nz": 5},
        "mass_balance": {"kind": "vialov"},
        "scheme": {"coupling": "multirate"},
        "solver": {"tolerance": 1e-4},
    }
    model = simulation(sheet, geometry={"minimum_thickness": "1 m"})
    with caplog.at_level("INFO", "fssa"):
        states(model, 1000, 8)
    assert "again from rest" not in caplog.text
    assert model.stokes.solving.solver.newton.linear.is_iterative


ROUGH_ICE = {
    "frozen, within walls": {"boundary": {"sides": "no_slip"}},
    "sliding on thin, steep margins": {"sliding": {"kind": "weertman", "coefficient": 0.3}},
}


@pytest.mark.parametrize("keys", ROUGH_ICE.values(), ids=ROUGH_ICE)
def test_the_iterative_solver_finds_the_direct_solution_on_a_real_glacier(keys, test_data):
    geometry = {"kind": "file", "path": test_data / "data/aletsch/aletsch.nc"}
    case = {"geometry": geometry, "mesh": {"size": "400 m", "nz": 4}, "time": {"end": 0}}
    case = Case.model_validate(case | keys | {"solver": {"tolerance": 1e-3}})
    stokes = Stokes(case, footprint := footprint_of_case(case), MPI.COMM_SELF)
    flow, system = stokes.solve(footprint.geometry), stokes.solving
    assert system.solver.newton.linear.is_iterative
    solve = system.solver.tangent_solver(system.unknowns.from_flow(flow))
    right = system.assembler.residual(system.unknowns.from_flow(flow / 2))
    (exact := direct.MumpsSolver(system.assembler)).factorise()
    found, wanted = (x[system.unknowns.is_velocity] for x in (solve(right), exact.solve(right)))
    assert np.linalg.norm(found - wanted) < 1e-3 * np.linalg.norm(wanted)


def test_the_iterations_on_a_shelf_do_not_grow_with_its_cells(test_data):
    path = test_data / "data/ross/ross.nc"
    velocity = {"path": path, "x": "inflow_vx", "y": "inflow_vy"}
    ross = {"geometry": {"kind": "file", "path": path}, "time": {"end": 0}}
    ross["boundary"] = {"sides": "inflow", "velocity": velocity}

    def iterations(size):
        case = Case.model_validate(ross | {"mesh": {"size": size, "nz": 2}, "ocean": {}})
        stokes = Stokes(case, footprint := footprint_of_case(case), MPI.COMM_SELF)
        stokes.solve(floated(case, footprint))
        assert stokes.solving.solver.newton.linear.is_iterative
        return stokes.counts.iterations

    assert iterations("13 km") < 1.5 * iterations("40 km")


@pytest.mark.parametrize("element", ["taylor_hood", "gls"])
@pytest.mark.parametrize("sides", ["no_slip", "free_slip", "stress_free", "periodic"])
def test_the_skyline_lu_needs_no_pivoting_at_any_wall(element, sides):
    rough = flowline(
        lambda x: 0.03 * np.sin(np.pi * x), lambda x: 0.1 + 0.09 * np.sin(3 * np.pi * x)
    )
    keys = {"mesh": {"nz": 4, "element": element}, "boundary": {"sides": sides}}
    model = simulation(BOX, keys, footprint=rough)
    flow = model.stokes.solve(model.start.geometry)
    system = model.stokes.solving
    assert isinstance(linear := system.solver.newton.linear, direct.SkylineSolver)
    right = system.assembler.residual(system.unknowns.from_flow(flow / 2))
    pivoted = direct.MumpsSolver(system.assembler).solve(right)
    assert linear.solve(right) == pytest.approx(pivoted, abs=1e-9 * np.abs(pivoted).max())
