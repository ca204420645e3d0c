"""The YAML that ROS `camera_calibration` writes, with an optional `mount:` block."""

import difflib
import logging
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from trackers_ros.arrays import Array
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.io.text import read_yaml
from trackers_ros.parameters import Parameters

_OPTIONAL = ("mount", "distortion_model", "distortion_coefficients")


def read_camera(path: str | PathLike[str]) -> Camera:
    """The camera in a file."""
    content = {str(key).strip().lower(): value for key, value in read_yaml(Path(path), "camera file").items()}
    try:
        return _camera(content, path)
    except InputError as error:
        raise InputError(f"camera file {path}: {error}") from None


def _camera(content: dict[str, Any], path: object) -> Camera:
    for key in content.keys() - _OPTIONAL:
        if meant := difflib.get_close_matches(key, _OPTIONAL, n=1, cutoff=0.8):
            raise InputError(f"{key} is unknown; did you mean {meant[0]}?")
    [width], [height] = _numbers(content, "image_width", 1), _numbers(content, "image_height", 1)
    if not (width.is_integer() and height.is_integer()):
        raise InputError("image_width and image_height must be whole numbers")
    matrix = _numbers(content, "camera_matrix", 9)
    if matrix[6:] != [0, 0, 1]:
        raise InputError("camera_matrix must be [fx, 0, cx, 0, fy, cy, 0, 0, 1], row by row")
    distortion = _numbers(content, "distortion_coefficients") if "distortion_coefficients" in content else []
    model = str(content.get("distortion_model") or "plumb_bob").strip().lower()
    if model == "plumb_bob" and len(distortion) == 4 and any(distortion):
        logging.getLogger(__name__).warning(
            "%s has four coefficients under plumb_bob, which takes five; if the lens is a fisheye, "
            "write distortion_model: equidistant",
            path,
        )
    if not isinstance(mount := content.get("mount") or {}, dict):
        raise InputError("mount must hold lines such as `height: 1.3`")
    checked = Parameters().updated({"mount": mount}).mount
    return Camera(
        int(width), int(height), matrix[0], matrix[4], matrix[2], matrix[5], model, tuple(distortion), checked
    )


def _numbers(content: dict[str, Any], key: str, count: int | None = None) -> list[float]:
    if key not in content:
        raise InputError(f"{key} is missing; give the YAML that ROS camera_calibration writes")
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
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump(content, sort_keys=False, default_flow_style=None, width=200))
