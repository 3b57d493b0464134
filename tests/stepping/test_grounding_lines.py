"""Marine ice sheets: every law and element, long steps against short ones, and the messages."""

import re

import numpy as np
import pytest
from cases import flowline, simulation, states
from commands import FSSA, call, write_yaml
from marine_cases import SEA, SHEET, SHEET_3D, SHELF

import fssa
from fssa.config.documents import merge
from fssa.forcing.bed import effective_pressure
from fssa.simulation.prediction import predict_lst

LAWS = {
    "frozen": {"kind": "none"},
    "linear": {"kind": "linear", "coefficient": "2000 Pa yr/m"},
    "weertman": SHEET["sliding"],
    "coulomb": SHEET["sliding"] | {"kind": "coulomb"},
}
FORCED = {
    "ocean": {"melt": {"kind": "mismip_plus", "gradient": 0.01}, "calving": {"thinner_than": 0.05}},
    "temperature": {"kind": "evolving", "surface": "-20 degC"},
}


def tapering(cells):
    """An ice sheet of 40 km on a deepening bed, with a shelf of 20 km."""

    def thickness(x):
        return np.where(x < 40, 0.55 + 0.12 * np.sqrt(np.abs(40 - x)), 0.55 - 0.005 * (x - 40))

    return flowline(lambda x: -0.4 - 0.0025 * x, thickness, cells, length=60)


@pytest.mark.parametrize(
    ("sheet", "law", "element"),
    [
        *((SHEET, law, "taylor_hood") for law in LAWS),
        (SHEET_3D, "frozen", "gls"),
        (SHEET_3D, "coulomb", "gls"),
        (SHEET_3D, "weertman", "taylor_hood"),
    ],
)
def test_the_budget_closes_with_every_law_and_a_temperature(sheet, law, element):
    model = simulation(sheet | {"sliding": LAWS[law]}, FORCED, mesh={"element": element})
    last = states(model, 10, 2 if sheet is SHEET else 1)[-1]
    geometry, melting = last.geometry, model.profiles.melting(last.geometry)
    assert abs(last.budget.ice_made) < 1e-13 * last.budget.volume
    assert last.marine_budget.basal_balance < 0
    assert geometry.base == pytest.approx(np.maximum(geometry.bed, -0.9 * geometry.thickness))
    assert np.array_equal(last.temperature[:, 0] == melting[:, 0], geometry.is_floating)


def test_long_multirate_steps_follow_short_unstabilised_ones():
    def line(dt, **scheme):
        model = simulation(
            SHEET, footprint=tapering(120), scheme=scheme, solver={"tolerance": 1e-4}
        )
        return states(model, dt, round(30 / dt))[-1].marine_budget.grounding_line_km

    reference = line(0.25, theta=0)
    assert abs(reference - 40) > 3
    assert line(15) == pytest.approx(reference, abs=0.3)


def test_a_steady_line_is_the_same_from_both_sides_and_inland_of_schoofs():
    """MISMIP3d: Schoof's theory has 606.6 km, and BISICLES with L1L2 has 533.1."""
    mesh = {"nx": None, "size": 8, "refine": [{"x": [490, 590], "size": 0.5}]}
    state, lines = None, []
    for rate_factor, years in ((0.85, 4000), (1, 5000), (1.15, 1500), (1, 5000)):
        physics = {"rate_factor": f"{rate_factor}e-25 Pa-3 s-1"}
        model = simulation(SHEET, mesh=mesh, physics=physics, geometry={"height": 2})
        state = state or model.start
        for _ in range(4):
            state = model.advance(state, years)
        lines.append(state.marine_budget.grounding_line_km)
    assert lines[0] - lines[2] > 20
    assert lines[3] == pytest.approx(lines[1], rel=0.015)
    assert lines[1] == pytest.approx(533, rel=0.03)


