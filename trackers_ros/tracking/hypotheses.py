"""Each track's filters: a few guesses at its heading, each both standing and moving.

A box hardly shows which way a car points, and a filter in heading and speed cannot find a crossing
car from a wrong start, so several start at once. Under each, a standing and a moving filter
interact (an IMM): standing gives exact zero velocity and range by parallax, and the moving filter
is always ready to take over.
"""

import math
from dataclasses import dataclass

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Indices
from trackers_ros.estimation.gaussian import Gaussian, merged, trusted
from trackers_ros.geometry.pose import Pose
from trackers_ros.tracking.layout import MOVING, RATES, STANDING, STATES
from trackers_ros.tracking.motion import Motion

START_RATE, _STOP_RATE = 0.2, 1.5  # 1/s; the second for an object that is nearly still
_RATES = np.arange(STATES)[RATES]
_KEPT = np.ones((2, STATES))  # by mode, the states that are not held at zero
_KEPT[STANDING, RATES] = 0


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """A `state` and a weight for each of (tracks, headings, modes). A track's `weights` sum to 1."""

    state: Gaussian
    weights: Array

    @classmethod
    def empty(cls, tracks: int, headings: int) -> "Hypotheses":
        """To be filled."""
        shape = (tracks, headings, 2)
        return cls(trusted(np.empty((*shape, STATES)), np.empty((*shape, STATES, STATES))), np.empty(shape))

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        return self.state.mean, self.state.covariance, self.weights

    def __getitem__(self, tracks: Indices) -> "Hypotheses":
        mean, covariance, weights = (array.take(tracks, 0) for array in self.arrays)
        return Hypotheses(trusted(mean, covariance), weights)

    def joined(self, other: "Hypotheses") -> "Hypotheses":
        mean = np.concatenate([self.state.mean, other.state.mean])
        covariance = np.concatenate([self.state.covariance, other.state.covariance])
        return Hypotheses(trusted(mean, covariance), np.concatenate([self.weights, other.weights]))

    def without_runaways(self, own: Pose) -> tuple["Hypotheses", Indices | None]:
        """A wrong guess can run away without bound, so the best of its track replaces it.

        If one has, this also gives the tracks that have a sound guess at all.
        """
        sound = np.empty(self.weights.shape[:2], dtype=bool)
        if kernel.run("find_sound", own.x, own.y, self.state.mean, self.state.covariance, sound):
            return self, None
        best = (self.weights.sum(axis=2) * sound).argmax(axis=1)
        index = np.arange(len(best))[:, None], np.where(sound, np.arange(sound.shape[1]), best[:, None])
        weights = normalised(self.weights[index] * np.where(sound, 1, 1e-6)[..., None])
        return Hypotheses(self.state[index], weights), np.flatnonzero(sound.any(axis=1))

    def leading(self, tracks: Indices) -> "Hypotheses":
        """Only the likeliest heading of each of these tracks."""
        leading = Hypotheses.empty(len(tracks), 1)
        kernel.run("take_leading", len(self.weights), tracks, *self.arrays, *leading.arrays)
        return leading

    def mixture(self, parts: Gaussian) -> Gaussian:
        """For each track, the moments of a quantity that each hypothesis gives."""
        tracks, count, size = len(self.weights), self.weights.shape[1] * 2, parts.mean.shape[-1]
        flat = trusted(parts.mean.reshape(tracks, count, size), parts.covariance.reshape(tracks, count, size, size))
        return merged(flat, self.weights.reshape(tracks, count))

    def reweighted(self, log_likelihoods: Array) -> Array:
        """The weights after evidence."""
        weights = self.weights.copy()
        kernel.run(
            "reweigh_tracks", weights.shape[1] * 2, np.broadcast_to(log_likelihoods, weights.shape).copy(), weights
        )
        return weights

    def without_motion(self, motion: Motion) -> "Hypotheses":
        """The poses and sizes, with rates as unknown as a new track's."""
        still = held_still(self.state[:, :, [MOVING, STANDING]])[:, :, [STANDING, STANDING]]
        still.covariance[:, :, MOVING, _RATES, _RATES] = motion.born**2
        return Hypotheses(still, np.repeat(self.weights.mean(axis=2, keepdims=True), 2, axis=2))

    def interacted(self, motion: Motion, duration: float) -> "Hypotheses":
        """The modes mixed by the chances of starting and stopping, ready to be predicted."""
        mixed = Hypotheses.empty(*self.weights.shape[:2])
        chances = -math.expm1(-START_RATE * duration), _STOP_RATE * duration
        kernel.run("interact", *chances, motion.speed_rates, motion.starting, *self.arrays, *mixed.arrays)
        return mixed


def held_still(state: Gaussian) -> Gaussian:
    """States of shape (..., modes), with no motion in the standing one."""
    return trusted(state.mean * _KEPT, state.covariance * (_KEPT[:, :, None] * _KEPT[:, None, :]))


def normalised(weights: Array) -> Array:
    return weights / weights.sum(axis=(1, 2), keepdims=True)
