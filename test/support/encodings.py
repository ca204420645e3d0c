"""A BGR image as each camera driver would send it, written out by hand from the formats' definitions."""

from fractions import Fraction

import cv2
import numpy as np


def _grey(image):
    return cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)


def _yuv(image):
    """BT.601, with the studio's range."""
    matrix = [[0.098, 0.504, 0.257], [0.439, -0.291, -0.148], [-0.071, -0.368, 0.439]]
    return np.moveaxis(np.round(image @ np.transpose(matrix) + (16, 128, 128)).astype(np.uint8), -1, 0)


def _packed(order):
    def encode(image):
        y, u, v = _yuv(image)
        parts = {"y": y[:, ::2], "Y": y[:, 1::2], "u": u[:, ::2], "v": v[:, ::2]}
        return np.dstack([parts[letter] for letter in order])

    return encode


def _planar(order):
    def encode(image):
        y, *colours = _yuv(image)
        return np.vstack([y, np.dstack(colours[::order])[::2, ::2].reshape(-1, y.shape[1])])

    return encode


def _bayer(pattern):
    def encode(image):
        channels = np.tile(np.reshape(["bgr".index(each) for each in pattern], (2, 2)), np.array(image.shape[:2]) // 2)
        return np.take_along_axis(image, channels[..., None], axis=2)[..., 0]

    return encode


# After a space: what the encoding's name does not say.
ENCODED = {
    "bgr8": lambda image: image,
    "8UC3": lambda image: image,
    "rgb8": lambda image: image[..., ::-1],
    "bgra8": lambda image: np.dstack([image, _grey(image)]),
    "rgba8": lambda image: np.dstack([image[..., ::-1], _grey(image)]),
    "rgb16": lambda image: image[..., ::-1].astype("<u2") * 257,
    "mono8": _grey,
    "8UC1": _grey,
    "mono16": lambda image: _grey(image).astype("<u2") * 256 + 9,
    "mono16 big-endian": lambda image: (_grey(image).astype(int) * 256 + 9).astype(">u2"),
    "mono16 of 12 bits": lambda image: _grey(image).astype("<u2") * 16,
    "yuv422": _packed("uyvY"),
    "yuv422_yuy2": _packed("yuYv"),
    "nv12": _planar(1),
    "nv21": _planar(-1),
    **{f"bayer_{pattern}8": _bayer(pattern) for pattern in ("rggb", "bggr", "gbrg", "grbg")},
    "bayer_rggb16": lambda image: _bayer("rggb")(image).astype("<u2") * 257,
}


def raw_fields(name, image, padding=0):
    pixels = ENCODED[name](image)
    data = b"".join(row.tobytes() + bytes(padding) for row in pixels)
    shape = {"height": image.shape[0], "width": image.shape[1], "step": len(data) // len(pixels)}
    return shape | {"encoding": name.split()[0], "is_bigendian": int("big" in name), "data": data}


def video_packets(images, encoder="libx264", reordered=False, key_every=5):
    """Each packet's bytes with the index of its image, in the order in which the encoder gives them."""
    import av

    context = av.CodecContext.create(encoder, "w")
    (context.height, context.width), context.pix_fmt, context.time_base = (
        images[0].shape[:2],
        "yuv420p",
        Fraction(1, 10),
    )
    settings = f"bframes={2 * reordered}:b-adapt=0:keyint={key_every}:scenecut=0:open-gop=0:repeat-headers=1"
    quiet = ":log-level=none" * (encoder == "libx265")
    context.options = {"crf": "12", f"{encoder[3:]}-params": settings + quiet}
    frames = [av.VideoFrame.from_ndarray(image, format="bgr24") for image in images]
    for index, frame in enumerate(frames):
        frame.pts = index
    return [(bytes(packet), packet.pts) for frame in (*frames, None) for packet in context.encode(frame)]
