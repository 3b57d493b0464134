"""Ice that would float does so, and heights in a local datum stay dry."""

import numpy as np
import pandas as pd
import pytest
from cases import MPI, WEIGHT, dome

import fssa
from fssa.simulation.default_sea import footprint_of_case
from fssa.study.plan import plan_of_mapping
from fssa.study.tasks.dispatch import run_job

X = np.linspace(0, 12, 49)
FRONT = {"mesh": {"nx": 24, "nz": 2}, "boundary": {"east": "outflow"}, "time": {"end": 0}}
STRETCHING = 100 * (WEIGHT * (1 - 910 / 1028) * 0.3 / 4) ** 3


def line(folder, **heights):
    columns = {f"{name}_km": values + 0 * X for name, values in heights.items()}
    pd.DataFrame({"x_km": X} | columns).to_csv(folder / "line.csv", index=False)
    return FRONT | {"geometry": {"kind": "file", "path": str(folder / "line.csv")}}


def assert_is_a_shelf(result):
    assert result.summary["case"]["ocean"] and result.summary["warnings"] == []
    assert result.surface["ux_km_per_yr"][12] == pytest.approx(6 * STRETCHING, rel=0.01)


@pytest.mark.parametrize("top", [{"thickness": 0.3}, {"surface": 0.3 * (1 - 910 / 1028)}])
def test_a_shelf_from_a_file_floats(top, tmp_path):
    assert_is_a_shelf(fssa.run(line(tmp_path, bed=-0.7, **top), tmp_path / "out"))


def test_so_does_a_slab_in_water(tmp_path):
    slab = {"kind": "slab", "length": 12, "height": 0.3, "bed_height": -0.7}
    assert_is_a_shelf(fssa.run(FRONT | {"geometry": slab}, tmp_path))


def test_and_the_ice_of_a_study(tmp_path):
    case = line(tmp_path, bed=-0.7, thickness=0.3) | {"time": {"dt": 1, "end": 1}}
    experiment = {"kind": "evolution", "case": case, "sweep": {"ocean": [None, False]}}
    grounded = []
    for job in plan_of_mapping({"experiments": {"e": experiment}}).jobs.values():
        footprint_of_case(job.case).save(tmp_path / "mesh.npz")
        run_job(job.spec, tmp_path / "mesh.npz", tmp_path / job.name, MPI.COMM_SELF, 1)
        grounded.append(fssa.Result(tmp_path / job.name).steps.iloc[-1].get("grounded_area"))
    assert grounded == [0, None]


def test_a_marine_benchmark_has_its_sea_unless_told_otherwise():
    case = FRONT | {"geometry": {"kind": "mismip", "bed": "linear"}}
    assert fssa.Case(**case).ocean and fssa.Case(**case).geometry.minimum_thickness
    assert fssa.Case(**case, ocean=False).ocean is False


def test_ice_in_a_fjord_floats_once_it_has_thinned(tmp_path):
    case = line(tmp_path, bed=0.2 - 0.04 * X, thickness=0.35)
    melt = {"mass_balance": {"kind": "constant", "rate": "-10 m/yr"}, "time": {"end": 8}}
    result = fssa.run(case | melt | {"boundary": {}}, tmp_path / "out")
    assert result.summary["first"]["grounded_area"] == pytest.approx(12)
    assert result.steps["grounded_area"].iloc[-1] < 11.9


@pytest.mark.parametrize(
    "heights",
    [
        {"bed": -0.5 - 0.01 * X, "surface": -0.2 - 0.01 * X},
        {"bed": -1 - 0.01 * X, "thickness": 1},
        {"bed": 0.3 - 0.1 * X, "surface": 0.3 - 0.1 * X + dome(X, 8, 0.15)},
        {"bed": 0.3 - 0.1 * X, "thickness": dome(X, 8, 0.15)},
    ],
)
def test_a_local_datum_stays_dry(heights, tmp_path):
    low = fssa.run(line(tmp_path, **heights), tmp_path / "low")
    raised = {name: values + 3 * (name != "thickness") for name, values in heights.items()}
    high = fssa.run(line(tmp_path, **raised), tmp_path / "high")
    assert low.summary["case"]["ocean"] is None
    speeds = [list(one.surface["ux_km_per_yr"]) for one in (low, high)]
    assert speeds[0] == pytest.approx(speeds[1], rel=1e-3, abs=1e-7)


def test_an_unclear_datum_is_named_until_the_case_settles_it(tmp_path):
    case = line(tmp_path, bed=0.3 - 0.1 * X, thickness=dome(X, 8, 0.15))
    (warning,) = fssa.run(case, tmp_path / "out").summary["warnings"]
    assert "`ocean: {}`" in warning and "`ocean: false`" in warning
    assert fssa.run(case | {"ocean": False}, tmp_path / "out").summary["warnings"] == []


def test_a_scheme_for_grounded_ice_is_refused_only_if_ice_floats(tmp_path):
    scheme = {"scheme": {"coupling": "implicit"}}
    with pytest.raises(fssa.InputError, match=r"implicit cannot step floating.*`ocean: false`"):
        fssa.run(line(tmp_path, bed=-0.7, thickness=0.3) | scheme, tmp_path / "out")
    grounded = fssa.run(line(tmp_path, bed=-0.1, thickness=0.3) | scheme, tmp_path / "out")
    assert grounded.summary["case"]["ocean"] is None


def test_the_drag_of_a_coulomb_bed_vanishes_at_flotation(tmp_path):
    law = {"sliding": {"kind": "coulomb", "coefficient": 10}}
    case = line(tmp_path, bed=-0.3 * 910 / 1028 + 1e-6, thickness=0.3) | law
    speed = fssa.run(case, tmp_path / "out").surface["ux_km_per_yr"][12]
    assert speed == pytest.approx(6 * STRETCHING, rel=0.01)
