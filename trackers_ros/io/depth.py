"""Depth images from files and messages, in metres, matched to the camera's images in time and in view."""

import logging
import re
import struct
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera, check_image_size
from trackers_ros.geometry.depth import reprojected
from trackers_ros.io.images import decode_stored
from trackers_ros.io.stamps import seconds
from trackers_ros.scene import check_depth, check_depth_unit

_ENCODINGS = {"16UC1": ("u2", 0.001), "mono16": ("u2", 0.001), "32FC1": ("f4", 1.0)}  # with the metres of a unit
_HEADER = struct.Struct("<iff")  # before the PNG of `compressedDepth`: its kind, and how floats were quantised
_APART = 0.11  # s, by which the stamps of an image and of its depth may differ

_log = logging.getLogger(__name__)


class DepthFolder:
    """16-bit PNGs in millimetres, named like the `frames`. Those of a video end in their frames' numbers, from 0."""

    def __init__(self, path: Path, frames: Sequence[Path], camera: Camera) -> None:
        try:
            files = sorted(file for file in path.iterdir() if file.suffix.lower() == ".png" and file.name[0] != ".")
        except OSError as error:
            raise InputError(f"cannot read the depth folder {path}: {error.strerror}") from None
        if frames:
            named = {file.stem: file for file in files}
            self._files = {index: named[each.stem] for index, each in enumerate(frames) if each.stem in named}
        else:
            self._files = {int(found[0]): file for file in files if (found := re.search(r"\d+$", file.stem))}
        if not self._files:
            example = f"{frames[0].stem if frames else '000000'}.png"
            raise InputError(f"the depth folder {path} holds no PNG that is named like a frame, such as {example}")
        self._camera, self._warned = camera, False
        self._read(self._files[min(self._files)])

    def at(self, index: int) -> Array | None:
        """None where that frame has no depth that can be used."""
        try:
            return self._read(self._files[index]) if index in self._files else None
        except InputError as error:
            if not self._warned:
                _log.warning("%s; the camera alone carries on through such frames", error)
            self._warned = True
            return None

    def _read(self, file: Path) -> Array:
        try:
            depth = _millimetres(file.read_bytes()) * np.float32(0.001)
            check_depth(depth, self._camera)
        except (OSError, InputError) as error:
            raise InputError(f"{file}: {getattr(error, 'strerror', error)}") from None
        return depth


def is_depth(message: Any) -> bool:
    """Of an `Image` or a `CompressedImage`."""
    return getattr(message, "encoding", "") in ("16UC1", "32FC1") or "compressedDepth" in getattr(message, "format", "")


def depth_from_message(message: Any) -> Array:
    """From an `Image`, or from the `CompressedImage` of `compressedDepth`."""
    if hasattr(message, "format"):
        return _from_compressed(message.format, bytes(message.data))
    if message.encoding not in _ENCODINGS:
        raise InputError(f"the depth's encoding is {message.encoding!r}; give 16UC1 in millimetres or 32FC1 in metres")
    (code, unit), width, height = _ENCODINGS[message.encoding], message.width, message.height
    check_image_size(width, height)
    kind = np.dtype((">" if message.is_bigendian else "<") + code)
    row = width * kind.itemsize
    step = message.step or row
    if not (row and height) or step < row or len(message.data) < step * height:
        raise InputError(f"{len(message.data)} bytes in rows of {step} cannot hold {width}x{height} {message.encoding}")
    rows = np.frombuffer(message.data, np.uint8, step * height).reshape(height, step)[:, :row]
    with np.errstate(invalid="ignore"):
        return np.ascontiguousarray(rows).view(kind) * np.float32(unit)


def nearest_in_time(depths: Iterable[Any], image: Any) -> Any:
    """The message that belongs to this image's, or None. Of equals it is the last."""
    stamp = seconds(image.header.stamp)
    apart = [(abs(seconds(each.header.stamp) - stamp), each) for each in depths]
    return min(reversed(apart), key=lambda pair: pair[0])[1] if any(gap <= _APART for gap, _ in apart) else None


def registered(message: Any, frame: str, camera: Camera, locate: Callable[[str], tuple[Camera, Array]]) -> Array:
    """The message's depth as the `camera` sees it, whose images are in this `frame`.

    For a depth in another frame, `locate` gives its camera, and its pose in ours as 4×4; or says why it cannot.
    """
    depth, theirs, ours = depth_from_message(message), message.header.frame_id.lstrip("/"), frame.lstrip("/")
    if theirs and ours and theirs != ours:
        check_depth_unit(depth)
        try:
            source, pose = locate(theirs)
            return reprojected(depth, source.resized(*depth.shape[::-1]), pose, camera)
        except InputError as error:
            raise InputError(
                f"the depth is in the frame {theirs} and the image in {ours}, and {error}; "
                "give depth that is registered to the image, or its camera_info and tf"
            ) from None
    check_depth(depth, camera)
    return depth


def _millimetres(data: bytes) -> Array:
    image = decode_stored(data, cv2.IMREAD_UNCHANGED)
    if image.dtype != np.uint16 or image.ndim != 2:
        raise InputError("it is no depth image; give one channel of 16 bits, in millimetres")
    return image


def _from_compressed(form: str, data: bytes) -> Array:
    if "compressedDepth" not in form or form.endswith("rvl"):
        raise InputError(f"the depth is compressed as {form!r}; give the raw topic, or compressedDepth as PNG")
    values = _millimetres(data[_HEADER.size :])
    if not form.startswith("32FC1"):
        return values * np.float32(0.001)
    _, scale, offset = _HEADER.unpack_from(data)
    with np.errstate(all="ignore"):
        return np.where(values > 0, scale / (values - np.float32(offset)), 0)
