"""Time series of the climate and the ocean, from files."""

from pathlib import Path

from fssa.case import Case
from fssa.config.mass_balance import BalanceSeries, HeightSeries
from fssa.config.ocean import MeltSeries, SeaLevelSeries
from fssa.config.quantities import in_kg_per_m3
from fssa.config.series import Series
from fssa.config.temperature import TemperatureSeries
from fssa.data import series
from fssa.data.timeline import Timeline

_QUANTITIES: dict[type[Series], str] = {
    HeightSeries: "equilibrium_line",
    BalanceSeries: "mass_balance",
    TemperatureSeries: "surface_temperature",
    SeaLevelSeries: "sea_level",
    MeltSeries: "melt",
}


def run_of(case: Case) -> series.Run:
    """What the readers must know of the case."""
    start, end = case.time.start, case.time.end
    # Observations may be of any year.
    keeps_all = bool(case.calibration) and end == start
    return series.Run(start, end, in_kg_per_m3(case.physics.density), keeps_all)


def read_series(path: Path, given: Series, case: Case) -> Timeline:
    """Read one value in time, in km, yr and K."""
    return series.read_series(path, given, _QUANTITIES[type(given)], run_of(case))
