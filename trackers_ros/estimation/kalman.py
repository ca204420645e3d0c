"""The Kalman filter, whose update every other filter here shares."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from trackers_ros import kernel
from trackers_ros.arrays import Array
from trackers_ros.estimation.dynamics import LinearDynamics, checked_duration
from trackers_ros.estimation.gaussian import Gaussian, apply, finite, symmetric, transposed, trusted
from trackers_ros.estimation.sensor import Sensor
from trackers_ros.geometry.pose import wrap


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
        return self._carry(state, duration, False)[0]

    def propagate(self, state: Gaussian, duration: float) -> tuple[Gaussian, Array]:
        """The prediction, and the matrix F for which Cov(prediction, state) = F Cov(state)."""
        return self._carry(state, duration, True)

    def update(
        self, state: Gaussian, sensor: Sensor, measurement: ArrayLike, *, elapsed: ArrayLike | None = None
    ) -> Gaussian:
        """The estimates after one measurement each, of shape (..., m).

        `elapsed`, the seconds since the last update, is needed by the alpha-beta filter alone.
        """
        self._check(state)
        expected = sensor.expect(state)
        innovation = sensor.difference(measurement, expected.mean)
        gain = self._gain(state, sensor, expected.covariance, elapsed)
        return self._estimate(state.mean + apply(gain, innovation), _corrected(state, sensor, gain))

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
        probability that none is. With gain K and innovations v, the doubt adds
        K (sum(w v v') - sum(w v) sum(w v)') K' to the covariance.
        """
        self._check(state)
        innovations, spread = sensor.innovations(state, measurements)
        shares = finite(weights, "the weights")[..., None]
        if shares.shape[-2:-1] != innovations.shape[-2:-1]:
            raise ValueError(f"the weights have shape {shares.shape[:-1]}, not {innovations.shape[:-1]}")
        seen = shares.sum(axis=-2, keepdims=True)
        if (shares < 0).any() or (seen > 1 + 1e-9).any():
            raise ValueError("the weights of a track must not be negative, and must sum to at most 1")
        gain = self._gain(state, sensor, spread, elapsed)
        weighted = shares * innovations
        combined = weighted.sum(axis=-2)
        doubt = transposed(weighted) @ innovations - combined[..., :, None] * combined[..., None, :]
        covariance = (1 - seen) * state.covariance + seen * _corrected(state, sensor, gain)
        return self._estimate(state.mean + apply(gain, combined), covariance + gain @ doubt @ transposed(gain))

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

    def _carry(self, state: Gaussian, duration: float, with_transition: bool) -> tuple[Gaussian, Array]:
        self._check(state)
        duration = checked_duration(duration)
        steps = self._step_count(duration)
        state, whole = self._step(state, duration / steps, with_transition)
        for _ in range(steps - 1):
            state, transition = self._step(state, duration / steps, with_transition)
            whole = transition @ whole if with_transition else whole
        return state, whole

    def _step(self, state: Gaussian, duration: float, with_transition: bool) -> tuple[Gaussian, Array]:
        extra = self._extra.discretise(duration) if self._extra else (np.empty(0), np.empty(0))
        blocks = [np.asarray(block, dtype=float) for block in (*self._move(state, duration), *extra)]
        mean, covariance = np.empty(state.mean.shape), np.empty(shape := state.covariance.shape)
        transition, layout = (
            np.empty(shape if with_transition else 0),
            (self.size, self._motion_size, np.array(self.angles, np.int64)),
        )
        kernel.run("propagate", *layout, state.mean, state.covariance, *blocks, mean, covariance, transition)
        return trusted(mean, covariance), transition

    def _gain(self, state: Gaussian, sensor: Sensor, spread: Array, elapsed: ArrayLike | None) -> Array:
        try:
            return state.covariance @ transposed(sensor.matrix) @ np.linalg.inv(spread)
        except np.linalg.LinAlgError:
            raise ValueError("the innovation covariance is singular; give the sensor some noise") from None

    def _estimate(self, mean: Array, covariance: Array) -> Gaussian:
        if covariance.shape[:-1] != mean.shape:  # one state met a batch of measurements
            covariance = np.broadcast_to(covariance, (*mean.shape, self.size))
        return trusted(self.wrapped(mean), symmetric(covariance))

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


def _corrected(state: Gaussian, sensor: Sensor, gain: Array) -> Array:
    """Joseph's form of the updated covariance: right for any gain, and never indefinite."""
    kept = np.eye(state.mean.shape[-1]) - gain @ sensor.matrix
    return kept @ state.covariance @ transposed(kept) + gain @ sensor.noise @ transposed(gain)
