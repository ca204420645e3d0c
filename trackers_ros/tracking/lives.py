"""A track's life: born, confirmed, coasting, ended; and its class."""

from dataclasses import dataclass, fields

import numpy as np

from trackers_ros.arrays import Array, Indices, Mask, expit, logit
from trackers_ros.detection.detections import CLASSES, UNKNOWN

_CONFIRMED, _ENDED = 0.68, 0.03  # existence probabilities
_LEAVING_RATE = 0.3  # 1/s, at which objects vanish for good
_DETECTION_PROBABILITY = 0.7
_BIRTH_ODDS, _RUN_ODDS, _RUN_WEIGHT = -0.7, 0.3, 1.8  # log odds: a first box is doubted, and a run counts for more
_ODDS_KEPT = 0.6  # of the old odds, at each sighting
_CLASS_MEMORY = 3.0  # s
_CLASS_MARGIN = 1.5  # by which another class must lead before it takes over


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
        existence, times = expit(_BIRTH_ODDS + evidence), np.full(len(ids), time)
        votes = _ballots(classes, scores)
        offsets, measured = np.zeros((len(ids), 4)), np.zeros(len(ids), dtype=bool)
        return cls(
            ids, classes, votes, scores, existence, existence > _CONFIRMED, times, times.copy(), offsets, measured
        )

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, chosen: Mask | Indices) -> "Lives":
        return Lives(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def joined(self, *others: "Lives") -> "Lives":
        return Lives(*(np.concatenate([getattr(each, f.name) for each in (self, *others)]) for f in fields(self)))

    def age(self, duration: float) -> None:
        self.existence = self.existence * np.exp(-_LEAVING_RATE * duration)
        self.votes = self.votes * np.exp(-duration / _CLASS_MEMORY)

    def miss(self, rows: Mask, visibility: Array, duration: float) -> None:
        """Not being found counts against a track as far as it should have been in view."""
        # A detector's misses come in runs, so frames closer than 0.1 s are not separate evidence.
        evidence = np.log1p(-_DETECTION_PROBABILITY * visibility[rows]) * min(duration / 0.1, 1)
        self.existence[rows] = expit(logit(self.existence[rows]) + evidence)

    def hit(self, rows: Indices, classes: Indices, scores: Array, evidence: Array, time: float) -> None:
        share = np.minimum((time - self.seen[rows]) / 0.1, 2)
        # A detector that takes a post for a person does so in every frame, so sightings do not
        # simply add up: the odds approach those of a long run of boxes like this one.
        odds = logit(self.existence[rows])
        self.existence[rows] = expit(odds + (_RUN_WEIGHT * evidence + _RUN_ODDS - odds) * (1 - _ODDS_KEPT**share))
        self.confirmed[rows] |= self.existence[rows] > _CONFIRMED
        self.scores[rows], self.seen[rows] = scores, time
        self.votes[rows] += _ballots(classes, scores)
        leads = self.votes.max(axis=1) > _CLASS_MARGIN * self.votes[np.arange(len(self)), self.classes]
        self.classes = np.where(leads, self.votes.argmax(axis=1), self.classes)

    def going_on(self, time: float, max_coast: float) -> Mask:
        return (time - self.seen <= max_coast + 1e-6) & (self.existence > _ENDED)


def _ballots(classes: Indices, scores: Array) -> Array:
    return np.eye(len(CLASSES))[classes] * (scores * np.where(classes == UNKNOWN, 0.3, 1))[:, None]
