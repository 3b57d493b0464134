"""Ice leaves through open sides, enters only where it may, and each side has its own condition."""

import numpy as np
import pytest
from cases import BOUNDED, TIGHT, dome, flowline, glacier_file, simulation, square, states

import fssa
from fssa.config.documents import merge

SCHEMES = [
    {},
    {"euler": "backward"},
    {"coupling": "symmetric"},
    {"coupling": "implicit", "order": 2},
    {"coupling": "multirate"},
]
# So steep that even the cliff at the top moves downhill.
STEEP = flowline(lambda x: 3 - 0.6 * x, lambda x: 0.04 + 0 * x, cells=12)
STEEP_3D = square(0.25, lambda x, y: 3 - 0.6 * x, lambda x, y: 3.04 - 0.6 * x)


@pytest.mark.parametrize("footprint", [STEEP, STEEP_3D], ids=["2D", "3D"])
@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
def test_nothing_enters_through_an_outflow_side(scheme, footprint):
    entered = {}
    for kind in ("stress_free", "outflow"):
        # The lower end is closed, so the volume tells what entered.
        boundary = {"sides": "free_slip", "west": kind}
        run = states(
            simulation(BOUNDED, boundary=boundary, scheme=scheme, footprint=footprint), 1, 3
        )
        entered[kind] = footprint.vertex_areas @ (run[-1].surface - footprint.surface)
        inflow = sum(state.budget.boundary_inflow for state in run[1:])
        assert inflow == pytest.approx(entered[kind], abs=1e-13)
    assert entered["stress_free"] > 1e-5
    assert abs(entered["outflow"]) < 1e-13


def test_ice_leaves_an_outflow_side_as_it_does_one_free_of_stress():
    flat = flowline(lambda x: 0 * x, lambda x: 0.1 + 0 * x, cells=12)
    free, outflow = (
        states(simulation(BOUNDED, TIGHT, boundary={"sides": kind}, footprint=flat), 0.2, 3)[-1]
        for kind in ("stress_free", "outflow")
    )
    assert outflow.budget.boundary_flux < -1e-5
    assert outflow.surface == pytest.approx(free.surface, abs=1e-10)


def test_a_wall_at_a_divide_gives_half_of_the_whole():
    whole, half = (
        flowline(lambda x: 0 * x, lambda x, x0=x0: dome(x - x0, 1.3, 0.15), 30 * length, length)
        for x0, length in ((1, 2), (0, 1))
    )
    runs = [
        states(simulation(BOUNDED, boundary=boundary, footprint=footprint), 0.1, 2)[-1]
        for boundary, footprint in (({"sides": "outflow"}, whole), ({"east": "outflow"}, half))
    ]
    assert runs[1].budget.boundary_flux == pytest.approx(runs[0].budget.boundary_flux / 2, rel=0.04)
    assert runs[1].surface[:20] == pytest.approx(runs[0].surface[30:50], abs=2e-5)


@pytest.mark.parametrize("element", ["gls", "taylor_hood"])
def test_each_side_of_a_rectangle_has_its_own_condition(element):
    slab = {"kind": "slab", "length": 1, "width": 0.75, "height": 0.2, "slope_degrees": 2}
    boundary = {"sides": "no_slip", "east": "outflow", "north": "free_slip", "west": "stress_free"}
    model = simulation(
        geometry=slab, mesh={"nx": 4, "nz": 2, "element": element}, boundary=boundary
    )
    top = model.stokes.at_vertices(model.stokes.solve(model.start.geometry))[:, -1]
    x, y = model.footprint.points.T
    assert not top[y == 0, :3].any()
    assert np.abs(top[y == 0.75, 1]).max() < 1e-15 < np.abs(top[y == 0.75, 0]).min()
    assert np.all(top[(x == 1) & (y > 0), 0] > 0)
    budget = model.advance(model.start, 0.01).budget
    assert budget.boundary_flux < 0
    assert abs(budget.ice_made) < 1e-15


