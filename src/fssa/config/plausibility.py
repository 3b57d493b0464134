"""Warnings about values that are valid but implausible, mostly from a wrong unit or sign."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, get_args

from fssa.config.fields import Model, Usual, keys_of
from fssa.config.geometry import Mesh
from fssa.config.physics import Physics, rate_factor_unit, usual_rate_factor_unit
from fssa.config.quantities import MM_PER_DAY, ZERO_CELSIUS
from fssa.config.series import Series
from fssa.config.temperature import USUAL_COOLING, Temperature
from fssa.config.units import friction_unit
from fssa.laws.balances import TemperatureIndexBalance
from fssa.laws.melts import Ocean
from fssa.laws.sliding import Sliding, SlidingLaw

_NUMBER = re.compile(r"[-+−\d.,_ ]+([eE][-+]?\d+)?")
# Sea level fell by 130 m in the ice ages (km).
_DEEPEST_FALL = 0.3
_FARTHEST_COORDINATE = 20_000
_RANGES = {
    "mass_balance.precipitation": Usual("km/yr", 0.03, "m/yr", 3e-7, "m/s"),
    "geometry.thickness": Usual("km", 4.9, "m"),
    "geometry.length": Usual("km", 4999, "m"),
    "geometry.width": Usual("km", 4999, "m"),
    "geometry.radius": Usual("km", 2999, "m"),
    "geometry.height": Usual("km", 9.9, "m"),
    "geometry.bed_height": Usual("km", 9.9, "m"),
    "geometry.rim_height": Usual("km", 4.9, "m"),
    "geometry.minimum_thickness": Usual("km", 0.2, "m"),
    "geometry.buffer": Usual("km", 49, "m"),
    "geometry.firn_air": Usual("km", 0.06, "m"),
    "geometry.sea_level": Usual("km", 0.99, "m"),
}


def bare_keys(written: Any, key: str = "") -> frozenset[str]:
    """The dotted keys that hold a number with no unit, or a list or a series with one."""
    if isinstance(written, dict | list):
        parts = written.items() if isinstance(written, dict) else enumerate(written)
        below = {name: bare_keys(part, f"{key}.{name}".lstrip(".")) for name, part in parts}
        is_bare = any(below.values()) if isinstance(written, list) else below.get("values")
        return frozenset([key] if is_bare else []).union(*below.values())
    is_number = isinstance(written, str | int | float) and _NUMBER.fullmatch(str(written).strip())
    return frozenset([key] if is_number else [])


def _wrong_unit(key: str, value: float, unit: str, other: str, bare: frozenset[str]) -> str:
    cure = f"A bare number is in {unit}; did you mean `{value:g} {other}`?"
    is_slip = key in bare and other != unit
    return (
        f"{key} is {value:g} {unit}, which is unlikely. {cure if is_slip else 'Is its unit right?'}"
    )


def _usual(annotation: Any) -> Usual | None:
    if isinstance(annotation, Usual):
        return annotation
    parts = annotation if isinstance(annotation, list) else get_args(annotation)
    return next(filter(None, map(_usual, parts)), None)


def range_warnings(case: Model, bare: frozenset[str]) -> Iterator[str]:
    for key, value, field in keys_of(case):
        if not (usual := _usual([*field.metadata, field.annotation]) or _RANGES.get(key)):
            continue
        if isinstance(value, Series | list | tuple):
            value = max((value.values if isinstance(value, Series) else value) or [0], key=abs)
        if not isinstance(value, float | int):
            continue
        if usual == USUAL_COOLING and value < 0:
            meant = -value if -value >= usual.least else -1000 * value
            yield (
                f"{key} is {value:g} K/km, so the air warms with height. "
                f"Cooling counts as positive; did you mean `{meant:g} K/km`?"
            )
        elif value and not usual.least <= abs(value) <= usual.most:
            other = usual.if_larger if abs(value) > usual.most else usual.if_smaller
            yield _wrong_unit(key, value, usual.unit, other, bare)


def melt_factor_warnings(balance: Model) -> Iterator[str]:
    factor = balance.melt_factor / MM_PER_DAY if isinstance(balance, TemperatureIndexBalance) else 0
    if factor and not 0.5 <= factor <= 30:
        yield (
            f"mass_balance.melt_factor is {factor:.3g} mm w.e./K/day, which is unlikely. "
            "Is its unit right?"
        )


def temperature_warnings(given: Temperature) -> Iterator[str]:
    if given.kind == "none":
        return
    if (gradient := given.radial_gradient) < 0:
        yield (
            f"temperature.radial_gradient is {gradient:g} K/km, so the margin is colder than the "
            f"centre. Did you mean `{-gradient:g} K/km`?"
        )
    # With a lapse rate, the surface's value may be that of a valley far below.
    for key in ("base",) if given.lapse_rate else ("base", "surface"):
        value = getattr(given, key)
        coldest = min(value.values or [0]) if isinstance(value, Series) else value or 0
        if (degrees := coldest - ZERO_CELSIUS) > 0.5:
            yield (
                f"temperature.{key} is {degrees:g} degC, but ice is no warmer than 0 degC. "
                f"Did you mean `{-degrees:g} degC`?"
            )


def material_warnings(
    physics: Physics, sliding: Sliding, has_temperature: bool, bare: frozenset[str]
) -> Iterator[str]:
    if not 1 <= physics.weight <= 50:
        yield (
            f"physics.density times physics.gravity is {physics.weight:.3g} MPa/km, where ice has "
            "about 9. Give them with units, as in `917 kg/m3` and `9.81 m/s2`."
        )
    if has_temperature and physics.rate_factor != Physics().rate_factor:
        yield "physics.rate_factor is not used, as the temperature sets it. See its enhancement."
    factor, n = physics.rate_factor, physics.glen_exponent
    # The strain rate per year under 0.1 MPa: about 0.1 when temperate, and 1e-4 at −50 °C.
    if factor * 0.1**n < 1e-5:
        other = usual_rate_factor_unit(factor, n)
        yield _wrong_unit("physics.rate_factor", factor, rate_factor_unit(n), other, bare)
    elif factor * 0.1**n > 100:
        yield (
            f"physics.rate_factor is {factor:g} {rate_factor_unit(n)}, "
            "over a thousand times that of temperate ice. Is its unit right?"
        )
    # A plugin's coefficient may be in any unit.
    if not isinstance(sliding, SlidingLaw) or not sliding.is_shipped:
        return
    friction, m = sliding.coefficient, sliding.speed_exponent
    if isinstance(friction, float) and (meant := friction_unit_meant(friction, m)):
        yield _wrong_unit("sliding.coefficient", friction, friction_unit(m), meant, bare)


def friction_unit_meant(friction: float, m: float) -> str | None:
    """The likely unit of a coefficient that is too large to be in MPa (yr/km)^(1/m)."""
    if friction < 1000:
        return None
    time = "s" if friction > (1e7 if m == 1 else 1e5) else "yr"
    return f"Pa {time}/m" if m == 1 else f"Pa ({time}/m)^(1/{m:g})"


def sea_warnings(ocean: Ocean | None, level_in_data: float, bare: frozenset[str]) -> Iterator[str]:
    """Whether a high sea is too high depends on the geometry, so it is judged with the mesh."""
    if not ocean:
        return
    level = ocean.sea_level
    lowest = min(level.values or [0]) if isinstance(level, Series) else level
    if lowest < min(0, level_in_data - _DEEPEST_FALL):
        yield _wrong_unit("ocean.sea_level", lowest, "km", "m", bare)
    if level_in_data and level == 0:
        yield (
            f"geometry.sea_level is {1000 * level_in_data:g} m, but ocean.sea_level is 0, in the "
            "same heights. To keep the sea where the data has it, set both alike."
        )


def refinement_warnings(mesh: Mesh, bare: frozenset[str]) -> Iterator[str]:
    for number, box in enumerate(mesh.refine):
        for axis, ends in (("x", box.x), ("y", box.y)):
            if ends and abs(end := max(ends, key=abs)) > _FARTHEST_COORDINATE:
                yield _wrong_unit(f"mesh.refine.{number}.{axis}", end, "km", "m", bare)


def output_time_warnings(times: list[float], start: float, end: float) -> Iterator[str]:
    if any(later <= earlier for earlier, later in pairwise(times)):
        yield (
            f"output.times does not rise: it is read as {_listed(times)}. "
            "Write thousands without a comma."
        )
    if outside := [time for time in times if not start <= time <= end]:
        yield (
            f"output.times has {_listed(outside)} outside the run, from {start:g} to {end:g}. "
            "No snapshot is taken there."
        )


def _listed(times: list[float]) -> str:
    listed = ", ".join(f"{time:g}" for time in times[:8])
    return f"{listed}, …" if len(times) > 8 else listed
