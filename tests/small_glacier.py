"""A small glacier in files, changes to it, and what fssa reads from it."""

from pathlib import Path

import numpy as np
import pytest

from fssa import Case, InputError
from fssa.config.documents import merge, nest
from fssa.config.validation import validate
from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.forcing.temperature import SurfaceTemperature
from fssa.mesh.shapes import make_footprint

BASE = {
    "geometry": {"kind": "file", "path": "a.csv"},
    "mesh": {"nx": 4, "nz": 2},
    "physics": {"density": "1000 kg/m3"},
    "time": {"start": 2000, "end": 2001},
}
AXIS = np.arange(0, 1001, 250.0)
COLUMN = {"mass_balance": {"kind": "column", "column": "b"}}
COLD = {"temperature": {"kind": "given", "column": "T"}}
SLIDING = {"sliding": {"kind": "linear", "column": "C"}}
COULOMB = {"sliding": {"kind": "coulomb", "coefficient": 1, "pressure_column": "N"}}


def line(header="x_m,bed_m,thickness_m", *values, gap=","):
    """1 km of ice that is 100 m thick, on a bed at 3000 m."""
    rows = [gap.join(map(str, (f"{x:g}", *(values or (3000, 100))))) for x in AXIS]
    return "\n".join([header, *rows]) + "\n"


def more(title, value):
    return line(f"x_m,bed_m,thickness_m,{title}", 3000, 100, value)


def changed(document, changes):
    for name, value in changes.items():
        if name.partition(".")[0] in Case.model_fields:
            document = merge(document, nest(name, value))
        elif callable(value):
            value(Path(name))
        else:
            Path(name).write_bytes(value if isinstance(value, bytes) else value.encode())
    return document


def outcome(document):
    """What is said, and the values in metres and kelvin."""
    try:
        case = validate(Case, document, str)
        mesh = make_footprint(
            case.geometry, case.mesh, case.data_columns, case.wants_a_grid, case.density_ratio
        )
        values = {"bed": 1000 * mesh.bed, "ice": 1000 * (mesh.surface - mesh.bed)} | mesh.fields
        values["balance"] = 1000 * SurfaceMassBalance(case, mesh).mean(mesh.surface, 2000, 2001)
        if case.temperature.kind != "none":
            values["air"] = SurfaceTemperature(case, mesh).mean(mesh.surface, 2000, 2001)
    except InputError as error:
        return str(error), {}
    return "\n".join([*case.warnings, *mesh.warnings]), values | dict(case.temperature)


def assert_is_read_as(document, right):
    said, values = outcome(document)
    assert said == ""
    for name, value in ({"bed": 3000, "ice": 100} | right).items():
        assert value is None or values[name] == pytest.approx(value, rel=1e-4, abs=1e-9), name
