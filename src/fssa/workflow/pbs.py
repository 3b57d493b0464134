"""The commands behind the profile for PBS Pro and OpenPBS.

python -m fssa.workflow.pbs submit [QSUB OPTION…] JOBSCRIPT
python -m fssa.workflow.pbs status [SECONDS] ID
"""

import json
import math
import re
import shlex
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

# A link for each job, to the file that it leaves when it succeeds.
_RECORDS = Path(".snakemake", "pbs")
_ENDED_STATES = "CFX"
_QSTAT_SECONDS = 120
"""A busy server is slow, but one that hangs must not stop Snakemake."""


def requests(properties: dict[str, Any]) -> list[str]:
    """A chunk for each rank, which PBS may place on any node; else one for all threads."""
    resources = properties["resources"]
    chunks = resources.get("tasks") or 1
    cpus = 1 if chunks > 1 else properties["threads"]
    memory = math.ceil(resources["mem_mb"] / chunks)
    hours, minutes = divmod(resources["runtime"], 60)
    return [
        *("-l", f"select={chunks}:ncpus={cpus}:mpiprocs=1:mem={memory}mb"),
        *("-l", f"walltime={hours:02d}:{minutes:02d}:00"),
    ]


def submit(*arguments: str) -> str:
    """Hand the last argument, a job script, to qsub with the others. Return the job's id."""
    *options, jobscript = arguments
    script = Path(jobscript).absolute()
    properties = json.loads(re.findall(r"(?m)^# properties = (.*)$", script.read_text())[0])
    # Not every server keeps the exit status of a finished job, so the job leaves its own word.
    wrapper, done = Path(f"{script}.pbs"), Path(f"{script}.done")
    done.unlink(missing_ok=True)
    wrapper.write_text(f"#!/bin/sh\n{shlex.quote(str(script))} && touch {shlex.quote(str(done))}\n")
    wrapper.chmod(0o755)
    job = subprocess.check_output(
        ["qsub", *requests(properties), *options, wrapper], text=True
    ).strip()
    _RECORDS.mkdir(parents=True, exist_ok=True)
    (_RECORDS / job).unlink(missing_ok=True)
    (_RECORDS / job).symlink_to(done)
    return job


def _ask_the_server(job: str) -> str:
    """As `status`, or `gone` if the job has ended and the server does not say how."""
    for options in (["-f", "-x"], ["-f"]):
        try:
            answer = subprocess.run(
                ["qstat", *options, job], capture_output=True, text=True, timeout=_QSTAT_SECONDS
            )
        except subprocess.TimeoutExpired:
            break
        if state := re.search(r"job_state = (\w)", answer.stdout):
            if state[1] not in _ENDED_STATES:
                return "running"
            code = re.search(r"(?i)exit_status = (-?\d+)", answer.stdout)
            return "success" if code and code[1] == "0" else "failed" if code else "gone"
        if re.search(r"(?i)unknown job|has finished", answer.stdout + answer.stderr):
            return "gone"
    # A server that does not answer has killed no job.
    return "running"


def status(job: str, patience: str = "60") -> str:
    """`running`, `success` or `failed`. `patience` is the seconds to wait for the job's file."""
    record, gone = _RECORDS / job, _RECORDS / f"{job}.gone"
    verdict = "running" if record.exists() else _ask_the_server(job)
    if record.exists():
        verdict = "success"
    elif verdict == "gone":
        # NFS may show the job's file late.
        if not gone.exists():
            _RECORDS.mkdir(parents=True, exist_ok=True)
            gone.write_text(str(time.time()))
        is_due = time.time() - float(gone.read_text()) >= float(patience)
        verdict = "failed" if is_due else "running"
    if verdict != "running":
        record.unlink(missing_ok=True)
        gone.unlink(missing_ok=True)
    return verdict


if __name__ == "__main__":
    try:
        print(submit(*sys.argv[2:]) if sys.argv[1] == "submit" else status(*sys.argv[:1:-1]))
    except subprocess.CalledProcessError as error:
        sys.exit(error.returncode)
    except FileNotFoundError as error:
        sys.exit(f"{error.filename}: not found. This profile is for PBS.")
