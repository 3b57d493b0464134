"""The table of each kind of experiment: one row per point."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fssa.errors import InputError
from fssa.study.report import calibration, marine, theories
from fssa.study.report.formats import AS_TYPED
from fssa.study.report.runs import Experiment, Point, Run

Row = dict[str, Any]

# The paper divides the gain in step size by this, for FSSA's extra Picard iterations.
_ASSUMED_ITERATION_RATIO = 1.2
_TEMPERATE_WITHIN_K = 1e-3


def _picked(run: Run, *keys: str) -> Row:
    return {key: run.summary[key] for key in keys}


def _if_stored(run: Run, *keys: str) -> Row:
    return {key: np.nan if run.summary.get(key) is None else run.summary[key] for key in keys}


def _evolution(point: Point, experiment: Experiment) -> Row:
    if point.main.is_skipped:
        return _picked(point.main, "status")
    horizontal = point.main.table("surface").filter(regex="^u[xy]_")
    speed = np.linalg.norm(horizontal, axis=1)
    if point.main.has_ocean:
        # The minimum layer on open water moves too.
        speed *= point.main.ice_mask
    row = _picked(point.main, "status", "t_yr") | {
        "max_thickness_km": point.main.geometry.thickness.max(),
        "max_speed_m_per_yr": 1000 * speed.max(),
    }
    if search := point.runs.get("search"):
        row |= _picked(search, "lst_yr", "sloshing_estimate_yr", "predicted_lst_yr")
    first, last = (point.main.history.iloc[index] for index in (0, -1))
    change = 100 * (last["volume"] / first["volume"] - 1)
    row |= {"volume": last["volume"], "area": last["area"], "volume_change_percent": change}
    if (change_m := point.main.periodic_change_m) is not None:
        row |= {"lowest_change_m": change_m.min(), "highest_change_m": change_m.max()}
    return row | _basal_temperature(point.main)


def _basal_temperature(run: Run) -> Row:
    state = run.state
    if "temperature" not in state:
        return {}
    base, ice = state["temperature"][:, 0], state["areas"] * run.ice_mask
    melts = base > state["basal_melting_point"] - _TEMPERATE_WITHIN_K
    return {
        "basal_temperature_k": base[run.geometry.thickness.argmax()],
        "melting_percent": 100 * (ice @ melts) / ice.sum() if ice.any() else np.nan,
    }


def _lst(point: Point, experiment: Experiment) -> Row:
    # The first release's results lack these, and so does a search that found no stable step.
    errors = ("error_m", "ice_made", "ice_made_percent")
    cost = ("solves", "iterations", "seconds") if experiment.settings.get("show_cost") else ()
    summary = point.main.summary
    return (
        _picked(point.main, "lst_yr", "lower_bound", "predicted_lst_yr")
        | _if_stored(point.main, *errors)
        | {key: summary.get(f"lst_{key}", np.nan) for key in cost}
    )


def _prediction(point: Point, experiment: Experiment) -> Row:
    return _picked(point.main, "t_yr", "predicted_lst_yr", "sloshing_estimate_yr", "cells")


def _picard_count(point: Point, experiment: Experiment) -> Row:
    """A step that ends unstable counts too, since it solved on a surface that was not."""
    iterations = point.main.table("steps")["iterations"]
    warm = iterations[1:]
    return {
        "stable": point.main.is_stable,
        "cold_iterations": iterations[0],
        "warm_steps": len(warm),
        "warm_iterations": warm.mean(),
        "fewest_warm_iterations": warm.min(),
        "most_warm_iterations": warm.max(),
    }


def _place(run: Run, name: str) -> Row:
    """Blank if there is no such place, or if an earlier release made the run."""
    return _if_stored(run, *(f"{name}_{part}_km" for part in ("x", "y", "radius", "thickness")))


def error_field(run: Run, reference: Run) -> np.ndarray:
    """|h − h*| in km. With an ocean h is the thickness, as a floating surface hides most of it."""
    if run.has_ocean or reference.has_ocean:
        return np.abs(run.geometry.thickening_since(reference.geometry))
    return np.abs(run.geometry.surface - reference.geometry.surface)


class _Error(NamedTuple):
    mean: float
    largest: float


def _error_m(run: Run, reference: Run, margin_thickness: float | None = None) -> _Error:
    """|h − h*| over where the reference h* is thicker than `margin_thickness`."""
    if not reference.is_stable:
        raise InputError(
            f"reference: went unstable ({reference.folder}). Give it a smaller time.dt."
        )
    if not run.is_stable:
        return _Error(np.nan, np.nan)
    weights = reference.state["areas"] * (reference.geometry.thickness > (margin_thickness or 0))
    if not weights.any():
        raise InputError(
            f"margin_thickness: the reference is nowhere thicker than {margin_thickness:g} km. "
            "Lower it."
        )
    errors = error_field(run, reference)
    mean, largest = np.average(errors, weights=weights), errors[weights > 0].max()
    return _Error(1000 * float(mean), 1000 * float(largest))


def _errors(point: Point, experiment: Experiment) -> dict[str, _Error]:
    """By the column of their mean."""
    runs, margin = point.runs, experiment.settings["margin_thickness"]
    errors = {"error_m": _error_m(point.main, runs["reference"], margin)}
    if "extra" in runs:
        errors["error_extra_step_m"] = _error_m(runs["extra"], runs["reference_extra"])
    return errors


def _accuracy(point: Point, experiment: Experiment) -> Row:
    means = {name: error.mean for name, error in _errors(point, experiment).items()}
    return {"stable": point.main.is_stable} | means


def _work_precision(point: Point, experiment: Experiment) -> Row:
    run, steps = point.main, point.main.table("steps")
    row = _accuracy(point, experiment) | {"steps": len(steps)}
    for name in ("solves", "iterations", "factorisations", "seconds"):
        row[name] = steps[name].sum()
    ratio = run.history["volume"].iloc[-1] / point.runs["reference"].history["volume"].iloc[-1]
    return row | {"volume_error_percent": 100 * (ratio - 1) if run.is_stable else np.nan}


_ROWS: dict[str, Callable[[Point, Experiment], Row]] = {
    "evolution": _evolution,
    "continuation": _evolution,
    "lst_search": _lst,
    "lst_tracking": _lst,
    "lst_prediction": _prediction,
    "picard_count": _picard_count,
    "accuracy": _accuracy,
    "work_precision": _work_precision,
}


def _group_max(table: pd.DataFrame, values: pd.Series, keys: list[str]) -> pd.Series:
    """Give each row the largest of `values` among the rows that agree with it in `keys`."""
    groups = [table[key].map(repr) for key in keys]
    return values.astype(float).groupby(groups).transform("max")


def _unstabilised(
    table: pd.DataFrame, column: str, experiment: Experiment, *free: str
) -> pd.Series:
    """Give each row the `column` of the row that differs from it only by θ = 0, and in `free`."""
    plain = (table["theta"] == 0) & (table.get("coupling", "fssa") == "fssa")
    keys = [key for key in experiment.keys if key not in ("theta", "coupling", "order", *free)]
    return _group_max(table, table[column].where(plain), keys)


def _iteration_ratio(table: pd.DataFrame, column: str, experiment: Experiment) -> pd.Series:
    """Against θ = 0 at the same step. If θ = 0 has only one step, such as its LST, at that."""
    if "dt_yr" not in table:
        return table[column] / _unstabilised(table, column, experiment)
    longest = _unstabilised(table, "dt_yr", experiment, "dt_yr")
    shortest = -_unstabilised(table.assign(dt_yr=-table["dt_yr"]), "dt_yr", experiment, "dt_yr")
    at_only_step = _unstabilised(table, column, experiment, "dt_yr").where(shortest == longest)
    return table[column] / _unstabilised(table, column, experiment).fillna(at_only_step)


def _speed_up(table: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    costs = pd.DataFrame([point.runs["cost"].summary for point in experiment.points])
    speed = table[experiment.keys].assign(
        gain=table["gain"],
        picard_iterations=costs["picard_iterations"],
        speed_up_by_formula=(table["gain"] / _ASSUMED_ITERATION_RATIO).where(table["theta"] > 0),
        timed_dt_yr=costs["dt_yr"],
        seconds=costs["seconds"].where(costs["status"] == "completed"),
    )
    unstabilised_iterations = _unstabilised(speed, "picard_iterations", experiment)
    speed["iteration_ratio"] = speed["picard_iterations"] / unstabilised_iterations
    speed["speed_up_in_seconds"] = _unstabilised(speed, "seconds", experiment) / speed["seconds"]
    return speed


def _for_display(table: pd.DataFrame, experiment: Experiment, role: str) -> pd.DataFrame:
    """Add the values as typed and each row's folder, and blank what its coupling ignores."""
    cells = pd.DataFrame([point.cells for point in experiment.points])
    typed = cells.filter(regex=f"{AS_TYPED}$").drop(columns=experiment.keys, errors="ignore")
    table = table.join(typed)
    for name in {"theta", "euler"}.intersection(experiment.keys):
        table[name] = table[name].where(cells[name].notna())
    # A label may be called `run`.
    name = "run_folder" if "run" in table else "run"
    table[name] = [point.runs[role].folder.name for point in experiment.points]
    return table


