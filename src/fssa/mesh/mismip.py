"""The beds of the marine ice sheet model intercomparison projects (MISMIP), in km."""

import numpy as np
from numpy.polynomial.polynomial import polyval


def mismip_bed(name: str, points: np.ndarray) -> np.ndarray:
    """The height of the bed that `geometry.bed` names, at these points."""
    x, y = points[:, 0], points[:, -1]
    if name == "linear":  # MISMIP 1a and 2a (Pattyn et al. 2012)
        return 0.720 - 0.7785 * x / 750
    if name == "overdeepened":  # MISMIP 3a
        return np.asarray(polyval((x / 750) ** 2, [0.729, -2.1848, 1.03172, -0.15172]))
    if name == "mismip3d":  # Pattyn et al. (2013)
        return -0.1 - x / 1000
    # MISMIP+ (Asay-Davis et al. 2016): a trough whose centre line is y = 40 km.
    along = polyval((x / 300) ** 2, [-0.150, -0.7288, 0.34391, -0.05057])
    across = 0.5 / (1 + np.exp((64 - y) / 2)) + 0.5 / (1 + np.exp((y - 16) / 2))
    return np.asarray(np.maximum(along + across, -0.720))
