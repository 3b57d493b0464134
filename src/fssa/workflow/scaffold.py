"""Lays out a study in a folder of the user's."""

import shutil
from pathlib import Path

from fssa.errors import InputError

_PARTS = ("Snakefile", "environment.yml", "config", "profiles", "workflow")


def _template() -> Path:
    package = Path(__file__).parents[1]
    # A wheel carries the files; a checkout has them at its root.
    return package / "template" if (package / "template").is_dir() else package.parents[1]


def environment_file(project: Path) -> Path:
    """The jobs' conda environment: the project's own, unless that is for other software."""
    own = project / "environment.yml"
    return own if own.is_file() and b"dolfinx" in own.read_bytes() else _template() / own.name


def lay_out(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a folder.")
    if taken := [part for part in _PARTS if (folder / part).exists()]:
        raise InputError(f"{folder}: already has {', '.join(taken)}. Name a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for part in _PARTS:
        source = _template() / part
        if source.is_dir():
            shutil.copytree(source, folder / part)
        else:
            shutil.copy(source, folder / part)
