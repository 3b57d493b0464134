"""Exact solutions of shallow ice, on glaciers so thin that Stokes agrees with it."""

from dataclasses import replace

import numpy as np
import pytest
from cases import BOUNDED, MULTIRATE, WEIGHT, flowline, order, simulation, states

from fssa.mesh.footprint import Footprint
from fssa.mesh.meshing import mesh_polygons
from fssa.mesh.regular import mesh_interval

GAMMA = 2 * 100 * WEIGHT**3 / 5
RADIUS, HEIGHT, FILM = 300.0, 2.0, 1e-4


def halfar(r, age, dimension):
    """The dome of Halfar (1981, 1983), and its first time. `age` is in units of that time."""
    spreading = 1 / 11 if dimension == 1 else 1 / 18
    inside = np.clip(1 - (r / (RADIUS * age**spreading)) ** (4 / 3), 0, 1)
    first_time = spreading / GAMMA * (7 / 4) ** 3 * RADIUS**4 / HEIGHT**7
    return HEIGHT * age ** (-dimension * spreading) * inside ** (3 / 7), first_time


def halfar_error(dimension, cells, layers):
    """Mean, at three times the first age. Free slip makes a half or a quarter the whole."""
    if dimension == 1:
        points, simplices = mesh_interval(400, cells)
    else:
        corners = 400 * np.array([[0, 0], [1, 0], [1, 0.45], [0.45, 1], [0, 1]])
        points, simplices = mesh_polygons([corners], 400 / cells)
    r = np.linalg.norm(points, axis=1)
    start, first_time = halfar(r, 1, dimension)
    ground = Footprint(points, simplices, 0 * r, np.maximum(start, FILM), np.zeros(dimension))
    model = simulation(
        BOUNDED,
        MULTIRATE,
        geometry={"minimum_thickness": FILM},
        mesh={"nz": layers},
        boundary={"sides": "free_slip"},
        physics={"critical_strain_rate": 1e-7},
        solver={"tolerance": 1e-4},
        footprint=ground,
    )
    end = states(model, 2 * first_time / 4, 4)[-1].surface
    return ground.mean(np.abs(end - halfar(r, 3, dimension)[0]))


@pytest.mark.parametrize(
    ("dimension", "cells", "layers"),
    [(1, [20, 40, 80, 160], [3] * 4), (2, [6, 12, 24], [3, 4, 6])],
)
def test_converges_to_halfars_dome(dimension, cells, layers):
    """The margin is vertical, which limits any fixed mesh to about first order."""
    errors = [halfar_error(dimension, *mesh) for mesh in zip(cells, layers, strict=True)]
    assert order(1 / np.array(cells), errors) > 0.9
    assert errors[-1] < 0.006 * HEIGHT


def test_the_steady_glacier_over_a_bed_step():
    """Jarosch, Schoof and Anslow (2013), The Cryosphere 7, 229: 4.51 km² within 20 km."""
    ground = flowline(lambda x: 0.5 * (x < 7), lambda x: 0 * x, cells=50, length=25)
    x = ground.points[:, 0]
    balance = 3 * 0.002 / 20**5 * x**2 * (20 - x) ** 2 * (20 - 2 * x) * (x < 20)
    model = simulation(
        geometry={"kind": "file", "path": __file__},
        mesh={"nx": 50, "nz": 3},
        mass_balance={"kind": "column"},
        footprint=replace(ground, fields={"mass_balance": balance}),
    )
    state = states(model, 25, 800)[-1]
    assert state.budget.volume == pytest.approx(4.51, rel=0.15)
    assert not model.is_covered(state.geometry, state.time)[x > 20.5].any()
