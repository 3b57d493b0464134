"""Case and study files: read as meant, or refused with the place and the cause."""

import runpy
import sys
from pathlib import Path

import jsonschema
import pytest
from commands import FSSA, ROOT, call
from hypothesis import given
from hypothesis import strategies as st

from fssa import InputError, load_case
from fssa.case import Case
from fssa.config.documents import flatten, merge, nest, read_document
from fssa.config.validation import validate
from fssa.study.plan import load_plan
from fssa.study.schema import json_schema

CASE = """\
geometry: {kind: sinusoid, length: 1000, height: 1, amplitude: 0.1}
mesh: {nx: 50, nz: 5}
scheme: {theta: 1, euler: forward}
solver: {tolerance: 0.000001}
time: {dt: 35, end: 350}
"""
STUDY = """\
defaults:
  geometry: {kind: sinusoid, length: 100, height: 1}
  mesh: {nx: 10, nz: 2}
experiments:
  ramp:
    kind: accuracy
    case: {time: {dt: 10, end: 100}}
    spin_up: {time: {end: 50}}
    reference: {time: {dt: 1}}
    sweep: {scheme.theta: [0, 1]}
"""
STUDIES = [
    path
    for path in sorted((ROOT / "config").glob("*.yaml"))
    if "experiments" in read_document(path)
]


def saved(folder, text, encoding="utf-8", name="mine.yaml"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_spelling_and_encoding_do_not_matter(encoding, tmp_path):
    typed = "# Löfgren\n" + CASE.replace("0.000001", "1e-6").replace("1000", "1.0E+3").replace(
        "forward", "Forward"
    )
    typed = (
        typed.replace("sinusoid", "Sinusoid").replace("nx: 50", 'nx: "50"').replace("\n", "\r\n")
    )
    assert load_case(saved(tmp_path, typed, encoding)) == load_case(
        saved(tmp_path, CASE, name="clean.yaml")
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("theta", "thetta", 'scheme.thetta: unknown key. Did you mean "theta"?'),
        (
            "sinusoid",
            "sinusiod",
            'geometry.kind: unknown kind "sinusiod". Did you mean "sinusoid"?',
        ),
        ("nz: 5", "nz: 5, nz: 6", 'line 2: duplicate key "nz"'),
        ("nx: 50", "nx: many", "mesh.nx: should be a valid integer"),
        ("nx: 50", "nx: true", "mesh.nx: should be a number"),
        ("nx: 50", "nx: 0", "mesh.nx: should be greater than or equal to 1"),
        ("dt: 35", "dt: .nan", "time.dt: should be a finite number"),
        ("dt: 35", "dt: 3,5", "time.5: unknown key. Write decimals with a point"),
        ("dt: 35", "final_dt: 35", "time.dt: missing"),
        ("length: 1000", "length: -1", "geometry.length: should be greater than 0"),
        ("amplitude: 0.1", "amplitude: 2", "geometry.amplitude: must be less than the height"),
        ("nx: 50", "nx: 100000000", "mesh: has 1,000,000,000 cells; the limit is"),
        ("dt: 35", "dt: 1e-9", "time.dt: makes 3.5e+11 steps"),
        ("theta: 1", "order: 2", "scheme.order: 2 needs coupling: implicit"),
        ("mesh:", "\tmesh:", "line 2: a tab"),
        ("mesh:", "format: 2\nmesh:", "format: should be 1"),
        (CASE, "", "should hold keys"),
        (CASE, "a: &a [*a]", "has more than 200,000 values"),
    ],
)
def test_a_bad_case_is_named(old, new, message, tmp_path):
    with pytest.raises(InputError) as error:
        load_case(saved(tmp_path, CASE.replace(old, new)))
    assert f"mine.yaml: {message}" in str(error.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "scheme.theta",
            "scheme.thetta",
            'experiments.ramp.sweep.scheme.thetta: unknown key. Did you mean "theta"?',
        ),
        ("[0, 1]", "[]", "experiments.ramp.sweep.scheme.theta: is empty"),
        (
            "[0, 1]",
            "[0, -1]",
            "experiments.ramp.sweep.scheme.theta: should be greater than or equal to 0",
        ),
        (
            "[0, 1]",
            f"{list(range(50))}, mesh.nz: {list(range(1, 51))}",
            "experiments.ramp.sweep: has 2,500 points",
        ),
        ("nx: 10", "nx: -1", "defaults.mesh.nx: should be greater"),
        ("dt: 1}", "dt: 0}", "experiments.ramp.reference.time.dt: should be greater than 0"),
        (
            "end: 50",
            "end: 500",
            "experiments.ramp.case.time.end: must be later than the end of the spin-up",
        ),
        ("ramp:", "../ramp:", "experiments.../ramp: is not safe in a path"),
        ("ramp:", "all:", "experiments.all: is a name that the workflow uses"),
        ("defaults:", "name: a/b\ndefaults:", "name: is not safe in a path"),
        (
            "defaults:",
            "run: [rmp]\ndefaults:",
            'run: unknown experiment "rmp". Did you mean "ramp"?',
        ),
        ("defaults:", "extends: mine.yaml\ndefaults:", "extends: leads back"),
    ],
)
def test_a_bad_study_is_named(old, new, message, tmp_path):
    with pytest.raises(InputError) as error:
        load_plan([saved(tmp_path, STUDY.replace(old, new))])
    assert f"mine.yaml: {message}" in str(error.value)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["kind", "nx", "x"]), inner, max_size=2)
    ),
    max_leaves=3,
)
SMALL = {"geometry": {"kind": "vialov"}, "mesh": {"nx": 5, "nz": 5}, "time": {"end": 0}}


