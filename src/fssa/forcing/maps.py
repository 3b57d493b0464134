"""Maps of any quantity on the footprint's vertices, which may change in time."""

import numpy as np

from fssa.case import Case
from fssa.config.data import DataSource
from fssa.config.temperature import TemperatureSeries
from fssa.data.dataset import Variable, named
from fssa.data.formats import open_dataset
from fssa.data.formats.netcdf import time_of, times_of
from fssa.data.quantities import POSITIONS, Scale
from fssa.data.timeline import Timeline
from fssa.errors import InputError
from fssa.forcing.initial_sea import floated
from fssa.forcing.series_files import joined, needed_records, read_series
from fssa.laws.balances import FileBalance
from fssa.mesh.footprint import Footprint
from fssa.mesh.sampling import Sampler

_OF_A_MAP = {"unit", "crs", "interpolation"}


def _where_needed(acts_on: str, case: Case, footprint: Footprint) -> np.ndarray:
    has_ice = footprint.has_ice(case.geometry)
    if acts_on == "ice":
        return has_ice
    return has_ice & (floated(case, footprint).is_floating == (acts_on == "floating ice"))


def read_map(
    given: DataSource, quantity: str, case: Case, footprint: Footprint
) -> tuple[Timeline, Variable]:
    """Read a row of `QUANTITIES` onto the vertices, in the model's unit. Also return its variable.

    A map without times holds at all times. Only a key with an `interpolation` may have times.
    """
    sampler = Sampler(given, quantity, case.geometry, footprint)
    dataset, variable = sampler.source.dataset, sampler.variable
    if sampler.source.has("year"):
        raise InputError(
            f"{given.path}: has a column of times. Remove it, or save a field in time as NetCDF. "
            "For one value in time, use `kind: constant` with this path as its `rate`."
        )
    times = times_of(dataset, variable) if hasattr(given, "interpolation") else None
    index, rows, scale = needed_records(
        variable, times, getattr(given, "interpolation", None), case
    )
    time, values = time_of(dataset, variable) if times else None, []
    dimensions = time.varying if time else []
    fields = (
        sampler.field(
            Scale(np.take(scale.size, row), scale.zero), dict.fromkeys(dimensions, int(row))
        )
        for row in rows
    )
    is_needed = _where_needed(variable.quantity.acts_on, case, footprint)
    try:
        for on_vertices in sampler.sample(fields, is_needed, bool(case.mesh.refine or case.ocean)):
            values.append(on_vertices)
    except InputError as error:
        when = f" That is in {times.years[rows[len(values)]]:.7g}." if times else ""
        raise InputError(f"{error}{when}") from None
    return joined(variable, times, index, np.array(values), sampler.warnings), variable


def read_temperature(given: TemperatureSeries, case: Case, footprint: Footprint) -> Timeline:
    """Read the surface temperature from a file, which is a map or a series of one place."""
    assert given.path
    dataset, title = open_dataset(given.path), given.variable or given.column
    has_places = named(dataset.variables, *POSITIONS) and not named(dataset.variables, "year")
    if dataset.axes or (has_places and dataset.lines is not None):
        source = FileBalance(path=given.path, variable=title, **given.model_dump(include=_OF_A_MAP))
        return read_map(source, "surface_temperature", case, footprint)[0]
    return read_series(given.path, given.model_copy(update={"column": title}), case)
