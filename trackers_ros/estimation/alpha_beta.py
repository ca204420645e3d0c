"""The alpha-beta filter: constant velocity with a fixed gain."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from trackers_ros.arrays import Array
from trackers_ros.estimation.dynamics import LinearDynamics, constant_velocity
from trackers_ros.estimation.gaussian import Gaussian, finite
from trackers_ros.estimation.kalman import KalmanFilter
from trackers_ros.estimation.sensor import Sensor


class AlphaBetaFilter(KalmanFilter):
    """Adds `alpha` of the position's error to the position, and `beta` of it per `elapsed` to the velocity.

    The state is that of `constant_velocity(dimensions, noise)`. The noise does not move the
    estimate; it gives the covariance that this gain really achieves, for gates to use.
    """

    def __init__(
        self,
        dimensions: int,
        noise: ArrayLike,
        alpha: float = 0.5,
        beta: float = 0.1,
        *,
        angles: Sequence[int] = (),
        extra: LinearDynamics | None = None,
    ) -> None:
        if not (0 < alpha <= 1 and 0 <= beta < 4 - 2 * alpha):
            raise ValueError(f"alpha {alpha} and beta {beta} must obey 0 < alpha <= 1, 0 <= beta < 4 - 2 alpha")
        super().__init__(constant_velocity(dimensions, noise), angles=angles, extra=extra)
        self._dimensions, self._alpha, self._beta = dimensions, alpha, beta

    def _gain(self, state: Gaussian, sensor: Sensor, spread: Array, elapsed: ArrayLike | None) -> Array:
        if elapsed is None:
            raise ValueError("the alpha-beta filter needs `elapsed`, the seconds since the last update")
        seconds = finite(elapsed, "the elapsed time")[..., None, None]
        if (seconds <= 0).any():
            raise ValueError("the elapsed time is negative or zero")
        count = self._dimensions
        if sensor.matrix[..., count:].any():
            raise ValueError("the alpha-beta filter takes measurements of the position alone")
        to_position = np.linalg.pinv(sensor.matrix[..., :count])
        gain = np.zeros((*spread.shape[:-2], self.size, sensor.size))
        gain[..., :count, :] = self._alpha * to_position
        gain[..., count : 2 * count, :] = self._beta / seconds * to_position
        return gain
