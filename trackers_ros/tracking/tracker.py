"""The tracker: predict, pair, correct, start and end."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.detection.detections import MOTORCYCLE, PEOPLE, VEHICLES, Detections
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import stacked
from trackers_ros.geometry.camera import Camera
from trackers_ros.measurement import Picture, Wireframe
from trackers_ros.parameters.settings import TrackerParameters
from trackers_ros.tracking.appearance import Appearance
from trackers_ros.tracking.box_sensor import Viewpoint
from trackers_ros.tracking.eyes import Eyes
from trackers_ros.tracking.fitting import fitted
from trackers_ros.tracking.hypotheses import Hypotheses
from trackers_ros.tracking.motion import RISE_TIME, person_motion, vehicle_motion
from trackers_ros.tracking.passage import Moves
from trackers_ros.tracking.people import FIXED_CAMERA, MOVING_CAMERA
from trackers_ros.tracking.population import Population
from trackers_ros.tracking.report import Snapshot
from trackers_ros.tracking.road import RoadTilt
from trackers_ros.tracking.sightings import Sightings

_FOLLOWED_UNDETECTED = 0.25  # s for which measurers go on with a track that the detector has missed


class Tracker:
    """Its states are always those of the last detections, and are carried on from there on demand.

    So detections that come late are folded in at their own time, and nothing has to be undone.
    """

    def __init__(
        self,
        camera: Camera,
        parameters: TrackerParameters,
        pitch_deviation: float,
        ids: Iterator[int] | None = None,
        fixed: bool = False,
    ) -> None:
        self._camera, self._ids, self._road = camera, ids or itertools.count(), RoadTilt(pitch_deviation)
        self._rules = rules = FIXED_CAMERA if fixed else MOVING_CAMERA
        colours = Appearance(*rules.colours) if "mean_shift" in parameters.measurers else None
        self._populations = self._vehicles, self._people = (
            Population(vehicle_motion(parameters.filter), VEHICLES, parameters),
            Population(person_motion(), (*PEOPLE, "unknown"), parameters, colours, rules.miss_weight),
        )
        self._eyes = Eyes(parameters.measurers, rules.colours_alone)
        self.retune(parameters)
        self._wireframe = Wireframe() if "wireframe" in parameters.measurers else None
        self._measured: set[int] = set()
        self._ego: EgoMotion | None = None
        self.time = self._reported = -math.inf

    def retune(self, parameters: TrackerParameters) -> None:
        """Other thresholds, for the same tracks."""
        self._parameters = self._vehicles.parameters = parameters
        self._people.parameters = self._rules.applied_to(parameters)

    def see(self, picture: Picture, ego: EgoMotion) -> None:
        """Give the measurers the frame at `ego.time`."""
        if self._parameters.measurers:
            self._eyes.add(ego, picture)

    def fold_in(self, detections: Detections, ego: EgoMotion) -> None:
        """Take in the detections of the frame at `ego.time`, which must be later than the last ones'."""
        duration = ego.time - self.time if self._ego else 0.0
        road, picture = self._road, self._eyes.picture_at(ego.time)
        # Velocities over the ground rest on our own. When that is first measured, or put right, they fall.
        speed_was_wrong = self._ego is not None and abs(ego.speed - self._ego.speed) > 2 + 10 * min(duration, 0.3)

        # Predict, with what the measurers saw on the way.
        for population in self._populations:
            population.grow_older(ego.time, duration, speed_was_wrong)
        for population, hypotheses in zip(self._populations, self._carried(ego), strict=True):
            population.take(hypotheses, ego)
        self.time, self._ego = ego.time, ego
        road.predict(duration, ego)

        # Pair.
        view = self._view(ego)
        seen, moved = Sightings.of(detections, view), self._eyes.moved_boxes(ego.time)
        busy = [each for each in self._populations if len(each.lives) or each.takes[seen.classes].any()]
        pairings = [population.pair(seen, view, road.nod_variance, picture, moved) for population in busy]

        # Correct and start. What all boxes have in common is the camera's nod, so that comes first.
        nod = road.observe_nod([each.match.vertical_misses(each.expected, each.seen) for each in pairings])
        view = self._view(ego)
        sightings = []
        for population, pairing in zip(busy, pairings, strict=True):
            population.correct(pairing, view, ego.time, duration, (nod, road.nod_variance))
            taken = population.start(pairing, view, ego, road.pitch_variance, self._ids, duration)
            sightings.append((pairing.seen, taken))

        # Let the road take over the rise that the tracks share, and end what is over.
        novelty = duration / RISE_TIME * min(0.1 + abs(ego.speed) / 5, 1)
        rises = [each.rises(*found, view, ego.time, novelty) for each, found in zip(busy, sightings, strict=True)]
        change = road.absorb(rises)
        for population, own in zip(busy, rises, strict=True):
            population.tilt(change, own)
        view = self._view(ego)
        self._vehicles.hypotheses = self._fitted(self._vehicles.hypotheses, ego, duration or 1)
        for population, found in zip(busy, sightings, strict=True):
            population.finish(*found, view, ego.time)
        if picture:
            self._learn(view)

    def catch_up(self, until: float = math.inf) -> None:
        """Let the measurers follow the tracks through the frames since the last detections."""
        for earlier in self._eyes.unseen_before(until):
            self._carried(earlier)

    def snapshot(self, ego: EgoMotion, reason: str = "") -> Snapshot:
        """The tracks at `ego.time`. Those detected since the last call, or measured now, count as seen."""
        groups, delay = [], ego.time - self.time
        carried = [population.hypotheses for population in self._populations]
        if 0 < delay < math.inf:
            self.catch_up(ego.time)
            carried = self._carried(ego)
            carried[0] = self._fitted(carried[0], ego, delay)
        view, moved = self._view(ego), self._eyes.moved_boxes(ego.time)
        for population, hypotheses in zip(self._populations, carried, strict=True):
            if len(alive := population.lives.going_on(ego.time, population.parameters.max_coast)):
                lives = population.lives[alive]
                if delay:
                    lives.age(delay)
                if self._measured:
                    lives.measured = (lives.seen >= self.time) & [key in self._measured for key in lives.ids.tolist()]
                leading = hypotheses.leading(alive)
                if rows := [row for row, key in enumerate(lives.ids.tolist()) if key in moved]:
                    boxes = np.array([moved[key] for key in lives.ids[rows].tolist()])
                    lives.offsets[rows] = boxes - view.model_boxes(leading, population.motion.round_shape)[rows]
                groups.append((population.motion, leading, lives))
        fresh_since, self._reported = self._reported, self.time
        return Snapshot(replace(ego, mount=view.mount), view, fresh_since, tuple(groups), reason)

    def _carried(self, ego: EgoMotion) -> list[Hypotheses]:
        """Each population predicted to `ego.time`, and corrected by how the measurers saw it move."""
        duration, boxes = 0.0 if self._ego is None else ego.time - self.time, self._eyes.boxes
        passages = [population.passage(ego, duration, bool(boxes)) for population in self._populations]
        carried, self._measured = [passage.after for passage in passages], set()
        if not (boxes and self._ego and duration):
            return carried
        # The camera has nodded since then. But what has been learned of its mount since is no motion.
        measured = self._ego.knows_pitch or ego.fixed
        mount = replace(ego.mount, yaw=self._ego.mount.yaw, pitch=(self._ego if measured else ego).mount.pitch)
        views, moves = (self._view(replace(self._ego, mount=mount)), self._view(ego)), []
        nod = ego.nod_deviation * (1.5 if measured else 4)
        for population, passage in zip(self._populations, passages, strict=True):
            rows = np.flatnonzero([key in boxes for key in population.lives.ids.tolist()])
            if keys := population.lives.ids[rows].tolist():
                moves.append((keys, Moves(passage, rows, np.array([boxes[key] for key in keys]), *views, nod)))
        found = self._eyes.found_at(ego.time)
        if found is None:
            found = self._eyes.look(ego.time, [(keys, move.expected()) for keys, move in moves])
        for keys, move in moves:
            if chosen := [row for row, key in enumerate(keys) if key in found]:
                move.correct(np.array(chosen), stacked([found[keys[row]] for row in chosen]), duration)
        self._measured = set(self._eyes.seen_at(ego.time))
        return carried

    def _fitted(self, hypotheses: Hypotheses, ego: EgoMotion, elapsed: float) -> Hypotheses:
        lives, picture = self._vehicles.lives, self._eyes.picture_at(ego.time)
        if self._wireframe and picture:
            chosen = np.flatnonzero((lives.classes != MOTORCYCLE) & (lives.seen >= self.time - _FOLLOWED_UNDETECTED))
            if len(chosen):
                hypotheses, found = fitted(
                    self._wireframe, hypotheses, lives.ids, chosen, picture, self._view(ego), elapsed
                )
                self._measured.update(found)
        return hypotheses

    def _learn(self, view: Viewpoint) -> None:
        boxes: dict[int, Array] = {}
        for population in self._populations:
            lives = population.lives
            if (rows := lives.seen >= self.time - _FOLLOWED_UNDETECTED).any():
                shown = (view.model_boxes(population.hypotheses, population.motion.round_shape) + lives.offsets)[rows]
                boxes |= dict(zip(lives.ids[rows].tolist(), shown, strict=True))
        self._eyes.learn(self.time, boxes, set(self._people.lives.ids.tolist()))

    def _view(self, ego: EgoMotion) -> Viewpoint:
        return Viewpoint(self._camera, self._road.corrected(ego.mount), ego.pose)
