"""Images in, boxes out."""

import time
from dataclasses import replace
from typing import Any

from trackers_ros.detection.models import load_detector
from trackers_ros.messages.detections import detections_fields
from trackers_ros.msg import DetectionArray
from trackers_ros.nodes.image_input import ImageInput
from trackers_ros.nodes.images import image_from
from trackers_ros.nodes.managed import ManagedNode
from trackers_ros.nodes.running import run
from trackers_ros.parameters import Parameters


class DetectorNode(ManagedNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("detector_node", **options)

    def configure(self) -> None:
        self._loaded = self.settings.detector
        self._detector = load_detector(self._loaded)
        self.advertise(DetectionArray, "detections")

    def activate(self) -> None:
        self._took, self._failed = 0.0, False
        self.retune(self.settings)
        self._images = ImageInput(self, self._on_image)

    def retune(self, before: Parameters) -> None:
        if self.settings.detector.min_score < self._loaded.min_score:  # a higher one only drops more boxes
            self._loaded = replace(self._loaded, min_score=self.settings.detector.min_score)
            self._detector = load_detector(self._loaded)

    def diagnose(self) -> tuple[str, dict[str, str]]:
        fault = self._images.fault or ("the last image could not be used" if self._failed else "")
        return fault, {"time for an image (ms)": f"{1000 * self._took:.0f}"}

    def _on_image(self, message: Any) -> None:
        start, self._failed, settings = time.monotonic(), True, self.settings.detector
        image = image_from(message)
        found = self._detector(image)
        fields = detections_fields(found[found.scores >= settings.min_score], image, settings.kind)
        self.send("detections", fields | {"header": message.header})
        self._took, self._failed = time.monotonic() - start, False
        self.done_with(message)


def main() -> int:
    return run(DetectorNode)
