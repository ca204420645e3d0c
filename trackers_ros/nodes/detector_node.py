"""Images in, boxes out."""

import time
from dataclasses import replace
from typing import Any

from trackers_ros.arrays import Image
from trackers_ros.detection.kinds import FrameDetector, open_detector
from trackers_ros.detection.models import load_detector
from trackers_ros.geometry.mount import merge_mounts, starting_mount
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.io.camera_file import check_camera_file
from trackers_ros.io.site_file import read_site
from trackers_ros.io.stamps import Timeline, seconds
from trackers_ros.messages.detections import detections_fields
from trackers_ros.msg import DetectionArray
from trackers_ros.nodes.calibration_input import CalibrationInput
from trackers_ros.nodes.image_input import ImageInput
from trackers_ros.nodes.images import image_from
from trackers_ros.nodes.managed import ManagedNode
from trackers_ros.nodes.pace import Pace
from trackers_ros.nodes.running import run
from trackers_ros.nodes.transforms import Transforms
from trackers_ros.parameters import Parameters


class DetectorNode(ManagedNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("detector_node", **options)

    def configure(self) -> None:
        self._loaded = self.settings.detector
        self._network = load_detector(self._loaded) if self._loaded.kind == "onnx" else None
        self._site = read_site(self.settings.traffic.site) if self.settings.traffic.site else None
        if self.settings.camera.file:
            check_camera_file(self.settings.camera.file)
        self.advertise(DetectionArray, "detections")

    def activate(self) -> None:
        self._took, self._failed, self._pace = 0.0, False, Pace()
        self.retune(self.settings)
        self._timeline, self._basis = Timeline(), tuple[object, ...]()
        # Only a fixed camera's detector looks at the road's geometry.
        fixed = self.settings.mount.fixed or self.settings.camera.file or not self._network
        self._calibration = CalibrationInput(self, Transforms(self)) if fixed else None
        self._images = ImageInput(self, self._on_image, slow=True)

    def retune(self, before: Parameters) -> None:
        # A higher score only drops more boxes.
        if self._network and self.settings.detector.min_score < self._loaded.min_score:
            self._loaded = replace(self._loaded, min_score=self.settings.detector.min_score)
            self._network = load_detector(self._loaded)

    def diagnose(self) -> tuple[str, dict[str, str]]:
        fault = self._images.fault or ("the last image could not be used" if self._failed else "")
        return fault, {"time for an image (ms)": f"{1000 * self._took:.0f}"}

    def _on_image(self, message: Any) -> None:
        # The other kinds compare each image with the one before.
        if self._network and not self._pace.admits(message, self.settings.detection_rate):
            return
        start, self._failed, settings = time.monotonic(), True, self.settings.detector
        image = image_from(message)
        moment = self._timeline.advance(seconds(message.header.stamp), start)
        found = self._detector_for(image, message.header.frame_id)(
            self._timeline.time if moment is None else moment, image
        )
        fields = detections_fields(found[found.scores >= settings.min_score], image, settings.kind)
        self.send("detections", fields | {"header": message.header})
        self._took, self._failed = time.monotonic() - start, False
        self.done_with(message)

    def _detector_for(self, image: Image, frame: str) -> FrameDetector:
        camera = self._calibration.camera(image.shape[1], image.shape[0], frame) if self._calibration else None
        mount = merge_mounts(self._calibration.mount, camera.mount) if self._calibration and camera else None
        basis = camera, mount, self.settings.detector, self._network
        if basis != self._basis or (self._timeline.jumped and not self._network):
            view = RoadView(camera, starting_mount(mount)) if camera and mount and mount.fixed else None
            site = self._site.placed(view) if self._site and view and not self._network else None
            self._detector, self._basis = open_detector(self.settings.detector, view, site, self._network), basis
        return self._detector


def main() -> int:
    return run(DetectorNode, niceness=5)
