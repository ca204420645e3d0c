"""A camera that hangs upside down, as the upright one that models and trackers expect."""

import math
from dataclasses import replace

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.detection.detections import Detections, Detector
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.geometry.camera import Camera
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.tracking.track import Track

# Of OpenCV's distortion coefficients, the tangential ones and the thin prism's change sign with the image.
_SIGNS = (1, 1, -1, -1, 1, 1, 1, 1, -1, -1, -1, -1)


def hangs(roll: float | None) -> bool:
    """Whether a camera with this roll, in radians, is upside down."""
    return abs(roll or 0) > math.pi / 2


def turned_detector(network: Detector) -> Detector:
    """For images that are upside down. Its boxes are in those."""
    return lambda image: _turned(network(cv2.rotate(image, cv2.ROTATE_180)), image.shape[1], image.shape[0])


class Upright:
    """`camera` and `mount` are the upright ones.

    Each method turns its argument by 180°, which serves both ways; where the camera is upright, it changes nothing.
    """

    def __init__(self, camera: Camera, mount: MountParameters) -> None:
        self.turns, self.camera, self.mount = hangs(mount.roll), camera, mount
        if self.turns:
            signs = _SIGNS if camera.distortion_model != "equidistant" else (1,) * len(_SIGNS)
            self.mount = replace(mount, roll=self.roll(mount.roll or 0))
            self.camera = replace(
                camera,
                centre_x=camera.width - 1 - camera.centre_x,
                centre_y=camera.height - 1 - camera.centre_y,
                distortion=tuple(value * sign for value, sign in zip(camera.distortion, signs, strict=False)),
            )

    def roll(self, roll: float) -> float:
        return roll - math.copysign(math.pi, roll) if self.turns else roll

    def image(self, image: Image | None) -> Image | None:
        return cv2.rotate(image, cv2.ROTATE_180) if self.turns and image is not None else image

    def shake(self, shake: Array | None) -> Array | None:
        return shake * (-1, -1, 1) if self.turns and shake is not None else shake

    def detections(self, found: Detections) -> Detections:
        return _turned(found, self.camera.width, self.camera.height) if self.turns else found

    def ego(self, ego: EgoMotion) -> EgoMotion:
        return replace(ego, mount=replace(ego.mount, roll=self.roll(ego.mount.roll))) if self.turns else ego

    def tracks(self, tracks: tuple[Track, ...]) -> tuple[Track, ...]:
        size = self.camera.width, self.camera.height
        return tuple(replace(track, box=_turned_boxes(track.box, *size)) for track in tracks) if self.turns else tracks


def _turned_boxes(boxes: Array, width: int, height: int) -> Array:
    return np.array([width, height] * 2) - boxes[..., [2, 3, 0, 1]]


def _turned(found: Detections, width: int, height: int) -> Detections:
    shapes = found.shapes
    if shapes is not None:  # a row of zeros stands for none
        turned = np.column_stack([(width - 1, height - 1) - shapes[:, :2], shapes[:, 2:]])
        shapes = np.where(shapes.any(axis=1, keepdims=True), turned, 0)
    return replace(found, boxes=_turned_boxes(found.boxes, width, height), shapes=shapes)
