"""The rows of `annual.csv`, from the ice at the end of each year within the steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from fssa.config.quantities import KG_PER_M3, WATER_DENSITY
from fssa.mesh.length import glacier_length
from fssa.physics.state import State, YearEnd, ice_volume
from fssa.runtime.csv_tables import write_rows
from fssa.simulation.stepper import Simulation
from fssa.stepping.surface.schedule import A_DAY_OR_TWO, SAME_TIME

_GT_PER_MM = 362.5
"""For an ocean of 362.5 million km² (Cogley 2012, Marine Geodesy 35, 379)."""


@dataclass
class AnnualRecord:
    """The years that a run has finished, and the start of the next."""

    rows: list[dict[str, float]] = field(default_factory=list)
    last: YearEnd | None = None
    """Where the year under way began. Its volumes count from the present, backwards."""

    def add(self, simulation: Simulation, first: State, before: State, state: State) -> None:
        """Add the years that ended between `before` and `state`. The run began at `first`."""
        assert state.budget and state.budget.applied_balance is not None
        of_step, in_layer = state.budget.applied_balance, simulation.ice_in_layer
        last = self.last or YearEnd(before.time, before.geometry, 0.0, in_layer(before))
        for end in state.year_ends or _interpolated(simulation, before, state, of_step):
            # The years share out what the layer lost in the whole step.
            left = simulation.left_in_layer(last, end.geometry, end.time)
            end = end._replace(
                ice_in_layer=np.maximum(left * (end.time < state.time - SAME_TIME), in_layer(state))
            )
            # A run that goes on from a state may begin within a year.
            if abs(end.time - last.time - 1) < A_DAY_OR_TWO:
                self.rows.append(_row(simulation, first, last, end))
            last = end
        self.last = last._replace(
            applied_balance=float(last.applied_balance - of_step),
            snow_on_sea=last.snow_on_sea - state.step_columns.get("snow_on_sea", 0),
        )


def write_annual(simulation: Simulation, folder: Path, record: AnnualRecord) -> None:
    """Write `annual.csv` if the case asks for it, and otherwise remove an earlier run's."""
    (folder / "annual.csv").unlink(missing_ok=True)
    names = ["year", "ice_volume", "area", "balance_m_we", "accumulation_m_we", "melt_m_we"]
    if simulation.footprint.dimension == 2:
        names += ["runoff_km3", "mass_change_gt", "sea_level_mm"]
    if simulation.case.output.annual:
        write_rows(folder / "annual.csv", record.rows, [*names, "t_yr", "length_km"])


def _interpolated(
    simulation: Simulation, before: State, state: State, of_step: float
) -> Iterator[YearEnd]:
    """An Euler step has no sub-steps, so its years are estimated from the SMB.

    The ice gains and melts as if at rest, and the rest of the step's change is spread evenly.
    """
    update, balance = simulation.coupling.surface_update, simulation.balance
    if not len(times := update.schedule.year_ends(before.time, state.time)):
        return
    old, new, areas = before.geometry, state.geometry, simulation.footprint.vertex_areas
    middle, change = (old.surface + new.surface) / 2, new.thickening_since(old)
    # The flow feeds ice that lasts, so its melt is not limited to what it has at the start.
    lasts = simulation.is_covered(old, before.time) & simulation.is_covered(new, state.time)
    least = np.where(lasts, -np.inf, 0)
    in_place, above = [], update.above_minimum(old)
    for span in pairwise([before.time, *times, state.time]):
        late = balance.late_snow(middle, *span)
        in_place.append(above := np.maximum(above - late.melt, least) + late.snow)
    by_flow = update.above_minimum(new) - above
    for time, above in zip(times, in_place, strict=False):
        share = (time - before.time) / (state.time - before.time)
        gained = np.maximum(above + share * by_flow, 0) - update.above_minimum(old)
        yield YearEnd(
            time,
            old.thickened(gained),
            applied_balance=share * of_step + areas @ (gained - share * change),
        )


def _row(simulation: Simulation, first: State, start: YearEnd, end: YearEnd) -> dict[str, float]:
    areas, case = simulation.footprint.vertex_areas, simulation.case
    to_water = case.physics.density / KG_PER_M3 / WATER_DENSITY
    thickening = end.geometry.thickening_since(start.geometry)
    layers = [simulation.ice_in_layer(one) for one in (start, end)]
    # What the layer loses afloat has calved.
    layer_melt = (layers[0] - layers[1]) * ~end.geometry.is_floating
    middle = (start.geometry.surface + end.geometry.surface) / 2
    snowfall, rain = simulation.balance.snowfall_and_rain(middle, start.time, end.time)

    is_afloat = start.geometry.is_floating | end.geometry.is_floating

    def gain_and_melt(region: np.ndarray) -> tuple[float, float]:
        """In km³ of water. Ice that flows out of the region and melts there counts as its melt."""
        net = end.applied_balance - start.applied_balance - areas @ (~region * thickening)
        snow = areas @ ((region | is_afloat) * snowfall) - (end.snow_on_sea - start.snow_on_sea)
        return float(to_water * snow), float(to_water * (snow - net + areas @ layer_melt))

    is_ice = simulation.is_covered(end.geometry, end.time)
    glacier = is_ice | simulation.is_covered(start.geometry, start.time) | (layer_melt > 0)
    to_metres = 1000 / (areas @ glacier) if glacier.any() else math.nan
    accumulation, melt = (float(to_metres * volume) for volume in gain_and_melt(glacier))
    ice = is_ice * (end.geometry.thickness - simulation.minimum)
    row = {
        "year": math.ceil(end.time - SAME_TIME) - 1,
        "ice_volume": ice_volume(areas, end.geometry.thickness, simulation.minimum, layers[1]),
        "area": float(areas @ simulation.cover(end.geometry, end.time)),
        "length_km": glacier_length(simulation.footprint, end.geometry.surface, ice),
        "balance_m_we": accumulation - melt,
        "accumulation_m_we": accumulation,
        "melt_m_we": melt,
        "t_yr": float(f"{end.time:.13g}"),
    }
    if simulation.footprint.dimension == 1:
        return row
    # As at a gauge below the first glacier, ground that it has left still adds to the runoff.
    catchment = glacier | simulation.is_covered(first.geometry, first.time) & ~is_afloat
    gained = float(areas @ (thickening + layers[1] - layers[0]))
    return row | {
        "runoff_km3": gain_and_melt(catchment)[1] + float(to_water * areas @ (catchment * rain)),
        "mass_change_gt": to_water * gained,
        "sea_level_mm": -to_water * _off_the_sea(simulation, start, end, gained) / _GT_PER_MM,
    }


def _off_the_sea(simulation: Simulation, start: YearEnd, end: YearEnd, gained: float) -> float:
    """The part of the `gained` ice whose melt would raise the sea.

    Ice below flotation displaces its weight of sea water, but melts to fresh water, which takes
    more room (Goelzer et al. 2020, The Cryosphere 14, 833).
    """
    marine, ocean = simulation.marine, simulation.case.ocean
    if not (marine and ocean):
        return gained
    # Both are in the sea of the year's start, since a given rise of the sea is no loss of ice.
    before, after = (
        simulation.marine_measures(
            marine.geometry(one.geometry.thickness, start.time, start.geometry),
            simulation.ice_in_layer(one),
        )["volume_above_flotation"]
        for one in (start, end)
    )
    below_flotation = gained - (after - before)
    return gained - below_flotation * WATER_DENSITY * KG_PER_M3 / ocean.density
