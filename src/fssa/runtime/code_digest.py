"""Digests of the code that each step of a study runs. Comments and layout do not count."""

import ast
import hashlib
import json
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from fssa.runtime.cache import remembered

PACKAGE = Path(__file__).parents[1]
DIGESTS_FILE = "digests.json"
"""Beside a study's snapshot of the package. It saves each job from working them out."""

_BASICS = ("workflow/steps.py", "errors.py", "physics/", "runtime/", "config/")
_MESHING = (*_BASICS, "data/", "mesh/")
_SOLVING = ("laws/", "stokes/", "stepping/", "simulation/", "study/stability/", "study/tasks/")
_REPORTING = (*_BASICS, "study/report/", "mesh/mismip.py")
STEP_PATHS = {
    "mesh": _MESHING,
    "simulate": (*_MESHING, *_SOLVING),
    "plan": (),
    "table": _REPORTING,
    "comparison": _REPORTING,
    "figure": (*_REPORTING, "figures/", "mesh/footprint.py"),
    "report": _REPORTING,
    "publish": (),
}
"""Where the code of each function in `fssa.workflow.steps` lies. A test checks their imports."""


def _files_in(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if not path.name.startswith((".", "__pycache__")) and path != PACKAGE / "template":
            yield from _files_in(path) if path.is_dir() else [path]


@cache
def package_files() -> dict[str, bytes]:
    """Read once, so that an edit or an upgrade does not reach work that has begun."""
    start = len(PACKAGE.parts)
    return {"/".join(path.parts[start:]): path.read_bytes() for path in _files_in(PACKAGE)}


def step_files(step: str) -> list[str]:
    return [file for file in package_files() if file.startswith(STEP_PATHS[step])]


class _WithoutDocstrings(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.Expr | None:
        return None if isinstance(node.value, ast.Constant) else node


@cache
def _meaning(file: str) -> bytes:
    content = package_files()[file]
    if not file.endswith(".py"):
        return content
    return ast.unparse(_WithoutDocstrings().visit(ast.parse(content, file))).encode()


@cache
def code_digest(step: str) -> str:
    if (known := PACKAGE.parent / DIGESTS_FILE).is_file():
        return str(json.loads(known.read_bytes())[step])
    files = step_files(step)

    def digest() -> str:
        return hashlib.sha256(repr([(file, _meaning(file)) for file in files]).encode()).hexdigest()

    # Parsing takes most of a second.
    sources = [(file, hashlib.sha256(package_files()[file]).hexdigest()) for file in files]
    return remembered("digests", [sys.version, sources], digest)
