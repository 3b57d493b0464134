"""A key that holds a number or a series, as a timeline."""

import numpy as np

from fssa.case import Case
from fssa.config.series import Series
from fssa.data.timeline import Timeline


def timeline_of(given: Series | float | np.ndarray, case: Case) -> Timeline:
    """The timeline of a series, or of a steady number or field."""
    if not isinstance(given, Series):
        return Timeline(np.array([0.0, 1.0]), np.array([given]), np.array([given]))
    if not given.path:
        return Timeline.through(np.array(given.times), np.array(given.values), given.interpolation)
    from fssa.forcing.series_files import read_series  # The readers are slow to import.

    return read_series(given.path, given, case)
