"""What the rules of the first release call. Folders from its `fssa init` still hold them."""

import json
import os
import sys
import time
from pathlib import Path

from fssa.planning.plan import Plan
from fssa.storage.provenance import source_files
from fssa.workflow import estimates
from fssa.workflow.failures import FINISHED, failure_report
from fssa.workflow.layout import Layout
from fssa.workflow.ordering import schedule_of
from fssa.workflow.orders import TASK_OUTPUTS, Demand, write_manifest
from fssa.workflow.resources import Wildcards, launch_command

_ADVICE = (
    "This folder has the rules of an earlier fssa, which judge code by its time stamps. To renew "
    "them, run `fssa init` on a new folder and copy all but config/ from there to here."
)


class FirstRules(Layout):
    task_outputs = TASK_OUTPUTS

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._orders, self._started = schedule_of(self, "").orders, time.time()
        print(_ADVICE, file=sys.stderr)

    def code(self, stage: str) -> list[str]:
        return [os.path.relpath(path) for path in source_files(stage)]

    def mesh_spec(self, wildcards: Wildcards) -> str:
        return self._orders[f"mesh-{wildcards.mesh}"].arguments[0]

    def data_files(self, wildcards: Wildcards) -> list[str]:
        """None, as their content is in the mesh's name."""
        return []

    def mesh_priority(self, wildcards: Wildcards) -> int:
        return self._orders[f"mesh-{wildcards.mesh}"].priority

    def job_spec(self, wildcards: Wildcards) -> str:
        return self._orders[wildcards.job].arguments[0]

    def mesh_of(self, wildcards: Wildcards) -> str:
        return self._orders[wildcards.job].inputs[0]

    def earlier_jobs(self, wildcards: Wildcards) -> list[str]:
        return self._orders[wildcards.job].inputs[1:]

    def priority(self, wildcards: Wildcards) -> int:
        return self._orders[wildcards.job].priority

    def _demand(self, wildcards: Wildcards) -> Demand:
        demand = self._orders[wildcards.job].demand
        assert demand is not None
        return demand

    def ranks(self, wildcards: Wildcards) -> int:
        return self._demand(wildcards).ranks

    def mpi(self, wildcards: Wildcards) -> str | None:
        return "mpiexec" if self.ranks(wildcards) > 1 else None

    def launcher(self, wildcards: Wildcards) -> str:
        return launch_command("mpiexec", self.ranks(wildcards))

    def memory(self, wildcards: Wildcards, attempt: int) -> int:
        return estimates.memory_mb(self._demand(wildcards), attempt)

    def runtime(self, wildcards: Wildcards, attempt: int) -> int:
        return estimates.runtime_minutes(self._demand(wildcards), attempt)

    def _experiment(self, wildcards: Wildcards) -> str:
        return str(wildcards.get("experiment") or self.experiment_of[wildcards.table])

    def manifest_of(self, wildcards: Wildcards) -> str:
        return self.manifest_paths[self._experiment(wildcards)]

    def runs_of(self, wildcards: Wildcards) -> list[str]:
        return self.runs(self._experiment(wildcards))

    def write_manifest(self, experiment: str, log: str) -> None:
        write_manifest(Path(self.manifest_paths[experiment]), self.plan.manifest(experiment))
        Path(log).write_text(f"{FINISHED}\n")

    def heading(self, wildcards: Wildcards) -> str:
        return json.dumps(self.report_heading())

    def explain_failures(self) -> None:
        study_file, logs = str(self.plan.file), Path(self.path("logs"))
        print(failure_report(study_file, logs, self._started, self.users()), file=sys.stderr)
