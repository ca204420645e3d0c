"""What a measurement says about a state."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.estimation.gaussian import (
    Gaussian,
    apply,
    checked_covariance,
    common_batch,
    finite,
    trusted,
)
from trackers_ros.geometry.pose import wrap


class Sensor:
    """measurement = matrix @ state + offset + noise.

    `matrix` has shape (..., m, n) and the covariance `noise` (..., m, m): one for all tracks, or
    one for each. `angles` lists the components of the measurement that wrap at a full turn.
    """

    def __init__(
        self, matrix: ArrayLike, noise: ArrayLike, *, offset: ArrayLike = 0.0, angles: Sequence[int] = ()
    ) -> None:
        self.matrix = finite(matrix, "the measurement matrix")
        if self.matrix.ndim < 2:
            raise ValueError(f"the measurement matrix has shape {self.matrix.shape}, not (..., m, n)")
        self.size = self.matrix.shape[-2]
        self.noise = checked_covariance(noise, self.size, "the measurement noise")
        self.offset = finite(offset, "the measurement offset")
        self.angles = list(angles)
        if not all(0 <= angle < self.size for angle in self.angles):
            raise ValueError(f"the angles {self.angles} are not among {self.size} measured components")

    @classmethod
    def linearised(
        cls, at: Array, value: Array, jacobian: Array, noise: ArrayLike, *, angles: Sequence[int] = ()
    ) -> "Sensor":
        """A nonlinear sensor, from its `value` and `jacobian` at the states `at`."""
        return cls(jacobian, noise, offset=value - apply(jacobian, at), angles=angles)

    def expect(self, state: Gaussian) -> Gaussian:
        """The distribution of the next measurement, noise included."""
        if self.matrix.shape[-1] != state.mean.shape[-1]:
            raise ValueError(
                f"the measurement matrix has shape {self.matrix.shape}, "
                f"but the state has {state.mean.shape[-1]} components"
            )
        covariance = _core.transform_covariance(self.matrix, state.covariance, self.noise)
        return trusted(apply(self.matrix, state.mean) + self.offset, covariance)

    def difference(self, measurements: ArrayLike, expected: Array) -> Array:
        """`measurements` less `expected`, with angles taken the short way round."""
        values = finite(measurements, "the measurement")
        if values.shape[-1:] != (self.size,):
            raise ValueError(f"the measurement has shape {values.shape}, where (..., {self.size}) is needed")
        try:
            innovations = values - expected
        except ValueError:
            common_batch(state=expected.shape[:-1], measurement=values.shape[:-1])  # for its message
            raise
        if self.angles:
            innovations[..., self.angles] = wrap(innovations[..., self.angles])
        return innovations

    def innovations(self, state: Gaussian, measurements: ArrayLike) -> tuple[Array, Array]:
        """Every measurement against every track, for gates and association.

        From measurements of shape (detections, m): innovations of shape (tracks, detections, m),
        and their covariances, of shape (tracks, m, m).
        """
        expected = self.expect(state)
        return self.difference(np.atleast_2d(measurements), expected.mean[..., None, :]), expected.covariance


def trusted_sensor(matrix: Array, noise: Array, offset: Array | float = 0.0) -> Sensor:
    """A Sensor from arrays that are sound by construction. The checks take longer than a small batch's update."""
    sensor = object.__new__(Sensor)
    vars(sensor).update(matrix=matrix, noise=noise, offset=offset, size=matrix.shape[-2], angles=[])
    return sensor
