"""Each refusal or warning, its cure as the message words it, and then the right value."""

import gzip
import io
import json
import zipfile

import numpy as np
import pytest
from geodata import save_netcdf, save_raster
from small_glacier import (
    AXIS,
    BASE,
    COLD,
    COLUMN,
    COULOMB,
    SLIDING,
    assert_is_read_as,
    changed,
    line,
    more,
    outcome,
)

METRES = {"units": "m"}


def area(header="x_m,y_m,bed_m,thickness_m", *values, scale=1, origin=0):
    rows = [
        (origin + x * scale, origin + y * scale, *(values or (3000, 100)))
        for x in AXIS
        for y in AXIS
    ]
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def matrix(value, header=True):
    keys = "ncols 5\nnrows 5\nxllcorner 0\nyllcorner 0\ncellsize 250\n"
    return keys * header + f"{value} {value} {value} {value} {value}\n" * 5


def tiff(value, crs="EPSG:32632"):
    heights = np.full((5, 5), value, dtype=float)
    return lambda path: save_raster(path, 680_000 + AXIS, 5_151_000 - AXIS, heights, crs)


def netcdf(**changes):
    variables = {"x": ("x", AXIS, METRES), "y": ("y", AXIS, METRES)} | {
        name: ("yx", np.full((5, 5), value), METRES) for name, value in (("bed", 3e3), ("thk", 1e2))
    }
    return lambda path: save_netcdf(path, **{k: v for k, v in (variables | changes).items() if v})


def geojson(*geometries):
    features = [{"type": "Feature", "properties": {"id": "a"}, "geometry": g} for g in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features})


def zipped(text):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as folder:
        folder.writestr("a.dat", text)
    return archive.getvalue()


SQUARE = "x_m,y_m\n0,0\n1000,0\n1000,1000\n0,1000\n"
RING = [[0, 0], [1000, 0], [1000, 1000], [0, 1000], [0, 0]]
POLYGON = {"type": "Polygon", "coordinates": [RING]}
ON_A_MAP = {"a.csv": area(), "geometry.outline": "o.csv", "o.csv": SQUARE}
IN_GEOJSON = ON_A_MAP | {"geometry.outline": "o.json", "o.json": geojson(POLYGON)}
TWO = {"geometry.path": None, "geometry.bed": "b.txt", "geometry.thickness": "t.txt"}
GRIDS = TWO | {"b.txt": matrix(3000), "t.txt": matrix(100), "geometry.length_unit": "m"}
TIFFS = TWO | {"b.txt": tiff(3000), "t.txt": tiff(100)}
IN_NETCDF = {"geometry.path": "a.nc", "a.nc": netcdf()}
UNMAPPED = ("yx", np.full((5, 5), 3e3), METRES | {"crs": "our local grid"})
SERIES = {"mass_balance": {"kind": "constant", "rate": {"path": "s.csv"}}}
FIELD = {"mass_balance": {"kind": "file", "path": "s.csv"}}
ELA = {
    "mass_balance": {"kind": "elevation", "gradient": 0.01, "equilibrium_line": {"path": "s.csv"}}
}
AIR = {"temperature": {"kind": "given", "surface": {"path": "s.csv"}}}
HEAT = {"temperature": {"kind": "evolving", "surface": "-10 degC"}}
MAP = area("x_m,y_m,smb (m/yr)", 2)
IN_DEGREES = area("lon,lat,smb (m/yr)", 2, scale=0.01)
YEARLY = "year,b (m/yr)\n2000,2\n2001,2\n"


def row(wrong, message, cure, **right):
    """`wrong` and `cure` hold files and dotted keys. `right` is by default the ice of `line`."""
    return pytest.param(wrong, message, cure, right, id=message[:40])


def of_table(text, message, cure=None, **right):
    return row({"a.csv": text}, message, cure or {"a.csv": line()}, **right)


def of_series(text, message, cure=None):
    return row(SERIES | {"s.csv": text}, message, cure or {"s.csv": YEARLY}, balance=2)


