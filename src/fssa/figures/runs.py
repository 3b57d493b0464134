"""A finished job's folder, as tables and figures read it.

Its case stays plain data, so that reading it imports no plugin and needs no data file.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fssa.config.geometry import thinnest_ice
from fssa.mesh.footprint import Footprint
from fssa.mesh.transfer import Transfer
from fssa.physics.geometry import IceGeometry
from fssa.physics.state import ice_volume, restore_geometries
from fssa.runtime.files import read_arrays, read_json


@dataclass(frozen=True)
class Run:
    """The results in one folder. Each file is read when it is first needed."""

    folder: Path

    @cached_property
    def summary(self) -> dict[str, Any]:
        return read_json(self.folder / "summary.json")

    @cached_property
    def state(self) -> dict[str, np.ndarray]:
        return read_arrays(self.folder / "state.npz")

    def table(self, name: str) -> pd.DataFrame:
        """Read NAME.csv."""
        return pd.read_csv(self.folder / f"{name}.csv")

    def findings(self, *keys: str) -> dict[str, Any]:
        """These keys of the summary, with NaN where the job or its release has no such value."""
        return {key: np.nan if self.summary.get(key) is None else self.summary[key] for key in keys}

    @property
    def case(self) -> Any:
        return self.summary["case"]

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

    @property
    def has_ocean(self) -> bool:
        return bool(self.case.get("ocean"))

    @property
    def has_steps(self) -> bool:
        return len(self.history) > 1

    @property
    def x(self) -> np.ndarray:
        """Of each vertex of the footprint."""
        return self.state["points"][:, 0]

    @property
    def minimum_thickness(self) -> float:
        return float(self.case["geometry"]["minimum_thickness"] or 0)

    @cached_property
    def geometry(self) -> IceGeometry:
        """The ice at the end of the run."""
        return restore_geometries(self.state["bed"], [self.state["surface"]], self.state)[0]

    def geometry_on(self, other: "Run") -> IceGeometry:
        """The last ice on the other run's mesh. Meshes that follow a grounding line differ."""
        ice = self.geometry
        onto = Transfer(Footprint.of_run(self.state), Footprint.of_run(other.state)).values
        return IceGeometry(onto(ice.bed), onto(ice.base), onto(ice.surface))

    @cached_property
    def snapshots(self) -> dict[float, IceGeometry]:
        """The ice by time. Without an ocean, earlier releases stored it only in the table."""
        state = self.state
        if "snapshots" not in state:
            surfaces = self.table("snapshots").groupby("t_yr")["surface_km"]
            return {time: self.geometry.with_surface(rows.to_numpy()) for time, rows in surfaces}
        geometries = restore_geometries(state["bed"], state["snapshots"], state, "snapshot_")
        return dict(zip(state["snapshot_times"].tolist(), geometries, strict=True))

    @property
    def start_time(self) -> float:
        return min(self.snapshots)

    @property
    def first_geometry(self) -> IceGeometry:
        return self.snapshots[self.start_time]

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
    def history(self) -> pd.DataFrame:
        """The ice's volume and area at the start and after each step. Old runs may lack some.

        With an ocean, it also has the measures of `fssa.physics.grounding`.
        """
        areas, minimum = self.state["areas"], self.minimum_thickness
        # Earlier releases counted none of the minimum layer as ice.
        thickness, in_layer = self.first_geometry.thickness, self.state.get("first_ice_in_layer", 0)
        first = {
            "t_yr": self.start_time,
            "volume": areas @ thickness,
            "area": areas @ self.first_ice_mask,
            "ice_volume": ice_volume(areas, thickness, minimum, in_layer),
            **self.summary.get("first", {}),
        }
        steps = self.table("steps").reindex(columns=list(first)).astype(float)
        steps = steps.fillna({"ice_volume": steps["volume"] - minimum * areas.sum()})
        return pd.DataFrame([[*first.values()], *steps.to_numpy()], columns=[*first], dtype=float)

    @cached_property
    def annual(self) -> pd.DataFrame | None:
        """The rows of `annual.csv`, if the case asks for them and a year has ended."""
        is_asked = self.case.get("output", {}).get("annual") and not self.is_skipped
        return rows if is_asked and len(rows := self.table("annual")) else None

    @property
    def has_periodic_steps(self) -> bool:
        """Whether a periodic tile has moved, so that the change of its surface is the result."""
        return bool(self.case["boundary"]["sides"] == "periodic" and self.has_steps)

    @property
    def surface_change(self) -> np.ndarray:
        """Since the start."""
        return self.geometry.surface - self.first_geometry.surface
