"""Images from compressed bytes, and from the image messages of ROS 1 and 2."""

import io
import struct
import warnings
from collections.abc import Callable
from typing import Any

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import check_image_size
from trackers_ros.io.levels import Levels
from trackers_ros.io.video_packets import DecodedImage, picture_of

_SMALLEST = 32  # px
_PNG = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"
_JPEG_FRAMES = (0xFFC0, 0xFFC1, 0xFFC2)  # the markers of the segment that holds the size
_JPEG_PRELIMINARIES = (0xFFC4, 0xFFDB, 0xFFDD, 0xFFFE, *range(0xFFE0, 0xFFF0))  # tables, comments, Exif and the like
# For each encoding: its channels, the bytes of each, and the conversion to grey or BGR.
_ENCODINGS: dict[str, tuple[int, int, int | None]] = {
    "8UC1": (1, 1, None),
    "8UC3": (3, 1, None),
    "8UC4": (4, 1, cv2.COLOR_BGRA2BGR),
    "yuv422": (2, 1, cv2.COLOR_YUV2BGR_UYVY),
    "uyvy": (2, 1, cv2.COLOR_YUV2BGR_UYVY),
    "yuv422_yuy2": (2, 1, cv2.COLOR_YUV2BGR_YUY2),
    "yuyv": (2, 1, cv2.COLOR_YUV2BGR_YUY2),
    "nv12": (1, 1, cv2.COLOR_YUV2BGR_NV12),
    "nv21": (1, 1, cv2.COLOR_YUV2BGR_NV21),
} | {
    f"{name}{8 * size}": (channels, size, conversion)
    for size in (1, 2)
    for name, channels, conversion in (
        ("mono", 1, None),
        ("bgr", 3, None),
        ("rgb", 3, cv2.COLOR_RGB2BGR),
        ("bgra", 4, cv2.COLOR_BGRA2BGR),
        ("rgba", 4, cv2.COLOR_RGBA2BGR),
        # OpenCV names a Bayer pattern by its second row.
        ("bayer_rggb", 1, cv2.COLOR_BayerBG2BGR),
        ("bayer_bggr", 1, cv2.COLOR_BayerRG2BGR),
        ("bayer_gbrg", 1, cv2.COLOR_BayerGR2BGR),
        ("bayer_grbg", 1, cv2.COLOR_BayerGB2BGR),
    )
}


class CorruptImageError(InputError):
    pass


def image_from_message(
    message: Any, unpack: Callable[[Array, int], Array] | None = None, levels: Levels | None = None
) -> Image:
    """Grey or BGR, from an `Image`, a `CompressedImage` or a `DecodedImage`.

    `unpack` groups rows of bytes into pixels. One `levels` for all of a camera's images keeps 16-bit ones steady.
    """
    if isinstance(message, DecodedImage):
        _check_size(message.frame.width, message.frame.height)
        return picture_of(message.frame)
    levels = levels or Levels()
    if hasattr(message, "format"):
        return _from_compressed(message, levels)
    encoding, width, height = message.encoding, message.width, message.height
    _check_size(width, height)
    if encoding in ("16UC1", "32FC1"):
        raise InputError(f"{encoding} is a depth image; give the camera's colour or grey topic")
    if encoding not in _ENCODINGS:
        raise InputError(f"the encoding {encoding!r} is unknown; use one of {', '.join(_ENCODINGS)}")
    channels, size, conversion = _ENCODINGS[encoding]
    planar, row = encoding.startswith("nv"), width * channels * size
    if (channels == 2 and width % 2) or (planar and (width % 2 or height % 2)):
        raise InputError(f"{encoding} needs even sides, not {width}x{height}")
    step, count = message.step or row, height * 3 // 2 if planar else height
    if planar and len(message.data) == step * height and 2 * step == 3 * row:  # a step that counts both planes
        step = row
    if step < row or len(message.data) < step * count:
        raise InputError(f"{len(message.data)} bytes in rows of {step} cannot hold {width}x{height} {encoding}")
    rows = np.ascontiguousarray(np.frombuffer(message.data, np.uint8, step * count).reshape(count, step)[:, :row])
    pixels = (unpack(rows, channels * size) if unpack else rows).reshape(count, width, channels * size)
    if size == 2:
        pixels = levels.eight_bits(pixels.view(">u2" if message.is_bigendian else "<u2"))
    pixels = pixels[..., 0] if channels == 1 else pixels
    return pixels if conversion is None else cv2.cvtColor(pixels, conversion)


def decode_image(data: bytes, levels: Levels) -> Image:
    """From JPEG, PNG and the like."""
    image = decode_stored(data, cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH)
    return image if image.dtype == np.uint8 else levels.eight_bits(image)


def decode_stored(data: bytes, flags: int) -> Array:
    """With its 8 or 16 bits, by OpenCV's `flags`. The size is checked before any memory is taken."""
    _check_size(*(_usual_size(data) or _any_size(data)))
    # OpenCV would fill the rest of a JPEG that is cut off with grey.
    whole = not data.startswith(b"\xff\xd8") or data.rfind(b"\xff\xd9") > data.find(b"\xff\xda")
    image = cv2.imdecode(np.frombuffer(data, np.uint8), flags) if whole else None
    if image is None or image.dtype not in (np.uint8, np.uint16):
        raise CorruptImageError("the image is corrupt or cut off")
    return image


def fitted(image: Image, width: int, height: int) -> Image:
    """A recording's later image at the size of its first."""
    if image.shape[:2] == (height, width):
        return image
    if abs(image.shape[1] / width * height / image.shape[0] - 1) > 0.02:
        raise InputError(f"the shape changes from {width}x{height} to {image.shape[1]}x{image.shape[0]}")
    return cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)


def _usual_size(data: bytes) -> tuple[int, int] | None:
    """From the header of a well-formed PNG or JPEG, which spares loading Pillow."""
    if data.startswith(_PNG) and len(data) >= len(_PNG) + 8:
        return struct.unpack_from(">II", data, len(_PNG))
    at = 2 if data.startswith(b"\xff\xd8") else len(data)
    while at + 9 <= len(data):
        marker, length, height, width = struct.unpack_from(">HHxHH", data, at)
        if marker in _JPEG_FRAMES:
            return width, height
        if marker not in _JPEG_PRELIMINARIES:
            break
        at += 2 + length
    return None


def _any_size(data: bytes) -> tuple[int, int]:
    from PIL import Image as pillow

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return pillow.open(io.BytesIO(data)).size
    except pillow.DecompressionBombError:
        raise InputError("the image is far over the limit of 64 megapixels; scale it down") from None
    except (OSError, ValueError):
        raise CorruptImageError("the image is corrupt, or neither JPEG nor PNG") from None


def _from_compressed(message: Any, levels: Levels) -> Image:
    original, _, codec = (part.strip() for part in message.format.partition(";"))
    if "compressedDepth" in message.format or original in ("16UC1", "32FC1"):
        raise InputError("it is a depth image; give the camera's colour or grey topic")
    image = decode_image(bytes(message.data), levels)
    if original.startswith("bayer") and image.ndim == 2 and original in _ENCODINGS:
        return cv2.cvtColor(image, _ENCODINGS[original][2] or 0)
    swapped = image.ndim == 3 and codec.endswith(("compressed rgb8", "compressed rgb16"))
    return cv2.cvtColor(image, cv2.COLOR_RGB2BGR) if swapped else image


def _check_size(width: int, height: int) -> None:
    if min(width, height) < _SMALLEST:
        raise CorruptImageError(f"the image is {width}x{height}, and must be at least {_SMALLEST}x{_SMALLEST}")
    check_image_size(width, height)
