"""Plays a video, a folder of frames or the rendered drive as a camera would."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from trackers_ros.geometry.camera import Camera
from trackers_ros.io.camera_file import read_camera
from trackers_ros.io.frames import read_frames
from trackers_ros.msg import DetectionArray
from trackers_ros.nodes.images import camera_message, image_message
from trackers_ros.nodes.managed import ManagedNode, run
from trackers_ros.nodes.messages import detections_message
from trackers_ros.pipeline import Frame
from trackers_ros.simulation.drive import rendered_frames
from trackers_ros.simulation.world import braking_lead

_TICK = 0.005  # s
_SETTLING = 1.0  # s after the first subscriber, for the others to be discovered too
_LONGEST_WAIT = 0.5  # s
_PAUSE = 2.5  # s between rounds: a jump in time, at which the tracker starts afresh

_log = logging.getLogger(__name__)


class PlayerNode(ManagedNode):
    groups = ("player", "camera")

    def __init__(self, **options: Any) -> None:
        super().__init__("player_node", **options)
        self.finished = threading.Event()
        # Whether the frame of a stamp has been dealt with. The demo sets it, to slow down for a busy machine.
        self.is_done: Callable[[Any], bool] = lambda stamp: True

    def configure(self) -> None:
        player, file = self.settings.player, self.settings.camera.file
        self._frames: Iterable[Frame]
        self._camera: Camera | None
        if player.input:
            self._frames = recording = read_frames(player.input, player.fps)
            self._camera = read_camera(file).resized(recording.width, recording.height) if file else None
        else:
            _log.info("rendering the drive")
            world = braking_lead()
            self._frames, self._camera = list(rendered_frames(world)), world.camera
        self._image = self.advertise(Image, "image", QoSProfile(depth=2))
        self._camera_info = self.advertise(CameraInfo, "camera_info")
        self._detections = None
        if player.scene_boxes and not player.input:
            _log.info("no network runs: the boxes are the scene's own, with noise; all else is computed")
            self._detections = self.advertise(DetectionArray, "detections")

    def activate(self) -> None:
        self.finished.clear()
        self._sent: tuple[Any, float] | None = None
        self._rewind(None)
        self.every(_TICK, self._tick)

    def _rewind(self, delay: float | None) -> None:
        """Begin after `delay` seconds, or, with None, when somebody listens."""
        self._playing = iter(self._frames)
        self._next = next(self._playing, None)
        self._start: float | None = None if delay is None else time.monotonic() + delay
        self._first_stamp = self.get_clock().now() + Duration(seconds=delay or 0)

    def _tick(self) -> None:
        if self._start is None:
            if self._image.get_subscription_count():
                self._rewind(_SETTLING)
        elif self._next is None:
            if self.settings.player.loop:
                self._rewind(_PAUSE)
            else:
                self.finished.set()
        elif self._sent and not self.is_done(self._sent[0]) and time.monotonic() < self._sent[1] + _LONGEST_WAIT:
            self._start = max(self._start, time.monotonic() - self._next.time)
        elif time.monotonic() >= self._start + self._next.time:
            self._publish(self._next)
            self._next = next(self._playing, None)

    def _publish(self, frame: Frame) -> None:
        if frame.image is None:
            return
        header = Header(stamp=(self._first_stamp + Duration(seconds=frame.time)).to_msg(), frame_id="camera")
        # Like a driver without a calibration, which publishes zeros.
        self._camera_info.publish(camera_message(self._camera, header) if self._camera else CameraInfo(header=header))
        image = image_message(frame.image, header)
        if self._detections and frame.detections is not None:
            self._detections.publish(detections_message(frame.detections, image, "scene"))
        self._image.publish(image)
        self._sent = header.stamp, time.monotonic()


def main() -> int:
    return run(PlayerNode)
