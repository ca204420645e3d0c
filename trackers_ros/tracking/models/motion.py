"""The motion models: a filter of `estimation`, and the meaning of its three rates."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from trackers_ros import _core
from trackers_ros.arrays import Array, Mask
from trackers_ros.estimation.alpha_beta import AlphaBetaFilter
from trackers_ros.estimation.car import ACCELERATION, SPEED, CovarianceUpdatingFilter, ExtendedKalmanFilter
from trackers_ros.estimation.dynamics import ContinuousDynamics, constant_velocity, drift
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.estimation.kalman import Filter, KalmanFilter
from trackers_ros.geometry.pose import wrap
from trackers_ros.tracking import config
from trackers_ros.tracking.table import MOTION, MOVING, POSE, STATES, YAW
from trackers_ros.tracking.track import KINEMATICS, PATH, PATH_TIMES, VELOCITY


class MotionModel(ABC):
    """`initial_rates` and `starting_rates` are the rates' σ for a new track, and for one that leaves a standstill.

    `speed` are the states that make up the speed. A `billboard` is as wide from every side, as a person is.
    """

    speed: slice

    def __init__(
        self, filter: Filter, initial_rates: ArrayLike, starting_rates: ArrayLike, billboard: bool = False
    ) -> None:
        self.filter, self.billboard = filter, billboard
        self.initial_covariance, self.starting_covariance = (
            np.diag(np.square(each)) for each in (initial_rates, starting_rates)
        )
        self.headings = 1 if billboard else len(config.HEADINGS)

    @abstractmethod
    def kinematics(self, state: Gaussian) -> Gaussian:
        """(x, y, yaw, vx, vy, yaw rate, ax, ay) in the ground-fixed frame."""

    @abstractmethod
    def paths(self, state: Gaussian) -> tuple[Array, Array]:
        """For one state of each track: the first five kinematics at each of `PATH_TIMES`, and the pose's covariance."""

    @abstractmethod
    def set_speed(self, state: Gaussian, heading: float, speed: float, deviation: float) -> None:
        """Give new tracks' states this speed along `heading`, in place."""

    @abstractmethod
    def speeding_up(self, means: Array, heading: float) -> Array:
        """The change of these states that comes nearest to 1 m/s more along `heading`."""

    def heed(self, state: Gaussian, duration: float, squared_ranges: Array, manoeuvres: bool = False) -> None:  # noqa: B027
        """Add the noise of what is near, where late is worse than rough, and the mean one of `manoeuvres`, in place."""

    def start_manoeuvre(self, state: Gaussian) -> None:  # noqa: B027
        """Let these states, of shape (tracks), have just begun a sudden manoeuvre, in place."""

    def face_forward(self, state: Gaussian) -> None:  # noqa: B027
        """Describe states of shape (..., modes) so that the heading is the front's, in place."""

    def aligned(self, state: Gaussian, other: Gaussian) -> Gaussian:
        """The same state, described from the same end as `other`."""
        return state


def _shape_dynamics(size_noise: tuple[float, float, float]) -> ContinuousDynamics:
    """Of the states after the motion's: the size takes a random walk, and the ground height offset decays.

    The error of our own speed is left to `OwnSpeedStep`.
    """
    decay = 1 / config.GROUND_OFFSET_TIME
    noises = *size_noise, 0, config.GROUND_OFFSET * math.sqrt(2 * decay), 0
    return drift(STATES - MOTION.stop, noises, [0, 0, 0, 0, decay, 0])


