"""Maps of any quantity on the footprint's vertices, which may change in time."""

import numpy as np

from fssa.case import Case
from fssa.config.data import DataSource
from fssa.data.dataset import Variable
from fssa.data.formats.netcdf import time_of, times_of
from fssa.data.quantities import Scale
from fssa.data.series import joined, needed_records, rows_of
from fssa.data.timeline import Timeline
from fssa.errors import InputError
from fssa.forcing.initial_sea import floated
from fssa.forcing.series_files import run_of
from fssa.laws.balances import FileBalance
from fssa.laws.melts import FileMelt
from fssa.mesh.footprint import Footprint
from fssa.mesh.sampling import Sampler


def _where_needed(acts_on: str, case: Case, footprint: Footprint) -> np.ndarray:
    has_ice = footprint.has_ice(case.geometry)
    if acts_on == "ice":
        return has_ice
    return np.asarray(
        has_ice & (floated(case, footprint).is_floating == (acts_on == "floating ice"))
    )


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
    index, scale = needed_records(
        variable, times, getattr(given, "interpolation", None), run_of(case)
    )
    time, rows, values = time_of(dataset, variable) if times else None, rows_of(index), []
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


def read_field(given: FileBalance | FileMelt, case: Case, footprint: Footprint) -> Timeline:
    """Read the SMB or the basal melt, in km of ice per year at each vertex."""
    quantity = "melt" if isinstance(given, FileMelt) else "mass_balance"
    return read_map(given, quantity, case, footprint)[0]
