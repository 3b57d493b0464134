"""Find the largest stable time step (LST) of a case, by bisection."""

import logging
from pathlib import Path

from fssa.config.searches import Search
from fssa.errors import SolverError
from fssa.physics.state import State
from fssa.runtime.csv_tables import names_in, write_rows
from fssa.simulation.checkpoint import Checkpoint
from fssa.simulation.instability import place_of
from fssa.simulation.marching import Meter, Row, Run, march_evenly
from fssa.simulation.outputs import write_result
from fssa.simulation.prediction import predict_lst
from fssa.simulation.stepper import Simulation
from fssa.study.stability.bisection import bisect
from fssa.study.tasks.step_error import step_error

logger = logging.getLogger(__name__)


class _Trials:
    """Runs of one fixed step each. Their verdicts are stored, so a resumed search repeats none."""

    def __init__(self, simulation: Simulation, checkpoint: Checkpoint, steps: int | None) -> None:
        self._simulation, self._checkpoint, self._steps = simulation, checkpoint, steps
        self.progress, self._meter = checkpoint.resume(), Meter(simulation)
        self._start = simulation.with_own_flow(simulation.start)
        self._last_stable: dict[float, Run] = {}
        if "prediction" not in (notes := self.progress.notes):
            prediction = predict_lst(simulation, self._start)
            notes["prediction"] = prediction.findings(simulation.footprint, self._meter)

    def row(self, dt: float) -> Row:
        """The trial's row of `trials.csv`. It is run if it has none yet."""
        rows = self.progress.rows
        if all(row["dt_yr"] != dt for row in rows):
            rows.append({"dt_yr": dt, **self._verdict(dt), **self._meter.lap()})
            logger.info("dt = %.6g yr: %s.", dt, rows[-1]["reason"] or "stable")
        return next(row for row in rows if row["dt_yr"] == dt)

    def is_stable(self, dt: float) -> bool:
        """A step without a verdict is not stable, so the search goes on below it."""
        return bool(self.row(dt)["stable"])

    def cost_and_error(self, dt: float) -> Row:
        """Those of a stable trial, as entries of the summary."""
        cost = {f"lst_{name}": self.row(dt)[name] for name in ("solves", "iterations", "seconds")}
        return cost | step_error(
            self._simulation, self._start, dt, self._end(dt), known=self._last_stable.get(dt)
        )

    def _end(self, dt: float) -> float:
        return (
            self._start.time + self._steps * dt if self._steps else self._simulation.case.time.end
        )

    def _verdict(self, dt: float) -> Row:
        """Run or resume one trial. A solver's failure makes it neither stable nor unstable."""
        simulation, progress = self._simulation, self.progress
        is_resumed = progress.notes.get("dt") == dt
        if not is_resumed:
            progress.state, progress.notes["dt"] = self._start, dt
        try:
            run = march_evenly(simulation, progress.state, dt, self._end(dt), self._keep)
        except SolverError as error:
            return {"stable": None, "t_yr": progress.state.time, "reason": str(error).rstrip(".")}
        if not run.instability:
            self._last_stable = {} if is_resumed else {dt: run}
            return {"stable": True, "t_yr": run.state.time, "reason": None}
        reason, vertex = run.instability
        # With the thickness at the start, as the last one is spoilt.
        place = place_of("failure", vertex, simulation.footprint, self._start.geometry)
        return {"stable": False, "t_yr": run.state.time, "reason": reason, **place}

    def _keep(self, state: State, row: Row) -> None:
        self.progress.state = state
        self._checkpoint.save_if_due(self.progress)


def _first_trial(simulation: Simulation, expected: float, largest: float) -> tuple[float, float]:
    """The step to try first, and the factor to walk by, given the `expected` LST without FSSA."""
    if not simulation.coupling.is_stabilised:
        # Under Glen's law, a large wave is less stiff than a small one, by a factor of up to n.
        return expected * simulation.case.physics.glen_exponent**0.8, 1.3
    # At a margin, a long step may be stable where a shorter one is not. So start low there.
    return expected if simulation.criterion.name == "oscillation" else largest, 2.0


def search_lst(simulation: Simulation, folder: Path, search: Search) -> None:
    """Write the LST and its error in the summary, and every trial in `trials.csv`."""
    checkpoint = Checkpoint(folder, simulation, search.model_dump())
    trials = _Trials(simulation, checkpoint, search.steps)
    rows, prediction = trials.progress.rows, trials.progress.notes["prediction"]
    duration = simulation.case.time.end - simulation.start.time
    largest = search.max_dt if search.steps else min(search.max_dt, duration)
    # Two digits, so that round-off in the prediction does not move the trials.
    expected = float(f"{min(prediction['predicted_lst_yr'] or largest, largest):.2g}")
    first, stride = _first_trial(simulation, expected, largest)
    lst, above = bisect(trials.is_stable, first, (expected / 64, largest), search.tolerance, stride)

    failure = trials.row(above) if above else {}
    if failure and failure["stable"] is None:
        if not lst:
            raise SolverError(f"even at {above:g} yr, {failure['reason']}.")
        simulation.log.add(f"A step of {above:.4g} yr has no verdict: {failure['reason']}.")
        failure = {}
    findings = {
        "status": "completed",
        "lst_yr": lst,
        "unstable_dt_yr": failure.get("dt_yr"),
        "lower_bound": not failure,
        "search_seconds": sum(row["seconds"] for row in rows),
        **({"failure_t_yr": failure["t_yr"]} if failure else {}),
        **{key: value for key, value in failure.items() if key.startswith("failure_")},
        **(trials.cost_and_error(lst) if lst else {}),
        **prediction,
    }
    if simulation.comm.rank == 0:
        write_rows(folder / "trials.csv", rows, names_in(rows))
    write_result(simulation, folder, findings)
    checkpoint.discard()
