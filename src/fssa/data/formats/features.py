"""Vector files (shapefile, GeoJSON, GeoPackage): their shapes, and their points as a table."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import shapely
import xarray as xr

from fssa.data.crs import OptionalCRS, import_geo, is_on_earth, read_crs
from fssa.data.dataset import Dataset, Variable
from fssa.data.formats.tables import column
from fssa.data.headings import read_heading
from fssa.data.text_cells import Cells, decimal_mark
from fssa.errors import InputError
from fssa.runtime.files import read_text


def _json(path: Path, content: Path) -> bytes:
    """Check GeoJSON and encode it as UTF-8 for GDAL, which silently skips malformed features."""
    text = read_text(content)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}: line {error.lineno}: not JSON: {error.msg}. Correct it, or export it again."
        ) from None
    match document:
        case {"type": "FeatureCollection", "features": list(features)}:
            for number, feature in enumerate(features, 1):
                if not isinstance(feature, dict) or feature.get("type") != "Feature":
                    raise InputError(
                        f'{path}: feature {number} lacks `"type": "Feature"`. Give it that.'
                    )
    return text.encode()


def read_features(
    path: Path, content: Path, layer: str | None, how_to_choose: str
) -> tuple[np.ndarray, dict[str, np.ndarray], OptionalCRS]:
    """Read one layer's shapes, attributes and CRS. `how_to_choose` is the advice among several."""
    pyogrio = import_geo("pyogrio", path)
    is_json = content.suffix.lower() in (".geojson", ".json")
    given = _json(path, content) if is_json else content.resolve()
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = {name: k for k, (name, kind) in enumerate(pyogrio.list_layers(given)) if kind}
            if not layers:
                raise InputError(f"{path}: holds no shapes. If it is an archive, unpack it.")
            if layer not in layers and (layer or len(layers) != 1):
                raise InputError(f"{path}: has the layers: {', '.join(layers)}. {how_to_choose}")
            number = layers[layer] if layer else min(layers.values())
            about, _, stored, values = pyogrio.raw.read(given, layer=number)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        cause = re.sub(r"'/vsimem/\w+' |; It might.*", "", str(error), flags=re.DOTALL).rstrip(".")
        cure = {
            ".shp": "Keep its .shx, .dbf and .prj beside it",
            ".zip": "Unpack it, and name the file inside",
        }.get(content.suffix.lower(), "Export it again")
        raise InputError(f"{path}: not a readable outline or survey ({cause}). {cure}.") from None
    shapes = shapely.from_wkb(stored, on_invalid="fix")
    crs = read_crs(about["crs"], path) if about["crs"] else None
    # The standard puts GeoJSON without a CRS in degrees, but some files are projected.
    is_large = np.any(np.abs(shapely.get_coordinates(shapes)) > 720)
    if crs and (not is_on_earth(crs) or (crs.is_geographic and is_large)):
        crs = None
    return shapes, dict(zip(about["fields"], values, strict=True)), crs


def _variable(path: Path, title: str, values: np.ndarray) -> Variable:
    if values.dtype.kind in "iuf":
        return Variable(path, title, *read_heading(title), xr.Variable("row", values.astype(float)))
    texts = list(map(str, values))
    return column(title, Cells(path, texts, range(1, len(texts) + 1), decimal_mark(texts)))


def open_points(path: Path, content: Path) -> Dataset:
    """Open a survey of points, or of lines as their vertices."""
    shapes, attributes, crs = read_features(path, content, None, "Save the points on their own.")
    points, feature = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    if (is_missing := shapely.is_missing(shapes)).any():
        raise InputError(
            f"{path}: feature {is_missing.argmax() + 1} has no position. Give one, or delete it."
        )
    if not len(points) or shapely.get_dimensions(shapes).max() > 1:
        raise InputError(f"{path}: holds no points. Give a polygon as `outline`.")
    # Leave out attributes that repeat the position, as their CRS is unknown.
    fields = {"x": points[:, 0], "y": points[:, 1]} | {
        title: values[feature]
        for title, values in attributes.items()
        if read_heading(title)[0] not in ("x", "y", "longitude", "latitude")
    }
    if np.nan_to_num(points[:, 2]).any():
        fields.setdefault("z", points[:, 2])
    variables = [_variable(path, title, values) for title, values in fields.items()]
    return Dataset(path, variables, axes=2, is_from_gis=True, crs_of=lambda _: crs)
