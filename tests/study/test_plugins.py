"""A study's `plugins`: which jobs they enter, sweeps of their keys, and tables without them."""

import pytest
from cases import THIN
from commands import write_yaml

from fssa.errors import InputError
from fssa.study.plan import load_plan

SNOW = """
import numpy as np
import fssa

class Snow(fssa.MassBalance):
    kind = "snow"
    depth: float = 0

    def rate(self, points, surface, time):
        return np.full_like(surface, self.depth)
"""
PLAIN = """
import fssa

class Plain(fssa.Stabilisation):
    kind = "plain"

    def form(self, u, v, normal, lookahead, snow, weight):
        return lookahead * weight * (u[0] * normal[0] + u[1] * normal[1]) * v[1]
"""
CASE = THIN | {"mesh": {"nx": 6, "nz": 2}, "time": {"dt": 1, "end": 1}}


def planned(folder, **keys):
    study = {
        "plugins": "snow.py",
        "defaults": CASE,
        "experiments": {"e": {"kind": "evolution", **keys}},
    }
    return load_plan([write_yaml(folder / "s.yaml", study)])


def test_an_edit_renames_only_the_jobs_that_use_the_plugin(tmp_path):
    def names(source):
        (tmp_path / "snow.py").write_text(source)
        return list(planned(tmp_path, sweep={"mass_balance.kind": ["none", "snow"]}).jobs)

    before, after = names(SNOW), names(SNOW.replace("self.depth", "2 * self.depth"))
    assert [old == new for old, new in zip(before, after, strict=True)] == [True, False]


def test_a_missing_plugin_is_refused_where_it_was_listed(tmp_path):
    with pytest.raises(InputError, match=r"snow\.py") as refusal:
        planned(tmp_path)
    assert "experiments" not in str(refusal.value).replace(str(tmp_path), "")
