"""An evolution's members: a Latin hypercube over the fitted keys and over ranges of others."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from fssa.config.documents import flatten, merge, nest
from fssa.config.fields import Count, Model
from fssa.config.units import number_and_unit
from fssa.figures.labels import AS_TYPED
from fssa.study.points import Variant
from fssa.study.sweeps import Overlay, column_name, nested


class Ensemble(Model):
    """Runs each point many times, with the fitted keys drawn from their covariance."""

    members: Annotated[Count, Field(ge=2, le=1000)] = 20
    """Runs for each point."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Of the draws. All points share them."""
    vary: Overlay = Field({})
    """Dotted case keys, each with the two ends of a range from which it is drawn evenly."""

    def quantile(self, member: int, key: str) -> float:
        """Each member has one stratum of the key. Its draws depend on no other key or point."""
        generator = np.random.default_rng([self.seed, *key.encode()])
        strata = generator.permutation(self.members) + generator.random(self.members)
        return float(strata[member] / self.members)

    def columns(self, member: int, case: Overlay) -> dict[str, Any]:
        """A member's values of `vary`, which its case has, and the same in the user's unit."""
        columns = {}
        for key, ends in flatten(self.vary).items():
            (low, _), (high, _) = pairs = sorted(number_and_unit(str(end)) for end in ends)
            columns[name := column_name(key)] = flatten(case)[key]
            units = {unit for number, unit in pairs if number or unit}  # A 0 needs none.
            value = low + self.quantile(member, key) * (high - low)
            is_bare = len(units) > 1 or name.endswith(("_km", "_yr"))
            columns[name + AS_TYPED] = "" if is_bare else " ".join([f"{value:.4g}", *units]).strip()
        return columns

    def variants(self, variant: Variant) -> list[Variant]:
        """One for each member. Its draws hold for its spin-up too, as swept values do."""
        vary, place = flatten(self.vary), variant.place

        def place_of(key: str) -> str:
            name = key.removeprefix("sweep.")
            return place(f"ensemble.vary.{name}" if name in vary else key)

        ranges = {key: _range(variant, key, ends) for key, ends in vary.items()}
        if not (ranges or ((calibration := variant.case().calibration) and calibration.fit)):
            raise variant.refusal(
                "ensemble.vary",
                "missing, and nothing is in calibration.fit, so all members would be alike.",
            )
        members = []
        for quantile in (partial(self.quantile, member) for member in range(self.members)):
            values = {k: low + quantile(k) * (high - low) for k, (low, high) in ranges.items()}
            # Rounded, as the same range in other units differs in its last digits.
            swept = merge(variant.swept, nested({k: float(f"{v:.9g}") for k, v in values.items()}))
            members.append(replace(variant, swept=swept, place=place_of, quantile=quantile))
        return members


def _range(variant: Variant, key: str, ends: Any) -> list[float]:
    """The two ends, as bare numbers."""
    if key in flatten(variant.swept):
        raise variant.refusal(f"ensemble.vary.{key}", "is swept too. Leave it out of one.")
    is_pair = isinstance(ends, list) and len(ends) == 2
    cases = [variant.case(nest(key, end), "ensemble.vary") for end in ends] if is_pair else []
    numbers: list[Any] = [flatten(case.model_dump(mode="json")).get(key) for case in cases]
    if not is_pair or key in ("time.start", "time.end") or {*map(type, numbers)} != {float}:
        raise variant.refusal(
            f"ensemble.vary.{key}",
            "needs the two ends of a range, as in `[1 m, 2 m]`. Counts, words, files and the "
            "run's span can only be swept.",
        )
    return sorted(numbers)
