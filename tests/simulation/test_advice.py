"""A refusal or a warning names the file and the key, and its cure works when followed."""

import re

import numpy as np
import pandas as pd
import pytest
from cases import dome, glacier_file
from commands import write_yaml

import fssa
from fssa.config.documents import merge, nest

SLAB = {
    "geometry": {"kind": "slab", "length": 2, "height": 0.15, "slope_degrees": 4},
    "mesh": {"nx": 3, "nz": 2},
    "time": {"dt": 0.01, "end": 0.02},
}
PERIODIC = {"boundary": {"sides": "periodic"}}
AIR = {"temperature": {"kind": "evolving", "surface": 260}}


def rate(**series):
    return {"mass_balance": {"kind": "constant", "rate": series}}


def without_nones(node):
    if not isinstance(node, dict):
        return node
    return {key: without_nones(value) for key, value in node.items() if value is not None}


REFUSALS = [
    (
        {"time": {"start": 1990, "end": 1990 + 1e-9, "dt": 1e-12}},
        "time.dt: a step of 1e-12 yr is lost .* Set time.dt to 4e-07 or more",
        {"time": {"dt": 4e-7}},
    ),
    (
        {"time": {"start": 1990, "end": 1990 + 1e-9, "dt": None}},
        "time.end: a step of .* count start and end from 0",
        {"time": {"start": 0, "end": 1e-9}},
    ),
    ({"time": {"dt": 1e-10}}, "time.dt: makes .* leave it out", {"time": {"dt": None}}),
    ({"time": {"start": 5, "end": 0.02}}, "time.end: .* write 5.02", {"time": {"end": 5.02}}),
    (
        {"time": {"tolerance": 1e-3, "final_dt": 0.02}},
        "time.tolerance: .* Leave it out",
        {"time": {"tolerance": None}},
    ),
    (
        {"mesh": {"nx": None, "size": 1}},
        "mesh.size: .* Give nx in its place",
        {"mesh": {"nx": 2, "size": None}},
    ),
    ({"mesh": {"nx": 10**8}}, "mesh: has .* Make it coarser", {"mesh": {"nx": 4}}),
    (
        {"sliding": {"kind": "linear", "column": "C"}},
        "sliding.column: .* one value in its place",
        {"sliding": {"column": None, "coefficient": 9}},
    ),
    (
        {"scheme": {"coupling": "multirate", "transport": "galerkin"}},
        "scheme.transport: .* Leave this key out",
        {"scheme": {"transport": None}},
    ),
    (
        {"scheme": {"transport": "galerkin"}, "boundary": {"east": "outflow"}},
        "scheme.transport: .* Leave this key out",
        {"scheme": {"transport": None}},
    ),
    ({"scheme": {"order": 2}}, "needs coupling: implicit", {"scheme": {"coupling": "implicit"}}),
    (
        AIR | {"physics": {"density": 9e-3, "gravity": 1000}},
        "physics.density: .* `917 kg/m3`, and gravity",
        {"physics": {"density": "917 kg/m3", "gravity": "9.81 m/s2"}},
    ),
    (
        merge(PERIODIC, {"mesh": {"nx": 2}}),
        "mesh.nx: must be at least 3",
        {"mesh": {"nx": 3}},
    ),
    (
        PERIODIC | {"geometry": {"kind": "vialov"}},
        "boundary.sides: .* Choose free_slip",
        {"boundary": {"sides": "free_slip"}},
    ),
    (
        PERIODIC | {"geometry": {"kind": "sinusoid", "length": 9, "height": 0.5}},
        "boundary.sides: .* choose other sides",
        {"boundary": {"sides": "no_slip"}},
    ),
    (
        rate(times=[0, 0.01], values=[0, 0]),
        "mass_balance.rate: covers .* change time.start and time.end",
        {"time": {"end": 0.01}},
    ),
    (
        rate(times=[0, 0.01, 0.01, 1], values=[0, 0, 1e-3, 1e-3]),
        "mass_balance.rate.times: .* `interpolation: step`",
        rate(times=[0, 0.01, 1], values=[0, 1e-3, 1e-3], interpolation="step"),
    ),
    (
        rate(times=[0, 1], values=[0, 1], unit="m/yr"),
        "mass_balance.rate.unit: .* give each value its unit",
        rate(values=[0, "1 m/yr"], unit=None),
    ),
    (
        rate(times=[0], values=[0]),
        "mass_balance.rate.times: .* just the number",
        {"mass_balance": {"rate": 0}},
    ),
]


@pytest.mark.parametrize(("keys", "message", "cure"), REFUSALS, ids=[r[1] for r in REFUSALS])
def test_the_cure_of_a_refusal_works(keys, message, cure, tmp_path):
    case = write_yaml(tmp_path / "mine.yaml", without_nones(merge(SLAB, keys)))
    with pytest.raises(fssa.InputError, match=f"mine.yaml: .*{message}"):
        fssa.run(case, tmp_path)
    assert fssa.run(without_nones(merge(SLAB, keys, cure)), tmp_path).status == "completed"


def settings_in(message):
    """Each `key: word`, and each `key to number`."""
    found = re.findall(r"\b((?:boundary|scheme|sliding)\.\w+)(?::| to) ([a-z_]+|[\d.]*\d)", message)
    return [nest(key, value) for key, value in found]


WEAK = {"kind": "coulomb", "coefficient": 0.4, "flotation": 0.93, "least_pressure": 0.001}


