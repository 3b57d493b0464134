"""The weak form of a case's Stokes problem, put together from the physical terms."""

import math
from collections.abc import Callable

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from fssa.case import Case
from fssa.forcing import bed
from fssa.laws import symbolic
from fssa.laws.sliding import Frozen
from fssa.mesh.moving import BED, CELL_NAMES, SIDE_TAGS, SURFACE, MovingMesh
from fssa.mesh.sides import OPEN_SIDES
from fssa.physics import glen, heat, ocean, stokes
from fssa.physics.geometry import IceGeometry
from fssa.stokes.coefficients import SeaFields, VertexField

# By the velocity's degree. With P1 the viscosity is constant in a cell, so one point is enough.
_CELL_QUADRATURE_DEGREE = {1: 1, 2: 4}


class StokesForms:
    """Spaces, coefficients and forms. They are built once; a step only changes their values."""

    def __init__(self, case: Case, moving: MovingMesh, degree: int) -> None:
        self.case, self._moving, self._degree = case, moving, degree
        mesh, dimension = moving.mesh, moving.dimension
        cell = CELL_NAMES[dimension]
        if degree == 2:
            velocity = basix.ufl.element("Lagrange", cell, 2, shape=(dimension,))
            element = basix.ufl.mixed_element([velocity, basix.ufl.element("Lagrange", cell, 1)])
        else:
            # One blocked element, which assembles faster than a mixed one.
            element = basix.ufl.element("Lagrange", cell, 1, shape=(dimension + 1,))
        self.space = fem.functionspace(mesh, element)
        self.flow = fem.Function(self.space)
        self.earlier_flow = fem.Function(self.space)
        # GLS's τ takes this viscosity in place of the flow's, where it is above 0.
        self.frozen_viscosity = fem.Function(fem.functionspace(mesh, ("DG", 0)))
        self.lookahead = fem.Constant(mesh, 0.0)
        self.snow = VertexField(moving)
        self._sliding_law = None if isinstance(case.sliding, Frozen) else case.sliding
        if self._sliding_law:
            self.coefficient, self._effective_pressure = VertexField(moving), VertexField(moving)
            self.coefficient.set(bed.friction_coefficient(case, moving.columns.footprint))
        varies = case.temperature.kind != "none" or "rate_factor" in moving.columns.footprint.fields
        self.rate_factor = VertexField(moving) if varies else None
        self._sea = SeaFields(moving, case.physics.weight) if case.ocean else None
        # A calibration tries many rate factors, and a constant needs no new compilation.
        self._softness = (
            self.rate_factor.function
            if self.rate_factor
            else fem.Constant(mesh, case.physics.rate_factor)
        )
        self.critical_strain_rate = case.physics.least_strain_rate(self._softness)
        self._force = stokes.gravity(case.physics.weight, dimension)
        self.quadrature_degree = _CELL_QUADRATURE_DEGREE[degree]
        self._dx = ufl.Measure("dx", mesh, metadata={"quadrature_degree": self.quadrature_degree})
        self._ds = moving.boundary_measure(2 * degree)

    def set_material(self, geometry: IceGeometry, rate_factors: np.ndarray | None) -> None:
        """Give the coefficients the rate factors, the sea and the pressure of this ice."""
        if self.rate_factor:
            assert rate_factors is not None
            self.rate_factor.set(rate_factors)
        if self._sea:
            self._sea.set(geometry)
        if self._sliding_law:
            footprint = self._moving.columns.footprint
            self._effective_pressure.set(bed.checked_pressure(self.case, footprint, geometry))

    def _gls_size(self) -> Expr:
        mesh, dimension = self._moving.mesh, self._moving.dimension
        if self.case.mesh.gls_size == "volume":
            return abs(ufl.JacobianDeterminant(mesh)) ** (1 / dimension)
        return ufl.MinCellEdgeLength(mesh)

    def _split(self, flow: Expr) -> tuple[Expr, Expr]:
        dimension = self._moving.dimension
        return ufl.as_vector([flow[i] for i in range(dimension)]), flow[dimension]

    def strain_rate(self, flow: Expr) -> Expr:
        return glen.strain_rate(self._split(flow)[0])

    def viscosity(self, flow: Expr) -> Expr:
        n = self.case.physics.glen_exponent
        return glen.viscosity(self.strain_rate(flow), self._softness, n, self.critical_strain_rate)

    def _friction(self, flow: Expr) -> Expr:
        if not self._sliding_law:
            return 0
        fields = self.coefficient.function, self._effective_pressure.function
        return symbolic.friction(self._sliding_law, self._split(flow)[0], *fields)

    def residual(self) -> ufl.Form:
        """F of F = 0, at the current `flow`."""
        return self._equations(self.flow, self.viscosity(self.flow), self._friction(self.flow))

    def _over_sides(self, integrand: Expr, kind: str) -> ufl.Form:
        """The integral over the sides of this kind. It is empty if the case has none."""
        is_present = len(self._moving.columns.on_sides(kind))
        return integrand * self._ds(SIDE_TAGS[kind]) if is_present else ufl.Form([])

    def side_outflow(self, kind: str, weight: Expr) -> ufl.Form:
        """The weighted integral of u·n over the sides of this kind."""
        flux = ufl.dot(self._split(self.flow)[0], ufl.FacetNormal(self._moving.mesh))
        return self._over_sides(flux * weight, kind)

    def column_integrals(self, weights: Expr) -> ufl.Form:
        """Integrals of 1, the squared membrane stress, and the mass-conserving horizontal flow."""
        (u, p), viscosity = self._split(self.flow), self.viscosity(self.flow)
        floor = self.critical_strain_rate
        membrane = glen.membrane_stress_squared(glen.strain_rate(u), viscosity, floor)
        if self._degree == 1:
            u = u + stokes.gls_velocity(p, viscosity, self._force, self._gls_size())
        parts = [1, membrane, *(u[axis] for axis in range(len(u) - 1))]
        return ufl.dot(ufl.as_vector(parts), weights) * self._dx

    def strain_heating(self, weight: Expr) -> ufl.Form:
        """Its weighted integral over the ice."""
        strain = self.strain_rate(self.flow)
        return heat.strain_heating(strain, self.viscosity(self.flow)) * weight * self._dx

    def frictional_heating(self, weight: Expr) -> ufl.Form:
        """Its weighted integral over the grounded base."""
        u = self._split(self.flow)[0]
        return self._where_grounded(heat.frictional_heating(u, self._friction(self.flow)) * weight)

    def jacobian(self, viscosity_share: Expr, friction_share: Expr) -> ufl.Form:
        """The Jacobian, with a share of the derivatives of viscosity and friction.

        Shares of 0 give Picard's matrix, and shares of 1 give Newton's.
        """
        varied = fem.Function(self.space)

        def partly_varied(term: Callable[[Expr], Expr], share: Expr) -> Expr:
            return share * term(varied) + (1 - share) * term(self.flow)

        viscosity = partly_varied(self.viscosity, viscosity_share)
        friction = partly_varied(self._friction, friction_share)
        derivative = ufl.derivative(self._equations(varied, viscosity, friction), varied)
        return ufl.replace(ufl.algorithms.expand_derivatives(derivative), {varied: self.flow})

    def _equations(self, flow: Expr, viscosity: Expr, friction: Expr) -> ufl.Form:
        (u, p), (v, q) = self._split(flow), self._split(ufl.TestFunction(self.space))
        bulk = stokes.momentum(u, p, v, viscosity, self._force) + stokes.incompressibility(u, q)
        if self._degree == 1:
            # τ stays out of the derivative: far from the solution it makes Newton diverge.
            frozen = self.frozen_viscosity
            in_tau = ufl.conditional(frozen > 0, frozen, self.viscosity(self.flow))
            bulk += stokes.gls(p, q, in_tau, self._force, self._gls_size())
        return bulk * self._dx + self._on_surface(u, v) + self._on_walls(u, p, v, q, friction)

    def _on_surface(self, u: Expr, v: Expr) -> ufl.Form:
        """The FSSA term."""
        normal = ufl.FacetNormal(self._moving.mesh)
        change, weight = u - self._split(self.earlier_flow)[0], self.case.physics.weight
        term = symbolic.surface_load(
            self.case.scheme, change, v, normal, self.lookahead, self.snow.function, weight
        )
        return (self._sea.surface_share.function * term if self._sea else term) * self._ds(SURFACE)

    def _on_walls(self, u: Expr, p: Expr, v: Expr, q: Expr, friction: Expr) -> ufl.Form:
        normal = ufl.FacetNormal(self._moving.mesh)
        pressure = stokes.wall_pressure(p, v, normal)
        form = ufl.Form([])
        if self._sliding_law:
            sealed = pressure + stokes.wall_seal(u, q, normal)
            drag = stokes.basal_drag(u, v, friction)
            if self._sea:
                is_dry = 1 - self._sea.has_water
                form += self._where_grounded(drag) + is_dry * sealed * self._ds(BED)
            else:
                form += (drag + sealed) * self._ds(BED)
        if self._moving.dimension == 3:
            form += self._over_sides(pressure, "free_slip")
        return form + self._in_the_sea(self._sea, v) if self._sea else form

    def _where_grounded(self, integrand: Expr) -> ufl.Form:
        """The integral over the grounded part of the base."""
        if not self._sea:
            return integrand * self._ds(BED)
        corners = self._moving.dimension
        rule = {
            "quadrature_rule": "custom",
            "quadrature_points": np.eye(corners, corners - 1, k=-1),
            "quadrature_weights": np.full(corners, 1 / math.factorial(corners)),
        }
        at_corners = self._sea.corner_weight * integrand * self._ds(BED, metadata=rule)
        return self._sea.even_weight * integrand * self._ds(BED) + at_corners

    def _in_the_sea(self, sea: SeaFields, v: Expr) -> ufl.Form:
        """The water's pressure on the base and on the open sides."""
        normal = ufl.FacetNormal(self._moving.mesh)
        form = (
            sea.has_water * ocean.water_load(sea.basal_pressure.function, v, normal) * self._ds(BED)
        )
        for kind in OPEN_SIDES:
            form += self._over_sides(ocean.water_load(sea.front_pressure.function, v, normal), kind)
        return form
