"""Modelled against observed: balances by year and by height, surface speeds and a geodetic mean."""

import math
from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from fssa.figures import fitted_maps, style
from fssa.figures.labels import short_key, with_uncertainty
from fssa.figures.runs import Run

_OBSERVED, _MODELLED = "black", style.colour(0)


def _scores(run: Run, name: str) -> str:
    misfit = run.summary["calibration"]["misfits"][name]
    digits = max(0, 1 - math.floor(math.log10(max(misfit["rmse"], 1e-3))))
    rmse, bias = (f"{misfit[key]:z.{digits}f}".replace("-", "−") for key in ("rmse", "bias"))
    return f"RMSE {rmse}, bias {bias} {misfit['unit']}"


def _draw_years(axes: Axes, run: Run) -> None:
    rows, report = run.table("balance_by_year").set_index("year"), run.summary["calibration"]
    # Lines break at missing years.
    rows = rows.reindex(range(rows.index.min(), rows.index.max() + 1))
    axes.plot(rows["observed_m_we"], ".-", color=_OBSERVED, linewidth=0.7, label="observed")
    has_fit = any(key.startswith("mass_balance.") for key in report["values"])
    for name, words, is_fitted, index in (
        ("annual_balance", "fitted years" if has_fit else "modelled", True, 0),
        ("annual_balance_test", "test years", False, 1),
    ):
        if name in report["misfits"]:
            modelled = rows["modelled_m_we"].where(rows["fitted"] == is_fitted)
            axes.plot(
                modelled,
                label=f"{words}: {_scores(run, name)}",
                markersize=3.5,
                linewidth=1,
                **style.look(index),
            )
    axes.set(xlabel="Hydrological year", ylabel="Balance (m w.e./yr)")
    axes.locator_params("x", nbins=6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)


def _common_heights(rows: pd.DataFrame) -> pd.DataFrame:
    """A height that was measured in few years would show their weather, and not its own balance."""
    counts = rows.groupby("height_km")["year"].transform("size")
    common = rows[counts >= rows["year"].nunique() / 2]
    if common["height_km"].nunique() > 2:
        return common
    # The heights change from year to year, as those of stakes do.
    bands = rows["height_km"].groupby(pd.cut(rows["height_km"], 12), observed=True)
    return rows.assign(height_km=bands.transform("mean"))


def _draw_heights(axes: Axes, run: Run) -> None:
    rows = _common_heights(run.table("balance_by_height"))
    years = " to ".join(map(str, sorted({rows["year"].min(), rows["year"].max()})))
    for column, colour, line, label in (
        ("observed_m_we", _OBSERVED, ".-", f"observed, {years}"),
        ("modelled_m_we", _MODELLED, "--", f"modelled: {_scores(run, 'balance_profile')}"),
    ):
        by_height = rows.groupby("height_km")[column]
        mean, spread = by_height.mean(), by_height.std().fillna(0)
        axes.plot(mean, 1000 * mean.index, line, color=colour, linewidth=1.2, label=label)
        axes.fill_betweenx(1000 * mean.index, mean - spread, mean + spread, fc=colour, alpha=0.15)
    axes.fill_betweenx([], [], [], color="grey", alpha=0.3, label="± one standard deviation")
    axes.set(xlabel="Mean balance (m w.e./yr)", ylabel="Height (m)")


def _draw_speeds(axes: Axes, run: Run) -> None:
    rows = run.table("speeds").sort_values("x_km")
    observed, modelled = (1000 * rows[f"{name}_km_per_yr"] for name in ("observed", "modelled"))
    scores = _scores(run, "surface_speed")
    if "y_km" not in rows:
        axes.plot(rows["x_km"], observed, ".", color=_OBSERVED, label="observed")
        axes.plot(rows["x_km"], modelled, color=_MODELLED, label=f"modelled: {scores}")
        axes.set(xlabel="x (km)", ylabel="Surface speed (m/yr)", ylim=(0, None))
    else:
        axes.plot(
            observed, modelled, ".", color=_MODELLED, alpha=0.5, label=scores, rasterized=True
        )
        axes.axline((0, 0), slope=1, color=_OBSERVED, linewidth=0.7, label="equal")
        limits = (0, 1.05 * max(observed.max(), modelled.max()))
        axes.set(
            xlabel="Observed speed (m/yr)",
            ylabel="Modelled speed (m/yr)",
            xlim=limits,
            ylim=limits,
            aspect="equal",
        )


def _draw_geodetic(axes: Axes, run: Run) -> None:
    given = run.case["calibration"]["geodetic_balance"]
    observed, error = 1000 * given["value"], 1000 * given["uncertainty"]
    modelled = observed + run.summary["calibration"]["misfits"]["geodetic_balance"]["bias"]
    axes.errorbar(0, observed, error, fmt="o", color=_OBSERVED, capsize=3)
    axes.plot(1, modelled, "s", color=_MODELLED)
    axes.axhline(0, color="grey", linewidth=0.6)
    axes.set_xticks([0, 1], ["observed", "modelled"], rotation=30)
    axes.set(xlim=(-0.6, 1.6), ylabel="Geodetic balance (m w.e./yr)", box_aspect=2.5)


# By the name of the misfit. Another run may have left its files in the same folder.
_PANELS: dict[str, Callable[[Axes, Run], None]] = {
    "annual_balance": _draw_years,
    "balance_profile": _draw_heights,
    "surface_speed": _draw_speeds,
    "geodetic_balance": _draw_geodetic,
}


def parts(run: Run, heading: str = "Calibration") -> list[style.Part]:
    """The part of a figure that shows a calibration. The list is empty if the run has none."""
    report = run.summary.get("calibration", {})
    if not (names := [name for name in _PANELS if name in report.get("misfits", {})]):
        return []
    fitted = [
        f"{short_key(key)} = {with_uncertainty(one)} {one['unit']}".rstrip()
        for key, one in report["parameters"].items()
    ]
    maps = report.get("maps")
    fitted += [f"maps, with {_scores(run, 'surface_speed_test')} where kept out"] if maps else []
    title = style.wrapped(f"{heading}: {', '.join(fitted) or 'nothing is fitted'}", 10.5)
    if maps and "y_km" in run.table("speeds"):
        names.remove("surface_speed")
    of_maps = [fitted_maps.part(run, "" if names else title)] if maps else []
    # Two panels to a row, beside which the geodetic balance's narrow one fits.
    columns = 3 if names[2:] == ["geodetic_balance"] else 2
    widths = [1 if name == "geodetic_balance" else 4 for name in names[:columns]]
    rows = math.ceil(len(names) / columns)

    def draw(figure: SubFigure) -> None:
        grid = figure.add_gridspec(rows, len(widths), width_ratios=widths)
        for index, name in enumerate(names):
            axes = figure.add_subplot(grid[index])
            _PANELS[name](axes, run)
            axes.grid()
            if name != "geodetic_balance":
                # Above the panel, it hides no data.
                axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2)
        figure.suptitle(title)

    return [(3.5 * rows + 0.2 * (1 + title.count("\n")), draw)] * bool(names) + of_maps
