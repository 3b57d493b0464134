"""Orders of convergence in time and in space."""

import numpy as np
import pytest
from cases import THIN, TIGHT
from geodata import bed, raster, thickness
from studies import figure_of, finished, plan

from fssa.config.documents import merge

CASE = merge(THIN, TIGHT, {"time": {"dt": 250, "end": 1000}})
BDF2 = {"coupling": "implicit", "order": 2}


def guides(axes):
    """The slope of each guide, by its label."""
    lines = [line for line in axes.lines if line.get_label().startswith("slope")]
    return {one.get_label(): np.divide(*np.diff(np.log(one.get_data()))[::-1])[0] for one in lines}


def test_fssa_is_of_first_order_and_bdf2_of_second(tmp_path):
    steps = [125, 250, 50]
    sweep = [{"time.dt": steps}, {"scheme": BDF2, "time.dt": steps}]
    reference = {"scheme": BDF2, "time": {"dt": 10}}
    results, table = finished(tmp_path, plan(CASE, "accuracy", reference=reference, sweep=sweep))
    assert list(table["swept_order"]) == [1, 1, 1, 2, 2, 2]
    assert list(table["order"]) == pytest.approx([1, np.nan, 1, 2, np.nan, 2], 0.15, nan_ok=True)
    assert table["order"][2] == pytest.approx(
        np.log(table.error_m[0] / table.error_m[2]) / np.log(2.5)
    )
    assert guides(figure_of(results).axes[0]) == pytest.approx(
        {"slope of order 1": 1, "slope of order 2": 2}
    )


@pytest.mark.parametrize("spin_up", [None, {"time": {"end": 250}}])
def test_the_cells_are_of_second_order_against_a_finer_mesh(spin_up, tmp_path):
    keys = {"reference": {"mesh": {"nx": 320}}, "sweep": {"mesh.nx": [20, 40, 80]}}
    planned = plan(CASE, "accuracy", spin_up=spin_up, **keys)
    assert len(planned.jobs) == (8 if spin_up else 4)
    results, table = finished(tmp_path, planned)
    assert list(table["order"]) == pytest.approx([np.nan, 2, 2], abs=0.3, nan_ok=True)
    assert list(table["order_in"]) == ["", "nx", "nx"]
    assert guides(figure_of(results).axes[0])["slope of order 2"] == pytest.approx(-2)


def test_steps_and_cells_in_one_sweep_each_get_their_order_and_their_panel(tmp_path):
    meshes = [{"nx": 10, "nz": 2}, {"nx": 20, "nz": 4}]
    sweep = {"mesh": meshes, "time.dt": [500, 250], "label.order": "mine"}
    reference = {"mesh": {"nx": 40, "nz": 8}, "time": {"dt": 125}}
    results, table = finished(tmp_path, plan(CASE, "accuracy", reference=reference, sweep=sweep))
    assert list(table["order_in"]) == ["", "dt_yr", "nx and nz", "dt_yr"]
    assert table["order"][2] == pytest.approx(np.log2(table.error_m[0] / table.error_m[2]))
    assert set(table["swept_order"]) == {"mine"}
    labels = [axes.get_xlabel() for axes in figure_of(results).axes]
    assert labels == ["Δt (yr)", "Cells along x", "x (km)"]


def test_errors_against_different_references_have_no_order(tmp_path):
    keys = {"reference": {"time": {"dt": 125}}, "sweep": {"mesh.nx": [10, 20]}}
    assert finished(tmp_path, plan(CASE, "accuracy", **keys))[1]["order"].isna().all()


def test_a_glacier_from_data_converges_with_its_cells(tmp_path):
    files = {"bed": raster(tmp_path, bed), "thickness": raster(tmp_path, thickness)}
    case = {
        "geometry": {"kind": "file", "buffer": "200 m", **files},
        "mesh": {"size": "400 m", "nz": 2},
        "time": {"dt": 2, "end": 2},
    }
    keys = {"reference": {"mesh": {"size": "80 m"}}, "sweep": {"mesh.size": ["400 m", "200 m"]}}
    results, table = finished(tmp_path, plan(case, "accuracy", **keys))
    assert table["order"][1] > 0.8
    assert figure_of(results).axes[0].get_xlabel() == "Cell size (km)"
