"""The state of a simulation, and how it is stored."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from fssa.physics.geometry import ROUND_OFF, IceGeometry, Sea


@dataclass(frozen=True)
class Budget:
    """The mass budget of one step, as in `steps.csv`. Volumes are in km³, or km² on a flowline."""

    dt_yr: float
    volume: float
    mass_balance: float
    boundary_flux: float
    bound_added: float
    budget_remainder: float
    # The checkpoints of the first release lack these.
    applied_balance: float | None = None
    ice_made: float | None = None
    area: float | None = None
    # And those of the second lack these.
    ice_volume: float | None = None
    boundary_inflow: float | None = None


@dataclass(frozen=True)
class MarineBudget:
    """The further columns of a run with an ocean."""

    grounded_area: float
    volume_above_flotation: float
    basal_balance: float
    calving: float
    grounding_line_km: float | None = None
    """On a flowline. It is NaN where there is no grounding line."""
    snow_on_sea: float = 0.0


def ice_volume(
    areas: np.ndarray, thickness: np.ndarray, minimum: float | None, in_layer: np.ndarray | float
) -> float:
    """Return the volume above the minimum thickness, and that of the real ice `in_layer`."""
    over_minimum = thickness - (minimum or 0)
    return float(areas @ (np.where(np.abs(over_minimum) > ROUND_OFF, over_minimum, 0) + in_layer))


class YearEnd(NamedTuple):
    """The ice at the end of a year within a step."""

    time: float
    geometry: IceGeometry
    applied_balance: float
    """The volume since the step began."""
    ice_in_layer: np.ndarray | None = None
    snow_on_sea: float = 0.0
    """Also since the step began."""


@dataclass(frozen=True)
class Control:
    """The proposal for the next adaptive step, and how many tries this one rejected."""

    next_dt_yr: float
    rejected: int


@dataclass(frozen=True, eq=False)
class State:
    """The ice after a step. It is immutable, so to undo a step is to keep the state before it."""

    times: tuple[float, ...]
    geometries: tuple[IceGeometry, ...]
    """The latest few, oldest first."""
    flow: np.ndarray | None = None
    """The velocity and pressure of the last Stokes solve."""
    budget: Budget | None = None
    control: Control | None = None
    solved_geometry: IceGeometry | None = None
    """The geometry of `flow`, if that is free of stabilisation and a next step may build on it."""
    extrema: np.ndarray | None = None
    """The record of the surface's oscillations; see `fssa.simulation.instability`."""
    temperature: np.ndarray | None = None
    """(columns, levels) in kelvin, from the bed up, unless the ice is isothermal."""
    active_columns: np.ndarray | None = None
    """The columns that Stokes was last solved for. A resumed run goes on with the same."""
    vertical_slip: np.ndarray | None = None
    """The columns of no-slip sides that are held only sideways, as they have been bare or thin."""
    ice_in_layer: np.ndarray | None = None
    """How much of the minimum layer is real ice (km); see `fssa.simulation.glacier.Glacier`."""
    marine_budget: MarineBudget | None = None
    error: np.ndarray | None = None
    """The last step's error, if its coupling has an estimate of its own. It is not stored."""
    year_ends: tuple[YearEnd, ...] = ()
    """Those within the last step, for `output.annual`. They are not stored."""
    ice_mask: np.ndarray | None = None
    """Of a state that an earlier run wrote: where it has ice, and not just seasonal snow."""

    @classmethod
    def at(cls, time: float, geometry: IceGeometry, **more: Any) -> "State":
        """A state with no past: a start, or a snapshot for the outputs."""
        return cls((time,), (geometry,), **more)

    def anew(self, geometry: IceGeometry) -> "State":
        """The same ice in this geometry, as a state with no past."""
        return State.at(
            self.time,
            geometry,
            flow=self.flow,
            temperature=self.temperature,
            ice_in_layer=self.ice_in_layer,
        )

    @property
    def time(self) -> float:
        return self.times[-1]

    @property
    def geometry(self) -> IceGeometry:
        return self.geometries[-1]

    @property
    def surface(self) -> np.ndarray:
        return self.geometry.surface

    @property
    def surfaces(self) -> list[np.ndarray]:
        return [geometry.surface for geometry in self.geometries]

    @property
    def envelope(self) -> IceGeometry:
        """The thicker of the ice before and after the last step."""
        return self.geometry.envelope(self.geometries[-2:][0])

    @property
    def step_columns(self) -> dict[str, float]:
        """The last step's row of `steps.csv`."""
        parts = (asdict(part) for part in (self.budget, self.control) if part)
        columns = {name: value for part in parts for name, value in part.items()}
        marine = asdict(self.marine_budget) if self.marine_budget else {}
        return columns | {name: value for name, value in marine.items() if value is not None}


