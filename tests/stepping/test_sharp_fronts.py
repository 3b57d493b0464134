"""Shelves of one thickness, which stay so: their fronts and budgets are known exactly."""

import numpy as np
import pandas as pd
import pytest
from cases import glacier_file
from marine_cases import SEA, SHELF
from scipy.integrate import solve_ivp

import fssa
from fssa.config.documents import merge

# A (ρg (1 − ρ/ρw))³ of SEA, in km⁻³/yr.
SPREADING = 1e-25 * (900 * 9.8 * 0.1 * 1000) ** 3 * 3.15576e7
RIGID = {"physics": {"rate_factor": "1e-28 Pa-3 s-1"}}
TERMS = ["applied_balance", "basal_balance", "calving", "boundary_flux"]


def exact(thickness, area, gain, years, axes):
    """Return the last thickness and area, and the area's integral over time (Weertman 1957)."""

    def rates(_, values):
        thinning = SPREADING * values[0] ** 3 / (64 if axes == 1 else 36)
        return gain - thinning * values[0], thinning * values[1], values[1]

    return solve_ivp(rates, (0, years), [thickness, area, 0], rtol=1e-9).y[:, -1]


def forced(snow=0.0, melt=0.0, **ocean):
    melt = {"kind": "constant", "rate": f"{melt} m/yr"}
    return {
        "mass_balance": {"kind": "constant", "rate": f"{snow} m/yr"},
        "ocean": {"melt": melt} | ocean,
    }


def run(folder, *parts, **keys):
    result = fssa.run(merge(SEA, *parts, keys), folder / "out")
    steps = result.steps
    assert result.status == "completed"
    assert steps["ice_made"].abs().sum() < 1e-12 * max(steps["volume"].max(), 1)
    return result, steps[TERMS].sum()


def columns(result, *names):
    return result.surface.eval("thickness = surface_km - base_km")[list(names)].to_numpy().T


def grid_file(path, side, pixel, **fields):
    x, y = np.meshgrid(*2 * [np.arange(0, side + pixel / 2, pixel)])
    table = {"x_km": x, "y_km": y} | {name: of(x, y) + 0 * x for name, of in fields.items()}
    pd.DataFrame({name: one.ravel() for name, one in table.items()}).to_csv(path, index=False)
    return {"geometry": {"kind": "file", "path": path}}


@pytest.mark.parametrize(
    ("snow", "melt", "ocean"),
    [(0, 0, {"calving": {"thinner_than": "270 m"}}), (0.8, 0, {}), (0, 0.6, {})],
    ids=["a limit below its thickness", "snow", "melt"],
)
def test_a_front_moves_with_its_ice_and_only_that_gains_or_loses(snow, melt, ocean, tmp_path):
    shelf = glacier_file(tmp_path / "in.csv", 40, lambda x: 0 * x - 1, lambda x: 0.45 * (x < 16.1))
    keys = {"mesh": {"size": 0.4, "nz": 2}, "time": {"end": 200}}
    result, sums = run(tmp_path, shelf, forced(snow, melt, **ocean), keys)
    thickness, length, exposed = exact(0.45, 16.1, (snow - melt) / 1000, 200, axes=1)
    assert length > 20
    assert result.steps["area"].iloc[-1] == pytest.approx(length, abs=0.4)
    assert sums[:3].tolist() == pytest.approx(
        [snow * exposed / 1000, -melt * exposed / 1000, 0], rel=0.02, abs=1e-3
    )
    x, ice = columns(result, "x_km", "thickness")
    assert ice[x < length - 0.8] == pytest.approx(thickness, rel=0.02)
    assert ice[x > length + 0.8].max() < 0.003


@pytest.mark.parametrize(
    ("snow", "ocean"), [(0, {"calving": {"thinner_than": "230 m"}}), (1, {})], ids=["limit", "snow"]
)
def test_an_oblique_front_stays_sharp(snow, ocean, tmp_path):
    def ice(x, y):
        return 0.4 * (0.8 * x + 0.6 * y < 14)

    shelf = grid_file(tmp_path / "in.csv", 32, 0.25, bed_km=lambda x, y: -1, thickness_km=ice)
    keys = {"mesh": {"size": 1, "nz": 2}, "boundary": {"north": "outflow"}, "time": {"end": 120}}
    result, sums = run(tmp_path, shelf, forced(snow, **ocean), keys, geometry={"buffer": 32})
    first = (result.steps["ice_volume"].iloc[-1] - sums.sum()) / 0.4
    thickness, area, exposed = exact(0.4, first, snow / 1000, 120, axes=2)
    assert area > 1.3 * first
    assert sums["applied_balance"] == pytest.approx(snow * exposed / 1000, rel=0.02)
    assert sums["calving"] == pytest.approx(0, abs=0.01 * 0.4 * first)
    x, y, last = columns(result, "x_km", "y_km", "thickness")
    beyond = 0.8 * (x - x.min()) + 0.6 * (y - y.min()) - np.sqrt(2 * 0.8 * 0.6 * area)
    assert last[beyond < -1].min() > thickness / 2
    assert last[beyond > 1].max() < thickness / 2
    assert last[beyond > 3].max() < 0.003


