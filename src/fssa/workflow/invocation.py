"""What the user has asked of Snakemake. No other module touches its object `workflow`."""

import json
import os
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from snakemake.utils import update_config

from fssa.errors import InputError
from fssa.study.plan import Plan, load_plan, plan_of_mapping
from fssa.workflow import TEMPLATE

_DEFAULT_STUDY = Path("config", "config.yaml")


@dataclass(frozen=True)
class Invocation:
    """One Snakemake process, with its command line and profiles as it has resolved them."""

    workflow: Any

    @property
    def project(self) -> Path:
        """The folder with config/, which holds the Snakefile or its folder workflow/."""
        folder = Path(self.workflow.basedir)
        is_below = folder.name == "workflow" and not (folder / "config").is_dir()
        return folder.parent if is_below else folder

    @property
    def environment_file(self) -> Path:
        """The jobs' conda environment: the project's own, unless that is for other software."""
        own = self.project / "environment.yml"
        return own if own.is_file() and b"dolfinx" in own.read_bytes() else TEMPLATE / own.name

    @property
    def is_for_one_job(self) -> bool:
        """Whether another Snakemake has started this one, as it does on a cluster's node."""
        return not self.workflow.is_main_process

    @property
    def mpi(self) -> str:
        """The launcher: the user's default for this resource, which the rules' own would hide."""
        chosen = (self.workflow.resource_settings.default_resources or {}).get("mpi")
        # The Slurm plugin hides the allocation's nodes from mpiexec. srun asks Slurm for them.
        usual = "srun" if self.is_for_one_job and "SLURM_JOB_ID" in os.environ else "mpiexec"
        return str(getattr(chosen, "raw", chosen) or usual).strip("'\"")

    def overrules(self, resource: str, rule: str) -> bool:
        """Whether the resource would take the place of a memory from `--set-resources`."""
        chosen = self.workflow.resource_settings.overwrite_resources.get(rule, {})
        return resource == "mem_mb_per_cpu" and not {"mem", "mem_mb"}.isdisjoint(chosen)

    def refuse_shell_text(self) -> None:
        """Snakemake hands some paths to conda and to clusters through a shell, unquoted."""
        methods = {method.name for method in self.workflow.deployment_settings.deployment_method}
        if self.workflow.non_local_exec or "CONDA" in methods:
            for path in map(os.path.abspath, (".", str(self.project), sys.executable)):
                if found := re.search(r"""['"`$\\\n]""", path):
                    raise InputError(
                        f"{path}: Snakemake passes this path to a cluster or to conda through a "
                        f"shell, which would act on its {found[0]!r}. Rename the folder."
                    )

    def read_plan(self, config: Mapping[str, Any]) -> Plan:
        """The study that Snakemake's `config` stands for.

        It is read from its files where it has any, since its name, its relative paths and the
        places in error messages all come from them.
        """
        files = list(map(Path, self.workflow.configfiles))
        overrides = self.workflow.config_settings.config
        if not _add_up_to(config, files, overrides):
            # A module has been given a config of its own.
            files, overrides = [], config
            if config and "study" not in config:
                return plan_of_mapping(config)
        if "study" in config:
            files = [self._find(str(config["study"]))]
        return load_plan(
            [Path(os.path.relpath(file)) for file in files or [self.project / _DEFAULT_STUDY]],
            {key: value for key, value in overrides.items() if key != "study"},
        )

    def _find(self, study: str) -> Path:
        """After `--directory`, a path may also start where the user is, or at the Snakefile."""
        if os.path.exists(study):
            return Path(study)
        starts = (os.environ.get("PWD", "."), self.project)
        found = {Path(at, study).resolve() for at in starts if os.path.exists(Path(at, study))}
        if len(found) > 1:
            either = " or ".join(sorted(map(str, found)))
            raise InputError(f"--config: study: could be {either}. Give the whole path.")
        return found.pop() if found else Path(study)


def _add_up_to(config: Mapping[str, Any], files: list[Path], overrides: Mapping[str, Any]) -> bool:
    merged: dict[str, Any] = {}
    for part in (*map(_as_snakemake_reads, files), overrides):
        update_config(merged, part)
    # As text, since nan is not equal to itself.
    return repr(merged) == repr(config)


def _as_snakemake_reads(file: Path) -> Any:
    with suppress(ValueError):
        return json.loads(file.read_bytes())
    return yaml.safe_load(file.read_bytes())
