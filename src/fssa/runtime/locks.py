"""Only one process at a time may write to a run's folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from fssa.errors import InputError


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Refuse if another process holds the folder. A lock ends with its process, even on a kill."""
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another process is running there. Wait for it to end, or stop it."
        ) from None
    try:
        yield
    finally:
        lock.release()
