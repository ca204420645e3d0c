"""tf2, where it is installed."""

from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.time import Time

from trackers_ros.arrays import Array
from trackers_ros.errors import InputError
from trackers_ros.io.mounts import transform_matrix
from trackers_ros.messages.geometry import Fields
from trackers_ros.nodes.managed import ManagedNode
from trackers_ros.nodes.wire import built


def _tf2() -> Any:
    try:
        import tf2_ros
    except ImportError:
        raise InputError("tf2_ros is not installed") from None
    return tf2_ros


class Transforms:
    """It listens only from the first look-up until `rest`, since a busy `/tf` costs Python much time."""

    def __init__(self, node: ManagedNode) -> None:
        self._node = node
        self._listener: Any = None
        self._broadcaster: Any = None
        node.on_leaving(self.rest)

    def pose_in(self, parent: str, child: str) -> Array:
        """The newest pose, as 4×4."""
        if self._listener is None:
            self._listener = _tf2().TransformListener(_tf2().Buffer(), self._node)
        try:
            found = self._listener.buffer.lookup_transform(parent, child.lstrip("/"), Time())
        except _tf2().TransformException:
            raise InputError(f"tf does not link the frame {child!r} to {parent}") from None
        return transform_matrix(found.transform)

    def rest(self) -> None:
        if self._listener:
            self._listener.unregister()
        self._listener = None

    def start_broadcasting(self) -> None:
        try:
            self._broadcaster = _tf2().TransformBroadcaster(self._node)
        except InputError as error:
            raise InputError(f"tf.publish is set, but {error}; install it, or unset that") from None
        self._node.on_leaving(lambda: self._node.destroy_publisher(self._broadcaster.pub_tf))

    def broadcast(self, odometry: Fields) -> None:
        if self._broadcaster:
            placed = odometry["pose"]["pose"]
            link = {key: odometry[key] for key in ("header", "child_frame_id")}
            link["transform"] = {"translation": placed["position"], "rotation": placed["orientation"]}
            self._broadcaster.sendTransform(built(TransformStamped, link))
