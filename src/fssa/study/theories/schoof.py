"""Steady grounding lines by the flux law of Schoof (2007), J. Geophys. Res. 112, F03S28."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fssa.case import Case
from fssa.figures.grounding import LINE, last_line
from fssa.mesh.mismip import mismip_bed
from fssa.study.theories.base import Theory, side

if TYPE_CHECKING:
    from fssa.figures.runs import Run

_SAMPLES = 20_001


@dataclass(frozen=True, eq=False)
class FluxLaw:
    """A flowline with a divide at its first x, a constant SMB and Weertman's drag C u^(1/m)."""

    case: dict[str, Any]
    """As in `summary.json`."""
    x: np.ndarray
    """So close together that all is linear in between."""
    bed: np.ndarray

    @classmethod
    def of(cls, run: Run) -> FluxLaw:
        case, vertices = run.case, run.x
        x, shape = np.linspace(vertices[0], vertices[-1], _SAMPLES), case["geometry"]
        if shape["kind"] == "mismip":
            return cls(case, x, mismip_bed(shape["bed"], x[:, None]))
        return cls(case, x, np.interp(x, vertices, run.geometry.bed))

    @property
    def flux(self) -> np.ndarray:
        """The flux through a grounding line at each x, where the thickness H is that of flotation.

        q = (A (ρg)^(n+1) (1 − ρ/ρw)^n / (4^n C))^(m/(m+1)) H^((1 + m(n+3))/(m+1))
        """
        ice, ocean, sliding = (self.case[key] for key in ("physics", "ocean", "sliding"))
        n, m, ratio = ice["glen_exponent"], sliding["exponent"], ice["density"] / ocean["density"]
        weight = ice["density"] * ice["gravity"]
        factor = ice["rate_factor"] * weight * (weight * (1 - ratio) / 4) ** n
        thickness = np.maximum(ocean["sea_level"] - self.bed, 0) / ratio
        power = (factor / sliding["coefficient"]) ** m * thickness ** (1 + m * (n + 3))
        return np.asarray(power ** (1 / (m + 1)))

    @property
    def accumulation(self) -> np.ndarray:
        """The snow that falls upstream of each x."""
        return np.asarray(self.case["mass_balance"]["rate"] * (self.x - self.x[0]))

    @property
    def bed_slope(self) -> np.ndarray:
        """Positive where the bed rises towards the sea."""
        return np.asarray(np.gradient(self.bed, self.x))

    def steady_rate_factors(self) -> np.ndarray:
        """Return the A with which the line is steady at each x, and NaN where there is none."""
        flux, m = self.flux, self.case["sliding"]["exponent"]
        share = self.accumulation / np.where((flux > 0) & (self.accumulation > 0), flux, np.nan)
        return np.asarray(self.case["physics"]["rate_factor"] * share ** ((m + 1) / m))

    def steady_line(self, start: float) -> float:
        """Return the stable root that the line reaches from `start`, or NaN if it leaves the bed.

        A `start` of NaN is thin ice, which advances from the coast.
        """
        x, gain = self.x, self.accumulation - self.flux
        last = np.flatnonzero((gain[:-1] > 0) & (gain[1:] <= 0))
        roots = x[last] + (x[last + 1] - x[last]) * gain[last] / (gain[last] - gain[last + 1])
        if np.isnan(start):
            reached = roots
        elif np.interp(start, x, gain) > 0:
            reached = roots[roots >= start - 1e-9]
        else:
            reached = roots[roots <= start + 1e-9][::-1]
        return float(reached[0]) if len(reached) else np.nan


class Schoof(Theory):
    """The steady grounding line that a run heads for."""

    name = "schoof"

    def assumptions(self, case: Case, keys: Any) -> dict[str, bool]:
        sliding, balance = keys["sliding"], keys["mass_balance"]
        has_one_rate = balance["kind"] == "constant" and isinstance(balance["rate"], float)
        return {
            "sliding.kind: weertman, with one number as its coefficient": (
                sliding["kind"] == "weertman" and isinstance(sliding["coefficient"], float)
            ),
            "the same friction everywhere, without sliding.variation": not sliding.get("variation"),
            "mass_balance.kind: constant, with one positive number as its rate": (
                has_one_rate and balance["rate"] > 0
            ),
            "one number as ocean.sea_level": isinstance(keys["ocean"]["sea_level"], float),
            "a divide at the first x, as with boundary.west: free_slip": (
                side(case, "west") in ("free_slip", "no_slip")
            ),
        }

    def measure(self, run: Run) -> dict[str, float]:
        law, start = FluxLaw.of(run), run.history[LINE].iloc[0]
        if np.isnan(start) and run.first_ice_mask[-1] and not run.first_geometry.is_floating[-1]:
            start = law.x[-1]
        slope = np.interp(last_line(run), law.x, law.bed_slope)
        return {"theory_line_km": law.steady_line(start), "bed_slope_at_line": float(slope)}
