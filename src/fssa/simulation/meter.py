"""What each step cost, and how far the run has come."""

import logging
import sys
import time
from dataclasses import asdict
from typing import Any

from tqdm import tqdm

from fssa.physics.state import State
from fssa.simulation.stepper import Simulation

logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 5


class Meter:
    """Shows a bar on a terminal and plain lines in a log, at the log level INFO."""

    def __init__(self, simulation: Simulation, resumed_at: float | None = None) -> None:
        self._totals, self._start = simulation.stokes.counts, simulation.start.time
        self._end = simulation.case.time.end
        shown = resumed_at is not None and sys.stderr.isatty() and logger.isEnabledFor(logging.INFO)
        self.bar = tqdm(
            total=self._end - self._start,
            initial=(resumed_at or self._start) - self._start,
            disable=not shown or simulation.comm.size > 1,
            bar_format="{l_bar}{bar}| {n:.4g}/{total:.4g} yr [{elapsed}<{remaining}]",
        )
        self._counts, self._clock, self._next_line = asdict(self._totals), time.perf_counter(), 0.0

    def lap(self) -> dict[str, Any]:
        counts, clock = asdict(self._totals), time.perf_counter()
        cost = {name: count - self._counts[name] for name, count in counts.items()}
        cost["seconds"] = clock - self._clock
        self._counts, self._clock = counts, clock
        return cost

    def step_row(self, state: State) -> dict[str, Any]:
        row = {"t_yr": state.time, **state.step_columns, **self.lap()}
        if not self.bar.disable:
            self.bar.update(min(state.time - self._start, self.bar.total) - self.bar.n)
        elif self._clock >= self._next_line or state.time >= self._end:
            self._next_line = self._clock + _SECONDS_BETWEEN_LINES
            message = "t = %g of %g yr, dt = %.4g yr, %d iterations, %.2f s"
            cost = row["iterations"], row["seconds"]
            logger.info(message, state.time, self._end, row["dt_yr"], *cost)
        return row
