"""The MISMIP beds, and meshes that are finer in boxes."""

import numpy as np
import pytest
from cases import glacier_file
from geodata import EAST, NORTH, VOLUME, bed, raster, thickness

from fssa import Case
from fssa.config.validation import validate
from fssa.errors import InputError
from fssa.mesh.shapes import make_footprint
from fssa.simulation.regridding import Regridder
from fssa.study.jobs import Job

MISMIP3D = {"kind": "mismip", "bed": "mismip3d"}
PLUS = {"kind": "mismip", "bed": "mismip_plus"}
SLAB = {"kind": "slab", "length": 800, "height": 1}
BOX = {"x": ["500 km", "580 km"], "size": "500 m"}


def case_of(geometry, sides=None, **mesh):
    keys = {"geometry": geometry, "mesh": {"nz": 2} | mesh, "time": {"end": 0}}
    return validate(Case, keys | {"boundary": {"sides": sides}}, str)


def meshed(geometry, sides=None, **mesh):
    case = case_of(geometry, sides, **mesh)
    return make_footprint(case.geometry, case.mesh, {}, case.wants_a_grid)


def edges(footprint):
    """The length and the middle of each side of each triangle."""
    corners = footprint.points[footprint.cells] + footprint.origin
    following = np.roll(corners, 1, axis=1)
    lengths = np.linalg.norm(corners - following, axis=2)
    return lengths.ravel(), (corners + following).reshape(-1, 2) / 2


