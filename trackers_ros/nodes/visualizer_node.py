"""Markers for RViz and the annotated image. Nothing is received or drawn while nobody listens."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rclpy.qos import QoSProfile
from sensor_msgs.msg import Image, LaserScan
from visualization_msgs.msg import MarkerArray

from trackers_ros.drawing.overlay import Painter
from trackers_ros.geometry.camera import Camera
from trackers_ros.io.stamps import seconds
from trackers_ros.messages.geometry import header, stamp_of
from trackers_ros.messages.markers import markers_fields
from trackers_ros.messages.scans import scan_from
from trackers_ros.messages.tracks import scene_from, vehicle_frame
from trackers_ros.msg import CollisionArray, TrackArray
from trackers_ros.nodes.calibration_input import CalibrationInput
from trackers_ros.nodes.image_relay import images_for
from trackers_ros.nodes.images import image_message
from trackers_ros.nodes.managed import RELIABLE, ManagedNode
from trackers_ros.nodes.running import run
from trackers_ros.nodes.transforms import Transforms

_KEPT = 15  # messages that may wait for the others of their stamp


class VisualizerNode(ManagedNode):
    niceness = 10

    def __init__(self, **options: Any) -> None:
        super().__init__("visualizer_node", **options)

    def configure(self) -> None:
        self.advertise(MarkerArray, "markers")
        self.advertise(Image, "image_annotated", QoSProfile(depth=2))

    def activate(self) -> None:
        self._images: deque[Any] = deque(maxlen=_KEPT)
        self._tracks: deque[Any] = deque(maxlen=_KEPT)
        self._collisions: deque[Any] = deque(maxlen=_KEPT)
        self._scans: deque[Any] = deque(maxlen=_KEPT)
        self._ready: tuple[Any, Any] | None = None
        self._painter = Painter()
        self._calibration: CalibrationInput | None = None
        self._wake = self.when_caught_up("tracks", self._draw)
        self._input = images_for(self, self._images.append, every=True, needed=lambda: self.wanted("image_annotated"))
        self._unsubscribe: list[Callable[[], None]] = []
        self._follow_demand()
        self.every(0.1, self._follow_demand)
        self.every(0.25, self._watch)

    def diagnose(self) -> tuple[str, dict[str, str]]:
        drawing = bool(self._unsubscribe)
        return "no tracks come" * (drawing and self.stopped("tracks")), {"drawing": "yes" if drawing else "for nobody"}

    def _follow_demand(self) -> None:
        """Even to receive a message costs time, and an image memory too."""
        if not self.wanted("image_annotated"):
            self._images.clear()
        if not (self.wanted("markers") or self.wanted("image_annotated")):
            while self._unsubscribe:
                self._unsubscribe.pop()()
        elif not self._unsubscribe:
            self._unsubscribe = [
                self.listen(TrackArray, "tracks", self._on_tracks, RELIABLE),
                self.listen(CollisionArray, "collisions", self._on_collisions, RELIABLE),
                self.listen(LaserScan, "camera_scan", self._scans.append, RELIABLE),
            ]

    def _on_tracks(self, tracks: Any) -> None:
        collisions = _with_stamp(self._collisions, tracks)
        if collisions or self.stopped("collisions"):
            self._queue(tracks, collisions)
        else:
            self._tracks.append(tracks)

    def _on_collisions(self, collisions: Any) -> None:
        if tracks := _with_stamp(self._tracks, collisions):
            while self._tracks.popleft() is not tracks:
                pass
            self._queue(tracks, collisions)
        else:
            self._collisions.append(collisions)

    def _queue(self, tracks: Any, collisions: Any) -> None:
        if self._ready:
            self.health.drops["tracks skipped while busy"] += 1
        self._ready = tracks, collisions
        self._wake()

    def _watch(self) -> None:
        if self.stopped("tracks") and self.wanted("markers"):
            heading = header({}, self.settings.base_frame_id)  # to RViz, no stamp means now
            self.send("markers", markers_fields(heading, None, self.settings.vehicle, "no tracks come"))

    def _draw(self) -> None:
        ready, self._ready = self._ready, None
        if not ready or not (self.wanted("markers") or self.wanted("image_annotated")):
            return
        tracks, collisions = ready
        scene = scene_from(tracks, collisions)
        notice = tracks.reason or ("" if collisions or scene.ego.fixed else "no collisions come")
        if self.wanted("markers"):
            heading = header(stamp_of(tracks), vehicle_frame(tracks))
            self.send("markers", markers_fields(heading, scene, self.settings.vehicle, notice))
        if self.wanted("image_annotated") and (image := self._image_of(tracks)):
            pixels, camera = self._input.pixels(image), self._camera_of(tracks, image.header.frame_id)
            scan = _with_stamp(self._scans, tracks)
            scene = replace(scene, camera=camera, scan=scan_from(scan) if scan else None)
            picture = self._painter.paint(pixels, scene, self.settings, notice)
            self.send("image_annotated", image_message(picture, image.header))
        self.done_with(tracks)

    def _camera_of(self, tracks: Any, frame: str) -> Camera | None:
        """The tracker's, where we can know it too. Without one, flat boxes are drawn in place of solids."""
        self._calibration = self._calibration or CalibrationInput(self, Transforms(self), follow_mount=False)
        if not tracks.calibrated or self._calibration.source.startswith("assumed"):
            return None
        return self._calibration.camera(tracks.image_width, tracks.image_height, frame)

    def _image_of(self, tracks: Any) -> Any:
        stamps = [seconds(each.header.stamp) for each in self._images]
        unstamped = len(set(stamps)) < len(stamps)  # then the tracks carry their time of arrival
        return _with_stamp(self._images, tracks) or (self._images[-1] if unstamped else None)


def _with_stamp(messages: deque[Any], other: Any) -> Any:
    return next((each for each in reversed(messages) if each.header.stamp == other.header.stamp), None)


def main() -> int:
    return run(VisualizerNode)
