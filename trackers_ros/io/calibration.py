"""From a calibration's numbers, out of a file or a `CameraInfo`, to the likeliest camera."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera

_MODELS = {"": "plumb_bob", "radtan": "plumb_bob", "fisheye": "equidistant"}
_TRANSPORT = re.compile("/(compressed|compressedDepth|ffmpeg|foxglove)$")

_log = logging.getLogger(__name__)


def likeliest_camera(
    size: tuple[int, int], matrix: Sequence[float], model: str, distortion: Sequence[float], doubts: list[str]
) -> Camera:
    """`matrix` is 3×3, row by row. Adds to `doubts` what looks wrong."""
    camera = Camera(*size, matrix[0], matrix[4], matrix[2], matrix[5])
    label, coefficients = model.strip().lower(), tuple(distortion)
    model = _MODELS.get(label, label)
    if len(coefficients) == 14 and not any(coefficients[12:]):  # OpenCV's two for a tilted sensor
        coefficients = coefficients[:12]
    if model == "equidistant" and len(coefficients) == 5 and not coefficients[4]:  # drivers that always send five
        coefficients = coefficients[:4]
    if model == "plumb_bob" and len(coefficients) in (8, 12):
        model = "rational_polynomial"
    if model == "plumb_bob" and len(coefficients) == 4 and any(coefficients):
        # A lens this wide has a strong barrel under plumb_bob, and no lens has large tangential terms.
        if (camera.corner_distance > 1.1 and coefficients[0] > -0.15) or max(map(abs, coefficients[2:])) > 0.03:
            model = "equidistant"
        other = "add a fifth of 0" if model == "equidistant" else "write distortion_model: equidistant"
        doubts.append(
            "it has four coefficients, as a fisheye has, where plumb_bob takes five; "
            f"by their values they are read as {model}. If that is wrong, {other}"
        )
    camera = replace(camera, distortion_model=model, distortion=coefficients)
    if not (0.25 < camera.centre_x / camera.width < 0.75 and 0.2 < camera.centre_y / camera.height < 0.8):
        doubts.append(f"its centre is far from the middle of {size[0]}x{size[1]}; is it for another image size?")
    elif not 0.8 < camera.focal_x / camera.focal_y < 1.25:
        doubts.append("its two focal lengths differ by over a fifth; was the image stretched?")
    elif any(coefficients) and camera.reach < 0.85 * camera.corner_distance:
        doubts.append(
            f"its distortion holds only to {camera.reach * camera.focal_x:.0f} px from the centre; "
            "positions further out are rough"
        )
    return camera


def rectified_camera(camera: Camera, projection: Sequence[float]) -> Camera:
    """For the undistorted images. `projection` is ROS's 3×4 P, and may be empty or zeros."""
    ideal = replace(camera, distortion_model="plumb_bob", distortion=())
    if not any(projection):
        return ideal
    return replace(ideal, focal_x=projection[0], focal_y=projection[5], centre_x=projection[2], centre_y=projection[6])


def is_rectified(setting: bool | None, topic: str) -> bool:
    """image_proc and the drivers that rectify name their topics image_rect, image_rect_color and so on."""
    return "_rect" in _TRANSPORT.sub("", topic).rpartition("/")[2] if setting is None else setting


def camera_info_beside(topic: str) -> str:
    """The topic on which a driver publishes the calibration of these images."""
    return _TRANSPORT.sub("", topic).rpartition("/")[0] + "/camera_info"


def camera_from_info(message: Any, rectified: bool, doubts: list[str]) -> Camera | None:
    """From a `CameraInfo` of ROS 1 or 2. None for the zeros that an uncalibrated driver publishes."""
    matrix, distortion, projection = (
        [float(value) for value in getattr(message, name if hasattr(message, name) else name.upper())] for name in "kdp"
    )
    if not matrix[0]:
        return None
    camera = likeliest_camera((message.width, message.height), matrix, message.distortion_model, distortion, doubts)
    if rectified:
        camera = rectified_camera(camera, projection)
    if (roi := message.roi).width and roi.height:
        centre = {"centre_x": camera.centre_x - roi.x_offset, "centre_y": camera.centre_y - roi.y_offset}
        camera = replace(camera, width=roi.width, height=roi.height, **centre)
    across, down = max(message.binning_x, 1), max(message.binning_y, 1)
    if across > camera.width or down > camera.height:
        raise InputError(f"a binning of {across}x{down} leaves no image")
    return camera if across == down == 1 else camera.stretched(camera.width // across, camera.height // down)


def assumed_camera(width: int, height: int, field_of_view: float) -> Camera:
    return replace(Camera.from_field_of_view(width, height, field_of_view), assumed=True)


def assumption(field_of_view: float) -> str:
    return f"a field of view of {math.degrees(field_of_view):.0f}° is assumed and metres are approximate"


def warn_of(source: object, doubts: list[str]) -> None:
    for doubt in doubts:
        _log.warning("%s: %s", source, doubt)
