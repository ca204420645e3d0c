"""How urgent a possible collision is."""

import math
from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.parameters.settings import CollisionParameters
from trackers_ros.tracking.track import Track

LEVELS = ("none", "caution", "warning")
"""A level's index here is its constant in the messages."""

_CAUTION_RISK, _WARNING_RISK = 0.48, 0.63
_EXCESS, _COUNT = (0.6, 1, 4), (0, 1, 1.6)  # a future's demand over the threshold, and what it counts for
_LEAST_AGE = 0.19  # s; before that a track's velocity is its prior
_RELAXED = 0.7  # of the thresholds, for a level that is already raised
_RISE = 0.05  # s for which a level must be called for before it is raised
_PLAIN = 0.11  # s: the frame period from which a certain call does not wait for the next frame; a weaker needs more
_HOLD = 0.41  # s for which it stays after it is no longer called for


@dataclass
class _Latch:
    called_since: float
    last_called: float
    raised: bool = False


class Levels:
    """A level is called for when it is likely enough that we collide, and that only a hard manoeuvre avoids it."""

    def __init__(self, parameters: CollisionParameters) -> None:
        self._latches: dict[tuple[int, int], _Latch] = {}
        self._time, self._period = math.inf, 0.0
        self.retune(parameters)

    def retune(self, parameters: CollisionParameters) -> None:
        boldness = parameters.sensitivity - 0.5
        self._thresholds = {
            level: (risk ** (4**boldness), deceleration * 2**-boldness)
            for level, risk, deceleration in (
                (1, _CAUTION_RISK, parameters.caution_deceleration),
                (2, _WARNING_RISK, parameters.warning_deceleration),
            )
        }

    def advance(self, time: float) -> None:
        """Begin a frame. A latch that the last frame did not call for, and that is not held, drops."""
        self._latches = {
            key: latch
            for key, latch in self._latches.items()
            if time > self._time
            and (latch.last_called == self._time or (latch.raised and time - latch.last_called <= _HOLD))
        }
        self._time, self._period = time, min(max(time - self._time, 0), _HOLD / 2)

    def judge(self, track: Track, demands: Array) -> str:
        """`demands` has for each drawn future the easiest manoeuvre that avoids contact, in m/s² of braking, or 0."""
        highest, time = 0, self._time
        for level, (least_risk, least_demand) in self._thresholds.items():
            latch = self._latches.get((track.id, level))
            ease = _RELAXED if latch and latch.raised else 1
            risk = track.existence_probability * _risk(demands / (ease * least_demand))
            if risk >= ease * least_risk and track.age >= _LEAST_AGE:
                latch = self._latches.setdefault((track.id, level), _Latch(time, time))
                latch.last_called = time
                latch.raised |= time - latch.called_since >= _RISE - 1e-6
                latch.raised |= (risk - least_risk) * self._period > (1 - least_risk) * _PLAIN
            if latch and latch.raised and time - latch.last_called <= _HOLD and track.status != "tentative":
                highest = level
        return LEVELS[highest]


def _risk(excess: Array) -> float:
    """The share of the futures that demand the threshold. Those near it count in part, those far beyond for more."""
    return min(float(np.interp(excess, _EXCESS, _COUNT).mean()), 1)
