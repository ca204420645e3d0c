"""Tracks carried from the last detections to a later frame, and what a measurer's move of each says about them.

A measurer tells how an object's image has moved since those detections, and nothing of where it
is. So it measures the difference of two states, the earlier and the later, and each stretch of
time counts once however many frames it has.
"""

from dataclasses import dataclass

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Indices
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.tracking.box_sensor import Viewpoint
from trackers_ros.tracking.hypotheses import Hypotheses
from trackers_ros.tracking.layout import STATES


@dataclass(frozen=True, eq=False)
class Passage:
    """`before` are the hypotheses' states at the last detections, and `transition` leads from them to `after`."""

    before: Gaussian
    transition: Array | None
    after: Hypotheses


class Moves:
    """Where the middles of `boxes`, seen from `earlier`, lie when seen from `later`: (column, row, log scale)."""

    def __init__(
        self, passage: Passage, rows: Indices, boxes: Array, earlier: Viewpoint, later: Viewpoint, nod: float
    ) -> None:
        before, after, camera = passage.before, passage.after, later.camera
        self._after, self._rows, self._count = after, rows, after.weights[0].size
        shape = len(rows), *after.weights.shape[1:]
        self._moves = np.empty((*shape, 3)), np.empty((*shape, 3, 3)), np.empty((*shape, STATES, 3))
        followed = self._count, rows, camera.rays((boxes[:, :2] + boxes[:, 2:]) / 2), boxes
        states = before.mean, before.covariance, passage.transition, after.state.mean, after.state.covariance
        kernel.run("expect_moves", earlier.packed, later.packed, nod, *followed, *states, *self._moves)
        self._moves[0][..., :2] = camera.pixels(self._moves[0][..., :2])

    def expected(self) -> Gaussian:
        """For each track, over its hypotheses."""
        return Hypotheses(self._after.state, self._after.weights[self._rows]).mixture(trusted(*self._moves[:2]))

    def correct(self, chosen: Indices, found: Gaussian, duration: float) -> None:
        """Update the `chosen` among `rows` of the passage's later hypotheses by what was `found`."""
        measured = self._count, self._rows, chosen, found.mean, found.covariance
        kernel.run("correct_by_moves", min(duration / 0.1, 1), *measured, *self._moves, *self._after.arrays)
