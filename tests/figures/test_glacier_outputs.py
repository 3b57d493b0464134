"""What a user sees of a glacier: `fssa check`, `fields.nc`, the figures and the warnings."""

import json
import shutil
from itertools import pairwise

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray
from commands import write_yaml
from geodata import (
    AREA,
    EAST,
    NORTH,
    THICK,
    UTM,
    VOLUME,
    bed,
    case,
    gridded,
    moved,
    raster,
    surface,
    thickness,
)
from studies import figure_of, manifest_of

import fssa
from fssa.figures import glacier, style
from fssa.figures.runs import Run
from fssa.runtime.files import write_json
from fssa.study.checking import check
from fssa.study.outputs import write_report, write_table
from fssa.study.plan import load_plan
from fssa.study.results import Results

POLAR = "EPSG:3413"
WARMING = {
    "mass_balance": {"kind": "constant", "rate": {"times": [2000, 2010], "values": [0, "-4 m/yr"]}},
    "time": {"start": 2000, "end": 2010, "dt": 5},
    "output": {"netcdf": True, "times": [2005, 2050]},
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """On a polar grid, which here is turned by 56° and stretched by 13 %."""
    folder = tmp_path_factory.mktemp("glacier")
    files = {"surface": raster(folder, surface), "thickness": raster(folder, thickness, POLAR)}
    return fssa.run(case(files | {"buffer": "300 m"}, "200 m", **WARMING), folder / "out")


def test_fields_hold_the_volume_of_each_time(result):
    with xarray.open_dataset(result.folder / "fields.nc") as fields:
        assert [str(time)[:10] for time in fields.time.values] == [
            f"{y}-01-01" for y in (2000, 2005, 2010)
        ]
        volumes = (fields.thickness * fields.cell_area).sum(["x", "y"]) / 1e9
        assert volumes[1:].values == pytest.approx(result.steps["volume"], rel=1e-3)
        assert abs(fields.surface - fields.bed - fields.thickness).max() < 1e-3
        x, y, _ = gridded(thickness, POLAR)
        assert np.abs(np.subtract.outer(fields.x.values, x)).min(axis=1).max() < 1e-6
        assert np.abs(np.subtract.outer(fields.y.values, y)).min(axis=1).max() < 1e-6


def test_fields_have_a_mask_and_what_cf_asks_for(result):
    with xarray.open_dataset(result.folder / "fields.nc") as fields:
        areas = (fields.ice_mask * fields.cell_area).sum(["x", "y"]) / 1e6
        assert areas[1:].values == pytest.approx(result.steps["area"], rel=2e-3)
        assert fields.crs.attrs["grid_mapping_name"] == "polar_stereographic"
        assert fields.crs.attrs["latitude_of_projection_origin"] == 90
        assert "2000 to 2010" in fields.attrs["title"]
        assert "fssa" in fields.attrs["history"]


@pytest.mark.parametrize(("start", "end"), [(0, 6e5), (-5e5, 0)])
def test_fields_of_several_ice_ages_open(start, end, tmp_path):
    keys = {"geometry": {"kind": "slab", "length": 1, "height": 0.1}, "mesh": {"nx": 2, "nz": 2}}
    keys |= {"time": {"start": start, "end": end, "dt": 5e4}, "output": {"netcdf": True}}
    with xarray.open_dataset(fssa.run(keys, tmp_path).folder / "fields.nc") as fields:
        assert fields.year.values.tolist() == [start, end]


def test_a_sweep_shows_its_values_as_typed_and_names_its_runs(result, tmp_path):
    sweep = {
        "physics.rate_factor": ["1.3e-24 Pa-3 s-1", 80],
        "mass_balance.rate.values": [[0, "-0.5 m w.e./yr"], [0, "-1 m w.e./yr"]],
    }
    defaults = result.summary["case"] | {"mass_balance": WARMING["mass_balance"]}
    study = {"defaults": defaults, "experiments": {"e": {"kind": "evolution", "sweep": sweep}}}
    plan = load_plan([write_yaml(tmp_path / "study.yaml", study)])
    for name in plan.jobs:
        shutil.copytree(result.folder, tmp_path / "runs" / name)
    last = tmp_path / "runs" / plan.points["e"][-1].jobs["main"].name / "summary.json"
    last.write_text(last.read_text().replace('"coupling": "multirate"', '"coupling": "fssa"'))
    write_json(manifest := tmp_path / "plans" / "e" / "1.json", plan.manifest("e"))

    write_table(manifest, tmp_path / "e.csv")
    table = pd.read_csv(tmp_path / "e.csv")
    assert list(table["physics_rate_factor"]) == pytest.approx([41.025] * 2 + [80] * 2, rel=1e-4)
    assert list(table["physics_rate_factor_as_typed"][:2]) == ["1.3e-24 Pa-3 s-1"] * 2
    assert list(table["run"]) == [point.jobs["main"].name for point in plan.points["e"]]
    assert table[["theta", "euler"]].isna().sum(axis=1).tolist() == [2, 2, 2, 0]
    assert table["ice_volume"][0] == pytest.approx(result.steps["ice_volume"].iloc[-1])
    figure = figure_of(Results.load(manifest))
    style.save(figure, tmp_path / "figures" / "e.png")
    write_report([manifest], tmp_path / "report.html", "", "", None)
    for name in ("e.md", "e.tex", "report.html"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert "1.3e-24 Pa-3 s-1" in text
        assert "0, -0.5 m w.e./yr" in text
        assert "41.02" not in text

    boxes = [axes.title.get_window_extent() for axes in figure.axes if axes.get_title()]
    assert len(boxes) == 4
    assert not any(left.overlaps(right) for left, right in pairwise(boxes))


def test_gdal_finds_the_fields_in_the_right_place(result):
    def read(name, east, north):
        with rasterio.open(f'NETCDF:"{result.folder / "fields.nc"}":{name}') as field:
            assert field.count == 3
            return next(field.sample([moved(east, north, UTM, field.crs.to_wkt())]))[0]

    assert read("thickness", EAST, NORTH) == pytest.approx(THICK, abs=4)
    for place in ((EAST + 700, NORTH + 200), (EAST - 500, NORTH - 300)):
        assert read("bed", *place) == pytest.approx(bed(*place), abs=4)
    # At the top of the dome, the ice flows down the slope of the bed.
    downhill = np.subtract(moved(EAST + 2, NORTH - 1, UTM, POLAR), moved(EAST, NORTH, UTM, POLAR))
    flow = complex(read("velocity_x", EAST, NORTH), read("velocity_y", EAST, NORTH))
    assert abs(np.angle(flow / complex(*downhill), deg=True)) < 12


def test_fields_of_a_flowline_have_the_plain_velocity(tmp_path):
    keys = {
        "geometry": {"kind": "sinusoid", "length": 20, "height": 0.5},
        "mesh": {"nx": 10, "nz": 2},
    }
    still = fssa.run(keys | {"time": {"end": 0}}, tmp_path / "still").surface
    run = fssa.run(keys | {"time": {"dt": 5, "end": 10}, "output": {"netcdf": True}}, tmp_path)
    with xarray.open_dataset(tmp_path / "fields.nc") as fields:
        assert fields.year.values.tolist() == [0, 10]
        assert fields.velocity_x[0].values == pytest.approx(1000 * still["ux_km_per_yr"], rel=1e-4)
        assert fields.surface[1].values == pytest.approx(1000 * run.surface["surface_km"])
        assert (fields.thickness[1] * fields.cell_length).sum() == pytest.approx(1e7)


def test_bare_rock_looks_bare(result):
    glacier.save_run_figures(result.folder)
    for name in ("speed", "maps", "history"):
        assert matplotlib.image.imread(result.folder / f"{name}.png").std() > 0.05
    run = Run(result.folder)
    figure = style.stacked([glacier.maps_part([run], [""])])
    rock, ice = (image.get_array() for image in figure.axes[0].images)
    assert ice.count() / rock.count() == pytest.approx(
        result.steps["area"].iloc[-1] / run.state["areas"].sum(), abs=0.03
    )
    assert run.history["volume"].iloc[0] == pytest.approx(
        VOLUME + 0.001 * (run.state["areas"].sum() - AREA), rel=0.005
    )


def test_labels_and_warnings_reach_the_figure_and_the_report(result, tmp_path):
    labels = ["a_b", "$x and $y", "_<b>"]
    manifest = manifest_of(tmp_path, dict.fromkeys(labels, Run(result.folder)))
    (legend,) = figure_of(Results.load(manifest)).subfigs[0].legends
    assert [text.get_text().lstrip("\u200b") for text in legend.texts] == labels
    assert not any(text.get_parse_math() for text in legend.texts)
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "e.png").touch()
    write_report([manifest], tmp_path / "report.html", "", "", None)
    assert "2050 outside the run" in result.summary["warnings"][0]
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("2050 outside the run") == 1


def test_check_reads_the_data(tmp_path, capsys, caplog):
    files = {"bed": raster(tmp_path, bed), "thickness": raster(tmp_path, thickness), "buffer": 1}
    (path := tmp_path / "case.yaml").write_text(json.dumps(case(files).model_dump(mode="json")))
    check(path, tmp_path / "geometry.png")
    said = capsys.readouterr().out
    facts = json.loads(said)["notes"]
    assert float(facts["volume"].split()[0]) == pytest.approx(VOLUME, rel=0.003)
    assert "EPSG:32632" in facts["system"]
    assert {"extent", "area", "cells", "memory"} <= facts.keys()
    assert "beyond the data" in caplog.text
    assert matplotlib.image.imread(tmp_path / "geometry.png").std() > 0.05
    (tmp_path / "again.yaml").write_text(said, encoding="utf-8")
    assert fssa.load_case(tmp_path / "again.yaml").model_dump() == fssa.load_case(path).model_dump()
