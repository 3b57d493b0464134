"""The ways to couple flow and surface over one step. Each is a `Coupling`."""

from fssa.schemes.explicit import Fssa, MarineFssa, Symmetric
from fssa.schemes.implicit import Implicit
from fssa.schemes.interface import Coupling
from fssa.schemes.marine_multirate import MarineMultirate
from fssa.schemes.multirate import Multirate

COUPLINGS: dict[str, type[Coupling]] = {
    "fssa": Fssa,
    "symmetric": Symmetric,
    "implicit": Implicit,
    "multirate": Multirate,
}
MARINE_COUPLINGS: dict[str, type[Coupling]] = {"fssa": MarineFssa, "multirate": MarineMultirate}
"""Those that can step floating ice."""