@pytest.mark.parametrize(
    "keys",
    [
        PERIODIC,
        PERIODIC | {"geometry": {"width": 2}, "time": {"dt": None}},
        {"boundary": {"sides": "outflow"}, "time": {"end": 0}},
        PERIODIC | {"sliding": {"flotation": 0.999, "least_pressure": 0.1}},
        # Bumps hold the ice in theory, but at no speed that a solver finds.
        PERIODIC | {"geometry": {"bed_amplitude": 1e-4}, "solver": {"max_iterations": 30}},
    ],
    ids=["periodic", "3D, automatic", "open", "least pressure", "slightly rough"],
)
def test_a_bed_that_cannot_hold_the_ice_names_its_keys(keys, tmp_path, caplog):
    case = merge(SLAB, {"sliding": WEAK}, keys)
    with caplog.at_level("INFO"), pytest.raises(fssa.SolverError, match="cannot hold") as error:
        fssa.run(case, tmp_path)
    assert "max_iterations" not in caplog.text + str(error.value)
    cures = settings_in(str(error.value))
    assert [next(iter(cure["sliding"])) for cure in cures] == ["max_friction", "flotation"]
    for cure in cures:
        assert fssa.run(merge(case, cure), tmp_path).status == "completed"


def test_a_bed_just_strong_enough_is_not_refused(tmp_path):
    # The weight along the slope is 0.0934 MPa for each km² of the map, and the bed bears 0.0958.
    sliding = WEAK | {"flotation": 0.857}
    assert fssa.run(merge(SLAB, PERIODIC, {"sliding": sliding}), tmp_path).status == "completed"


def tongue(folder, end, **keys):
    case = glacier_file(folder / "g.csv", 3, lambda x: 1 - 0.1 * x, lambda x: dome(x, 2.5, 0.15))
    return merge(case, {"mesh": {"nx": 20, "nz": 2}, "time": {"end": end}}, keys)


@pytest.mark.parametrize(
    ("keys", "cures"),
    [
        ({"boundary": {"sides": "free_slip"}}, [{"sides": "outflow"}, {"east": "outflow"}]),
        ({"boundary": {"east": "no_slip"}}, [{"east": "outflow"}]),
    ],
)
def test_a_dammed_front_is_let_out(keys, cures, tmp_path):
    case = tongue(tmp_path, 500, **keys)
    (warning,) = fssa.run(case, tmp_path / "dammed").summary["warnings"]
    assert "buffer" not in warning
    assert [cure["boundary"] for cure in settings_in(warning)] == cures
    for cure in settings_in(warning):
        result = fssa.run(merge(case, cure), tmp_path / "open")
        assert result.summary["warnings"] == []
        assert result.steps["boundary_flux"].sum() < 0 == result.steps["boundary_inflow"].sum()


SLIDING = {"sliding": {"kind": "linear", "coefficient": 2}}


@pytest.mark.parametrize(
    ("end", "keys", "message", "cures"),
    [
        (
            2,
            SLIDING | {"time": {"dt": 2}, "scheme": {"theta": 1}},
            "longer than the front allows",
            [{"time": {"dt": 0.2}}, {"scheme": {"coupling": "multirate"}}],
        ),
        (
            10,
            {"time": {"dt": 2}, "scheme": {"transport": "galerkin", "euler": "backward"}},
            "% of the ice",
            [{"scheme": {"transport": "conservative"}}],
        ),
        (
            60,
            {"time": {"dt": 60}, "temperature": {"kind": "evolving", "surface": 240, "base": 270}},
            "temperature changed",
            [{"time": {"dt": 4}}, {"time": {"dt": None}}],
        ),
    ],
)
def test_the_cure_of_a_warning_works(end, keys, message, cures, tmp_path):
    case = tongue(tmp_path, end, **keys)
    warning = next(w for w in fssa.run(case, tmp_path).summary["warnings"] if message in w)
    assert all(setting in cures for setting in settings_in(warning))
    for cure in cures:
        assert message not in " ".join(fssa.run(merge(case, cure), tmp_path).summary["warnings"])


def tile(folder, corner_ice=0, corner_bed=0, shear=0):
    """A sloping square, which may be sheared, or differ in its far corner."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1000, 5)] * 2))
    corner = (x == 1000) & (y == 1000)
    columns = {"bed_m": 900 - 0.05 * x + corner_bed * corner, "thk_m": 100 + corner_ice * corner}
    table = pd.DataFrame({"x_m": x + shear * y, "y_m": y} | columns)
    table.to_csv(folder / "tile.csv", index=False)
    geometry = {"kind": "file", "path": str(folder / "tile.csv")}
    return SLAB | PERIODIC | {"geometry": geometry, "mesh": {"nx": 4, "nz": 2}}


@pytest.mark.parametrize(
    ("flaw", "message"),
    [
        ({"corner_ice": 20}, "one thickness at both ends.* Make the ends alike, or choose other"),
        ({"corner_bed": 20}, "the bed to fall along x.* Make the ends alike, or choose other"),
        ({"shear": 0.1}, "a rectangular grid.* Give one, or choose other"),
    ],
)
def test_both_cures_of_a_tile_that_is_not_periodic_work(flaw, message, tmp_path):
    case = write_yaml(tmp_path / "mine.yaml", flawed := tile(tmp_path, **flaw))
    with pytest.raises(fssa.InputError, match=f"mine.yaml: .*{message}"):
        fssa.run(case, tmp_path / "out")
    assert fssa.run(flawed | {"boundary": {"sides": "no_slip"}}, tmp_path).status == "completed"
    assert fssa.run(tile(tmp_path), tmp_path).status == "completed"
