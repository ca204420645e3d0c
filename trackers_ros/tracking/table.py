"""The tracks' arrays, and the one definition of the state's layout.

The state is the footprint's pose in the ground-fixed frame, three rates whose meaning the motion model gives, the
logarithms of the size and of its class's scale, the ground height offset (the angle by which the object's own ground
lies above our road), and the error of our own speed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.detection.detections import CLASSES
from trackers_ros.estimation.gaussian import Gaussian, trusted

STATES = 12
X, Y, YAW, *_, LENGTH, WIDTH, HEIGHT, CLASS_SCALE, GROUND_OFFSET, OWN_SPEED_ERROR = range(STATES)
POSITION, POSE, RATES, SIZE = slice(X, Y + 1), slice(X, YAW + 1), slice(YAW + 1, LENGTH), slice(LENGTH, HEIGHT + 1)
MOTION = slice(X, LENGTH)

STANDING, MOVING = MODES = range(2)
"""The IMM's modes, which are kept under each heading hypothesis."""


@dataclass(eq=False)
class Record:
    """What track management knows of one track. Times are in seconds, and `followed` says that a measurer found it.

    `surest` is the highest `existence` that it has had.
    `clarity` is the sum over its `hits` of how well each box showed it. `origin` is its first box's middle, in pixels,
    until it has moved away. `scale_prior` is what its state has been told of its class's scale. `box` is its last one,
    and since `astray_since` its boxes have had another shape than the model's. An `undersized` one is not held
    to its class's size. It is `contradicted` if the last review found that, or its range, to be wrong.
    """

    id: int
    classification: int
    born: float
    last_detected: float
    score: float = 0.0
    existence: float = 0.0
    surest: float = 0.0
    confirmed: bool = False
    followed: bool = False
    last_loomed: float = -math.inf
    hits: int = 0
    clarity: float = 0.0
    astray_since: float = math.inf
    undersized: bool = False
    contradicted: bool = False
    box: tuple[float, ...] = ()
    origin: complex | None = None
    scale_prior: tuple[float, float] = (0.0, 0.0)
    class_votes: tuple[float, ...] = (0.0,) * len(CLASSES)

    @property
    def last_seen(self) -> float:
        """By the detector, or by a measurer while it came at us."""
        return max(self.last_detected, self.last_loomed)

    def copy(self) -> "Record":
        return Record(**vars(self))


@dataclass(eq=False)
class TrackTable:
    """A row for each track.

    `mean`, `covariance` and `weights` have the axes (tracks, heading hypotheses, modes). A track's weights sum to 1.
    `residuals` are the pixels by which its last box missed the model's.
    """

    records: list[Record]
    mean: Array
    covariance: Array
    weights: Array
    residuals: Array

    @classmethod
    def of(cls, records: list[Record], state: Gaussian, weights: Array) -> "TrackTable":
        return cls(records, state.mean, state.covariance, weights, np.zeros((len(records), 4)))

    @classmethod
    def empty(cls, headings: int) -> "TrackTable":
        shape = 0, headings, len(MODES)
        return cls.of([], trusted(np.zeros((*shape, STATES)), np.zeros((*shape, STATES, STATES))), np.zeros(shape))

    def joined(self, other: "TrackTable") -> "TrackTable":
        return TrackTable(
            self.records + other.records, *map(np.concatenate, zip(self._arrays, other._arrays, strict=True))
        )

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, rows: Sequence[int] | Indices) -> "TrackTable":
        """These tracks, with the same records and copies of the arrays."""
        return TrackTable([self.records[row] for row in rows], *[each.take(rows, 0) for each in self._arrays])

    @property
    def ids(self) -> list[int]:
        return [record.id for record in self.records]

    @property
    def state(self) -> Gaussian:
        return trusted(self.mean, self.covariance)

    def store(self, rows: Indices | int | tuple[Indices | int, ...], state: Gaussian) -> None:
        self.mean[rows], self.covariance[rows] = state.mean, state.covariance

    def with_hypotheses(self, state: Gaussian, weights: Array) -> "TrackTable":
        """The same tracks with other estimates."""
        return TrackTable(self.records, state.mean, state.covariance, weights, self.residuals)

    @property
    def _arrays(self) -> tuple[Array, ...]:
        return self.mean, self.covariance, self.weights, self.residuals
