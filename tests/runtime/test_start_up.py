"""What spares a small run the slow imports: the cache, and CSV files without pandas."""

import sys

import numpy as np
import pandas as pd
import pytest
from commands import call

from fssa.runtime.cache import remembered
from fssa.runtime.csv_tables import names_in, write_columns, write_rows


def test_a_value_is_computed_once_unless_its_file_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert remembered("topic", ["key"], lambda: None) is None
    assert remembered("topic", ["key"], pytest.fail) is None
    (file,) = tmp_path.glob("fssa/topic/*")
    assert remembered("topic", ["other key"], lambda: 2) == 2
    file.write_bytes(file.read_bytes()[:-3])
    assert remembered("topic", ["key"], lambda: 3) == 3


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert remembered("topic", "key", lambda: 1) == 1


def test_tables_are_those_that_pandas_writes(tmp_path):
    rows = [
        {"t": np.float64(0.1) + 0.2, "count": 3, "stable": True, "reason": 'a "b", c\nθ'},
        {"t": 1e-20, "count": np.int64(4), "stable": False, "reason": None, "late": np.inf},
        {"t": np.nan, "count": 5, "stable": np.True_, "reason": ""},
    ]
    table = pd.DataFrame(rows)
    write_rows(tmp_path / "rows.csv", rows, names_in(rows))
    write_columns(tmp_path / "columns.csv", table)
    for name in ("rows.csv", "columns.csv"):
        assert (tmp_path / name).read_text("utf-8") == table.to_csv(index=False)


def test_a_flowline_run_with_known_units_loads_no_slow_library(tmp_path):
    case = {
        "geometry": {"kind": "sinusoid", "length": "100 km", "height": "1000 m"},
        "mesh": {"nx": 10, "nz": 2},
        "time": {"dt": "1 yr", "end": 1},
    }
    slow = {"pandas", "pint", "gmsh", "matplotlib", "scipy.special", "scipy.spatial"}
    code = f"import sys, fssa; fssa.run({case}, sys.argv[1]); print({slow} & set(sys.modules))"
    said = [call(sys.executable, "-c", code, tmp_path / name) for name in ("first", "second")]
    assert said[1] == "set()\n"
