"""Images and calibrations, to and from their messages."""

import array
from types import SimpleNamespace
from typing import Any

import cv2
import numpy as np
from cv_bridge import CvBridge
from sensor_msgs.msg import CameraInfo
from sensor_msgs.msg import Image as ImageMessage

from trackers_ros.arrays import Image
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera

# For each encoding: how its pixels are stored, their bytes, and the conversion to grey or BGR.
_ENCODINGS: dict[str, tuple[str, int, int | None]] = {
    "bgr8": ("8UC3", 3, None),
    "8UC3": ("8UC3", 3, None),
    "rgb8": ("8UC3", 3, cv2.COLOR_RGB2BGR),
    "bgra8": ("8UC4", 4, cv2.COLOR_BGRA2BGR),
    "rgba8": ("8UC4", 4, cv2.COLOR_RGBA2BGR),
    "mono8": ("8UC1", 1, None),
    "8UC1": ("8UC1", 1, None),
    "mono16": ("8UC2", 2, None),
    "yuv422": ("8UC2", 2, cv2.COLOR_YUV2BGR_UYVY),
    "uyvy": ("8UC2", 2, cv2.COLOR_YUV2BGR_UYVY),
    "yuv422_yuy2": ("8UC2", 2, cv2.COLOR_YUV2BGR_YUY2),
    "yuyv": ("8UC2", 2, cv2.COLOR_YUV2BGR_YUY2),
    # OpenCV names a Bayer pattern by its second row.
    "bayer_rggb8": ("8UC1", 1, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr8": ("8UC1", 1, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg8": ("8UC1", 1, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg8": ("8UC1", 1, cv2.COLOR_BayerGB2BGR),
}
_BRIDGE = CvBridge()


def image_from(message: Any) -> Image:
    if message.encoding not in _ENCODINGS:
        raise InputError(f"the encoding {message.encoding!r} is no camera image; use one of {', '.join(_ENCODINGS)}")
    storage, pixel_bytes, conversion = _ENCODINGS[message.encoding]
    width, height, row = message.width, message.height, message.width * pixel_bytes
    step = message.step or row
    if min(width, height) < 32:
        raise InputError(f"the image is {width}x{height}, and must be at least 32x32")
    if step < row or len(message.data) < step * height:
        raise InputError(f"{len(message.data)} bytes in rows of {step} cannot hold {width}x{height} {message.encoding}")
    # Not every cv_bridge knows every encoding, or padded rows, so it is handed plain storage.
    rows = np.frombuffer(message.data, np.uint8, step * height).reshape(height, step)[:, :row]
    plain = SimpleNamespace(
        encoding=storage, width=width, height=height, step=row, is_bigendian=0, data=np.ascontiguousarray(rows).ravel()
    )
    image = _BRIDGE.imgmsg_to_cv2(plain)
    if message.encoding == "mono16":
        return np.ascontiguousarray(image[..., 0 if message.is_bigendian else 1])
    return image if conversion is None else cv2.cvtColor(image, conversion)


def image_message(image: Image, header: Any) -> Any:
    # Not through cv_bridge, some versions of which have the data checked byte by byte.
    height, width = image.shape[:2]
    data = array.array("B", image.tobytes())
    encoding = "mono8" if image.ndim == 2 else "bgr8"
    return ImageMessage(
        header=header, width=width, height=height, encoding=encoding, step=len(data) // height, data=data
    )


def camera_from(message: Any) -> Camera | None:
    """None for the zeros that an uncalibrated driver publishes."""
    k = [float(value) for value in message.k]
    if not k[0]:
        return None
    width, height, roi = message.width, message.height, message.roi
    if roi.width and roi.height:
        width, height, k[2], k[5] = roi.width, roi.height, k[2] - roi.x_offset, k[5] - roi.y_offset
    return Camera(width, height, k[0], k[4], k[2], k[5], message.distortion_model or "plumb_bob", tuple(message.d))


def camera_message(camera: Camera, header: Any) -> Any:
    return CameraInfo(
        header=header,
        width=camera.width,
        height=camera.height,
        distortion_model=camera.distortion_model,
        d=[float(value) for value in camera.distortion or [0] * 5],
        k=camera.matrix.ravel().tolist(),
        r=np.eye(3).ravel().tolist(),
        p=(camera.matrix @ np.eye(3, 4)).ravel().tolist(),
    )
