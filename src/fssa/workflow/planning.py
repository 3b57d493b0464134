"""From a checked plan to the specifications of its jobs, and the paths of their files."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fssa.config.contents import data_digest, named_files
from fssa.runtime.code_digest import code_digest
from fssa.study.jobs import Job, digest
from fssa.study.plan import Plan
from fssa.workflow.failures import has_failed
from fssa.workflow.resources import Workload, workloads
from fssa.workflow.specs import TASK_OUTPUTS, JobSpec


@dataclass(frozen=True)
class StudySpec:
    """The study as it was planned when Snakemake started."""

    source: str
    """Its config file."""
    results: str
    """Its folder."""
    jobs: dict[str, JobSpec]
    workloads: dict[str, Workload]
    """Of the simulations."""
    targets: dict[str, list[str]]
    """The files of each experiment."""


class Planner:
    """Knows where each file of a study lies, and what it is made from."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._results = plan, f"results/{plan.name}"

    def study_spec(self) -> StudySpec:
        """Every job, with the digests of its data and code as they are now."""
        jobs = {spec.name: spec for spec in (*self._simulations(), *self._outputs())}
        failed = {name for name in self._plan.jobs if has_failed(jobs[name].log)}
        return StudySpec(
            source=str(self._plan.file),
            results=self._results,
            jobs=jobs,
            workloads=workloads(self._plan.jobs.values(), self._mesh, failed),
            targets={name: self._targets(name) for name in self._plan.points},
        )

    def _mesh(self, job: Job) -> str:
        return f"{self._results}/meshes/{job.mesh_name}.npz"

    def _runs(self, jobs: Iterable[Job]) -> list[str]:
        files = (f"{job.name}/{file}" for job in jobs for file in TASK_OUTPUTS[job.task])
        return [f"{self._results}/runs/{file}" for file in dict.fromkeys(files)]

    def _origins(self, jobs: Iterable[Job]) -> list[str]:
        """The jobs' meshes and summaries, and those of all the jobs that they descend from.

        Below a job that it reruns, Snakemake looks for no other reason to run, and an ancient input
        does not pass the rerun on. So an outdated job must depend directly on all before it.
        """
        return [
            file
            for job in jobs
            for file in (self._mesh(job), self._runs([job])[0], *self._origins(job.needs))
        ]

    def _manifest(self, experiment: str) -> str:
        return f"{self._results}/plans/{experiment}/plan.json"

    def _table(self, name: str) -> list[str]:
        return [f"{self._results}/tables/{name}.{suffix}" for suffix in ("csv", "md", "tex")]

    def _figure(self, name: str) -> list[str]:
        return [f"{self._results}/figures/{name}.{suffix}" for suffix in ("png", "pdf")]

    def _targets(self, experiment: str) -> list[str]:
        tables = [file for table in self._plan.tables(experiment) for file in self._table(table)]
        return [self._manifest(experiment), *tables, *self._figure(experiment)]

    def _sources(self, experiment: str) -> list[str]:
        """What an experiment's rows are made from."""
        jobs = [job for point in self._plan.points[experiment] for job in point.jobs.values()]
        return [self._manifest(experiment), *self._runs(jobs), *self._origins(jobs)]

    def _spec(
        self,
        step: str,
        name: str,
        output: str,
        arguments: dict[str, Any],
        inputs: Iterable[str] = (),
        data: Iterable[Path] = (),
        settings: Any = None,
    ) -> JobSpec:
        """`settings` are those that the outputs depend on, unless the job's name has them all."""
        digests, code = {str(path): data_digest(path) for path in data}, code_digest(step)
        return JobSpec(
            name,
            self._results,
            step,
            output,
            arguments,
            inputs=list(dict.fromkeys(inputs)),
            data=digests,
            code=code,
            version=digest([name, settings, sorted(set(digests.values())), code]),
        )

    def _simulations(self) -> Iterator[JobSpec]:
        for job in self._plan.jobs.values():
            mesh = self._mesh(job)
            yield self._spec(
                "mesh",
                f"mesh-{job.mesh_name}",
                mesh,
                {"keys": job.mesh_spec},
                data=named_files([job.case.geometry, job.case.refining_speeds]),
            )
            yield self._spec(
                "simulate",
                job.name,
                self._runs([job])[0],
                {"keys": job.spec, "mesh": mesh, "ranks": job.ranks},
                inputs=[mesh, *self._runs(job.needs), *self._origins(job.needs)],
                data=named_files(job.case.model_copy(update={"geometry": None})),
            )

    def _outputs(self) -> Iterator[JobSpec]:
        plan, spec = self._plan, self._spec
        values = [plan.study.compare_with] if plan.study.compare_with else []
        published = {"published": str(values[0])} if values else {}
        manifests = {name: plan.manifest(name) for name in plan.points}
        for name, manifest in manifests.items():
            path, inputs = self._manifest(name), self._sources(name)
            yield spec("plan", f"plan-{name}", path, {"manifest": manifest}, settings=manifest)
            for table in plan.tables(name):
                yield spec(
                    "table",
                    f"table-{table}",
                    self._table(table)[0],
                    {"manifest": path},
                    inputs,
                    [],
                    manifest,
                )
            png, arguments = self._figure(name)[0], {"manifest": path} | published
            yield spec("figure", f"figure-{name}", png, arguments, inputs, values, manifest)

        inputs = [file for name in manifests for file in self._sources(name)]
        settings = list(manifests.values())
        everything = {"manifests": list(map(self._manifest, manifests))} | published
        results = [file for name in manifests for file in self._targets(name)]
        if published:
            files = self._table("comparison")
            yield spec("comparison", "comparison", files[0], everything, inputs, values, settings)
            results += files
        page = f"{self._results}/report.html"
        heading = {"title": plan.title, "description": plan.study.description}
        yield spec(
            "report",
            "report",
            page,
            everything | heading,
            inputs=inputs + [self._figure(name)[0] for name in manifests],
            data=values,
            settings=[heading, settings],
        )
        yield spec("publish", "publish", page, {}, [*results, page])
