"""The mesh of one periodic tile, from data on a rectangular grid."""

import numpy as np
import shapely

from fssa.config.geometry import FEWEST_CELLS
from fssa.config.refinement import NOT_PERIODIC
from fssa.data.crs import Frame
from fssa.data.files import Files
from fssa.errors import InputError
from fssa.mesh.from_data.checks import check_heights, warn_of_water
from fssa.mesh.from_data.flotation import check_flotation
from fssa.mesh.from_data.heights import points_of
from fssa.mesh.from_data.inputs import Inputs
from fssa.mesh.from_data.placing import frame_for
from fssa.mesh.from_data.sampled import Sampled, cell_sizes, refuse_if_too_many, survey_of
from fssa.mesh.regular import mesh_rectangle


def _rectangle(files: Files) -> tuple[Frame, np.ndarray, np.ndarray]:
    """Return the frame, and the lowest and the highest corner of the first file's grid."""
    layer = next(iter(files.heights.values()))
    layer.refuse_if_too_large()
    frame = frame_for(files, layer.source.positions, layer.crs)
    if lattice := layer.lattice:
        indices = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (np.array(lattice.shape) - 1)
        corners = frame.of(lattice.positions(indices), layer.crs)
        if shapely.Polygon(corners).area > (1 - 1e-6) * np.ptp(corners, axis=0).prod():
            return frame, corners.min(axis=0), corners.max(axis=0)
    raise InputError(
        f"{layer.source.path}: periodic sides need a rectangular grid along x and y, in m or km. "
        "Give one, or choose other boundary.sides."
    )


def sample_tile(inputs: Inputs) -> Sampled:
    """Interpolate at the vertices, since averaging would make opposite edges differ."""
    if inputs.mesh.refine:
        raise InputError(f"mesh.refine: {NOT_PERIODIC}")
    frame, low, high = _rectangle(inputs.files)
    box, sides = shapely.box(*low, *high), high - low
    heights = inputs.read_heights(frame, box)
    listed = points_of(heights.top)
    listed = listed[shapely.intersects_xy(box, listed)]
    heights = check_flotation(inputs, heights, listed)
    check_heights(inputs, heights, listed)
    warn_of_water(inputs, heights)
    extras = {role: layer.field(frame, box) for role, layer in inputs.files.extras.items()}
    for name, field in (heights.fields | extras).items():
        if name != "thickness":
            field.refuse_holes(box, 0, may_be_cut=False)
    # The far edges repeat the near ones.
    once = listed[np.all(listed < high - 1e-6 * sides, axis=1)]
    survey = survey_of(inputs, heights, frame, listed, once, lambda at: float(at.mean()) * box.area)

    size = cell_sizes(inputs, np.array([low, high]), frame).largest
    counts = np.maximum(np.round(sides / size), FEWEST_CELLS)
    refuse_if_too_many(inputs, 2 * counts.prod(), 3)
    points, cells = mesh_rectangle(sides, tuple(map(int, counts)))
    points += low
    bed, thickness = heights.at(points)
    meshed, surveyed = 1000 * thickness[cells].mean(), 1000 * survey.volume / box.area
    if abs(meshed - surveyed) > 0.02 * surveyed:
        inputs.warn(
            f"mesh: is too coarse for the data. The ice is {meshed:.4g} m thick on average, and "
            f"{surveyed:.4g} m in the data."
        )
    fields = {role: field.near(points, 0) for role, field in extras.items()}
    return Sampled(points, cells, bed, thickness, fields, survey, heights)
