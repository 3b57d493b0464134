"""Full-Stokes ice flow with a moving surface, and the largest time step that it allows.

The names in `__all__` are the public API. Everything else may change between releases.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from fssa.errors import InputError, SolverError

# The dense blocks are small, and BLAS threads only fight the other jobs for the cores.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

if TYPE_CHECKING:
    from fssa.api import Case, Result, load_case, predict, run
    from fssa.config.quantities import in_unit
    from fssa.laws.balances import MassBalance
    from fssa.laws.melts import BasalMelt
    from fssa.laws.sliding import SlidingLaw
    from fssa.laws.stabilisation import Stabilisation

__all__ = [
    "BasalMelt",
    "Case",
    "InputError",
    "MassBalance",
    "Result",
    "SlidingLaw",
    "SolverError",
    "Stabilisation",
    "in_unit",
    "load_case",
    "predict",
    "run",
]
_FOR_PLUGINS = {
    "BasalMelt": "fssa.laws.melts",
    "MassBalance": "fssa.laws.balances",
    "SlidingLaw": "fssa.laws.sliding",
    "Stabilisation": "fssa.laws.stabilisation",
    "in_unit": "fssa.config.quantities",
}


def __getattr__(name: str) -> Any:
    # On first use only, so that a Snakefile can import fssa.config quickly.
    if name in __all__:
        return getattr(import_module(_FOR_PLUGINS.get(name, "fssa.api")), name)
    raise AttributeError(f"module 'fssa' has no attribute {name!r}")
