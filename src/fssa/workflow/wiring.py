"""Legacy adapters. The Snakefiles of earlier releases' `fssa init` import this module by name."""

import inspect
import json
import os
import re
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from fssa.runtime.code_digest import PACKAGE, step_files
from fssa.workflow import steps
from fssa.workflow.build_specs import build_specs
from fssa.workflow.configuration import read_plan
from fssa.workflow.failures import FINISHED, failure_report
from fssa.workflow.layout import Layout
from fssa.workflow.options import read_options
from fssa.workflow.resources import Resources, Wildcards, launch_command
from fssa.workflow.snapshot import put_on_path
from fssa.workflow.specs import TASK_OUTPUTS, JobSpec
from fssa.workflow.study import WorkflowStudy, ending_on_bad_input, project_folder

_ADVICE = (
    "This folder has the rules of an earlier fssa, which judge code by its time stamps. To renew "
    "them, run `fssa init` on a new folder and copy all but config/ from there to here."
)


class Rules5887ab1(WorkflowStudy):
    """Those rules run a job as `python "$FSSA_PLAN" NAME`."""

    def __init__(self, config: Mapping[str, Any], basedir: str) -> None:
        super().__init__(config, basedir)
        files = {name: spec.file for name, spec in self._jobs.items()}
        if not (main := self.folder / "__main__.py").exists():
            command = f'os.execvp("fssa", ["fssa", "job", {files!a}[sys.argv[1]]])'
            main.write_text(f"import os, sys\n{command}\n")

    def inputs(self, pattern: str) -> Callable[[Wildcards], list[str]]:
        def inputs(wildcards: Wildcards) -> list[str]:
            named = self.named_inputs(pattern)(wildcards)
            return [named["spec"], named["code"], *named["files"]]

        return inputs

    def begin(self) -> None:
        """Loading the study has done all that this did."""


class Rules28ebe24(Layout):
    """Those rules pass a job's settings on the command line, and list its code as inputs."""

    task_outputs = TASK_OUTPUTS
    data_files = ()  # Their content is in the mesh's name.

    @ending_on_bad_input()
    def __init__(self, config: Mapping[str, Any], project: Path) -> None:
        options = read_options(project)
        super().__init__(read_plan(config, options, project))
        self._study, self._started = build_specs(self), time.time_ns()
        resources = Resources(self._study, options)
        self.ranks, self.memory, self.runtime = resources.ranks, resources.memory, resources.runtime
        self.any_table = "|".join(map(re.escape, self.experiment_of))
        self.mpi = lambda wildcards: resources.tasks(wildcards) and "mpiexec"
        put_on_path()
        print(_ADVICE, file=sys.stderr)

    def code(self, stage: str) -> list[str]:
        step = {"tabulate": "comparison", "draw": "figure", "present": "report"}.get(stage, stage)
        return [os.path.relpath(PACKAGE / file) for file in step_files(step)]

    def _job(self, wildcards: Wildcards) -> JobSpec:
        return self._study.jobs[wildcards.get("job") or f"mesh-{wildcards.mesh}"]

    def job_spec(self, wildcards: Wildcards) -> str:
        return self._job(wildcards).arguments[0]

    def priority(self, wildcards: Wildcards) -> int:
        return self._job(wildcards).priority

    mesh_spec, mesh_priority = job_spec, priority

    def mesh_of(self, wildcards: Wildcards) -> str:
        return self._job(wildcards).inputs[0]

    def earlier_jobs(self, wildcards: Wildcards) -> list[str]:
        return self._job(wildcards).inputs[1:]

    def launcher(self, wildcards: Wildcards) -> str:
        return launch_command("mpiexec", self.ranks(wildcards)) or "env"

    def _experiment(self, wildcards: Wildcards) -> str:
        return str(wildcards.get("experiment") or self.experiment_of[wildcards.table])

    def manifest_of(self, wildcards: Wildcards) -> str:
        return self.manifest_paths[self._experiment(wildcards)]

    def runs_of(self, wildcards: Wildcards) -> list[str]:
        return self.runs(self._experiment(wildcards))

    def write_manifest(self, experiment: str, log: str) -> None:
        steps.plan(json.dumps(self.plan.manifest(experiment)), self.manifest_paths[experiment])
        Path(log).write_text(f"{FINISHED}\n")

    def heading(self, wildcards: Wildcards) -> str:
        return json.dumps(self.report_heading())

    def explain_failures(self) -> None:
        print(failure_report(self._study, self._started), file=sys.stderr)


def wire_study(workflow: Any) -> Rules5887ab1:
    return Rules5887ab1(_config_of_the_snakefile(), workflow.basedir)


def load_study(workflow: Any) -> Rules28ebe24:
    return Rules28ebe24(_config_of_the_snakefile(), project_folder(workflow.basedir))


def _config_of_the_snakefile() -> Mapping[str, Any]:
    """It calls one of the two functions above, and does not pass its `config`."""
    return dict(inspect.stack(0)[2].frame.f_globals["config"])
