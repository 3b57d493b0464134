"""`fssa check`: how a case or a study is read, and what its data holds."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np

from fssa.config.case import Case
from fssa.config.documents import is_study, read_document
from fssa.config.first_surface import calibration_case
from fssa.config.validation import load_case
from fssa.errors import InputError
from fssa.laws.first_sea import floated, with_open_sides
from fssa.laws.from_files.friction import with_friction_map
from fssa.laws.from_files.observed_speed import observed_speed
from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.laws.review import forcing_warnings
from fssa.laws.temperature import SurfaceTemperature
from fssa.mesh.columns import Columns
from fssa.mesh.footprint import Footprint
from fssa.runtime.limits import Machine, excess
from fssa.simulation.calibration.balances import Balances
from fssa.simulation.default_sea import footprint_of_case, with_default_sea
from fssa.simulation.marine_warnings import start_warnings
from fssa.stepping.surface.marine import MarineIce
from fssa.study.plan import load_plan

logger = logging.getLogger(__name__)

_FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg")
_MOST_PANELS = 6
# A larger mesh of a built-in shape is slow to make, and has nothing to show.
_MOST_CELLS_TO_MAKE = 3_000_000


@cache
def _warn_once(sentence: str) -> None:
    logger.warning("Warning: %s", sentence)


def _geometry(case: Case, footprint: Footprint) -> Iterator[tuple[str, str]]:
    survey, areas, bed = footprint.survey, footprint.vertex_areas, footprint.bed
    volume_unit, area_unit = ("km³", "km²") if footprint.dimension == 2 else ("km²", "km")
    if survey and survey.crs_name:
        yield "system", survey.crs_name
    positions = (footprint.points + footprint.origin).T
    spans = [
        f"{axis} from {along.min():.3f} to {along.max():.3f} km"
        for axis, along in zip("xy", positions, strict=False)
    ]
    remark = ", along the centreline" if survey and survey.centreline else ""
    yield "extent", ", ".join(spans) + remark
    ice, is_covered = floated(case, footprint), footprint.has_ice(case.geometry)
    thickness = ice.thickness
    heights = f"bed from {1000 * bed.min():.0f} m, surface to {1000 * ice.surface.max():.0f} m"
    yield "heights", f"{heights}, ice up to {1000 * thickness.max():.0f} m thick"
    volume = f"{areas @ thickness:.4g} {volume_unit}"
    if survey:
        volume = f"{survey.volume:.4g} {volume_unit} in the data; {volume} with the minimum layer"
    yield "volume", volume
    area = f"{areas @ is_covered:.4g} {area_unit} of ice on a mesh of {areas.sum():.4g} {area_unit}"
    if survey and survey.outline_area:
        area = f"{survey.outline_area:.4g} {area_unit} in the outline; {area}"
    yield "area", area
    if ice.sea:
        floating, grounded = (
            areas @ (is_covered & one) for one in (ice.is_floating, ~ice.is_floating)
        )
        split = (
            f"{grounded:.4g} {area_unit} of ice grounded and {floating:.4g} {area_unit} floating"
        )
        yield "ocean", f"{split}, with the sea at {1000 * ice.sea.level:g} m"
    balance, time = SurfaceMassBalance(case, footprint), case.time
    if case.mass_balance.kind != "none" and is_covered.any():
        means = [
            1000 * np.average(balance.annual(ice.surface, t), weights=areas * is_covered)
            for t in (time.start, time.end)
        ]
        later = "" if np.isclose(*means) else f", and {means[1]:.3g} at t = {time.end:g}"
        later += ", before calibration" if case.calibration and case.calibration.fit else ""
        yield "balance", f"{means[0]:.3g} m/yr of ice over this glacier{later}"
    if balance.temperature_index and balance.temperature_index.climate.description:
        yield "climate", balance.temperature_index.climate.description
    if case.calibration and (case.calibration.annual_balance or case.calibration.balance_profile):
        yield "years", str(Balances(calibration_case(case), footprint).year)


def _findings(case: Case, footprint: Footprint | None) -> dict[str, str]:
    size = case.size_on(footprint.cells.shape) if footprint else case.mesh_size
    facts = list(_geometry(case, footprint)) if footprint else []
    facts += [
        ("cells", f"{size.cells:,.0f} in {size.layers} layers"),
        ("memory", f"about {size.memory_mb():,.0f} MB on one rank"),
    ]
    if cause := excess(size, Machine.here()):
        logger.warning("Warning: mesh %s", cause)
    return dict(facts)


@contextmanager
def _naming(file: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _fit(file: Path, case: Case, footprint: Footprint) -> None:
    """Refuses sides and forcing that do not suit the footprint."""
    with _naming(file):
        columns = Columns(with_open_sides(case, footprint), case.mesh.nz, case.boundary)
        air = None if case.temperature.kind == "none" else SurfaceTemperature(case, footprint)
        for warning in forcing_warnings(case, footprint, SurfaceMassBalance(case, footprint), air):
            _warn_once(warning)
        if case.ocean:
            marine = MarineIce(case, columns)
            first = marine.geometry(footprint.geometry.thickness, case.time.start)
            for warning in (*marine.forcing.warnings, *start_warnings(marine, footprint, first)):
                _warn_once(warning)
        with_friction_map(case, footprint)
        for warning in _observation_warnings(case, footprint):
            _warn_once(warning)


def _observation_warnings(case: Case, footprint: Footprint) -> Iterator[str]:
    if case.calibration and case.calibration.has_balances:
        yield from Balances(calibration_case(case), footprint).warnings
    if case.calibration and case.calibration.surface_speed:
        yield from observed_speed(case.calibration.surface_speed, case, footprint).warnings


def _meshed(file: Path, case: Case) -> tuple[Case, Footprint | None]:
    if not case.data_files and case.estimated_cells > _MOST_CELLS_TO_MAKE:
        return case, None
    with _naming(file):
        case, footprint = with_default_sea(case, footprint_of_case(case))
    _fit(file, case, footprint)
    return case, footprint


def _draw(figure: Path, meshes: dict[str, tuple[Case, Footprint | None]]) -> None:
    from fssa.figures.glacier import save_geometry_figure

    geometries = {
        title: (one, floated(case, one), case.geometry.minimum_thickness)
        for title, (case, one) in list(meshes.items())[:_MOST_PANELS]
        if one
    }
    if not geometries:
        raise InputError("--figure: the mesh is too large to draw. Try a coarser one.")
    save_geometry_figure(figure, geometries)
    logger.info("Drawn in %s.", figure)


def _check_study(file: Path, is_drawn: bool) -> dict[str, tuple[Case, Footprint | None]]:
    plan = load_plan([file])
    for name, points in plan.points.items():
        print(f"{name}: {len(points)} points")
    print(f"{len(plan.jobs)} simulation jobs, into results/{plan.name}", flush=True)
    meshes: dict[str, tuple[Case, Footprint | None]] = {}
    for job in plan.jobs.values():
        if job.mesh_name not in meshes and (job.case.data_files or is_drawn):
            print(f"# mesh {job.mesh_name}", flush=True)
            meshes[job.mesh_name] = _meshed(file, job.case)
            for name, text in _findings(*meshes[job.mesh_name]).items():
                print(f"# {name + ':':9}{text}", flush=True)
        elif job.mesh_name in meshes and (footprint := meshes[job.mesh_name][1]):
            sea = meshes[job.mesh_name][0].ocean if job.case.ocean is None else job.case.ocean
            _fit(file, job.case.model_copy(update={"ocean": sea}), footprint)
        for warning in job.case.warnings:
            _warn_once(warning)
    return meshes


def check(file: Path, figure: Path | None = None) -> None:
    _warn_once.cache_clear()
    if figure and figure.suffix.lower() not in _FIGURE_SUFFIXES:
        raise InputError(f"--figure: {figure} should end in {', '.join(_FIGURE_SUFFIXES)}.")
    if is_study(read_document(file)):
        meshes = _check_study(file, bool(figure))
    else:
        case = load_case(file)
        case, footprint = _meshed(file, case)
        meshes = {file.name: (case, footprint)}
        # Programs read this as JSON, and as a case.
        keys = case.model_dump(mode="json") | {"notes": _findings(*meshes[file.name])}
        print(json.dumps(keys, indent=2, ensure_ascii=False), flush=True)
        for warning in case.warnings:
            _warn_once(warning)
    if figure:
        _draw(figure, meshes)
