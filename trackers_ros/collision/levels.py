"""How urgent a possible collision is."""

from dataclasses import dataclass

import numpy as np

from trackers_ros.detection.detections import PEOPLE
from trackers_ros.parameters.settings import CollisionParameters
from trackers_ros.tracking.track import Track

LEVELS = ("none", "caution", "warning")
"""A level's index here is its constant in the messages."""

_CAUTION_PROBABILITY, _WARNING_PROBABILITY = 0.48, 0.68
_RELAXED = 0.7  # of the thresholds, for a level that is already raised
_RISE = 0.05  # s for which a level must be called for before it is raised
_HOLD = 0.41  # s for which it stays after it is no longer called for
# Drivers aim at parked cars all the time, and then steer past them. A plan is taken at its word.
_STANDING_MARGIN = 1.65
_USUAL_BRAKING = (5, 20), (1.85, 1)  # m/s, and the factor on the thresholds: slow drivers brake harder
_LEAST_AGE = 0.29  # s; before that a track's velocity is a guess


@dataclass
class _Latch:
    called_since: float
    last_called: float
    raised: bool = False


class Levels:
    """A level needs both a likely collision and hard braking to avoid it.

    What we would only graze, are already passing, or has yet to leave its own lane, gets a caution at most.
    """

    def __init__(self, parameters: CollisionParameters) -> None:
        self._latches: dict[tuple[int, int], _Latch] = {}
        self._time, self._tolerance = 0.0, 1.0
        self.retune(parameters)

    def retune(self, parameters: CollisionParameters) -> None:
        boldness = parameters.sensitivity - 0.5
        self._thresholds = {
            level: (probability ** (4**boldness), deceleration * 2**-boldness)
            for level, probability, deceleration in (
                (1, _CAUTION_PROBABILITY, parameters.caution_deceleration),
                (2, _WARNING_PROBABILITY, parameters.warning_deceleration),
            )
        }

    def advance(self, time: float, speed: float) -> None:
        """Begin a frame. A latch that the last frame did not call for, and that is not held, drops."""
        self._latches = {
            key: latch
            for key, latch in self._latches.items()
            if time > self._time
            and (latch.last_called == self._time or (latch.raised and time - latch.last_called <= _HOLD))
        }
        self._time, self._tolerance = time, float(np.interp(abs(speed), *_USUAL_BRAKING))

    def judge(self, track: Track, probability: float, deceleration: float, planned: bool, in_the_way: bool) -> str:
        highest, time = 0, self._time
        known = track.status != "tentative" and track.age >= _LEAST_AGE
        deceleration /= self._tolerance
        if not planned and np.hypot(*track.velocity) < 2 and track.classification not in PEOPLE:
            deceleration /= _STANDING_MARGIN
        for level, (least_probability, least_deceleration) in self._thresholds.items():
            latch = self._latches.get((track.id, level))
            ease = _RELAXED if latch and latch.raised else 1
            if (
                known
                and (in_the_way or level == 1)
                and probability >= ease * least_probability
                and deceleration >= ease * least_deceleration
            ):
                latch = self._latches.setdefault((track.id, level), _Latch(time, time))
                latch.last_called = time
                latch.raised |= time - latch.called_since >= _RISE - 1e-6
            if latch and latch.raised and time - latch.last_called <= _HOLD:
                highest = level
        return LEVELS[highest]
