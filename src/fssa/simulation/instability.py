"""Signs of numerical instability in a sequence of surfaces."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from fssa.config.case import Case
from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import State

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


def growing_amplitudes(record: np.ndarray, surface: np.ndarray, smallest: float) -> np.ndarray:
    """0 unless a vertex went up and down twice, by more than `smallest`, and further each time."""
    sizes = np.vstack([record[1:], np.abs(surface - record[0])])
    grows = np.all((sizes[:2] > smallest) & (sizes[2:] > _GROWTH * sizes[:2]), axis=0)
    return np.asarray(sizes[-1] * grows)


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
            case "slope" if self._slopes(surface).max() > self.case.stability.max_slope:
                return f"the slope passed {self.case.stability.max_slope:g}"
            case "oscillation" if self._spikes(state).any():
                return (
                    "a peak grew three times as thick as the thickest ice at the start "
                    "plus all snow"
                )
            case "oscillation":
                return self.oscillation(state)
        return None

    def check_end(self, surface: np.ndarray) -> str | None:
        if chosen_criterion(self.case) == "spread" and np.std(surface) > self._first_spread:
            return "the surface's standard deviation ended above its first value"
        return None

    def worst_vertex(self, state: State) -> int:
        """Return where a state that has failed a check shows that most."""
        surface = state.surface
        if not state.geometry.has_positive_thickness:
            return int(state.geometry.thickness.argmin())
        match chosen_criterion(self.case):
            case "spread":
                return int(np.abs(surface - surface.mean()).argmax())
            case "slope":
                corners = self.footprint.cells[self._slopes(surface).argmax()]
                return int(corners[np.abs(surface - self.start.surface)[corners].argmax()])
        signs = (find(state) for find in (self._spikes, self._zigzags, self._growing_waves))
        return int(next(sizes for sizes in signs if sizes.any()).argmax())

    @cached_property
    def _first_spread(self) -> float:
        # The floor keeps round-off on a flat surface from counting as growth.
        return max(float(np.std(self.start.surface)), 1e-9 * self._thickest)

    @cached_property
    def _thickest(self) -> float:
        return float(self.start.thickness.max())

    def _slopes(self, surface: np.ndarray) -> np.ndarray:
        return np.asarray(np.linalg.norm(self.footprint.gradients(surface), axis=1))

    def _spikes(self, state: State) -> np.ndarray:
        """Return the thickness at each spike, and 0 elsewhere.

        Only a summit counts, since ice that fills a hollow may rightly get as thick.
        """
        surface, thickness = state.surface, state.geometry.thickness
        if thickness.max() <= 3 * self._thickest:
            return np.zeros_like(surface)  # This saves summing the snow of the whole run.
        # On the surface before the step, or an SMB that grows with height would excuse a blow-up.
        snow = self.balance.late_snow(state.surfaces[-2:][0], self.start_time, state.time).snow
        plausible = self._thickest + snow.max()
        is_thick = thickness > 3 * plausible
        if not is_thick.any():
            return np.zeros_like(surface)
        highest, lowest = (sign * self.footprint.largest_beside(sign * surface) for sign in (1, -1))
        is_spike = is_thick & (surface == highest) & (surface - lowest > plausible)
        return np.where(is_spike, thickness, 0)

    def oscillation(self, state: State) -> str | None:
        """Ice has no inertia, so an oscillation of the surface is a numerical artefact."""
        if self._zigzags(state).any():
            return "the surface went up and down from step to step without settling"
        if self._growing_waves(state).any():
            return "a wave on the surface kept growing"
        return None

    def _allowed_amplitude(self, state: State) -> float:
        thickest = max(self._thickest, float(state.geometry.thickness.max()))
        return self.case.stability.max_oscillation * thickest

    def _growing_waves(self, state: State) -> np.ndarray:
        """Return the amplitude where a wave keeps growing, and 0 elsewhere."""
        # A climate that varies can drive slow waves of any size.
        if state.extrema is None or self.balance.varies or self.ocean_varies:
            return np.zeros_like(state.surface)
        smallest = 2 * self._allowed_amplitude(state)
        amplitudes = growing_amplitudes(state.extrema, state.surface, smallest)
        # The relief of a shelf travels past a vertex as waves do.
        return np.where(state.geometry.is_floating, 0, amplitudes)

    def _zigzags(self, state: State) -> np.ndarray:
        """Return the amplitude where the surface alternates without settling, and 0 elsewhere."""
        if len(state.times) < SURFACES_NEEDED:
            return np.zeros_like(state.surface)
        smallest = self._allowed_amplitude(state)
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
        return np.where(suspects, later, 0)
