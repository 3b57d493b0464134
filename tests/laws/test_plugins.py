"""Users' laws give the exact solutions, and the results of the shipped laws that they equal."""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from cases import BOX, WEIGHT, simulation, states
from commands import FSSA, call
from marine_cases import SHEET, SHELF

import fssa
from fssa.cli import main
from fssa.config.documents import merge

pytestmark = pytest.mark.usefixtures("manual")

HEIGHT, SLOPE = 0.2, np.radians(2)
SLAB = {
    "geometry": {"kind": "slab", "length": 2, "height": HEIGHT, "slope_degrees": 2},
    "mesh": {"nx": 3, "nz": 2},
    "boundary": {"sides": "periodic"},
    "physics": {"glen_exponent": 1, "rate_factor": 1},
    "time": {"end": 0},
}
BASAL_STRESS = WEIGHT * HEIGHT * np.sin(SLOPE) * np.cos(SLOPE)
BUDD = {"plugins": ["budd.py"], "sliding": {"kind": "budd", "coefficient": 0.1, "power": 2}}
WAVE = merge(BOX, {"geometry": {"length": 10, "height": 0.3}, "mesh": {"nx": 8, "nz": 2}})


def plugin(base, method, formula, name="mine.py", keys=""):
    Path(name).write_text(
        f"import numpy as np\nimport fssa\nclass Mine(fssa.{base}):\n    kind = 'mine'\n"
        f"    {keys}\n    def {method}:\n        return {formula}\n"
    )
    return {"plugins": [name]}


def drag(formula, **more):
    listed = plugin("SlidingLaw", "drag(self, u, C, N)", formula, **more)
    return listed | {"sliding": {"kind": "mine", "coefficient": 0.1}}


def balance(formula, **more):
    listed = plugin("MassBalance", "rate(self, points, surface, time)", formula, **more)
    return listed | {"mass_balance": {"kind": "mine"}}


def basal_speed(*parts):
    model = simulation(SLAB, *parts)
    velocity = model.velocity(model.with_own_flow(model.start))
    return np.linalg.norm(velocity[:, 0], axis=-1)


def thickness(*parts):
    return fssa.run(merge(*parts), "out").surface.eval("surface_km - bed_km").to_numpy()


def test_the_manuals_case_runs_and_leaves_results_that_need_no_plugin():
    assert main(["check", "mine.yaml"]) == 0
    result = fssa.run("mine.yaml", "out")
    assert result.status == "completed"
    assert result.summary["case"]["scheme"]["strength"] == 0.8
    assert (result.steps.basal_balance < 0).all()

    # What it stored needs none of the plugins.
    for file in Path().glob("*.py"):
        file.unlink()
    later = merge(SHEET, {"time": {"start": 10, "end": 11}})
    assert fssa.run(later, "on", result.folder / "state.npz").steps["t_yr"].iloc[-1] == 11


@pytest.mark.parametrize(
    ("more", "borne", "tolerance"),
    [
        ({}, 1, 1e-5),
        ({"solver": {"method": "picard"}, "sliding": {"flotation": 0.5}}, 0.5, 1e-5),
        ({"geometry": {"width": 2}}, 1, 1e-3),
    ],
    ids=["newton", "picard", "3D"],
)
def test_budds_slab_slides_at_the_exact_speed(more, borne, tolerance):
    exact = BASAL_STRESS / (0.1 * (borne * WEIGHT * HEIGHT) ** 2)
    assert basal_speed(BUDD, more) == pytest.approx(exact, rel=tolerance)


def test_numpys_functions_work_in_stokes():
    capped = "np.minimum(C * np.sqrt(u) * np.exp(N - N) * np.where(u > 0, 1, 2), 0.5 * N)"
    assert basal_speed(drag(capped)) == pytest.approx((BASAL_STRESS / 0.1) ** 2, rel=1e-5)


