"""Continuations, the columns of runs with an ocean, the theories, and their figures."""

import numpy as np
import pandas as pd
import pytest
from cases import THIN
from marine_cases import SHEET, SHEET_3D, SHELF
from studies import figure_of, finished, panels_of, plan

from fssa.case import Case
from fssa.config.documents import merge
from fssa.errors import InputError
from fssa.mesh.mismip import mismip_bed
from fssa.study.theories.schoof import FluxLaw


def softness(*factors, **more):
    return [{"physics.rate_factor": f"{factor} Pa-3 s-1", **more} for factor in factors]


def test_each_stage_goes_on_from_the_last_with_its_own_clock(tmp_path):
    stages = [
        *softness(1e-25, **{"label.branch": "out", "time.end": 40}),
        *softness(1e-24, 1e-25, label={"branch": "back"}, time={"end": 20}),
    ]
    planned = plan(SHEET, "continuation", stages=stages, theory="schoof")
    results, table = finished(tmp_path, planned)
    assert list(table)[:4] == ["branch", "stage", "physics_rate_factor", "end_yr"]
    assert (list(table["stage"]), list(table["t_yr"])) == ([1, 2, 3], [40, 20, 20])
    line = table["grounding_line_km"].to_numpy()
    assert table["first_grounded_area"].to_numpy() == pytest.approx([350, *line[:2]])
    assert table["grounded_area_change"].sum() == pytest.approx(line[-1] - 350)
    assert table["return_gap_km"].to_numpy() == pytest.approx(
        [np.nan, np.nan, line[2] - line[0]], nan_ok=True
    )
    assert table["line_speed_m_per_yr"][2] == pytest.approx(1000 * (line[2] - line[1]) / 20)
    assert table["theory_line_km"][0] == pytest.approx(606.6, abs=0.1)
    assert table["bed_slope_at_line"].to_numpy() == pytest.approx(-1e-3)
    assert table["budget_error"].max() < 1e-6
    hysteresis = figure_of(results).axes[0].lines[0]
    assert hysteresis.get_xdata() == pytest.approx([1e-25, 1e-24, 1e-25], rel=1e-6, abs=0)
    assert hysteresis.get_ydata() == pytest.approx(line)


def test_a_sweep_makes_chains_and_a_first_stage_is_a_plain_run():
    planned = plan(SHEET, "continuation", stages=[{}, {}], sweep={"mesh.nx": [20, 30]})
    jobs = [point.jobs["main"] for point in planned.points["e"]]
    assert [job.start for job in jobs] == [None, jobs[0], None, jobs[2]]
    assert jobs[0].name in plan(merge(SHEET, {"mesh": {"nx": 20}})).jobs
    assert len(planned.jobs) == 4


def test_an_unstable_stage_leaves_the_earlier_ones_in_the_table(tmp_path):
    case = THIN | {"scheme": {"theta": 0}, "time": {"dt": 0.01, "end": 0.02}}
    stages = [{}, {"time.dt": 5000, "time.end": 50000}, {}, {}]
    results, table = finished(tmp_path, plan(case, "continuation", stages=stages))
    assert list(table["status"]) == ["completed", "unstable", "skipped", "skipped"]
    assert list(table["volume"].notna()) == [True, True, False, False]
    assert results.points[3].main.summary["warnings"][0].startswith("stages.2: went unstable")
    assert panels_of(results)["Surface (km)"].get_title() == "unstable"


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        ({"mesh.nz": 3}, "stages.2.mesh: cannot change"),
        ({"geometry": {"height": 1}}, "stages.2.geometry: cannot change"),
        ({"ocean": False}, "stages.2: must keep the geometry and the mesh"),
        ({"physics.rate_facter": 1}, "stages.2.physics.rate_facter: unknown key"),
        ({"label.stage": "x"}, "stages.2.label.stage: needs a free name"),
    ],
)
def test_bad_stages(stage, message):
    with pytest.raises(InputError, match=f"config: experiments.e.{message}"):
        plan(SHEET, "continuation", stages=[{}, stage])


def test_a_reference_reads_the_data_with_the_same_densities(tmp_path):
    pd.DataFrame({"x_km": [0, 9], "bed_km": -1, "surface_km": 0.05}).to_csv(tmp_path / "g.csv")
    case = SHELF | {"geometry": {"kind": "file", "path": tmp_path / "g.csv"}}
    with pytest.raises(InputError, match="reference: must keep the case's ocean and its densities"):
        plan(case, "accuracy", reference={"ocean": {"density": "1028 kg/m3"}})


@pytest.mark.parametrize(
    ("theory", "case", "need"),
    [
        ("schoof", SHEET_3D, "a flowline"),
        ("schoof", SHELF, "sliding.kind: weertman.*; and mass_balance.kind: constant"),
        ("floating_slab", SHEET, "ice of one thickness"),
        ("floating_slab", SHELF | {"boundary": {}}, "a front"),
        ("shallow_shelf", SHELF | {"ocean": False}, "an ocean"),
    ],
)
def test_a_theory_refuses_a_case_before_it_runs(theory, case, need):
    with pytest.raises(InputError, match=f"config: experiments.e.theory: {theory} needs {need}"):
        plan(case, theory=theory)


def test_a_shelf_theory_refuses_grounded_ice(tmp_path):
    with pytest.raises(InputError, match="shallow_shelf needs ice that floats whole"):
        finished(tmp_path, plan(SHEET | {"time": {"end": 0}}, theory="shallow_shelf"))


