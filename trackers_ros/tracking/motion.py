"""How the tracker uses each filter of `estimation`. A new one is named in `vehicle_motion`."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.estimation.alpha_beta import AlphaBetaFilter
from trackers_ros.estimation.car import (
    ACCELERATION,
    HEADING,
    SPEED,
    TURN_RATE,
    CarModel,
    CovarianceUpdatingFilter,
    ExtendedKalmanFilter,
    velocity_moments,
)
from trackers_ros.estimation.dynamics import ContinuousDynamics, constant_velocity, drift
from trackers_ros.estimation.gaussian import Gaussian, transposed, trusted
from trackers_ros.estimation.kalman import Filter, KalmanFilter
from trackers_ros.geometry.pose import wrap
from trackers_ros.tracking.layout import MOTION, MOVING, POSE, YAW

RISE_DEVIATION, RISE_TIME = 0.006, 5.0  # rad and s: roads are not flat, and change as we drive

# A car's filter has generous noises, so that it catches the rare hard manoeuvre. Most driving is
# calmer, so a path starts with these shares of its deviations, and gathers less noise.
_CALM = np.array([1, 1, 1, 0.55, 0.55, 0.27])
_JITTER = 0.25  # times the speed's variance, in m/s²: smaller accelerations are mostly noise


def _shape_drift(length: float, width: float, height: float) -> ContinuousDynamics:
    """Sizes drift a little, since a detector's box fits an object differently as the view changes."""
    return drift(4, [length, width, height, RISE_DEVIATION * (2 / RISE_TIME) ** 0.5], [0, 0, 0, 1 / RISE_TIME])


class Motion(ABC):
    """A filter, and the meaning of its three rates.

    `born` and `starting` are the rates' deviations for a new track and for one that leaves a standstill.
    """

    def __init__(self, filter: Filter, born: Array, starting: Array, round_shape: bool = False) -> None:
        self.filter, self.born, self.starting, self.round_shape = filter, born, starting, round_shape

    @abstractmethod
    def kinematics(self, state: Gaussian) -> Gaussian:
        """(x, y, yaw, vx, vy, yaw rate, ax, ay) in the ground-fixed frame."""

    @abstractmethod
    def stillness(self, state: Gaussian) -> Array:
        """Near 1 where the speed may well be zero, and near 0 where it is not."""

    @abstractmethod
    def forecast(self, state: Gaussian, duration: float) -> Gaussian:
        """The six motion states after one long step along a predicted path."""

    @abstractmethod
    def set_speed(self, state: Gaussian, heading: float, speed: float, deviation: float) -> None:
        """Give new tracks' states this speed along `heading`, in place."""

    def calmed(self, state: Gaussian) -> Gaussian:
        """The six motion states from which a path starts."""
        return state

    def facing_forward(self, state: Gaussian) -> Gaussian:
        """The same states, shape (..., modes), described so that the heading is the front's."""
        return state

    def aligned(self, state: Gaussian, other: Gaussian) -> Gaussian:
        """The same state, described from the same end as `other`."""
        return state


class CarMotion(Motion):
    def __init__(self, kind: type[ExtendedKalmanFilter | CovarianceUpdatingFilter], model: CarModel) -> None:
        drifting = _shape_drift(0.05, 0.01, 0.02)
        super().__init__(kind(model, extra=drifting), np.array([9, 0.05, 1.0]), np.array([0.5, 0.05, 1.5]))
        self._far_ahead = kind(
            replace(model, max_step=1.0, acceleration_noise=0.45, turn_noise=model.turn_noise * 0.55)
        )

    def kinematics(self, state: Gaussian) -> Gaussian:
        mean, course = state.mean[..., MOTION], slice(HEADING, SPEED + 1)
        velocity, derivative, left_over = velocity_moments(mean[..., course], state.covariance[..., course, course])
        ahead = np.stack([np.cos(mean[..., HEADING]), np.sin(mean[..., HEADING])], axis=-1)
        left, speed = ahead[..., ::-1] * (-1, 1), mean[..., SPEED, None]
        turn_rate, acceleration = mean[..., TURN_RATE, None], mean[..., ACCELERATION, None]
        jacobian = np.zeros((*mean.shape[:-1], 8, 6))
        jacobian[..., (0, 1, 2, 5), (0, 1, HEADING, TURN_RATE)] = 1
        jacobian[..., 3:5, course] = derivative
        jacobian[..., 6:, HEADING] = acceleration * left - speed * turn_rate * ahead
        jacobian[..., 6:, SPEED], jacobian[..., 6:, TURN_RATE] = turn_rate * left, speed * left
        jacobian[..., 6:, ACCELERATION] = ahead
        covariance = jacobian @ state.covariance[..., MOTION, MOTION] @ transposed(jacobian)
        covariance[..., 3:5, 3:5] += left_over
        parts = mean[..., POSE], velocity, turn_rate, acceleration * ahead + speed * turn_rate * left
        return trusted(np.concatenate(parts, axis=-1), covariance)

    def stillness(self, state: Gaussian) -> Array:
        return _near_zero(state.mean[..., SPEED] ** 2, state.covariance[..., SPEED, SPEED])

    def set_speed(self, state: Gaussian, heading: float, speed: float, deviation: float) -> None:
        state.mean[..., SPEED], state.covariance[..., SPEED, SPEED] = speed, deviation**2

    def calmed(self, state: Gaussian) -> Gaussian:
        mean = state.mean.copy()
        square, jitter = mean[..., ACCELERATION] ** 2, 0.1 + _JITTER * state.covariance[..., SPEED, SPEED]
        mean[..., ACCELERATION] *= square / (square + jitter**2)
        return trusted(mean, state.covariance * np.outer(_CALM, _CALM))

    def forecast(self, state: Gaussian, duration: float) -> Gaussian:
        speed, acceleration = state.mean[..., SPEED], state.mean[..., ACCELERATION]
        # A car that brakes to a halt stays there, and does not go on into reverse.
        halts = (speed * acceleration < 0) & (np.abs(speed) < np.abs(acceleration) * duration)
        mean = state.mean.copy()
        mean[halts, ACCELERATION] = -speed[halts] / duration
        later = self._far_ahead.predict(trusted(mean, state.covariance), duration)
        brakes = speed * acceleration < 0  # and braking goes on until then, where speeding up fades
        later.mean[brakes, ACCELERATION] = acceleration[brakes]
        later.mean[halts, SPEED:] = 0
        return later

    def facing_forward(self, state: Gaussian) -> Gaussian:
        # A box looks the same from both ends, but nobody reverses this fast.
        moving = trusted(state.mean[..., MOVING, :], state.covariance[..., MOVING, :, :])
        backwards = moving.mean[..., SPEED] + np.sqrt(moving.covariance[..., SPEED, SPEED]) < -3
        return _turned_round(state, backwards) if backwards.any() else state

    def aligned(self, state: Gaussian, other: Gaussian) -> Gaussian:
        opposed = np.cos(state.mean[..., HEADING] - other.mean[..., HEADING]) < 0
        return _turned_round(state, opposed) if opposed.any() else state


