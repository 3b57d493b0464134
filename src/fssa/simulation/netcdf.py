"""CF NetCDF: `fitted.nc`, and `fields.nc` with the snapshots of a run.

Those are written one at a time, which xarray cannot do. All of them may not fit in memory.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from fssa.case import Case
from fssa.config.calibration import MAPS, shown_unit, value_of
from fssa.data.crs import read_crs, unit_of
from fssa.mesh.footprint import Footprint, Grid
from fssa.physics.state import State
from fssa.runtime.files import FORMAT, replacing
from fssa.runtime.provenance import version
from fssa.simulation.outputs import grounded_fraction
from fssa.simulation.regridding import Regridder
from fssa.simulation.stepper import Simulation

_DAYS_PER_YEAR = 365
_MOST_YEARS_AS_DATES = 290_000
"""cftime counts microseconds in 64 bits, which last 292,000 years."""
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
    about = {
        "standard_name": "time",
        "axis": "T",
        "calendar": "365_day",
        "units": f"days since {first:04d}-01-01",
    }
    if np.abs(days).max() > _DAYS_PER_YEAR * _MOST_YEARS_AS_DATES:
        about = {"long_name": f"days from the year {first}, with 365 in a year", "units": "day"}
    dataset.createDimension("time", None)
    _add(dataset, "time", ("time",), days, **about)
    _add(dataset, "year", ("time",), years, long_name="decimal year, as t_yr in steps.csv")


def _add_axis(dataset: Any, name: str, values: np.ndarray, **attributes: str) -> None:
    dataset.createDimension(name, len(values))
    # Undoes the round-off of going to km and back, so that these are the input's numbers.
    exact = [float(f"{value:.15g}") for value in values]
    about = {"standard_name": f"projection_{name}_coordinate", "units": "m", "axis": name.upper()}
    _add(dataset, name, (name,), exact, **about | attributes)


def _add_line(dataset: Any, footprint: Footprint) -> tuple[Regridder, dict[str, str]]:
    """Add a flowline's vertices. Return the way onto them, and the attributes of a variable."""
    x, lengths = 1000 * (footprint.points + footprint.origin)[:, 0], 1000 * footprint.vertex_areas
    _add_axis(dataset, "x", x, long_name="distance along the flowline")
    _add(dataset, "cell_length", ("x",), lengths, units="m", long_name="length of each point")
    return Regridder.onto_vertices(footprint), {}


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


def _add_map(dataset: Any, footprint: Footprint) -> tuple[Regridder, dict[str, str]]:
    """Add the data's grid, or else one of about 200 cells across. Return as `_add_line` does."""
    step = float(f"{np.ptp(footprint.points, axis=0).max() / 200:.2g}")
    grid = footprint.survey and footprint.survey.grid
    grid = grid or Grid.around(footprint.points + footprint.origin, step)
    mapping, described, size = {}, {}, 1e-3
    if grid.crs:
        crs, mapping = read_crs(grid.crs), {"grid_mapping": "crs"}
        dataset.createVariable("crs", "i4").setncatts(_grid_mapping(crs))
        described, size = {axis["axis"].lower(): axis for axis in crs.cs_to_cf()}, unit_of(crs)
    for name, axis in (("x", grid.x), ("y", grid.y)):
        about = {}
        if size != 1e-3:
            unit = described[name]["units"].replace("0.3048 metre", "ft")
            about = {"standard_name": described[name]["standard_name"], "units": unit}
        _add_axis(dataset, name, np.array(axis) / size, **about)
    regridder = Regridder.onto_grid(footprint, grid)
    areas = 1e6 * regridder.cell_sizes
    _add(dataset, "cell_area", ("y", "x"), areas, standard_name="cell_area", units="m2", **mapping)
    return regridder, mapping | {"cell_measures": "area: cell_area"}