@pytest.mark.parametrize(
    ("name", "length", "metres"),
    [
        ("linear", 1800, {0: 720, 750: -58.5}),
        ("overdeepened", 1800, {0: 729, 750: -575.8, 1500: -1212.76}),
        ("mismip3d", 800, {0: -100, 800: -900}),
    ],
)
def test_mismip_flowlines_have_the_published_beds(name, length, metres):
    footprint = meshed({"kind": "mismip", "bed": name}, size="10 km")
    x = footprint.points[:, 0]
    assert x == pytest.approx(np.arange(0, length + 1, 10))
    assert 1000 * np.interp([*metres], x, footprint.bed) == pytest.approx([*metres.values()])
    assert footprint.geometry.thickness == pytest.approx(0.01)
    wide = case_of({"kind": "mismip", "bed": name, "width": 50}, nx=length // 10)
    assert wide.mesh_size.dimension == 3
    assert wide.estimated_cells == 6 * (length // 10) * 5 * 2


def test_mismip_plus_is_a_trough_that_is_symmetric_about_its_centre_line():
    half, whole = meshed(PLUS, size=4), meshed(PLUS | {"bed": "MISMIP+", "width": 80}, size=4)
    assert half.points.max(axis=0) == pytest.approx([640, 40])
    beds = 1000 * whole.bed.reshape(161, 21)
    assert beds == pytest.approx(beds[:, ::-1])
    assert 1000 * half.bed.reshape(161, 11) == pytest.approx(beds[:, :11])
    assert beds[[0, 0, 75, 160], [0, 10, 10, 10]] == pytest.approx(
        [349.83, -149.99, -585.45, -720], abs=0.01
    )


def test_a_slab_can_lie_in_deep_water():
    footprint = meshed(SLAB | {"bed_height": "-2000 m"}, nx=4)
    assert (footprint.bed, footprint.surface) == (pytest.approx(-2), pytest.approx(-1))


@pytest.mark.parametrize("geometry", [MISMIP3D, SLAB, SLAB | {"kind": "sinusoid"}])
def test_a_flowline_has_the_size_of_its_box_and_grows_smoothly(geometry):
    footprint = meshed(geometry, nx=80, refine=[BOX])
    x = footprint.points[:, 0]
    assert (x[0], x[-1]) == (0, 800)
    assert x[(x >= 500) & (x <= 580)] == pytest.approx(np.linspace(500, 580, 161))
    assert np.abs(np.diff(np.log(np.diff(x)))).max() < np.log(1.2)
    assert 9.5 < np.diff(x).max() <= 10
    estimate = case_of(geometry, nx=80, refine=[BOX]).estimated_cells
    assert estimate == pytest.approx(4 * len(footprint.cells), rel=0.02)


def test_boxes_may_overlap_be_tiny_and_reach_past_the_ends():
    boxes = [([-50, 0.01], 1), ([100, 300], 4), ([200, 200.1], 0.2), ([299, 799.9], 2)]
    refine = [{"x": x, "size": size} for x, size in boxes]
    x = meshed(MISMIP3D, size=20, refine=refine).points[:, 0]
    assert (x[0], x[-1]) == (0, 800)
    assert np.abs(np.diff(np.log(np.diff(x)))).max() < np.log(1.3)
    for ends, size in boxes:
        assert np.diff(x)[(x[1:] > ends[0]) & (x[:-1] < ends[1])].max() < 1.1 * size


@pytest.mark.parametrize("box", [{"x": [420, 480]}, {"x": [420, 480], "y": [20, 40]}])
def test_a_rectangle_is_refined_up_to_its_sides(box):
    mesh = {"size": 8, "refine": [box | {"size": 1}]}
    footprint = meshed(PLUS, **mesh)
    lengths, middles = edges(footprint)
    is_inside = (np.abs(middles[:, 0] - 450) < 30) & (middles[:, 1] > 20)
    assert lengths[is_inside].mean() == pytest.approx(1, rel=0.05)
    assert lengths[is_inside & (middles[:, 1] == 40)] == pytest.approx(1, rel=0.05)
    assert lengths[middles[:, 0] < 300].mean() == pytest.approx(8, rel=0.1)
    assert footprint.cell_sizes.sum() == pytest.approx(640 * 40)
    assert case_of(PLUS, **mesh).estimated_cells == pytest.approx(6 * len(footprint.cells), rel=0.1)
    assert np.array_equal(meshed(PLUS, **mesh).points, footprint.points)


def test_rough_data_on_a_graded_flowline_is_resolved_in_the_box_and_averaged_outside(tmp_path):
    def rough(x):
        return 0.2 + 0.05 * np.cos(2 * np.pi * x / 0.4)

    geometry = glacier_file(tmp_path / "line.csv", 10, lambda x: 1 + 0 * x, rough)["geometry"]
    footprint = meshed(geometry, size=0.8, refine=[{"x": [0, 1], "size": "10 m"}])
    x, ice = footprint.points[:, 0], footprint.geometry.thickness
    assert footprint.vertex_areas @ ice == pytest.approx(2, rel=0.002)
    assert ice[x < 1] == pytest.approx(rough(x[x < 1]), abs=0.007)
    assert ice[(x > 5) & (x < 9)] == pytest.approx(0.2, abs=0.008)


def test_a_glacier_is_refined_in_its_own_coordinates_and_keeps_its_volume(tmp_path):
    files = {"kind": "file", "bed": raster(tmp_path, bed), "thickness": raster(tmp_path, thickness)}
    box = {"x": [f"{EAST + 400} m", f"{EAST + 2000} m"], "size": "25 m"}
    footprint = meshed(files, size="200 m", refine=[box])
    lengths, middles = edges(footprint)
    assert lengths[middles[:, 0] > EAST / 1000 + 0.4].max() < 0.04
    assert lengths.max() > 0.15
    ice = footprint.geometry.thickness
    assert footprint.vertex_areas @ ice == pytest.approx(VOLUME, rel=0.01)
    x, y = 1000 * (footprint.points + footprint.origin).T
    assert 1000 * ice[x > EAST + 400] == pytest.approx(thickness(x, y)[x > EAST + 400], abs=5)
    regridder = Regridder.onto_grid(footprint, footprint.survey.grid)
    on_grid = np.nansum(regridder.spread(ice) * regridder.cell_sizes)
    assert on_grid == pytest.approx(footprint.vertex_areas @ ice, rel=0.002)

    corner = {"x": [EAST / 1000 + 0.9, 700], "y": [NORTH / 1000 + 0.55, 6000], "size": 0.1}
    with pytest.raises(InputError, match=r"mesh.refine.0: lies beside the glacier"):
        meshed(files, size="200 m", refine=[corner])
    with pytest.raises(InputError, match=r"mesh.refine.0.x: .* outside the mesh, .* from 67"):
        meshed(files, size="200 m", refine=[box | {"x": [0, 1]}])
    with pytest.raises(InputError, match=r"mesh: has .* cells; the limit"):
        meshed(files, size="200 m", refine=[box | {"size": "1 cm"}])


@pytest.mark.parametrize(
    ("geometry", "sides", "box", "message"),
    [
        (MISMIP3D, None, {"x": [500000, 580000]}, "refine.0.x: .* outside the mesh.*`500000 m`"),
        (MISMIP3D, None, {"x": [500, "580 m"]}, "refine.0.x: must rise.* in km"),
        (MISMIP3D, None, {"x": 500}, "refine.0.x: should be the two ends"),
        (MISMIP3D, None, {"x": None}, "refine.0.x: missing"),
        (MISMIP3D, None, {"size": 500}, "refine.0.size: .* more than the mesh's own.*`500 m`"),
        (MISMIP3D, None, {"y": [0, 1]}, "refine.0.y: a flowline has only x"),
        (PLUS, None, {"y": [50, 60]}, "refine.0.y: .* outside the mesh"),
        (PLUS, None, {"size": "1 m"}, "mesh: has .* cells; the limit"),
        (PLUS | {"width": 50}, None, {}, "geometry.width: .* 80 km for the whole"),
        ({"kind": "vialov"}, None, {}, "mesh.refine: is not for the Vialov disc"),
        (SLAB | {"width": 100}, "periodic", {}, "mesh.refine: periodic sides in 3D"),
    ],
)
def test_a_box_that_does_not_suit_the_mesh_is_refused(geometry, sides, box, message):
    with pytest.raises(InputError, match=message):
        case_of(geometry, sides, nx=80, refine=[BOX | box])


def test_only_a_box_renames_a_mesh():
    plain, empty, refined = (
        Job("run", case_of(SLAB, nx=80, **keys)) for keys in ({}, {"refine": []}, {"refine": BOX})
    )
    assert plain.name == empty.name != refined.name
    assert plain.mesh_spec["mesh"] == {"nx": 80, "nz": 2}
    assert plain.mesh_name != refined.mesh_name
