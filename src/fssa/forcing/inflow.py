"""The velocity on `inflow` sides, where a shelf or a basin is cut from a larger ice sheet."""

from dataclasses import replace

import numpy as np
import scipy

from fssa.case import Case
from fssa.config.data import VelocitySource
from fssa.errors import InputError
from fssa.forcing.initial_sea import floated
from fssa.mesh.footprint import Footprint


def _read(given: VelocitySource, case: Case, footprint: Footprint) -> tuple[np.ndarray, list[str]]:
    """Average along the data's own edge, as a map may have values nowhere else."""
    from fssa.mesh.observed_speed import velocity_samplers  # The readers are slow to import.

    samplers = velocity_samplers(given, case.geometry, footprint)
    if len(samplers) < footprint.dimension:
        raise InputError(f"boundary.velocity: {given.path} needs two components. Name `x` and `y`.")
    rim = np.flatnonzero(footprint.is_on_rim)
    corners = footprint.points[rim]
    sites = np.array((footprint.survey and footprint.survey.edge) or corners)
    sites = sites[scipy.spatial.KDTree(corners).query(sites)[0] < footprint.spacings[rim].max()]
    places = samplers[0].on_the_map(sites)
    fields = [one.field(one.variable.scale()) for one in samplers]
    values = np.column_stack([field.near(places, np.inf) for field in fields])
    # A small gap takes the nearest value. Across a wide one, the ice is at rest.
    known = scipy.spatial.KDTree(fields[0].positions(~np.isnan(fields[0].values)))
    values[known.query(places)[0] > 3 * fields[0].spacing] = 0
    if not values.any():
        raise InputError(
            f"boundary.velocity: {given.path} has no velocity along the edge of the ice. "
            "Are its coordinates and their system those of the glacier?"
        )
    if len(samplers) == len(samplers[0].source.axes):
        values = samplers[0].along_mesh(sites, values)
    # Each site counts for its nearest vertex, and each vertex has at least its nearest site.
    rows = np.append(rim[scipy.spatial.KDTree(corners).query(sites)[1]], rim)
    taken = np.vstack([values, values[scipy.spatial.KDTree(sites).query(corners)[1]]])
    velocity = np.zeros_like(footprint.points)
    np.add.at(velocity, rows, taken / np.bincount(rows)[rows, None])
    return velocity, samplers[0].warnings


def with_inflow(case: Case, footprint: Footprint) -> Footprint:
    """Add the field `inflow`, with a velocity for each vertex of the rim."""
    given, warnings = case.boundary.velocity, list[str]()
    if given is None:
        return footprint
    if isinstance(given, VelocitySource):
        velocity, warnings = _read(given, case, footprint)
    elif len(given) == footprint.dimension:
        velocity = np.full_like(footprint.points, given)
    else:
        wanted = "one value on a flowline" if footprint.dimension == 1 else "`[x, y]` in 3D"
        raise InputError(f"boundary.velocity: should be {wanted}.")
    fields = footprint.fields | {"inflow": velocity}
    if "ends_with_data" in fields:
        # A front goes on along the edge of the data, for as long as the ice floats and is not fed.
        is_free = (
            fields["ends_with_data"] & floated(case, footprint).is_floating & ~velocity.any(axis=1)
        )
        is_front = fields["faces_water"] > 0
        while (further := is_free & ~is_front & footprint.with_neighbours(is_front)).any():
            is_front |= further
        fields["faces_water"] = is_front
    return replace(footprint, fields=fields, warnings=(*footprint.warnings, *warnings))
