"""An experiment's finished jobs, as the tables and figures read them."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fssa.config.geometry import thinnest_ice
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import ice_volume, restore_geometries
from fssa.runtime.files import read_arrays, read_json
from fssa.study.report.formats import AS_TYPED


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

    @cached_property
    def geometry(self) -> IceGeometry:
        """The ice at the end of the run."""
        return restore_geometries(self.state["bed"], [self.state["surface"]], self.state)[0]

    @property
    def has_ocean(self) -> bool:
        return bool(self.summary["case"].get("ocean"))

    @cached_property
    def snapshots(self) -> dict[float, IceGeometry]:
        """By time. Only a run with an ocean stores them in its state."""
        state = self.state
        geometries = restore_geometries(state["bed"], state["snapshots"], state, "snapshot_")
        return dict(zip(state["snapshot_times"].tolist(), geometries, strict=True))

    @property
    def first_geometry(self) -> IceGeometry:
        if self.has_ocean:
            return next(iter(self.snapshots.values()))
        return self.geometry.with_surface(self.start[1])

    def _mask(self, name: str, geometry: IceGeometry) -> np.ndarray:
        # The first two releases stored no masks.
        return self.state.get(name, geometry.thickness > thinnest_ice(self.minimum_thickness))

    @property
    def ice_mask(self) -> np.ndarray:
        return self._mask("ice_mask", self.geometry)

    @property
    def first_ice_mask(self) -> np.ndarray:
        return self._mask("first_ice_mask", self.first_geometry)

    @cached_property
    def start(self) -> tuple[float, np.ndarray]:
        """The first time, and its surface."""
        first = pd.read_csv(self.folder / "snapshots.csv", nrows=len(self.state["bed"]))
        return float(first["t_yr"].iloc[0]), first["surface_km"].to_numpy()

    @cached_property
    def history(self) -> pd.DataFrame:
        """The ice's volume and area at the start and after each step. Old runs may lack some.

        With an ocean, it also has the measures of `fssa.physics.grounding`.
        """
        areas, minimum = self.state["areas"], self.minimum_thickness
        # Earlier releases counted none of the minimum layer as ice.
        thickness, in_layer = self.first_geometry.thickness, self.state.get("first_ice_in_layer", 0)
        first = {
            "t_yr": self.start[0],
            "volume": areas @ thickness,
            "area": areas @ self.first_ice_mask,
            "ice_volume": ice_volume(areas, thickness, minimum, in_layer),
        }
        marine = self.summary.get("first", {})
        first |= {name: np.nan if value is None else value for name, value in marine.items()}
        steps = self.table("steps").reindex(columns=list(first)).astype(float)
        steps = steps.fillna({"ice_volume": steps["volume"] - minimum * areas.sum()})
        return pd.DataFrame([list(first.values()), *steps.to_numpy()], columns=list(first))

    @cached_property
    def annual(self) -> pd.DataFrame | None:
        """The rows of `annual.csv`, if the case asks for them and a year has ended."""
        is_asked = self.summary["case"].get("output", {}).get("annual") and not self.is_skipped
        return rows if is_asked and len(rows := self.table("annual")) else None

    @property
    def history_by_year(self) -> pd.DataFrame:
        """The volume and area at each year's end if that is known, or else after each step."""
        # Steps end in any season, which would show as noise.
        steps = self.history if self.annual is None else self.history.iloc[[0, -1]]
        both = pd.concat([steps, self.annual])[["t_yr", "ice_volume", "area"]]
        return both.drop_duplicates("t_yr").sort_values("t_yr")

    @property
    def periodic_change_m(self) -> np.ndarray | None:
        """The surface's change since the start, if the run has periodic sides and made a step."""
        if self.summary["case"]["boundary"]["sides"] != "periodic" or len(self.history) < 2:
            return None
        return 1000 * (self.geometry.surface - self.first_geometry.surface)

    @property
    def is_stable(self) -> bool:
        return bool(self.summary["status"] == "completed")

    @property
    def is_skipped(self) -> bool:
        """Whether it is a stage after an unstable one. Its files are then that one's."""
        return bool(self.summary["status"] == "skipped")

    @property
    def is_flowline(self) -> bool:
        return bool(self.state["points"].shape[1] == 1)


@dataclass(frozen=True)
class Point:
    """One row of an experiment's table, with its jobs by role."""

    columns: dict[str, Any]
    runs: dict[str, Run]
    typed: dict[str, str] = field(default_factory=dict)
    """The user's own text for the columns that were written with units."""

    @property
    def cells(self) -> dict[str, Any]:
        """`columns` and `typed` as table cells, blank where the coupling ignores the setting."""
        coupling = self.main.summary["case"]["scheme"]["coupling"]
        ignored = {"fssa": [], "implicit": ["euler"]}.get(coupling, ["theta", "euler"])
        typed = {name + AS_TYPED: text for name, text in self.typed.items()}
        return self.columns | dict.fromkeys(ignored) | typed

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
        """Read results/STUDY/plans/EXPERIMENT/VERSION.json."""
        settings = read_json(manifest)
        runs = manifest.parents[2] / "runs"
        points = []
        for point in settings.pop("points"):
            jobs = {role: Run(runs / job) for role, job in point["jobs"].items()}
            points.append(Point(point["columns"], jobs, point.get("typed", {})))
        return cls(settings["name"], settings, points)

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for point in self.points for key in point.columns))

    def _count_distinct(self, *keys: str) -> int:
        return len({repr([point.columns.get(key) for key in keys]) for point in self.points})

    @property
    def varying(self) -> list[str]:
        return [key for key in self.keys if self._count_distinct(key) > 1]

    @property
    def chains(self) -> list[list[int]]:
        """The rows of each chain of a continuation."""
        firsts = [row for row, point in enumerate(self.points) if point.columns["stage"] == 1]
        return [list(range(*ends)) for ends in pairwise([*firsts, len(self.points)])]

    @property
    def calibrations(self) -> dict[Run, list[Point]]:
        """Each calibration's job, with the points that share it."""
        shared: dict[Run, list[Point]] = {}
        for point in self.points:
            if job := point.runs.get("calibration"):
                shared.setdefault(job, []).append(point)
        return shared

    def naming_keys(self, *also: str) -> list[str]:
        """Name points by the user's labels and `also` if those suffice, or else by all keys."""
        short = [key for key in self.varying if key in (*self.settings.get("labels", []), *also)]
        return short if self._count_distinct(*short) == len(self.points) else self.varying
