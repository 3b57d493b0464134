"""Studies of one experiment, run without Snakemake."""

import matplotlib.image
from cases import MPI

from fssa.figures import save_figure
from fssa.mesh.shapes import make_footprint
from fssa.runtime.files import write_json
from fssa.study.plan import plan_of_mapping
from fssa.study.report.runs import Experiment
from fssa.study.report.tables import tables_of
from fssa.study.tasks.dispatch import run_job


def plan(case, kind="evolution", **keys):
    return plan_of_mapping({"experiments": {"e": {"kind": kind, "case": case, **keys}}})


def finished(folder, planned):
    """Run the jobs in this process, draw the figure, and return the experiment and its table."""

    def run(job):
        for earlier in job.needs:
            run(earlier)
        out, case = folder / "runs" / job.name, job.case
        if not (out / "summary.json").exists():
            make_footprint(case.geometry, case.mesh, {}).save(folder / "mesh.npz")
            run_job(job.spec, folder / "mesh.npz", out, MPI.COMM_SELF, 1)

    for job in planned.jobs.values():
        run(job)
    write_json(manifest := folder / "plans" / "e" / "0.json", planned.manifest("e"))
    experiment = Experiment.load(manifest)
    save_figure(experiment, [], folder / "e.png")
    assert matplotlib.image.imread(folder / "e.png").std() > 0.05
    return experiment, tables_of(experiment)["e"]
