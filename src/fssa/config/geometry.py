"""The shape of the ice at the start, and its mesh. Lengths are in km."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fssa.config.fields import Count, Model, NonNegative, Number, Positive, refusal

MAX_CELLS = 50_000_000


class _Shape(Model):
    minimum_thickness: Positive | None = None
    """Lower bound on the thickness (km). Without one, a thickness of 0 counts as unstable."""


class Sinusoid(_Shape):
    """A flowline on a flat bed, with the surface height + amplitude · cos(πx / length)."""

    kind: Literal["sinusoid"]
    length: Positive
    """Horizontal extent (km)."""
    height: Positive
    """Mean thickness (km)."""
    amplitude: NonNegative = 0.1
    """Amplitude of the surface (km), less than the height."""

    @model_validator(mode="after")
    def _above_the_bed(self) -> Self:
        if self.amplitude >= self.height:
            raise refusal("amplitude", f"must be less than the height, {self.height:g}.")
        return self


class Slab(_Shape):
    """A flowline with a plane surface, over a bed that may have one sine wave."""

    kind: Literal["slab"]
    length: Positive
    """Horizontal extent (km)."""
    height: Positive
    """Mean vertical thickness (km)."""
    slope_degrees: Annotated[Number, Field(gt=-60, lt=60)] = 0.0
    """Surface and bed fall towards +x at this angle."""
    bed_amplitude: NonNegative = 0.0
    """The bed rises by this times sin(2πx / length) (km)."""

    @model_validator(mode="after")
    def _above_the_bed(self) -> Self:
        if self.bed_amplitude >= self.height:
            raise refusal("bed_amplitude", f"must be less than the height, {self.height:g}.")
        return self


class Vialov(_Shape):
    """A dome on a flat disc: rim_height + height · (1 − (r / radius)^(4/3))^(3/8)."""

    kind: Literal["vialov"]
    radius: Positive = 750.0
    """Radius of the disc (km)."""
    height: Positive = 3.575
    """Height of the dome above its rim (km)."""
    rim_height: Positive = 0.1
    """Thickness at the rim (km)."""


class DataFile(_Shape):
    """A flowline or a 3D glacier from data files."""

    kind: Literal["file"]
    path: Path
    """Text, NetCDF or GeoTIFF file with the bed, and the surface or the thickness."""
    columns: list[str] | dict[str, str] | None = None
    """Names for the file's columns or bands in order, or its own names as in `{bed: zb}`."""
    surface_path: Path | None = None
    """A second file with the surface or the thickness, when `path` has only the bed."""
    surface_columns: list[str] | dict[str, str] | None = None
    """As `columns`, for `surface_path`."""
    outline: Path | None = None
    """Text file of the x, y points around a 3D domain. Default: the ice-covered area."""
    length_unit: Literal["m", "km"] | None = None
    """Unit of the lengths in the files, where they do not state it."""
    minimum_thickness: Positive | None = 0.001
    """Lower bound on the thickness (km)."""

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.path, self.surface_path, self.outline) if path]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key in ("path", "surface_path", "outline"):
            path = getattr(self, key)
            if path is not None and not path.is_file():
                raise refusal(key, f"there is no file {path}.")
        if self.minimum_thickness is None:
            raise refusal("minimum_thickness", "must be a number for a geometry from a file.")
        return self


Geometry = Annotated[Sinusoid | Slab | Vialov | DataFile, Field(discriminator="kind")]


class Mesh(Model):
    """A footprint of intervals or triangles, extruded into layers."""

    nx: Count | None = None
    """Cells along a flowline or a 3D glacier's longer side, or rings of the Vialov disc."""
    size: Positive | None = None
    """Horizontal cell size (km), in place of `nx`, for a geometry from a file."""
    nz: Count
    """Layers."""
    element: Literal["taylor_hood", "gls"] | None = None
    """P2-P1, or P1-P1 with Galerkin least squares. Default: the first in 2D, the second in 3D."""
    sectors: Annotated[Count, Field(ge=8)] = 58
    """Vialov disc: vertices on the outer rings."""
    grading: Annotated[Number, Field(ge=1, le=1000)] = 17.4
    """Vialov disc: width of the innermost ring over that of the outermost."""

    @model_validator(mode="after")
    def _one_resolution(self) -> Self:
        if (self.nx is None) == (self.size is None):
            raise refusal("nx", "give either nx or size.")
        return self