def _fields(
    grid: Regridder, simulation: Simulation, snapshot: State, velocity: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the variables of one snapshot, in the file's units."""
    geometry, covered = snapshot.geometry, simulation.cover(snapshot.geometry, snapshot.time)
    thickness, horizontal = (
        grid.spread(1000 * geometry.thickness),
        grid.along_axes(1000 * velocity[:, :-1]),
    )
    fields = {
        "thickness": thickness,
        "surface": grid.mean(1000 * geometry.base) + thickness,
        "bed": grid.mean(1000 * geometry.bed),
        **dict(zip(("velocity_x", "velocity_y"), horizontal, strict=False)),
        "velocity_z": grid.mean(1000 * velocity[:, -1]),
        "speed": np.linalg.norm(horizontal, axis=0),
        "ice_mask": grid.spread(covered),
    }
    if geometry.sea:
        grounded = grounded_fraction(simulation, snapshot)
        fields |= {
            "base": grid.mean(1000 * geometry.base),
            "grounded_mask": grid.spread(covered * grounded),
            "floating_mask": grid.spread(covered * (1 - grounded)),
        }
    if snapshot.temperature is not None:
        fields["basal_temperature"] = grid.mean(snapshot.temperature[:, 0])
    return fields


@contextmanager
def _dataset(
    path: Path, title: str, footprint: Footprint
) -> Iterator[tuple[Any, Regridder, dict[str, str]]]:
    """Yield a new file with the footprint's axes, and what `_add_line` or `_add_map` returns."""
    with replacing(path) as scratch, netCDF4.Dataset(scratch.resolve(), "w") as dataset:
        dataset.setncatts(
            {
                "Conventions": "CF-1.10",
                "source": "fssa",
                "format": FORMAT,
                "title": title,
                "history": f"Written by fssa {version()}; summary.json has the case.",
            }
        )
        yield dataset, *(_add_line if footprint.dimension == 1 else _add_map)(dataset, footprint)


def write_fitted(path: Path, case: Case, footprint: Footprint) -> None:
    """Write the friction and the rate factor, fitted or not, as maps that a case can read."""
    keys = {"friction_coefficient": "sliding.coefficient"} if case.sliding.kind != "none" else {}
    keys |= (
        {"rate_factor": "physics.rate_factor"}
        if case.temperature.kind == "none"
        else {"enhancement": "temperature.enhancement"}
    )
    with _dataset(path, "Maps fitted to observed speeds", footprint) as (dataset, grid, placed):
        for name, key in keys.items():
            size, unit = shown_unit(case, key)
            logarithms = np.log(
                np.maximum(footprint.values(MAPS[key], value_of(case, key)), 1e-300)
            )
            _add(
                dataset,
                name,
                (*"yx"[-footprint.dimension :],),
                np.exp(grid.mean(logarithms)) / size,
                units=unit or ("1" if name == "enhancement" else "MPa (yr/km)^(1/m)"),
                long_name=key,
                **placed,
            )


def write_fields(
    path: Path, simulation: Simulation, snapshots: Sequence[State], velocities: list[np.ndarray]
) -> None:
    """Write the snapshots, with the surface velocity of each."""
    footprint, years = simulation.footprint, [snapshot.time for snapshot in snapshots]
    title = f"Ice flow from t = {years[0]:g} to {years[-1]:g} yr"
    with _dataset(path, title, footprint) as (dataset, grid, placed):
        _add_time(dataset, years)
        along = ("time", *"yx"[-footprint.dimension :])
        for index, snapshot in enumerate(snapshots):
            for name, values in _fields(grid, simulation, snapshot, velocities[index]).items():
                if name not in dataset.variables:
                    standard, unit, meaning = _VARIABLES[name]
                    about = {
                        **({"standard_name": standard} if standard else {}),
                        "units": unit,
                        "long_name": meaning,
                        "coordinates": "year",
                        **placed,
                    }
                    dataset.createVariable(
                        name, "f4", along, zlib=True, fill_value=np.nan
                    ).setncatts(about)
                dataset[name][index] = values
