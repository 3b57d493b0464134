"""The sea's density, and the series that its level and its melt may follow."""

from typing import Annotated

from fssa.config.data import HIGHEST_KM
from fssa.config.fields import in_km
from fssa.config.quantities import KG_PER_M3, Balance, Height
from fssa.config.series import Series

SEA_WATER_DENSITY = 1028 * KG_PER_M3
IN_KM = in_km(HIGHEST_KM)


class SeaLevelSeries(Series):
    """Sea level (km): a number, or a series."""

    values: list[Annotated[Height, IN_KM]] | None = None
    """One for each time."""


class MeltSeries(Series):
    """Melt (km of ice per year), negative for freezing: a number, or a series."""

    values: list[Balance] | None = None
    """One for each time."""
