"""Turns a KITTI drive into what a dashcam would keep of it at night. The truth stays as it is.

The road is faint and smeared, the headlights' pool travels with the car, only far things stay bright, and a starved
H.264 encoder carries blocks over from frame to frame. Cars are too dark to detect, so it tests own motion alone.
"""

import io
import shutil
from dataclasses import dataclass

import av
import cv2
import numpy as np
import yaml

RATE = 10
BLACK = 12
TINT = np.array([0.65, 0.9, 1.0], np.float32)


@dataclass(frozen=True)
class Night:
    """`smear` is in camera heights driven, `ambient` a share of daylight, and the next two are grey levels."""

    smear: float = 0.3
    ambient: float = 0.06
    headlights: float = 70
    noise: float = 1.5
    bits_per_pixel: float = 0.03
    key_frames: int = 15


def night(kind, day, right, down, focal, random):
    """`right` and `down` hold each pixel's ray. On the road, `down` is one over the distance in camera heights."""
    day = day.astype(np.float32)
    zooms = [
        1 + step * np.maximum(down, 0) for step in np.linspace(-kind.smear / 2, kind.smear / 2, 13, dtype=np.float32)
    ]
    maps = (((right * zoom - right[0, 0]) * focal, (down * zoom - down[0, 0]) * focal) for zoom in zooms)
    smeared = sum(cv2.remap(day, *pixels, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE) for pixels in maps) / len(
        zooms
    )
    pool = np.exp(-((right / (0.06 + 1.2 * np.abs(down))) ** 2) - ((down - 0.17) / 0.11) ** 2)[..., None]
    far = np.exp(-((right / 0.2) ** 2) - ((down + 0.02) / 0.03) ** 2)[..., None]
    lights = np.maximum(day - cv2.GaussianBlur(day, (0, 0), 3) - 15, 0) * 4
    image = BLACK + kind.ambient * smeared + kind.headlights * pool * (0.9 + 0.1 * smeared / 128) + far * lights
    return np.clip(image * TINT + random.normal(0, kind.noise, (*day.shape[:2], 1)), 0, 255).astype(np.uint8)


def compressed(kind, images, width, height):
    """The images after H.264, which wants even sides."""
    file = io.BytesIO()
    with av.open(file, "w", format="mpegts") as video:
        stream = video.add_stream(
            "libx264", RATE, {"preset": "veryfast", "bf": "0", "g": str(kind.key_frames), "threads": "1"}
        )
        stream.width, stream.height, stream.bit_rate = (
            width + width % 2,
            height + height % 2,
            int(kind.bits_per_pixel * width * height * RATE),
        )
        for image in images:
            even = cv2.copyMakeBorder(image, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
            video.mux(stream.encode(av.VideoFrame.from_ndarray(even, format="bgr24")))
        video.mux(stream.encode())
    with av.open(io.BytesIO(file.getvalue())) as video:
        yield from (frame.to_ndarray(format="bgr24")[:height, :width] for frame in video.decode(video=0))


def darken(clip, out, kind):
    shutil.copytree(clip, out, ignore=shutil.ignore_patterns("frames", "detections.csv"))
    camera = yaml.safe_load((clip / "camera.yaml").read_text())
    width, height, (focal, _, cx, _, _, cy, *_) = (
        camera["image_width"],
        camera["image_height"],
        camera["camera_matrix"]["data"],
    )
    right, down = np.meshgrid(
        (np.arange(width, dtype=np.float32) - cx) / focal, (np.arange(height, dtype=np.float32) - cy) / focal
    )
    random = np.random.default_rng(0)
    images = (
        night(kind, cv2.imread(str(path)), right, down, focal, random) for path in sorted((clip / "frames").iterdir())
    )
    (out / "frames").mkdir()
    for index, image in enumerate(compressed(kind, images, width, height)):
        cv2.imwrite(str(out / f"frames/{index:06d}.png"), image)
