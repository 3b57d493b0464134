"""Modelled against observed surface speeds. Each trial takes one Stokes solve."""

from mpi4py import MPI

import gc
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from petsc4py import PETSc

from fssa.case import Case
from fssa.config.calibration import SurfaceSpeed, with_values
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

    def __init__(
        self, case: Case, given: SurfaceSpeed, footprint: Footprint, comm: MPI.Intracomm
    ) -> None:
        tolerance = min(case.solver.tolerance, self.accuracy / 10)
        self._case = with_values(case, {"solver.tolerance": tolerance}).model_copy(
            update={"mass_balance": NoBalance()}
        )
        self._footprint, self._comm = footprint, comm
        self._observed = observed = observed_speed(given, case.geometry, footprint)
        self.warnings = list(observed.warnings)
        if not observed.speeds.any():
            raise InputError(f"calibration.surface_speed: {given.path} is 0 all over the ice.")

        thickness = np.mean(observed.from_vertices @ footprint.geometry.thickness)
        area = footprint.vertex_areas @ (observed.from_vertices.sum(axis=0) > 0)
        patches = area / (_COUPLING_LENGTH * thickness) ** footprint.dimension
        self.count = float(np.clip(patches, 1, len(observed.speeds)))
        error = given.uncertainty or _UNCERTAINTY * np.sqrt(np.mean(observed.speeds**2))
        self._weight = np.sqrt(self.count / len(observed.speeds)) / error
        self._flow: np.ndarray | None = None

    def _modelled(self, values: Mapping[str, float]) -> np.ndarray:
        gc.collect()  # The last trial's solver.
        PETSc.garbage_cleanup(self._comm)
        simulation = Simulation(with_values(self._case, values), self._footprint, self._comm)
        state = simulation.with_own_flow(replace(simulation.start, flow=self._flow))
        self._flow, self._footprint = state.flow, simulation.footprint
        velocity = self._observed.from_vertices @ simulation.velocity(state)[:, -1, :-1]
        return np.asarray(np.linalg.norm(velocity, axis=1))

    def residuals(self, values: Mapping[str, float]) -> np.ndarray:
        """Modelled minus observed speeds, over their standard errors."""
        try:
            return np.asarray(self._weight * (self._modelled(values) - self._observed.speeds))
        except SolverError:
            if self._flow is None:
                raise
            # The fit then tries a smaller change.
            return np.full_like(self._observed.speeds, np.nan)

    def compare(self, values: Mapping[str, float]) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        """Return the errors by the name of their misfit, and the table by its file."""
        modelled, observed = self._modelled(values), self._observed
        table = self._footprint.position_columns(observed.points) | {
            "observed_km_per_yr": observed.speeds,
            "modelled_km_per_yr": modelled,
        }
        return {"surface_speed": modelled - observed.speeds}, {"speeds.csv": table}
