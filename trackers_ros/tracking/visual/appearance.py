"""People's colours, by which a track is recognised after it was hidden."""

import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.measurement import Picture
from trackers_ros.measurement.mean_shift import BINS, histogram, likeness
from trackers_ros.tracking import config


class Appearance:
    def __init__(self, rules: config.Rules) -> None:
        self._rules = rules
        self._known: dict[int, Array] = {}
        self._observed = np.zeros((0, len(config.BODY_PARTS), BINS))

    def costs(self, picture: Picture | None, ids: list[int], boxes: Array) -> Array | None:
        """The negative log likelihood that each box is each track's, by the colours above and below the waist."""
        self._known = {key: self._known[key] for key in ids if key in self._known}
        if picture is None or not 0 < len(boxes) <= config.MOST_COLOURED:
            return None
        sides = boxes[:, 2:] - boxes[:, :2]
        parts = zip(
            boxes[:, None, :2] + sides[:, None] * config.BODY_PARTS, sides * config.BODY_PART_SIDES, strict=True
        )
        self._observed = np.array([[histogram(picture, centre, size) for centre in centres] for centres, size in parts])
        costs = np.zeros((len(ids), len(boxes)))
        for row, key in enumerate(ids):
            if key in self._known:
                alike = likeness(self._known[key].ravel(), self._observed.reshape(len(boxes), -1)) / len(
                    config.BODY_PARTS
                )
                costs[row] = self._rules.colour_weight * (self._rules.neutral_likeness - alike)
        return costs

    def learn(self, ids: list[int], columns: Indices) -> None:
        """These tracks were found, in full view, in these of the last boxes."""
        renewal = self._rules.colour_renewal
        for key, observed in zip(ids, self._observed[columns], strict=True):
            self._known[key] = (1 - renewal) * self._known.get(key, observed) + renewal * observed
