"""The copies that a study's jobs run from, so that no edit or upgrade reaches a queued job."""

import hashlib
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from fssa.runtime.code_digest import DIGESTS_FILE, STEP_PATHS, code_digest, package_files
from fssa.runtime.files import file_digest, replacing
from fssa.runtime.provenance import ORIGIN_FILE, origin
from fssa.workflow.specs import SCRATCH

# It takes `python` from the PATH, so a conda environment needs no fssa of its own.
_COMMAND = b'#!/bin/sh\nexec python "$(dirname "$0")/.." "$@"\n'


def snapshot_code() -> Path:
    """A folder with the package as it is now, and an `fssa` command for it in bin/."""
    files = {f"fssa/{name}": content for name, content in package_files().items()}
    files |= {"__main__.py": files["fssa/__main__.py"], "bin/fssa": _COMMAND}
    files[ORIGIN_FILE] = json.dumps({"origin": origin()}).encode()
    folder = SCRATCH / "snapshots" / hashlib.sha256(repr(files).encode()).hexdigest()[:16]
    if folder.is_dir():
        return folder
    files[DIGESTS_FILE] = json.dumps({step: code_digest(step) for step in STEP_PATHS}).encode()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        for name, content in files.items():
            path = Path(scratch, "whole", name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        Path(scratch, "whole", "bin", "fssa").chmod(0o755)
        Path(scratch, "whole").rename(folder)
    return folder


def put_on_path(*folders: str) -> None:
    """For the jobs. They also get this environment's python and mpiexec, activated or not."""
    first = [*folders, os.path.dirname(sys.executable)]
    os.environ["PATH"] = os.pathsep.join([*first, os.environ["PATH"]])


def snapshot_file(path: Path) -> str:
    """A copy that is named after its content."""
    copy = SCRATCH / "snapshots" / f"{file_digest(path)[:16]}.yaml"
    with replacing(copy) as scratch:
        shutil.copyfile(path, scratch)
    return str(copy)
