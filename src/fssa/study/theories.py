"""What each `theory` assumes of a case, so that an unsuitable one is refused before it runs."""

from collections.abc import Iterator

from fssa.config.case import Case
from fssa.config.geometry import Slab
from fssa.errors import InputError

_OPEN = ("stress_free", "outflow")


def _side(case: Case, name: str) -> str:
    """The kind of a side. Without a key, that of a flowline or a rectangle."""
    default = "no_slip" if case.is_surely_3d else "free_slip"
    return case.boundary.named_sides.get(name) or case.boundary.sides or default


def _lacks_for_schoof(case: Case) -> Iterator[str]:
    assert case.ocean
    sliding, rate = case.sliding, getattr(case.mass_balance, "rate", None)
    if sliding.kind != "weertman" or not isinstance(sliding.coefficient, float):
        yield "sliding.kind: weertman, with one number as its coefficient"
    elif sliding.variation:
        yield "the same friction everywhere, without sliding.variation"
    if case.mass_balance.kind != "constant" or not isinstance(rate, float) or rate <= 0:
        yield "mass_balance.kind: constant, with one positive number as its rate"
    if not isinstance(case.ocean.sea_level, float):
        yield "one number as ocean.sea_level"
    if _side(case, "west") not in ("free_slip", "no_slip"):
        yield "a divide at the first x, as with boundary.west: free_slip"


def _lacks_for_slab(case: Case) -> Iterator[str]:
    assert case.ocean
    shape = case.geometry
    if not isinstance(shape, Slab) or shape.bed_amplitude or shape.bump_height:
        yield "ice of one thickness: geometry.kind: slab, without bed_amplitude and bump_height"
    if case.mass_balance.kind != "none" or case.ocean.melt.kind != "none":
        yield "a case without mass_balance and ocean.melt"
    names = ("west", "east", "south", "north") if case.is_surely_3d else ("west", "east")
    sides = {_side(case, name) for name in names}
    if sides.isdisjoint(_OPEN) or not sides <= {"free_slip", *_OPEN}:
        yield "a front and no side drag, as with boundary: {sides: free_slip, east: outflow}"


def _lacks(theory: str, case: Case) -> Iterator[str]:
    if case.temperature.kind != "none":
        yield "one rate factor, without a temperature"
    if theory != "floating_slab" and case.is_surely_3d:
        yield "a flowline"
    if not case.ocean:
        yield "an ocean, as with `ocean: {}`"
    elif theory == "schoof":
        yield from _lacks_for_schoof(case)
    elif theory == "floating_slab":
        yield from _lacks_for_slab(case)
    elif case.geometry.kind != "file" and _side(case, "east") not in _OPEN:
        # Data that ends in floating ice has a front there by itself.
        yield "a front at the last x, as with boundary.east: outflow"


def refuse_unless_suited(theory: str | None, case: Case, place: str) -> None:
    if theory and (lacks := list(_lacks(theory, case))):
        raise InputError(
            f"{place}: {theory} needs {'; and '.join(lacks)}. Change the case, or leave this out."
        )
