"""The camera's intrinsics, from a file or `camera_info`, and its mount, from tf or the parameters."""

import contextlib
import logging
import math
import time
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CameraInfo

from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import merge_mounts
from trackers_ros.io.calibration import assumed_camera, assumption, camera_from_info, is_rectified, warn_of
from trackers_ros.io.camera_file import read_camera
from trackers_ros.io.mounts import described, footprint_frame, mount_from
from trackers_ros.nodes.managed import NEWEST, ManagedNode
from trackers_ros.nodes.transforms import Transforms
from trackers_ros.parameters.settings import MountParameters

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_WAIT = 2.0  # s from the first image, before a missing calibration is complained of
_SETTLED = 5.0  # s for which tf is still followed after it has placed the camera, since its links come one by one

_log = logging.getLogger(__name__)


class CalibrationInput:
    """With `mount_only` it leaves `camera_info` alone."""

    def __init__(
        self, node: ManagedNode, transforms: Transforms, follow_mount: bool = True, mount_only: bool = False
    ) -> None:
        self._follow_mount = follow_mount
        self._node, self._transforms = node, transforms
        self._rectified = is_rectified(node.settings.camera.rectified, node.resolve_topic_name("image"))
        self._calibration: Camera | None = None
        self._file: dict[tuple[int, int], Camera] = {}
        self._tf_mount: MountParameters | None = None
        self._frame, self._first_image, self._linked = "", math.inf, math.inf
        self._latched = mount_only
        self.mount_source = ""
        if not (node.settings.camera.file or mount_only):
            node.listen(CameraInfo, "camera_info", self._on_camera_info, NEWEST)
        node.every(0.25, self._look_around)

    def follow(self, frame: str) -> None:
        """An image of this frame has come, so tf can be asked for its mount."""
        self._first_image = min(self._first_image, time.monotonic())
        if frame != self._frame:
            self._frame, self._linked = frame, math.inf

    def camera(self, width: int, height: int, frame: str) -> Camera:
        """For an image of this size and frame."""
        settings, now = self._node.settings, time.monotonic()
        self.follow(frame)
        if settings.camera.file:
            if (size := (width, height)) not in self._file:
                self._file = {size: read_camera(settings.camera.file, size=size, rectified=self._rectified)}
            return self._file[size]
        if self._calibration:
            return self._calibration.resized(width, height)
        if now - self._first_image > _WAIT:
            state = "no calibration comes" if self._node.silence("camera_info") == math.inf else "no usable one comes"
            self._node.complain(
                "calibration",
                f"the camera is not calibrated: {state} on {self._node.resolve_topic_name('camera_info')}, "
                f"so {assumption(settings.camera.field_of_view)}",
            )
        return assumed_camera(width, height, settings.camera.field_of_view)

    @property
    def mount(self) -> MountParameters:
        given = self._node.settings.mount
        return merge_mounts(self._tf_mount, given) if self._tf_mount and self._node.settings.tf.mount else given

    @property
    def source(self) -> str:
        source = self._node.settings.camera.file or ("camera_info" if self._calibration else "assumed")
        return source + ", rectified" * self._rectified

    def _on_camera_info(self, message: Any) -> None:
        doubts: list[str] = []
        camera = camera_from_info(message, self._rectified, doubts)
        if camera != self._calibration:
            warn_of("camera_info", doubts)
            self._calibration = camera

    def _look_around(self) -> None:
        node = self._node
        if not (self._latched or node.settings.camera.file) and node.silence("camera_info") == math.inf:
            # One that was published once, before we started, reaches only a subscriber that asks for old messages.
            offers = node.get_publishers_info_by_topic(node.resolve_topic_name("camera_info"))
            if any(each.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in offers):
                self._latched = True
                node.listen(CameraInfo, "camera_info", self._on_camera_info, _LATCHED, overridable=False)
        if self._first_image == math.inf or not self._follow_mount:
            return
        if not node.settings.tf.mount:
            self._linked = math.inf
            self._say("the parameters")
        elif time.monotonic() - self._linked > _SETTLED:
            self._transforms.rest()
        else:
            try:
                self._look_up_mount()
            except InputError as error:
                self._tf_mount = None
                self._say(f"the parameters, since {error}")

    def _look_up_mount(self) -> None:
        settings, ground = self._node.settings, None
        if self._frame in ("", settings.base_frame_id):
            raise InputError("the images name no frame of their own")
        camera = self._transforms.pose_in(settings.base_frame_id, self._frame)
        with contextlib.suppress(InputError):
            ground = self._transforms.pose_in(settings.base_frame_id, footprint_frame(settings))
        mount, self._linked = mount_from(camera, ground), min(self._linked, time.monotonic())
        # A joint's jitter must not restart the tracks.
        if not self._tf_mount or abs((mount.height or 0) - (self._tf_mount.height or 0)) > 0.02:
            self._tf_mount = mount
        self._say(f"tf: {described(self._tf_mount)}")

    def _say(self, source: str) -> None:
        if source != self.mount_source:
            self.mount_source, given = source, self._node.settings.mount.height
            _log.info("the mount is from %s", source)
            if given and abs((self.mount.height or given) / given - 1) > 0.05:
                _log.warning("tf's height replaces mount.height, %g m; if tf is wrong, set tf.mount to false", given)
