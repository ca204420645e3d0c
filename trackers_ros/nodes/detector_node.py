"""Images in, boxes out."""

from typing import Any

from sensor_msgs.msg import Image

from trackers_ros.detection.models import load_detector
from trackers_ros.msg import DetectionArray
from trackers_ros.nodes.images import image_from
from trackers_ros.nodes.managed import NEWEST, ManagedNode, run
from trackers_ros.nodes.messages import detections_message


class DetectorNode(ManagedNode):
    groups = ("detector",)

    def __init__(self, **options: Any) -> None:
        super().__init__("detector_node", **options)

    def configure(self) -> None:
        self._detector = load_detector(self.settings.detector)
        self._detections = self.advertise(DetectionArray, "detections")

    def activate(self) -> None:
        self.listen(Image, "image", self._on_image, NEWEST, needed=True)

    def _on_image(self, message: Any) -> None:
        found = self._detector(image_from(message))
        self._detections.publish(detections_message(found, message, self.settings.detector.kind))


def main() -> int:
    return run(DetectorNode)
