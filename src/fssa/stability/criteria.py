"""Signs of numerical instability in a sequence of surfaces."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from fssa.config.case import Case
from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.ice.geometry import IceGeometry
from fssa.ice.state import State
from fssa.mesh.footprint import Footprint

SURFACES_NEEDED = 5


# An amplitude counts as growing if it is this many times the one a period before.
_GROWTH = 1.1


def record_extrema(record: np.ndarray | None, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Return the record of each vertex's oscillations after a step from `old` to `new`.

    Its rows are the last extremum, and the last three peak-to-trough amplitudes, oldest first.
    """
    if record is None:
        return np.vstack([old, np.zeros((3, len(old)))])
    since_extremum = old - record[0]
    if_reversed = np.vstack([old, record[2:], np.abs(since_extremum)])
    return np.where(since_extremum * (new - old) < 0, if_reversed, record)


def is_growing(record: np.ndarray, surface: np.ndarray, smallest: float) -> bool:
    """Whether a vertex went up and down twice, by more than `smallest`, and further each time."""
    sizes = np.vstack([record[1:], np.abs(surface - record[0])])
    return bool(np.any(np.all((sizes[:2] > smallest) & (sizes[2:] > _GROWTH * sizes[:2]), axis=0)))


def chosen_criterion(case: Case) -> str:
    if case.stability.criterion != "auto":
        return case.stability.criterion
    relaxes = case.geometry.kind == "sinusoid" and case.mass_balance.kind == "none"
    if case.geometry.minimum_thickness:
        return "oscillation"
    return "spread" if relaxes else "thickness"


@dataclass(frozen=True)
class Criterion:
    """Each check returns the reason why a run is unstable, or None."""

    case: Case
    footprint: Footprint
    balance: SurfaceMassBalance
    start_time: float
    start: IceGeometry
    """The geometry that the run began with."""
    ocean_varies: bool = False

    def check(self, state: State) -> str | None:
        surface = state.surface
        if not state.geometry.has_positive_thickness:
            return "the thickness fell to 0"
        match chosen_criterion(self.case):
            case "spread" if np.std(surface) > 1.5 * self._first_spread:
                return "the surface's standard deviation passed 1.5 times its first value"
            case "slope" if self._steepest(surface) > self.case.stability.max_slope:
                return f"the slope passed {self.case.stability.max_slope:g}"
            case "oscillation":
                return self._spike(state) or self.oscillation(state)
        return None

    def check_end(self, surface: np.ndarray) -> str | None:
        if chosen_criterion(self.case) == "spread" and np.std(surface) > self._first_spread:
            return "the surface's standard deviation ended above its first value"
        return None

    @cached_property
    def _first_spread(self) -> float:
        # The floor keeps round-off on a flat surface from counting as growth.
        return max(float(np.std(self.start.surface)), 1e-9 * self._thickest)

    @cached_property
    def _thickest(self) -> float:
        return float(self.start.thickness.max())

    def _steepest(self, surface: np.ndarray) -> float:
        return float(np.linalg.norm(self.footprint.gradients(surface), axis=1).max())

    def _spike(self, state: State) -> str | None:
        """Only a summit counts, since ice that fills a hollow may rightly get as thick."""
        surface = state.surface
        if state.geometry.thickness.max() <= 3 * self._thickest:
            return None  # This saves summing the snow of the whole run.
        # On the surface before the step, or an SMB that grows with height would excuse a blow-up.
        snow = self.balance.late_snow(state.surfaces[-2:][0], self.start_time, state.time).snow
        plausible = self._thickest + snow.max()
        is_thick = state.geometry.thickness > 3 * plausible
        if not is_thick.any():
            return None
        highest, lowest = (sign * self.footprint.largest_beside(sign * surface) for sign in (1, -1))
        if np.any(is_thick & (surface == highest) & (surface - lowest > plausible)):
            return "a peak grew three times as thick as the thickest ice at the start plus all snow"
        return None

    def oscillation(self, state: State) -> str | None:
        """Ice has no inertia, so an oscillation of the surface is a numerical artefact."""
        thickest = max(self._thickest, state.geometry.thickness.max())
        smallest = self.case.stability.max_oscillation * thickest
        if len(state.times) >= SURFACES_NEEDED and self._zigzags(state, smallest):
            return "the surface went up and down from step to step without settling"
        # A climate that varies can drive slow waves of any size.
        if state.extrema is None or self.balance.varies or self.ocean_varies:
            return None
        # The relief of a shelf travels past a vertex as waves do.
        is_grounded = ~state.geometry.is_floating
        if is_growing(state.extrema[:, is_grounded], state.surface[is_grounded], 2 * smallest):
            return "a wave on the surface kept growing"
        return None

    def _zigzags(self, state: State, smallest: float) -> bool:
        moves = np.diff(state.surfaces[-SURFACES_NEEDED:], axis=0)
        alternates = np.all(moves[1:] * moves[:-1] < 0, axis=0)
        # The difference of two successive moves gives the amplitude without any drift.
        earlier, later = np.abs(moves[1] - moves[0]) / 2, np.abs(moves[3] - moves[2]) / 2
        # Both amplitudes must be large, or a front that arrives after a ripple would count.
        suspects = alternates & (np.minimum(earlier, later) > smallest) & (later > 0.9 * earlier)
        if self.ocean_varies:  # Floating ice rises and falls with the sea level and the melt.
            suspects &= ~np.any([one.is_floating for one in state.geometries], axis=0)
        if suspects.any() and self.balance.varies:
            spans = np.array(list(pairwise(state.times[-SURFACES_NEEDED:])))
            smb = [self.balance.mean(state.surface, *span) for span in spans]
            # The flow concentrates the SMB anomalies of a whole glacier at its front.
            suspects &= later > smallest + 3 * np.ptp(smb, axis=0).max() * np.diff(spans).max()
        return bool(suspects.any())
