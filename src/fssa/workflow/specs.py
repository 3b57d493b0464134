"""A job's specification, which `fssa job` runs, and the receipt that the job leaves."""

import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fssa.runtime.files import read_json, write_json

SCRATCH = Path(".snakemake", "fssa")
"""Holds the specifications. Each start of Snakemake renews them."""
LOG_VARIABLE = "FSSA_JOB_LOGS"
"""It is set for the jobs that Snakemake starts, and not for one that is run by hand."""

_RUN_FILES = ["summary.json", "steps.csv", "surface.csv", "snapshots.csv", "state.npz"]
TASK_OUTPUTS = {
    "run": _RUN_FILES,
    "extend": _RUN_FILES,
    "search": ["summary.json", "trials.csv"],
    "track": ["summary.json", "steps.csv", "state.npz"],
    "predict": ["summary.json", "state.npz"],
    "cost": ["summary.json"],
    "count": ["summary.json", "steps.csv"],
    "calibrate": ["summary.json"],
}
"""The files of each kind of simulation. The summary comes first."""


def _content(path: Path) -> dict[str, Any]:
    """Empty if the file is missing or damaged."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return read_json(path)
    return {}


@dataclass(frozen=True)
class JobSpec:
    """One job of a study, as plain data."""

    name: str
    results: str
    """The study's folder."""
    step: str
    """The function of `fssa.workflow.steps` that does the work."""
    output: str
    """The step's first argument: the chief one of the files that it writes."""
    arguments: dict[str, Any]
    inputs: list[str]
    """Outputs of other jobs."""
    data: dict[str, str]
    """The user's files that the job reads, with their digests at the time of planning."""
    code: str
    """The digest of the step's code at that time."""
    version: str
    """A digest of all that the outputs depend on: settings, data and code."""

    @property
    def file(self) -> Path:
        """Each version has its own, so Snakemake sees any change as a new set of inputs."""
        return SCRATCH / "specs" / Path(self.results).name / f"{self.name}-{self.version}.json"

    @property
    def log(self) -> Path:
        return Path(self.results, "logs", f"{self.name}.log")

    @property
    def receipt(self) -> Path:
        """Says which version made the outputs, even where Snakemake's own records are lost."""
        return Path(self.results, "receipts", f"{self.name}.json")

    @property
    def is_current(self) -> bool:
        """Whether the outputs, if they exist, are of this version."""
        return _content(self.receipt).get("version") == self.version

    def write_receipt(self, is_valid: bool) -> None:
        """Say that the outputs are of this version, or else of no known one."""
        write_json(
            self.receipt, {"version": self.version if is_valid else None, "time": time.time()}
        )

    def save(self) -> None:
        """Write `file`. For outputs of another version, it is then an updated input."""
        if not self.is_current or _content(self.file).get("job") != asdict(self):
            # Snakemake passes over a newer input whose checksum it knows. With the receipt in it,
            # that happens only if `--touch` has accepted these very outputs.
            write_json(self.file, {"job": asdict(self), "replaces": _content(self.receipt)})
