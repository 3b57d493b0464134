"""Ensembles whose percentiles are known, their tables, and what their points share."""

import numpy as np
import pandas as pd
import pytest
from cases import THIN
from commands import ROOT, run_printed_jobs, write_yaml
from studies import figure_of, finished, panels_of, plan

from fssa.config.documents import merge
from fssa.errors import InputError
from fssa.simulation.calibration.draws import drawn
from fssa.simulation.calibration.result import Calibrated
from fssa.study.experiments.ensemble import Ensemble
from fssa.study.outputs import tables_of
from fssa.study.plan import load_plan

SLAB = {
    "geometry": {"kind": "slab", "length": 2, "height": 0.1},
    "mesh": {"nx": 3, "nz": 2},
    "physics": {"density": "900 kg/m3"},
    "mass_balance": {"kind": "constant", "rate": "1 m/yr"},
    "time": {"start": 2000, "dt": 3, "end": 2003},
    "output": {"annual": True},
}
RATES = {"members": 20, "vary": {"mass_balance.rate": ["-2 m/yr", "2 m/yr"]}}
PROJECTION = ROOT / "config" / "projection.yaml"


def band(row, name):
    return [row[name + end] for end in ("_p05", "", "_p95")]


def test_a_slab_has_the_percentiles_of_its_balance(tmp_path):
    results, table = finished(tmp_path, plan(SLAB, ensemble=RATES, sweep={"geometry.length": 2}))
    tables = tables_of(results)
    rates = 1000 * tables["e_members"]["mass_balance_rate"]
    assert tables["e_members"]["mass_balance_rate_as_typed"][0] == f"{rates[0]:.4g} m/yr"
    assert sorted(np.floor((rates + 2) / 0.2)) == list(range(20))
    # A percentile lies between two strata of 0.2 m/yr, so it is within half of one.
    exact = np.array([-1.8, 0, 1.8])
    assert band(table.iloc[0], "ice_volume") == pytest.approx(0.2 + 6e-3 * exact, abs=6e-4)
    annual = tables["e_annual"]
    assert list(annual["year"]) == [2000, 2001, 2002]
    assert band(annual.iloc[0], "ice_volume") == pytest.approx(0.2 + 2e-3 * exact, abs=2e-4)
    assert band(annual.iloc[1], "balance_m_we") == pytest.approx(0.9 * exact, abs=0.09)
    assert annual["swept_length_km"][0] == annual["length_km"][0] == pytest.approx(2)
    shown = panels_of(results)["Ice in the section (km²)"].collections[0].get_paths()[0].vertices
    assert np.ptp(shown[:, 1]) == pytest.approx(np.ptp(band(table.iloc[0], "ice_volume")))


def test_a_slab_has_the_percentiles_of_its_speed(tmp_path):
    case = merge(SLAB, {"geometry": {"slope_degrees": 5}, "boundary": {"sides": "periodic"}})
    case = merge(case, {"time": {"end": 2000}, "physics": {"gravity": "9.81 m/s2"}})
    ensemble = {"vary": {"physics.rate_factor": ["1e-24 Pa-3 s-1", "5e-24 Pa-3 s-1"]}}
    row = finished(tmp_path, plan(merge(case, {"mesh": {"nz": 6}}), ensemble=ensemble))[1].iloc[0]
    slope = np.radians(5)
    per_factor = (900 * 9.81 * np.sin(slope)) ** 3 * (100 * np.cos(slope)) ** 4 / 2 * np.cos(slope)
    factors = np.array(band(row, "max_speed_m_per_yr")) / (per_factor * 31557600e-24)
    assert factors == pytest.approx([1.2, 3, 4.8], abs=0.15)


def test_members_depend_on_the_seed_alone():
    def jobs(**keys):
        return set(plan(SLAB, **keys).jobs)

    one, two = (jobs(ensemble=RATES, sweep={"geometry.height": h}) for h in ([0.1], [0.2, 0.1]))
    assert (len(one), len(two)) == (20, 40)
    assert one < two
    in_other_units = {"vary": {"mass_balance": {"rate": [0.002, "-2000 mm/yr"]}}}
    assert jobs(ensemble=in_other_units) == one
    assert not jobs(ensemble=RATES | {"seed": 1}) & one


def test_a_member_spins_up_with_its_own_values():
    planned = plan(SLAB, ensemble=RATES, spin_up={"time": {"end": 2001}})
    runs = [job for job in planned.jobs.values() if job.start]
    assert len(runs) == 20
    assert all(job.start.case.mass_balance == job.case.mass_balance for job in runs)


def test_an_unstable_member_leaves_no_band(tmp_path):
    case = merge(THIN, {"scheme": {"theta": 0}, "time": {"dt": 10, "end": 4000}})
    ensemble = {"members": 4, "vary": {"time.dt": [20, 250]}}
    results, table = finished(tmp_path, plan(case, ensemble=ensemble))
    row, ends = table.iloc[0], tables_of(results)["e_members"]["t_yr"]
    assert figure_of(results).axes[0].lines[0].get_xdata().max() == pytest.approx(ends.min())
    assert row["status"] == "unstable"
    assert 0 < row["unstable_members"] < 4
    assert np.isnan(band(row, "volume")).all()


