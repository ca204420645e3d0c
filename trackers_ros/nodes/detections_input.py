"""Boxes from our detector, or from anybody's as `vision_msgs`, until their image has been seen."""

import logging
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from trackers_ros.detection.audit import BoxAudit
from trackers_ros.detection.class_names import class_of, class_remarks
from trackers_ros.detection.detections import Detections, check_box_count
from trackers_ros.io.stamps import JUMP, seconds
from trackers_ros.messages.detections import detections_from, detections_from_vision
from trackers_ros.msg import DetectionArray
from trackers_ros.nodes.doubts import watch
from trackers_ros.nodes.managed import EVERY, ManagedNode

_MOST_LABELS, _MOST_REMARKS = 1000, 10
_LATEST = 20.0  # s; boxes that seem later than this are stamped by another clock

_log = logging.getLogger(__name__)


def vision_messages() -> Any:
    """The module, or None where it is not installed."""
    try:
        from vision_msgs import msg
    except ImportError:
        return None
    return msg


class DetectionsInput:
    def __init__(self, node: ManagedNode, on_arrival: Callable[[float], None]) -> None:
        self._node, self._on_arrival = node, on_arrival
        self._waiting: deque[tuple[float, Callable[[int, int], Detections]]] = deque(maxlen=50)
        self._labels: set[str] = set()
        self._remarks, self._lateness = 0, 0.0
        self._audits = {topic: BoxAudit(f"the topic {topic}") for topic in ("detections", "detections_2d")}
        for topic, audit in self._audits.items():
            watch(node, topic, audit.finding)
        node.listen(DetectionArray, "detections", self._on_ours, EVERY)
        node.expect("detections", "DetectionArray", "Detection2DArray")
        if vision := vision_messages():
            node.listen(vision.Detection2DArray, "detections_2d", self._on_theirs, EVERY, name="detections")
        else:
            node.every(1.0, self._miss_vision_messages)

    @property
    def fault(self) -> str:
        """Why there are no boxes just now. A detector whose last ones came late is still at work on the next."""
        if not self._node.stopped("detections"):
            return ""
        timeout, silence = self._node.settings.input_timeout, self._node.silence("detections")
        slow = timeout / 2 < self._lateness < _LATEST and silence < timeout + 2 * self._lateness
        return "the detector is too slow" if slow else "no detections come"

    def take(self, time: float, stamped: bool, width: int, height: int) -> list[tuple[float, Detections]]:
        """Those up to the image at `time`. Without usable stamps, the newest count as that image's."""
        waiting = [(stamp if stamped and stamp else time, read) for stamp, read in reversed(self._waiting)]
        self._waiting.clear()
        self._waiting.extendleft(each for each in waiting if time < each[0] < time + JUMP)
        due = [(stamp, read(width, height)) for stamp, read in waiting if stamp <= time]
        if due:
            self._lateness = time - due[0][0]
        return due

    def take_late(self, time: float, width: int, height: int) -> list[tuple[float, Detections]]:
        """Those that have just come, if they are of the image at `time` or a recent one, and no others wait."""
        stamp, read = self._waiting[-1]
        if len(self._waiting) > 1 or not (stamp and time - JUMP < stamp <= time):
            return []
        self._waiting.clear()
        self._lateness = time - stamp
        return [(stamp, read(width, height))]

    def _on_ours(self, message: Any) -> None:
        check_box_count(len(message.detections))
        self._queue("detections", seconds(message.header.stamp), lambda *size: detections_from(message, *size))

    def _on_theirs(self, message: Any) -> None:
        names = self._node.settings.detector.classes
        found, labels = detections_from_vision(message, names)
        self._audits["detections_2d"].add_others(sum(n for name, n in labels.items() if class_of(name, names) is None))
        if labels.keys() - self._labels and len(self._labels) < _MOST_LABELS and self._remarks < _MOST_REMARKS:
            new = Counter({label: count for label, count in labels.items() if label not in self._labels})
            self._labels |= new.keys()
            for remark in class_remarks(new, names):
                self._remarks += 1
                _log.warning("on detections_2d, %s", remark)
        # Some detectors stamp only the single detections.
        stamps = [seconds(each.header.stamp) for each in (message, *message.detections[:1])]
        self._queue("detections_2d", stamps[0] or stamps[-1], lambda *size: self._scaled(found, *size))

    def _scaled(self, found: Detections, width: int, height: int) -> Detections:
        """From the size of the other detector's image, which `vision_msgs` does not tell, to this one."""
        theirs = self._node.settings.detections_2d
        across, down = width / (theirs.width or width), height / (theirs.height or height)
        scale = (across if theirs.width else down, down if theirs.height else across)
        return replace(found, boxes=found.boxes * (scale * 2))

    def _queue(self, topic: str, stamp: float, read: Callable[[int, int], Detections]) -> None:
        def audited(width: int, height: int) -> Detections:
            found = read(width, height)
            self._audits[topic].add(found, (width, height), self._node.settings.tracker.birth_score)
            return found

        self._waiting.append((stamp, audited))
        self._on_arrival(stamp)

    def _miss_vision_messages(self) -> None:
        theirs, ours = map(self._node.resolve_topic_name, ("detections_2d", "detections_3d"))
        if self._node.count_publishers(theirs) or self._node.count_subscribers(ours):
            self._node.complain("vision_msgs", f"{theirs} and {ours} need vision_msgs, which is not installed here")
