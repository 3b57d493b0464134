"""A study as the rules need it: paths, and functions of wildcards."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from fssa.errors import InputError
from fssa.runtime.files import read_json
from fssa.runtime.locks import sole_writer
from fssa.study.jobs import digest
from fssa.workflow import checksums
from fssa.workflow.build_specs import build_specs
from fssa.workflow.configuration import read_plan
from fssa.workflow.failures import failure_report, warn
from fssa.workflow.layout import Layout
from fssa.workflow.options import Options, read_options
from fssa.workflow.resources import Resources, Wildcards
from fssa.workflow.scaffold import environment_file
from fssa.workflow.snapshot import put_on_path, snapshot_code, snapshot_file
from fssa.workflow.specs import PLAN_VARIABLE, SCRATCH, TASK_OUTPUTS, JobSpec, StudySpec

# A Snakefile may use the workflow as a module several times, once for each of its studies.
_loaded = count()


@contextmanager
def ending_on_bad_input() -> Iterator[None]:
    """With one line, where Snakemake would print a traceback."""
    try:
        yield
        return
    except InputError as error:
        print(error, file=sys.stderr)
    except OSError as error:
        print(f"{error.filename}: cannot be written: {error.strerror}.", file=sys.stderr)
    sys.exit(2)


def project_folder(basedir: str) -> Path:
    folder = Path(basedir)
    is_below = folder.name == "workflow" and not (folder / "config").is_dir()
    return folder.parent if is_below else folder


class WorkflowStudy:
    """Rules name a job by a pattern of their wildcards, such as `table-{table}`."""

    task_outputs = TASK_OUTPUTS

    @ending_on_bad_input()
    def __init__(self, config: Mapping[str, Any], basedir: str) -> None:
        project = project_folder(basedir)
        options = read_options(project)
        self._new_inputs: dict[str, set[str]] = {}
        self._wanted: dict[str, JobSpec] = {}
        if options.is_submitted_job:
            self.folder = Path(os.environ[PLAN_VARIABLE].split(os.pathsep)[next(_loaded)])
            self._study = StudySpec.load(self.folder / "study.json")
        else:
            self._study = _plan_study(config, options, project)
            self._write_specs()
        put_on_path(os.path.join(self._study.snapshot, "bin"))
        self._jobs, self.targets = self._study.jobs, self._study.targets
        self.has_comparison = "comparison" in self._jobs
        self.results = self._jobs["publish"].inputs
        self.resources = Resources(self._study, options)
        # Snakemake takes braces for wildcards in this path too.
        self.environment = re.sub(r"([{}])", r"\1\1", os.path.abspath(environment_file(project)))

    def _write_specs(self) -> None:
        self.folder = SCRATCH / "studies" / digest(asdict(self._study))
        self._study.save(self.folder / "study.json")
        earlier = [os.environ[PLAN_VARIABLE]] if next(_loaded) else []
        os.environ[PLAN_VARIABLE] = os.pathsep.join([*earlier, str(self.folder)])
        # By the file system's clock, which on a cluster may differ from this machine's.
        self._started = (self.folder / "study.json").stat().st_mtime_ns
        for name, spec in self._study.jobs.items():
            changed = checksums.changed_files(spec)
            checksums.correct_time_stamps(spec, changed, self._started)
            self._new_inputs[name] = checksums.new_inputs(spec, changed)
            edited = [file for file in changed if file in spec.outputs]
            warn(f"{file}: has been changed since it was made." for file in edited)
        self._study.write_job_files(set().union(*self._new_inputs.values()), self._started)

    def path(self, *parts: str) -> str:
        return str(Path(self._study.results, *parts))

    def named_inputs(self, pattern: str) -> Callable[[Wildcards], dict[str, Any]]:
        def inputs(wildcards: Wildcards) -> dict[str, Any]:
            spec = self._jobs[pattern.format(**wildcards)]
            self._wanted[spec.name] = spec
            # The time stamps of these two say only when the study was last started.
            own = {"spec": spec.file, "code": spec.code_file}
            new = self._new_inputs.get(spec.name, ())
            flagged = {key: file if file in new else ancient(file) for key, file in own.items()}
            return flagged | {"files": spec.inputs}

        return inputs

    def priority(self, pattern: str) -> Callable[[Wildcards], int]:
        return lambda wildcards: self._jobs[pattern.format(**wildcards)].priority

    def group(self, wildcards: Wildcards) -> str | None:
        """On a cluster, short jobs share a submission."""
        return self._jobs[wildcards.job].group

    @ending_on_bad_input()
    def refuse_running_jobs(self) -> None:
        """Before Snakemake clears their logs and outputs. Its own locks may have been removed."""
        for spec in self._wanted.values():
            if spec.step == "simulate" and (folder := Path(spec.outputs[0]).parent).is_dir():
                with sole_writer(folder):
                    pass

    def finish(self) -> None:
        for spec in self._wanted.values():
            # With --touch, the user accepts the outputs as they are.
            if checksums.is_made_since(spec, self._started) and checksums.changed_files(spec):
                checksums.write_record(spec, checksums.checksums(spec.inputs))
        self._repeat_warnings()

    def _repeat_warnings(self) -> None:
        """The simulations wrote theirs to their logs."""
        runs = [job for job in self._wanted.values() if job.step == "simulate" and job.is_complete]
        warn(line for run in runs for line in read_json(Path(run.outputs[0])).get("warnings", []))

    def explain_failures(self) -> None:
        self._repeat_warnings()
        pending, outdated = set[str](), []
        for spec in self._jobs.values():
            if not spec.is_complete or pending & set(spec.inputs) or checksums.changed_files(spec):
                pending.update(spec.outputs)
                is_result = spec.step in ("table", "figure", "comparison", "report")
                if is_result and spec.is_complete and spec.name in self._wanted:
                    outdated.append(spec.outputs[0])
        print(failure_report(self._study, self._started, outdated), file=sys.stderr)


def _plan_study(config: Mapping[str, Any], options: Options, project: Path) -> StudySpec:
    if options.uses_conda:
        _refuse_shell_text([".", project], "conda")
    if options.is_on_cluster:
        _refuse_shell_text([".", project, sys.executable], "the cluster")
    plan = read_plan(config, options, project)
    warn(sentence for job in plan.jobs.values() for sentence in job.case.warnings)
    layout = Layout(plan)
    # Snakemake would meet this with a traceback.
    place = next(filter(os.path.exists, Path(layout.path("logs", "job")).parents))
    if not (place.is_dir() and os.access(place, os.W_OK)):
        raise InputError(f"{place}: is not a writable folder. Name another with --directory.")
    published = snapshot_file(plan.study.compare_with) if plan.study.compare_with else None
    launcher = options.pairs("default-resources").get("mpi", "").strip("'\"") or None
    study = build_specs(layout, published, options.is_on_cluster)
    return replace(study, snapshot=str(snapshot_code()), launcher=launcher)


def _refuse_shell_text(paths: list[str | Path], reader: str) -> None:
    for path in map(os.path.abspath, paths):
        if found := re.search(r"""['"`$\\\n]""", path):
            raise InputError(
                f"{path}: Snakemake passes this path to {reader} through a shell, which would act "
                f"on its {found[0]!r}. Rename the folder."
            )
