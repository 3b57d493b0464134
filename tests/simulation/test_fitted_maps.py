"""Maps fitted to speeds that a known friction or rate factor has made."""

from mpi4py import MPI

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import Simulation
from commands import FSSA, ROOT, call, run_printed_jobs, write_yaml
from marine_cases import SEA, SHEET, SHEET_3D

import fssa
from fssa.case import Case
from fssa.config.documents import merge
from fssa.errors import InputError
from fssa.mesh.footprint import Footprint
from fssa.mesh.observed_speed import observed_speed
from fssa.simulation.calibration.map_fit import MapFit
from fssa.simulation.calibration.map_misfit import MapMisfit
from fssa.simulation.default_sea import footprint_of_case
from fssa.study.plan import plan_of_mapping

NOW = {"time": {"end": 0, "dt": None}}
# ISMIP-HOM D and C, with a weaker wave.
TILE = NOW | {
    "geometry": {"kind": "slab", "length": 40, "height": 1, "slope_degrees": 0.1},
    "mesh": {"nx": 40, "nz": 3},
    "boundary": {"sides": "periodic"},
    "sliding": {"kind": "linear", "coefficient": 1.0, "variation": 0.7},
}
TILE_3D = merge(TILE, {"geometry": {"length": 80, "width": 80}, "mesh": {"nx": 12, "nz": 2}})
FRICTION = ["sliding.coefficient"]


def observe(case, folder, components=False, noise=0.0):
    """The case's own surface velocities as a table, with a gap in every seventh row."""
    surface = fssa.run(case, folder / "truth").surface
    velocity = 1000 * surface.filter(regex="^u[xy]_").to_numpy()
    velocity *= 1 + noise * np.random.default_rng(0).standard_normal(velocity.shape)
    velocity[3::7] = np.nan
    table = surface.filter(regex="^[xy]_km").copy()
    if components:
        table[["vx (m/yr)", "vy (m/yr)"]] = velocity
    else:
        table["speed (m/yr)"] = np.linalg.norm(velocity, axis=1)
    table.to_csv(folder / "speeds.csv", index=False)
    return {"path": str(folder / "speeds.csv")}


def fitting(case, speeds, keys=FRICTION, **more):
    """The case with no first guess of its friction."""
    calibration = {"fit_maps": keys, "surface_speed": speeds, **more}
    return case | {"sliding": {"kind": case["sliding"]["kind"]}, "calibration": calibration}


def friction_errors(folder, length):
    fitted = Footprint.load(folder / "fitted.npz")
    truth = 1 + 0.7 * np.sin(2 * np.pi * fitted.points / length).prod(axis=1)
    return np.abs(fitted.fields["friction"] / truth - 1)


