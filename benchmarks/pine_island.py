"""Makes the friction map for pine_island.yaml, and holds its first state against the data."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

from fssa.case import Case
from fssa.data.crs import read_crs
from fssa.figures import style
from fssa.study.plan import load_plan

STUDY = Path(__file__).with_suffix(".yaml")
DATA = STUDY.parent / "data" / "pine_island_1km.nc"
FRICTION = DATA.with_name("pine_island_friction.nc")
RESULTS = Path("results/pine_island")
# The driving stress is smoothed over this many cells of 1 km: a few thicknesses of the ice.
SMOOTHING = 3
# Sliding is at least this share of the observed speed, and this many m/yr.
LEAST_SHARE, LEAST_SPEED = 0.1, 1.0


def masks(data: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The data's grounded and floating ice."""
    has_ice, is_down = (data.surface > data.base).values, (data.base <= data.bed + 1).values
    return has_ice & is_down, has_ice & ~is_down


def write_friction(data: xr.Dataset, case: Case) -> None:
    """C = τ_d / u_b^(1/3), where u_b is the observed speed less the shear of the SIA."""
    inner = ndimage.binary_erosion(masks(data)[0], border_value=1)

    def smoothed(values: np.ndarray) -> np.ndarray:
        total, weight = (ndimage.gaussian_filter(inner * one, SMOOTHING) for one in (values, 1.0))
        return np.asarray(total / np.maximum(weight, 1e-9))

    # In km, yr and MPa.
    thickness, surface = (data.surface - data.base).values / 1000, data.surface.values / 1000
    slope = np.hypot(*map(smoothed, np.gradient(surface)))
    driving = smoothed(case.physics.weight * thickness * slope)
    speed = np.hypot(data.vx, data.vy).values / 1000
    shear = case.physics.rate_factor / 2 * driving**3 * thickness
    sliding = np.maximum(speed - shear, np.maximum(LEAST_SHARE * speed, LEAST_SPEED / 1000))
    friction = np.where(inner, driving / sliding ** (1 / 3), np.nan)
    nearest = ndimage.distance_transform_edt(np.isnan(friction), return_indices=True)[1]
    filled = (("y", "x"), friction[tuple(nearest)], {"units": "MPa (yr/km)^(1/3)"})
    xr.Dataset({"C": filled}, data[["x", "y"]].coords, {"crs": "EPSG:3031"}).to_netcdf(FRICTION)


def compare(data: xr.Dataset, folder: Path) -> None:
    """Write the table and the figure `pine_island_misfit`."""
    from pyproj import Proj

    first = xr.open_dataset(folder / "fields.nc").isel(time=0).interp(x=data.x, y=data.y)
    projection = Proj(read_crs("EPSG:3031"))
    places = projection(*np.meshgrid(data.x, data.y), inverse=True)
    areas = 1 / projection.get_factors(*places).areal_scale
    ours, theirs = first.speed.values, np.hypot(data.vx, data.vy).values
    grounded, floating = masks(data)
    whole = xr.open_dataset(folder / "fields.nc").isel(time=0)
    rows = []
    for name, mask in (("grounded", grounded), ("floating", floating)):
        known = mask & np.isfinite(ours + theirs)
        area = float((whole[f"{name}_mask"] * whole.cell_area).sum()) / 1e6
        misfit = (ours - theirs)[known]
        rows.append(
            {
                "ice": name,
                "area_km2": area,
                "observed_area_km2": areas[mask].sum(),
                "area_error_percent": 100 * (area / areas[mask].sum() - 1),
                "mean_speed_m_per_yr": ours[known].mean(),
                "observed_mean_speed_m_per_yr": theirs[known].mean(),
                "rms_misfit_m_per_yr": np.sqrt(np.mean(misfit**2)),
                "largest_misfit_m_per_yr": np.abs(misfit).max(),
                "correlation": np.corrcoef(ours[known], theirs[known])[0, 1],
            }
        )
    table = pd.DataFrame(rows)
    table.to_csv(RESULTS / "tables" / "pine_island_misfit.csv", index=False)
    print(table.round(2).T.to_string(header=False))

    with style.applied():
        figure, panels = style.panels(3, height=4.6)
        fields = {"Observed speed": theirs, "First speed of the model": ours}
        for axes, (title, speed) in zip(
            panels, (fields | {"": ours - theirs}).items(), strict=True
        ):
            look = {"cmap": "viridis", "vmin": 0} if title else {"cmap": "RdBu_r", "vmin": -3000}
            x, y = data.x / 1000, data.y / 1000
            image = axes.pcolormesh(x, y, speed, vmax=3000, rasterized=True, **look)
            axes.contour(x, y, grounded, [0.5], colors="k", linewidths=0.5)
            axes.set(
                title=title or "Model less observed", xlabel="x (km)", ylabel="y (km)", aspect=1
            )
            axes.label_outer()
            ticks = np.linspace(look["vmin"], 3000, 3)
            figure.colorbar(image, ax=axes, label="m/yr", location="bottom", ticks=ticks)
        style.save(figure, RESULTS / "figures" / "pine_island_misfit.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["friction", "misfit"], help="before or after the study")
    task = parser.parse_args().task
    if not DATA.is_file():
        raise SystemExit(f"{DATA}: no such file. docs/marine.md says where it is from.")
    if not FRICTION.exists():
        FRICTION.touch()  # A study is read only if all its files exist.
    (job,) = load_plan([STUDY]).jobs.values()
    with xr.open_dataset(DATA) as data:
        if task == "friction":
            write_friction(data, job.case)
        else:
            compare(data, RESULTS / "runs" / job.name)


if __name__ == "__main__":
    main()
