"""Which code made a result."""

import contextlib
import json
import platform
import subprocess
import tomllib
from functools import cache
from importlib import metadata
from typing import Any

from fssa.runtime.code_digest import PACKAGE

_PACKAGES = (
    "dolfinx-solver-real",
    "fenics-dolfinx",
    "fenics-ffcx",
    "petsc4py",
    "mpi4py",
    "gmsh",
    "numpy",
    "scipy",
    "pandas",
    "matplotlib",
    "snakemake",
)


def _git(*arguments: str) -> str | None:
    try:
        return subprocess.check_output(
            ["git", *arguments], cwd=PACKAGE, stderr=subprocess.DEVNULL, text=True
        ).strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def _installation() -> metadata.Distribution | None:
    """The one that holds this copy. A clone on PYTHONPATH has none."""
    return next(iter(metadata.distributions(name="fssa", path=[str(PACKAGE.parent)])), None)


def version() -> str:
    """Of this copy of fssa, which may be a clone beside another installation."""
    if installation := _installation():
        return installation.version
    with contextlib.suppress(OSError, KeyError):
        project = tomllib.loads((PACKAGE.parents[1] / "pyproject.toml").read_text("utf-8"))
        if project["project"]["name"] == "fssa":
            return str(project["project"]["version"])
    with contextlib.suppress(metadata.PackageNotFoundError):
        return metadata.version("fssa")
    return "unknown"


@cache
def provenance() -> dict[str, Any]:
    """The versions of fssa and its libraries, its commit, and whether it differs from that."""
    versions = {"python": platform.python_version(), "fssa": version()}
    for name in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    commit = modified = None
    # An installed copy may lie inside some other project's repository.
    if _git("ls-files", "__init__.py"):
        commit, modified = _git("rev-parse", "HEAD"), bool(_git("status", "--porcelain", "."))
    elif installation := _installation():
        # pip records where it took a git URL from (PEP 610).
        source = json.loads(installation.read_text("direct_url.json") or "{}")
        commit = source.get("vcs_info", {}).get("commit_id")
    return {"versions": versions, "git_commit": commit, "git_modified": modified}
