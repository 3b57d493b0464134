"""From one combination of a sweep to checked cases, their jobs, and the points of a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from fssa.case import Case
from fssa.config.documents import flatten, merge
from fssa.config.validation import validate
from fssa.errors import InputError
from fssa.simulation.calibration.first_surface import calibration_case
from fssa.study.jobs import Job
from fssa.study.sweeps import Overlay, Place, cell, column_name, listed, typed_cells, without

_NUMERICS = ("scheme", "solver", "time", "stability", "output")
"""Sweeping these changes how a problem is solved, so its spin-up and reference stay the same."""
_GUESSED_SPEED_TRIALS = 100


@dataclass(frozen=True)
class Point:
    """A row of an experiment's table, with the jobs behind it."""

    jobs: dict[str, Job]
    """By role. The case of `main` is the row's."""
    labels: dict[str, Any]
    """The columns that are the user's own words."""
    written: Overlay = field(compare=False)
    """What the sweep and the stage change."""
    stage: int | None = None
    keys: Sequence[str] = ()
    """The dotted case keys that the experiment's table shows."""

    @cached_property
    def _values(self) -> dict[str, Any]:
        return flatten(self.jobs["main"].case.model_dump(mode="json"))

    @property
    def columns(self) -> dict[str, Any]:
        """What sets this row apart."""
        return (
            self.labels
            | ({"stage": self.stage} if self.stage else {})
            | {column_name(k): cell(self._values, k) for k in self.keys}
        )

    @property
    def typed(self) -> dict[str, str]:
        """The swept values that were written with a unit or as a date, as they were written."""
        return typed_cells(flatten(self.written), self._values)

    def all_jobs(self) -> list[Job]:
        """With the jobs that they need, such as spin-ups."""
        jobs = list(self.jobs.values())
        for job in jobs:
            jobs.extend(job.needs)
        return jobs


@dataclass(frozen=True)
class Variant:
    """One combination of an experiment's sweep, of which the experiment makes its jobs."""

    base: Overlay
    """The study's `defaults` under the experiment's `case`."""
    swept: Overlay
    labels: dict[str, Any]
    spin_up: Overlay | None
    ranks: int
    plugins: list[Path]
    """The study's. A case keeps only those that it uses, so the others rename no job."""
    place: Place
    calibrated_with: Overlay = field(default_factory=dict)
    """Keys that the point's calibration takes too, such as those of a first stage."""
    quantile: Callable[[str], float] | None = None
    """In an ensemble's member: where each fitted key lies in its distribution."""

    def refusal(self, key: str, cause: str) -> InputError:
        """The error to raise about a key of the experiment."""
        return InputError(f"{self.place(key)}: {cause}")

    @property
    def unswept(self) -> "Variant":
        """The same problem, without the sweep's changes to how it is solved."""
        return replace(self, swept=without(self.swept, *_NUMERICS))

    @cached_property
    def start(self) -> Job | None:
        """The spin-up, if there is one."""
        if not self.spin_up:
            return None
        return self.job("run", self.unswept.case(self.spin_up, "spin_up"), None)

    def case(self, keys: Overlay | None = None, source: str = "case") -> Case:
        """The checked case, with `keys` laid over it, which the user wrote under `source`."""
        changes = {source: keys or {}, "sweep": self.swept}

        def place(key: str) -> str:
            for name, overlay in changes.items():
                if any(f"{written}.".startswith(f"{key}.") for written in flatten(overlay)):
                    return self.place(f"{name}.{key}")
            return self.place(f"case.{key}")

        data = merge(self.base, self.swept, keys or {})
        data["plugins"] = [*self.plugins, *listed(data.get("plugins", []))]
        case = validate(Case, data, place)
        # Or a table would show a value that no run used.
        for key in case.calibration.fit + case.calibration.fit_maps if case.calibration else ():
            if any(key in flatten(overlay) for overlay in changes.values()):
                raise InputError(
                    f"{place(key)}: is in calibration.fit, so the fitted value would replace it. "
                    "Give its first guess in `case`, or leave it out of the fit."
                )
        return case

    def instant(self, keys: Overlay | None = None) -> Case:
        """The case at its start, for a job that chooses its own steps. It need have no `time`."""
        written = merge(self.base, self.swept, keys or {})
        start = self.case(merge({} if "time" in written else {"time": {"end": 0}}, keys or {}))
        timeless = {"time": {"start": start.time.start, "end": start.time.start}, "output": {}}
        return replace(self, base=written | timeless, swept={}).case()

    def calibration(self, case: Case) -> Job | None:
        """Spin-ups and stages take the point's, since one of their own would undo their changes."""
        if not (case.calibration and case.calibration.has_observations):
            return None
        own = self.instant(self.calibrated_with)
        fitted = calibration_case(own if own.calibration == case.calibration else case)
        if case.calibration.surface_speed:
            return Job("calibrate", fitted, ranks=self.ranks, expected_steps=_GUESSED_SPEED_TRIALS)
        return Job("calibrate", fitted)

    def job(
        self, task: str, case: Case, start: Job | None, source: str = "spin_up", **more: Any
    ) -> Job:
        """A job that goes on from the last state of `start`. `more` are its other fields.

        `source` is the key to blame if their meshes differ.
        """
        if self.quantile and case.calibration and case.calibration.fit:
            more["settings"] = {"quantiles": {k: self.quantile(k) for k in case.calibration.fit}}
        job = Job(
            task, case, start=start, ranks=self.ranks, calibration=self.calibration(case), **more
        )
        if start and case.time.duration and case.time.end <= job.start_time:
            raise self.refusal(
                "case.time.end", f"must be later than the end of the spin-up, {job.start_time:g}."
            )
        if start and start.mesh_content != job.mesh_content:
            raise self.refusal(
                source,
                "must keep the geometry and the mesh. An ocean sets geometry.minimum_thickness, "
                "and a mesh from data also depends on the densities and on each `column`. "
                "Move them to `case`.",
            )
        return job

    def stability_job(self, task: str, case: Case, start: Job | None, **more: Any) -> Job:
        """A job that asks the paper's questions takes FSSA, unless the case names another."""
        if not (case.ocean or case.scheme.names_a_coupling):
            scheme = case.scheme.model_copy(update={"coupling": "fssa"})
            case = case.model_copy(update={"scheme": scheme})
        return self.job(task, case, start, **more)

    def point(self, main: Job, **others: Job | None) -> Point:
        """The row of these jobs by role, less those that are None, and of their calibration."""
        jobs = {"main": main, **others, "calibration": main.calibration}
        return Point({role: job for role, job in jobs.items() if job}, self.labels, self.swept)
