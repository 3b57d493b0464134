"""Warnings on a run that is stable, but whose result may be wrong."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fssa.config.case import Case
from fssa.laws.review import flotation_warning
from fssa.mesh.sides import WALLS, compass_names, has_named_sides
from fssa.physics.state import State
from fssa.simulation.marine_warnings import coarse_line_warning
from fssa.simulation.stepper import Simulation

# The ice that a run may make, lose or take in, as a share of its largest volume.
_MOST_ICE_MADE = 1e-3
# And the ice that may leave through a side that nobody chose to open.
_MOST_ICE_GONE = 0.03
# The fastest glaciers reach about 20 km/yr.
_FASTEST_ICE = 100.0
_MOST_SMB = 0.01  # km/yr
# Differences below this share of the greatest thickness, or of the bed's relief, are ignored.
_NOTABLE = 0.05
# The estimated error of a fixed step, as a share of the mean thickness.
_MOST_ERROR = 0.2
_MOST_WARMING = 3.0  # K


def column_total(rows: Sequence[Mapping[str, Any]], column: str) -> tuple[float, float]:
    """Return a volume's sum over these steps, and that as a share of the largest ice volume."""
    total = sum(value for row in rows if (value := row.get(column)) and not np.isnan(value))
    return total, total / max((row["volume"] for row in rows), default=1)


def budget_warnings(simulation: Simulation, rows: Sequence[Mapping[str, Any]]) -> list[str]:
    found, case = [], simulation.case
    _, share = column_total(rows, "ice_made")
    if abs(share) > _MOST_ICE_MADE:
        found.append(
            f"The scheme {'made' if share > 0 else 'lost'} {100 * abs(share):.2g} % of the ice. "
            "Use scheme.transport: conservative."
        )
    entered, share = column_total(rows, "boundary_inflow")
    unit = "km²" if simulation.footprint.dimension == 1 else "km³"
    if share > _MOST_ICE_MADE:
        keys = [key for key, kind in case.boundary if kind == "stress_free"]
        found.append(
            f"{entered:.3g} {unit} of ice, {100 * share:.3g} % of the largest volume, entered "
            f"through stress_free sides. To let none in, set {_outflow_settings(case, keys)}."
        )
    left, share = column_total(rows, "boundary_flux")
    if -share > _MOST_ICE_GONE and not (case.ocean or any(kind for _, kind in case.boundary)):
        found.append(
            f"{-left:.3g} {unit} of ice went beyond the edge of the mesh, and count as lost. "
            f"To follow that ice, give it room with {_more_room(simulation)}."
        )
    return found


def _more_room(simulation: Simulation) -> str:
    if simulation.case.geometry.kind != "file":
        return "a larger geometry"
    return "more data" if simulation.footprint.dimension == 1 else "more data and geometry.buffer"


def _outflow_settings(case: Case, keys: Sequence[str]) -> str:
    settings = " and ".join(f"boundary.{key}: outflow" for key in keys)
    if case.scheme.transport == "galerkin":
        settings += " with scheme.transport: conservative"
    return settings


def flow_warnings(flow: np.ndarray) -> list[str]:
    speed = np.abs(flow[:, :-1]).max()
    if speed <= _FASTEST_ICE:
        return []
    return [
        f"The ice moves at {speed:.2g} km/yr, faster than any glacier. "
        "Check the friction and the rate factor."
    ]


