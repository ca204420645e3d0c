import numpy as np
import pytest

from support.driving import drive
from trackers_ros import estimation as e

DYNAMICS, SENSOR = e.constant_velocity(2, 0.8), e.Sensor(np.eye(2, 4), [[0.5, 0.1], [0.1, 0.3]])
FILTER = e.KalmanFilter(DYNAMICS)
PRIOR = e.Gaussian([1, 0, 0, 2], np.diag([2, 2, 1, 1]))


def uneven_run(seed):
    random = np.random.default_rng(seed)
    times = random.uniform(0.1, 0.6, 25).cumsum()
    return times, [None if random.random() < 0.25 else random.normal(time, 1, 2) for time in times]


def filtered(times, measurements, filter=FILTER, sensor=SENSOR, state=PRIOR):
    states = []
    for duration, measurement in zip(np.diff(times, prepend=times[0]), measurements, strict=True):
        state = filter.predict(state, duration)
        state = state if measurement is None else filter.update(state, sensor, measurement)
        states.append(state)
    return states


def least_squares(times, measurements, prior):
    """Every state at once, from the normal equations."""
    picks = np.eye(4 * len(times)).reshape(len(times), 4, -1)
    terms = [(picks[0], prior.mean, prior.covariance)] if prior else []
    terms += [(SENSOR.matrix @ picks[k], z, SENSOR.noise) for k, z in enumerate(measurements) if z is not None]
    for k, duration in enumerate(np.diff(times)):
        transition, noise = DYNAMICS.discretise(duration)
        terms.append((picks[k + 1] - transition @ picks[k], np.zeros(4), noise))
    covariance = np.linalg.inv(sum(a.T @ np.linalg.solve(c, a) for a, _, c in terms))
    mean = covariance @ sum(a.T @ np.linalg.solve(c, b) for a, b, c in terms)
    return [e.Gaussian(pick @ mean, pick @ covariance @ pick.T) for pick in picks]


def assert_same(first, second):
    for a, b in zip(first, second, strict=True):
        np.testing.assert_allclose(a.mean, b.mean, rtol=0, atol=1e-8)
        np.testing.assert_allclose(a.covariance, b.covariance, rtol=0, atol=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_smoothing_is_least_squares(seed):
    times, measurements = uneven_run(seed)
    expected = least_squares(times, measurements, PRIOR)
    assert_same(e.smooth(FILTER, times, filtered(times, measurements)), expected)
    assert_same(e.forward_backward(FILTER, times, SENSOR, measurements, PRIOR), expected)
    assert_same(e.forward_backward(FILTER, times, SENSOR, measurements), least_squares(times, measurements, None))


@pytest.mark.parametrize("lag", [0, 0.05, 1.0, 100])
def test_a_fixed_lag_uses_just_that_much_of_the_future(lag):
    times, measurements = uneven_run(0)
    smoother, results = e.FixedLagSmoother(FILTER, lag), []
    for time, state in zip(times, filtered(times, measurements), strict=True):
        results += smoother.add(time, state)
        assert len(results) == (times + lag <= time + 1e-9).sum()
    results += smoother.finish()
    assert [time for time, _ in results] == list(times)
    counts = [(times <= time + lag).sum() for time in times]
    expected = [least_squares(times[:n], measurements[:n], PRIOR)[k] for k, n in enumerate(counts)]
    assert_same([state for _, state in results], expected)


@pytest.mark.parametrize("kind", [e.ExtendedKalmanFilter, e.CovarianceUpdatingFilter])
def test_cars_are_smoothed_across_the_wrap_of_their_heading(kind):
    model, random = e.CarModel(0.2, 0.5, slow_turn_decay=0), np.random.default_rng(0)
    filter, sensor = kind(model), e.Sensor(np.eye(3, 6), np.diag([0.3, 0.3, 0.05]) ** 2, angles=[2])
    prior = e.Gaussian(np.tile([0, 0, 2.8, 8, 0.3, 0], (100, 1)), np.diag([0.5, 0.5, 0.1, 1, 0.1, 0.3]) ** 2)
    truth = [random.multivariate_normal(prior.mean[0], prior.covariance[0], 100)]
    for _ in range(39):
        truth.append(drive(truth[-1], model, 0.1, random, 10))
    times, measurements = np.arange(40) / 10, [s[:, :3] + random.normal(0, (0.3, 0.3, 0.05), (100, 3)) for s in truth]
    causal = filtered(times, measurements, filter, sensor, prior)
    smoothed = e.smooth(filter, times, causal)
    assert_same(smoothed, e.forward_backward(filter, times, sensor, measurements, prior))

    def errors(states):
        return filter.wrapped(np.array([state.mean for state in states]) - truth)

    assert (errors(smoothed).std(axis=(0, 1)) < 0.75 * errors(causal).std(axis=(0, 1))).all()
    diffuse = e.forward_backward(filter, times, sensor, measurements)
    assert (errors(diffuse).std(axis=(0, 1)) < 0.85 * errors(causal).std(axis=(0, 1))).all()
    nees = e.mahalanobis(errors(smoothed)[:, :, None], [state.covariance for state in smoothed]) ** 2
    assert nees.mean() == pytest.approx(6, abs=0.5)


def test_too_few_measurements_for_a_diffuse_start():
    with pytest.raises(ValueError, match="give a prior"):
        e.forward_backward(FILTER, [0, 1], SENSOR, [[0, 0], None])
