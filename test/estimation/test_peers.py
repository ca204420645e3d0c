"""The same numbers as FilterPy and Stone Soup give for the same models."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from trackers_ros import estimation as e

filterpy = pytest.importorskip("filterpy.kalman")
common = pytest.importorskip("filterpy.common")
TOLERANCE = {"rtol": 0, "atol": 1e-8}


def assert_same(ours, mean, covariance):
    np.testing.assert_allclose(ours.mean, np.ravel(mean).astype(float), **TOLERANCE)
    np.testing.assert_allclose(ours.covariance, covariance, **TOLERANCE)


def test_kalman_filter_and_smoothers():
    measurements = np.random.default_rng(0).normal(size=(40, 1)).cumsum(axis=0)
    peer = filterpy.KalmanFilter(3, 1)
    peer.F, peer.H = np.array([[1, 0.2, 0.02], [0, 1, 0.2], [0, 0, 1]]), np.eye(1, 3)
    peer.Q, peer.R, peer.P = common.Q_continuous_white_noise(3, 0.2, 1.5**2), np.array([[0.4]]), np.eye(3) * 5
    means, covariances, _, _ = peer.batch_filter(measurements)
    smoothed_means, smoothed_covariances, _, _ = peer.rts_smoother(means, covariances)

    filter, sensor = e.KalmanFilter(e.constant_acceleration(1, 1.5)), e.Sensor(np.eye(1, 3), [[0.4]])
    times, states = np.arange(40) * 0.2, [e.Gaussian(np.zeros(3), np.eye(3) * 5)]
    for measurement in measurements:
        states.append(filter.update(filter.predict(states[-1], 0.2), sensor, measurement))
    smoothed = e.smooth(filter, times, states[1:])
    both_ways = e.forward_backward(filter, times, sensor, list(measurements), filter.predict(states[0], 0.2))
    for step in range(40):
        assert_same(states[step + 1], means[step], covariances[step])
        assert_same(smoothed[step], smoothed_means[step], smoothed_covariances[step])
        assert_same(both_ways[step], smoothed_means[step], smoothed_covariances[step])


def car_step(state, noises, t=0.1, turn_decay=0.7, acceleration_decay=0.4):
    """One step by hand. `noises` add to the step's mean heading and speed, and to the last four states."""
    x, y, heading, speed, turn, acceleration = state
    kept = np.exp(-np.array([turn_decay, acceleration_decay]) * t)
    gained = (1 - kept) / (turn_decay, acceleration_decay)
    on_average = (1 - gained / t) / (turn_decay, acceleration_decay)
    course, pace = heading + turn * on_average[0] + noises[0], speed + acceleration * on_average[1] + noises[1]
    rest = [heading + turn * gained[0], speed + acceleration * gained[1], turn * kept[0], acceleration * kept[1]]
    return np.array([x + t * pace * np.cos(course), y + t * pace * np.sin(course), *(rest + noises[2:])])


def derivative(function, at):
    """By complex steps, which are exact to rounding."""
    return np.stack([function(at + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(at))], axis=1)


def test_extended_kalman_filter():
    noises = np.zeros((6, 6))
    for axis, (noise, decay) in enumerate([(0.3, 0.7), (1.2, 0.4)]):
        chain = np.array([[0, 10, 0], [0, 0, 1], [0, 0, -decay]])
        noises[axis::2, axis::2] = common.van_loan_discretization(chain, np.array([[0], [0], [noise]]), 0.1)[1]
    peer = filterpy.ExtendedKalmanFilter(6, 2)
    peer.x, peer.P, peer.R = np.array([20, 5, 0.3, 6, 0.1, 0]), np.eye(6) * 0.3, np.diag([0.2, 0.001])
    filter = e.ExtendedKalmanFilter(e.CarModel(0.3, 1.2, turn_decay=0.7, slow_turn_decay=0, acceleration_decay=0.4))
    state, random = e.Gaussian(peer.x, peer.P), np.random.default_rng(0)

    def radar(s):
        return np.array([np.sqrt(s[0] ** 2 + s[1] ** 2), np.arctan(s[1] / s[0])])

    for step in range(30):
        start = peer.x
        peer.F = derivative(lambda s: car_step(s, np.zeros(6)), start)
        effect = derivative(lambda n, start=start: car_step(start, n), np.zeros(6))
        peer.Q = effect @ noises @ effect.T
        peer.predict()
        peer.x = car_step(start, np.zeros(6))
        measurement = radar([20 + 0.6 * step, 5 + 0.2 * step]) + random.normal(0, (0.4, 0.03))
        peer.update(measurement, lambda s: derivative(radar, s), radar)

        state = filter.predict(state, 0.1)
        sensor = e.Sensor.linearised(state.mean, radar(state.mean), derivative(radar, state.mean), peer.R)
        state = filter.update(state, sensor, measurement)
        assert_same(state, peer.x, peer.P)


def test_alpha_beta_filter():
    peer = pytest.importorskip("filterpy.gh").GHFilter(x=0.0, dx=1.0, dt=0.2, g=0.5, h=0.1)
    filter, sensor, state = e.AlphaBetaFilter(1, 1), e.Sensor([[1, 0]], [[1]]), e.Gaussian([0, 1], np.eye(2))
    for measurement in np.random.default_rng(0).normal(size=30):
        state = filter.update(filter.predict(state, 0.2), sensor, [measurement], elapsed=0.2)
        np.testing.assert_allclose(state.mean, peer.update(measurement), **TOLERANCE)


def test_pda():
    pytest.importorskip("stonesoup")
    from stonesoup.dataassociator.probability import PDA
    from stonesoup.hypothesiser.probability import PDAHypothesiser
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.types.detection import Detection
    from stonesoup.types.state import GaussianState
    from stonesoup.types.track import Track
    from stonesoup.updater.probability import PDAUpdater

    model, order = LinearGaussian(4, (0, 2), np.eye(2) * 0.3), [0, 2, 1, 3]  # theirs is x, vx, y, vy
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(0.25)] * 2))
    updater = PDAUpdater(model)
    associator = PDA(PDAHypothesiser(predictor, updater, 0.05, prob_detect=0.9, prob_gate=0.99, include_all=True))
    time, random = datetime(2026, 1, 1), np.random.default_rng(0)
    track = Track([GaussianState([0, 1, 0, 1], np.eye(4), time)])
    filter, sensor = e.KalmanFilter(e.constant_velocity(2, 0.5)), e.Sensor(np.eye(2, 4), np.eye(2) * 0.3)
    state = e.Gaussian([[0, 0, 1, 1]], np.eye(4))
    for step in range(1, 15):
        time += timedelta(seconds=1)
        measurements = step + random.normal(size=(4, 2)) * [[0.5], [2], [2], [3]]
        found = {Detection(each, timestamp=time, measurement_model=model) for each in measurements}
        track.append(updater.update(associator.associate({track}, found, time)[track]))

        state = filter.predict(state, 1)
        likelihoods = e.log_likelihood(*sensor.innovations(state, measurements))
        weights = e.pda_weights(likelihoods, np.ones((1, 4), bool), 0.9, 0.05, gate_probability=0.99)
        state = filter.update_weighted(state, sensor, measurements, weights)
        assert_same(state[0], track.state_vector[order], track.covar[np.ix_(order, order)])
