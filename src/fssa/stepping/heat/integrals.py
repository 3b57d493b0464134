"""The terms of the heat equation that need finite elements, on the columns' vertices."""

from functools import partial

import numpy as np
import ufl
from dolfinx import fem
from scipy import sparse

from fssa.config.temperature import EvolvingTemperature
from fssa.mesh.moving import BED
from fssa.physics import heat
from fssa.physics.geometry import IceGeometry
from fssa.runtime.compiling import compile_form
from fssa.stokes.coefficients import VertexField
from fssa.stokes.integrals import Integral
from fssa.stokes.problem import Stokes


class HeatIntegrals:
    """Every rank gets the sums over all ranks. Periodic sides share their vertices."""

    def __init__(self, stokes: Stokes, given: EvolvingTemperature) -> None:
        self._stokes, self._moving = stokes, stokes.whole.moving
        columns, mesh, forms = stokes.columns, self._moving.mesh, stokes.whole.forms
        self._shape = (columns.distinct.max() + 1, columns.layers + 1)

        def number(vertices: np.ndarray) -> np.ndarray:
            column, level = columns.split(vertices)
            return np.asarray(columns.distinct[column] * self._shape[1] + level)

        field = VertexField(self._moving)
        hats, self._vertex = field.function.function_space, number(field.vertex)
        trial, test = ufl.TrialFunction(hats), ufl.TestFunction(hats)
        conductivity, flux = fem.Constant(mesh, given.conductivity), field.function
        field.set(stokes.footprint.values("geothermal_flux", given.geothermal_flux))
        self._conduction = compile_form(heat.conduction(trial, test, conductivity) * ufl.dx)
        self._matrix = fem.create_matrix(self._conduction)
        bed = self._moving.boundary_measure(2)(BED)
        geothermal = heat.geothermal_heating(flux, ufl.FacetNormal(mesh)) * test * bed
        integral = partial(Integral, bins=int(np.prod(self._shape)), comm=self._moving.comm)
        self.geothermal = integral(geothermal, self._vertex)().reshape(self._shape)
        slides = stokes.case.sliding.kind != "none"
        self._friction = integral(forms.frictional_heating(test), self._vertex) if slides else None

        cells = fem.functionspace(mesh, ("DG", 0))
        # A cell has one upright edge, along which it conducts. Its ends get the cell's heat.
        corners = np.sort(self._moving.cells, axis=1)
        upright = np.argmax(np.diff(columns.split(corners)[0], axis=1) == 0, axis=1)
        lower_end = np.empty(len(corners), dtype=np.int64)
        lower_end[cells.dofmap.list[:, 0]] = number(corners[np.arange(len(corners)), upright])
        self._strain = integral(forms.strain_heating(ufl.TestFunction(cells)), lower_end)

    def dissipation(self, geometry: IceGeometry, flow: np.ndarray) -> np.ndarray:
        """Return the strain heating plus the frictional heating, per year at each vertex."""
        self._stokes.arrange(geometry, flow)
        layers = self._strain().reshape(self._shape)
        friction = self._friction().reshape(self._shape) if self._friction else 0
        return np.asarray((layers + np.roll(layers, 1, axis=1)) / 2 + friction)

    def conduction(self, geometry: IceGeometry) -> sparse.csr_array:
        """Return the matrix of −∇·(k∇T) on this geometry."""
        self._moving.move_to(geometry)
        self._matrix.data[:] = 0
        fem.assemble_matrix(self._matrix, self._conduction)
        local, size = self._matrix.to_scipy().tocoo(), int(np.prod(self._shape))
        places = (self._vertex[local.row], self._vertex[local.col])
        return self._moving.comm.allreduce(sparse.csr_array((local.data, places), (size, size)))
