"""The most probable placing of an edge model under the filter's prior (Boykov and Huttenlocher).

A placing counts if its score plus its log prior reaches a fixed bar. So a vague prior both widens
the search and asks for a better match, until no match could be good enough and the object is lost.
"""

import importlib.util
import itertools
import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trackers_ros.arrays import Array, Image
from trackers_ros.errors import InputError
from trackers_ros.estimation.gaussian import Gaussian
from trackers_ros.geometry.picture import Picture
from trackers_ros.measurement.edge_matching import TOLERANCE, best_labelling, coherent_scores, gains
from trackers_ros.measurement.measurer import GATE, Measurement, RegionMeasurer

_SAMPLES = 56  # across a square model
_MOST, _FEWEST = 140, 12  # features
_NEIGHBOURS = 3  # each feature's nearest, with which it tends to be hidden
_PERFECT, _BAR = 16, 1  # the log likelihood of a whole match, and what match and prior must reach
_PARTING = 0.4  # the penalty for a matched feature beside a hidden one, in a feature's gains
_WIDEST_SEARCH, _MOST_TURNS = 70, 2  # samples, and steps of angle or scale, to each side
_TURN = 1.5  # samples by which one such step moves the model's rim


@dataclass(frozen=True, eq=False)
class _Model:
    """`points` are complex, in samples from the centre, and a sample is `step` pixels."""

    points: Array
    neighbours: Array
    step: float
    contrast: float

    @property
    def radius(self) -> float:
        return float(np.abs(self.points).max())


@dataclass(frozen=True)
class Search:
    """The share of a whole match that a prediction asks for, and its ellipsoid's radius in deviations."""

    threshold: float
    sigmas: float

    @property
    def lost(self) -> bool:
        return self.threshold > 1


