"""Cases with an ocean that take about a second."""

from fssa.config.documents import merge

SEA = {
    "physics": {"density": "900 kg/m3", "gravity": "9.8 m/s2", "rate_factor": "1e-25 Pa-3 s-1"},
    "ocean": {"density": "1000 kg/m3"},
    "boundary": {"sides": "free_slip", "east": "outflow"},
}
# Grounded up to x = 350 km at the start.
SHEET = SEA | {
    "geometry": {"kind": "mismip", "bed": "mismip3d", "height": "500 m"},
    "mesh": {"nx": 27, "nz": 2, "follow_grounding_line": False},
    "sliding": {"kind": "weertman", "coefficient": "1e7 Pa (s/m)^(1/3)"},
    "mass_balance": {"kind": "constant", "rate": "0.5 m/yr"},
    "time": {"dt": 20, "end": 60},
}
SHEET_3D = merge(SHEET, {"geometry": {"width": 150}, "mesh": {"nx": 10}, "time": {"end": 20}})
SHELF = SEA | {
    "geometry": {"kind": "slab", "length": 20, "height": 0.5, "bed_height": -2},
    "mesh": {"nx": 6, "nz": 2},
    "time": {"dt": 10, "end": 40},
}
