"""The ways to couple flow and surface over one step. Each is a `Coupling`."""

from fssa.config.case import Case
from fssa.stepping.couplings.explicit import Fssa, MarineFssa, Symmetric
from fssa.stepping.couplings.implicit import Implicit
from fssa.stepping.couplings.interface import Coupling
from fssa.stepping.couplings.marine_multirate import MarineMultirate
from fssa.stepping.couplings.multirate import Multirate

COUPLINGS: dict[str, type[Coupling]] = {
    "fssa": Fssa,
    "symmetric": Symmetric,
    "implicit": Implicit,
    "multirate": Multirate,
}
MARINE_COUPLINGS: dict[str, type[Coupling]] = {"fssa": MarineFssa, "multirate": MarineMultirate}
"""Those that can step floating ice."""


def coupling_of(case: Case) -> type[Coupling]:
    """Return the class that `scheme.coupling` names."""
    return (MARINE_COUPLINGS if case.ocean else COUPLINGS)[case.scheme.coupling]
