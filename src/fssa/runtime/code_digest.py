"""Digests of the code that each step of a study runs. Comments and layout do not count."""

import ast
import hashlib
import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from fssa.runtime.cache import remembered

PACKAGE = Path(__file__).parents[1]

_NOT_SIMULATING = ("api.py", "cli.py", "figures/", "study/", "workflow/")
_YET_SIMULATING = ("study/stability/", "study/tasks/", "workflow/steps.py")


def belongs_to(step: str, file: str) -> bool:
    """Whether a file of the package counts for a step.

    Meshes and simulations leave out what only plans or presents them. The other steps are cheap,
    and take the whole package.
    """
    is_left_out = file.startswith(_NOT_SIMULATING) and not file.startswith(_YET_SIMULATING)
    return not (is_left_out and step in ("mesh", "simulate"))


def _read_package() -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for folder, below, names in PACKAGE.walk():
        below[:] = [name for name in below if not name.startswith((".", "__pycache__", "template"))]
        # Editors leave hidden files and backups.
        paths = [folder / name for name in names if name[0] not in ".#" and name[-1] != "~"]
        files |= {path.relative_to(PACKAGE).as_posix(): path.read_bytes() for path in paths}
    return dict(sorted(files.items()))


package_files = cache(_read_package)
"""As they were when this was first called, which is how the process has imported them."""


def _fields(node: object) -> object:
    """A node of a syntax tree for JSON. Empty fields are left out, as new Pythons add them."""
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = {name: value for name, value in ast.iter_fields(node) if value not in (None, [])}
    if isinstance(fields.get("body"), list):
        fields["body"] = [line for line in fields["body"] if not _is_docstring(line)]
    return type(node).__name__, fields


def _is_docstring(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


@cache
def _meaning(name: str, content: bytes) -> str:
    tree = ast.parse(content, name) if name.endswith(".py") else content
    return json.dumps(tree, default=_fields)


def _digest(step: str, package: Mapping[str, bytes]) -> str:
    files = {name: content for name, content in package.items() if belongs_to(step, name)}

    def of_meaning() -> str:
        meanings = {name: _meaning(name, content) for name, content in files.items()}
        return hashlib.sha256(repr(meanings).encode()).hexdigest()

    # Parsing takes most of a second.
    sources = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    return remembered("digests", sources, of_meaning)


@cache
def code_digest(step: str) -> str:
    """Of `package_files`, for a function of `fssa.workflow.steps`."""
    return _digest(step, package_files())


def code_digest_on_disk(step: str) -> str:
    """The same of the files as they are now."""
    return _digest(step, _read_package())
