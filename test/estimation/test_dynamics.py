import numpy as np
import pytest

from trackers_ros.estimation import (
    autoregressive,
    constant_acceleration,
    constant_derivative,
    constant_velocity,
    drift,
    is_observable,
    periodic,
)

MODELS = [
    drift(2, 0.3, decay=[0, 2]),
    constant_velocity(2, [0.5, 1]),
    constant_acceleration(1, 2),
    constant_derivative(3, 2, 1),
    periodic(1, 0.2, 3),
]


@pytest.mark.parametrize("t", [0, 0.01, 0.7, 40])
def test_constant_acceleration_has_its_closed_form(t):
    transition, noise = constant_acceleration(1, 2).discretise(t)
    expected = [[t**5 / 20, t**4 / 8, t**3 / 6], [t**4 / 8, t**3 / 3, t**2 / 2], [t**3 / 6, t**2 / 2, t]]
    np.testing.assert_allclose(transition, [[1, t, t**2 / 2], [0, 1, t], [0, 0, 1]], rtol=1e-10, atol=1e-12)
    np.testing.assert_allclose(noise, 4 * np.array(expected), rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("model", MODELS)
def test_two_steps_equal_one(model):
    (first, first_noise), (second, second_noise) = model.discretise(0.3), model.discretise(1.1)
    whole, whole_noise = model.discretise(1.4)
    np.testing.assert_allclose(second @ first, whole, atol=1e-12)
    np.testing.assert_allclose(second @ first_noise @ second.T + second_noise, whole_noise, atol=1e-12)


def test_a_swing_keeps_its_energy():
    position, velocity = np.linalg.matrix_power(periodic(1, 0, 3).discretise(0.25)[0], 4000) @ [1, 0]
    assert (position, velocity) == pytest.approx((np.cos(3000), -3 * np.sin(3000)), abs=1e-9)


def test_a_damped_drift_settles_however_long_the_gap():
    transition, noise = drift(1, 0.6, decay=2).discretise(1e6)
    assert (transition.item(), noise.item()) == pytest.approx((0, 0.6**2 / 4))


def test_stacked_states_follow_their_recurrence():
    transition, noise = autoregressive([1, 1], 0.5, period=0.1).discretise(0.5)
    assert transition @ [1, 1] == pytest.approx([13, 8])
    assert noise[0, 0] == pytest.approx(0.5 * (1 + 1 + 4 + 9 + 25))
    with pytest.raises(ValueError, match="no multiple"):
        autoregressive([1, 1], 0.5, period=0.1).discretise(0.25)


@pytest.mark.parametrize(
    ("model", "matrices", "step", "expected"),
    [
        (constant_velocity(2, 1), np.eye(2, 4), 0.1, True),
        (constant_velocity(2, 1), np.eye(2, 4, 2), 0.1, False),
        (constant_derivative(5, 1, 1), np.eye(1, 6), 0.001, True),
        (drift(3, 1), np.eye(3)[:, None], 1, True),
        (drift(3, 1), np.eye(3)[:2, None], 1, False),
        (periodic(1, 1, 2), [[1, 0]], 0.3, True),
        (periodic(1, 1, 2), [[1, 0]], np.pi / 2, False),  # seen once in each half swing
    ],
)
def test_observability(model, matrices, step, expected):
    assert is_observable(model, matrices, step) is expected
