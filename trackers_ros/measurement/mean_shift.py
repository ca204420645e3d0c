"""Tracking what deforms, by its colours: kernel-weighted histograms and the Bhattacharyya coefficient."""

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.estimation.gaussian import Gaussian
from trackers_ros.geometry.picture import Picture
from trackers_ros.measurement.measurer import UNMEASURED, Measurement, RegionMeasurer, reach

BINS = 512
_RADIUS = 12  # samples from the kernel's centre to its rim
_SIDE, _WIDEST_SEARCH = 2 * _RADIUS + 1, 2 * _RADIUS
_LEAST_LIKENESS = 0.7
_LEAST_ERROR = 0.04  # of the box; colours do not pin an object down


def histogram(picture: Picture, centre: Array, sides: Array) -> Array:
    """Of the ellipse in a box, under Epanechnikov's kernel."""
    return _core.colour_histogram(picture.window(centre, sides / (2 * _RADIUS), (_SIDE, _SIDE), colour=True), _RADIUS)


def likeness(first: Array, second: Array) -> Array:
    """The Bhattacharyya coefficient of each of the first histograms with each of the second."""
    return np.sqrt(first) @ np.sqrt(second).T


class MeanShift(RegionMeasurer):
    """It measures no scale."""

    def _learn(self, picture: Picture, centres: dict[int, Array]) -> None:
        self._models = {key: histogram(picture, centre, self.sides[key]) for key, centre in centres.items()}

    def _measure(self, picture: Picture, predictions: dict[int, Gaussian]) -> dict[int, Measurement]:
        return {key: found for key, each in predictions.items() if (found := self._find(picture, key, each))}

    def _find(self, picture: Picture, key: int, prediction: Gaussian) -> Measurement | None:
        model, steps = self._models[key], self.sides[key] * np.exp(prediction.mean[2]) / (2 * _RADIUS)
        across, down = np.minimum(np.ceil(reach(prediction)[:2] / steps), _WIDEST_SEARCH).astype(int).tolist()
        window = picture.window(prediction.mean[:2], steps, (_SIDE + 2 * across, _SIDE + 2 * down), colour=True)
        place, seen = _core.mean_shift(window, model, radius=_RADIUS, iterations=15, tolerance=0.05)
        quality = float(likeness(model, seen))
        if quality < _LEAST_LIKENESS or seen.max() > 0.99:
            return None
        errors = steps * 2 * _RADIUS * (_LEAST_ERROR + 0.4 * (1 - quality))
        return Measurement(
            prediction.mean[:3] + [*place * steps, 0], np.diag([*errors**2, UNMEASURED]), min(quality, 1)
        )
