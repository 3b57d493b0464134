"""Only one process at a time may write to a run's folder."""

from contextlib import AbstractContextManager
from pathlib import Path

from filelock import FileLock, Timeout

from fssa.errors import InputError


def sole_writer(folder: Path) -> AbstractContextManager[object]:
    """Refuse if another process holds the folder. A lock ends with its process, even on a kill."""
    try:
        return FileLock(folder / ".lock", timeout=0).acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another process is running there. Wait for it to end, or stop it."
        ) from None
