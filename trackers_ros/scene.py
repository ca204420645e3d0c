"""What goes into the pipeline for each image, and what comes out."""

import math
from dataclasses import dataclass, field

import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.collision.predictor import Collision
from trackers_ros.detection.detections import Detections
from trackers_ros.egomotion.motion import EgoMotion, Odometry
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.obstacles.scan import Scan
from trackers_ros.tracking.track import Track
from trackers_ros.traffic.meter import Traffic

_DEPTHS = 0.03, 150.0  # m; no camera sees only what is nearer, or only what is further


@dataclass(frozen=True, eq=False)
class Frame:
    """What is known at `time`, in seconds. Given `detections` take the place of the detector's.

    `depth` is in metres along the optical axis, and registered to the image at any size. 0 or NaN is no reading.
    """

    time: float
    image: Image | None = None
    detections: Detections | None = None
    odometry: Odometry | None = None
    depth: Array | None = None


@dataclass(frozen=True, eq=False)
class Scene:
    """Our own motion, the road users, and the possible collisions with the most urgent first.

    A `reason` says why the output is not valid, so that no tracks do not mean a clear road. `camera` is the one in
    use, with the focal length as learned so far. The `scan` is None for a fixed camera, or if it is turned off.
    """

    ego: EgoMotion
    tracks: tuple[Track, ...]
    collisions: tuple[Collision, ...] = ()
    reason: str = ""
    traffic: Traffic = field(default_factory=Traffic)
    camera: Camera | None = None
    scan: Scan | None = None


def check_frame(frame: Frame, camera: Camera, last_time: float) -> None:
    if not last_time < frame.time < math.inf:
        raise InputError(f"the frame's time, {frame.time} s, is not later than that of the one before")
    check_image(frame.image, camera)
    if frame.depth is not None:
        check_depth(frame.depth, camera)


def check_depth(depth: Array, camera: Camera) -> None:
    if depth.ndim != 2 or depth.dtype.kind != "f" or not depth.size:
        raise InputError(
            f"the depth has shape {depth.shape} and type {depth.dtype}; give one channel of metres, as floats"
        )
    height, width = depth.shape
    if abs(height - width * camera.height / camera.width) > 0.02 * height + 0.5:
        raise InputError(
            f"the depth is {width}x{height} and the image {camera.width}x{camera.height}, another shape; "
            "give depth that is registered to the image"
        )
    check_depth_unit(depth)


def check_depth_unit(depth: Array) -> None:
    """Millimetres that are taken for metres, or the other way round, would put everything out of the way."""
    step = len(depth) // 16 + 1
    sample = depth[::step, ::step]
    readings = sample[(sample > 0) & (sample < np.inf)]
    if len(readings) > sample.size / 4 and (readings.min() > _DEPTHS[1] or readings.max() < _DEPTHS[0]):
        raise InputError(
            f"the depth is about {np.median(readings):.3g} m, so its unit is wrong; "
            "give floats in metres, or 16 bits in millimetres"
        )


def check_image(image: Image | None, camera: Camera) -> None:
    size = camera.height, camera.width
    if image is not None and (image.shape not in (size, (*size, 3)) or image.dtype != np.uint8):
        raise InputError(
            f"the image has shape {image.shape} and type {image.dtype}, but the camera "
            f"gives {size[1]}x{size[0]} in 8-bit grey or colour; convert it, or use `Camera.resized`"
        )
