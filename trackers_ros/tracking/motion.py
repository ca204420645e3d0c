"""How the tracker uses each filter of `estimation`. A new one is named in `vehicle_motion`."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Mask
from trackers_ros.estimation.alpha_beta import AlphaBetaFilter
from trackers_ros.estimation.car import (
    HEADING,
    SPEED,
    CarModel,
    CovarianceUpdatingFilter,
    ExtendedKalmanFilter,
)
from trackers_ros.estimation.dynamics import ContinuousDynamics, constant_velocity, drift
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.estimation.kalman import Filter, KalmanFilter
from trackers_ros.tracking.layout import YAW
from trackers_ros.tracking.track import PATH_TIMES

RISE_DEVIATION, RISE_TIME = 0.006, 5.0  # rad and s: roads are not flat, and change as we drive


def _shape_drift(length: float, width: float, height: float) -> ContinuousDynamics:
    """Sizes drift a little, since a detector's box fits an object differently as the view changes."""
    return drift(4, [length, width, height, RISE_DEVIATION * (2 / RISE_TIME) ** 0.5], [0, 0, 0, 1 / RISE_TIME])


class Motion(ABC):
    """A filter, and the meaning of its three rates.

    `born` and `starting` are the rates' deviations for a new track and for one that leaves a standstill.
    `speed_rates` is 1 for the rates that make up the speed.
    """

    speed_rates: Array

    def __init__(self, filter: Filter, born: Array, starting: Array, round_shape: bool = False) -> None:
        self.filter, self.born, self.starting, self.round_shape = filter, born, starting, round_shape

    @abstractmethod
    def kinematics(self, state: Gaussian) -> Gaussian:
        """(x, y, yaw, vx, vy, yaw rate, ax, ay) in the ground-fixed frame."""

    @abstractmethod
    def paths(self, state: Gaussian, standing: Mask) -> tuple[Array, Array]:
        """The first five kinematics at each of `PATH_TIMES`, and the covariance of the first three.

        `state` has both modes of each track. The rows of those that are `standing` are left unfilled.
        """

    @abstractmethod
    def set_speed(self, state: Gaussian, heading: float, speed: float, deviation: float) -> None:
        """Give new tracks' states this speed along `heading`, in place."""

    def face_forward(self, state: Gaussian) -> None:  # noqa: B027
        """Describe states of shape (..., modes) so that the heading is the front's, in place."""

    def aligned(self, state: Gaussian, other: Gaussian) -> Gaussian:
        """The same state, described from the same end as `other`."""
        return state


def _kinematics(name: str, state: Gaussian, *settings: float) -> Gaussian:
    mean, covariance = np.empty((*state.mean.shape[:-1], 8)), np.empty((*state.mean.shape[:-1], 8, 8))
    kernel.run(name, *settings, state.mean, state.covariance, mean, covariance)
    return trusted(mean, covariance)


def _paths(name: str, state: Gaussian, standing: Mask, *settings: object) -> tuple[Array, Array]:
    shape = len(state.mean), len(PATH_TIMES)
    paths = np.empty((*shape, 5)), np.empty((*shape, 3, 3))
    kernel.run(name, *settings, len(PATH_TIMES), standing, state.mean, state.covariance, *paths)
    return paths


class CarMotion(Motion):
    speed_rates = np.array([1.0, 0, 0])

    def __init__(self, kind: type[ExtendedKalmanFilter | CovarianceUpdatingFilter], model: CarModel) -> None:
        drifting = _shape_drift(0.05, 0.01, 0.02)
        super().__init__(kind(model, extra=drifting), np.array([9, 0.05, 1.0]), np.array([0.5, 0.05, 1.5]))
        self._far_ahead = kind.packed(replace(model, acceleration_noise=0.45, turn_noise=model.turn_noise * 0.55))

    def kinematics(self, state: Gaussian) -> Gaussian:
        return _kinematics("car_kinematics", state)

    def paths(self, state: Gaussian, standing: Mask) -> tuple[Array, Array]:
        return _paths("car_paths", state, standing, self._far_ahead, PATH_TIMES[1])

    def set_speed(self, state: Gaussian, heading: float, speed: float, deviation: float) -> None:
        state.mean[..., SPEED], state.covariance[..., SPEED, SPEED] = speed, deviation**2

    def face_forward(self, state: Gaussian) -> None:
        kernel.run("face_forward", state.mean, state.covariance)

    def aligned(self, state: Gaussian, other: Gaussian) -> Gaussian:
        opposed = np.cos(state.mean[..., HEADING] - other.mean[..., HEADING]) < 0
        turned = trusted(state.mean.copy(), state.covariance.copy())
        kernel.run("turn_cars_round", np.asarray(opposed), turned.mean, turned.covariance)
        return turned


class SteadyMotion(Motion):
    """Constant velocity in x, y and yaw, each by itself."""

    speed_rates = np.array([1.0, 1, 0])

    def __init__(self, filter: Filter, noise: Array, born: Array, round_shape: bool = False) -> None:
        super().__init__(filter, born, np.array([0.7, 0.7, 0.01]), round_shape)
        self._far_ahead = constant_velocity(3, 0.6 * noise).discretise(PATH_TIMES[1])  # calmer, as for cars
        self._under_way = 0.3 if round_shape else 4  # m²/s², from which on the velocity gives the heading

    def kinematics(self, state: Gaussian) -> Gaussian:
        return _kinematics("steady_kinematics", state, self._under_way)

    def paths(self, state: Gaussian, standing: Mask) -> tuple[Array, Array]:
        return _paths("steady_paths", state, standing, self._under_way, *self._far_ahead)

    def set_speed(self, state: Gaussian, heading: float, speed: float, deviation: float) -> None:
        state.mean[..., 3:5] = speed * np.cos(heading), speed * np.sin(heading)
        state.covariance[..., 3:5, 3:5] = deviation**2 * np.eye(2)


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
