"""Units in the titles of columns, and no-data values in them."""

import pytest
from small_glacier import (
    BASE,
    COLD,
    COLUMN,
    COULOMB,
    SLIDING,
    assert_is_read_as,
    changed,
    line,
    more,
    outcome,
)

pytestmark = pytest.mark.usefixtures("in_a_folder")


@pytest.mark.parametrize(
    ("keys", "title", "value", "right"),
    [
        *(
            (COULOMB, title, value, {"effective_pressure": 0.2})
            for title, value in (("N_bar", 2), ("N hPa", 2000), ("N_atm", 1.97385), ("N_N_m2", 2e5))
        ),
        (COULOMB | {"sliding.pressure_column": "N_bar"}, "N", 2, {"effective_pressure": 0.2}),
        (COULOMB | {"sliding.pressure_column": "N_eff"}, "N_eff", 2, {"effective_pressure": 2}),
        (SLIDING, "C_bar_yr_per_m", 0.02, {"friction": 2}),
        (SLIDING, "C_Pa_a_m", 2000, {"friction": 2}),
        (SLIDING | {"sliding.column": "beta_C"}, "beta_C", 2, {"friction": 2}),
        (COLUMN | {"geometry.length_unit": "m"}, "b_dm", 20, {"balance": 2}),
        (COLUMN | {"geometry.length_unit": "m"}, "b_mmyr", 2000, {"balance": 2}),
        *((COLD, title, -10, {"air": 263.15}) for title in ("T_C", "T °C", "T (degC)")),
    ],
)
def test_a_column_s_unit_as_a_suffix(keys, title, value, right):
    assert_is_read_as(changed(BASE, keys | {"a.csv": more(title, value)}), right)


def test_a_height_s_unit_as_a_suffix():
    keys = {"a.csv": line("x,bed_dm,h_yd", 30_000, 100 / 0.9144), "geometry.length_unit": "m"}
    assert_is_read_as(changed(BASE, keys | {"geometry.columns": {"thickness": "h"}}), {})


@pytest.mark.parametrize("mark", [-99, -99.9, -88.8, -999.9, 9999])
@pytest.mark.parametrize(
    ("keys", "title", "value"),
    [(COLD, "T_C", -60), (COULOMB, "N_kPa", 500), (SLIDING, "C", 50), (COLUMN, "b_m", -2)],
)
def test_a_mark_in_a_column(keys, title, value, mark):
    text = more(title, value).replace(f"500,3000,100,{value}", f"500,3000,100,{mark}")
    assert "a.csv: line 4: no " in outcome(changed(BASE, keys | {"a.csv": text}))[0]
