"""Boxes in which the mesh is finer, and the cell size and the number of cells that result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from fssa.config.fields import Model, Positive, Usual, check, refusal, refuse_slips
from fssa.config.quantities import Height, Length, in_unit

GROWTH = 0.16
"""Increase of the cell size with the distance from a box: each cell is 17 % longer."""
NOT_PERIODIC = "periodic sides in 3D need a regular grid. Leave this out, or choose other sides."
_BARE_IS_KM = "A bare number is in km"
_EQUILATERAL_AREA = 3**0.5 / 4


def _two_ends(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("should be the two ends of the box, as in `[500 km, 580 km]`")
    return value


_Ends = Annotated[list[Height], Usual("km", 20000, "m"), BeforeValidator(_two_ends)]


class Refinement(Model):
    """A box of smaller cells, in the coordinates of the outputs. Sizes grow smoothly outside."""

    x: _Ends | None = None
    """From and to (km). On a centreline, the distance along it. Default: the whole mesh."""
    y: _Ends | None = None
    """As `x`, in 3D."""
    faster_than: (
        Annotated[Positive, in_unit("km/yr"), refuse_slips("km/yr", {20: "m/yr"})] | None
    ) = None
    """In place of a box: wherever `calibration.surface_speed` is above this (km/yr)."""
    size: Length
    """Horizontal cell size in the box (km)."""

    @check
    def _is_a_box(self) -> None:
        if not (self.x or self.y or self.faster_than):
            raise refusal("x", "missing. Give x, y or both, as in `x: [500 km, 580 km]`.")
        if self.faster_than and (self.x or self.y):
            raise refusal("faster_than", "give either this or a box.")
        for axis, ends in (("x", self.x), ("y", self.y)):
            if ends and ends[0] >= ends[1]:
                raise refusal(
                    axis,
                    f"must rise, but goes from {ends[0]:g} to {ends[1]:g} km. "
                    f"Give the lower end first. {_BARE_IS_KM}.",
                )


@dataclass(frozen=True, eq=False)
class CellSizes:
    """The wanted cell size: min(largest, a box's size + GROWTH · the distance from that box)."""

    refine: Sequence[Refinement]
    largest: float
    bounds: np.ndarray
    """(2, 1 or 2): the lowest and the highest corner of the mesh, measured from `origin`."""
    origin: np.ndarray | float = 0.0

    @cached_property
    def boxes(self) -> list[tuple[np.ndarray, np.ndarray, float]]:
        """The lowest corner, the highest one and the size, measured from `origin`."""
        found = []
        for box in self.refine:
            ends = [box.x, box.y][: self.bounds.shape[1]]
            corners = np.transpose([along or [-np.inf, np.inf] for along in ends]) - self.origin
            # The margin keeps the mesh's edge inside, whatever the round-off.
            low, high = np.clip(
                corners, self.bounds[0] - self.largest, self.bounds[1] + self.largest
            )
            found.append((low, high, box.size))
        return found

    def fault(self) -> tuple[str, str] | None:
        """The key of the first box that does not suit the mesh, and the cause."""
        spans = (self.bounds + self.origin).T
        for number, box in enumerate(self.refine):
            key = f"mesh.refine.{number}"
            if box.y and len(spans) == 1:
                return f"{key}.y", "a flowline has only x, the distance along it. Leave y out."
            for axis, ends, (low, high) in zip("xy", (box.x, box.y), spans, strict=False):
                if ends and (ends[1] <= low or ends[0] >= high):
                    return f"{key}.{axis}", (
                        f"is from {ends[0]:g} to {ends[1]:g} km, outside the mesh, which is from "
                        f"{low:.6g} to {high:.6g} km. {_BARE_IS_KM}; for metres, write "
                        f"`{ends[0]:.10g} m`."
                    )
            if box.size > self.largest * (1 + 1e-9):
                return f"{key}.size", (
                    f"is {box.size:g} km, more than the mesh's own {self.largest:.4g} km. "
                    f"Make it smaller. {_BARE_IS_KM}; did you mean `{box.size:g} m`?"
                )
        return None

    def at(self, points: np.ndarray) -> np.ndarray:
        """The wanted size at each point."""
        sizes = np.full(len(points), self.largest)
        for low, high, size in self.boxes:
            distances = np.linalg.norm(points - np.clip(points, low, high), axis=1)
            sizes = np.minimum(sizes, size + GROWTH * distances)
        return sizes

    def _quadrature_edges(self, axis: int) -> np.ndarray:
        start, stop = self.bounds[:, axis]
        edges = [np.linspace(start, stop, 100)]
        for low, high, size in self.boxes:
            distances = (np.geomspace(size, self.largest, 12) - size) / GROWTH
            edges += [low[axis] - distances, high[axis] + distances]
        return np.unique(np.clip(np.concatenate(edges), start, stop))

    def estimated_cells(self, is_inside: Callable[[np.ndarray], np.ndarray] | None = None) -> float:
        """The number of intervals or triangles, within the bounds or where `is_inside` holds."""
        edges = [self._quadrature_edges(axis) for axis in range(self.bounds.shape[1])]
        middles = np.meshgrid(*((along[1:] + along[:-1]) / 2 for along in edges))
        points = np.column_stack([along.ravel() for along in middles])
        measures = np.prod(np.meshgrid(*map(np.diff, edges)), axis=0).ravel()
        if is_inside:
            measures = measures * is_inside(points)
        sizes = np.maximum(self.at(points), 1e-100)
        return float(measures @ (1 / sizes if len(edges) == 1 else sizes**-2 / _EQUILATERAL_AREA))