# By their names in checkpoints.
_OPTIONAL_ARRAYS = {
    "flow": "flow",
    "temperature": "temperature",
    "active_columns": "active_columns",
    "ice_in_layer": "ice_in_layer",
    "swings": "extrema",
    "may_rise": "vertical_slip",
}


def sea_arrays(geometries: Sequence[IceGeometry], prefix: str = "") -> dict[str, Any]:
    """What must be stored of these geometries besides their surfaces: nothing without a sea."""
    if not geometries or geometries[0].sea is None:
        return {}
    return {
        f"{prefix}bases": [one.base for one in geometries],
        f"{prefix}seas": [one.sea for one in geometries],
        f"{prefix}ponds": [np.broadcast_to(one.ponds, one.base.shape) for one in geometries],
    }


def restore_geometries(
    bed: np.ndarray, surfaces: Iterable[np.ndarray], arrays: Mapping[str, Any], prefix: str = ""
) -> list[IceGeometry]:
    """The inverse of `sea_arrays`."""
    if f"{prefix}bases" not in arrays:
        return [IceGeometry.grounded(bed, surface) for surface in surfaces]
    bases, seas = arrays[f"{prefix}bases"], arrays[f"{prefix}seas"]
    stored = zip(bases, surfaces, seas, arrays.get(f"{prefix}ponds", 0 * bases), strict=True)
    return [
        IceGeometry(bed, base, top, Sea(*sea.tolist()), ponds) for base, top, sea, ponds in stored
    ]


def store(state: State) -> tuple[dict[str, Any], dict[str, Any]]:
    """The state as a JSON record and arrays. `restore` is the inverse."""
    given = {key: getattr(state, name) for key, name in _OPTIONAL_ARRAYS.items()}
    if solved := state.solved_geometry:
        given |= {"solved_surface": solved.surface} | sea_arrays([solved], "solved_")
    arrays = {"surfaces": state.surfaces} | {k: v for k, v in given.items() if v is not None}
    return {"times": state.times, "budget": state.step_columns}, arrays | sea_arrays(
        state.geometries
    )


def restore(record: Mapping[str, Any], arrays: Mapping[str, np.ndarray], bed: np.ndarray) -> State:
    """Rebuild a state that any release stored. Other entries are ignored."""

    def part(kind: Any) -> Any:
        names = [field.name for field in fields(kind)]
        given = {name: value for name, value in record["budget"].items() if name in names}
        return kind(**given) if given else None

    solved = (
        restore_geometries(bed, [arrays["solved_surface"]], arrays, "solved_")[0]
        if "solved_surface" in arrays
        else None
    )
    optional: dict[str, Any] = {name: arrays.get(key) for key, name in _OPTIONAL_ARRAYS.items()}
    return State(
        tuple(record["times"]),
        tuple(restore_geometries(bed, arrays["surfaces"], arrays)),
        solved_geometry=solved,
        budget=part(Budget),
        marine_budget=part(MarineBudget),
        control=part(Control),
        **optional,
    )
