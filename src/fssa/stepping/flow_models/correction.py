"""The correction that makes a flow model agree with Stokes, at the faces."""

from typing import NamedTuple

import numpy as np

from fssa.physics.geometry import ROUND_OFF
from fssa.runtime.kernels import compiled

_MIN_RATIO = 0.05
"""With a smaller r, the flow would hardly respond to the surface. Doubled: 0.001 and 0.01 m."""
_SLOW_SHARE = 1e-2
"""Ice slower than this share of the fastest gets r near 1, so that resting ice does not stop an
arriving front. Doubled: 0.13 and 1.1 m."""
_WEIGHT_POWER = 6
"""Where the thickness has changed since a solve, as at a front, the weight of that solve falls with
this power of the ratio. Doubled: 0.16 and 1.5 m."""


def speed_ratio(stokes: np.ndarray, model: np.ndarray, largest: float = 1) -> np.ndarray:
    """r: where valley walls or a steep bed slow Stokes down, they slow its changes down too."""
    slow = _SLOW_SHARE * stokes.max() + 1e-30
    return np.asarray(np.clip((stokes + slow) / (model + slow), _MIN_RATIO, largest))


class Correction(NamedTuple):
    """At the thickness of a solve, Stokes's speed = ratio · the model's speed + offset."""

    ratio: np.ndarray
    offset: np.ndarray
    thickness: np.ndarray

    def then(self, last: "Correction") -> "Correction":
        """Return the corrections of a step's first and last solve, as the rows of each array."""
        return Correction(*np.stack([self, last], axis=1))

    def speeds(self, model: np.ndarray, thickness: np.ndarray, share: float) -> np.ndarray:
        """Correct the model's speeds by the blend of two solves, at this share of their step."""
        kernel = compiled("stepping/flow_models/correction_kernel.py")
        return np.asarray(kernel.blend(*self, model, thickness, share, _WEIGHT_POWER, ROUND_OFF))
