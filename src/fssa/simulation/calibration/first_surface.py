"""The part of a case that its calibration depends on, so that a study's points can share one."""

from fssa.case import Case, plugins_in_use
from fssa.config.physics import Physics
from fssa.config.timing import Time
from fssa.forcing.initial_sea import initial_sea
from fssa.laws.balances import TemperatureIndexBalance
from fssa.laws.melts import Ocean


def calibration_case(case: Case) -> Case:
    """Return the case with no time span, and with the defaults for all that changes no fit."""
    calibration, law, time = case.calibration, case.mass_balance, case.time.start
    assert calibration
    unused = ["scheme", "stability", "output"]
    if not calibration.has_balances:
        unused += ["mass_balance"]
    if not calibration.surface_speed:
        unused += ["solver", "sliding", "temperature"]
    # A column of the geometry's file is a part of the mesh.
    has_column = {
        section: any(value for key, value in getattr(case, section) if key.endswith("column"))
        for section in unused
    }
    keys = {name: Case.model_fields[name].default for name in unused if not has_column[name]}
    if not calibration.surface_speed:
        keys["physics"] = Physics(density=case.physics.density, gravity=case.physics.gravity)
    # Only a geodetic balance may reach beyond the observed climate.
    if isinstance(law, TemperatureIndexBalance) and not calibration.geodetic_balance:
        keys.setdefault("mass_balance", law.model_copy(update={"projection": None}))
    if ocean := case.ocean:
        sea = None if getattr(ocean.sea_level, "path", None) else initial_sea(case)
        keys["ocean"] = Ocean(
            sea_level=sea.level if sea else ocean.sea_level, density=ocean.density
        )
    keys["calibration"] = calibration.model_copy(update={"relax": None})
    keys["plugins"] = plugins_in_use(dict(case) | keys)
    return case.model_copy(update=keys | {"time": Time(start=time, end=time)})
