"""Which of a fast camera's images are worth a detector's time."""

import math
import time
from typing import Any

from trackers_ros.io.stamps import seconds

_EARLY = 0.9  # of a period, so that a camera at a multiple of the rate loses no image to jitter


class Pace:
    def __init__(self) -> None:
        self._stamp = self._arrival = -math.inf

    def admits(self, message: Any, rate: float) -> bool:
        """Whether a period has passed since the last image admitted, by its stamp or else by its arrival."""
        stamp, arrival, period = seconds(message.header.stamp), time.monotonic(), _EARLY / rate
        step = stamp - self._stamp or arrival - self._arrival
        # A clock that crawls must not look like a detector that has stopped.
        if 0 <= step < period and arrival - self._arrival < 2 * period:
            return False
        self._stamp, self._arrival = stamp, arrival
        return True
