"""How the detector errs, learned while it runs: how noisy its edges are, and what its scores mean."""

import math
from collections.abc import Iterable

import numpy as np

from trackers_ros.arrays import Array, Mask
from trackers_ros.tracking import config


class EdgeNoise:
    """`factors` multiply the variances of (left, top, right, bottom).

    Part of a detector's error stays with an object, so the noise is told by how the residuals change. The factors
    move until half of those changes exceed the usual one, which no outlier can upset.
    """

    def __init__(self) -> None:
        self.factors, self._counts = np.ones(4), [config.NOISE_PRIOR] * 2

    def learn(self, changes: Array, variances: Array, usable: Mask) -> None:
        """From the `changes` of the boxes' residuals since their last frames, in rays."""
        large = usable & (changes**2 > config.USUAL_CHANGE**2 * variances)
        least, most = config.NOISE_FACTORS
        for axis in (0, 1):
            count, excess = np.count_nonzero(usable[:, axis::2]), np.count_nonzero(large[:, axis::2])
            self._counts[axis] = min(self._counts[axis], config.NOISE_MEMORY) + count
            factor = self.factors.item(axis) * math.exp(config.NOISE_GAIN * (2 * excess - count) / self._counts[axis])
            self.factors[axis::2] = min(max(factor, least), most)


class ScoreCalibration:
    """One detector's 0.5 is nearly always real, and another's mostly false.

    No labels are at hand, but false boxes flicker: how often boxes of a score are found again tells how often they
    are real. That rate is a running mean at each of some levels of score. It can only lower a score's worth, since a
    post that is taken for a person is found again too.
    """

    def __init__(self) -> None:
        self._top = config.SCORE_LEVELS - 1
        self._real = [(level / self._top) ** config.SCORE_POWER for level in range(config.SCORE_LEVELS)]
        self._counts = [config.SCORE_PRIOR] * config.SCORE_LEVELS

    def learn(self, trials: Iterable[tuple[float, bool]]) -> None:
        """From the scores of boxes that should have been found again if they were real, and whether they were."""
        for score, found in trials:
            real = (found - config.RECURS_IF_FALSE) / (config.RECURS_IF_REAL - config.RECURS_IF_FALSE)
            below, part = self._place(score)
            for level, share in ((below, 1 - part), (below + 1, part)):
                self._counts[level] = min(self._counts[level], config.SCORE_MEMORY) + share
                self._real[level] += (real - self._real[level]) * share / self._counts[level]

    def probability(self, score: float) -> float:
        """That a box with this score is real. A higher score is never worth less."""
        (below, part), (least, most) = self._place(score), config.REAL_LIMITS
        low = max(self._real[: below + 1])
        learned = low + max(self._real[below + 1] - low, 0) * part
        return min(max(min(learned, score**config.SCORE_POWER), least), most)

    def _place(self, score: float) -> tuple[int, float]:
        """The level below the score, and its share of the way to the next."""
        below = min(int(score * self._top), self._top - 1)
        return below, score * self._top - below
