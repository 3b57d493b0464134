"""Digests of a case's data files, which depend on neither their paths nor their time stamps."""

import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from fssa.config.data import with_sidecars
from fssa.errors import InputError
from fssa.runtime.files import file_digest


def data_digest(path: Path) -> str:
    """Hash a file and its sidecar files, with the suffixes that determine their formats."""
    digest = hashlib.sha256()
    for file in with_sidecars(path):
        ending = "".join(file.suffixes[-2:] if file.suffix.lower() == ".gz" else file.suffixes[-1:])
        try:
            digest.update(f"{ending.lower()}:{file_digest(file)}".encode())
        except OSError as error:
            raise InputError(f"{file}: cannot be read: {error.strerror}.") from None
    return digest.hexdigest()


def named_files(node: Any) -> Iterator[Path]:
    """Each path in a case or a part of it, however deep."""
    if isinstance(node, Path):
        yield node
    elif isinstance(node, BaseModel | dict):
        yield from named_files(list(dict(node).values()))
    elif isinstance(node, list | tuple):
        for item in node:
            yield from named_files(item)


def replace_paths(data: Any, model: BaseModel, replacement: Callable[[Path], str]) -> Any:
    """Replace each path in JSON data that was dumped from `model`."""
    replacements = {str(path): replacement(path) for path in named_files(model)}

    def replaced(node: Any) -> Any:
        if isinstance(node, dict):
            return {key: replaced(value) for key, value in node.items()}
        if isinstance(node, list):
            return [replaced(item) for item in node]
        return replacements.get(node, node) if isinstance(node, str) else node

    return replaced(data) if replacements else data


def by_content(data: Any, model: BaseModel) -> Any:
    """Replace each path by its file's digest, in JSON data that was dumped from `model`."""
    return replace_paths(data, model, data_digest)
