"""A state on another mesh. Its ice and its heat are conserved."""

import numpy as np

from fssa.mesh.transfer import Transfer
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import State
from fssa.simulation.glacier import Glacier


def carried_ice(old: IceGeometry, transfer: Transfer, glacier: Glacier) -> IceGeometry:
    """Return the ice on the glacier's footprint, in the same sea."""
    bed, areas, columns = transfer.new.bed, transfer.new.vertex_areas, glacier.columns.distinct
    above_minimum = transfer.amounts(np.maximum(old.thickness - glacier.minimum, 0))
    # Where the new cells show another bed, grounded ice keeps its surface, and not its thickness.
    deeper = (transfer.means(old.bed) - bed) * transfer.values(~old.is_floating)
    deeper = np.clip(deeper, -above_minimum / 2, above_minimum / 2)
    surplus = (areas @ deeper) / max(areas @ np.abs(deeper), 1e-300)
    above_minimum += deeper - surplus * np.abs(deeper)
    # Periodic sides share their columns.
    shared = np.bincount(columns, areas * above_minimum) / np.bincount(columns, areas)
    thickness = glacier.minimum + shared[columns]
    if old.sea and glacier.marine:
        return IceGeometry.afloat(bed, thickness, old.sea, glacier.marine.ponds(old.sea, old))
    return IceGeometry.grounded(bed, bed + thickness)


def carried(state: State, transfer: Transfer, glacier: Glacier) -> State:
    """Return the state on the glacier's footprint, with no flow."""
    geometries = tuple(carried_ice(one, transfer, glacier) for one in state.geometries)
    if (temperature := state.temperature) is not None:
        mean = np.average(temperature, 0, transfer.old.vertex_areas * state.geometry.thickness)
        moved = transfer.values(temperature)
        volumes = transfer.new.vertex_areas * geometries[-1].thickness
        temperature = moved + mean - np.average(moved, 0, volumes)
    return State(
        state.times,
        geometries,
        budget=state.budget,
        control=state.control,
        marine_budget=state.marine_budget,
        temperature=temperature,
        ice_in_layer=None if state.ice_in_layer is None else transfer.amounts(state.ice_in_layer),
        ice_mask=None if state.ice_mask is None else transfer.values(state.ice_mask) > 0.5,
    )
