"""What every theory has: assumptions, columns, and perhaps a figure of its own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from fssa.case import Case
from fssa.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from fssa.figures.histories import Chain
    from fssa.figures.runs import Run
    from fssa.figures.style import Part
    from fssa.study.results import Results

OPEN_SIDES = ("stress_free", "outflow")


def side(case: Case, name: str) -> str:
    """The kind of a side. Without a key, that of a flowline or a rectangle."""
    default = "no_slip" if case.is_surely_3d else "free_slip"
    return case.boundary.named_sides.get(name) or case.boundary.sides or default


class Theory(ABC):
    """An exact or asymptotic solution for marine ice of one rate factor."""

    name: str
    needs_a_flowline = True

    @abstractmethod
    def assumptions(self, case: Case, keys: Any) -> dict[str, bool]:
        """What it needs of a case with an ocean, and whether that holds. `keys` is its dump."""

    @abstractmethod
    def measure(self, run: Run) -> dict[str, float]:
        """The theory's values for a run, and the run's errors."""

    def lacks(self, case: Case) -> list[str]:
        """The assumptions that a case does not meet, so that it is refused before it runs."""
        needs = {
            "one rate factor, without a temperature": case.temperature.kind == "none"
            and isinstance(case.physics.rate_factor, float),
            "a flowline": not (self.needs_a_flowline and case.is_surely_3d),
            "an ocean, as with `ocean: {}`": bool(case.ocean),
            **(self.assumptions(case, case.model_dump(mode="json")) if case.ocean else {}),
        }
        return [need for need, is_met in needs.items() if not is_met]

    def require(self, is_met: Any, need: str, run: Run) -> None:
        """Refuse a run for what its config alone did not show."""
        if not is_met:
            raise InputError(
                f"theory: {self.name} needs {need} ({run.folder}). "
                "Change the case, or leave this out."
            )

    def columns(self, run: Run) -> dict[str, float]:
        """`measure`, for a run that is checked."""
        self.require(
            run.is_flowline or not self.needs_a_flowline, "a flowline, and this data is 3D", run
        )
        return self.measure(run)

    def parts(self, results: Results, table: pd.DataFrame, chains: Sequence[Chain]) -> list[Part]:
        """A figure in place of the experiment's usual one, if the theory has one."""
        return []
