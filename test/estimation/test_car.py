"""The car filters against Monte Carlo runs of the stochastic differential equations."""

from dataclasses import replace

import numpy as np
import pytest

from support.driving import drive
from trackers_ros.estimation import CarModel, CovarianceUpdatingFilter, ExtendedKalmanFilter, Gaussian, Sensor

MODEL = CarModel(turn_noise=0.5, acceleration_noise=1.5, acceleration_decay=0.3, slip_noise=0.05)


def uncertain_car(speed, heading_deviation=0.4):
    root = np.random.default_rng(5).normal(size=(6, 9))
    correlation = np.corrcoef(root)
    deviations = np.array([0.5, 0.4, heading_deviation, 1.2, 0.3, 0.8])
    return Gaussian([1, -2, 0.7, speed, 0.3, -0.5], correlation * np.outer(deviations, deviations))


def monte_carlo(state, model, duration, count=400_000):
    random = np.random.default_rng(1)
    return drive(random.multivariate_normal(state.mean, state.covariance, count), model, duration, random)


@pytest.mark.parametrize("speed", [8.0, -4.0, 0.5])
def test_the_mean_and_all_21_covariances(speed):
    state = uncertain_car(speed)
    predicted = CovarianceUpdatingFilter(MODEL).predict(state, 0.1)
    samples = monte_carlo(state, MODEL, 0.1)
    offsets = samples - samples.mean(axis=0)
    assert (np.abs(predicted.mean - samples.mean(axis=0)) < 4 * samples.std(axis=0) / len(samples) ** 0.5).all()
    for i, j in zip(*np.triu_indices(6), strict=True):
        products = offsets[:, i] * offsets[:, j]
        assert abs(predicted.covariance[i, j] - products.mean()) < 4 * products.std() / len(samples) ** 0.5, (i, j)


def test_a_long_gap_is_cut_into_steps():
    state, model = uncertain_car(8, 0.1), replace(MODEL, turn_noise=0.1)
    samples = monte_carlo(state, model, 1.5, 50_000)
    stepped, whole = (CovarianceUpdatingFilter(replace(model, max_step=s)).predict(state, 1.5) for s in (0.1, 2))
    errors = [np.linalg.norm(each.mean[:2] - samples[:, :2].mean(axis=0)) for each in (stepped, whole)]
    assert errors[0] < 0.04 < 0.15 < errors[1]
    np.testing.assert_allclose(np.diag(stepped.covariance), samples.var(axis=0), rtol=0.1)


def test_the_error_of_one_step_shrinks_as_its_cube():
    # Sampling noise would hide so small an error, so the truth is a quadrature over the start
    # with no process noise; what that noise adds is held against Monte Carlo above.
    model, state = CarModel(0, 0, turn_decay=0.8, slow_turn_decay=0, max_step=1), uncertain_car(8)
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    grid = np.indices([7] * 6).reshape(6, -1).T
    starts = state.mean + nodes[grid] @ np.linalg.cholesky(state.covariance).T
    shares = (weights / weights.sum())[grid].prod(axis=1)
    errors = []
    for step in (0.2, 0.1, 0.05):
        ends, predicted = drive(starts, model, step, None, 40), CovarianceUpdatingFilter(model).predict(state, step)
        covariance = np.cov(ends.T, aweights=shares, ddof=0)
        errors.append([np.abs(predicted.mean - shares @ ends).max(), np.abs(predicted.covariance - covariance).max()])
    orders = np.log2(np.divide(errors[:-1], errors[1:]))
    assert ((orders > 2.7) & (orders < 3.5)).all(), orders


def test_with_an_uncertain_heading_only_the_cu_mean_is_right():
    state = Gaussian([0, 0, 0, 10, 0, 0], np.diag([0.1, 0.1, 0.6, 0.5, 0.01, 0.1]) ** 2)
    truth = monte_carlo(state, MODEL, 0.2, 100_000)[:, 0].mean()
    assert CovarianceUpdatingFilter(MODEL).predict(state, 0.2).mean[0] == pytest.approx(truth, abs=0.005)
    assert ExtendedKalmanFilter(MODEL).predict(state, 0.2).mean[0] > truth + 0.3


def test_steering_is_damped_only_at_low_speed():
    state = Gaussian([[0, 0, 0, 0, 0.5, 0], [0, 0, 0, 10, 0.5, 0]], np.eye(6) * 1e-6)
    turn_rates = CovarianceUpdatingFilter(CarModel(0.1, 0.1)).predict(state, 1).mean[:, 4]
    assert turn_rates == pytest.approx(0.5 * np.exp([-2.01, -0.01]), rel=1e-3)


@pytest.mark.parametrize("kind", [ExtendedKalmanFilter, CovarianceUpdatingFilter])
def test_headings_wrap(kind):
    filter, sensor = kind(MODEL), Sensor(np.eye(3, 6), np.eye(3) * 0.01, angles=[2])
    state = filter.predict(Gaussian([0, 0, 3.1, 5, 1, 0], np.eye(6) * 0.01), 0.1)
    assert state.mean[2] == pytest.approx(3.2 - 2 * np.pi, abs=0.01)
    assert np.cos(filter.update(state, sensor, [*state.mean[:2], 3.0]).mean[2]) < -0.99


@pytest.mark.parametrize("seed", range(5))
def test_covariances_stay_positive_definite_from_wild_starts(seed):
    random = np.random.default_rng(seed)
    roots = random.normal(size=(200, 6, 6)) * 10.0 ** random.uniform(-3, 1, (200, 6, 1))
    state = Gaussian(random.normal(0, 10, (200, 6)), roots @ roots.swapaxes(1, 2))
    predicted = CovarianceUpdatingFilter(MODEL).predict(state, random.uniform(0, 3)).covariance
    assert (predicted == predicted.swapaxes(1, 2)).all()
    assert np.linalg.eigvalsh(predicted).min() > 0
