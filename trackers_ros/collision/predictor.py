"""Each track's predicted path against our own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.collision.braking import required_deceleration
from trackers_ros.collision.futures import SAMPLES, Futures
from trackers_ros.collision.lanes import Lanes
from trackers_ros.collision.levels import LEVELS, Levels
from trackers_ros.collision.own_path import Plan
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.parameters import Parameters
from trackers_ros.tracking.track import Track

_FOLLOWING_TIME = 3.2  # s; a lead's acceleration is too noisy to warn by, further ahead than this
_LEAST_PROBABILITY = 0.02  # less is not reported
# For what moves, the draws are too undecided. This factor and power on their odds fit simulated encounters.
_MOVING_ODDS = np.array([[1.4], [1.15]])


@dataclass(frozen=True)
class Collision:
    """A possible collision, in SI units. All but the probability assume that it does happen.

    `point` is (x, y) in the vehicle frame. `required_deceleration` avoids it if braking begins
    after the reaction time. `level` is "none", "caution" or "warning".
    """

    track_id: int
    probability: float
    time_to_collision: float
    time_to_collision_deviation: float
    point: tuple[float, float]
    closing_speed: float
    required_deceleration: float
    level: str


class CollisionPredictor:
    """The probability comes from the share of drawn futures in which the footprints meet, and the track's existence."""

    def __init__(self, parameters: Parameters) -> None:
        self._levels, self._lanes = Levels(parameters.collision), Lanes()
        self.retune(parameters)

    def retune(self, parameters: Parameters) -> None:
        """Other thresholds; a level that is raised stays so."""
        self._parameters, self._vehicle = parameters.collision, parameters.vehicle
        self._levels.retune(parameters.collision)

    def update(self, ego: EgoMotion, tracks: Sequence[Track], plan: Plan | None = None) -> tuple[Collision, ...]:
        """The possible collisions, most urgent first."""
        self._levels.advance(ego.time, ego.speed)
        if ego.fixed or not tracks:
            return ()
        found = self._describe(
            ego,
            tracks,
            Futures(ego, tracks, plan, self._lanes, self._vehicle, self._parameters.horizon),
            plan is not None,
        )
        return tuple(sorted(found, key=lambda c: (-LEVELS.index(c.level), c.time_to_collision / c.probability)))

    def _describe(
        self, ego: EgoMotion, tracks: Sequence[Track], futures: Futures, planned: bool
    ) -> Iterator[Collision]:
        contacts = futures.contacts()
        counts = np.isfinite(contacts).sum(axis=1)
        factor, power = np.where([track.standing for track in tracks], 1, _MOVING_ODDS)
        meeting, missing = factor * counts**power, (SAMPLES - counts) ** power
        probabilities = meeting / (meeting + missing) * [track.existence_probability for track in tracks]
        rows = np.flatnonzero(probabilities >= _LEAST_PROBABILITY)
        if not len(rows):
            return
        contacts, counts, each = contacts[rows], counts[rows], np.arange(len(rows))
        hits = np.where(np.isfinite(contacts), contacts, 0)
        deviations = np.sqrt(np.maximum((hits**2).sum(axis=1) / counts - (hits.sum(axis=1) / counts) ** 2, 0))

        # The rest describes one future: that of the median time.
        samples = contacts.argsort(axis=1, kind="stable")[each, counts // 2]
        when, period = contacts[each, samples], futures.times[1]
        steps = np.minimum(when // period, len(futures.times) - 2).astype(int)
        paths = futures.chosen[rows, samples]
        shares = when / period - steps

        def ours(values: Array) -> Array:
            return values[steps, samples] * (1 - shares) + values[steps + 1, samples] * shares

        facing, speeds = ours(futures.own_facing), ours(futures.own_speeds)
        start, end = (futures.relative(paths, steps + offset, samples) for offset in (0, 1))
        centres, (front, side) = start + (end - start) * shares, futures.own_half
        touch = np.clip(centres.real, -front, front) + 1j * np.clip(centres.imag, -side, side)
        points = ours(futures.own_middles) + touch * facing
        changes = (futures.velocities[paths, steps + 1] - futures.velocities[paths, steps]) / facing
        velocities = futures.velocities[paths, steps] / facing + changes * shares

        way, paces = -1 if ego.speed < -0.1 else 1, np.abs(futures.own_speeds).mean(axis=1)
        driven = (np.cumsum(paces) - (paces + paces[0]) / 2) * period
        decelerations = required_deceleration(
            when,
            np.interp(when, futures.times, driven),
            float(paces[0]),
            float((paces[1] - paces[0]) / period),
            way * velocities.real,
            -way * changes.real / period,
            self._parameters.reaction_time,
        )
        columns = (
            probabilities[rows],
            when,
            deviations,
            points.real,
            points.imag,
            np.abs(speeds - velocities),
            decelerations,
        )
        in_the_way = (
            futures.in_the_way(rows) & ((when < _FOLLOWING_TIME) | (way * futures.velocities[rows, 0].real < 3))
        ).tolist()
        for row, blocks, (probability, time, deviation, x, y, closing, braking) in zip(
            rows, in_the_way, np.transpose(columns).tolist(), strict=True
        ):
            # Of what we are already passing the camera sees a sliver, whose motion is a guess.
            ahead, left = tracks[row].position
            passing = ego.speed > 2 and ahead < self._vehicle.front and abs(left) > self._vehicle.width / 2
            level = self._levels.judge(tracks[row], probability, braking, planned, blocks and not passing)
            yield Collision(tracks[row].id, probability, time, deviation, (x, y), closing, braking, level)
