"""The work behind each rule.

Each step imports only what it needs, which keeps the many small jobs quick to start.
"""

import json
import sys
from pathlib import Path

from fssa.runtime.console import execute
from fssa.runtime.files import write_json
from fssa.runtime.parallel import world
from fssa.workflow.failures import FINISHED


def mesh(spec: str, output: str) -> None:
    from pydantic import TypeAdapter

    from fssa.config.geometry import Geometry, Mesh
    from fssa.mesh.shapes import make_footprint

    given = json.loads(spec)
    geometry: Geometry = TypeAdapter(Geometry).validate_python(given["geometry"])
    footprint = make_footprint(
        geometry,
        Mesh(**given["mesh"]),
        given["columns"],
        "grid" in given,
        given.get("density_ratio"),
    )
    footprint.save(Path(output))


def simulate(spec: str, mesh: str, summary: str, ranks: str) -> None:
    comm = world()
    from fssa.study.tasks.dispatch import run_job

    run_job(json.loads(spec), Path(mesh), Path(summary).parent, comm, int(ranks))


def plan(manifest: str, output: str) -> None:
    for older in Path(output).parent.glob("*.json"):
        older.unlink()
    write_json(Path(output), json.loads(manifest))


def table(manifest: str, output: str) -> None:
    from fssa.study.report.formats import write_table
    from fssa.study.report.runs import Experiment
    from fssa.study.report.tables import tables_of

    write_table(tables_of(Experiment.load(Path(manifest)))[Path(output).stem], Path(output))


def figure(manifest: str, output: str, published: str | None = None) -> None:
    from fssa.figures import save_figure
    from fssa.study.report.comparison import compare
    from fssa.study.report.runs import Experiment

    experiment = Experiment.load(Path(manifest))
    save_figure(
        experiment, compare([experiment], Path(published)) if published else [], Path(output)
    )


def comparison(output: str, published: str, *manifests: str) -> None:
    from fssa.study.report.comparison import compare, comparison_table
    from fssa.study.report.formats import write_table
    from fssa.study.report.runs import Experiment

    experiments = [Experiment.load(Path(manifest)) for manifest in manifests]
    write_table(comparison_table(compare(experiments, Path(published))), Path(output))


def report(heading: str, output: str, *manifests: str) -> None:
    from fssa.study.report.page import write_report
    from fssa.study.report.runs import Experiment

    experiments = [Experiment.load(Path(manifest)) for manifest in manifests]
    write_report(Path(output), experiments, **json.loads(heading))


def publish(page: str) -> None:
    from fssa.study.report.publishing import publish_study

    publish_study(Path(page).parent)


# The rules of release 28ebe24 run this module.
if __name__ == "__main__":
    status = execute(lambda: globals()[sys.argv[1]](*sys.argv[2:]))
    if status == 0:
        print(FINISHED)
    sys.exit(status)
