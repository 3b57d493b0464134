"""A study as the rules need it: paths, input functions, and the handlers of its start and end."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter
from snakemake.io import ancient

from fssa.errors import InputError
from fssa.runtime.files import read_json, write_json
from fssa.runtime.locks import sole_writer
from fssa.study.jobs import digest
from fssa.workflow.failures import explanation, has_failed, warn
from fssa.workflow.invocation import Invocation
from fssa.workflow.planning import Planner, StudySpec
from fssa.workflow.resources import Workload, launch_command
from fssa.workflow.specs import LOG_VARIABLE, SCRATCH, TASK_OUTPUTS, JobSpec

Wildcards = Any

# A Snakefile may use the workflow as a module several times, once for each of its studies.
_loaded = count()


@contextmanager
def _ending_on_bad_input() -> Iterator[None]:
    """With one line, where Snakemake would print a traceback."""
    try:
        yield
        return
    except InputError as error:
        print(error, file=sys.stderr)
    except OSError as error:
        print(f"{error.filename}: cannot be written: {error.strerror}.", file=sys.stderr)
    sys.exit(2)


class WorkflowStudy:
    """The object `study` of the rules. They name a job by a pattern, such as `table-{table}`."""

    task_outputs = TASK_OUTPUTS

    @_ending_on_bad_input()
    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        self._invocation = Invocation(workflow)
        self._invocation.refuse_shell_text()
        self.plan_variable = f"FSSA_PLAN_{next(_loaded)}"
        """Names the stored plan, so that later edits of the config reach no job on a cluster."""
        if self._invocation.is_for_one_job:
            self._study = TypeAdapter(StudySpec).validate_python(
                read_json(Path(os.environ[self.plan_variable]))
            )
        else:
            self._plan(config)
        self._wanted: dict[str, JobSpec] = {}
        self.targets = self._study.targets
        self.results = self._study.jobs["publish"].inputs
        self.jobs = self._study.jobs
        # Snakemake takes braces for wildcards in this path too.
        self.environment = re.sub(r"([{}])", r"\1\1", str(self._invocation.environment_file))

        # The jobs get this fssa, and this environment's python and mpiexec, activated or not.
        folders = (Path(__file__).with_name("bin"), Path(sys.executable).parent, os.environ["PATH"])
        os.environ.update({"PATH": os.pathsep.join(map(str, folders)), LOG_VARIABLE: "1"})

    def _plan(self, config: Mapping[str, Any]) -> None:
        plan = self._invocation.read_plan(config)
        warn(sentence for job in plan.jobs.values() for sentence in job.case.warnings)
        self._study = Planner(plan).study_spec()
        # Snakemake would meet this with a traceback.
        place = next(filter(os.path.exists, Path(self.path("logs/job")).parents))
        if not (place.is_dir() and os.access(place, os.W_OK)):
            raise InputError(f"{place}: is not a writable folder. Name another with --directory.")
        for spec in self._study.jobs.values():
            spec.save()
        content = asdict(self._study)
        file = SCRATCH / "studies" / f"{digest(content)}.json"
        write_json(file, content)
        os.environ[self.plan_variable] = str(file)
        # By the file system's clock, which on a cluster may differ from this machine's.
        self._started = file.stat().st_mtime_ns

    def path(self, *parts: str) -> str:
        """Below results/STUDY/."""
        return str(Path(self._study.results, *parts))

    def _job(self, pattern: str, wildcards: Wildcards) -> JobSpec:
        return self.jobs[pattern.format(**wildcards)]

    def spec(self, job: str) -> Callable[[Wildcards], Any]:
        """The job's settings, in a file that is named after them, its data and its code."""

        @_ending_on_bad_input()
        def file(wildcards: Wildcards) -> Any:
            # Snakemake chooses its executor only after it has read the rules.
            self._invocation.refuse_shell_text()
            spec = self._job(job, wildcards)
            self._wanted[spec.name] = spec
            return ancient(str(spec.file)) if spec.is_current else str(spec.file)

        return file

    def inputs(self, job: str, folder: str) -> Callable[[Wildcards], list[str]]:
        """The job's inputs in this folder of the study's results."""
        start = self.path(folder) + os.sep

        def files(wildcards: Wildcards) -> list[Any]:
            spec = self._job(job, wildcards)
            found = [file for file in spec.inputs if file.startswith(start)]
            # A simulation is named after all that it is made from, so their dates say nothing.
            is_done = spec.step == "simulate" and spec.is_current and os.path.exists(spec.output)
            return list(map(ancient, found)) if is_done else found

        return files

    def user_files(self, job: str) -> Callable[[Wildcards], list[str]]:
        """The data files and plugins that the job reads. Their content counts in its spec."""
        # Snakemake would take braces for wildcards, and angle brackets for variables.
        return lambda wildcards: [
            file for file in self._job(job, wildcards).data if not re.search("[{}<]", file)
        ]

    def workload(self, wildcards: Wildcards) -> Workload:
        """A simulation's ranks, priority and group."""
        return self._study.workloads[wildcards.job]

    def resource(self, name: str) -> Callable[[Wildcards, int, str], int | str | None]:
        """One of `Workload.requests`, or None where a simulation has no need of it."""

        def request(wildcards: Wildcards, attempt: int, rulename: str) -> int | str | None:
            requests = self.workload(wildcards).requests(attempt, self._invocation.mpi)
            return None if self._invocation.overrules(name, rulename) else requests.get(name)

        return request

    def launcher(self, wildcards: Wildcards, resources: Any) -> str:
        """The start of a simulation's command."""
        ranks = self.workload(wildcards).ranks
        return launch_command(resources.mpi, ranks) if ranks > 1 else ""

    def _summaries(self) -> list[Path]:
        return [Path(spec.output) for spec in self._wanted.values() if spec.step == "simulate"]

    @_ending_on_bad_input()
    def refuse_running_jobs(self) -> None:
        """Before Snakemake clears their logs and outputs. Its own locks may have been removed."""
        for folder in filter(Path.is_dir, (summary.parent for summary in self._summaries())):
            with sole_writer(folder):
                pass

    def repeat_warnings(self) -> None:
        """The simulations wrote theirs to their logs."""
        summaries = map(read_json, filter(Path.exists, self._summaries()))
        warn(sentence for summary in summaries for sentence in summary.get("warnings", []))

    def _experiments_with(self, job: JobSpec) -> list[str]:
        return [name for name in self.targets if job.output in self.jobs[f"table-{name}"].inputs]

    def explain_failures(self) -> None:
        """Print the cause of each job that has failed, and the results that were not remade."""
        failed = [
            explanation(spec.log, self._experiments_with(spec))
            for spec in self._wanted.values()
            if has_failed(spec.log) and spec.log.stat().st_mtime_ns >= self._started
        ]
        outdated = [
            f"    {spec.output}"
            for spec in self._wanted.values()
            if spec.step in ("table", "figure", "comparison", "report")
            if os.path.exists(spec.output) and not spec.is_current
        ]
        if failed:
            print(
                f"\n{self._study.source}: These jobs failed:",
                *failed,
                "All finished work is kept, and the same command goes on from it.",
                sep="\n",
                file=sys.stderr,
            )
        if outdated:
            print("These are still from earlier inputs:", *outdated, sep="\n", file=sys.stderr)
