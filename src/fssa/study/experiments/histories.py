"""What the kinds that follow the ice over time share: a theory, their columns and their figure."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from fssa import figures
from fssa.errors import InputError
from fssa.figures.labels import describe, joined
from fssa.study.experiments.base import Experiment, Row
from fssa.study.measures import calibration_columns, run_columns
from fssa.study.points import Point
from fssa.study.sweeps import Overlay, Place
from fssa.study.theories import THEORIES, Theory

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fssa.figures.histories import Chain
    from fssa.figures.style import Part
    from fssa.study.results import Outcome, Results

_MOST_PANELS = 9
"""Of more runs, the last ice of only some is shown, but always that of the first and the last."""


def chain_of(name: str, rows: dict[int, str], results: Results, table: pd.DataFrame) -> Chain:
    """The runs of these named rows, for a figure."""
    stages = [
        figures.histories.Stage(stage, point.main, table.iloc[row], point.members)
        for row, stage in rows.items()
        if not (point := results.points[row]).main.is_skipped
    ]
    remark = "" if stages[-1].run.is_stable else "unstable"
    return figures.histories.Chain(joined(name, remark, by=": "), stages)


def _calibration_parts(results: Results) -> list[Part]:
    """The calibration with most to show, if that is more than one number. The report lists all."""
    misfits = {job: {*job.summary["calibration"]["misfits"]} for job in results.calibrations}
    job = max(misfits, key=lambda one: len(misfits[one]), default=None)
    if not job or misfits[job] == {"geodetic_balance"}:
        return []
    rows = results.calibrations[job]
    own = results.identities.iloc[rows]
    common = [key for key in results.naming_keys() if own[key].nunique() == 1]
    words = describe(results.points[rows[0]].cells, common)
    heading = joined(f"One of {len(misfits)} calibrations", words and f"({words})", by=" ")
    return figures.calibration.parts(job, heading if len(misfits) > 1 else "Calibration")


class History(Experiment):
    """Each point is a run that is shown for its own sake."""

    theory: Literal["schoof", "floating_slab", "shallow_shelf"] | None = None
    """Compare with Schoof's grounding line, a floating slab's thinning, or a free shelf's speed."""
    printed = (
        "year|member",
        "theory_.*|(thickness|speed)_error_percent|order",
        "grounding_line_km|return_gap_km",
        "lst_yr|sloshing_estimate_yr",
        "(low|high)est_change_m",
        "basal_temperature_k|melting_percent",
        "surface_speed_test_rmse_.*",
        "grounded_area|volume_above_flotation_change",
        "ice_volume|area",
        "length_km|balance_m_we|runoff_km3",
        "ice_volume_change_percent",
        "fitted_.*",
        "max_speed_m_per_yr|max_thickness_km",
        "sea_level_mm",
    )

    @property
    def _theory(self) -> Theory | None:
        return THEORIES.get(self.theory or "")

    @property
    def measures_order(self) -> bool:
        return self.theory == "floating_slab"

    def plan(self, defaults: Overlay, plugins: list[Path], place: Place) -> list[Point]:
        points = super().plan(defaults, plugins, place)
        for point in points:
            if self._theory and (lacks := self._theory.lacks(point.jobs["main"].case)):
                raise InputError(
                    f"{place('theory')}: {self.theory} needs {'; and '.join(lacks)}. "
                    "Change the case, or leave this out."
                )
        return points

    def row(self, point: Outcome) -> Row:
        job = point.runs.get("calibration")
        return (
            run_columns(point.main)
            | (self._theory.columns(point.main) if self._theory else {})
            | (calibration_columns(job) if job else {})
        )

    def table(self, results: Results) -> pd.DataFrame:
        """A slab's order of convergence is from the row with the next longer step."""
        table = super().table(results)
        if self.measures_order:
            table["order"] = results.orders(table["thickness_error_percent"].abs(), "dt_yr")
        return table

    def draw(
        self, results: Results, table: pd.DataFrame, chains: list[Chain], over_time: list[Part]
    ) -> Figure:
        """Stack `over_time` and the last ice, or else the theory's own parts, and calibrations."""
        if self._theory and (own := self._theory.parts(results, table, chains)):
            return figures.style.stacked(own + _calibration_parts(results))
        # Without histories or an ocean, runs in 3D are a test whose speeds are the result.
        is_alone = len(results.points) == 1 and not results.points[0].main.has_periodic_steps
        is_glacier = over_time or is_alone or all(one.main.has_ocean for one in results.points)
        mapped = [one for one in chains if is_glacier and not one.stages[0].run.is_flowline]
        others = [one for one in chains if not is_glacier or one.stages[0].run.is_flowline]
        last_ice = [figures.glacier.panels_part(others)] if others else []
        fits = _calibration_parts(results)
        if mapped:
            most = max(1, _MOST_PANELS // len(mapped))
            shown = [
                (stage.run, joined(one.name, stage.name))
                for one in figures.style.spread_over(mapped, _MOST_PANELS)
                # Backwards, so that a lone stage is the last.
                for stage in figures.style.spread_over(one.stages[::-1], most)[::-1]
            ]
            room = figures.style.PAGE_INCHES - sum(height for height, _ in over_time + fits)
            runs, names = zip(*shown, strict=True)
            last_ice.append(figures.glacier.maps_part(runs, names, room))
        return figures.style.stacked(over_time + last_ice + fits)
