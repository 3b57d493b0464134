"""An experiment's finished jobs, and what its tables and its figure ask about their rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fssa.figures.labels import AS_TYPED, COUNTS, describe
from fssa.figures.runs import Run
from fssa.runtime.files import read_json

_IGNORED_BY = {
    "implicit": ["euler"],
    "multirate": ["theta", "euler"],
    "symmetric": ["theta", "euler"],
}
"""The columns that mean nothing under a coupling. FSSA and a plugin's stabilisation use both."""
_FEW_COLUMNS = 3
"""So many fit into a legend."""


class Outcome(NamedTuple):
    """A finished point: what sets its row apart, and its runs by role."""

    columns: dict[str, Any]
    typed: dict[str, str]
    """The user's own text for the columns that were written with units."""
    runs: dict[str, Run]

    @property
    def members(self) -> list[Run]:
        """Without an ensemble, its one run."""
        members = [run for role, run in self.runs.items() if role.startswith("member_")]
        return members or [self.runs["main"]]

    @property
    def main(self) -> Run:
        """Of an ensemble, the member that ends with the median volume, or else an unstable one."""
        if len(members := self.members) == 1:
            return members[0]
        members.sort(key=lambda run: run.history["ice_volume"].iloc[-1])
        return next((run for run in members if not run.is_stable), members[len(members) // 2])

    @property
    def cells(self) -> dict[str, Any]:
        """`columns` and `typed` as table cells, blank where the coupling ignores the setting."""
        ignored = _IGNORED_BY.get(self.main.case["scheme"]["coupling"], [])
        typed = {name + AS_TYPED: text for name, text in self.typed.items()}
        return self.columns | dict.fromkeys(ignored) | typed


@dataclass(frozen=True)
class Results:
    """All points of one experiment."""

    name: str
    settings: dict[str, Any]
    """The experiment's keys, but for the case and the sweep."""
    labels: list[str]
    """The columns that are the user's own words."""
    points: list[Outcome]

    @classmethod
    def load(cls, manifest: Path) -> "Results":
        """Read results/STUDY/plans/EXPERIMENT/VERSION.json, of any release."""
        settings, runs = read_json(manifest), manifest.parents[2] / "runs"
        points = [
            Outcome(
                point["columns"],
                point.get("typed", {}),
                {role: Run(runs / job) for role, job in point["jobs"].items()},
            )
            for point in settings.pop("points")
        ]
        return cls(settings.pop("name"), settings, settings.pop("labels", []), points)

    def frame(self, row: Callable[[Outcome], dict[str, Any]]) -> pd.DataFrame:
        """A table with each point's own columns, and then those of `row`."""
        return pd.DataFrame([point.columns | row(point) for point in self.points])

    def finished(self, table: pd.DataFrame, role: str = "") -> pd.DataFrame:
        """Blank what each coupling ignores, and add the values as typed and each row's folder."""
        cells = pd.DataFrame([point.cells for point in self.points])
        folders = [(point.runs[role] if role else point.main).folder.name for point in self.points]
        # A label may be called `run`.
        last = {"run_folder" if "run" in table else "run": folders}
        return table.assign(**cells.filter(regex=f"^(theta|euler)$|{AS_TYPED}$"), **last)

    def long_table(self, rows: Callable[[Outcome], pd.DataFrame]) -> pd.DataFrame:
        """A table with several rows for each point. Its own columns give way to their names."""
        measured = pd.concat(dict(enumerate(map(rows, self.points)))).droplevel(1)
        own = self.finished(self.frame(lambda _: {})).iloc[:, :-1]
        own = own.rename(columns={name: f"swept_{name}" for name in measured})
        return own.join(measured, how="inner").reset_index(drop=True)

    @cached_property
    def identities(self) -> pd.DataFrame:
        """The points' own columns as text, by which rows can be grouped even where one is empty."""
        return pd.DataFrame([point.columns for point in self.points], dtype=object).map(repr)

    def varying(self, but: Sequence[str] = ()) -> list[str]:
        """The columns in which the points differ."""
        return [k for k, values in self.identities.items() if values.nunique() > 1 and k not in but]

    def naming_keys(
        self, *also: str, but: Sequence[str] = (), rows: Any = slice(None)
    ) -> list[str]:
        """Few columns that tell these rows apart, but for `but`. The labels and `also` come first.

        So a scenario is named by its label, and not by each of its files as well.
        """
        chosen = self.identities.iloc[rows]
        varying = [key for key in self.varying(but) if chosen[key].nunique() > 1]
        keys = [key for key in varying if key in (*self.labels, *also)]
        if not keys and len(varying) <= _FEW_COLUMNS:
            return varying
        for key in varying:
            if not keys or chosen.groupby(keys)[key].nunique().max() > 1:
                keys.append(key)
        return keys

    def names(self, keys: Sequence[str]) -> list[str]:
        """Each point's values of these columns, in words."""
        return [describe(point.cells, keys) for point in self.points]

    def peers(self, values: pd.Series, *free: str) -> Any:
        """Group a column by the rows that differ only in the `free` columns."""
        fixed = [column for key, column in self.identities.items() if key not in free]
        return values.astype(float).groupby(fixed)

    def orders(self, errors: pd.Series, key: str, *tied: str) -> pd.Series:
        """The order of convergence in `key`, from the next coarser row, where there is one.

        The two rows differ only in that column and the `tied` ones.
        """
        values = pd.Series([point.columns.get(key) for point in self.points], dtype=float)
        logs = pd.DataFrame({"length": values ** (-1 if key in COUNTS else 1), "error": errors})
        logs = np.log(logs.astype(float).where(logs > 0)).sort_values("length", ascending=False)
        length, error = (self.peers(logs[name], key, *tied).diff() for name in logs)
        return (error / length)[length < 0].sort_index()

    def unstabilised(self, values: pd.Series, *free: str, how: str = "max") -> pd.Series:
        """Give each row the value of the row that differs from it only by θ = 0, and in `free`."""
        is_plain = [
            point.columns["theta"] == 0 and point.columns.get("coupling") not in _IGNORED_BY
            for point in self.points
        ]
        peers = self.peers(values.where(is_plain), "theta", "coupling", "order", *free)
        return peers.transform(how)

    @property
    def calibrations(self) -> dict[Run, list[int]]:
        """Each calibration's job, with the rows that share it."""
        jobs = [point.runs.get("calibration") for point in self.points]
        return {job: [row for row, own in enumerate(jobs) if own == job] for job in jobs if job}
