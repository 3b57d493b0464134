"""Runs the paper's study with release 5887ab1 and with this code, and compares time and tables.

It makes results/paper anew. Needs a git clone, and an otherwise idle machine.
"""

import argparse
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from processes import ROOT, cpu_seconds, release_tree

RESULTS = Path("results/paper")


def differences(old: Path, new: Path) -> pd.DataFrame:
    """For each numerical column of the release's tables, how much it has changed at most."""
    rows = []
    for file in sorted(old.glob("*.csv")):
        then, now = pd.read_csv(file), pd.read_csv(new / file.name)
        for name in then.select_dtypes("number"):
            pair = np.array([then[name], now[name]], dtype=float)
            is_same = np.isclose(*pair, rtol=0, atol=0, equal_nan=True)
            change = np.abs(pair[1] - pair[0])[~is_same] / np.abs(pair).max(axis=0)[~is_same]
            rows.append((file.stem, name, change.max(initial=0)))
    return pd.DataFrame(rows, columns=["table", "column", "largest_relative_change"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", default="2")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"), help="a folder")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    command = ["snakemake", "--cores", arguments.cores]
    shutil.rmtree(ROOT / RESULTS, ignore_errors=True)
    with release_tree() as release:
        now, then = (cpu_seconds(command, tree) for tree in (ROOT, release))
        times = pd.DataFrame([{"release_seconds": then, "seconds": now, "ratio": then / now}])
        times.to_csv(arguments.out / "paper_time.csv", index=False, float_format="%.4g")
        print(times.to_string(index=False))
        changes = differences(release / RESULTS / "tables", ROOT / RESULTS / "tables")
    changes.to_csv(arguments.out / "paper_changes.csv", index=False, float_format="%.2g")


if __name__ == "__main__":
    main()
