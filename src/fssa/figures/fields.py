"""The fields of a run, each in one panel: a curve on a flowline, or else a map."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize

from fssa.figures import maps, sections, style
from fssa.figures.labels import joined
from fssa.figures.maps import Field, Ground
from fssa.figures.runs import Run


def thickness(run: Run) -> Field:
    values = 1000 * run.geometry.thickness
    return Field("Thickness (m)", values, maps.ICE, Normalize(0), run.ice_mask)


def thickness_change(run: Run) -> Field:
    change = 1000 * (run.geometry.thickness - run.first_geometry.thickness)
    return Field(
        "Change in thickness (m)",
        change,
        "RdBu",
        CenteredNorm(),
        shown=run.first_ice_mask | run.ice_mask,
    )


def surface_change(run: Run) -> Field:
    return Field("Change of the surface (m)", 1000 * run.surface_change, "RdBu", CenteredNorm())


def speed(run: Run) -> Field:
    # The middle of viridis would pass for the sea.
    colours = "plasma" if run.has_ocean else "viridis"
    # A tile without a margin may differ only by a few per cent.
    scale = Normalize(None if run.ice_mask.all() and not run.has_ocean else 0)
    values = 1000 * run.state["speed"][:, -1]
    # An ice sheet's outlets would hide all other ice.
    if run.has_ocean and values.max() > 50 * np.median(values) > 0 and not run.is_flowline:
        scale = LogNorm(values.max() / 1000, clip=True)
    return Field("Surface speed (m/yr)", values, colours, scale, run.ice_mask)


def basal_cold(run: Run) -> Field:
    below = run.state["basal_melting_point"] - run.state["temperature"][:, 0]
    return Field("Base below melting (K)", below, "magma_r", Normalize(), run.ice_mask)


def error(run: Run, error_m: np.ndarray) -> Field:
    """On a linear scale, the margin's errors would hide all others on a map."""
    peak, label = error_m.max() or 1, "|H − H*| (m)" if run.has_ocean else "|h − h*| (m)"
    values = error_m if run.is_flowline else np.maximum(error_m, peak / 1000)
    return Field(label, values, "magma_r", LogNorm(peak / 1000, peak))


def draw_field(axes: Axes, run: Run, field: Field) -> None:
    if run.is_flowline:
        axes.plot(run.x, field.visible, color=style.colour(0), linewidth=1.2)
        axes.set(xlabel="x (km)", ylabel=field.label, xlim=run.x[[0, -1]])
    else:
        maps.draw_maps([axes], [Ground.of(run)], [field])


def draw_speed(axes: Axes, run: Run) -> None:
    """Map the surface's speed, or colour a flowline's whole section by its speed."""
    if not run.is_flowline:
        draw_field(axes, run, speed(run))
        maps.draw_outlines(axes, run)
        return
    ice, values = run.geometry, 1000 * run.state["speed"]
    sections.draw_section(axes, run.x, ice, run.ice_mask)
    z = np.linspace(
        ice.base, np.where(run.ice_mask, ice.surface, ice.base), values.shape[1], axis=1
    )
    image = axes.pcolormesh(
        np.broadcast_to(run.x[:, None], z.shape),
        z,
        values,
        cmap=speed(run).colours,
        # The minimum layer on open water may be faster than any ice.
        clim=(0, values[run.ice_mask].max(initial=0) or 1),
        shading="gouraud",
        rasterized=True,
    )
    axes.figure.colorbar(image, ax=axes, label="Speed (m/yr)")


def draw_mode(axes: Axes, run: Run, name: str = "") -> None:
    """Draw the first unstable mode of a prediction."""
    mode = Field("First unstable mode (relative)", run.state["mode"], "RdBu", CenteredNorm())
    draw_field(axes, run, mode)
    lst = run.summary["predicted_lst_yr"]
    result = f"Predicted LST without FSSA: {lst:.3g} yr" if lst else "No mode decays"
    axes.set_title(joined(name, result, by="\n"))


@style.applied()
def save_mode_figure(folder: Path) -> None:
    """Write mode.png into the folder of a prediction."""
    figure, (axes,) = style.panels(1, height=4.5)
    draw_mode(axes, Run(folder))
    style.save(figure, folder / "mode.png")
