"""Images and boxes in, tracks out: one message for every image, however late the detector is."""

import itertools
import logging
import math
import time
from dataclasses import replace
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float32

from trackers_ros.arrays import Image
from trackers_ros.geometry.camera import Camera
from trackers_ros.io.camera_file import check_camera_file
from trackers_ros.io.stamps import Timeline, seconds
from trackers_ros.messages.detections import detections_3d_fields
from trackers_ros.messages.geometry import Fields, header, stamp_at, stamp_of
from trackers_ros.messages.scans import scan_fields
from trackers_ros.messages.tracks import odometry_fields, tracks_fields
from trackers_ros.msg import TrackArray
from trackers_ros.nodes.autoware_output import AutowareOutput
from trackers_ros.nodes.box_wait import BoxWait
from trackers_ros.nodes.calibration_input import CalibrationInput
from trackers_ros.nodes.depth_input import DepthInput
from trackers_ros.nodes.detections_input import DetectionsInput, vision_messages
from trackers_ros.nodes.image_input import ImageInput
from trackers_ros.nodes.image_relay import RelayedImage
from trackers_ros.nodes.managed import ManagedNode
from trackers_ros.nodes.odometry_input import OdometryInput
from trackers_ros.nodes.running import run
from trackers_ros.nodes.transforms import Transforms
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Frame, Perception, Scene
from trackers_ros.schedule import wanted_interval

_log = logging.getLogger(__name__)


