"""Which box continues which track. The gates and the costs are in matching.hpp."""

from dataclasses import dataclass

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Indices
from trackers_ros.estimation.association import assign, nearest_neighbour, pda_weights
from trackers_ros.estimation.gaussian import Gaussian
from trackers_ros.parameters.settings import TrackerParameters
from trackers_ros.tracking.box_sensor import Viewpoint
from trackers_ros.tracking.lives import Lives
from trackers_ros.tracking.sightings import Sightings

_MISS_COST = 19  # on the scale of a log likelihood
_DETECTED = 0.9
_NONE = np.empty(0)


@dataclass(frozen=True, eq=False)
class Match:
    """`rows` are the tracks that were found, and `best` the likeliest sighting of each.

    PDA also gives their `weights`, of shape (rows, sightings).
    """

    rows: Indices
    best: Indices
    weights: Array | None = None

    def vertical_misses(self, expected: Gaussian, seen: Sightings) -> Array:
        """A row for each whole box: how much lower than expected it was found, in rays, and the variance."""
        misses = np.empty((len(self.rows), 2))
        predicted, found = (expected.mean, expected.covariance), (seen.edges, seen.variances)
        kernel.run("vertical_misses", self.rows, self.best, *predicted, *found, misses)
        return misses


def match(
    parameters: TrackerParameters,
    expected: Gaussian,
    nod_variance: float,
    lives: Lives,
    seen: Sightings,
    view: Viewpoint,
    measured: Array | None,
    colours: Array | None,
) -> Match:
    """`expected` are the tracks' edges, without the detector's noise and the camera's nod.

    `measured` are the boxes in which the measurers found the tracks, and `colours` are further costs, by appearance.
    """
    gates = parameters.inner_gate or parameters.gate, parameters.gate, _MISS_COST, nod_variance
    tracks = expected.mean, expected.covariance, lives.offsets, lives.existence
    images = _NONE if measured is None else measured, _NONE if colours is None else colours
    found = kernel.run(
        "allowed_pairs", view.packed, *gates, *tracks, *images, seen.boxes, seen.edges, seen.scores, seen.hidden
    )
    pairs = np.frombuffer(found).reshape(-1, 3)
    if parameters.association == "global":
        return Match(*assign(pairs, len(lives), len(seen), _MISS_COST))
    costs = np.full((len(lives), len(seen)), np.inf)
    costs[tuple(pairs[:, :2].T.astype(int))] = pairs[:, 2]
    if parameters.association == "nearest":
        rows, best = nearest_neighbour(costs, costs < np.inf).nonzero()
        return Match(rows, best)
    weights = pda_weights(-costs, costs < np.inf, _DETECTED, np.exp(-_MISS_COST) / (1 - _DETECTED))
    rows = np.flatnonzero(weights.sum(axis=1) > 0.5)
    best = weights[rows].argmax(axis=1) if len(rows) else rows
    # PDA lets two tracks share a box for ever; the one with the weaker claim goes without.
    order = np.argsort(-weights[rows, best] * lives.existence[rows], kind="stable")
    kept = np.sort(order[np.unique(best[order], return_index=True)[1]])
    return Match(rows[kept], best[kept], weights[rows[kept]])
