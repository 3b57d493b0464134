"""The fit of maps to observed speeds, by an iteratively regularised Gauss-Newton method.

Each step weakens the prior, and so lets the maps grow rougher. Observations that are kept out of
the fit tell which step to keep.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, cg

from fssa.errors import SolverError
from fssa.simulation.calibration.map_misfit import MapMisfit, loss, loss_slopes
from fssa.simulation.calibration.smoothing import SmoothMaps
from fssa.simulation.checkpoint import Checkpoint
from fssa.simulation.stepper import Simulation

logger = logging.getLogger(__name__)

_FIRST_WEIGHT, _WEAKENING = 10.0, 3.0
"""With a weight of 1, a factor e in a map costs as much as a misfit of one standard error."""
_FEWEST_STEPS, _MOST_STEPS = 4, 16
_LEAST_GAIN, _PATIENCE = 0.02, 2
"""Rougher maps must lower the kept-out misfit by this share. So many failures end the fit."""
_MOST_CHANGE = 3
"""Of a map's logarithm in one step."""
_TOLERANCE = 1e-3
"""Of the Stokes solves along the way."""


class MapFit:
    """Call it on every rank."""

    def __init__(self, simulation: Simulation, misfit: MapMisfit, maps: SmoothMaps) -> None:
        self._simulation, self._misfit, self._maps = simulation, misfit, maps

    def _score(self, flow: np.ndarray, chosen: np.ndarray) -> float:
        return float(np.mean(loss(self._misfit.residuals(flow)[chosen])))

    def _direction(self, controls: np.ndarray, flow: np.ndarray, weight: float) -> np.ndarray:
        """A few conjugate gradients, each with one tangent and one adjoint solve."""
        misfit, residuals = self._misfit, self._misfit.residuals(flow)
        shares = loss_slopes(residuals) * misfit.is_fitted / misfit.is_fitted.sum()
        weights = sparse.diags_array(shares.repeat(residuals.shape[1]))
        jacobian = misfit.jacobian(self._maps.of(controls), flow) @ self._maps.jacobian(controls)
        gradient = jacobian.T @ (weights @ residuals.ravel()) + weight * controls
        prior = aslinearoperator(weight * sparse.eye_array(len(controls)))
        hessian = jacobian.T @ aslinearoperator(weights) @ jacobian + prior
        return np.asarray(cg(hessian, -gradient, rtol=0.05, maxiter=15)[0])

    def _step(
        self, controls: np.ndarray, flow: np.ndarray, weight: float
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the new controls, their flow, and the share of the whole step that was taken."""
        direction, maps = self._direction(controls, flow, weight), self._maps.of

        def cost(trial: np.ndarray, its_flow: np.ndarray) -> float:
            return self._score(its_flow, self._misfit.is_fitted) + weight * float(trial @ trial)

        change = np.abs(np.log(maps(controls + direction) / maps(controls))).max()
        for share in _MOST_CHANGE / max(change, _MOST_CHANGE) / 2.0 ** np.arange(4):
            trial = controls + share * direction
            with suppress(SolverError):
                new = self._misfit.solve(maps(trial), flow, _TOLERANCE)
                if cost(trial, new) < cost(controls, flow):
                    return trial, new, float(share)
        return controls, flow, 1.0

    def _row(self, flow: np.ndarray, weight: float, rows: list[dict[str, Any]]) -> dict[str, Any]:
        is_fitted = self._misfit.is_fitted
        fitted, kept_out = (self._score(flow, chosen) ** 0.5 for chosen in (is_fitted, ~is_fitted))
        best = min((row["kept_out"] for row in rows if row["is_better"]), default=np.inf)
        logger.info(
            "Fit, step %d: RMS misfit %.3g m/yr on the observations kept out.",
            len(rows),
            1000 * np.sqrt(np.mean(self._misfit.speed_errors(flow)[~is_fitted] ** 2)),
        )
        return {
            "weight": weight,
            "fitted": fitted,
            "kept_out": kept_out,
            "is_better": bool(kept_out < (1 - _LEAST_GAIN) * best),
        }

    def run(
        self, folder: Callable[[], Path]
    ) -> tuple[np.ndarray, np.ndarray, list[dict[str, Any]]]:
        """Return the best maps, their flow, and a row for each step. It resumes in the `folder`."""
        simulation, maps = self._simulation, self._maps
        checkpoint = Checkpoint(folder() / "fit", simulation, "fit")
        progress = checkpoint.resume()
        rows, notes, flow = progress.rows, progress.notes, progress.state.flow
        simulation.set_rate_factor_and_walls(progress.state)
        controls = np.array(notes.get("controls", np.zeros(maps.size)))
        while len(rows) <= _MOST_STEPS and not _has_stalled(rows):
            if flow is None:
                weight, share = _FIRST_WEIGHT, 0.0
                flow = self._misfit.solve(maps.of(controls), None, _TOLERANCE)
            else:
                weight = rows[-1]["weight"] / _WEAKENING ** notes["share"]
                controls, flow, share = self._step(controls, flow, weight)
            rows.append(self._row(flow, weight, rows))
            notes |= {"controls": controls.tolist(), "share": share}
            notes |= {"best": notes["controls"]} if rows[-1]["is_better"] else {}
            progress.state = replace(
                progress.state, flow=flow, vertical_slip=simulation.stokes.vertical_slip
            )
            checkpoint.save(progress)
        best = maps.of(np.array(notes["best"]))
        return best, self._misfit.solve(best, flow, _TOLERANCE / 10), rows


def _has_stalled(rows: list[dict[str, Any]]) -> bool:
    return len(rows) > _FEWEST_STEPS and not any(row["is_better"] for row in rows[-_PATIENCE:])