def _ice_volume(run: Run) -> Row:
    first, last = run.history["ice_volume"].iloc[[0, -1]]
    change = 100 * (last / first - 1) if first > 0 else np.nan
    return {"ice_volume": last, "ice_volume_change_percent": change}


def _last_columns(point: Point, experiment: Experiment) -> Row:
    """These follow the columns that only some rows have, whose places must not change."""
    run, kind = point.main, experiment.settings["kind"]
    if kind in ("accuracy", "work_precision"):
        largest = {f"largest_{name}": e.largest for name, e in _errors(point, experiment).items()}
        return marine.error_columns(run, point.runs["reference"]) | largest
    if kind == "lst_search":
        row = _if_stored(run, "largest_error_m", "unstable_dt_yr", "failure_t_yr")
        return row | _place(run, "failure") | _place(run, "mode")
    if kind == "lst_tracking":
        return _if_stored(run, "largest_error_m") | _place(run, "mode")
    if kind == "lst_prediction":
        return _place(run, "mode")
    if kind not in ("evolution", "continuation") or run.is_skipped:
        return {}
    row = _ice_volume(run) | marine.run_columns(run)
    if kind == "continuation":
        row |= marine.return_gap(run, point.runs.get("repeated"))
    if theory := experiment.settings.get("theory"):
        row |= theories.columns(theory, run, f"experiments.{experiment.name}.theory")
    if kind == "continuation" and not run.is_stable:
        row |= _picked(run, "reason")
    if run.annual is not None and "sea_level_mm" in run.annual:
        row["sea_level_mm"] = run.annual["sea_level_mm"].sum()
    if job := point.runs.get("calibration"):
        row |= calibration.columns(job)
    return row


