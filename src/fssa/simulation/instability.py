"""Signs of numerical instability in a sequence of surfaces."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fssa.case import Case
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import State
from fssa.simulation.glacier import Glacier

SURFACES_NEEDED = 5
"""A zigzag shows in four steps, so a state keeps this many surfaces."""
_GROWTH = 1.1
"""An amplitude counts as growing if it is this many times the one a period before."""


class Instability(NamedTuple):
    """Why a state counts as unstable, and the vertex that shows it most."""

    reason: str
    vertex: int


def place_of(name: str, vertex: int, footprint: Footprint, ice: IceGeometry) -> dict[str, float]:
    """The vertex's position, distance from the centre and thickness, as entries of a summary."""
    values = dict(zip("xy", footprint.for_users(footprint.points[[vertex]])[0], strict=False))
    values |= {"radius": footprint.radii[vertex], "thickness": ice.thickness[vertex]}
    return {f"{name}_{key}_km": float(value) for key, value in values.items()}


def record_extrema(record: np.ndarray | None, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Return the record of each vertex's oscillations after a step from `old` to `new`.

    Its rows are the last extremum, and the last three peak-to-trough amplitudes, oldest first.
    """
    if record is None:
        return np.vstack([old, np.zeros((3, len(old)))])
    since_extremum = old - record[0]
    if_reversed = np.vstack([old, record[2:], np.abs(since_extremum)])
    return np.where(since_extremum * (new - old) < 0, if_reversed, record)


def _chosen_criterion(case: Case) -> str:
    if case.stability.criterion != "auto":
        return case.stability.criterion
    if case.geometry.minimum_thickness:
        return "oscillation"
    relaxes = case.geometry.kind == "sinusoid" and case.mass_balance.kind == "none"
    return "spread" if relaxes else "thickness"


def _at_largest(sizes: np.ndarray, reason: str) -> Instability | None:
    """`sizes` are 0 at the vertices that show no such sign."""
    return Instability(reason, int(sizes.argmax())) if sizes.any() else None


class Criterion:
    """The case's `stability.criterion`, for a run that began with the state `start`."""

    def __init__(self, glacier: Glacier, start: State) -> None:
        self.name, self._limits = _chosen_criterion(glacier.case), glacier.case.stability
        self._footprint, self._balance, self._start = glacier.footprint, glacier.balance, start
        self._ocean_varies = glacier.marine and glacier.marine.forcing.varies
        self._thickest = float(start.geometry.thickness.max())

    def check(self, state: State) -> Instability | None:
        """Return what makes the state after a step unstable, if anything."""
        if not state.geometry.has_positive_thickness:
            return Instability("the thickness fell to 0", int(state.geometry.thickness.argmin()))
        match self.name:
            case "spread":
                return self._spread(state.surface, 1.5, "passed 1.5 times")
            case "slope":
                return self._steep_slope(state.surface)
            case "oscillation":
                return self._spike(state) or self.oscillation(state)
        return None

    def check_end(self, state: State) -> Instability | None:
        """The further test of a run's last state."""
        return self._spread(state.surface, 1, "ended above") if self.name == "spread" else None

    def oscillation(self, state: State) -> Instability | None:
        """Ice has no inertia, so an oscillation of the surface is a numerical artefact."""
        thickest = max(self._thickest, float(state.geometry.thickness.max()))
        allowed = self._limits.max_oscillation * thickest
        return self._zigzag(state, allowed) or self._growing_wave(state, 2 * allowed)

    def _spread(self, surface: np.ndarray, factor: float, verb: str) -> Instability | None:
        # The floor keeps round-off on a flat surface from counting as growth.
        first = max(float(np.std(self._start.surface)), 1e-9 * self._thickest)
        heights = np.abs(surface - surface.mean()) * (np.std(surface) > factor * first)
        return _at_largest(heights, f"the surface's standard deviation {verb} its first value")

    def _steep_slope(self, surface: np.ndarray) -> Instability | None:
        """It shows at the corner of the steepest cell that has moved most."""
        slopes = np.linalg.norm(self._footprint.gradients(surface), axis=1)
        if slopes.max() <= self._limits.max_slope:
            return None
        corners = self._footprint.cells[slopes.argmax()]
        vertex = corners[np.abs(surface - self._start.surface)[corners].argmax()]
        return Instability(f"the slope passed {self._limits.max_slope:g}", int(vertex))

    def _spike(self, state: State) -> Instability | None:
        """Only a summit counts, since ice that fills a hollow may rightly get as thick."""
        surface, thickness = state.surface, state.geometry.thickness
        if thickness.max() <= 3 * self._thickest:
            return None  # This saves summing the snow of the whole run.
        # On the surface before the step, or an SMB that grows with height would excuse a blow-up.
        snow = self._balance.late_snow(state.surfaces[-2:][0], self._start.time, state.time).snow
        plausible = self._thickest + snow.max()
        highest, lowest = (
            sign * self._footprint.largest_beside(sign * surface) for sign in (1, -1)
        )
        is_summit = (surface == highest) & (surface - lowest > plausible)
        return _at_largest(
            thickness * (is_summit & (thickness > 3 * plausible)),
            "a peak grew three times as thick as the thickest ice at the start plus all snow",
        )

    def _growing_wave(self, state: State, smallest: float) -> Instability | None:
        """A vertex went up and down twice, by more than `smallest`, and further each time."""
        # A climate that varies can drive slow waves of any size.
        if state.extrema is None or self._balance.varies or self._ocean_varies:
            return None
        sizes = np.vstack([state.extrema[1:], np.abs(state.surface - state.extrema[0])])
        grows = np.all((sizes[:2] > smallest) & (sizes[2:] > _GROWTH * sizes[:2]), axis=0)
        # The relief of a shelf travels past a vertex as waves do.
        grows &= ~state.geometry.is_floating
        return _at_largest(sizes[-1] * grows, "a wave on the surface kept growing")

    def _zigzag(self, state: State, smallest: float) -> Instability | None:
        """A vertex alternates from step to step, by more than `smallest`."""
        if len(state.times) < SURFACES_NEEDED:
            return None
        moves = np.diff(state.surfaces[-SURFACES_NEEDED:], axis=0)
        alternates = np.all(moves[1:] * moves[:-1] < 0, axis=0)
        # The difference of two successive moves gives the amplitude without any drift.
        earlier, later = np.abs(moves[1] - moves[0]) / 2, np.abs(moves[3] - moves[2]) / 2
        # Both amplitudes must be large, or a front that arrives after a ripple would count.
        suspects = alternates & (np.minimum(earlier, later) > smallest) & (later > 0.9 * earlier)
        if self._ocean_varies:  # Floating ice rises and falls with the sea level and the melt.
            suspects &= ~np.any([one.is_floating for one in state.geometries], axis=0)
        if suspects.any() and self._balance.varies:
            spans = np.array(list(pairwise(state.times[-SURFACES_NEEDED:])))
            smb = [self._balance.mean(state.surface, *span) for span in spans]
            # The flow concentrates the SMB anomalies of a whole glacier at its front.
            suspects &= later > smallest + 3 * np.ptp(smb, axis=0).max() * np.diff(spans).max()
        return _at_largest(
            later * suspects, "the surface went up and down from step to step without settling"
        )
