"""Reproducible footprint meshes from gmsh."""

from collections.abc import Iterator
from contextlib import contextmanager

import gmsh
import numpy as np

_DELAUNAY_OF_GIVEN_POINTS = 3
_FRONTAL_DELAUNAY = 6


@contextmanager
def _model(algorithm: int = _FRONTAL_DELAUNAY) -> Iterator[None]:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        options = {"General.Terminal": 0, "General.NumThreads": 1, "Mesh.RandomSeed": 1}
        for name, value in (options | {"Mesh.Algorithm": algorithm}).items():
            gmsh.option.setNumber(name, value)
        yield
    finally:
        gmsh.finalize()


def _generate(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Points sorted by x, and cells."""
    gmsh.model.geo.synchronize()
    gmsh.model.mesh.generate(dimension)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    _, corners = gmsh.model.mesh.getElementsByType(dimension)
    used = np.isin(tags, corners)
    tags, points = tags[used], coordinates.reshape(-1, 3)[used, :dimension]
    order = np.lexsort(points.T[::-1])
    number = np.zeros(int(tags.max()) + 1, dtype=np.int64)
    number[tags[order]] = np.arange(len(order))
    return points[order], number[corners].reshape(-1, dimension + 1)


def _loop(corners: np.ndarray, subdivide: bool) -> int:
    geo = gmsh.model.geo
    tags = [geo.addPoint(x, y, 0) for x, y in corners]
    lines = [geo.addLine(a, b) for a, b in zip(tags, tags[1:] + tags[:1], strict=True)]
    if not subdivide:
        for line in lines:
            geo.mesh.setTransfiniteCurve(line, 2)
    return int(geo.addCurveLoop(lines))


def mesh_interval(length: float, cells: int) -> tuple[np.ndarray, np.ndarray]:
    with _model():
        geo = gmsh.model.geo
        line = geo.addLine(geo.addPoint(0, 0, 0), geo.addPoint(cells, 0, 0))
        geo.mesh.setTransfiniteCurve(line, cells + 1)
        points, intervals = _generate(1)
    # gmsh places the points by numerical integration; whole numbers let us drop its error.
    return np.rint(points) * length / cells, intervals


def mesh_disc(
    radius: float, rings: int, sectors: int, grading: float
) -> tuple[np.ndarray, np.ndarray]:
    """Rings that narrow geometrically towards the rim, with at most `sectors` vertices each."""
    widths = np.geomspace(grading, 1, rings)
    widths *= radius / widths.sum()
    with _model(_DELAUNAY_OF_GIVEN_POINTS):
        geo = gmsh.model.geo
        inner: list[int] = []
        for ring_radius, width in zip(np.cumsum(widths), widths, strict=True):
            count = min(sectors, round(2 * np.pi * ring_radius / width))
            angles = 2 * np.pi * np.arange(count) / count
            loop = _loop(ring_radius * np.column_stack([np.cos(angles), np.sin(angles)]), False)
            geo.addPlaneSurface([loop, *inner])
            inner = [loop]
        centre = geo.addPoint(0, 0, 0)
        geo.synchronize()
        gmsh.model.mesh.embed(0, [centre], 2, 1)
        return _generate(2)


def mesh_polygon(outline: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    """Triangles of about `size` inside `outline`. Every corner given becomes a vertex."""
    with _model():
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.option.setNumber("Mesh.MeshSizeMin", size)
        gmsh.model.geo.addPlaneSurface([_loop(outline, subdivide=True)])
        return _generate(2)
