"""What a detector's scores mean, learned while it runs.

One detector's 0.5 is nearly always real and another's mostly false. No labels are at hand, but
false boxes flicker: how often boxes of a score are found again tells how often they are real.
"""

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Mask

_LEVELS = np.linspace(0, 1, 11)
_RECURS_IF_FALSE, _RECURS_IF_REAL = 0.62, 0.99
_PRIOR_WEIGHT, _MEMORY = 12, 1000  # boxes at each level


class ScoreCalibration:
    def __init__(self) -> None:
        # At first a score is taken at a little over its face value.
        self._recurrence = _RECURS_IF_FALSE + (_RECURS_IF_REAL - _RECURS_IF_FALSE) * _LEVELS**0.6
        self._counts = np.full(len(_LEVELS), float(_PRIOR_WEIGHT))

    def learn(self, scores: Array, tested: Mask, missed: Mask) -> None:
        """Of the boxes with these `scores`, the `tested` ones should have been found again, if they were real."""
        kernel.run("learn_recurrence", _MEMORY, scores, tested, missed, self._counts, self._recurrence)

    def log_odds(self, scores: Array) -> Array:
        """That a box with this score is real."""
        shares = (np.maximum.accumulate(self._recurrence) - _RECURS_IF_FALSE) / (_RECURS_IF_REAL - _RECURS_IF_FALSE)
        real = np.minimum(np.maximum(np.interp(scores, _LEVELS, shares), 0.1), 0.97)
        return np.log(real / (1 - real))
