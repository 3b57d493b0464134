"""The work behind each rule. Each step imports only what it needs, so small jobs start quickly."""

from pathlib import Path
from typing import Any

from fssa.runtime.files import write_json
from fssa.runtime.parallel import world


def mesh(output: Path, keys: dict[str, Any]) -> None:
    """`keys` are a job's `mesh_spec`."""
    from pydantic import TypeAdapter

    from fssa.config.calibration import SurfaceSpeed
    from fssa.config.geometry import Geometry, Mesh
    from fssa.mesh.shapes import make_footprint

    geometry: Geometry = TypeAdapter(Geometry).validate_python(keys["geometry"])
    make_footprint(
        geometry,
        Mesh(**keys["mesh"]),
        keys["columns"],
        "grid" in keys,
        keys.get("density_ratio"),
        is_cut="is_cut" in keys,
        speeds=SurfaceSpeed(**keys["speeds"]) if "speeds" in keys else None,
    ).save(output)


def simulate(summary: Path, keys: dict[str, Any], mesh: str, ranks: int) -> None:
    """`keys` are a job's `spec`."""
    comm = world()
    from fssa.study.tasks.dispatch import run_job

    run_job(keys, Path(mesh), summary.parent, comm, ranks)


def plan(output: Path, manifest: dict[str, Any]) -> None:
    write_json(output, manifest)


def table(csv: Path, manifest: str) -> None:
    from fssa.study.outputs import write_table

    write_table(Path(manifest), csv)


def figure(png: Path, manifest: str, published: str | None = None) -> None:
    from fssa.study.outputs import write_figure

    write_figure(Path(manifest), png, Path(published) if published else None)


def comparison(csv: Path, manifests: list[str], published: str) -> None:
    from fssa.study.outputs import write_comparison

    write_comparison(list(map(Path, manifests)), Path(published), csv)


def report(
    page: Path, manifests: list[str], title: str, description: str, published: str | None = None
) -> None:
    from fssa.study.outputs import write_report

    write_report(
        list(map(Path, manifests)), page, title, description, Path(published) if published else None
    )


def publish(page: Path) -> None:
    from fssa.study.report.publishing import publish_study

    publish_study(page.parent)
