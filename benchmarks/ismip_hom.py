"""Draws the profiles of config/verification.yaml, once it has run, beside the participants'."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import griddata

from fssa.figures import style
from fssa.figures.runs import Run
from fssa.study.plan import load_plan

STUDY = Path(__file__).resolve().parents[1] / "config" / "verification.yaml"
# Where the benchmark takes the profiles of 3D experiments, as a share of the width.
ACROSS = {"a": 0.25, "c": 0.25, "f": 0.5}


def profile(points: np.ndarray, values: np.ndarray, letter: str) -> tuple[np.ndarray, np.ndarray]:
    """Against x/L. Some participants give their positions in km."""
    if np.abs(points).max() > 1.5:
        points = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    if letter not in ACROSS:
        return points[:, 0], values
    x = np.unique(points[:, 0].round(6))
    return x, griddata(points, values, (x, ACROSS[letter]))


def draw(axes: Axes, run: Run, letter: str, folder: Path) -> None:
    length, width = run.summary["case"]["geometry"]["length"], run.state["points"].shape[1]
    if letter == "f":
        ours, label, ending = (
            run.state["surface"] - run.first_geometry.surface,
            "Surface less plane (m)",
            "f000",
        )
    else:
        ours, label = run.table("surface")["ux_km_per_yr"].to_numpy(), "Surface velocity (m/yr)"
        ending = f"{letter}{length:03.0f}"
    axes.plot(*profile(run.state["points"], 1000 * ours, letter), "k", label="fssa", zorder=3)
    for index, file in enumerate(sorted(folder.glob(f"*{ending}.txt"))):
        table = np.loadtxt(file)
        x, theirs = profile(table[:, :width], table[:, width], letter)
        every = slice(index, None, max(1, len(x) // 20))
        look = {"color": style.colour(index), "fillstyle": "none", "label": file.name[:4]}
        axes.plot(x[every], theirs[every], "os^"[index % 3], **look)
    title = "F1" if letter == "f" else f"{letter.upper()}, {length:g} km"
    axes.set(xlabel="x / L", ylabel=label, title=title)
    axes.legend()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("participants", type=Path, help="a folder of files such as cma1a080.txt")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks/ismip_hom.png"))
    arguments = parser.parse_args()
    runs = [
        (name[-1], Run(Path("results/verification/runs", point.jobs["main"].name)))
        for name, points in load_plan([STUDY]).points.items()
        for point in points
    ]
    with style.applied():
        figure, panels = style.panels(len(runs), height=3)
        for axes, (letter, run) in zip(panels, runs, strict=True):
            draw(axes, run, letter, arguments.participants)
        arguments.out.parent.mkdir(parents=True, exist_ok=True)
        style.save(figure, arguments.out)


if __name__ == "__main__":
    main()
