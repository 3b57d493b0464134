"""`fields.nc`: the snapshots of a run as CF NetCDF."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from fssa.data.geo.crs import unit_of
from fssa.mesh.footprint import Footprint
from fssa.physics.state import State
from fssa.runtime.files import FORMAT, replacing
from fssa.runtime.provenance import version
from fssa.simulation.outputs import grounded_fraction
from fssa.simulation.regridding import Regridder
from fssa.simulation.stepper import Simulation

_DAYS_PER_YEAR = 365
# cftime counts microseconds in 64 bits, which last 292,000 years.
_MOST_YEARS_AS_DATES = 290_000
_VARIABLES = {
    "thickness": ("land_ice_thickness", "m", "ice thickness, with the minimum layer"),
    "surface": ("surface_altitude", "m", "surface"),
    "bed": ("bedrock_altitude", "m", "bed"),
    "velocity_x": ("land_ice_surface_x_velocity", "m year-1", "surface velocity along x"),
    "velocity_y": ("land_ice_surface_y_velocity", "m year-1", "surface velocity along y"),
    "velocity_z": ("land_ice_surface_upward_velocity", "m year-1", "upward surface velocity"),
    "speed": ("", "m year-1", "horizontal surface speed"),
    "basal_temperature": ("temperature_at_base_of_ice_sheet_model", "K", "basal temperature"),
    "ice_mask": ("land_ice_area_fraction", "1", "share of the cell that ice covers"),
    "base": ("", "m", "base of the ice"),
    "grounded_mask": ("grounded_ice_sheet_area_fraction", "1", "share of grounded ice in the cell"),
    "floating_mask": ("floating_ice_shelf_area_fraction", "1", "share of floating ice in the cell"),
}


def _add(dataset: Any, name: str, along: tuple[str, ...], values: Any, **attributes: str) -> None:
    variable = dataset.createVariable(name, "f8", along)
    variable.setncatts(attributes)
    variable[:] = values


def _add_time(dataset: Any, years: Sequence[float]) -> None:
    """Use a calendar of equal years, in which a decimal year is exactly a date."""
    first = int(np.clip(np.floor(years[0]), 0, 9999))
    days = _DAYS_PER_YEAR * (np.array(years) - first)
    about = {"standard_name": "time", "axis": "T", "calendar": "365_day"}
    about["units"] = f"days since {first:04d}-01-01"
    if np.abs(days).max() > _DAYS_PER_YEAR * _MOST_YEARS_AS_DATES:
        about = {"long_name": f"days from the year {first}, with 365 in a year", "units": "day"}
    dataset.createDimension("time", None)
    _add(dataset, "time", ("time",), days, **about)
    _add(dataset, "year", ("time",), years, long_name="decimal year, as t_yr in steps.csv")


def _add_axis(dataset: Any, name: str, values: np.ndarray, **attributes: str) -> None:
    dataset.createDimension(name, len(values))
    # Undoes the round-off of going to km and back, so that these are the input's numbers.
    exact = [float(f"{value:.15g}") for value in values]
    _add(dataset, name, (name,), exact, axis=name.upper(), **attributes)


class _Line:
    """A flowline is written on its own vertices."""

    dimensions: tuple[str, ...] = ("x",)

    def __init__(self, dataset: Any, footprint: Footprint) -> None:
        self.attributes = {"coordinates": "year"}
        x = 1000 * (footprint.points + footprint.origin)[:, 0]
        about = {"standard_name": "projection_x_coordinate", "units": "m"}
        _add_axis(dataset, "x", x, **about, long_name="distance along the flowline")
        lengths = 1000 * footprint.vertex_areas
        _add(dataset, "cell_length", ("x",), lengths, units="m", long_name="length of each point")

    def mean(self, values: np.ndarray) -> np.ndarray:
        return values

    spread = mean

    def along_axes(self, vectors: np.ndarray) -> list[np.ndarray]:
        return [vectors[:, 0]]


def _grid_mapping(crs: Any) -> dict[str, Any]:
    """Return pyproj's CF attributes, plus those that CF requires and pyproj leaves out."""
    with warnings.catch_warnings(action="ignore"):  # that CF's own terms lose detail
        about: dict[str, Any] = crs.to_cf()
    parallel = np.ravel(about.get("standard_parallel", 0))[0]
    match about.get("grid_mapping_name"):
        case "polar_stereographic":
            about.setdefault("latitude_of_projection_origin", np.copysign(90, parallel))
        case "lambert_conformal_conic":
            about.setdefault("latitude_of_projection_origin", parallel)
        case "oblique_mercator":
            # The name that the IOOS compliance checker looks for.
            about["azimuth"] = about["azimuth_of_central_line"]
    return about


