"""From a checked plan to the specifications of its jobs."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel

from fssa.config.contents import data_digest, named_files
from fssa.runtime.code_digest import code_digest
from fssa.study.jobs import Job, digest
from fssa.workflow.failures import has_failed
from fssa.workflow.layout import Layout
from fssa.workflow.resources import estimated_seconds, estimated_solves, measured
from fssa.workflow.specs import JobSpec, StudySpec, Workload

_SHORT_SECONDS = 300


def build_specs(
    layout: Layout, published: str | None = None, on_cluster: bool = False
) -> StudySpec:
    """`published` is the jobs' copy of the published values, named after its content."""
    jobs = {
        spec.name: spec
        for spec in (*_simulations(layout, on_cluster), *_results(layout, published))
    }
    targets = {name: layout.targets(name) for name in layout.plan.points}
    return StudySpec(str(layout.plan.file), layout.path(), jobs, targets, layout.users())


def _data(model: BaseModel) -> dict[str, str]:
    return {str(path): data_digest(path) for path in named_files(model)}


def _depth(job: Job) -> int:
    """How many simulations must run, one after the other, before this one."""
    return max((1 + _depth(earlier) for earlier in job.needs), default=0)


def _workload(layout: Layout, job: Job) -> Workload:
    is_guess, mesh = job.case.geometry.kind == "file", layout.mesh_file(job)
    workload = Workload(job.case.mesh_size, is_guess, mesh, estimated_solves(job), job.ranks)
    return measured(workload)


def _simulations(layout: Layout, on_cluster: bool) -> Iterator[JobSpec]:
    jobs = sorted(layout.plan.jobs.values(), key=_depth)
    workloads = {job.name: _workload(layout, job) for job in jobs}
    # Jobs go first if a long chain of work starts with them.
    seconds = {name: estimated_seconds(workload) for name, workload in workloads.items()}
    chains = dict(seconds)
    for job in reversed(jobs):
        for earlier in job.needs:
            chains[earlier.name] = max(
                chains[earlier.name], seconds[earlier.name] + chains[job.name]
            )

    for name in dict.fromkeys(job.mesh_name for job in jobs):
        on_it = [job for job in jobs if job.mesh_name == name]
        # The mesh is refused only if not even its lightest job could run.
        job = min(on_it, key=lambda job: (workloads[job.name].size.memory_mb(), -job.ranks))
        keys = job.mesh_spec | {"mesh": job.mesh_spec["mesh"] | {"element": job.case.mesh.element}}
        yield JobSpec(
            f"mesh-{name}",
            layout.path(),
            "mesh",
            arguments=[json.dumps(keys), layout.mesh_file(job)],
            inputs=[],
            outputs=[layout.mesh_file(job)],
            code=code_digest("mesh"),
            data=_data(job.case.geometry),
            # A login node's memory says nothing about that of the other nodes.
            workload=None if on_cluster else workloads[job.name],
            priority=1 + max(int(chains[job.name]) for job in on_it),
        )

    for job in jobs:
        workload, outputs = workloads[job.name], layout.job_files(job)
        keys = job.spec | {"first_name": job.first_name}
        spec = JobSpec(
            job.name,
            layout.path(),
            "simulate",
            arguments=[json.dumps(keys), workload.mesh, outputs[0], str(job.ranks)],
            inputs=[workload.mesh, *layout.job_files(*job.needs)],
            outputs=outputs,
            code=code_digest("simulate"),
            data=_data(job.case.model_copy(update={"geometry": None})),
            workload=workload,
            priority=int(chains[job.name]),
        )
        is_short = not workload.is_guess and seconds[job.name] < _SHORT_SECONDS
        # A group fails as a whole, so it takes no job that has failed. Groups of one depth
        # cannot wait for each other.
        if is_short and job.ranks == 1 and not has_failed(spec.log):
            spec = replace(spec, group=f"short{_depth(job) or ''}")
        yield spec


def _results(layout: Layout, published_copy: str | None) -> Iterator[JobSpec]:
    def spec(name: str, arguments: list[str], inputs: list[str], outputs: list[str]) -> JobSpec:
        step = name.partition("-")[0]
        code, settings = code_digest(step), digest(arguments)
        return JobSpec(name, layout.path(), step, arguments, inputs, outputs, code, settings)

    plan, published = layout.plan, [published_copy] if published_copy else []
    for name, manifest in layout.manifest_paths.items():
        content = json.dumps(plan.manifest(name))
        yield spec(f"plan-{name}-{Path(manifest).stem}", [content, manifest], [], [manifest])
        inputs = [manifest, *layout.runs(name)]
        for table in plan.tables(name):
            files = layout.table_files(table)
            yield spec(f"table-{table}", [manifest, files[0]], inputs, files)
        files = layout.figure_files(name)
        yield spec(f"figure-{name}", [manifest, files[0], *published], inputs, files)

    inputs = [*layout.manifests, *layout.all_runs]
    if published:
        files = layout.table_files("comparison")
        yield spec("comparison", [files[0], *published, *layout.manifests], inputs, files)
    heading = json.dumps(layout.report_heading() | {"published": published})
    arguments = [heading, layout.report, *layout.manifests]
    files = [layout.report, layout.path("provenance.json")]
    yield spec("report", arguments, [*inputs, *layout.figures], files)
    yield spec("publish", [layout.report], [*layout.targets(), layout.report], [])
