"""Draws of where each road user and we ourselves will be, and in which of them we meet."""

import math
from collections.abc import Sequence
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.collision.lanes import KEEPING_SHARE, Lanes
from trackers_ros.collision.own_path import Plan, own_paths
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.parameters.settings import VehicleParameters
from trackers_ros.tracking.track import Track

SAMPLES = 128
_STEP = 0.25  # s
_CLEARLY_APART = 3  # standard deviations, beyond which a step needs no draws


def _normals() -> Array:
    """Evenly spread standard normal numbers, shape (samples, 4): the same for every frame and run."""
    steps = 1.1673039782614187 ** -np.arange(1.0, 5)  # powers of the root of x^5 = x + 1 never repeat
    half = np.vectorize(NormalDist().inv_cdf)((0.5 + np.arange(1, SAMPLES // 2 + 1)[:, None] * steps) % 1)
    both = np.concatenate([half, -half])
    return both @ np.linalg.inv(np.linalg.cholesky(both.T @ both / SAMPLES)).T


_NORMALS = _normals()
_KEEPING = (np.arange(SAMPLES) * 0.6180339887498949) % 1 < KEEPING_SHARE
_THEIRS = _NORMALS[:, :2].copy()


class Futures:
    """Places and directions are complex numbers in the vehicle frame.

    One draw serves a whole path, since what makes a road user late or wide now does so later too.
    Ours have shape (times, samples), and theirs (paths, times): a path for each track, then a
    second for those that may keep to their lane. `chosen`, shape (tracks, samples), says which a draw takes.
    """

    def __init__(
        self,
        ego: EgoMotion,
        tracks: Sequence[Track],
        plan: Plan | None,
        lanes: Lanes,
        vehicle: VehicleParameters,
        horizon: float,
    ) -> None:
        self.times = times = np.linspace(0, horizon, math.ceil(horizon / _STEP) + 1)
        places, yaws, speeds = own_paths(ego, times, _NORMALS[:, 2:], plan)
        self.own_facing, self.own_speeds = np.exp(1j * yaws.T), speeds.T
        self.own_middles = places.T + (vehicle.front - vehicle.rear) / 2 * self.own_facing
        self.own_half = np.array([vehicle.front + vehicle.rear, vehicle.width]) / 2

        blend = _blend(tuple(times.tolist()), tuple(tracks[0].path_times.tolist()))
        paths = np.array([track.path for track in tracks])
        places = (paths[..., 0] + 1j * paths[..., 1]) @ blend.T
        velocities = (paths[..., 3] + 1j * paths[..., 4]) @ blend.T
        axes = np.exp(2j * paths[..., 2]) @ blend.T  # doubled, since a footprint is the same from both ends
        roots = blend @ _roots(_relative_covariances(ego, tracks))
        halves = np.array([track.size[:2] for track in tracks]) / 2

        kept = lanes.paths(ego, tracks, places, times)
        rows, road = kept.rows, kept.directions
        ahead = np.sqrt(((roots[rows] / road[..., None]).real ** 2).sum(axis=-1))
        self.chosen = np.repeat(np.arange(len(tracks))[:, None], SAMPLES, axis=1)
        self.chosen[np.ix_(rows, _KEEPING)] = len(tracks) + np.arange(len(rows))[:, None]
        self.places = np.concatenate([places, kept.places])
        self.velocities = np.concatenate(
            [velocities, np.abs(velocities[rows]) * np.sign((velocities[rows, :1] / road[:, :1]).real) * road]
        )
        self.facing = np.concatenate([np.exp(0.5j * np.angle(axes)), road])
        self._roots = np.concatenate([roots, np.stack([ahead * road, 1j * kept.deviations * road], -1)])
        self.halves = np.concatenate([halves, halves[rows]])

    def contacts(self) -> Array:
        """The time of first contact, or infinity, of shape (tracks, samples)."""
        steps = _core.drawn_contacts(
            places=self.places,
            roots=self._roots,
            facings=self.facing,
            halves=self.halves,
            normals=_THEIRS,
            own_middles=self.own_middles,
            own_facings=self.own_facing,
            own_half=self.own_half,
            sigmas=_CLEARLY_APART,
        )
        return steps[self.chosen, np.arange(SAMPLES)] * self.times[1]

    def relative(self, rows: Array, steps: Array, samples: Array) -> Array:
        """The centres in these draws of these paths at these steps, in our own rectangle's axes."""
        drawn = self.places[rows, steps] + (self._roots[rows, steps] * _THEIRS[samples]).sum(axis=1)
        return (drawn - self.own_middles[steps, samples]) * self.own_facing[steps, samples].conj()


def _relative_covariances(ego: EgoMotion, tracks: Sequence[Track]) -> Array:
    """Of the paths' places less ours. Our speed's error cancels in those that share it, and adds to the others."""
    covariances = np.array([track.path_covariances for track in tracks])
    shared = np.array([track.own_speed_covariance[0] for track in tracks])
    change = (ego.covariance[0, 0] - 2 * shared)[:, None] * tracks[0].path_times ** 2
    covariances[..., 0, 0] = np.maximum(covariances[..., 0, 0] + change, 0)
    return covariances


@lru_cache(maxsize=4)
def _blend(times: tuple[float, ...], given: tuple[float, ...]) -> Array:
    """The matrix that interpolates from the `given` times."""
    return np.array([np.interp(times, given, unit) for unit in np.eye(len(given))]).T


def _roots(covariances: Array) -> Array:
    """The columns of the position covariances' symmetric square roots, which change smoothly along a path."""
    xx, xy, yy = covariances[..., 0, 0], covariances[..., 0, 1], covariances[..., 1, 1]
    determinant = np.sqrt(np.maximum(xx * yy - xy**2, 0))
    scale = np.sqrt(np.maximum(xx + yy + 2 * determinant, 1e-12))
    return np.stack([xx + determinant + 1j * xy, xy + 1j * (yy + determinant)], axis=-1) / scale[..., None]
