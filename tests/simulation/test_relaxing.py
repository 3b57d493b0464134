import numpy as np
import pandas as pd
import pytest
from marine_cases import SHEET

import fssa
from fssa.config.documents import merge

RELAXED = merge(SHEET, {"calibration": {"relax": "40 yr"}, "time": {"end": 20}})


def test_a_relaxed_run_is_the_end_of_a_longer_one(tmp_path):
    relaxed = fssa.run(merge(RELAXED, {"time": {"dt": 1}}), tmp_path / "relaxed")
    longer = fssa.run(merge(SHEET, {"time": {"dt": 1}}), tmp_path / "longer")
    assert relaxed.steps["t_yr"].tolist() == list(range(1, 21))
    assert relaxed.surface["surface_km"].to_numpy() == pytest.approx(
        longer.surface["surface_km"], abs=2e-3
    )
    unrelaxed = fssa.run(merge(SHEET, {"time": {"dt": 1, "end": 20}}), tmp_path / "unrelaxed")
    assert (relaxed.surface - unrelaxed.surface)["surface_km"].max() > 0.015
    drift, steps = relaxed.summary["calibration"]["drift"], longer.steps.set_index("t_yr")
    assert drift["volume_per_yr"] == pytest.approx(steps["volume"].diff()[40], rel=0.02)
    assert drift["discharge_per_yr"] == pytest.approx(-steps["boundary_flux"][40], rel=0.02)


def test_the_first_year_s_forcing_repeats(tmp_path):
    snow = {
        "times": [2000, 2001, 2002],
        "values": ["1 m/yr", "9 m/yr", "9 m/yr"],
        "interpolation": "step",
    }
    case = {
        "geometry": {"kind": "slab", "length": 10, "height": 0.1},
        "mesh": {"nx": 4, "nz": 2},
        "mass_balance": {"kind": "constant", "rate": snow},
        "calibration": {"relax": 3.5},
        "time": {"start": 2000, "end": 2002},
    }
    result = fssa.run(case, tmp_path)
    surfaces = pd.read_csv(tmp_path / "snapshots.csv").groupby("t_yr")["surface_km"].mean()
    assert surfaces.to_dict() == pytest.approx({2000: 0.1035, 2002: 0.1135})
    assert result.summary["calibration"]["drift"]["rms_m_per_yr"] == pytest.approx(1)


@pytest.mark.parametrize("steps", [2, 6])
def test_an_interrupted_relaxation_goes_on_with_its_following_mesh(tmp_path, interrupt, steps):
    case = merge(RELAXED, {"mesh": {"follow_grounding_line": True}, "time": {"dt": 8, "end": 24}})
    whole = fssa.run(case, tmp_path / "whole")
    interrupt(steps, lambda: fssa.run(case, tmp_path / "broken"))
    resumed = fssa.run(case, tmp_path / "broken")
    assert not list(tmp_path.glob("broken/**/*unused*"))
    assert np.array(resumed.surface["surface_km"]) == pytest.approx(
        whole.surface["surface_km"], abs=1e-5
    )
