"""`fssa job FILE`: one job of a study, from its specification."""

import os
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from fssa.errors import InputError
from fssa.runtime.code_digest import code_digest
from fssa.runtime.files import read_json
from fssa.runtime.limits import Machine, meshing_for, refuse_if_too_large
from fssa.runtime.locks import sole_writer
from fssa.runtime.parallel import launched_rank
from fssa.workflow import steps
from fssa.workflow.checksums import checksums, write_record
from fssa.workflow.failures import FINISHED
from fssa.workflow.specs import PLAN_VARIABLE, JobSpec


def run_job_file(path: Path) -> None:
    try:
        spec = JobSpec.from_json(read_json(path)["job"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path}: is no job specification. In the study's folder, `snakemake -n -p` writes "
            "them, and prints the command of each job."
        ) from None
    is_simulation = spec.step == "simulate" and not launched_rank()
    with sole_writer(Path(spec.outputs[0]).parent) if is_simulation else nullcontext():
        _run(spec)


def _run(spec: JobSpec) -> None:
    # By hand, the job prints to the terminal and leaves its log as it is.
    if PLAN_VARIABLE in os.environ:
        _print_to(spec.log)
    # By hand, it also runs the code as it is now, and not the study's snapshot.
    spec = replace(spec, code=code_digest(spec.step))
    is_root = not launched_rank()
    if missing := [file for file in spec.inputs if not os.path.exists(file)]:
        raise InputError(f"{missing[0]}: is missing. Run the job that makes it first.")
    inputs = checksums(spec.inputs) if is_root else {}
    _refuse_changed_data(spec)
    with meshing_for(_machine_for_mesh(spec)):
        getattr(steps, spec.step)(*spec.arguments)
    if is_root:
        _refuse_changed_data(spec)
        write_record(spec, inputs)
        print(FINISHED)


def _print_to(log: Path) -> None:
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("a") as stream:
        for output in (sys.stdout, sys.stderr):
            os.dup2(stream.fileno(), output.fileno())


def _machine_for_mesh(spec: JobSpec) -> Machine | None:
    """A mesh that this machine could not simulate is refused before it is made."""
    if spec.step != "mesh" or not spec.workload:
        return None
    machine = Machine.here(spec.workload.ranks)
    if not spec.data:
        refuse_if_too_large(spec.workload.size, machine)
    return machine


def _refuse_changed_data(spec: JobSpec) -> None:
    if spec.data:
        from fssa.config.contents import data_digest  # pydantic is slow to import

        for file, planned in spec.data.items():
            if data_digest(Path(file)) != planned:
                raise InputError(f"{file}: has changed since the study began. Start it again.")
