"""Calibration recovers known values from made-up observations, and says when it cannot."""

from mpi4py import MPI

import numpy as np
import pandas as pd
import pytest
from cases import WEIGHT, dome, glacier_file
from commands import FSSA, ROOT, call, run_printed_jobs, write_yaml

import fssa
from fssa.config.calibration import PARAMETERS
from fssa.config.documents import merge
from fssa.simulation.calibration.least_squares import fit
from fssa.simulation.calibration.report import calibrate
from fssa.simulation.default_sea import footprint_of_case
from fssa.study.plan import plan_of_mapping

MELT, SNOW, BIAS = (
    f"mass_balance.{key}" for key in ("melt_factor", "precipitation_factor", "temperature_bias")
)
YEARS = np.arange(1971, 2011)


@pytest.fixture
def made_up(tmp_path):
    """A case, and its true balance (m w.e.) by height and year for any factors."""
    random, month = np.random.default_rng(2), np.arange(12 * 41)
    air = -5 - 8 * np.cos(2 * np.pi * month / 12) + random.normal(0, 1.5, len(month))
    wet = random.gamma(3, 0.4, len(month))
    table = {"year": 1970 + month // 12, "month": month % 12 + 1}
    table |= {"temperature_degC": air, "precipitation (m/yr)": wet}
    pd.DataFrame(table).to_csv(climate := tmp_path / "climate.csv", index=False)

    def balance(heights, melt=4.0, snow=1.5, first_month=10):
        degrees = air[:, None] - 6.5 * (np.asarray(heights) - 3)
        rate = snow * wet[:, None] * np.clip(1 - degrees / 2, 0, 1)
        rate -= melt * 0.36525 * np.maximum(degrees + 1, 0)
        return rate[first_month - 1 :][: 12 * len(YEARS)].reshape(len(YEARS), 12, -1).mean(axis=1)

    case = glacier_file(tmp_path / "a.csv", 4, lambda x: 3.3 - 0.2 * x, lambda x: 0.05) | {
        "mesh": {"nx": 20, "nz": 2},
        "mass_balance": {
            "kind": "temperature_index",
            "temperature": {"path": str(climate)},
            "precipitation": {"path": str(climate)},
            "reference_height": 3,
        },
        "time": {"start": 2005, "end": 2005},
    }
    case["geometry"]["path"] = str(case["geometry"]["path"])
    return case, balance


def glacier_wide(balance, **factors):
    return np.trapezoid(balance(np.linspace(3.35, 2.55, 21), **factors), axis=1) / 20


def observed(path, balances, years=YEARS):
    pd.DataFrame({"year": years, "balance (m w.e.)": balances}).to_csv(path, index=False)
    return {"path": str(path)}


def calibrated(case, folder, **calibration):
    summary = fssa.run(case | {"calibration": calibration}, folder).summary
    assert set(summary["calibration"]["warnings"]) <= set(summary["warnings"])
    return summary["calibration"]


def readable(report, field="value"):
    return [one[field] for one in report["parameters"].values()]


@pytest.mark.parametrize("first_month", [10, 4])
def test_annual_balances_give_both_factors_back(first_month, made_up, tmp_path):
    case, balance = made_up
    truth = glacier_wide(balance, first_month=first_month)
    # The later years are spoilt, so they must not enter the fit.
    annual = observed(tmp_path / "b.csv", truth + 0.3 * (YEARS > 2000))
    annual |= {"to": 2000, "first_month": first_month}
    heights = [2700, 3000, 3300]
    profile = balance(np.divide(heights, 1000), first_month=first_month)
    pd.DataFrame(1000 * profile, YEARS, heights).to_csv(tmp_path / "p.csv")
    profile = {"path": tmp_path / "p.csv", "unit": "mm w.e."}
    report = calibrated(
        case, tmp_path, fit=[MELT, SNOW], annual_balance=annual, balance_profile=profile
    )
    assert readable(report) == pytest.approx([4, 1.5], 1e-4)
    assert report["warnings"] == []
    misfits = report["misfits"]
    assert max(misfits[name]["largest"] for name in ("annual_balance", "balance_profile")) < 1e-3
    assert misfits["annual_balance_test"]["bias"] == pytest.approx(-0.3, 1e-3)
    assert pd.read_csv(tmp_path / "balance_by_year.csv")["fitted"].sum() == 30


def test_the_run_uses_the_fitted_values(made_up, tmp_path):
    case, balance = made_up
    annual = observed(tmp_path / "b.csv", truth := glacier_wide(balance))
    keys = {
        "calibration": {"fit": [MELT, SNOW], "annual_balance": annual},
        "output": {"annual": True},
    }
    run = fssa.run(case | keys | {"time": {"start": 2003.75, "end": 2005.75}}, tmp_path)
    assert run.summary["case"]["mass_balance"]["precipitation_factor"] == pytest.approx(1.5, 1e-4)
    years = run.annual["year"] - YEARS[0]
    assert run.annual["balance_m_we"].to_numpy() == pytest.approx(truth[years], abs=0.03)


def test_the_uncertainty_is_the_scatter_of_repeated_fits():
    random, x = np.random.default_rng(3), np.linspace(0, 1, 30)
    keys, guesses = {key: PARAMETERS[key] for key in (SNOW, BIAS)}, {SNOW: 1, BIAS: 0}

    def once():
        # The observations are three times worse than they claim.
        data = 2 * x + 1.5 + random.normal(0, 0.3, len(x))
        return fit(lambda v: (v[SNOW] * x + v[BIAS] - data) / 0.1, keys, guesses, 30, 1e-10)

    fits = [once() for _ in range(200)]
    for key in (SNOW, BIAS):
        scatter = np.std([one.values[key] for one in fits])
        assert np.mean([one.errors[key] for one in fits]) == pytest.approx(scatter, 0.12)


def test_one_geodetic_balance_fixes_one_key_and_not_two(made_up, tmp_path):
    case, balance = made_up
    mean = glacier_wide(balance, snow=1, first_month=1)[20:].mean()
    geodetic = {"from": 1990, "to": 2010, "value": f"{mean} m w.e./yr"}
    report = calibrated(case, tmp_path, fit=MELT, geodetic_balance=geodetic)
    assert (readable(report), report["warnings"]) == (pytest.approx([4], 1e-4), [])

    report = calibrated(case, tmp_path, fit=[MELT, SNOW], geodetic_balance=geodetic)
    (warning,) = report["warnings"]
    assert f"cannot separate {MELT} and {SNOW}" in warning
    assert readable(report, "uncertainty") == [None, None]
    assert report["misfits"]["geodetic_balance"]["rmse"] < 1e-4


def test_a_key_without_effect_and_one_at_its_limit_are_named(made_up, tmp_path):
    case, _ = made_up
    cold = merge(case, {"mass_balance": {"temperature_bias": -30}})
    geodetic = {"from": 1990, "to": 2010, "value": "-1 m w.e./yr"}
    said = " ".join(calibrated(cold, tmp_path, fit=[MELT], geodetic_balance=geodetic)["warnings"])
    assert f"hardly depend on {MELT}" in said
    assert "misses the observed balances" in said
    said = " ".join(calibrated(cold, tmp_path, fit=[SNOW], geodetic_balance=geodetic)["warnings"])
    assert f"{SNOW} ended at the limit" in said


def test_an_equilibrium_line_is_fitted_too(made_up, tmp_path):
    line = {"kind": "elevation", "equilibrium_line": 2.5, "gradient": "10 mm w.e./m/yr"}
    geodetic = {"from": 2000, "to": 2020, "value": "-1 m w.e./yr"}
    key, case = "mass_balance.equilibrium_line", made_up[0] | {"mass_balance": line}
    report = calibrated(case, tmp_path, fit=key, geodetic_balance=geodetic)
    assert readable(report) == pytest.approx([3050])


@pytest.mark.parametrize(
    ("unit", "density"), [("m/yr", 850), ("m ice/yr", 910), ("m w.e./yr", 1000)]
)
def test_the_density_of_a_geodetic_balance(unit, density, made_up, tmp_path):
    case = made_up[0] | {"mass_balance": {"kind": "constant", "rate": 0}}
    geodetic = {"from": 2000, "to": 2020, "value": f"-1 {unit}"}
    report = calibrated(case, tmp_path, fit="mass_balance.rate", geodetic_balance=geodetic)
    assert readable(report) == pytest.approx([-density / 910], rel=1e-4)


def test_a_series_is_compared_in_the_years_that_it_has(made_up, tmp_path):
    series = observed(tmp_path / "smb.csv", -0.01 * (YEARS[10:] - 1980), YEARS[10:])
    case = made_up[0] | {
        "mass_balance": {"kind": "constant", "rate": series | {"interpolation": "linear"}}
    }
    annual = observed(tmp_path / "b.csv", -0.01 * (YEARS - 1979.75))
    misfit = calibrated(case, tmp_path, fit=[], annual_balance=annual)["misfits"]["annual_balance"]
    assert (misfit["count"], misfit["largest"]) == (28, pytest.approx(0, abs=1e-9))


def test_years_beyond_the_climate_are_named(made_up, tmp_path):
    case, balance = made_up
    annual = observed(tmp_path / "b.csv", glacier_wide(balance), YEARS + 5)
    report = calibrated(case, tmp_path, fit=[], annual_balance=annual | {"to": 2015})
    assert "5 years that are left out" in report["warnings"][0]
    with pytest.raises(fssa.InputError, match="no year to fit"):
        calibrated(case, tmp_path, fit=[MELT], annual_balance=annual | {"from": 2012, "to": 2015})
    with pytest.raises(fssa.InputError, match="observed climate covers 1970 to 2011"):
        calibrated(
            case, tmp_path, fit=[MELT], geodetic_balance={"from": 2000, "to": 2020, "value": 0}
        )


@pytest.mark.parametrize(
    ("key", "said"),
    [
        ("mass_balance.melt_facter", 'Did you mean "mass_balance.melt_factor"'),
        ("mass_balance.gradient", "no key of `mass_balance.kind: temperature_index`"),
        ("physics.rate_factor", "needs a surface_speed"),
    ],
)
def test_a_key_that_cannot_be_fitted_is_refused(key, said, made_up, tmp_path):
    with pytest.raises(fssa.InputError, match=said):
        calibrated(
            made_up[0], tmp_path, fit=key, geodetic_balance={"from": 1990, "to": 2000, "value": 0}
        )


def speeds(path, x, km_per_yr):
    pd.DataFrame({"x_km": x, "speed (m/yr)": 1000 * km_per_yr}).to_csv(path, index=False)
    return {"path": str(path)}


def test_the_exact_speed_of_a_slab_gives_its_rate_factor_but_not_its_sliding_too(tmp_path):
    slab = {
        "geometry": {"kind": "slab", "length": 10, "height": 0.3, "slope_degrees": 3},
        "mesh": {"nx": 4, "nz": 8},
        "boundary": {"sides": "periodic"},
        "time": {"end": 0},
    }
    angle = np.radians(3)
    depth = 0.3 * np.cos(angle)
    along = 40 / 2 * (WEIGHT * np.sin(angle)) ** 3 * depth**4
    given = speeds(tmp_path / "u.csv", np.arange(11), np.full(11, along * np.cos(angle)))
    report = calibrated(slab, tmp_path, fit="physics.rate_factor", surface_speed=given)
    assert report["values"]["physics.rate_factor"] == pytest.approx(40, 2e-3)
    assert readable(report) == pytest.approx([40e-18 / 31557600], 2e-3)

    slab |= {"sliding": {"kind": "linear", "coefficient": 200}, "physics": {"rate_factor": 30}}
    keys = ["physics.rate_factor", "sliding.coefficient"]
    report = calibrated(slab, tmp_path, fit=keys, surface_speed=given)
    assert "cannot separate physics.rate_factor and sliding.coefficient" in report["warnings"][0]


def test_a_glacier_s_speeds_give_two_keys_back_on_two_ranks(tmp_path):
    shape = glacier_file(
        tmp_path / "a.csv", 8, lambda x: 3 - 0.1 * x, lambda x: dome(x - 4, 3.5, 0.2)
    )
    case = {"geometry": {"kind": "file", "path": str(shape["geometry"]["path"])}}
    case |= {"mesh": {"nx": 20, "nz": 2}, "time": {"end": 0}}
    truth = {"physics": {"rate_factor": 60}, "sliding": {"kind": "linear", "coefficient": 15}}
    surface = fssa.run(case | truth, tmp_path / "truth").surface[3:-3:2]  # a few stakes
    given = speeds(tmp_path / "u.csv", surface["x_km"], surface["ux_km_per_yr"].abs())
    calibration = {"fit": ["physics.rate_factor", "sliding.coefficient"], "surface_speed": given}
    case |= {"sliding": {"kind": "linear", "coefficient": 50}, "calibration": calibration}
    call("mpiexec", "-n", 2, *FSSA, "run", write_yaml(tmp_path / "c.yaml", case), "--out", tmp_path)
    report = fssa.Result(tmp_path).summary["calibration"]
    assert list(report["values"].values()) == pytest.approx([60, 15], 5e-3)


@pytest.fixture
def study(made_up, tmp_path):
    case, balance = made_up
    annual = observed(tmp_path / "b.csv", glacier_wide(balance))
    warming = {"temperature": {"times": [1970, 2010, 2020]}, "reference": [1971, 2000]}
    defaults = merge(case, {"mass_balance": {"projection": warming}, "time": {"end": 2020}})
    defaults |= {"calibration": {"fit": [MELT, SNOW], "annual_balance": annual}}
    defaults |= {"output": {"annual": True}}
    sweep = {"mass_balance.projection.temperature.values": [[270, 270, 270], [270, 270, 273]]}
    return {"defaults": defaults, "experiments": {"a": {"kind": "evolution", "sweep": sweep}}}


def calibrations(study, **keys):
    study = merge(study, {"experiments": {"a": keys}})
    return [name for name in plan_of_mapping(study).jobs if name.startswith("calibrate-")]


def test_points_share_a_calibration_unless_they_change_its_fit(study):
    sweep = study["experiments"]["a"]["sweep"]
    other = {"physics.rate_factor": [50, 100], "time.dt": [1, 5], "scheme.theta": [0, 1]}
    spin_up = {"mass_balance": {"temperature_bias": -1}, "time": {"start": 1990, "end": 2005}}
    assert len(calibrations(study, sweep=sweep | other, spin_up=spin_up)) == 1
    assert len(calibrations(study, sweep=sweep | {"mass_balance.lapse_rate": [5, 6]})) == 2
    stages = [{BIAS: 0}, {BIAS: 1}]
    chain = {"kind": "continuation", "sweep": sweep, "stages": stages}
    assert len(calibrations(study, **chain)) == 1
    with pytest.raises(fssa.InputError, match=r"sweep.mass_balance.melt_factor: is in calibration"):
        calibrations(study, sweep=sweep | {MELT: [0.001, 0.002]})


def test_a_study_calibrates_once_and_projects_with_it(study, tmp_path):
    file = write_yaml(tmp_path / "s.yaml", study)
    options = ("-s", ROOT / "Snakefile", "--configfile", file)
    run_printed_jobs("results/s/tables/a.csv", *options, cwd=tmp_path)
    runs = tmp_path / "results/s/runs"
    assert len(list(runs.glob("calibrate-*/balance_by_year.csv"))) == 1
    results = list(map(fssa.Result, runs.glob("run-*")))
    for result in results:
        assert readable(result.summary["calibration"]) == pytest.approx([4, 1.5], 1e-4)
    one, other = (result.annual.set_index("year")["balance_m_we"] for result in results)
    assert one[2009] == pytest.approx(other[2009], abs=0.01)
    assert abs(one[2019] - other[2019]) > 1


def test_the_manual_s_hintereisferner_predicts_the_years_it_was_not_fitted_to(test_data, tmp_path):
    text = (ROOT / "docs/own-glacier.md").read_text(encoding="utf-8")
    case = text.partition("# config/hintereisferner.yaml\n")[2].partition("```")[0]
    assert len(case.splitlines()) <= 25
    for file in (test_data / "data/hintereisferner").iterdir():
        (tmp_path / file.name).symlink_to(file)
    (tmp_path / "case.yaml").write_text(case)
    case = fssa.load_case(tmp_path / "case.yaml")
    report, tables, _ = calibrate(case, footprint_of_case(case), MPI.COMM_SELF, lambda: tmp_path)
    tested = pd.DataFrame(tables["balance_by_year.csv"]).query("not fitted")
    assert tested["year"].tolist() == list(range(1978, 2004))
    assert report["misfits"]["annual_balance_test"]["rmse"] < 0.3
    assert report["warnings"] == []
