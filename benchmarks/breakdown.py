"""Where the seconds of a step go."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

from petsc4py import PETSc

from fssa.stokes.assembly import Assembler
from fssa.stokes.direct import MumpsSolver, SkylineSolver
from fssa.stokes.two_level import TwoLevelSolver

_PARTS = [
    ("residuals", Assembler, ("residual",)),
    ("matrices", Assembler, ("linearise", "linearise_towards")),
    *(
        (part, solver, names)
        for solver in (MumpsSolver, SkylineSolver, TwoLevelSolver)
        for part, names in (("linear", ("solve", "solve_roughly")), ("factors", ("factorise",)))
    ),
]


class Breakdown:
    """Puts a clock on the solver's costly methods, for the rest of the process."""

    def __init__(self) -> None:
        PETSc.Log.begin()
        self._spent: dict[str, float] = defaultdict(float)
        self._depth: Counter[str] = Counter()
        for part, owner, names in _PARTS:
            for name in names:
                setattr(owner, name, self._clocked(part, getattr(owner, name)))

    def _clocked(self, part: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def clocked(*arguments: Any, **keywords: Any) -> Any:
            began = time.perf_counter()
            self._depth[part] += 1
            try:
                return method(*arguments, **keywords)
            finally:
                self._depth[part] -= 1
                if not self._depth[part]:
                    self._spent[part] += time.perf_counter() - began

        return clocked

    def seconds(self) -> dict[str, float]:
        """Totals so far. PETSc factorises a new matrix inside its first solve."""
        factorising = PETSc.Log.Event("PCSetUp").getPerfInfo()["time"]
        return {
            "residual_seconds": self._spent["residuals"],
            "matrix_seconds": self._spent["matrices"],
            "factorisation_seconds": factorising + self._spent["factors"],
            "substitution_seconds": self._spent["linear"] - factorising,
        }
