"""How the flow responds to maps of the friction and the rate factor: its tangent and its adjoint.

With the residual F(x, m) = 0, a change δm moves the unknowns by δx = −J⁻¹ (∂F/∂m) δm. The Stokes
equations are those of a saddle point, so J is its own transpose, and one matrix serves both ways.
"""

from mpi4py import MPI

from collections.abc import Sequence

import numpy as np
import ufl
from dolfinx import fem
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from fssa.runtime.compiling import compile_form
from fssa.stokes.coefficients import VertexField
from fssa.stokes.system import System

_ACCURACY = 1e-2
"""Of an iterative linear solve."""


class Sensitivity:
    """Of a system with all its columns. Call it on every rank."""

    def __init__(self, system: System, fields: Sequence[VertexField]) -> None:
        self._system, residual = system, system.forms.residual()
        # The pressure is linear, like the fields, so its trial function can stand for a change.
        change = ufl.TrialFunction(system.forms.space)[system.moving.dimension]
        self._forms = [
            compile_form(ufl.derivative(residual, one.function, one.function * change))
            for one in fields
        ]
        node, part = np.divmod(system.assembler.entries, system.moving.dimension + 1)
        pressures = np.flatnonzero(part == system.moving.dimension)
        places = pressures, system.unknowns.nodes.between[0][node[pressures]]
        self._from_columns = sparse.csr_array(
            (np.ones(len(pressures)), places), (len(node), len(system.is_active))
        )

    def _of_logarithm(self, form: fem.Form) -> sparse.csr_array:
        """This rank's share of ∂F/∂m, where m is a field's logarithm in each column."""
        local = fem.assemble_matrix(form).to_scipy().tocsr() @ self._from_columns
        return sparse.csr_array(self._system.assembler.restriction @ local)

    def at(self, flow: np.ndarray, entries: np.ndarray) -> LinearOperator:
        """From the fields' logarithms to these entries of the flat flow, which was just solved."""
        system, comm = self._system, self._system.moving.comm
        solve = system.solver.tangent_solver(system.unknowns.from_flow(flow))
        forcing = sparse.hstack(list(map(self._of_logarithm, self._forms)), "csr")
        seen = system.unknowns.expansion.tocsr()[entries]

        def tangent(change: np.ndarray) -> np.ndarray:
            return np.asarray(
                seen @ solve(-comm.allreduce(forcing @ change, MPI.SUM), accuracy=_ACCURACY)
            )

        def adjoint(weights: np.ndarray) -> np.ndarray:
            return np.asarray(
                comm.allreduce(-solve(seen.T @ weights, accuracy=_ACCURACY) @ forcing)
            )

        return LinearOperator((len(entries), forcing.shape[1]), tangent, adjoint, dtype=float)
