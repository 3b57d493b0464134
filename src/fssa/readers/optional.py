"""Access to the libraries of the optional `geo` extra, which are imported only when needed."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fssa.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

type OptionalCRS = CRS | None


def import_geo(module: str, path: Path) -> Any:
    """Import a library that is needed to read `path`, or tell the user how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f'{path}: reading it needs the "geo" extra: pip install netcdf4 pyogrio pyproj rasterio'
        ) from None
