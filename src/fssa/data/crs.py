"""Coordinate reference systems (CRS): reading, transforming and choosing one to work in.

Positions are in km in any projection, whatever its own unit, and in degrees otherwise.
"""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fssa.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

DEGREES = "EPSG:4326"
# UTM and most national grids have less scale error, so the user's coordinates are kept.
_MAX_DISTORTION = 1e-3
# A datum shift that is this accurate (m) is not worth fetching a grid file for.
_MAX_DATUM_ERROR = 5
_CODE_WITH_A_REMARK = re.compile(r"^\s*(EPSG:\d+)[\s,;]+[(a-z].*", re.IGNORECASE | re.DOTALL)


type OptionalCRS = CRS | None


def import_geo(module: str, path: Path) -> Any:
    """Import a library that is needed to read `path`, or tell the user how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f'{path}: reading it needs the "geo" extra: pip install netcdf4 pyogrio pyproj rasterio'
        ) from None


def read_crs(stated: Any, path: Path = Path("crs")) -> "CRS":
    """Parse a CRS from WKT, a PROJ string, a code, or the attributes of a CF grid mapping."""
    pyproj = import_geo("pyproj", path)
    # Results must not depend on the network, and no server need know where the glacier is.
    pyproj.network.set_network_enabled(False)
    try:
        if isinstance(stated, dict):
            # As a plain CRS: before pyproj 3.8, `to_2d` fails on the subclasses.
            return pyproj.CRS(pyproj.CRS.from_cf(stated).to_wkt())
        return pyproj.CRS(_CODE_WITH_A_REMARK.sub(r"\1", str(stated)))
    except (pyproj.exceptions.CRSError, KeyError, ValueError):
        raise InputError(
            f"{path}: cannot make out the coordinate system {str(stated)[:80]!r}. "
            "Give `crs` as a code such as EPSG:32632."
        ) from None


def is_on_earth(crs: "CRS") -> bool:
    return crs.is_projected or crs.is_geographic


def is_polar(crs: OptionalCRS) -> bool:
    """Whether it is a polar stereographic projection, like those of the ice sheets' data."""
    return bool(
        crs and crs.coordinate_operation and "Polar Stereo" in crs.coordinate_operation.method_name
    )


def unit_of(crs: OptionalCRS) -> float:
    """The size of the CRS's horizontal unit in km. It is 1 for degrees, and without a CRS."""
    if crs is None or crs.is_geographic:
        return 1.0
    return crs.axis_info[0].unit_conversion_factor / 1000


def height_datum(crs: OptionalCRS) -> str | None:
    """The name of the surface that heights refer to, if the CRS has heights."""
    if crs is None or len(crs.axis_info) < 3:
        return None
    datum = crs.sub_crs_list[-1].datum if crs.is_compound else None
    return datum.name if datum else "the ellipsoid"


@lru_cache(maxsize=32)  # The search for a code takes a tenth of a second.
def name_of(crs: "CRS") -> str:
    """Its name for messages, with its code if it has one."""
    code = crs.to_authority(min_confidence=70)
    if not code:
        return crs.name if crs.name != "unknown" else crs.srs[:120]
    return f"{type(crs).from_authority(*code).name} ({':'.join(code)})"


@lru_cache(maxsize=32)
def _transformer(source: "CRS", target: "CRS") -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs(source.to_2d(), target.to_2d(), always_xy=True)


@lru_cache(maxsize=2)  # A file's fields are sampled at the same points, one after the other.
def _converted(points: bytes, source: "CRS", target: "CRS") -> np.ndarray:
    coordinates = np.frombuffer(points).reshape(-1, 2).T.copy()
    return np.column_stack(_transformer(source, target).transform(*coordinates))


def convert(points: np.ndarray, source: OptionalCRS, target: OptionalCRS) -> np.ndarray:
    """Transform points from one CRS to another. Without either, they stay as they are."""
    if source is None or target is None or source == target:
        return points
    return _converted(
        (points.astype(float) * (1 / unit_of(source))).tobytes(), source, target
    ) * unit_of(target)


def turned(
    vectors: np.ndarray, points: np.ndarray, source: OptionalCRS, target: OptionalCRS
) -> np.ndarray:
    """Turn components along the axes of `source`, at its points, into those along the other's."""
    if source is None or target is None or source == target:
        return vectors
    axes = [convert(points + step, source, target) for step in 1e-4 * np.eye(3, 2)]
    units = axes[:2] - axes[2]
    return np.asarray(
        np.einsum("pa,apb->pb", vectors, units / np.linalg.norm(units, axis=2)[..., None])
    )


