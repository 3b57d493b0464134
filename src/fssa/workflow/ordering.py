"""From a checked plan to its orders."""

import json
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from fssa.config.contents import data_digest, named_files
from fssa.planning.jobs import Job, digest
from fssa.planning.sizes import size_of
from fssa.storage.code_digest import code_digest
from fssa.workflow import estimates
from fssa.workflow.failures import has_failed
from fssa.workflow.layout import Layout
from fssa.workflow.orders import Demand, Order, Schedule

_SHORT_SECONDS = 300
_Named = Iterator[tuple[str, Order]]


def schedule_of(layout: Layout, published: str) -> Schedule:
    """`published` is where the jobs will find their copy of the published values."""
    orders = dict(_simulations(layout)) | dict(_presentation(layout, published))
    targets = {name: layout.targets(name) for name in layout.plan.points}
    return Schedule(layout.path(), orders, targets, layout.users(), str(layout.plan.file))


def _data(*models: BaseModel | None) -> dict[str, str]:
    return {str(path): data_digest(path) for path in named_files(models)}


def _depth(job: Job) -> int:
    return max((1 + _depth(earlier) for earlier in job.needs), default=0)


def _simulations(layout: Layout) -> _Named:
    jobs, users = layout.plan.jobs, layout.users()
    demands = {}
    for name, job in jobs.items():
        is_guess, mesh = job.case.geometry.kind == "file", layout.mesh_file(job)
        demand = Demand(size_of(job.case), is_guess, mesh, estimates.solves(job), job.ranks)
        demands[name] = estimates.measured(demand)
    chains = estimates.chain_seconds(jobs, demands)

    sharing: dict[str, list[Job]] = {}
    for name, job in jobs.items():
        sharing.setdefault(job.mesh_name, []).append(job)
        demand, outputs = demands[name], layout.job_files(job)
        is_short = not demand.is_guess and estimates.seconds(demand) < _SHORT_SECONDS
        # A group fails as a whole, so it keeps to one experiment and takes no job that has failed.
        is_grouped = is_short and job.ranks == 1 and not has_failed(Path(layout.path()), name)
        order = Order(
            "simulate",
            [
                json.dumps(job.spec | {"first_name": job.first_name}),
                demand.mesh,
                outputs[0],
                str(job.ranks),
            ],
            [demand.mesh, *layout.job_files(*job.needs)],
            outputs,
            code_digest("simulate"),
            _data(job.case.model_copy(update={"geometry": None})),
            demand,
            priority=int(chains[name]),
            group=f"{'+'.join(users[name])[:100]}.{_depth(job)}" if is_grouped else None,
        )
        yield name, order

    for name, on_it in sharing.items():
        # The mesh is refused only if not even its lightest job could run.
        job = min(on_it, key=lambda job: (demands[job.name].size.memory_mb(), -job.ranks))
        spec = job.mesh_spec | {"mesh": job.mesh_spec["mesh"] | {"element": job.case.mesh.element}}
        order = Order(
            "mesh",
            [json.dumps(spec), layout.mesh_file(job)],
            [],
            [layout.mesh_file(job)],
            code_digest("mesh"),
            _data(job.case.geometry),
            demands[job.name],
            priority=1 + max(int(chains[job.name]) for job in on_it),
        )
        yield f"mesh-{name}", order


def _presentation(layout: Layout, published_copy: str) -> _Named:
    plan, runs = layout.plan, layout.all_runs
    values = [data_digest(Path(file)) for file in layout.published_values]
    published = [published_copy] if values else []
    for name, manifest in layout.manifest_paths.items():
        # The file is named after its content, so it needs no stamp.
        order = Order("plan", [json.dumps(plan.manifest(name)), manifest], [], [manifest], "")
        yield f"plan-{name}-{Path(manifest).stem}", order
        inputs = [manifest, *layout.runs(name)]
        for table in plan.tables(name):
            files, stamp = layout.table_files(table), code_digest("tabulate")
            yield f"table-{table}", Order("table", [manifest, files[0]], inputs, files, stamp)
        files, stamp = layout.figure_files(name), digest([code_digest("draw"), values])
        arguments = [manifest, files[0], *published]
        yield f"figure-{name}", Order("figure", arguments, inputs, files, stamp)

    inputs = [*layout.manifests, *runs]
    if published:
        files, stamp = layout.table_files("comparison"), digest([code_digest("tabulate"), values])
        arguments = [files[0], *published, *layout.manifests]
        yield "comparison", Order("comparison", arguments, inputs, files, stamp)
    heading = layout.report_heading()
    stamp = digest([code_digest("present"), heading | {"published": values}, list(plan.points)])
    arguments = [json.dumps(heading | {"published": published}), layout.report, *layout.manifests]
    files = [layout.report, layout.path("provenance.json")]
    yield "report", Order("report", arguments, [*inputs, *layout.figures], files, stamp)
    yield "publish", Order("publish", [layout.report], [*layout.targets(), layout.report], [], "")
