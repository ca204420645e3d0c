"""Markers for RViz and the annotated image. Nothing is drawn while nobody listens."""

from collections import deque
from typing import Any

from rclpy.qos import QoSProfile
from sensor_msgs.msg import Image
from visualization_msgs.msg import MarkerArray

from trackers_ros.drawing.overlay import annotate
from trackers_ros.msg import CollisionArray, TrackArray
from trackers_ros.nodes.images import image_from, image_message
from trackers_ros.nodes.managed import NEWEST, RELIABLE, ManagedNode, run
from trackers_ros.nodes.markers import markers
from trackers_ros.nodes.messages import scene_from

_KEPT = 15  # messages that may wait for the others of their stamp


class VisualizerNode(ManagedNode):
    groups = ("visualizer", "vehicle", "input_timeout")

    def __init__(self, **options: Any) -> None:
        super().__init__("visualizer_node", **options)

    def configure(self) -> None:
        self._markers = self.advertise(MarkerArray, "markers")
        self._annotated = self.advertise(Image, "image_annotated", QoSProfile(depth=2))

    def activate(self) -> None:
        self._images: deque[Any] = deque(maxlen=_KEPT)
        self._tracks: deque[Any] = deque(maxlen=_KEPT)
        self._collisions: deque[Any] = deque(maxlen=_KEPT)
        self.listen(Image, "image", self._images.append, NEWEST)
        self.listen(TrackArray, "tracks", self._on_tracks, RELIABLE)
        self.listen(CollisionArray, "collisions", self._on_collisions, RELIABLE)

    def _on_tracks(self, tracks: Any) -> None:
        collisions = _with_stamp(self._collisions, tracks)
        if collisions or self.silence("collisions") > self.settings.input_timeout:
            self._draw(tracks, collisions)
        else:
            self._tracks.append(tracks)

    def _on_collisions(self, collisions: Any) -> None:
        if tracks := _with_stamp(self._tracks, collisions):
            self._tracks.remove(tracks)
            self._draw(tracks, collisions)
        elif not collisions.valid and self.silence("tracks") > self.settings.input_timeout:
            self._markers.publish(markers(collisions.header, None, self.settings.vehicle, collisions.reason))
        else:
            self._collisions.append(collisions)

    def _draw(self, tracks: Any, collisions: Any) -> None:
        wants_markers, wants_image = self._markers.get_subscription_count(), self._annotated.get_subscription_count()
        if not (wants_markers or wants_image):
            return
        scene = scene_from(tracks, collisions)
        notice = tracks.reason or ("" if collisions or scene.ego.fixed else "no collisions come")
        if wants_markers:
            self._markers.publish(markers(tracks.header, scene, self.settings.vehicle, notice))
        if wants_image and (image := _with_stamp(self._images, tracks)):
            picture = annotate(image_from(image), scene, self.settings, notice)
            self._annotated.publish(image_message(picture, image.header))


def _with_stamp(messages: deque[Any], other: Any) -> Any:
    return next((each for each in reversed(messages) if each.header.stamp == other.header.stamp), None)


def main() -> int:
    return run(VisualizerNode)
