"""Which topic carries the camera's images, in which type, and how reliably."""

import importlib
from dataclasses import dataclass

from rclpy.qos import ReliabilityPolicy

from trackers_ros.io.video_packets import VIDEO_TYPES
from trackers_ros.nodes.managed import ManagedNode

RAW, COMPRESSED = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
TYPES = (RAW, COMPRESSED, *VIDEO_TYPES)
_TRANSPORTS = ("compressed", "ffmpeg", "foxglove")  # image_transport's topics beside the raw one, the preferred first


@dataclass(frozen=True)
class Source:
    """`topic` is a full name. It is `reliable` if all its publishers offer that, or some would go unheard."""

    topic: str
    type_name: str
    reliable: bool

    @property
    def kind(self) -> type | None:
        """The message's class, or None where its package is not installed."""
        module, _, name = self.type_name.rpartition("/")
        try:
            return getattr(importlib.import_module(module.replace("/", ".")), name)
        except (ImportError, AttributeError):
            return None


def choose_source(node: ManagedNode, topic: str, in_use: Source | None) -> Source:
    """For the images that are asked for on `topic`. In `auto`, a source `in_use` stays while it delivers."""
    transport, beside = node.settings.image_transport, [f"{topic}/{name}" for name in _TRANSPORTS]
    if transport == "auto" and in_use and node.silence("image") < 1:
        return offered(node, in_use.topic) or in_use
    own = offered(node, topic)
    if topic.endswith("/compressed"):
        return own or Source(topic, COMPRESSED, False)
    if own and (transport != "compressed" or own.type_name != RAW):
        return own
    if transport != "raw" and (other := next(filter(None, (offered(node, name) for name in beside)), None)):
        return other
    return Source(beside[0], COMPRESSED, False) if transport == "compressed" else Source(topic, RAW, False)


def offered(node: ManagedNode, topic: str) -> Source | None:
    publishers = node.get_publishers_info_by_topic(topic)
    for name in TYPES:
        if offers := {each.qos_profile.reliability for each in publishers if each.topic_type == name}:
            return Source(topic, name, offers == {ReliabilityPolicy.RELIABLE})
    return None
