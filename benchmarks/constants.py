"""Doubles each numerical constant in turn, and prints how much the result changes.

None of the constants was chosen on these cases. The data folder needs arolla100.dat of ISMIP-HOM,
and in hintereisferner/ the DEM, thickness and outline from OGGM/oggm-sample-data.
"""

import argparse
import logging
import os
import tempfile
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from numpy.typing import ArrayLike

import fssa

# The constants as "module:name", under a case that exercises them.
CONSTANTS = {
    "Hintereisferner": [
        "stepping.flow_models.hybrid:HybridModel.automatic_tolerance",
        "simulation.step_size:_SHARE_OF_CHANGE",
        "stepping.flow_models.correction:_WEIGHT_POWER",
        "stepping.flow_models.correction:_MIN_RATIO",
        "stepping.flow_models.correction:_SLOW_SHARE",
        "stepping.flow_models.hybrid:_MEMBRANE_WEIGHT",
        "stepping.flow_models.hybrid:_SHEAR_SPREAD",
        "stepping.surface.transport:_MAX_MOBILE_RATIO",
        "stepping.surface.transport:_SMOOTH_RISE",
        "simulation.stepper:_AUTOMATIC_SOLVER_TOLERANCE",
        "stokes.picard:_ROUGH_SHARE",
        "stokes.picard:_ROUGHEST",
        "mesh.from_data.averaging:_LEAST_OF_MEAN",
    ],
    "walls": ["stepping.surface.wall_snow:_RIM_SHARE", "stepping.surface.wall_snow:_RIM_HEIGHT"],
    "output tolerance": [
        "simulation.step_size:_SHARE_BEFORE_OUTPUT",
        "simulation.step_size:_STEPS_THAT_LAST",
        "simulation.step_size:_FRONT_CHANGE",
    ],
    "sliding": [
        "stepping.flow_models.hybrid:_SUBSTEP_TOLERANCE",
        "stepping.flow_models.hybrid:_STRETCHING",
        "stepping.flow_models.hybrid:_MIN_FRICTION",
    ],
    "FSSA": [
        "stepping.couplings.interface:Coupling.automatic_tolerance",
        "stepping.couplings.explicit:_STEADY_SHARE",
    ],
    "long steps": ["stepping.couplings.explicit:_SUBSTEP_TOLERANCE"],
    "warming": [
        "stepping.heat.equation:_SUBSTEP_CHANGE",
        "simulation.step_size:_MOST_WARMING",
        "stepping.surface.schedule:_MIN_SUBSTEPS_IN_A_RUN",
    ],
    "ELA cycle": ["simulation.step_size:_MOST_ANOMALY"],
    "air cycle": [
        "simulation.step_size:_MOST_SURFACE_WARMING",
        "stepping.heat.equation:_MAX_INTERVALS",
    ],
    "ice cap": ["stokes.problem:_FALSE_PRESSURE", "stokes.active_columns:_NEGLIGIBLE_SPEED"],
    "flooded": [
        "stepping.flow_models.shelf:ShelfModel.automatic_tolerance",
        "stepping.flow_models.shelf:_MAX_RATIO",
        "stepping.flow_models.line_shift:_REACH",
        "stepping.substeps.implicit:_TOLERANCE",
        "stepping.substeps.implicit:_NEWTON_SHARE",
        "stepping.substeps.stage:_VELOCITY_ACCURACY",
        "stepping.flow_models.shelf_equations:_LINEAR_DRAG_SPEED",
        "stepping.substeps.implicit:_SHARE_OF_CHANGE",
        "stepping.substeps.front:_MOST_OVERFLOW",
        "physics.geometry:_TIDE",
        "stepping.surface.marine:_MIN_SHELF_THICKNESS",
    ],
}


def series(times: ArrayLike, values: ArrayLike) -> dict[str, Any]:
    return {"times": np.ravel(times).tolist(), "values": np.ravel(values).tolist()}


def climate(years: float, equilibrium_line: Any, temperature: Any = None) -> dict[str, Any]:
    smb = {"kind": "elevation", "equilibrium_line": equilibrium_line, "gradient": 0.007}
    keys = {"time": {"end": years}, "mass_balance": smb | {"cap": "2 m/yr"}}
    if temperature:
        keys["temperature"] = {"kind": "evolving", "surface": temperature}
    return keys


