"""The tracks that share one motion model: the vehicles, or the people."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.alpha_beta import AlphaBetaFilter
from trackers_ros.estimation.gates import mahalanobis
from trackers_ros.estimation.gaussian import Gaussian, transposed, trusted
from trackers_ros.estimation.sensor import Sensor
from trackers_ros.geometry.boxes import area, clip, overlap, shared_area
from trackers_ros.measurement import Picture
from trackers_ros.parameters.settings import TrackerParameters
from trackers_ros.tracking.appearance import Appearance
from trackers_ros.tracking.birth import FITTER, first_estimates, headings_kept
from trackers_ros.tracking.box_sensor import OUTWARD, Viewpoint
from trackers_ros.tracking.hypotheses import Hypotheses, held_still
from trackers_ros.tracking.jitter import Jitter
from trackers_ros.tracking.layout import POSE, POSITION, RISE, STATES, YAW
from trackers_ros.tracking.lives import Lives
from trackers_ros.tracking.matching import match
from trackers_ros.tracking.motion import Motion
from trackers_ros.tracking.orientation import oriented
from trackers_ros.tracking.passage import Passage
from trackers_ros.tracking.road import rise_by_tilt
from trackers_ros.tracking.scores import ScoreCalibration
from trackers_ros.tracking.sightings import CUT_DEVIATION, Sightings
from trackers_ros.tracking.sizes import reclassified

_TAILS = 8  # degrees of freedom of the likelihood that weighs a track's hypotheses
_USUAL_SURPRISE, _GREAT_SURPRISE = 1.2, 3  # an edge's squared miss over its variance
_OWN_ERROR_TIME = 0.25  # s
_HASTE = 0.6  # the longer the wait for a second box, the more a first one is believed
_DUPLICATE_OVERLAP = 0.6
_VERTICAL = np.array([0.0, 1, 0, 1])


@dataclass(frozen=True, eq=False)
class Pairing:
    """The outcome of association, with the predictions that it rests on.

    `rows` are the tracks that were found, and `best` the likeliest sighting of each. `occluders` are
    the boxes of every class.
    """

    seen: Sightings
    weights: Array
    rows: Indices
    best: Indices
    edges: Array
    jacobians: Array
    expected: Gaussian
    occluders: Array

    def vertical_misses(self) -> tuple[Array, Array]:
        """How much lower than expected each whole box was found, in rays, with the variance."""
        found, expected = self.seen[self.best], self.expected[self.rows]
        weights = np.linalg.inv(expected.covariance + found.variances[..., None] * np.eye(4)) @ _VERTICAL
        precisions = weights @ _VERTICAL
        return (weights * (found.edges - expected.mean)).sum(axis=1) / precisions, 1 / precisions


class Population:
    def __init__(
        self,
        motion: Motion,
        classes: tuple[int, ...],
        parameters: TrackerParameters,
        appearance: Appearance | None = None,
        miss_weight: float = 1.0,
    ) -> None:
        self._appearance, self._miss_weight = appearance, miss_weight
        self.motion, self.classes, self.parameters = motion, classes, parameters
        self._scores = ScoreCalibration()
        self._jitter = Jitter()
        shape = (0, headings_kept(motion), 2)
        self.hypotheses = Hypotheses(
            trusted(np.zeros((*shape, STATES)), np.zeros((*shape, STATES, STATES))), np.zeros(shape)
        )
        self.lives = Lives.begin(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0), 0.0)

    def grow_older(self, time: float, duration: float, forget_motion: bool) -> None:
        if forget_motion:
            self.hypotheses = self.hypotheses.without_motion(self.motion)
            self.lives.born[:] = time
        self.lives.age(duration)
        # A slow detector still gets its chance at each track, but not after a gap of any length.
        self._keep(self.lives.going_on(time, 2 * self.parameters.max_coast))

    def passage(self, ego: EgoMotion, duration: float) -> Passage:
        """The prediction for `ego.time`. Doubt about our own motion becomes doubt about theirs."""
        if duration == 0 or not len(self.lives):
            return Passage(self.hypotheses.state, np.eye(STATES), self.hypotheses)
        before = self.hypotheses.interacted(self.motion, duration)
        state, transition = self.motion.filter.propagate(before.state, duration)
        state = held_still(state)
        effect = own_motion_effect(state.mean[..., POSITION], ego)
        # Such errors last, so they add up faster than white noise would.
        state.covariance[..., POSITION, POSITION] += (
            effect @ ego.covariance @ transposed(effect) * duration * _OWN_ERROR_TIME
        )
        return Passage(
            before.state, np.broadcast_to(transition, state.covariance.shape), Hypotheses(state, before.weights)
        )

    def take(self, hypotheses: Hypotheses, ego: EgoMotion) -> None:
        """Move on to these, which are for `ego.time`."""
        self.hypotheses, sound = hypotheses.without_runaways(ego.pose)
        self._keep(sound)

    def pair(
        self, seen: Sightings, view: Viewpoint, nod_variance: float, picture: Picture | None, moved: Mapping[int, Array]
    ) -> Pairing:
        occluders, seen, state = seen.boxes, seen[np.isin(seen.classes, self.classes)], self.hypotheses.state
        seen = replace(seen, variances=seen.variances * self._jitter.scales**2)
        edges, jacobians = view.project(state.mean, self.motion.round_shape)
        expected = self.hypotheses.mixture(trusted(edges, jacobians @ state.covariance @ transposed(jacobians)))
        weights = np.zeros((len(self.lives), len(seen)))
        colours = self._appearance.costs(picture, self.lives.ids, seen.boxes) if self._appearance else None
        if weights.size:
            nodding = trusted(expected.mean, expected.covariance + nod_variance * np.outer(_VERTICAL, _VERTICAL))
            measured = np.array([moved.get(key, (0, 0, 0, 0)) for key in self.lives.ids.tolist()]) if moved else None
            weights = match(self.parameters, nodding, self.lives, seen, view, measured, colours)
        rows = np.flatnonzero(weights.sum(axis=1) > 0.5)
        best = weights[rows].argmax(axis=1) if len(rows) else rows
        # PDA lets two tracks share a box for ever; the one with the weaker claim goes without.
        order = np.argsort(-weights[rows, best] * self.lives.existence[rows], kind="stable")
        kept = np.sort(order[np.unique(best[order], return_index=True)[1]])
        rows, best = rows[kept], best[kept]
        if self._appearance:
            clear = ~seen.hidden[best].any(axis=1)
            self._appearance.learn(self.lives.ids[rows[clear]], best[clear])
        return Pairing(seen, weights, rows, best, edges, jacobians, expected, occluders)

    def correct(
        self, pairing: Pairing, view: Viewpoint, time: float, duration: float, nod: tuple[float, float]
    ) -> None:
        """Update with the pairing. `nod` is the change in pitch since it was made, and its variance."""
        rows, found = pairing.rows, pairing.seen[pairing.best]
        missed = np.ones(len(self.lives), dtype=bool)
        missed[rows] = False
        visibility = _visibility(view.boxes(pairing.expected.mean), pairing.occluders, view)
        tested = (self.lives.seen >= time - duration - 1e-6) & (~missed | (visibility > 0.5))
        self._scores.learn(self.lives.scores[tested], ~missed[tested])
        self.lives.miss(missed, visibility * self._miss_weight, duration)
        if not len(rows):
            return
        prior, shift = self.hypotheses[rows], nod[0] * _VERTICAL
        expected = pairing.expected[rows]
        # An edge that is far off is more likely the detector's slip than the object's move.
        surprise = (found.edges + shift - expected.mean) ** 2 / (
            np.diagonal(expected.covariance, 0, 1, 2) + found.variances + nod[1] * _VERTICAL
        )
        variances = found.variances * np.maximum(1, surprise / _USUAL_SURPRISE)
        # Some detectors guess a hidden edge, and others stop at what hides it. Then it says nothing.
        short = (found.edges + shift - expected.mean) * OUTWARD < 0
        variances[found.hidden & short & (surprise > _GREAT_SURPRISE)] = CUT_DEVIATION**2
        noise = variances[..., None] * np.eye(4) + nod[1] * np.outer(_VERTICAL, _VERTICAL)
        edges = pairing.edges[rows] - shift
        sensor = Sensor.linearised(prior.state.mean, edges, pairing.jacobians[rows], noise[:, None, None])
        spread = sensor.expect(prior.state).covariance
        distances = mahalanobis((found.edges[:, None, None] - edges)[..., None, :], spread)[..., 0]
        fit = -(_TAILS + 4) / 2 * np.log1p(distances**2 / _TAILS) - np.linalg.slogdet(spread)[1] / 2
        elapsed = (time - self.lives.seen[rows])[:, None, None]
        state = self.motion.facing_forward(self._update(prior.state, sensor, pairing, elapsed))
        if found.shapes.any() and not self.motion.round_shape:
            state = oriented(state, found.shapes, view, elapsed)

        classes = self.lives.classes.copy()
        self.lives.hit(rows, found.classes, found.scores, self._scores.log_odds(found.scores), time)
        self._store(rows, state)
        self.hypotheses.weights[rows] = prior.reweighted(fit * np.minimum(elapsed / 0.1, 1))
        if len(changed := np.flatnonzero(classes != self.lives.classes)):
            old, new = classes[changed, None, None], self.lives.classes[changed, None, None]
            self._store(changed, reclassified(self.hypotheses.state[changed], old, new))

    def _update(self, prior: Gaussian, sensor: Sensor, pairing: Pairing, elapsed: Array) -> Gaussian:
        edges = pairing.seen.edges[pairing.best][:, None, None]
        if isinstance(self.motion.filter, AlphaBetaFilter):
            return self._update_with_pose(prior, sensor, edges, elapsed)
        if self.parameters.association == "pda":
            weights = pairing.weights[pairing.rows][:, None, None]
            return self.motion.filter.update_weighted(prior, sensor, pairing.seen.edges, weights)
        return self.motion.filter.update(prior, sensor, edges)

    def _update_with_pose(self, prior: Gaussian, sensor: Sensor, edges: Array, elapsed: Array) -> Gaussian:
        """A fixed gain needs the pose itself as its measurement: the one that fits this box best."""
        loose = prior.covariance.copy()
        loose[..., POSE, :] = loose[..., :, POSE] = 0
        loose[..., POSE, POSE] = np.diag([3, 3, 0.05]) ** 2
        fitted = FITTER.update(trusted(prior.mean, loose), sensor, edges)
        pose_sensor = Sensor(np.eye(3, STATES), fitted.covariance[..., POSE, POSE], angles=[YAW])
        return held_still(self.motion.filter.update(prior, pose_sensor, fitted.mean[..., POSE], elapsed=elapsed))

    def start(
        self,
        pairing: Pairing,
        view: Viewpoint,
        ego: EgoMotion,
        pitch_variance: float,
        ids: Iterator[int],
        duration: float,
    ) -> Sightings:
        """Begin tracks at the boxes that no track took. Gives the sighting of each track that is seen now."""
        seen = pairing.seen
        free = seen.scores >= self.parameters.birth_score
        free[pairing.best] = False
        free &= ~(overlap(seen.boxes[:, None], seen.boxes[pairing.best]) > _DUPLICATE_OVERLAP).any(axis=1)
        if free.any():
            new = seen[free]
            numbers = np.array([next(ids) for _ in range(len(new))])
            haste = _HASTE * np.log(np.clip(duration / 0.1, 1, 5))
            self.lives = self.lives.joined(
                Lives.begin(numbers, new.classes, new.scores, self._scores.log_odds(new.scores) + haste, ego.time)
            )
            self.hypotheses = self.hypotheses.joined(first_estimates(new, view, self.motion, pitch_variance, ego))
        return seen[np.concatenate([pairing.best, np.flatnonzero(free)])]

    def rises(
        self, found: Sightings, view: Viewpoint, time: float, novelty: float
    ) -> tuple[Array, Array, Array, Array]:
        """Each track's rise, its variance, its bearing from the camera's axis, and how much it tells of the road.

        That is nothing unless its foot is in sight; else all for a new track, and `novelty` for an old one.
        """
        shares = np.zeros(len(self.lives))
        shares[self.lives.seen == time] = ~(found.cut.any(axis=1) | found.hidden[:, 3])
        shares *= np.where(self.lives.born == time, 1, novelty) * self.lives.existence
        state, weights = self.hypotheses.state, self.hypotheses.weights
        rise, variance = (
            (weights * part).sum(axis=(1, 2)) for part in (state.mean[..., RISE], state.covariance[..., RISE, RISE])
        )
        offsets = (weights[..., None] * state.mean[..., POSITION]).sum(axis=(1, 2)) - view.position
        return rise, variance, np.arctan2(offsets[:, 1], offsets[:, 0]) - view.pose.yaw - view.mount.yaw, shares

    def tilt(self, change: Array, bearings: Array) -> None:
        """The road has taken over `change` in (pitch, roll), so the rises give it up."""
        self.hypotheses.state.mean[..., RISE] -= (rise_by_tilt(bearings) @ change)[:, None, None]

    def finish(self, found: Sightings, view: Viewpoint, time: float) -> None:
        """Note how the boxes that `start` gave differ from the model's, and end what is over."""
        rows = self.lives.seen == time
        offsets = found.boxes - model_boxes(self.hypotheses[rows].leading(), view, self.motion)
        changes = (offsets - self.lives.offsets[rows]) / view.camera.focal_x / np.sqrt(found.variances)
        self._jitter.learn(changes, ~(found.cut | found.hidden) & (self.lives.born[rows, None] < time - 0.29))
        self.lives.offsets[rows] = offsets
        self._keep(self.lives.going_on(time, self.parameters.max_coast))

    def _keep(self, rows: Array) -> None:
        if not rows.all():
            self.lives, self.hypotheses = self.lives[rows], self.hypotheses[rows]

    def _store(self, rows: Indices, state: Gaussian) -> None:
        self.hypotheses.state.mean[rows], self.hypotheses.state.covariance[rows] = state.mean, state.covariance


