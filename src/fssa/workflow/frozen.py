"""What a study's jobs run from: a copy of its orders and of the package, as they were planned.

So no edit or upgrade reaches a queued job, and a conda environment needs no fssa of its own.
"""

from pathlib import Path

from fssa.storage.code_digest import package_files
from fssa.storage.files import write_json
from fssa.storage.provenance import ORIGIN_FILE, origin
from fssa.workflow.orders import Schedule

VARIABLE = "FSSA_PLAN"
"""Names the folder to the jobs."""
SCHEDULE, PUBLISHED = "schedule.json", "published.yaml"
LOCAL = "local"
"""A file that is there if the jobs run on the machine that planned them."""
_MAIN = "from fssa.workflow.worker import main\n\nmain()\n"


def freeze(folder: Path, schedule: Schedule, published: bytes | None, is_local: bool) -> None:
    files = {f"fssa/{name}": content for name, content in package_files().items()}
    files["__main__.py"] = _MAIN.encode()
    if published is not None:
        files[PUBLISHED] = published
    if is_local:
        files[LOCAL] = b""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    write_json(folder / ORIGIN_FILE, {"origin": origin()})
    schedule.save(folder / SCHEDULE)
