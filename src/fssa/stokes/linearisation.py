"""The slope of Glen's law that the Jacobian takes at each quadrature point.

Newton's tangent overshoots where the stress is about to fall, and lags where it is about to rise.
Any linear solve gives a stress in balance with gravity, and that is a far better guess than its
velocity. So the matrix takes the secant of the flow law from the current stress to that one. It
becomes Newton's as the two meet, and the residual, hence the solution, is untouched.
"""

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem

from fssa.runtime.compiling import compile_expression
from fssa.stokes.forms import StokesForms

# Beyond these ratios of new stress to old, the guess is too rough to follow.
_RATIO_RANGE = (-1.0, 3.0)


class Linearisation:
    """The Jacobian's form, and its share of the viscosity's derivative at each point."""

    def __init__(self, forms: StokesForms) -> None:
        self._forms = forms
        mesh, ice = forms.space.mesh, forms.case.physics
        points = basix.ufl.quadrature_element(mesh.basix_cell(), degree=forms.quadrature_degree)
        self._share = fem.Function(fem.functionspace(mesh, points))
        self._friction_share = fem.Constant(mesh, 0.0)
        self.jacobian = forms.jacobian(self._share, self._friction_share)

        self.update = fem.Function(forms.space)
        self._last_flow = fem.Function(forms.space)
        now, last, change = map(forms.strain_rate, (forms.flow, self._last_flow, self.update))
        floor = 2 * forms.critical_strain_rate**2
        shear_thinning = (
            self._share
            * (1 - 1 / ice.glen_exponent)
            * ufl.inner(last, change)
            / (floor + ufl.inner(last, last))
        )
        stress_change = forms.viscosity(self._last_flow) * (change - shear_thinning * last)
        stress_size = forms.viscosity(forms.flow) * (floor + ufl.inner(now, now))
        ratio = 1 + ufl.inner(stress_change, now) / stress_size
        self._stress_ratio = compile_expression(ratio, points.custom_quadrature()[0])

    def set_uniform(self, share: float) -> None:
        """A share of 0 gives Picard's matrix, and 1 gives Newton's."""
        self._share.x.array[:] = self._friction_share.value = share
        self._last_flow.x.array[:] = self._forms.flow.x.array

    def set_secant(self) -> None:
        """Take the secant towards the stress that `update` implies."""
        n = self._forms.case.physics.glen_exponent
        if n == 1:
            self.set_uniform(1.0)
            return
        cells = self._share.function_space.dofmap.list
        # dolfinx copies the three flows for each cell that it is given.
        chunks = np.array_split(np.arange(len(cells), dtype=np.int32), len(cells) // 10_000 + 1)
        ratio = np.concatenate([self._stress_ratio.eval(self._forms.space.mesh, c) for c in chunks])
        ratio = np.clip(ratio.reshape(cells.shape), *_RATIO_RANGE)
        # The strain rate goes as the stress to the n. The slope is relative to Picard's.
        span = 1 - ratio * np.abs(ratio) ** (n - 1)
        slope = np.divide(
            1 - ratio, span, out=np.full_like(ratio, 1 / n), where=np.abs(span) > 1e-6
        )
        self.set_uniform(1.0)
        self._share.x.array[cells] = (1 - slope) / (1 - 1 / n)