def cases(data: Path, scratch: Path) -> dict[str, dict[str, Any]]:
    hintereisferner = {
        "geometry": {
            "kind": "file",
            "surface": data / "hintereisferner/hef_srtm.tif",
            "thickness": data / "hintereisferner/RGI60-11.00897_thickness.tif",
            "outline": data / "hintereisferner/Hintereisferner_RGI6.shp",
            "buffer": "300 m",
        },
        "mesh": {"size": "200 m", "nz": 4},
    }
    # The file's last column marks the patch without friction of ISMIP-HOM E2.
    flowline, path = np.loadtxt(data / "arolla100.dat"), scratch / "arolla.csv"
    flowline[:, 3] = np.where(flowline[:, 3], 0, 10)
    np.savetxt(path, flowline, delimiter=",", header="x_m,bed_m,surface_m,C", comments="")
    arolla = {
        "geometry": {"kind": "file", "path": path},
        "mesh": {"nx": 50, "nz": 5},
        "boundary": {"east": "outflow"},
    }
    # The slab melts back from its sides, and leaves wide bare ground around a small cap.
    slab = {"kind": "slab", "length": 400, "width": 400, "height": 0.3, "minimum_thickness": 0.001}
    ice_cap = {
        "geometry": slab,
        "mesh": {"nx": 24, "nz": 4},
        "mass_balance": {"kind": "vialov", "radius": 50},
        "time": {"dt": 100, "end": 3000},
    }
    # A lake floods the valley, and lifts the tongue.
    lake = {"sea_level": "2650 m", "density": "1000 kg/m3", "calving": {"thinner_than": "20 m"}}
    flooded = {"ocean": lake, "sliding": {"kind": "weertman", "coefficient": 0.3}}
    flooded["mesh"] = {"size": "200 m", "nz": 4, "follow_grounding_line": False}
    t = np.arange(0, 100.1, 0.5)
    seasons, decades = np.cos(2 * np.pi * t), np.sin(2 * np.pi * t / 30)
    return {
        "Hintereisferner": hintereisferner | climate(100, series([0, 100], [3.0, 3.2])),
        "walls": hintereisferner
        | climate(100, 3.0)
        | {
            "geometry": hintereisferner["geometry"] | {"buffer": 0},
            "boundary": {"sides": "no_slip"},
        },
        "output tolerance": hintereisferner
        | climate(100, 3.0)
        | {"time": {"end": 100, "output_tolerance": "1 m"}},
        "sliding": arolla | climate(100, 2.9) | {"sliding": {"kind": "linear", "column": "C"}},
        "FSSA": arolla | climate(500, 2.9) | {"scheme": {"coupling": "fssa"}},
        "long steps": arolla
        | climate(100, 2.9)
        | {"time": {"dt": 20, "end": 100}, "scheme": {"coupling": "fssa"}},
        "warming": arolla | climate(500, series([0, 500], [2.85, 3]), series([0, 500], [258, 268])),
        "ELA cycle": arolla | climate(100, series(t, 2.9 + 0.2 * decades)),
        "air cycle": arolla | climate(100, 2.9, series(t, 263 + 5 * seasons + 1.5 * decades)),
        "ice cap": ice_cap,
        "flooded": hintereisferner | climate(30, 3.0) | flooded,
    }


class Outcome(NamedTuple):
    final: dict[str, np.ndarray]
    volume: float
    solves: int


def run(case: dict[str, Any]) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        result = fssa.run(case, folder)
        if result.status != "completed":
            raise SystemExit(f"A run went unstable: {result.summary['reason']}")
        final, steps = dict(np.load(Path(folder, "state.npz"))), result.steps
    return Outcome(final, steps["ice_volume"].iloc[-1], steps["solves"].sum())


def compare(old: Outcome, new: Outcome) -> str:
    has_ice = old.final["ice_mask"] | new.final["ice_mask"]
    metres = 1000 * np.abs(new.final["surface"] - old.final["surface"])[has_ice]
    mean = np.average(metres, weights=old.final["areas"][has_ice])
    percent = 100 * (new.volume / old.volume - 1)
    return f"{mean:.2g} | {metres.max():.2g} | {percent:+.2g} | {old.solves} → {new.solves}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(os.environ.get("FSSA_TEST_DATA", Path(__file__).parent), "data")
    parser.add_argument("data", type=Path, nargs="?", default=default)
    parser.add_argument("--case", choices=CONSTANTS, help="only the constants of this case")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    print("| Constant | Value | Case | Mean (m) | Largest (m) | Volume (%) | Stokes solves |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for title, case in cases(given.data, Path(scratch)).items():
            if given.case not in (None, title):
                continue
            plain = run(case)
            for constant in CONSTANTS[title]:
                value = resolve_name(f"fssa.{constant}")
                with patch(f"fssa.{constant.replace(':', '.')}", np.multiply(2, value)):
                    doubled = run(case)
                print(f"| `{constant}` | {value} | {title} | {compare(plain, doubled)} |")


if __name__ == "__main__":
    main()
