"""Which code a result depends on, and where that code came from."""

import ast
import json
import re
import shutil
import sys
import tomllib

import pytest
import yaml
from commands import ROOT, call

from fssa.runtime.code_digest import PACKAGE, STEP_PATHS, step_files


def imported(node):
    """The package's files that are imported anywhere below this node."""
    for found in ast.walk(node):
        if isinstance(found, ast.Import):
            assert not any(alias.name.startswith("fssa") for alias in found.names)
        if isinstance(found, ast.ImportFrom) and found.module.startswith("fssa"):
            for name in (found.module, *(f"{found.module}.{one.name}" for one in found.names)):
                stem = "/".join(name.split(".")[1:])
                files = (f"{stem}.py", f"{stem}/__init__.py")
                yield from (file for file in files if stem and (PACKAGE / file).is_file())


@pytest.mark.parametrize("step", [step for step, paths in STEP_PATHS.items() if paths])
def test_a_digest_covers_all_that_its_step_imports(step):
    steps = ast.parse((PACKAGE / "workflow" / "steps.py").read_text()).body
    (function,) = [node for node in steps if getattr(node, "name", None) == step]
    waiting, found = list(imported(function)), set()
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += imported(ast.parse((PACKAGE / file).read_text()))
    assert len(found) > 5
    assert found <= set(step_files(step))


def test_the_report_has_its_template_and_a_simulation_no_report():
    assert "study/report/page.html" in step_files("report")
    assert not [f for f in step_files("simulate") if f.startswith(("study/report/", "figures/"))]


def in_a_copy(folder, expression):
    program = f"from fssa.runtime import provenance; print({expression})"
    return call(sys.executable, "-c", program, env={"PYTHONPATH": str(folder)}).strip()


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