def test_the_temperature_stays_uniform_beside_an_outflow_side():
    temperature = {"kind": "evolving", "surface": 250, "geothermal_flux": 0}
    boundary = {"sides": "outflow", "south": "stress_free"}
    model = simulation(BOUNDED, boundary=boundary, temperature=temperature, footprint=STEEP_3D)
    assert states(model, 1, 2)[-1].temperature == pytest.approx(250, abs=0.01)


@pytest.mark.parametrize("transport", ["auto", "galerkin"])
def test_ice_that_enters_gets_a_warning_whose_cure_works(transport, tmp_path):
    case = glacier_file(tmp_path / "g.csv", 2, lambda x: 3 - 0.6 * x, lambda x: 0.04)
    case |= {"mesh": {"nx": 12, "nz": 2}, "time": {"dt": 1, "end": 5}}
    case |= {"boundary": {"west": "stress_free"}, "scheme": {"transport": transport}}
    result = fssa.run(case, tmp_path / "in")
    gained = result.steps["volume"].iloc[-1] - 0.08
    (warning,) = result.summary["warnings"]
    assert float(warning.split()[0]) == pytest.approx(gained, rel=0.01)
    assert "boundary.west: outflow" in warning
    cure = {"boundary": {"west": "outflow"}}
    if "scheme.transport: conservative" in warning:
        cure |= {"scheme": {"transport": "conservative"}}
    cured = fssa.run(merge(case, cure), tmp_path / "out")
    assert cured.summary["warnings"] == []
    assert list(cured.steps["volume"]) == pytest.approx([0.08] * 5)


DOME = {"geometry": {"kind": "vialov"}, "mesh": {"nx": 3, "nz": 2, "sectors": 12}}


@pytest.mark.parametrize(
    ("keys", "message", "cure"),
    [
        ({"boundary": {"north": "outflow"}}, "boundary.north: a flowline", {"east": "outflow"}),
        (DOME | {"boundary": {"east": "outflow"}}, "`sides: outflow`", {"sides": "outflow"}),
        (
            {"boundary": {"sides": "periodic", "east": "outflow"}},
            "boundary.east: cannot overrule",
            {"east": "outflow"},
        ),
    ],
)
def test_a_side_that_does_not_exist_is_refused(keys, message, cure, tmp_path):
    case = BOUNDED | {"time": {"end": 0}} | keys
    with pytest.raises(fssa.InputError, match=message):
        fssa.run(case, tmp_path)
    assert fssa.run(case | {"boundary": cure}, tmp_path).status == "completed"


def test_outflow_needs_the_conservative_transport():
    case = {"geometry": {"kind": "slab", "length": 1, "height": 0.1}, "mesh": {"nx": 2, "nz": 2}}
    case |= {"boundary": {"east": "outflow"}, "time": {"dt": 1, "end": 1}}
    assert fssa.Case(**case).conserves
    with pytest.raises(ValueError, match="galerkin has neither"):
        fssa.Case(**case, scheme={"transport": "galerkin"})


@pytest.mark.parametrize("width", [2, 800], ids=["glacier", "ice sheet"])
def test_a_side_that_melts_bare_acts_as_one_that_starts_so(width):
    def footprint(thickness):
        unit = square(0.1, lambda x, y: 0 * x, lambda x, y: np.maximum(thickness(x, y), 0.001))
        return type(unit)(width * unit.points, unit.cells, unit.bed, unit.surface, unit.origin)

    height = 0.1 * width**0.5
    shrunk = footprint(lambda x, y: dome(np.hypot(x - 0.5, y - 0.5), 0.42, height))
    covered = footprint(lambda x, y: height + 0 * x)
    melted, bare = (
        simulation(BOUNDED, footprint=first).stokes.solve(shrunk.geometry)
        for first in (covered, shrunk)
    )
    assert np.abs(melted[:, -1]).max() < 1.2 * 8.92 * height
    assert np.abs(melted - bare).max(axis=0) == pytest.approx(0, abs=1e-4 * np.abs(bare).max())
