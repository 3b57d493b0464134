"""The one channel for warnings, and the refusals that need both a case and its mesh."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.physics.geometry import IceGeometry
from fssa.stepping.surface.marine import MarineIce

logger = logging.getLogger(__name__)


class WarningLog(list[str]):
    """A job's warnings. Each is logged once, when it is added, and `summary.json` lists them."""

    def add(self, *warnings: str) -> None:
        for warning in warnings:
            if warning not in self:
                logger.warning("Warning: %s", warning)
                self.append(warning)


@contextmanager
def naming(case_file: Path | None) -> Iterator[None]:
    """Put the case's file, if it has one, before the refusals that are raised in this block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{case_file}: {error}" if case_file else str(error)) from None


def marine_warnings(marine: MarineIce, footprint: Footprint, ice: IceGeometry) -> Iterator[str]:
    """Warn of the sea and the first ice. Raise `InputError` if nothing holds any of that."""
    icebergs, has_ice = marine.icebergs(ice), marine.has_ice(ice)
    if icebergs.any() and np.array_equal(icebergs, has_ice):
        raise InputError(
            "ocean: all the ice floats, and nothing holds it: neither the bed nor a side in "
            "`boundary`. Ground some of it, or close a side: a flowline needs one end with "
            "free_slip or no_slip, and a rectangle two sides that meet."
        )

    def extent(chosen: np.ndarray) -> str:
        area, unit = footprint.vertex_areas @ chosen, "km" if footprint.dimension == 1 else "km²"
        return f"{area:.3g} {unit} of ice, such as at {footprint.place(int(chosen.argmax()))},"

    yield from marine.forcing.warnings
    if icebergs.any():
        yield f"Nothing holds {extent(icebergs)} which calves as icebergs in the first step."
    if (landlocked := ice.is_landlocked & has_ice).any():
        yield (
            f"{extent(landlocked)} is thin enough to float, but stays grounded: no bed below sea "
            "level joins it to an open side. If the sea should reach it, extend the mesh."
        )
