"""Modelled against observed balances. They need no flow, as the surface is held at its first."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fssa.config.calibration import AnnualBalance, GeodeticBalance, with_values
from fssa.config.case import Case
from fssa.config.mass_balance import TemperatureIndexBalance
from fssa.config.quantities import KG_PER_M3, WATER_DENSITY
from fssa.data.balances import ObservedBalances, read_annual_balances, read_balance_profile
from fssa.errors import InputError
from fssa.laws.first_sea import floated
from fssa.laws.from_files.climate import monthly_climate
from fssa.laws.mass_balance import SurfaceMassBalance
from fssa.mesh.footprint import Footprint
from fssa.simulation.calibration.balance_years import balance_year
from fssa.simulation.calibration.misfit import misfit

_UNIT = "m w.e./yr"
# Dates may miss the ends of the climate by this much (yr).
_SLACK = 0.005


def _chosen(observed: ObservedBalances, kept: np.ndarray) -> ObservedBalances:
    heights = None if observed.heights is None else observed.heights[kept]
    return ObservedBalances(
        observed.years[kept], observed.balances[kept], heights, (), observed.periods[kept]
    )


class Balances:
    """A case's observed balances, in km w.e./yr."""

    accuracy = 1e-10

    def __init__(self, case: Case, footprint: Footprint) -> None:
        assert case.calibration
        given, law = case.calibration, case.mass_balance
        self._case, self._footprint, self._geodetic = case, footprint, given.geodetic_balance
        self._surface = floated(case, footprint).surface
        areas = footprint.vertex_areas * footprint.has_ice(case.geometry)
        if not areas.any():
            raise InputError("calibration: needs ice at the start, to take the balance over.")
        self._weights = areas / areas.sum() * case.physics.density / KG_PER_M3 / WATER_DENSITY

        index = law if isinstance(law, TemperatureIndexBalance) else None
        self._climate = monthly_climate(index, footprint, None) if index else None
        annual = read_annual_balances(given.annual_balance) if given.annual_balance else None
        profile = read_balance_profile(given.balance_profile) if given.balance_profile else None
        self.warnings = [
            text for one in (self._climate, annual, profile) if one for text in one.warnings
        ]
        tables = [table for table in (annual, profile) if table]
        self.year = balance_year(case, footprint, self._climate, tables)
        self._known = self._balance({}).span
        if self._climate:
            self._known = self._climate.span[0], min(self._known[1], self._climate.observed_until)

        self._annual = self._profile = None
        self._is_fitted = np.zeros(0, bool)
        if annual and given.annual_balance:
            self._annual = self._with_climate(annual, given.annual_balance.path)
            self._is_fitted = self._years_to_fit(given.annual_balance, annual.years)
        if profile and given.balance_profile:
            self._profile = self._with_climate(profile, given.balance_profile.path)
        if self._geodetic:
            self.warnings += self._geodetic_warnings(self._geodetic)
        self.count = float(self._is_fitted.sum() + bool(self._geodetic))

    def _describe_known(self) -> str:
        noun = "observed climate" if self._climate else "mass_balance"
        return f"the {noun} covers {self._known[0]:.6g} to {self._known[1]:.6g}"

    def _with_climate(self, observed: ObservedBalances, path: Path) -> ObservedBalances:
        """A climate model's weather is not that of the real years, so it tests nothing."""
        (starts, ends), (first, last) = self.year.periods(observed).T, self._known
        is_known = (starts >= first - _SLACK) & (ends <= last + _SLACK)
        if not is_known.any():
            raise InputError(
                f"calibration: {path} has the years {observed.years[0]} to {observed.years[-1]}, "
                f"but {self._describe_known()}. Give a climate for those years."
            )
        return _chosen(observed, is_known)

    def _years_to_fit(self, given: AnnualBalance, every: np.ndarray) -> np.ndarray:
        assert self._annual
        years = self._annual.years
        first = years[0] if given.first is None else given.first
        last = years[-1] if given.last is None else given.last
        is_fitted = (first <= years) & (years <= last)
        said = f"calibration.annual_balance: from {first} to {last}, {given.path} has"
        if not is_fitted.any():
            raise InputError(
                f"{said} no year to fit. It goes from {every[0]} to {every[-1]}, and "
                f"{self._describe_known()}. Change `from` and `to`."
            )
        if lost := np.count_nonzero((first <= every) & (every <= last)) - is_fitted.sum():
            self.warnings.append(
                f"{said} {lost} years that are left out: {self._describe_known()}."
            )
        return np.asarray(is_fitted)

    def _geodetic_warnings(self, given: GeodeticBalance) -> Iterator[str]:
        first, last = self._balance({}).span
        said = f"calibration.geodetic_balance: is from {given.first:g} to {given.last:g}, but"
        if given.first < first - _SLACK or given.last > last + _SLACK:
            raise InputError(f"{said} {self._describe_known()}. Give a climate for those years.")
        if given.last > self._known[1] + _SLACK:
            yield (
                f"{said} {self._describe_known()}. The projection fills in the rest, "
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

    def _geodetic_error(self, balance: SurfaceMassBalance, given: GeodeticBalance) -> np.ndarray:
        modelled = self._weights @ balance.mean(self._surface, given.first, given.last)
        return np.array([modelled - given.value])

    def residuals(self, values: Mapping[str, float]) -> np.ndarray:
        assert self._case.calibration
        balance, parts = self._balance(values), []
        if self._annual and (given := self._case.calibration.annual_balance):
            fitted = _chosen(self._annual, self._is_fitted)
            parts.append((self._of_years(balance, fitted) - fitted.balances) / given.uncertainty)
        if self._geodetic:
            parts.append(self._geodetic_error(balance, self._geodetic) / self._geodetic.uncertainty)
        return np.concatenate([[], *parts])

    def compare(
        self, values: Mapping[str, float]
    ) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        """Return the misfits, and the tables by the names of their files."""
        balance, errors, tables = self._balance(values), {}, {}
        for name, observed in (("year", self._annual), ("height", self._profile)):
            if not observed:
                continue
            modelled = self._of_years(balance, observed)
            error, table = modelled - observed.balances, pd.DataFrame({"year": observed.years})
            if observed.heights is not None:
                table["height_km"], errors["balance_profile"] = observed.heights, error
            table["observed_m_we"], table["modelled_m_we"] = (
                1000 * observed.balances,
                1000 * modelled,
            )
            if observed.heights is None:
                table["fitted"] = self._is_fitted
                errors["annual_balance"] = error[self._is_fitted]
                errors["annual_balance_test"] = error[~self._is_fitted]
            tables[f"balance_by_{name}.csv"] = table
        if self._geodetic:
            errors["geodetic_balance"] = self._geodetic_error(balance, self._geodetic)
        return {name: misfit(one, _UNIT) for name, one in errors.items() if len(one)}, tables
