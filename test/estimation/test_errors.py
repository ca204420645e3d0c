import numpy as np
import pytest

from trackers_ros import estimation as e

FILTER, SENSOR = e.KalmanFilter(e.constant_velocity(1, 1)), e.Sensor([[1, 0]], [[1]])
STATE = e.Gaussian(np.zeros((3, 2)), np.eye(2))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: e.Gaussian([0, np.nan], np.eye(2)), "mean holds NaN"),
        (lambda: e.Gaussian([0, 0], np.eye(3)), r"covariance has shape \(3, 3\)"),
        (lambda: e.Gaussian([0, 0], [[1, 2], [2, 1]]), "indefinite"),
        (lambda: e.Gaussian([0, 0], [[1e12, 0], [0, -1e-3]]), "indefinite"),
        (lambda: e.Gaussian([0, 0], [[1, 0.5], [0, 1]]), "not symmetric"),
        (lambda: e.Gaussian(np.zeros((3, 2)), np.ones((2, 1, 1)) * np.eye(2)), "batch shapes do not match"),
        (lambda: e.Sensor([[1, 0]], [[-1]]), "measurement noise is indefinite"),
        (lambda: FILTER.predict(STATE, -0.1), "time step is negative"),
        (lambda: FILTER.predict(STATE, np.nan), "time step is NaN"),
        (lambda: FILTER.predict(e.Gaussian([0], [[1]]), 1), r"state has shape \(1,\)"),
        (lambda: FILTER.update(STATE, SENSOR, [[0], [np.inf], [0]]), "measurement holds NaN"),
        (lambda: FILTER.update(STATE, SENSOR, [1, 2, 3]), r"measurement has shape \(3,\)"),
        (lambda: FILTER.update(STATE, SENSOR, [[1], [2]]), "batch shapes do not match"),
        (lambda: FILTER.update(STATE, e.Sensor([[1, 0, 0]], [[1]]), [0]), "measurement matrix has shape"),
        (lambda: FILTER.update_weighted(STATE, SENSOR, [[0], [1]], np.full((3, 2), 0.6)), "at most 1"),
        (lambda: e.AlphaBetaFilter(1, 1).update(STATE, SENSOR, [0]), "needs `elapsed`"),
        (lambda: e.AlphaBetaFilter(1, 1, alpha=1.5), "must obey"),
        (lambda: e.CarModel(np.nan, 1), "turn_noise must be"),
        (lambda: e.constant_velocity(2, [1, 2, 3]), "noise has shape"),
        (lambda: e.smooth(FILTER, [1, 0], [STATE, STATE]), "time step is negative"),
        (lambda: e.mahalanobis(np.zeros((1, 1, 2)), [[[1, 2], [2, 1]]]), "indefinite"),
        (lambda: e.global_assignment([[np.nan]], [[True]]), "costs hold NaN"),
    ],
)
def test_the_error_says_what_is_wrong(call, words):
    with pytest.raises(ValueError, match=words):
        call()
