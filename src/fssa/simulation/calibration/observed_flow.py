"""A fit of maps from beginning to end: its checks, its first guess, and what it reports."""

from mpi4py import MPI

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from fssa.case import Case
from fssa.config.calibration import MAPS, shown_unit, value_of
from fssa.errors import InputError
from fssa.forcing.material import with_maps
from fssa.laws.sliding import SlidingLaw
from fssa.mesh.footprint import Footprint
from fssa.mesh.observed_speed import ObservedSpeeds, observed_speed
from fssa.simulation.calibration.first_guess import ShallowIce
from fssa.simulation.calibration.map_fit import MapFit
from fssa.simulation.calibration.map_misfit import MapMisfit, kept_out
from fssa.simulation.calibration.result import Calibrated, misfit_summary
from fssa.simulation.calibration.smoothing import SmoothMaps
from fssa.simulation.glacier import Glacier
from fssa.simulation.stepper import Simulation

_MOST_FACTORS = {"friction": 300.0, "rate_factor": 30.0, "enhancement": 30.0}
"""By which a map may differ from its own level. In A, a factor of 30 is that from −22 to 0 °C."""
_FASTEST_PER_DAY = 0.05
"""No speed in m/d or km/yr is a larger number than this is in m/yr."""
_POOR_FIT = 3
"""A misfit in standard errors."""


def checked_observations(glacier: Glacier) -> tuple[ObservedSpeeds, np.ndarray, ShallowIce]:
    """Return the speeds, those to keep out, and the SIA. Refuse speeds that no maps could fit."""
    case, footprint = glacier.case, glacier.footprint
    given = value_of(case, "calibration.surface_speed")
    observed = observed_speed(given, case.geometry, footprint)
    fastest, is_kept_out = observed.speeds.max(), kept_out(observed)
    said = f"calibration.surface_speed: {given.path} has"
    if fastest < _FASTEST_PER_DAY * (1e-3 if observed.has_unit else 1):
        raise InputError(
            f"{said} speeds of at most {1000 * fastest:.2g} m/yr, and a fit of maps would hide a "
            "wrong unit. State the true one, such as m/yr or m/d, in the file or in `unit`."
        )
    if is_kept_out.sum() < 2:
        raise InputError(f"{said} speeds in too few cells to fit maps. Use calibration.fit.")
    shallow = ShallowIce(glacier, observed, ~is_kept_out)
    shallow.refuse_other_unit(given.path)
    return observed, is_kept_out, shallow


def fit_maps(
    case: Case,
    keys: list[str],
    footprint: Footprint,
    comm: MPI.Intracomm,
    folder: Callable[[], Path],
) -> Calibrated:
    """Fit these keys as maps on this mesh. `folder` makes the place for its progress."""
    footprint = with_maps(case, footprint)
    given = {MAPS[key]: footprint.values(MAPS[key], value_of(case, key)) for key in keys}
    if "friction" in given:  # A logarithm is fitted.
        given["friction"] = np.maximum(given["friction"], 1e-6 * given["friction"].max() or 1e-6)
    simulation = Simulation(case, replace(footprint, fields=footprint.fields | given), comm)
    observed, is_kept_out, shallow = checked_observations(simulation)
    misfit = MapMisfit(simulation, given, observed, ~is_kept_out)

    law, first = case.sliding, dict(given)
    if "friction" in given and isinstance(law, SlidingLaw) and isinstance(law.coefficient, float):
        first["friction"] = shallow.friction(law, law.coefficient)
    # A map tells of the ice that it covers, and a few stakes of far more than their own cells.
    areas, has_ice = footprint.vertex_areas, footprint.has_ice(case.geometry)
    area = np.sqrt((areas @ (observed.from_vertices.sum(axis=0) > 0)) * (areas @ has_ice))
    smooth = SmoothMaps(
        simulation.columns,
        np.array([*first.values()]),
        [_MOST_FACTORS[name] for name in given],
        area,
    )
    maps, flow, rows = MapFit(simulation, misfit, smooth).run(folder)

    errors, is_floating = misfit.speed_errors(flow), simulation.start.geometry.is_floating
    floats = observed.from_vertices @ is_floating > 0.5
    chosen = {"": ~is_kept_out, "_test": is_kept_out}
    parts = {"_test_grounded": is_kept_out & ~floats, "_test_floating": is_kept_out & floats}
    chosen |= parts if all(map(np.any, parts.values())) else {}
    speeds = footprint.position_columns(observed.points) | {
        "observed_km_per_yr": observed.speeds,
        "modelled_km_per_yr": observed.speeds + errors,
        "fitted": ~is_kept_out,
        "floating": floats,
    }
    fields = {name: values for name, values in footprint.fields.items() if name in MAPS.values()}
    for name, values in zip(given, maps, strict=True):
        fields |= {name: values, f"has_{name}": has_ice & ~(is_floating & (name == "friction"))}
    warnings = list(observed.warnings)
    if (least := min(row["kept_out"] for row in rows)) > _POOR_FIT:
        warnings.append(
            f"calibration: the maps miss the speeds kept out by {least:.2g} standard errors. "
            "Check their unit and `uncertainty`, and the sides, or fit another map too."
        )
    report = {
        "misfits": {
            f"surface_speed{name}": misfit_summary(errors[where], "m/yr")
            for name, where in chosen.items()
        },
        "maps": {
            MAPS[key]: dict(zip(("size", "unit"), shown_unit(case, key), strict=True))
            for key in keys
        },
        "warnings": warnings,
    }
    tables = {
        "speeds.csv": speeds,
        "fit_steps.csv": {key: [row[key] for row in rows] for key in rows[0]},
    }
    return Calibrated(report, tables, replace(footprint, fields=fields))
