"""The time of each image, from stamps that may be missing, repeated or out of order."""

import logging
import math
from collections import deque
from typing import Any

DEFAULT_RATE = 10.0
"""Frames a second, where nothing says how many."""
JUMP = 2.0
"""Seconds between stamps, back or ahead, after which nothing that was known still holds."""
_JUDGED = 12  # stamps
_LONGEST_DISORDER = 5  # stale images in a row; more mean that the clock was set back

_log = logging.getLogger(__name__)


def seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


class Timeline:
    """`by_arrival` says that the stamps are useless, and `jumped` that the last time does not follow the one before."""

    def __init__(self) -> None:
        self.time, self.by_arrival, self.jumped = -math.inf, False, False
        self._stamp, self._stale = math.nan, 0
        self._repeats: deque[bool] = deque(maxlen=_JUDGED)

    def advance(self, stamp: float, arrival: float) -> float | None:
        """The image's time in seconds, or None if it is stale."""
        self._repeats.append(stamp == self._stamp)
        self._stamp, before = stamp, self.by_arrival
        # A single repeat is only a duplicate.
        self.by_arrival = stamp <= 0 or sum(self._repeats) >= (1 if before else 3)
        if self.by_arrival and not before:
            _log.warning("the images' stamps are zero or repeated, so their arrival time serves")
        time = arrival if self.by_arrival else stamp
        if -JUMP < time - self.time <= 0 and self.by_arrival == before and self._stale < _LONGEST_DISORDER:
            self._stale += 1
            return None
        self.jumped = self.time > -math.inf and not 0 < time - self.time < JUMP
        self.time, self._stale = time, 0
        return time