def _turned_round(state: Gaussian, chosen: Array) -> Gaussian:
    """The same motion, described from the car's other end."""
    signs, turns = np.ones_like(state.mean), np.zeros_like(state.mean)
    signs[chosen, ..., SPEED] = signs[chosen, ..., ACCELERATION] = -1
    turns[chosen, ..., HEADING] = np.pi
    mean = state.mean * signs + turns
    mean[..., HEADING] = wrap(mean[..., HEADING])
    return trusted(mean, state.covariance * signs[..., None] * signs[..., None, :])


class SteadyMotion(Motion):
    """Constant velocity in x, y and yaw, each by itself."""

    def __init__(self, filter: Filter, noise: Array, born: Array, round_shape: bool = False) -> None:
        super().__init__(filter, born, np.array([0.7, 0.7, 0.01]), round_shape)
        self._far_ahead = KalmanFilter(constant_velocity(3, 0.6 * noise), angles=[YAW])  # calmer, as for cars

    def kinematics(self, state: Gaussian) -> Gaussian:
        mean, covariance = np.zeros((*state.mean.shape[:-1], 8)), np.zeros((*state.mean.shape[:-1], 8, 8))
        mean[..., MOTION], covariance[..., MOTION, MOTION] = (
            state.mean[..., MOTION],
            state.covariance[..., MOTION, MOTION],
        )
        covariance[..., (6, 7), (6, 7)] = 1  # the acceleration is not estimated
        square, variance = (mean[..., 3:5] ** 2).sum(axis=-1), covariance[..., 3, 3] + covariance[..., 4, 4]
        under_way = square > (0.3 if self.round_shape else 4) + variance / 2
        mean[under_way, YAW] = np.arctan2(mean[under_way, 4], mean[under_way, 3])
        covariance[under_way, YAW], covariance[under_way, :, YAW] = 0, 0
        covariance[under_way, YAW, YAW] = variance[under_way] / 2 / square[under_way]
        return trusted(mean, covariance)

    def stillness(self, state: Gaussian) -> Array:
        variance = state.covariance[..., 3, 3] + state.covariance[..., 4, 4]
        return _near_zero((state.mean[..., 3:5] ** 2).sum(axis=-1), variance / 2)

    def set_speed(self, state: Gaussian, heading: float, speed: float, deviation: float) -> None:
        state.mean[..., 3:5] = speed * np.cos(heading), speed * np.sin(heading)
        state.covariance[..., 3:5, 3:5] = deviation**2 * np.eye(2)

    def forecast(self, state: Gaussian, duration: float) -> Gaussian:
        return self._far_ahead.predict(state, duration)


def _near_zero(square: Array, variance: Array) -> Array:
    return np.exp(-square / (2 * (variance + 0.25))) / np.sqrt(1 + variance / 0.25)


def vehicle_motion(name: str) -> Motion:
    """The motion that `tracker.filter` names."""
    if name in ("cu", "ekf"):
        model = CarModel(
            turn_noise=0.15,
            acceleration_noise=2.2,
            turn_decay=0.7,
            acceleration_decay=0.2,
            slip_noise=0.07,
            turn_noise_speed=6,
        )
        return CarMotion(CovarianceUpdatingFilter if name == "cu" else ExtendedKalmanFilter, model)
    noise, born = np.array([1.0, 1.0, 0.05]), np.array([8, 8, 0.05])
    drifting = _shape_drift(0.02, 0.01, 0.01)
    if name == "kalman":
        return SteadyMotion(KalmanFilter(constant_velocity(3, noise), angles=[YAW], extra=drifting), noise, born)
    return SteadyMotion(AlphaBetaFilter(3, noise, 0.35, 0.05, angles=[YAW], extra=drifting), noise, born)


def person_motion() -> Motion:
    noise = np.array([0.5, 0.5, 0])
    filter = KalmanFilter(constant_velocity(3, noise), angles=[YAW], extra=_shape_drift(0, 0.3, 0.05))
    return SteadyMotion(filter, noise, np.array([2.0, 2.0, 1e-3]), round_shape=True)
