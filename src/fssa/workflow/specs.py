"""Job specifications: all that `fssa job` and the rules need to know, as plain data."""

import os
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from fssa.runtime.files import read_json, write_json
from fssa.runtime.limits import MeshSize

SCRATCH = Path(".snakemake", "fssa")
"""Holds the specifications and the snapshots of the code. Each start of Snakemake renews them."""
PLAN_VARIABLE = "FSSA_PLAN"
"""Snakemake gives it to its jobs: the folders with the studies as they were planned."""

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
"""The summary comes first."""


@dataclass(frozen=True)
class Workload:
    """What a simulation's run time and memory are estimated from."""

    size: MeshSize
    is_guess: bool
    """The size of a mesh from data is known only once the mesh is made."""
    mesh: str
    solves: float
    ranks: int


@dataclass(frozen=True)
class JobSpec:
    name: str
    results: str
    """The study's folder."""
    step: str
    """The function of `fssa.workflow.steps` that does the work."""
    arguments: list[str]
    inputs: list[str]
    """Outputs of other jobs."""
    outputs: list[str]
    code: str
    """The digest of the step's code."""
    digest: str = ""
    """Of the settings that the outputs depend on, unless the job's name has them all."""
    data: dict[str, str] = field(default_factory=dict)
    """The user's files that the job reads, with their digests at the time of planning."""
    workload: Workload | None = None
    priority: int = 0
    group: str | None = None

    @classmethod
    def from_json(cls, keys: dict[str, Any]) -> "JobSpec":
        if workload := keys["workload"]:
            workload = Workload(**workload | {"size": MeshSize(**workload["size"])})
        return cls(**keys | {"workload": workload})

    @property
    def file(self) -> str:
        """Other settings give another file, so that Snakemake sees a new input."""
        stem = f"{self.name}-{self.digest}" if self.digest else self.name
        return str(SCRATCH / "specs" / Path(self.results).name / f"{stem}.json")

    @property
    def code_file(self) -> str:
        """An input that stands for the code of the job's step, and is named after its digest."""
        return str(SCRATCH / "code" / f"{self.step}-{self.code[:10]}.json")

    @property
    def log(self) -> Path:
        return Path(self.results, "logs", f"{self.name}.log")

    @property
    def is_complete(self) -> bool:
        return all(map(os.path.exists, self.outputs))


@dataclass(frozen=True)
class StudySpec:
    """The study as it was planned when Snakemake started."""

    source: str
    """Its config file."""
    results: str
    jobs: dict[str, JobSpec]
    """By name. Each comes after those that make its inputs."""
    targets: dict[str, list[str]]
    """The results of each experiment."""
    users: dict[str, list[str]]
    """The experiments that need each simulation."""
    snapshot: str = ""
    """The folder of the code that the jobs run."""
    launcher: str | None = None
    """The MPI launcher, if the user has chosen one."""

    def save(self, path: Path) -> None:
        write_json(path, {"study": asdict(self)})

    def write_job_files(self, renewed: set[str], now: int) -> None:
        """Write each job's `file` and `code_file`, unless it is there and not to be renewed."""
        contents: dict[str, dict[str, Any]] = {}
        for job in self.jobs.values():
            contents |= {job.file: {"job": asdict(job)}, job.code_file: {"step": job.step}}
        for file, content in contents.items():
            with suppress(OSError, ValueError, KeyError):
                # Snakemake fails a job whose input is dated in the future.
                is_kept = file not in renewed and os.stat(file).st_mtime_ns <= now
                if is_kept and content.items() <= read_json(Path(file)).items():
                    continue
            # Snakemake would ignore a newer file whose content it has seen before.
            write_json(Path(file), content | {"written": time.time()})

    @classmethod
    def load(cls, path: Path) -> "StudySpec":
        keys = read_json(path)["study"]
        jobs = {name: JobSpec.from_json(job) for name, job in keys["jobs"].items()}
        return cls(**keys | {"jobs": jobs})
