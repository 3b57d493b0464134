"""Sliding laws: the basal drag τ_b (MPa) at the sliding speed u (km/yr)."""

import math
import re
from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, SerializeAsAny, model_validator

from fssa.config.data import DataSource
from fssa.config.fields import Number, NumberOr, Positive, Unlikely, Usual, check, refusal
from fssa.config.physics import PowerLawFactor, converted, exponent_in
from fssa.config.plausibility import friction_unit_meant
from fssa.config.quantities import Pressure, in_unit
from fssa.config.units import friction_unit
from fssa.errors import InputError
from fssa.laws.law import Law, by_kind

_USUAL_SPEEDS = np.array([1e-3, 1e-1])
"""From 1 to 100 m/yr, between which a formula is tried and its exponent is measured."""
_FIRM_BED = 10.0
"""An effective pressure (MPa) under which no bound on the drag hides that exponent."""


class Frozen(Law):
    """No slip at the bed."""

    case_key = "sliding.kind"
    kind = "none"


class SlidingLaw(Law):
    """Subclass this with a `kind`, any keys as fields, and `drag`."""

    case_key = "sliding.kind"
    formula = "drag"
    arguments = ("speed", "coefficient", "effective_pressure")
    alternatives = ("coefficient", "column")
    coefficient_unit: ClassVar[str | None] = None
    """In km, yr and MPa. Default: MPa (yr/km)^(1/m), where m is the key `exponent`, or else 1."""

    coefficient: NumberOr[PowerLawFactor, DataSource] | None = None
    """C, in MPa (yr/km)^(1/m): a number, or a map. 1 MPa yr/km is 1000 Pa yr/m."""
    variation: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """Multiplies C by 1 + variation · sin(2πx / length), on a 3D slab times sin(2πy / width)."""
    column: str | None = None
    """The geometry file's column of C, in place of `coefficient`."""
    critical_speed: Annotated[Positive, in_unit("km/yr"), Usual("km/yr", 9e-3, "m/yr")] = 1e-6
    """Keeps the friction at rest finite (km/yr)."""
    flotation: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """For a law with an effective pressure: N = (1 − flotation) ρgH."""
    pressure_column: str | None = None
    """The geometry file's column of N, in MPa or its header's unit."""
    least_pressure: Annotated[Pressure, Usual("MPa", 9, "kPa")] | None = None
    """Lower bound on N (MPa). Default: 50 kPa under the minimum layer alone."""

    @abstractmethod
    def drag(self, speed: Any, coefficient: Any, effective_pressure: Any) -> Any:
        """Return τ_b. Write it for arrays, with NumPy's functions; Stokes turns those into UFL."""

    def basal_drag(self, speed: Any, coefficient: Any, effective_pressure: Any) -> np.ndarray:
        """`drag` on arrays. Raises `InputError` if a user's formula fails."""
        if self.is_shipped:
            return np.asarray(self.drag(speed, coefficient, effective_pressure))
        drag = self.evaluate(*np.broadcast_arrays(speed, coefficient, effective_pressure))
        if np.any(drag < 0):
            with self.blamed():
                raise InputError(f"drag gives {np.nanmin(drag):.3g}, which would push the ice on")
        return drag

    def _usual_drags(self, pressure: float) -> np.ndarray:
        coefficient = self.coefficient if isinstance(self.coefficient, float) else 0.1
        return self.basal_drag(_USUAL_SPEEDS, coefficient, pressure)

    @property
    def speed_exponent(self) -> float:
        """The m of the law τ_b = C u^(1/m) that is most like this one, from 1 to 10."""
        slow, fast = self._usual_drags(_FIRM_BED) + 1e-300
        power = math.log(fast / slow, _USUAL_SPEEDS[1] / _USUAL_SPEEDS[0])
        return round(1 / min(max(power, 0.1), 1), 2)

    def doubts(self) -> Iterator[Unlikely]:
        # A plugin's coefficient may be in any unit.
        if self.is_shipped and isinstance(self.coefficient, float):
            m = self.speed_exponent
            if meant := friction_unit_meant(self.coefficient, m):
                yield Unlikely("sliding.coefficient", self.coefficient, friction_unit(m), meant)

    @model_validator(mode="before")
    @classmethod
    def _coefficient_in_its_unit(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(data.get("coefficient"), str):
            return data
        if re.search(r"\w\.[a-z]{2,7}\d?$", text := data["coefficient"]) and not text[0].isdigit():
            raise refusal("coefficient", f"for a map, write `{{path: {text}}}`.")
        unit = cls.coefficient_unit or friction_unit(exponent_in(data, "exponent", cls))
        return converted(data, "coefficient", unit)

    @check
    def _is_usable(self) -> None:
        for key in ("flotation", "pressure_column", "least_pressure"):
            if getattr(self, key) and not self.uses("effective_pressure"):
                raise refusal(
                    key, f"the drag of {self.kind} takes no pressure. Leave this key out."
                )
        if self.pressure_column and self.flotation:
            raise refusal("flotation", "give either flotation or pressure_column.")
        self._usual_drags(pressure=1.0)  # Find a fault of the formula before any mesh.


class Linear(SlidingLaw):
    """τ_b = C u."""

    kind = "linear"

    def drag(self, speed: Any, coefficient: Any, effective_pressure: Any) -> Any:
        return coefficient * speed


class Weertman(SlidingLaw):
    """τ_b = C u^(1/m) (Weertman 1957)."""

    kind = "weertman"
    exponent: Annotated[Number, Field(ge=1, le=10)] = 3.0
    """m."""

    def drag(self, speed: Any, coefficient: Any, effective_pressure: Any) -> Any:
        return coefficient * speed ** (1 / self.exponent)

    @property
    def speed_exponent(self) -> float:
        return self.exponent


class Coulomb(Weertman):
    """τ_b = τ / (1 + (τ / fN)^m)^(1/m), with Weertman's drag τ (Schoof 2005)."""

    kind = "coulomb"
    max_friction: Annotated[Positive, Field(le=10)] = 0.5
    """f: the drag stays below fN."""

    def drag(self, speed: Any, coefficient: Any, effective_pressure: Any) -> Any:
        m = self.exponent
        drag = coefficient * speed ** (1 / m)
        return drag / (1 + abs(drag / (self.max_friction * effective_pressure)) ** m) ** (1 / m)


Sliding = Annotated[Frozen | SlidingLaw, by_kind("sliding.kind"), SerializeAsAny()]
