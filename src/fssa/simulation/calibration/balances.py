"""Modelled against observed balances. They need no flow, as the surface is held at its first."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fssa.config.calibration import AnnualBalance, GeodeticBalance, with_values
from fssa.config.case import Case
from fssa.config.quantities import KG_PER_M3, WATER_DENSITY
from fssa.data.balances import ObservedBalances, read_annual_balances, read_balance_profile
from fssa.errors import InputError
from fssa.laws.balances import TemperatureIndexBalance
from fssa.laws.first_sea import floated
from fssa.laws.from_files.climate import monthly_climate
from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.mesh.footprint import Footprint
from fssa.simulation.calibration.balance_years import balance_year

_SLACK = 0.005
"""Dates may miss the ends of the climate by this much (yr)."""


def _chosen(observed: ObservedBalances, kept: np.ndarray) -> ObservedBalances:
    return observed._replace(
        years=observed.years[kept],
        balances=observed.balances[kept],
        heights=None if observed.heights is None else observed.heights[kept],
        periods=observed.periods[kept],
    )


class Balances:
    """A case's observed balances, in km w.e./yr."""

    noun, unit, accuracy = "balances", "m w.e./yr", 1e-10

    def __init__(self, case: Case, footprint: Footprint) -> None:
        assert case.calibration
        self._case, self._given, law = case, case.calibration, case.mass_balance
        self._surface = floated(case, footprint).surface
        areas = footprint.vertex_areas * footprint.has_ice(case.geometry)
        if not areas.any():
            raise InputError("calibration: needs ice at the start, to take the balance over.")
        self._weights = areas / areas.sum() * case.physics.density / KG_PER_M3 / WATER_DENSITY
        # Bare rock has no weight, so no trial need work out which of it takes snow.
        fields = {name: field for name, field in footprint.fields.items() if name != "is_rock"}
        self._footprint = replace(footprint, fields=fields)

        index = law if isinstance(law, TemperatureIndexBalance) else None
        self._climate = climate = monthly_climate(index, footprint, None) if index else None
        self._span = self._known = self._balance({}).span
        if climate:
            self._known = climate.span[0], min(self._span[1], climate.observed_until)
        noun = "observed climate" if climate else "mass_balance"
        self._coverage = f"the {noun} covers {self._known[0]:.6g} to {self._known[1]:.6g}"

        by_year, by_height = self._given.annual_balance, self._given.balance_profile
        annual = read_annual_balances(by_year) if by_year else None
        profile = read_balance_profile(by_height) if by_height else None
        self.warnings = [text for one in (climate, annual, profile) if one for text in one.warnings]
        self.year = balance_year(case, footprint, climate, list(filter(None, (annual, profile))))
        self._annual, self._is_fitted = None, np.zeros(0, bool)
        if annual and by_year:
            self._annual = self._with_climate(annual, by_year.path)
            self._is_fitted = self._years_to_fit(by_year, annual.years, self._annual.years)
        self._profile = (
            self._with_climate(profile, by_height.path) if profile and by_height else None
        )
        if geodetic := self._given.geodetic_balance:
            self._check_period(geodetic)
        self.count = float(self._is_fitted.sum() + bool(geodetic))
        """Of the observations that are fitted."""

    def _with_climate(self, observed: ObservedBalances, path: Path) -> ObservedBalances:
        """A climate model's weather is not that of the real years, so it tests nothing."""
        (starts, ends), (first, last) = self.year.periods(observed).T, self._known
        is_known = (starts >= first - _SLACK) & (ends <= last + _SLACK)
        if not is_known.any():
            raise InputError(
                f"calibration: {path} has the years {observed.years[0]} to {observed.years[-1]}, "
                f"but {self._coverage}. Give a climate for those years."
            )
        return _chosen(observed, is_known)

    def _years_to_fit(
        self, given: AnnualBalance, every: np.ndarray, known: np.ndarray
    ) -> np.ndarray:
        """Choose among the years that the climate is `known` for, of `every` year of the file."""
        first = known[0] if given.first is None else given.first
        last = known[-1] if given.last is None else given.last
        is_fitted = (first <= known) & (known <= last)
        said = f"calibration.annual_balance: from {first} to {last}, {given.path} has"
        if not is_fitted.any():
            raise InputError(
                f"{said} no year to fit. It goes from {every[0]} to {every[-1]}, and "
                f"{self._coverage}. Change `from` and `to`."
            )
        if lost := np.count_nonzero((first <= every) & (every <= last)) - is_fitted.sum():
            self.warnings.append(f"{said} {lost} years that are left out: {self._coverage}.")
        return np.asarray(is_fitted)

    def _check_period(self, given: GeodeticBalance) -> None:
        period = f"from {given.first:g} to {given.last:g}"
        said = f"calibration.geodetic_balance: is {period}, but {self._coverage}."
        if given.first < self._span[0] - _SLACK or given.last > self._span[1] + _SLACK:
            raise InputError(f"{said} Give a climate for those years.")
        if given.last > self._known[1] + _SLACK:
            self.warnings.append(
                f"{said} The projection fills in the rest, "
                "and its weather is not that of the real years."
            )

    def _balance(self, values: Mapping[str, float]) -> SurfaceMassBalance:
        return SurfaceMassBalance(with_values(self._case, values), self._footprint, self._climate)

    def _of_years(self, balance: SurfaceMassBalance, observed: ObservedBalances) -> np.ndarray:
        """The glacier-wide balance of each hydrological year, or that at each one's height."""
        periods = self.year.periods(observed)
        surfaces = [self._surface] * len(periods) if observed.heights is None else observed.heights
        each = (
            (end - start) * balance.mean(np.full_like(self._surface, surface), start, end)
            for surface, (start, end) in zip(surfaces, periods, strict=True)
        )
        return np.array([self._weights @ smb for smb in each])

    def _geodetic_error(self, balance: SurfaceMassBalance, given: GeodeticBalance) -> float:
        modelled = self._weights @ balance.mean(self._surface, given.first, given.last)
        return float(modelled - given.value)

    def residuals(self, values: Mapping[str, float]) -> np.ndarray:
        """Modelled minus observed balances of the fitted years, over their standard errors."""
        balance, found = self._balance(values), []
        if self._annual and (annual := self._given.annual_balance):
            fitted = _chosen(self._annual, self._is_fitted)
            found += list((self._of_years(balance, fitted) - fitted.balances) / annual.uncertainty)
        if geodetic := self._given.geodetic_balance:
            found.append(self._geodetic_error(balance, geodetic) / geodetic.uncertainty)
        return np.array(found)

    def compare(self, values: Mapping[str, float]) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        """Return the errors by the names of their misfits, and the tables by their files."""
        balance, errors, tables = self._balance(values), {}, {}
        if annual := self._annual:
            modelled = self._of_years(balance, annual)
            errors["annual_balance"] = (modelled - annual.balances)[self._is_fitted]
            errors["annual_balance_test"] = (modelled - annual.balances)[~self._is_fitted]
            tables["balance_by_year.csv"] = {
                "year": annual.years,
                "observed_m_we": 1000 * annual.balances,
                "modelled_m_we": 1000 * modelled,
                "fitted": self._is_fitted,
            }
        if profile := self._profile:
            modelled = self._of_years(balance, profile)
            errors["balance_profile"] = modelled - profile.balances
            tables["balance_by_height.csv"] = {
                "year": profile.years,
                "height_km": profile.heights,
                "observed_m_we": 1000 * profile.balances,
                "modelled_m_we": 1000 * modelled,
            }
        if geodetic := self._given.geodetic_balance:
            errors["geodetic_balance"] = np.array([self._geodetic_error(balance, geodetic)])
        return errors, tables
