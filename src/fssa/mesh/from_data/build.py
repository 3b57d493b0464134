"""The footprint of a glacier from the user's data files.

A flowline, a periodic tile and an area all take the same steps: place the domain, read the
heights, check them, measure their ice, mesh, and carry the data onto the vertices.
"""

import numpy as np

from fssa.config.geometry import thinnest_ice
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.mesh.from_data.datum import has_sea
from fssa.mesh.from_data.flowline import is_flowline, sample_flowline
from fssa.mesh.from_data.fronts import ends_with_data, faces_water, is_margin
from fssa.mesh.from_data.inputs import Inputs
from fssa.mesh.from_data.sampled import Sampled
from fssa.mesh.from_data.tile import sample_tile


def _sample(inputs: Inputs, as_grid: bool) -> Sampled:
    if is_flowline(inputs):
        return sample_flowline(inputs)
    if as_grid:
        return sample_tile(inputs)
    from fssa.mesh.from_data.area import sample_area  # gmsh is slow to import.

    return sample_area(inputs)


def footprint_from_data(inputs: Inputs, as_grid: bool) -> Footprint:
    """Mesh the data: with `as_grid`, a map as one periodic tile."""
    data, minimum = _sample(inputs, as_grid), inputs.geometry.minimum_thickness
    if minimum >= 0.5 and minimum > data.thickness.max():
        raise InputError(
            f"geometry.minimum_thickness: is {minimum:g} km, more than any ice in the data. "
            f"A bare number is in km; write `{minimum:g} m`."
        )
    if np.max(data.extras.get("effective_pressure", 0)) < 0:
        inputs.warn(
            f"{inputs.files.extras['effective_pressure'].variable.label} is negative everywhere. "
            "It is the ice's pressure less that of the water."
        )
    bare = thinnest_ice(minimum)
    fields = data.extras | {
        "is_margin": is_margin(data, bare),
        # Data with exactly the minimum thickness is another model's bare ground.
        "thin_ice": np.where(data.thickness < 0.999 * minimum, data.thickness.clip(0), 0),
    }
    if sea := data.heights.sea:
        is_sea = (data.thickness <= inputs.thinnest) & (data.bed < sea.level)
        fields["faces_water"] = faces_water(data, is_sea)
        fields |= {"ends_with_data": ends_with_data(data)} if inputs.is_cut else {}
    return Footprint(
        data.points,
        data.cells,
        data.bed,
        surface=data.bed + np.maximum(data.thickness, minimum),
        origin=data.heights.top.frame.origin,
        fields=fields,
        warnings=tuple(inputs.warnings),
        survey=data.survey._replace(has_sea=bool(sea) or has_sea(data, bare)),
    )
