"""Temperature against exact solutions, with every coupling, and across restarts."""

import netCDF4
import numpy as np
import pytest
from cases import MULTIRATE, WEIGHT, dome, flowline, order, simulation, square, states
from commands import FSSA, call, write_yaml
from scipy.integrate import cumulative_trapezoid, solve_bvp
from scipy.special import erf

import fssa
from fssa.config.documents import merge
from fssa.physics.state import State, restore, store
from fssa.runtime.files import read_arrays
from fssa.simulation.step_size import step_size

YEAR = 365.25 * 86400
K, DIFFUSIVITY = 2.1, 2.1 / (9.137e-13 * YEAR**2 * 2009)  # in SI units, as are the truths here


def rate_factor(relative):
    cold = 3.61e-13 * np.exp(-60e3 / 8.314 / relative)
    return np.where(relative < 263.15, cold, 1.73e3 * np.exp(-139e3 / 8.314 / relative))


def steady_column(layers, shape, width):
    """Under a divide of 3 km with 0.1 m of snow a year, whose velocity has this vertical shape."""
    model = simulation(
        geometry={"kind": "slab", "length": 300, "height": 3, "width": width},
        mesh={"nx": 3, "nz": layers, "element": "gls"},
        boundary={"sides": "stress_free"},
        mass_balance={"kind": "constant", "rate": "0.1 m/yr"},
        # So soft that its strain makes no heat.
        temperature={"kind": "evolving", "surface": "-45 degC", "enhancement": 1e24},
    )
    stokes, ice = model.stokes, model.footprint.geometry
    flow, nodes = stokes.flow_at_rest(), stokes.nodes
    x = model.footprint.points[nodes.between[0], 0]
    flow[:, 0] = 1e-4 / 3 * x * shape(1 - nodes.depth / nodes.depth.max())
    endless = State((0, 1e13), (ice, ice), flow, temperature=model.start.temperature)
    return model.heat.advance(endless, ice)


@pytest.mark.parametrize("width", [None, 300], ids=["2D", "3D"])
def test_robins_column_at_second_order(width):
    reach, errors = np.sqrt(2 * DIFFUSIVITY * 3000 / (0.1 / YEAR)), []
    for layers in (8, 16, 32):
        z = np.linspace(0, 3000, layers + 1)
        exact = 228.15 + 0.042 / K * np.sqrt(np.pi) / 2 * reach * (
            erf(3000 / reach) - erf(z / reach)
        )
        errors.append(np.abs(steady_column(layers, np.ones_like, width) - exact).max())
    assert order([4, 2, 1], errors) == pytest.approx(2, abs=0.1)
    assert errors[-1] < 0.03


