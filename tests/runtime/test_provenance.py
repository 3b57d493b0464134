"""Which code a result depends on, and where that code came from."""

import ast
import json
import shutil
import sys

import pytest
from commands import ROOT, call

from fssa.runtime.code_digest import PACKAGE, belongs_to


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


@pytest.mark.parametrize("step", ["mesh", "simulate"])
def test_a_digest_covers_all_that_its_step_imports(step):
    steps = ast.parse((PACKAGE / "workflow" / "steps.py").read_text()).body
    (function,) = [node for node in steps if getattr(node, "name", None) == step]
    waiting, found = list(imported(function)), set()
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += imported(ast.parse((PACKAGE / file).read_text()))
    assert len(found) > 5
    assert [file for file in found if not belongs_to(step, file)] == []


def test_an_installation_from_git_knows_its_commit(tmp_path):
    shutil.copytree(ROOT / "src" / "fssa", tmp_path / "fssa")
    record = tmp_path / "fssa-9.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: fssa\nVersion: 9\n")
    (record / "direct_url.json").write_text(json.dumps({"vcs_info": {"commit_id": "abc"}}))
    program = "from fssa.runtime.provenance import *; print(json.dumps(provenance()))"
    found = json.loads(call(sys.executable, "-c", program, env={"PYTHONPATH": str(tmp_path)}))
    assert (found["versions"]["fssa"], found["git_commit"], found["git_modified"]) == (
        "9",
        "abc",
        None,
    )