def datum_warning(source: "CRS", target: "CRS", point: np.ndarray) -> str | None:
    """A warning if the datum shift to `target` is inaccurate at this point of `source`."""
    from pyproj.exceptions import ProjError
    from pyproj.transformer import AreaOfInterest, TransformerGroup

    if source.geodetic_crs == target.geodetic_crs:
        return None
    # PROJ picks an operation by location. If there is only one, asking which it used fails.
    used = _transformer(source, target)
    convert(point[None], source, target)
    with suppress(ProjError):
        used = used.get_last_used_operation()
    is_unshifted = "ballpark" in used.description.lower()
    if not is_unshifted and used.accuracy <= _MAX_DATUM_ERROR:
        return None
    place = convert(point[None], source, read_crs(DEGREES))[0].tolist()
    with warnings.catch_warnings(action="ignore"):
        group = TransformerGroup(
            source.to_2d(), target.to_2d(), area_of_interest=AreaOfInterest(*place, *place)
        )
    between = f"between its datum and that of {name_of(source)}"
    error = "some hundred metres" if is_unshifted else f"about {used.accuracy:.0f} m"
    if not group.best_available and group.unavailable_operations:
        grids = [grid.short_name for grid in group.unavailable_operations[0].grids]
        return (
            f"the shift {between} needs the grid file {' and '.join(grids)}. Without it, the file "
            f"may lie {error} off. `pyproj sync --file NAME` fetches a grid."
        )
    if is_unshifted:
        return (
            f"no shift is known here {between}. It may lie {error} off. "
            "Check its system, or convert it to that one."
        )
    return None


def distortion(crs: "CRS", points: np.ndarray) -> float:
    """The largest relative scale error of the projection at these points."""
    from pyproj import Geod

    step, errors, earth = 0.1, [], read_crs(DEGREES)
    ellipsoid, degrees = Geod(ellps="WGS84"), convert(points, crs, earth)
    for angle in np.radians([0, 45, 90, 135]):
        moved = convert(points + step * np.array([np.cos(angle), np.sin(angle)]), crs, earth)
        metres = ellipsoid.inv(degrees[:, 0], degrees[:, 1], moved[:, 0], moved[:, 1])[2]
        errors.append(np.abs(metres / (1000 * step) - 1))
    return float(np.nan_to_num(errors, nan=np.inf).max())


def choose_projection(stated: list["CRS"], points: np.ndarray, of_points: "CRS") -> "CRS":
    """Choose a projection true to scale at `points`: a stated one, UTM, or else a local one."""
    from pyproj import CRS
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion

    longitude, latitude = np.radians(convert(points, of_points, read_crs(DEGREES))).T
    # Average unit vectors, which also works across the date line and around a pole.
    middle = np.mean(np.cos(latitude) * np.exp(1j * longitude))
    east = round(float(np.angle(middle, deg=True)), 2)
    north = round(float(np.degrees(np.arctan2(np.sin(latitude).mean(), abs(middle)))), 2)
    utm = CRS.from_epsg((32601 if north >= 0 else 32701) + int((east + 180) // 6) % 60)
    for crs in [*(crs.to_2d() for crs in stated if crs.is_projected), utm]:
        if (
            unit_of(crs) == 1e-3
            and distortion(crs, convert(points, of_points, crs)) <= _MAX_DISTORTION
        ):
            return crs
    name = f"WGS 84 / Lambert azimuthal equal area at latitude {north:g}, longitude {east:g}"
    return CRS(ProjectedCRS(LambertAzimuthalEqualAreaConversion(north, east), name).to_wkt())


@dataclass(frozen=True, eq=False)
class Frame:
    """The model's horizontal coordinates: km from `origin`, in a CRS that may be unknown."""

    crs: OptionalCRS
    origin: np.ndarray

    def of(self, positions: np.ndarray, crs: OptionalCRS) -> np.ndarray:
        """Transform positions from `crs` into this frame."""
        # Round to micrometres, so that equal coordinates stay equal.
        return np.round(convert(positions, crs, self.crs) - self.origin, 9)

    def to(self, points: np.ndarray, crs: OptionalCRS) -> np.ndarray:
        """Transform points from this frame into `crs`."""
        return convert(points + self.origin, self.crs, crs)

    def place(self, point: np.ndarray, crs: OptionalCRS = None) -> str:
        """Format a point for a message, as a file in `crs` would give it."""
        position = self.to(point[None], crs)[0] if len(point) == 2 else point + self.origin
        if len(point) == 2 and crs and crs.is_geographic:
            return "longitude {:.5f}, latitude {:.5f}".format(*position)
        in_metres = zip("xy", 1000 * np.round(position, 6), strict=False)
        return ", ".join(f"{axis} = {value:.10g} m" for axis, value in in_metres)