class _Map(Regridder):
    """A 3D run is written on a regular grid."""

    dimensions: tuple[str, ...] = ("y", "x")

    def __init__(self, dataset: Any, footprint: Footprint) -> None:
        super().__init__(footprint)
        grid, crs = self.grid, self.crs
        self.attributes = {"coordinates": "year", "cell_measures": "area: cell_area"}
        described = {}
        if crs:
            described = {axis["axis"].lower(): axis for axis in crs.cs_to_cf()}
            dataset.createVariable("crs", "i4").setncatts(_grid_mapping(crs))
            self.attributes["grid_mapping"] = "crs"
        size = unit_of(crs) if crs else 1e-3
        for name, axis in (("x", grid.x), ("y", grid.y)):
            about = {"standard_name": f"projection_{name}_coordinate", "units": "m"}
            if size != 1e-3:
                about = {key: described[name][key] for key in about}
                about["units"] = {"0.3048 metre": "ft"}.get(about["units"], about["units"])
            _add_axis(dataset, name, np.array(axis) / size, **about)
        about = {"standard_name": "cell_area", "units": "m2"}
        about |= {"grid_mapping": "crs"} if crs else {}
        _add(dataset, "cell_area", self.dimensions, 1e6 * self.cell_areas, **about)


def _fields(
    layout: _Line | _Map, simulation: Simulation, snapshot: State, velocity: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the variables of one snapshot, in the file's units."""
    time, geometry, temperature = snapshot.time, snapshot.geometry, snapshot.temperature
    thickness, horizontal = layout.spread(geometry.thickness), layout.along_axes(velocity[:, :-1])
    in_km = {
        "thickness": thickness,
        "surface": layout.mean(geometry.base) + thickness,
        "bed": layout.mean(geometry.bed),
        **dict(zip(("velocity_x", "velocity_y"), horizontal, strict=False)),
        "velocity_z": layout.mean(velocity[:, -1]),
        "speed": np.linalg.norm(horizontal, axis=0),
    }
    fields = {name: 1000 * values for name, values in in_km.items()}
    covered = simulation.is_covered(geometry, time).astype(float)
    fields["ice_mask"] = layout.spread(covered)
    if geometry.sea:
        grounded = grounded_fraction(simulation, snapshot)
        fields["base"] = 1000 * layout.mean(geometry.base)
        fields["grounded_mask"] = layout.spread(covered * grounded)
        fields["floating_mask"] = layout.spread(covered * (1 - grounded))
    if temperature is not None:
        fields["basal_temperature"] = layout.mean(temperature[:, 0])
    return fields


def write_fields(
    path: Path, simulation: Simulation, snapshots: Sequence[State], velocities: list[np.ndarray]
) -> None:
    footprint, years = simulation.footprint, [snapshot.time for snapshot in snapshots]
    with replacing(path) as scratch, netCDF4.Dataset(scratch.resolve(), "w") as dataset:
        dataset.setncatts({"Conventions": "CF-1.10", "source": "fssa", "format": FORMAT})
        dataset.title = f"Ice flow from t = {years[0]:g} to {years[-1]:g} yr"
        dataset.history = f"Written by fssa {version()}; summary.json has the case."
        _add_time(dataset, years)
        layout = (_Line if footprint.dimension == 1 else _Map)(dataset, footprint)
        for index, snapshot in enumerate(snapshots):
            for name, values in _fields(layout, simulation, snapshot, velocities[index]).items():
                if name not in dataset.variables:
                    standard, unit, meaning = _VARIABLES[name]
                    about = {"standard_name": standard} if standard else {}
                    dataset.createVariable(
                        name, "f4", ("time", *layout.dimensions), zlib=True, fill_value=np.nan
                    ).setncatts(about | {"units": unit, "long_name": meaning} | layout.attributes)
                dataset[name][index] = values
