"""On data from their own models, the filters are as sure as they should be, and stay sound."""

import numpy as np
import pytest
from scipy.stats import chi2

from support.driving import drive
from trackers_ros import estimation as e

RUNS = 1000
CAR = e.CarModel(turn_noise=0.2, acceleration_noise=0.5, turn_decay=0.5, slow_turn_decay=0, acceleration_decay=0.5)


def move_linearly(truth, random):
    # Three axes of constant velocity with unit noise, by the closed form.
    step = np.kron([[1, 0.1], [0, 1]], np.eye(3))
    noise = np.kron([[0.1**3 / 3, 0.1**2 / 2], [0.1**2 / 2, 0.1]], np.eye(3))
    return truth @ step.T + random.multivariate_normal(np.zeros(6), noise, len(truth))


@pytest.mark.parametrize(
    ("filter", "move"),
    [
        (e.KalmanFilter(e.constant_velocity(3, 1)), move_linearly),
        (e.AlphaBetaFilter(3, 1), move_linearly),
        (e.ExtendedKalmanFilter(CAR), lambda truth, random: drive(truth, CAR, 0.1, random, 20)),
        (e.CovarianceUpdatingFilter(CAR), lambda truth, random: drive(truth, CAR, 0.1, random, 20)),
    ],
    ids=["kalman", "alpha_beta", "ekf", "cu"],
)
def test_nees_lies_within_its_chi_square_bounds(filter, move):
    random, deviations = np.random.default_rng(0), np.array([0.3, 0.3, 0.05])
    state = e.Gaussian(np.tile([0, 0, 0, 8, 0, 0], (RUNS, 1)), np.diag([0.5, 0.5, 0.1, 1, 0.1, 0.5]) ** 2)
    truth = random.multivariate_normal(state.mean[0], state.covariance[0], RUNS)
    sensor = e.Sensor(np.eye(3, 6), np.diag(deviations**2), angles=filter.angles)
    low, high = chi2.ppf([0.0005, 0.9995], 6 * RUNS) / RUNS
    for _ in range(40):
        truth = move(truth, random)
        measured = truth[:, :3] + deviations * random.normal(size=(RUNS, 3))
        state = filter.update(filter.predict(state, 0.1), sensor, measured, elapsed=0.1)
        errors = filter.wrapped(state.mean - truth)
        assert low < (e.mahalanobis(errors[:, None], state.covariance) ** 2).mean() < high


@pytest.mark.parametrize(
    "filter", [e.KalmanFilter(e.constant_velocity(3, 1)), e.ExtendedKalmanFilter(CAR), e.CovarianceUpdatingFilter(CAR)]
)
def test_the_covariance_stays_sound(filter):
    # 200 tracks by 5,000 steps. The filters benchmark takes one track through a million in a row.
    random = np.random.default_rng(0)
    noise = np.eye(3) * 10.0 ** random.uniform(-10, 2, (200, 1, 1))
    sensor, state = e.Sensor(np.eye(3, 6), noise), e.Gaussian(np.zeros((200, 6)), np.eye(6) * 1e4)
    for step in range(5000):
        angle = step * 0.02
        state = filter.predict(state, 0.04)
        state = filter.update(state, sensor, [10 * np.sin(angle), -10 * np.cos(angle), state.mean[0, 2]])
    assert (state.covariance == state.covariance.swapaxes(1, 2)).all()
    assert np.linalg.eigvalsh(state.covariance).min() > 0
    assert np.abs(state.covariance).max() < 1e3
