"""Form compilation that survives parallel jobs and kills."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import ufl
from dolfinx import fem
from filelock import FileLock

_FLAGS = ["-O3", "-g0", "-fno-math-errno"]


@cache
def _processor_flags() -> list[str]:
    """Unlike -march=native, these tell processors apart in the key of a shared cache."""
    with suppress(OSError):
        if {"avx2", "fma"} <= set(Path("/proc/cpuinfo").read_text().split()):
            return ["-mavx2", "-mfma"]
    return []


@contextmanager
def _cache(name: str) -> Iterator[dict[str, Any]]:
    """Lock a folder of the cache, and remove the bare .c files that a killed FFCx left there."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = home / "fssa" / "forms" / name
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "lock"):
        for source in folder.glob("*.c"):
            if not source.with_suffix(".c.cached").exists():
                for leftover in folder.glob(f"{source.stem}.*"):
                    leftover.unlink()
        yield {"cache_dir": folder, "cffi_extra_compile_args": _FLAGS + _processor_flags()}


def compile_form(form: ufl.Form) -> Any:
    # With a folder for each form, no job waits while another compiles a different one.
    with _cache(form.signature()[:16]) as options:
        return fem.form(form, jit_options=options)


def compile_expression(expression: ufl.core.expr.Expr, points: Any) -> fem.Expression:
    with _cache("expressions") as options:
        return fem.Expression(expression, points, jit_options=options)
