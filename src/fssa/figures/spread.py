"""The median and the band of an ensemble's members, for its tables and its figure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fssa.figures.labels import BAND

_TIMES = ("year", "t_yr")


def _percentiles(values: pd.Series) -> np.ndarray:
    # Hazen's rule puts a member in the middle of its stratum. NumPy's default narrows the band.
    known = values.dropna() if values.notna().any() else [np.nan]
    return np.asarray(np.quantile(known, [0.5, *BAND.values()], method="hazen"))


def spread(members: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Each numeric column's median under its own name, followed by the ends of its band.

    Only the rows that all members have are kept: those that end early are not typical.
    """
    if len(members) == 1:
        return members[0]
    columns, count = dict[str, np.ndarray](), min(map(len, members))
    for name in members[0].select_dtypes("number"):
        values = pd.DataFrame([one[name].to_numpy(float)[:count] for one in members])
        found = np.reshape([_percentiles(values[row]) for row in range(count)], (count, 3)).T
        names = [name] if name in _TIMES else [name, *(name + end for end in BAND)]
        columns |= dict(zip(names, found, strict=False))
    return pd.DataFrame(columns, index=members[0].index[:count])
