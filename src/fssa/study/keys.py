"""The keys of a study's file, and of its file of published values."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from fssa.config.documents import read_document
from fssa.config.fields import Files, Model, Positive, check, refusal, suggestion
from fssa.config.validation import validate
from fssa.study.experiments import AnyExperiment
from fssa.study.sweeps import Overlay

_RESERVED = "all|comparison|figure|mesh|plan|publish|published|report_page|table"
"""Names that the workflow's own targets, tables and folders have."""


def _safe_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise ValueError("is not safe in a path: use up to 64 letters, digits, _ and -")
    if re.fullmatch(f"(?i:{_RESERVED})|simulate_.*|.*_speed_up", name):
        raise ValueError("is a name that the workflow uses. Choose another")
    return name


Name = Annotated[str, AfterValidator(_safe_name)]


class Study(Model):
    """One config file of experiments."""

    format: Literal[1] = 1
    """Version of this file's format."""
    extends: Path | None = None
    """A study that this one overrides: mappings merge, and everything else is replaced."""
    name: Name | None = None
    """Folder under `results/`. Default: the file's name. Never inherited."""
    title: str = ""
    """Title of the report."""
    description: str = ""
    """Paragraph under the title."""
    compare_with: Path | None = None
    """File of published values for the `comparison` table."""
    plugins: Files = Field([])
    """Python files with [laws of your own](plugins.md), for all cases."""
    defaults: Overlay = Field({})
    """Case keys shared by all experiments."""
    run: Annotated[list[str], Field(min_length=1)] | None = None
    """The experiments to run. Default: all."""
    experiments: Annotated[dict[Name, AnyExperiment], Field(min_length=1)]
    """The experiments by name. Each name is a target."""

    @check
    def _references_exist(self) -> None:
        for name in self.run or []:
            if name not in self.experiments:
                raise refusal(
                    "run",
                    f'unknown experiment "{name}". {suggestion(name, list(self.experiments))}',
                )
        if self.compare_with and not self.compare_with.is_file():
            raise refusal("compare_with", f"there is no file {self.compare_with}.")


class Claim(Model):
    """Published values of one column of one table."""

    title: str
    table: str
    quantity: str
    """The table's column."""
    within: tuple[Positive, Positive]
    """The range of ours / published that counts as reproduced."""
    keys: list[str] = Field([])
    """The table's columns that pick a row."""
    values: list[list[Any]]
    """For each row, its keys and then the published value."""
    note: str = ""
    """Shown in the report beside the verdict."""

    @check
    def _rows_fit(self) -> None:
        for row in self.values:
            is_complete = len(row) == len(self.keys) + 1
            if not (is_complete and isinstance(row[-1], int | float) and row[-1] != 0):
                expected = ", ".join([*self.keys, "a number other than 0"])
                raise refusal("values", f"{row} should be {expected}.")


class Published(Model):
    """The values that a study is compared with, which no simulation uses."""

    format: Literal[1] = 1
    source: str
    claims: list[Claim]


def load_published(path: Path) -> Published:
    return validate(Published, read_document(path), lambda key: f"{path}: {key}")
