"""The part of a case that its calibration depends on, so that a study's points can share one."""

from typing import Any

from fssa.case import Case, plugins_in_use
from fssa.config.contents import by_content
from fssa.config.physics import Physics
from fssa.config.series import TIME_SLACK
from fssa.config.timing import Time
from fssa.forcing.initial_sea import initial_sea
from fssa.laws.balances import TemperatureIndexBalance
from fssa.laws.melts import Ocean
from fssa.runtime.cache import remembered


def _observed_until(law: TemperatureIndexBalance) -> float:
    """Planning asks this at every start, and the files are slow to read."""

    def read() -> float:
        from fssa.forcing.climate import end_of_observations

        return end_of_observations(law)

    series = law.model_dump(mode="json", include={"temperature", "precipitation", "location"})
    return remembered("climates", by_content(series, law), read)


def calibration_case(case: Case) -> Case:
    """Return the case with no time span, and with the defaults for all that changes no fit."""
    calibration, law = case.calibration, case.mass_balance
    assert calibration
    keys: dict[str, Any] = {
        "time": Time(start=case.time.start, end=case.time.start),
        "calibration": calibration.model_copy(update={"relax": None}),
    }
    unused = ["scheme", "stability", "output"]
    if not calibration.has_balances:
        unused += ["mass_balance"]
    if not calibration.surface_speed:
        unused += ["solver", "sliding", "temperature"]
        keys["physics"] = Physics(density=case.physics.density, gravity=case.physics.gravity)
    keys |= {
        name: Case.model_fields[name].default
        for name in unused
        # A column of the geometry's file is a part of the mesh.
        if not any(value for key, value in getattr(case, name) if key.endswith("column"))
    }
    if isinstance(law, TemperatureIndexBalance) and law.projection:
        observed, geodetic = (
            law.model_copy(update={"projection": None}),
            calibration.geodetic_balance,
        )
        # Only a geodetic balance may reach beyond the observed climate.
        if not geodetic or geodetic.last <= _observed_until(observed) + TIME_SLACK:
            keys.setdefault("mass_balance", observed)
    if ocean := case.ocean:
        sea = None if getattr(ocean.sea_level, "path", None) else initial_sea(case)
        keys["ocean"] = Ocean(
            sea_level=sea.level if sea else ocean.sea_level, density=ocean.density
        )
    return case.model_copy(update=keys | {"plugins": plugins_in_use(dict(case) | keys)})