def model_boxes(hypotheses: Hypotheses, view: Viewpoint, motion: Motion) -> Array:
    """Where the tracks' solid boxes appear, cut to the image."""
    edges = (hypotheses.weights[..., None] * view.project(hypotheses.state.mean, motion.round_shape)[0]).sum(
        axis=(1, 2)
    )
    return clip(view.boxes(edges), view.camera.width, view.camera.height)


def own_motion_effect(positions: Array, ego: EgoMotion) -> Array:
    """How fast ground-fixed positions seem to move by unit of error in our (forward, left, yaw rate)."""
    effect = np.empty((*positions.shape, 3))
    effect[..., :2] = ego.pose.rotation
    effect[..., 0, 2], effect[..., 1, 2] = ego.pose.y - positions[..., 1], positions[..., 0] - ego.pose.x
    return effect


def _visibility(boxes: Array, found: Array, view: Viewpoint) -> Array:
    """The share of each box that is inside the image and not behind a nearer one that was found."""
    inside = clip(boxes, view.camera.width, view.camera.height)
    hidden = (shared_area(inside[:, None], found) * (found[:, 3] > inside[:, None, 3])).max(axis=1, initial=0)
    return np.clip((area(inside) - hidden) / (area(boxes) + 1e-9), 0, 1)
