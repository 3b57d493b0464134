"""An experiment's finished jobs, as the tables and figures read them."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fssa.config.geometry import thinnest_ice
from fssa.ice.state import ice_volume
from fssa.report.formats import AS_TYPED
from fssa.storage.files import read_arrays, read_json


@dataclass(frozen=True)
class Run:
    folder: Path

    @cached_property
    def summary(self) -> dict[str, Any]:
        return read_json(self.folder / "summary.json")

    @cached_property
    def state(self) -> dict[str, np.ndarray]:
        return read_arrays(self.folder / "state.npz")

    def table(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.folder / f"{name}.csv")

    @property
    def minimum_thickness(self) -> float:
        return float(self.summary["case"]["geometry"]["minimum_thickness"] or 0)

    def _mask(self, name: str, surface: np.ndarray) -> np.ndarray:
        """The first two releases stored none."""
        is_thick = surface - self.state["bed"] > thinnest_ice(self.minimum_thickness)
        return np.asarray(self.state.get(name, is_thick))

    @property
    def ice_mask(self) -> np.ndarray:
        return self._mask("ice_mask", self.state["surface"])

    @property
    def first_ice_mask(self) -> np.ndarray:
        return self._mask("first_ice_mask", self.start[1])

    @cached_property
    def start(self) -> tuple[float, np.ndarray]:
        """The first time, and its surface."""
        first = pd.read_csv(self.folder / "snapshots.csv", nrows=len(self.state["bed"]))
        return float(first["t_yr"].iloc[0]), first["surface_km"].to_numpy()

    @cached_property
    def history(self) -> pd.DataFrame:
        """`t_yr`, `volume`, `area` and `ice_volume`, from the start. Old runs may lack some."""
        (time, surface), areas, minimum = self.start, self.state["areas"], self.minimum_thickness
        thickness, columns = surface - self.state["bed"], ["t_yr", "volume", "area", "ice_volume"]
        first = [time, areas @ thickness, areas @ self.first_ice_mask]
        steps = self.table("steps").reindex(columns=columns).astype(float)
        steps = steps.fillna({"ice_volume": steps["volume"] - minimum * areas.sum()})
        rows = [[*first, ice_volume(areas, thickness, minimum)], *steps.to_numpy()]
        return pd.DataFrame(rows, columns=columns)

    @property
    def warnings(self) -> list[str]:
        return list(self.summary.get("warnings", []))

    @property
    def is_stable(self) -> bool:
        return bool(self.summary["status"] == "completed")

    @property
    def is_flowline(self) -> bool:
        return bool(self.state["points"].shape[1] == 1)


@dataclass(frozen=True)
class Point:
    columns: dict[str, Any]
    runs: dict[str, Run]
    typed: dict[str, str] = field(default_factory=dict)
    """Those of `columns` that were written with units, as they were."""

    @property
    def unused(self) -> list[str]:
        """The columns that mean nothing to its coupling."""
        coupling = self.main.summary["case"]["scheme"]["coupling"]
        return {"fssa": [], "implicit": ["euler"]}.get(coupling, ["theta", "euler"])

    @property
    def cells(self) -> dict[str, Any]:
        """`columns`, as in its row of the table."""
        typed = {name + AS_TYPED: text for name, text in self.typed.items()}
        return self.columns | dict.fromkeys(self.unused) | typed

    @property
    def main(self) -> Run:
        return self.runs["main"]


@dataclass(frozen=True)
class Experiment:
    name: str
    settings: dict[str, Any]
    """Its keys in the config, but for the case and the sweep."""
    points: list[Point]

    @classmethod
    def load(cls, manifest: Path) -> "Experiment":
        """From results/STUDY/plans/EXPERIMENT/VERSION.json."""
        settings = read_json(manifest)
        runs = manifest.parents[2] / "runs"
        points = [
            Point(
                point["columns"],
                {role: Run(runs / job) for role, job in point["jobs"].items()},
                point.get("typed", {}),
            )
            for point in settings.pop("points")
        ]
        return cls(settings["name"], settings, points)

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for point in self.points for key in point.columns))

    @property
    def naming(self) -> list[str]:
        """The columns to name points by: the user's labels if they tell them apart."""
        labels = [key for key in self.varying if key in self.settings.get("labels", [])]
        names = {repr([point.columns.get(key) for key in labels]) for point in self.points}
        return labels if len(names) == len(self.points) else self.varying

    @property
    def varying(self) -> list[str]:
        """The columns in which points differ."""
        return [
            key
            for key in self.keys
            if len({repr(point.columns.get(key)) for point in self.points}) > 1
        ]
