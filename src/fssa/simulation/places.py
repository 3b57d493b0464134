"""The place of an instability, as entries of a summary or a table."""

from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry


def place_of(name: str, vertex: int, footprint: Footprint, ice: IceGeometry) -> dict[str, float]:
    """Return the vertex's position, its distance from the centre, and the thickness there."""
    position = footprint.points[vertex] + footprint.origin
    values = dict(zip("xy", position, strict=False))
    values |= {"radius": footprint.radii[vertex], "thickness": ice.thickness[vertex]}
    return {f"{name}_{key}_km": float(value) for key, value in values.items()}
