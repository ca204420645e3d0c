"""Linear motion models, exact for any time step."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from trackers_ros.arrays import Array
from trackers_ros.estimation.gaussian import checked_covariance, finite, symmetric

_ORDERS = np.arange(21)  # of a series, which is then exact to rounding


class LinearDynamics(Protocol):
    """A model in which the next state is a matrix times this one, plus Gaussian noise."""

    @property
    def size(self) -> int: ...

    def discretise(self, duration: float) -> tuple[Array, Array]:
        """The transition matrix and the noise covariance over `duration` seconds."""
        ...


def checked_duration(duration: float) -> float:
    if not math.isfinite(duration):
        raise ValueError("the time step is NaN or infinite")
    if duration < 0:
        raise ValueError(f"the time step is negative: {duration} s")
    return float(duration)


def _square(values: ArrayLike, name: str) -> Array:
    matrix = finite(values, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} has shape {matrix.shape}, and must be square")
    return matrix


class ContinuousDynamics:
    """dx = A x dt + dw, with `system` A and `noise` the covariance of w after one second."""

    def __init__(self, system: ArrayLike, noise: ArrayLike) -> None:
        self._system = _square(system, "the system matrix")
        self.size = len(self._system)
        self._noise = checked_covariance(noise, self.size, "the process noise")
        self._rate = max(float(np.abs(self._system).sum(axis=1).max()), 1e-6)  # 1/s

    def discretise(self, duration: float) -> tuple[Array, Array]:
        """The transition matrix and the noise covariance over `duration` seconds."""
        return _discretise(self, checked_duration(duration))

    @cached_property
    def _series(self) -> Array:
        """The terms of Van Loan's block exponential over 1 / `_rate` seconds, along the last axis."""
        block = np.block([[-self._system, self._noise], [np.zeros_like(self._system), self._system.T]]) / self._rate
        return np.stack(
            [np.linalg.matrix_power(block, order) / math.factorial(order) for order in _ORDERS.tolist()], axis=-1
        )


@lru_cache(maxsize=256)
def _discretise(model: ContinuousDynamics, duration: float) -> tuple[Array, Array]:
    # The exponential holds exp(-A t), which overflows for a damped model over a long gap, so double a short step.
    size = model.size
    doublings = math.ceil(math.log2(max(model._rate * duration, 1)))
    exponential = model._series @ (model._rate * duration / 2**doublings) ** _ORDERS
    transition = exponential[size:, size:].T.copy()
    noise = transition @ exponential[:size, size:]
    for _ in range(doublings):
        transition, noise = transition @ transition, transition @ noise @ transition.T + noise
    noise = symmetric(noise)
    transition.flags.writeable = noise.flags.writeable = False  # they are shared through the cache
    return transition, noise


def _per_axis(values: ArrayLike, dimensions: int, name: str) -> Array:
    array = finite(values, name)
    if dimensions < 1:
        raise ValueError(f"dimensions must be at least 1, not {dimensions}")
    if array.shape not in ((), (dimensions,)):
        raise ValueError(f"{name} has shape {array.shape}; give one number, or {dimensions}")
    if (array < 0).any():
        raise ValueError(f"{name} is negative")
    return np.broadcast_to(array, dimensions)


def constant_derivative(order: int, dimensions: int, noise: ArrayLike) -> ContinuousDynamics:
    """A position stacked with its first `order` derivatives; the last takes a random walk.

    The state is all positions, then all velocities, and so on. `noise` is the standard deviation
    of that walk after one second: one number, or one for each axis.
    """
    if order < 0:
        raise ValueError(f"order must be at least 0, not {order}")
    variances = _per_axis(noise, dimensions, "the noise") ** 2
    driven = np.concatenate([np.zeros(order * dimensions), variances])
    return ContinuousDynamics(np.eye(len(driven), k=dimensions), np.diag(driven))


def drift(dimensions: int, noise: ArrayLike, decay: ArrayLike = 0.0) -> ContinuousDynamics:
    """A random walk, drawn back to zero at the rate `decay` (1/s)."""
    rates, deviations = _per_axis(decay, dimensions, "the decay"), _per_axis(noise, dimensions, "the noise")
    return ContinuousDynamics(-np.diag(rates), np.diag(deviations**2))