class TrackerNode(ManagedNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("tracker_node", **options)
        self._ids = itertools.count()
        self._wall_clock = time.time() - time.monotonic()

    def configure(self) -> None:
        if self.settings.camera.file:
            check_camera_file(self.settings.camera.file)
        self.advertise(TrackArray, "tracks")
        self.advertise(Odometry, "ego_odometry")
        self.advertise(LaserScan, "camera_scan")
        self.advertise(Float32, "detection_interval")
        if vision := vision_messages():
            self.advertise(vision.Detection3DArray, "detections_3d")
        self._autoware = AutowareOutput(self)

    def activate(self) -> None:
        self._autoware.activate()
        self._perception: Perception | None = None
        self._basis: tuple[object, ...] = ()
        self._timeline, self._reason = Timeline(), "no image has been tracked"
        self._detected = self._tracked = -math.inf
        self._transforms = Transforms(self)
        if self.settings.tf.publish:
            self._transforms.start_broadcasting()
        self._calibration, self._wait = CalibrationInput(self, self._transforms), BoxWait(self)
        self._odometry, self._detections = OdometryInput(self), DetectionsInput(self, self._on_detections)
        self._depth, self._images = DepthInput(self), ImageInput(self, self._on_image)

    def retune(self, before: Parameters) -> None:
        if self._perception:
            self._perception.retune(self.settings)

    def diagnose(self) -> tuple[str, dict[str, str]]:
        states = {"calibration": self._calibration.source, "mount": self._calibration.mount_source}
        states["depth"] = self._depth.state
        if perception := self._perception:
            ego, remark = perception.snapshot.ego, perception.input_health.remark
            source = "fixed camera" if ego.fixed else "from odometry" if self._odometry.latest else "from the images"
            states["ego-motion"] = source if ego.valid else f"speed not valid: ± {ego.covariance[0, 0] ** 0.5:.1f} m/s"
            states["image"] = remark or "fine"
            states["mount learned"] = ", ".join(perception.egomotion.calibration.learned()) or "nothing yet"
            states["mount in use"] = f"height {ego.mount.height:.2f} m, pitch {ego.mount.pitch:.4f}"
            if ego.focal_deviation:
                states["focal length"] = f"{perception.egomotion.camera.focal_x:.0f} px ± {ego.focal_deviation:.0%}"
        odometry = perception.egomotion.odometry_check.fault if perception else ""
        stuck = time.monotonic() - self._tracked > self.settings.input_timeout
        detector = self._detections.fault
        return self._images.fault or ("no image can be used" if stuck else self._reason or detector or odometry), states

    def _on_image(self, message: Any) -> None:
        image, now = self._images.pixels(message), time.monotonic()
        if self.relay:
            self.relay.send("image", RelayedImage(message.header, image))
        self._wait.offer(seconds(message.header.stamp), lambda: self._track(message, image, now))

    def _track(self, message: Any, image: Image, now: float) -> None:
        (height, width), timeline = image.shape[:2], self._timeline
        camera = self._calibration.camera(width, height, message.header.frame_id)
        moment = timeline.advance(seconds(message.header.stamp), self._wall_clock + now)
        if moment is None:
            self.health.drops["stale image"] += 1
            self.complain("stale", "dropped an image whose stamp is not later than that of the one before")
            return
        perception = self._perception_for(camera)
        detected = self._detections.take(moment, not timeline.by_arrival, width, height)
        depth = self._depth.take(message, camera)
        self._perception, folded = None, perception.detected_at  # None: a failure starts afresh
        scene = perception.update(Frame(moment, image, odometry=self._odometry.take(), depth=depth), detected)
        if perception.detected_at > folded:
            self._detected = now
        self._reason = self._lack_of_detections(now) or scene.reason
        self._publish(scene, stamp_at(moment) if timeline.by_arrival else stamp_of(message), camera)
        if self.wanted("detection_interval"):
            interval = wanted_interval(replace(scene, reason=self._reason), perception.something_enters())
            self.send("detection_interval", {"data": interval})
        self._perception, self._tracked = perception, time.monotonic()
        self.done_with(message)

    def _on_detections(self, stamp: float) -> None:
        """What can be done while we wait for an image does not delay that image's tracks."""
        self._wait.note_boxes(stamp)
        if not (perception := self._perception) or self._timeline.by_arrival:
            return
        camera, folded = perception.camera, perception.detected_at
        if late := self._detections.take_late(perception.snapshot.ego.time, camera.width, camera.height):
            self._perception = None
            perception.catch_up(late)
            self._perception = perception
            if perception.detected_at > folded:
                self._detected = time.monotonic()

    def _perception_for(self, camera: Camera) -> Perception:
        settings = replace(self.settings, mount=self._calibration.mount)
        basis = (
            camera,
            settings.mount,
            settings.vehicle.rear_axle,
            settings.vehicle.max_speed,
            settings.vehicle.max_acceleration,
            settings.tracker.method,
            settings.tracker.filter,
            settings.tracker.measurers,
        )
        if self._perception:
            if basis == self._basis and not self._timeline.jumped:
                return self._perception
            cause = "the camera changed" if camera != self._basis[0] else "the mount or the method changed"
            _log.info("%s, so the tracks start afresh", "the time jumped" if self._timeline.jumped else cause)
        self._basis, self._detected = basis, -math.inf
        return Perception(camera, settings, self._ids)

    def _lack_of_detections(self, now: float) -> str:
        if fault := self._detections.fault:
            return fault
        return "no detections match an image" if now - self._detected > self.settings.input_timeout else ""

    def _publish(self, scene: Scene, stamp: Fields, camera: Camera) -> None:
        scene = replace(scene, ego=self._odometry.in_their_frame(scene.ego), reason=self._reason)
        if self.relay:
            self.relay.send("tracks", (scene, stamp, self.settings))
        tracks = tracks_fields(scene, stamp, camera, self.settings)
        self._transforms.broadcast(odometry := odometry_fields(tracks))  # first, for those who look the stamp up
        if scene.scan and not self._reason and self.wanted("camera_scan"):  # it has no `valid` to say otherwise
            self.send("camera_scan", scan_fields(scene.scan, header(stamp, self.settings.base_frame_id)))
        self.send("tracks", tracks)
        if self.wanted("ego_odometry"):
            self.send("ego_odometry", odometry)
        if not self._reason and self.wanted(
            "detections_3d"
        ):  # it has no `valid`, so it is silent while the output is not valid
            self.send("detections_3d", detections_3d_fields(tracks))
        self._autoware.publish(scene, stamp, self._odometry.placed)


def main() -> int:
    return run(TrackerNode)
