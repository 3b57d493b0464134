"""Times the steps of one case in this process, and prints the findings as JSON."""

import argparse
import json
import resource
import time
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from fssa.case import Case
from fssa.config.documents import merge
from fssa.runtime.parallel import world

comm = world()

from breakdown import Breakdown  # noqa: E402

from fssa.mesh.shapes import make_footprint  # noqa: E402
from fssa.physics.geometry import IceGeometry  # noqa: E402
from fssa.physics.state import State  # noqa: E402
from fssa.simulation.stepper import Simulation  # noqa: E402


def build(keys: dict[str, Any], start: State | None = None) -> Simulation:
    case = Case.model_validate(keys)
    return Simulation(case, make_footprint(case.geometry, case.mesh, {}), comm, start)


def timed(
    simulation: Simulation, state: State, steps: int, breakdown: Breakdown
) -> tuple[dict[str, float], State]:
    """Return the means per step, and the state after the first step."""
    work, dt = simulation.stokes.counts, simulation.case.time.dt or 0

    def totals() -> dict[str, float]:
        counts = {"iterations": work.iterations, "factorisations": work.factorisations}
        return {"seconds": time.perf_counter()} | counts | breakdown.seconds()

    before = totals()
    first = state = simulation.advance(state, dt)
    for _ in range(steps - 1):
        state = simulation.advance(state, dt)
    means = {name: (total - before[name]) / steps for name, total in totals().items()}
    if instability := simulation.criterion.check(state):
        raise SystemExit(f"The benchmark went unstable: {instability.reason}")
    return means, first


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=json.loads)
    parser.add_argument("--start", help="state.npz of a flowline, on any mesh")
    parser.add_argument("--warm-up", type=int, required=True)
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--picard-steps", type=int, default=0)
    arguments = parser.parse_args()

    breakdown, start = Breakdown(), None
    if arguments.start:
        stored = np.load(arguments.start)
        x = np.linspace(0, stored["points"].max(), arguments.case["mesh"]["nx"] + 1)
        bed, surface = (
            PchipInterpolator(stored["points"][:, 0], stored[name])(x)
            for name in ("bed", "surface")
        )
        start = State((0.0,), (IceGeometry.grounded(bed, surface),))
    newton = build(arguments.case, start)
    state, dt = newton.start, newton.case.time.dt or 0
    for _ in range(arguments.warm_up):
        state = newton.advance(state, dt)
    findings, first = {}, {}
    findings["newton"], first["newton"] = timed(newton, state, arguments.steps, breakdown)
    findings["newton"]["memory_mb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    findings["newton"]["cells"] = comm.allreduce(len(newton.stokes.whole.moving.cells))

    if arguments.picard_steps:
        picard = build(merge(arguments.case, {"solver": {"method": "picard"}}))
        findings["picard"], first["picard"] = timed(
            picard, state, arguments.picard_steps, breakdown
        )
        # Equal tolerances say little unless the true errors are alike.
        accurate = build(merge(arguments.case, {"solver": {"tolerance": 1e-10}}))
        exact = accurate.advance(state, dt).flow[:, :-1]
        for method, after in first.items():
            error = np.linalg.norm(after.flow[:, :-1] - exact)
            findings[method]["velocity_error"] = error / np.linalg.norm(exact)
    if comm.rank == 0:
        print(json.dumps(findings))


if __name__ == "__main__":
    main()
