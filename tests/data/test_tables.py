"""Tables that could be misread silently."""

import gzip
import zipfile

import numpy as np
import pytest
from geodata import (
    EAST,
    NORTH,
    UTM,
    assert_is_the_glacier,
    bed,
    case,
    footprint,
    footprint_of,
    gridded,
    moved,
    surface,
    thickness,
    volume,
)

from fssa import InputError
from fssa.forcing.bed import friction_coefficient
from fssa.forcing.mass_balance import SurfaceMassBalance

ROWS = [(0, 3200, 48), (400, 3180, 95), (800, 3127, 117), (1200, 3053, 113), (1600, 3000, 107)]
YEAR = 365.25 * 86400


def table(header, rows=ROWS, separator=","):
    return "\n".join([header, *(separator.join(map(str, row)) for row in rows)]) + "\n"


def saved(folder, text, name="line.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def assert_is_the_line(line):
    x, low, ice = np.transpose(ROWS) / 1000
    assert (line.points + line.origin).ravel() == pytest.approx(x, abs=1e-4)
    assert line.bed == pytest.approx(low)
    assert line.surface - line.bed == pytest.approx(ice, abs=1e-5)


ALL_THREE = [(x, low + ice, low, ice) for x, low, ice in ROWS]


@pytest.mark.parametrize(
    "text",
    [
        table("Distance (m),Bed (m asl),Surface (m.a.s.l.)", [(x, b, b + h) for x, b, h in ROWS]),
        *(
            table(
                gap.join(
                    [
                        "Distance (m)",
                        "Surface elevation (m)",
                        "Bed elevation (m)",
                        "Ice thickness (m)",
                    ]
                ),
                ALL_THREE,
                gap,
            )
            for gap in ("   ", " ", "\t\t")
        ),
        table(
            "x_m;bed_m;thickness_m",
            [(f"{x:_}".replace("_", "."), f"{b:_},0".replace("_", "."), h) for x, b, h in ROWS],
            ";",
        ),
        table(
            "x_km;bed_km;thickness_m",
            [(f"{x / 1000:.3f}", f"{b / 1000:.3f}", h) for x, b, h in ROWS],
            ";",
        ),
        table(
            "x_m,y_m,bed_m,thickness_m",
            [(EAST + 0.6 * x, NORTH + 0.8 * x, b, h) for x, b, h in ROWS],
        ),
        table(
            "x_m,y_m,distance_m,bed_m,thk_m", [(EAST + x / 2, NORTH, x, b, h) for x, b, h in ROWS]
        ),
        table(
            "lon,lat,bed_m,thk_m", [(*moved(EAST, NORTH + x, UTM, 4326), b, h) for x, b, h in ROWS]
        ),
    ],
)
def test_one_flowline_in_many_forms(text, tmp_path):
    assert_is_the_line(footprint(4, path=saved(tmp_path, text)))


def test_a_bent_centreline_is_measured_along_its_points(tmp_path):
    angles = np.linspace(0, np.pi, 40)
    rows = np.column_stack([EAST + 1000 * np.cos(angles), NORTH + 1000 * np.sin(angles)])
    text = table("x_m,y_m,bed_m,thickness_m", [(*row, 3000, 100) for row in rows])
    assert volume(footprint(20, path=saved(tmp_path, text))) == pytest.approx(np.pi / 10, rel=1e-3)


def test_gzip_and_spreadsheets(tmp_path):
    (packed := tmp_path / "line.csv.gz").write_bytes(
        gzip.compress(table("x_m,bed_m,thk_m").encode())
    )
    assert_is_the_line(footprint(4, path=packed))

    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
        return f"<c><v>{value}</v></c>"

    rows = [("Survey of 2019",), ("x (km)", "Bed (km)", "Thickness (m)")]
    rows += [(x / 1000, b / 1000, h) for x, b, h in ROWS]
    cells = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="a" Type="{}/{}" Target="{}"/></Relationships>'
    with zipfile.ZipFile(book := tmp_path / "line.xlsx", "w") as archive:
        archive.writestr("_rels/.rels", link.format(kinds, "officeDocument", "xl/workbook.xml"))
        archive.writestr(
            "xl/_rels/workbook.xml.rels", link.format(kinds, "worksheet", "worksheets/a.xml")
        )
        sheet = '<sheets><sheet name="Radar" sheetId="1" r:id="a"/></sheets>'
        archive.writestr("xl/workbook.xml", f'<workbook xmlns:r="{kinds}">{sheet}</workbook>')
        archive.writestr(
            "xl/worksheets/a.xml", f"<worksheet><sheetData>{cells}</sheetData></worksheet>"
        )
    assert_is_the_line(footprint(4, path=book))


GROUPED = [[f"{value:_}".replace("_", ".") for value in row] for row in ROWS]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            table("x_m;bed_m;thickness_m", GROUPED, ";"),
            'line 5: "1.200" could have a decimal point or a thousands',
        ),
        (table("x_m bed_m thickness_m", GROUPED, " "), "thousands point"),
        (table("x_m,bed_m,thickness_m").replace("3053", "-999"), "line 5: no bed at x = 1200 m"),
        (table("x_m,bed_m,thickness_m").replace("3053", "-999.9"), "line 5: no bed at x = 1200 m"),
        (
            table("x_m,bed_m,thickness_m").replace("117", "-999"),
            "line 4: no thickness at x = 800 m",
        ),
        (table("x_m,bed_m,surface_m"), "probably a thickness"),
        (table("x_m new surface_m old bed_m", separator=" "), "has 5 names for 3 columns"),
        (
            table(
                "x_m,y_m,bed_m,thk_m",
                [(7 + i / 99, 46 + j / 99, 3000, 80) for i in range(4) for j in range(4)],
            ),
            "in degrees",
        ),
    ],
)
def test_a_doubtful_table_is_refused(text, message, tmp_path):
    with pytest.raises(InputError) as error:
        footprint(4, path=saved(tmp_path, text))
    assert message in str(error.value)


