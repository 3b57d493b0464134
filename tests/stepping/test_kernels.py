"""The compiled loops, against their own source run by Python, which checks every index."""

import sys
from importlib import import_module

import pytest
from cases import BOUNDED, MULTIRATE, dome, flowline, simulation, square, states

from fssa.runtime import kernels

WEERTMAN = {"sliding": {"kind": "weertman", "coefficient": 0.3}}


@pytest.mark.parametrize(
    ("keys", "footprint"),
    [
        ({}, flowline(lambda x: -0.1 * x, lambda x: dome(x, 1.5, 0.1), cells=6)),
        (
            WEERTMAN | {"boundary": {"sides": "stress_free"}},
            square(0.5, lambda x, y: -0.1 * x, lambda x, y: 0.05 - 0.1 * x + 0.01 * y),
        ),
    ],
)
def test_compiled_and_plain_kernels_agree(keys, footprint, monkeypatch):
    def surface():
        model = simulation(BOUNDED, MULTIRATE, keys, {"mesh": {"nz": 2}}, footprint=footprint)
        return states(model, 0.1, 1)[-1].surface

    def plain(file):
        used.add(file)
        return import_module("fssa." + file.removesuffix(".py").replace("/", "."))

    fast, used, compiled = surface(), set(), kernels.compiled
    for name, module in list(sys.modules.items()):
        if name.startswith("fssa.") and getattr(module, "compiled", None) is compiled:
            monkeypatch.setattr(module, "compiled", plain)
    assert surface() == pytest.approx(fast, abs=1e-10)
    assert fast != pytest.approx(footprint.surface, abs=1e-6)
    assert len(used) == 4


def test_a_failed_compilation_says_why_and_leaves_nothing(tmp_path):
    with pytest.raises(RuntimeError, match=r"(?s)broken\.py could not be compiled.*undeclared"):
        kernels._build(b"def f():\n    return missing\n", "broken", tmp_path / "broken.so")
    assert not list(tmp_path.iterdir())
