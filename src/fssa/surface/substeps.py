"""The transport across one step, in as many explicit sub-steps as its flow needs."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fssa.errors import SolverError
from fssa.forcing.mass_balance import SurfaceBalance
from fssa.ice.geometry import IceGeometry
from fssa.surface.moved import Moved, lost_snow
from fssa.surface.transport import Fluxes, Transport
from fssa.surface.wall_snow import WallSnow

_STAGES = 6
_SHORTEST_SHARE = 1e-9
_MOST_IN_A_STEP = 50_000


class Motion(NamedTuple):
    speeds: np.ndarray
    """Of the faces."""
    stiffness: np.ndarray | float = 0.0
    """The fastest decay of a wiggle at each control volume (1/yr)."""


Flow = Callable[[np.ndarray, float], Motion]
"""Of the free ice and the time."""


class _Stage(NamedTuple):
    fluxes: Fluxes
    longest: float
    """The longest stable sub-step."""


class Substeps:
    """Second-order Runge-Kutta steps that are means of Euler steps: SSP(6, 2).

    So they keep what those do: the volume, the minimum thickness and every steady state.
    """

    def __init__(
        self, transport: Transport, balance: SurfaceBalance, walls: WallSnow, duration: float
    ) -> None:
        """`duration` is that of the run."""
        self._transport, self._balance, self._walls = transport, balance, walls
        # A sub-step takes the mean of the balance, so its error estimate cannot see a trend.
        self._longest = max(1, duration / 100) if balance.varies else np.inf
        self.count = 0

    def advance(
        self,
        geometry: IceGeometry,
        flow: Flow,
        span: tuple[float, float],
        tolerance: float,
        most: float = np.inf,
    ) -> Moved:
        """`tolerance` is for each sub-step (km). With at `most` so many, they may be too long."""
        free, totals = np.maximum(self._transport.free_ice(geometry), 0), np.zeros(4)
        times, dt = self._balance.times(*span), span[1] - span[0]
        shortest, floor = dt / most, dt * _SHORTEST_SHARE
        last = self.count + _MOST_IN_A_STEP + len(times)
        for time, end in pairwise(times):
            while time < end:
                first = self._stage(free, flow, time)
                while True:
                    dt = min(max(min(dt, first.longest), shortest), self._longest)
                    if not dt > floor or self.count > last:
                        raise SolverError(
                            f"the flow at t = {time:g} yr needs too many sub-steps. "
                            "Shorten time.dt."
                        )
                    count = np.ceil((end - time) / dt * (1 - 1e-9))
                    wanted, dt = dt, (end - time) / count
                    new, volumes, error, longest = self._substep(free, first, flow, time, dt)
                    factor = np.clip(0.8 * np.sqrt(tolerance / max(error, 1e-300)), 0.2, 3)
                    if (error <= tolerance and dt <= 1.2 * longest) or dt <= 1.001 * shortest:
                        break
                    dt *= np.clip(min(factor, longest / dt), 0.1, 0.8)
                free, totals = new, totals + volumes
                # An interval of the series may be far shorter than the flow asks for.
                time, dt = (end, wanted) if count == 1 else (time + dt, dt * factor)
        balance, applied, inflow, outflow = totals.tolist()
        geometry = self._transport.geometry(free)
        return Moved(geometry, balance, applied, inflow - outflow, applied - balance, inflow)

    def _stage(self, free: np.ndarray, flow: Flow, time: float) -> _Stage:
        motion = flow(free, time)
        fluxes = self._transport.fluxes(free, motion.speeds)
        fastest = np.max(self._transport.drain_rates(free, fluxes) + motion.stiffness / 2)
        if not np.isfinite(fastest):
            raise SolverError(f"the flow at t = {time:g} yr is not finite.")
        return _Stage(fluxes, (_STAGES - 1) / max(fastest, 1e-300))

    def _substep(
        self, start: np.ndarray, stage: _Stage, flow: Flow, time: float, dt: float
    ) -> tuple[np.ndarray, np.ndarray, float, float]:
        """The free ice, the volumes, the distance from Euler's steps, and the longest stable dt."""
        transport, part = self._transport, dt / (_STAGES - 1)
        gather = transport.volumes.gather
        free, totals, longest, unmet = start, np.zeros(4), np.inf, np.zeros_like(start)
        self.count += 1
        for index in range(_STAGES):
            if index:
                stage = self._stage(free, flow, time + index * part)
            geometry = transport.geometry(free)
            balance = self._balance.mean(geometry.surface, time, time + dt)
            balance = self._walls.slide(geometry, balance, part)
            by_euler, longest = free, min(longest, stage.longest)
            free, unmelted, volumes = transport.euler(free, stage.fluxes, gather(balance), part)
            totals, unmet = totals + volumes, unmet + unmelted
        weight = 1 - 1 / _STAGES
        # The mean brings back a share of the first ice, even where the melt has taken it all.
        gained = -np.minimum(weight * unmet, (1 - weight) * start)
        free, totals = np.maximum(start + weight * (free - start) + gained, 0), weight * totals
        error = float(np.abs(free - by_euler).max())
        if self._balance.varies:
            late = self._balance.late_snow(geometry.surface, time, time + dt)
            lost = gather(lost_snow(late, transport.volumes.scatter(free)))
            free, gained = free + lost, gained + lost
        totals[1] += transport.volumes.sizes @ gained
        return free, totals, error, longest
