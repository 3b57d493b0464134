"""Compiles the modules named `*_kernel` with Cython, once for each machine.

They are plain Python with typed loops, so they also run uncompiled, slowly, as in a debugger.
"""

import hashlib
import os
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from fssa.runtime.cache import cache_folder, locked_folder

_DIRECTIVES = (
    *("language_level=3", "infer_types=True", "cdivision=True", "cpow=True"),
    *("boundscheck=False", "wraparound=False", "binding=False", "auto_pickle=False"),
)


@cache
def compiler_flags() -> tuple[str, ...]:
    """For kernels and forms, on this processor."""
    # Only if sums may be reordered does the compiler vectorise them.
    reordering = ("-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math")
    flags = ("-O3", "-g0", "-fno-math-errno", *reordering)
    # Unlike -march=native, these tell processors apart in the key of a shared cache.
    with suppress(OSError):
        if {"avx2", "fma"} <= set(Path("/proc/cpuinfo").read_text().split()):
            return (*flags, "-mavx2", "-mfma")
    return flags


def _build(source: bytes, name: str, library: Path) -> None:
    """The library appears whole or not at all, even if the job is killed."""
    with tempfile.TemporaryDirectory(dir=library.parent) as scratch:
        Path(scratch, f"{name}.py").write_bytes(source)
        options = ["--inplace", "--directive", ",".join(_DIRECTIVES)]
        done = subprocess.run(
            [sys.executable, "-m", "Cython.Build.Cythonize", *options, f"{name}.py"],
            cwd=scratch,
            env=os.environ | {"CFLAGS": " ".join(compiler_flags())},
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise RuntimeError(f"{name}.py could not be compiled:\n{done.stdout}{done.stderr}")
        Path(scratch, library.name).replace(library)


@cache
def compiled(file: str) -> ModuleType:
    """Return the module of a file of the package, such as `stokes/algebra/skyline_kernel.py`."""
    path = Path(__file__).parents[1] / file
    source, suffix = path.read_bytes(), sysconfig.get_config_var("EXT_SUFFIX")
    key = hashlib.sha256(repr((source, _DIRECTIVES, compiler_flags())).encode()).hexdigest()[:16]
    library = cache_folder("kernels", key) / f"{path.stem}{suffix}"
    if not library.exists():
        with locked_folder("kernels", key):
            if not library.exists():
                _build(source, path.stem, library)
    spec = spec_from_file_location(path.stem, library)
    assert spec and spec.loader
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
