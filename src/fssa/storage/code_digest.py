"""Digests of the code that each step of a study runs. Comments and layout do not count."""

import ast
import hashlib
import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
DIGESTS_FILE = "digests.json"
"""Beside a study's copy of the package, which saves each job from working them out."""
_STEPS_MODULE = "workflow/steps.py"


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


def _drop_docstrings(node: ast.AST) -> None:
    for _, statements in ast.iter_fields(node):
        if isinstance(statements, list) and statements and not isinstance(statements[0], ast.expr):
            statements[:] = [
                statement
                for statement in statements
                if not (
                    isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
                )
            ]
            for statement in statements:
                if isinstance(statement, ast.AST):
                    _drop_docstrings(statement)


@cache
def _parsed(file: str) -> tuple[bytes, set[str]]:
    """A file's meaning, and the modules that it imports and the templates that it names."""
    files = package_files()
    if not file.endswith(".py"):
        return files[file], set()
    tree = ast.parse(files[file], str(PACKAGE / file))
    _drop_docstrings(tree)
    code = ast.unparse(tree)
    named = {name for name in files if not name.endswith(".py") and Path(name).name in code}
    return code.encode(), named | _imported_files(tree, file)


@cache
def _steps() -> dict[str, ast.FunctionDef]:
    body = ast.parse(package_files()[_STEPS_MODULE]).body
    return {node.name: node for node in body if isinstance(node, ast.FunctionDef)}


@cache
def stage_files(step: str) -> list[str]:
    """What a function of `fssa.workflow.steps` imports, directly or not, below the package."""
    found: set[str] = set()
    waiting = list(_imported_files(_steps()[step], _STEPS_MODULE))
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _parsed(file)[1]
    return sorted({_STEPS_MODULE, *found})


@cache
def code_digest(step: str) -> str:
    if (known := PACKAGE.parent / DIGESTS_FILE).is_file():
        return str(json.loads(known.read_bytes())[step])
    digest = hashlib.sha256()
    for file in stage_files(step):
        digest.update(file.encode() + hashlib.sha256(_parsed(file)[0]).digest())
    return digest.hexdigest()


def code_digests() -> dict[str, str]:
    return {step: code_digest(step) for step in _steps()}
