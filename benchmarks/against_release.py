"""Times `fssa run`, start-up included, against release 5887ab1. Keep the machine idle.

Needs a git clone, and the Perlin, Hintereisferner and Aletsch data in benchmarks/data/.
"""

import argparse
import json
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from processes import ROOT, cpu_seconds, release_tree

from fssa.config.documents import merge

Keys = dict[str, Any]
DATA = ROOT / "benchmarks" / "data"
REPEATS = 3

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
GOALS = {"largest_error_m": 1.0, "error_m": 0.3}

TWO_STEPS = {"physics": {"rate_factor": 78}, "scheme": {"theta": 1}, "time": {"dt": 1, "end": 2}}
HINTEREISFERNER = {
    "kind": "file",
    "surface": f"{DATA}/hintereisferner/hef_srtm.tif",
    "thickness": f"{DATA}/hintereisferner/RGI60-11.00897_thickness.tif",
    "outline": f"{DATA}/hintereisferner/Hintereisferner_RGI6.shp",
    "buffer": "300 m",
}
ALETSCH = {"kind": "file", "path": f"{DATA}/aletsch/aletsch.nc"}
SAME_STEPS = {
    "One step on a small flowline": {
        "geometry": {"kind": "sinusoid", "length": "100 km", "height": "1 km"},
        "mesh": {"nx": 50, "nz": 5},
        "time": {"dt": 20, "end": 20},
    },
    "Two steps on Hintereisferner": TWO_STEPS
    | {"geometry": HINTEREISFERNER, "mesh": {"size": "100 m", "nz": 4}},
    "Two steps on Aletsch": TWO_STEPS | {"geometry": ALETSCH, "mesh": {"size": "300 m", "nz": 4}},
    "FSSA on EISMINT, dt 50": EISMINT
    | {
        "mesh": {"nx": 400, "nz": 10},
        "scheme": {"euler": "backward", "surface_velocity": "linear"},
        "time": {"dt": 50, "end": 5000},
    },
}


class Run(NamedTuple):
    seconds: float
    surface_m: np.ndarray
    solves: int


def run(case: Keys, tree: Path) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "case.yaml")
        file.write_text(json.dumps(case))
        seconds = cpu_seconds([sys.executable, "-m", "fssa", "run", file, "--out", folder], tree)
        if json.loads(Path(folder, "summary.json").read_text())["status"] != "completed":
            raise SystemExit(f"In {tree}, this went unstable: {case}")
        surface = pd.read_csv(f"{folder}/surface.csv")["surface_km"].to_numpy()
        return Run(seconds, 1000 * surface, pd.read_csv(f"{folder}/steps.csv")["solves"].sum())


def compare(old: Keys, new: Keys, release: Path) -> Keys:
    """Take turns, as the machine's speed drifts. The first pair only fills the caches."""
    pairs = [(run(old, release), run(new, ROOT)) for _ in range(REPEATS + 1)][1:]
    ratios = [then.seconds / now.seconds for then, now in pairs]
    findings = {
        "release_seconds": statistics.median(then.seconds for then, _ in pairs),
        "seconds": statistics.median(now.seconds for _, now in pairs),
        "ratio": statistics.median(ratios),
        "least_ratio": min(ratios),
        "most_ratio": max(ratios),
        "largest_difference_m": np.abs(pairs[0][0].surface_m - pairs[0][1].surface_m).max(),
    }
    print(findings, file=sys.stderr, flush=True)
    return findings


def candidates(steps: tuple[float, ...]) -> Iterator[tuple[str, Keys]]:
    """Kinds of steps and their keys, each from coarse to fine. The release lacks the last kind."""
    for dt in steps:
        yield "fixed", {"dt": dt}
    for first in steps[:2]:
        for last in steps[2:]:
            yield f"ramp from {first:g}", {"dt": first, "final_dt": last}
    for tolerance in OUTPUT_TOLERANCES:
        yield "automatic", {"output_tolerance": tolerance}


def errors(case: Keys, steps: tuple[float, ...], shortest: float) -> pd.DataFrame:
    """Of this code. With equal steps, the release gives the same surface."""
    truth, rows = run(merge(case, {"time": {"dt": shortest}}), ROOT).surface_m, []
    for kind, time in candidates(steps):
        found = run(merge(case, {"time": time}), ROOT)
        gaps = np.abs(found.surface_m - truth)
        row = {"steps": kind, "time": time, "solves": found.solves, "seconds": found.seconds}
        rows.append(row | {"error_m": gaps.mean(), "largest_error_m": gaps.max()})
    return pd.DataFrame(rows)


def cheapest(rows: pd.DataFrame, measure: str) -> Keys:
    """The fewest solves that meet the goal, where all finer steps of their kind meet it too."""
    meets = (rows[measure] <= GOALS[measure])[::-1].groupby(rows["steps"]).cummin()
    return dict(rows.loc[rows[meets[::-1]]["solves"].idxmin(), "time"])


def time_to_errors(name: str, case: Keys, table: pd.DataFrame, release: Path) -> Iterator[Keys]:
    """Against the release's fixed steps, and against its ramps too where they do better."""
    for measure, goal in GOALS.items():
        new = cheapest(table, measure)
        fixed = cheapest(table[table["steps"] == "fixed"], measure)
        best = cheapest(table[table["steps"] != "automatic"], measure)
        for old in [fixed] if best == fixed else [fixed, best]:
            row = {"measure": f"{name} to {measure} {goal:g}", "release_time": old, "time": new}
            yield row | compare(merge(case, {"time": old}), merge(case, {"time": new}), release)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"), help="a folder")
    out, rows, tables = parser.parse_args().out, [], {}
    out.mkdir(parents=True, exist_ok=True)
    with release_tree() as release:
        for name, (case, steps, shortest) in FRONTS.items():
            tables[name] = errors(case, steps, shortest)
            rows += time_to_errors(name, case, tables[name], release)
        for name, case in SAME_STEPS.items():
            rows.append({"measure": name} | compare(case, case, release))
    every = pd.concat(tables, names=["case"]).droplevel(1)
    every.to_csv(out / "front_errors.csv", float_format="%.3g")
    table = pd.DataFrame(rows)
    table.to_csv(out / "against_release.csv", index=False, float_format="%.3g")
    print(table.to_string(index=False, float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
