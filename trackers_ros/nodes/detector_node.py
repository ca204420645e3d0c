"""Images in, boxes out."""

import time
from collections import deque
from dataclasses import replace
from typing import Any

from trackers_ros.arrays import Image
from trackers_ros.detection.kinds import FrameDetector, open_detector
from trackers_ros.detection.models import load_detector, model_file
from trackers_ros.detection.watched import WatchedDetector
from trackers_ros.geometry.mount import merge_mounts, starting_mount
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.io.camera_file import check_camera_file
from trackers_ros.io.site_file import read_site
from trackers_ros.io.stamps import Timeline, seconds
from trackers_ros.messages.detections import detections_2d_fields, detections_fields
from trackers_ros.msg import DetectionArray
from trackers_ros.nodes.calibration_input import CalibrationInput
from trackers_ros.nodes.detections_input import vision_messages
from trackers_ros.nodes.doubts import watch
from trackers_ros.nodes.image_relay import images_for
from trackers_ros.nodes.managed import ManagedNode
from trackers_ros.nodes.pace import Demand, Pace
from trackers_ros.nodes.running import run
from trackers_ros.nodes.transforms import Transforms
from trackers_ros.parameters import Parameters
from trackers_ros.tracking.upright import hangs, turned_detector

_NEARLY = 0.7  # of `input_timeout`; from here on, the usual jitter makes the output invalid now and then


class DetectorNode(ManagedNode):
    niceness = 5

    def __init__(self, **options: Any) -> None:
        super().__init__("detector_node", **options)

    def configure(self) -> None:
        self._loaded, self._network = self.settings.detector, None
        if self._loaded.kind == "onnx":
            self._loaded = replace(self._loaded, model=str(model_file(self._loaded)))  # so that it is fetched once
            self._network = self._load()
        self._site = read_site(self.settings.traffic.site) if self.settings.traffic.site else None
        if self.settings.camera.file:
            check_camera_file(self.settings.camera.file)
        self.advertise(DetectionArray, "detections")
        if vision := vision_messages():
            self.advertise(vision.Detection2DArray, "detector_boxes")

    def activate(self) -> None:
        self._failed, self._pace, self._demand = False, Pace(), Demand(self)
        self._took = deque([0.0], maxlen=2)  # a single slow image may only be the first, or a busy moment's
        self.retune(self.settings)
        self._timeline, self._basis = Timeline(), tuple[object, ...]()
        # Only a fixed camera's detector looks at the road's geometry. Any other needs to know which way is up.
        self._calibrated = bool(self.settings.mount.fixed or self.settings.camera.file or not self._network)
        self._calibration = CalibrationInput(self, Transforms(self), mount_only=not self._calibrated)
        self._images = images_for(self, self._on_image, slow=True)
        watch(self, "boxes", lambda: self._network.finding() if self._network else "")

    def retune(self, before: Parameters) -> None:
        # A higher score only drops more boxes.
        if self._network and self.settings.detector.min_score < self._loaded.min_score:
            self._loaded = replace(self._loaded, min_score=self.settings.detector.min_score)
            self._network = self._load()

    def diagnose(self) -> tuple[str, dict[str, str]]:
        fault = self._images.fault or ("the last image could not be used" if self._failed else self._slowness())
        return fault, {"time for an image (ms)": f"{1000 * self._took[-1]:.0f}"}

    def _load(self) -> WatchedDetector:
        return WatchedDetector(load_detector(self._loaded), self.settings.tracker.birth_score)

    def _slowness(self, share: float = 1.0) -> str:
        """Empty unless images take more than this share of `input_timeout`."""
        took, timeout = min(self._took), self.settings.input_timeout
        return (took > share * timeout) * (
            f"the detector is too slow: an image takes {took:.2f} s, and input_timeout is {timeout:g} s"
        )

    def _on_image(self, message: Any) -> None:
        # The other kinds compare each image with the one before.
        if self._network and not self._pace.admits(message, self._demand.rate):
            return
        start, self._failed, settings = time.monotonic(), True, self.settings.detector
        image = self._images.pixels(message)
        moment = self._timeline.advance(seconds(message.header.stamp), start)
        found = self._detector_for(image, message.header.frame_id)(
            self._timeline.time if moment is None else moment, image
        )
        found = found[found.scores >= settings.min_score]
        self.send("detections", detections_fields(found, image, settings.kind) | {"header": message.header})
        if self.wanted("detector_boxes"):
            self.send("detector_boxes", detections_2d_fields(found, message.header))
        self._failed = False
        self._took.append(time.monotonic() - start)
        if slowness := self._slowness(_NEARLY):
            self.complain(
                "slow", f"{slowness}; use a faster model, lower detector.input_pixels, or raise input_timeout"
            )
        self.done_with(message)

    def _detector_for(self, image: Image, frame: str) -> FrameDetector:
        self._calibration.follow(frame)
        camera = self._calibration.camera(image.shape[1], image.shape[0], frame) if self._calibrated else None
        mount = merge_mounts(self._calibration.mount, camera.mount) if camera else self._calibration.mount
        basis = camera, mount, self.settings.detector, self._network
        if basis != self._basis or (self._timeline.jumped and not self._network):
            view = RoadView(camera, starting_mount(mount)) if camera and mount.fixed else None
            site = self._site.placed(view) if self._site and view and not self._network else None
            network = turned_detector(self._network) if self._network and hangs(mount.roll) else self._network
            self._detector, self._basis = open_detector(self.settings.detector, view, site, network), basis
        return self._detector


def main() -> int:
    return run(DetectorNode)
