"""Reasons to doubt a run that is stable."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fssa.config.case import Case
from fssa.forcing.flotation import flotation_warning
from fssa.ice.state import State
from fssa.mesh.sides import WALLS, compass_names, has_named_sides
from fssa.simulation.stepper import Simulation

_MOST_ICE_MADE = 1e-3
# The fastest glaciers reach about 20 km/yr.
_FASTEST_ICE = 100.0
_MOST_SNOW = 0.01  # km/yr
# Changes of thickness below this share of the thickest ice are no cause for doubt.
_NOTABLE = 0.05
# A multirate step whose estimated error is above this share of the mean thickness.
_ROUGH = 0.2
_MOST_WARMING = 3.0  # K


def total_ice_made(rows: Sequence[Mapping[str, Any]]) -> tuple[float, float]:
    """Over these steps: the volume, and its share of the largest volume that they had."""
    made = sum(row.get("ice_made") or 0 for row in rows)
    return made, made / max((row["volume"] for row in rows), default=1)


def budget_warnings(simulation: Simulation, rows: Sequence[Mapping[str, Any]]) -> list[str]:
    found, case = [], simulation.case
    if abs(share := total_ice_made(rows)[1]) > _MOST_ICE_MADE:
        found.append(
            f"The scheme {'made' if share > 0 else 'lost'} {100 * abs(share):.2g} % of the ice. "
            "Use scheme.transport: conservative."
        )
    entered = np.nansum([row.get("boundary_inflow") or 0 for row in rows])
    if (share := entered / max((row["volume"] for row in rows), default=1)) > _MOST_ICE_MADE:
        unit = "km²" if simulation.footprint.dimension == 1 else "km³"
        keys = [key for key, kind in case.boundary if kind == "stress_free"]
        found.append(
            f"{entered:.3g} {unit} of ice, {100 * share:.3g} % of the largest volume, entered "
            f"through stress_free sides. To let none in, set {_opened(case, keys)}."
        )
    return found


def _opened(case: Case, keys: Sequence[str]) -> str:
    settings = " and ".join(f"boundary.{key}: outflow" for key in keys)
    return settings + " with scheme.transport: conservative" * (case.scheme.transport == "galerkin")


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
        self._simulation, bed = simulation, simulation.footprint.bed
        stokes, start = simulation.stokes, simulation.start
        time = simulation.case.time
        self._shorten = "Shorten time.dt"
        if time.tolerance or not time.dt:
            self._shorten = "Lower time.tolerance" if time.tolerance else "Give a short time.dt"
        # The paper's cases are covered by ice from wall to wall, and so have no front.
        has_front = simulation.case.geometry.minimum_thickness or simulation.case.conserves
        rim = stokes.columns.on_sides(*(WALLS if has_front else ()))
        # A wall on the highest ground and under snow stands for a divide, which no ice would cross.
        snow = simulation.footprint.largest_beside(
            simulation.balance.annual(start.surface, start.time)
        )
        is_highest = bed > bed.max() - _NOTABLE * np.ptp(bed)
        self._walls = rim[~(is_highest & (snow > 0))[rim]]
        # That has its warning already.
        self._floats_at_start = bool(self._floating(start, start))

    def of(self, before: State, state: State) -> dict[str, str]:
        """Sentences on the step from `before` to `state`, by their kind."""
        found = {
            "wall": self._dammed(state),
            "front": self._piled_up(state),
            "error": self._rough(state),
            "wave": self._wavy(state),
            "heat": self._warmed(before, state),
            "snow": self._snowed_under(state),
            "flotation": None if self._floats_at_start else self._floating(before, state),
        }
        return {kind: f"At t = {state.time:g} yr, {text}" for kind, text in found.items() if text}

    def _floating(self, before: State, state: State) -> str | None:
        simulation = self._simulation
        highest = state.geometry.with_surface(np.maximum(before.surface, state.surface))
        had_ice = simulation.is_covered(highest, state.time)
        return flotation_warning(simulation.case, simulation.footprint, state.geometry, had_ice)

    def _snow(self, state: State, since: float) -> np.ndarray:
        return self._simulation.balance.late_snow(state.surface, since, state.time).snow

    def _dammed(self, state: State) -> str | None:
        start = self._simulation.start
        first, thickest = start.geometry.thickness, state.geometry.thickness.max()
        inflow = state.surface - start.surface - self._snow(state, start.time)
        excess = (inflow - np.maximum(first, _NOTABLE * thickest))[self._walls]
        if not np.any(excess > 0):
            return None
        wall = int(self._walls[excess.argmax()])
        place = self._simulation.footprint.place(wall)
        return (
            f"ice has run into the edge of the domain at {place}, which dams it. {self._cure(wall)}"
        )

    def _cure(self, wall: int) -> str:
        case, footprint = self._simulation.case, self._simulation.footprint
        facets, outward = self._simulation.stokes.columns.sides(*WALLS)
        side = str(compass_names(outward[np.any(facets == wall, axis=1)])[0])
        room = "a larger geometry"
        if case.geometry.kind == "file":
            room = "more data" if footprint.dimension == 1 else "more data and geometry.buffer"
        key = side if side in case.boundary.named_sides else "sides"
        cure = f"Give it room with {room}, or let it leave with {_opened(case, [key])}."
        if key == "sides" and has_named_sides(footprint):
            cure += f" To open that side alone, set boundary.{side}: outflow."
        return cure

    def _piled_up(self, state: State) -> str | None:
        """One solve gives no velocity beyond the front, so ice that would go on stops there."""
        simulation = self._simulation
        if simulation.case.scheme.coupling not in ("fssa", "symmetric"):
            return None
        old, new = (geometry.thickness for geometry in state.geometries[-2:])
        beside = simulation.footprint.largest_beside(old)
        flowed = new - self._snow(state, state.times[-2])
        excess = flowed - np.maximum(np.maximum(beside, 2 * old), _NOTABLE * old.max())
        if not np.any(excess > 0):
            return None
        place = simulation.footprint.place(int(excess.argmax()))
        multirate = ", or use scheme.coupling: multirate" * simulation.case.conserves
        return (
            f"the step is longer than the front allows: ice piles up at {place}. "
            f"{self._shorten}{multirate}."
        )

    def _rough(self, state: State) -> str | None:
        if state.error is None or state.control:
            return None
        error, thickness = self._simulation.over_the_ice(state, state.error)
        if error <= _ROUGH * thickness:
            return None
        return (
            f"the step is too long to follow the flow: its error may be {1000 * error:.3g} m. "
            "Shorten time.dt, or leave it out."
        )

    def _warmed(self, before: State, state: State) -> str | None:
        if (change := self._simulation.warming(before, state)) <= _MOST_WARMING:
            return None
        return (
            f"the ice's temperature changed by {change:.2g} K in one step, which the flow feels "
            "only in the next. Shorten time.dt, or leave it out."
        )

    def _snowed_under(self, state: State) -> str | None:
        assert state.budget
        area = self._simulation.footprint.vertex_areas.sum()
        rate = state.budget.mass_balance / state.budget.dt_yr / area
        if rate <= _MOST_SNOW:
            return None
        return (
            f"the whole domain gains {1000 * rate:.3g} m of ice a year, more than any glacier. "
            "Check mass_balance."
        )

    def _wavy(self, state: State) -> str | None:
        """Under a criterion that lets it pass."""
        reason = self._simulation.criterion.oscillation(state)
        return reason and f"{reason}, which is a sign of instability. {self._shorten}."