def _order(table: pd.DataFrame, error: str, experiment: Experiment) -> pd.Series:
    """The order of convergence, from the row that differs only by the next longer step."""
    if "dt_yr" not in table or error not in table:
        return pd.Series(np.nan, table.index)
    rows = table.sort_values("dt_yr", ascending=False, kind="stable")
    sizes = rows[["dt_yr", error]].astype(float).abs()
    groups = [rows[key].map(repr) for key in experiment.keys if key != "dt_yr"]
    changes = np.log(sizes.where(sizes > 0)).groupby(groups).diff()
    return changes[error] / changes["dt_yr"]


def tables_of(experiment: Experiment) -> dict[str, pd.DataFrame]:
    """Return the experiment's tables by name. The first has the experiment's own name."""
    kind, points = experiment.settings["kind"], experiment.points
    table = pd.DataFrame([point.columns | _ROWS[kind](point, experiment) for point in points])
    if kind in ("lst_search", "lst_tracking"):
        table["lst_yr"] = table["lst_yr"].astype(float)
        gain = table["lst_yr"] / _unstabilised(table, "lst_yr", experiment)
        table.insert(table.columns.get_loc("lst_yr") + 1, "gain", gain)
    if kind == "picard_count":
        for start in ("cold", "warm"):
            table[f"{start}_ratio"] = _iteration_ratio(table, f"{start}_iterations", experiment)
    if kind == "accuracy" and "dt_yr" in experiment.varying:
        keys = [key for key in experiment.keys if key != "dt_yr"]
        stable_dt = table["dt_yr"].where(table["stable"])
        table["largest_stable_dt_yr"] = _group_max(table, stable_dt, keys)
    for name, values in pd.DataFrame([_last_columns(p, experiment) for p in points]).items():
        table[name] = values
    if experiment.settings.get("theory") == "floating_slab":
        # A label or `scheme.order` may have taken the name.
        name = "observed_order" if "order" in table else "order"
        table[name] = _order(table, "thickness_error_percent", experiment)
    tables = {experiment.name: _for_display(table, experiment, "main")}
    if experiment.settings.get("cost"):
        speed_up = _speed_up(table, experiment)
        tables[f"{experiment.name}_speed_up"] = _for_display(speed_up, experiment, "cost")
    return tables
