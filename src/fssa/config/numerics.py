"""How a case is solved and judged. Nothing here has a unit."""

from typing import Literal, get_args

from fssa.config.fields import Count, Fraction, Model, NonNegative, Positive, check, refusal

_Coupling = Literal["fssa", "symmetric", "implicit", "multirate"]
COUPLINGS = get_args(_Coupling)


class Scheme(Model):
    """How the flow and the surface are coupled in time."""

    coupling: _Coupling = "fssa"
    """Or a plugin's. Unset, it is multirate with automatic steps, an `ocean` or a geometry file."""
    transport: Literal["auto", "galerkin", "conservative"] = "auto"
    """`auto` is the paper's, but conservative with a minimum thickness, `outflow` or multirate."""
    theta: NonNegative = 1.0
    """Weight θ of the FSSA term; 0 is unstabilised. `symmetric` and `multirate` have none."""
    euler: Literal["forward", "backward"] = "forward"
    """Time level of the slope in the surface equation. Only `fssa` uses it."""
    order: Literal[1, 2] = 1
    """Order in time. 2 is BDF2 and needs `coupling: implicit`."""
    surface_velocity: Literal["exact", "linear"] = "exact"
    """The velocity's own trace, or the paper's piecewise linear interpolant. For `galerkin`."""
    upwind: bool = False
    """Streamline upwinding (SUPG) of the surface equation. Only `galerkin` uses it."""

    @property
    def base_coupling(self) -> str:
        """The shipped coupling that takes the steps: `fssa` for a plugin's stabilisation."""
        return self.coupling if self.coupling in COUPLINGS else "fssa"

    @property
    def names_a_coupling(self) -> bool:
        """Whether the user chose the coupling, or a key that only some couplings have."""
        return self.transport == "galerkin" or any(
            key in self.model_fields_set for key in ("coupling", "theta", "euler")
        )

    @check
    def _consistent(self) -> None:
        if self.order == 2 and self.coupling != "implicit":
            raise refusal("order", "2 needs coupling: implicit.")
        if self.transport == "galerkin" and self.coupling == "multirate":
            raise refusal("transport", "multirate is always conservative. Leave this key out.")


class Solver(Model):
    """The nonlinear Stokes solver."""

    method: Literal["newton", "picard"] = "newton"
    """The tuned solver, or the paper's: Picard with a new factorisation every iteration."""
    tolerance: Fraction = 1e-6
    """Size of the last velocity update, relative to the velocity. Automatic steps loosen it."""
    max_iterations: Count = 400
    """A solve that needs more is an error."""


class Stability(Model):
    """When a run counts as unstable. A thickness of 0 or less always does."""

    criterion: Literal["auto", "thickness", "spread", "slope", "oscillation"] = "auto"
    """`auto` is `oscillation` with a minimum thickness, `spread` for a sinusoid, or `thickness`."""
    max_slope: Positive = 0.5
    """`slope`: the steepest stable surface."""
    max_oscillation: Fraction = 0.01
    """`oscillation`: the largest lasting wave or zigzag, as a share of the greatest thickness."""
