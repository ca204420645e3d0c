"""The compiled functions against NumPy."""

import threading
import time

import numpy as np
import pytest

from trackers_ros import _core
from trackers_ros.geometry.boxes import greatest_overlaps
from trackers_ros.geometry.features import strongest_in_cells

BOXES = np.array([[0.0, 0, 2, 2], [1, 0, 3, 2]])
ONE = np.array([0])


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: _core.intersecting_pairs(BOXES[:, :3], BOXES), "first has the wrong shape"),
        (lambda: _core.intersecting_pairs(BOXES, BOXES[None]), "second has too many axes"),
        (lambda: _core.intersecting_pairs(BOXES, BOXES * np.nan), "NaN"),
        (lambda: _core.intersecting_pairs(BOXES, "text"), "incompatible"),
        (lambda: _core.box_overlaps(BOXES, np.zeros((3, 4))), "batch shapes do not match"),
        (lambda: _core.transform_covariance(np.eye(2), np.eye(3)), "covariance has the wrong shape"),
        (lambda: _core.kalman_gain(np.eye(2), np.eye(2), np.zeros((2, 2))), "singular"),
        (lambda: _core.assign(ONE + 5, ONE, np.ones(1), 2, 9.0), "out of range"),
        (lambda: _core.car_kinematics(np.zeros(4), np.eye(4)), "six states"),
        (lambda: _core.rays_to_pixels(np.zeros(3), BOXES[:, :2]), "lens has the wrong shape"),
        (lambda: _core.mean_shift(np.zeros((5, 5)), np.zeros(512), radius=9, iterations=1, tolerance=1), "smaller"),
    ],
)
def test_a_wrong_call_raises_and_does_not_crash(call, complaint):
    with pytest.raises((ValueError, TypeError), match=complaint):
        call()


def covariances(random, *shape):
    roots = random.normal(size=(*shape, shape[-1] + 2))
    return roots @ roots.swapaxes(-1, -2)


@pytest.mark.parametrize("seed", range(20))
def test_the_kalman_arithmetic_is_numpys_for_any_sizes_and_broadcast(seed):
    random = np.random.default_rng(seed)
    m, n = random.integers(1, 6), random.integers(1, 20)

    def batch():
        return tuple(np.where(random.random(3) < 0.5, 1, (2, 3, 4))[random.integers(4) :])

    x, v = random.normal(size=(*batch(), n)), random.normal(size=(*batch(), 2 * m))[..., ::2]
    H, K = random.normal(size=(*batch(), m, n)), random.normal(size=(*batch(), n, m))
    P, R = covariances(random, *batch(), n), covariances(random, *batch(), m)
    S, kept = H @ P @ H.swapaxes(-1, -2) + R, np.eye(n) - K @ H
    pairs = [
        (_core.transform(H, x), (H @ x[..., None])[..., 0]),
        (_core.transform_covariance(H, P, R), S),
        (_core.kalman_gain(P, H, S), P @ H.swapaxes(-1, -2) @ np.linalg.inv(S)),
        (_core.kalman_correct(x, P, K, H, R, v)[0], x + (K @ v[..., None])[..., 0]),
        (_core.kalman_correct(x, P, K, H, R, v)[1], kept @ P @ kept.swapaxes(-1, -2) + K @ R @ K.swapaxes(-1, -2)),
        (_core.squared_mahalanobis(v, S)[0], (v[..., None, :] @ np.linalg.inv(S) @ v[..., None])[..., 0, 0]),
        (_core.squared_mahalanobis(v, S)[1], np.linalg.slogdet(S)[1]),
    ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours, np.broadcast_to(theirs, ours.shape), rtol=1e-8, atol=1e-9)


def test_a_mixtures_moments_are_those_of_its_samples():
    random, weights = np.random.default_rng(0), np.array([0.2, 0.5, 0.3])
    means, spreads = random.normal(size=(3, 2)) * 3, covariances(random, 3, 2)
    samples = np.vstack(
        [random.multivariate_normal(*part) for part in zip(means, spreads, (40000, 100000, 60000), strict=True)]
    )
    mean, covariance = _core.merge_gaussians(means, spreads, weights)
    np.testing.assert_allclose(mean, samples.mean(axis=0), atol=0.03)
    np.testing.assert_allclose(covariance, np.cov(samples.T), atol=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_looking_at_neighbours_alone_equals_looking_at_all_pairs(seed):
    random = np.random.default_rng(seed)
    corners = random.uniform(0, 1000, (600, 2))
    boxes = np.hstack([corners, corners + random.lognormal(3, 1, (600, 2))])
    first, second = boxes[::2], boxes[1::2]
    shared = np.maximum(
        np.minimum(first[:, None, 2:], second[:, 2:]) - np.maximum(first[:, None, :2], second[:, :2]), 0
    ).prod(-1)
    areas = (boxes[:, 2:] - boxes[:, :2]).prod(-1)
    np.testing.assert_allclose(
        greatest_overlaps(first, second), (shared / (areas[::2, None] + areas[1::2] - shared)).max(axis=1)
    )


def test_each_cells_strongest_is_found():
    image = np.random.default_rng(0).random((20, 31), dtype=np.float32)
    places, strengths = strongest_in_cells(image, (3, 4), (5, 7), (2, 1))
    np.testing.assert_array_equal(strengths, image[2:17, 1:29].reshape(3, 5, 4, 7).max(axis=(1, 3)).ravel())
    np.testing.assert_array_equal(image[places[:, 1], places[:, 0]], strengths)


def test_other_threads_run_during_a_long_call():
    matrices, stamps, done = np.ones((2000, 1, 14, 14)), [], threading.Event()

    def tick():
        while not done.wait(0.001):
            stamps.append(time.perf_counter())

    thread = threading.Thread(target=tick)
    thread.start()
    start = time.perf_counter()
    _core.transform_covariance(matrices[:, :, :1], np.ones((1000, 14, 14)))
    end = time.perf_counter()
    done.set()
    thread.join()
    assert any(0.4 < (stamp - start) / (end - start) < 0.8 for stamp in stamps)
