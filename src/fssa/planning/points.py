"""The points of one experiment: a row of its table each, with the jobs behind that row."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from fssa.config.case import Case
from fssa.config.contents import by_content
from fssa.config.documents import flatten, merge, nest
from fssa.config.study import (
    Accuracy,
    Evolution,
    Experiment,
    LstPrediction,
    LstSearch,
    LstTracking,
    Overlay,
    Search,
    WorkPrecision,
)
from fssa.config.validation import validate
from fssa.errors import InputError
from fssa.planning.jobs import Job, Task

# Sweeping these changes how a problem is solved, so its spin-up and reference stay the same.
_NUMERICS = ("scheme", "solver", "time", "stability", "output")
_COLUMN_NAMES = {
    "time.dt": "dt_yr",
    "time.end": "end_yr",
    "time.tolerance": "tolerance_km",
    "geometry.length": "length_km",
    "geometry.width": "width_km",
}
_TAKEN_COLUMNS = ("theta", "euler", "gain", "status", "stable", "steps", "seconds", "cells")
_SECTIONS_WITH_PLAIN_COLUMNS = ("mesh", "scheme", "boundary")


@dataclass(frozen=True)
class Point:
    columns: dict[str, Any]
    """What sets this row apart: labels, swept keys, `theta` and `euler`."""
    jobs: dict[str, Job]
    """By role: `main`, and `reference`, `extra`, `reference_extra`, `search` or `cost`."""
    labels: tuple[str, ...]
    """The columns that are the user's own words."""
    typed: dict[str, str] = field(compare=False)
    """The swept values that were written with a unit or as a date, as they were written."""

    def all_jobs(self) -> list[Job]:
        """With the jobs that they need, such as spin-ups."""
        jobs = list(self.jobs.values())
        for job in jobs:
            jobs.extend(job.needs)
        return jobs


def column_name(key: str) -> str:
    section, _, leaf = key.partition(".")
    plain = section in _SECTIONS_WITH_PLAIN_COLUMNS
    return _COLUMN_NAMES.get(key, leaf if plain else key.replace(".", "_"))


def _cell(values: dict[str, Any], key: str) -> Any:
    """A file may be given by its bare path. A list becomes text, which tables can group by."""
    value = values.get(key, values.get(f"{key}.path"))
    if not isinstance(value, list):
        return value
    return ", ".join(f"{item:.10g}" if isinstance(item, float) else str(item) for item in value)


def _typed(swept: dict[str, Any], values: dict[str, Any]) -> dict[str, str]:
    """A column whose name holds a unit is always in that unit."""

    def is_converted(key: str) -> bool:
        written, read = (v if isinstance(v, list) else [v] for v in (swept[key], values[key]))
        pairs = zip(written, read, strict=False)
        return any(isinstance(new, float) and isinstance(old, str | date) for old, new in pairs)

    keys = [key for key in swept if key in values and key not in _COLUMN_NAMES]
    return {column_name(key): str(_cell(swept, key)) for key in keys if is_converted(key)}


def _mesh_content(job: Job) -> Any:
    """Whether periodic sides change a mesh from data shows only once that is read."""
    return by_content(job.mesh_spec | {"grid": True}, job.case)


MAX_POINTS = 2000


def expand(sweep: Overlay | list[Overlay], place: Callable[[str], str]) -> list[Overlay]:
    """One nested overlay for each combination of each block. A lone value is a list of one."""
    if sweep == []:
        raise InputError(f"{place('sweep')}: is empty. List a block of keys, or leave it out.")
    blocks: list[dict[str, list[Any]]] = [
        {key: values if isinstance(values, list) else [values] for key, values in block.items()}
        for block in (sweep if isinstance(sweep, list) else [sweep])
    ]
    for block in blocks:
        for key, values in block.items():
            if not values:
                raise InputError(f"{place(f'sweep.{key}')}: is empty. List at least one value.")
    size = sum(math.prod(map(len, block.values())) for block in blocks)
    if size > MAX_POINTS:
        raise InputError(
            f"{place('sweep')}: has {size:,} points; the limit is {MAX_POINTS:,}. List fewer."
        )
    return [
        merge({}, *map(nest, block, values))
        for block in blocks
        for values in itertools.product(*block.values())
    ]


def points_of(
    experiment: Experiment, defaults: Overlay, place: Callable[[str], str]
) -> list[Point]:
    """`place` says where the user wrote a key of this experiment."""
    overlays = expand(experiment.sweep, place)
    swept = dict.fromkeys(key for overlay in overlays for key in flatten(overlay))
    keys = [key for key in swept if key.split(".")[0] in Case.model_fields]
    keys += [key for key in ("scheme.theta", "scheme.euler") if key not in keys]
    points = []
    for overlay in overlays:
        labels = overlay.pop("label", {})
        if not isinstance(labels, dict):
            raise InputError(f"{place('sweep.label')}: name the column, as in `label.domain`.")
        for name, label in flatten(labels).items():
            if not isinstance(label, str | int | float) or name in _TAKEN_COLUMNS:
                raise InputError(
                    f"{place(f'sweep.label.{name}')}: needs a free name and a plain value."
                )
        jobs = _PointJobs(experiment, merge(defaults, experiment.case), overlay, place).by_role()
        values = flatten(jobs["main"].case.model_dump(mode="json"))
        columns = flatten(labels) | {column_name(key): _cell(values, key) for key in keys}
        point = Point(columns, jobs, tuple(flatten(labels)), _typed(flatten(overlay), values))
        if point not in points:
            points.append(point)
    return points


