"""The user's cache of compiled code, and of other things that are slow to make."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def cache_folder(*names: str) -> Path:
    """Make the folder if it is missing. Anything in it may be deleted between runs."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fssa", *names)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def locked_folder(*names: str) -> Iterator[Path]:
    """A folder of the cache, which no other job changes meanwhile."""
    from filelock import FileLock

    folder = cache_folder(*names)
    with FileLock(folder / "lock"):
        yield folder


def remembered[T](topic: str, key: object, compute: Callable[[], T]) -> T:
    """Return what `compute` gave for this key before, or call it. Both are JSON data."""
    name = hashlib.sha256(json.dumps(key).encode()).hexdigest()
    # A file that another job is still writing is no valid JSON, and counts as missing.
    with suppress(OSError, ValueError):
        known: T = json.loads((cache_folder(topic) / name).read_bytes())["value"]
        return known
    value = compute()
    with suppress(OSError):
        (cache_folder(topic) / name).write_text(json.dumps({"value": value}))
    return value
