"""Each track's predicted path against our own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from trackers_ros.arrays import Array
from trackers_ros.collision.contact import first_contact
from trackers_ros.collision.levels import LEVELS, Levels
from trackers_ros.collision.own_path import Plan, own_paths
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.parameters import Parameters
from trackers_ros.tracking.track import Track

_SAMPLES = 128
_LEAST_PROBABILITY = 0.02  # less is not reported
_HARDEST = 50.0  # m/s², reported when no braking can help


def _normals() -> Array:
    """Evenly spread standard normal numbers, shape (samples, 4): the same for every frame and run."""
    steps = 1.1673039782614187 ** -np.arange(1.0, 5)  # powers of the root of x^5 = x + 1 never repeat
    half = ndtri((0.5 + np.arange(1, _SAMPLES // 2 + 1)[:, None] * steps) % 1)
    both = np.concatenate([half, -half])
    return both @ np.linalg.inv(np.linalg.cholesky(both.T @ both / _SAMPLES)).T


_NORMALS = _normals()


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
    """Draws futures of each track and of ourselves, and counts those in which the footprints meet."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters, vehicle = parameters.collision, parameters.vehicle
        self._half = np.array([vehicle.front + vehicle.rear, vehicle.width]) / 2
        self._middle = (vehicle.front - vehicle.rear) / 2
        self._levels = Levels(parameters.collision)

    def update(self, ego: EgoMotion, tracks: Sequence[Track], plan: Plan | None = None) -> tuple[Collision, ...]:
        """The possible collisions, most urgent first."""
        collisions = [] if ego.fixed or not tracks else self._predict(ego, tracks, plan)
        self._levels.forget_before(ego.time)
        return tuple(sorted(collisions, key=lambda c: (-LEVELS.index(c.level), c.time_to_collision / c.probability)))

    def _predict(self, ego: EgoMotion, tracks: Sequence[Track], plan: Plan | None) -> list[Collision]:
        horizon = self._parameters.horizon
        times = np.linspace(0, horizon, math.ceil(horizon / 0.25) + 1)
        own, own_speeds = own_paths(ego, times, _NORMALS[:, 2:], plan)
        facing = np.exp(1j * own[..., 2])
        middles = own[..., 0] + 1j * own[..., 1] + self._middle * facing

        # Hermite curves would be closer, but over half a second a line errs by centimetres.
        blend = np.array([np.interp(times, tracks[0].path_times, unit) for unit in np.eye(len(tracks[0].path_times))]).T
        paths = np.array([track.path for track in tracks])
        paths[..., 2] = np.unwrap(paths[..., 2], axis=1)
        paths = blend @ paths
        roots = np.einsum(
            "tk,nkij->ntij", blend, _roots(np.array([track.path_covariances[:, :2, :2] for track in tracks]))
        )
        halves = np.array([track.size[:2] for track in tracks]) / 2
        means = paths[..., 0] + 1j * paths[..., 1]
        near = np.flatnonzero(self._may_meet(means, roots, halves, middles))
        if not len(near):
            return []

        # One draw serves a whole path: what makes a track late or wide now does so later too.
        errors = np.einsum("ntj,sj->nst", roots[near, :, 0] + 1j * roots[near, :, 1], _NORMALS[:, :2])
        centres = (means[near, None] + errors - middles) * facing.conj()
        contacts = first_contact(centres, paths[near, None, :, 2] - own[..., 2], halves[near, None], self._half, times)
        found = (
            self._describe(ego, tracks[row], contacts[index], centres[index], paths[row], own, own_speeds, times)
            for index, row in enumerate(near)
        )
        return [collision for collision in found if collision]

    def _may_meet(self, means: Array, roots: Array, halves: Array, middles: Array) -> Array:
        """A cheap bound that spares most tracks the sampling."""
        centre = middles.mean(axis=0)
        apart = means - centre
        reach = 3 * np.sqrt((roots**2).sum(axis=(2, 3))) + np.abs(middles - centre).max(axis=0)
        reach += np.hypot(*self._half) + np.hypot(*halves.T)[:, None] + np.abs(np.gradient(apart, axis=1))
        return (np.abs(apart) < reach).any(axis=1)

    def _describe(
        self,
        ego: EgoMotion,
        track: Track,
        contacts: Array,
        centres: Array,
        path: Array,
        own: Array,
        own_speeds: Array,
        times: Array,
    ) -> Collision | None:
        hits = np.flatnonzero(np.isfinite(contacts))
        probability = len(hits) / _SAMPLES * track.existence_probability
        if probability < _LEAST_PROBABILITY:
            return None
        sample = hits[np.argsort(contacts[hits])[len(hits) // 2]]  # the future of the median time
        when = float(contacts[sample])
        x, y, yaw, speed, vx, vy = (
            np.interp(when, times, part) for part in (*own[sample].T, own_speeds[sample], *path[:, 3:].T)
        )
        facing, centre = np.exp(1j * yaw), np.interp(when, times, centres[sample])
        touch = np.clip([centre.real, centre.imag], -self._half, self._half) @ (1, 1j)
        point = x + 1j * y + (touch + self._middle) * facing
        relative = speed - (vx + 1j * vy) / facing
        deceleration = self._required_deceleration(ego, when, float(speed), float(((vx + 1j * vy) / facing).real))
        level = self._levels.judge(ego.time, track, probability, when, deceleration)
        deviation = float(contacts[hits].std())
        return Collision(
            track.id,
            probability,
            when,
            deviation,
            (float(point.real), float(point.imag)),
            float(abs(relative)),
            deceleration,
            level,
        )

    def _required_deceleration(self, ego: EgoMotion, when: float, speed: float, their_speed: float) -> float:
        sign = -1 if ego.speed < 0 else 1
        closing = sign * speed - max(sign * their_speed, 0)
        left = when - self._parameters.reaction_time
        braking = max(-sign * ego.acceleration, 0)
        if closing <= 0.1:
            return 0.0
        return min(braking + closing / (2 * left), _HARDEST) if left > 0 else _HARDEST


def _roots(covariances: Array) -> Array:
    """The symmetric square roots of 2x2 covariances, which change smoothly along a path."""
    determinant = np.sqrt(np.maximum(np.linalg.det(covariances), 0))[..., None, None]
    trace = (covariances[..., :1, :1] + covariances[..., 1:, 1:]) + 2 * determinant
    return (covariances + determinant * np.eye(2)) / np.sqrt(trace + 1e-12)
