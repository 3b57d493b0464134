"""Real processes, as users start them."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import chdir
from pathlib import Path

import yaml

from fssa.cli import main

ROOT = Path(__file__).parents[1]
FSSA = [sys.executable, "-m", "fssa"]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]


def call(*command, cwd=None, env=None, status=0, **options):
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=os.environ | (env or {}),
        text=True,
        timeout=400,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        **options,
    )
    assert done.returncode == status, done.stdout
    return done.stdout


def run_printed_jobs(*arguments, cwd):
    """Run the jobs that `snakemake -n -p` prints in this process, which saves their start-up."""
    said = call(*SNAKEMAKE, "--dry-run", "--printshellcmds", *arguments, cwd=cwd)
    with chdir(cwd):
        for command in re.findall("Shell command: +fssa (.*)", said):
            assert main(shlex.split(command)) == 0, command
    return said


def start(*command, cwd=None, env=None):
    """In a process group of its own, which a test may signal as a terminal would."""
    return subprocess.Popen(
        list(map(str, command)),
        cwd=cwd,
        env=os.environ | (env or {}),
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        # A shell's background jobs ignore Ctrl-C, and would pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def wait_until(condition, process):
    deadline = time.monotonic() + 200
    while not condition():
        assert process.poll() is None, process.stdout.read()
        assert time.monotonic() < deadline
        time.sleep(0.01)


def signal_when(process, condition, number):
    """Returns what the process printed."""
    try:
        wait_until(condition, process)
    finally:
        if process.poll() is None:
            os.killpg(process.pid, number)
    return process.communicate(timeout=100)[0]


def copy_the_package(folder):
    """As a clone, whose code a test may edit. Returns the environment that selects it."""
    for part in ("src", "workflow"):
        shutil.copytree(ROOT / part, folder / part)
    return {"PYTHONPATH": str(folder / "src")}


def write_yaml(path, content):
    path.write_text(yaml.safe_dump(content, sort_keys=False))
    return path
