"""The correction that makes a depth-integrated flow agree with Stokes, at the faces."""

from typing import NamedTuple

import numpy as np

from fssa.physics.geometry import ROUND_OFF
from fssa.runtime.kernels import compiled

# The floor of the ratio r. Below it, the flow would hardly respond to the surface.
_SMALLEST_RATIO = 0.05
# Ice slower than this share of the fastest gets r near 1, so as not to hold back an arriving front.
_SLOW_SHARE = 1e-2
# Where the thickness has changed since a solve, its weight falls with this power of the ratio.
_WEIGHT_POWER = 6


def speed_ratio(stokes: np.ndarray, model: np.ndarray, largest: float = 1) -> np.ndarray:
    """r: where valley walls or a steep bed slow Stokes down, they slow its changes down too."""
    slow = _SLOW_SHARE * stokes.max() + 1e-30
    return np.asarray(np.clip((stokes + slow) / (model + slow), _SMALLEST_RATIO, largest))


class Correction(NamedTuple):
    """On a solve's geometry: Stokes's speed = ratio · the model's speed + offset."""

    ratio: np.ndarray
    offset: np.ndarray
    thickness: np.ndarray

    def then(self, last: "Correction") -> "Correction":
        """Return the corrections of a step's first and last solve, as the rows of each array."""
        return Correction(*map(np.array, zip(self, last, strict=True)))

    def speeds(self, model: np.ndarray, thickness: np.ndarray, share: float) -> np.ndarray:
        """Correct the model's speeds by the blend of two solves, at this share of their step."""
        kernel = compiled("stepping/couplings/correction_kernel.py")
        return np.asarray(kernel.blend(self, model, thickness, share, _WEIGHT_POWER, ROUND_OFF))
