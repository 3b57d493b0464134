"""Geometry from users' files."""

import numpy as np
import pytest
import rasterio
import shapely
import xarray
from hypothesis import given
from hypothesis import strategies as st

import fssa
from fssa.config.geometry import DataFile, Mesh
from fssa.data.outlines import read_outline
from fssa.data.text_cells import decimal_mark, to_number
from fssa.mesh.shapes import make_footprint

CLEAN = "x_m,bed_m,surface_m\n0,1000.5,1050.5\n1500,900,1000\n3000,-20,30\n"


def footprint(path, nx=2, fields=None, **keys):
    return make_footprint(DataFile(kind="file", path=path, **keys), Mesh(nx=nx, nz=2), fields or {})


def flowline(folder, text, **keys):
    (folder / "line.csv").write_text(text, encoding="utf-8", newline="")
    return footprint(folder / "line.csv", **keys)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (CLEAN, {}),
        (CLEAN.replace(",", ", "), {}),
        (
            "\ufeffX (km);Bed [m a.s.l.];Surface elevation (m)\r\n"
            "3;-20;30\r\n0;1000,5;1050,5\r\n1,5;900;1000\r\n",
            {},
        ),
        (
            "Survey of 2019, 3 points\n\n# by radar\nx_m,bed_m,thickness_m,\n,,,\n"
            "3000,−20,50,\n1500,900,100,\n0,1000.5,50,\n\nSource: us\n",
            {},
        ),
        (
            "# x bed surface\n0   1000.5  1050.5 # top\n1500 9.0D2 1000\n  3000\t-20 30\n",
            {"length_unit": "m"},
        ),
        (
            "0 1000,5 1050,5 1\n1500 900 1000 1\n3000 -20 30 0\n",
            {"length_unit": "m", "columns": ["x", "bed", "surface"]},
        ),
        (
            'site,x,bed,surface\n,m,m,m\nA,0,"1,000.5","1,050.5"\nB,"1,500",900,"1,000"\nC,"3,000",-20,30\n',
            {},
        ),
        (
            "s\td\tb\n1050.5\t0\t1000.5\n1000\t1500\t900\n30\t3000\t-20\n",
            {"columns": {"x_m": "d", "bed_m": "b", "surface_m": "s"}},
        ),
        (CLEAN + "3000,-20,30\n4500,-9999,NaN\n", {}),
    ],
)
def test_flowlines_as_people_write_them(text, keys, tmp_path):
    line = flowline(tmp_path, text, **keys)
    assert (line.points + line.origin).ravel() == pytest.approx([0, 1.5, 3])
    assert line.bed == pytest.approx([1.0005, 0.9, -0.02])
    assert line.surface == pytest.approx([1.0505, 1, 0.03])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (CLEAN.replace("_m", ""), {}, "does not give the unit of x"),
        (CLEAN, {"length_unit": "km"}, "other units than length_unit"),
        (CLEAN.replace("bed_m", "bed (metrs)"), {}, 'unknown unit "metrs"'),
        (CLEAN.replace("900", "-9999"), {}, "line 3: no bed at x = 1500 m"),
        (CLEAN.replace("900", ""), {}, "line 3: no bed"),
        (CLEAN.replace("900", "9OO"), {}, 'line 3: "9OO" is not a number'),
        (CLEAN.replace("\n0,1000.5", "\nO,l000.5"), {}, 'line 2: "O" is not a number'),
        (CLEAN.replace("900,", ""), {}, "line 3: has 2 values where 3"),
        (CLEAN.replace(".", ","), {}, "line 2: has 5 values"),
        (CLEAN.replace("3000", "1500"), {}, "lines 3 and 4 give different"),
        (
            "x_m;bed_m;surface_m\n0;1,000;1,050\n500;900;950\n",
            {},
            "decimal comma or a thousands comma",
        ),
        (CLEAN, {"columns": ["x", "surface", "bed"]}, 'column 2 is headed "bed_m"'),
        (CLEAN.split("\n", 1)[1], {"length_unit": "m"}, "has no column for x"),
        ("0 #DIV/0! 5\n1 2 5\n2 2 5", {"columns": ["x_m", "bed_m", "surface_m"]}, 'line 1: "#DIV'),
        ("", {}, "no rows of numbers"),
    ],
)
def test_a_doubtful_flowline_is_refused(text, keys, message, tmp_path):
    with pytest.raises(fssa.InputError) as error:
        flowline(tmp_path, text, **keys)
    assert "line.csv" in str(error.value)
    assert message in str(error.value)


