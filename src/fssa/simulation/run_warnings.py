"""Warnings on a run that is stable, but whose result may be wrong."""

from collections.abc import Iterator, Sequence

import numpy as np

from fssa.case import Case
from fssa.forcing.input_warnings import flotation_warning
from fssa.mesh.sides import WALLS, compass_names, has_named_sides
from fssa.physics.state import State
from fssa.simulation.grounding_line import Line
from fssa.simulation.marching import Run
from fssa.simulation.stepper import Simulation

_MOST_ICE_MADE = 1e-3
"""The ice that a run may make, lose or take in, as a share of its largest volume."""
_MOST_ICE_GONE = 0.03
"""And the ice that may leave through a side that nobody chose to open."""
_FASTEST_ICE = 100.0
"""In km/yr. The fastest glaciers reach about 20."""
_MOST_SMB = 0.01
"""In km/yr, over the whole domain."""
_NOTABLE = 0.05
"""Differences below this share of the greatest thickness, or of the bed's relief, are ignored."""
_MOST_ERROR = 0.2
"""The estimated error of a fixed step, as a share of the mean thickness."""
_MOST_WARMING = 3.0
"""In K, in one step."""
_MOST_FALL = 0.6
"""The surface may fall by this share of the freeboard across a cell at the grounding line."""


def final_warnings(simulation: Simulation, run: Run) -> Iterator[str]:
    """Those on the mass budget of the whole run, and on its last flow."""
    case, unit = simulation.case, "km²" if simulation.footprint.dimension == 1 else "km³"
    _, share = run.total("ice_made")
    if abs(share) > _MOST_ICE_MADE:
        yield (
            f"The scheme {'made' if share > 0 else 'lost'} {100 * abs(share):.2g} % of the ice. "
            "Use scheme.transport: conservative."
        )
    entered, share = run.total("boundary_inflow")
    if share > _MOST_ICE_MADE and not case.boundary.velocity:
        keys = [key for key, kind in case.boundary if kind == "stress_free"]
        yield (
            f"{entered:.3g} {unit} of ice, {100 * share:.3g} % of the largest volume, entered "
            f"through stress_free sides. To let none in, set {_outflow_settings(case, keys)}."
        )
    left, share = run.total("boundary_flux")
    if -share > _MOST_ICE_GONE and not (case.ocean or case.boundary.kinds):
        yield (
            f"{-left:.3g} {unit} of ice went beyond the edge of the mesh, and count as lost. "
            f"To follow that ice, give it room with {_more_room(simulation)}."
        )
    if (
        run.state.flow is not None
        and (speed := np.abs(run.state.flow[:, :-1]).max()) > _FASTEST_ICE
    ):
        yield (
            f"The ice moves at {speed:.2g} km/yr, faster than any glacier. "
            "Check the friction and the rate factor."
        )


def _more_room(simulation: Simulation) -> str:
    if simulation.case.geometry.kind != "file":
        return "a larger geometry"
    return "more data" if simulation.footprint.dimension == 1 else "more data and geometry.buffer"


def _outflow_settings(case: Case, keys: Sequence[str]) -> str:
    also = " with scheme.transport: conservative" if case.scheme.transport == "galerkin" else ""
    return " and ".join(f"boundary.{key}: outflow" for key in keys) + also


def fall_at_line(simulation: Simulation, state: State) -> tuple[float, float]:
    """Return the mean of `Line.falls`, and that of the cells' size, by the flux across the line."""
    assert state.flow is not None
    line = Line.of(simulation.footprint, state.geometry, simulation.minimum)
    speeds = np.linalg.norm(
        simulation.stokes.at_vertices(state.flow)[line.vertices, -1, :-2], axis=1
    )
    return line.mean(line.falls, speeds), line.mean(line.lengths, speeds)


def _dams(simulation: Simulation) -> np.ndarray:
    """The columns of the walls that a front may run into."""
    case, footprint, start = simulation.case, simulation.footprint, simulation.start
    # The paper's cases are covered by ice from wall to wall, and so have no front.
    has_front = case.geometry.minimum_thickness or case.conserves
    walls = simulation.columns.on_sides(*(WALLS if has_front else ()))
    # A wall on the highest ground and under snow stands for a divide, which no ice would cross.
    smb = footprint.largest_beside(simulation.balance.annual(start.surface, start.time))
    is_highest = footprint.bed > footprint.bed.max() - _NOTABLE * np.ptp(footprint.bed)
    is_divide = is_highest & (smb > 0)
    if case.geometry.kind == "mismip":  # All but its far end are lines of symmetry.
        is_divide = footprint.points[:, 0] < footprint.points[:, 0].max()
    return np.asarray(walls[~is_divide[walls]])


def add_step_warnings(
    found: dict[str, str], simulation: Simulation, before: State, state: State
) -> None:
    """Keep the first warning of each kind. As generators, the checks of those found never run."""
    checks = {
        "wall": _ice_against_wall(simulation, state),
        "front": _pile_up_at_front(simulation, state),
        "error": _large_error(simulation, state),
        "wave": _oscillation(simulation, state),
        "heat": _temperature_jump(simulation, before, state),
        "snow": _implausible_smb(simulation, state),
        "line": _coarse_grounding_line(simulation, state),
        "lag": _line_held_back(simulation, state),
        "flotation": _new_flotation(simulation, state),
    }
    for kind, warnings in checks.items():
        if kind not in found and (text := next(warnings, None)):
            found[kind] = f"At t = {state.time:g} yr, {text}"


def _shorten(case: Case) -> str:
    if case.time.tolerance:
        return "Lower time.tolerance"
    return "Shorten time.dt" if case.time.dt else "Give a short time.dt"


