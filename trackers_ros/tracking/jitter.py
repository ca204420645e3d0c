"""How much a detector's edges jitter, learned while it runs."""

import math

import numpy as np

from trackers_ros.arrays import Array, Mask
from trackers_ros.tracking.sightings import Sightings

# The median change from frame to frame, in deviations. It is small, since the deviations must also
# cover the part of a detector's error that stays.
_USUAL_CHANGE = np.array([0.3, 0.26] * 2)
_LEAST, _MOST = 0.7**2, 1.6**2
_PRIOR_WEIGHT, _MEMORY = 30, 600  # edges


class Jitter:
    """`factors` multiply the variances of (left, top, right, bottom)."""

    def __init__(self) -> None:
        self.factors, self._counts = np.ones(4), [_PRIOR_WEIGHT] * 2

    def learn(self, changes: Array, found: Sightings, settled: Mask) -> None:
        """`changes` are those of each edge's miss of the model, in rays. Only `settled` tracks count."""
        usable = settled[:, None] & ~(found.cut | found.hidden)
        large = usable & (changes**2 > _USUAL_CHANGE**2 * found.variances)
        counts, larger = np.add.reduce(usable).tolist(), np.add.reduce(large).tolist()
        for axis in (0, 1):
            count, over = sum(counts[axis::2]), sum(larger[axis::2])
            self._counts[axis] = min(self._counts[axis], _MEMORY) + count
            factor = self.factors[axis] * math.exp(4 * (2 * over - count) / self._counts[axis])
            self.factors[axis::2] = min(max(factor, _LEAST), _MOST)
