"""What all measurers have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.errors import InputError
from trackers_ros.estimation.gaussian import Gaussian
from trackers_ros.geometry.picture import Picture

GATE = 4.0
"""Standard deviations of the prediction, within which a measurer searches."""
UNMEASURED = 100.0
"""The variance of a log scale or an angle about which a measurer says nothing."""
_WIDENING = 8  # for a move across the whole image; long vehicles and wide lenses need that much
_SMALLEST, _LEAST_CONTRAST = 8, 1.5  # px, and grey levels


@dataclass(frozen=True, eq=False)
class Measurement:
    """Of the same quantities as the prediction. `quality` runs from 0 to 1."""

    mean: Array
    covariance: Array
    quality: float


class Measurer(ABC):
    """Looks for objects, which the caller numbers, near their predictions."""

    def learn(self, picture: Picture, boxes: Mapping[int, ArrayLike]) -> None:  # noqa: B027 (the wireframe needs none)
        """Take in how these objects look, in boxes (left, top, right, bottom), and forget all others."""

    @abstractmethod
    def measure(self, picture: Picture, predictions: Mapping[int, Gaussian]) -> dict[int, Measurement]:
        """A measurement for each object that is found within its gate."""


class RegionMeasurer(Measurer):
    """Measures (column, row, log scale): the centre of a learned box, and how much it has grown since.

    A prediction may add a fourth quantity, the angle by which it has turned clockwise.
    """

    def __init__(self) -> None:
        self.centres: dict[int, Array] = {}
        self.sides: dict[int, Array] = {}

    def learn(self, picture: Picture, boxes: Mapping[int, ArrayLike]) -> None:
        centres, self.sides = {}, {}
        for key, given in boxes.items():
            if (box := np.asarray(given, dtype=float)).shape != (4,):
                raise InputError(f"a box is (left, top, right, bottom), not {given!r}")
            centre, sides = (box[:2] + box[2:]) / 2, box[2:] - box[:2]
            usable = min(sides.tolist()) >= _SMALLEST and picture.share_inside(centre, sides) > 0.4
            if usable and cv2.meanStdDev(picture.window(centre, sides / 12, (12, 12), 0))[1].item() > _LEAST_CONTRAST:
                centres[key], self.sides[key] = centre, sides
        self.centres = centres
        self._learn(picture, centres)

    def measure(self, picture: Picture, predictions: Mapping[int, Gaussian]) -> dict[int, Measurement]:
        wanted = {}
        for key, prediction in predictions.items():
            if prediction.mean.shape not in ((3,), (4,)):
                raise InputError(f"a prediction is (column, row, log scale), not of shape {prediction.mean.shape}")
            if key in self.sides and abs(prediction.mean[2]) < 3:
                sides = self.sides[key] * np.exp(prediction.mean[2])
                if picture.share_inside(prediction.mean[:2], sides) > 0.3 and sides.min() > _SMALLEST / 2:
                    wanted[key] = prediction
        found = self._measure(picture, wanted) if wanted else {}
        return {key: kept for key, each in found.items() if (kept := _gated(each, wanted[key]))}

    def _widening(self, picture: Picture, key: int, column: float) -> float:
        """The share by which the object's width may have changed against its height, on its way to this column.

        A vehicle that moves across the view shows more or less of its side.
        """
        return _WIDENING * abs(column - self.centres[key][0]) / picture.width

    @abstractmethod
    def _learn(self, picture: Picture, centres: dict[int, Array]) -> None:
        """`sides` holds the boxes' sizes."""

    @abstractmethod
    def _measure(self, picture: Picture, predictions: dict[int, Gaussian]) -> dict[int, Measurement]:
        """These are all learned, and in view. The results may leave the angle out."""


def reach(prediction: Gaussian) -> Array:
    """Half the gate's extent along each quantity."""
    return GATE * np.sqrt(np.diagonal(prediction.covariance))


def _gated(found: Measurement, prediction: Gaussian) -> Measurement | None:
    if len(found.mean) < len(prediction.mean):
        covariance = np.diag([0, 0, 0, UNMEASURED])
        covariance[:3, :3] = found.covariance
        found = Measurement(np.append(found.mean, prediction.mean[3]), covariance, found.quality)
    spread: Array = prediction.covariance + found.covariance
    square, _ = _core.squared_mahalanobis(found.mean - prediction.mean, spread)
    return found if square <= GATE**2 else None
