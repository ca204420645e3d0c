"""What a cheap camera behind a windscreen makes of the rendered images."""

from collections.abc import Iterator
from fractions import Fraction

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.io.video_packets import import_av
from trackers_ros.simulation.renderer import Renderer
from trackers_ros.simulation.room import Room
from trackers_ros.simulation.world import World

_EXPOSURES = 4  # images that are averaged for the motion blur
_BEAM, _BEAM_REACH, _BEAM_WIDTH = 0.55, 14.0, 0.35  # the headlights' share of daylight, metres and radians
_LIT = 200  # grey level from which on a thing near the horizon shines by itself
_BLACK, _READ_NOISE = 10, 1.5  # grey levels
_KEY_FRAMES = 20
_DISPARITY_NOISE, _HOLES, _DEPTHS = 0.005, 1.2, (0.3, 8.0)  # 1/m; deviations, which leave out 8%; and m


def images(world: World, seed: int = 0) -> Iterator[Image]:
    """One for each of the world's times, as its `footage` describes."""
    return (image for image, _ in images_and_depths(world, seed))


def images_and_depths(world: World, seed: int = 0) -> Iterator[tuple[Image, Array | None]]:
    """The depths are in metres, and 0 where there is no reading."""
    renderer = Room(world, seed) if world.indoors else Renderer(world, seed)
    footage, random = world.footage, np.random.default_rng([seed, 2])
    light, bonnet = _light(world) if footage.light < 1 else None, _bonnet(world)
    codec = _Codec(world) if footage.bits_per_pixel else None
    for time in world.times.tolist():
        image = renderer.image(time)
        depth = _measured(renderer.nearness, random) if footage.depth and isinstance(renderer, Room) else None
        if footage.exposure:
            earlier = time - footage.exposure * np.arange(1, _EXPOSURES) / (_EXPOSURES - 1)
            image = np.mean([image, *map(renderer.image, earlier.tolist())], axis=0, dtype=np.float32).astype(np.uint8)
        image[bonnet > 0] = bonnet[bonnet > 0, None]
        if light is not None:
            lit = image * light[0] + np.maximum(image - np.float32(_LIT), 0) * light[1]
            noise = _READ_NOISE * random.standard_normal((*image.shape[:2], 1), np.float32)
            image = np.clip(lit + _BLACK + noise, 0, 255).astype(np.uint8)
        yield codec.passed(image) if codec else image, depth


def _measured(nearness: Array, random: np.random.Generator) -> Array:
    """As by a small stereo camera: noise in the disparity, holes in blotches and beside edges, and a limited range."""
    height, width = nearness.shape

    def blotches(side: int) -> Array:
        coarse = random.standard_normal((height // side + 2, width // side + 2), np.float32)
        return cv2.resize(coarse, (width, height), interpolation=cv2.INTER_CUBIC)

    depth = 1 / np.maximum(nearness + _DISPARITY_NOISE * blotches(4), 1e-3)
    shadowed = cv2.dilate(nearness, np.ones((1, 7), np.uint8), anchor=(0, 0)) > nearness + 0.15
    return np.where(shadowed | (blotches(12) > _HOLES) | (depth < _DEPTHS[0]) | (depth > _DEPTHS[1]), 0, depth)


def _light(world: World) -> Array:
    """For each pixel, the gain of what is lit, and that of what shines."""
    camera = world.camera
    pixels = np.stack(np.meshgrid(np.arange(camera.width), np.arange(camera.height)), axis=-1).astype(float)
    forward, left, up = np.moveaxis(world.mount.directions(camera.rays(pixels)), -1, 0)
    distance = world.mount.height * forward / np.maximum(-up, 1e-3)
    beam = _BEAM * np.exp(-((left / forward / _BEAM_WIDTH) ** 2)) / (1 + (distance / _BEAM_REACH) ** 4)
    return np.array([world.footage.light + beam, 4 * np.exp(-((up / 0.05) ** 2))], np.float32)[..., None]


def _bonnet(world: World) -> Image:
    """Its greys, with a few creases; zero elsewhere."""
    width, height, share = world.camera.width, world.camera.height, world.footage.bonnet
    picture = np.zeros((height, width), np.uint8)
    for part, grey in ((1, 150), (0.96, 70), (0.6, 100), (0.55, 50), (0.2, 90)) if share else ():
        axes = round(width * 1.1), round(height * (share * part + 0.2))
        cv2.ellipse(picture, (width // 2, round(height * 1.2)), axes, 0, 0, 360, (grey,), cv2.FILLED)
    return picture


class _Codec:
    """H.264 with too few bits, which carries dull blocks over from frame to frame."""

    def __init__(self, world: World) -> None:
        self._av, width, height = import_av(), world.camera.width, world.camera.height
        self._encoder, self._decoder = (
            self._av.CodecContext.create(*each) for each in (("libx264", "w"), ("h264", "r"))
        )
        self._encoder.width, self._encoder.height = width + width % 2, height + height % 2
        self._encoder.framerate = rate = Fraction(world.rate).limit_denominator(1001)
        self._encoder.pix_fmt, self._encoder.time_base, self._count = "yuv420p", 1 / rate, 0
        self._encoder.bit_rate = round(world.footage.bits_per_pixel * width * height * world.rate)
        self._encoder.options = {"preset": "veryfast", "tune": "zerolatency", "g": str(_KEY_FRAMES), "threads": "1"}

    def passed(self, image: Image) -> Image:
        height, width = image.shape[:2]
        even = cv2.copyMakeBorder(image, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
        frame = self._av.VideoFrame.from_ndarray(even, format="bgr24")
        frame.pts, self._count = self._count, self._count + 1
        [packet] = self._encoder.encode(frame)
        [decoded] = self._decoder.decode(packet)
        return np.ascontiguousarray(decoded.to_ndarray(format="bgr24")[:height, :width])
