"""One measured quantity, in memory, to be sampled at points of the working frame."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy.spatial import KDTree

from fssa.errors import InputError
from fssa.readers.geo.crs import Frame

if TYPE_CHECKING:
    from pyproj import CRS


@dataclass(frozen=True, eq=False)
class Field(ABC):
    path: Path
    name: str
    frame: Frame
    crs: "CRS | None"
    """Of the file."""
    values: np.ndarray
    """NaN where there is no data."""
    line_at: Callable[[np.ndarray], int | None]
    """The line of the file that gives a point, if any."""

    @property
    @abstractmethod
    def spacing(self) -> float:
        """Between neighbouring values (km)."""

    @abstractmethod
    def at(self, points: np.ndarray) -> np.ndarray:
        """Linear interpolation; NaN wherever it would need a point without data."""

    @abstractmethod
    def closest(self, points: np.ndarray) -> np.ndarray:
        """The value that stands for each point's surroundings."""

    @abstractmethod
    def positions(self, chosen: np.ndarray) -> np.ndarray:
        """Of the values that a mask picks."""

    @abstractmethod
    def bordering(self, side: np.ndarray) -> np.ndarray:
        """Those of a mask's values that may be the nearest to a point outside it."""

    def hole(self, point: np.ndarray, may_be_cut: bool = True) -> InputError:
        line = self.line_at(point)
        cure = ", or give an outline that leaves it out" * may_be_cut
        if len(point) == 1:
            cure = ", or delete the row" if line else ", or end the flowline before it"
        return InputError(
            f"{self.path}:{f' line {line}:' if line else ''} no {self.name} at "
            f"{self.frame.place(point, self.crs)}, inside the domain. Fill the hole{cure}."
        )

    def refuse_holes(self, domain: shapely.Geometry, reach: float, may_be_cut: bool = True) -> None:
        """An outline may overshoot the data's edge by `reach`. Any other gap is a hole."""
        gaps = self.positions(np.isnan(self.values))
        inside = shapely.contains_xy(domain, gaps)
        if not inside.any():
            return
        distances = KDTree(gaps[~inside]).query(gaps[inside], distance_upper_bound=reach)[0]
        for point in gaps[inside][distances > reach][:1]:
            raise self.hole(point, may_be_cut)

    @cached_property
    def _edge(self) -> tuple[KDTree, np.ndarray]:
        chosen = self.bordering(~np.isnan(self.values))
        return KDTree(self.positions(chosen)), self.values[chosen]

    def near(self, points: np.ndarray, reach: float) -> np.ndarray:
        """As `at`, but points within `reach` of the data's edge take the nearest value."""
        values = self.at(points)
        if len(outside := np.flatnonzero(np.isnan(values))):
            tree, known = self._edge
            distances, nearest = tree.query(points[outside])
            if np.any(distances > self.spacing + reach):
                raise self.hole(points[outside[np.argmax(distances)]])
            values[outside] = known[nearest]
        return values