@pytest.mark.parametrize(
    "case",
    [merge(WAVE, {"scheme": {"coupling": "multirate"}, "time": {"dt": 5, "end": 10}}), SHEET],
    ids=["grounded", "marine"],
)
def test_a_drag_steps_like_the_shipped_one_in_multirate(case):
    shipped = {"sliding": {"kind": "weertman", "coefficient": 0.1}}
    mine = drag("C * u ** (1 / 3)")
    assert thickness(case, mine) == pytest.approx(thickness(case, shipped), rel=1e-7)


@pytest.mark.parametrize("time", [{"dt": 10, "end": 40}, {"end": 40}], ids=["fixed", "automatic"])
def test_the_balance_follows_height_and_time_like_a_rising_line(time):
    line = {"times": [0, 40], "values": [0.25, 0.33]}
    shipped = {"mass_balance": {"kind": "elevation", "gradient": 0.005, "equilibrium_line": line}}
    keys = {"kind": "warming", "line": "250 m", "rise": "2 m/yr"}
    mine = {"plugins": "warming.py", "mass_balance": keys}
    case = WAVE | {"time": time}
    assert thickness(case, mine) == pytest.approx(thickness(case, shipped), abs=1e-6)


@pytest.mark.parametrize("coupling", ["fssa", "multirate"])
def test_long_steps_miss_neither_seasons_nor_a_pulse(coupling):
    formula = "0.002 * np.cos(2 * np.pi * time) ** 2 + 0.05 * (13 < time < 14) + 0 * np.sqrt(time)"
    flat = {"geometry": {"amplitude": 0}, "scheme": {"coupling": coupling}}
    found = thickness(WAVE, flat, balance(formula), {"time": {"dt": 10, "end": 20}})
    assert found == pytest.approx(0.3 + 0.001 * 20 + 0.05, rel=1e-9)


def test_a_balance_gets_the_users_coordinates_and_cannot_change_the_surface():
    rows = "".join(f"{500 + x},1,1.1\n" for x in range(5))
    Path("a.csv").write_text(f"x_km,bed_km,surface_km\n{rows}")
    case = {"geometry": {"kind": "file", "path": "a.csv"}, "mesh": {"nx": 4, "nz": 2}}
    model = simulation(case, balance("np.multiply(points[:, 0], 1e-6, out=surface)"))
    assert model.balance.annual(model.start.surface, 0) == pytest.approx(1e-6 * np.arange(500, 505))
    assert model.start.surface == pytest.approx(1.1)
    assert not model.balance.varies


def test_the_melt_equals_the_shipped_one_by_depth():
    shipped = {"kind": "depth", "depths": [0, 0.5], "rates": [0, 0.005]}
    mine = {"plugins": ["deep_melt.py"], "ocean": {"melt": {"kind": "deep_melt", "most": "5 m/yr"}}}
    expected = thickness(SHELF, {"ocean": {"melt": shipped}})
    assert thickness(SHELF, mine) == pytest.approx(expected, rel=1e-9)


def test_a_melt_follows_the_time_and_need_not_hold_on_grounded_ice():
    method, formula = "rate(self, points, base, bed, time)", "1e-5 * time + 0 / (base - bed)"
    mine = plugin("BasalMelt", method, formula) | {"ocean": {"melt": {"kind": "mine"}}}
    shipped = {"kind": "constant", "rate": {"times": [0, 60], "values": [0, 6e-4]}}
    expected = thickness(SHEET, {"ocean": {"melt": shipped}})
    assert thickness(SHEET, mine) == pytest.approx(expected, rel=1e-5)


def test_the_stabilisation_equals_fssa_with_that_theta():
    case = merge(WAVE, {"mass_balance": {"kind": "constant", "rate": "1 m/yr"}})
    mine = {"plugins": ["scaled.py"], "scheme": {"coupling": "scaled", "strength": 0.6}}
    found, same, other = (
        states(simulation(case, scheme), 20, 2)[-1].surface
        for scheme in (mine, {"scheme": {"theta": 0.6}}, {})
    )
    assert found == pytest.approx(same, rel=1e-9)
    assert found != pytest.approx(other, rel=1e-4)


