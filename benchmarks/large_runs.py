"""Measures whole runs on real ice in 3D, and how they grow with the mesh. Keep the machine idle.

Needs the data of Aletsch and of Greenland that docs/schemes.md and docs/ice-sheets.md name.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd

Keys = dict[str, Any]


def measure(case: Keys, ranks: int = 1) -> dict[str, float]:
    """The cost of `fssa run`, with its start-up. The memory is that of the largest rank."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "case.yaml"), Path(folder, "out")
        file.write_text(json.dumps(case))
        began = time.perf_counter()
        process = subprocess.Popen(
            [*launcher, sys.executable, "-m", "fssa", "run", file, "--out", out]
        )
        _, status, used = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"This run failed: {case}")
        return {
            "cells": json.loads((out / "summary.json").read_text())["cells"],
            "cpu_seconds": used.ru_utime + used.ru_stime,
            "wall_seconds": time.perf_counter() - began,
            "memory_mb": used.ru_maxrss / 1024,
        }


def aletsch(data: Path, size: str) -> Keys:
    """Four steps of FSSA, on a frozen bed."""
    return {
        "geometry": {"kind": "file", "path": f"{data}/aletsch/aletsch.nc"},
        "mesh": {"size": size, "nz": 4},
        "physics": {"rate_factor": "78 MPa-3 yr-1"},
        "boundary": {"sides": "no_slip"},
        "scheme": {"coupling": "fssa"},
        "time": {"dt": 1, "end": 4},
    }


def greenland(data: Path, size: str, years: float = 0) -> Keys:
    """With sliding, an ocean and automatic steps."""
    climate = f"{data}/greenland/GRL-16KM_MARv3.11-ERA_annmean_1961-1990.nc"
    return {
        "geometry": {"kind": "file", "path": f"{data}/greenland/GRL-16KM_TOPO-M17.nc"},
        "mesh": {"size": size, "nz": 3},
        "physics": {"rate_factor": "5e-25 Pa-3 s-1"},
        "sliding": {"kind": "weertman", "coefficient": 0.3},
        "ocean": {},
        "mass_balance": {"kind": "file", "path": climate},
        "time": {"end": years},
    }


def measure_all(data: Path) -> pd.DataFrame:
    for coarse in (aletsch(data, "600 m"), greenland(data, "100 km", 10)):
        measure(coarse)  # This compiles the forms.
    rows = {
        "Aletsch 260 m": measure(aletsch(data, "260 m")),
        "Aletsch 81 m": measure(aletsch(data, "81 m")),
        "Aletsch 81 m, 2 ranks": measure(aletsch(data, "81 m"), ranks=2),
        "Greenland 40 km": measure(greenland(data, "40 km")),
        "Greenland 16 km": measure(greenland(data, "16 km")),
        "Greenland 12 km": measure(greenland(data, "12 km")),
        "Greenland 16 km, century": measure(greenland(data, "16 km", 100)),
    }
    return pd.DataFrame(rows).T


def ratios(runs: pd.DataFrame) -> pd.DataFrame:
    tenfold = [("Aletsch 81 m", "Aletsch 260 m"), ("Greenland 12 km", "Greenland 40 km")]
    pairs = [(*pair, name) for pair in tenfold for name in ("cells", "cpu_seconds", "memory_mb")]
    pairs.append(("Aletsch 81 m", "Aletsch 81 m, 2 ranks", "wall_seconds"))
    rows = [(*pair, runs.loc[pair[0], pair[2]] / runs.loc[pair[1], pair[2]]) for pair in pairs]
    return pd.DataFrame(rows, columns=["run", "over", "quantity", "ratio"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds aletsch/ and greenland/")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"), help="a folder")
    arguments = parser.parse_args()
    runs = measure_all(arguments.data.resolve())
    arguments.out.mkdir(parents=True, exist_ok=True)
    runs.to_csv(arguments.out / "glacier_runs.csv", index_label="run", float_format="%.6g")
    table = ratios(runs)
    table.to_csv(arguments.out / "glacier_ratios.csv", index=False, float_format="%.4g")
    print(table.to_string(index=False, float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
