"""How much a detector's edges jitter, learned while it runs."""

import numpy as np

from trackers_ros.arrays import Array, Mask

# The median change from frame to frame, in deviations. It is small, since the deviations must also
# cover the part of a detector's error that stays.
_USUAL_CHANGE = np.array([0.3, 0.26])
_LIMITS = np.log([0.7, 1.6])
_PRIOR_WEIGHT, _MEMORY = 30, 600  # edges


class Jitter:
    """`scales` multiply the deviations of (left, top, right, bottom)."""

    def __init__(self) -> None:
        self._log_scales, self._counts = np.zeros(2), np.full(2, _PRIOR_WEIGHT)

    @property
    def scales(self) -> Array:
        return np.tile(np.exp(self._log_scales), 2)

    def learn(self, changes: Array, usable: Mask) -> None:
        """`changes`, shape (tracks, 4), are those of each edge's miss of the model, in its scaled deviations."""
        votes = (np.sign(np.abs(changes).reshape(-1, 2) - _USUAL_CHANGE) * usable.reshape(-1, 2)).sum(axis=0)
        self._counts = np.minimum(self._counts, _MEMORY) + usable.reshape(-1, 2).sum(axis=0)
        self._log_scales = np.clip(self._log_scales + 2 * votes / self._counts, *_LIMITS)
