"""The user's cache of compiled code, and of other things that are slow to make."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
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


@cache
def compiler_flags() -> tuple[str, ...]:
    # Only if sums may be reordered does the compiler vectorise them.
    flags = ("-O3", "-g0", "-fno-math-errno")
    flags += ("-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math")
    # Unlike -march=native, these tell processors apart in the key of a shared cache.
    with suppress(OSError):
        if {"avx2", "fma"} <= set(Path("/proc/cpuinfo").read_text().split()):
            return (*flags, "-mavx2", "-mfma")
    return flags
