"""A live camera's frames for `player_node`, with their stamps and their calibration."""

import logging
import time

from rclpy.duration import Duration
from rclpy.time import Time

from trackers_ros.arrays import Image
from trackers_ros.geometry.camera import Camera
from trackers_ros.io.camera_file import read_camera
from trackers_ros.io.live_stream import LiveStream
from trackers_ros.nodes.managed import ManagedNode

_log = logging.getLogger(__name__)


class LiveCamera:
    """It waits for a camera that is not there yet, since a vehicle's parts start in any order."""

    def __init__(self, node: ManagedNode) -> None:
        self._node, self._stream = node, LiveStream(node.settings.player.input, node.settings.player.fps)
        node.on_leaving(self._stream.close)
        self._camera: Camera | None = None
        self._taken, self._missed = time.monotonic(), False
        node.every(0.25, self._watch)

    @property
    def fault(self) -> str:
        silent = time.monotonic() - self._taken > self._node.settings.input_timeout
        return self._stream.trouble or f"no frames come from {self._stream.name}" * silent

    def take(self) -> tuple[Time, Image, Camera | None] | None:
        """The newest frame, if there is a new one."""
        if not (taken := self._stream.take()):
            return None
        (moment, image), settings = taken, self._node.settings.camera
        self._taken, size = time.monotonic(), (image.shape[1], image.shape[0])
        if settings.file and not (self._camera and (self._camera.width, self._camera.height) == size):
            self._camera = read_camera(settings.file, size=size, rectified=bool(settings.rectified))
        now = self._node.get_clock().now()
        age = min(round((time.monotonic() - moment) * 1e9), now.nanoseconds)  # simulated time may stand at 0
        return now - Duration(nanoseconds=age), image, self._camera

    def _watch(self) -> None:
        if self._stream.skipped:
            self._node.health.drops["frame skipped while busy"] = self._stream.skipped
        if trouble := self._stream.trouble:
            self._node.complain("camera", f"{trouble}; connecting again", grave=True)
        elif self._missed:
            _log.info("frames come from %s again", self._stream.name)
        self._missed = bool(trouble)
