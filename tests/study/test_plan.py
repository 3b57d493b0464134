"""From config files to jobs: users' text, and the names of jobs on data."""

import os
import subprocess
import sys

import pytest
from cases import THIN
from commands import write_yaml

from fssa.config.documents import is_study, merge, read_document
from fssa.errors import InputError
from fssa.study.plan import load_plan

CASE = THIN | {"time": {"dt": 1, "end": 2}}
STUDY = {"defaults": CASE, "experiments": {"mine": {"kind": "evolution"}}}


def study_with(path, **keys):
    return load_plan([write_yaml(path, merge(STUDY, {"experiments": {"mine": keys}}))])


@pytest.mark.parametrize(
    ("stem", "folder"),
    [("my study (2)", "my study (2)"), ("Glaciär", "Glaciär"), ("it's {$x}", "it_s __x_")],
)
def test_a_study_is_called_as_its_file(stem, folder, tmp_path):
    plan = study_with(tmp_path / f"{stem}.yaml")
    assert (plan.title, plan.name) == (stem, folder)


def test_no_study_takes_the_published_folder(tmp_path):
    with pytest.raises(InputError, match="Rename the file"):
        study_with(tmp_path / "published.yaml")


def test_a_title_in_a_legacy_code_page(tmp_path):
    path = write_yaml(tmp_path / "s.yaml", STUDY)
    path.write_bytes("title: Storglaciären – 5 °C\n".encode("cp1252") + path.read_bytes())
    assert load_plan([path]).title == "Storglaciären – 5 °C"


def test_merge_keys_work_but_cannot_multiply(tmp_path):
    lines = ["a0: &a0 {k: 1}"]
    lines += [f"a{n + 1}: &a{n + 1} {{<<: [{', '.join([f'*a{n}'] * 10)}]}}" for n in range(12)]
    (tmp_path / "few.yaml").write_text("\n".join(lines[:3]))
    assert read_document(tmp_path / "few.yaml")["a2"] == {"k": 1}
    (tmp_path / "many.yaml").write_text("\n".join(lines))
    with pytest.raises(InputError, match="more than 200,000 values"):
        read_document(tmp_path / "many.yaml")


def test_what_is_a_study():
    assert [is_study(keys) for keys in (STUDY, {"extends": "a.yaml"}, CASE)] == [True, True, False]


def test_the_names_of_jobs_follow_what_data_files_hold(tmp_path):
    def names(folder, **changed):
        folder.mkdir(parents=True)
        for suffix, text in (dict.fromkeys(["tif", "shp", "prj", "csv"], "1") | changed).items():
            (folder / f"data.{suffix}").write_text("year,ela_m\n0,1\n2," + text)
            os.utime(folder / f"data.{suffix}", (0, 0))
        files = {"bed": "data.tif", "surface": {"path": "data.tif"}, "outline": "data.shp"}
        balance = {"kind": "elevation", "gradient": 0.007, "equilibrium_line": {"path": "data.csv"}}
        case = {"geometry": {"kind": "file"} | files, "mass_balance": balance}
        (job,) = study_with(folder / "s.yaml", case=case).jobs.values()
        return job.mesh_name, job.name

    first = names(tmp_path / "first")
    assert names(tmp_path / "deeper" / "down") == first
    for suffix in ("tif", "shp", "prj"):
        assert set(names(tmp_path / suffix, **{suffix: "2"})).isdisjoint(first)
    mesh, job = names(tmp_path / "climate", csv="2")
    assert mesh == first[0]
    assert job != first[1]


def test_swept_series_and_units(tmp_path):
    line = {"times": [0, 2], "values": [3, 3]}
    case = {"mass_balance": {"kind": "elevation", "gradient": 0.007, "equilibrium_line": line}}
    sweep = {"mass_balance.equilibrium_line.values": [["3000 m", "3300 m"], [3, 3.3]]}
    plan = study_with(tmp_path / "s.yaml", case=case, sweep=sweep, search={"max_dt": "6 months"})
    (point,) = plan.points["mine"]
    assert point.columns["mass_balance_equilibrium_line_values"] == "3, 3.3"
    assert point.jobs["search"].settings["max_dt"] == pytest.approx(0.5)
    assert merge({"line": line}, {"line": {"path": "a.csv"}}) == {"line": {"path": "a.csv"}}


def test_planning_loads_nothing_that_is_slow_to_import(tmp_path):
    script = (
        "import sys, pathlib, fssa.study.plan as plan;"
        "plan.load_plan([pathlib.Path('s.yaml')]).jobs;"
        "slow = {'matplotlib', 'pandas', 'dolfinx', 'gmsh', 'mpi4py'} & set(sys.modules);"
        "sys.exit(str(slow) if slow else 0)"
    )
    write_yaml(tmp_path / "s.yaml", STUDY)
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
