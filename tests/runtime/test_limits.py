"""Runs that cannot fit are refused at once, and the estimates behind that hold."""

import sys

import pytest
from cases import DOME, THIN, simulation
from commands import ROOT, call, write_yaml

from fssa.cli import main
from fssa.runtime.limits import Machine, MeshSize, why_too_large

ROOMY = 1e9


def refusal(case, tmp_path, capsys):
    path = write_yaml(tmp_path / "case.yaml", case | {"time": {"end": 0}})
    assert main(["run", str(path), "--out", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert not (tmp_path / "out").exists()
    return line


def test_49_million_cells(tmp_path, capsys):
    line = refusal(THIN | {"mesh": {"nx": 2_450_000, "nz": 10}}, tmp_path, capsys)
    assert "case.yaml: mesh: has 49,000,000 cells; the limit is" in line
    assert "on one rank. It would need about 926 GB" in line


@pytest.mark.parametrize("from_data", [False, True])
def test_a_mesh_beyond_the_machines_memory(from_data, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("FSSA_MEMORY_GB", "2")
    (tmp_path / "line.csv").write_text("x_km,bed_m,surface_m\n0,0,1100\n100,0,900\n")
    data = {"geometry": {"kind": "file", "path": "line.csv"}, "mesh": {"size": 0.005, "nz": 10}}
    case = data if from_data else THIN | {"mesh": {"nx": 20_000, "nz": 10}}
    line = refusal(case, tmp_path, capsys)
    assert "has 400,000 cells and would need about 7.7 GB of memory" in line
    assert "which offers 2 GB" in line


def test_more_ranks_and_nodes_take_more():
    size = MeshSize(40e6, 3, 10)
    assert "the limit is 22,605,091 on one rank" in why_too_large(size, Machine(1, 1, ROOMY))
    assert why_too_large(size, Machine(2, 2, ROOMY)) is None
    assert "memory" in why_too_large(size, Machine(8, 8, 100e3))
    assert why_too_large(size, Machine(8, 2, 100e3)) is None


@pytest.mark.parametrize("element", ["taylor_hood", "gls"])
@pytest.mark.parametrize("case", [THIN, DOME], ids=["2D", "3D"])
def test_no_matrix_within_the_limit_overflows_its_indices(case, element):
    model = simulation(case, mesh={"element": element})
    size = model.case.size_on(model.footprint.cells.shape)
    entries = model.stokes.whole.assembler.mapped.whole.getInfo()["nz_allocated"] / size.cells
    assert 2**31 / 10 < entries * size.most_cells(ranks=1) < 2**31


def test_the_estimate_of_memory_is_near_the_peak():
    mesh = {"nx": 1000, "nz": 10}
    program = (
        "from cases import *\n"
        f"model = simulation(THIN, mesh={mesh}, physics={{'glen_exponent': 1}})\n"
        "model.with_own_flow(model.start)\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    peak = int(call(sys.executable, "-c", program, cwd=ROOT / "tests").split()[-1]) / 1000
    assert MeshSize(20_000, 2, 10).memory_mb() == pytest.approx(peak, rel=0.3)
