"""The rows of `annual.csv`, from the ice at the end of each year within the steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from fssa.config.quantities import KG_PER_M3, WATER_DENSITY
from fssa.ice.geometry import IceGeometry
from fssa.ice.grounding import marine_measures
from fssa.ice.state import State, YearEnd, ice_volume
from fssa.simulation.stepper import Simulation
from fssa.surface.schedule import A_DAY_OR_TWO, SAME_TIME

COLUMNS = ("year", "ice_volume", "area", "balance_m_we", "accumulation_m_we", "melt_m_we")
COLUMNS_IN_3D = ("runoff_km3", "mass_change_gt", "sea_level_mm")
# For an ocean of 362.5 million km² (Cogley 2012, Marine Geodesy 35, 379).
_GT_PER_MM_OF_SEA_LEVEL = 362.5


@dataclass
class AnnualRecord:
    rows: list[dict[str, float]] = field(default_factory=list)
    last: YearEnd | None = None
    """Where the year under way began. Its applied balance counts from the present, backwards."""

    def add(self, simulation: Simulation, first: State, before: State, state: State) -> None:
        """Add the years that ended between `before` and `state`. The run began at `first`."""
        assert state.budget and state.budget.applied_balance is not None
        last = self.last or YearEnd(before.time, before.geometry, 0.0)
        for end in state.year_ends or _interpolated(simulation, before, state):
            # A run that goes on from a state may begin within a year.
            if abs(end.time - last.time - 1) < A_DAY_OR_TWO:
                self.rows.append(_row(simulation, first, last, end))
            last = end
        applied = last.applied_balance - state.budget.applied_balance
        self.last = last._replace(applied_balance=float(applied))


def _interpolated(simulation: Simulation, before: State, state: State) -> Iterator[YearEnd]:
    """An Euler step has no sub-steps, so its years are estimated from the SMB.

    The ice gains and melts as if at rest, and the rest of the step's change is spread evenly.
    """
    assert state.budget and state.budget.applied_balance is not None
    update, balance = simulation.coupling.surface_update, simulation.balance
    if not len(times := update.schedule.year_ends(before.time, state.time)):
        return
    old, new, areas = before.geometry, state.geometry, simulation.footprint.vertex_areas
    middle, change = (old.surface + new.surface) / 2, new.thickening_since(old)
    # The flow feeds ice that lasts, so its melt is not limited to what it has at the start.
    lasts = simulation.is_covered(old, before.time) & simulation.is_covered(new, state.time)
    least = np.where(lasts, -np.inf, 0)
    in_place, excess = [], update.excess(old)
    for span in pairwise([before.time, *times, state.time]):
        late = balance.late_snow(middle, *span)
        in_place.append(excess := np.maximum(excess - late.melt, least) + late.snow)
    by_flow = update.excess(new) - excess
    for time, excess in zip(times, in_place, strict=False):
        share = (time - before.time) / (state.time - before.time)
        gained = np.maximum(excess + share * by_flow, 0) - update.excess(old)
        applied = share * state.budget.applied_balance + areas @ (gained - share * change)
        yield YearEnd(time, old.thickened(gained), applied)


def _row(simulation: Simulation, first: State, start: YearEnd, end: YearEnd) -> dict[str, float]:
    areas, case = simulation.footprint.vertex_areas, simulation.case
    to_water = case.physics.density / KG_PER_M3 / WATER_DENSITY
    thickening = end.geometry.thickening_since(start.geometry)
    middle = (start.geometry.surface + end.geometry.surface) / 2
    snowfall, rain = simulation.balance.snowfall_and_rain(middle, start.time, end.time)

    def gain_and_melt(region: np.ndarray) -> tuple[float, float]:
        """In km³ of water. Ice that flows out of the region and melts there counts as its melt."""
        net = end.applied_balance - start.applied_balance - areas @ (~region * thickening)
        snow = areas @ (region * snowfall)
        return float(to_water * snow), float(to_water * (snow - net))

    is_ice = simulation.is_covered(end.geometry, end.time)
    glacier = is_ice | simulation.is_covered(start.geometry, start.time)
    to_metres = 1000 / (areas @ glacier) if glacier.any() else math.nan
    accumulation, melt = (float(to_metres * volume) for volume in gain_and_melt(glacier))
    row = {
        "year": math.ceil(end.time - SAME_TIME) - 1,
        "ice_volume": ice_volume(areas, end.geometry.thickness, case.geometry.minimum_thickness),
        "area": float(areas @ is_ice),
        "balance_m_we": accumulation - melt,
        "accumulation_m_we": accumulation,
        "melt_m_we": melt,
        "t_yr": float(f"{end.time:.13g}"),
    }
    if simulation.footprint.dimension == 1:
        return row
    # As at a gauge below the first glacier, ground that it has left still adds to the runoff.
    catchment = glacier | simulation.is_covered(first.geometry, first.time)
    before, after = (_above_flotation(simulation, one.geometry, start.time) for one in (start, end))
    return row | {
        "runoff_km3": gain_and_melt(catchment)[1] + float(to_water * areas @ (catchment * rain)),
        "mass_change_gt": float(to_water * areas @ thickening),
        "sea_level_mm": to_water * (before - after) / _GT_PER_MM_OF_SEA_LEVEL,
    }


def _above_flotation(simulation: Simulation, geometry: IceGeometry, time: float) -> float:
    """In the sea of this time, since a given rise of the sea is no loss of ice."""
    footprint, minimum = simulation.footprint, simulation.case.geometry.minimum_thickness
    if not simulation.marine:
        return ice_volume(footprint.vertex_areas, geometry.thickness, minimum)
    geometry = simulation.marine.geometry(geometry.thickness, time)
    measures = marine_measures(geometry, footprint.points, footprint.cells, minimum or 0)
    return measures["volume_above_flotation"]
