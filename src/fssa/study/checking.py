"""`fssa check`: how a case or a study is read, and what its data holds."""

import json
import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fssa.case import Case, load_case
from fssa.config.documents import is_study, read_document
from fssa.errors import InputError
from fssa.figures.labels import joined
from fssa.forcing.initial_sea import floated
from fssa.mesh.footprint import Footprint, Survey
from fssa.mesh.observed_speed import observed_speed
from fssa.physics.state import State
from fssa.runtime.limits import Machine, why_too_large
from fssa.simulation.calibration.balances import Balances
from fssa.simulation.calibration.first_surface import calibration_case
from fssa.simulation.default_sea import footprint_of_case, with_default_sea
from fssa.simulation.glacier import Glacier
from fssa.simulation.input_checks import WarningLog, naming
from fssa.study.plan import load_plan

logger = logging.getLogger(__name__)

_FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg")
_MOST_PANELS = 6
_MOST_CELLS_TO_MAKE = 3_000_000
"""A larger mesh of a built-in shape is slow to make, and has nothing to show."""

_Meshed = tuple[Case, Footprint | None]


def check(file: Path, figure: Path | None = None) -> None:
    """Print a case as JSON, or a study's size, with what their data holds. `figure` draws that."""
    if figure and figure.suffix.lower() not in _FIGURE_SUFFIXES:
        raise InputError(f"--figure: {figure} should end in {', '.join(_FIGURE_SUFFIXES)}.")
    if is_study(read_document(file)):
        meshes = _check_study(file, bool(figure))
    else:
        (case, footprint), notes = _check_case(file, load_case(file), WarningLog())
        meshes = {file.name: (case, footprint)}
        # Programs read this as JSON, and as a case.
        keys = case.model_dump(mode="json") | {"notes": notes}
        print(json.dumps(keys, indent=2, ensure_ascii=False), flush=True)
    if figure:
        _draw(figure, meshes)


def _check_study(file: Path, is_drawn: bool) -> dict[str, _Meshed]:
    """Make each mesh of data once, and check every job's case on it."""
    plan, log, meshes = load_plan([file]), WarningLog(), dict[str, _Meshed]()
    for name, points in plan.points.items():
        print(f"{name}: {len(points)} points")
    print(f"{len(plan.jobs)} simulation jobs, into results/{plan.name}", flush=True)
    for job in plan.jobs.values():
        log.add(*job.case.warnings)
        if job.mesh_name in meshes:
            first, footprint = meshes[job.mesh_name]
            sea = first.ocean if job.case.ocean is None else job.case.ocean
            _check_case(file, job.case.model_copy(update={"ocean": sea}), log, footprint)
        elif job.case.data_files or is_drawn:
            print(f"# mesh {job.mesh_name}", flush=True)
            meshes[job.mesh_name], notes = _check_case(file, job.case, log)
            for name, text in notes.items():
                print(f"# {name + ':':9}{text}", flush=True)
    return meshes


def _check_case(
    file: Path, case: Case, log: WarningLog, footprint: Footprint | None = None
) -> tuple[_Meshed, dict[str, str]]:
    """Set the case up as a run would, short of its solvers. Return it, and the notes on it."""
    log.add(*case.warnings)
    with naming(file):
        if not footprint and (case.data_files or case.estimated_cells <= _MOST_CELLS_TO_MAKE):
            case, footprint = with_default_sea(case, footprint_of_case(case))
            log.add(*footprint.warnings)
        notes = {}
        if footprint:
            notes = dict(_geometry(case, footprint)) | dict(_forcing(Glacier(case, footprint), log))
    size = case.size_on(footprint.cells.shape) if footprint else case.mesh_size
    bound = "up to " if footprint and size.cells > footprint.cells.size * size.layers else ""
    if cause := why_too_large(size, Machine.here()):
        log.add(f"mesh {cause}")
    return (case, footprint), notes | {
        "cells": f"{bound}{size.cells:,.0f} in {size.layers} layers",
        "memory": f"about {size.memory_mb():,.0f} MB on one rank",
    }


def _geometry(case: Case, footprint: Footprint) -> Iterator[tuple[str, str]]:
    survey, areas, bed = footprint.survey or Survey(), footprint.vertex_areas, footprint.bed
    volume_unit, unit = ("km³", "km²") if footprint.dimension == 2 else ("km²", "km")
    if survey.crs_name:
        own = "the files' polar stereographic, with the true areas of " if survey.is_polar else ""
        yield "system", own + survey.crs_name
    spans = [
        f"{axis} from {along.min():.3f} to {along.max():.3f} km"
        for axis, along in zip("xy", footprint.for_users(footprint.points).T, strict=False)
    ]
    yield "extent", joined(*spans, "along the centreline" if survey.centreline else "")
    ice, is_covered = floated(case, footprint), footprint.has_ice(case.geometry)
    heights = f"bed from {1000 * bed.min():.0f} m, surface to {1000 * ice.surface.max():.0f} m"
    yield "heights", f"{heights}, ice up to {1000 * ice.thickness.max():.0f} m thick"
    volume = f"{areas @ ice.thickness:.4g} {volume_unit}"
    if footprint.survey:
        volume = f"{survey.volume:.4g} {volume_unit} in the data; {volume} with the minimum layer"
    yield "volume", volume
    yield (
        "area",
        joined(
            f"{survey.outline_area:.4g} {unit} in the outline" if survey.outline_area else "",
            f"{areas @ is_covered:.4g} {unit} of ice on a mesh of {areas.sum():.4g} {unit}",
            by="; ",
        ),
    )
    if ice.sea:
        yield (
            "ocean",
            f"{areas @ (is_covered & ~ice.is_floating):.4g} {unit} of ice grounded and "
            f"{areas @ (is_covered & ice.is_floating):.4g} {unit} floating, "
            f"with the sea at {1000 * ice.sea.level:g} m",
        )


def _forcing(glacier: Glacier, log: WarningLog) -> Iterator[tuple[str, str]]:
    """The notes on the forcing and the observations. Their warnings go to the `log`."""
    case, footprint, balance = glacier.case, glacier.footprint, glacier.balance
    time, calibration = case.time, case.calibration
    log.add(*glacier.input_warnings(State.at(time.start, footprint.geometry)))
    areas = footprint.vertex_areas * footprint.has_ice(case.geometry)
    if case.mass_balance.kind != "none" and areas.any():
        surface = floated(case, footprint).surface
        first, last = (
            1000 * np.average(balance.annual(surface, t), weights=areas)
            for t in (time.start, time.end)
        )
        yield (
            "balance",
            joined(
                f"{first:.3g} m/yr of ice over this glacier",
                "" if np.isclose(first, last) else f"and {last:.3g} at t = {time.end:g}",
                "before calibration" if calibration and calibration.fit else "",
            ),
        )
    if balance.temperature_index and balance.temperature_index.climate.description:
        yield "climate", balance.temperature_index.climate.description
    if calibration and calibration.has_balances:
        observed = Balances(calibration_case(case), footprint)
        log.add(*observed.warnings)
        if calibration.annual_balance or calibration.balance_profile:
            yield "years", str(observed.year)
    if calibration and calibration.fit_maps:
        # It loads PETSc.
        from fssa.simulation.calibration.observed_flow import checked_observations

        log.add(*checked_observations(glacier)[0].warnings)
    elif calibration and calibration.surface_speed:
        log.add(*observed_speed(calibration.surface_speed, case.geometry, footprint).warnings)


def _draw(figure: Path, meshes: dict[str, _Meshed]) -> None:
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