def test_ice_that_shears_sinks_more_slowly():
    def shear(level):
        return 5 / 4 * (1 - (1 - level) ** 4)

    z, errors = np.linspace(0, 3000, 3201), []
    sinking = 0.1 / YEAR * cumulative_trapezoid(shear(z / 3000), z / 3000, initial=0)
    gradient = 0.042 / K * np.exp(-cumulative_trapezoid(sinking / DIFFUSIVITY, z, initial=0))
    warmth = cumulative_trapezoid(gradient, z, initial=0)
    for layers in (8, 16, 32):
        exact = (228.15 + warmth[-1] - warmth)[:: 3200 // layers]
        errors.append(np.abs(steady_column(layers, shear, None) - exact).max())
    assert order([4, 2, 1], errors) == pytest.approx(2, abs=0.2)


def slab(layers, degrees, width=None, **keys):
    geometry = {"kind": "slab", "length": 300, "height": 1, "slope_degrees": degrees}
    return simulation(
        geometry=geometry | {"width": width},
        mesh={"nx": 3, "nz": layers},
        boundary={"sides": "periodic"},
        solver={"tolerance": 1e-9},
        **keys,
    )


def settled(model):
    """The surface stays a plane, so only the temperature is stepped."""
    ice, state = model.footprint.geometry, model.start
    for _ in range(25):
        state = model.with_own_flow(state)
        endless = State((0, 1e13), (ice, ice), state.flow, temperature=state.temperature)
        state = State((0,), (ice,), state.flow, temperature=model.heat.advance(endless, ice))
    return state


@pytest.mark.parametrize("width", [None, 300], ids=["2D", "3D"])
def test_a_slab_with_strain_heating_at_second_order(width):
    angle = np.radians(0.7)

    def equations(z, y):
        stress = 1000 * WEIGHT * (1000 - z) * np.sin(angle) * np.cos(angle)
        heating = 2 * rate_factor(y[0] + 8.7e-4 * (1000 - z)) * stress**4
        return [y[1], -heating / K * np.cos(angle) ** 2]

    def ends(bed, top):
        return [bed[1] + 0.02 / K * np.cos(angle) ** 2, top[0] - 240]

    z = np.linspace(0, 1000, 50)
    truth = solve_bvp(equations, ends, z, [240 + 0 * z, 0 * z], tol=1e-9).sol
    assert truth(0)[0] - 240 - 0.02 / K * 1000 > 2
    errors = []
    for layers in (8, 16, 32):
        given = {"kind": "evolving", "surface": 240, "geothermal_flux": "20 mW/m2"}
        state = settled(slab(layers, 0.7, width, temperature=given))
        errors.append(np.abs(state.temperature - truth(np.linspace(0, 1000, layers + 1))[0]).max())
    assert order([4, 2, 1], errors) > 1.8
    assert errors[-1] < 0.05


@pytest.mark.parametrize(("friction", "melts"), [(20, False), (2, True)])
def test_friction_heats_the_bed_up_to_the_melting_point(friction, melts):
    given = {"kind": "evolving", "surface": 250, "geothermal_flux": 0, "enhancement": 1e-6}
    model = slab(4, 0.5, temperature=given, sliding={"kind": "linear", "coefficient": friction})
    stress = 1e6 * WEIGHT * np.sin(np.radians(0.5))
    free = 250 + stress**2 / (1000 * friction * YEAR) / K * 1000
    assert (free > 273.15 - 0.87) == melts
    exact = np.linspace(min(free, 273.15 - 0.87), 250, 5)
    assert settled(model).temperature == pytest.approx(np.tile(exact, (4, 1)), abs=0.01)


@pytest.mark.parametrize("base", [-2, 0])
def test_a_given_temperature_sets_the_speed(base):
    given = {"kind": "given", "surface": "-20 degC", "base": f"{base} °C"}
    model = slab(40, 0.5, temperature=given)
    z, angle = np.linspace(0, 1000, 4001), np.radians(0.5)
    relative = np.minimum(273.15 + base + (-20 - base) * z / 1000 + 8.7e-4 * (1000 - z), 273.15)
    shear = 2 * rate_factor(relative) * (1000 * WEIGHT * (1000 - z) * np.sin(angle)) ** 3
    speed = 1000 * model.with_own_flow(model.start).flow[:, 0].max()
    assert speed == pytest.approx(YEAR * np.trapezoid(shear, z), rel=3e-3)
    assert model.start.temperature[0, 0] == pytest.approx(min(273.15 + base, 273.15 - 0.87))


def test_the_surface_follows_height_place_and_time():
    series = {"times": [0, 100], "values": ["-10 degC", "0 degC"]}
    given = {"kind": "given", "surface": series, "lapse_rate": "0.0065 K/m"}
    model = slab(2, 0.1, temperature=given | {"reference_height": "500 m", "radial_gradient": 0.01})
    x, surface = model.footprint.points[:, 0], model.footprint.surface
    expected = 273.15 - 2.5 - 6.5 * (surface - 0.5) + 0.01 * np.abs(x - 150)
    assert model.profiles.linear(model.footprint.geometry, 75)[:, -1] == pytest.approx(
        np.minimum(expected, 273.15)
    )


COLD = {
    "geometry": {"kind": "slab", "length": 2, "height": 0.1, "minimum_thickness": 0.001},
    "mesh": {"nx": 20, "nz": 4},
    "mass_balance": {"kind": "elevation", "equilibrium_line": 2.9, "gradient": 0.007},
    "temperature": {"kind": "evolving", "surface": -5 + 273.15, "geothermal_flux": "300 mW/m2"},
    "solver": {"tolerance": 1e-5},
}
VALLEY = flowline(lambda x: 3 - 0.2 * x, lambda x: dome(x - 0.5, 0.7, 0.12), 20)


@pytest.fixture(scope="module")
def short_steps():
    return states(simulation(COLD, scheme={"theta": 0}, footprint=VALLEY), 0.25, 80)


@pytest.mark.parametrize(
    "scheme",
    [
        {},
        {"euler": "backward"},
        {"coupling": "symmetric"},
        {"coupling": "implicit", "order": 2},
        {"coupling": "multirate"},
    ],
    ids=str,
)
def test_every_coupling_converges_to_one_temperature(scheme, short_steps):
    first, truth, errors = short_steps[0], short_steps[-1], []
    for steps in (5, 20):
        last = states(simulation(COLD, scheme=scheme, footprint=VALLEY), 20 / steps, steps)[-1]
        errors.append(np.abs(last.temperature - truth.temperature).mean())
    assert errors[1] < min(
        errors[0] / 2, 0.05 * np.abs(truth.temperature - first.temperature).mean()
    )


def test_long_steps_on_rough_ground_stay_between_the_surface_and_the_melting_point():
    def bed(x, y):
        return 3 - 0.3 * x + 0.5 * (y - 0.5) ** 2 + 0.03 * np.sin(17 * x + 11 * y)

    ground = square(
        0.14, bed, lambda x, y: bed(x, y) + 0.001 + dome(np.hypot(x, 2 * y - 1), 0.8, 0.1)
    )
    model = simulation(COLD, time={"end": 300}, footprint=ground)
    state, steps = model.start, step_size(model)
    while state.time < 300:
        state = steps.advance(state, 300)
        assert np.all(state.temperature <= model.profiles.melting(state.geometry))
        assert state.temperature.min() > 268.15 - 0.05
    assert state.temperature.max() > 272.9


SHEET = {
    "geometry": {"kind": "sinusoid", "length": 100, "height": 1},
    "mesh": {"nx": 12, "nz": 4},
    "temperature": {"kind": "evolving", "surface": "-10 degC"},
    "scheme": {"coupling": "multirate"},
    "time": {"dt": 500, "end": 2000},
    "output": {"netcdf": True, "paraview": True, "times": [1000]},
    "solver": {"tolerance": 1e-8},
}


def test_a_run_goes_on_alike_from_a_file_and_on_two_ranks(tmp_path):
    whole = fssa.run(SHEET, tmp_path / "whole")
    assert whole.surface["basal_temperature_k"].min() > 266
    assert not whole.summary["warnings"]
    fssa.run(merge(SHEET, {"time": {"end": 1000}}), tmp_path / "parts")
    case = write_yaml(tmp_path / "case.yaml", SHEET)
    call(
        *("mpiexec", "-n", 2, *FSSA, "run", case, "--out", tmp_path / "parts"),
        *("--from", tmp_path / "parts" / "state.npz"),
    )
    ours, theirs = (read_arrays(tmp_path / name / "state.npz") for name in ("parts", "whole"))
    assert ours["temperature"] == pytest.approx(theirs["temperature"], abs=0.01)
    with (
        netCDF4.Dataset(tmp_path / "parts" / "fields.nc") as parts,
        netCDF4.Dataset(tmp_path / "whole" / "fields.nc") as one,
    ):
        speed = one["speed"][:].data
        assert parts["speed"][:].data == pytest.approx(speed, abs=0.03 * float(speed.max()))
        assert speed[1].max() > 1.2 * speed[0].max()
        assert one["basal_temperature"][-1].data == pytest.approx(theirs["temperature"][:, 0])

    finer = merge(SHEET, {"mesh": {"nz": 8}, "time": {"dt": 1, "end": 2001}})
    later = fssa.run(finer, tmp_path / "finer", start=tmp_path / "whole" / "state.npz").surface
    assert later["basal_temperature_k"].to_numpy() == pytest.approx(
        theirs["temperature"][:, 0], abs=0.05
    )


def test_a_stored_state_holds_the_temperature():
    model, fresh = (simulation(COLD, MULTIRATE, footprint=VALLEY) for _ in range(2))
    run = states(model, 20, 3)
    state = fresh.advance(restore(*store(run[-2]), fresh.footprint.bed), 20)
    assert state.temperature == pytest.approx(run[-1].temperature, abs=1e-3)


def test_columns_and_series_from_files(tmp_path):
    rows = (
        "x_km,bed_km,thickness_km,T (°C),N_kPa\n0,0,0.1,-10,200\n1,0,0.1,-8,300\n2,0,0.1,-6,400\n"
    )
    (tmp_path / "ice.csv").write_text(rows, "utf-8")
    (tmp_path / "air.csv").write_text("year,temperature_degC\n0,-12\n10,-2\n")
    ice = {"geometry": {"kind": "file", "path": tmp_path / "ice.csv"}, "mesh": {"nx": 4, "nz": 2}}
    sliding = {"kind": "coulomb", "coefficient": 1, "pressure_column": "N"}
    model = simulation(ice, temperature={"kind": "given", "column": "T"}, sliding=sliding)
    assert model.start.temperature[:, -1] == pytest.approx(273.15 + np.linspace(-10, -6, 5))
    assert model.footprint.fields["effective_pressure"] == pytest.approx(np.linspace(0.2, 0.4, 5))
    model = simulation(
        ice, temperature={"kind": "given", "surface": {"path": tmp_path / "air.csv"}}
    )
    assert model.profiles.linear(model.start.geometry, 5) == pytest.approx(266.15)

    (tmp_path / "ice.csv").write_text(rows.replace(" (°C)", ""))
    with pytest.raises(fssa.InputError, match=r"ice.csv: .* unit, such as `degC`"):
        simulation(ice, temperature={"kind": "given", "column": "T"})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"surface": -20}, "write `-20 degC`"),
        ({"surface": "20 m"}, "K or degC"),
        ({"geothermal_flux": 42}, "Write `42 mW/m2`"),
        ({"conductivity": 2.1}, "Write `2.1 W/m/K`"),
        ({"heat_capacity": 2009}, "Write `2009 J/kg/K`"),
        ({"surface": {"times": [5, 9], "values": [250, 260]}}, "temperature.surface: covers"),
    ],
)
def test_bad_values_are_refused(keys, message, tmp_path):
    with pytest.raises(fssa.InputError, match=message):
        fssa.run(merge(SHEET, {"temperature": keys}), tmp_path)


def test_the_defaults_are_those_of_eismint_ii():
    typed = {"geothermal_flux": "42 mW m-2", "conductivity": "2.1 W/m/K"}
    typed |= {"heat_capacity": "2009 J kg-1 °C-1", "melting_gradient": "8.7e-4 K/m"}
    plain, full = (
        fssa.Case.model_validate(merge(SHEET, {"temperature": keys})).temperature
        for keys in ({}, typed)
    )
    for key in typed:
        assert getattr(plain, key) == pytest.approx(getattr(full, key), rel=1e-12)


def test_a_step_that_outruns_the_temperature_gets_a_warning(tmp_path):
    hasty = merge(SHEET, {"time": {"dt": 1e4, "end": 1e4}}) | {"output": {}}
    assert "temperature changed by" in fssa.run(hasty, tmp_path).summary["warnings"][0]