def test_a_calibration_finds_a_key_of_a_plugin():
    exact = BASAL_STRESS / (0.1 * (WEIGHT * HEIGHT) ** 1.5)
    shear = BASAL_STRESS * HEIGHT * np.cos(SLOPE)
    speed = 1000 * (exact + shear) * np.cos(SLOPE)
    Path("v.csv").write_text("x_km,speed (m/yr)\n" + "".join(f"{x},{speed}\n" for x in (0, 1, 2)))
    fit = {"calibration": {"fit": ["sliding.power"], "surface_speed": {"path": "v.csv"}}}
    report = fssa.run(merge(SLAB, BUDD, fit), "out").summary["calibration"]
    assert report["values"]["sliding.power"] == pytest.approx(1.5, abs=2e-3)


def test_two_ranks_agree_with_one():
    document = yaml.safe_load(Path("mine.yaml").read_text())
    call(
        Path(sys.executable).with_name("mpiexec"), "-n", 2, *FSSA, "run", "mine.yaml", "--out", "2"
    )
    on_two = fssa.Result(Path("2")).surface.eval("surface_km - bed_km").to_numpy()
    assert on_two == pytest.approx(thickness(document), rel=1e-5)


def case_with(*parts):
    return fssa.Case.model_validate(merge(SLAB, *parts))


def test_plugins_of_one_name_do_not_mix_and_an_edit_is_read():
    Path("other").mkdir()
    first, second = case_with(drag("C * u")), case_with(drag("2 * C * u", name="other/mine.py"))
    edited = case_with(drag("3 * u"))
    assert [case.sliding.drag(1, 1, 1) for case in (first, second, edited)] == [1, 2, 3]
    assert pickle.loads(pickle.dumps(first)).sliding.drag(1, 1, 1) == 1
    with pytest.raises(ValueError, match=r"unknown kind.*plugins"):
        case_with({"sliding": {"kind": "mine", "coefficient": 1}})


def test_a_case_survives_json_and_another_process():
    case = fssa.load_case("mine.yaml")
    for options in ({}, {"exclude_defaults": True}):
        assert fssa.Case.model_validate(json.loads(case.model_dump_json(**options))) == case
    Path("case.pickle").write_bytes(pickle.dumps(case))
    program = "import pickle; print(pickle.load(open('case.pickle', 'rb')).sliding.drag(1, 1, 3))"
    assert float(call(sys.executable, "-c", program)) == 9


def test_a_case_keeps_only_the_plugins_that_it_uses():
    case = case_with(BUDD, {"plugins": ["scaled.py", "budd.py", Path("budd.py").resolve()]})
    assert [path.name for path in case.data_files] == ["budd.py"]


def test_keys_named_like_shipped_ones_are_the_plugins_own():
    keys = "gradient: float = 5; melt_factor: float = 9; column: str = 'a'; cap: float = 7"
    assert case_with(balance("0", keys=keys), {"boundary": {"sides": None}}).warnings == []
    sliding = {"sliding": {"coefficient": "1e5 Pa (yr/m)^(1/2)"}}
    case = case_with(drag("C * u ** (1 / self.exponent)", keys="exponent: float = 2"), sliding)
    assert case.sliding.coefficient == pytest.approx(0.1 * 1000**0.5)
    assert case.sliding.speed_exponent == 2


def test_a_script_can_define_a_law_itself():
    class Doubled(fssa.SlidingLaw):
        kind = "doubled"

        def drag(self, speed, coefficient, effective_pressure):
            return 2 * coefficient * speed

    case = case_with({"sliding": {"kind": "doubled", "coefficient": 1}})
    assert isinstance(case.sliding, Doubled)


