"""Studies of one experiment, run without Snakemake."""

from cases import MPI

from fssa.figures import style
from fssa.mesh.shapes import make_footprint
from fssa.runtime.files import write_json
from fssa.study.outputs import experiment_of, tables_of
from fssa.study.plan import plan_of_mapping
from fssa.study.results import Results
from fssa.study.tasks.dispatch import run_job


def plan(case, kind="evolution", **keys):
    return plan_of_mapping({"experiments": {"e": {"kind": kind, "case": case, **keys}}})


def finished(folder, planned):
    """Run the jobs in this process, and return the results and their table."""

    def run(job):
        for earlier in job.needs:
            run(earlier)
        out, case = folder / "runs" / job.name, job.case
        if not (out / "summary.json").exists():
            make_footprint(case.geometry, case.mesh, {}).save(folder / "mesh.npz")
            run_job(job.spec, folder / "mesh.npz", out, MPI.COMM_SELF, 1)

    for job in planned.jobs.values():
        run(job)
    write_json(manifest := folder / "plans" / "e" / "plan.json", planned.manifest("e"))
    results = Results.load(manifest)
    return results, tables_of(results)["e"]


def manifest_of(folder, runs, roles=("main",)):
    """Store an evolution `e` with a point for each of these runs, by its label."""
    points = [
        {"columns": {"name": name}, "jobs": dict.fromkeys(roles, str(run.folder))}
        for name, run in runs.items()
    ]
    keys = {"name": "e", "kind": "evolution", "labels": ["name"], "points": points}
    write_json(manifest := folder / "plans" / "e" / "plan.json", keys)
    return manifest


def figure_of(results):
    """The experiment's figure, not yet rendered."""
    with style.applied():
        return experiment_of(results).figure(results, tables_of(results)[results.name])


def panels_of(results):
    """The panels of the experiment's figure, by the label of their y axis."""
    return {axes.get_ylabel(): axes for axes in figure_of(results).axes}
