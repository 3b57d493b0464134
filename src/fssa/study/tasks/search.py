"""Find the largest stable time step (LST) of a case, by bisection."""

import logging
from pathlib import Path
from typing import Any

from fssa.config.study import Search
from fssa.errors import SolverError
from fssa.runtime.csv_tables import names_in, write_rows
from fssa.simulation import outputs
from fssa.simulation.checkpoint import Checkpoint
from fssa.simulation.instability import chosen_criterion
from fssa.simulation.meter import Meter
from fssa.simulation.places import place_of
from fssa.simulation.predict import findings_of
from fssa.simulation.prediction import predict_lst
from fssa.simulation.step_size import advance_towards
from fssa.simulation.stepper import Simulation
from fssa.study.stability.bisection import bisect
from fssa.study.tasks.step_error import Run, step_error

logger = logging.getLogger(__name__)


class _Trials:
    """Runs of one fixed step each. Their verdicts are stored, so a resumed search repeats none."""

    def __init__(self, simulation: Simulation, folder: Path, search: Search) -> None:
        self._simulation, self._search = simulation, search
        self.checkpoint = Checkpoint(folder, simulation, search.model_dump())
        self.progress = self.checkpoint.resume()
        self._meter = Meter(simulation)
        self._runs: dict[float, Run] = {}
        self._start = simulation.with_own_flow(simulation.start)
        if "prediction" not in self.progress.notes:
            prediction = predict_lst(simulation, self._start)
            findings = findings_of(prediction, simulation.footprint, self._meter)
            self.progress.notes["prediction"] = findings

    def is_stable(self, dt: float) -> bool:
        for row in self.progress.rows:
            if row["dt_yr"] == dt:
                return bool(row["stable"])
        stable: bool | None
        try:
            reason = self._run(dt)
            stable, verdict = reason is None, f"unstable, as {reason}" if reason else "stable"
        except SolverError as error:
            # The search goes on below this step, which counts as neither stable nor unstable.
            stable, reason = None, str(error).rstrip(".")
            verdict = f"no verdict, as {reason}"
        row = {"dt_yr": dt, "stable": stable, "t_yr": self.progress.state.time, "reason": reason}
        place = self._place_of_failure() if stable is False else {}
        self.progress.rows.append(row | self._meter.lap() | place)
        logger.info("dt = %.6g yr: %s.", dt, verdict)
        return bool(stable)

    def _place_of_failure(self) -> dict[str, float]:
        """With the thickness at the start, as the last one is spoilt."""
        vertex = self._simulation.criterion.worst_vertex(self.progress.state)
        return place_of("failure", vertex, self._simulation.footprint, self._start.geometry)

    def failure(self, dt: float | None) -> dict[str, float]:
        """Return when and where the trial with this step went unstable."""
        if not dt:
            return {}
        row = self._row(dt)
        place = {key: value for key, value in row.items() if key.startswith("failure_")}
        return {"failure_t_yr": row["t_yr"]} | place

    def _row(self, dt: float) -> dict[str, Any]:
        return next(row for row in self.progress.rows if row["dt_yr"] == dt)

    def cost_and_error(self, dt: float | None) -> dict[str, Any]:
        if not dt:
            return {}
        cost = {f"lst_{name}": self._row(dt)[name] for name in ("solves", "iterations", "seconds")}
        known = self._runs.get(dt)
        return cost | step_error(self._simulation, self._start, dt, self._end(dt), known)

    def _end(self, dt: float) -> float:
        steps = self._search.steps
        return self._start.time + steps * dt if steps else self._simulation.case.time.end

    def _run(self, dt: float) -> str | None:
        """Run or resume one trial, and return why it is unstable, if it is."""
        simulation, progress = self._simulation, self.progress
        if progress.notes.get("dt") != dt:
            progress.state, progress.notes["dt"] = self._start, dt
        end, rows, is_whole = self._end(dt), [], progress.state is self._start
        while progress.state.time < end:
            progress.state = advance_towards(simulation, progress.state, dt, end)
            if reason := simulation.criterion.check(progress.state):
                return reason
            rows.append(progress.state.step_columns)
            self.checkpoint.save_if_due(progress)
        reason = simulation.criterion.check_end(progress.state.surface)
        if is_whole and not reason:
            self._runs = {dt: (progress.state, rows)}
        return reason


def search_lst(simulation: Simulation, folder: Path, search: Search) -> None:
    trials = _Trials(simulation, folder, search)
    prediction, largest = trials.progress.notes["prediction"], search.max_dt
    if not search.steps:
        largest = min(largest, simulation.case.time.end - simulation.start.time)
    # Two digits, so that round-off in the prediction does not move the trials.
    expected = float(f"{min(prediction['predicted_lst_yr'] or largest, largest):.2g}")
    if not simulation.coupling.is_stabilised:
        # Under Glen's law, a large wave is less stiff than a small one, by a factor of up to n.
        first, stride = expected * simulation.case.physics.glen_exponent**0.8, 1.3
    elif chosen_criterion(simulation.case) == "oscillation":
        # At a margin, a long step may be stable where a shorter one is not. So start low.
        first, stride = expected, 2.0
    else:
        first, stride = largest, 2.0
    bracket = bisect(trials.is_stable, first, (expected / 64, largest), search.tolerance, stride)
    rows = trials.progress.rows
    failed = [row for row in rows if row["stable"] is None and row["dt_yr"] == bracket.unstable]
    unstable = None if failed else bracket.unstable
    if bracket.stable is None and unstable is None:
        raise SolverError(f"even at {bracket.unstable:g} yr, {rows[-1]['reason']}.")

    findings = {
        "status": "completed",
        "lst_yr": bracket.stable,
        "unstable_dt_yr": unstable,
        "lower_bound": unstable is None,
        "warnings": [
            f"A step of {row['dt_yr']:.4g} yr has no verdict: {row['reason']}." for row in failed
        ],
        "search_seconds": sum(row["seconds"] for row in rows),
    }
    findings |= trials.failure(unstable) | trials.cost_and_error(bracket.stable)
    if simulation.comm.rank == 0:
        write_rows(folder / "trials.csv", rows, names_in(rows))
        outputs.write_summary(folder, simulation, findings | prediction)
    trials.checkpoint.discard()
