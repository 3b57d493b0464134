"""The median and the band of an ensemble's members, for its tables and its figure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fssa.figures.labels import BAND

_TIMES = ("year", "t_yr")


def spread(members: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Each numeric column's median under its own name, followed by the ends of its band.

    It needs a value of every member: those that end early, or have no ice, are not typical.
    """
    if len(members) == 1:
        return members[0]
    columns, count = dict[str, np.ndarray](), min(map(len, members))
    for name in members[0].select_dtypes("number"):
        values = np.array([one.get(name, [])[:count] for one in members], dtype=float)
        # Hazen's rule puts a member in the middle of its stratum. NumPy's default narrows the band.
        found = np.quantile(values, [0.5, *BAND.values()], axis=0, method="hazen")
        names = [name] if name in _TIMES else [name, *(name + end for end in BAND)]
        columns |= dict(zip(names, found, strict=False))
    return pd.DataFrame(columns, index=members[0].index[:count])