RADAR = "x_m,y_m,distance_m,bed_m,thk_m\n" + "".join(
    f"{x},{y},{x},{3000 + y / 1e4},100\n" for x in AXIS for y in AXIS
)
GROUPED = "x_m;bed_m;thickness_m\n0;3.000;100\n1000;3.000;100\n"
ADVICE = [
    # The config
    row({"geometry.path": "b.csv"}, "relative to the config", {"geometry.path": "a.csv"}),
    row({"geometry.path": None}, "path: missing. Give it", {"geometry.path": "a.csv"}),
    row(TIFFS | {"geometry.thickness": None}, "Give `surface` or `thickness` as a second", TIFFS),
    row(TIFFS | {"geometry.bed": None}, "give `bed: 0`", {"geometry.bed": 0}, bed=0),
    row(TIFFS | {"geometry.thickness": 100}, "Write `100 m`", {"geometry.thickness": "100 m"}),
    row(TIFFS | {"geometry.thickness": -1}, "Give 0 for bare", {"geometry.thickness": 0}, ice=1),
    row(TIFFS | {"geometry.columns": ["x"]}, "or remove this", {"geometry.columns": None}),
    row({"geometry.minimum_thickness": 2}, "write `2 m`", {"geometry.minimum_thickness": "2 m"}),
    row({"mesh.nx": None, "mesh.size": 250}, "write `250 m`", {"mesh.size": "250 m"}),
    row({"geometry.buffer": 0.1}, "Remove those keys", {"geometry.buffer": 0}),
    row(TIFFS | {"geometry.flowline": True}, "Remove it", {"geometry.flowline": None}),
    row({"geometry.length_unit": "km"}, "Remove the wrong one", {"geometry.length_unit": None}),
    *(
        row(HEAT | {key: bare}, f"`{cured}`", {key: cured}, **right)
        for key, bare, cured, right in (
            ("temperature.surface", -10, "-10 degC", {"air": 263.15}),
            ("temperature.surface", 90, "-20 degC", {"air": 253.15}),
            ("temperature.surface", "10 degC", "-10 degC", {"air": 263.15}),
            ("temperature.lapse_rate", -0.0065, "6.5 K/km", {"air": 263.15 - 6.5 * 3.1}),
            ("temperature.geothermal_flux", 42, "42 mW/m2", {"geothermal_flux": 1.3254e-3}),
            ("temperature.conductivity", 2.1, "2.1 W/m/K", {"conductivity": 6.627e-5}),
            ("temperature.conductivity", 6.6e7, "6.6e+07 J/m/K/yr", {"conductivity": 6.6e-5}),
            ("temperature.heat_capacity", 2009, "2009 J/kg/K", {"heat_capacity": 2.0007e12}),
            ("temperature.heat_capacity", 2.009, "2.009 kJ/kg/K", {"heat_capacity": 2.0007e12}),
        )
    ),
    # Tables
    of_table(line("x_m,bed_m", 3000), "give `thickness: 0`", {"geometry.thickness": 0}, ice=1),
    of_table(
        line("x_m,bed_m,h_m"),
        "`columns: {surface: NAME}`",
        {"geometry.columns": {"thickness": "h"}},
    ),
    of_table(line("s_m,bed_m,thk_m"), "`columns: {x: NAME}`", {"geometry.columns": {"x": "s_m"}}),
    of_table(
        line("", 3000, 3100),
        "`columns: [x_m, bed_m, surface_m]`",
        {"geometry.columns": ["x_m", "bed_m", "surface_m"]},
    ),
    of_table(
        line("", 3000, 3100, 1),
        "If it lists points",
        {"geometry.columns": ["x_m", "bed_m", "surface_m"]},
    ),
    of_table(line("x,bed,thk"), "set length_unit", {"geometry.length_unit": "m"}),
    of_table(line("x,bed_m,thk_m"), "Head it x_m"),
    of_table(line("x_m,bed (metrs),thk_m"), "Use m or km"),
    of_table(line("x_m,bed_m,surface_m"), "name it `thickness`"),
    of_table(line("x_m,bed_m,thk_m", 3000, -100), "Give it as a positive"),
    of_table(line("x_m,bed_km,thk_m"), "correct its unit"),
    of_table(
        line().replace("500,3000", "500,-9999"),
        "or delete the row",
        {"a.csv": line().replace("500,3000,100\n", "")},
    ),
    of_table(line() + "500,3000,90\n", "Delete one"),
    of_table(line() + ",3000,90\n", "line 7: has no position. Give one, or delete it"),
    of_table(line() + "Total,3000,90\n", "or delete the row"),
    of_table(line() + "1250,3000\n", "Complete the row, or delete it"),
    of_table(
        line("x_m,bed_m,thk_m", "3000,0", 100),
        "with semicolons",
        {"a.csv": line("x_m;bed_m;thk_m", "3000,0", 100, gap=";")},
    ),
    of_table(line("x_m,bed_m,thk_m", "3000 m", "100 m"), "units in the header and not in"),
    of_table(GROUPED, "Remove all thousands points", {"a.csv": GROUPED.replace(".", "")}),
    of_table(GROUPED, "write 3.0000 for", {"a.csv": GROUPED.replace("3.000", "3.0000", 1)}, bed=3),
    of_table(
        GROUPED.replace(".", ","),
        "write 3,0000 for",
        {"a.csv": GROUPED.replace(".", ",").replace("3,000", "3,0000", 1)},
        bed=3,
    ),
    of_table(more("bed_m", 0), "has 2 columns for bed", {"geometry.columns": {"bed": "2"}}),
    of_table(
        more("surface_m", 3050),
        "give only those",
        {"geometry.columns": {"bed": "bed", "surface": "surface"}},
        ice=50,
    ),
    of_table(
        line("x_m,bed_m,surface_m", -100, 0).replace("\n0,-100,0", "\n0,-100,50"),
        "give only the bed and the thickness",
        {"a.csv": line("x_m,bed_m,thk_m", -100, 100)},
        bed=-100,
    ),
    of_table(zipped(line()), "Unpack it"),
    of_table(gzip.compress(line().encode())[:40], "Fetch it again"),
    of_table(
        area(scale=1e-5, origin=10),
        "head them lon and lat",
        {"a.csv": area("lon,lat,bed_m,thk_m", scale=1e-5, origin=10)},
    ),
    of_table(area("lon,lat,bed_m,thk_m"), "head them x and y", {"a.csv": area()}),
    of_table(area() + area("", 3000, 90), "Keep the rows of one survey", {"a.csv": area()}),
    of_table(RADAR, "set `flowline: false`", {"geometry.flowline": False}),
    row(
        {"geometry.columns": {"bed": "zz"}},
        '"zz"',
        {"geometry.columns": {"bed": "2"}},
    ),
    row(
        {"geometry.columns": ["x", "bed", "thk", "c"]},
        "one name for each",
        {"geometry.columns": ["x", "bed", "thk"]},
    ),
    row(
        {"geometry.columns": ["x", "thk", "bed"]},
        "Correct the wrong one",
        {"geometry.columns": ["x", "bed", "thk"]},
    ),
    row(
        {"geometry.columns": ["x_km", "bed", "thk"]},
        'but the config says "km"',
        {"geometry.columns": ["x", "bed", "thk"]},
    ),
    row(
        TWO | {"b.txt": "x_km,bed_km\n0,3\n1,3", "t.txt": line("x,thk", 100)},
        "or set length_unit",
        {"geometry.length_unit": "m"},
    ),
    row(
        TWO | {"b.txt": line("x_m,a_m,b_m", 0, 3000), "t.txt": line()},
        "`variable`",
        {"geometry.bed": {"path": "b.txt", "variable": "b"}},
    ),
    row(
        TWO | {"b.txt": line("", 0, 0, 3000, 1), "t.txt": line()},
        "give it a header",
        {"b.txt": line("x_m,a,b,bed_m,c", 0, 0, 3000, 1)},
    ),
    row(
        TWO | {"b.txt": area(), "t.txt": line()},
        "both as flowlines or both as maps",
        {"t.txt": area()},
    ),
    row(
        {"a.csv": line("x_m,y_m,bed_m,thk_m", 0, 3000, 100), "geometry.flowline": False},
        "set `flowline: true`",
        {"geometry.flowline": True},
    ),
    # Grids
    row(
        GRIDS | {"b.txt": matrix(3000, False)},
        "`ncols 5`, `nrows 5`, `xllcorner 0`",
        GRIDS,
    ),
    row(
        GRIDS | {"b.txt": matrix(3000).replace("cellsize 250\n", "")}, "It needs five lines", GRIDS
    ),
    row(GRIDS | {"b.txt": matrix(3000)[:-6]}, "has 24 values, but ncols and nrows make 25", GRIDS),
    row(GRIDS | {"b.txt": matrix(3000).replace("3000", "3OOO", 1)}, 'line 6: "3OOO" is not', GRIDS),
    row(GRIDS | {"geometry.length_unit": None}, "Give its `crs`", {"geometry.crs": 32632}),
    row(
        TIFFS | {"geometry.path": "b.txt", "geometry.bed": None, "geometry.thickness": None},
        "and not as `path`",
        {"geometry.path": None, "geometry.surface": "b.txt", "geometry.thickness": 0},
        ice=1,
    ),
    row(
        TIFFS | {"t.txt": tiff(100, None), "geometry.length_unit": "m"},
        "geometry.crs says so",
        {"geometry.crs": 32632},
    ),
    row(
        TIFFS | {"t.txt": tiff(100, "EPSG:32633")},
        "Correct the unit or the coordinate system",
        TIFFS,
    ),
    row(
        TIFFS | {"geometry.bed": {"path": "b.txt", "crs": 32633}},
        "but the config says 32633",
        {"geometry.bed": "b.txt"},
    ),
    row(IN_NETCDF | {"a.nc": netcdf(x=None, y=None)}, "Add variables x and y", IN_NETCDF),
    row(IN_NETCDF | {"a.nc": netcdf(x=("x", AXIS[[0, 2, 1, 3, 4]], METRES))}, "Sort it", IN_NETCDF),
    row(
        IN_NETCDF | {"a.nc": netcdf(bed=("tyx", np.ones((2, 5, 5)), METRES))},
        "Save one slice",
        IN_NETCDF,
    ),
    row(
        IN_NETCDF | {"a.nc": netcdf(bed=UNMAPPED)}, "Give `crs` as a code", {"geometry.crs": 32632}
    ),
    row(IN_NETCDF | {"geometry.crs": 5773}, "neither a projection nor", {"geometry.crs": 32632}),
    # Outlines
    row(ON_A_MAP | {"o.csv": SQUARE.replace("0,0\n1000,0", "1000,0\n0,0")}, "in order", ON_A_MAP),
    row(ON_A_MAP | {"o.csv": SQUARE.replace("y_m", "n")}, "Head them `x_m` and `y_m`", ON_A_MAP),
    row(
        ON_A_MAP | {"geometry.outline_layer": "a"},
        "Remove outline_layer",
        {"geometry.outline_layer": None},
    ),
    row(ON_A_MAP | {"o.csv": SQUARE.replace("1000", "9000")}, "an outline closer around", ON_A_MAP),
    row(
        ON_A_MAP | {"a.csv": area().replace("750.0,750.0,3000", "750.0,750.0,-9999")},
        "line 20: no bed at x = 750 m, y = 750 m, inside the domain. Fill the hole, or give an",
        {"o.csv": SQUARE.replace("1000", "400")},
    ),
    row(
        IN_GEOJSON | {"geometry.outline_where": {"id": "b"}},
        'such as "a"',
        {"geometry.outline_where": {"id": "a"}},
    ),
    row(IN_GEOJSON | {"o.json": geojson(POLYGON, None)}, "Delete it", IN_GEOJSON),
    row(
        IN_GEOJSON | {"o.json": geojson({"type": "LineString", "coordinates": RING[:3]})},
        "Save it as a polygon",
        IN_GEOJSON,
    ),
    row(
        IN_GEOJSON | {"o.json": geojson(POLYGON).replace('"Feature"', '"feature"')},
        "feature 1 lacks",
        IN_GEOJSON,
    ),
    row(
        IN_GEOJSON | {"geometry.thickness": "o.json", "geometry.outline": None},
        "Give a polygon as `outline`",
        IN_GEOJSON | {"geometry.thickness": None},
    ),
    # Further columns
    row(
        COLUMN | {"a.csv": more("b", 2)},
        "a.csv: b does not give its unit",
        {"a.csv": more("b (m w.e./yr)", 2)},
        balance=2,
    ),
    row(
        COLUMN | {"a.csv": more("b (kg)", 2)},
        'is in "kg"',
        {"a.csv": more("b (m/yr)", 2)},
        balance=2,
    ),
    row(
        COLUMN | {"a.csv": more("c_m", 2)},
        "Give the whole name",
        {"mass_balance.column": "c_m"},
        balance=2,
    ),
    row(
        COLD | {"a.csv": more("T", -10)},
        "`degC`",
        {"a.csv": more("T (degC)", -10)},
        air=263.15,
    ),
    row(
        COULOMB | {"a.csv": more("N", 200)},
        "200 MPa is no likely",
        {"a.csv": more("N (kPa)", 200)},
        effective_pressure=0.2,
    ),
    row(
        COULOMB | {"a.csv": more("N_m", 2)},
        'N_m is in "m"',
        {"a.csv": more("N_bar", 2)},
        effective_pressure=0.2,
    ),
    row(
        SLIDING | {"a.csv": more("C (Pa)", 2000)},
        "such as `Pa yr/m`",
        {"a.csv": more("C (Pa yr/m)", 2000)},
        friction=2,
    ),
    row(
        SLIDING | {"a.csv": more("C", -2)},
        "cannot be negative",
        {"a.csv": more("C", 2)},
        friction=2,
    ),
    # Series and fields
    of_series("year,b\n2000,2\n2001,2\n", "Set `unit`", {"mass_balance.rate.unit": "m w.e./yr"}),
    of_series("year,b_m\n2000,2\n2050,2\n", "over what time", {"mass_balance.rate.unit": "m/yr"}),
    of_series("year,a_m,b_m\n2000,0,2\n2001,0,2\n", "2 columns", {"mass_balance.rate.column": "3"}),
    of_series(YEARLY.replace("year", "when"), "Head the times `year`"),
    of_series(YEARLY.replace("year", "year (BP)"), "Give calendar years"),
    of_series(YEARLY + "2001,3\n", "line 4: times must rise"),
    of_series(YEARLY + "NA,3\n", "line 4: has no year"),
    of_series(YEARLY[:-7], "Add one"),
    of_series(
        "date,b (m/yr)\n1/2/1999,2\n1/2/2001,2\n",
        "Write it as YYYY-MM-DD",
        {"s.csv": "date,b (m/yr)\n1999-02-01,2\n2001-02-01,2\n"},
    ),
    of_series("date,b (m/yr)\n1-Oct-99,2\n1-Oct-01,2\n", "does not tell its century"),
    of_series("date,b (m/yr)\n36526,2\n36892,2\n", "a spreadsheet's days"),
    row(
        SERIES
        | {"s.csv": YEARLY.replace("m/", "m w.e./"), "physics": {"density": 0.91, "gravity": 9.81}},
        "as `917 kg/m3` is",
        {"physics": {"density": "917 kg/m3", "gravity": "9.81 m/s2"}},
        balance=2 / 0.917,
    ),
    row(FIELD | {"s.csv": YEARLY}, "use `kind: constant` with this path", SERIES, balance=2),
    row(
        SERIES | TIFFS | {"s.csv": tiff(2), "mass_balance.rate.unit": "m/yr"},
        "use `kind: file`",
        FIELD | {"mass_balance.unit": "m/yr"},
        balance=2,
    ),
    row(
        ELA | {"s.csv": "year,ela\n2000,2900\n2001,2900\n"},
        "ela does not give its unit",
        {"mass_balance.equilibrium_line.unit": "m"},
        balance=2,
    ),
    row(
        AIR | {"s.csv": "year,T\n2000,-10\n2001,-10\n"},
        "`degC`",
        {"temperature.surface.unit": "degC"},
        air=263.15,
    ),
    # A balance that does not fit the glacier
    row(
        FIELD | {"s.csv": MAP},
        "against the flowline's x alone",
        {"s.csv": line("x_m,smb (m/yr)", 2)},
        balance=2,
    ),
    row(
        FIELD | {"a.csv": area(), "s.csv": line("x_m,smb (m/yr)", 2)},
        "has no y",
        {"s.csv": MAP},
        balance=2,
    ),
    row(
        FIELD | {"a.csv": area(), "s.csv": area("x_m,y_m,smb (m/yr)", 2, scale=0.25)},
        "wherever there is ice",
        {"s.csv": MAP},
        balance=2,
    ),
    row(
        FIELD | {"a.csv": area(origin=500_000), "s.csv": IN_DEGREES},
        "set geometry.crs",
        {"geometry.crs": "EPSG:32632"},
        balance=2,
    ),
    row(
        FIELD | {"geometry": {"kind": "vialov"}, "mesh.sectors": 8, "s.csv": IN_DEGREES},
        "Give a map in its own x and y",
        {"s.csv": area("x_m,y_m,smb (m/yr)", 0, scale=2000, origin=-1e6)},
        bed=0,
        ice=None,
        balance=0,
    ),
    row(
        FIELD | {"a.csv": area(), "s.csv": area("x_m,y_m,smb (km/yr)", 2000)},
        "no likely mass balance",
        {"s.csv": MAP},
        balance=2,
    ),
]


@pytest.mark.usefixtures("in_a_folder")
@pytest.mark.parametrize(("wrong", "message", "cure", "right"), ADVICE)
def test_the_cure_works(wrong, message, cure, right):
    document = changed(BASE, wrong)
    assert message in outcome(document)[0]
    assert_is_read_as(changed(document, cure), right)