@given(
    st.floats(-1e7, 1e7).map(lambda value: round(value, 2)),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_grouped_numbers(value, marks):
    text = f"{value:,.2f}".translate(str.maketrans(",.", marks))
    assert to_number(text, decimal_mark([text])) == value


def test_thin_ice_gets_the_minimum_with_one_warning(tmp_path):
    line = flowline(tmp_path, CLEAN.replace("1050.5", "1000.5").replace("-20,30", "-20,-25"))
    assert line.surface - line.bed == pytest.approx([0.001, 0.1, 0.001])
    (warning,) = line.warnings
    assert "2 of 3 points" in warning


def test_friction_and_mass_balance_columns(tmp_path):
    (tmp_path / "line.csv").write_text(
        "x_km,bed_m,surface_m,smb (m/yr),c\n0,0,100,1,2\n1,0,100,1,4\n"
    )
    case = {
        "geometry": {"kind": "file", "path": tmp_path / "line.csv"},
        "mesh": {"nx": 2, "nz": 2},
        "sliding": {"kind": "linear", "column": "c"},
        "mass_balance": {"kind": "column", "column": "smb"},
        "time": {"dt": 10, "end": 10},
    }
    assert footprint(tmp_path / "line.csv", fields={"friction": "c"}).fields[
        "friction"
    ] == pytest.approx([2, 3, 4])
    assert fssa.run(case, tmp_path).surface["surface_km"].to_numpy() == pytest.approx(0.11)


EAST, NORTH = 436_000.25, 8_760_000.5


def bed(x, y):
    return 500 + 0.1 * (x - EAST) - 0.05 * (y - NORTH)


def grid(step):
    return np.meshgrid(EAST + np.arange(0, 1001, step), NORTH + np.arange(0, 601, step))


def save_text(path, header, *columns):
    np.savetxt(
        path, np.column_stack([np.ravel(column) for column in columns]), header=header, fmt="%.6f"
    )
    return path


def gridded(folder):
    x, y = grid(50)
    return {
        "path": save_text(
            folder / "both.xyz", "x_m y_m bed_m surface_m", x, y, bed(x, y), bed(x, y) + 80
        )
    }


def scattered(folder):
    x, y = np.array(grid(50)).reshape(2, -1)
    inner = (x > x.min()) & (x < x.max()) & (y > y.min()) & (y < y.max())
    x, y = (x, y) + inner * np.random.default_rng(0).uniform(-15, 15, (2, len(x)))
    return {
        "path": save_text(
            folder / "both.xyz", "x_m y_m bed_m thickness_m", x, y, bed(x, y), 80 + 0 * x
        )
    }


def two_grids(folder):
    lower = save_text(folder / "bed.xyz", "", *grid(50), bed(*grid(50)))
    upper = save_text(folder / "top.xyz", "", *grid(20), bed(*grid(20)) + 80)
    return {"path": lower, "surface_path": upper, "length_unit": "m"}


def netcdf(folder):
    x, y = (axis[::-1] for axis in grid(50))
    metres = {"units": "meters"}
    variables = {
        "topg": (("y", "x"), bed(x, y), metres),
        "thk": (("time", "x", "y"), 80 + 0 * x.T[None], metres),
    }
    xarray.Dataset(variables, {"x": ("x", x[0], metres), "y": ("y", y[:, 0], metres)}).to_netcdf(
        folder / "both.nc"
    )
    return {"path": folder / "both.nc"}


def geotiffs(folder):
    heights = np.pad(bed(*grid(50))[::-1], 1, constant_values=np.nan)
    place = {
        "crs": "EPSG:32633",
        "transform": rasterio.Affine(50, 0, EAST - 75, 0, -50, NORTH + 675),
    }
    for name, values in (("bed", heights), ("top", heights + 80)):
        with rasterio.open(
            folder / f"{name}.tif",
            "w",
            "GTiff",
            *values.shape[::-1],
            1,
            dtype="float64",
            nodata=-1,
            **place,
        ) as raster:
            raster.write(np.nan_to_num(values, nan=-1), 1)
    return {"path": folder / "bed.tif", "surface_path": folder / "top.tif", "length_unit": "m"}


@pytest.mark.parametrize("files", [gridded, scattered, two_grids, netcdf, geotiffs])
def test_3d_formats_keep_utm_accuracy(files, tmp_path):
    area = footprint(nx=8, **files(tmp_path))
    assert area.vertex_areas.sum() == pytest.approx(0.6, rel=1e-3)
    assert 1000 * area.bed == pytest.approx(bed(*(1000 * (area.points + area.origin)).T), abs=1e-5)
    assert area.surface - area.bed == pytest.approx(0.08, abs=1e-8)


def test_the_domain_is_the_outline_or_else_the_ice(tmp_path):
    x, y = grid(10)
    thickness = np.maximum(0, 250 - np.hypot(x - EAST - 500, y - NORTH - 300))
    path = save_text(tmp_path / "both.xyz", "x_m y_m bed_m thickness_m", x, y, bed(x, y), thickness)
    assert footprint(path, nx=25).vertex_areas.sum() == pytest.approx(np.pi * 0.25**2, rel=0.1)
    outline = save_text(
        tmp_path / "edge.txt",
        "x_m y_m",
        EAST + np.array([0, 1000, 0]),
        NORTH + np.array([0, 0, 600]),
    )
    assert footprint(path, nx=10, outline=outline).vertex_areas.sum() == pytest.approx(0.3)


def test_outlines_of_many_rings(tmp_path, monkeypatch):
    specks = [
        shapely.box(x, y, x + 5, y + 5) for x in range(10, 400, 10) for y in range(10, 300, 10)
    ]
    holed = shapely.Polygon(shapely.box(0, 0, 500, 400).exterior, [one.exterior for one in specks])
    holed = shapely.transform(holed, lambda corners: corners + 1000)
    (tmp_path / "a.geojson").write_text(shapely.to_geojson(holed))
    save_text(tmp_path / "a.txt", "x_m y_m", *shapely.get_coordinates(holed).T)
    for name in ("a.geojson", "a.txt"):
        geometry = DataFile(kind="file", path=tmp_path / "a.txt", outline=tmp_path / name)
        assert read_outline(geometry).area.area == pytest.approx(holed.area / 1e6)
        with monkeypatch.context() as patch:
            patch.setattr("fssa.data.outlines._MOST_VERTICES", 5000)
            with pytest.raises(fssa.InputError, match=f"{name}: has 5,660 vertices"):
                read_outline(geometry)


@pytest.mark.parametrize("marked", [True, False], ids=["-9999", "row left out"])
def test_a_hole_in_the_domain_is_located(marked, tmp_path):
    x, y = np.array(grid(50)).reshape(2, -1)
    hole = (x == EAST + 400) & (y == NORTH + 250)
    rows = np.column_stack([x, y, np.where(hole, -9999, bed(x, y)), bed(x, y) + 80])[marked | ~hole]
    with pytest.raises(fssa.InputError, match=r"at x = 436400\.25 m, y = 8760250\.5 m, inside"):
        footprint(save_text(tmp_path / "both.xyz", "x_m y_m bed_m surface_m", *rows.T))


GLACIERS = {
    "arolla": ({"path": "arolla100.dat"}, {"columns": ["x", "bed", "surface"], "length_unit": "m"}),
    "midtre_lovenbreen": ({"path": "midtre_lovenbreen/nodes_bed_surface_1995.csv"}, {}),
    "tete_rousse": (
        {
            "path": "tete_rousse/DEM_TR_bed.dat",
            "surface_path": "tete_rousse/DEM_TR_surf.dat",
            "outline": "tete_rousse/Contour_TR_glacier.dat",
        },
        {"length_unit": "m"},
    ),
}


@pytest.mark.parametrize("name", GLACIERS)
def test_real_glaciers_load_as_they_are_and_run(name, test_data, tmp_path):
    paths, keys = GLACIERS[name]
    geometry = (
        {"kind": "file"} | {key: test_data / "data" / path for key, path in paths.items()} | keys
    )
    result = fssa.run(
        {"geometry": geometry, "mesh": {"nx": 15, "nz": 3}, "time": {"dt": 2, "end": 6}}, tmp_path
    )
    steps, surface = result.steps, result.surface
    assert result.status == "completed"
    assert (steps["budget_remainder"].abs() < 1e-8 * steps["volume"]).all()
    assert (surface["surface_km"] - surface["bed_km"]).between(0.001 - 1e-12, 0.3).all()
    assert 1e-4 < surface["ux_km_per_yr"].abs().max() < 0.1
