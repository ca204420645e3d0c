"""The tracks that share one motion model: the vehicles, or the people."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Indices
from trackers_ros.detection.detections import CLASSES
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.alpha_beta import AlphaBetaFilter
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.estimation.sensor import Sensor
from trackers_ros.geometry.boxes import greatest_overlaps
from trackers_ros.measurement import Picture
from trackers_ros.parameters.settings import TrackerParameters
from trackers_ros.tracking.appearance import Appearance
from trackers_ros.tracking.birth import FITTER, first_estimates, headings_kept
from trackers_ros.tracking.box_sensor import Viewpoint
from trackers_ros.tracking.hypotheses import Hypotheses, held_still
from trackers_ros.tracking.jitter import Jitter
from trackers_ros.tracking.layout import POSE, STATES, YAW
from trackers_ros.tracking.lives import Lives
from trackers_ros.tracking.matching import Match, match
from trackers_ros.tracking.motion import Motion
from trackers_ros.tracking.orientation import oriented
from trackers_ros.tracking.passage import Passage
from trackers_ros.tracking.scores import ScoreCalibration
from trackers_ros.tracking.sightings import Sightings
from trackers_ros.tracking.sizes import reclassified

_OWN_ERROR_TIME = 0.25  # s
_HASTE = 0.6  # the longer the wait for a second box, the more a first one is believed
_DUPLICATE_OVERLAP = 0.6


@dataclass(frozen=True, eq=False)
class Pairing:
    """The outcome of association, with the predictions that it rests on. `occluders` are the boxes of every class."""

    seen: Sightings
    match: Match
    edges: Array
    jacobians: Array
    expected: Gaussian
    occluders: Array


class Population:
    def __init__(
        self,
        motion: Motion,
        classes: tuple[str, ...],
        parameters: TrackerParameters,
        appearance: Appearance | None = None,
        miss_weight: float = 1.0,
    ) -> None:
        self._appearance, self._miss_weight = appearance, miss_weight
        self.motion, self.parameters = motion, parameters
        self.takes = np.isin(CLASSES, classes)
        """By class, whether its boxes are this population's."""
        self._scores = ScoreCalibration()
        self._jitter = Jitter()
        self.hypotheses = Hypotheses.empty(0, headings_kept(motion))
        self.lives = Lives.begin(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0), 0.0)

    def grow_older(self, time: float, duration: float, forget_motion: bool) -> None:
        if not len(self.lives):
            return
        if forget_motion:
            self.hypotheses = self.hypotheses.without_motion(self.motion)
            self.lives.born[:] = time
        self.lives.age(duration)
        # A slow detector still gets its chance at each track, but not after a gap of any length.
        self._keep(self.lives.going_on(time, 2 * self.parameters.max_coast))

    def passage(self, ego: EgoMotion, duration: float, measured: bool) -> Passage:
        """The prediction for `ego.time`. Doubt about our own motion becomes doubt about theirs.

        Only one that is to be `measured` gets its transition.
        """
        if duration == 0 or not len(self.lives):
            return Passage(self.hypotheses.state, None, self.hypotheses)
        before, filter = self.hypotheses.interacted(self.motion, duration), self.motion.filter
        state, transition = (
            filter.propagate(before.state, duration) if measured else (filter.predict(before.state, duration), None)
        )
        # Such errors last, so they add up faster than white noise would.
        kernel.run("settle", ego.packed, duration * _OWN_ERROR_TIME, state.mean, state.covariance)
        return Passage(before.state, transition, Hypotheses(state, before.weights))

    def take(self, hypotheses: Hypotheses, ego: EgoMotion) -> None:
        """Move on to these, which are for `ego.time`."""
        if len(self.lives):
            self.hypotheses, sound = hypotheses.without_runaways(ego.pose)
            if sound is not None:
                self._keep(sound)

    def pair(
        self, seen: Sightings, view: Viewpoint, nod_variance: float, picture: Picture | None, moved: Mapping[int, Array]
    ) -> Pairing:
        occluders, seen = seen.boxes, seen[self.takes.take(seen.classes).nonzero()[0]]
        seen.variances[:] *= self._jitter.factors
        edges, jacobians, expected = view.expect(self.hypotheses, self.motion.round_shape)
        ids = self.lives.ids
        colours = self._appearance.costs(picture, ids, seen.boxes) if self._appearance else None
        measured = np.array([moved.get(key, (0.0,) * 4) for key in ids.tolist()]) if moved else None
        found = match(self.parameters, expected, nod_variance, self.lives, seen, view, measured, colours)
        if self._appearance and colours is not None:
            clear = ~seen.hidden[found.best].any(axis=1)
            self._appearance.learn(ids[found.rows[clear]], found.best[clear])
        return Pairing(seen, found, edges, jacobians, expected, occluders)

    def correct(
        self, pairing: Pairing, view: Viewpoint, time: float, duration: float, nod: tuple[float, float]
    ) -> None:
        """Update with the pairing. `nod` is the change in pitch since it was made, and its variance."""
        rows, best, seen, lives = pairing.match.rows, pairing.match.best, pairing.seen, self.lives
        (missed, tested), visible = np.empty((2, len(lives)), dtype=bool), np.empty(len(lives))
        boxes = view.packed, pairing.expected.mean, pairing.occluders
        kernel.run("find_missed", *boxes, rows, lives.seen, time - duration, missed, visible, tested)
        self._scores.learn(lives.scores, tested, missed)
        lives.miss(missed, visible, self._miss_weight, duration)
        if not len(rows):
            return
        self._update(pairing, view, time - lives.seen[rows], nod)
        classes, scores = lives.classes.copy(), seen.scores[best]
        lives.hit(rows, seen.classes[best], scores, self._scores.log_odds(scores), time)
        if len(changed := (classes != lives.classes).nonzero()[0]):
            old, new = classes[changed, None, None], lives.classes[changed, None, None]
            self._store(changed, reclassified(self.hypotheses.state[changed], old, new))

    def _update(self, pairing: Pairing, view: Viewpoint, elapsed: Array, nod: tuple[float, float]) -> None:
        rows, best, seen = pairing.match.rows, pairing.match.best, pairing.seen
        usual = pairing.match.weights is None and not isinstance(self.motion.filter, AlphaBetaFilter)
        found = rows, best, elapsed, seen.edges, seen.variances, seen.hidden
        expected = pairing.edges, pairing.jacobians, pairing.expected.mean, pairing.expected.covariance
        noises = np.empty((len(rows), 1, 1, 4, 4))
        kernel.run("correct", usual, *nod, *found, *expected, *self.hypotheses.arrays, noises)
        if not usual:
            prior, edges = self.hypotheses.state[rows], pairing.edges[rows] - (0, nod[0], 0, nod[0])
            sensor = Sensor.linearised(prior.mean, edges, pairing.jacobians[rows], noises)
            self._store(rows, self._update_otherwise(prior, sensor, pairing, elapsed[:, None, None]))
        if seen.shapes is not None and seen.shapes[best].any() and not self.motion.round_shape:
            self._store(rows, oriented(self.hypotheses.state[rows], seen.shapes[best], view, elapsed[:, None, None]))
        self.motion.face_forward(self.hypotheses.state)

    def _update_otherwise(self, prior: Gaussian, sensor: Sensor, pairing: Pairing, elapsed: Array) -> Gaussian:
        if (weights := pairing.match.weights) is not None and not isinstance(self.motion.filter, AlphaBetaFilter):
            return self.motion.filter.update_weighted(prior, sensor, pairing.seen.edges, weights[:, None, None])
        # A fixed gain needs the pose itself as its measurement: the one that fits this box best.
        edges = pairing.seen.edges[pairing.match.best][:, None, None]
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
    ) -> Indices:
        """Begin tracks at the boxes that no track took. Gives the sighting of each track that is seen now."""
        seen, best = pairing.seen, pairing.match.best
        free = seen.scores >= self.parameters.birth_score
        free[best] = False
        if not np.count_nonzero(free):
            return best
        free &= greatest_overlaps(seen.boxes, seen.boxes[best]) <= _DUPLICATE_OVERLAP
        if free.any():
            new = seen[free.nonzero()[0]]
            numbers = np.array([next(ids) for _ in range(len(new))])
            haste = _HASTE * math.log(min(max(duration / 0.1, 1), 5))
            self.lives = self.lives.joined(
                Lives.begin(numbers, new.classes, new.scores, self._scores.log_odds(new.scores) + haste, ego.time)
            )
            self.hypotheses = self.hypotheses.joined(first_estimates(new, view, self.motion, pitch_variance, ego))
        return np.concatenate([best, free.nonzero()[0]])

    def rises(self, seen: Sightings, found: Indices, view: Viewpoint, time: float, novelty: float) -> Array:
        """A row for each track, as `Rise` in road.hpp. `found` are the sightings that `start` gave."""
        rises, lives = np.empty((len(self.lives), 5)), self.lives
        news = time, novelty, lives.born, lives.seen, lives.existence, found, seen.cut, seen.hidden
        kernel.run("find_rises", view.packed, *news, *self.hypotheses.arrays, rises)
        return rises

    def tilt(self, change: Array, rises: Array) -> None:
        """The road has taken over `change` in (pitch, roll), so the rises give it up."""
        kernel.run("give_up_rises", rises, change, self.hypotheses.state.mean)

    def finish(self, seen: Sightings, found: Indices, view: Viewpoint, time: float) -> None:
        """Note how the boxes that `start` gave differ from the model's, and end what is over."""
        models = view.model_boxes(self.hypotheses, self.motion.round_shape)
        self._jitter.learn(view, time, seen, found, models, self.lives)
        self._keep(self.lives.going_on(time, self.parameters.max_coast))

    def _keep(self, rows: Indices) -> None:
        if len(rows) < len(self.lives):
            self.lives, self.hypotheses = self.lives[rows], self.hypotheses[rows]

    def _store(self, rows: Indices, state: Gaussian) -> None:
        self.hypotheses.state.mean[rows], self.hypotheses.state.covariance[rows] = state.mean, state.covariance
