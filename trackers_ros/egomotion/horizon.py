"""A rough pitch from the cars in view: a camera as high as their roofs sees all of those on the horizon."""

import math

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.detection.detections import CLASSES, Detections
from trackers_ros.geometry.camera import Camera

_CAR, _CAR_HEIGHT, _SURE = CLASSES.index("car"), 1.55, 0.6  # m, and a score
_BORDER = 2  # px, within which a box is cut
_SLOPE, _SIZE_ERROR = 0.04, 0.3  # σ in rad of the road to a car, and as a share of our height over the car's
_SAME_CARS, _ENOUGH = 1.0, 3.0  # s for which they err alike, and so many looks that more would only repeat their error


class CarHorizon:
    """It needs no travel. And at night, it tells the road's horizon from the one that a bonnet mirrors."""

    def __init__(self) -> None:
        self._time, self._looks = -math.inf, 0.0

    def pitches(self, time: float, found: Detections, camera: Camera, height: float) -> tuple[Array, Array, float]:
        """Each car's pitch and its deviation, and the weight that each has. `height` is the camera's, in metres."""
        found = found.inside(camera.width, camera.height)
        whole = (found.boxes[:, 1] > _BORDER) & (found.boxes[:, 3] < camera.height - _BORDER)
        cars = found.boxes[whole & (found.scores > _SURE) & (found.classes == _CAR)]
        if self._looks >= _ENOUGH or not len(cars):
            return np.zeros(0), np.zeros(0), 0.0
        news, self._time = min((time - self._time) / _SAME_CARS, 1), time
        self._looks += news
        middles = (cars[:, 0] + cars[:, 2]) / 2
        top, foot = (camera.rays(np.column_stack([middles, cars[:, edge]]))[:, 1] for edge in (1, 3))
        dips = (foot - top) * height / _CAR_HEIGHT
        return np.arctan(dips - foot), np.hypot(_SLOPE, _SIZE_ERROR * dips), news / math.sqrt(len(cars))
