"""The implicit and symmetric couplings, adaptive steps and the prediction of the LST."""

import numpy as np
import pytest
from cases import BOX, DOME, THIN, TIGHT, newtonian_decay_rate, order, simulation, states

import fssa
from fssa.config.documents import merge
from fssa.simulation.prediction import predict_lst
from fssa.simulation.step_size import step_size
from fssa.stepping.couplings import implicit

ACCURATE = {"solver": {"tolerance": 1e-8}}


@pytest.mark.parametrize(("case", "end"), [(THIN, 4000), (DOME, 20)])
@pytest.mark.parametrize(("bdf", "expected"), [(1, 0.9), (2, 1.9)])
def test_order_of_the_implicit_schemes(case, end, bdf, expected):
    model = simulation(case, ACCURATE, scheme={"coupling": "implicit", "order": bdf})
    surfaces = [states(model, end / steps, steps)[-1].surface for steps in (8, 16, 32)]
    differences = np.abs(np.diff(surfaces, axis=0)).mean(axis=1)
    assert expected <= order([2, 1], differences) < expected + 0.4


@pytest.mark.parametrize(("case", "dt"), [(THIN, 500), (BOX, 0.2)])
def test_the_implicit_surface_does_not_depend_on_theta(case, dt):
    runs = [
        states(simulation(case, ACCURATE, scheme={"coupling": "implicit", "theta": theta}), dt, 2)
        for theta in (0.7, 1, 2)
    ]
    change = np.abs(runs[0][-1].surface - runs[0][0].surface).max()
    assert np.ptp([run[-1].surface for run in runs], axis=0).max() < 1e-5 * change


def test_an_implicit_step_uses_the_plain_flow_of_its_own_result():
    model = simulation(THIN, ACCURATE, scheme={"coupling": "implicit"})
    state = model.advance(model.start, 1000)
    plain = simulation(THIN, ACCURATE)
    rate = plain.coupling.surface_update.rate(
        state.geometry, plain.stokes.solve(state.geometry), 0 * state.surface
    )
    assert state.surface - model.start.surface == pytest.approx(1000 * rate, abs=1e-7)


def test_unconverged_iterations_are_an_error_or_a_rejected_step(monkeypatch):
    monkeypatch.setattr(implicit, "_MAX_ITERATIONS", 6)
    model = simulation(
        THIN, scheme={"coupling": "implicit"}, time={"dt": 4000, "end": 4000, "tolerance": 1}
    )
    with pytest.raises(fssa.SolverError, match=r"implicit.*not converge"):
        model.advance(model.start, 4000)
    assert step_size(model).advance(model.start, 4000).control.rejected > 0


@pytest.mark.parametrize(("case", "lst"), [(BOX, 0.11), (THIN, 90)])
@pytest.mark.parametrize("factor", [0.1, 1, 10, 100, 1000])
def test_the_symmetric_scheme_conserves_volume_and_never_gains_energy(case, lst, factor):
    model = simulation(case, TIGHT, scheme={"coupling": "symmetric"})
    surfaces = np.array([state.surface for state in states(model, factor * lst, 12)])
    left, right = surfaces[:, :-1] - 1, surfaces[:, 1:] - 1
    energies = (left**2 + left * right + right**2).sum(axis=1)
    assert np.ptp([model.footprint.mean(surface) for surface in surfaces]) < 1e-12
    assert (np.diff(energies) < 0).all()


@pytest.fixture(scope="module")
def truth():
    model = simulation(THIN, ACCURATE, scheme={"coupling": "implicit", "order": 2})
    return states(model, 20, 200)[-1].surface


@pytest.mark.parametrize(
    ("scheme", "gain"), [({}, 2), ({"coupling": "implicit", "order": 2}, 3)], ids=str
)
def test_adaptive_errors_fall_with_the_tolerance(scheme, gain, truth, tmp_path):
    errors = []
    for tolerance in (1e-3, 1e-4, 1e-5, 1e-6):
        case = THIN | {
            "scheme": scheme,
            "time": {"end": 4000, "tolerance": tolerance},
            "output": {"times": [1234]},
        }
        result = fssa.run(case, tmp_path)
        assert {1234, 4000} <= set(result.steps["t_yr"])
        errors.append(np.abs(result.surface["surface_km"] - truth).mean())
    assert (np.diff(errors) < 0).all()
    assert errors[0] / errors[-1] > gain**3


def test_adaptive_steps_find_the_stable_range_without_fssa(tmp_path):
    result = fssa.run(
        THIN | {"scheme": {"theta": 0}, "time": {"dt": 5000, "end": 5000, "tolerance": 1e-4}},
        tmp_path,
    )
    assert result.status == "completed"
    assert result.steps["rejected"].iloc[0] > 0


def test_the_prediction_is_exact_for_a_newtonian_fluid():
    model = simulation(
        BOX, geometry={"amplitude": 1e-6}, mesh={"nx": 20}, physics={"glen_exponent": 1}
    )
    prediction = predict_lst(model, model.start)
    assert prediction.lst == pytest.approx(2 / newtonian_decay_rate(1), rel=0.01)
    assert np.abs(prediction.mode) == pytest.approx(
        np.abs(np.cos(np.linspace(0, np.pi, 21))), abs=0.02
    )


@pytest.mark.parametrize(("case", "steps"), [(BOX, 8), (THIN, 60)])
def test_the_prediction_is_a_close_lower_bound(case, steps, tmp_path):
    case = merge(case, {"scheme": {"theta": 0, "surface_velocity": "linear"}})
    lst = fssa.predict(case | {"time": {"end": 0}}, tmp_path / "prediction")
    statuses = [
        fssa.run(case | {"time": {"dt": dt, "end": steps * dt}}, tmp_path / "run").status
        for dt in (lst, 3.2 * lst)
    ]
    assert statuses == ["completed", "unstable"]
    assert (tmp_path / "prediction" / "mode.png").exists()
