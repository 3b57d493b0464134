"""The points of one experiment: a row of its table each, with the jobs behind that row."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from fssa.config.case import Case
from fssa.config.documents import flatten, merge, nest
from fssa.config.study import (
    Accuracy,
    Continuation,
    Evolution,
    Experiment,
    LstPrediction,
    LstSearch,
    LstTracking,
    Overlay,
    PicardCount,
    Search,
    WorkPrecision,
)
from fssa.config.validation import validate
from fssa.errors import InputError
from fssa.study.calibrations import calibration_job, refuse_fitted_keys
from fssa.study.columns import cell, column_name, pop_labels, typed_cells
from fssa.study.jobs import Job, Task
from fssa.study.stages import Stage, chain_jobs, stages_of
from fssa.study.theories import refuse_unless_suited

# Sweeping these changes how a problem is solved, so its spin-up and reference stay the same.
_NUMERICS = ("scheme", "solver", "time", "stability", "output")
# These ask the paper's questions, so they take its method unless the case names another.
_OF_STABILITY = ("search", "track", "cost", "count", "predict")


@dataclass(frozen=True)
class Point:
    columns: dict[str, Any]
    """What sets this row apart: labels, swept keys, `theta` and `euler`."""
    jobs: dict[str, Job]
    """By role: `main`, `reference`, `extra`, `reference_extra`, `search`, `cost`, `repeated`
    or `calibration`."""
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
    overlays, stages = expand(experiment.sweep, place), stages_of(experiment, place)
    if len(overlays) * len(stages) > MAX_POINTS:
        raise InputError(
            f"{place('stages')}: with the sweep, make {len(overlays) * len(stages):,} runs; "
            f"the limit is {MAX_POINTS:,}. List fewer."
        )
    changes = [*overlays, *(stage.keys for stage in stages)]
    swept = dict.fromkeys(key for overlay in changes for key in flatten(overlay))
    keys = [key for key in swept if key.split(".")[0] in Case.model_fields]
    keys += [key for key in ("scheme.theta", "scheme.euler") if key not in keys]

    def point(labels: dict[str, Any], written: Overlay, jobs: dict[str, Job], **more: int) -> Point:
        case = jobs["main"].case
        if calibration := jobs["main"].calibration:
            jobs = jobs | {"calibration": calibration}
        refuse_unless_suited(getattr(experiment, "theory", None), case, place("theory"))
        values = flatten(case.model_dump(mode="json"))
        columns = labels | more | {column_name(key): cell(values, key) for key in keys}
        return Point(columns, jobs, tuple(labels), typed_cells(flatten(written), values))

    chains: list[list[Point]] = []
    for overlay in overlays:
        taken = ["stage"] if stages else []
        labels = pop_labels(overlay, lambda key: place(f"sweep.{key}"), *taken)
        planner = _PointJobs(experiment, merge(defaults, experiment.case), overlay, place)
        if stages:
            # Every row has every label, so that they all come first in the table.
            labels = labels | {n: labels.get(n) for stage in stages for n in stage.labels}
            chain = [
                point(labels | one.labels, merge(overlay, one.keys), jobs, stage=one.number)
                for one, jobs in zip(stages, planner.by_stage(stages), strict=True)
            ]
        else:
            chain = [point(labels, overlay, planner.by_role())]
        if chain not in chains:
            chains.append(chain)
    return list(itertools.chain(*chains))


@dataclass(frozen=True)
class _PointJobs:
    experiment: Experiment
    base: Overlay
    swept: Overlay
    place: Callable[[str], str]

    def _spin_up(self) -> Job | None:
        keys = self.experiment.spin_up
        return self._side_run("spin_up", keys) if keys else None

    def by_stage(self, stages: list[Stage]) -> list[dict[str, Job]]:
        cases = [self._case(self.swept, f"stages.{one.number}", one.keys) for one in stages]
        ranks = self.experiment.ranks
        runs = [Job("run", one, ranks=ranks, calibration=self._calibration(one)) for one in cases]
        return chain_jobs(runs, self._spin_up(), self.place)

    def _calibration(self, case: Case) -> Job | None:
        """Spin-ups and stages take the point's, since one of their own would undo their changes."""
        if not case.calibration:
            return None
        swept = {key: value for key, value in self.swept.items() if key != "search"}
        stages = stages_of(self.experiment, self.place)
        own = self._case(swept, "stages.1", stages[0].keys if stages else None, timeless=True)
        is_the_same = own.calibration == case.calibration
        return calibration_job(own if is_the_same else case, self.experiment.ranks)

    def by_role(self) -> dict[str, Job]:
        experiment, start = self.experiment, self._spin_up()
        assert not isinstance(experiment, Continuation)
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
            case PicardCount():
                return {"main": self._count(1 + experiment.warm_steps, start)}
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
        refuse_fitted_keys(case, {"sweep": swept, role: extra or {}}, self.place)
        if not timeless:
            return case
        instant = {"start": case.time.start, "end": case.time.start}
        return validate(Case, data | {"time": instant, "output": {}}, place)

    def _job(self, task: Task, case: Case, start: Job | None, **more: Any) -> Job:
        if start and case.time.duration and case.time.end <= start.case.time.end:
            cause = f"must be later than the end of the spin-up, {start.case.time.end:g}."
            raise InputError(f"{self.place('case.time.end')}: {cause}")
        if task in _OF_STABILITY and not (case.ocean or case.scheme.names_a_coupling):
            scheme = case.scheme.model_copy(update={"coupling": "fssa"})
            case = case.model_copy(update={"scheme": scheme})
        more |= {"ranks": self.experiment.ranks, "calibration": self._calibration(case)}
        job = Job(task, case, start=start, **more)
        if start and start.mesh_content != job.mesh_content:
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

    def _count(self, steps: int, start: Job | None) -> Job:
        def until(end: Any) -> Case:
            return self._case(
                self.swept, extra={"solver": {"method": "picard"}, "time": {"end": end}}
            )

        # The end follows from the step, whose unit is read only as part of a whole case.
        written = flatten(merge(self.base, self.swept))
        time = until(written.get("time.start", 0)).time
        if time.dt is None or time.tolerance or time.final_dt or time.final_theta is not None:
            raise InputError(
                f"{self.place('case.time')}: needs fixed steps. Give time.dt, and no tolerance, "
                "final_dt or final_theta."
            )
        first = start.case.time.end if start else time.start
        return self._job("count", until(first + steps * time.dt), start)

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
                job.mesh_content["geometry"],
            )
            for job in (main, reference)
        ]
        if footprints[0] != footprints[1]:
            raise InputError(
                f"{self.place('reference')}: must keep the case's geometry and footprint. "
                "Of the mesh, change only nz or the element."
            )
        if main.mesh_spec.get("density_ratio") != reference.mesh_spec.get("density_ratio"):
            raise InputError(
                f"{self.place('reference')}: must keep the case's ocean and its densities of ice "
                "and water, with which the data's thickness is read. Move them to `case`."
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
