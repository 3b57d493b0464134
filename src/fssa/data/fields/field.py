"""The base class of measured fields, which are held in memory and sampled in a `Frame`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy
import shapely

from fssa.data.crs import Frame, OptionalCRS
from fssa.errors import InputError


@dataclass(frozen=True, eq=False)
class Field(ABC):
    path: Path
    name: str
    frame: Frame
    crs: OptionalCRS
    """The CRS of the file."""
    values: np.ndarray
    """NaN where there is no data."""
    line_at: Callable[[np.ndarray], int | None]
    """Finds the file's line number for a point, if it has one."""

    @property
    @abstractmethod
    def spacing(self) -> float:
        """The distance between neighbouring values (km)."""

    @abstractmethod
    def at(self, points: np.ndarray) -> np.ndarray:
        """Interpolate linearly. The result is NaN wherever it depends on a no-data value."""

    @abstractmethod
    def positions(self, chosen: np.ndarray) -> np.ndarray:
        """The coordinates of the values that the mask `chosen` selects."""

    def closest(self, points: np.ndarray) -> np.ndarray:
        """The value of the pixel at each point. Without pixels, this interpolates."""
        return self.at(points)

    def bordering(self, side: np.ndarray) -> np.ndarray:
        """Reduce the mask `side` to its edge, to speed up searches. Only grids can do so."""
        return side

    def hole(self, point: np.ndarray, may_be_cut: bool = True) -> InputError:
        """The error for a no-data gap at `point`. `may_be_cut`: an outline could exclude it."""
        line = self.line_at(point)
        where = f" line {line}:" if line else ""
        cure = ", or give an outline that leaves it out" if may_be_cut else ""
        if len(point) == 1:
            cure = ", or delete the row" if line else ", or end the flowline before it"
        return InputError(
            f"{self.path}:{where} no {self.name} at "
            f"{self.frame.place(point, self.crs)}, inside the domain. Fill the hole{cure}."
        )

    def refuse_holes(self, domain: shapely.Geometry, reach: float, may_be_cut: bool = True) -> None:
        """Refuse no-data gaps in the domain, except within `reach` of a gap outside it."""
        gaps = self.positions(np.isnan(self.values))
        inside = shapely.contains_xy(domain, gaps)
        if not inside.any():
            return
        distances = scipy.spatial.KDTree(gaps[~inside]).query(
            gaps[inside], distance_upper_bound=reach
        )[0]
        if len(holes := gaps[inside][distances > reach]):
            raise self.hole(holes[0], may_be_cut)

    @cached_property
    def _edge(self) -> tuple["scipy.spatial.KDTree", np.ndarray]:
        chosen = self.bordering(~np.isnan(self.values))
        return scipy.spatial.KDTree(self.positions(chosen)), self.values[chosen]

    def near(self, points: np.ndarray, reach: float) -> np.ndarray:
        """Interpolate, and take the nearest value up to `reach` beyond the data's edge."""
        values = self.at(points)
        if len(outside := np.flatnonzero(np.isnan(values))):
            tree, known = self._edge
            distances, nearest = tree.query(points[outside])
            if np.any(distances > self.spacing + reach):
                raise self.hole(points[outside[np.argmax(distances)]])
            values[outside] = known[nearest]
        return values
