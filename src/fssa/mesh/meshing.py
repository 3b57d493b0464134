"""Reproducible footprint meshes from gmsh, as (points, cells), sorted by x and then y."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps

import gmsh
import numpy as np

from fssa.config.refinement import GROWTH, CellSizes

_DELAUNAY_OF_GIVEN_POINTS = 3
_FRONTAL_DELAUNAY = 6

_Meshed = tuple[np.ndarray, np.ndarray]


@contextmanager
def _gmsh_session(algorithm: int = _FRONTAL_DELAUNAY) -> Iterator[None]:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        options = {"General.Terminal": 0, "General.NumThreads": 1, "Mesh.RandomSeed": 1}
        for name, value in (options | {"Mesh.Algorithm": algorithm}).items():
            gmsh.option.setNumber(name, value)
        yield
    finally:
        gmsh.finalize()


def _in_own_gmsh_session[**P](mesher: Callable[P, _Meshed]) -> Callable[P, _Meshed]:
    """Run `mesher` in a subprocess if the user has begun this process's only gmsh session.

    Their models and options then stay as they are, and none of them changes our mesh.
    """

    @wraps(mesher)
    def mesh(*arguments: P.args, **keywords: P.kwargs) -> _Meshed:
        if not gmsh.isInitialized():
            return mesher(*arguments, **keywords)
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=pickle.dumps((mesh, arguments, keywords)),
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            check=True,
        )
        meshed: _Meshed = pickle.loads(done.stdout)
        return meshed

    return mesh


def _generate() -> _Meshed:
    """Mesh the current gmsh model, and sort the points that its cells use."""
    gmsh.model.geo.synchronize()
    gmsh.model.mesh.generate(2)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    _, corners = gmsh.model.mesh.getElementsByType(2)
    used = np.isin(tags, corners)
    tags, points = tags[used], coordinates.reshape(-1, 3)[used, :2]
    order = np.lexsort(points.T[::-1])
    number = np.zeros(int(tags.max()) + 1, dtype=np.int64)
    number[tags[order]] = np.arange(len(order))
    return points[order], number[corners].reshape(-1, 3)


def _loop(corners: np.ndarray, piece: float | None) -> int:
    """Add a closed polygon, its sides cut into lengths of about `piece` if that is given."""
    geo = gmsh.model.geo
    tags = [geo.addPoint(x, y, 0) for x, y in corners]
    lines = [geo.addLine(a, b) for a, b in zip(tags, tags[1:] + tags[:1], strict=True)]
    if piece:
        lengths = np.linalg.norm(np.roll(corners, -1, axis=0) - corners, axis=1)
        for line, length in zip(lines, lengths, strict=True):
            geo.mesh.setTransfiniteCurve(line, 1 + max(1, round(length / piece)))
    return int(geo.addCurveLoop(lines))


def ring_widths(radius: float, rings: int, grading: float, exponent: float) -> np.ndarray:
    """From the centre out, in proportion to grading^(s^exponent) as s falls evenly from 1 to 0."""
    s = np.linspace(1, 0, rings)
    # As a factor on the geometric series, so that the exponent 1 keeps every digit of that.
    widths = np.geomspace(grading, 1, rings) * grading ** (s**exponent - s)
    return np.asarray(widths * (radius / widths.sum()))


@_in_own_gmsh_session
def mesh_disc(widths: np.ndarray, sectors: int) -> _Meshed:
    """Mesh rings of these widths, from the centre out, each of at most `sectors` vertices."""
    with _gmsh_session(_DELAUNAY_OF_GIVEN_POINTS):
        geo = gmsh.model.geo
        inner: list[int] = []
        for ring_radius, width in zip(np.cumsum(widths), widths, strict=True):
            count = min(sectors, round(2 * np.pi * ring_radius / width))
            angles = 2 * np.pi * np.arange(count) / count
            loop = _loop(ring_radius * np.column_stack([np.cos(angles), np.sin(angles)]), np.inf)
            geo.addPlaneSurface([loop, *inner])
            inner = [loop]
        centre = geo.addPoint(0, 0, 0)
        geo.synchronize()
        gmsh.model.mesh.embed(0, [centre], 2, 1)
        return _generate()


@_in_own_gmsh_session
def mesh_polygons(outlines: list[np.ndarray], size: float, evenly: bool = False) -> _Meshed:
    """Fill each outline with triangles of about `size`. Every corner becomes a vertex.

    With `evenly`, short sides do not make the triangles further in smaller too.
    """
    with _gmsh_session():
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.option.setNumber("Mesh.MeshSizeMin", size)
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", not evenly)
        for outline in outlines:
            gmsh.model.geo.addPlaneSurface([_loop(outline, size if evenly else None)])
        return _generate()


@_in_own_gmsh_session
def mesh_graded_polygons(outlines: list[np.ndarray], sizes: CellSizes) -> _Meshed:
    """Fill each outline with triangles of these sizes, which also divide its sides."""
    with _gmsh_session():
        for outline in outlines:
            gmsh.model.geo.addPlaneSurface([_loop(outline, None)])
        fields = gmsh.model.mesh.field
        boxes = []
        for low, high, size in sizes.boxes:
            boxes.append(fields.add("Box"))
            lows = {"XMin": low[0], "YMin": low[1], "ZMin": -1}
            highs = {"XMax": high[0], "YMax": high[1], "ZMax": 1}
            # The size is linear in the distance from the box, up to `Thickness`.
            ramp = {
                "VIn": size,
                "VOut": sizes.largest,
                "Thickness": (sizes.largest - size) / GROWTH,
            }
            for name, value in (lows | highs | ramp).items():
                fields.setNumber(boxes[-1], name, value)
        smallest = fields.add("Min")
        fields.setNumbers(smallest, "FieldsList", boxes)
        fields.setAsBackgroundMesh(smallest)
        gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        return _generate()


if __name__ == "__main__":
    work, positional, named = pickle.load(sys.stdin.buffer)
    pickle.dump(work(*positional, **named), sys.stdout.buffer)