# The file, an edit, a text on the line to blame, and the cause.
BROKEN = [
    ("budd.py", "float = 1", "float =", "power:", "SyntaxError"),
    ("budd.py", "import fssa", "import fssa, nothing", "import", "ModuleNotFoundError"),
    ("budd.py", "import fssa", "raise SystemExit", "raise", "SystemExit"),
    ("budd.py", 'kind = "budd"', "", "class", "no kind"),
    ("budd.py", "kind =", "kind: str =", "class", "kind"),
    ("budd.py", '"budd"', "3", "class", "kind"),
    ("budd.py", '"budd"', '"weertman"', "class", '"weertman" already'),
    ("budd.py", "* speed", "\nclass Again(Budd): kind = 'budd'", "Again", '"budd" already'),
    ("budd.py", "def drag", "def friction", "class", r"drag\(self, speed"),
    ("budd.py", ", effective_pressure)", ")", "class", r"drag\(self, speed"),
    ("budd.py", "speed, coefficient,", "coefficient, speed,", "class", "order"),
    ("budd.py", "power: float", "power", "class", "annotat"),
    ("budd.py", "= 1", "= 1\n    def model_post_init(self, _): {}[0]", "post_init", "KeyError"),
    ("budd.py", "* speed", "* __import__('ufl').sqrt(speed)", "return", r"np\.sqrt"),
    ("budd.py", "self.power", "self.powr", "return", "AttributeError"),
    ("budd.py", "* speed", "* __import__('math').sqrt(speed)", "return", r"np\.sqrt"),
    ("budd.py", "* speed", "* min(speed, 1)", "return", r"np\.minimum"),
    ("budd.py", "* speed", "* __import__('numpy').interp(speed, [0], [1])", "return", "interp"),
    ("budd.py", "* speed", "* (-speed) ** 0.5", "def", "drag gives nan"),
    ("budd.py", "* speed", "* (effective_pressure - 0.9) ** 0.5", "def", "drag gives nan"),
    ("budd.py", "* speed", "* -speed", "def", "drag gives -"),
    ("warming.py", "return", "0 *", "def", "must return.*None"),
    ("warming.py", "(surface", "(points", "def", "must return.*shape"),
    ("warming.py", "(surface", "(points[:, 1]", "return", "IndexError"),
    ("warming.py", "0.005", "0 * (3 - time) ** 0.5", "def", "gives nan.*time = 3"),
    (
        "warming.py",
        "    line:",
        "    rate: float = 0\n    line:",
        "class",
        '"rate" cannot be a key',
    ),
    ("deep_melt.py", "-base / 0.5", "np.sqrt(base)", "def", "gives nan"),
    ("scaled.py", '"scaled"', '"multirate"', "class", '"multirate" already'),
    ("scaled.py", "v[up]", "v", "def", "scalar"),
    ("scaled.py", "v[up]", "v[up] * ufl.ds", "def", "scalar"),
    ("scaled.py", " * v[up]", "", "def", "linear in v"),
    ("scaled.py", "v[up]", "v[up] * float('nan')", "def", "nan"),
    ("scaled.py", "ufl.dot", "ufl.dott", "load =", "AttributeError"),
]


@pytest.mark.filterwarnings("ignore:Field name")
@pytest.mark.parametrize(("file", "old", "new", "blamed", "cause"), BROKEN)
def test_a_broken_plugin_is_named_with_its_line(file, old, new, blamed, cause):
    text = Path(file).read_text().replace(old, new)
    Path(file).write_text(text)
    line = text[: text.index(blamed)].count("\n") + 1
    with pytest.raises(fssa.InputError, match=f"{file}: line {line}: .*{cause}"):
        fssa.run("mine.yaml", "out")


def test_check_finds_a_fault_that_only_the_weak_form_shows(capsys):
    Path("scaled.py").write_text(Path("scaled.py").read_text().replace(" * v[up]", ""))
    assert main(["check", "mine.yaml"]) == 2
    assert "scaled.py: line" in capsys.readouterr().err


def test_a_missing_plugin_an_empty_one_and_two_of_one_kind_are_refused():
    Path("empty.py").touch()
    Path("twin.py").write_text(Path("budd.py").read_text())
    for listed, said in (
        ("gone.py", "gone.py: cannot be read"),
        ("empty.py", "empty.py: defines no law"),
        ("twin.py", "budd.py and twin.py"),
    ):
        with pytest.raises(fssa.InputError, match=f"plugins: {said}"):
            fssa.run(merge(SLAB, {"plugins": ["budd.py", listed]}), "out")