def constant_velocity(dimensions: int, noise: ArrayLike) -> ContinuousDynamics:
    """Positions, then velocities that take a random walk."""
    return constant_derivative(1, dimensions, noise)


def constant_acceleration(dimensions: int, noise: ArrayLike) -> ContinuousDynamics:
    """Positions, velocities, then accelerations that take a random walk."""
    return constant_derivative(2, dimensions, noise)


def periodic(dimensions: int, noise: ArrayLike, angular_frequency: ArrayLike) -> ContinuousDynamics:
    """Positions that swing about zero at `angular_frequency` (rad/s), then their velocities."""
    stiffness = _per_axis(angular_frequency, dimensions, "the angular frequency") ** 2
    system = np.eye(2 * dimensions, k=dimensions) - np.diag(stiffness, k=-dimensions)
    driven = np.concatenate([np.zeros(dimensions), _per_axis(noise, dimensions, "the noise") ** 2])
    return ContinuousDynamics(system, np.diag(driven))


class DiscreteDynamics:
    """x_next = `transition` @ x + noise of covariance `noise`, once in each `period` seconds."""

    def __init__(self, transition: ArrayLike, noise: ArrayLike, period: float) -> None:
        self._transition = _square(transition, "the transition matrix")
        self.size = len(self._transition)
        self._noise = checked_covariance(noise, self.size, "the process noise")
        if not 0 < period < np.inf:
            raise ValueError(f"the period must be a positive number of seconds, not {period}")
        self._period = period

    def discretise(self, duration: float) -> tuple[Array, Array]:
        """The transition matrix and the noise covariance over a whole number of periods."""
        periods = checked_duration(duration) / self._period
        if abs(periods - round(periods)) > 1e-6:
            raise ValueError(f"the time step {duration} s is no multiple of this model's period, {self._period} s")
        transition, noise = np.eye(self.size), np.zeros((self.size, self.size))
        for _ in range(round(periods)):
            transition = self._transition @ transition
            noise = self._transition @ noise @ self._transition.T + self._noise
        return transition, noise


def autoregressive(coefficients: Sequence[ArrayLike], noise: ArrayLike, period: float) -> DiscreteDynamics:
    """A position that depends on several earlier ones, which are stacked behind it in the state.

    The next position is the sum of each of `coefficients`, square matrices or numbers, times the
    position of that many periods before it, plus noise of covariance `noise`.
    """
    covariance = np.atleast_2d(finite(noise, "the process noise"))
    dimensions, size = len(covariance), len(covariance) * len(coefficients)
    blocks = [
        np.eye(dimensions) * np.asarray(each) if np.ndim(each) == 0 else np.asarray(each) for each in coefficients
    ]
    if not blocks or any(block.shape != covariance.shape for block in blocks):
        raise ValueError(f"there must be coefficients, each a number or of the noise's shape, {covariance.shape}")
    transition = np.eye(size, k=-dimensions)
    transition[:dimensions] = np.hstack(blocks)
    return DiscreteDynamics(transition, np.pad(covariance, (0, size - dimensions)), period)


def is_observable(dynamics: LinearDynamics, matrices: ArrayLike, duration: float) -> bool:
    """Whether measurements `duration` seconds apart determine the whole state.

    `matrices` is one measurement matrix, shape (m, n), or several that take turns, shape (k, m, n).
    """
    from scipy.linalg import orth

    turns = finite(matrices, "the measurement matrix")
    if turns.ndim not in (2, 3) or turns.shape[-1] != dynamics.size:
        raise ValueError(
            f"the measurement matrix has shape {turns.shape}, but the state has {dynamics.size} components"
        )
    turns = turns.reshape(-1, *turns.shape[-2:])
    transition, _ = dynamics.discretise(duration)
    seen = np.vstack([matrix @ np.linalg.matrix_power(transition, step) for step, matrix in enumerate(turns)])
    # Powers of the transition are too alike, at short steps, for their rank to be read. Its
    # difference from the identity spans the same space, and so does an orthonormal basis.
    change = np.linalg.matrix_power(transition, len(turns)) - np.eye(dynamics.size)
    change /= max(np.abs(change).max(), 1e-6)
    for _ in range(dynamics.size):
        seen = orth(np.vstack([seen, seen @ change]).T, rcond=1e-8).T if seen.any() else seen[:0]
    return len(seen) == dynamics.size