class CarMotion(MotionModel):
    """The rates are speed, turn rate and acceleration. `kind` is a car filter's class."""

    speed = slice(SPEED, SPEED + 1)

    def __init__(self, kind: type[ExtendedKalmanFilter | CovarianceUpdatingFilter]) -> None:
        filter = kind(config.CAR, extra=_shape_dynamics(config.CAR_SIZE_NOISE))
        super().__init__(filter, config.CAR_INITIAL_RATES, config.CAR_STARTING_RATES)
        turn_noise = config.CAR.turn_noise * config.PATH_TURN_SHARE
        self._calm = kind.packed(
            replace(
                config.CAR,
                acceleration_noise=config.PATH_ACCELERATION_NOISE,
                turn_noise=turn_noise,
            )
        )
        self._calm_shares = np.outer(config.PATH_CAR_DEVIATIONS, config.PATH_CAR_DEVIATIONS)

    def kinematics(self, state: Gaussian) -> Gaussian:
        return trusted(*_core.car_kinematics(state.mean, state.covariance))

    def paths(self, state: Gaussian) -> tuple[Array, Array]:
        mean, (floor, by_variance) = state.mean[:, MOTION].copy(), config.PATH_ACCELERATION_FLOOR
        square = mean[:, ACCELERATION] ** 2
        mean[:, ACCELERATION] *= square / (square + (floor + by_variance * state.covariance[:, SPEED, SPEED]) ** 2)
        covariance = state.covariance[:, MOTION, MOTION] * self._calm_shares
        return _core.car_paths(self._calm, mean, covariance, period=PATH_TIMES[1], points=len(PATH_TIMES))

    def set_speed(self, state: Gaussian, heading: float, speed: float, deviation: float) -> None:
        state.mean[..., SPEED], state.covariance[..., SPEED, SPEED] = speed, deviation**2

    def speeding_up(self, means: Array, heading: float) -> Array:
        change = np.zeros(means.shape)
        change[..., SPEED] = np.cos(means[..., YAW] - heading)
        return change

    def heed(self, state: Gaussian, duration: float, squared_ranges: Array, manoeuvres: bool = False) -> None:
        nearness = np.exp(squared_ranges / (-2 * config.NEAR**2))
        state.covariance[..., ACCELERATION, ACCELERATION] += config.NEAR_ACCELERATION_NOISE**2 * duration * nearness
        if manoeuvres:
            state.covariance[..., MOTION, MOTION] += np.diag(np.square(config.MANOEUVRE)) * (
                config.MANOEUVRE_RATE * duration
            )

    def start_manoeuvre(self, state: Gaussian) -> None:
        state.mean[:, ACCELERATION] -= config.MANOEUVRE_BRAKING * np.tanh(
            state.mean[:, SPEED] / config.VEHICLE_HEADING_SPEED
        )
        state.covariance[:, MOTION, MOTION] += np.diag(np.square(config.MANOEUVRE))

    def face_forward(self, state: Gaussian) -> None:
        """A box looks the same from both ends, so only the speed can tell."""
        most = state.mean[..., MOVING, SPEED] + np.sqrt(state.covariance[..., MOVING, SPEED, SPEED])
        if np.count_nonzero(reversing := most < -config.FASTEST_REVERSE):
            _turn_round(state, reversing)

    def aligned(self, state: Gaussian, other: Gaussian) -> Gaussian:
        if (opposed := np.cos(state.mean[..., YAW] - other.mean[..., YAW]) < 0).any():
            _turn_round(state := trusted(state.mean.copy(), state.covariance.copy()), opposed)
        return state


def _turn_round(state: Gaussian, chosen: Mask) -> None:
    """The same motion, described from the car's other end."""
    signs = np.ones(STATES)
    signs[[SPEED, ACCELERATION]] = -1
    mean = state.mean[chosen] * signs
    mean[..., YAW] = wrap(mean[..., YAW] + np.pi)
    state.mean[chosen], state.covariance[chosen] = mean, state.covariance[chosen] * np.outer(signs, signs)


