"""Coulomb sliding, periodic sides in 3D, and ice that is left out as it does not move."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import BOX, MULTIRATE, WEIGHT, flowline, simulation, states

import fssa
from fssa.config.documents import merge
from fssa.physics.geometry import IceGeometry
from fssa.stokes import active_columns
from fssa.study.plan import load_plan

SLOPE = {
    "geometry": {"kind": "slab", "length": 1, "height": 0.1, "slope_degrees": 5},
    "mesh": {"nx": 4, "nz": 6},
    "boundary": {"sides": "periodic"},
}


@pytest.mark.parametrize("width", [None, 1], ids=["2D", "3D"])
@pytest.mark.parametrize("flotation", [0, 0.8])
def test_a_slab_slides_by_coulombs_law(flotation, width):
    law = {"kind": "coulomb", "coefficient": 0.3, "flotation": flotation}
    model, angle = simulation(SLOPE, geometry={"width": width}, sliding=law), np.radians(5)
    drag, bound = WEIGHT * 0.1 * np.cos(angle) * np.sin(angle), 0.5 * (1 - flotation) * WEIGHT * 0.1
    slip = (drag / 0.3) ** 3 / (1 - (drag / bound) ** 3)
    base = model.stokes.at_vertices(model.stokes.solve(model.start.geometry))[:, 0, 0]
    assert base == pytest.approx(slip * np.cos(angle), rel=1e-3)


def test_a_bed_that_cannot_hold_the_ice_gives_no_result(tmp_path):
    law = {"kind": "coulomb", "coefficient": 0.3, "flotation": 0.9}
    with pytest.raises((fssa.InputError, fssa.SolverError)):
        fssa.run(SLOPE | {"sliding": law, "time": {"end": 0}}, tmp_path)


def tile(path, shift=(0, 0), wobble=0):
    x, y = (axis.ravel() for axis in np.mgrid[0:8:9j, 0:6:7j])
    wave = np.sin(np.pi * (x + shift[0]) / 4) * np.cos(np.pi * (y + shift[1]) / 3)
    plane = -0.02 * x - 0.01 * y
    table = {"x_km": x + 600, "y_km": y + 5000, "bed_km": plane + 0.1 * wave + wobble * x * y}
    pd.DataFrame(table | {"thickness_km": 0.4 - 0.1 * wave}).to_csv(path, index=False)
    return {
        "geometry": {"kind": "file", "path": path},
        "mesh": {"nx": 8, "nz": 4},
        "boundary": {"sides": "periodic"},
        "sliding": {"kind": "linear", "coefficient": 3},
    }


@pytest.mark.parametrize(
    "scheme", [MULTIRATE["scheme"], {"transport": "galerkin", "euler": "backward"}], ids=str
)
def test_a_periodic_tile_has_no_seam(scheme, tmp_path):
    changes = []
    for shift in ((0, 0), (3, 2)):
        model = simulation(tile(tmp_path / "tile.csv", shift), scheme=scheme)
        last = states(model, 2, 2)[-1]
        assert last.budget.boundary_flux == 0
        change = (last.surface - model.start.surface).reshape(9, 7)
        assert change[-1] == pytest.approx(change[0], abs=1e-12)
        changes.append(np.roll(change[:-1, :-1], shift, axis=(0, 1)))
    # The cells along the seam are cut like all others, so the shift is exact.
    assert np.abs(changes[0]).max() > 1e-3
    assert changes[1] == pytest.approx(changes[0], abs=1e-4 * np.abs(changes[0]).max())


def test_edges_that_do_not_match_are_refused(tmp_path):
    with pytest.raises(fssa.InputError, match="fall along x by one height"):
        simulation(tile(tmp_path / "tile.csv", wobble=1e-3))
    bumpy = {"kind": "slab", "length": 5, "width": 5, "height": 1}
    model = simulation(SLOPE, geometry=bumpy)
    model.footprint.surface[1] += 0.01
    with pytest.raises(fssa.InputError, match="one thickness at both ends"):
        simulation(SLOPE, geometry=bumpy, footprint=model.footprint)


@pytest.mark.parametrize(("letter", "index", "length"), [("a", 1, 80), ("c", 0, 20)])
def test_ismip_hom_a_and_c_on_coarser_meshes(letter, index, length, test_data, request):
    plan = load_plan([request.config.rootpath / "config" / "verification.yaml"])
    case = plan.points[f"ismip_hom_{letter}"][index].jobs["main"].case.model_dump()
    model = simulation(case, mesh={"nx": 20, "nz": 12 if letter == "a" else 4})
    ours = 1000 * model.stokes.at_vertices(model.stokes.solve(model.start.geometry))[:, -1, 0]
    theirs = np.loadtxt(test_data / "data" / "ismip_hom" / f"cma1{letter}{length:03d}.txt")[:, 2]
    assert np.abs(ours - theirs).mean() < 0.015 * theirs.max()
    assert ours.max() == pytest.approx(theirs.max(), rel=0.03)


SNOWFIELD = {
    "geometry": {"kind": "slab", "length": 1000, "height": 0.1},
    "mesh": {"nx": 400, "nz": 4},
    "mass_balance": {"kind": "eismint", "radius": 100},
}
ICE_CAP = {
    "geometry": {"kind": "slab", "length": 22, "width": 22, "height": 0.001},
    "mesh": {"nx": 22, "nz": 4},
    "solver": {"tolerance": 1e-4},
    "mass_balance": {"kind": "vialov", "radius": 2, "gradient": 1e-3, "cap": 2e-3},
}


@pytest.mark.parametrize(
    ("case", "dt"),
    [(SNOWFIELD, 100), (merge(ICE_CAP, MULTIRATE, {"geometry": {"minimum_thickness": 0.001}}), 40)],
    ids=["2D", "3D"],
)
def test_leaving_out_ice_at_rest_changes_nothing(case, dt, monkeypatch):
    monkeypatch.setattr(active_columns, "_SYSTEM_COST", 0)
    model, whole = simulation(case), simulation(case)
    whole.stokes._active = None
    ours, truth = (states(each, dt, 3)[-1] for each in (model, whole))
    assert model.stokes.solving.is_active.mean() < 0.8
    slack = 10 * model.case.solver.tolerance
    assert np.abs(ours.surface - truth.surface).max() < slack * truth.surface.max()
    assert np.abs(ours.flow - truth.flow)[:, 0].max() < slack * np.abs(truth.flow[:, 0]).max()
    corner = model.stokes.at_vertices(ours.flow)[0, :, -1]
    assert corner == pytest.approx(WEIGHT * ours.surface[0] * np.linspace(1, 0, 5))

    # A slope far from the last flow is found before the solve.
    far = np.exp(-((model.footprint.radii / model.footprint.radii.max() - 0.6) ** 2) / 0.003)
    flows = [
        each.stokes.solve(ours.geometry.with_surface(ours.surface + 0.1 * far), guess=ours.flow)
        for each in (model, whole)
    ]
    assert np.abs(flows[0] - flows[1])[:, 0].max() < slack * np.abs(flows[1][:, 0]).max()


def test_a_bare_rim_does_not_push_on_an_ice_sheet():
    sheet = {"kind": "slab", "length": 1500, "width": 1500, "height": 1e-3}
    model = simulation(geometry=sheet | {"minimum_thickness": 1e-3}, mesh={"nx": 14, "nz": 4})
    surface = np.maximum(3 * np.clip(1 - (model.footprint.radii / 550) ** 2, 0, 1) ** 0.4, 1e-3)
    ice = model.footprint.geometry.with_surface(surface)
    assert np.abs(model.stokes.solve(ice)[:, -1]).max() < 1.2 * WEIGHT * 3
    assert model.stokes.solving.solver.newton.linear.is_iterative


def test_the_gls_cell_size_changes_the_stabilisation_only():
    wavy = merge(SLOPE, {"geometry": {"bed_amplitude": 0.03}})
    gaps = []
    for nx in (10, 40):
        speeds = [
            simulation(wavy, mesh={"nx": nx, "nz": nx // 2, "element": "gls", "gls_size": size})
            for size in ("shortest_edge", "volume")
        ]
        speeds = [each.stokes.solve(each.start.geometry)[:, 0].max() for each in speeds]
        gaps.append(abs(speeds[1] / speeds[0] - 1))
    assert 0 < gaps[1] < gaps[0] / 4


@pytest.mark.parametrize("element", ["taylor_hood", "gls"])
def test_the_ice_ends_at_its_base_and_not_at_the_bed(element):
    def base(x):
        return 0.05 * np.sin(3 * x)

    keys = {"mesh": {"element": element, "nz": 3}, "solver": {"tolerance": 1e-10}}
    grounded = flowline(base, lambda x: 0.2 + 0.02 * x, cells=12)
    deep = replace(grounded, bed=grounded.bed - 0.1 * grounded.points[:, 0])
    lifted = IceGeometry(deep.bed, grounded.bed, grounded.surface)
    truth = simulation(BOX, keys, footprint=grounded).stokes.solve(grounded.geometry)
    flow = simulation(BOX, keys, footprint=deep).stokes.solve(lifted)
    assert flow == pytest.approx(truth, rel=1e-6, abs=1e-12)
