from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.stats import multivariate_normal

from trackers_ros import estimation as e


def test_distances_and_likelihoods_are_scipys():
    random = np.random.default_rng(0)
    roots, innovations = random.normal(size=(3, 2, 4)), random.normal(size=(3, 5, 2))
    covariances = roots @ roots.swapaxes(1, 2)
    expected = np.array([multivariate_normal(cov=c).logpdf(v) for c, v in zip(covariances, innovations, strict=True)])
    peaks = np.array([[multivariate_normal(cov=c).logpdf([0, 0])] for c in covariances])
    np.testing.assert_allclose(e.log_likelihood(innovations, covariances), expected)
    np.testing.assert_allclose(e.mahalanobis(innovations, covariances), np.sqrt(2 * (peaks - expected)))


def test_a_wider_gate_is_tried_only_when_the_narrower_is_empty():
    distances = [[1, 3, 9], [3, 3.5, 9], [9, 9, 9]]
    assert e.within_gate(distances, [2, 4]).tolist() == [[1, 0, 0], [1, 1, 0], [0, 0, 0]]
    assert e.within_gate(distances, 4).tolist() == [[1, 1, 0], [1, 1, 0], [0, 0, 0]]


@pytest.mark.parametrize("seed", range(20))
def test_global_assignment_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    costs, allowed = random.uniform(-2, 10, (3, 4)), random.random((3, 4)) < 0.6
    padded = np.hstack([np.where(allowed, costs, np.inf), np.full((3, 3), 6.0)])
    best = min(padded[range(3), choice].sum() for choice in permutations(range(7), 3))
    weights = e.global_assignment(costs, allowed, miss_cost=6)
    assert max(weights.sum(axis=0).max(), weights.sum(axis=1).max()) <= 1
    assert (weights * costs).sum() + 6 * (3 - weights.sum()) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(10))
def test_global_assignment_equals_scipys_in_a_crowd(seed):
    random = np.random.default_rng(seed)
    costs, allowed = random.uniform(-5, 12, (150, 120)).round(seed % 3), random.random((150, 120)) < 0.01 + seed / 30
    savings = np.where(allowed, np.minimum(costs - 8, 0), 0)
    weights = e.global_assignment(costs, allowed, miss_cost=8)
    assert max(weights.sum(axis=0).max(), weights.sum(axis=1).max()) <= 1 and not weights[~allowed].any()
    assert (weights * (costs - 8)).sum() == pytest.approx(savings[linear_sum_assignment(savings)].sum())


def test_the_rules_differ_where_two_tracks_want_one_measurement():
    costs, allowed = [[1, 2], [1.5, 9]], np.ones((2, 2), bool)
    assert e.nearest_neighbour(costs, allowed, exclusive=False).tolist() == [[1, 0], [1, 0]]
    assert e.nearest_neighbour(costs, allowed).tolist() == [[1, 0], [0, 1]]
    assert e.global_assignment(costs, allowed).tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(("tracks", "detections"), [(0, 3), (2, 0), (0, 0)])
def test_no_tracks_or_no_measurements(tracks, detections):
    filter, sensor = e.KalmanFilter(e.constant_velocity(2, 1)), e.Sensor(np.eye(2, 4), np.eye(2))
    state, measurements = e.Gaussian(np.zeros((tracks, 4)), np.eye(4)), np.zeros((detections, 2))
    distances = e.mahalanobis(*sensor.innovations(state, measurements))
    allowed = e.within_gate(distances, [2, 4])
    for weights in (
        e.global_assignment(distances, allowed),
        e.nearest_neighbour(distances, allowed),
        e.pda_weights(-distances, allowed, 0.9, 0.1),
    ):
        updated = filter.update_weighted(state, sensor, measurements, weights)
        np.testing.assert_array_equal(updated.covariance, state.covariance)