def _flotation(simulation: Simulation, state: State) -> str | None:
    had_ice = simulation.is_covered(state.envelope, state.time)
    return flotation_warning(simulation.case, simulation.footprint, state.geometry, had_ice)


def _new_flotation(simulation: Simulation, state: State) -> Iterator[str]:
    """If the first ice would float too, the input has the warning."""
    if (warning := _flotation(simulation, state)) and not _flotation(simulation, simulation.start):
        yield warning


def _coarse_grounding_line(simulation: Simulation, state: State) -> Iterator[str]:
    # A mesh that follows lags behind a line that jumps, and then catches up.
    is_early = simulation.follower and state.time < simulation.case.next_output(state.times[-2])
    if not simulation.marine or state.flow is None or is_early:
        return
    fall, size = fall_at_line(simulation, state)
    if fall > _MOST_FALL:
        # Finer cells resolve a steeper surface, so leave some room.
        wanted = float(f"{800 * size * _MOST_FALL / fall:.1g}")
        cure = f"Use mesh.refine for cells of {wanted:g} m or less wherever the line goes."
        if simulation.follower:
            cure = "Lower mesh.size, or use mesh.refine at the outlets that matter."
        yield (
            f"cells of {1000 * size:.0f} m are too coarse at the grounding line for its "
            f"position to be trusted: the surface falls by {fall:.2g} times the freeboard "
            f"across one. {cure}"
        )


def _line_held_back(simulation: Simulation, state: State) -> Iterator[str]:
    floats = state.geometry.is_floating
    if simulation.coupling.slows_grounding_line and floats.any() and not floats.all():
        yield (
            "the ice has a grounding line, which FSSA slows down or stalls even in steps of a "
            "few years. Use scheme.coupling: multirate."
        )


def _ice_against_wall(simulation: Simulation, state: State) -> Iterator[str]:
    start, ice, walls = simulation.start, state.geometry, _dams(simulation)
    allowed = np.maximum(start.geometry.thickness, _NOTABLE * ice.thickness.max())
    surplus = ice.thickening_since(start.geometry) - allowed
    if not np.any(surplus[walls] > 0):
        return  # This saves summing the snow of the whole run.
    surplus -= simulation.balance.late_snow(state.surface, start.time, state.time).snow
    if simulation.footprint.dimension == 2:  # A shelf advances along such a wall.
        slipping = simulation.columns.on_sides("free_slip")
        surplus[slipping] *= ~ice.is_floating[slipping]
    wall = int(walls[surplus[walls].argmax()])
    if surplus[wall] > 0:
        yield (
            f"ice has run into the edge of the domain at {simulation.footprint.place(wall)}, "
            f"which dams it. {_cure_for_wall(simulation, wall)}"
        )


def _cure_for_wall(simulation: Simulation, wall: int) -> str:
    case, room = simulation.case, _more_room(simulation)
    facets, outward = simulation.columns.sides(*WALLS)
    side = str(compass_names(outward[np.any(facets == wall, axis=1)])[0])
    key = side if side in case.boundary.named_sides else "sides"
    cure = f"Give it room with {room}, or let it leave with {_outflow_settings(case, [key])}."
    if key == "sides" and has_named_sides(simulation.footprint):
        cure += f" To open that side alone, set boundary.{side}: outflow."
    return cure


def _pile_up_at_front(simulation: Simulation, state: State) -> Iterator[str]:
    """One solve gives no velocity beyond the front, so ice that would go on stops there."""
    if not simulation.coupling.front_moves_one_cell:
        return
    old, new = (geometry.thickness for geometry in state.geometries[-2:])
    flowed = new - simulation.balance.late_snow(state.surface, *state.times[-2:]).snow
    within_reach = np.maximum(simulation.footprint.largest_beside(old), 2 * old)
    surplus = flowed - np.maximum(within_reach, _NOTABLE * old.max())
    surplus[state.geometry.is_floating] = 0  # Open water moves along with a shelf.
    if np.any(surplus > 0):
        otherwise = ", or use scheme.coupling: multirate" if simulation.case.conserves else ""
        yield (
            "the step is longer than the front allows: ice piles up at "
            f"{simulation.footprint.place(int(surplus.argmax()))}. "
            f"{_shorten(simulation.case)}{otherwise}."
        )


def _large_error(simulation: Simulation, state: State) -> Iterator[str]:
    if state.error is not None and not state.control:
        error, thickness = simulation.rms_and_thickness(state, state.error)
        if error > _MOST_ERROR * thickness:
            yield (
                "the step is too long to follow the flow: its error may be "
                f"{1000 * error:.3g} m. Shorten time.dt, or leave it out."
            )


def _temperature_jump(simulation: Simulation, before: State, state: State) -> Iterator[str]:
    if (change := simulation.temperature_change(before, state)) > _MOST_WARMING:
        yield (
            f"the ice's temperature changed by {change:.2g} K in one step, which the flow "
            "cannot follow. Shorten time.dt, or leave it out."
        )


def _implausible_smb(simulation: Simulation, state: State) -> Iterator[str]:
    assert state.budget
    rate = state.budget.mass_balance / state.budget.dt_yr / simulation.footprint.vertex_areas.sum()
    if rate > _MOST_SMB:
        yield (
            f"the whole domain gains {1000 * rate:.3g} m of ice a year, more than any glacier. "
            "Check mass_balance."
        )


def _oscillation(simulation: Simulation, state: State) -> Iterator[str]:
    """Only a run with another stability criterion gets this far with one."""
    if wave := simulation.criterion.oscillation(state):
        yield f"{wave.reason}, which is a sign of instability. {_shorten(simulation.case)}."
