"""Camera files. Ours is the YAML that ROS `camera_calibration` writes, with an optional `mount:` block."""

import difflib
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from trackers_ros.arrays import Array
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import ASSUMED_ERROR, Camera
from trackers_ros.io.calibration import likeliest_camera, rectified_camera, warn_of
from trackers_ros.io.camera_formats import parse_camera
from trackers_ros.io.text import SETTINGS_LIMIT, read_text
from trackers_ros.parameters import Parameters

_DEVIATION, _CAR_SCALE, _CAR_DEVIATION = "focal_length_deviation", "car_scale", "car_scale_deviation"
_TYPED_CAR_DEVIATION = 0.03
_OPTIONAL = ("mount", "distortion_model", "distortion_coefficients", _DEVIATION, _CAR_SCALE, _CAR_DEVIATION)


def read_camera(path: str | PathLike[str], *, size: tuple[int, int] | None = None, rectified: bool = False) -> Camera:
    """The camera in a file, for images of `size` (width, height) that may be `rectified` already."""
    camera, doubts = _read(Path(path), size, rectified)
    warn_of(path, doubts)
    return camera.resized(*size) if size else camera


def check_camera_file(path: str) -> None:
    """So that a bad file is found before the first image, whose size the reading needs."""
    _read(Path(path), None, False)


def _read(path: Path, size: tuple[int, int] | None, rectified: bool) -> tuple[Camera, list[str]]:
    text, doubts = read_text(path, "camera file", SETTINGS_LIMIT), list[str]()
    try:
        return _camera(parse_camera(text, path, doubts), size, rectified, doubts), doubts
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"camera file {path}: {error}") from None


def _camera(content: dict[str, Any], size: tuple[int, int] | None, rectified: bool, doubts: list[str]) -> Camera:
    for key in content.keys() - _OPTIONAL:
        if meant := difflib.get_close_matches(key, _OPTIONAL, n=1, cutoff=0.8):
            raise InputError(f"{key} is unknown; did you mean {meant[0]}?")
    matrix = _numbers(content, "camera_matrix", 9)
    if matrix[6:] != [0, 0, 1]:
        raise InputError("camera_matrix must be [fx, 0, cx, 0, fy, cy, 0, 0, 1], row by row")
    distortion = _numbers(content, "distortion_coefficients") if "distortion_coefficients" in content else []
    model = str(content.get("distortion_model") or "")
    camera = likeliest_camera(_size(content, matrix, size, doubts), matrix, model, distortion, doubts)
    if rectified:
        projection = _numbers(content, "projection_matrix", 12) if "projection_matrix" in content else []
        camera = rectified_camera(camera, projection)
    if "avg_reprojection_error" in content and (error := _numbers(content, "avg_reprojection_error", 1)[0]) > 1.5:
        doubts.append(f"its reprojection error is {error:.1f} px, where a good calibration has under 1")
    if not isinstance(mount := content.get("mount") or {}, dict):
        raise InputError("mount must hold lines such as `height: 1.3`")
    deviation = _numbers(content, _DEVIATION, 1)[0] / matrix[0] if _DEVIATION in content else 0.0
    if not 0 <= deviation < 1:
        raise InputError(f"{_DEVIATION} must be in pixels, from 0 up to the focal length")
    return replace(
        camera,
        mount=Parameters().updated({"mount": mount}).mount,
        focal_deviation=deviation,
        car_scale=_car_scale(content),
    )


def _car_scale(content: dict[str, Any]) -> tuple[float, float] | None:
    if _CAR_SCALE not in content:
        return None
    [scale], [deviation] = (
        _numbers({_CAR_DEVIATION: _TYPED_CAR_DEVIATION} | content, key, 1) for key in (_CAR_SCALE, _CAR_DEVIATION)
    )
    if not (0.5 <= scale <= 2 and 0 <= deviation < 1):
        raise InputError(f"{_CAR_SCALE} is a factor from 0.5 to 2, such as 1.1, and {_CAR_DEVIATION} is from 0 up to 1")
    return scale, deviation / scale


def _size(
    content: dict[str, Any], matrix: list[float], images: tuple[int, int] | None, doubts: list[str]
) -> tuple[int, int]:
    if "image_width" in content or "image_height" in content:
        [width], [height] = _numbers(content, "image_width", 1), _numbers(content, "image_height", 1)
        if not (width.is_integer() and height.is_integer()):
            raise InputError("image_width and image_height must be whole numbers")
        return int(width), int(height)
    if images and all(0.4 < centre / side < 0.6 for centre, side in zip(matrix[2:6:3], images, strict=True)):
        return images
    if not all(0 < centre < 1e5 for centre in matrix[2:6:3]):
        raise InputError("image_width and image_height are missing; add the size that the camera was calibrated at")
    if not isinstance(usual := content.get("usual_size"), tuple):
        usual = round(2 * matrix[2] + 1), round(2 * matrix[5] + 1)
    doubts.append("it does not state the image's size, so {}x{} is assumed".format(*usual))
    return usual


def _numbers(content: dict[str, Any], key: str, count: int | None = None) -> list[float]:
    if key not in content:
        raise InputError(f"{key} is missing; give a camera file of ROS, OpenCV, Kalibr or KITTI")
    values, expected = content[key], count
    if isinstance(values, dict):
        if expected is None and isinstance(values.get("rows"), int) and isinstance(values.get("cols"), int):
            expected = values["rows"] * values["cols"]
        values = values.get("data")
    try:
        numbers = [float(value) for value in (values if isinstance(values, list) else [values])]
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{key} must hold numbers, with a point for decimals") from None
    if expected not in (None, len(numbers)):
        raise InputError(f"{key} holds {len(numbers)} numbers, where {expected} are needed")
    return numbers


def write_camera(path: Path, camera: Camera) -> None:
    """In the layout that ROS's own camera drivers read; they ignore the mount."""

    def block(values: Array) -> dict[str, Any]:
        return {"rows": values.shape[0], "cols": values.shape[1], "data": values.ravel().tolist()}

    mount = {name: value for name, value in asdict(camera.mount).items() if value is not None}
    content = {
        "image_width": camera.width,
        "image_height": camera.height,
        "camera_name": "camera",
        "camera_matrix": block(camera.matrix),
        "distortion_model": camera.distortion_model,
        "distortion_coefficients": block(np.array([camera.distortion or [0.0] * 5])),
        "rectification_matrix": block(np.eye(3)),
        "projection_matrix": block(camera.matrix @ np.eye(3, 4)),
        "mount": mount,
    }
    if deviation := camera.focal_deviation or ASSUMED_ERROR * camera.assumed:
        content[_DEVIATION] = round(deviation * camera.focal_x, 1)
    if camera.car_scale:
        scale, deviation = camera.car_scale
        content |= {_CAR_SCALE: round(scale, 3), _CAR_DEVIATION: round(scale * deviation, 3)}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump(content, sort_keys=False, default_flow_style=None, width=200))
