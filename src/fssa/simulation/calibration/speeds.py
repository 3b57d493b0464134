"""Modelled against observed surface speeds. Each trial takes one Stokes solve."""

from mpi4py import MPI

import gc
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from petsc4py import PETSc

from fssa.case import Case
from fssa.config.calibration import with_values
from fssa.errors import InputError, SolverError
from fssa.laws.balances import NoBalance
from fssa.mesh.footprint import Footprint
from fssa.mesh.observed_speed import observed_speed
from fssa.simulation.stepper import Simulation

_UNCERTAINTY = 0.1
"""The default standard error, as a share of the root mean square speed."""
_COUPLING_LENGTH = 4
"""Membrane stresses tie the speeds together over a few ice thicknesses, so the errors of points
that are closer than this many do not count as independent."""


class Speeds:
    """A case's observed speeds, in km/yr."""

    noun, unit, accuracy = "speeds", "m/yr", 1e-5

    def __init__(self, case: Case, footprint: Footprint, comm: MPI.Intracomm) -> None:
        assert case.calibration and case.calibration.surface_speed
        given = case.calibration.surface_speed
        tolerance = min(case.solver.tolerance, self.accuracy / 10)
        solver = case.solver.model_copy(update={"tolerance": tolerance})
        keys = {"solver": solver, "mass_balance": NoBalance()}
        self._case, self._footprint, self._comm = case.model_copy(update=keys), footprint, comm
        found = observed_speed(given, case.geometry, footprint)
        self._points, self._observed = found.points, found.speeds
        self._at_points = found.from_vertices
        self.warnings = list(found.warnings)
        if not self._observed.any():
            raise InputError(f"calibration.surface_speed: {given.path} is 0 all over the ice.")

        thickness = np.mean(self._at_points @ footprint.geometry.thickness)
        area = footprint.vertex_areas @ (self._at_points.sum(axis=0) > 0)
        patches = area / (_COUPLING_LENGTH * thickness) ** footprint.dimension
        self.count = float(np.clip(patches, 1, len(self._observed)))
        error = given.uncertainty or _UNCERTAINTY * np.sqrt(np.mean(self._observed**2))
        self._weight = np.sqrt(self.count / len(self._observed)) / error
        self._flow: np.ndarray | None = None

    def _modelled(self, values: Mapping[str, float]) -> np.ndarray:
        gc.collect()  # The last trial's solver.
        PETSc.garbage_cleanup(self._comm)
        simulation = Simulation(with_values(self._case, values), self._footprint, self._comm)
        state = simulation.with_own_flow(replace(simulation.start, flow=self._flow))
        self._flow, self._footprint = state.flow, simulation.footprint
        velocity = self._at_points @ simulation.velocity(state)[:, -1, :-1]
        return np.asarray(np.linalg.norm(velocity, axis=1))

    def residuals(self, values: Mapping[str, float]) -> np.ndarray:
        """Modelled minus observed speeds, over their standard errors."""
        try:
            return np.asarray(self._weight * (self._modelled(values) - self._observed))
        except SolverError:
            if self._flow is None:
                raise
            # The fit then tries a smaller change.
            return np.full_like(self._observed, np.nan)

    def compare(self, values: Mapping[str, float]) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        """Return the errors by the name of their misfit, and the table by its file."""
        modelled, table = self._modelled(values), self._footprint.position_columns(self._points)
        table |= {"observed_km_per_yr": self._observed, "modelled_km_per_yr": modelled}
        return {"surface_speed": modelled - self._observed}, {"speeds.csv": table}
