"""The tracker: predict, pair, correct, start and end."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trackers_ros.detection.detections import BUS, CAR, CYCLIST, MOTORCYCLE, PEDESTRIAN, TRUCK, UNKNOWN, Detections
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.geometry.camera import Camera
from trackers_ros.parameters.settings import TrackerParameters
from trackers_ros.tracking.box_sensor import Viewpoint
from trackers_ros.tracking.motion import RISE_TIME, person_motion, vehicle_motion
from trackers_ros.tracking.population import Population
from trackers_ros.tracking.report import Snapshot
from trackers_ros.tracking.road import RoadTilt
from trackers_ros.tracking.sightings import Sightings


class Tracker:
    """Its states are always those of the last detections, and are predicted from there on demand.

    So detections that come late are folded in at their own time, and nothing has to be undone.
    """

    def __init__(
        self, camera: Camera, parameters: TrackerParameters, pitch_deviation: float, ids: Iterator[int] | None = None
    ) -> None:
        self._camera, self._parameters = camera, parameters
        self._ids = ids or itertools.count()
        self._road = RoadTilt(pitch_deviation)
        self._populations = (
            Population(vehicle_motion(parameters.filter), (CAR, TRUCK, BUS, MOTORCYCLE), parameters),
            Population(person_motion(), (PEDESTRIAN, CYCLIST, UNKNOWN), parameters),
        )
        self._ego: EgoMotion | None = None
        self.time = self._reported = -math.inf

    def retune(self, parameters: TrackerParameters) -> None:
        """Other thresholds, for the same tracks."""
        self._parameters = parameters
        for population in self._populations:
            population.parameters = parameters

    def fold_in(self, detections: Detections, ego: EgoMotion) -> None:
        """Take in the detections of the frame at `ego.time`, which must be later than the last ones'."""
        duration = 0.0 if self.time == -math.inf else ego.time - self.time
        self.time, road = ego.time, self._road
        road.predict(duration, ego)
        view = self._view(ego)
        seen = Sightings.of(detections, view)
        # Velocities over the ground rest on our own. When that is first measured, or put right, they fall.
        speed_was_wrong = self._ego is not None and abs(ego.speed - self._ego.speed) > 2 + 10 * min(duration, 0.3)
        self._ego, pairings = ego, []
        for population in self._populations:
            if speed_was_wrong:
                population.forget_motion(ego.time)
            population.predict(ego, duration)
            pairings.append(population.pair(seen, view, road.nod_variance))

        misses, variances = np.hstack([pairing.vertical_misses() for pairing in pairings])
        nod = road.observe_nod(misses, variances) if len(misses) else 0.0
        view = self._view(ego)
        sightings = []
        for population, pairing in zip(self._populations, pairings, strict=True):
            population.correct(pairing, view, ego.time, duration, (nod, road.nod_variance))
            sightings.append(population.start(pairing, view, ego, road.pitch_variance, self._ids))

        self._level_road(sightings, view, duration / RISE_TIME * min(0.1 + abs(ego.speed) / 5, 1))
        view = self._view(ego)
        for population, found in zip(self._populations, sightings, strict=True):
            population.finish(found, view, ego.time)

    def snapshot(self, ego: EgoMotion) -> Snapshot:
        """The tracks predicted to `ego.time`. Those found since the last call count as seen in this frame."""
        groups, delay = [], ego.time - self.time
        for population in self._populations:
            if (alive := population.lives.going_on(ego.time, self._parameters.max_coast)).any():
                lives = population.lives[alive]
                lives.age(delay)
                groups.append(
                    (
                        population.motion,
                        population.hypotheses[alive].leading().predicted(population.motion, delay),
                        lives,
                    )
                )
        view, fresh_since, self._reported = self._view(ego), self._reported, self.time
        return Snapshot(replace(ego, mount=view.mount), view, fresh_since, tuple(groups))

    def _view(self, ego: EgoMotion) -> Viewpoint:
        return Viewpoint(self._camera, self._road.corrected(ego.mount), ego.pose)

    def _level_road(self, sightings: list[Sightings], view: Viewpoint, novelty: float) -> None:
        pairs = zip(self._populations, sightings, strict=True)
        rises = [population.rises(found, view, self.time, novelty) for population, found in pairs]
        change = self._road.absorb(*np.hstack(rises))
        for population, (_, _, bearings, _) in zip(self._populations, rises, strict=True):
            population.tilt(change, bearings)
