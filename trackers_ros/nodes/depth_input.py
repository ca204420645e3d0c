"""The camera's depth images, if it has any."""

from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo

from trackers_ros.arrays import Array
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.io.calibration import camera_from_info, camera_info_beside, is_rectified
from trackers_ros.io.depth import nearest_in_time, registered
from trackers_ros.nodes.image_source import Source, offered
from trackers_ros.nodes.managed import NEWEST, ManagedNode
from trackers_ros.nodes.transforms import Transforms

_KEPT = 4  # messages, among which an image's own is looked for


class DepthInput:
    """It subscribes once there is a publisher. `state` tells the diagnostics what became of the last image's depth."""

    def __init__(self, node: ManagedNode) -> None:
        self._node, self._topic, self._transforms = node, node.resolve_topic_name("depth"), Transforms(node)
        self._messages: deque[Any] = deque(maxlen=_KEPT)
        self._infos: deque[Any] | None = None
        self._source: Source | None = None
        self._leave: Callable[[], None] | None = None
        self._pose: tuple[tuple[str, str], Array] | None = None
        self.state = "none"
        self._subscribe()
        node.every(0.5, self._subscribe)

    def take(self, image: Any, camera: Camera) -> Array | None:
        """For the message of an image. Without one, the camera alone carries on."""
        node, frame = self._node, image.header.frame_id.lstrip("/")
        if not (message := nearest_in_time(self._messages, image)):
            if self._messages or node.settings.obstacles.source == "depth":
                cause = "no depth comes" if node.stopped("depth") else "no depth has a stamp near the image's"
                node.complain("depth", f"{cause} on {self._topic}, so the camera alone carries on")
                self.state = cause
            return None
        try:
            depth = registered(message, frame, camera, lambda theirs: self._locate(theirs, frame))
        except InputError as error:
            node.complain("depth", f"the depth on {self._topic} is not used: {error}", grave=True)
            self.state = "refused"
            return None
        self.state = "in use"
        return depth

    def _subscribe(self) -> None:
        source = offered(self._node, self._topic) if self._node.settings.obstacles.source in ("auto", "depth") else None
        if self._leave and source != self._source:
            self._leave()
            self._leave = None
        elif source and source.kind and not self._leave:  # a turn after leaving, when DDS has freed the old type
            reliability = ReliabilityPolicy.RELIABLE if source.reliable else ReliabilityPolicy.BEST_EFFORT
            qos = QoSProfile(depth=2, reliability=reliability)
            self._leave = self._node.listen(source.kind, "depth", self._messages.append, qos, overridable=False)
        self._source = source

    def _locate(self, theirs: str, ours: str) -> tuple[Camera, Array]:
        beside = camera_info_beside(self._topic)
        if self._infos is None:
            self._infos = deque(maxlen=1)
            self._node.listen(CameraInfo, beside, self._infos.append, NEWEST, "depth's camera_info", overridable=False)
        if not self._pose or self._pose[0] != (theirs, ours):
            self._pose = (theirs, ours), self._transforms.pose_in(ours, theirs)
            self._transforms.rest()
        rectified = is_rectified(None, self._topic)
        infos = (each for each in self._infos if each.header.frame_id.lstrip("/") == theirs)
        if not (camera := next((camera_from_info(each, rectified, []) for each in infos), None)):
            raise InputError(f"no calibration of that frame comes on {beside}")
        return camera, self._pose[1]
