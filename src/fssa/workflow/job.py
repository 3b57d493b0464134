"""`fssa job FILE`: one job of a study, from its specification."""

import os
import sys
from contextlib import nullcontext
from pathlib import Path

from fssa.errors import InputError
from fssa.runtime.code_digest import PACKAGE, code_digest_on_disk
from fssa.runtime.files import read_json
from fssa.runtime.locks import sole_writer
from fssa.runtime.parallel import launched_rank
from fssa.workflow import steps
from fssa.workflow.failures import FINISHED
from fssa.workflow.specs import LOG_VARIABLE, JobSpec


def run_job_file(path: Path) -> None:
    """Run a job. By hand, it prints to the terminal, and may run code that has been edited."""
    try:
        spec = JobSpec(**read_json(path)["job"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path}: is no job specification. In the study's folder, `snakemake -n -p` writes "
            "them, and prints the command of each job."
        ) from None
    is_root = not launched_rank()
    is_simulation = is_root and spec.step == "simulate"
    with sole_writer(Path(spec.output).parent) if is_simulation else nullcontext():
        if LOG_VARIABLE in os.environ:
            _print_to(spec.log)
        if missing := [file for file in spec.inputs if not os.path.exists(file)]:
            raise InputError(f"{missing[0]}: is missing. Run the job that makes it first.")
        began_as_planned = _is_as_planned(spec)
        if is_root:
            spec.write_receipt(is_valid=False)
        getattr(steps, spec.step)(Path(spec.output), **spec.arguments)
        if is_root:
            # Files and modules are read as they are needed, so an edit meanwhile counts too.
            spec.write_receipt(is_valid=_is_as_planned(spec) and began_as_planned)
            print(FINISHED)


def _print_to(log: Path) -> None:
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("a") as stream:
        for output in (sys.stdout, sys.stderr):
            os.dup2(stream.fileno(), output.fileno())


def _is_as_planned(spec: JobSpec) -> bool:
    """Whether the code is. Changed data is refused, and so is changed code under Snakemake."""
    for file, planned in spec.data.items():
        from fssa.config.contents import data_digest  # pydantic is slow to import.

        if data_digest(Path(file)) != planned:
            raise InputError(f"{file}: has changed since the study began. Start it again.")
    is_same_code = code_digest_on_disk(spec.step) == spec.code
    if not is_same_code and LOG_VARIABLE in os.environ:
        raise InputError(f"{PACKAGE}: the code has changed since the study began. Start it again.")
    return is_same_code
