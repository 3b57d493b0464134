"""The errors of multirate steps at a moving front, by fixed, ramped and automatic steps.

Needs perlin.csv in benchmarks/data/.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import fssa

Keys = dict[str, Any]
DATA = Path(__file__).resolve().parent / "data"

EISMINT = {
    "geometry": {"kind": "slab", "length": "1000 km", "height": "100 m"},
    "mass_balance": {"kind": "eismint"},
    "time": {"end": 5000},
}
MULTIRATE = {"scheme": {"coupling": "multirate"}, "solver": {"tolerance": 1e-4}}
PERLIN = {
    "geometry": {"kind": "file", "path": f"{DATA}/perlin.csv", "minimum_thickness": "10 m"},
    "mesh": {"nx": 100, "nz": 4},
    "sliding": {"kind": "linear", "column": "C"},
    "mass_balance": {"kind": "column"},
    "time": {"end": 400},
}
# Each case with a front, its fixed steps, and the step of its reference.
FRONTS = {
    "EISMINT": (
        EISMINT | MULTIRATE | {"mesh": {"nx": 200, "nz": 5}},
        (1000, 200, 50, 20, 10, 5),
        2,
    ),
    "Perlin": (PERLIN | MULTIRATE, (80, 40, 20, 10, 5, 2.5, 2, 1), 0.25),
}
OUTPUT_TOLERANCES = ("3 m", "1 m", "0.3 m")


def candidates(steps: tuple[float, ...]) -> Iterator[tuple[str, Keys]]:
    """Kinds of steps and their keys, each from coarse to fine."""
    for dt in steps:
        yield "fixed", {"dt": dt}
    for first in steps[:2]:
        for last in steps[2:]:
            yield f"ramp from {first:g}", {"dt": first, "final_dt": last}
    for tolerance in OUTPUT_TOLERANCES:
        yield "automatic", {"output_tolerance": tolerance}


def run(case: Keys, time: Keys) -> tuple[pd.Series, pd.DataFrame]:
    """The last surface in m, and the steps."""
    with tempfile.TemporaryDirectory() as folder:
        result = fssa.run(case | {"time": case["time"] | time}, folder)
        if result.status != "completed":
            raise SystemExit(f"With {time}, this went unstable: {case}")
        return 1000 * result.surface["surface_km"], result.steps


def errors(case: Keys, steps: tuple[float, ...], shortest: float) -> pd.DataFrame:
    truth, _ = run(case, {"dt": shortest})
    rows = []
    for kind, time in candidates(steps):
        surface, taken = run(case, time)
        gaps = (surface - truth).abs()
        row = {"steps": kind, "time": time, **taken[["solves", "seconds"]].sum()}
        rows.append(row | {"error_m": gaps.mean(), "largest_error_m": gaps.max()})
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"), help="a folder")
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)
    tables = {name: errors(*front) for name, front in FRONTS.items()}
    table = pd.concat(tables, names=["case"]).droplevel(1)
    table.to_csv(out / "front_errors.csv", float_format="%.4g")
    print(table.to_string(float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
