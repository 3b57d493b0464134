"""Outlines with far more detail than the mesh can hold, as if traced from pixels."""

import time

import numpy as np
import pyogrio
import pytest
import shapely
from geodata import (
    AREA,
    EAST,
    LONG,
    NORTH,
    UTM,
    VOLUME,
    WIDE,
    footprint,
    raster,
    surface,
    thickness,
    volume,
)

from fssa import InputError


def staircase(vertices):
    """The glacier's margin in steps."""
    y = np.linspace(-1, 1, vertices // 4 + 1)
    x = np.repeat(np.sqrt(1 - ((y[1:] + y[:-1]) / 2) ** 2), 2)
    y = np.repeat(y, 2)[1:-1]
    return shapely.Polygon(
        np.c_[EAST + LONG * np.r_[x, -x[::-1]], NORTH + WIDE * np.r_[y, y[::-1]]]
    )


@pytest.fixture
def meshed(tmp_path):
    files = {"surface": raster(tmp_path, surface), "thickness": raster(tmp_path, thickness)}

    def mesh(area, size="100 m", **keys):
        path = tmp_path / "edge.gpkg"
        pyogrio.raw.write(path, shapely.to_wkb([area]), [], [], geometry_type="Unknown", crs=UTM)
        return footprint(size, **files, outline=path, **keys)

    return mesh


@pytest.mark.parametrize(("vertices", "buffer"), [(13_000, 0), (200_000, 0), (200_000, 0.3)])
def test_a_staircase_gives_the_glacier_in_seconds(vertices, buffer, meshed):
    start = time.process_time()
    mesh = meshed(staircase(vertices), buffer=buffer)
    assert time.process_time() - start < 20
    assert volume(mesh) == pytest.approx(VOLUME, rel=0.005)
    assert mesh.survey.outline_area == pytest.approx(AREA, rel=0.005)
    widened = staircase(400).buffer(1000 * buffer).area / 1e6
    assert mesh.vertex_areas.sum() == pytest.approx(widened, rel=0.04)
    assert mesh.warnings == ()


def test_a_smooth_outline_keeps_all_its_vertices(meshed):
    area = shapely.Point(EAST, NORTH).buffer(500, quad_segs=5000)
    assert meshed(area).survey.outline_area == pytest.approx(area.area / 1e6, rel=1e-9)


def test_a_size_in_the_wrong_unit_is_not_blamed_on_the_outline(meshed):
    with pytest.raises(InputError, match=r"mesh.size: .*`100 m`"):
        meshed(staircase(13_000), "100 km")


def test_too_many_vertices_are_refused(meshed):
    with pytest.raises(InputError, match=r"edge.gpkg: .*vertices.* 1,000,000"):
        meshed(staircase(1_000_400))


def test_an_outline_of_specks_is_refused(meshed):
    x, y = 25 * np.indices((40, 40)).reshape(2, -1) + [[EAST], [NORTH]]
    with pytest.raises(InputError, match=r"edge.gpkg: .*specks"):
        meshed(shapely.MultiPolygon(shapely.box(x, y, x + 1, y + 1).tolist()))
