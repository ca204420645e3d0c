"""The camera's images, raw, compressed or as video, of which the newest wins."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from trackers_ros.arrays import Image
from trackers_ros.io.levels import Levels
from trackers_ros.io.stamps import seconds
from trackers_ros.io.video_packets import PacketDecoder, header_of, is_video
from trackers_ros.nodes.image_losses import BUSY, PROFILE_ADVICE, ImageLosses
from trackers_ros.nodes.image_source import RAW, TYPES, Source, choose_source
from trackers_ros.nodes.images import image_from
from trackers_ros.nodes.managed import ManagedNode

_FEW = 3  # images that may wait, so that we can tell those that we skip from those that were lost on the way
_PACKETS = 50  # of a video, where none may be skipped


class ImageInput:
    """Gives `callback` the newest image's message whenever the node has caught up; or, with `every`, each at once.

    It subscribes only while images are `needed`. A `slow` node leaves the raw images that it will skip with DDS,
    since taking one costs two copies.
    """

    def __init__(
        self,
        node: ManagedNode,
        callback: Callable[[Any], None],
        every: bool = False,
        needed: Callable[[], bool] = lambda: True,
        slow: bool = False,
    ) -> None:
        self._node, self._callback, self._needed, self._slow = node, callback, needed, slow
        self._wake = self._deliver if every else node.when_caught_up("image", self._deliver)
        self.topic = node.resolve_topic_name("image")
        self._source: Source | None = None
        self._depth = 0
        self._leave: Callable[[], None] | None = None
        self._decoder: PacketDecoder | None = None
        self._waiting: Any = None
        self._busy, self._levels = 0.0, Levels()
        self._subscribe()
        node.every(0.25, self._subscribe)
        kinds = (name.rpartition("/")[2] for name in TYPES)
        node.expect("image", *kinds, needed=needed, advice=f"or every image is lost. {PROFILE_ADVICE}")

    @property
    def fault(self) -> str:
        return "no images come" if self._node.stopped("image") else ""

    def pixels(self, message: Any) -> Image:
        """Of a message that the callback was given."""
        return image_from(message, self._levels)

    def _subscribe(self) -> None:
        """To one topic at a time, since a driver compresses only while somebody listens."""
        before, source = self._source, choose_source(self._node, self.topic, self._source) if self._needed() else None
        retyped = before and source and before.topic == source.topic and before.type_name != source.type_name
        if retyped or not (before and source and before.topic == source.topic):
            self._decoder = None
        self._source, depth = source, self._depth_for(source)
        if self._leave and (source, depth) != (before, self._depth):
            self._leave()
            self._leave = None
        if source and not self._leave and not retyped:  # DDS frees the old type a turn later
            self._listen(source, depth)

    def _depth_for(self, source: Source | None) -> int:
        if self._decoder:
            return _PACKETS
        return 1 if self._slow and source and source.type_name == RAW else _FEW

    def _listen(self, source: Source, depth: int) -> None:
        if (kind := source.kind) is None:
            package = source.type_name.partition("/")[0]
            self._node.complain("image type", f"{source.topic} needs the package {package}; install it", grave=True)
            return
        reliability = ReliabilityPolicy.RELIABLE if source.reliable else ReliabilityPolicy.BEST_EFFORT
        self._depth, self._losses = depth, ImageLosses(self._node, source.topic, depth)
        self._leave = self._node.listen(
            kind,
            "image" if source.topic == self.topic else source.topic,  # or it would be remapped a second time
            self._on_message,
            QoSProfile(depth=depth, reliability=reliability),
            "image",
            overridable=False,
            lost=self._losses.note_report,
        )

    def _on_message(self, message: Any) -> None:
        stamp = seconds((header := header_of(message)).stamp)
        if stamp:
            self._node.health.note_arrival(self._node.get_clock().now().nanoseconds * 1e-9 - stamp)
        if not is_video(message):
            self._losses.note_stamp(stamp, self._busy)
            self._offer(message)
            return
        self._decoder = self._decoder or PacketDecoder()
        for image in self._decoder.decode(message, Header(stamp=header.stamp, frame_id=header.frame_id)):
            self._offer(image)

    def _offer(self, image: Any) -> None:
        if self._waiting is not None:
            self._node.health.drops[BUSY] += 1
        self._waiting, self._busy = image, 0.0
        self._wake()

    def _deliver(self) -> None:
        message, self._waiting, start = self._waiting, None, time.monotonic()
        if message is not None:
            try:
                self._callback(message)
            finally:
                self._busy = time.monotonic() - start
                self._node.excuse("image", self._busy)