class ConstantVelocityMotion(MotionModel):
    """The rates are those of x, y and yaw. `make_filter` is given their noise and the other states' dynamics."""

    speed = VELOCITY

    def __init__(self, make_filter: Callable[[Array, ContinuousDynamics], Filter], *, person: bool = False) -> None:
        noise = np.array(config.PERSON_VELOCITY_NOISE if person else config.VEHICLE_VELOCITY_NOISE)
        filter = make_filter(noise, _shape_dynamics(config.PERSON_SIZE_NOISE if person else config.VEHICLE_SIZE_NOISE))
        initial_rates = config.PERSON_INITIAL_RATES if person else config.VEHICLE_INITIAL_RATES
        super().__init__(filter, initial_rates, config.STARTING_VELOCITY, billboard=person)
        self._heading_speed = config.PERSON_HEADING_SPEED if person else config.VEHICLE_HEADING_SPEED
        calm = constant_velocity(len(noise), config.PATH_VELOCITY_SHARE * noise)
        self._transitions, self._noises = map(np.array, zip(*map(calm.discretise, PATH_TIMES), strict=True))
        self._unestimated = np.diag(np.arange(KINEMATICS) >= MOTION.stop).astype(float)  # the acceleration
        self._to_kinematics = np.eye(KINEMATICS, STATES) * (1 - self._unestimated.diagonal()[:, None])

    def kinematics(self, state: Gaussian) -> Gaussian:
        covariance = _core.transform_covariance(self._to_kinematics, state.covariance, self._unestimated)
        return self._facing_its_way(state.mean @ self._to_kinematics.T, covariance)

    def paths(self, state: Gaussian) -> tuple[Array, Array]:
        mean = (self._transitions @ state.mean[:, None, MOTION, None])[..., 0]
        covariance = _core.transform_covariance(
            self._transitions, state.covariance[:, None, MOTION, MOTION], self._noises
        )
        path = self._facing_its_way(mean, covariance)
        return path.mean[..., PATH], path.covariance[..., POSE, POSE]

    def set_speed(self, state: Gaussian, heading: float, speed: float, deviation: float) -> None:
        state.mean[..., VELOCITY] = speed * np.cos(heading), speed * np.sin(heading)
        state.covariance[..., VELOCITY, VELOCITY] = deviation**2 * np.eye(2)

    def speeding_up(self, means: Array, heading: float) -> Array:
        change = np.zeros(means.shape)
        change[..., VELOCITY] = math.cos(heading), math.sin(heading)
        return change

    def _facing_its_way(self, mean: Array, covariance: Array) -> Gaussian:
        """The yaw of what is clearly under way is the direction of its velocity."""
        across, along = range(VELOCITY.start, VELOCITY.stop)
        vx, vy = mean[..., across], mean[..., along]
        square, variance = vx * vx + vy * vy, (covariance[..., across, across] + covariance[..., along, along]) / 2
        if np.count_nonzero(moves := square > self._heading_speed**2 + variance):
            mean[moves, YAW] = np.arctan2(vy[moves], vx[moves])
            covariance[moves, YAW] = covariance[moves, :, YAW] = 0
            covariance[moves, YAW, YAW] = variance[moves] / square[moves]
        return trusted(mean, covariance)


def _kalman(noise: Array, extra: ContinuousDynamics) -> Filter:
    return KalmanFilter(constant_velocity(len(noise), noise), angles=[YAW], extra=extra)


def _alpha_beta(noise: Array, extra: ContinuousDynamics) -> Filter:
    return AlphaBetaFilter(len(noise), noise, config.ALPHA, config.BETA, angles=[YAW], extra=extra)


VEHICLE_MODELS: dict[str, Callable[[], MotionModel]] = {
    "cu": lambda: CarMotion(CovarianceUpdatingFilter),
    "ekf": lambda: CarMotion(ExtendedKalmanFilter),
    "kalman": lambda: ConstantVelocityMotion(_kalman),
    "alpha_beta": lambda: ConstantVelocityMotion(_alpha_beta),
}
"""By the names of `tracker.filter`."""


def person_model() -> MotionModel:
    return ConstantVelocityMotion(_kalman, person=True)
