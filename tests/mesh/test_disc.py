"""The rings of the Vialov disc, which are the same on every machine."""

import zlib

import numpy as np
import pytest
import yaml
from commands import ROOT

import fssa
from fssa.mesh import rounded
from fssa.mesh.shapes import make_footprint


def dome(radius=750, **mesh):
    return {"geometry": {"kind": "vialov", "radius": radius}, "mesh": {"nz": 2} | mesh}


def disc(radius=750, **mesh):
    case = fssa.Case(**dome(radius, **mesh), time={"end": 0})
    return make_footprint(case.geometry, case.mesh, {})


def widths(footprint):
    return np.diff(np.unique(np.linalg.norm(footprint.points, axis=1).round(6)))


@pytest.fixture
def other_digits(monkeypatch):
    """NumPy's functions as another processor might round them."""
    for name in ("cos", "sin", "power", "log10"):
        exact = getattr(np, name)
        monkeypatch.setattr(np, name, lambda *x, exact=exact: exact(*x) * (1 + 2**-52))


@pytest.mark.usefixtures("other_digits")
@pytest.mark.parametrize(
    ("nx", "sectors", "checksum"), [(37, 58, 4083107544), (24, 30, 3865543465)]
)
def test_the_papers_discs_have_the_triangles_of_the_published_tables(nx, sectors, checksum):
    triangles = np.unique(np.sort(disc(nx=nx, sectors=sectors).cells), axis=0)
    assert zlib.crc32(triangles.astype("<i8").tobytes()) == checksum


def test_the_rounded_functions_give_every_digit():
    angles = np.linspace(0, 2 * np.pi, 50)
    assert rounded.cos(angles) == pytest.approx(np.cos(angles), rel=5e-16, abs=0)
    assert rounded.sin(angles) == pytest.approx(np.sin(angles), rel=5e-16, abs=0)
    assert np.array_equal(rounded.power(angles, 0.5), np.sqrt(angles))
    assert rounded.log10(1000) == 3


def test_a_state_on_a_disc_of_other_digits_goes_on(monkeypatch, tmp_path):
    case = dome(nx=5, sectors=12) | {"time": {"dt": 0.1, "end": 0.1}}
    monkeypatch.setattr(np, "cos", lambda x, cos=np.cos: cos(x + 1e-15))
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(rounded, "cos", np.cos)
        first = fssa.run(case, tmp_path / "first")
    case["time"]["end"] = 0.2
    second = fssa.run(case, tmp_path / "second", start=tmp_path / "first" / "state.npz")
    assert "earlier release's mesh" in " ".join(second.summary["warnings"])
    assert second.steps["volume"].iloc[-1] == pytest.approx(first.steps["volume"].iloc[-1])


def test_a_larger_exponent_keeps_the_rings_narrow_further_in():
    assert widths(disc(19, nx=3, grading=16, grading_exponent=2)) == pytest.approx([16, 2, 1])


def test_the_shipped_footprints_fit_the_papers_words():
    study = yaml.safe_load((ROOT / "config/differences.yaml").read_text())
    experiment = study["experiments"]["dome_20_years"]
    for variant in experiment["sweep"][:4]:
        mesh = experiment["case"]["mesh"] | variant.get("mesh", {})
        footprint, inside = disc(**mesh), 3.45 if mesh.get("grading") == 1 else 60
        found = len(footprint.cells), *widths(footprint)[[-1, 0]]
        assert found == pytest.approx((3858, 3.45, inside), rel=0.02)


def test_rings_that_cross_the_rim_are_refused(tmp_path):
    disc = {"geometry": {"kind": "vialov"}, "mesh": {"nx": 2, "nz": 1, "sectors": 8}}
    with pytest.raises(fssa.InputError, match=r"mesh: .* crosses the rim"):
        fssa.run(disc | {"time": {"end": 0}}, tmp_path)
