"""Small cases, and short ways to step them."""

from mpi4py import MPI

import numpy as np
import pandas as pd

from fssa.case import Case
from fssa.config.documents import merge
from fssa.mesh.footprint import Footprint
from fssa.mesh.meshing import mesh_polygons
from fssa.mesh.regular import mesh_interval
from fssa.mesh.shapes import make_footprint
from fssa.simulation.stepper import Simulation

WEIGHT = 9.137e-13 * 9.760e12
BOX = {"geometry": {"kind": "sinusoid", "length": 1, "height": 1}, "mesh": {"nx": 10, "nz": 10}}
THIN = {"geometry": {"kind": "sinusoid", "length": 100, "height": 1}, "mesh": {"nx": 30, "nz": 3}}
DOME = {
    "geometry": {"kind": "vialov"},
    "mesh": {"nx": 8, "nz": 4, "sectors": 12},
    "mass_balance": {"kind": "vialov"},
}
TIGHT = {"solver": {"tolerance": 1e-11}}
BOUNDED = merge(BOX, {"geometry": {"minimum_thickness": 0.001}, "mesh": {"nz": 4}})
MULTIRATE = {"scheme": {"coupling": "multirate"}}


def simulation(*parts, footprint=None, **keys):
    case = Case.model_validate(merge({"time": {"end": 0}}, *parts, keys))
    footprint = footprint or make_footprint(
        case.geometry, case.mesh, case.data_columns, case.wants_a_grid, case.density_ratio
    )
    return Simulation(case, footprint, MPI.COMM_SELF)


def states(model, dt, steps):
    found = [model.start]
    for _ in range(steps):
        found.append(model.advance(found[-1], dt))
    return found


def square(size, bed, surface):
    """The unit square, with the bed and the surface as functions of x and y."""
    points, cells = mesh_polygons([np.array([[0, 0], [1, 0], [1, 1], [0, 1]])], size)
    return Footprint(points, cells, bed(*points.T), surface(*points.T), np.zeros(2))


def flowline(bed, thickness, cells=40, length=2):
    points, intervals = mesh_interval(length, cells)
    x = points[:, 0]
    return Footprint(
        points, intervals, bed(x), bed(x) + np.maximum(thickness(x), 0.001), np.zeros(1)
    )


def glacier_file(path, length, bed, thickness, **balance):
    """The geometry of a flowline in a file, with any more columns in km/yr."""
    x = np.linspace(0, length, 201)
    columns = {"x_km": x, "bed_km": bed(x), "thickness_km": thickness(x) + 0 * x}
    columns |= {f"{name} (km/yr)": rate(x) for name, rate in balance.items()}
    pd.DataFrame(columns).to_csv(path, index=False)
    return {"geometry": {"kind": "file", "path": path}}


def dome(x, radius, height):
    return height * np.sqrt(np.clip(1 - (x / radius) ** 2, 0, 1))


def order(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def newtonian_decay_rate(length):
    """Of a small wave on a layer of thickness 1 that is frozen to its bed."""
    k, viscosity = np.pi / length, 1 / 200
    return WEIGHT / (2 * viscosity * k) * (np.sinh(k) * np.cosh(k) - k) / (np.cosh(k) ** 2 + k**2)
