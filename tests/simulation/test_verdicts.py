"""What a run says of itself: its status, its warnings, or that it has no solution."""

import numpy as np
import pytest
from cases import dome, glacier_file
from commands import ROOT

import fssa
from fssa.config.documents import merge


@pytest.fixture
def run(tmp_path):
    def with_shape(length, bed, thickness, dt, end, **keys):
        case = glacier_file(tmp_path / "glacier.csv", length, bed, thickness)
        case |= {"mesh": {"nx": 40, "nz": 3}, "time": {"dt": dt, "end": end}}
        return fssa.run(merge(case, keys), tmp_path / "out")

    return with_shape


def thickness_of(result):
    return (result.surface["surface_km"] - result.surface["bed_km"]).to_numpy()


def warnings_of(result):
    return " ".join(text for text in result.summary["warnings"] if "glacier.csv" not in text)


BUMP = (4, lambda x: -0.05 * x, lambda x: 0.1 + 0.01 * np.exp(-(((x - 2) / 0.3) ** 2)))
SLIPPERY = {"boundary": {"sides": "periodic"}, "sliding": {"kind": "linear", "coefficient": 0.1}}


def test_a_travelling_bump_decays(run):
    result = run(*BUMP, 0.1, 20, **SLIPPERY)
    assert (result.status, warnings_of(result)) == ("completed", "")
    assert 0.103 < thickness_of(result).max() < 0.107


@pytest.mark.parametrize("criterion", ["auto", "thickness"])
def test_a_growing_wave_never_passes_in_silence(criterion, run):
    keys = {"scheme": {"transport": "galerkin"}, "stability": {"criterion": criterion}}
    result = run(*BUMP, 0.05, 20, **SLIPPERY, **keys)
    assert "wave" in (result.summary["reason"] if criterion == "auto" else warnings_of(result))


def test_ice_may_collect_in_a_hollow(run):
    sliding = {"kind": "linear", "coefficient": 10}
    result = run(2, lambda x: 0.3 * np.hypot(x - 1, 0.1), lambda x: 0.03, 2, 200, sliding=sliding)
    assert (result.status, warnings_of(result)) == ("completed", "")
    assert thickness_of(result).max() > 0.09


def test_a_climate_that_alternates_is_no_zigzag(run):
    years = np.arange(21)
    rate = {"times": years.tolist(), "values": (0.004 * np.cos(np.pi * years / 2)).tolist()}
    balance = {"kind": "constant", "rate": rate}
    result = run(2, lambda x: 0 * x, lambda x: 0.05, 2, 20, mass_balance=balance)
    assert (result.status, warnings_of(result)) == ("completed", "")


def test_a_bed_without_drag_is_refused_unless_its_bumps_hold_the_ice(tmp_path):
    def case(bumps):
        x = np.linspace(0, 4, 41)
        bed = -0.05 * x + bumps * np.sin(np.pi * x)
        rows = "".join(f"{a:.4f},{b:.4f},0.1,0\n" for a, b in zip(x, bed, strict=True))
        (tmp_path / "bed.csv").write_text("x_km,bed_km,thickness_km,c\n" + rows)
        return {
            "geometry": {"kind": "file", "path": tmp_path / "bed.csv"},
            "mesh": {"nx": 40, "nz": 3},
            "boundary": {"sides": "periodic"},
            "sliding": {"kind": "linear", "column": "c"},
            "time": {"end": 0},
        }

    with pytest.raises(fssa.InputError, match="nothing holds the ice"):
        fssa.run(case(0), tmp_path / "flat")
    assert fssa.run(case(0.05), tmp_path / "bumpy").status == "completed"


def test_next_to_no_drag_gives_a_warning(run):
    keys = merge(SLIPPERY, {"sliding": {"coefficient": 1e-5}})
    assert "faster than any glacier" in warnings_of(run(*BUMP, None, 0, **keys))


TONGUE = (3, lambda x: -0.1 * x, lambda x: dome(x, 2, 0.15))
WALLS = {"boundary": {"sides": "free_slip"}}


def test_a_front_that_meets_a_wall_gives_a_warning(run):
    assert warnings_of(run(*TONGUE, None, 10)) == ""
    assert "edge of the domain at x = 3 km" in warnings_of(run(*TONGUE, None, 1000, **WALLS))
    assert warnings_of(run(*TONGUE, None, 1000, boundary={"sides": "stress_free"})) == ""


def test_so_does_one_that_meets_it_uphill(run):
    assert "edge of the domain" in warnings_of(
        run(3, lambda x: 0.01 * x, lambda x: dome(x, 2.7, 0.3), None, 500, **WALLS)
    )


def test_a_step_beyond_the_front_gives_a_warning(run):
    slipping = {"sliding": {"kind": "linear", "coefficient": 2}, "scheme": {"theta": 1}}
    assert warnings_of(run(*TONGUE, 0.5, 10, **slipping)) == ""
    assert "longer than the front allows" in warnings_of(run(*TONGUE, 3, 3, **slipping))


def test_an_equilibrium_line_far_too_low_gives_a_warning(run):
    balance = {"kind": "elevation", "equilibrium_line": -3, "gradient": 0.007}
    assert "more than any glacier" in warnings_of(run(*TONGUE, 0.1, 0.1, mass_balance=balance))


def test_the_log_and_the_summary_have_each_warning_once(run, caplog):
    keys = {"mass_balance": {"kind": "constant", "rate": 0.05}, "ocean": False}
    warnings = run(*TONGUE, 0.1, 0.3, **keys).summary["warnings"]
    assert [text.split()[0] for text in warnings] == ["mass_balance.rate", "At"]
    assert [text for text in caplog.messages if "Warning" in text] == [
        f"Warning: {text}" for text in warnings
    ]


def test_ice_made_gives_a_warning(run):
    scheme = {"transport": "galerkin", "euler": "backward"}
    assert "% of the ice" in warnings_of(run(*TONGUE, 2, 20, scheme=scheme))


def test_an_advancing_front_leaves_no_teeth(tmp_path):
    case = {
        "geometry": {"kind": "file", "path": ROOT / "config/valley.csv"},
        "mesh": {"nx": 100, "nz": 3},
        "sliding": {"kind": "linear", "coefficient": 10},
        "mass_balance": {"kind": "elevation", "equilibrium_line": 2.95, "gradient": 0.007},
        "time": {"dt": 1, "end": 60},
    }
    result = fssa.run(case, tmp_path)
    assert result.status == "completed"
    behind_the_front = result.surface["surface_km"][thickness_of(result) > 0.01][:-4]
    assert np.abs(np.diff(behind_the_front, n=4) / 16).max() < 5e-4
