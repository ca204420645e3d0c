"""Which of a fast camera's images are worth a detector's time."""

import math
import time
from typing import Any

from std_msgs.msg import Float32

from trackers_ros.io.stamps import seconds
from trackers_ros.nodes.managed import NEWEST, ManagedNode
from trackers_ros.schedule import LATEST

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


class Demand:
    """`detection_rate`; or under `detection_schedule: auto` the lower rate that the tracker asks for, while it does."""

    def __init__(self, node: ManagedNode) -> None:
        self._node, self._interval = node, 0.0
        if node.settings.detection_schedule == "auto":
            node.listen(Float32, "detection_interval", self._note, NEWEST)

    @property
    def rate(self) -> float:
        settings = self._node.settings
        if not self._interval > 0 or self._node.stopped("detection_interval"):
            return settings.detection_rate
        # A pause must not look like a detector that has stopped.
        return min(1 / min(self._interval, LATEST, settings.input_timeout / 2), settings.detection_rate)

    def _note(self, message: Any) -> None:
        self._interval = message.data
