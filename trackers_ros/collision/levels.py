"""How urgent a possible collision is."""

from trackers_ros.parameters.settings import CollisionParameters
from trackers_ros.tracking.track import Track

LEVELS = ("none", "caution", "warning")
"""A level's index here is its constant in the messages."""

_CAUTION_PROBABILITY, _WARNING_PROBABILITY = 0.3, 0.55
_RELAXED = 0.7  # of the thresholds, for a level that is already raised
_HOLD = 0.5  # s, for which a raised level is remembered
_LEAST_AGE = 0.35  # s; before that a track's velocity is a guess


class Levels:
    def __init__(self, parameters: CollisionParameters) -> None:
        self._thresholds = (
            (_WARNING_PROBABILITY, parameters.warning_deceleration, 2),
            (_CAUTION_PROBABILITY, parameters.caution_deceleration, 1),
        )
        self._raised: dict[int, tuple[int, float]] = {}

    def judge(self, time: float, track: Track, probability: float, when: float, deceleration: float) -> str:
        if track.status == "tentative" or track.age < _LEAST_AGE:
            return LEVELS[0]
        raised, _ = self._raised.get(track.id, (0, time))
        for least_probability, least_deceleration, level in self._thresholds:
            ease = _RELAXED if raised >= level else 1
            if probability >= ease * least_probability and deceleration >= ease * least_deceleration:
                self._raised[track.id] = level, time
                return LEVELS[level]
        return LEVELS[0]

    def forget_before(self, time: float) -> None:
        self._raised = {key: value for key, value in self._raised.items() if 0 <= time - value[1] <= _HOLD}
