"""A fit of maps: observed and modelled speeds, the maps, and how their smoothing was chosen."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm
from matplotlib.figure import SubFigure

from fssa.figures import series, style
from fssa.figures.maps import Field, Ground, draw_maps
from fssa.figures.runs import Run
from fssa.mesh.footprint import Footprint

_MARKER_AREA, _LARGEST_MARKER = 45_000, 25
"""In points²: that of all observations together on a square map, and that of one."""


def _maps(run: Run, fitted: Footprint) -> Iterator[Field]:
    """Each where it acts. The scale leaves out the most extreme hundredth at either end."""
    for name, about in run.summary["calibration"]["maps"].items():
        values, shown = fitted.fields[name] / about["size"], fitted.fields[f"has_{name}"]
        low, high = np.quantile(values[shown] if shown.any() else values, [0.01, 0.99])
        label = f"Fitted {name.replace('_', ' ')} ({about['unit']})".removesuffix(" ()")
        margin = max(10 * low / high, 1) ** 0.5  # A decade has two ticks.
        yield Field(label, values, "cividis", LogNorm(low / margin, high * margin), shown)


def _draw_speeds(panels: list[Axes], run: Run, ground: Ground) -> None:
    """At the observations' own points, so that their gaps show."""
    rows = run.table("speeds")
    observed, modelled = (1000 * rows[f"{name}_km_per_yr"] for name in ("observed", "modelled"))
    speeds = LogNorm(max(observed.quantile(0.02), observed.max() / 1000), observed.max(), clip=True)
    errors = modelled - observed
    scale = CenteredNorm(halfrange=errors.abs().quantile(0.99))
    fields = (
        Field("Observed speed (m/yr)", observed, "viridis", speeds),
        Field("Modelled speed (m/yr)", modelled, "viridis", speeds),
        Field("Modelled − observed (m/yr)", errors, "RdBu_r", scale),
    )
    size = np.clip(_MARKER_AREA * min(ground.aspect, 1) / len(rows), 1, _LARGEST_MARKER)
    for axes, field in zip(panels, fields, strict=True):
        draw_maps([axes], [ground], [field._replace(values=ground.ice.bed, shown=False)], "bottom")
        axes.scatter(
            rows["x_km"],
            rows["y_km"],
            size,
            field.values,
            marker="s",
            cmap=field.colours,
            norm=field.scale,
            linewidths=0,
            rasterized=True,
        )


def _draw_steps(axes: Axes, run: Run) -> None:
    rows = run.table("fit_steps")
    for index, name in enumerate(("fitted", "kept_out")):
        axes.plot(rows[name], label=name.replace("_", " "), **style.look(index))
    axes.axvline(rows.index[rows["is_better"]][-1], color="grey", linestyle=":", label="chosen")
    axes.set(xlabel="Step, from smooth to rough", ylabel="Misfit (standard errors)", ylim=(0, None))
    axes.locator_params("x", integer=True)
    axes.legend()


def part(run: Run, title: str) -> style.Part:
    """A flowline has only its lower row, as its speeds are a panel of the calibration."""
    fitted = Footprint.load(run.folder / "fitted.npz")
    ground = Ground(fitted.for_users(fitted.points), fitted.cells, fitted.geometry)
    fields, rows = list(_maps(run, fitted)), fitted.dimension

    def draw(figure: SubFigure) -> None:
        grid = figure.subplots(rows, 3 if rows == 2 else len(fields) + 1, squeeze=False)
        _draw_steps(grid[-1, -1], run)
        for axes, field in zip(grid[-1], fields, strict=False):
            if rows == 2:
                draw_maps([axes], [ground], [field], "bottom")
            else:
                axes.plot(ground.points, field.visible, color=style.colour(0))
                series.log_scale(axes, "y")
                axes.set(xlabel="x (km)", ylabel=field.label)
        if rows == 2:
            _draw_speeds(list(grid[0]), run, ground)
            grid[1, 1].set_visible(len(fields) > 1)
            figure.suptitle(title)

    return (3.2 if rows == 1 else 2 * (1.6 + 2.3 * ground.aspect)), draw
