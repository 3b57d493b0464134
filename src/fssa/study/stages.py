"""The stages of a continuation: runs that each start from the last state of the one before."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from fssa.config.documents import merge, nest
from fssa.config.study import Continuation, Experiment, Overlay
from fssa.errors import InputError
from fssa.study.columns import pop_labels
from fssa.study.jobs import Job


class Stage(NamedTuple):
    number: int
    """From 1, as in the table and in messages."""
    labels: dict[str, Any]
    keys: Overlay


def _stage(number: int, written: Overlay, place: Callable[[str], str]) -> Stage:
    def within(key: str) -> str:
        return place(f"stages.{number}.{key}")

    keys = merge({}, *map(nest, written, written.values()))
    for section in ("geometry", "mesh"):
        if section in keys:
            raise InputError(
                f"{within(section)}: cannot change, as a stage goes on with the ice of the one "
                "before. Move it to `case` or to `sweep`."
            )
    return Stage(number, pop_labels(keys, within, "stage"), keys)


def stages_of(experiment: Experiment, place: Callable[[str], str]) -> list[Stage]:
    written = experiment.stages if isinstance(experiment, Continuation) else []
    return [_stage(number, keys, place) for number, keys in enumerate(written, start=1)]


def _without_times(job: Job) -> dict[str, Any]:
    return job.case.model_dump(mode="json", exclude={"time", "output"})


def chain_jobs(
    runs: list[Job], start: Job | None, place: Callable[[str], str]
) -> list[dict[str, Job]]:
    """Return each stage's jobs by role. `repeated` is the first earlier stage of the same case."""
    chain: list[dict[str, Job]] = []
    for number, run in enumerate(runs, start=1):
        # A first stage with no spin-up is a plain run, which other experiments may share.
        job = replace(run, settings={"stage": number} if start else {}, start=start)
        if start and start.mesh_content != job.mesh_content:
            raise InputError(
                f"{place(f'stages.{number}' if chain else 'spin_up')}: must keep the geometry and "
                "the mesh. An ocean sets geometry.minimum_thickness, and a mesh from data also "
                "depends on the densities and on each `column`. Move these to `case`."
            )
        same = [one["main"] for one in chain if _without_times(one["main"]) == _without_times(job)]
        chain.append({"main": job} | ({"repeated": same[0]} if same else {}))
        start = job
    return chain
