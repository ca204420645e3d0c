"""Each track's predicted path against our own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.collision.avoidance import demand, required_deceleration, required_steering
from trackers_ros.collision.futures import SAMPLES, Futures
from trackers_ros.collision.lanes import Lanes
from trackers_ros.collision.levels import LEVELS, Levels
from trackers_ros.collision.own_path import Plan
from trackers_ros.detection.detections import PEOPLE
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.parameters import Parameters
from trackers_ros.tracking.track import Track

_LEAST_PROBABILITY = 0.02  # less is not reported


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
        self._levels.advance(ego.time)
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
        probabilities = counts / SAMPLES * [track.existence_probability for track in tracks]
        rows = np.flatnonzero(probabilities >= _LEAST_PROBABILITY)
        if not len(rows):
            return
        # Each track's contacts in a row, the earliest first.
        order, counts = contacts[rows].argsort(axis=1, kind="stable"), counts[rows]
        owners, ranks = np.nonzero(np.arange(SAMPLES) < counts[:, None])
        samples = order[owners, ranks]
        when = contacts[rows[owners], samples]
        points, closing, braking, steering = self._outcomes(ego, tracks, futures, rows[owners], samples, when)
        demands = np.zeros(order.shape)
        demands[owners, ranks] = demand(braking, None if planned else steering, closing, ego)
        for row, first, count, drawn in zip(rows, np.cumsum(counts) - counts, counts, demands, strict=True):
            median, level = first + count // 2, self._levels.judge(tracks[row], drawn)
            times = when.item(median), float(when[first : first + count].std())
            point, rest = points.item(median), (closing.item(median), braking.item(median))
            yield Collision(tracks[row].id, probabilities.item(row), *times, (point.real, point.imag), *rest, level)

    def _outcomes(
        self, ego: EgoMotion, tracks: Sequence[Track], futures: Futures, rows: Indices, samples: Indices, when: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Of these contacts: the complex point, the closing speed, and the braking and the steering that avoid each."""
        period, paths = futures.times[1], futures.chosen[rows, samples]
        steps = np.minimum(when // period, len(futures.times) - 2).astype(int)
        shares = when / period - steps

        def ours(values: Array) -> Array:
            return values[steps, samples] * (1 - shares) + values[steps + 1, samples] * shares

        facing, speeds = ours(futures.own_facing), ours(futures.own_speeds)
        start, end = (futures.relative(paths, steps + offset, samples) for offset in (0, 1))
        centres, (front, side) = start + (end - start) * shares, futures.own_half
        touch = np.clip(centres.real, -front, front) + 1j * np.clip(centres.imag, -side, side)
        changes = (futures.velocities[paths, steps + 1] - futures.velocities[paths, steps]) / facing
        velocities = futures.velocities[paths, steps] / facing + changes * shares

        # The closing speed has to go, whoever's it is. Only people stop for us, as far as it is surely they who move.
        doubt = ego.covariance[0, 0] ** 0.5
        way = -1 if ego.speed < -max(0.1, doubt) else 1
        most = np.array([2 * doubt if track.classification in PEOPLE else np.inf for track in tracks])
        paces, oncoming = way * futures.own_speeds.mean(axis=1), np.clip(-way * velocities.real, 0, most[rows])
        driven = (np.cumsum(paces) - (paces + paces[0]) / 2) * period
        reaction = max(self._parameters.reaction_time, period)  # speeding up fades meanwhile, but braking goes on
        gained = float(np.interp(reaction, futures.times, paces) - paces[0])
        braking = required_deceleration(
            when,
            np.interp(when, futures.times, driven) + oncoming * when - self._parameters.standoff,
            paces[0] + oncoming,
            min(float(paces[1] - paces[0]) / period, gained / reaction),
            way * velocities.real,
            -way * changes.real / period,
            self._parameters.reaction_time,
        )

        turned, halves = futures.facing[paths, steps] / facing, futures.halves[paths].T
        along, across = np.abs(turned.real), np.abs(turned.imag)
        length, reach = front + along * halves[0] + across * halves[1], side + across * halves[0] + along * halves[1]
        steering = required_steering(when, centres.imag, (end - start) / period, length, reach)
        steering *= (when > 0) | (centres.real > front)  # what seems to be in our flank already has been misplaced
        return ours(futures.own_middles) + touch * facing, np.abs(speeds - velocities), braking, steering
