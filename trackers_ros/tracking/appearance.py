"""People's colours, by which a track is recognised after it was hidden."""

import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.measurement import Picture
from trackers_ros.measurement.mean_shift import BINS, histogram, likeness

_MOST = 200  # boxes; in a larger crowd colours tell little


class Appearance:
    def __init__(self, usual: float, weight: float, renewal: float) -> None:
        """As `PeopleRules.colours`."""
        self._usual, self._weight, self._renewal = usual, weight, renewal
        self._known: dict[int, Array] = {}
        self._seen = np.zeros((0, 2, BINS))

    def costs(self, picture: Picture | None, ids: Indices, boxes: Array) -> Array | None:
        """The negative log likelihood that each box is each track's, by the colours above and below the waist."""
        self._known = {key: self._known[key] for key in ids.tolist() if key in self._known}
        if picture is None or not 0 < len(boxes) <= _MOST:
            return None
        sides = (boxes[:, 2:] - boxes[:, :2]) * (0.7, 0.45)
        centres = boxes[:, None, :2] + (boxes[:, None, 2:] - boxes[:, None, :2]) * [[0.5, 0.3], [0.5, 0.72]]
        self._seen = np.array(
            [[histogram(picture, c, s) for c in both] for both, s in zip(centres, sides, strict=True)]
        )
        costs = np.zeros((len(ids), len(boxes)))
        for row, key in enumerate(ids.tolist()):
            if key in self._known:
                costs[row] = self._weight * (
                    self._usual - likeness(self._known[key].ravel(), self._seen.reshape(len(boxes), -1)) / 2
                )
        return costs

    def learn(self, ids: Indices, boxes: Indices) -> None:
        """These tracks were found, in full view, in these of the last boxes."""
        for key, seen in zip(ids.tolist(), self._seen[boxes], strict=True):
            self._known[key] = (1 - self._renewal) * self._known.get(key, seen) + self._renewal * seen
