"""Boxes from our detector, or from anybody's as `vision_msgs`, until their image has been seen."""

import logging
from collections import deque
from collections.abc import Callable
from typing import Any

from trackers_ros.detection.detections import Detections, check_box_count
from trackers_ros.io.stamps import JUMP, seconds
from trackers_ros.messages.detections import detections_from, detections_from_vision
from trackers_ros.msg import DetectionArray
from trackers_ros.nodes.managed import EVERY, ManagedNode

_MOST_NAMES = 100

_log = logging.getLogger(__name__)


def vision_messages() -> Any:
    """The module, or None where it is not installed."""
    try:
        from vision_msgs import msg
    except ImportError:
        return None
    return msg


class DetectionsInput:
    def __init__(self, node: ManagedNode, on_arrival: Callable[[], None]) -> None:
        self._node, self._on_arrival = node, on_arrival
        self._waiting: deque[tuple[float, Callable[[int, int], Detections]]] = deque(maxlen=50)
        self._strangers: set[str] = set()
        node.listen(DetectionArray, "detections", self._on_ours, EVERY)
        node.expect("detections", "DetectionArray", "Detection2DArray")
        if vision := vision_messages():
            node.listen(vision.Detection2DArray, "detections_2d", self._on_theirs, EVERY, name="detections")
        else:
            node.every(1.0, self._miss_vision_messages)

    def take(self, time: float, stamped: bool, width: int, height: int) -> list[tuple[float, Detections]]:
        """Those up to the image at `time`. Without usable stamps, the newest count as that image's."""
        waiting = [(stamp if stamped and stamp else time, read) for stamp, read in reversed(self._waiting)]
        self._waiting.clear()
        self._waiting.extendleft(each for each in waiting if time < each[0] < time + JUMP)
        return [(stamp, read(width, height)) for stamp, read in waiting if stamp <= time]

    def take_late(self, time: float, width: int, height: int) -> list[tuple[float, Detections]]:
        """Those that have just come, if they are of the image at `time` or a recent one, and no others wait."""
        stamp, read = self._waiting[-1]
        if len(self._waiting) > 1 or not (stamp and time - JUMP < stamp <= time):
            return []
        self._waiting.clear()
        return [(stamp, read(width, height))]

    def _on_ours(self, message: Any) -> None:
        check_box_count(len(message.detections))
        self._waiting.append((seconds(message.header.stamp), lambda *size: detections_from(message, *size)))
        self._on_arrival()

    def _on_theirs(self, message: Any) -> None:
        strangers: set[str] = set()
        found = detections_from_vision(message, self._node.settings.detector.classes, strangers)
        if (new := strangers - self._strangers) and len(self._strangers) < _MOST_NAMES:
            _log.warning("the classes %s on detections_2d are tracked as unknown", sorted(new)[:5])
            self._strangers |= new
        # Some detectors stamp only the single detections.
        stamps = [seconds(each.header.stamp) for each in (message, *message.detections[:1])]
        self._waiting.append((stamps[0] or stamps[-1], lambda *_: found))
        self._on_arrival()

    def _miss_vision_messages(self) -> None:
        theirs, ours = map(self._node.resolve_topic_name, ("detections_2d", "detections_3d"))
        if self._node.count_publishers(theirs) or self._node.count_subscribers(ours):
            self._node.complain("vision_msgs", f"{theirs} and {ours} need vision_msgs, which is not installed here")
