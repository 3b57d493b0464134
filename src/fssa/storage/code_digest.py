"""Digests of the code that each step of a study runs. Comments and layout do not count."""

import ast
import hashlib
import json
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
DIGESTS_FILE = "digests.json"
"""Beside a study's snapshot of the package. It saves each job from working them out."""

_BASICS = ("workflow/steps.py", "errors.py", "ice/", "machine/", "storage/", "config/")
_MESHING = (*_BASICS, "readers/", "mesh/")
_SOLVING = ("algebra/", "physics/", "forcing/", "stokes/", "surface/", "schemes/", "heat/")
_REPORTING = (*_BASICS, "report/", "mesh/mismip.py")
STEP_PATHS = {
    "mesh": _MESHING,
    "simulate": (*_MESHING, *_SOLVING, "stability/", "simulation/", "calibration/", "tasks/"),
    "plan": (),
    "table": _REPORTING,
    "comparison": _REPORTING,
    "figure": (*_REPORTING, "figures/", "mesh/footprint.py"),
    "report": _REPORTING,
    "publish": (),
}
"""Where the code of each function in `fssa.workflow.steps` lies. A test checks their imports."""


@cache
def package_files() -> dict[str, bytes]:
    """Read once, so that an edit or an upgrade does not reach work that has begun."""
    paths = (path.relative_to(PACKAGE) for path in sorted(PACKAGE.rglob("*")) if path.is_file())
    return {
        path.as_posix(): (PACKAGE / path).read_bytes()
        for path in paths
        if path.parts[0] != "template"
        and not any(part == "__pycache__" or part.startswith(".") for part in path.parts)
    }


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
    meanings = [(file, _meaning(file)) for file in step_files(step)]
    return hashlib.sha256(repr(meanings).encode()).hexdigest()
