"""./run chooses its installer, and both routes declare the same dependencies."""

import re
import shutil
import subprocess
import tomllib

import pytest
import yaml
from commands import ROOT
from packaging.requirements import Requirement

CONDA_NAMES = {"gmsh": "python-gmsh", "matplotlib": "matplotlib-base"}
TOOLS = ["bash", "sh", "env", "cat", "cksum", "chmod", "cp", "dirname", "mkdir", "rm"]

# It logs its call, and makes an environment whose Python does nothing.
MANAGER = """
echo "${0##*/} $*" >>"$HOME/calls"
mkdir -p "$6/bin" "$6/conda-meta" "$6/etc/conda/activate.d"
echo 'export PROJ_NETWORK=ON GDAL_DATA=$CONDA_PREFIX/gdal' >"$6/etc/conda/activate.d/geo.sh"
echo '#!/bin/sh' >"$6/bin/python"
chmod +x "$6/bin/python"
"""


class Machine:
    """A clone, on a machine with an old glibc and only the programs that a test adds."""

    def __init__(self, home, folder="clone"):
        self.home, self.clone = home, home / folder
        self.clone.mkdir()
        (home / "bin").mkdir()
        for name in ("run", "requirements.lock", "environment.yml"):
            shutil.copy(ROOT / name, self.clone)
        for name in TOOLS:
            (home / "bin" / name).symlink_to(shutil.which(name))
        self.add("uname", "echo Linux x86_64")
        self.add("getconf", "echo glibc 2.28")

    def add(self, name, script):
        path = self.home / "bin" / name
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)
        return path

    def run(self, status=0, **variables):
        env = {"HOME": self.home, "PATH": self.home / "bin", **variables}
        done = subprocess.run([self.clone / "run", "env"], env=env, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stderr if status else done.stdout

    @property
    def calls(self):
        return (self.home / "calls").read_text().splitlines()


@pytest.mark.parametrize("manager", ["micromamba", "mamba", "conda"])
def test_run_builds_environment_yml_once(manager, tmp_path):
    machine = Machine(tmp_path)
    program = machine.add(manager, MANAGER)
    machine.run()
    program.unlink()
    variables = machine.run().splitlines()
    [call] = machine.calls
    assert re.fullmatch(rf"{manager} env create .* --file .*/clone/environment.yml", call)
    assert {f"GDAL_DATA={machine.clone}/.venv/gdal", "PROJ_NETWORK=OFF"} <= set(variables)


def test_run_builds_anew_after_an_edit_or_a_failure(tmp_path):
    machine = Machine(tmp_path)
    machine.add("conda", MANAGER + "exit 1")
    assert "FSSA_INSTALLER=pip" in machine.run(status=1)
    machine.add("conda", MANAGER)
    machine.run()
    with (machine.clone / "environment.yml").open("a") as file:
        file.write("  - jupyterlab\n")
    machine.run()
    assert len(machine.calls) == 3


def test_run_finds_a_conda_that_is_a_shell_function(tmp_path):
    machine = Machine(tmp_path)
    machine.run(CONDA_EXE=machine.add("hidden", MANAGER))
    assert len(machine.calls) == 1


@pytest.mark.parametrize(
    ("manager", "variables"), [("other", {}), ("conda", {"FSSA_INSTALLER": "pip"})]
)
def test_wheels_are_refused_on_an_old_glibc(manager, variables, tmp_path):
    machine = Machine(tmp_path)
    machine.add(manager, MANAGER)
    assert re.search(r"(?s)glibc 2\.34.*2\.28.*conda", machine.run(status=1, **variables))
    assert not (machine.clone / ".venv").exists()


def test_run_installs_nothing_into_an_active_environment(tmp_path):
    machine = Machine(tmp_path)
    (tmp_path / "mine" / "conda-meta").mkdir(parents=True)
    (tmp_path / "mine" / "conda-meta" / "fenics-dolfinx-0.11.0.json").touch()
    assert f"PYTHONPATH={machine.clone}/src" in machine.run(CONDA_PREFIX=tmp_path / "mine")
    assert not (machine.clone / ".venv").exists()


def test_environment_yml_has_every_dependency_with_its_bounds():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    wanted = map(Requirement, project["dependencies"] + extras["geo"] + extras["cluster"])
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    *packages, from_pip = environment["dependencies"]
    bounded = [Requirement(line) for line in packages + from_pip["pip"] if ">=" in line]
    listed = {(one.name, one.specifier) for one in bounded}
    missing = [
        one.name
        for one in wanted
        if (CONDA_NAMES.get(one.name, one.name), one.specifier) not in listed
    ]
    assert missing == ["dolfinx-solver-real"]
    assert environment["channels"] == ["conda-forge", "nodefaults"]