@given(
    key=st.sampled_from([*Case.model_fields, *flatten(Case(**SMALL).model_dump())]), value=VALUES
)
def test_any_value_is_accepted_or_refused_by_name(key, value):
    try:
        outcome = validate(Case, merge(SMALL, nest(key, value)), str)
    except InputError as error:
        assert str(error).startswith((key.split(".")[0], "time", "mesh"))
    else:
        assert Case(**outcome.model_dump()) == outcome


def test_bad_input_exits_2_without_a_traceback_or_a_folder(tmp_path):
    said = call(
        *FSSA,
        "run",
        saved(tmp_path, CASE.replace("nx", "nxx")),
        "--out",
        tmp_path / "out",
        status=2,
    )
    assert said == f'{tmp_path}/mine.yaml: mesh.nxx: unknown key. Did you mean "nx"?\n'
    assert not (tmp_path / "out").exists()


def test_points_share_their_spin_up_and_reference(tmp_path):
    plan = load_plan([saved(tmp_path, STUDY)])
    assert (plan.name, len(plan.jobs)) == ("mine", 4)
    spelled = load_plan([saved(tmp_path, STUDY.replace("[0, 1]", '[0.0, "1", 1e0]'))])
    assert spelled.points == plan.points


def test_a_study_that_extends_another_keeps_out_of_its_results():
    assert load_plan([ROOT / "config" / "quick.yaml"]).name == "quick"


def test_paths_are_relative_to_the_file_that_names_them(tmp_path):
    valley = load_plan([saved(tmp_path, f"extends: {ROOT}/config/valley.yaml")])
    assert {Path(job.case.geometry.path).resolve() for job in valley.jobs.values()} == {
        ROOT / "config" / "valley.csv"
    }


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_shipped_studies_fit_the_models_and_the_schema(path):
    assert load_plan([path]).jobs
    jsonschema.validate(read_document(path), json_schema("study"))


def test_the_schemas_catch_a_typo(tmp_path):
    jsonschema.validate(read_document(saved(tmp_path, CASE)), json_schema("case"))
    for kind, text in (("case", CASE), ("study", STUDY)):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(
                read_document(saved(tmp_path, text.replace("nx", "nxx"))), json_schema(kind)
            )


def test_the_reference_is_that_of_the_models():
    for path, text in runpy.run_path(str(ROOT / "scripts" / "generate_reference.py"))[
        "generated_files"
    ]().items():
        assert path.read_text(encoding="utf-8") == text, "run scripts/generate_reference.py"


def test_the_snakefile_loads_no_solver():
    heavy = "{'dolfinx', 'mpi4py', 'gmsh', 'pandas', 'scipy'}"
    assert (
        call(
            sys.executable,
            "-c",
            f"import sys, fssa.workflow.study; print({heavy} & set(sys.modules))",
        )
        == "set()\n"
    )


def test_an_equilibrium_line_in_metres_is_refused(tmp_path):
    balance = "mass_balance: {kind: elevation, equilibrium_line: 2950, gradient: 0.007}\n"
    with pytest.raises(InputError, match=r"mass_balance\.equilibrium_line: is in km"):
        load_case(saved(tmp_path, CASE + balance))


def test_a_study_is_not_taken_for_a_case():
    with pytest.raises(InputError, match="is a study"):
        load_case(ROOT / "config/valley.yaml")
