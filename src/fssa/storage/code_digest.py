"""The package's own files, and which of them each stage of a study depends on."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
_STEPS_MODULE = "workflow/steps.py"
# The functions of that module behind each stage. What they import is what the stage depends on.
_STEPS = {
    "mesh": ["mesh"],
    "simulate": ["simulate"],
    "tabulate": ["table", "comparison"],
    "draw": ["figure"],
    "present": ["report"],
}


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


def _imported_names(node: ast.AST, package: list[str]) -> Iterator[list[str]]:
    """Inside functions too, but not those for type checkers alone."""
    if isinstance(node, ast.Import):
        yield from (alias.name.split(".") for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = package[: len(package) + 1 - node.level] if node.level else []
        module = [*base, *(node.module.split(".") if node.module else [])]
        yield from ([*module, alias.name] for alias in node.names)
    elif isinstance(node, ast.If) and getattr(node.test, "id", None) == "TYPE_CHECKING":
        for child in node.orelse:
            yield from _imported_names(child, package)
    elif not isinstance(node, ast.expr):
        for part in ast.iter_child_nodes(node):
            yield from _imported_names(part, package)


def _imported_files(node: ast.AST, file: str) -> set[str]:
    candidates = {
        "/".join(name[1:length]) + ending
        for name in _imported_names(node, ["fssa", *file.split("/")[:-1]])
        if name[0] == "fssa"
        for length in range(2, len(name) + 1)
        for ending in (".py", "/__init__.py")
    }
    return candidates & package_files().keys()


@cache
def _needs(file: str) -> set[str]:
    """The modules that a module imports, and the templates and tables that it names."""
    files = package_files()
    if not file.endswith(".py"):
        return set()
    others = (name for name in files if not name.endswith(".py"))
    named = {name for name in others if Path(name).name.encode() in files[file]}
    return named | _imported_files(ast.parse(files[file], str(PACKAGE / file)), file)


@cache
def stage_files(stage: str) -> list[str]:
    """Paths below the package's folder."""
    found: set[str] = set()
    waiting = [
        file
        for node in ast.parse(package_files()[_STEPS_MODULE]).body
        if isinstance(node, ast.FunctionDef) and node.name in _STEPS[stage]
        for file in _imported_files(node, _STEPS_MODULE)
    ]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _needs(file)
    return sorted({_STEPS_MODULE, *found})


@cache
def code_digest(stage: str) -> str:
    digest = hashlib.sha256()
    for file in stage_files(stage):
        digest.update(file.encode() + hashlib.sha256(package_files()[file]).digest())
    return digest.hexdigest()
