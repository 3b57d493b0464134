"""The ways to couple flow and surface over one step. Each is a `Coupling`."""

from fssa.case import Case
from fssa.stepping.couplings.explicit import Fssa, Symmetric
from fssa.stepping.couplings.implicit import Implicit
from fssa.stepping.couplings.interface import Coupling
from fssa.stepping.couplings.multirate import Multirate

_COUPLINGS: dict[str, type[Coupling]] = {
    "fssa": Fssa,
    "symmetric": Symmetric,
    "implicit": Implicit,
    "multirate": Multirate,
}


def coupling_of(case: Case) -> type[Coupling]:
    """Return the class that `scheme.coupling` names. A user's stabilisation steps as FSSA does."""
    return _COUPLINGS[case.scheme.base_coupling]