def test_the_shelf_flow_is_close_to_stokes_and_has_its_own_derivative():
    model = simulation(SHEET, footprint=tapering(120), mesh={"nz": 4})
    start, shelf = model.with_own_flow(model.start), model.coupling.model
    fit = shelf.fit(start.geometry, start.flow)
    assert fit.correction.ratio[20:] == pytest.approx(1, abs=0.1)

    equations, conditions = shelf.equations, shelf.conditions(start.geometry)
    x = np.append(fit.velocity, start.geometry.thickness - 0.001)
    step = 1e-7 * np.random.default_rng(0).standard_normal(len(x))
    results = equations.evaluate(x + step, conditions), equations.evaluate(x - step, conditions)
    for matrix, ahead, behind in zip(equations.linearise(x, conditions), *results, strict=True):
        change = matrix @ step
        assert np.linalg.norm(change - (ahead - behind) / 2) < 1e-3 * np.linalg.norm(change)


def test_a_frozen_bed_holds_ice_that_only_just_floats():
    """One vertex of a steep margin floats, by a metre or not at all."""

    def fastest(depth):
        margin = flowline(
            lambda x: np.interp(x, [0, 40, 50, 60], [0.5, 0.3, -depth, -0.5]),
            lambda x: np.interp(x, [0, 40, 50, 60], [1.5, 1.2, 0.3, 0]),
            cells=6,
            length=60,
        )
        model = simulation(SHEET | {"sliding": LAWS["frozen"]}, footprint=margin)
        assert model.start.geometry.is_floating[5] == (depth > 0.27)
        return np.abs(model.velocity(model.with_own_flow(model.start))[:6]).max()

    assert fastest(0.271) == pytest.approx(fastest(0.269), rel=0.05)


def test_the_friction_of_an_ice_plain_has_no_jump_at_flotation():
    def speed(above_flotation):
        plain = flowline(lambda x: 0 * x - 0.45, lambda x: 0.5 + above_flotation, 10, length=20)
        model = simulation(SHEET, footprint=plain)
        return model.velocity(model.with_own_flow(model.start))[-1, -1, 0]

    assert speed(1e-7) == pytest.approx(speed(-1e-7), rel=0.1)
    assert speed(0.002) < speed(-1e-7) / 2


def test_the_sea_lowers_the_effective_pressure():
    model = simulation(SHEET | {"sliding": LAWS["coulomb"] | {"least_pressure": 1e-3}})
    start, weight = model.start.geometry, model.case.physics.weight
    expected = np.maximum(weight * (0.5 + start.bed / 0.9), 1e-3)
    assert effective_pressure(model.case, model.footprint, start) == pytest.approx(expected)


def test_two_ranks_match_one(tmp_path):
    case = merge(SHEET_3D, FORCED, {"solver": {"tolerance": 1e-9}})
    file = write_yaml(tmp_path / "case.yaml", case)
    call("mpiexec", "-n", 2, *FSSA, "run", file, "--out", tmp_path / "two")
    one, two = fssa.run(case, tmp_path / "one"), fssa.Result(tmp_path / "two")
    assert two.summary["ranks"] == 2
    assert two.surface.to_numpy() == pytest.approx(one.surface.to_numpy(), rel=1e-5, abs=1e-7)
    assert (two.steps["ice_made"].abs() < 1e-12 * two.steps["volume"]).all()


def test_the_lst_is_predicted_for_marine_ice():
    model = simulation(SHEET, footprint=tapering(40), scheme={"theta": 0})
    lst = predict_lst(model, model.start).lst
    assert not any(map(model.criterion.check, states(model, lst / 2, 20)))
    assert any(map(model.criterion.check, states(model, 8 * lst, 8)))


def warnings_of(tmp_path, cells, **keys):
    sheet = tapering(240)
    table = np.column_stack([sheet.points[:, 0], sheet.bed, sheet.geometry.thickness])
    np.savetxt(
        path := tmp_path / "sheet.csv", table, header="x_km bed_km thickness_km", comments=""
    )
    case = merge(SHEET, {"mesh": {"nx": cells}}) | {"geometry": {"kind": "file", "path": path}}
    case |= {"time": {"dt": 0.5, "end": 1}} | keys
    return " ".join(fssa.run(case, tmp_path / str(cells)).summary["warnings"])


