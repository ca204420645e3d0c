"""Plays a video, a folder of frames, a bag or the rendered drive as a camera would; or is a live camera's driver."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from rclpy.time import Time
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from trackers_ros.addresses import is_live
from trackers_ros.geometry.camera import Camera
from trackers_ros.io.bags import Bag
from trackers_ros.io.camera_file import check_camera_file
from trackers_ros.io.recordings import open_recording
from trackers_ros.messages.detections import detections_fields
from trackers_ros.msg import DetectionArray
from trackers_ros.nodes.images import camera_message, image_message
from trackers_ros.nodes.live_camera import LiveCamera
from trackers_ros.nodes.managed import ManagedNode
from trackers_ros.nodes.running import run
from trackers_ros.pipeline import Frame
from trackers_ros.simulation.drive import rendered_frames
from trackers_ros.simulation.roadside import roadside_frames, traffic
from trackers_ros.simulation.world import braking_lead

_TICK = 0.005  # s
_SETTLING = 1.0  # s after the first subscriber, for the others to be discovered too
_PAUSE = 2.5  # s between rounds: a jump in time, at which the tracker starts afresh

_log = logging.getLogger(__name__)


class PlayerNode(ManagedNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("player_node", **options)
        self.finished = threading.Event()
        # Whether a stamp's frame, sent so many seconds ago, has been dealt with. The demo sets it, to slow us down.
        self.is_done: Callable[[Any, float], bool] = lambda stamp, waited: True

    def configure(self) -> None:
        player = self.settings.player
        self._frames: Iterable[Frame] = ()
        self._camera: Camera | None = None
        if is_live(player.input):
            if self.settings.camera.file:
                check_camera_file(self.settings.camera.file)
        elif player.input:
            self._frames, self._camera = open_recording(self.settings)
        else:
            _log.info("rendering the %s", player.scene)
            world = braking_lead() if player.scene == "drive" else replace(traffic(20), duration=18)
            frames = (
                rendered_frames(world) if player.scene == "drive" else roadside_frames(world, boxes=player.scene_boxes)
            )
            self._frames, self._camera = list(frames), world.camera
        self.advertise(Image, "image", QoSProfile(depth=2))
        self.advertise(CameraInfo, "camera_info")
        if isinstance(self._frames, Bag) and self._frames.odometry_topic:
            self.advertise(Odometry, "odom")
        if player.scene_boxes and not player.input:
            self.advertise(DetectionArray, "detections")

    def activate(self) -> None:
        self.finished.clear()
        self._sent: tuple[Any, float] | None = None
        self._own_boxes = False
        self._live = LiveCamera(self) if is_live(self.settings.player.input) else None
        self._rewind(None)
        self.every(_TICK, self._relay if self._live else self._tick)

    def diagnose(self) -> tuple[str, dict[str, str]]:
        return self._live.fault if self._live else "", {}

    def _relay(self) -> None:
        if self._live and (taken := self._live.take()):
            stamp, image, self._camera = taken
            self._publish(Frame(0.0, image), stamp)

    def _rewind(self, delay: float | None) -> None:
        """Begin after `delay` seconds, or, with None, when somebody listens."""
        self._playing = iter(self._frames)
        self._next = next(self._playing, None)
        self._start: float | None = None if delay is None else time.monotonic() + delay
        self._first_stamp = self.get_clock().now() + Duration(seconds=delay or 0)

    def _tick(self) -> None:
        if self._start is None:
            if self.wanted("image"):
                self._rewind(_SETTLING)
        elif self._next is None:
            if self.settings.player.loop:
                self._rewind(_PAUSE)
            else:
                self.finished.set()
        elif self._sent and not self.is_done(self._sent[0], time.monotonic() - self._sent[1]):
            self._start = max(self._start, time.monotonic() - self._next.time)
        elif time.monotonic() >= self._start + self._next.time:
            self._publish(self._next, self._first_stamp + Duration(seconds=self._next.time))
            self._next = next(self._playing, None)

    def _publish(self, frame: Frame, stamp: Time) -> None:
        if frame.image is None:
            return
        header = Header(stamp=stamp.to_msg(), frame_id=self.settings.frame_prefix + "camera")
        # Like a driver without a calibration, which publishes zeros.
        self.send("camera_info", camera_message(self._camera, header) if self._camera else CameraInfo(header=header))
        if frame.odometry:
            twist = {"linear": {"x": frame.odometry.speed}, "angular": {"z": frame.odometry.yaw_rate}}
            self.send("odom", {"header": {"stamp": header.stamp}, "twist": {"twist": twist}})
        if self.settings.player.scene_boxes and frame.detections is not None and self._stands_in():
            boxes = detections_fields(frame.detections, frame.image, "scene")
            self.send("detections", boxes | {"header": header})
        self.send("image", image_message(frame.image, header))
        self._sent = header.stamp, time.monotonic()

    def _stands_in(self) -> bool:
        """For a detector, of which there is none, or none that has its model yet."""
        before, self._own_boxes = self._own_boxes, self.count_publishers(self.resolve_topic_name("detections")) <= 1
        if self._own_boxes and not before:
            _log.info("no network runs: the boxes are the scene's own, with noise; all else is computed")
        elif before and not self._own_boxes:
            _log.info("a detector runs now, and the boxes are its own")
        return self._own_boxes


def main() -> int:
    return run(PlayerNode)
