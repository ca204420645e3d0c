import numpy as np
import pytest

from support.worlds import CAMERA
from trackers_ros.estimation import Gaussian, KalmanFilter, Sensor, drift
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.pose import Pose
from trackers_ros.tracking.models.box import Viewpoint
from trackers_ros.tracking.models.sizes import LOG_SIZES, reclassified

VIEW = Viewpoint(CAMERA, Mount(1.3, 0.03, 0.02, -0.05, 0.5, 0.2), Pose(3, -2, 0.2))


@pytest.mark.parametrize("billboard", [False, True])
def test_the_derivatives_are_those_of_the_projection(billboard):
    low, high = [15, -6, -3, 0, 0, 0, 1, 0.3, 0.2, 0, -0.01, 0], [50, 12, 3, 1, 1, 1, 1.6, 0.7, 1, 0.1, 0.01, 1]
    states = np.random.default_rng(0).uniform(low, high, (100, 12))

    def project(means):
        return VIEW.project(means, billboard)

    edges, jacobian = project(states)
    numeric = np.stack([(project(states + 1e-7 * unit)[0] - edges) * 1e7 for unit in np.eye(12)], -1)
    np.testing.assert_allclose(jacobian, numeric, atol=1e-6)


def test_a_change_of_class_equals_having_had_the_other_prior():
    random, filter = np.random.default_rng(0), KalmanFilter(drift(12, 0))
    sensor, measurement = Sensor(random.normal(size=(4, 12)), np.eye(4) * 0.1), random.normal(size=4)

    def posterior(kind):
        mean, covariance = np.zeros(12), np.eye(12)
        mean[6:9], covariance[6:9, 6:9] = LOG_SIZES.mean[kind], LOG_SIZES.covariance[kind]
        covariance[9, 9] = 0
        covariance[6:10, 6:10] += 0.1**2  # the class's scale
        return filter.update(Gaussian(mean, covariance), sensor, measurement)

    changed = reclassified(posterior(1), 1, 2)
    np.testing.assert_allclose(changed.mean, posterior(2).mean, atol=1e-9)
    np.testing.assert_allclose(changed.covariance, posterior(2).covariance, atol=1e-9)
