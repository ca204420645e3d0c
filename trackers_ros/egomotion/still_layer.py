"""What travels with the camera: a bonnet, reflections in the windscreen, a burnt-in clock."""

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image

# In frames with motion: these count evidence, whatever its rate.
_MEMORY, _ENOUGH = 25, 3


class StillLayer:
    """The mean image while driving, in which the road is smeared out and all that is still stays sharp.

    Left in the image, such a layer matches itself at a step of zero, and looks like a standstill.
    """

    def __init__(self) -> None:
        self._mean: Array | None = None
        self._frames = 0

    @property
    def image(self) -> Array | None:
        return self._mean if self._frames >= _ENOUGH else None

    def learn(self, image: Image) -> None:
        self._frames = min(self._frames + 1, _MEMORY)
        if self._mean is None:
            self._mean = image.astype(np.float32)
        cv2.accumulateWeighted(image, self._mean, 1 / self._frames)
