"""The ways to couple flow and surface over one step. Each is a `Scheme`."""

from fssa.schemes.explicit import Fssa, Symmetric
from fssa.schemes.implicit import Implicit
from fssa.schemes.interface import Scheme

SCHEMES: dict[str, type[Scheme]] = {"fssa": Fssa, "symmetric": Symmetric, "implicit": Implicit}
