"""The Kalman filter, whose update every other filter here shares."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.estimation.dynamics import LinearDynamics, checked_duration
from trackers_ros.estimation.gaussian import Gaussian, apply, finite, merged, transposed, trusted
from trackers_ros.estimation.sensor import Sensor
from trackers_ros.geometry.pose import wrap


def kalman_update(state: Gaussian, sensor: Sensor, innovation: Array, gain: Array | None = None) -> Gaussian:
    """The measurement update, in Joseph's form: right for any `gain`, which by default is the optimal one."""
    if gain is None:
        spread = _core.transform_covariance(sensor.matrix, state.covariance, sensor.noise)
        gain = _core.kalman_gain(state.covariance, sensor.matrix, spread)
    return trusted(*_core.kalman_correct(state.mean, state.covariance, gain, sensor.matrix, sensor.noise, innovation))


class Filter(ABC):
    """Predicts and updates a batch of estimates. A filter keeps no state of its own.

    `extra` models further states, such as an object's size, that follow those of the motion.
    """

    def __init__(self, size: int, angles: Sequence[int], extra: LinearDynamics | None) -> None:
        self._motion_size, self._extra = size, extra
        self.size = size + (extra.size if extra else 0)
        self.angles = list(angles)
        if not all(0 <= angle < self.size for angle in self.angles):
            raise ValueError(f"the angles {self.angles} are not among {self.size} states")

    def predict(self, state: Gaussian, duration: float) -> Gaussian:
        """The estimates `duration` seconds later."""
        self._check(state)
        steps = self._step_count(checked_duration(duration))
        for _ in range(steps):
            state = self._step(state, duration / steps)[0]
        return state

    def propagate(self, state: Gaussian, duration: float) -> tuple[Gaussian, Array]:
        """The prediction, and the matrix F for which Cov(prediction, state) = F Cov(state)."""
        self._check(state)
        steps = self._step_count(checked_duration(duration))
        state, whole = self._step(state, duration / steps)
        for _ in range(steps - 1):
            state, transition = self._step(state, duration / steps)
            whole = transition @ whole
        return state, np.broadcast_to(whole, state.covariance.shape).copy()

    def update(
        self, state: Gaussian, sensor: Sensor, measurement: ArrayLike, *, elapsed: ArrayLike | None = None
    ) -> Gaussian:
        """The estimates after one measurement each, of shape (..., m).

        `elapsed`, the seconds since the last update, is needed by the alpha-beta filter alone.
        """
        self._check(state)
        expected = sensor.expect(state)
        gain = self._gain(state, sensor, expected.covariance, elapsed)
        posterior = kalman_update(state, sensor, sensor.difference(measurement, expected.mean), gain)
        return trusted(self.wrapped(posterior.mean), posterior.covariance)

    def update_weighted(
        self,
        state: Gaussian,
        sensor: Sensor,
        measurements: ArrayLike,
        weights: ArrayLike,
        *,
        elapsed: ArrayLike | None = None,
    ) -> Gaussian:
        """The PDA update: the mean and covariance of the mixture over which measurement is right.

        `weights`, shape (..., detections), are their probabilities; what they leave of 1 is the
        probability that none is. That is a mixture of the prior with `update` by the measurements' mean,
        whose covariance grows by K Cov(measurements) K', for the gain K.
        """
        self._check(state)
        expected = sensor.expect(state)
        innovations = sensor.difference(np.atleast_2d(measurements), expected.mean[..., None, :])
        shares = finite(weights, "the weights")[..., None]
        if shares.shape[-2:-1] != innovations.shape[-2:-1]:
            raise ValueError(f"the weights have shape {shares.shape[:-1]}, not {innovations.shape[:-1]}")
        seen = shares.sum(axis=-2, keepdims=True)
        if (shares < 0).any() or (seen > 1 + 1e-9).any():
            raise ValueError("the weights of a track must not be negative, and must sum to at most 1")
        shares = shares / np.maximum(seen, 1e-300)
        middle = (shares * innovations).sum(axis=-2)
        offsets = innovations - middle[..., None, :]
        updated = self.update(state, sensor, expected.mean + middle, elapsed=elapsed)
        gain = self._gain(state, sensor, expected.covariance, elapsed)
        widened = _core.transform_covariance(gain, transposed(shares * offsets) @ offsets, updated.covariance)
        change = self.wrapped(updated.mean - state.mean)
        parts = trusted(
            np.stack([np.zeros_like(change), change], axis=-2),
            np.stack(np.broadcast_arrays(state.covariance, widened), axis=-3),
        )
        mixture = merged(parts, np.concatenate([1 - seen, seen], axis=-1)[..., 0, :])
        return trusted(self.wrapped(state.mean + mixture.mean), mixture.covariance)

    def wrapped(self, states: Array) -> Array:
        """States, or differences of states, with their angles in [-pi, pi)."""
        if self.angles:
            states = states.copy()
            for angle in self.angles:
                states[..., angle] = wrap(states[..., angle])
        return states

    @abstractmethod
    def _move(self, state: Gaussian, duration: float) -> tuple[Array, Array, Array]:
        """The motion states' next mean, transition matrix and added covariance, for one step."""

    def _step_count(self, duration: float) -> int:
        return 1

    def _step(self, state: Gaussian, duration: float) -> tuple[Gaussian, Array]:
        mean, transition, noise = self._move(state, duration)
        if self._extra:
            extra_transition, extra_noise = self._extra.discretise(duration)
            mean = np.concatenate([mean, apply(extra_transition, state.mean[..., self._motion_size :])], axis=-1)
            transition, noise = (
                _core.block_diagonal(transition, extra_transition),
                _core.block_diagonal(noise, extra_noise),
            )
        return trusted(self.wrapped(mean), _core.transform_covariance(transition, state.covariance, noise)), transition

    def _gain(self, state: Gaussian, sensor: Sensor, spread: Array, elapsed: ArrayLike | None) -> Array:
        """Shape (..., n, m). `spread` is the innovation's covariance."""
        return _core.kalman_gain(state.covariance, sensor.matrix, spread)

    def _check(self, state: Gaussian) -> None:
        if state.mean.shape[-1] != self.size:
            raise ValueError(f"the state has shape {state.mean.shape}, where (..., {self.size}) is needed")


class KalmanFilter(Filter):
    """The optimal filter for linear `dynamics`. `angles` lists the states that wrap."""

    def __init__(
        self, dynamics: LinearDynamics, *, angles: Sequence[int] = (), extra: LinearDynamics | None = None
    ) -> None:
        super().__init__(dynamics.size, angles, extra)
        self._dynamics = dynamics

    def _move(self, state: Gaussian, duration: float) -> tuple[Array, Array, Array]:
        transition, noise = self._dynamics.discretise(duration)
        return apply(transition, state.mean[..., : self._motion_size]), transition, noise
