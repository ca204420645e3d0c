"""How much a detector's edges jitter, learned while it runs."""

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Indices
from trackers_ros.tracking.box_sensor import Viewpoint
from trackers_ros.tracking.lives import Lives
from trackers_ros.tracking.sightings import Sightings

_PRIOR_WEIGHT = 30.0  # edges


class Jitter:
    """`factors` multiply the variances of (left, top, right, bottom)."""

    def __init__(self) -> None:
        self.factors, self._counts = np.ones(4), np.full(2, _PRIOR_WEIGHT)

    def learn(self, view: Viewpoint, time: float, seen: Sightings, found: Indices, models: Array, lives: Lives) -> None:
        """From how the boxes that were `found` miss the `models`' boxes. That also renews `lives.offsets`."""
        boxes, tracks = (seen.boxes, seen.variances, seen.cut, seen.hidden), (lives.born, lives.seen, lives.offsets)
        kernel.run("learn_jitter", view.packed, time, found, *boxes, models, *tracks, self._counts, self.factors)
