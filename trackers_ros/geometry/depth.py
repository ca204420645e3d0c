"""A depth image that is registered to the camera's."""

import math
from collections import deque
from functools import cached_property, lru_cache

import cv2
import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.geometry.camera import Camera

_COLUMNS, _ROWS = 160, 60  # of the samples; what stands is narrow sooner than low
_REPROJECTED = 200  # samples across, at least
_KEPT, _KEPT_WIDTH, _SAME_TIME = 40, 320, 0.06  # images, their least width in px, and s
_NOISE = 0.01, 0.004  # a stereo camera's deviation as a share of the depth: the least, and more for each metre


class Depth:
    """`metres` along the optical axis cover the `camera`'s image at any size. What is not positive is no reading."""

    def __init__(self, metres: Array, camera: Camera) -> None:
        self._metres, self._camera = metres, camera
        self._scale = np.array(metres.shape[::-1]) / (camera.width, camera.height)

    @cached_property
    def points(self) -> Array:
        """An even sample of the readings, as (right, down, forward) of the camera."""
        pixels, rays = _grid(self._camera)
        depths = self.at(pixels)
        return rays[depths > 0] * depths[depths > 0, None]

    def at(self, pixels: Array) -> Array:
        """At raw-image pixels, shape (..., 2). Zero where there is no reading, and outside the image."""
        places = (pixels + 0.5) * self._scale
        columns, rows = np.moveaxis(np.clip(places, 0, np.subtract(self._metres.shape[::-1], 1)).astype(int), -1, 0)
        depths = self._metres[rows, columns]
        inside = (np.abs(places[..., 0] - columns) <= 1) & (np.abs(places[..., 1] - rows) <= 1)
        return np.where(inside & (depths > 0) & (depths < np.inf), depths, 0).astype(float)

    def holes(self) -> Array:
        """A small image that is zero wherever there are readings near."""
        missing = (self.at(_grid(self._camera)[0]) == 0).reshape(_ROWS, _COLUMNS).astype(np.uint8)
        return cv2.erode(missing, np.ones((2, 3), np.uint8)) * np.uint8(255)

    def thinned(self) -> "Depth":
        """A small copy, which does not change if the camera's driver uses its buffer again."""
        step = max(self._metres.shape[1] // _KEPT_WIDTH, 1)
        return Depth(self._metres[step // 2 :: step, step // 2 :: step].astype(np.float32), self._camera)


class DepthHistory:
    """The last depth images, for detections that come late."""

    def __init__(self) -> None:
        self._depths: deque[tuple[float, Depth]] = deque(maxlen=_KEPT)

    def add(self, time: float, depth: Depth) -> None:
        self._depths.append((time, depth.thinned()))

    def at(self, time: float) -> Depth | None:
        then, depth = min(self._depths, key=lambda pair: abs(pair[0] - time), default=(math.inf, None))
        return depth if abs(then - time) < _SAME_TIME else None


def reprojected(metres: Array, source: Camera, pose: Array, camera: Camera) -> Array:
    """Another camera's depth as ours sees it, at a small size. `pose`, 4×4, is that of the `source` in our axes."""
    step = max(source.width // _REPROJECTED, 1)
    depths = metres[::step, ::step]
    seen = (depths > 0) & (depths < np.inf)
    rays = source.rays(np.argwhere(seen)[:, ::-1] * float(step))
    points = np.column_stack([rays, np.ones(len(rays))]) * depths[seen][:, None] @ pose[:3, :3].T + pose[:3, 3]
    points = points[np.argsort(-points[:, 2])]  # the nearest is written last
    points = points[points[:, 2] > 1e-3]
    # Cells that are larger than the samples' spacing leave no gaps for the background to show through.
    cell = max(1.5 * step * camera.focal_x / source.focal_x, 1)
    width = math.ceil(camera.width / cell)
    size = np.array([width, round(width * camera.height / camera.width) or 1])
    places = (camera.pixels(points[:, :2] / points[:, 2:]) + 0.5) * size / (camera.width, camera.height)
    inside = ((places >= 0) & (places < size)).all(axis=1)
    result, (columns, rows) = np.zeros(size[::-1], np.float32), places[inside].astype(int).T
    result[rows, columns] = points[inside, 2]
    return result


def depth_deviations(depths: Array) -> Array:
    """As shares of the depths."""
    return _NOISE[0] + _NOISE[1] * depths


@lru_cache(maxsize=2)
def _grid(camera: Camera) -> tuple[Array, Array]:
    cells = np.stack(np.meshgrid(np.arange(_COLUMNS), np.arange(_ROWS)), axis=-1).reshape(-1, 2)
    pixels = (cells + 0.5) * (camera.width / _COLUMNS, camera.height / _ROWS) - 0.5
    return pixels, np.column_stack([camera.rays(pixels), np.ones(len(pixels))])
