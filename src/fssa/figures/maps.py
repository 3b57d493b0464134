"""The one layout of maps: a field on the ice, over the sea and a hillshade of the bare rock."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import (
    Colormap,
    LightSource,
    LinearSegmentedColormap,
    ListedColormap,
    LogNorm,
    Normalize,
)
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator
from matplotlib.tri import Triangulation

from fssa.figures import style
from fssa.figures.grounding import line_segments
from fssa.figures.runs import Run
from fssa.physics.geometry import IceGeometry

_PIXELS = 500
_STRIP_RATIO = 4
"""With an ocean, a map that is this many times longer than wide is stretched across."""
_ROCK = LinearSegmentedColormap.from_list("rock", ["#6b5f52", "#d9cfc2"])
ICE = LinearSegmentedColormap.from_list("ice", colormaps["Blues"](np.linspace(0.08, 1, 32)))


class Field(NamedTuple):
    """A quantity on the vertices, and how to colour it."""

    label: str
    values: np.ndarray
    colours: Colormap | str
    scale: Normalize
    """A limit that it leaves open is taken from the values."""
    shown: np.ndarray | bool = True
    """The vertices that are coloured. The rock or the sea shows at the others."""

    @property
    def visible(self) -> np.ndarray:
        """The values, with NaN where they are not shown."""
        return np.where(self.shown, self.values, np.nan)


class Ground(NamedTuple):
    """A footprint with its bed and ice, seen from above."""

    points: np.ndarray
    cells: np.ndarray
    ice: IceGeometry

    @classmethod
    def of(cls, run: Run) -> "Ground":
        return cls(
            run.state.get("users_points", run.state["points"]), run.state["cells"], run.geometry
        )

    @property
    def is_strip(self) -> bool:
        """Whether its map is stretched across."""
        length, *width = np.ptp(self.points, axis=0)
        return bool(self.ice.sea and width and length > _STRIP_RATIO * width[0])

    @property
    def aspect(self) -> float:
        """The height of its panel over the width."""
        length, width = np.ptp(self.points, axis=0)
        return float(np.clip(width / length, 0.4, 1.6))

    @property
    def mesh(self) -> Triangulation:
        return Triangulation(self.points[:, 0], self.points[:, 1], self.cells)

    def _hillshade(self) -> np.ndarray:
        # Slopes that are averaged onto the vertices keep the triangles from showing.
        corners, slopes = self.cells.ravel(), self.mesh.calculate_plane_coefficients(self.ice.bed)
        counts = np.bincount(corners)
        normals = np.column_stack(
            [-np.bincount(corners, along.repeat(3)) / counts for along in slopes.T[:2]]
            + [np.ones(len(counts))]
        )
        return np.asarray(normals @ LightSource().direction / np.linalg.norm(normals, axis=1))

    def draw(self, axes: Axes, field: Field) -> None:
        """Draw the rock, the sea and the field, each where its mask is over a half."""
        mesh, (west, south), (east, north) = self.mesh, self.points.min(0), self.points.max(0)
        sides = ((west, east, _PIXELS), (south, north, int(_PIXELS * self.aspect)))
        x, y = np.meshgrid(*(np.linspace(low, high, 2 * n + 1)[1::2] for low, high, n in sides))
        # Finding each pixel's triangle is the slow part, so all layers share it.
        cell = np.asarray(mesh.get_trifinder()(x, y))

        def pixels(values: np.ndarray | bool) -> np.ndarray:
            a, b, c = mesh.calculate_plane_coefficients(np.full(len(mesh.x), values, float)).T
            return np.asarray(a[cell] * x + b[cell] * y + c[cell])

        rock = Field("", self._hillshade(), _ROCK, Normalize(0, 1))
        sea = Field("", self.ice.bed, ListedColormap([style.SEA]), rock.scale, self.ice.is_floating)
        for layer in (rock, sea, field) if self.ice.sea else (rock, field):
            axes.imshow(
                np.ma.masked_where((cell < 0) | (pixels(layer.shown) < 0.5), pixels(layer.values)),
                layer.colours,
                layer.scale,
                origin="lower",
                extent=(west, east, south, north),
            )
        axes.set(xlabel="x (km)", ylabel="y (km)", aspect="auto" if self.is_strip else "equal")
        axes.locator_params(nbins=4, steps=[1, 2, 5, 10])

    def draw_grounding_line(self, axes: Axes, minimum: float, colour: str, label: str) -> None:
        """Draw the line with a white rim, which shows on any colour."""
        if len(segments := line_segments(self.ice, self.points, self.cells, minimum)):
            apart = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
            axes.plot(
                *apart.reshape(-1, 2).T,
                color=colour,
                label=label,
                linewidth=1.2,
                solid_capstyle="round",
                path_effects=[withStroke(linewidth=2.2, foreground="white")],
                scalex=False,
                scaley=False,
            )


def draw_maps(
    panels: Sequence[Axes], grounds: Sequence[Ground], fields: Sequence[Field], bar: str = "right"
) -> None:
    """Draw a map in each panel, with one scale, whose bar is on that side."""
    label, scale = fields[0].label, fields[0].scale
    values = np.ma.masked_invalid(np.hstack([field.visible for field in fields])).compressed()
    # A glacier that has gone still needs a scale.
    scale.autoscale_None(values if values.any() else [0, 1])
    for axes, ground, field in zip(panels, grounds, fields, strict=True):
        ground.draw(axes, field._replace(scale=scale))
    is_strip = grounds[0].is_strip
    colour_bar = panels[0].figure.colorbar(
        panels[0].images[-1],
        ax=list(panels),
        label=textwrap.fill(label, 15) if is_strip or len(panels) > 1 else label,
        location=bar,
        shrink=0.85,
        aspect=8 if is_strip else 20,
        pad=0.015 if is_strip else 0.05,
        format="%g",
        ticks=LogLocator(subs=(1, 3))
        if isinstance(scale, LogNorm) and np.ptp(np.log10(scale.inverse([0, 1]))) < 2
        else None,
    )
    colour_bar.ax.tick_params(which="minor", labelbottom=False, labelright=False)


def draw_outlines(axes: Axes, run: Run) -> None:
    """Draw the first and the last grounding line, or without an ocean the first margin."""
    ground, minimum = Ground.of(run), run.minimum_thickness
    if run.has_ocean and run.has_steps:
        first = ground._replace(ice=run.first_geometry)
        first.draw_grounding_line(axes, minimum, style.colour(4), "grounding line at the start")
    if run.has_ocean:
        ground.draw_grounding_line(axes, minimum, "k", "grounding line")
    elif 0 < run.first_ice_mask.mean() < 1:
        axes.tricontour(ground.mesh, 1.0 * run.first_ice_mask, [0.5], colors="k", linewidths=0.6)
        axes.plot([], [], "k", linewidth=0.6, label="margin at the start")
