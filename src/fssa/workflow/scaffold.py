"""Lays out a study in a folder of the user's."""

import shutil
from pathlib import Path

from fssa.errors import InputError
from fssa.workflow import TEMPLATE

_PARTS = ("Snakefile", "environment.yml", "config", "profiles", "workflow")
# The rules stay in the package, so that an upgrade renews them.
_COPIED = (*_PARTS[:-1], "workflow/Snakefile", "workflow/profiles")


def lay_out(folder: Path) -> None:
    """Copy what a user may want to edit: the Snakefiles, the environment, configs and profiles."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a folder.")
    if taken := [part for part in _PARTS if (folder / part).exists()]:
        raise InputError(f"{folder}: already has {', '.join(taken)}. Name a new folder.")
    (folder / "workflow").mkdir(parents=True)
    for part in _COPIED:
        copy = shutil.copytree if (TEMPLATE / part).is_dir() else shutil.copy
        copy(TEMPLATE / part, folder / part)
