"""A track's life: born, confirmed, coasting, ended; and its class."""

import math
from dataclasses import dataclass

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Indices, Mask
from trackers_ros.detection.detections import CLASSES

_LEAVING_RATE = 0.3  # 1/s, at which objects vanish for good
_CLASS_MEMORY = 3.0  # s


@dataclass(eq=False)
class Lives:
    """A row for each track. Times are in seconds, and `seen` is that of the last detection.

    `offsets` is by how many pixels that box missed the model's. `measured` says that a measurer has found the track.
    """

    ids: Indices
    classes: Indices
    votes: Array
    scores: Array
    existence: Array
    confirmed: Mask
    born: Array
    seen: Array
    offsets: Array
    measured: Mask

    @classmethod
    def begin(cls, ids: Indices, classes: Indices, scores: Array, evidence: Array, time: float) -> "Lives":
        count, times = len(ids), np.full(len(ids), float(time))
        votes, existence, confirmed = np.zeros((count, len(CLASSES))), np.empty(count), np.empty(count, dtype=bool)
        kernel.run("begin_lives", classes, scores, evidence, votes, existence, confirmed)
        offsets, measured = np.zeros((count, 4)), np.zeros(count, dtype=bool)
        return cls(ids, classes, votes, scores, existence, confirmed, times, times.copy(), offsets, measured)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Indices) -> "Lives":
        return Lives(*[column.take(rows, 0) for column in vars(self).values()])

    def joined(self, *others: "Lives") -> "Lives":
        return Lives(*map(np.concatenate, zip(*(vars(each).values() for each in (self, *others)), strict=True)))

    def age(self, duration: float) -> None:
        self.existence = self.existence * math.exp(-_LEAVING_RATE * duration)
        self.votes = self.votes * math.exp(-duration / _CLASS_MEMORY)

    def miss(self, rows: Mask, visibility: Array, weight: float, duration: float) -> None:
        """Not being found counts against a track as far as it should have been in view, times `weight`."""
        kernel.run("miss", rows, visibility, weight, duration, self.existence)

    def hit(self, rows: Indices, classes: Indices, scores: Array, evidence: Array, time: float) -> None:
        """`evidence` is the log odds that each box is real."""
        own = self.classes, self.votes, self.scores, self.existence, self.confirmed, self.seen
        kernel.run("hit", rows, classes, scores, evidence, time, *own)

    def going_on(self, time: float, max_coast: float) -> Indices:
        return np.frombuffer(kernel.run("going_on", time, max_coast, self.seen, self.existence), np.int64)
