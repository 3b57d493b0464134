"""The shape of the ice at the start, and its mesh. Lengths are in km."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from fssa.config.contents import named_files
from fssa.config.data import (
    RASTER_SUFFIXES,
    DataSource,
    ExistingFile,
    FileHeightOrEstimate,
    FileOrHeight,
    PathOrSource,
    TextOrCode,
    with_sidecars,
)
from fssa.config.fields import Count, Model, Number, Usual, check, keyword, refusal
from fssa.config.quantities import Distance, Height, Length, Slope
from fssa.config.refinement import CellSizes, Refinement
from fssa.physics.geometry import FILM
from fssa.runtime.limits import MeshSize

_REQUIRED_WITH = {
    "columns": "path",
    "surface_path": "path",
    "surface_columns": "surface_path",
    "outline_layer": "outline",
    "outline_where": "outline",
}
FEWEST_CELLS = 3
"""Along each side of a grid. With fewer, periodic sides would join a cell to itself."""
_MISMIP_LENGTHS = {"linear": 1800, "overdeepened": 1800, "mismip3d": 800, "mismip_plus": 640}
_MISMIP_PLUS_WIDTHS = (40.0, 80.0)
_Extent = Annotated[Length, Usual("km", 4999, "m")]
_Thickness = Annotated[Length, Usual("km", 9.9, "m")]


def thinnest_ice(minimum_thickness: float | None) -> float:
    """The thickness (km) up to which the ground counts as ice-free."""
    return minimum_thickness + FILM if minimum_thickness else 0


class _Shape(Model):
    minimum_thickness: Annotated[Length | None, Usual("km", 0.2, "m")] = None
    """Least thickness (km). Without one, a thickness of 0 counts as unstable."""


class Sinusoid(_Shape):
    """A flowline on a flat bed, with the surface height + amplitude · cos(πx / length)."""

    kind: Literal["sinusoid"]
    length: _Extent
    """Horizontal extent (km)."""
    height: _Thickness
    """Mean thickness (km)."""
    amplitude: Distance = 0.1
    """Amplitude of the surface (km), less than the height."""

    @property
    def sides(self) -> tuple[float, ...]:
        return (self.length,)

    @check
    def _above_the_bed(self) -> None:
        if self.amplitude >= self.height:
            raise refusal("amplitude", f"must be less than the height, {self.height:g}.")


class Slab(_Shape):
    """A flowline or a rectangle with a plane surface, over a bed with a sine wave or a bump."""

    kind: Literal["slab"]
    length: _Extent
    """Horizontal extent (km)."""
    height: _Thickness
    """Mean vertical thickness (km)."""
    slope_degrees: Slope = 0.0
    """Surface and bed fall towards +x at this angle."""
    bed_amplitude: Distance = 0.0
    """The bed rises by this times sin(2πx / length), and in 3D times sin(2πy / width) (km)."""
    width: _Extent | None = None
    """Extent along y (km), which makes the slab 3D."""
    bump_height: Distance = 0.0
    """The bed rises by this times exp(−r² / bump_radius²), around the centre (km)."""
    bump_radius: Length = 10.0
    """Radius of that bump (km)."""
    bed_height: Annotated[Height, Usual("km", 9.9, "m")] = 0.0
    """Raises the bed and the surface (km). Below sea level, it puts the slab in water."""

    @property
    def sides(self) -> tuple[float, ...]:
        return (self.length, self.width) if self.width else (self.length,)

    def floats(self, density_ratio: float) -> bool:
        """Whether it is put in water, and is too thin to rest on its bed."""
        has_own_datum = self.bed_height + self.height == 0
        return -self.bed_height > density_ratio * self.height and not has_own_datum

    @check
    def _above_the_bed(self) -> None:
        if self.bed_amplitude >= self.height:
            raise refusal("bed_amplitude", f"must be less than the height, {self.height:g}.")
        if self.bump_height >= (room := self.height - self.bed_amplitude):
            raise refusal("bump_height", f"must be less than the thinnest ice, {room:g}.")


class Vialov(_Shape):
    """A dome on a flat disc: rim_height + height · (1 − (r / radius)^(4/3))^(3/8)."""

    kind: Literal["vialov"]
    radius: Annotated[Length, Usual("km", 2999, "m")] = 750.0
    """Radius of the disc (km)."""
    height: _Thickness = 3.575
    """Height of the dome above its rim (km)."""
    rim_height: Annotated[Length, Usual("km", 4.9, "m")] = 0.1
    """Thickness at the rim (km)."""


def mismip_bed_named(text: str) -> str | None:
    """The MISMIP bed that the text names, in any spelling."""
    name = keyword(text).replace("+", "_plus")
    return name if name in _MISMIP_LENGTHS else None


class Mismip(_Shape):
    """Ice of one thickness on the bed of a marine benchmark, with its divide at x = 0."""

    kind: Literal["mismip"]
    bed: Literal["linear", "overdeepened", "mismip3d", "mismip_plus"]
    """That of MISMIP 1a and 2a, or 3a (1800 km long), MISMIP3d (800 km) or MISMIP+ (640 km)."""
    height: _Thickness = 0.01
    """Thickness at the start (km)."""
    width: _Extent | None = None
    """Extent along y (km), for 3D. MISMIP+ has 40, up to its centre line, unless this is 80."""

    @property
    def sides(self) -> tuple[float, ...]:
        length = float(_MISMIP_LENGTHS[self.bed])
        width = self.width or (_MISMIP_PLUS_WIDTHS[0] if self.bed == "mismip_plus" else None)
        return (length, width) if width else (length,)

    @field_validator("bed", mode="before")
    @classmethod
    def _spell_out_plus(cls, bed: Any) -> Any:
        return (isinstance(bed, str) and mismip_bed_named(bed)) or bed

    @check
    def _half_or_whole(self) -> None:
        if self.bed == "mismip_plus" and self.sides[1] not in _MISMIP_PLUS_WIDTHS:
            raise refusal(
                "width",
                f"is {self.width:g} km, which MISMIP+ does not have. "
                "Give 40 km for the half up to the centre line, or 80 km for the whole.",
            )


def ask_for_a_second_height(name: str) -> str:
    """The advice for a geometry that has only this height."""
    first, second = (other for other in ("bed", "surface", "thickness") if other != name)
    none = (
        "a flat bed, give `bed: 0`" if name == "thickness" else "bare ground, give `thickness: 0`"
    )
    estimate = " With an outline, `thickness: estimate` will do." * (name == "surface")
    return f"Give `{first}` or `{second}` as a second one. For {none}.{estimate}"


class DataFile(_Shape):
    """A flowline or a 3D glacier from data files."""

    kind: Literal["file"]
    bed: FileOrHeight | None = None
    """A path, these keys, or one number (km). Give two of `bed`, `surface`, `thickness`."""
    surface: FileOrHeight | None = None
    """As `bed`."""
    thickness: Annotated[FileHeightOrEstimate | None, Usual("km", 4.9, "m")] = None
    """As `bed`, or [`estimate`](data-files.md#an-estimated-thickness). No data means no ice."""
    base: PathOrSource | None = None
    """File with the base of floating ice, beside the bed and the surface."""
    firn_air: Annotated[FileOrHeight | None, Usual("km", 0.06, "m")] = None
    """Air in the firn (km), or its map. Default: from the floating ice, or 0."""
    sea_level: Annotated[Height, Usual("km", 0.99, "m")] = 0.0
    """Height of the sea in the data (km). The run's is `ocean.sea_level`."""
    path: ExistingFile | None = None
    """File with the heights that have no key of their own."""
    columns: list[str] | dict[str, str] | None = None
    """Names for the file's columns or bands in order, or its own names as in `{bed: zb}`."""
    surface_path: ExistingFile | None = None
    """File with the surface or the thickness, if `path` has only the bed."""
    surface_columns: list[str] | dict[str, str] | None = None
    """As `columns`, for `surface_path`."""
    outline: ExistingFile | None = None
    """GIS file or x, y points around the ice. Default: where there is ice."""
    outline_layer: str | None = None
    """Layer of the outline's file."""
    outline_where: dict[str, str | int | float] | None = None
    """Picks the outline's features, as in `{RGIId: RGI60-11.00897}`."""
    buffer: Annotated[Distance, Usual("km", 49, "m")] = 0.0
    """Width of bare ground around a 3D glacier (km)."""
    crs: TextOrCode | None = None
    """Coordinate system of files that state none, such as `EPSG:32632`."""
    flowline: bool | None = None
    """Whether points with x and y are a centreline. Default: if they lie along one curve."""
    length_unit: Literal["m", "km"] | None = None
    """Unit of lengths in files that state none."""
    minimum_thickness: Annotated[Length, Usual("km", 0.2, "m")] = 0.001
    """Least thickness (km)."""

    @property
    def heights(self) -> dict[str, DataSource | float]:
        """Whichever of `bed`, `surface` and `thickness` the config gives, by name."""
        # An estimate starts from bare ground.
        thickness = 0.0 if self.thickness == "estimate" else self.thickness
        given = {"bed": self.bed, "surface": self.surface, "thickness": thickness}
        return {name: height for name, height in given.items() if height is not None}

    @property
    def _height_files(self) -> list[Path]:
        return list(named_files([self.path, self.surface_path, self.heights]))

    @property
    def paths(self) -> list[Path]:
        """Every file that is read, including sidecar files such as a shapefile's .prj."""
        named = [*self._height_files, *named_files([self.base, self.firn_air, self.outline])]
        return list(dict.fromkeys(file for path in named for file in with_sidecars(path)))

    @property
    def is_surely_3d(self) -> bool:
        """Whether the config alone shows a 3D glacier. Text and NetCDF may hold a flowline."""
        has_raster = any(path.suffix.lower() in RASTER_SUFFIXES for path in self._height_files)
        return has_raster or bool(self.outline or self.buffer) or self.flowline is False

    @check
    def _complete(self) -> None:
        has_dem = isinstance(self.surface, DataSource) and self.bed is None and not self.path
        if self.thickness == "estimate" and not (has_dem and self.outline):
            raise refusal(
                "thickness",
                "an estimate needs a DEM as `surface` and an `outline`, and no other height.",
            )
        if not self._height_files:
            raise refusal("path", "missing. Give it, or files for two of bed, surface, thickness.")
        if not self.path and len(self.heights) == 1:
            (name,) = self.heights
            raise refusal(name, f"is only one height. {ask_for_a_second_height(name)}")
        for key, height in {"thickness": self.thickness, "firn_air": self.firn_air}.items():
            if isinstance(height, float) and height < 0:
                raise refusal(key, "cannot be negative. Give 0 for bare ground, or for no air.")
        for key, needed in _REQUIRED_WITH.items():
            if getattr(self, key) and not getattr(self, needed):
                message = f"needs {needed}. Give that, or remove this."
                if key.endswith("columns"):
                    message += " Or name one column of a height's file in its `variable`."
                raise refusal(key, message)
        if self.surface_path and self.heights.keys() - {"bed"}:
            raise refusal("surface_path", "give either this, or surface or thickness.")


Geometry = Annotated[Sinusoid | Slab | Vialov | Mismip | DataFile, Field(discriminator="kind")]
Rectangular = Sinusoid | Slab | Mismip
"""The geometries that reach from 0 to their `sides`: one for a flowline, and two in 3D."""


class Mesh(Model):
    """A footprint of intervals or triangles, extruded into layers."""

    nx: Count | None = None
    """Cells along the longer side, or rings of the Vialov disc."""
    size: Length | None = None
    """Cell size (km), in place of `nx`, for `file` and `mismip`."""
    nz: Count
    """Number of layers."""
    refine: Annotated[list[Refinement], Field(max_length=20)] = []
    """Boxes of smaller cells, as in `[{x: [500 km, 580 km], size: 500 m}]`, or fast ice."""
    follow_grounding_line: bool = True
    """With an ocean, halve the cells near the grounding line, wherever that goes."""
    element: Literal["taylor_hood", "gls"] | None = None
    """P2-P1, or P1-P1 with Galerkin least squares. Default: the first in 2D, the second in 3D."""
    gls_size: Literal["shortest_edge", "volume"] = "shortest_edge"
    """h in GLS's τ = h²/(24μ). `volume` is (6V)^(1/3), or (2A)^(1/2) on a flowline."""
    sectors: Annotated[Count, Field(ge=8)] = 58
    """Vialov disc: vertices on the outer rings."""
    grading: Annotated[Number, Field(ge=1, le=1000)] = 17.4
    """Vialov disc: width of the innermost ring over that of the outermost."""
    grading_exponent: Annotated[Number, Field(ge=0.1, le=10)] = 1.0
    """Vialov disc: p in the widths grading^(s^p), as s goes from 0 at the rim to 1 inside."""
    alternatives = ("nx", "size")

    @property
    def boxes(self) -> list[Refinement]:
        """The part of `refine` that needs no observed speeds."""
        return [one for one in self.refine if not one.faster_than]

    def size_along(self, length: float) -> float:
        """The cell size, outside any boxes, of a mesh whose longer side has this length."""
        return self.size or length / (self.nx or 1)

    def size_of(self, cells: float, dimension: int, geometry: Geometry) -> MeshSize:
        """What the cost depends on, for so many triangles or tetrahedra."""
        return MeshSize(cells, dimension, self.nz, self.element, bool(geometry.minimum_thickness))

    @staticmethod
    def most_cells(count: int, corners: int) -> int:
        """What following the grounding line may make of a footprint's intervals or triangles."""
        return count + (2000 if corners == 2 else min(3 * count, max(1500, count // 4)))

    def counts(self, sides: tuple[float, ...]) -> tuple[int, ...]:
        """The number of cells along each side of a regular grid, which makes them about square."""
        length, *width = sides
        nx = self.nx or max(1, round(min(length / (self.size or length), 1e12)))
        return nx, *(max(FEWEST_CELLS, round(min(nx * side / length, 1e12))) for side in width)

    def sizes(self, sides: tuple[float, ...]) -> CellSizes:
        """The cell sizes with `refine`, on a flowline or a rectangle that starts at 0."""
        length, *width = sides
        own = self.size_along(length)
        narrow = [side / FEWEST_CELLS for side in width]
        # A box may be coarser than a narrow strip allows, but not than the mesh's own size.
        largest = min(own, max([*narrow, *(box.size for box in self.boxes)])) if width else own
        return CellSizes(self.boxes, largest, np.array([np.zeros(len(sides)), sides]))

    def footprint_cells(self, sides: tuple[float, ...]) -> int:
        """The number of intervals or triangles, which is an estimate with `refine`."""
        if self.boxes:
            return math.ceil(self.sizes(sides).estimated_cells())
        return len(sides) * math.prod(self.counts(sides))

    @field_validator("refine", mode="before")
    @classmethod
    def _one_box_is_a_list(cls, boxes: Any) -> Any:
        return [boxes] if isinstance(boxes, dict) else [] if boxes is None else boxes