def test_snow_on_the_sea_is_no_runoff(tmp_path):
    forcing = forced(2, 22, calving={"thinner_than": "450 m"})
    keys = SHELF | {"time": {"end": 5}, "output": {"annual": True}}
    result, sums = run(tmp_path, keys, RIGID, forcing)
    # The shelf calves whole after 2.5 years.
    assert sums["calving"] == pytest.approx(-20 * 0.449, rel=0.02)
    assert sums["applied_balance"] == pytest.approx(20 * 0.002 * 2.5, rel=0.1)
    assert result.annual.filter(regex="melt|runoff").abs().max(axis=None) < 1e-9


@pytest.mark.parametrize("time", [{}, {"dt": 12}], ids=["automatic", "one step"])
def test_an_iceberg_leaves_when_it_comes_loose(time, tmp_path):
    def ice(x):
        return np.where(abs(x - 6) < 0.45, 0.061, 0.4)

    shelf = glacier_file(tmp_path / "in.csv", 20, lambda x: 0 * x - 1, ice)
    keys = {"mesh": {"size": 0.1, "nz": 2}, "time": {"end": 12} | time}
    _, sums = run(tmp_path, shelf, RIGID, forced(melt=20), keys)
    # The neck is gone after 3 years.
    assert sums["calving"] == pytest.approx(-13.55 * 0.339, rel=0.02)
    assert sums["basal_balance"] == pytest.approx(-0.02 * (3 * 20 + 9 * 5.55), rel=0.02)


def test_thin_ice_calves_only_where_the_sea_reaches_it(tmp_path):
    def ice(x, y):
        is_hole, is_bay = np.hypot(x - 5, y - 5) < 2.2, (x > 12.1) & (y > 8.1)
        return np.where(is_hole | is_bay, 0.06, 0.3)

    shelf = grid_file(tmp_path / "in.csv", 16, 0.25, bed_km=lambda x, y: -1, thickness_km=ice)
    keys = {"mesh": {"size": 0.8, "nz": 2}, "time": {"end": 1}}
    result, _ = run(tmp_path, shelf, RIGID, forced(calving={"thinner_than": "100 m"}), keys)
    x, y, thickness = columns(result, "x_km", "y_km", "thickness")
    assert thickness[np.hypot(x - 5, y - 5) < 1.2] == pytest.approx(0.06, rel=0.01)
    assert thickness[(x > 13.5) & (y > 9.5)].max() < 0.003


@pytest.mark.parametrize("pixel", [1, 0.5])
def test_a_melt_map_keeps_its_total_on_coarse_cells(pixel, tmp_path):
    """As under real shelves, most of the melt lies within a cell of the grounding line."""

    def seawards(x, y):
        return x - 20.3 - 3 * np.sin(y / 4)

    def melt(x, y):
        return (seawards(x, y) > 0) * (1 + 30 * np.exp(-np.abs(seawards(x, y)) / 2))

    fields = {
        "bed_km": lambda x, y: -0.45 - 0.01 * seawards(x, y),
        "thickness_km": lambda x, y: 0.5,
        "melt (m/yr)": melt,
    }
    sheet = grid_file(path := tmp_path / "in.csv", 40, pixel, **fields)
    keys = {
        "mesh": {"size": 4, "nz": 2, "follow_grounding_line": False},
        "ocean": {"melt": {"kind": "file", "path": path, "variable": "melt"}},
        "time": {"end": 0.1},
    }
    _, sums = run(tmp_path, sheet, RIGID, keys)
    total = 40**2 * melt(*np.meshgrid(*2 * [np.arange(0.05, 40, 0.1)])).mean() / 1000
    assert -sums["basal_balance"] / 0.1 == pytest.approx(total, rel=0.1)
