"""How the surface moves: one run for each point, or an ensemble."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from fssa import figures
from fssa.config.fields import Positive
from fssa.config.searches import Search
from fssa.figures.labels import as_text
from fssa.study.experiments.base import Row
from fssa.study.experiments.ensemble import Ensemble
from fssa.study.experiments.histories import History, chain_of
from fssa.study.experiments.lst_search import search_job
from fssa.study.points import Point, Variant
from fssa.study.sweeps import Overlay, Place, expand

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fssa.figures.runs import Run
    from fssa.study.results import Outcome, Results

_INSET_VERTICES = 12
"""To either side of the largest wiggle."""


class Evolution(History):
    """How does the surface move?"""

    kind: Literal["evolution"]
    search: Search | None = None
    """Also find the LST of the unswept case, and show it with the sloshing estimate."""
    inset: Positive | None = None
    """Show the wiggles of stable runs in an inset, amplified by this factor."""
    ensemble: Ensemble | None = None
    """Gives medians, and bands from 5 to 95 %."""

    def combinations(self, place: Place) -> list[Overlay]:
        return expand(self.sweep, place, runs_each=self.ensemble.members if self.ensemble else 1)

    def points(self, variant: Variant) -> list[Point]:
        variants = self.ensemble.variants(variant) if self.ensemble else [variant]
        runs = [one.job("run", one.case(), one.start) for one in variants]
        members = {f"member_{n}": run for n, run in enumerate(runs, start=1) if self.ensemble}
        search = search_job(variant.unswept, self.search) if self.search else None
        return [variant.point(runs[0], search=search, **members)]

    def table_suffixes(self, points: Sequence[Point]) -> list[str]:
        has_years = any(point.jobs["main"].case.output.annual for point in points)
        return ["", *["_annual"] * has_years, *["_members"] * bool(self.ensemble)]

    def tables(self, results: Results) -> dict[str, pd.DataFrame]:
        tables = super().tables(results)
        if any(point.main.case.get("output", {}).get("annual") for point in results.points):
            tables["_annual"] = results.long_table(_years)
        if self.ensemble:
            tables["_members"] = results.long_table(self._members)
        return tables

    def _members(self, point: Outcome) -> pd.DataFrame:
        """A row for each, with its drawn values. Its summary has its own fitted ones."""
        import pandas as pd

        rows = []
        for number, run in enumerate(point.members, start=1):
            own = point._replace(runs=dict.fromkeys({"main", "calibration"} & {*point.runs}, run))
            values = Ensemble.model_validate(self.ensemble).columns(number - 1, run.case)
            rows.append({"member": number, **values, **super().row(own), "run": run.folder.name})
        return pd.DataFrame(rows)

    def _ensemble_row(self, point: Outcome) -> Row:
        members = self._members(point).loc[:, "status":].drop(columns="t_yr")
        unstable = (members["status"] != "completed").sum()
        found = figures.spread.spread([members[k : k + 1] for k in members.index]).iloc[0]
        # The stable members alone would give a band that is too narrow.
        return (
            point.main.findings("status", "t_yr")
            | dict(found * (np.nan if unstable else 1))
            | {"members": len(members), "unstable_members": unstable}
        )

    def row(self, point: Outcome) -> Row:
        row = self._ensemble_row(point) if self.ensemble else super().row(point)
        if search := point.runs.get("search"):
            row |= search.findings("lst_yr", "sloshing_estimate_yr", "predicted_lst_yr")
        return row

    def figure(self, results: Results, table: pd.DataFrame) -> Figure:
        keys, runs = results.naming_keys(but=["end_yr"]), [point.main for point in results.points]
        keys = keys if len({*results.names(keys)}) == len(runs) else results.naming_keys()
        names, stage = results.names(keys), "median member" if self.ensemble else ""
        chains = [chain_of(name, {row: stage}, results, table) for row, name in enumerate(names)]
        has_histories = self.ensemble or all(map(_size_matters, runs))
        over_time = []
        if has_histories and any(run.has_steps for run in runs):
            looks = figures.style.lines(results.names(keys[:1]), results.names(keys[1:]))
            over_time.append(figures.histories.part(chains, looks))
        figure = self.draw(results, table, chains, over_time)
        if self.inset:
            _draw_inset(figure, runs, self.inset)
        if self.search:
            lst, estimate = map(as_text, table[["lst_yr", "sloshing_estimate_yr"]].iloc[0])
            figure.suptitle(f"LST measured: {lst} yr; by the sloshing theory: {estimate} yr")
        return figure


def _years(point: Outcome) -> pd.DataFrame:
    import pandas as pd

    members = [
        pd.DataFrame({"year": []}) if run.annual is None else run.annual for run in point.members
    ]
    return figures.spread.spread(members).astype({"year": int})


def _size_matters(run: Run) -> bool:
    """Whether its size over time is of interest: it has data, an ocean or an SMB that changes."""
    has_series = any(isinstance(value, dict) for value in run.case["mass_balance"].values())
    is_from_data = run.case["geometry"]["kind"] == "file"
    return is_from_data or has_series or run.has_ocean or run.annual is not None


def _wiggles(run: Run) -> np.ndarray:
    """The zigzag from vertex to vertex at each snapshot, as a fourth difference."""
    surfaces = [ice.surface for ice in run.snapshots.values()]
    return np.pad(np.diff(surfaces, n=4) / 16, ((0, 0), (2, 2)))


def _draw_inset(figure: Figure, runs: Sequence[Run], factor: float) -> None:
    """Amplify the largest wiggle of any stable flowline, in that run's own panel."""
    panels = {axes.get_label(): axes for axes in figure.axes}
    stable = {
        run: panels[str(row)]
        for row, run in enumerate(runs)
        if str(row) in panels and run.is_stable and run.is_flowline and len(run.x) > 4
    }
    if not stable:
        return
    run = max(stable, key=lambda run: np.abs(_wiggles(run)).max())
    wiggles = _wiggles(run)
    snapshot, vertex = divmod(int(np.abs(wiggles).argmax()), len(run.x))
    time, ice = list(run.snapshots.items())[snapshot]
    near = slice(max(vertex - _INSET_VERTICES, 0), vertex + _INSET_VERTICES + 1)
    amplified = ice.surface + (factor - 1) * wiggles[snapshot]
    inset = stable[run].inset_axes((0.13, 0.1, 0.3, 0.27))
    inset.plot(run.x[near], amplified[near], color=figures.style.colour(1), linewidth=1)
    inset.set_title(f"{time:g} yr, wiggles × {factor:g}", fontsize=7.5, pad=2)
    inset.tick_params(labelsize=7)
