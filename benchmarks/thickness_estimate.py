"""Compares `thickness: estimate` with published thicknesses, alone and with made-up tracks."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import contourpy
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree

from fssa import Case
from fssa.mesh.footprint import Footprint
from fssa.mesh.shapes import make_footprint

TRACKS = (3, 8)
SPACING_KM = 0.02
UNSEEN_KM = 0.1
"""The error is taken over the ice that is further than this from any track."""


def meshed(geometry: dict[str, Any], size: str) -> Footprint:
    keys = {"geometry": {"kind": "file", **geometry}, "mesh": {"size": size, "nz": 1}}
    case = Case.model_validate(keys | {"time": {"end": 0}})
    return make_footprint(case.geometry, case.mesh, {})


def glaciers(data: Path, scratch: Path) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each one's name, geometry with the published thickness, and cell size."""
    folder = data / "hintereisferner"
    files = {
        "surface": folder / "hef_srtm.tif",
        "thickness": folder / "RGI60-11.00897_thickness.tif",
        "outline": folder / "Hintereisferner_RGI6.shp",
        "crs": "EPSG:32632",
    }
    yield "Hintereisferner", files, "40 m"

    grid = xr.load_dataset(file := data / "aletsch" / "aletsch.nc")
    contours = contourpy.contour_generator(
        grid.x, grid.y, 1.0 * (grid.thk > 0), fill_type="OuterOffset"
    )
    rings = (
        np.split(points, ends[1:-1]) for points, ends in zip(*contours.filled(0.5, 2), strict=True)
    )
    largest = max((shapely.Polygon(outer, holes) for outer, *holes in rings), key=shapely.area)
    crs = '"crs": {"type": "name", "properties": {"name": "EPSG:32632"}}'
    (outline := scratch / "aletsch.geojson").write_text(
        f"{shapely.to_geojson(largest)[:-1]}, {crs}}}"
    )
    heights = {
        "surface": {"path": file, "variable": "usurf"},
        "thickness": {"path": file, "variable": "thk"},
    }
    yield (
        "Aletsch",
        heights | {"outline": outline, "crs": "EPSG:32632", "length_unit": "m"},
        "100 m",
    )


def tracks_across(truth: Footprint, count: int) -> np.ndarray:
    """Straight lines across the glacier's longest axis, at even shares of its area."""
    centred = truth.points - truth.points.mean(axis=0)
    across, along = np.linalg.eigh(centred.T @ centred)[1].T
    places = np.quantile(truth.points @ along, (np.arange(count) + 0.5) / count)
    offsets = np.arange((truth.points @ across).min(), (truth.points @ across).max(), SPACING_KM)
    points = np.vstack([place * along + offsets[:, None] * across for place in places])
    return np.asarray(points[KDTree(truth.points).query(points)[0] < 0.6 * truth.spacings.mean()])


def misfit(truth: Footprint, found: Footprint, tracks: np.ndarray) -> dict[str, float]:
    assert found.has_vertices(truth.points + truth.origin)
    error, areas = 1000 * (found.geometry.thickness - truth.geometry.thickness), truth.vertex_areas
    unseen = (KDTree(tracks).query(truth.points)[0] > UNSEEN_KM) & (
        truth.geometry.thickness > 0.002
    )
    return {
        "mean_thickness_m": 1000
        * np.average(truth.geometry.thickness[unseen], weights=areas[unseen]),
        "volume_error_percent": 100 * (areas @ error) / (1000 * areas @ truth.geometry.thickness),
        "rmse_m": np.sqrt(np.average(error[unseen] ** 2, weights=areas[unseen])),
        "largest_error_m": np.abs(error[unseen]).max(),
        "bare_percent": 100
        * np.average(found.geometry.thickness[unseen] < 0.002, weights=areas[unseen]),
    }


def compared(geometry: dict[str, Any], size: str, scratch: Path) -> Iterator[dict[str, float]]:
    truth = meshed(geometry, size)
    alone = meshed(geometry | {"thickness": "estimate"}, size)
    yield {"tracks": 0} | misfit(truth, alone, np.empty((0, 2)))
    for count in TRACKS:
        points = tracks_across(truth, count)
        thickness = LinearNDInterpolator(truth.points, truth.geometry.thickness)(points)
        columns = np.column_stack([points + truth.origin, thickness])
        table = pd.DataFrame(1000 * columns, columns=["x_m", "y_m", "thickness_m"]).dropna()
        table.to_csv(radar := scratch / f"tracks_{count}.csv", index=False)
        yield {"tracks": count} | misfit(
            truth, meshed(geometry | {"thickness": radar}, size), points
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with hintereisferner/ and aletsch/")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        table = pd.DataFrame(
            {"glacier": glacier} | row
            for glacier, geometry, size in glaciers(arguments.data, Path(name))
            for row in compared(geometry, size, Path(name))
        )
    arguments.out.mkdir(parents=True, exist_ok=True)
    table.round(1).to_csv(arguments.out / "thickness_estimate.csv", index=False)
    print(table.round(1).to_string(index=False))


if __name__ == "__main__":
    main()
