"""The loop that takes a simulation through time, for runs, searches and counts alike."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from fssa.physics.state import State
from fssa.simulation.instability import Instability
from fssa.simulation.step_size import advance_towards
from fssa.simulation.stepper import Simulation

logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 5

Row = dict[str, Any]
"""A step's row of `steps.csv`."""


class Run(NamedTuple):
    """Where a march ended. If a step went unstable, the state and the last row are that step's."""

    state: State
    rows: list[Row]
    instability: Instability | None

    @property
    def verdict(self) -> dict[str, Any]:
        """Its entries of a summary."""
        return {
            "status": "unstable" if self.instability else "completed",
            "reason": self.instability and self.instability.reason,
            "t_yr": self.state.time,
        }

    def total(self, column: str) -> tuple[float, float]:
        """A volume's sum over the steps that have it, and that as a share of the largest volume."""
        total = float(np.nansum([row.get(column) or 0 for row in self.rows]))
        return total, total / max((row["volume"] for row in self.rows), default=1)


def march(
    simulation: Simulation,
    state: State,
    end: float,
    step: Callable[[State], State],
    on_stable_step: Callable[[State, Row], None] | None = None,
) -> Run:
    """Take one `step` after another until `end`, or until one goes unstable."""
    meter, rows = Meter(simulation), []
    while state.time < end:
        state = step(state)
        rows.append({"t_yr": state.time, **state.step_columns, **meter.lap()})
        if instability := simulation.criterion.check(state):
            return Run(state, rows, instability)
        if on_stable_step:
            on_stable_step(state, rows[-1])
    return Run(state, rows, simulation.criterion.check_end(state))


def march_evenly(
    simulation: Simulation,
    state: State,
    dt: float,
    end: float,
    on_stable_step: Callable[[State, Row], None] | None = None,
) -> Run:
    """March in steps of `dt`, of which the last is cut to land on `end`."""
    step = partial(advance_towards, simulation, dt=dt, stop=end)
    return march(simulation, state, end, step, on_stable_step)


class Meter:
    """Measures Stokes solves, iterations, factorisations and seconds."""

    def __init__(self, simulation: Simulation) -> None:
        self._counts = simulation.counts
        self._last = self._totals()

    def _totals(self) -> Row:
        return asdict(self._counts) | {"seconds": time.perf_counter()}

    def lap(self) -> Row:
        """The work since the last lap."""
        before, self._last = self._last, self._totals()
        return {name: total - before[name] for name, total in self._last.items()}


@contextmanager
def progress_display(simulation: Simulation, now: float) -> Iterator[Callable[[Row], None]]:
    """Yield a function that shows a step at the level INFO: as a bar on a terminal, or a line."""
    start, end, next_line = simulation.start.time, simulation.case.time.end, 0.0
    has_bar = sys.stderr.isatty() and logger.isEnabledFor(logging.INFO) and simulation.comm.size < 2

    def show(row: Row) -> None:
        nonlocal next_line
        bar.update(row["t_yr"] - start - bar.n)
        if not has_bar and (time.monotonic() >= next_line or row["t_yr"] >= end):
            next_line = time.monotonic() + _SECONDS_BETWEEN_LINES
            logger.info(
                "t = %g of %g yr, dt = %.4g yr, %d iterations, %.2f s",
                row["t_yr"],
                end,
                row["dt_yr"],
                row["iterations"],
                row["seconds"],
            )

    bar = tqdm(
        total=end - start,
        initial=now - start,
        disable=not has_bar,
        bar_format="{l_bar}{bar}| {n:.4g}/{total:.4g} yr [{elapsed}<{remaining}]",
    )
    with bar, logging_redirect_tqdm() if has_bar else nullcontext():
        yield show
