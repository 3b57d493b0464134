"""What every stage of meshing data starts from: the case's keys, its open files, its warnings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from fssa.config.geometry import DataFile, Mesh
from fssa.data.crs import Frame
from fssa.data.fields.field import Field
from fssa.data.fields.layers import Layer
from fssa.data.files import read_files
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.mesh.from_data.heights import Heights
from fssa.mesh.from_data.open_water import with_sea, without_open_water
from fssa.mesh.regular import Meshed


def refuse_if_empty(field: Field) -> None:
    if np.isnan(field.values).all():
        raise InputError(
            f"{field.path}: {field.name} has no data, or is beyond 9.9 km everywhere. "
            "Give it values, or correct its unit."
        )


@dataclass
class Inputs:
    """Opens the geometry's files. Only `earlier_meshes` sets `has_water` and `is_earlier`."""

    geometry: DataFile
    mesh: Mesh
    columns: Mapping[str, str]
    density_ratio: float | None = None
    has_water: bool = True
    """Whether a surface at sea level over a deeper bed is water."""
    is_earlier: bool = False
    """Whether to work as earlier releases did.

    They took `firn_air` off heights that are free of air, let a thickness that is one number lower
    the ground beside the glacier too, and tapered radar points linearly. An outline's short sides
    made the cells further in smaller too, bodies of ice could merge, and boxes were first tried in
    the working system of a polar data set.
    """
    on: Footprint | None = None
    """Its vertices and cells take the data, in place of a new mesh."""
    is_cut: bool = False
    """Whether a traced outline runs through the last ice, for inflow sides, and not around it."""

    def __post_init__(self) -> None:
        self.warnings: dict[str, None] = {}
        self.files = read_files(self.geometry, self.columns, self.warn, self.density_ratio)
        self.is_cut &= not (self.geometry.outline or self.geometry.buffer)
        self.thinnest = 0.501 * min(self.geometry.minimum_thickness, 0.001)
        """Thinner ice counts as none: heights in whole metres differ on bare rock too."""
        self.most_crowding = 1e6 if self.is_earlier else 1e5
        """An outline that is more crowded is simplified. Offsetting 1e5 takes up to 3 s.

        Earlier releases simplified none, but beyond 1e6 they took minutes and gigabytes.
        """
        self.is_graded = bool(self.mesh.refine or self.on)
        """Whether the cells differ much in size."""

    def given_mesh(self, frame: Frame) -> Meshed | None:
        """That of `on`, in this frame."""
        return (
            (self.on.points + (self.on.origin - frame.origin), self.on.cells) if self.on else None
        )

    def warn(self, warning: str) -> None:
        """Keep a warning for the footprint, once."""
        self.warnings[warning] = None

    def heights_from(self, fields: dict[str, Field], read: Callable[[Layer], Field]) -> Heights:
        """Tell these fields' ice from water. `read` reads a map of the firn's air like them."""
        sea, air = self.files.sea, self.files.firn_air or 0.0
        if sea is None:
            return without_open_water(Heights(fields)) if self.has_water else Heights(fields)
        firn_air = read(air) if isinstance(air, Layer) else air
        if isinstance(firn_air, Field):
            refuse_if_empty(firn_air)
        return with_sea(fields, sea, firn_air)

    def read_heights(self, frame: Frame, area: shapely.Geometry) -> Heights:
        """Read the part of the maps that covers the area."""
        read = partial(Layer.field, frame=frame, area=area)
        fields = {name: read(layer) for name, layer in self.files.heights.items()}
        return self.heights_from(fields, read)
