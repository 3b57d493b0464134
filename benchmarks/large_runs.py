"""Measures the solver on a rough glacier and on large meshes. Keep the machine idle.

Needs the Aletsch data that docs/schemes.md names.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd

from fssa.config.documents import merge

# Each rank leaves its peak memory before and after the run, in kB.
PROGRAM = """
import json, resource, sys
import fssa
from fssa.api import world
comm = world()
import fssa.mesh.shapes, fssa.simulation.evolve
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
fssa.run(json.loads(sys.argv[1]), sys.argv[2])
peaks = comm.gather((before, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))
if peaks:
    print(json.dumps(peaks))
"""


def measure(case: dict[str, Any], ranks: int = 1) -> dict[str, float]:
    """Means are over the steps after the first, which starts from rest."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        said = subprocess.run(
            [*launcher, sys.executable, "-c", PROGRAM, json.dumps(case), out],
            check=True,
            stdout=subprocess.PIPE,
        ).stdout
        steps, summary = pd.read_csv(f"{out}/steps.csv"), Path(out, "summary.json").read_text()
    peaks = json.loads(said)
    findings = {
        "cells": json.loads(summary)["cells"],
        "steps": len(steps),
        "seconds_per_step": steps["seconds"][1:].mean(),
        "iterations_per_step": steps["iterations"][1:].mean(),
        "most_iterations": steps["iterations"].max(),
        "memory_mb": max(after for _, after in peaks) / 1024,
        "added_memory_mb": max(after - before for before, after in peaks) / 1024,
        "wall_seconds": time.perf_counter() - began,
    }
    print(findings, file=sys.stderr, flush=True)
    return findings


def measure_all(aletsch_file: Path) -> pd.DataFrame:
    aletsch = {
        "geometry": {"kind": "file", "path": str(aletsch_file.resolve())},
        "mesh": {"size": 0.3, "nz": 4},
        "physics": {"rate_factor": 78},
        "boundary": {"sides": "no_slip"},
        "scheme": {"coupling": "fssa"},
        "time": {"dt": 1, "end": 4},
    }
    dome = {
        "geometry": {"kind": "vialov"},
        "mesh": {"nx": 37, "nz": 10},
        "mass_balance": {"kind": "vialov"},
        "time": {"dt": 0.2, "end": 2},
    }
    melt = {"kind": "elevation", "equilibrium_line": 3.2, "gradient": 0.007, "cap": 0.002}
    century = aletsch | {
        "mesh": {"size": 0.15, "nz": 4},
        "mass_balance": melt,
        "scheme": {"coupling": "multirate"},
        "time": {"end": 100},
    }
    wide = merge(dome, {"mesh": {"nx": 74, "sectors": 116}, "time": {"end": 0.4}})
    rows = {
        "Aletsch": measure(aletsch),
        "Aletsch, large": measure(merge(aletsch, {"mesh": {"size": 0.092}})),
        "Aletsch century, 2 ranks": measure(century, ranks=2),
        "dome": measure(dome),
        "large dome": measure(wide),
        "large dome, 8 ranks": measure(wide, ranks=8),
    }
    return pd.DataFrame(rows).T


def ratios(runs: pd.DataFrame) -> pd.DataFrame:
    work = runs["cells"] * runs["iterations_per_step"]
    runs = runs.assign(seconds_per_cell_and_iteration=runs["seconds_per_step"] / work)
    pairs = [
        ("Aletsch", "dome", "seconds_per_cell_and_iteration"),
        *(
            ("Aletsch, large", "Aletsch", name)
            for name in ("cells", "seconds_per_step", "memory_mb")
        ),
        ("large dome, 8 ranks", "large dome", "added_memory_mb"),
    ]
    rows = [(*pair, runs.loc[pair[0], pair[2]] / runs.loc[pair[1], pair[2]]) for pair in pairs]
    return pd.DataFrame(rows, columns=["run", "over", "quantity", "ratio"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("aletsch", type=Path, help="aletsch.nc")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"), help="a folder")
    arguments = parser.parse_args()
    runs = measure_all(arguments.aletsch)
    arguments.out.mkdir(parents=True, exist_ok=True)
    runs.to_csv(arguments.out / "glacier_runs.csv", index_label="run", float_format="%.6g")
    table = ratios(runs)
    table.to_csv(arguments.out / "glacier_ratios.csv", index=False, float_format="%.4g")
    print(table.to_string(index=False, float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
