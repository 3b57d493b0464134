"""The mesh of one periodic tile, from data on a rectangular grid."""

import numpy as np
import shapely

from fssa.config.geometry import Mesh
from fssa.config.refinement import NOT_PERIODIC
from fssa.data.files import Files, Warn
from fssa.data.geo.crs import Frame
from fssa.errors import InputError
from fssa.mesh.from_data.placing import frame_for, read_heights, with_firn_air
from fssa.mesh.from_data.sampled import Sampled, cell_size, new_survey, refuse_if_too_many
from fssa.mesh.regular import mesh_rectangle
from fssa.mesh.sides import FEWEST_CELLS

# A mesh that misses the data's volume by more than this fraction gets a warning.
_VOLUME_WARNING = 0.02


def _rectangle(files: Files) -> tuple[Frame, np.ndarray, np.ndarray]:
    """Return the frame, and the lowest and the highest corner of the first file's grid."""
    layer = next(iter(files.heights.values()))
    layer.refuse_if_too_large()
    frame = frame_for(files, layer.source.positions, Frame(layer.crs, np.zeros(2)))
    if lattice := layer.lattice:
        indices = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (np.array(lattice.shape) - 1)
        corners = frame.of(lattice.positions(indices), layer.crs)
        box = shapely.Polygon(corners)
        if box.area > (1 - 1e-6) * box.envelope.area:
            return frame, corners.min(axis=0), corners.max(axis=0)
    raise InputError(
        f"{layer.source.path}: periodic sides need a rectangular grid along x and y, in m or km. "
        "Give one, or choose other boundary.sides."
    )


def sample_tile(files: Files, mesh: Mesh, thinnest: float, warn: Warn) -> Sampled:
    """Interpolate at the vertices, since averaging would make opposite edges differ."""
    if mesh.refine:
        raise InputError(f"mesh.refine: {NOT_PERIODIC}")
    frame, low, high = _rectangle(files)
    box, sides = shapely.box(*low, *high), high - low
    counts = np.maximum(np.round(sides / cell_size(mesh, sides.max(), warn)), FEWEST_CELLS)
    refuse_if_too_many(2 * counts.prod(), 3, mesh)
    points, cells = mesh_rectangle(sides, (int(counts[0]), int(counts[1])))
    points = points + low

    heights = read_heights(files, frame, box)
    listed = heights.top.positions(np.ones(heights.top.values.shape, dtype=bool))
    listed = listed[shapely.intersects_xy(box, listed)]
    files, heights = with_firn_air(files, heights, listed, warn)
    heights.review(listed, thinnest, warn)
    heights.warn_of_water(warn)
    extras = {role: layer.field(frame, box) for role, layer in files.extras.items()}
    for name, field in (heights.fields | extras).items():
        if name != "thickness":
            field.refuse_holes(box, 0, may_be_cut=False)
    bed, thickness = heights.at(points, np.ones(len(points), dtype=bool), 0)

    # The far edges repeat the near ones.
    once = listed[np.all(listed < high - 1e-6 * sides, axis=1)]
    surveyed = heights.at(once, np.ones(len(once), dtype=bool), 0)[1]
    if abs(thickness[cells].mean() - surveyed.mean()) > _VOLUME_WARNING * surveyed.mean():
        warn(
            f"mesh: is too coarse for the data. The ice is {1000 * thickness[cells].mean():.4g} m "
            f"thick on average, and {1000 * surveyed.mean():.4g} m in the data."
        )
    volume, area = surveyed.mean() * box.area, np.mean(surveyed > thinnest) * box.area
    survey = new_survey(frame, float(volume), float(area))
    survey = survey._replace(highest_surface=heights.highest_surface(listed, thinnest))
    fields = {role: field.near(points, 0) for role, field in extras.items()}
    return Sampled(points, cells, frame.origin, bed, thickness, fields, survey, heights)
