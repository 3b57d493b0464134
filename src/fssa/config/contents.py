"""A case's data files by what they hold, wherever they lie and whatever their time stamps."""

import hashlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from fssa.config.data import with_companions
from fssa.errors import InputError
from fssa.storage.files import file_digest


def data_digest(path: Path) -> str:
    """Of the file and those that are read with it, and of the endings that tell their formats."""
    digest = hashlib.sha256()
    for file in with_companions(path):
        ending = "".join(file.suffixes[-2:] if file.suffix.lower() == ".gz" else file.suffixes[-1:])
        try:
            digest.update(f"{ending.lower()}:{file_digest(file)}".encode())
        except OSError as error:
            raise InputError(f"{file}: cannot be read: {error.strerror}.") from None
    return digest.hexdigest()


def named_files(node: Any) -> Iterator[Path]:
    """Every path in a model, at any depth."""
    if isinstance(node, Path):
        yield node
    elif isinstance(node, BaseModel | dict):
        yield from named_files(list(dict(node).values()))
    elif isinstance(node, list | tuple):
        for item in node:
            yield from named_files(item)


def _with_paths(data: Any, model: BaseModel, stand_in: Callable[[Path], str]) -> Any:
    stand_ins = {str(path): stand_in(path) for path in named_files(model)}

    def replaced(node: Any) -> Any:
        if isinstance(node, dict):
            return {key: replaced(value) for key, value in node.items()}
        if isinstance(node, list):
            return [replaced(item) for item in node]
        return stand_ins.get(node, node) if isinstance(node, str) else node

    return replaced(data) if stand_ins else data


def by_content(data: Any, model: BaseModel) -> Any:
    """JSON data that was dumped from `model`, with a digest in place of each path."""
    return _with_paths(data, model, data_digest)


def with_absolute_paths(data: Any, model: BaseModel) -> Any:
    return _with_paths(data, model, os.path.abspath)
