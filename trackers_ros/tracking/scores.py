"""What a detector's scores mean, learned while it runs.

One detector's 0.5 is nearly always real and another's mostly false. No labels are at hand, but
false boxes flicker: how often boxes of a score are found again tells how often they are real.
"""

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Mask

_LEVELS = 11  # of score, from 0 to 1
_PRIOR_WEIGHT, _MEMORY = 12, 1000  # boxes at each level


class ScoreCalibration:
    def __init__(self) -> None:
        self._recurrence, self._counts = np.empty(_LEVELS), np.full(_LEVELS, float(_PRIOR_WEIGHT))
        kernel.run("first_recurrence", self._recurrence)

    def learn(self, scores: Array, tested: Mask, missed: Mask) -> None:
        """Of the boxes with these `scores`, the `tested` ones should have been found again, if they were real."""
        kernel.run("learn_recurrence", _MEMORY, scores, tested, missed, self._counts, self._recurrence)

    def log_odds(self, scores: Array) -> Array:
        """That a box with this score is real."""
        kernel.run("score_odds", self._recurrence, scores, odds := np.empty(len(scores)))
        return odds
