"""A car that cannot move sideways, and the two filters for it.

The state is (x, y, heading, speed, turn rate, acceleration), with a speed that is negative in
reverse. The driver makes the last two wander (Maybank, Worrall and Sullivan), and both may decay
(Pece and Worrall).

Over a step of length t, heading H and speed V are linear in the state and the noise, so their
means over the step are jointly Gaussian with everything else. The position, as a complex number,
moves by t V exp(i H), with an error of order t^3. The EKF linearises that at the mean. The CU
filter takes its exact moments: by Stein's lemma, its covariance with any jointly Gaussian
quantity follows from its *expected* derivatives, and what those leave of its own covariance is
added as noise. This gives the paper's moments to the same order, and cannot turn indefinite.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, fields

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.estimation.dynamics import LinearDynamics
from trackers_ros.estimation.gaussian import Gaussian, apply, transposed
from trackers_ros.estimation.kalman import Filter

X, Y, HEADING, SPEED, TURN_RATE, ACCELERATION = range(6)

_nodes, _weights = np.polynomial.legendre.leggauss(4)
_TIMES = np.append((_nodes + 1) / 2, 1.0)  # in steps: the quadrature's nodes, then the step's end
_ROOT_WEIGHTS = np.sqrt(_weights / 2)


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


def _responses(decay: Array, duration: float) -> Array:
    """What a unit of a decaying rate does to (its integral's mean over the step, its integral, itself).

    The shape is (..., 3, times), for the times of `_TIMES` since the unit was added.
    """
    times = _TIMES * duration
    exponent = decay[..., None] * times + 1e-300
    fraction = -np.expm1(-exponent) / exponent
    # (1 - fraction) / exponent cancels badly near zero, where its series serves.
    second = np.where(exponent < 1e-4, 0.5 - exponent / 6, (1 - fraction) / exponent)
    return np.stack([second * (times * _TIMES), fraction * times, 1 - fraction * exponent], axis=-2)


class _CarFilter(Filter):
    def __init__(self, model: CarModel, *, extra: LinearDynamics | None = None) -> None:
        super().__init__(6, [HEADING], extra)
        self._model = model

    @abstractmethod
    def _velocity(self, mean: Array, covariance: Array) -> tuple[Array, Array, Array]:
        """For a Gaussian (heading, speed): the velocity, its 2x2 derivative, and the covariance left over."""

    def _step_count(self, duration: float) -> int:
        return max(1, math.ceil(duration / self._model.max_step - 1e-6))

    def _move(self, state: Gaussian, duration: float) -> tuple[Array, Array, Array]:
        model, batch = self._model, state.mean.shape[:-1]
        decay = model.turn_decay + model.slow_turn_decay * np.exp(-(state.mean[..., SPEED] ** 2) / 2)
        turning = _responses(decay, duration)
        speeding = _responses(np.array(model.acceleration_decay), duration)

        # All that is linear. Rows 0 and 1 hold the step's mean heading and speed for now.
        transition = np.zeros((*batch, 6, 6))
        transition[..., (0, 1, HEADING, SPEED), (HEADING, SPEED, HEADING, SPEED)] = 1
        transition[..., 0::2, TURN_RATE] = turning[..., -1]
        transition[..., 1::2, ACCELERATION] = speeding[..., -1]
        kicks = np.zeros((*batch, 6, 8))  # the noise covariance is kicks @ kicks.T
        weights = _ROOT_WEIGHTS * math.sqrt(duration)
        turn_noise = model.turn_noise / np.maximum(np.abs(state.mean[..., SPEED]) / model.turn_noise_speed, 1)
        kicks[..., 0::2, :4] = turning[..., :-1] * (weights * turn_noise[..., None, None])
        kicks[..., 1::2, 4:] = speeding[..., :-1] * (weights * model.acceleration_noise)
        mean = apply(transition, state.mean)

        course, course_kicks = transition[..., :2, :], kicks[..., :2, :]
        spread = course @ state.covariance @ transposed(course) + course_kicks @ transposed(course_kicks)
        velocity, derivative, left_over = self._velocity(mean[..., :2], spread)

        mean[..., :2] = state.mean[..., :2] + duration * velocity
        transition[..., :2, :] = duration * derivative @ course
        transition[..., (X, Y), (X, Y)] = 1
        kicks[..., :2, :] = duration * derivative @ course_kicks
        noise = kicks @ transposed(kicks)
        noise[..., :2, :2] += duration**2 * left_over + duration * model.slip_noise**2 * np.eye(2)
        return mean, transition, noise


class ExtendedKalmanFilter(_CarFilter):
    """The car model, linearised at the mean."""

    def _velocity(self, mean: Array, covariance: Array) -> tuple[Array, Array, Array]:
        direction = np.exp(1j * mean[..., 0])
        velocity = mean[..., 1] * direction
        return _planar(velocity), _derivative(velocity, direction), np.zeros((2, 2))


class CovarianceUpdatingFilter(_CarFilter):
    """Maybank, Worrall and Sullivan's CU filter: the car model's own mean and covariance."""

    def _velocity(self, mean: Array, covariance: Array) -> tuple[Array, Array, Array]:
        return velocity_moments(mean, covariance)


def velocity_moments(mean: Array, covariance: Array) -> tuple[Array, Array, Array]:
    """The exact moments of the velocity A = V exp(i H), for Gaussian (heading H, speed V).

    Gives the mean, the expected derivative D by (H, V), and Cov(A) - D Cov(H, V) D'.
    """
    heading, speed = mean[..., 0], mean[..., 1]
    heading_variance, cross = covariance[..., 0, 0], covariance[..., 0, 1]
    speed_variance = covariance[..., 1, 1]
    direction = np.exp(1j * heading - heading_variance / 2)
    velocity = direction * (speed + 1j * cross)
    square = np.exp(2j * heading - 2 * heading_variance) * ((speed + 2j * cross) ** 2 + speed_variance)
    power = speed**2 + speed_variance
    moments = np.empty((*heading.shape, 2, 2))
    moments[..., 0, 0], moments[..., 1, 1] = (power + square.real) / 2, (power - square.real) / 2
    moments[..., 0, 1] = moments[..., 1, 0] = square.imag / 2
    planar, derivative = _planar(velocity), _derivative(velocity, direction)
    explained = planar[..., :, None] * planar[..., None, :] + derivative @ covariance @ transposed(derivative)
    rounding = (1e-14 * power)[..., None, None] * np.eye(2)  # keeps the difference from dipping below zero
    return planar, derivative, moments - explained + rounding


def _planar(numbers: Array) -> Array:
    return np.stack([numbers.real, numbers.imag], axis=-1)


def _derivative(velocity: Array, direction: Array) -> Array:
    derivative = np.empty((*np.shape(velocity), 2, 2))
    derivative[..., 0, 0], derivative[..., 1, 0] = -velocity.imag, velocity.real
    derivative[..., 0, 1], derivative[..., 1, 1] = direction.real, direction.imag
    return derivative
