"""Exact solutions for ice that floats whole: a slab that thins, and the speed of a shelf."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fssa import figures
from fssa.case import Case
from fssa.study.theories.base import OPEN_SIDES, Theory, side

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import SubFigure

    from fssa.figures.histories import Chain
    from fssa.figures.runs import Run
    from fssa.figures.style import Part
    from fssa.study.results import Results


def _stretching(run: Run, thickness: Any) -> Any:
    """ε = A (ρg (1 − ρ/ρw) H / 4)^n, of a shelf that is free along one axis (Weertman 1957)."""
    ice = run.case["physics"]
    buoyancy = 1 - ice["density"] / run.case["ocean"]["density"]
    stress = ice["density"] * ice["gravity"] * buoyancy * thickness / 4
    return ice["rate_factor"] * stress ** ice["glen_exponent"]


class _Shelf(Theory):
    """Its figure has the runs on the exact curve, and their errors."""

    error: str
    """The column that is drawn against the time step."""
    axis_labels: tuple[str, str]

    @abstractmethod
    def curves(self, run: Run) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The positions or times, the run's values and the exact ones."""

    def exact_curve(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        """The positions or times, and the exact values."""
        return self.curves(run)[::2]

    def _require_afloat(self, run: Run, is_floating: np.ndarray) -> None:
        self.require(run.ice_mask.any(), "ice, and none is left", run)
        self.require(
            is_floating[run.ice_mask].all() or not run.is_stable,
            "ice that floats whole, and some is grounded on too high a bed",
            run,
        )

    def _draw_convergence(self, axes: Axes, results: Results, table: pd.DataFrame) -> None:
        keys = [key for key in results.naming_keys("dt_yr") if key != "dt_yr"]
        rows = table.assign(size=table[self.error].abs()).dropna(subset="dt_yr")
        figures.series.draw_curves(axes, rows, "dt_yr", "size", keys)
        if "order" in table:
            steps = rows["dt_yr"].agg(["min", "max"])
            guide = 0.7 * rows["size"].max() * steps / steps["max"]
            axes.plot(steps, guide, ":", color="grey", label="first order")
        axes.set(xlabel="Δt (yr)", ylabel="Error (%)")
        figures.series.log_scale(axes, "xy")

    def parts(self, results: Results, table: pd.DataFrame, chains: Sequence[Chain]) -> list[Part]:
        has_steps = "dt_yr" in table and table["dt_yr"].nunique() > 1
        if has_steps and len(chains) == len(table):
            # Only the longest steps can be told from the theory.
            names = results.names(results.naming_keys("dt_yr"))
            longest = table.index[table["dt_yr"] == table["dt_yr"].max()]
            chains = [chains[row]._replace(name=names[row]) for row in longest]

        def draw(figure: SubFigure) -> None:
            values, errors = figure.subplots(1, 2)
            for index, (name, stages) in enumerate(chains):
                for _, run, *_ in stages:
                    x, ours, exact = self.curves(run)
                    look = figures.style.look(index) | {"markevery": 1 + len(x) // 40}
                    values.plot(x, 1000 * ours, linestyle="", label=name or "model", **look)
                    along, curve = self.exact_curve(run)
                    values.plot(along, 1000 * curve, "k", linewidth=1, label="theory")
                    if not has_steps:
                        errors.plot(x, 100 * (ours - exact) / (exact[-1] or np.nan), **look)
            values.set(xlabel=self.axis_labels[0], ylabel=self.axis_labels[1])
            errors.set(xlabel=self.axis_labels[0], ylabel="Error (% of the last exact value)")
            errors.grid()
            if has_steps:
                # The curves of convergence stay out of the legend below the panels.
                figures.style.legend(figure)
                self._draw_convergence(errors, results, table)
                errors.legend(loc="center right")

        return [(4, draw)]


class FloatingSlab(_Shelf):
    """H = H₀ (1 + n ε₀ t)^(−1/n), with the first rate of thinning ε₀."""

    name, needs_a_flowline = "floating_slab", False
    error, axis_labels = "thickness_error_percent", ("t (yr)", "Mean thickness (m)")

    def assumptions(self, case: Case, keys: Any) -> dict[str, bool]:
        shape = keys["geometry"]
        names = ("west", "east", "south", "north") if case.is_surely_3d else ("west", "east")
        sides = {side(case, name) for name in names}
        return {
            "ice of one thickness: geometry.kind: slab, without bed_amplitude and bump_height": (
                shape["kind"] == "slab" and not (shape["bed_amplitude"] or shape["bump_height"])
            ),
            "a case without mass_balance and ocean.melt": (
                keys["mass_balance"]["kind"] == keys["ocean"]["melt"]["kind"] == "none"
            ),
            "a front and no side drag, as with boundary: {sides: free_slip, east: outflow}": (
                not sides.isdisjoint(OPEN_SIDES) and sides <= {"free_slip", *OPEN_SIDES}
            ),
        }

    def thickness(self, run: Run, times: Any) -> Any:
        """The exact one."""
        n, sides = run.case["physics"]["glen_exponent"], run.case["boundary"]
        first = np.average(run.first_geometry.thickness, weights=run.state["areas"])
        rate = _stretching(run, first)
        is_free_both_ways = not run.is_flowline and all(
            any((sides[name] or sides["sides"]) in OPEN_SIDES for name in pair)
            for pair in (("west", "east"), ("south", "north"))
        )
        if is_free_both_ways:
            # Each of the two stresses is 2/3 as large, and the effective stress √3 times that.
            rate *= 2 * (2 / 3) ** n * 3 ** ((n - 1) / 2)
        return first * (1 + n * rate * (times - run.start_time)) ** (-1 / n)

    def curves(self, run: Run) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        times, volumes = run.history[["t_yr", "volume"]].to_numpy().T
        return times, volumes / run.state["areas"].sum(), self.thickness(run, times)

    def exact_curve(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        times = np.linspace(run.start_time, run.summary["t_yr"], 200)
        return times, self.thickness(run, times)

    def measure(self, run: Run) -> dict[str, float]:
        self._require_afloat(run, run.first_geometry.is_floating)
        exact = self.thickness(run, run.summary["t_yr"])
        errors = 100 * (run.geometry.thickness / exact - 1) * (1 if run.is_stable else np.nan)
        return {
            "theory_thickness_km": exact,
            "thickness_error_percent": float(np.average(errors, weights=run.state["areas"])),
            "largest_thickness_error_percent": np.abs(errors).max(),
        }


class ShallowShelf(_Shelf):
    """u = u(x₀) + ∫ ε dx along a flowline."""

    name = "shallow_shelf"
    error, axis_labels = "largest_speed_error_percent", ("x (km)", "Surface speed (m/yr)")

    def assumptions(self, case: Case, keys: Any) -> dict[str, bool]:
        # Data that ends in floating ice has a front there by itself.
        has_front = case.geometry.kind == "file" or side(case, "east") in OPEN_SIDES
        return {"a front at the last x, as with boundary.east: outflow": has_front}

    def curves(self, run: Run) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        first, last = np.flatnonzero(run.ice_mask)[[0, -1]]
        ice = slice(first, last + 1)
        x, thickness = run.x[ice], run.geometry.thickness[ice]
        speed = run.table("surface")["ux_km_per_yr"].to_numpy()[ice]
        nodes, weights = np.polynomial.legendre.leggauss(8)
        inside = thickness[:-1, None] + np.diff(thickness)[:, None] * (nodes + 1) / 2
        gains = np.diff(x) * (_stretching(run, inside) @ weights) / 2
        return x, speed, speed[0] + np.append(0, np.cumsum(gains))

    def measure(self, run: Run) -> dict[str, float]:
        self._require_afloat(run, run.geometry.is_floating)
        _, speed, exact = self.curves(run)
        errors = 100 * (speed - exact) / (exact[-1] if exact[-1] and run.is_stable else np.nan)
        return {
            "theory_speed_m_per_yr": 1000 * exact[-1],
            "speed_error_percent": errors[-1],
            "largest_speed_error_percent": np.abs(errors).max(),
        }

    def parts(self, results: Results, table: pd.DataFrame, chains: Sequence[Chain]) -> list[Part]:
        # The runs differ too little for each to be worth a picture.
        return [*super().parts(results, table, chains), figures.glacier.panels_part(chains[-1:])]
