"""The largest errors, the places of instabilities and the Picard counts in a study's tables."""

import numpy as np
import pytest
from cases import DOME, THIN, simulation, states
from studies import figure_of, finished, panels_of, plan

from fssa.config.documents import merge
from fssa.errors import InputError

UNSTABILISED = {"scheme": {"theta": 0}, "stability": {"criterion": "thickness"}}


def test_the_largest_error_is_over_the_same_ice_as_the_mean(tmp_path):
    case = merge(THIN, {"time": {"dt": 500, "end": 1000}})
    keys = {"reference": {"time": {"dt": 250}}, "margin_thickness": 1.06, "extra_step": True}
    results, table = finished(tmp_path, plan(case, "accuracy", **keys))
    runs, row = results.points[0].runs, table.iloc[0]
    surface = {role: 1000 * run.geometry.surface for role, run in runs.items()}
    errors = np.abs(surface["main"] - surface["reference"])
    within = errors[runs["reference"].geometry.thickness > 1.06]
    assert row["error_m"] < row["largest_error_m"] == pytest.approx(within.max())
    extra = np.abs(surface["extra"] - surface["reference_extra"])
    assert row["largest_error_extra_step_m"] == pytest.approx(extra.max())
    assert panels_of(results)["|h − h*| (m)"].lines[0].get_ydata() == pytest.approx(errors)


def test_a_search_says_where_its_shortest_unstable_step_failed(tmp_path):
    case, search = merge(THIN, UNSTABILISED), {"max_dt": 4000, "steps": 8, "tolerance": 0.3}
    sweep = [
        {"label.case": "fails"},
        {"label.case": "holds", "mesh.nx": 10, "search.max_dt": 10, "search.steps": 1},
    ]
    results, table = finished(tmp_path, plan(case, "lst_search", search=search, sweep=sweep))
    row, model = table.iloc[0], simulation(case)
    dt = row["unstable_dt_yr"]
    *_, before, last = states(model, dt, round(row["failure_t_yr"] / dt))
    assert before.geometry.has_positive_thickness
    assert not last.geometry.has_positive_thickness
    x = model.footprint.points[last.surface.argmin(), 0]
    place = row[["failure_x_km", "failure_radius_km", "failure_thickness_km"]]
    assert list(place) == pytest.approx([x, abs(x - 50), 1 + 0.1 * np.cos(np.pi * x / 100)])
    assert np.isnan(row["failure_y_km"])
    assert table.filter(regex="^failure_").iloc[1].isna().all()
    # Each case has only one resolution, so there is no curve against the mesh to draw.
    assert [axes.get_xlabel() for axes in figure_of(results).axes] == ["LST (yr)"]


def test_a_prediction_says_where_its_mode_peaks(tmp_path):
    results, table = finished(tmp_path, plan(DOME, "lst_prediction"))
    run, row = results.points[0].main, table.iloc[0]
    peak = np.abs(run.state["mode"]).argmax()
    x, y = run.state["points"][peak]
    place = row[["mode_x_km", "mode_y_km", "mode_radius_km", "mode_thickness_km"]]
    assert list(place) == pytest.approx([x, y, np.hypot(x, y), run.geometry.thickness[peak]])
    assert "First unstable mode (relative)" in panels_of(results)


def test_picard_iterations_are_counted_from_rest_and_from_the_last_flow(tmp_path):
    case = merge(THIN, {"mesh": {"nx": 10, "nz": 2}})
    keys = {"spin_up": {"time": {"dt": 10, "end": 10}}, "warm_steps": 2}
    sweep = [{"scheme.theta": 0, "time.dt": "1 yr"}, {"scheme.theta": 1, "time.dt": 500}]
    results, table = finished(tmp_path, plan(case, "picard_count", sweep=sweep, **keys))
    steps = results.points[1].main.table("steps")
    assert list(steps["t_yr"]) == [510, 1010, 1510]
    assert list(steps["factorisations"]) == list(steps["iterations"])
    assert table["cold_iterations"][1] == steps["iterations"][0]
    assert table["warm_iterations"][1] == steps["iterations"][1:].mean()
    # With the spin-up's flow, the first of these short steps would be as quick as the others.
    assert table["cold_iterations"][0] > 1.5 * table["most_warm_iterations"][0]
    for start in ("cold", "warm"):
        counts = table[f"{start}_iterations"]
        assert list(table[f"{start}_ratio"]) == [1, counts[1] / counts[0]]


def test_a_count_stops_at_an_unstable_step_and_guesses_no_ratio(tmp_path):
    case = merge(THIN, UNSTABILISED, {"mesh": {"nx": 10, "nz": 2}})
    sweep = [{"scheme.theta": 0, "time.dt": [1, 1e6]}, {"scheme.theta": 1, "time.dt": [1, 2]}]
    results, table = finished(tmp_path, plan(case, "picard_count", sweep=sweep, warm_steps=1))
    assert list(table["stable"]) == [True, False, True, True]
    assert list(table["warm_steps"]) == [1, 0, 1, 1]
    assert list(table["cold_ratio"].notna()) == [True, True, True, False]
    lines = {line.get_label(): line for line in figure_of(results).axes[0].lines}
    assert list(lines["went unstable"].get_ydata()) == [1]


@pytest.mark.parametrize("time", [{}, {"dt": 1, "tolerance": 0.001}, {"dt": 1, "final_dt": 2}])
def test_a_count_needs_fixed_steps(time):
    with pytest.raises(InputError, match=r"case\.time: needs fixed steps"):
        plan(THIN | {"time": time}, "picard_count")
