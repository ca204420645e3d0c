"""The camera's images, made small enough for a detector on another host."""

import array
import math
from typing import Any

import cv2
from rclpy.qos import QoSProfile
from sensor_msgs.msg import CompressedImage

from trackers_ros.detection.network import resized
from trackers_ros.nodes.image_input import ImageInput
from trackers_ros.nodes.managed import ManagedNode
from trackers_ros.nodes.pace import Demand, Pace
from trackers_ros.nodes.running import run

_TOPIC = "detector_image/compressed"
# Reliable, since one lost packet would lose the image. Only a few are kept, since old images are not worth repeating.
_QOS = QoSProfile(depth=3)


class CompressorNode(ManagedNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("compressor_node", **options)

    def configure(self) -> None:
        self.advertise(CompressedImage, _TOPIC, _QOS)

    def activate(self) -> None:
        self._pace, self._demand, self._size = Pace(), Demand(self), 0
        self._images = ImageInput(self, self._on_image, needed=lambda: self.wanted(_TOPIC))

    def diagnose(self) -> tuple[str, dict[str, str]]:
        fault = self._images.fault if self.wanted(_TOPIC) else "no detector listens"
        return fault, {"size of an image (kB)": f"{self._size / 1000:.0f}"}

    def _on_image(self, message: Any) -> None:
        settings = self.settings.compressor
        if not self._pace.admits(message, self._demand.rate):
            return
        image = self._images.pixels(message)
        height, width = image.shape[:2]
        if (scale := math.sqrt(settings.pixels / (width * height))) < 1:
            image = resized(image, round(width * scale), round(height * scale))
        data = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, settings.quality])[1].tobytes()
        self.send(_TOPIC, CompressedImage(header=message.header, format="jpeg", data=array.array("B", data)))
        self._size = len(data)
        self.done_with(message)


def main() -> int:
    return run(CompressorNode)