@pytest.mark.parametrize(
    ("bed", "factors", "lines"),
    [
        ("linear", [46.416, 10, 1, 0.1], [1052.5, 1160.4, 1391.2, 1746.2]),
        (
            "overdeepened",
            [3, 2, 1, 0.5, 0.25, 0.5, 1, 2, 2.5, 3],
            [721.9, 745.7, 799.8, 926.1, 1440.7, 1412.4, 1376.3, 1307.8, 732.1, 721.9],
        ),
    ],
)
def test_schoof_gives_the_lines_of_mismip_with_their_hysteresis(bed, factors, lines):
    x, line = np.linspace(0, 1800, 20001), np.nan
    for factor, expected in zip(factors, lines, strict=True):
        keys = {
            "physics": {"rate_factor": f"{factor}e-25 Pa-3 s-1"},
            "sliding": {"coefficient": "7.624e6 Pa (s/m)^(1/3)"},
            "mass_balance": {"rate": "0.3 m/yr"},
        }
        case = Case.model_validate(merge(SHEET, keys))
        law = FluxLaw(case.model_dump(mode="json"), x, mismip_bed(bed, x[:, None]))
        line = law.steady_line(line)
        assert line == pytest.approx(expected, abs=0.2)
        steady = np.interp(line, x, law.steady_rate_factors())
        assert steady == pytest.approx(case.physics.rate_factor, rel=1e-4)


def test_a_slab_thins_as_weertman_says_with_the_order_of_euler(tmp_path):
    case = merge(SHELF, {"scheme": {"coupling": "fssa", "theta": 0}, "mesh": {"nx": 20}})
    case = merge(case, {"physics": {"rate_factor": "1e-24 Pa-3 s-1"}, "geometry": {"length": 200}})
    planned = plan(case, sweep={"time.dt": [2.5, 5]}, theory="floating_slab")
    results, table = finished(tmp_path, planned)
    assert {"Mean thickness (m)", "Error (%)"} == set(panels_of(results))
    rate = 1e-24 * (900 * 9.8 * 0.1 * 500 / 4) ** 3 * 3.15569e7
    assert table["theory_thickness_km"][0] == pytest.approx(0.5 / np.cbrt(1 + 120 * rate), 1e-3)
    assert table["order"].to_numpy() == pytest.approx([1, np.nan], abs=0.25, nan_ok=True)
    assert table["largest_thickness_error_percent"][0] >= abs(table["thickness_error_percent"][0])


def test_a_slab_that_is_free_both_ways_with_another_exponent(tmp_path):
    keys = {"geometry": {"width": 20}, "boundary": {"north": "outflow"}, "mesh": {"nx": 4}}
    keys["physics"] = {"glen_exponent": 2, "rate_factor": 0.3}
    table = finished(tmp_path, plan(merge(SHELF, keys), theory="floating_slab"))[1]
    assert table["theory_thickness_km"][0] < 0.43
    assert abs(table["thickness_error_percent"][0]) < 0.5


def test_an_uneven_shelf_has_the_speed_of_the_shallow_shelf(tmp_path):
    keys = {"geometry": {"length": 100, "bed_amplitude": 0.1}, "mesh": {"nx": 30}}
    case = merge(SHELF, keys) | {"time": {"end": 0}}
    results, table = finished(tmp_path, plan(case, theory="shallow_shelf"))
    row, exact = table.iloc[0], panels_of(results)["Surface speed (m/yr)"].lines[1].get_ydata()
    assert exact[-1] == pytest.approx(row["theory_speed_m_per_yr"])
    # The mean of (1 + 0.2 sin)³ is 1.06.
    rate = 1e-25 * (900 * 9.8 * 0.1 * 500 / 4) ** 3 * 3.15569e7
    assert row["theory_speed_m_per_yr"] == pytest.approx(1.06 * rate * 1e5, rel=2e-3)
    assert abs(row["speed_error_percent"]) <= row["largest_speed_error_percent"] < 2


def test_errors_are_those_of_the_thickness_and_the_line(tmp_path):
    case = merge(SHEET, {"time": {"end": 40}})
    keys = {"sweep": {"time.dt": [40, 20]}, "reference": {"time": {"dt": 20}}}
    results, table = finished(tmp_path, plan(case, "work_precision", **keys))
    run, reference = (point.main for point in results.points)
    error = np.abs(run.geometry.thickness - reference.geometry.thickness)
    mean = 1000 * np.average(error, weights=run.state["areas"])
    assert table["error_m"].to_numpy() == pytest.approx([mean, 0])
    assert table["largest_error_m"].to_numpy() == pytest.approx([1000 * error.max(), 0])
    gap = abs(table["line_change_km"].diff()[1])
    assert gap > 0
    assert table["line_error_km"].to_numpy() == pytest.approx([gap, 0])
    assert "Largest error of the grounding line (km)" in panels_of(results)


@pytest.mark.parametrize("bed", ["mismip3d", "mismip_plus"])
def test_the_line_in_3d_is_where_it_crosses_the_centre(bed, tmp_path):
    shape = {"bed": bed, "width": None if bed == "mismip_plus" else 150}
    case = merge(SHEET_3D, {"geometry": shape, "mesh": {"nx": 32 if shape["width"] is None else 9}})
    results, table = finished(tmp_path, plan(case | {"time": {"end": 0}}))
    assert figure_of(results).axes[0].lines[0].get_label() == "grounding line"
    at_line = mismip_bed(bed, np.array([[table["grounding_line_km"][0], 40]]))
    assert at_line == pytest.approx(-0.9 * 0.5, abs=0.002)
