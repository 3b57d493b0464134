"""Small climate files, laid out as their sources do, and a glacier to read them for."""

from pathlib import Path

import cftime
import netCDF4
import numpy as np

from fssa.config.climate import Climate
from fssa.forcing.climate import monthly_climate
from fssa.mesh.footprint import Footprint

UNPLACED = Footprint(
    np.array([[0.0], [1.0]]), np.array([[0, 1]]), np.zeros(2), np.ones(2), np.zeros(1)
)
ALPS = {"longitude": 10.76, "latitude": 46.8}
SEASONS = np.array([-10.0, -9, -7, -4, 0, 3, 6, 5, 2, -1, -6, -8])
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def climate(needed=None, footprint=UNPLACED, **keys):
    given = {"temperature": "-5 degC", "precipitation": "1 m/yr", "reference_height": "2 km"}
    return monthly_climate(Climate.model_validate(given | keys), footprint, needed)


def both(path, **keys):
    return {"temperature": {"path": path, **keys}, "precipitation": {"path": path, **keys}}


def monthly_sums(found):
    """In mm."""
    return found.precipitation * 1e6 / 12


def table(header, rows, path="climate.csv"):
    Path(path).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path


def station(first=2001, last=2004, path="climate.csv", changed=None):
    """Monthly values with 100 mm. `changed` has other cells, or None, for a year and month."""
    cells = {(y, m + 1): (SEASONS[m], 100) for y in range(first, last + 1) for m in range(12)}
    rows = [(*time, *row) for time, row in (cells | (changed or {})).items() if row]
    return table("year,month,temp_degC,precip_mm", rows, path)


def times(count, calendar="standard", day=1, year=2001, month=1, name="time"):
    """A time coordinate of `count` months."""
    months = range(month - 1, month - 1 + count)
    dates = [cftime.datetime(year + m // 12, m % 12 + 1, day, calendar=calendar) for m in months]
    unit = "days since 1850-01-01"
    return (name,), cftime.date2num(dates, unit, calendar), {"units": unit, "calendar": calendar}


def netcdf(path, **variables):
    """Each variable is (dimensions, values, attributes or just the unit)."""
    with netCDF4.Dataset(path, "w") as file:
        for name, (dimensions, values, given) in variables.items():
            values, attributes = np.asarray(values), given
            if isinstance(given, str):
                attributes = {"units": given}
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            if values.dtype.kind == "U":
                file.createVariable(name, str, dimensions)[:] = values.astype(object)
                continue
            is_packed = "scale_factor" in attributes
            kind, fill = ("i2", -32767) if is_packed else ("f8", 1e20)
            variable = file.createVariable(name, kind, dimensions, fill_value=fill)
            variable.setncatts(attributes)
            variable[...] = np.ma.array(np.nan_to_num(values), mask=np.isnan(values))
    return path
