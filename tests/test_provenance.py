"""Which code a result depends on, and where that code came from."""

import json
import re
import shutil
import sys
import tomllib

import yaml
from commands import ROOT, call

from fssa.storage.code_digest import stage_files


def test_a_simulation_loads_no_module_that_its_stage_lacks(tmp_path):
    case = {
        "geometry": {"kind": "sinusoid", "length": 100, "height": 1},
        "mesh": {"nx": 4, "nz": 2},
        "time": {"end": 10},
        "output": {"paraview": True},
    }
    mesh = json.dumps({"geometry": case["geometry"], "mesh": case["mesh"], "columns": {}})
    job = json.dumps({"task": "run", "case": case, "start": None})
    program = (
        "import sys; from fssa.workflow import steps; before = set(sys.modules)\n"
        "steps.mesh(sys.argv[1], 'm.npz'); steps.simulate(sys.argv[2], 'm.npz', 'r/s.json', 1)\n"
        "print(*(m.__file__ for n, m in sys.modules.items() if n not in before and 'fssa.' in n))"
    )
    said = call(sys.executable, "-c", program, mesh, job, cwd=tmp_path)
    loaded = set(re.findall(r"src/fssa/(\S+\.py)", said))
    assert {"stokes/newton.py", "simulation/paraview.py"} <= loaded
    assert loaded <= {*stage_files("mesh"), *stage_files("simulate")}


def test_the_report_has_its_template_and_a_simulation_no_report():
    assert "report/page.html" in stage_files("report")
    assert not [file for file in stage_files("simulate") if file.startswith("report/")]


def in_a_copy(folder, expression):
    program = f"from fssa.storage import provenance, code_digest as sources; print({expression})"
    return call(sys.executable, "-c", program, env={"PYTHONPATH": str(folder)}).strip()


def test_a_new_module_counts_however_it_is_imported(tmp_path):
    package = shutil.copytree(ROOT / "src" / "fssa", tmp_path / "fssa")
    with (package / "physics" / "glen.py").open("a") as glen:
        glen.write("def late():\n    from . import a\n    import fssa.physics.b\n")
    for name, text in {
        "a.py": "from ..mesh.c import *",
        "b.py": "D = 'd.txt'",
        "d.txt": "",
    }.items():
        (package / "physics" / name).write_text(text)
    (package / "mesh" / "c.py").touch()
    found = in_a_copy(tmp_path, "*sources.stage_files('simulate')").split()
    new = set(found) - set(stage_files("simulate"))
    assert new == {"physics/a.py", "physics/b.py", "mesh/c.py", "physics/d.txt"}


def test_an_installation_from_git_knows_its_commit(tmp_path):
    shutil.copytree(ROOT / "src" / "fssa", tmp_path / "fssa")
    record = tmp_path / "fssa-9.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: fssa\nVersion: 9\n")
    (record / "direct_url.json").write_text(json.dumps({"vcs_info": {"commit_id": "abc"}}))
    assert in_a_copy(tmp_path, "*provenance.origin().values()") == "9 abc None"


def test_the_conda_environment_has_every_dependency():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    wanted = project["dependencies"] + extras["geo"] + extras["cluster"]
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    in_conda = {
        "dolfinx-solver-real": "fenics-dolfinx",
        "gmsh": "python-gmsh",
        "matplotlib": "matplotlib-base",
        "snakemake": "snakemake-minimal",
    }
    names = {re.match(r"[\w.-]+", requirement)[0] for requirement in wanted}
    assert {in_conda.get(name, name) for name in names} <= {line.split()[0] for line in listed}
