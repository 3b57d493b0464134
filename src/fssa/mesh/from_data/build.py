"""The footprint of a glacier from the user's data files."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fssa.config.geometry import DataFile, Mesh, thinnest_ice
from fssa.config.temperature import COLDEST, WARMEST
from fssa.data.fields.layers import Layer
from fssa.data.files import Files, Warn, read_files
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.mesh.from_data.datum import has_sea
from fssa.mesh.from_data.flowline import is_flowline, sample_flowline
from fssa.mesh.from_data.fronts import faces_water, is_margin
from fssa.mesh.from_data.marine import MarineHeights
from fssa.mesh.from_data.tile import sample_tile

_HEIGHT_ROUNDING = 0.001  # km
# The least and the greatest value, their unit, and the unit that the user may have meant.
_PLAUSIBLE = {
    "effective_pressure": (-50, 50, "MPa", "kPa"),
    "surface_temperature": (COLDEST, WARMEST, "K", "degC"),
}


def _check_values(layer: Layer, values: np.ndarray, warn: Warn) -> None:
    place = f"{layer.source.path}: {layer.source.column(layer.name).title or layer.name}"
    if layer.name == "friction" and values.min() < 0:
        raise InputError(f"{place} has negative values. Give the coefficient as 0 or more.")
    least, most, unit, other = _PLAUSIBLE.get(layer.name, (-np.inf, np.inf, "", ""))
    if len(implausible := values[(values < least) | (values > most)]):
        raise InputError(
            f"{place} has the value {implausible[0]:g} {unit}. Give its unit in the header, as in "
            f"`({other})`, or correct the value."
        )
    if layer.name == "effective_pressure" and values.max() < 0:
        warn(f"{place} is negative everywhere. It is the ice's pressure less that of the water.")


def footprint_from_data(
    geometry: DataFile,
    mesh: Mesh,
    columns: Mapping[str, str],
    as_grid: bool,
    density_ratio: float | None = None,
) -> Footprint:
    warnings: dict[str, None] = {}
    files = read_files(geometry, columns, warnings.setdefault, density_ratio)
    footprint = footprint_of(files, geometry, mesh, as_grid, warnings.setdefault)
    return replace(footprint, warnings=(*warnings,))


def footprint_of(
    files: Files, geometry: DataFile, mesh: Mesh, as_grid: bool, warn: Warn
) -> Footprint:
    minimum = geometry.minimum_thickness or 0
    # Thinner ice counts as none: a rounded surface and a rounded bed differ on bare rock too.
    thinnest = 0.501 * min(minimum, _HEIGHT_ROUNDING)
    if is_flowline(files, geometry):
        data = sample_flowline(files, mesh, thinnest, warn)
    elif as_grid:
        data = sample_tile(files, mesh, thinnest, warn)
    else:
        from fssa.mesh.from_data.area import sample_area  # gmsh is slow to import.

        data = sample_area(files, geometry, mesh, thinnest, warn)

    if minimum >= 0.5 and minimum > data.thickness.max():
        raise InputError(
            f"geometry.minimum_thickness: is {minimum:g} km, more than any ice in the data. "
            f"A bare number is in km; write `{minimum:g} m`."
        )
    is_all_ground = data.points.shape[1] == 2 and not (files.outline or as_grid)
    if is_all_ground and data.thickness.max() <= thinnest and geometry.thickness != 0:
        top = files.heights.get("thickness") or files.heights["surface"]
        warn(
            f"{top.source.path}: has no ice, so the domain is all of its ground, which starts bare."
        )
    for role, layer in files.extras.items():
        _check_values(layer, data.extras[role], warn)
    bare = thinnest_ice(minimum)
    survey = data.survey._replace(
        friction_exponent=files.friction_exponent,
        balance_density=files.balance_density,
        has_sea=bool(files.sea) or has_sea(data, bare),
    )
    surface = data.bed + np.maximum(data.thickness, minimum)
    fields = data.extras | {"is_margin": is_margin(data, bare)}
    # Data with exactly the minimum thickness is another model's bare ground.
    fields["thin_ice"] = np.where(data.thickness < 0.999 * minimum, data.thickness.clip(0), 0)
    if isinstance(data.heights, MarineHeights):
        is_sea = (data.thickness <= thinnest) & (data.bed < geometry.sea_level)
        fields["faces_water"] = faces_water(data.heights, data.points, data.cells, is_sea)
    return Footprint(data.points, data.cells, data.bed, surface, data.origin, fields, survey=survey)
