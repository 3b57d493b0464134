"""What a calibration has found, and its files."""

from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from fssa.case import Case
from fssa.mesh.footprint import Footprint
from fssa.runtime.csv_tables import write_columns
from fssa.runtime.files import read_json

_TABLES = ("balance_by_year.csv", "balance_by_height.csv", "speeds.csv", "fit_steps.csv")


def misfit_summary(errors: np.ndarray, unit: str) -> dict[str, Any]:
    """`errors` are modelled minus observed values, in km/yr. They are reported in m/yr."""
    return {
        "count": len(errors),
        "rmse": 1000 * float(np.sqrt(np.mean(errors**2))),
        "bias": 1000 * float(np.mean(errors)),
        "largest": 1000 * float(np.abs(errors).max()),
        "unit": unit,
    }


class Calibrated(NamedTuple):
    """The outcome of one fit, or of all. It is empty for a case without a calibration."""

    report: dict[str, Any]
    """For `summary.json`."""
    tables: dict[str, Any]
    """The columns of observed and modelled values, by their files."""
    fitted: Footprint | None = None
    """Its fields are the fitted maps, and as in `has_friction` where each acts."""

    @classmethod
    def read(cls, folder: Path) -> Self:
        """That of a study's job, without its tables."""
        report = read_json(folder / "summary.json")["calibration"]
        return cls(report, {}, Footprint.load(folder / "fitted.npz") if "maps" in report else None)

    def write(self, case: Case, folder: Path) -> None:
        """The files of an earlier run go, so that none passes for this one's."""
        for name in (*_TABLES, "fitted.npz", "fitted.nc"):
            (folder / name).unlink(missing_ok=True)
        for name, table in self.tables.items():
            write_columns(folder / name, table)
        if self.fitted:
            from fssa.simulation.netcdf import write_fitted  # netCDF4 is an extra.

            self.fitted.save(folder / "fitted.npz")
            write_fitted(folder / "fitted.nc", case, self.fitted)