@pytest.mark.parametrize("keys", [{}, {"ensemble": RATES | {"members": 2}}])
def test_only_points_with_whole_years_have_annual_rows(keys, tmp_path):
    sweep = [{"time.end": [2000.5, 2002]}, {"output.annual": False}]
    results, _ = finished(tmp_path, plan(SLAB, sweep=sweep, **keys))
    annual = tables_of(results)["e_annual"]
    assert annual[["end_yr", "year"]].to_numpy().tolist() == [[2002, 2000], [2002, 2001]]
    assert figure_of(results).axes[0].lines


def test_fitted_keys_are_drawn_with_their_covariance():
    case = next(iter(load_plan([PROJECTION]).jobs.values())).case
    keys = ["mass_balance.precipitation_factor", "mass_balance.temperature_bias"]
    report = {
        "values": dict(zip(keys, [2.0, -1.0], strict=True)),
        "parameters": {key: {"uncertainty": 0.4} for key in keys},
        "correlations": {a: {b: 1 if a == b else 0.9 for b in keys} for a in keys},
    }
    ensemble = Ensemble(members=1000)
    quantiles = [{key: ensemble.quantile(member, key) for key in keys} for member in range(1000)]
    values = pd.DataFrame(
        drawn(Calibrated(report, {}), case, q).report["values"] for q in quantiles
    )
    unknowns = np.log(values[keys[0]] / 2), values[keys[1]] + 1
    assert np.mean(unknowns, axis=1) == pytest.approx(0, abs=0.005)
    assert np.cov(unknowns) == pytest.approx(np.array([[0.04, 0.072], [0.072, 0.16]]), rel=0.06)
    report["parameters"][keys[0]]["uncertainty"] = None
    with pytest.raises(InputError, match=r"do not fix mass_balance\.precipitation_factor"):
        drawn(Calibrated(report, {}), case, quantiles[0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ensemble": {}}, "ensemble.vary: .* all members would be alike"),
        ({"ensemble": {"vary": {"mesh.nz": [2, 4]}}}, "vary.mesh.nz: needs the two ends"),
        ({"ensemble": {"vary": {"physics.rate_factor": 3}}}, "rate_factor: needs the two ends"),
        ({"ensemble": {"vary": {"physics.rate_fator": [1, 2]}}}, "vary.physics.rate_fator: unk"),
        ({"ensemble": {"vary": {"geometry.height": [-1, 2]}}}, "vary.geometry.height: should"),
        ({"ensemble": RATES, "sweep": {"mass_balance.rate": 0}}, "is swept too"),
        ({"ensemble": RATES, "sweep": {"mesh.nx": list(range(3, 300))}}, "the limit is 2,000"),
    ],
)
def test_an_ensemble_that_cannot_be_drawn_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        plan(SLAB, **keys)


def scenarios(defaults=None, **keys):
    short = {"mesh": {"size": "400 m", "nz": 2}, "time": {"end": "1 Oct 2024"}}
    defaults = merge(short, defaults or {})
    return {"extends": str(PROJECTION), "defaults": defaults, "experiments": {"projection": keys}}


def test_scenarios_share_their_members_and_one_table(tmp_path):
    study = write_yaml(tmp_path / "mine.yaml", scenarios(ensemble={"members": 2}))
    run_printed_jobs("-s", ROOT / "Snakefile", "--configfile", study, cwd=tmp_path)
    tables = tmp_path / "results" / "mine" / "tables"
    members = pd.read_csv(tables / "projection_members.csv")
    factors = members.pivot(
        index="scenario", columns="member", values="fitted_precipitation_factor"
    )
    assert list(factors.nunique()) == [1, 1]
    assert factors[1].iloc[0] != factors[2].iloc[0]
    annual = pd.read_csv(tables / "projection_annual.csv").set_index(["scenario", "year"])
    assert len(annual) == 12
    assert (annual["ice_volume_p05"] < annual["ice_volume_p95"]).all()
    assert " to " in (tables / "projection.md").read_text()
    assert "projection_annual" in (tables.parent / "report.html").read_text()


@pytest.mark.parametrize(("last", "calibrations"), [(2020, 3), (2030, 9)])
def test_scenarios_share_a_fit_to_a_geodetic_balance_of_observed_years(
    last, calibrations, tmp_path
):
    geodetic = {"geodetic_balance": {"from": 2000, "to": last, "value": "-0.8 m w.e./yr"}}
    sweep = {
        "mass_balance.projection.temperature.column": ["low", "middle", "high"],
        "mass_balance.lapse_rate": [6, 6.5, 7],
    }
    study = write_yaml(tmp_path / "a.yaml", scenarios({"calibration": geodetic}, sweep=sweep))
    tasks = [job.task for job in load_plan([study]).jobs.values()]
    assert tasks.count("calibrate") == calibrations


def test_nine_points_have_nine_looks_and_short_names_on_one_page(tmp_path):
    scenario = [
        {"label.scenario": name, "mass_balance.rate": rate, "physics.gravity": f"{9 + k} m/s2"}
        for k, (name, rate) in enumerate({"low": 0, "middle": -1e-3, "high": -2e-3}.items())
    ]
    sweep = [one | {"geometry.height": [0.1, 0.2, 0.3]} for one in scenario]
    case = merge(SLAB, {"geometry": {"width": 2}})
    figure = figure_of(finished(tmp_path, plan(case, sweep=sweep))[0])
    lines = figure.axes[0].lines
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 9
    assert len({line.get_color() for line in lines}) == 3
    assert lines[0].get_label() == "low, geometry_height = 0.1"
    assert figure.get_figheight() <= 1.42 * figure.get_figwidth()
