"""Sets the area and the length of hintereisferner.yaml, once it has run, beside the observed."""

import argparse
from pathlib import Path

import pandas as pd
import pyogrio.raw
from matplotlib.axes import Axes

from fssa.figures import style

ANNUAL = Path("results/hintereisferner/tables/future_annual.csv")
SCENARIO = "RCP2.6"
YEARS = (1985, 2020)
OUTLINE_YEAR = 2003


def observations(folder: Path) -> dict[str, pd.Series]:
    """By year. The front's changes count from the inventory's length."""
    areas = pd.read_csv(folder / "mbdata_WGMS-00491.csv", index_col="YEAR")["AREA"]
    changes = pd.read_csv(folder / "hef_lengths.csv", index_col="year")["dl"]
    ((length,),) = pyogrio.raw.read(folder / "Hintereisferner_RGI6.shp", columns=["Lmax"])[3]
    return {"area": areas, "length_km": (length + changes - changes[OUTLINE_YEAR]) / 1000}


def misfit(modelled: pd.Series, observed: pd.Series) -> dict[str, float]:
    errors = (modelled - observed).dropna()
    ends = errors.index[[0, -1]]
    return {
        "from": ends[0],
        "to": ends[1],
        "rmse": (errors**2).mean() ** 0.5,
        "bias": errors.mean(),
        "largest_error": errors.abs().max(),
        "modelled_change": modelled[ends[1]] - modelled[ends[0]],
        "observed_change": observed[ends[1]] - observed[ends[0]],
    }


def draw(axes: Axes, rows: pd.DataFrame, name: str, observed: pd.Series) -> None:
    colour, band = style.colour(0), (rows[f"{name}_p05"], rows[f"{name}_p95"])
    axes.plot(rows[name], color=colour, label="modelled: median")
    axes.fill_between(rows.index, *band, fc=colour, alpha=0.2, label="5 to 95 %")
    axes.plot(observed.loc[slice(*YEARS)], "k.", label="observed")
    axes.set(xlabel="Year", ylabel="Area (km²)" if name == "area" else "Length (km)")
    axes.grid()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the glacier's files")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    arguments = parser.parse_args()
    rows = pd.read_csv(ANNUAL, index_col=["scenario", "year"]).loc[SCENARIO].loc[slice(*YEARS)]
    observed = observations(arguments.data)
    table = pd.DataFrame(
        {"quantity": name} | misfit(rows[name], observed[name]) for name in observed
    )
    arguments.out.mkdir(parents=True, exist_ok=True)
    table.round(3).to_csv(arguments.out / "hintereisferner.csv", index=False)
    print(table.round(3).to_string(index=False))
    with style.applied():
        figure, panels = style.panels(2)
        for axes, name in zip(panels, observed, strict=True):
            draw(axes, rows, name, observed[name])
        style.save(figure, arguments.out / "hintereisferner.png")


if __name__ == "__main__":
    main()
