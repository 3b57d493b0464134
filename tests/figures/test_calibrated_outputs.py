"""What figures, tables and the report show of a calibration and of `annual.csv`."""

import copy
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from geodata import case
from studies import figure_of, manifest_of, panels_of

import fssa
from fssa.figures import calibration
from fssa.figures.labels import describe, with_uncertainty
from fssa.figures.runs import Run
from fssa.runtime.files import write_json
from fssa.study.outputs import tables_of, write_report
from fssa.study.plan import load_plan
from fssa.study.results import Results

ROOT = Path(__file__).parents[2]
DATA = ROOT / "config/glacier"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The glacier of config/projection.yaml, on a coarse mesh and for three years."""
    plan = load_plan([ROOT / "config/projection.yaml"])
    keys = plan.points["projection"][0].jobs["main"].case.model_dump(mode="json")
    keys |= {"mesh": {"size": 0.25, "nz": 2}, "time": {"start": 2020, "end": 2023, "dt": 3}}
    keys["output"] = {"annual": True, "figure": True}
    return Run(fssa.run(keys, tmp_path_factory.mktemp("projection")).folder)


def manifest(folder, *runs):
    labelled = {f"<{number}>": run for number, run in enumerate(runs)}
    return manifest_of(folder, labelled, roles=("main", "calibration"))


def altered(run, folder, change):
    shutil.copytree(run.folder, folder)
    change(summary := copy.deepcopy(run.summary))
    write_json(folder / "summary.json", summary)
    return Run(folder)


def test_the_fit_finds_the_factors_behind_the_made_up_balances(run):
    for name, truth in (("melt_factor", 4), ("precipitation_factor", 1.6)):
        fitted = run.summary["calibration"]["parameters"][f"mass_balance.{name}"]
        assert abs(fitted["value"] - truth) < 2 * fitted["uncertainty"] < 0.15 * truth
    assert (run.folder / "calibration.png").is_file()


def test_the_script_makes_the_tables_that_ship(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    runpy.run_path(str(ROOT / "scripts/make_climate.py"))["save_climate"](tmp_path)
    made = list(tmp_path.iterdir())
    assert len(made) == 4
    for path in made:
        assert path.read_text() == (DATA / path.name).read_text()


def test_the_table_has_the_fit_and_the_whole_rise_of_the_sea(run, tmp_path):
    row = tables_of(Results.load(manifest(tmp_path, run)))["e"].iloc[0]
    assert row["fitted_melt_factor_mm_we_per_k_per_day"] == pytest.approx(4, rel=0.1)
    tested = run.table("balance_by_year").query("year > 2000")
    rmse = np.sqrt(np.mean((tested["modelled_m_we"] - tested["observed_m_we"]) ** 2))
    assert row["annual_balance_test_rmse_m_we_per_yr"] == pytest.approx(rmse, rel=1e-4)
    largest = (tested["modelled_m_we"] - tested["observed_m_we"]).abs().max()
    assert row["annual_balance_test_largest_error_m_we_per_yr"] == pytest.approx(largest, rel=1e-4)
    first, last = run.history["ice_volume"].iloc[[0, -1]]
    assert row["sea_level_mm"] == pytest.approx(0.917 * (first - last) / 362.5, rel=1e-3)


def test_the_figure_has_each_year_and_tells_the_test_years_apart(run, tmp_path):
    figure = figure_of(Results.load(manifest(tmp_path, run, run)))
    panels = {axes.get_ylabel(): axes for axes in figure.axes}
    assert panels["Ice volume (km³)"].lines[0].get_xdata().tolist() == [2020, 2021, 2022, 2023]
    runoff = panels["Runoff (km³/yr)"].lines[-1].get_ydata()
    assert runoff == pytest.approx(run.annual["runoff_km3"].to_numpy())
    (by_year,) = (axes for axes in figure.axes if axes.get_xlabel() == "Hydrological year")
    _, fitted, tested = (pd.Series(*line.get_data()[::-1]).dropna() for line in by_year.lines)
    assert (fitted.index[-1], tested.index[0], tested.index[-1]) == (2000, 2001, 2020)


def test_the_report_shows_a_shared_calibration_and_its_warning_once(run, tmp_path):
    def warn(summary):
        summary["warnings"] = summary["calibration"]["warnings"] = ["<b> is doubtful"]

    warned = altered(run, tmp_path / "run", warn)
    (tmp_path / "figures").mkdir()
    shutil.copy(run.folder / "history.png", tmp_path / "figures/e.png")
    write_report([manifest(tmp_path, warned, warned)] * 2, tmp_path / "report.html", "", "", None)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    fitted = run.summary["calibration"]["parameters"]["mass_balance.melt_factor"]
    assert page.count(with_uncertainty(fitted)) == page.count("&lt;b&gt; is doubtful") == 1


def test_files_that_an_earlier_run_left_are_not_shown(run, tmp_path):
    def forget(summary):
        del summary["calibration"]
        summary["case"]["output"]["annual"] = False

    later = altered(run, tmp_path / "run", forget)
    assert calibration.parts(later) == []
    assert later.annual is None


def test_a_flowline_shows_its_speeds_its_geodetic_balance_and_its_melt(tmp_path):
    rows = "".join(f"{x},{3000 - x / 5},{x * (1000 - x) / 3000}\n" for x in range(0, 1001, 50))
    (tmp_path / "ice.csv").write_text(f"x_m,bed_m,thickness_m\n{rows}")
    (tmp_path / "speed.csv").write_text("x_m,speed (m/yr)\n200,4\n400,8\n600,8\n800,4\n")
    observed = {
        "fit": ["mass_balance.rate"],
        "geodetic_balance": {"from": 0, "to": 2, "value": "-0.5 m w.e./yr"},
        "surface_speed": {"path": tmp_path / "speed.csv"},
    }
    keys = {"mass_balance": {"kind": "constant", "rate": 0.0}, "output": {"annual": True}}
    keys |= {"calibration": observed, "time": {"end": 2, "dt": 2}}
    run = Run(fssa.run(case({"path": tmp_path / "ice.csv"}, 10, **keys), tmp_path / "out").folder)
    results = Results.load(manifest(tmp_path, run))
    panels = panels_of(results)
    assert panels["Surface speed (m/yr)"].lines[0].get_ydata().max() == pytest.approx(8)
    geodetic = panels["Geodetic balance (m w.e./yr)"]
    (modelled,) = [line for line in geodetic.lines if line.get_marker() == "s"]
    assert modelled.get_ydata() == pytest.approx([-0.5], rel=1e-4)
    assert "Melt (m w.e./yr)" in panels
    assert "sea_level_mm" not in tables_of(results)["e"]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (4.02694, 0.181, "4.03 ± 0.18"),
        (3012.4, 130, "3012 ± 130"),
        (2.413e-24, 3.1e-25, "2.41e-24 ± 3.1e-25"),
        (1.5, None, "1.5 (not fixed by the data)"),
    ],
)
def test_a_fitted_value_is_rounded_to_its_uncertainty(value, error, text):
    assert with_uncertainty({"value": value, "uncertainty": error}) == text


def test_swept_series_and_files_make_short_labels():
    key = "mass_balance_projection_temperature_"
    row = {f"{key}values": "270, 271, 272, 273, 274, 275, 276", f"{key}path": "/data/ssp5/tas.nc"}
    assert describe(row, [*row]) == "projection_temperature = 270 … 273 … 276, ssp5/tas.nc"
