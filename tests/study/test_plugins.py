"""A study's `plugins`: which jobs they enter, sweeps of their keys, and tables without them."""

import pytest
from cases import THIN
from commands import write_yaml
from studies import figure_of, finished

from fssa.errors import InputError
from fssa.study.outputs import tables_of
from fssa.study.plan import load_plan
from fssa.study.results import Results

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


def test_its_keys_are_swept_and_the_results_are_read_without_it(tmp_path):
    (tmp_path / "snow.py").write_text(SNOW)
    (tmp_path / "plain.py").write_text(PLAIN)
    case = {
        "plugins": "plain.py",
        "mass_balance": {"kind": "snow"},
        "scheme": {"coupling": "plain"},
    }
    finished(tmp_path, planned(tmp_path, case=case, sweep={"mass_balance.depth": [0.001, 0.002]}))
    for name in ("snow.py", "plain.py"):
        (tmp_path / name).write_text("raise SystemExit('imported')")

    results = Results.load(tmp_path / "plans" / "e" / "plan.json")
    table = tables_of(results)["e"]
    assert list(table["mass_balance_depth"]) == [0.001, 0.002]
    assert list(table["volume_change_percent"]) == pytest.approx([0.1, 0.2], rel=1e-3)
    assert (list(table["theta"]), list(table["euler"])) == ([1, 1], ["forward"] * 2)
    assert figure_of(results).axes[1].get_title() == "depth = 0.002"
