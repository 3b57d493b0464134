"""Reproducible triangles from gmsh, with their vertices sorted by x and then y."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from functools import wraps

import gmsh
import numpy as np

from fssa.config.refinement import GROWTH, CellSizes
from fssa.mesh.regular import Meshed

_DELAUNAY_OF_GIVEN_POINTS = 3
_FRONTAL_DELAUNAY = 6


def _set_options(group: str, **options: float) -> None:
    for name, value in options.items():
        gmsh.option.setNumber(f"{group}.{name}", value)


def _generate() -> Meshed:
    gmsh.model.geo.synchronize()
    gmsh.model.mesh.generate(2)
    tags, coordinates, _ = gmsh.model.mesh.getNodesByElementType(2, returnParametricCoord=False)
    # The tag keeps apart the vertices of two parts that touch.
    corners = np.column_stack([coordinates.reshape(-1, 3)[:, :2], tags])
    vertices, cells = np.unique(corners, axis=0, return_inverse=True)
    return vertices[:, :2].copy(), cells.reshape(-1, 3)


def _mesher[**P](add_model: Callable[P, None]) -> Callable[P, Meshed]:
    """Turn a function that adds a model to gmsh into one that returns the model's mesh.

    A process has only one gmsh session. If the user has begun it, a subprocess meshes, so that
    their models and options stay as they are, and none of them changes our mesh.
    """

    @wraps(add_model)
    def mesh(*arguments: P.args, **keywords: P.kwargs) -> Meshed:
        if gmsh.isInitialized():
            answer = subprocess.check_output(
                [sys.executable, "-P", "-m", __name__],
                input=pickle.dumps((mesh, arguments, keywords)),
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            )
            return tuple(pickle.loads(answer))
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            _set_options("General", Terminal=0, NumThreads=1)
            _set_options("Mesh", RandomSeed=1, Algorithm=_FRONTAL_DELAUNAY)
            add_model(*arguments, **keywords)
            return _generate()
        finally:
            gmsh.finalize()

    return mesh


def _loop(corners: np.ndarray, piece: float | None = None) -> int:
    """Add a closed polygon, its sides cut into lengths of about `piece` if that is given."""
    geo = gmsh.model.geo
    tags = [geo.addPoint(x, y, 0) for x, y in corners]
    lines = [geo.addLine(a, b) for a, b in zip(tags, tags[1:] + tags[:1], strict=True)]
    if piece:
        lengths = np.linalg.norm(np.roll(corners, -1, axis=0) - corners, axis=1)
        for line, length in zip(lines, lengths, strict=True):
            geo.mesh.setTransfiniteCurve(line, 1 + max(1, round(length / piece)))
    return int(geo.addCurveLoop(lines))


@_mesher
def mesh_rings(rings: list[np.ndarray]) -> None:
    """Join the point 0 and these rings around it, from the inside out. No vertex is added."""
    _set_options("Mesh", Algorithm=_DELAUNAY_OF_GIVEN_POINTS)
    loops = [_loop(ring, np.inf) for ring in rings]
    for number, loop in enumerate(loops):
        gmsh.model.geo.addPlaneSurface([loop, loops[number - 1]] if number else [loop])
    centre = gmsh.model.geo.addPoint(0, 0, 0)
    gmsh.model.geo.synchronize()
    gmsh.model.mesh.embed(0, [centre], 2, 1)


@_mesher
def mesh_polygons(outlines: list[np.ndarray], size: float, evenly: bool = False) -> None:
    """Fill each outline with triangles of about `size`. Every corner becomes a vertex.

    With `evenly`, short sides do not make the triangles further in smaller too.
    """
    _set_options("Mesh", MeshSizeMax=size, MeshSizeMin=size, MeshSizeExtendFromBoundary=not evenly)
    for outline in outlines:
        gmsh.model.geo.addPlaneSurface([_loop(outline, size if evenly else None)])


@_mesher
def mesh_graded_polygons(outlines: list[np.ndarray], sizes: CellSizes) -> None:
    """Fill each outline with triangles of these sizes, which also divide its sides."""
    _set_options("Mesh", MeshSizeFromPoints=0, MeshSizeExtendFromBoundary=0)
    for outline in outlines:
        gmsh.model.geo.addPlaneSurface([_loop(outline)])
    fields = gmsh.model.mesh.field
    boxes = [fields.add("Box") for _ in sizes.boxes]
    for box, (low, high, size) in zip(boxes, sizes.boxes, strict=True):
        options = {
            "XMin": low[0],
            "XMax": high[0],
            "YMin": low[1],
            "YMax": high[1],
            "ZMin": -1,
            "ZMax": 1,
            # The size is linear in the distance from the box, up to `Thickness`.
            "VIn": size,
            "VOut": sizes.largest,
            "Thickness": (sizes.largest - size) / GROWTH,
        }
        for name, value in options.items():
            fields.setNumber(box, name, value)
    smallest = fields.add("Min")
    fields.setNumbers(smallest, "FieldsList", boxes)
    fields.setAsBackgroundMesh(smallest)


if __name__ == "__main__":
    work, positional, named = pickle.load(sys.stdin.buffer)
    pickle.dump(work(*positional, **named), sys.stdout.buffer)
