"""Modelled against observed balances. They need no flow, as the surface is held at its first."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fssa.case import Case
from fssa.config.calibration import AnnualBalance, GeodeticBalance, with_values
from fssa.config.quantities import KG_PER_M3, WATER_DENSITY
from fssa.config.series import TIME_SLACK
from fssa.data.balances import ObservedBalances, read_annual_balances, read_balance_profile
from fssa.errors import InputError
from fssa.forcing.climate import monthly_climate
from fssa.forcing.initial_sea import floated
from fssa.forcing.mass_balance import SurfaceMassBalance
from fssa.laws.balances import TemperatureIndexBalance
from fssa.mesh.footprint import Footprint
from fssa.simulation.calibration.balance_years import balance_year


class Balances:
    """A case's observed balances of all kinds, as one table in km w.e."""

    noun, unit, accuracy = "balances", "m w.e./yr", 1e-10

    def __init__(self, case: Case, footprint: Footprint) -> None:
        assert case.calibration
        self._case, given, law = case, case.calibration, case.mass_balance
        self._surface = floated(case, footprint).surface
        areas = footprint.vertex_areas * footprint.has_ice(case.geometry)
        if not areas.any():
            raise InputError("calibration: needs ice at the start, to take the balance over.")
        self._weights = areas / areas.sum() * case.physics.density / KG_PER_M3 / WATER_DENSITY
        # Bare rock has no weight, so no trial need work out which of it takes snow.
        fields = {name: field for name, field in footprint.fields.items() if name != "is_rock"}
        self._footprint = replace(footprint, fields=fields)

        self._climate = climate = (
            monthly_climate(law, footprint, None)
            if isinstance(law, TemperatureIndexBalance)
            else None
        )
        self._span = self._known = self._balance({}).span
        if climate:
            self._known = climate.span[0], min(self._span[1], climate.observed_until)
        noun = "observed climate" if climate else "mass_balance"
        self._coverage = f"the {noun} covers {self._known[0]:.6g} to {self._known[1]:.6g}"

        annual = read_annual_balances(given.annual_balance) if given.annual_balance else None
        profile = read_balance_profile(given.balance_profile) if given.balance_profile else None
        self.warnings = [text for one in (climate, annual, profile) if one for text in one.warnings]
        self.year = balance_year(case, footprint, climate, list(filter(None, (annual, profile))))
        parts = []
        if annual and given.annual_balance:
            parts.append(self._annual_rows(annual, given.annual_balance))
        if profile and given.balance_profile:
            rows = self._rows_with_climate(profile, given.balance_profile.path)
            parts.append(rows.assign(misfit="balance_profile"))
        if given.geodetic_balance:
            parts.append(self._geodetic_row(given.geodetic_balance))
        self._rows = pd.concat(parts, ignore_index=True)
        self.count = float(self._rows["fitted"].sum())
        """Of the observations that are fitted."""

    def _rows_with_climate(self, observed: ObservedBalances, path: Path) -> pd.DataFrame:
        """A climate model's weather is not that of the real years, so it tests nothing."""
        starts, ends = self.year.periods(observed).T
        is_known = (starts >= self._known[0] - TIME_SLACK) & (ends <= self._known[1] + TIME_SLACK)
        if not is_known.any():
            raise InputError(
                f"calibration: {path} has the years {observed.years[0]} to {observed.years[-1]}, "
                f"but {self._coverage}. Give a climate for those years."
            )
        return pd.DataFrame(
            {
                "year": observed.years,
                "start": starts,
                "end": ends,
                "summed_years": ends - starts,
                "height_km": np.nan if observed.heights is None else observed.heights,
                "observed": observed.balances,
                "uncertainty": np.nan,
                "fitted": False,
            }
        )[is_known]

    def _annual_rows(self, observed: ObservedBalances, given: AnnualBalance) -> pd.DataFrame:
        """The years between `from` and `to` are fitted, and the others test the fit."""
        rows, every = self._rows_with_climate(observed, given.path), observed.years
        first = rows["year"].min() if given.first is None else given.first
        last = rows["year"].max() if given.last is None else given.last
        is_fitted = rows["year"].between(first, last)
        said = f"calibration.annual_balance: from {first} to {last}, {given.path} has"
        if not is_fitted.any():
            raise InputError(
                f"{said} no year to fit. It goes from {every[0]} to {every[-1]}, and "
                f"{self._coverage}. Change `from` and `to`."
            )
        if lost := np.count_nonzero((first <= every) & (every <= last)) - is_fitted.sum():
            self.warnings.append(f"{said} {lost} years that are left out: {self._coverage}.")
        return rows.assign(
            misfit=np.where(is_fitted, "annual_balance", "annual_balance_test"),
            fitted=is_fitted,
            uncertainty=given.uncertainty,
        )

    def _geodetic_row(self, given: GeodeticBalance) -> pd.DataFrame:
        said = (
            f"calibration.geodetic_balance: is from {given.first:g} to {given.last:g}, "
            f"but {self._coverage}."
        )
        if given.first < self._span[0] - TIME_SLACK or given.last > self._span[1] + TIME_SLACK:
            raise InputError(f"{said} Give a climate for those years.")
        if given.last > self._known[1] + TIME_SLACK:
            self.warnings.append(
                f"{said} The projection fills in the rest, "
                "and its weather is not that of the real years."
            )
        return pd.DataFrame(
            {
                "misfit": ["geodetic_balance"],
                "year": math.ceil(given.last),
                "start": given.first,
                "end": given.last,
                "summed_years": 1.0,  # It is a mean rate.
                "height_km": np.nan,
                "observed": given.value,
                "uncertainty": given.uncertainty,
                "fitted": True,
            }
        )

    def _balance(self, values: Mapping[str, float]) -> SurfaceMassBalance:
        return SurfaceMassBalance(with_values(self._case, values), self._footprint, self._climate)

    def _modelled(self, values: Mapping[str, float], rows: pd.DataFrame) -> Iterator[float]:
        """Each row's balance over the glacier, or at its height if it has one."""
        balance = self._balance(values)
        for start, end, years, height in rows[["start", "end", "summed_years", "height_km"]].values:
            surface = np.where(np.isnan(height), self._surface, height)
            yield self._weights @ (years * balance.mean(surface, start, end))

    def residuals(self, values: Mapping[str, float]) -> np.ndarray:
        """Modelled minus observed balances of the fitted rows, over their standard errors."""
        rows = self._rows[self._rows["fitted"]]
        errors = list(self._modelled(values, rows)) - rows["observed"]
        return np.asarray(errors / rows["uncertainty"])

    def compare(self, values: Mapping[str, float]) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        """Return the errors by the names of their misfits, and the tables by their files."""
        rows, kinds = self._rows, self._rows["misfit"].to_numpy(str)
        modelled = np.fromiter(self._modelled(values, rows), float)
        errors = modelled - rows["observed"].to_numpy()
        rows = rows.assign(observed_m_we=1000 * rows["observed"], modelled_m_we=1000 * modelled)
        both, is_annual = ["observed_m_we", "modelled_m_we"], np.char.startswith(kinds, "annual")
        tables = {
            "balance_by_year.csv": rows[is_annual][["year", *both, "fitted"]],
            "balance_by_height.csv": rows[kinds == "balance_profile"][["year", "height_km", *both]],
        }
        return (
            {str(kind): errors[kinds == kind] for kind in np.unique(kinds)},
            {name: table for name, table in tables.items() if len(table)},
        )
