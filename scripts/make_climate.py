"""Writes a made-up climate and made-up balances for the glacier of make_glacier.py.

The balances follow from known factors plus noise, without fssa, so a calibration should find those.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from make_glacier import EAST, NORTH, heights

MELT_FACTOR, PRECIPITATION_FACTOR = 4.0, 1.6  # mm w.e./K/day, and a pure number
STATION_HEIGHT, LAPSE_RATE = 2500, 0.0065  # m, K/m
BALANCE_ERROR, PROFILE_ERROR = 0.15, 0.25  # m w.e.
WARMING = {"low": 0.7, "middle": 2.0, "high": 4.0}  # K, from 2020 to 2100


def weather(last_year: int, random: np.random.Generator) -> pd.DataFrame:
    """Monthly temperature (°C) and precipitation (mm) from 1961. It warms from 1980 to 2020."""
    years = np.arange(1961, last_year + 1)
    year, month = np.repeat(years, 12), np.tile(np.arange(1, 13), len(years))
    season = -np.cos(2 * np.pi * (month - 1.2) / 12)
    warm, wet = np.repeat(random.normal(0, [[0.5], [0.15]], (2, len(years))), 12, axis=1)
    temperature = -1.0 + 7.5 * season + np.interp(year, [1980, 2020], [0, 1.2]) + warm
    precipitation = (95 + 15 * season) * (1 + wet) * random.gamma(6, 1 / 6, len(year))
    columns = {"temperature": temperature + random.normal(0, 1.2, len(year))}
    columns |= {"precipitation": precipitation, "year": year, "month": month}
    return pd.DataFrame(columns).round({"temperature": 1, "precipitation": 0})


def annual_balances(station: pd.DataFrame, height: np.ndarray) -> np.ndarray:
    """In m w.e., by height and by year from October to September."""
    months = station[9:-3]
    air = months["temperature"].to_numpy() - LAPSE_RATE * (height[:, None] - STATION_HEIGHT)
    snow = PRECIPITATION_FACTOR * months["precipitation"].to_numpy() * np.clip(1 - air / 2, 0, 1)
    melt = MELT_FACTOR * 365.25 / 12 * np.maximum(air + 1, 0)
    return (snow - melt).reshape(len(height), -1, 12).sum(axis=2) / 1000


def save(path: Path, table: pd.DataFrame, about: str) -> None:
    rows = table.to_csv(index=False, float_format="%g", lineterminator="\n")
    path.write_text(f"# Made up by scripts/make_climate.py: {about}\n{rows}", encoding="utf-8")


def save_balances(folder: Path, station: pd.DataFrame, random: np.random.Generator) -> None:
    x, y = EAST + np.arange(-200, 5201, 25.0), NORTH + np.arange(1700, -1001, -25.0)
    bed, ice = heights(*np.meshgrid(x, y))
    years = np.unique(station["year"])[1:]
    truth = f"melt factor {MELT_FACTOR:g} mm w.e./K/day and precipitation factor "
    truth += f"{PRECIPITATION_FACTOR:g} with noise of"

    mean = annual_balances(station, (bed + ice)[ice > 0]).mean(axis=0)
    table = pd.DataFrame({"year": years, "balance_m_we": random.normal(mean, BALANCE_ERROR)})
    save(folder / "balances.csv", table.round(2), f"{truth} {BALANCE_ERROR} m w.e.")

    bands = np.arange(2450, 3400, 100)
    noisy = random.normal(annual_balances(station, bands), PROFILE_ERROR)
    columns = {"year": np.repeat(years, len(bands)), "height_m": np.tile(bands, len(years))}
    table = pd.DataFrame(columns | {"balance_m_we": noisy.T.ravel()}).query("year > 2000")
    save(folder / "balance_profile.csv", table.round(2), f"{truth} {PROFILE_ERROR} m w.e.")


def save_climate(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(1)
    station = weather(2020, random)
    titles = {"temperature": "temperature (degC)", "precipitation": "precipitation (mm/month)"}
    table = station[["year", "month", *titles]].rename(columns=titles)
    save(folder / "climate.csv", table, f"a weather station {STATION_HEIGHT} m above sea level")
    save_balances(folder, station, random)

    # Like a real model, it has a bias and a weather of its own.
    model = weather(2100, random)
    table = model[["year", "month"]].copy()
    for name, warming in WARMING.items():
        rise = np.interp(model["year"], [2020, 2100], [0, warming])
        table[f"{name} (degC)"] = (model["temperature"] + 3 + rise).round(1)
    table[titles["precipitation"]] = (0.8 * model["precipitation"]).round()
    save(folder / "scenarios.csv", table, "a climate model under three scenarios")


if __name__ == "__main__":
    save_climate(
        Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "config/glacier"
    )
