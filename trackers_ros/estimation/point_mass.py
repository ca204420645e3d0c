"""A point-mass filter: one quantity's whole distribution, on a grid.

Unlike a Kalman filter it can hold several rival values at once, so weak evidence adds up over time, and evidence that
was wrong at first is outvoted later.
"""

import math

import cv2
import numpy as np

from trackers_ros.arrays import Array

_TAIL = 0.025  # on each side of the interval that gives the deviation


class PointMass:
    """`value` is the median. Two of `deviation` on each side of it hold at least 95% of the probability."""

    def __init__(self, centre: float, deviation: float, reach: float, step: float) -> None:
        count = math.ceil(reach / step)
        self.points, self._step = centre + np.arange(-count, count + 1) * step, step
        self.reset(np.exp(-0.5 * ((self.points - centre) / max(deviation, step)) ** 2))

    def reset(self, weights: Array) -> None:
        """Start again from weights at the `points`, which need not sum to 1."""
        weights = weights + 1e-30
        self.probabilities = weights / weights.sum()
        shares = np.cumsum(self.probabilities)
        low, self.value, high = np.interp((_TAIL, 0.5, 1 - _TAIL), shares, self.points + self._step / 2).tolist()
        self.deviation = max(high - self.value, self.value - low) / 2

    def update(self, likelihoods: Array) -> None:
        self.reset(self.probabilities * likelihoods)

    def observe(self, value: float, deviation: float, weight: float = 1.0) -> None:
        """A measurement with Student's t error. A `weight` under 1 is for one that is not independent of the last."""
        squares = ((self.points - value) / max(deviation, self._step)) ** 2
        self.update(np.exp(np.log1p(squares / 4) * (-2.5 * weight)))

    def diffuse(self, deviation: float, jump: float = 0.0) -> None:
        """A random walk, and with probability `jump` a change to any value at all."""
        cells, weights = min(deviation / self._step, len(self.points) / 8), self.probabilities
        if cells > 0.8:
            weights = cv2.GaussianBlur(weights[None], (2 * math.ceil(4 * cells) + 1, 1), cells)[0]
        elif cells:  # a sampled Gaussian this narrow would have too little variance
            weights = np.convolve(weights, [cells**2 / 2, 1 - cells**2, cells**2 / 2], "same")
        self.reset(weights + jump / len(weights))

    def shift(self, offset: float) -> None:
        """Add `offset` to the quantity, and keep the grid around where it was."""
        whole = round((self.points[len(self.points) // 2] + offset) / self._step)
        self.points = self.points + offset - whole * self._step
        weights = np.roll(self.probabilities, whole)
        weights[slice(0, whole) if whole >= 0 else slice(whole, None)] = 0
        self.reset(weights)
