"""The file of published values that a study is compared with."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from fssa.config.documents import read_document
from fssa.config.fields import Model, Positive, refusal
from fssa.config.validation import validate


class Claim(Model):
    """Published values of one column of one table."""

    title: str
    table: str
    quantity: str
    """The table's column."""
    within: tuple[Positive, Positive]
    """The range of ours / published that counts as reproduced."""
    keys: list[str] = []
    """The table's columns that pick a row."""
    values: list[list[Any]]
    """For each row, its keys and then the published value."""
    note: str = ""
    """Shown in the report beside the verdict."""

    @model_validator(mode="after")
    def _rows_fit(self) -> Self:
        for row in self.values:
            is_complete = len(row) == len(self.keys) + 1
            if not (is_complete and isinstance(row[-1], int | float) and row[-1] != 0):
                expected = ", ".join([*self.keys, "a number other than 0"])
                raise refusal("values", f"{row} should be {expected}.")
        return self


class Published(Model):
    format: Literal[1] = 1
    source: str
    claims: list[Claim]


def load_published(path: Path) -> Published:
    return validate(Published, read_document(path), lambda key: f"{path}: {key}")
