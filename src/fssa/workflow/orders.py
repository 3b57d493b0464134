"""A study as plain data: an order for each job of Snakemake's, and a receipt for each one done."""

import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from fssa.errors import InputError
from fssa.machine.limits import MeshSize
from fssa.storage.files import file_digest, read_json, write_json

_RUN_FILES = ["summary.json", "steps.csv", "surface.csv", "snapshots.csv", "state.npz"]
TASK_OUTPUTS = {
    "run": _RUN_FILES,
    "extend": _RUN_FILES,
    "search": ["summary.json", "trials.csv"],
    "track": ["summary.json", "steps.csv", "state.npz"],
    "predict": ["summary.json", "state.npz"],
    "cost": ["summary.json"],
}
"""The summary comes first."""


@dataclass(frozen=True)
class Demand:
    """What a simulation's time and memory follow from."""

    size: MeshSize
    is_guess: bool
    """A mesh from data has a size only once it is made."""
    mesh: str
    solves: float
    ranks: int


@dataclass(frozen=True)
class Order:
    step: str
    """A function of `steps`."""
    arguments: list[str]
    inputs: list[str]
    """Outputs of other orders."""
    outputs: list[str]
    stamp: str
    """A digest of all else that the outputs follow from: code, and settings not in their names."""
    data: dict[str, str] = field(default_factory=dict)
    """The user's files that it reads, with the digests that they had when it was planned."""
    demand: Demand | None = None
    priority: int = 0
    group: str | None = None


@dataclass(frozen=True)
class Schedule:
    folder: str
    orders: dict[str, Order]
    """By the name of their log."""
    targets: dict[str, list[str]]
    """Of each experiment."""
    users: dict[str, list[str]]
    """The experiments that need each simulation."""
    study_file: str

    def save(self, path: Path) -> None:
        write_json(path, asdict(self))

    @classmethod
    def load(cls, path: Path) -> "Schedule":
        stored = read_json(path)
        orders = {name: _order(keys) for name, keys in stored["orders"].items()}
        return cls(
            stored["folder"], orders, stored["targets"], stored["users"], stored["study_file"]
        )

    def _receipt(self, name: str) -> Path:
        return Path(self.folder, "receipts", f"{name}.json")

    def write_receipt(self, name: str, inputs: dict[str, str | None]) -> None:
        """`inputs` has the digests from before the work began."""
        order = self.orders[name]
        files = inputs | digests(order.outputs)
        write_json(self._receipt(name), {"stamp": order.stamp, "files": files})

    def is_fulfilled(self, name: str) -> bool:
        """Whether this very order made what is there. Files that are gone are Snakemake's care."""
        order = self.orders[name]
        try:
            receipt = read_json(self._receipt(name))
            stamp, then = receipt["stamp"], receipt["files"]
        except (OSError, ValueError, KeyError, TypeError):
            return False
        files = [*order.inputs, *order.outputs]
        if stamp != order.stamp or then.keys() != set(files):
            return False
        return all(now in (None, then[file]) for file, now in digests(files).items())


def write_manifest(path: Path, manifest: dict[str, Any]) -> None:
    """In place of the experiment's earlier one."""
    for older in path.parent.glob("*.json"):
        older.unlink()
    write_json(path, manifest)


def digests(files: list[str]) -> dict[str, str | None]:
    try:
        return {file: file_digest(Path(file)) if os.path.exists(file) else None for file in files}
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}.") from None


def _order(keys: dict[str, Any]) -> Order:
    if demand := keys["demand"]:
        demand = Demand(**demand | {"size": MeshSize(**demand["size"])})
    return Order(**keys | {"demand": demand})
