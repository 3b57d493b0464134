"""A study as Snakemake wants it: paths, and functions of wildcards."""

import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake.io import ancient

from fssa.errors import InputError
from fssa.storage.files import read_json
from fssa.workflow import frozen
from fssa.workflow.failures import failure_report, warn
from fssa.workflow.freshness import Freshness
from fssa.workflow.orders import TASK_OUTPUTS, Demand, Schedule, digests
from fssa.workflow.resources import Resources, Wildcards

if TYPE_CHECKING:
    from fssa.planning.plan import Plan
    from fssa.workflow.first_rules import FirstRules

_GROUP_SIZE = 12


@contextmanager
def _ending_on_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


def _read_plan(workflow: Any) -> "Plan":
    from fssa.planning.plan import load_plan

    overrides = dict(workflow.config_settings.config or {})
    named = [overrides.pop("study")] if "study" in overrides else workflow.overwrite_configfiles
    paths = named or [Path(str(workflow.current_basedir), "config", "config.yaml")]
    # Jobs must find this environment's python and mpiexec, activated or not.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return load_plan([Path(os.path.relpath(str(path))) for path in paths], overrides)


def load_study(workflow: Any) -> "FirstRules":
    """For the Snakefile that the first release of `fssa init` laid out."""
    from fssa.workflow.first_rules import FirstRules

    with _ending_on_bad_input():
        return FirstRules(_read_plan(workflow))


def wire_study(workflow: Any) -> "Wiring":
    """The study that Snakemake's command line names. Bad input ends the process."""
    with _ending_on_bad_input():
        if not workflow.is_main_process:
            folder = Path(os.environ[frozen.VARIABLE])
            return Wiring(workflow, Schedule.load(folder / frozen.SCHEDULE), folder)
        from fssa.workflow.layout import Layout
        from fssa.workflow.ordering import schedule_of

        if "conda" in map(str, workflow.deployment_settings.deployment_method):
            prefix = workflow.deployment_settings.conda_prefix or "."
            _refuse_shell_text([prefix, workflow.current_basedir], "conda")
        plan, folder = _read_plan(workflow), Path(".snakemake", "fssa", uuid.uuid4().hex)
        schedule = schedule_of(Layout(plan), str(folder / frozen.PUBLISHED))
        published = plan.study.compare_with.read_bytes() if plan.study.compare_with else None
    warn(sentence for job in plan.jobs.values() for sentence in job.case.warnings)
    os.environ[frozen.VARIABLE] = str(folder)
    # Snakemake would have each queued job read the config again, in whatever state it then is.
    workflow.config_settings.configfiles, workflow.config_settings.config_args = [], []
    return Wiring(workflow, schedule, folder, published)


def _refuse_shell_text(paths: list[Any], reader: str) -> None:
    for path in (os.path.abspath(str(path)) for path in paths):
        if found := re.search(r"""['"`$\\\n]""", path):
            raise InputError(
                f"{path}: Snakemake passes this path to {reader} through a shell, which would act "
                f"on its {found[0]!r}. Rename the folder."
            )


class Wiring:
    """Rules name an order by a pattern of their wildcards, such as `table-{table}`."""

    task_outputs = TASK_OUTPUTS

    def __init__(
        self, workflow: Any, schedule: Schedule, folder: Path, published: bytes | None = None
    ) -> None:
        self._workflow, self._schedule, self._orders = workflow, schedule, schedule.orders
        self._folder, self._published = folder, published
        self._freshness, self._started = Freshness(schedule), time.time()
        self._wanted: dict[str, None] = {}
        self.targets = schedule.targets
        self.has_comparison = "comparison" in self._orders
        self.results = self._orders["publish"].inputs
        self.resources = Resources(workflow, self._demand)
        # Snakemake takes braces for wildcards in this path too.
        environment = os.path.abspath(Path(str(workflow.current_basedir), "environment.yml"))
        self.environment = re.sub(r"([{}])", r"\1\1", environment)

    def path(self, *parts: str) -> str:
        return str(Path(self._schedule.folder, *parts))

    def inputs(self, pattern: str) -> Callable[[Wildcards], list[str]]:
        return lambda wildcards: self._inputs(pattern.format(**wildcards))

    def _inputs(self, name: str) -> list[str]:
        order, workflow = self._orders[name], self._workflow
        if not workflow.is_main_process or not order.outputs:
            return order.inputs
        if not self._wanted and workflow.execution_settings:
            self._begin_without_hooks()
        self._wanted[name] = None
        if self._freshness.is_stale(name):
            workflow.dag.forcefiles.update(order.outputs)
        # What the user forces must pass on to all that follows from it.
        ignored = () if workflow.dag_settings.forcerun else self._freshness.misleading_inputs(name)
        return [ancient(file) if file in ignored else file for file in order.inputs]

    def priority(self, pattern: str) -> Callable[[Wildcards], int]:
        return lambda wildcards: self._orders[pattern.format(**wildcards)].priority

    def _demand(self, wildcards: Wildcards) -> Demand:
        demand = self._orders[wildcards.job].demand
        assert demand is not None
        return demand

    def group(self, wildcards: Wildcards) -> str | None:
        """Short jobs share a submission. `--group-components short=N` changes how many."""
        group, settings = self._orders[wildcards.job].group, self._workflow.group_settings
        if group and group not in settings.group_components:
            size = settings.group_components.get("short", _GROUP_SIZE)
            settings.group_components = {**settings.group_components, group: size}
        return group

    def _begin_without_hooks(self) -> None:
        if self._workflow.execution_settings.no_hooks and not self._workflow.dryrun:
            self.begin()

    def begin(self) -> None:
        workflow = self._workflow
        if workflow.non_local_exec:
            with _ending_on_bad_input():
                _refuse_shell_text([".", workflow.main_snakefile, sys.executable], "the cluster")
        self._freshness.correct_future_times(list(self._wanted))
        frozen.freeze(self._folder, self._schedule, self._published, workflow.local_exec)

    def finish(self) -> None:
        if self._workflow.touch:
            # The user vouches for what is there.
            for name in filter(self._is_complete, self._wanted):
                self._schedule.write_receipt(name, digests(self._orders[name].inputs))
        self._repeat_warnings()
        if not self._workflow.remote_execution_settings.immediate_submit:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _repeat_warnings(self) -> None:
        """Those of the simulations, which went to their logs."""
        done = (self._orders[name] for name in filter(self._is_complete, self._wanted))
        summaries = (Path(order.outputs[0]) for order in done if order.step == "simulate")
        warn(sentence for path in summaries for sentence in read_json(path).get("warnings", []))

    def _is_complete(self, name: str) -> bool:
        return all(map(os.path.exists, self._orders[name].outputs))

    def explain_failures(self) -> None:
        self._repeat_warnings()
        now = Freshness(self._schedule)
        outdated = [
            self._orders[name].outputs[0]
            for name in self._wanted
            if self._orders[name].step in ("table", "figure", "comparison", "report")
            and self._is_complete(name)
            and now.is_stale(name)
        ]
        logs = Path(self.path("logs"))
        study_file, users = self._schedule.study_file, self._schedule.users
        print(failure_report(study_file, logs, self._started, users, outdated), file=sys.stderr)
        shutil.rmtree(self._folder, ignore_errors=True)
