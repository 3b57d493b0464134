"""One quantity of a data file, of which only the part around the glacier is read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import shapely

from fssa.data.crs import Frame, OptionalCRS
from fssa.data.dataset import Variable, Warn
from fssa.data.fields.field import Field
from fssa.data.fields.gridded import GridField, as_grid, read_window, wrap_longitudes
from fssa.data.fields.scattered import PointField
from fssa.data.lattice import Lattice
from fssa.data.no_data import heights_in_km
from fssa.data.quantities import HEIGHTS, Scale
from fssa.data.source import Source
from fssa.errors import InputError

_MOST_CELLS_TO_READ = 2.5e9
"""Reading this many takes about a minute."""
_USUAL_CROSSOVER = 0.01
"""In km. Differences between crossing radar lines are rarely larger."""


def around(area: shapely.Geometry) -> np.ndarray:
    """Points along the area's bounding box, and its middle."""
    box = area.envelope
    return shapely.get_coordinates([box.segmentize(box.length / 64), box.centroid])


def nothing_near(variable: Variable) -> InputError:
    """The error for a file that has no values around the glacier."""
    return InputError(
        f"{variable.path}: has no likely {variable.quantity.noun} near the glacier. Are its unit, "
        f"such as `{variable.quantity.example}`, and its coordinate system right?"
    )


@dataclass(frozen=True, eq=False)
class Layer:
    source: Source
    variable: Variable
    scale: Scale
    crs: OptionalCRS
    """The CRS that the file states, or else the one assumed for it."""
    time: dict[str, int] | None = None
    """The index along the dimension of time, if the variable has one."""

    @property
    def name(self) -> str:
        return self.variable.name

    def _raw(self, window: tuple[slice, ...] = np.s_[:, :]) -> np.ndarray:
        return self.variable.read(
            dict(zip(self.source.dimensions, window, strict=False)) | (self.time or {})
        )

    def _converted(self, values: np.ndarray, points: np.ndarray | None) -> np.ndarray:
        """Convert the values of a grid, or of `points`, to the model's unit."""
        if self.name not in HEIGHTS:
            return self.variable.converted(values, self.scale)
        return heights_in_km(
            values,
            float(self.scale.size),
            points,
            is_thickness=self.name == "thickness",
            has_crs=self.crs is not None,
        )

    def _two_rows(self, row: int, other: int) -> str:
        lines = self.source.dataset.lines
        return "two points" if lines is None else f"lines {lines[row]} and {lines[other]}"

    def _rows(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distinct points and their values in the file's unit. Crossovers are averaged."""
        values, source = self._raw().ravel(), self.source
        distinct, first, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
        if len(distinct) < 2:
            raise InputError(f"{source.path}: needs at least two points. Give more.")
        # Single precision keeps seven digits.
        differs = ~np.isclose(values, values[first][which], rtol=2e-7, atol=0, equal_nan=True)
        if not differs.any():
            return distinct, values[first]
        # Radar lines cross at a few points. With more, the file holds several surveys or times.
        if points.shape[1] == 1 or len(np.unique(which[differs])) > len(distinct) / 4:
            row, cure = int(differs.argmax()), ", as do many more. Keep the rows of one survey."
            if points.shape[1] == 1:
                cure = ". Delete one, or move it by a metre for a cliff."
                cure += " For a map, set `flowline: false`." * source.has("y", "latitude")
            raise InputError(
                f"{source.path}: {self._two_rows(first[which[row]], row)} give different "
                f"{self.name} values at one position{cure}"
            )
        is_known = ~np.isnan(self._converted(values, points))
        counts, sums = (
            np.bincount(which, is_known),
            np.bincount(which, np.where(is_known, values, 0)),
        )
        return distinct, np.divide(sums, counts, values[first], where=counts > 0)

    def warn_of_crossovers(self, warn: Warn) -> None:
        """Warn if heights at one position differ by more than radar lines usually do."""
        if self.source.is_grid or len(self.source.axes) == 1:
            return
        points = np.round(self.source.positions, 9)
        _, first, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
        heights = self._converted(self._raw().ravel(), points)
        misfits = np.nan_to_num(np.abs(heights - heights[first][which]))
        if misfits[row := int(np.argmax(misfits))] > _USUAL_CROSSOVER:
            warn(
                f"{self.source.path}: {self.name} values at one position differ by up to "
                f"{1000 * misfits[row]:.0f} m, on {self._two_rows(first[which[row]], row)}. "
                "They are averaged."
            )

    def _line_at(self, points: Callable[[], np.ndarray], point: np.ndarray) -> int | None:
        if (lines := self.source.dataset.lines) is None:
            return None
        distances = np.linalg.norm(points() - point, axis=1)
        return int(lines[np.argmin(distances)]) if distances.min() < 1e-6 else None

    def _checked[F: Field](self, found: F) -> F:
        if self.name not in HEIGHTS and np.isnan(found.values).all():
            raise nothing_near(self.variable)
        return found

    def listed(self, frame: Frame, points: np.ndarray) -> PointField:
        """Read the values as scattered points. `points` are the rows' positions in `frame`."""
        distinct, values = self._rows(points)
        values, line_at = self._converted(values, distinct), partial(self._line_at, lambda: points)
        return self._checked(
            PointField(self.source.path, self.name, frame, self.crs, values, line_at, distinct)
        )

    @cached_property
    def _listed_grid(self) -> tuple[Lattice, tuple[np.ndarray, np.ndarray]] | None:
        return as_grid(np.unique(np.round(self.source.positions, 9), axis=0))

    @property
    def lattice(self) -> Lattice | None:
        """The file's grid, or the one that its listed points fill."""
        return self.source.lattice or (self._listed_grid[0] if self._listed_grid else None)

    def _window(self, window: tuple[slice, slice]) -> np.ndarray:
        if self.source.is_grid or not self._listed_grid:
            return self._converted(self._raw(window), None)
        lattice, places = self._listed_grid
        values = np.full(lattice.shape, np.nan)
        values[places] = self._rows(np.round(self.source.positions, 9))[1]
        return self._converted(values[window], None)

    def refuse_if_too_large(self, window: tuple[slice, slice] = np.s_[:, :]) -> None:
        if lattice := self.source.lattice:
            columns, rows = len(lattice.axes[0][window[0]]), len(lattice.axes[1][window[1]])
            if columns * rows > _MOST_CELLS_TO_READ:
                raise InputError(
                    f"{self.source.path}: {columns:,} by {rows:,} cells are too many to read. "
                    "Crop it, or give an `outline` close around the glacier."
                )

    def field(self, frame: Frame, area: shapely.Geometry) -> Field:
        """Read the part of the file that is needed to interpolate within `area`."""
        if (lattice := self.lattice) is None:
            return self.listed(frame, frame.of(self.source.positions, self.crs))
        wanted = frame.to(around(area), self.crs)
        if self.crs and self.crs.is_geographic:
            wanted = wrap_longitudes(wanted, lattice)
        self.refuse_if_too_large(window := lattice.window(wanted))
        lattice, values = read_window(lattice, window, self._window, self.name == "thickness")
        line_at = partial(self._line_at, lambda: frame.of(self.source.positions, self.crs))
        return self._checked(
            GridField(self.source.path, self.name, frame, self.crs, values, line_at, lattice)
        )
