import cv2
import numpy as np
import pytest

from trackers_ros.collision.braking import required_deceleration
from trackers_ros.collision.contact import first_contact


def test_first_contact_agrees_with_opencv():
    random, own, touched = np.random.default_rng(0), ((0, 0), (4.0, 1.8), 0), 0
    for _ in range(150):
        (start, end), yaw, half = (
            random.uniform(-7, 7, (2, 2)) @ (1, 1j),
            random.uniform(-3, 3),
            random.uniform(0.3, 3, 2),
        )
        ours = first_contact(np.array([start]), np.array([end]), np.exp([1j * yaw]), half[None], np.array([2, 0.9]))[0]
        shares = np.linspace(0, 1, 401)
        boxes = (((c.real, c.imag), tuple(2 * half), np.degrees(yaw)) for c in start + shares * (end - start))
        theirs = next(
            (s for s, b in zip(shares, boxes, strict=True) if cv2.rotatedRectangleIntersection(own, b)[0]), np.inf
        )
        assert ours == pytest.approx(theirs, abs=0.003)
        touched += np.isfinite(ours)
    assert 40 < touched < 140


def needed(when, speed, their_speed=0, their_braking=0, acceleration=0):
    distance = speed * when + acceleration * when**2 / 2
    arrays = (np.array([float(value)]) for value in (when, distance, their_speed, their_braking))
    when, distance, their_speed, their_braking = arrays
    return required_deceleration(when, distance, speed, acceleration, their_speed, their_braking, 1.0)[0]


def test_the_deceleration_has_its_closed_forms():
    assert needed(3, 20) == pytest.approx(20**2 / (2 * 40))
    assert needed(3, 20, their_speed=-10) == pytest.approx(20**2 / (2 * 40))
    assert needed(3, 20, their_speed=10) == pytest.approx(10**2 / (2 * (20 - 3.5)), rel=0.03)  # 0.35 s behind
    assert needed(3, 20, their_speed=4, their_braking=4) == pytest.approx(20**2 / (2 * (40 + 2)), rel=0.01)
    assert needed(2, 0, their_speed=-2) == 0


def test_braking_that_is_under_way_cuts_the_reaction_time():
    assert 20**2 / (2 * 51) < needed(3, 20, acceleration=-2) < 4.3 < 20**2 / (2 * 31)
