"""A study's refusal names the file and the key, and its cure works when followed."""

import pytest
from cases import THIN
from commands import write_yaml

from fssa.config.documents import merge
from fssa.errors import InputError
from fssa.study.plan import load_plan

CASE = THIN | {"time": {"dt": 1, "end": 2}}
EVOLUTION = {"kind": "evolution"}
ACCURACY = {"kind": "accuracy", "reference": {"time": {"dt": 0.5}}}
SEARCH = {"kind": "lst_search", "search": {"max_dt": 5}}
TRACKING = {"kind": "lst_tracking"}
SPIN_UP = {"time": {"end": 1}}
FINER = {"mesh": {"nx": 40}}


@pytest.mark.parametrize(
    ("base", "wrong", "message", "cured"),
    [
        (
            EVOLUTION,
            {"sweep": {"label": ["a"]}},
            "sweep.label: .* `label.domain`",
            {"sweep": {"label.domain": ["a"]}},
        ),
        (
            EVOLUTION,
            {"sweep": {"label.gain": "a"}},
            "sweep.label.gain: needs a free name",
            {"sweep": {"label.variant": "a"}},
        ),
        (
            EVOLUTION,
            {"sweep": {"mesh.nx": []}},
            "sweep.mesh.nx: .* at least one value",
            {"sweep": {"mesh.nx": [5]}},
        ),
        (EVOLUTION, {"sweep": []}, "sweep: .* leave it out", {}),
        (
            EVOLUTION,
            {"sweep": {"mesh.nx": list(range(3, 60)), "mesh.nz": list(range(2, 50))}},
            "sweep: has 2,736 points.* List fewer",
            {"sweep": {"mesh.nx": [3, 59], "mesh.nz": [2, 49]}},
        ),
        (
            EVOLUTION,
            {"spin_up": SPIN_UP, "case": {"time": {"end": 1}}},
            "case.time.end: must be later than the end of the spin-up, 1",
            {"spin_up": SPIN_UP, "case": {"time": {"end": 3}}},
        ),
        (
            EVOLUTION,
            {"spin_up": SPIN_UP | FINER},
            "spin_up: .* Move them to `case`",
            {"spin_up": SPIN_UP, "case": FINER},
        ),
        (SEARCH, {"case": {"time": {"end": 0}}}, "search.steps: give it, or .* time.end", {}),
        (
            SEARCH | {"case": {"time": {"end": 0}}},
            {},
            "search.steps: give it",
            {"search": {"steps": 5}},
        ),
        (TRACKING, {"case": {"time": {"dt": None}}}, "case.time: needs a first dt", {}),
        (
            ACCURACY,
            {"reference": {"time": {"end": 3}}},
            "reference.time.end: .* Leave it out",
            {},
        ),
        (
            ACCURACY,
            {"reference": {"geometry": {"height": 2}}},
            "reference: must keep the case's geometry. Move it to `case`",
            {"case": {"geometry": {"height": 2}}, "reference": FINER},
        ),
        (
            ACCURACY | {"extra_step": True},
            {"case": {"time": {"tolerance": 1e-3}}},
            "extra_step: .* Give time.dt, and no tolerance",
            {},
        ),
    ],
)
def test_the_cure_of_an_experiment_works(base, wrong, message, cured, tmp_path):
    def plan(keys):
        study = {"defaults": CASE, "experiments": {"mine": merge(base, keys)}}
        return load_plan([write_yaml(tmp_path / "s.yaml", study)])

    with pytest.raises(InputError, match=f"s.yaml: experiments.mine.{message}"):
        plan(wrong)
    assert plan(cured).points["mine"]


def test_the_cures_of_a_study_work(tmp_path):
    study = {"defaults": CASE, "experiments": {"mine": EVOLUTION}}
    first = write_yaml(tmp_path / "published.yaml", study)
    with pytest.raises(InputError, match=r"published.yaml: .* `name: mine`"):
        load_plan([first])
    assert load_plan([write_yaml(first, study | {"name": "mine"})]).name == "mine"

    changes = {"experiments": {"mine": {"case": FINER}}}
    second = write_yaml(tmp_path / "finer.yaml", changes)
    with pytest.raises(InputError, match=r"(?s)finer.yaml: .* name its file in `extends`"):
        load_plan([second])
    changes["extends"] = first.name
    (job,) = load_plan([write_yaml(second, changes)]).jobs.values()
    assert job.case.mesh.nx == 40

    write_yaml(first, study | {"extends": second.name})
    with pytest.raises(InputError, match=r"finer.yaml: extends: leads back .* Remove"):
        load_plan([second])
    write_yaml(first, study)
    assert load_plan([second]).points["mine"]
