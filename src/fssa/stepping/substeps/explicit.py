"""Explicit sub-steps of grounded ice, which meet the CFL condition."""

import math
from collections.abc import Callable

import numpy as np

from fssa.errors import SolverError
from fssa.physics.geometry import IceGeometry
from fssa.stepping.substeps.loop import Substeps
from fssa.stepping.surface.change import MassBudget
from fssa.stepping.surface.conservative import ConservativeUpdate
from fssa.stepping.surface.update import Span

_STAGES = 6
"""With s stages, a sub-step is stable over s − 1 Euler steps."""

type Flow = Callable[[np.ndarray, float], tuple[np.ndarray, np.ndarray | float]]
"""From the thickness above the minimum and the time, to the speeds across the faces and the
stiffness: the fastest decay rate of a surface wave in each control volume (1/yr)."""


class ExplicitSubsteps(Substeps):
    """The strong-stability-preserving Runge-Kutta method SSPRK(6, 2), of second order.

    It is a mean of Euler steps, and so keeps the volume, the minimum thickness and steady states.
    """

    def __init__(
        self,
        update: ConservativeUpdate,
        geometry: IceGeometry,
        span: Span,
        flow: Flow,
        tolerance: float,
        shortest: float = 0.0,
    ) -> None:
        """`tolerance` bounds the largest error (km) of each sub-step longer than `shortest`."""
        super().__init__(update, geometry, span)
        self._flow, self._tolerance, self._shortest = flow, tolerance, shortest
        self._first_stage: tuple[np.ndarray, float] | None = None
        """It is kept after a rejection."""

    def _next_length(self, time: float) -> float:
        self._first_stage = self._first_stage or self._stage(self._above_minimum, time)
        return max(min(self._dt, self._first_stage[1]), self._shortest)

    def _stage(self, above_minimum: np.ndarray, time: float) -> tuple[np.ndarray, float]:
        """Return the discharge, and the longest sub-step that is stable with it."""
        speeds, stiffness = self._flow(above_minimum, time)
        discharge = self._transport.discharge(above_minimum, speeds)
        rate = (self._transport.cfl_rates(above_minimum, speeds, discharge) + stiffness / 2).max()
        if not math.isfinite(rate):
            raise SolverError(f"the flow at t = {time:g} yr is not finite.")
        return discharge, (_STAGES - 1) / max(rate, 1e-300)

    def _attempt(self, start: float, end: float, uncut: float) -> MassBudget | None:
        dt = end - start
        new, budget, error, stable_dt = self._runge_kutta(start, end)
        factor = np.clip(0.8 * np.sqrt(self._tolerance / max(error, 1e-300)), 0.2, 3)
        if (error <= self._tolerance and dt <= 1.2 * stable_dt) or dt <= 1.001 * self._shortest:
            self._above_minimum, self._geometry = new, self._transport.grounded(new)
            self._dt, self._first_stage = uncut or dt * factor, None
            return budget
        self._dt = dt * np.clip(min(factor, stable_dt / dt), 0.1, 0.8)
        return None

    def _runge_kutta(self, start: float, end: float) -> tuple[np.ndarray, MassBudget, float, float]:
        """Return the new unknown, the mass budget, the estimated error and the stable length."""
        transport, volumes, old = self._transport, self._volumes, self._above_minimum
        euler_dt, weight = (end - start) / (_STAGES - 1), 1 - 1 / _STAGES
        new, budget, stable_dt, unmet_melt = old, MassBudget(), np.inf, np.zeros_like(old)
        for index in range(_STAGES):
            known = None if index else self._first_stage
            discharge, stable = known or self._stage(new, start + index * euler_dt)
            first_order, geometry, stable_dt = new, transport.grounded(new), min(stable_dt, stable)
            smb = volumes.gather(self._update.smb(geometry, (start, end), euler_dt))
            new, unmet, gains = transport.forward_euler(new, discharge, smb, euler_dt)
            budget, unmet_melt = budget.plus(gains, weight), unmet_melt + unmet
        # The mean with the old thickness would bring back ice where all has melted.
        melted = np.minimum(weight * unmet_melt, (1 - weight) * old)
        new = np.maximum(old + weight * (new - old) - melted, 0)
        budget = budget.with_unmet_melt(-volumes.sizes @ melted)
        error = float(np.abs(new - first_order).max())
        return *self._with_late_snow(new, budget, geometry, (start, end)), error, stable_dt
