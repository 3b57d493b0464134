"""Measures the solver's speed as ratios within one run. Keep the machine otherwise idle."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import fssa
from fssa.config.documents import merge

PAPER = {"scheme": {"theta": 1, "surface_velocity": "linear"}}
EISMINT = PAPER | {
    "geometry": {"kind": "slab", "length": 1000, "height": 0.1},
    "mesh": {"nx": 400, "nz": 10},
    "mass_balance": {"kind": "eismint"},
    "time": {"dt": 1, "end": 5000},
}
VIALOV = PAPER | {
    "geometry": {"kind": "vialov"},
    "mesh": {"nx": 37, "nz": 10},
    "mass_balance": {"kind": "vialov"},
    "time": {"dt": 0.2, "end": 30},
}
BACKWARD = {"scheme": {"euler": "backward"}}


def measure(case: dict[str, Any], ranks: int = 1, **options: object) -> dict[str, dict[str, float]]:
    """In a new process, so that its peak memory is its own."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    command = [
        *launcher,
        sys.executable,
        str(Path(__file__).with_name("measure.py")),
        json.dumps(case),
        *flags,
    ]
    findings = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    print(case["mesh"], case["time"], f"{ranks} rank(s):", findings, file=sys.stderr)
    return findings


def row(
    name: str, first: dict[str, float], second: dict[str, float], quantity: str = "seconds"
) -> dict[str, Any]:
    """The ratio is the first over the second."""
    details = {
        f"{key}_{which}": part.get(key)
        for key in ("iterations", "factorisations", "velocity_error", "cells")
        for which, part in (("first", first), ("second", second))
    }
    return {
        "measure": name,
        "quantity": quantity,
        "ratio": first[quantity] / second[quantity],
        "first": first[quantity],
        "second": second[quantity],
    } | details


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks.csv"))
    out = parser.parse_args().out
    with tempfile.TemporaryDirectory() as folder:
        fssa.run(merge(EISMINT, BACKWARD, {"time": {"dt": 25}}), folder)
        start = Path(folder, "state.npz")
        short = measure(EISMINT, start=start, warm_up=20, steps=100, picard_steps=5)
        long = measure(
            merge(EISMINT, BACKWARD, {"time": {"dt": 50}}),
            start=start,
            warm_up=3,
            steps=6,
            picard_steps=6,
        )
        wide = measure(merge(EISMINT, {"mesh": {"nx": 4000}}), start=start, warm_up=20, steps=100)
    dome = measure(VIALOV, warm_up=50, steps=100, picard_steps=1)
    shared = measure(VIALOV, ranks=2, warm_up=50, steps=100)
    # Few steps, from the raw profile, since the large mesh is slow to relax.
    small = measure(VIALOV, warm_up=4, steps=6)
    large = measure(merge(VIALOV, {"mesh": {"nx": 117, "sectors": 181}}), warm_up=4, steps=6)

    rows = [
        row("picard / newton, EISMINT, dt 1", short["picard"], short["newton"]),
        row("picard / newton, EISMINT, dt 50", long["picard"], long["newton"]),
        row("picard / newton, Vialov, dt 0.2", dome["picard"], dome["newton"]),
        row("1 rank / 2 ranks, Vialov", dome["newton"], shared["newton"]),
    ]
    for name, more, fewer in (("2D", wide, short), ("3D", large, small)):
        rows += [
            row(f"10 times the cells, {name}", more["newton"], fewer["newton"], quantity)
            for quantity in ("seconds", "memory_mb")
        ]
    table = pd.DataFrame(rows)
    out.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(out, index=False, float_format="%.4g")
    print(table.iloc[:, :5].to_string(index=False, float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