class StepWarnings:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        case, footprint, start = simulation.case, simulation.footprint, simulation.start
        self._shorten = "Shorten time.dt" if case.time.dt else "Give a short time.dt"
        if case.time.tolerance:
            self._shorten = "Lower time.tolerance"
        # The paper's cases are covered by ice from wall to wall, and so have no front.
        has_front = case.geometry.minimum_thickness or case.conserves
        walls = simulation.stokes.columns.on_sides(*(WALLS if has_front else ()))
        # A wall on the highest ground and under snow stands for a divide, which no ice would cross.
        smb = footprint.largest_beside(simulation.balance.annual(start.surface, start.time))
        is_highest = footprint.bed > footprint.bed.max() - _NOTABLE * np.ptp(footprint.bed)
        is_divide = is_highest & (smb > 0)
        if case.geometry.kind == "mismip":  # All but its far end are lines of symmetry.
            is_divide = footprint.points[:, 0] < footprint.points[:, 0].max()
        self._walls = walls[~is_divide[walls]]
        # Then the case itself has the warning.
        self._floats_at_start = bool(self._flotation(start))

    def check(self, before: State, state: State) -> dict[str, str]:
        found = {
            "wall": self._ice_against_wall(state),
            "front": self._pile_up_at_front(state),
            "error": self._large_error(state),
            "wave": self._oscillation(state),
            "heat": self._temperature_jump(before, state),
            "snow": self._implausible_smb(state),
            "line": self._coarse_grounding_line(state),
            "lag": self._line_held_back(state),
            "flotation": None if self._floats_at_start else self._flotation(state),
        }
        return {kind: f"At t = {state.time:g} yr, {text}" for kind, text in found.items() if text}

    def _flotation(self, state: State) -> str | None:
        simulation = self._simulation
        had_ice = simulation.is_covered(state.envelope, state.time)
        return flotation_warning(simulation.case, simulation.footprint, state.geometry, had_ice)

    def _coarse_grounding_line(self, state: State) -> str | None:
        simulation = self._simulation
        if not simulation.marine or state.flow is None:
            return None
        speeds = np.linalg.norm(simulation.stokes.at_vertices(state.flow)[:, -1, :-2], axis=1)
        return coarse_line_warning(
            simulation.footprint, state.geometry, speeds, simulation.marine.minimum
        )

    def _line_held_back(self, state: State) -> str | None:
        coupling, is_floating = self._simulation.coupling, state.geometry.is_floating
        if not (coupling.holds_line_back and is_floating.any() and not is_floating.all()):
            return None
        return (
            "the ice has a grounding line, which FSSA slows down or stalls even in steps of a few "
            "years. Use scheme.coupling: multirate."
        )

    def _accumulation(self, state: State, since: float) -> np.ndarray:
        return self._simulation.balance.late_snow(state.surface, since, state.time).snow

    def _ice_against_wall(self, state: State) -> str | None:
        start = self._simulation.start
        first, thickest = start.geometry.thickness, state.geometry.thickness.max()
        gain = state.geometry.thickening_since(start.geometry)
        surplus = gain - np.maximum(first, _NOTABLE * thickest)
        if not np.any(surplus[self._walls] > 0):
            return None  # This saves summing the snow of the whole run.
        surplus = (surplus - self._accumulation(state, start.time))[self._walls]
        if self._simulation.footprint.dimension == 2:  # A shelf advances along such a wall.
            slipping = self._simulation.stokes.columns.on_sides("free_slip")
            surplus[state.geometry.is_floating[self._walls] & np.isin(self._walls, slipping)] = 0
        if not np.any(surplus > 0):
            return None
        wall = int(self._walls[surplus.argmax()])
        place = self._simulation.footprint.place(wall)
        return (
            f"ice has run into the edge of the domain at {place}, which dams it. {self._cure(wall)}"
        )

    def _cure(self, wall: int) -> str:
        case, footprint = self._simulation.case, self._simulation.footprint
        facets, outward = self._simulation.stokes.columns.sides(*WALLS)
        side = str(compass_names(outward[np.any(facets == wall, axis=1)])[0])
        room = _more_room(self._simulation)
        key = side if side in case.boundary.named_sides else "sides"
        opened = _outflow_settings(case, [key])
        cure = f"Give it room with {room}, or let it leave with {opened}."
        if key == "sides" and has_named_sides(footprint):
            cure += f" To open that side alone, set boundary.{side}: outflow."
        return cure

    def _pile_up_at_front(self, state: State) -> str | None:
        """One solve gives no velocity beyond the front, so ice that would go on stops there."""
        simulation = self._simulation
        if not simulation.coupling.front_moves_one_cell:
            return None
        old, new = (geometry.thickness for geometry in state.geometries[-2:])
        beside = simulation.footprint.largest_beside(old)
        flowed = new - self._accumulation(state, state.times[-2])
        surplus = flowed - np.maximum(np.maximum(beside, 2 * old), _NOTABLE * old.max())
        surplus[state.geometry.is_floating] = 0  # Open water moves along with a shelf.
        if not np.any(surplus > 0):
            return None
        place = simulation.footprint.place(int(surplus.argmax()))
        otherwise = ", or use scheme.coupling: multirate" if simulation.case.conserves else ""
        return (
            f"the step is longer than the front allows: ice piles up at {place}. "
            f"{self._shorten}{otherwise}."
        )

    def _large_error(self, state: State) -> str | None:
        if state.error is None or state.control:
            return None
        error, thickness = self._simulation.rms_and_thickness(state, state.error)
        if error <= _MOST_ERROR * thickness:
            return None
        return (
            f"the step is too long to follow the flow: its error may be {1000 * error:.3g} m. "
            "Shorten time.dt, or leave it out."
        )

    def _temperature_jump(self, before: State, state: State) -> str | None:
        if (change := self._simulation.temperature_change(before, state)) <= _MOST_WARMING:
            return None
        return (
            f"the ice's temperature changed by {change:.2g} K in one step, which the flow cannot "
            "follow. Shorten time.dt, or leave it out."
        )

    def _implausible_smb(self, state: State) -> str | None:
        assert state.budget
        area = self._simulation.footprint.vertex_areas.sum()
        rate = state.budget.mass_balance / state.budget.dt_yr / area
        if rate <= _MOST_SMB:
            return None
        return (
            f"the whole domain gains {1000 * rate:.3g} m of ice a year, more than any glacier. "
            "Check mass_balance."
        )

    def _oscillation(self, state: State) -> str | None:
        """Only a run with another stability criterion gets this far with one."""
        reason = self._simulation.criterion.oscillation(state)
        return reason and f"{reason}, which is a sign of instability. {self._shorten}."
