"""Tracking what deforms, by its colours: kernel-weighted histograms and the Bhattacharyya coefficient."""

import numpy as np

from trackers_ros.arrays import Array, Image, Indices
from trackers_ros.estimation.gaussian import Gaussian
from trackers_ros.geometry.picture import Picture
from trackers_ros.measurement.measurer import UNMEASURED, Measurement, RegionMeasurer, reach

BINS = 512
_RADIUS = 12  # samples from the kernel's centre to its rim
_WIDEST_SEARCH = 2 * _RADIUS
_LEAST_LIKENESS = 0.7
_LEAST_ERROR = 0.04  # of the box; colours do not pin an object down


def histogram(picture: Picture, centre: Array, sides: Array) -> Array:
    """Of the ellipse in a box, under Epanechnikov's kernel."""
    axis = np.arange(-_RADIUS, _RADIUS + 1)
    bins = _bins(picture.window(centre, sides / (2 * _RADIUS), (len(axis), len(axis)), colour=True))
    return _weighted(bins, _kernel(axis, axis))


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
        margin = np.minimum(np.ceil(reach(prediction)[:2] / steps), _WIDEST_SEARCH).astype(int)
        across, down = (np.arange(-half, half + 1) for half in margin + _RADIUS)
        bins = _bins(picture.window(prediction.mean[:2], steps, (len(across), len(down)), colour=True))
        place = np.zeros(2)
        for _ in range(15):
            kernel = _kernel(across - place[0], down - place[1])
            seen = _weighted(bins, kernel)
            # This kernel's slope is constant, so the step is to the weighted mean under it.
            weights = np.sqrt(model / (seen + 1e-12))[bins] * (kernel > 0)
            if not (total := weights.sum()):
                return None
            before = place
            place = np.clip([weights.sum(axis=0) @ across / total, weights.sum(axis=1) @ down / total], -margin, margin)
            if np.abs(place - before).max() < 0.05:
                break
        quality = float(likeness(model, seen))
        if quality < _LEAST_LIKENESS or seen.max() > 0.99:
            return None
        errors = steps * 2 * _RADIUS * (_LEAST_ERROR + 0.4 * (1 - quality))
        return Measurement(
            prediction.mean[:3] + [*place * steps, 0], np.diag([*errors**2, UNMEASURED]), min(quality, 1)
        )


def _bins(window: Image) -> Indices:
    if window.ndim == 2:
        return window >> 3
    return (window >> 5) @ np.array([64, 8, 1])


def _kernel(across: Array, down: Array) -> Array:
    return np.maximum(1 - (across**2 + down[:, None] ** 2) / _RADIUS**2, 0)


def _weighted(bins: Indices, kernel: Array) -> Array:
    return np.bincount(bins.ravel(), kernel.ravel(), BINS) / kernel.sum()
