"""How large the classes are. One camera gets its metres largely from this.

An object's log size is its class's usual one, plus the class's log scale, plus a part of its own. The scale is a state
of every track. What each track has learned of it, from the road and from parallax, is passed to the others, as in
expectation propagation.
"""

import math

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.detection.detections import CAR, CLASSES
from trackers_ros.estimation.gaussian import Gaussian, apply, transposed, trusted
from trackers_ros.tracking import config
from trackers_ros.tracking.models import imm
from trackers_ros.tracking.table import CLASS_SCALE, SIZE, STATES, Record, TrackTable

_means, _deviations = np.array([config.SIZES[name] for name in CLASSES]).swapaxes(0, 1)
LOG_SIZES = Gaussian(np.log(_means), _deviations[:, :, None] * config.SIZE_CORRELATION * _deviations[:, None, :])
_OWN_PART = np.eye(STATES)[SIZE] - np.eye(STATES)[CLASS_SCALE]
_SCALED = slice(SIZE.start, CLASS_SCALE + 1)


class ClassSizes:
    """What is known of each class's log scale, as (information, information times mean): such pairs add up.

    `car_scale` is what was known of the cars' before: the scale, and its σ as a share of it.
    """

    def __init__(self, car_scale: tuple[float, float] | None = None) -> None:
        self._ended = np.array([[config.CLASS_SCALES[name] ** -2, 0] for name in CLASSES])
        if car_scale:
            self._ended[CAR] = np.array([1, math.log(car_scale[0])]) / max(car_scale[1], config.LEAST_CLASS_SCALE) ** 2
        self._whole = self._ended.copy()
        self._messages: dict[int, tuple[int, list[float]]] = {}

    @property
    def car_scale(self) -> tuple[float, float]:
        information, pull = self._whole[CAR].tolist()
        return math.exp(pull / information), 1 / math.sqrt(information)

    def give_prior(self, state: Gaussian, records: list[Record]) -> None:
        """To new tracks' states, of shape (tracks, headings), in place."""
        classes = [each.classification for each in records]
        information, pull = self._whole[classes].T[..., None, None]
        state.mean[..., SIZE] = LOG_SIZES.mean[classes, None]
        state.covariance[..., SIZE, SIZE] = LOG_SIZES.covariance[classes, None]
        state.mean[..., _SCALED] += pull / information
        state.covariance[..., _SCALED, _SCALED] += 1 / information[..., None]
        for record, (information, pull) in zip(records, self._whole[classes].tolist(), strict=True):
            record.scale_prior = information, pull

    def share(self, table: TrackTable) -> None:
        """Gather what the tracks have learned of their classes, and give each what the others have."""
        for key in self._messages.keys() - table.ids:
            kind, message = self._messages.pop(key)
            self._ended[kind] += message
            self._ended[kind] /= max(self._ended[kind, 0] * config.LEAST_CLASS_SCALE**2, 1)
        if not len(table):
            return
        classes = [each.classification for each in table.records]
        priors = np.array([each.scale_prior for each in table.records])
        messages = _messages(table, priors, self._whole[classes])
        self._whole = self._ended.copy()
        np.add.at(self._whole, classes, messages)
        others = self._whole[classes] - messages
        for record, message, (information, pull) in zip(table.records, messages.tolist(), others.tolist(), strict=True):
            self._messages[record.id], record.scale_prior = (record.classification, message), (information, pull)

        information, pull = (others - priors).T[..., None, None]
        # A hypothesis can be less sure than its track. It must not be left with no information at all.
        scales, variances = table.mean[..., CLASS_SCALE], table.covariance[..., CLASS_SCALE, CLASS_SCALE]
        kept = np.maximum(-1 / 2 / variances - information, 0)
        table.mean, table.covariance, evidence = _core.add_information(
            table.mean, table.covariance, CLASS_SCALE, information + kept, pull + kept * scales
        )
        table.weights = imm.reweighted(table.weights, evidence)


def _messages(table: TrackTable, priors: Array, usual: Array) -> Array:
    """What each track knows of the scale beyond its prior. One that is far from the `usual` counts for less."""
    scale = slice(CLASS_SCALE, CLASS_SCALE + 1)
    belief = imm.mixture(table.weights, trusted(table.mean[..., scale], table.covariance[..., scale, scale]))
    means, information = belief.mean[:, 0], np.maximum(1 / belief.covariance[:, 0, 0] - priors[:, 0], 1e-9)
    pull = means * (priors[:, 0] + information) - priors[:, 1]
    squares = (pull / information - usual[:, 1] / usual[:, 0]) ** 2 / (1 / information + 1 / usual[:, 0])
    clarity = np.array([each.clarity / max(each.hits, 1) for each in table.records]) / config.SURE_SCORE**2
    weights = np.minimum(clarity, 1) * np.minimum((config.SIZE_TAILS + 1) / (config.SIZE_TAILS + squares), 1)
    # A new track has only its foot to go by, and a slope misleads all its neighbours alike. Parallax takes a while.
    weights *= np.minimum(np.array([each.last_detected - each.born for each in table.records]) / config.SCALE_TIME, 1)
    return np.array([information, pull]).T * weights[:, None]


def reclassified(state: Gaussian, old: int, new: int) -> Gaussian:
    """The states as if they had had another class's prior all along, so that nothing seen is lost."""
    before, after = LOG_SIZES[old], LOG_SIZES[new]
    size, spread = apply(_OWN_PART, state.mean), _core.transform_covariance(_OWN_PART, state.covariance)
    known, old_prior, new_prior = (np.linalg.inv(c) for c in (spread, before.covariance, after.covariance))
    # Drift can leave a size less certain than its prior; that is no evidence, not negative evidence.
    values, vectors = np.linalg.eigh(known - old_prior)
    evidence = vectors * np.maximum(values, 0)[..., None, :] @ transposed(vectors)
    new_spread = np.linalg.inv(evidence + new_prior)
    pull = apply(old_prior, size - before.mean) - apply(new_prior, size - after.mean)
    following = state.covariance @ _OWN_PART.T @ known
    return trusted(
        state.mean + apply(following @ new_spread, pull),
        state.covariance + following @ (new_spread - spread) @ transposed(following),
    )