def test_a_real_bed_may_lie_at_minus_999_m(tmp_path):
    rows = [(5000 * k, low, 1500) for k, low in enumerate((-900, -960, -999, -1070, -1010))]
    line = footprint(4, path=saved(tmp_path, table("x_m,bed_m,thk_m", rows)))
    assert line.bed[2] == pytest.approx(-0.999)


@pytest.mark.parametrize(
    "columns", [None, ["x", "bed", "surface", "thickness"], {"thickness": "thickness_m"}]
)
def test_the_sea_is_not_ice(columns, tmp_path):
    rows = [(0, -140, 0, 0), (1000, -600, 0, 0), (2000, 100, 100, 0), (3000, 150, 350, 200)]
    path = saved(tmp_path, table("x_m,bed_m,surface_m,thickness_m", rows))
    line = footprint(3, path=path, columns=columns)
    assert line.surface - line.bed == pytest.approx([0, 0, 0, 0.2], abs=2e-6)
    assert "by 600 m at x = 1000 m" in line.warnings[0]


def test_rounding_makes_no_ice_and_breaks_no_grid(tmp_path):
    x, y = np.meshgrid(*gridded(bed, count=71)[:2])
    jitter = np.random.default_rng(0).uniform(-0.005, 0.005, (2, *x.shape))
    rows = np.reshape([x + jitter[0], y + jitter[1], bed(x, y), np.rint(surface(x, y))], (4, -1)).T
    mesh = footprint_of(case({"path": saved(tmp_path, table("x_m,y_m,bed_m,surface_m", rows))}))
    assert mesh.vertex_areas.sum() < 2.2
    assert np.diff(mesh.survey.grid.x) == pytest.approx(3.2 / 70, rel=1e-3)
    assert mesh.warnings == ()


def test_scattered_points_in_degrees(tmp_path):
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 4000)) * [[1200], [800]] + [[EAST], [NORTH]]
    rows = np.column_stack([*moved(x, y, UTM, 4326), bed(x, y), thickness(x, y)])
    assert_is_the_glacier(footprint(path=saved(tmp_path, table("Lon,Lat,bed_m,thk_m", rows))))


@pytest.mark.parametrize(
    ("unit", "value"),
    [
        ("m s-1", 2 / YEAR),
        ("m.yr-1", 2),
        ("m w.e./yr", 1.6),
        ("kg m-2 s-1", 1600 / YEAR),
        ("mm w.e.", 1600),
        ("mm/yr", 1600),
    ],
)
def test_a_balance_column_becomes_ice_of_the_case(unit, value, tmp_path):
    text = table(f"x_m,bed_m,thk_m,SMB ({unit})", [(*row, value) for row in ROWS])
    keys = {"mass_balance": {"kind": "column"}, "physics": {"density": "800 kg/m3"}}
    read = case({"path": saved(tmp_path, text)}, 4, **keys)
    line = footprint_of(read)
    assert SurfaceMassBalance(read, line).mean(line.surface, 0, 1) == pytest.approx([0.002] * 5)


def test_a_friction_column_in_si_units(tmp_path):
    path = saved(tmp_path, table("x_m,bed_m,thk_m,beta (Pa yr/m)", [(*row, 2500) for row in ROWS]))
    linear, cubic = (
        case({"path": path}, 4, sliding={"kind": kind, "column": "beta"})
        for kind in ("linear", "weertman")
    )
    line = footprint_of(linear)
    assert friction_coefficient(linear, line) == pytest.approx([2.5] * 5)
    with pytest.raises(InputError, match="exponent 1, but the case's is 3"):
        friction_coefficient(cubic, line)


def test_sizes_that_were_meant_in_metres(tmp_path):
    path = saved(tmp_path, table("x_m,bed_m,thk_m"))
    with pytest.raises(InputError, match=r"mesh\.size: .* `100 m`"):
        footprint("100", path=path)
    with pytest.raises(InputError, match=r"minimum_thickness: .* `1 m`"):
        footprint_of(case({"path": path, "minimum_thickness": 1}))


def test_a_gap_at_the_edge_of_thick_ice_is_told(tmp_path):
    rows = [(200 * i, 200 * j, 3000 if i + j else "", 3080) for i in range(6) for j in range(5)]
    mesh = footprint(6, path=saved(tmp_path, table("x_m,y_m,bed_m,surface_m", rows)))
    assert "the data ends under thick ice, such as at x = 0 m, y = 200 m" in mesh.warnings[0]
