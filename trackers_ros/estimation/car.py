"""A car that cannot move sideways, and the two filters for it.

The state is (x, y, heading, speed, turn rate, acceleration), with a speed that is negative in
reverse. The driver makes the last two wander (Maybank, Worrall and Sullivan), and both may decay
(Pece and Worrall). cpp/car.hpp takes the step, and says how.
"""

import math
from dataclasses import astuple, dataclass, fields

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.estimation.dynamics import LinearDynamics
from trackers_ros.estimation.gaussian import Gaussian
from trackers_ros.estimation.kalman import Filter

X, Y, HEADING, SPEED, TURN_RATE, ACCELERATION = range(6)


@dataclass(frozen=True)
class CarModel:
    """How freely the driver acts. The defaults of the decays are Maybank et al.'s.

    Each noise is the standard deviation that it adds in one second: `turn_noise` to the turn rate
    (rad/s), `acceleration_noise` to the acceleration (m/s²) and `slip_noise` to the position (m).
    The turn rate decays at `turn_decay` + `slow_turn_decay` * exp(-speed² / 2), in 1/s, since a
    car that hardly moves hardly turns. Above `turn_noise_speed` (m/s) the turn noise falls with the
    speed, as drivers bound their sideways acceleration. Gaps are cut into steps of at most `max_step` seconds.
    """

    turn_noise: float
    acceleration_noise: float
    turn_decay: float = 0.01
    slow_turn_decay: float = 2.0
    acceleration_decay: float = 0.0
    slip_noise: float = 0.0
    max_step: float = 0.1
    turn_noise_speed: float = math.inf

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not (value > 0 if field.name in ("max_step", "turn_noise_speed") else 0 <= value < math.inf):
                raise ValueError(f"{field.name} must be a positive number, not {value}")


class _CarFilter(Filter):
    _exact_moments: bool

    def __init__(self, model: CarModel, *, extra: LinearDynamics | None = None) -> None:
        super().__init__(6, [HEADING], extra)
        self._max_step, self._packed = model.max_step, self.packed(model)

    @classmethod
    def packed(cls, model: CarModel) -> Array:
        """The model under this filter's rule, as the compiled functions take it."""
        return np.array([*astuple(model), cls._exact_moments], dtype=float)

    def _step_count(self, duration: float) -> int:
        return max(1, math.ceil(duration / self._max_step - 1e-6))

    def _move(self, state: Gaussian, duration: float) -> tuple[Array, Array, Array]:
        return _core.car_step(self._packed, state.mean, state.covariance, duration)


class ExtendedKalmanFilter(_CarFilter):
    """The car model, linearised at the mean."""

    _exact_moments = False


class CovarianceUpdatingFilter(_CarFilter):
    """Maybank, Worrall and Sullivan's CU filter: the car model's own mean and covariance."""

    _exact_moments = True