@pytest.fixture(scope="module")
def flowline(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flowline")
    case = fitting(TILE, observe(TILE, folder)) | {"output": {"figure": True}}
    return case, fssa.run(case, folder / "fit")


@pytest.mark.parametrize(
    ("case", "components"),
    [(merge(SHEET, NOW), False), (merge(SHEET_3D, NOW), True), (TILE_3D, False)],
    ids=["marine flowline", "marine 3D", "periodic 3D"],
)
@pytest.mark.parametrize("varied", [0, 1], ids=["friction", "rate factor"])
def test_the_gradient_is_that_of_a_central_difference(tmp_path, case, components, varied):
    speeds = observe(case, tmp_path, components)
    case = Case.model_validate(case | {"calibration": {"surface_speed": speeds}})
    footprint = footprint_of_case(case)
    given = {
        "friction": footprint.values("friction", case.sliding.coefficient),
        "rate_factor": footprint.values("rate_factor", case.physics.rate_factor),
    }
    simulation = Simulation(case, replace(footprint, fields=given), MPI.COMM_SELF)
    observed = observed_speed(case.calibration.surface_speed, case.geometry, footprint)
    misfit = MapMisfit(simulation, given, observed, np.ones(len(observed.speeds), bool))
    maps, direction = (
        np.array([*given.values()]) * [[0.7], [1.5]],
        np.zeros((2, len(footprint.bed))),
    )
    direction[varied] = np.random.default_rng(0).uniform(0, 1, direction.shape[1])
    direction = direction[:, simulation.columns.master]

    def squares(step):
        return np.sum(
            misfit.residuals(misfit.solve(maps * np.exp(step * direction), None, 1e-8)) ** 2
        )

    flow = misfit.solve(maps, None, 1e-8)
    residuals, jacobian = misfit.residuals(flow).ravel(), misfit.jacobian(maps, flow)
    adjoint = 2 * (jacobian.T @ residuals) @ direction.ravel()
    tangent = 2 * residuals @ (jacobian @ direction.ravel())
    difference = (squares(1e-3) - squares(-1e-3)) / 2e-3
    # In 3D the linear solves are rough, and GLS's τ is left out of the Jacobian.
    assert [adjoint, tangent] == pytest.approx(
        [difference] * 2, rel=1e-4 if footprint.dimension == 1 else 0.02
    )


def test_a_flowline_s_friction_is_recovered(flowline):
    _, result = flowline
    assert friction_errors(result.folder, 40).max() < 0.03
    misfits = result.summary["calibration"]["misfits"]
    assert misfits["surface_speed_test"]["rmse"] < 0.01
    speeds = pd.read_csv(result.folder / "speeds.csv").query("not fitted")
    errors = 1000 * (speeds["modelled_km_per_yr"] - speeds["observed_km_per_yr"])
    assert misfits["surface_speed_test"]["largest"] == pytest.approx(errors.abs().max(), abs=1e-5)
    assert (result.folder / "calibration.png").exists()


@pytest.mark.parametrize("components", [False, True])
def test_a_friction_is_recovered_in_3d(tmp_path, components):
    case = fitting(TILE_3D, observe(TILE_3D, tmp_path, components)) | {"output": {"figure": True}}
    errors = friction_errors(fssa.run(case, tmp_path / "fit").folder, 80)
    assert errors.mean() < 0.03
    assert errors.max() < 0.15


def test_noise_is_not_fitted(tmp_path):
    result = fssa.run(fitting(TILE, observe(TILE, tmp_path, noise=0.05)), tmp_path / "fit")
    assert friction_errors(result.folder, 40).mean() < 0.2
    assert len(pd.read_csv(result.folder / "fit_steps.csv")) < 10


def test_another_case_reads_the_fitted_maps(flowline, tmp_path):
    _, fitted = flowline
    maps = {"path": fitted.folder / "fitted.nc"}
    keys = {"sliding": {"kind": "linear", "coefficient": maps}, "physics": {"rate_factor": maps}}
    again = fssa.run(TILE | keys, tmp_path)
    assert again.summary["warnings"] == []
    assert again.surface["ux_km_per_yr"].to_numpy() == pytest.approx(
        fitted.surface["ux_km_per_yr"], rel=1e-4
    )


def test_the_softness_of_a_shelf_is_recovered(tmp_path):
    x = np.linspace(0, 100, 51)
    truth = 1e-25 * (1 + 3 * np.exp(-(((x - 50) / 20) ** 2)))
    pd.DataFrame({"x_km": x, "rate_factor (Pa-3 s-1)": truth}).to_csv(
        tmp_path / "A.csv", index=False
    )
    slab = {"kind": "slab", "length": 100, "height": 0.3, "bed_height": -2}
    case = SEA | NOW | {"geometry": slab, "mesh": {"nx": 50, "nz": 2}}
    speeds = observe(
        merge(case, {"physics": {"rate_factor": {"path": tmp_path / "A.csv"}}}), tmp_path
    )
    calibration = {"fit_maps": "physics.rate_factor", "surface_speed": speeds}
    fssa.run(case | {"calibration": calibration}, tmp_path / "fit")
    found = xr.load_dataset(tmp_path / "fit/fitted.nc")["rate_factor"]
    assert found.units == "Pa-3 s-1"
    assert found.to_numpy()[:-3] == pytest.approx(truth[:-3], rel=0.05, abs=0)


def test_the_enhancement_of_cold_ice_on_a_frozen_bed_is_recovered(tmp_path):
    cold = {"kind": "given", "surface": "-10 degC", "enhancement": 3}
    case = merge(
        TILE | {"sliding": {"kind": "none"}, "temperature": cold},
        {"geometry": {"slope_degrees": 0.5}},
    )
    calibration = {"fit_maps": "temperature.enhancement", "surface_speed": observe(case, tmp_path)}
    fssa.run(merge(case, {"temperature": {"enhancement": 1}, "calibration": calibration}), tmp_path)
    assert xr.load_dataset(tmp_path / "fitted.nc")["enhancement"].to_numpy() == pytest.approx(
        3, rel=0.01
    )


def test_an_interrupted_fit_goes_on_and_a_finished_one_is_kept(flowline, tmp_path, monkeypatch):
    case, whole = flowline
    steps, step = [], MapFit._step

    def counted(*arguments):
        steps.append(arguments)
        if len(steps) == 3:
            raise KeyboardInterrupt
        return step(*arguments)

    monkeypatch.setattr(MapFit, "_step", counted)
    with pytest.raises(KeyboardInterrupt):
        fssa.run(case, tmp_path)
    fssa.run(case, tmp_path)
    fssa.run(merge(case, {"time": {"end": 1, "dt": 1}}), tmp_path)
    assert len(steps) == len(pd.read_csv(whole.folder / "fit_steps.csv"))
    ours, theirs = (friction_errors(one, 40) for one in (tmp_path, whole.folder))
    assert ours == pytest.approx(theirs, abs=1e-4)


def test_two_ranks_fit_the_same_maps(tmp_path):
    case = fitting(TILE_3D, observe(TILE_3D, tmp_path, components=True), relax=1)
    file = write_yaml(tmp_path / "case.yaml", case)
    said = call("mpiexec", "-n", 2, *FSSA, "run", file, "--out", tmp_path / "two")
    assert said.count("Fit, step 2:") == 1
    assert friction_errors(tmp_path / "two", 80).mean() < 0.03


def test_scenarios_share_one_fit(tmp_path):
    truth = merge(SHEET, NOW, {"sliding": {"variation": 0.3}})
    case = fitting(SHEET, observe(truth, tmp_path), relax="5 yr")
    melts = [{"ocean.melt": {"kind": "constant", "rate": f"{rate} m/yr"}} for rate in (0, 1)]
    rise = [{"ocean.sea_level": {"times": [0, 60], "values": ["0 m", "1 m"]}}]
    future = {"kind": "evolution", "case": case, "sweep": melts + rise}
    study = write_yaml(tmp_path / "study.yaml", {"experiments": {"future": future}})
    run_printed_jobs("--snakefile", ROOT / "Snakefile", "--configfile", study, cwd=tmp_path)
    results = tmp_path / "results/study"
    assert len(list(results.glob("runs/calibrate-*/fitted.nc"))) == 1
    table = pd.read_csv(results / "tables/future.csv")
    assert table["surface_speed_test_rmse_m_per_yr"].nunique() == 1
    assert table["drift_volume_per_yr"][1] < table["drift_volume_per_yr"][0]
    alone = fssa.run(case, tmp_path / "alone").steps["volume"].iloc[-1]
    assert table["volume"][0] == pytest.approx(alone, rel=1e-6)


def test_a_stage_cannot_set_a_fitted_map(flowline):
    stages = {"kind": "continuation", "case": flowline[0], "stages": [{"sliding.coefficient": 2}]}
    with pytest.raises(InputError, match="the fitted value would replace it"):
        plan_of_mapping({"experiments": {"chain": stages}})


@pytest.mark.parametrize(
    ("heading", "values", "message"),
    [
        ("x_km,speed (m/yr)", lambda x: (x + 500, 20), "no speed on the ice"),
        ("x_km,speed (m/yr)", lambda x: (x, -9999), "no likely speed"),
        ("x_km,speed (m/yr)", lambda x: (x, 0), "at most 0 m/yr"),
        ("x_km,speed (K)", lambda x: (x, 20), "Set `unit`"),
        ("x_km,speed", lambda x: (x, 0.5), "wrong unit"),
        ("x_km,speed (m/yr)", lambda x: (x, 0.1), "would deform .* times as fast"),
        ("x_km,speed (m/yr)", lambda x: (x / 100, 20), "too few cells"),
    ],
)
def test_speeds_that_no_maps_could_fit_are_refused_before_any_output(
    tmp_path, heading, values, message
):
    rows = "".join("{},{}\n".format(*values(x)) for x in range(40))
    (path := tmp_path / "speeds.csv").write_text(f"{heading}\n{rows}")
    steep = merge(TILE, {"geometry": {"slope_degrees": 0.5}})
    with pytest.raises(InputError, match=message):
        fssa.run(fitting(steep, {"path": path}), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"calibration": {"fit_maps": "sliding.friction"}}, 'Did you mean "sliding.coefficient"'),
        ({"calibration": {"fit": FRICTION}}, "twice"),
        ({"calibration": {"fit": "physics.rate_factor"}}, "compete with the maps"),
        ({"calibration": {"surface_speed": None}}, "surface_speed: missing"),
        (
            {"calibration": {"fit_maps": "temperature.enhancement"}},
            "no key of `temperature.kind: none`",
        ),
    ],
)
def test_keys_that_cannot_be_fitted_are_refused(flowline, tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        fssa.run(merge(flowline[0], {"sliding": {"coefficient": 1}}, keys), tmp_path)


def test_pine_island_s_flowline_is_fitted(test_data, tmp_path):
    path = test_data / "data/pine_island/flowline.csv"
    case = NOW | {
        "geometry": {"kind": "file", "path": path, "firn_air": "15.2 m"},
        "mesh": {"size": 2, "nz": 3},
        "physics": {"density": "918 kg/m3", "rate_factor": "3.5e-25 Pa-3 s-1"},
        "sliding": {"kind": "weertman"},
    }
    result = fssa.run(fitting(case, {"path": path}, [*FRICTION, "physics.rate_factor"]), tmp_path)
    assert result.summary["calibration"]["misfits"]["surface_speed_test"]["rmse"] < 100
