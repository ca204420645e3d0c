"""The camera's images, raw or compressed, and a count of those that never came or had to be skipped."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CompressedImage, Image

from trackers_ros.io.stamps import JUMP, seconds
from trackers_ros.nodes.managed import NEWEST, ManagedNode
from trackers_ros.nodes.node_parameters import has_qos_override

# A few may wait, so that we can tell those that we skip from those that were lost on the way.
_QOS = QoSProfile(depth=3, reliability=ReliabilityPolicy.BEST_EFFORT)
_REPAIRED = QoSProfile(depth=_QOS.depth)
_BUSY, _LOST = "image skipped while busy", "image lost on the way"
_JUDGED, _TOO_MANY = 40, 4  # steps between stamps, and the lost images among them


class ImageInput:
    """Gives `callback` the newest image whenever the node has caught up; or, with `every`, each at once.

    It subscribes only while images are `needed`. A `slow` node leaves the raw images that it will skip with DDS,
    since taking one costs two copies; it then cannot tell them from lost ones.
    """

    def __init__(
        self,
        node: ManagedNode,
        callback: Callable[[Any], None],
        every: bool = False,
        needed: Callable[[], bool] = lambda: True,
        slow: bool = False,
    ) -> None:
        self._node, self._callback, self._needed = node, callback, needed
        self._raw = NEWEST if slow else _QOS
        self._wake = self._deliver if every else node.when_caught_up("image", self._deliver)
        self.topic = node.resolve_topic_name("image")
        self._source: tuple[type, str, QoSProfile] | None = None
        self._leave: Callable[[], None] = lambda: None
        self._waiting: Any = None
        self._stamp = self._busy = 0.0
        self._steps: deque[float] = deque(maxlen=_JUDGED)
        self._losses: deque[int] = deque(maxlen=_JUDGED)
        self._subscribe()
        node.every(0.25, self._subscribe)
        node.expect("image", "Image", "CompressedImage", needed=needed)

    @property
    def fault(self) -> str:
        return "no images come" if self._node.stopped("image") else ""

    def _subscribe(self) -> None:
        """Never to both, since a driver compresses only while somebody listens."""
        source = self._choice() if self._needed() else None
        if source != self._source:
            self._leave()
            self._leave, self._source, self._stamp = lambda: None, source, 0.0
            if source:
                kind, topic, qos = source
                # An overridable QoS is kept in parameters, and would outlive a change of publisher.
                self._leave = self._node.listen(
                    kind, topic, self._on_image, qos, "image", overridable=qos is not _REPAIRED
                )

    def _choice(self) -> tuple[type, str, QoSProfile]:
        node, transport = self._node, self._node.settings.image_transport
        if transport == "auto" and self._source and node.silence("image") < 1:
            return self._source
        kinds = {each.topic_type.rpartition("/")[2] for each in node.get_publishers_info_by_topic(self.topic)}
        if self.topic.endswith("/compressed") or kinds == {"CompressedImage"}:
            return self._compressed(self.topic)
        beside = self.topic + "/compressed"
        if transport == "compressed" or (transport == "auto" and not kinds and node.count_publishers(beside)):
            return self._compressed(beside)
        return Image, "image", self._raw

    def _compressed(self, topic: str) -> tuple[type, str, QoSProfile]:
        """Such images may cross a network, so lost packets are asked for again where the publisher offers that."""
        offers = {each.qos_profile.reliability for each in self._node.get_publishers_info_by_topic(topic)}
        repaired = offers == {ReliabilityPolicy.RELIABLE} and not has_qos_override(self._node, topic)
        return CompressedImage, topic, _REPAIRED if repaired else _QOS

    def _on_image(self, message: Any) -> None:
        if stamp := seconds(message.header.stamp):
            self._node.health.note_arrival(self._node.get_clock().now().nanoseconds * 1e-9 - stamp)
        self._count_gap(stamp)
        if self._waiting is not None:
            self._node.health.drops[_BUSY] += 1
        self._waiting = message
        self._wake()

    def _deliver(self) -> None:
        message, self._waiting, start = self._waiting, None, time.monotonic()
        if message is not None:
            self._callback(message)
            self._busy = time.monotonic() - start

    def _count_gap(self, stamp: float) -> None:
        step, busy, self._busy = stamp - self._stamp, self._busy, 0.0
        if not -0.5 < step <= 0:  # one that is out of order opens no new gap
            self._stamp = stamp
        if not 1e-3 < step < JUMP:
            return
        self._steps.append(step)
        period = sorted(self._steps)[len(self._steps) // 5]
        missing = max(int(step / period + 0.25) - 1, 0)
        overflowed = self._raw is NEWEST or busy > (_QOS.depth - 1) * period
        if missing:
            self._node.health.drops[_BUSY if overflowed else _LOST] += missing
        self._losses.append(0 if overflowed else min(missing, 2))
        if missing and not overflowed and sum(self._losses) >= _TOO_MANY:
            self._node.complain(
                "lost images",
                f"the stamps on {self.topic} have gaps: {self._node.health.drops[_LOST]} images never came. "
                "DDS loses large images unless the camera's driver has the DDS profile config/fastdds.xml too",
            )