@dataclass(frozen=True)
class _PointJobs:
    experiment: Experiment
    base: Overlay
    swept: Overlay
    place: Callable[[str], str]

    def by_role(self) -> dict[str, Job]:
        experiment = self.experiment
        start = self._side_run("spin_up", experiment.spin_up) if experiment.spin_up else None
        match experiment:
            case Evolution():
                jobs = {"main": self._job("run", self._case(self.swept), start)}
                if experiment.search:
                    jobs["search"] = self._search(experiment.search, self._problem(), start)
                return jobs
            case LstSearch():
                return {"main": self._search(experiment.search, self.swept, start)}
            case LstPrediction():
                return {"main": self._job("predict", self._case(self.swept, timeless=True), start)}
            case LstTracking():
                return self._tracking(experiment, start)
            case Accuracy() | WorkPrecision():
                return self._against_reference(experiment, start)

    def _problem(self) -> Overlay:
        return {
            key: value for key, value in self.swept.items() if key not in (*_NUMERICS, "search")
        }

    def _case(
        self,
        swept: Overlay,
        role: str = "case",
        extra: Overlay | None = None,
        timeless: bool = False,
    ) -> Case:
        def place(key: str) -> str:
            for source, keys in ((role, extra or {}), ("sweep", swept)):
                if any(f"{written}.".startswith(f"{key}.") for written in flatten(keys)):
                    return self.place(f"{source}.{key}")
            return self.place(f"case.{key}")

        data = merge(self.base, swept, extra or {})
        if timeless:
            data = {"time": {"end": 0}} | data
        case = validate(Case, data, place)
        if not timeless:
            return case
        instant = {"start": case.time.start, "end": case.time.start}
        return validate(Case, data | {"time": instant, "output": {}}, place)

    def _job(self, task: Task, case: Case, start: Job | None, **more: Any) -> Job:
        if start and case.time.duration and case.time.end <= start.case.time.end:
            cause = f"must be later than the end of the spin-up, {start.case.time.end:g}."
            raise InputError(f"{self.place('case.time.end')}: {cause}")
        job = Job(task, case, start=start, ranks=self.experiment.ranks, **more)
        if start and _mesh_content(start) != _mesh_content(job):
            raise InputError(
                f"{self.place('spin_up')}: must keep the case's geometry and mesh. "
                "Move them to `case`."
            )
        return job

    def _side_run(self, role: str, keys: Overlay, start: Job | None = None) -> Job:
        return self._job("run", self._case(self._problem(), role, keys), start)

    def _search(self, search: Search, swept: Overlay, start: Job | None) -> Job:
        changes = {"search": swept.get("search", {})}
        settings = merge({"search": search.model_dump()}, changes)["search"]
        search = validate(Search, settings, lambda key: self.place(f"sweep.search.{key}"))
        keys = {key: value for key, value in swept.items() if key != "search"}
        # The search chooses the steps, so the case needs no dt.
        extra = None if search.steps else {"time": {"dt": search.max_dt}}
        case = self._case(keys, extra=extra, timeless=bool(search.steps))
        if not search.steps and not case.time.duration:
            raise InputError(f"{self.place('search.steps')}: give it, or the case's time.end.")
        return self._job("search", case, start, settings=search.model_dump())

    def _tracking(self, experiment: LstTracking, start: Job | None) -> dict[str, Job]:
        case = self._case(self.swept)
        if case.time.dt is None or not case.time.duration:
            raise InputError(
                f"{self.place('case.time')}: needs a first dt, and an end after the start."
            )
        jobs = {"main": self._job("track", case, start, settings=experiment.tracking.model_dump())}
        if cost := experiment.cost:
            shared = self._side_run("cost.spin_up", cost.spin_up, start)
            settings = cost.model_dump(exclude={"spin_up"})
            jobs["cost"] = self._job("cost", case, shared, settings=settings, lst_from=jobs["main"])
        return jobs

    def _against_reference(
        self, experiment: Accuracy | WorkPrecision, start: Job | None
    ) -> dict[str, Job]:
        main = self._job("run", self._case(self.swept), start)
        keys = merge({"time": {"end": main.case.time.end}}, experiment.reference)
        reference = self._side_run("reference", keys, start)
        if reference.case.time.end != main.case.time.end:
            raise InputError(
                f"{self.place('reference.time.end')}: must be the end of the case. Leave it out."
            )
        footprints = [
            (
                job.case.mesh.model_dump(exclude={"nz", "element", "gls_size"}),
                _mesh_content(job)["geometry"],
            )
            for job in (main, reference)
        ]
        if footprints[0] != footprints[1]:
            raise InputError(
                f"{self.place('reference')}: must keep the case's geometry and footprint. "
                "Of the mesh, change only nz or the element."
            )
        jobs = {"main": main, "reference": reference}
        if isinstance(experiment, Accuracy) and experiment.extra_step:
            jobs |= {"extra": self._one_more(main), "reference_extra": self._one_more(reference)}
        return jobs

    def _one_more(self, run: Job) -> Job:
        time = run.case.time
        if time.dt is None or time.tolerance:
            raise InputError(
                f"{self.place('extra_step')}: needs fixed steps. Give time.dt, and no tolerance."
            )
        longer = time.model_copy(update={"end": time.end + time.dt})
        return self._job("extend", run.case.model_copy(update={"time": longer}), run)
