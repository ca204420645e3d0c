"""How a vehicle's speed and acceleration change while nothing measures them."""

from dataclasses import dataclass

import numpy as np

from trackers_ros.estimation.dynamics import ContinuousDynamics
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.estimation.kalman import KalmanFilter
from trackers_ros.parameters.settings import VehicleParameters

_JERK = 1.3  # m/s² by which the acceleration changes in a second
_DECAY = 0.5  # 1/s at which it fades
_HARD_BRAKING = 1.5  # m/s²
_WALKING_PACE = 4.0  # m/s


@dataclass(frozen=True)
class Limits:
    """The most that the vehicle can do, in m/s and m/s²."""

    speed: float
    acceleration: float

    @classmethod
    def of(cls, vehicle: VehicleParameters) -> "Limits":
        return cls(vehicle.max_speed, vehicle.max_acceleration)

    @property
    def crawls(self) -> bool:
        """Whether it is so slow that no motion blurs the ground, which may then be a polished floor."""
        return self.speed <= _WALKING_PACE


CAR = Limits.of(VehicleParameters())


def speed_filter(metre: float = 1.0) -> KalmanFilter:
    """For a state of speed and acceleration, in a unit of length of which a metre has so many."""
    return KalmanFilter(ContinuousDynamics(np.array([[0, 1], [0, -_DECAY]]), np.diag([0, _JERK * metre]) ** 2))


def predicted_speed(filter_: KalmanFilter, state: Gaussian, duration: float, metre: float = 1.0) -> Gaussian:
    later = filter_.predict(state, duration)
    if state.mean[0] * later.mean[0] <= 0 and abs(state.mean[1]) > _HARD_BRAKING * metre:
        # Hard braking ends in a standstill, not in reverse.
        return trusted(np.zeros(2), later.covariance + np.diag([0.3 * metre, metre]) ** 2)
    return later
