"""Images and calibrations, to and from their messages."""

import array
from types import SimpleNamespace
from typing import Any

import numpy as np
from sensor_msgs.msg import CameraInfo
from sensor_msgs.msg import Image as ImageMessage

from trackers_ros.arrays import Array, Image
from trackers_ros.geometry.camera import Camera
from trackers_ros.io.images import image_from_message
from trackers_ros.io.levels import Levels

try:
    from cv_bridge import CvBridge

    _BRIDGE = CvBridge()
except ImportError:  # PyPI has none for Python 3.13 and later
    _BRIDGE = None


def image_from(message: Any, levels: Levels | None = None) -> Image:
    return image_from_message(message, _unpack if _BRIDGE else None, levels)


def _unpack(rows: Array, pixel_bytes: int) -> Array:
    # Not every cv_bridge knows every encoding, or padded rows, so it is handed plain storage.
    height, step = rows.shape
    channels = pixel_bytes if pixel_bytes <= 4 else 1
    plain = {"encoding": f"8UC{channels}", "width": step // channels, "height": height, "step": step}
    return _BRIDGE.imgmsg_to_cv2(SimpleNamespace(**plain, is_bigendian=0, data=rows.ravel()))


def image_message(image: Image, header: Any) -> Any:
    # Not through cv_bridge, some versions of which have the data checked byte by byte.
    height, width = image.shape[:2]
    data = array.array("B", image.tobytes())
    encoding = "mono8" if image.ndim == 2 else "bgr8"
    return ImageMessage(
        header=header, width=width, height=height, encoding=encoding, step=len(data) // height, data=data
    )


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
