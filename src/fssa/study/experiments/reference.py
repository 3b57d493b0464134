"""What the kinds that measure an error against a reference run share."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fssa.case import Case
from fssa.config.documents import merge
from fssa.config.quantities import Length
from fssa.errors import InputError
from fssa.figures.grounding import LINE
from fssa.study.experiments.base import Experiment, Row
from fssa.study.points import Point, Variant
from fssa.study.sweeps import Overlay

if TYPE_CHECKING:
    from fssa.figures.runs import Run
    from fssa.study.results import Outcome, Results


def error_field_m(run: Run, reference: Run) -> np.ndarray:
    """|H − H*| at the run's vertices. On one mesh and without an ocean, that is |h − h*| too.

    A floating surface hides most of the error, and that of bare rock differs between meshes.
    """
    return 1000 * np.abs(run.geometry.thickening_since(reference.geometry_on(run)))


def errors(name: str, run: Run, reference: Run, margin_thickness: float | None = None) -> Row:
    """The mean and the largest error, over where the reference is thicker than the margin."""
    if not reference.is_stable:
        raise InputError(
            f"reference: went unstable ({reference.folder}). Give it a smaller time.dt."
        )
    if not run.is_stable:
        return {name: np.nan, f"largest_{name}": np.nan}
    is_within = reference.geometry_on(run).thickness > (margin_thickness or 0)
    if not is_within.any():
        raise InputError(
            f"margin_thickness: the reference is nowhere thicker than {margin_thickness:g} km. "
            "Lower it."
        )
    field, areas = error_field_m(run, reference)[is_within], run.state["areas"][is_within]
    return {name: np.average(field, weights=areas), f"largest_{name}": field.max()}


def _grounding_errors(run: Run, reference: Run) -> Row:
    """The largest over the run's steps, against the reference interpolated in time."""
    ours, theirs = run.history, reference.history
    column = LINE if run.is_flowline else "grounded_area"
    largest = (ours[column] - np.interp(ours["t_yr"], theirs["t_yr"], theirs[column])).abs().max()
    row = {"grounded_area_error": largest}
    if run.is_flowline:
        row = {"line_error_km": largest, "line_change_km": ours[LINE].iloc[-1] - ours[LINE][0]}
    return row if run.is_stable else dict.fromkeys(row, np.nan)


def error_label(results: Results) -> str:
    """For an axis of `error_m`."""
    has_ocean = all(point.main.has_ocean for point in results.points)
    return "Mean error of the thickness (m)" if has_ocean else "Mean error (m)"


def _footprint(case: Case) -> Any:
    return case.mesh.model_dump(exclude={"nz", "element", "gls_size", "follow_grounding_line"})


class AgainstReference(Experiment):
    """Each point is a run, beside a reference that the sweep's numerics do not change."""

    reference: Overlay
    """Case keys of the reference run. With another `mesh`, it has its own spin-up and fit."""
    margin_thickness: Length | None = None
    """The error is a mean over where the reference is thicker than this (km)."""

    def points(self, variant: Variant) -> list[Point]:
        run = variant.job("run", variant.case(), variant.start)
        keys = merge({"time": {"end": run.case.time.end}}, self.reference)
        case = variant.unswept.case(keys, "reference")
        has_other_layers = case.mesh.nz != run.case.mesh.nz
        own = variant
        if _footprint(case) != _footprint(run.case) or (variant.spin_up and has_other_layers):
            own = replace(variant, swept=merge(variant.swept, {"mesh": keys["mesh"]}))
        reference = own.job("run", case, own.start)
        if reference.case.time.end != run.case.time.end:
            raise variant.refusal(
                "reference.time.end", "must be the end of the case. Leave it out."
            )
        if run.mesh_content["geometry"] != reference.mesh_content["geometry"]:
            raise variant.refusal("reference", "must keep the case's geometry. Move it to `case`.")
        if run.mesh_spec.get("density_ratio") != reference.mesh_spec.get("density_ratio"):
            raise variant.refusal(
                "reference",
                "must keep the case's ocean and its densities of ice and water, with which the "
                "data's thickness is read. Move them to `case`.",
            )
        return [variant.point(run, reference=reference)]

    def row(self, point: Outcome) -> Row:
        run, reference = point.main, point.runs["reference"]
        row = {"stable": run.is_stable} | errors("error_m", run, reference, self.margin_thickness)
        is_marine = run.has_ocean and reference.has_ocean
        return row | _grounding_errors(run, reference) if is_marine else row
