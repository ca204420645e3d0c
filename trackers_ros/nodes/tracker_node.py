"""Images and boxes in, tracks out: one message for every image, however late the detector is."""

import itertools
import math
import time
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry as OdometryMessage
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from trackers_ros.egomotion.motion import EgoMotion, Odometry
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.pose import Pose
from trackers_ros.io.camera_file import read_camera
from trackers_ros.msg import DetectionArray, TrackArray
from trackers_ros.nodes.images import camera_from, image_from
from trackers_ros.nodes.managed import EVERY, NEWEST, ManagedNode, run
from trackers_ros.nodes.messages import detections_from, ego_message, planar_pose, seconds, track_message
from trackers_ros.pipeline import Frame, Perception, Scene

_JUMP = 2.0  # s between stamps, back or ahead, after which nothing that was known still holds
_CALIBRATION_WAIT = 2.0  # s
_LEAST_CONTRAST = 2.0  # grey levels


class TrackerNode(ManagedNode):
    groups = ("mount", "camera", "vehicle", "tracker", "base_frame", "odom_frame", "input_timeout")

    def __init__(self, **options: Any) -> None:
        super().__init__("tracker_node", **options)
        self._ids = itertools.count()

    def configure(self) -> None:
        file = self.settings.camera.file
        self._calibration = read_camera(file) if file else None
        self._tracks = self.advertise(TrackArray, "tracks")
        self._ego_odometry = self.advertise(OdometryMessage, "ego_odometry")

    def activate(self) -> None:
        self._perception: Perception | None = None
        self._waiting: deque[Any] = deque(maxlen=50)
        self._wheels: deque[Odometry] = deque(maxlen=200)
        self._odometry: Odometry | None = None
        self._their_pose: tuple[float, Pose] | None = None
        self._time = self._started = self._detected = self._moved = -math.inf
        self._image: Any = None
        self._wake = self.when_caught_up("image", self._track)
        if not self.settings.camera.file:
            self.listen(CameraInfo, "camera_info", self._on_camera_info, NEWEST)
        self.listen(OdometryMessage, "odom", self._on_odometry, EVERY)
        self.listen(DetectionArray, "detections", self._waiting.append, EVERY, needed=True)
        self.listen(Image, "image", self._on_image, NEWEST, needed=True)

    def _on_camera_info(self, message: Any) -> None:
        self._calibration = camera_from(message)

    def _on_odometry(self, message: Any) -> None:
        linear, angular = message.twist.twist.linear, message.twist.twist.angular
        self._wheels.append(Odometry(math.copysign(math.hypot(linear.x, linear.y), linear.x), angular.z))
        place = planar_pose(message.pose.pose)
        # Plans in that frame must meet our poses, so theirs replace our own, unless they are left blank.
        shared = message.header.frame_id == self.settings.odom_frame and any(place) and np.isfinite(place).all()
        self._their_pose = (seconds(message.header.stamp), Pose(*place)) if shared else None

    def _on_image(self, message: Any) -> None:
        self._image = message
        self._wake()

    def _track(self) -> None:
        message, self._image = self._image, None
        if message is None:
            return
        image, arrival = image_from(message), time.monotonic()
        stamp = seconds(message.header.stamp)
        if not stamp:
            self.complain("stamp", "the images have no stamps, so their arrival time serves")
            stamp = arrival
        if -_JUMP < stamp - self._time <= 0:
            raise InputError("its stamp is not later than that of the image before")
        perception = self._perception_for(message.width, message.height, stamp)
        due = [each for each in self._waiting if seconds(each.header.stamp) <= stamp]
        ahead = [each for each in self._waiting if stamp < seconds(each.header.stamp) < stamp + _JUMP]
        self._waiting.clear()
        self._waiting.extend(ahead)
        detected = [
            (seconds(each.header.stamp) or stamp, detections_from(each, message.width, message.height)) for each in due
        ]
        self._time, self._perception, folded = stamp, None, perception.detected_at  # None: a failure starts afresh
        scene = perception.update(Frame(stamp, image, odometry=self._take_odometry()), detected)
        self._perception = perception
        if perception.detected_at > folded:
            self._detected = arrival
        if scene.ego.valid:
            self._moved = arrival
        self._publish(scene, message, self._blindness(image, arrival))

    def _perception_for(self, width: int, height: int, stamp: float) -> Perception:
        if self._calibration:
            camera = self._calibration.resized(width, height)
        else:
            field_of_view = self.settings.camera.field_of_view
            camera = Camera.from_field_of_view(width, height, field_of_view)
            if self._perception and time.monotonic() - self._started > _CALIBRATION_WAIT:
                self.complain(
                    "calibration",
                    f"no calibration comes on {self.resolve_topic_name('camera_info')}, so a field of view of "
                    f"{math.degrees(field_of_view):.0f}° is assumed and metres are approximate",
                )
        if self._perception:
            if camera == self._perception.camera and abs(stamp - self._time) < _JUMP:
                return self._perception
            cause = "the camera changed" if camera != self._perception.camera else "the time jumped"
            self.get_logger().info(f"{cause}, so the tracks start afresh")
        self._started, self._detected, self._moved = time.monotonic(), -math.inf, -math.inf
        return Perception(camera, self.settings, self._ids)

    def _take_odometry(self) -> Odometry | None:
        if self._wheels:
            self._odometry = Odometry(*np.mean([(each.speed, each.yaw_rate) for each in self._wheels], axis=0).tolist())
            self._wheels.clear()
            self._odometry_arrival = time.monotonic()
        elif self._odometry and time.monotonic() - self._odometry_arrival > self.settings.input_timeout:
            self.complain("odometry", "the odometry has stopped, so our own motion comes from the images")
            self._odometry = None
        return self._odometry

    def _blindness(self, image: Any, now: float) -> str:
        """Why the tracks cannot be trusted, or nothing."""
        timeout = self.settings.input_timeout
        if now - self._detected > timeout:
            return "no detections come" if self.silence("detections") > timeout else "no detections match an image"
        if image[::16, ::16].std() < _LEAST_CONTRAST:
            return "the image is blank"
        return "our own motion cannot be measured" if now - self._moved > timeout else ""

    def _in_their_frame(self, ego: EgoMotion) -> EgoMotion:
        if self._their_pose:
            stamp, pose = self._their_pose
            delay = ego.time - stamp if abs(ego.time - stamp) < 1 else 0
            self._their_pose = ego.time, pose.driven(ego.forward, ego.left, ego.yaw_rate, delay)
            return replace(ego, pose=self._their_pose[1])
        return ego

    def _publish(self, scene: Scene, image: Any, reason: str) -> None:
        settings, ego = self.settings, ego_message(self._in_their_frame(scene.ego), self.settings)
        self._tracks.publish(
            TrackArray(
                header=Header(stamp=image.header.stamp, frame_id=settings.base_frame),
                valid=not reason,
                reason=reason,
                calibrated=self._calibration is not None,
                image_width=image.width,
                image_height=image.height,
                ego=ego,
                tracks=[track_message(track) for track in scene.tracks],
            )
        )
        header = Header(stamp=image.header.stamp, frame_id=settings.odom_frame)
        self._ego_odometry.publish(
            OdometryMessage(header=header, child_frame_id=settings.base_frame, pose=ego.pose, twist=ego.twist)
        )


def main() -> int:
    return run(TrackerNode)
