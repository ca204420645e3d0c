"""The point-mass filter against the Gaussian's closed forms."""

import numpy as np
import pytest

from trackers_ros.estimation.point_mass import PointMass


@pytest.mark.parametrize("walk", [0.003, 0.05])
def test_it_is_a_kalman_filter_where_all_is_gaussian(walk):
    belief, mean, variance = PointMass(1, 0.3, 3, 0.005), 1.0, 0.09
    for value in np.random.default_rng(0).normal(1.4, 0.2, 20):
        belief.diffuse(walk)
        belief.update(np.exp(-0.5 * ((belief.points - value) / 0.2) ** 2))
        gain = (variance + walk**2) / (variance + walk**2 + 0.04)
        mean, variance = mean + gain * (value - mean), gain * 0.04
    belief.shift(-0.3721)
    assert belief.value == pytest.approx(mean - 0.3721, abs=1e-3)
    assert belief.deviation == pytest.approx(0.98 * variance**0.5, rel=0.02)


def test_a_wrong_start_is_outvoted():
    belief = PointMass(0, 0.5, 2, 0.005)
    for value in [0.8] * 3 + [-0.2] * 5:
        belief.observe(value, 0.02)
    assert belief.value == pytest.approx(-0.2, abs=0.01)
