"""An image, with what all stages derive from it made only once."""

import math

import cv2
import numpy as np
from numpy.typing import ArrayLike

from trackers_ros.arrays import Array, Image
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import Mount

_WORKING_WIDTH = 700  # px; images are halved until they are narrower


class Picture:
    """A grey or BGR image. Only `Wireframe` needs the `camera`, and the `mount` that places it above the road."""

    def __init__(self, image: Image, camera: Camera | None = None, mount: Mount | None = None) -> None:
        if image.dtype != np.uint8 or image.shape[2:] not in ((), (3,)) or image.ndim < 2 or not image.size:
            raise InputError(f"the image has shape {image.shape} and type {image.dtype}; give 8-bit grey or BGR")
        self.image, self.camera, self.mount = image, camera, mount
        self.height, self.width = image.shape[:2]
        self._levels: list[Image] = []

    def grey(self, level: int = 0) -> Image:
        """Halved `level` times. Its pixel (0, 0) stays where the image's is."""
        if not self._levels:
            self._levels.append(
                cv2.cvtColor(self.image, cv2.COLOR_BGR2GRAY) if self.image.ndim == 3 else self.image.copy()
            )
        while len(self._levels) <= level:
            self._levels.append(cv2.pyrDown(self._levels[-1]))
        return self._levels[level]

    def without_colour(self) -> "Picture":
        """With the same grey levels, in a third of the memory."""
        picture = Picture(self.grey(), self.camera, self.mount)
        picture._levels = self._levels
        return picture

    def window(
        self, centre: ArrayLike, step: ArrayLike, size: tuple[int, int], level: int | None = None, colour: bool = False
    ) -> Image:
        """`size` (columns, rows) samples around `centre`, `step` pixels apart. The border repeats."""
        (x, y), (across, down) = np.asarray(centre).tolist(), np.full(2, step).tolist()
        level = 0 if colour else level_for(across) if level is None else level
        back = np.array([[across, 0, x - across * (size[0] - 1) / 2], [0, down, y - down * (size[1] - 1) / 2]])
        source, flags = self.image if colour else self.grey(level), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(source, back / 2**level, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)

    def share_inside(self, centre: Array, sides: Array) -> float:
        (x, y), (width, height) = centre.tolist(), sides.tolist()
        across = min(x + width / 2, self.width) - max(x - width / 2, 0)
        down = min(y + height / 2, self.height) - max(y - height / 2, 0)
        return max(across, 0) * max(down, 0) / (width * height)


def sampled(image: Array, points: Array) -> Array:
    """At points of shape (rows, columns, 2), in single precision."""
    return cv2.remap(image, points, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]


def level_for(step: float) -> int:
    """The coarsest level that samples this far apart do not outresolve by much."""
    return max(0, math.floor(math.log2(step) + 0.25))


def working_level(width: int) -> int:
    """The level at which own motion and the scan look at images of this `width`; more detail costs only time."""
    return max(0, math.ceil(math.log2(width / _WORKING_WIDTH)))
