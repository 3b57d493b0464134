"""The bed and the thickness at any point, from whichever two or three the data gives."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fssa.data.fields.field import Field
from fssa.data.files import Warn
from fssa.errors import InputError

# Rounding to whole metres can make bed + thickness differ from the surface by this (km).
HEIGHT_ROUNDING = 1.5e-3


# DEMs put the sea within this of 0 (km). The thinnest ice shelves stand higher.
SEA_LEVEL_SLACK = 3e-3
# Freeboard over thickness. If no surface stands this high, the geometry is an idealised slab.
_LEAST_FREEBOARD = 1 / 40


def _is_a_plane(points: np.ndarray, heights: np.ndarray) -> bool:
    stride = len(points) // 50_000 + 1
    terms = np.column_stack([points - points.mean(axis=0), np.ones(len(points))])
    plane = terms @ np.linalg.lstsq(terms[::stride], heights[::stride])[0]
    return bool(np.abs(heights - plane).max() <= SEA_LEVEL_SLACK)


def is_at_sea_level(bed: np.ndarray, surface: np.ndarray) -> np.ndarray:
    return (np.abs(surface) <= SEA_LEVEL_SLACK) & (surface - bed > SEA_LEVEL_SLACK) & (bed < 0)


def open_water(points: np.ndarray, bed: np.ndarray, surface: np.ndarray) -> np.ndarray:
    """Whether each point is open water. None is, if height 0 does not seem to be sea level.

    ISMIP-HOM's slabs, for one, have a surface that passes through 0.
    """
    depth = surface - bed
    level = np.count_nonzero(is_at_sea_level(bed, surface))
    low = np.count_nonzero((surface <= 3 * SEA_LEVEL_SLACK) & (depth > SEA_LEVEL_SLACK) & (bed < 0))
    # Ice that slopes through 0 has as many points just above it, or below it, as at it.
    is_sea = (
        level > 2 / 3 * low
        and np.any(surface > np.maximum(SEA_LEVEL_SLACK, _LEAST_FREEBOARD * depth))
        and not _is_a_plane(points, surface)
    )
    return is_sea & (surface <= SEA_LEVEL_SLACK) & (bed < np.minimum(surface, 0))


@dataclass(frozen=True, eq=False)
class Heights:
    fields: dict[str, Field]
    """Two or more of `bed`, `surface`, `thickness` and `base`."""
    water: Field | None = None
    """A mask that is 1 on open water and 0 elsewhere."""

    def without_open_water(self) -> "Heights":
        field = self.fields.get("surface")
        if not field or "bed" not in self.fields or not np.any(field.values <= SEA_LEVEL_SLACK):
            return self
        is_known = ~np.isnan(field.values)

        def on_surface_grid(name: str, values: np.ndarray) -> Field:
            everywhere = np.full(field.values.shape, np.nan)
            everywhere[is_known] = values
            return replace(field, name=name, values=everywhere)

        points, surface = field.positions(is_known), field.values[is_known]
        values = self._values(points) | {"surface": surface}
        bed, thickness = self._bed_and_thickness(values)
        is_water = is_at_sea_level(bed, surface) & (thickness <= HEIGHT_ROUNDING)
        is_water |= open_water(points, bed, surface)
        if not is_water.any():
            return self
        fields = dict(self.fields)
        if "thickness" not in values:
            fields["surface"] = on_surface_grid("surface", np.where(is_water, bed, surface))
        elif np.any(thickness[is_water] > HEIGHT_ROUNDING):
            # A thickness computed as surface minus bed includes the water.
            ice = on_surface_grid("thickness", np.where(is_water, 0, thickness))
            fields = {"bed": fields["bed"], "thickness": ice}
        return Heights(fields, on_surface_grid("water", is_water))

    def warn_of_water(self, warn: Warn, within: np.ndarray | None = None) -> None:
        if (water := self.water) is None:
            return
        points = (
            water.positions(water.values > 0) if within is None else within[water.at(within) > 0.5]
        )
        if len(points):
            cure = ""
            if len(self.fields) == 2:
                cure = " If it is ice, give only the bed and the thickness."
            warn(
                f"{water.path}: the surface is at sea level over a deeper bed, as at "
                f"{water.frame.place(points[0], water.crs)}. That is water, and not ice. With no "
                f"ocean, the water is left out, and its bed lies bare and dry.{cure}"
            )

    @property
    def top(self) -> Field:
        """The field that shows where the ice is: the thickness, or else the surface."""
        return self.fields.get("thickness") or self.fields["surface"]

    @property
    def spacing(self) -> float:
        return min(field.spacing for field in self.fields.values())

    @cached_property
    def _sampled(self) -> dict[str, Field]:
        """The fields to interpolate. On a map, a no-data thickness counts as 0."""
        thickness = self.fields.get("thickness")
        if thickness is None or len(thickness.frame.origin) == 1:
            return self.fields
        filled = replace(thickness, values=np.nan_to_num(thickness.values))
        return self.fields | {"thickness": filled}

    def _values(
        self, points: np.ndarray, needed: np.ndarray | bool = False, reach: float = 0
    ) -> dict[str, np.ndarray]:
        """Interpolate each field. Points that are `needed` may lie `reach` beyond the data."""
        values = {name: field.at(points) for name, field in self._sampled.items()}
        for name, field in self._sampled.items():
            lacking = np.isnan(values[name]) & needed
            if name == "thickness" and lacking.any():
                # Beyond an ice-free edge of the data, there is no ice either.
                values[name][lacking] = field.near(points[lacking], np.inf)
                lacking &= values[name] != 0
            if lacking.any():
                values[name][lacking] = field.near(points[lacking], reach)
        if "base" in values and "thickness" not in values:
            values["thickness"] = values["surface"] - values["base"]
        if self.water and "thickness" not in values:
            # A bed on a finer grid has hollows between the points of the lowered surface.
            is_water = self.water.at(points) > 1 - 1e-6
            values["surface"] = np.where(is_water, values["bed"], values["surface"])
        return values

    def _bed_and_thickness(self, values: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        if "thickness" not in values:
            return values["bed"], values["surface"] - values["bed"]
        thickness = values["thickness"]
        if "bed" not in values:
            return values["surface"] - np.maximum(np.nan_to_num(thickness), 0), thickness
        if "surface" in values:
            between = values["surface"] - values["bed"]
            agrees = (thickness > 0) & (np.abs(between - thickness) <= HEIGHT_ROUNDING)
            thickness = np.where(agrees, between, thickness)
        return values["bed"], thickness

    def known(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bed and the thickness, with NaN where data is missing. Thickness may be < 0."""
        return self._bed_and_thickness(self._values(points))

    def has_ground(self, points: np.ndarray) -> np.ndarray:
        ground = [
            self.fields[name].at(points) for name in ("bed", "surface") if name in self.fields
        ]
        return ~np.isnan(ground).all(axis=0)

    def at(
        self, points: np.ndarray, on_glacier: np.ndarray, reach: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The bed and the thickness, extended up to `reach` beyond the data's edge."""
        values = self._values(points, on_glacier, reach)
        bed, thickness = self._bed_and_thickness(values)
        # Off the glacier, the surface is the bed.
        bed = np.where(np.isnan(bed), values.get("surface", np.nan), bed)
        if (lacking := np.isnan(bed)).any():
            bed[lacking] = self._nearest_ground(points[lacking], reach)
        return bed, np.where(on_glacier, np.maximum(thickness, 0), 0)

    def _nearest_ground(self, points: np.ndarray, reach: float) -> np.ndarray:
        try:
            return (self.fields.get("bed") or self.fields["surface"]).near(points, reach)
        except InputError:
            if "surface" not in self.fields:
                raise
            return self.fields["surface"].near(points, reach)

    def is_covered(self, points: np.ndarray, thickness: np.ndarray, thinnest: float) -> np.ndarray:
        """Whether each point has ice, ignoring what interpolation smears into bare pixels."""
        if "thickness" in self.fields:
            return (thickness > 0) & ~(self._sampled["thickness"].closest(points) <= 0)
        return thickness > thinnest

    def highest_surface(self, points: np.ndarray, thinnest: float) -> float | None:
        """The highest that the data puts the ice's surface at these points, if it gives one."""
        if "surface" not in self.fields:
            return None
        values = self._values(points)
        on_ice = values["surface"][self._bed_and_thickness(values)[1] > thinnest]
        return None if np.isnan(on_ice).all() else float(np.nanmax(on_ice))

    def _misfit(self, values: dict[str, np.ndarray]) -> np.ndarray:
        return np.nan_to_num(np.abs(values["surface"] - values["bed"] - values["thickness"]))

    def _cure_for_shelves(self, values: dict[str, np.ndarray]) -> str:
        base = values["surface"] - values["thickness"]
        is_shelf = (base < -SEA_LEVEL_SLACK) & (base - values["bed"] > SEA_LEVEL_SLACK)
        return " For an ice shelf, add `ocean: {}`." if is_shelf.any() else ""

    def review(self, points: np.ndarray, thinnest: float, warn: Warn) -> None:
        values, top = self._values(points), self.top
        thickness = self._bed_and_thickness(values)[1]
        count = np.count_nonzero(~np.isnan(thickness))
        if not count:
            return
        below = np.count_nonzero(thickness < -thinnest)
        if below > 0.9 * count or (below > count / 2 and not np.any(thickness > thinnest)):
            if top.name == "thickness":
                cause, cure = "is negative", "Give it as a positive number."
            else:
                cause = "lies below the bed"
                cure = "It is probably a thickness: name it `thickness`. Or the two are swapped."
            raise InputError(
                f"{top.path}: the {top.name} {cause} at {below} of {count} points. {cure}"
            )
        if below:
            warn(
                f"{top.path}: {np.count_nonzero(thickness <= 0)} of {count} points have no ice "
                f"({below} with the surface below the bed). They get the minimum thickness."
            )
        if {"bed", "surface", "thickness"} <= values.keys():
            misfit = self._misfit(values)
            if conflicts := np.count_nonzero(misfit > HEIGHT_ROUNDING):
                cure = self._cure_for_shelves(values)
                warn(
                    f"{top.path}: at {conflicts} of {count} points the surface is not the bed plus "
                    f"the thickness: by {1000 * misfit.max():.0f} m at "
                    f"{top.frame.place(points[np.argmax(misfit)], top.crs)}. There the thickness "
                    f"is laid on the bed. To trust two other heights, give only those.{cure}"
                )
        ice = thickness[thickness > thinnest]
        if not len(ice):
            return
        likely = min(5, 8 * np.quantile(ice, 0.75))
        if top.crs or "bed" not in values:
            # Only an idealised geometry may be as thick as it is long.
            likely = min(likely, np.ptp(points, axis=0).max() / 10)
        if ice.max() > max(1, likely):
            warn(
                f"{top.path}: the ice is {1000 * ice.max():.0f} m thick at "
                f"{top.frame.place(points[np.nanargmax(thickness)], top.crs)}, which is unlikely. "
                "Does a value there stand for no data, or are two heights swapped?"
            )
