"""Time series of mesh, velocity, pressure and viscosity for ParaView."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np

from fssa.physics.state import State
from fssa.runtime.files import replacing
from fssa.simulation.stepper import Simulation


def write_frame(folder: Path, simulation: Simulation, state: State, times: Sequence[float]) -> None:
    """Add the state to `flow.pvd`. `times` are those of all frames, this one last."""
    stokes, footprint = simulation.stokes, simulation.footprint
    solved = simulation.with_own_flow(state)
    flow, velocity = solved.flow, simulation.velocity(solved).reshape(-1, footprint.dimension + 1)
    assert flow is not None
    viscosity = stokes.arrange(state.geometry, flow).assembler.cell_viscosities()
    parts = simulation.comm.gather((stokes.whole.moving.cells, viscosity))
    if parts is None:
        return

    cells, viscosity = (np.concatenate(part) for part in zip(*parts, strict=True))
    points = stokes.columns.points(state.geometry) + np.append(footprint.origin, 0)
    # VTK integrates with signed volumes.
    is_inverted = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) < 0
    cells[is_inverted, :2] = cells[is_inverted, 1::-1]
    if footprint.dimension == 1:
        points, velocity = (np.insert(array, 1, 0, axis=1) for array in (points, velocity))
    at_points = {
        "velocity_km_per_yr": velocity,
        "pressure_MPa": stokes.at_vertices(flow)[..., -1].ravel(),
    }
    if state.temperature is not None:
        at_points["temperature_K"] = state.temperature.ravel()
    names = [f"paraview/flow_{index:05d}.vtu" for index in range(len(times))]
    with replacing(folder / names[-1]) as scratch:
        meshio.write_points_cells(
            scratch,
            points,
            [("triangle" if footprint.dimension == 1 else "tetra", cells)],
            point_data=at_points,
            cell_data={"viscosity_MPa_yr": [viscosity]},
        )

    index = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    series = ElementTree.SubElement(index, "Collection")
    for time, name in zip(times, names, strict=True):
        # A run that went on from another folder has only its own frames.
        if (folder / name).exists():
            ElementTree.SubElement(series, "DataSet", timestep=str(time), file=name)
    with replacing(folder / "flow.pvd") as scratch:
        ElementTree.ElementTree(index).write(scratch, xml_declaration=True)
