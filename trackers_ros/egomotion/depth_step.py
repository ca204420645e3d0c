"""The length of a step from the corners' depths, which needs no floor."""

import math

import numpy as np

from trackers_ros.arrays import Array, Mask, quantile
from trackers_ros.egomotion.relative_pose import Fit
from trackers_ros.egomotion.road_homography import CLEAR, Step
from trackers_ros.geometry.mount import Mount

_FEWEST, _PLAIN = 12, 3  # corners, and the deviations of parallax that the step must give the usual one
_LEAST_ERROR, _MOST_ERROR = 0.02, 0.25  # shares of the length
_RAISED = 0.2  # camera heights above the floor; a reflection has the floor's depth, but not its motion


def step_by_depth(fit: Fit, directions: Array, depths: Array, sound: Mask, mount: Mount) -> Step | None:
    """`depths` are in metres along the optical axis, or 0, at the corners that lie in these unit `directions`."""
    ranges = depths / mount.height / np.maximum(directions @ mount.rotation[:, 2], 1e-3)
    usable = sound & (depths > 0)
    raised = usable & (1 + ranges * directions[:, 2] > _RAISED)
    chosen = raised if raised.sum() >= _FEWEST else usable
    if chosen.sum() < _FEWEST:
        return None
    rates = fit.leverage[chosen] / ranges[chosen]
    lengths, noise = fit.parallax[chosen] / rates, fit.noise[chosen] / rates
    # A median, since many a corner lies on an outline, and has the depth of what is behind it.
    best = np.argsort(noise)[: max(_FEWEST, len(noise) // 2)]
    length = quantile(lengths[best], 0.5)
    spread = 1.48 * quantile(np.abs(lengths[best] - length), 0.5)
    deviation = math.hypot(3 * spread / math.sqrt(len(best)), _LEAST_ERROR * length)
    if abs(length) < max(_PLAIN * quantile(noise[best], 0.5), deviation / _MOST_ERROR):
        return None
    return Step(length, deviation, 2 * CLEAR, reach=0.0)