def test_coarse_cells_at_the_line_get_a_warning(tmp_path):
    assert re.search("3000 m.*grounding line", warnings_of(tmp_path, 20))
    assert warnings_of(tmp_path, 300) == ""


def test_fssa_warns_that_it_holds_the_line_back(tmp_path):
    assert re.search("grounding line.*FSSA", warnings_of(tmp_path, 300, scheme={"theta": 1}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scheme": {"coupling": "implicit"}}, "scheme.coupling: implicit"),
        ({"scheme": {"coupling": "symmetric"}}, "scheme.coupling: symmetric"),
        ({"scheme": {"transport": "galerkin"}}, "scheme.transport: galerkin"),
        ({"scheme": {"euler": "backward"}}, "scheme.euler: backward"),
        ({"ocean": {"density": "890 kg/m3"}}, "ocean.density: .*890.*float"),
        ({"ocean": {"density": 1028}}, "ocean.density: .* Write `1028 kg/m3`"),
        ({"ocean": {"sea_level": -120}}, "ocean.sea_level: .* Write `-120 m`"),
        ({"ocean": {"calving": {"thinner_than": 50}}}, "ocean.calving.thinner_than: .* `50 m`"),
        (
            {"ocean": {"melt": {"kind": "depth", "depths": [1, 0], "rates": [0, 0]}}},
            "must increase",
        ),
        ({"ocean": {"sea_level": {"times": [0, 5], "values": [0, 0]}}}, "ocean.sea_level: covers"),
    ],
)
def test_refusals(keys, message, tmp_path):
    with pytest.raises(fssa.InputError, match=message):
        fssa.run(merge(SHELF, keys), tmp_path)


def test_a_step_alone_chooses_multirate():
    assert simulation(SHELF).case.scheme.coupling == "multirate"
    assert simulation(SHELF, scheme={"coupling": "fssa"}).case.scheme.coupling == "fssa"


def test_pine_island_runs_from_its_file(test_data, tmp_path):
    case = {
        "geometry": {"kind": "file", "path": test_data / "data/pine_island/pine_island_1km.nc"},
        "mesh": {"size": 20, "nz": 2},
        "physics": SEA["physics"] | {"density": "918 kg/m3"},
        "sliding": {"kind": "weertman", "coefficient": "3e6 Pa (s/m)^(1/3)"},
        "ocean": {"melt": {"kind": "mismip_plus", "gradient": 0.05}},
        "time": {"end": 1},
    }
    result = fssa.run(case, tmp_path)
    steps = result.steps
    assert result.status == "completed"
    assert steps["ice_made"].abs().sum() < 1e-12 * steps["volume"].max()
    assert steps["boundary_flux"].sum() < -1  # The front is open, though no side was named.


def test_a_mountain_glacier_calves_into_a_lake(test_data, tmp_path):
    data = test_data / "data/hintereisferner"
    case = {
        "geometry": {
            "kind": "file",
            "surface": data / "hef_srtm.tif",
            "thickness": data / "RGI60-11.00897_thickness.tif",
            "outline": data / "Hintereisferner_RGI6.shp",
            "buffer": "300 m",
        },
        "mesh": {"size": "200 m", "nz": 4, "follow_grounding_line": False},
        "mass_balance": {
            "kind": "elevation",
            "equilibrium_line": 3,
            "gradient": 0.007,
            "cap": 2e-3,
        },
        "sliding": {"kind": "weertman", "coefficient": 0.3},
        "ocean": {"sea_level": 2.65, "density": "1000 kg/m3", "calving": {"thinner_than": "20 m"}},
        "time": {"end": 10},
    }
    result = fssa.run(case, tmp_path)
    assert result.status == "completed"
    assert result.steps["calving"].sum() < -1e-3
    assert result.steps["ice_made"].abs().sum() < 1e-12