class Edges(RegionMeasurer):
    """`method` is "coherent", for Spatially Coherent Matching, or "graph_cut", for the general case."""

    def __init__(self, method: str = "coherent") -> None:
        super().__init__()
        if method not in ("coherent", "graph_cut"):
            raise InputError(f"method must be coherent or graph_cut, not {method!r}")
        if method == "graph_cut" and not importlib.util.find_spec("maxflow"):
            raise InputError("the method graph_cut needs PyMaxflow: pip install PyMaxflow")
        self._by_cut = method == "graph_cut"
        self._models: dict[int, _Model] = {}

    def search(self, key: int, prediction: Gaussian) -> Search:
        if key not in self._models:
            return Search(math.inf, 0)
        needed = _BAR + np.linalg.slogdet(2 * np.pi * _in_samples(self._models[key], prediction)[0])[1] / 2
        return Search(float(needed / _PERFECT), min(math.sqrt(2 * max(_PERFECT - needed, 0)), GATE))

    def _learn(self, picture: Picture, centres: dict[int, Array]) -> None:
        self._models = {}
        for key, centre in centres.items():
            step = max(float(np.sqrt(self.sides[key].prod())) / _SAMPLES, 0.8)
            half = np.ceil(self.sides[key] / step / 2).astype(int) + 1
            window = picture.window(centre, step, (int(2 * half[0] + 1), int(2 * half[1] + 1)))
            slopes = np.hypot(*(cv2.Sobel(window, cv2.CV_32F, *order) for order in ((1, 0), (0, 1))))
            contrast = max(float(np.quantile(slopes, 0.8)), 25)
            rows, columns = np.nonzero(_edges(window, contrast))
            if len(rows) >= _FEWEST:
                points = columns - half[0] + 1j * (rows - half[1])
                points = points[np.random.default_rng(0).permutation(len(points))[:_MOST]]
                apart = np.abs(points[:, None] - points)
                near = (apart <= np.sort(apart, axis=1)[:, _NEIGHBOURS, None]) & (apart > 0)
                self._models[key] = _Model(points, (near | near.T).astype(np.float32), step, contrast)

    def _measure(self, picture: Picture, predictions: dict[int, Gaussian]) -> dict[int, Measurement]:
        return {key: found for key, each in predictions.items() if (found := self._find(picture, key, each))}

    def _find(self, picture: Picture, key: int, prediction: Gaussian) -> Measurement | None:
        if (search := self.search(key, prediction)).lost:
            return None
        model, (covariance, units) = self._models[key], _in_samples(self._models[key], prediction)
        extent = search.sigmas * np.sqrt(np.diag(covariance))
        margin = np.minimum(np.ceil(extent[:2]), _WIDEST_SEARCH).astype(int)
        half = margin + math.ceil(model.radius + 2 * _MOST_TURNS * _TURN) + 2
        window = picture.window(prediction.mean[:2], units[0], (int(2 * half[0] + 1), int(2 * half[1] + 1)))
        distances = cv2.distanceTransform(255 - _edges(window, model.contrast * 0.8), cv2.DIST_L2, 3)
        stride = 1 + int(margin.prod() > 150)  # within the tolerance, so that a wide search misses nothing
        shifted = sliding_window_view(distances, tuple(2 * margin[::-1] + 1))[..., ::stride, ::stride]
        shifts = np.stack(np.meshgrid(*(np.arange(-m, m + 1, stride) for m in margin)), axis=-1).reshape(-1, 2)
        information, needed = np.linalg.inv(covariance), search.threshold * _PERFECT

        placings, scores, costs = [], [], []
        counts = np.minimum(np.round(extent[2:] / _TURN / 1.5), _MOST_TURNS).astype(int)
        for turn in itertools.product(*(np.arange(-count, count + 1) * _TURN for count in counts)):
            tried = np.column_stack([shifts, np.tile(turn, (len(shifts), 1))])
            cost = ((tried @ information) * tried).sum(axis=1) / 2
            if (inside := cost <= search.sigmas**2 / 2).any():
                points = model.points * np.exp(complex(*(np.array([*turn, 0]) / model.radius)[:2]))
                points *= np.exp(1j * prediction.mean[3:].sum())
                rows, columns = (np.round(part).astype(int) for part in (points.imag, points.real))
                apart = shifted[rows + half[1] - margin[1], columns + half[0] - margin[0]].reshape(len(points), -1)
                placings.append(tried[inside])
                costs.append(cost[inside])
                scores.append(self._scores(model, apart[:, inside], needed + costs[-1]))
        if not placings:
            return None
        tried, score = np.concatenate(placings), np.concatenate(scores)
        posterior = score - np.concatenate(costs)
        if posterior[best := posterior.argmax()] < needed:
            return None
        # The tolerance makes a plateau around the best placing, whose middle is better than a sample.
        near = np.abs(tried[:, :2] - tried[best, :2]).max(axis=1) <= 2 * TOLERANCE
        weights = np.exp((score[near] - score[near].max()) / 1.5)
        mean = weights @ tried[near] / weights.sum()
        spread = (tried[near] - mean).T * weights @ (tried[near] - mean) / weights.sum()
        spread += np.diag([(0.3 * stride) ** 2] * 2 + [0.6**2 if count else 1e4 for count in counts])
        return Measurement(
            prediction.mean + mean * units, spread * np.outer(units, units), float(score[best] / _PERFECT)
        )

    def _scores(self, model: _Model, distances: Array, needed: Array) -> Array:
        """The log likelihood of each placing. No graph is cut for one that cannot come near the best."""
        worth = _PERFECT / len(model.points)
        if not self._by_cut:
            return coherent_scores(distances, model.neighbours) * worth
        gain = gains(distances.astype(float))
        bounds, scores, best = np.maximum(gain, 0).sum(axis=0) * worth - needed, np.zeros(len(needed)), 0.0
        for placing in np.argsort(-bounds):
            if bounds[placing] < best - 2:
                break
            scores[placing] = best_labelling(gain[:, placing], _PARTING * model.neighbours.astype(float))[0] * worth
            best = max(best, scores[placing] - needed[placing])
        return scores


def _edges(window: Image, contrast: float) -> Image:
    return cv2.Canny(window, 0.6 * contrast, contrast, L2gradient=True)


def _in_samples(model: _Model, prediction: Gaussian) -> tuple[Array, Array]:
    """The prior's covariance, no finer than the search, with each quantity as a move of the rim; and those units."""
    step = model.step * np.exp(np.clip(prediction.mean[2], -3, 3))
    units = np.array([step, step, 1 / model.radius, 1 / model.radius])[: len(prediction.mean)]
    return prediction.covariance / np.outer(units, units) + np.diag([0.7, 0.7, 0.2, 0.2][: len(units)]), units
