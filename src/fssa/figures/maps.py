"""Maps and sections of a glacier on its bed, with a hillshade where the rock is bare."""

import textwrap
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import (
    Colormap,
    LightSource,
    LinearSegmentedColormap,
    ListedColormap,
    Normalize,
)
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import LinearTriInterpolator, Triangulation

from fssa.figures import style
from fssa.physics.geometry import IceGeometry
from fssa.study.report.runs import Run

_PIXELS = 500
# With an ocean, a map that is this many times longer than wide is stretched across.
_STRIP_RATIO = 4
_ROCK = LinearSegmentedColormap.from_list("rock", ["#6b5f52", "#d9cfc2"])
ICE = LinearSegmentedColormap.from_list("ice", colormaps["Blues"](np.linspace(0.08, 1, 32)))


class Shading(NamedTuple):
    """A quantity on the vertices, and how to colour it."""

    label: str
    colours: Colormap
    values: np.ndarray
    shown: np.ndarray
    """The vertices that are coloured. The rock shows at the others."""
    is_signed: bool = False


def thickness_of(run: Run) -> Shading:
    return Shading("Thickness (m)", ICE, 1000 * run.geometry.thickness, run.ice_mask)


def thickness_change_of(run: Run) -> Shading:
    change = 1000 * (run.geometry.thickness - run.first_geometry.thickness)
    shown = run.first_ice_mask | run.ice_mask
    return Shading("Change in thickness (m)", colormaps["RdBu"], change, shown, is_signed=True)


def speed_of(run: Run) -> Shading:
    speed = 1000 * run.state["speed"][:, -1]
    # The middle of viridis would pass for the sea.
    colours = colormaps["plasma" if run.has_ocean else "viridis"]
    return Shading("Surface speed (m/yr)", colours, speed, run.ice_mask)


def is_strip(points: np.ndarray, ice: IceGeometry) -> bool:
    length, *width = np.ptp(points, axis=0)
    return bool(ice.sea and width and length > _STRIP_RATIO * width[0])


class Ground:
    """A 3D bed, seen from above."""

    def __init__(self, points: np.ndarray, cells: np.ndarray, ice: IceGeometry) -> None:
        self.mesh, self._bed = Triangulation(points[:, 0], points[:, 1], cells), ice.bed
        self._is_sea = ice.is_floating if ice.sea else None
        low, high = points.min(axis=0), points.max(axis=0)
        (length, width), self.is_strip = high - low, is_strip(points, ice)
        pixel = np.full(2, max(length, width) / _PIXELS)
        if self.is_strip:
            pixel = np.array([length / 2, width * 4]) / _PIXELS
        x, y = (np.arange(low[k], high[k], pixel[k]) + pixel[k] / 2 for k in (0, 1))
        self._grid = np.meshgrid(x, y)
        right, top = low + pixel * np.array([len(x), len(y)])
        self._extent = low[0], right, low[1], top
        self.aspect = float(np.clip(len(y) / len(x), 0.4, 1.6))

    @classmethod
    def of(cls, run: Run) -> "Ground":
        return cls(run.state["points"], run.state["cells"], run.geometry)

    def _pixels(self, values: np.ndarray) -> np.ma.MaskedArray:
        return np.ma.asarray(LinearTriInterpolator(self.mesh, values.astype(float))(*self._grid))

    @cached_property
    def _hillshade(self) -> np.ma.MaskedArray:
        # Slopes that are averaged onto the vertices keep the triangles from showing.
        corners = self.mesh.triangles
        slopes = self.mesh.calculate_plane_coefficients(self._bed)[:, :2]
        counts = np.bincount(corners.ravel())
        normals = np.column_stack(
            [-np.bincount(corners.ravel(), along.repeat(3)) / counts for along in slopes.T]
            + [np.ones(len(counts))]
        )
        return self._pixels(normals @ LightSource().direction / np.linalg.norm(normals, axis=1))

    def draw(self, axes: Axes, shading: Shading, scale: Normalize) -> None:
        ice = np.ma.masked_where(self._pixels(shading.shown) < 0.5, self._pixels(shading.values))
        axes.imshow(self._hillshade, _ROCK, Normalize(0, 1), origin="lower", extent=self._extent)
        if self._is_sea is not None:
            sea = np.ma.masked_less(self._pixels(self._is_sea), 0.5)
            axes.imshow(sea, ListedColormap([style.SEA]), origin="lower", extent=self._extent)
        axes.imshow(ice, shading.colours, scale, origin="lower", extent=self._extent)
        if self.is_strip:
            axes.set_aspect("auto")
        axes.set(xlabel="x (km)", ylabel="y (km)")
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))

    def draw_margin(self, axes: Axes, is_covered: np.ndarray) -> None:
        if 0 < is_covered.mean() < 1:
            axes.tricontour(self.mesh, is_covered.astype(float), [0.5], colors="k", linewidths=0.6)


def draw_maps(
    panels: Sequence[Axes], grounds: Sequence[Ground], shadings: Sequence[Shading]
) -> None:
    first = shadings[0]
    largest = max(np.abs(one.values[one.shown]).max(initial=0) for one in shadings) or 1
    scale = Normalize(-largest if first.is_signed else 0, largest)
    for axes, ground, shading in zip(panels, grounds, shadings, strict=True):
        ground.draw(axes, shading, scale)
    place = "bottom" if len(panels) == 1 and not grounds[0].is_strip else "right"
    beside_a_strip: dict[str, Any] = {"aspect": 8, "pad": 0.015} if grounds[0].is_strip else {}
    panels[0].figure.colorbar(
        ScalarMappable(scale, first.colours),
        ax=list(panels),
        label=first.label if place == "bottom" else textwrap.fill(first.label, 15),
        location=place,
        shrink=0.85,
        format="%g",
        **beside_a_strip,
    )


def draw_line(axes: Axes, segments: np.ndarray, colour: str, label: str) -> None:
    """Draw (segments, ends, x and y) with a white rim, which shows on any colour."""
    if len(segments):
        x, y = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
        rim = [withStroke(linewidth=2.2, foreground="white")]
        look: dict[str, Any] = {"linewidth": 1.2, "solid_capstyle": "round", "path_effects": rim}
        axes.plot(x, y, color=colour, label=label, scalex=False, scaley=False, **look)


def draw_sea(axes: Axes, x: np.ndarray, geometry: IceGeometry) -> None:
    """Fill a section's water, behind the ice."""
    if geometry.sea:
        is_wet = np.convolve(geometry.is_floating, np.ones(3), "same") > 0
        bed, level = geometry.bed, np.where(is_wet, geometry.sea.level, geometry.bed)
        look: dict[str, Any] = {"color": style.SEA, "linewidth": 0, "zorder": 0}
        axes.fill_between(x, bed, level, (level > bed).tolist(), interpolate=True, **look)


def draw_section(axes: Axes, x: np.ndarray, geometry: IceGeometry, is_covered: np.ndarray) -> None:
    bed, top = geometry.bed, np.where(is_covered, geometry.surface, geometry.base)
    floor = bed.min() - 0.06 * (top.max() - bed.min())
    axes.fill_between(x, floor, bed, color=style.BED, alpha=0.55, linewidth=0)
    draw_sea(axes, x, geometry)
    # Paler ice stands out against the sea.
    axes.fill_between(x, geometry.base, top, color=ICE(0.12 if geometry.sea else 0.35), linewidth=0)
    axes.set(xlabel="x (km)", ylabel="z (km)", xlim=(x[0], x[-1]))
    axes.set_ylim(bottom=floor)
